"""The annual model's tables, laid along the seasons from the first catch to the one advised on."""

from dataclasses import dataclass, replace

import numpy as np

from illexbayes.core import xp
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs, recruitment
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.domains import REAL
from illexbayes.modelling.preparing import detection_limit, grouped, unbroken
from illexbayes.modelling.priors import Prior, law_of
from illexbayes.models.annual.inputs import Advice, Options
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_YEARS = 500


@dataclass(frozen=True, kw_only=True)
class Years(recruitment.Recruiting):
    catch: np.ndarray  # of the seasons whose catch is known; the rest are ahead
    reference: np.ndarray  # each of those seasons' weight in harvest_rate
    responds: bool  # whether the catches may follow the stock
    landed: np.ndarray  # the catches above zero
    landed_at: np.ndarray
    landed_year: np.ndarray
    index: np.ndarray
    at: np.ndarray  # each index value's season
    series: np.ndarray
    timing: np.ndarray  # by series
    variance: np.ndarray  # each index value's own
    limit: np.ndarray | None  # of detection, if there is a zero
    counts: np.ndarray  # 0 for an index value that a retrospective hides
    has_rate: bool  # whether harvest_rate takes a prior, and so sets the scale
    usual_M: np.ndarray  # its prior's median
    used_rows: dict[str, list[int]]  # of the tables that have later ones, by their numbers
    scale: str  # a sentence on where the scale comes from

    @property
    def known(self) -> int:
        return xp.size(self.catch)


def prepare(inputs: Inputs[Options, Advice]) -> Years:
    options, catch = inputs.options, inputs.tables["catch"]
    years = _years(catch, inputs.advice.year)
    labels = Data(
        axis="year", coords={"year": years}, units={"catch": catch.unit("catch")}, pinned={"year": int(years[-1])}
    )
    caught = catch["catch"][: len(years) - 1]
    if len(caught) < 3 or not caught.any():
        raise InputError(f"{catch.source}: before {years[-1]} the catches are all zero, or span under three years.")
    if len(later := catch["year"][len(caught) :]):
        labels.notes.append(f"The advice is for {years[-1]}, so the catches of {listing(later)} are left out.")

    index, timings = _usable(inputs.tables["index"], options, labels)
    series = grouped(index, "series", labels)
    values, cv = _in_absolute_units(index, "q" in inputs.priors, labels), index["cv"] if "cv" in index else 0 * series
    if np.isnan(cv).any():
        labels.notes.append(f"{np.isnan(cv).sum()} index values have no cv, and get obs_sd alone.")
    names = labels.coords.get("series", np.array(["index"]))
    for name in names[np.bincount(series) == 1]:
        if "q" not in inputs.priors:
            message = f"The series '{name}' has a single value, so it is uninformative: its own q absorbs it."
            labels.cautions.append(Check(f"single_value[{name}]", "warn", 1, message))

    reference = _reference(options.reference_years, years[:-1], caught)
    return Years(
        **recruitment.prepare(options.curve, options.covariates, inputs.tables.get("covariates"), years[-1], labels),
        catch=caught,
        reference=reference,
        responds=options.catch_follows_stock,
        landed=caught[caught > 0],
        landed_at=np.flatnonzero(caught),
        landed_year=1.0 * years[np.flatnonzero(caught)],
        index=values,
        at=index["year"] - years[0],
        series=series,
        timing=np.bincount(series, timings) / np.bincount(series),
        variance=np.nan_to_num(cv * 1.0) ** 2,
        limit=detection_limit(values, "index value", labels, series),
        counts=np.ones(len(index)),
        has_rate="harvest_rate" in inputs.priors or "q" not in inputs.priors,
        usual_M=np.array([_median(inputs.priors.get("M"))]),
        used_rows={"catch": catch.frame.index[: len(caught)].tolist(), "index": index.frame.index.tolist()},
        scale=_scale(inputs, years[:-1][reference > 0], labels),
        **vars(labels),
    )


def _years(catch: Table, advised: int | None) -> np.ndarray:
    if np.ptp(catch["year"]) >= MOST_YEARS:
        span = f"{catch['year'].min()} to {catch['year'].max()}"
        raise InputError(f"{catch.source}: {span} is past the limit of {MOST_YEARS} years. Is one mistyped?")
    fished = unbroken(catch, "year", "Give every year's catch, with 0 where there was no fishing.")
    if advised is not None and advised > fished[-1] + 1:
        raise InputError(
            f"advice.year = {advised}, but the catches end in {fished[-1]}. The seasons between breed its recruits: "
            f"add their catches to {catch.source}, provisional if need be."
        )
    if advised is not None and advised <= fished[0]:
        raise InputError(f"advice.year = {advised} is not after the first catch, of {fished[0]}.")
    return np.arange(fished[0], (fished[-1] + 1 if advised is None else advised) + 1)


def _timings(index: Table, timing: float | dict[str, float] | None) -> np.ndarray:
    """Each row's time in the season."""
    names = index["series"].astype(str) if "series" in index else np.full(len(index), "index")
    distinct = list(dict.fromkeys(names))
    meaning = "0 is the season's start, before any catch, and 1 its end"
    if timing is None:
        example = "{ " + ", ".join(f'"{name}" = ...' for name in distinct) + " }" if len(distinct) > 1 else "0"
        raise InputError(f"options.timing is required, as in timing = {example}: when the index is taken. {meaning}.")
    if not isinstance(timing, dict):
        timing = dict.fromkeys(distinct, timing)
    elif "series" not in index and len(timing) == 1:
        timing = dict.fromkeys(distinct, *timing.values())
    by_name = {name.strip().casefold(): time for name, time in timing.items()}
    problems = [
        f"options.timing: {time:g} is outside the season. {meaning}."
        for time in set(timing.values())
        if not 0 <= time <= 1
    ]
    problems += [
        f"options.timing has no time for the series '{name}' of {index.source}. Add it: {meaning}."
        for name in distinct
        if name.casefold() not in by_name
    ]
    refuse(problems)
    return np.array([by_name[name.casefold()] for name in names], float)


def _usable(index: Table, options: Options, labels: Data) -> tuple[Table, np.ndarray]:
    """In the advice year only a pre-season survey counts: a later one would leak the season into its own advice."""
    timings, year, (first, advised) = _timings(index, options.timing), index["year"], labels.coords["year"][[0, -1]]
    left_out = {
        f"from before the first catch, in {first}": year < first,
        f"taken during or after the season of {advised}, which is advised on": year + timings > advised,
    }
    keep = ~np.any(list(left_out.values()), axis=0)
    if not (keep & (year < advised)).any():
        raise InputError(f"{index.source}: no index value lies in the years of the catch, {first} to {advised - 1}.")
    for reason, rows in left_out.items():
        if rows.any():
            span = " to ".join(map(str, dict.fromkeys([year[rows].min(), year[rows].max()])))
            labels.notes.append(f"Index values {reason}, are left out: {rows.sum()}, of {span}.")
    return replace(index, frame=index.frame[keep]), timings[keep]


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
    first, last = span or (years[0], years[-1])
    if not years[0] <= first <= last <= years[-1]:
        raise InputError(f"options.reference_years must be a first and a last year within {years[0]} to {years[-1]}.")
    inside = (first <= years) & (years <= last)
    if not catch[inside].any():
        raise InputError("options.reference_years: nothing was caught in them, so they cannot give the scale.")
    return inside / inside.sum()


def _median(prior: object) -> float:
    if isinstance(prior, Borrowed):
        return float(np.median(prior.values))
    if isinstance(prior, Prior):
        return float(law_of(prior, REAL).quantile(0.5))
    return prior if isinstance(prior, float) else 0.0


def _scale(inputs: Inputs[Options, Advice], years: np.ndarray, labels: Data) -> str:
    rate, span = inputs.priors.get("harvest_rate"), " to ".join(map(str, dict.fromkeys(years[[0, -1]])))
    sources = []
    if isinstance(rate, Borrowed):
        sources.append(f"the mean harvest rate of {span}, taken from {rate.origin}")
    elif rate is not None:
        sources.append(f"your {'value for' if isinstance(rate, float) else 'prior on'} the mean harvest rate of {span}")
    if "q" in inputs.priors:
        sources.append("your prior on the survey's catchability, q")
    if sources:
        return f"The stock's size, and so the quota, is assumed and not measured: it rests on {' and '.join(sources)}."
    message = (
        "Yearly data barely tell how large the stock is, and no prior was given for that. Give priors.harvest_rate, "
        "or priors.q for a survey in absolute units."
    )
    labels.cautions.append(Check("identification", "warn", None, message))
    return (
        "The stock's size, and so the quota, is assumed and not measured: it rests on the default prior that "
        f"about a fifth of the stock was caught in a year, on average over {span}."
    )
