"""Regular steps along a depletion table's own time."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from illexbayes.errors import InputError, refuse
from illexbayes.tables.table import Table
from illexbayes.tables.timing.parts import part_named
from illexbayes.tables.timing.periods import IN_A_YEAR, count_on, start_after_pause
from illexbayes.wording import listing

_SHORTEST_MONTH = 28


@dataclass(frozen=True)
class Clock:
    """A date counts as its number of days, or where the steps are months, of months."""

    first: float
    length: float
    is_dated: bool
    unit: str
    new_year: float = 0.0  # the last number of the first year, if numbered steps run on past it
    first_year: int = 0

    @property
    def is_monthly(self) -> bool:
        return self.is_dated and self.unit == "month"

    def numbers(self, times: np.ndarray) -> np.ndarray:
        if not self.is_monthly:
            return as_numbers(times)
        months = times.astype("datetime64[M]")
        first, following = as_numbers(months), as_numbers(months + 1)
        return months.astype(float) + (as_numbers(times) - first) / (following - first)

    def number(self, when: date | float, key: str) -> float:
        if isinstance(when, date) != self.is_dated:
            wanted = "a date, such as 1990-03-12" if self.is_dated else "a number"
            raise InputError(f"{key}: {when} must be {wanted}, like the times in the season's table.")
        if isinstance(when, date):
            return float(self.numbers(np.array([when], "datetime64[D]"))[0])
        if self.new_year and self.first_year and when // 100 in (self.first_year, self.first_year + 1):
            return when % 100 + self.new_year * (when // 100 - self.first_year)  # written as 202102
        return when + self.new_year if when < self.first else when

    def step_of(self, time: float | np.ndarray) -> np.ndarray:
        return np.floor(np.clip((time - self.first) / self.length + 1e-6, -1, 1e9)).astype(int)

    def steps_ended_by(self, time: float) -> int:
        return int(self.step_of(time + (1 / _SHORTEST_MONTH if self.is_monthly else min(self.length, 1.0))))

    def start_of(self, step: ArrayLike, offset: float = 0.0) -> np.ndarray:
        time = self.first + np.asarray(step) * self.length + offset
        if self.is_dated:
            return time.astype(int).astype("datetime64[M]" if self.is_monthly else "datetime64[D]").astype("M8[s]")
        return time.astype(int) if (time % 1 == 0).all() else time

    def end_of(self, step: ArrayLike) -> np.ndarray:
        """The last day, or other unit, of a step."""
        if self.is_monthly:
            return np.asarray(self.start_of(step, 1) - np.timedelta64(1, "D"))
        return self.start_of(step, max(self.length - 1, 0))


def as_numbers(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[D]").astype(float) if times.dtype.kind == "M" else times.astype(float)


def _part(table: Table, column: str) -> str:
    """Whether the numbers are days, weeks or months of the year, as far as that is known."""
    part = column if column != "time" else table.unit("time") or part_named(table.headings.get("time", ""))
    return part if part in IN_A_YEAR else ""


def in_one_season(table: Table, column: str) -> Table:
    """The table with its numbered steps counted on past New Year. Numbers of several seasons are refused."""
    if table[column].dtype.kind == "M":
        return table
    part, remedy = _part(table, column), "Fit one season at a time."
    if "year" in table and len(years := np.unique(table["year"])) > 1:
        spans = table.frame.groupby("year")[column].agg(["min", "max"]).to_numpy()
        if part and np.ptp(years) == 1 and spans[1, 1] < spans[0, 0]:
            return replace(table, frame=table.frame.assign(**{column: count_on(table[column], table["year"], part)}))
        if (spans[1:, 0] <= spans[:-1, 1]).any():
            remedy += "" if part else " If it crosses the new year, give dates, or go on counting past it."
            raise InputError(f"{table.source}: the {column}s start again in the years {listing(years)}. {remedy}")
    if column in IN_A_YEAR and (start := start_after_pause(table[column], column)):
        raise InputError(
            f"{table.source}: the {column}s lie at both ends of the year, with a gap between. {remedy} If it crosses "
            f"the new year, set year_starts = {start} for this table, or add a column of years."
        )
    return table


def clock_of(table: Table, column: str, step: str | None) -> Clock:
    clock = _steps(table, column, step)
    year = IN_A_YEAR.get(_part(table, column), 0)
    if clock.is_dated or not clock.first <= year < table[column].max():
        return clock
    is_long = year > IN_A_YEAR["month"] and year + 1 in table[column] and _has_long_year(table, column, year)
    return replace(clock, new_year=year + is_long, first_year=int(table["year"].min()) if "year" in table else 0)


def _has_long_year(table: Table, column: str, usual: int) -> bool:
    """Whether week 53 or day 366 is in the first year, and is not the first of the next."""
    return "year" in table and table["year"][table[column] == usual + 1].max() < table["year"].max()


def _steps(table: Table, column: str, step: str | None) -> Clock:
    is_dated, times = table[column].dtype.kind == "M", np.unique(as_numbers(table[column]))
    base = "day" if is_dated else {"time": table.unit("time") or "step"}.get(column, column)
    months = np.unique(table[column].astype("datetime64[M]")).astype(float) if is_dated else times
    if is_dated and step == "month":
        return Clock(months[0], 1.0, True, "month")
    if step and base in IN_A_YEAR and step != base and (step, base) != ("week", "day"):
        raise InputError(f'options.step = "{step}" needs dates or {step}s, and the table has {base}s.')
    if step == "week" and base == "day":
        return Clock(times[0] - ((times[0] + 3) % 7 if is_dated else 0), 7.0, is_dated, "week")
    if step or len(times) == 1:
        return Clock(times[0], 1.0, is_dated, step or base)
    gaps = np.diff(times)
    length = float(np.gcd.reduce(gaps.astype(int)) if (gaps % 1 == 0).all() and gaps.max() < 1e9 else gaps.min())
    if is_dated and length < gaps.min():
        if len(months) == len(times) and _SHORTEST_MONTH <= gaps.min() <= 31:
            return Clock(months[0], 1.0, True, "month")
        raise InputError(
            f"{table.source}: the dates are {gaps.min():g} to {gaps.max():g} days apart, so the step, which M is "
            'per, is unclear. Set options.step = "day", "week" or "month".'
        )
    steps = (as_numbers(table[column]) - times[0]) / length
    refuse(table.faults(np.abs(steps - steps.round()) > 1e-6, column, f"that is not on a step of {length:g}."))
    unit = base if length == 1 else "week" if (length, base) == (7, "day") else f"{length:g} {base}s"
    return Clock(times[0], length, is_dated, unit)
