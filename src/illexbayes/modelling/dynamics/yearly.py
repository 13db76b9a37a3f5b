"""Yearly catches and indices, laid along the years from the first catch to the one advised on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from illexbayes.core import xp
from illexbayes.errors import InputError, refuse, suggest
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.data import Check, Data, Inputs
from illexbayes.modelling.preparing import detection_limit, grouped, unbroken
from illexbayes.modelling.settings import Settings, setting
from illexbayes.modelling.targets import SeasonAdvice
from illexbayes.modelling.variables import parameter_of
from illexbayes.tables import units
from illexbayes.tables.schema import Column, Schema, Wide
from illexbayes.tables.table import Table
from illexbayes.wording import listing, percent

MOST_YEARS = 500
LIGHT_FISHING = 0.05  # of the median catch: a year with less was closed, and is no part of the harvest process
TIMING = "0 is the season's start, before any catch, and 1 its end"
HARVEST_PROCESS = "Model the harvest rates as a process, so that the catches say something of the stock."

CATCH = Schema(
    "catch",
    "The whole stock's catch in every year.",
    (Column("year", kind="year"), Column("catch", dimensions=("mass", "count"))),
    key=("year",),
)
INDEX = Schema(
    "index",
    "Indices of abundance, in a long table or with a column for each; or the posterior.nc of a fit that gives one.",
    (
        Column("year", kind="year"),
        Column("index", missing="leave_out"),
        Column("series", "the index's name", "text", required=False),
        Column("cv", "its own coefficient of variation, as a fraction", required=False, maximum=5, missing="keep"),
    ),
    key=("series", "year"),
    wide=Wide(across="series", values="index", errors="cv"),
)


@dataclass(frozen=True)
class YearlyOptions(Settings):
    timing: float | dict[str, float] | None = setting(
        0.0, 'When the index is taken, from 0, the year\'s start, to 1; or by series: { "autumn" = 1 }.'
    )
    ahead: tuple[str, ...] = setting((), "The series that count next year's fish: a row of 2024 then observes 2025.")
    reference_years: tuple[int, int] | None = setting(
        None, "The first and last year that harvest_rate and mean_spawners are the means over. By default, all."
    )
    harvest_process: bool = setting(False, HARVEST_PROCESS, structural=True)


@dataclass(frozen=True)
class YearlyAdvice(SeasonAdvice):
    year: int | None = setting(
        None, "The year advised on: by default the one after the last catch. Later data are left out.", refit=True
    )


@dataclass(frozen=True, kw_only=True)
class Yearly(Data):
    """The data of a model with dynamics. Its years are ``coords["year"]``."""

    catch: np.ndarray  # of the first years; the rest are ahead
    harvest_process: bool
    landed: np.ndarray  # the catches that count as observations, if the model has a distribution for them
    landed_at: np.ndarray

    # By index value.
    index: np.ndarray
    at: np.ndarray  # its place among the years
    series: np.ndarray
    timing: np.ndarray
    variance: np.ndarray  # of its log, from its own cv
    limit: np.ndarray | None  # of detection, if there is a zero
    shown: np.ndarray  # 0 where a retrospective hides it

    used_rows: dict[str, list[int]]  # of each table, by their numbers
    early: tuple[int, ...] = ()  # the series that always come before their year's quota
    reference: np.ndarray = field(default_factory=lambda: np.zeros(0))  # each year's weight in the scale's means
    scale_from: tuple[str, ...] = ()  # the parameters, or elements, whose priors give the stock's size
    scale: str = ""  # a sentence on that

    # What the engine found out about the dynamics.
    passes: int | None = None  # over all years at once, that settle the states which are not random; None if none do
    protects_next: bool = False  # the spawning comes before the catch
    suppliers: tuple[str, ...] = ()  # the random states that the available biomass is linear in
    has_other_supply: bool = False  # some of the available biomass is in none of those states
    has_msy: bool = False  # there are reference points
    sees_next: bool = False  # an index depends on next year's states

    @property
    def known(self) -> int:
        """The number of years whose catch is known."""
        return xp.size(self.catch)

    @property
    def typical_catch(self) -> float:
        """For default priors. With no catches, a fifth of the largest index value stands for it."""
        return float(self.catch.mean() if self.known else self.index.max() / 5)

    @property
    def landed_year(self) -> np.ndarray:
        return 1.0 * self.coords["year"][self.landed_at]


Own = TypeVar("Own", bound=Yearly)
OwnOptions = TypeVar("OwnOptions", bound=YearlyOptions)
Value = TypeVar("Value")


def prepare(inputs: Inputs[YearlyOptions, YearlyAdvice], *, known_until: float = 0.0) -> Yearly:
    """An index of the advised year counts up to the time ``known_until``. Without catches it is the only year."""
    options, table = inputs.options, inputs.tables.get("catch")
    if table is None:
        years = np.array([inputs.advice.year or years_seen(inputs.tables["index"], options.ahead).max()])
    else:
        years = _years(table, inputs.advice.year)
    unit = inputs.tables["index"].unit("index") if table is None else table.unit("catch")
    labels = Data(axis="year", coords={"year": years}, units={"catch": unit}, pinned={"year": int(years[-1])})
    caught = np.zeros(0) if table is None else _catches(table, labels)
    index, timing, at = _usable(inputs.tables["index"], options, known_until, labels)
    series, names = grouped(index, "series", labels), series_names(labels)
    values = _in_absolute_units(index, "q" in inputs.priors, labels)
    if "q" not in inputs.priors:
        note_single_values(series, labels)
    reference = _reference(options.reference_years, years[: len(caught)], caught)
    scale_from, scale = _scale(inputs.priors, years[: len(caught)][reference > 0])
    ahead = {name.strip().casefold() for name in options.ahead}
    return Yearly(
        catch=caught,
        **fished_years(caught, options.harvest_process, labels),
        index=values,
        at=at,
        series=series,
        timing=timing,
        variance=own_variance(index, labels),
        limit=detection_limit(values, "index value", labels, series),
        shown=np.ones(len(index)),
        used_rows={
            "catch": [] if table is None else table.frame.index[: len(caught)].tolist(),
            "index": index.frame.index.tolist(),
        },
        early=tuple(i for i, name in enumerate(names) if name.casefold() in ahead and not timing[series == i].any()),
        reference=reference,
        scale_from=scale_from,
        scale=scale,
        **vars(labels),
    )


def fished_years(catch: np.ndarray, harvest_process: bool, labels: Data) -> dict[str, Any]:
    """The fields that say which catches count as observations."""
    least = LIGHT_FISHING * np.median(catch[catch > 0]) if harvest_process and catch.any() else 0.0
    at = np.flatnonzero(catch > least)
    if harvest_process and len(closed := labels.coords["year"][: len(catch)][catch <= least]):
        labels.notes.append(
            f"The fishery counts as closed in {listing(closed, 20)}, with at most {percent(LIGHT_FISHING)} of the "
            "median catch. Those catches are removed from the stock, but are no part of the process of harvest rates."
        )
    return {"harvest_process": harvest_process and len(at) > 0, "landed": catch[at], "landed_at": at}


def series_names(d: Data) -> list[str]:
    return [str(name) for name in d.coords.get("series", ["index"])]


def own_variance(index: Table, labels: Data) -> np.ndarray:
    cv = index["cv"] if "cv" in index else np.zeros(len(index))
    if np.isnan(cv).any():
        labels.notes.append(f"{np.isnan(cv).sum()} index values have no cv, and get obs_sd alone.")
    return np.nan_to_num(cv * 1.0) ** 2


def note_single_values(series: np.ndarray, labels: Data) -> None:
    for name in np.array(series_names(labels))[np.bincount(series) == 1]:
        message = f"The series '{name}' has a single value, so it is uninformative: its own q absorbs it."
        labels.cautions.append(Check(f"single_value[{name}]", "warn", 1, message))


def _years(catch: Table, advised: int | None) -> np.ndarray:
    if np.ptp(catch["year"]) >= MOST_YEARS:
        span = f"{catch['year'].min()} to {catch['year'].max()}"
        raise InputError(f"{catch.source}: {span} is past the limit of {MOST_YEARS} years. Is one mistyped?")
    fished = unbroken(catch, "year", "Give every year's catch, with 0 where there was no fishing.")
    if advised is not None and advised > fished[-1] + 1:
        raise InputError(
            f"advice.year = {advised}, but the catches end in {fished[-1]}. The stock depends on the years between: "
            f"add their catches to {catch.source}, provisional if need be."
        )
    if advised is not None and advised <= fished[0]:
        raise InputError(f"advice.year = {advised} is not after the first catch, of {fished[0]}.")
    return np.arange(fished[0], (fished[-1] + 1 if advised is None else advised) + 1)


def _catches(table: Table, labels: Data) -> np.ndarray:
    years = labels.coords["year"]
    caught = table["catch"][: len(years) - 1]
    if len(caught) < 3 or not caught.any():
        raise InputError(f"{table.source}: before {years[-1]} the catches are all zero, or span under three years.")
    if len(later := table["year"][len(caught) :]):
        labels.notes.append(f"The advice is for {years[-1]}, so the catches of {listing(later)} are left out.")
    return caught


def _row_names(index: Table) -> np.ndarray:
    return index["series"].astype(str) if "series" in index else np.full(len(index), "index")


def by_series(index: Table, given: Value | Mapping[str, Value], key: str, what: str, meaning: str) -> list[Value]:
    """An option that is one value, or one for each series, for each row."""
    names = _row_names(index)
    if not isinstance(given, Mapping):
        return [given] * len(names)
    if "series" not in index and len(given) == 1:
        return [*given.values()] * len(names)
    by_name = {name.strip().casefold(): value for name, value in given.items()}
    refuse(
        f"options.{key} has no {what} for the series '{name}' of {index.source}. Add it: {meaning}."
        for name in dict.fromkeys(names)
        if name.casefold() not in by_name
    )
    return [by_name[name.casefold()] for name in names]


def _timings(index: Table, timing: float | dict[str, float] | None) -> np.ndarray:
    if timing is None:
        names = list(dict.fromkeys(_row_names(index)))
        example = "{ " + ", ".join(f'"{name}" = ...' for name in names) + " }" if len(names) > 1 else "0"
        raise InputError(f"options.timing is required, as in timing = {example}: when the index is taken. {TIMING}.")
    times = set(timing.values()) if isinstance(timing, dict) else {timing}
    refuse(f"options.timing: {time:g} is outside the season. {TIMING}." for time in times if not 0 <= time <= 1)
    return np.array(by_series(index, timing, "timing", "time", TIMING), float)


def years_seen(index: Table, ahead: Sequence[str]) -> np.ndarray:
    """The year whose stock each row observes."""
    names, wanted = _row_names(index), [name.strip().casefold() for name in ahead]
    refuse(
        f"options.ahead: {index.source} has no series '{name}'. {suggest(name, dict.fromkeys(names))}"
        for name, folded in zip(ahead, wanted, strict=True)
        if folded not in map(str.casefold, names)
    )
    return index["year"] + np.array([name.casefold() in wanted for name in names])


def for_series_of(index: Table, options: OwnOptions) -> OwnOptions:
    """The options, for a table from which some series have been taken."""
    names = {name.casefold() for name in _row_names(index)}
    return replace(options, ahead=tuple(name for name in options.ahead if name.strip().casefold() in names))


def _usable(
    index: Table, options: YearlyOptions, known_until: float, labels: Data
) -> tuple[Table, np.ndarray, np.ndarray]:
    """In the advice year only a pre-season survey counts: a later one would leak the season into its own advice."""
    timing, year = _timings(index, options.timing), years_seen(index, options.ahead)
    first, advised = labels.coords["year"][[0, -1]]
    left_out = {
        f"from before {'the first catch' if first < advised else 'the advised season'}, in {first}": year < first,
        f"taken during or after the season of {advised}, which is advised on": year + timing > advised + known_until,
    }
    keep = ~np.any(list(left_out.values()), axis=0)
    if first < advised and not (keep & (year < advised)).any():
        raise InputError(f"{index.source}: no index value lies in the years of the catch, {first} to {advised - 1}.")
    if not keep.any():
        raise InputError(
            f"{index.source}: no index value observes {advised} before its catch. Check options.timing and ahead."
        )
    for reason, rows in left_out.items():
        if rows.any():
            span = " to ".join(map(str, dict.fromkeys([index["year"][rows].min(), index["year"][rows].max()])))
            labels.notes.append(f"Index values {reason}, are left out: {rows.sum()}, of {span}.")
    return replace(index, frame=index.frame[keep]), timing[keep], year[keep] - first


def _in_absolute_units(index: Table, has_q: bool, labels: Data) -> np.ndarray:
    """With a prior on q, an index that is a weight takes the catch's unit, so that q is the share seen."""
    own, wanted = index.unit("index"), labels.units["catch"]
    is_alike = own and wanted and units.dimension(own) == units.dimension(wanted) is not None
    labels.units["index"] = wanted if has_q and is_alike else own
    if has_q and not is_alike:
        labels.notes.append(f"q is the index over the biomass in {wanted or 'the unit of the catch'}.")
    if labels.units["index"] == own:
        return index["index"]
    labels.notes.append(
        f"The index is converted from {own} to {wanted}, so q is the share of the biomass that it sees."
    )
    return index["index"] * units.factor(own, wanted)


def _reference(span: tuple[int, int] | None, years: np.ndarray, catch: np.ndarray) -> np.ndarray:
    if not len(years):
        return np.zeros(0)
    first, last = span or (years[0], years[-1])
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(f"options.reference_years must be a first and a last year within {years[0]} to {years[-1]}.")
    inside = (first <= years) & (years <= last)
    if not catch[inside].any():
        raise InputError("options.reference_years: nothing was caught in them, so they cannot give the scale.")
    return inside / inside.sum()


def _scale(priors: Mapping[str, object], years: np.ndarray) -> tuple[tuple[str, ...], str]:
    """The priors that give the stock's size, and a sentence that says so."""
    span = " to ".join(map(str, dict.fromkeys(years[[0, -1]]))) if len(years) else ""
    keys = [key for key, prior in priors.items() if parameter_of(key) == "q" and prior is not None]
    surveys = listing(f"'{key[2:-1]}'" for key in keys if key != "q") if "q" not in keys else ""
    assumed = []
    for name, words in (("harvest_rate", "the mean harvest rate"), ("mean_spawners", "the mean spawners")):
        if (prior := priors.get(name)) is not None:
            keys.append(name)
            whose = f"your {'value for' if isinstance(prior, float) else 'prior on'} {words} of {span}"
            assumed.append(f"{words} of {span}, taken from {prior.origin}" if isinstance(prior, Borrowed) else whose)
    survey = f"the survey {surveys}".strip() + ", at the catchability that you gave"
    if len(keys) > len(assumed):
        also = f" It also rests on {listing(assumed)}." if assumed else ""
        return tuple(keys), f"The stock's size, and so the quota, is measured by {survey}.{also}"
    if not assumed:
        return (), ""
    return tuple(
        keys
    ), f"The stock's size, and so the quota, is assumed and not measured: it rests on {listing(assumed)}."


def with_default_scale(d: Own) -> Own:
    """Where no prior gives the stock's size, the default one on the harvest rate does, with a warning."""
    if d.scale_from:
        return d
    message = (
        "Yearly data barely tell how large the stock is, and no prior was given for that. Give priors.harvest_rate, "
        "priors.mean_spawners, or priors.q for a survey in absolute units."
    )
    d.cautions.append(Check("identification", "warn", None, message))
    span = " to ".join(map(str, dict.fromkeys(d.coords["year"][np.flatnonzero(d.reference)[[0, -1]]])))
    sentence = (
        "The stock's size, and so the quota, is assumed and not measured: it rests on the default prior that "
        f"about a fifth of the stock was caught in a year, on average over {span}."
    )
    return replace(d, scale_from=("harvest_rate",), scale=sentence)


def hide_after(d: Own, last: int) -> Own:
    """For a peel: the later observations."""
    kept = d.landed_at <= last
    return replace(d, shown=1.0 * (d.at <= last), landed=d.landed[kept], landed_at=d.landed_at[kept])


def peel(d: Own, last: int) -> Own:
    """Later catches would bound the stock, so they are hidden too."""
    reference = d.reference[: last + 1]
    if not reference @ d.catch[: last + 1]:
        if {"harvest_rate", "mean_spawners"} & set(d.scale_from):
            raise InputError("No reference year with a catch is left.")
        reference = np.ones(last + 1)
    return replace(hide_after(d, last), catch=d.catch[: last + 1], reference=reference / reference.sum())
