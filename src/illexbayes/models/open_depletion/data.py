"""The open depletion model's tables, laid on a grid of seasons by steps."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs, recruitment
from illexbayes.modelling.calendar import Calendar, mark_daily
from illexbayes.modelling.preparing import (
    chained,
    detection_limit,
    factor_to,
    fixed,
    grouped,
    note_blanks,
    repeated,
    size_of,
)
from illexbayes.models.open_depletion.inputs import Advice, Options
from illexbayes.models.open_depletion.new_year import calendar_of
from illexbayes.models.open_depletion.seasons import SeasonSpans, Span, seasons_of
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.tables.timing.periods import IN_A_YEAR

MOST_CELLS, MOST_FLEETS = 10_000, 200
_PATTERN_TERMS = 6
# Finer waves than these are lost in the residuals' correlation, and their places cannot be sampled in good time.
_MOST_WAVES, _FEWEST_BLOCKS = 250, 13
_RECENT = {"day": 7, "week": 3, "month": 2}  # steps


@dataclass(frozen=True, eq=False)
class Timeline:
    """Where the grid lies in time. The likelihood never reads it, so it is no part of a tape's key."""

    calendar: Calendar
    spans: tuple[Span, ...]
    origins: tuple[int, ...]  # the time of each season's place 0
    advised: int  # a season's place

    def __repr__(self) -> str:
        return "Timeline"

    def places(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The season and the step of times that lie within seasons."""
        season = np.searchsorted([span.first for span in self.spans], times, side="right") - 1
        return season, times - np.array(self.origins)[season]

    def between(self, first: str, last: str) -> np.ndarray:
        """1 in the cells from one of each span's times to another."""
        steps = max(span.last - origin for span, origin in zip(self.spans, self.origins, strict=True)) + 1
        times = np.add.outer(self.origins, np.arange(steps))
        low, high = (np.array([[getattr(span, name)] for span in self.spans]) for name in (first, last))
        return 1.0 * ((low <= times) & (times <= high))

    def passed(self) -> np.ndarray:
        """The share of each cell that has passed."""
        shares = np.array([[span.share_passed(self.calendar)] for span in self.spans])
        return self.between("first", "reached") * np.where(self.between("reached", "reached"), shares, 1.0)


@dataclass(frozen=True, kw_only=True)
class SeasonGrid(recruitment.Recruiting):
    """Arrays marked (grid) are (season, step)."""

    timeline: Timeline
    inside: np.ndarray  # (grid) 1 within the season
    first: np.ndarray  # (grid) 1 at its first step
    last: np.ndarray  # (grid) and at its last
    fished: np.ndarray  # (grid) the share of each step that has passed
    slot: np.ndarray  # (grid) each cell's place along the dimension time
    block: np.ndarray  # by step: its place along the dimension block, within which arrivals are even
    passed_blocks: np.ndarray  # (season, block) 1 where arrivals could have shown in the catch rates
    caught: np.ndarray  # (grid) in the catch's unit
    unexplained: np.ndarray  # (grid) the part of that with no effort
    size: np.ndarray  # (grid) catch per unit of N
    weight: np.ndarray  # (grid) biomass per unit of N
    usual: np.ndarray  # by step: the share of a finished season's catch
    progress: np.ndarray  # by season: how much of the usual catch its steps so far hold
    informed: int  # how many seasons have a catch; the rest are ahead
    is_peeled: bool
    N_ref: np.ndarray  # a typical season's catch, as N

    # One for each fleet and step with effort.
    catch: np.ndarray
    effort: np.ndarray
    fleet: np.ndarray
    at: np.ndarray  # the season
    step: np.ndarray
    catch_time: np.ndarray  # in years, for figures
    limit: np.ndarray | None
    previous: np.ndarray  # in its chain of residuals
    passed: np.ndarray  # the share of its step that it covers
    noise: np.ndarray  # its error over obs_sd, which is more where there was little effort
    effort_ref: np.ndarray  # by fleet
    recent_effort: np.ndarray  # by fleet, in the advised season

    survey: np.ndarray
    survey_sd: np.ndarray
    survey_at: np.ndarray
    survey_step: np.ndarray
    survey_lead: np.ndarray  # steps before that one
    survey_time: np.ndarray
    survey_limit: np.ndarray | None

    has_arrivals: bool
    has_emigration: bool


class _Rows(TypedDict):
    catch: np.ndarray
    effort: np.ndarray
    fleet: np.ndarray
    at: np.ndarray
    step: np.ndarray
    catch_time: np.ndarray
    limit: np.ndarray | None
    previous: np.ndarray
    passed: np.ndarray
    noise: np.ndarray
    effort_ref: np.ndarray
    recent_effort: np.ndarray
    caught: np.ndarray
    unexplained: np.ndarray


class _Surveys(TypedDict):
    survey: np.ndarray
    survey_sd: np.ndarray
    survey_at: np.ndarray
    survey_step: np.ndarray
    survey_lead: np.ndarray
    survey_time: np.ndarray
    survey_limit: np.ndarray | None


def as_read(tables: Mapping[str, Table], options: Options) -> Mapping[str, Table]:
    """A table that gives cpue gains the effort that it implies."""
    table = tables["season"]
    if "cpue" in table:
        catch, cpue = table["catch"], table["cpue"]
        refuse(table.faults((cpue == 0) & (catch > 0), "cpue", "there was a catch. Leave it empty if it is not known."))
        refuse(table.faults((cpue > 0) & ~(catch > 0), "catch", "there is a catch rate, so the catch is needed."))
        effort, notes = catch / np.where(cpue > 0, cpue, np.nan), ["Effort is the catch over the cpue."]
        if (cpue == 0).any() and (cpue > 0).any():
            effort[cpue == 0] = np.nanmedian(effort)
            notes.append(f"A cpue of 0 does not tell its effort, so that is the median: {table.rows(cpue == 0)}.")
        table = replace(table, frame=table.frame.assign(effort=effort), notes=(*table.notes, *notes))
    return mark_daily({**tables, "season": table}, options)


def prepare(inputs: Inputs[Options, Advice]) -> SeasonGrid:
    table, options, labels = inputs.tables["season"], inputs.options, Data(axis="year")
    unknown = np.isnan(table["catch"]) & (table["effort"] > 0)
    refuse(
        table.faults(unknown, "catch", "there was effort, so the catch is needed. Enter it, or 0 if there was none.")
    )
    calendar = calendar_of(table, options)
    times = calendar.times(table)
    _vet_repeats(table, times, calendar, options, labels)
    seasons = seasons_of(table, times, calendar, options, inputs.advice, labels)
    line = _timeline(seasons, calendar, labels)
    inside, fished = line.between("first", "last"), line.passed()
    if inside.size > MOST_CELLS:
        raise InputError(
            f"{table.source}: {len(inside)} seasons of {inside.shape[1]} {calendar.step}s are past the limit of "
            f'{MOST_CELLS:,} steps. Sum them, with options.step = "week" or "month".'
        )
    cell_times = np.add.outer(line.origins, np.arange(inside.shape[1]))
    days = [calendar.first_day(time) for time in cell_times[inside > 0].tolist()]
    labels.coords["time"] = np.array(days, "datetime64[s]")
    block = _blocks(line, inside.shape[1], labels)
    later_steps = fished * (1 - line.between("first", "first"))

    used = seasons.is_known & np.isin(times, cell_times[fished > 0])
    table, times = replace(table, frame=table.frame[used]), times[used]
    if len(absent := np.setdiff1d(cell_times[fished > 0], times)) and "gaps" not in table.accepted:
        message = (
            f"{table.source} has no row for {len(absent)} {calendar.step}{'s' * (len(absent) > 1)} within a season, "
            f"which count as having had no catch: {calendar.named(absent)}. If that is so, add rows of zeros, or set "
            'accept = ["gaps"].'
        )
        labels.cautions.append(Check("missing_steps", "warn", len(absent), message))
    rows = _catches(table, times, line, fished, labels)
    size, weight = _weights(table, times, line, fished, labels)
    finished = np.array([span.is_finished for span in line.spans])
    usual = _usual_pattern(rows["caught"][finished], inside)
    totals = (rows["caught"] / size).sum(axis=1)
    informed = int((totals > 0).sum())
    return SeasonGrid(
        **recruitment.prepare(
            options.curve, options.covariates, inputs.tables.get("covariates"), seasons.advised, labels
        ),
        timeline=line,
        inside=inside,
        first=line.between("first", "first"),
        last=line.between("last", "last"),
        fished=fished,
        slot=np.maximum(np.cumsum(inside, dtype=int).reshape(inside.shape) - 1, 0),
        block=block,
        passed_blocks=1.0 * (np.add.reduceat(later_steps, np.unique(block, return_index=True)[1], axis=1) > 0),
        size=size,
        weight=weight,
        usual=usual,
        progress=np.clip((fished @ usual + 1e-9) / (inside @ usual + 1e-9), 0.05, 1),
        informed=informed,
        is_peeled=False,
        N_ref=np.exp(np.log(totals[finished] if finished.any() else totals[:informed]).mean(keepdims=True)),
        **rows,
        **_surveys(inputs.tables.get("survey"), line, seasons.known, labels),
        has_arrivals=fixed(inputs, "arrival_share") != 0,
        has_emigration=options.emigration,
        **vars(labels),
    )


def _vet_repeats(table: Table, times: np.ndarray, calendar: Calendar, options: Options, labels: Data) -> None:
    """A logbook has several dated rows to a step, and they differ. Other repeats are more likely a mistake."""
    keys = [times, *([table["fleet"]] if "fleet" in table else [])]
    repeats = table.frame.assign(time=times).duplicated(["time", *(["fleet"] * ("fleet" in table))]).mean()
    copies = table.frame.duplicated().mean()
    is_logbook = calendar.is_dated and repeats >= 0.6 and copies < 0.1
    if repeats and options.step is None and not is_logbook:
        distinct, places = np.unique(times, return_inverse=True)
        keys[0] = np.array([calendar.text(time) for time in distinct.tolist()])[places]
        refuse(repeated(table, keys, calendar.step, f'To sum such rows, set options.step = "{calendar.step}".'))
    if repeats:
        labels.notes.append(f"The {len(table):,} rows are summed by {calendar.step}.")


def _timeline(seasons: SeasonSpans, calendar: Calendar, labels: Data) -> Timeline:
    spans, years = seasons.spans, [span.year for span in seasons.spans]
    earliest = min(span.first - calendar.opening(span.year) for span in spans)
    labels.coords["year"], labels.units["step"] = np.array(years), calendar.step
    labels.pinned["year"] = seasons.advised
    seen = [span for span in spans if span.reached >= span.first]
    labels.notes.append(
        f"{len(seen)} season{'s' * (len(seen) > 1)}, from {calendar.text(seen[0].first)} to "
        f"{seen[-1].reached_text(calendar)}. M is per {calendar.step}."
    )
    return Timeline(
        calendar, spans, tuple(calendar.opening(year) + earliest for year in years), years.index(seasons.advised)
    )


def _blocks(line: Timeline, steps: int, labels: Data) -> np.ndarray:
    seasons = sum(span.reached >= span.first for span in line.spans)
    count = min(steps, max(_MOST_WAVES // seasons, _FEWEST_BLOCKS))
    if count < steps:
        labels.notes.append(
            f"Arrivals are resolved to about {steps / count:.2g} {line.calendar.step}s, as the table is long."
        )
    labels.coords["block"] = np.arange(1, count + 1)
    labels.coords["pattern_term"] = np.arange(1, min(_PATTERN_TERMS, max(count - 2, 1)) + 1)
    return np.arange(steps) * count // steps


def _in_years(line: Timeline, season: np.ndarray, step: np.ndarray) -> np.ndarray:
    years = np.array([span.year for span in line.spans])
    return years[season] + step / (IN_A_YEAR[line.calendar.step] + 1)


def _catches(table: Table, times: np.ndarray, line: Timeline, fished: np.ndarray, labels: Data) -> _Rows:
    shape = fished.shape
    catch, effort = np.nan_to_num(table["catch"]), np.nan_to_num(table["effort"])
    of_fleet, fleets = grouped(table, "fleet", labels), size_of(labels, "fleet")
    if fleets > MOST_FLEETS:
        raise InputError(f"{table.source}: {fleets} fleets are past the limit of {MOST_FLEETS}.")
    labels.units.update(catch=table.unit("catch"), effort=table.unit("effort"))
    cell = np.ravel_multi_index((of_fleet, *line.places(times)), (fleets, *shape))

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(cell, values, fleets * np.prod(shape)).reshape(fleets, *shape)

    efforts = summed(effort)
    fleet, at, step = where = np.nonzero(efforts)
    paired = summed(catch * (effort > 0))[where]
    if not paired.any():
        raise InputError(f"{table.source}: all catches with effort are zero, so there is nothing to fit.")
    if (unexplained := (effort == 0) & (catch > 0)).any():
        labels.notes.append(f"Catch without effort counts as a removal, with no likelihood: {table.rows(unexplained)}.")
    note_blanks(table, labels)
    per_whole_step = efforts / np.where(fished > 0, fished, 1)
    typical = np.array([np.median(each[each > 0]) if each.any() else 1.0 for each in per_whole_step])
    return _Rows(
        catch=paired,
        effort=efforts[where],
        fleet=fleet,
        at=at,
        step=step,
        catch_time=_in_years(line, at, step),
        limit=detection_limit(paired, "catch", labels, fleet, table),
        previous=chained(paired, fleet * shape[0] + at),
        passed=fished[at, step],
        noise=noise_at(per_whole_step[where] / typical[fleet]),
        effort_ref=typical,
        recent_effort=recent_effort(efforts[:, line.advised], fished[line.advised], line.calendar),
        caught=summed(catch).sum(axis=0),
        unexplained=summed(catch * (effort == 0)).sum(axis=0),
    )


def recent_effort(efforts: np.ndarray, passed: np.ndarray, calendar: Calendar) -> np.ndarray:
    """Each fleet's mean effort in a whole step, over a window of fixed length that ends with the latest fishing."""
    end = np.flatnonzero(efforts.any(axis=0)).max(initial=0) + 1
    passed = passed[:end]
    since = np.cumsum(passed[::-1])[::-1] - passed  # the steps that have passed after each
    weight = np.clip(_RECENT[calendar.step] - since, 0, 1)
    length = weight @ passed
    return efforts[:, :end] @ weight / length if length else np.zeros(len(efforts))


def noise_at(effort: np.ndarray) -> np.ndarray:
    """A catch's error over obs_sd, at an effort relative to its fleet's median."""
    return np.sqrt(0.9 + 0.1 / effort)


def _usual_pattern(caught: np.ndarray, inside: np.ndarray) -> np.ndarray:
    if not len(caught):
        return np.full(inside.shape[1], 1 / inside.shape[1])
    return (caught / caught.sum(axis=1, keepdims=True)).mean(axis=0)


def _weights(
    table: Table, times: np.ndarray, line: Timeline, fished: np.ndarray, labels: Data
) -> tuple[np.ndarray, np.ndarray]:
    """Catch per unit of N, and biomass per unit of N."""
    unit, ones = labels.units["catch"], np.ones(fished.shape)
    labels.units.update(N=unit, biomass=unit)
    if "mean_weight" not in table:
        return ones, ones
    if not (known := np.isfinite(table["mean_weight"])).any():
        raise InputError(f"{table.source}: the column of mean weights is empty. Remove it, or fill it.")
    is_counted = units.dimension(unit or "g") == "count"
    factor_to(table, "catch", "individuals" if is_counted else "kg")
    mass = "t" if is_counted else unit
    each = table["mean_weight"][known] * factor_to(table, "mean_weight", mass)
    # A step's mean is its weight over its animals; a row with no catch counts only if all have none.
    catch = np.nan_to_num(table["catch"][known]) + 1e-12 * np.nanmax(table["catch"])
    animals, cell = catch if is_counted else catch / each, np.ravel_multi_index(line.places(times[known]), fished.shape)
    with np.errstate(invalid="ignore"):
        means = (np.bincount(cell, animals * each, fished.size) / np.bincount(cell, animals, fished.size)).reshape(
            fished.shape
        )
    if gaps := int((np.isnan(means) & (fished > 0)).sum()):
        labels.notes.append(f"Mean weight is filled in at {gaps} steps that have none.")
    weight = _filled(means)
    if is_counted:
        labels.units["biomass"] = mass
        return ones, weight * units.factor(unit, "individuals")
    labels.units["N"] = "individuals"
    return weight, weight


def _filled(means: np.ndarray) -> np.ndarray:
    """Each season follows the course of them all, at its own level. With one season, that is interpolation."""
    steps, logs = np.arange(means.shape[1]), np.log(means)
    seen = np.isfinite(logs)
    covered = seen.any(axis=0)
    # The typical change from step to step, which unlike the mean is not moved by which seasons have a step.
    changes = np.diff(logs[:, covered], axis=1)
    change = np.nansum(changes, axis=0) / np.maximum(np.isfinite(changes).sum(axis=0), 1)
    course = np.interp(steps, steps[covered], np.append(0, np.cumsum(change)))
    level = np.nanmean(logs - course)
    gaps = [
        np.interp(steps, steps[has], (row - course)[has]) if has.any() else level + 0 * steps
        for row, has in zip(logs, seen, strict=True)
    ]
    return np.exp(course + np.array(gaps))


def _surveys(table: Table | None, line: Timeline, known: int | None, labels: Data) -> _Surveys:
    biomass, sd, times, season = np.empty(0), np.empty(0), np.empty(0, int), np.empty(0, int)
    firsts, lasts = (np.array([getattr(span, name) for span in line.spans]) for name in ("first", "last"))
    if table is not None:
        calendar, times = line.calendar, line.calendar.times(table)
        season = np.minimum(np.searchsorted(lasts, times), len(lasts) - 1)
        own = np.array([calendar.season_of(time) for time in times.tolist()])
        years, lead, quarter = labels.coords["year"], firsts[season] - times, IN_A_YEAR[calendar.step] / 4
        belongs = (times <= lasts[season]) & ((own == years[season]) | (lead <= quarter))
        unused = times > (np.inf if known is None else known)
        if line.spans[-1].is_running or line.advised < len(years) - 1 or line.spans[-1].is_finished:
            unused |= ~belongs & (own == years[-1] + 1)  # It is of the next season, which is not advised on.
        if unused.any():
            labels.notes.append(f"Surveys after the advice's date or season are left out: {table.rows(unused)}.")
        remedy = (
            "that is neither within a season that has catches or is advised on, nor before one. Correct or remove it."
        )
        refuse(table.faults(~belongs & ~unused, "date" if "date" in table else "year", remedy))
        order = np.flatnonzero(~unused)[np.argsort(times[~unused], kind="stable")]
        unit = labels.units["biomass"]
        factor = factor_to(table, "biomass", unit) if unit or table.unit("biomass") else 1.0
        biomass, sd = table["biomass"][order] * factor, np.sqrt(np.log1p(table["cv"][order] ** 2))
        times, season = times[order], season[order]
    step = np.maximum(times, firsts[season]) - np.array(line.origins)[season]
    lead = np.maximum(firsts[season] - times, 0) * 1.0
    return _Surveys(
        survey=biomass,
        survey_sd=sd,
        survey_at=season,
        survey_step=step,
        survey_lead=lead,
        survey_time=_in_years(line, season, step - lead),
        survey_limit=detection_limit(biomass, "survey biomass", labels),
    )
