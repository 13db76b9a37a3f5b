"""Catches and indices, on one axis of years."""

from dataclasses import dataclass, replace

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    Check,
    Data,
    Inputs,
    Yearly,
)
from illexbayes.modelling.dynamics.yearly import fished_years, hide_after, note_single_values, own_variance
from illexbayes.modelling.preparing import (
    detection_limit,
    fixed,
    grouped,
    unbroken,
)
from illexbayes.models.production.inputs import MOST_CATCH_CV, Options
from illexbayes.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class Fishery(Yearly):
    curve: str
    is_stochastic: bool  # there is process error
    is_timed: bool  # some index lies within its year, so the path runs on to the end of the last
    has_catch_error: bool
    last_caught: int  # the place of the last year with a catch; an index may add one more year

    # By year. The catch is as reported, and an added year repeats the last.
    catch_sd: np.ndarray  # of its log
    counts: np.ndarray  # 0 where a retrospective hides the year

    time: np.ndarray  # of each index value, such as 2008.5

    @property
    def known(self) -> int:
        return self.last_caught + 1


def prepare(inputs: Inputs[Options]) -> Fishery:
    catch, index = inputs.tables["catch"], inputs.tables["index"]
    years = unbroken(catch, "year", "Give every year's catch, with 0 where there was no fishing.")
    at = _places(index, years)
    if not catch["catch"].any() or len(years) < 3:
        raise InputError(
            f"{catch.source}: the catches are all zero, or span under three years: there is nothing to fit."
        )
    through = index["year"] % 1.0
    caught = np.minimum(np.arange(max(len(years), at.max() + 1)), len(years) - 1)
    units = {"catch": catch.unit("catch"), "index": index.unit("index")}
    labels = Data(axis="year", coords={"year": years[0] + np.arange(len(caught))}, units=units)
    _note_timing(inputs.options, through, at == len(years), labels)
    catch_sd = np.sqrt(np.log1p(_catch_cv(catch, inputs.options) ** 2))
    series = grouped(index, "series", labels)
    variance = own_variance(index, labels) + inputs.options.min_obs_sd**2
    limit = detection_limit(index["index"], "index value", labels, series)
    note_single_values(series, labels)
    return Fishery(
        **vars(labels),
        curve=inputs.options.curve,
        is_stochastic=fixed(inputs, "process_sd") != 0,
        is_timed=bool(through.any()),
        has_catch_error=bool(catch_sd.any()),
        last_caught=len(years) - 1,
        catch=catch["catch"][caught],
        catch_sd=catch_sd[caught],
        counts=np.ones(len(caught)),
        index=index["index"],
        series=series,
        at=at,
        time=index["year"] * 1.0,
        timing=through,
        variance=variance,
        shown=np.ones(len(index)),
        used_rows={"catch": catch.frame.index.tolist(), "index": index.frame.index.tolist()},
        **fished_years(catch["catch"], inputs.options.harvest_process, labels),
        limit=limit,
    )


def _places(index: Table, years: np.ndarray) -> np.ndarray:
    """Each index row's place among the years of the catch, or in the one after."""
    at = np.floor(index["year"]).astype(int) - years[0]
    remedy = (
        f"the catches run from {years[0]} to {years[-1]}, so an index can run from {years[0]} to {years[-1] + 1}. "
        "Add the missing catches, or remove the row."
    )
    refuse(index.faults((at < 0) | (at > len(years)), "year", remedy))
    return at


def _note_timing(options: Options, through: np.ndarray, is_added: np.ndarray, labels: Data) -> None:
    last = labels.coords["year"][-1]
    if options.index_timing and not through.any():
        message = (
            "options.index_timing is set, but every index has a whole year, which means its start. "
            f"Write a survey in the middle of {last} as {last}.5."
        )
        labels.cautions.append(Check("index_timing", "warn", None, message))
    if through[is_added].any():
        message = (
            f"An index lies within {last}, whose catch is not known. "
            f"Up to that time the stock is taken to be fished at the catch of {last - 1}."
        )
        labels.cautions.append(Check("assumed_catch", "warn", None, message))
    if is_added.any():
        labels.notes.append(f"{last} has an index but no catch yet, so it has a biomass and no F.")


def _catch_cv(catch: Table, options: Options) -> np.ndarray:
    if isinstance(options.catch_cv, str):
        return catch[options.catch_cv]
    if not 0 <= options.catch_cv <= MOST_CATCH_CV:
        raise InputError(
            f"options.catch_cv = {options.catch_cv:g}: it must be from 0 to {MOST_CATCH_CV}. Write 10% as 0.1."
        )
    return np.full(len(catch), float(options.catch_cv))


def peel(d: Fishery, last: int) -> Fishery:
    counts = 1.0 * (np.arange(len(d.catch)) <= last)
    catch = d.catch * counts
    if d.is_timed:
        # The next index is forecast partway through a year of fishing, which goes on as in the last.
        catch[last + 1 : last + 2] = catch[last]
    return replace(hide_after(d, last), catch=catch, counts=counts)
