"""Regular steps along a depletion table's own time, which may be dates or any numbers."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from illexbayes.errors import InputError, refuse
from illexbayes.modelling.calendar import DAYS, DAYS_IN_A_WEEK, Calendar, Step
from illexbayes.tables.table import Table
from illexbayes.tables.timing.parts import part_named
from illexbayes.tables.timing.periods import IN_A_YEAR, count_on, start_after_pause
from illexbayes.wording import listing

_SHORTEST_MONTH = 28
_ROUNDING = 1e-6  # of a step
_FAR = 1e9  # steps, which a mistyped time is cut to


@dataclass(frozen=True)
class Steps:
    """They begin at the time ``first``. A date's time is its count in the ``calendar``, and a number is its own."""

    first: float
    length: float
    unit: str
    calendar: Calendar | None = None
    new_year: float = 0.0  # the last number of the first year, if numbered steps run on past it
    first_year: int = 0

    def time_of(self, when: date | float, key: str) -> float:
        """The time that a setting names."""
        if isinstance(when, date) and self.calendar:
            return self.calendar.time_on(when)
        if isinstance(when, date) or self.calendar:
            wanted = "a date, such as 1990-03-12" if self.calendar else "a number"
            raise InputError(f"{key}: {when} must be {wanted}, like the times in the season's table.")
        if self.new_year and self.first_year and when // 100 in (self.first_year, self.first_year + 1):
            return when % 100 + self.new_year * (when // 100 - self.first_year)  # written as 202102
        return when + self.new_year if when < self.first else when

    def step_of(self, when: date | float, key: str) -> int:
        return int(self._step_at(self.time_of(when, key)))

    def of_rows(self, column: np.ndarray) -> np.ndarray:
        return self._step_at(self.calendar.times_on(column) if self.calendar else column)

    def _step_at(self, time: float | np.ndarray) -> np.ndarray:
        return np.floor(np.clip((time - self.first) / self.length + _ROUNDING, -1, _FAR)).astype(int)

    def passed_by(self, when: date | float, key: str) -> float:
        """The steps that have passed by the end of a day, or of a numbered time."""
        within = self.calendar.share_by(when) if self.calendar and isinstance(when, date) else min(self.length, 1.0)
        passed = min((self.time_of(when, key) + within - self.first) / self.length, _FAR)
        return float(round(passed) if abs(passed - round(passed)) < _ROUNDING else passed)

    def start_of(self, step: ArrayLike) -> np.ndarray:
        return self._written(self.first + np.asarray(step) * self.length)

    def end_of(self, step: ArrayLike) -> np.ndarray:
        """The last day, or other unit, of a step."""
        if self.calendar:
            return np.asarray(self.start_of(np.add(step, 1)) - np.timedelta64(1, "D"))
        return self._written(self.first + np.asarray(step) * self.length + max(self.length - 1, 0))

    def _written(self, time: np.ndarray) -> np.ndarray:
        if self.calendar:
            days = [self.calendar.first_day(int(x)) for x in time.ravel()]
            return np.array(days, "datetime64[s]").reshape(time.shape)
        return time.astype(int) if (time % 1 == 0).all() else time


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


def steps_of(table: Table, column: str, step: Step | None) -> Steps:
    if table[column].dtype.kind == "M":
        return _dated(table, column, step)
    steps, year = _numbered(table, column, step), IN_A_YEAR.get(_part(table, column), 0)
    if not steps.first <= year < table[column].max():
        return steps
    is_long = year > IN_A_YEAR["month"] and year + 1 in table[column] and _has_long_year(table, column, year)
    return replace(steps, new_year=year + is_long, first_year=int(table["year"].min()) if "year" in table else 0)


def _has_long_year(table: Table, column: str, usual: int) -> bool:
    """Whether week 53 or day 366 is in the first year, and is not the first of the next."""
    return "year" in table and table["year"][table[column] == usual + 1].max() < table["year"].max()


def _dated(table: Table, column: str, step: Step | None) -> Steps:
    if step:
        calendar = Calendar(step, is_dated=True)
        return Steps(calendar.times_on(table[column]).min(), 1.0, step, calendar)
    days = np.unique(DAYS.times_on(table[column]))
    length, gaps = _spacing(days), np.diff(days)
    if not len(gaps) or length == gaps.min():
        return Steps(days[0], length, _unit(length, "day"), DAYS)
    months = np.unique(Calendar("month", is_dated=True).times_on(table[column]))
    if len(months) == len(days) and _SHORTEST_MONTH <= gaps.min() <= 31:
        return _dated(table, column, "month")
    raise InputError(
        f"{table.source}: the dates are {gaps.min():g} to {gaps.max():g} days apart, so the step, which M is "
        'per, is unclear. Set options.step = "day", "week" or "month".'
    )


def _numbered(table: Table, column: str, step: Step | None) -> Steps:
    times = np.unique(table[column].astype(float))
    base = (table.unit("time") or "step") if column == "time" else column
    if (step, base) == ("week", "day"):
        return Steps(times[0], DAYS_IN_A_WEEK, "week")
    if step and base in IN_A_YEAR and step != base:
        raise InputError(f'options.step = "{step}" needs dates or {step}s, and the table has {base}s.')
    if step:
        return Steps(times[0], 1.0, step)
    length = _spacing(times)
    counts = (table[column] - times[0]) / length
    refuse(table.faults(np.abs(counts - counts.round()) > _ROUNDING, column, f"that is not on a step of {length:g}."))
    return Steps(times[0], length, _unit(length, base))


def _spacing(times: np.ndarray) -> float:
    """The longest step that all whole times lie on, or else the least gap."""
    gaps = np.diff(times)
    if not len(gaps):
        return 1.0
    return float(np.gcd.reduce(gaps.astype(int)) if (gaps % 1 == 0).all() and gaps.max() < _FAR else gaps.min())


def _unit(length: float, base: str) -> str:
    if (length, base) == (DAYS_IN_A_WEEK, "day"):
        return "week"
    return base if length == 1 else f"{length:g} {base}s"
