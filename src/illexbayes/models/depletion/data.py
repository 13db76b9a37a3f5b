"""The depletion model's table, laid on a regular grid of steps."""

from dataclasses import replace
from typing import Any

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.variables import label
from illexbayes.models.depletion.clock import as_numbers, clock_of
from illexbayes.models.preparing import (
    MOST_STEPS,
    chained,
    detection_limit,
    factor_to,
    grouped,
    note_blanks,
    repeated,
    size_of,
)
from illexbayes.tables import units
from illexbayes.tables.table import Table

TIMES = ("date", "day", "week", "time")
MOST_FLEETS = 200


def prepare(inputs: Inputs) -> Data:
    table, options = inputs.tables["season"], inputs.options
    d = Data(axis="time", is_correlated=options.autocorrelation, has_beta=inputs.priors.get("beta", 1.0) != 1.0)
    column = next(name for name in TIMES if name in table)
    d.clock = clock = clock_of(table, column, options.step)
    refuse(_catch_faults(table))
    if not options.step:
        keys = [table[column], *([table["fleet"]] if "fleet" in table else [])]
        refuse(repeated(table, keys, column, 'To sum the rows of a logbook, set options.step = "day" or "week".'))
    step = clock.step_of(as_numbers(table[column]))
    d.steps = d.observed_steps = int(step.max()) + 1
    if options.season_end is not None:
        d.steps = int(clock.step_of(clock.number(options.season_end, "options.season_end"))) + 1
    if inputs.advice.as_of is not None:
        table, step = _known_by_then(table, step, inputs, d)
    if d.steps < d.observed_steps:
        raise InputError(
            f"options.season_end is before {label(clock.start_of(d.observed_steps - 1)[()])}, which has passed."
        )
    if d.steps > MOST_STEPS:
        span = f"{label(table[column].min())} to {options.season_end or label(table[column].max())}"
        raise InputError(
            f"{table.source}: {span} makes {d.steps:,} steps; the limit is {MOST_STEPS:,}. Is a {column} mistyped?"
        )
    d.coords["time"], d.units["step"] = clock.start_of(np.arange(d.steps)), clock.unit
    _describe_steps(step, d)
    _catches(table, step, d)
    _weights(table, step, d)
    _pulses(options.pulses, d)
    return d


def _describe_steps(step: np.ndarray, d: Data) -> None:
    clock, is_unusual = d.clock, d.clock.unit[0].isdigit()
    d.notes.append(f"{d.steps} steps of {clock.unit if is_unusual else f'one {clock.unit}'}. M is per step.")
    if is_unusual:
        message = f"The rows are {clock.unit} apart, so M is taken to be per {clock.unit}. Check its prior."
        d.cautions.append(Check("step", "warn", clock.length, message))
    if clock.is_dated and (gap := np.diff(np.unique(step), prepend=0).max() * clock.length) > 90:
        message = f"No row falls in a stretch of {gap:g} days. This model takes all the rows as one season's."
        d.cautions.append(Check("one_season", "warn", gap, message))


def _catch_faults(table: Table) -> list[str]:
    unknown = np.isnan(table["catch"]) & (table["effort"] > 0)
    return table.faults(unknown, "catch", "there was effort, so the catch is needed. Enter it, or 0 if there was none.")


def _known_by_then(table: Table, step: np.ndarray, inputs: Inputs, d: Data) -> tuple[Table, np.ndarray]:
    if inputs.options.season_end is None:
        raise InputError("advice.as_of needs options.season_end, to know how long the rest of the quota lasts.")
    as_of = inputs.advice.as_of
    d.observed_steps = d.clock.steps_ended_by(d.clock.number(as_of, "advice.as_of"))
    if not (known := step < d.observed_steps).any():
        raise InputError(f"advice.as_of = {as_of} is before the end of the first step.")
    d.notes.append(f"As of {as_of}: {(~known).sum()} rows, of steps that had not ended by then, are ignored.")
    return replace(table, frame=table.frame[known]), step[known]


def _catches(table: Table, step: np.ndarray, d: Data) -> None:
    catch, effort = np.nan_to_num(table["catch"]), np.nan_to_num(table["effort"])
    fleet, fleets = grouped(table, "fleet", d), size_of(d, "fleet")
    if fleets > MOST_FLEETS:
        raise InputError(f"{table.source}: {fleets} fleets are past the limit of {MOST_FLEETS}.")
    d.units |= {"catch": table.unit("catch"), "effort": table.unit("effort")}

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(fleet * d.steps + step, values, fleets * d.steps).reshape(fleets, d.steps)

    d.fleet, d.at = np.nonzero(summed(effort))
    d.catch, d.effort = summed(catch * (effort > 0))[d.fleet, d.at], summed(effort)[d.fleet, d.at]
    if not d.catch.any():
        raise InputError(f"{table.source}: all catches with effort are zero, so there is nothing to fit.")
    d.unexplained, d.counts = summed(catch * (effort == 0)).sum(axis=0), np.ones(d.steps)
    if (unexplained := (effort == 0) & (catch > 0)).any():
        d.notes.append(f"Catch without effort counts as a removal, with no likelihood: {table.rows(unexplained)}.")
    note_blanks(table, d)
    d.limit = detection_limit(d.catch, "catch", d, d.fleet)
    rate = d.catch / d.effort
    is_short_or_low = d.at[-1] < 10 or np.median(rate) < 0.3 * rate.max()
    d.is_fished_out = bool(rate[d.at.argmax()] < 0.1 * rate.max() and is_short_or_low)  # this picks the coordinates
    d.chain, d.previous = np.flatnonzero(d.catch > 0), chained(d.catch, d.fleet)


def _weights(table: Table, step: np.ndarray, d: Data) -> None:
    """``size`` is catch per unit of N in each step, and ``weight`` is biomass per unit of N."""
    d.size = d.weight = np.ones(d.steps)
    d.units |= dict.fromkeys(("N", "biomass"), d.units["catch"])
    is_counted = units.dimension(d.units["catch"] or "g") == "count"
    if "mean_weight" not in table:
        return
    known = np.isfinite(table["mean_weight"])
    if not known.any():
        raise InputError(f"{table.source}: the column of mean weights is empty. Remove it, or fill it.")
    unit = "t" if is_counted else d.units["catch"] or "kg"
    weight = table["mean_weight"][known] * factor_to(table, "mean_weight", units.canonical(unit) or unit)
    # The step's mean is its weight over its animals; a row with no catch counts only if all have none.
    catch = np.nan_to_num(table["catch"][known]) + 1e-12 * np.nanmax(table["catch"])
    animals = catch if is_counted else catch / weight
    steps = np.unique(step[known])
    means = np.bincount(step[known], animals * weight)[steps] / np.bincount(step[known], animals)[steps]
    d.weight = np.interp(np.arange(d.steps), steps, means)
    if gaps := len(np.setdiff1d(step[table["catch"] > 0], steps)):
        d.notes.append(f"Mean weight is interpolated where a step has catch but none ({gaps} of {d.steps} steps).")
    if is_counted:
        d.weight, d.units["biomass"] = d.weight * factor_to(table, "catch", "individuals"), unit
    else:
        factor_to(table, "catch", "kg")
        d.size, d.units["N"] = d.weight, "individuals"


def _pulses(pulses: tuple[Any, ...], d: Data) -> None:
    steps, problems = dict[int, Any](), []
    for when in pulses:
        step = int(d.clock.step_of(d.clock.number(when, "options.pulses")))
        if d.observed_steps <= step < d.steps:
            d.notes.append(f"The pulse at {when} is still to come. Nothing is known of it, so it is not counted on.")
        elif not 0 < step < d.steps:
            problems.append(f"options.pulses: {when} must fall after the season's first step, and by its last.")
        elif steps.setdefault(step, when) is not when:
            problems.append(f"options.pulses: {steps[step]} and {when} fall in one step.")
    refuse(problems)
    d.pulse_steps = np.array(sorted(steps), int)
    if steps:
        d.coords["pulse_time"] = d.clock.start_of(d.pulse_steps)
