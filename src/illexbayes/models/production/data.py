"""Catches and indices, on one axis of years."""

from dataclasses import dataclass, replace

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling import (
    Check,
    Data,
    Inputs,
)
from illexbayes.modelling.variables import label
from illexbayes.models.preparing import (
    detection_limit,
    fixed,
    grouped,
    unbroken,
    within_catch_years,
)
from illexbayes.models.production.inputs import Options


@dataclass(frozen=True, kw_only=True)
class Fishery(Data):
    curve: str
    is_stochastic: bool  # there is process error
    is_guided: bool = True  # the coordinates follow the indices

    # By year.
    catch: np.ndarray
    counts: np.ndarray  # 0 where a retrospective hides the year

    # By index value.
    index: np.ndarray
    series: np.ndarray
    at: np.ndarray  # its place among the years
    known_variance: np.ndarray  # of its log, from its cv and min_obs_sd
    limit: np.ndarray | None  # of detection, where an index is zero


def prepare(inputs: Inputs[Options]) -> Fishery:
    catch, index = inputs.tables["catch"], inputs.tables["index"]
    years = unbroken(catch, "year", "Give every year's catch, with 0 where there was no fishing.")
    at = within_catch_years(index, years)
    if not catch["catch"].any() or len(years) < 3:
        raise InputError(
            f"{catch.source}: the catches are all zero, or span under three years: there is nothing to fit."
        )
    labels = Data(
        axis="year", coords={"year": years}, units={"catch": catch.unit("catch"), "index": index.unit("index")}
    )
    series = grouped(index, "series", labels)
    cv = index["cv"] if "cv" in index else np.zeros(len(index))
    if np.isnan(cv).any():
        labels.notes.append(f"{np.isnan(cv).sum()} index values have no cv, and get obs_sd alone.")
    limit = detection_limit(index["index"], "index value", labels, series)
    for i in np.flatnonzero(np.bincount(series) == 1):
        name = label(labels.coords.get("series", ["index"])[i])
        message = f"The series '{name}' has a single value, so it is uninformative: its own q absorbs it."
        labels.cautions.append(Check(f"single_value[{name}]", "warn", 1, message))
    return Fishery(
        **vars(labels),
        curve=inputs.options.curve,
        is_stochastic=fixed(inputs, "process_sd") != 0,
        catch=catch["catch"],
        counts=np.ones(len(years)),
        index=index["index"],
        series=series,
        at=at,
        known_variance=np.nan_to_num(cv) ** 2 + inputs.options.min_obs_sd**2,
        limit=limit,
    )


def peel(d: Fishery, last: int) -> Fishery:
    counts = 1.0 * (np.arange(len(d.catch)) <= last)
    return replace(d, catch=d.catch * counts, counts=counts)
