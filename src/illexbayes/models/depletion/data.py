"""The depletion model's table, laid on a regular grid of steps."""

from dataclasses import dataclass, replace
from datetime import date
from math import ceil, floor

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.calendar import covered_to, is_daily
from illexbayes.modelling.preparing import (
    MOST_STEPS,
    caution,
    chained,
    detection_limit,
    factor_to,
    grouped,
    note_blanks,
    past_the_table,
    repeated,
    size_of,
)
from illexbayes.modelling.variables import label
from illexbayes.models.depletion.inputs import TIMES, Advice, Options
from illexbayes.models.depletion.steps import Steps, in_one_season, steps_of
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_FLEETS = 200
_LONGEST_PAUSE = 90  # days without a row, past which the table may hold two seasons


@dataclass(frozen=True, kw_only=True)
class FleetCatches:
    """One observation for each fleet and step with effort."""

    catch: np.ndarray
    effort: np.ndarray
    fleet: np.ndarray  # each observation's place along that dimension
    at: np.ndarray  # and its step
    limit: np.ndarray | None  # of detection, if any catch is zero
    chain: np.ndarray  # the observations above zero, which the AR(1) residuals link
    previous: np.ndarray  # the observation before each in its fleet's chain, or else itself
    unexplained: np.ndarray  # catch without effort, by step
    is_fished_out: bool  # picks the coordinates


@dataclass(frozen=True, kw_only=True)
class ClosedSeason(FleetCatches, Data):
    clock: Steps
    steps: int
    observed_steps: int  # fewer than ``steps`` while the season is running
    passed: np.ndarray  # the share of each step that has passed
    pulse_steps: np.ndarray
    size: np.ndarray  # catch per unit of N, by step
    weight: np.ndarray  # biomass per unit of N, by step
    counts: np.ndarray  # by step: 1 if its catch is removed, and 0 if a retrospective hides it
    is_correlated: bool
    has_beta: bool  # whether beta may differ from 1


def prepare(inputs: Inputs[Options, Advice]) -> ClosedSeason:
    table, options, labels = inputs.tables["season"], inputs.options, Data(axis="time")
    column = next(name for name in TIMES if name in table)
    table = in_one_season(table, column)
    clock = steps_of(table, column, options.step)
    refuse(_catch_faults(table))
    if not options.step:
        keys = [table[column], *([table["fleet"]] if "fleet" in table else [])]
        refuse(
            repeated(table, keys, column, 'To sum the rows of a logbook, set options.step = "day", "week" or "month".')
        )
    step = clock.of_rows(table[column])
    steps = int(step.max()) + 1
    if options.season_end is not None:
        steps = clock.step_of(options.season_end, "options.season_end") + 1
    table, passed = _known_by_now(table, column, clock, inputs, labels)
    step, observed_steps = clock.of_rows(table[column]), ceil(passed)
    if steps < observed_steps:
        raise InputError(
            f"options.season_end is before {label(clock.start_of(observed_steps - 1)[()])}, which has passed."
        )
    if steps > MOST_STEPS:
        span = f"{label(table[column].min())} to {options.season_end or label(table[column].max())}"
        raise InputError(
            f"{table.source}: {span} makes {steps:,} steps; the limit is {MOST_STEPS:,}. Is a {column} mistyped?"
        )
    _describe_steps(clock, step, steps, labels)
    _note_absent_steps(table, clock, step, labels)
    catches = _catches(table, step, steps, labels)
    size, weight = _weights(table, step, steps, labels)
    pulse_steps = _pulse_steps(options.pulses, clock, observed_steps, steps, labels)
    return ClosedSeason(
        **vars(labels),
        **vars(catches),
        clock=clock,
        steps=steps,
        observed_steps=observed_steps,
        passed=np.clip(passed - np.arange(steps), 0, 1),
        pulse_steps=pulse_steps,
        size=size,
        weight=weight,
        counts=np.ones(steps),
        is_correlated=options.autocorrelation,
        has_beta=inputs.priors.get("beta", 1.0) != 1.0,
    )


def _describe_steps(clock: Steps, step: np.ndarray, steps: int, labels: Data) -> None:
    labels.coords["time"], labels.units["step"] = clock.start_of(np.arange(steps)), clock.unit
    is_unusual = clock.unit[0].isdigit()
    labels.notes.append(f"{steps} steps of {clock.unit if is_unusual else f'one {clock.unit}'}. M is per step.")
    if is_unusual:
        message = f"The rows are {clock.unit} apart, so M is taken to be per {clock.unit}. Check its prior."
        labels.cautions.append(Check("step", "warn", clock.length, message))
    if clock.calendar and (gap := _longest_gap(clock, step)) > _LONGEST_PAUSE:
        message = f"No row falls in a stretch of {gap:g} days. This model takes all the rows as one season's."
        labels.cautions.append(Check("one_season", "warn", gap, message))


def _longest_gap(clock: Steps, step: np.ndarray) -> float:
    """In days, between dated steps that have rows."""
    return float(np.diff(clock.start_of(np.unique(step))).max(initial=0) / np.timedelta64(1, "D"))


def _note_absent_steps(table: Table, clock: Steps, step: np.ndarray, labels: Data) -> None:
    """A step with no row may be a lost record. Only odd days without fishing are too usual to warn of."""
    absent = np.setdiff1d(np.arange(step.max()), step)
    if not len(absent):
        return
    text = f"there is no row for {listing(map(label, clock.start_of(absent)))}, which will count as no fishing."
    if clock.unit == "day" and 2 * len(absent) <= step.max():
        labels.notes.append(text.capitalize())
    else:
        caution(table, labels, "absent_steps", "gaps", text)


def _catch_faults(table: Table) -> list[str]:
    unknown = np.isnan(table["catch"]) & (table["effort"] > 0)
    return table.faults(unknown, "catch", "there was effort, so the catch is needed. Enter it, or 0 if there was none.")


def _known_by_now(
    table: Table, column: str, clock: Steps, inputs: Inputs[Options, Advice], labels: Data
) -> tuple[Table, float]:
    """The rows that count, and the steps that have passed. The last counts in part if the rows are days."""
    as_of, end, step = inputs.advice.as_of, inputs.options.season_end, clock.of_rows(table[column])
    if end is None and as_of is not None:
        raise InputError("advice.as_of needs options.season_end, to know how long the rest of the quota lasts.")
    passed, row_ends = step.max() + 1.0, step + 1.0
    if end is None:
        return table, passed
    if is_daily(table):
        written = table[column].astype("datetime64[D]") if clock.calendar else table[column]
        days, places = np.unique(written, return_inverse=True)
        row_ends = np.array([clock.passed_by(day, column) for day in days.tolist()])[places]
    elif clock.calendar and (last_day := covered_to(table)):
        row_ends = np.where(step == clock.step_of(last_day, column), clock.passed_by(last_day, column), row_ends)
    if as_of is not None:
        passed = clock.passed_by(as_of, "advice.as_of")
        if floor(passed) > step.max() + 1:
            labels.cautions.append(past_the_table(table, label(table[column].max()), f"advice.as_of = {as_of}"))
        if not (known := row_ends <= passed).any():
            raise InputError(f"advice.as_of = {as_of} is before the end of the first step.")
        labels.notes.append(f"As of {as_of}: {(~known).sum()} rows, which had not ended by then, are ignored.")
        table = replace(table, frame=table.frame[known])
    passed = min(passed, row_ends.max()) if is_daily(table) or passed >= row_ends.max() else floor(passed)
    if passed >= clock.passed_by(end, "options.season_end"):
        return table, ceil(passed)
    if passed % 1:
        labels.notes.append(f"The last {clock.unit} is not over, and counts for the days that it has.")
    return table, passed


def _catches(table: Table, step: np.ndarray, steps: int, labels: Data) -> FleetCatches:
    row_catch, row_effort = np.nan_to_num(table["catch"]), np.nan_to_num(table["effort"])
    row_fleet, fleets = grouped(table, "fleet", labels), size_of(labels, "fleet")
    if fleets > MOST_FLEETS:
        raise InputError(f"{table.source}: {fleets} fleets are past the limit of {MOST_FLEETS}.")
    labels.units.update(catch=table.unit("catch"), effort=table.unit("effort"))

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(row_fleet * steps + step, values, fleets * steps).reshape(fleets, steps)

    fleet, at = np.nonzero(summed(row_effort))
    catch, effort = summed(row_catch * (row_effort > 0))[fleet, at], summed(row_effort)[fleet, at]
    if not catch.any():
        raise InputError(f"{table.source}: all catches with effort are zero, so there is nothing to fit.")
    if (unexplained := (row_effort == 0) & (row_catch > 0)).any():
        labels.notes.append(f"Catch without effort counts as a removal, with no likelihood: {table.rows(unexplained)}.")
    note_blanks(table, labels)
    limit = detection_limit(catch, "catch", labels, fleet, table)
    rate = catch / effort
    is_short_or_low = at[-1] < 10 or np.median(rate) < 0.3 * rate.max()
    return FleetCatches(
        catch=catch,
        effort=effort,
        fleet=fleet,
        at=at,
        limit=limit,
        chain=np.flatnonzero(catch > 0),
        previous=chained(catch, fleet),
        unexplained=summed(row_catch * (row_effort == 0)).sum(axis=0),
        is_fished_out=bool(rate[at.argmax()] < 0.1 * rate.max() and is_short_or_low),
    )


def _weights(table: Table, step: np.ndarray, steps: int, labels: Data) -> tuple[np.ndarray, np.ndarray]:
    """Catch per unit of N in each step, and biomass per unit of N."""
    catch_unit, ones = labels.units["catch"], np.ones(steps)
    labels.units.update(N=catch_unit, biomass=catch_unit)
    is_counted = units.dimension(catch_unit or "g") == "count"
    if "mean_weight" not in table:
        return ones, ones
    known = np.isfinite(table["mean_weight"])
    if not known.any():
        raise InputError(f"{table.source}: the column of mean weights is empty. Remove it, or fill it.")
    unit = "t" if is_counted else catch_unit or "kg"
    row_weight = table["mean_weight"][known] * factor_to(table, "mean_weight", units.canonical(unit) or unit)
    # The step's mean is its weight over its animals; a row with no catch counts only if all have none.
    catch = np.nan_to_num(table["catch"][known]) + 1e-12 * np.nanmax(table["catch"])
    animals = catch if is_counted else catch / row_weight
    weighed = np.unique(step[known])
    means = np.bincount(step[known], animals * row_weight)[weighed] / np.bincount(step[known], animals)[weighed]
    weight = np.interp(np.arange(steps), weighed, means)
    if gaps := len(np.setdiff1d(step[table["catch"] > 0], weighed)):
        labels.notes.append(f"Mean weight is interpolated where a step has catch but none ({gaps} of {steps} steps).")
    if is_counted:
        labels.units["biomass"] = unit
        return ones, weight * factor_to(table, "catch", "individuals")
    factor_to(table, "catch", "kg")  # refuses a catch with no unit
    labels.units["N"] = "individuals"
    return weight, weight


def _pulse_steps(
    pulses: tuple[date | float, ...], clock: Steps, observed_steps: int, steps: int, labels: Data
) -> np.ndarray:
    by_step, problems = dict[int, date | float](), []
    for when in pulses:
        step = clock.step_of(when, "options.pulses")
        if observed_steps <= step < steps:
            note = f"The pulse at {when} is still to come. Nothing is known of it, so it is not counted on."
            labels.notes.append(note)
        elif not 0 < step < steps:
            problems.append(f"options.pulses: {when} must fall after the season's first step, and by its last.")
        elif by_step.setdefault(step, when) is not when:
            problems.append(f"options.pulses: {by_step[step]} and {when} fall in one step.")
    refuse(problems)
    pulse_steps = np.array(sorted(by_step), int)
    if by_step:
        labels.coords["pulse_time"] = clock.start_of(pulse_steps)
    return pulse_steps
