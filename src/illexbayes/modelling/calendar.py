"""Days, weeks or months counted through the years: the calendar of every model that works within a season."""

import re
from calendar import isleap, month_name, monthrange
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from illexbayes.errors import InputError
from illexbayes.tables.schema import TIMES, Column
from illexbayes.tables.table import Table
from illexbayes.tables.timing.periods import IN_A_YEAR, read_period
from illexbayes.wording import listing

Step = Literal["day", "week", "month"]
DAYS_IN_A_WEEK = 7
LAST_DAY = Column("last_day", "that a dated row covers, for a step that is not over", "date", False, missing="keep")
_DAILY = "is_daily"  # the column that mark_daily adds
_MONTH_AND_DAY = re.compile(r"(?:\d{4}-)?(\d\d?)-(\d\d?)")
_NUMBERED: tuple[Step, ...] = ("day", "week", "month")


@dataclass(frozen=True)
class Calendar:
    """A time is a count of steps. Dated weeks run from Monday, and are numbered as ISO numbers them."""

    step: Step
    is_dated: bool
    long_years: tuple[int, ...] = ()  # those in which a table of numbered weeks has a 53rd
    start: int = 1  # the number, in a common year, of a season's first possible step

    def time_of(self, year: int, number: int) -> int:
        if self.step == "month":
            return 12 * year + number - 1
        if self.step == "day":
            return date(year, 1, 1).toordinal() + number - 1
        if self.is_dated:
            return self.time_on(date(year, 1, 4)) + number - 1
        return 52 * year + sum(other < year for other in self.long_years) + number - 1

    def time_on(self, day: date) -> int:
        if self.step == "month":
            return self.time_of(day.year, day.month)
        if self.step == "day":
            return day.toordinal()
        if self.is_dated:
            return (day.toordinal() - 1) // 7
        year, week, _ = day.isocalendar()
        return self.time_of(year, min(week, 52 + (year in self.long_years)))

    def times_on(self, days: np.ndarray) -> np.ndarray:
        distinct, places = np.unique(days.astype("datetime64[D]"), return_inverse=True)
        return np.array([self.time_on(day) for day in distinct.tolist()], int)[places]

    def times_of(self, years: np.ndarray, numbers: np.ndarray | int) -> np.ndarray:
        pairs = np.column_stack(np.broadcast_arrays(years, numbers)).astype(int)
        distinct, places = np.unique(pairs, axis=0, return_inverse=True)
        return np.array([self.time_of(*pair) for pair in distinct.tolist()], int)[places.ravel()]

    def all_numbered(self, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distinct, places = np.unique(times, return_inverse=True)
        years, numbers = np.array([self.numbered(time) for time in distinct.tolist()], int).reshape(-1, 2).T
        return years[places], numbers[places]

    def numbered(self, time: int) -> tuple[int, int]:
        """The year, and the step's number in it."""
        mean_length = {"day": 365.2425, "week": 52.1775 if self.is_dated else 52, "month": 12}[self.step]
        year = int(time / mean_length) + 2  # a year that is surely not too early
        while self.time_of(year, 1) > time:
            year -= 1
        return year, time - self.time_of(year, 1) + 1

    def first_day(self, time: int) -> date:
        year, number = self.numbered(time)
        if self.step == "month":
            return date(year, number, 1)
        if self.step == "week" and self.is_dated:
            return date.fromisocalendar(year, number, 1)
        return date(year, 1, 1) + timedelta((number - 1) * (7 if self.step == "week" else 1))

    def last_day(self, time: int) -> date:
        return self.first_day(time + 1) - timedelta(1)

    def share_by(self, day: date) -> float:
        """How much of its step has passed by the end of a day."""
        time = self.time_on(day)
        first = self.first_day(time)
        return ((day - first).days + 1) / (self.first_day(time + 1) - first).days

    def opening(self, season: int) -> int:
        return self.time_of(season, self.start + (self.step == "day" and self.start >= 60 and isleap(season)))

    def season_of(self, time: int) -> int:
        year = self.numbered(time)[0]
        return year if time >= self.opening(year) else year - 1

    def own(self, time: int) -> int | str:
        """A step as the table would write it: its number, or the date of its last day."""
        return str(self.last_day(time)) if self.is_dated else self.numbered(time)[1]

    def text(self, time: int) -> str:
        year, number = self.numbered(time)
        if self.step == "month":
            return f"{month_name[number]} {year}"
        return day_text(self.last_day(time)) if self.is_dated else f"{self.step} {number} of {year}"

    def named(self, times: np.ndarray) -> str:
        return listing(map(self.text, times.tolist()), 12)

    def absolute(self, when: int | str) -> int | None:
        """The time that a setting names, if it has its year."""
        with suppress(ValueError):
            if re.fullmatch(r"\d{4}-\d\d-\d\d", str(when)):
                return self.time_on(date.fromisoformat(str(when)))
            if period := read_period(str(when)):
                part, year, number = period
                if part == self.step:
                    return self.time_of(year, number)
                if part == "week":
                    return self.time_on(date.fromisocalendar(year, number, 7))
                return self.time_on(date(year, number, monthrange(year, number)[1]))
        return None

    def within(self, season: int, when: int | str, key: str) -> int:
        """The time in a season that a setting names, whatever year it has."""
        if (
            isinstance(when, int)
            and not (self.is_dated and self.step == "day")
            and 1 <= when <= 2 * IN_A_YEAR[self.step]
        ):
            times = [self.time_of(year, when) for year in (season, season + 1)]
        elif (found := _MONTH_AND_DAY.fullmatch(str(when))) and _is_day(*map(int, found.groups())):
            month, day = map(int, found.groups())
            times = [self.time_on(date(year, month, 1) + timedelta(day - 1)) for year in (season, season + 1)]
        elif (time := self.absolute(when)) is not None:
            times = [self.time_of(year, self.numbered(time)[1]) for year in (season, season + 1)]
        else:
            number = "" if self.is_dated and self.step == "day" else f"a {self.step}'s number, or "
            raise InputError(f'{key} = {when!r}: it must be {number}a month and day such as "09-01".')
        return times[times[0] < self.opening(season)]

    def day_named(self, time: int, when: int | str) -> date:
        """The day within a step that a setting names, or the step's last day if it names the whole step."""
        first, last = self.first_day(time), self.last_day(time)
        found = _MONTH_AND_DAY.fullmatch(str(when))
        wanted = tuple(map(int, found.groups())) if found else None
        days = (first + timedelta(count) for count in range((last - first).days))
        return next((day for day in days if (day.month, day.day) == wanted), last)

    def times(self, table: Table) -> np.ndarray:
        """Of each row."""
        if "date" in table:
            return self.times_on(table["date"])
        column = numbered_by(table)
        own = replace(self, step=column, is_dated=False)
        times = own.times_of(table["year"], table[column])
        if column == self.step and not self.is_dated:
            return times
        distinct, places = np.unique(times, return_inverse=True)
        to_middle = timedelta({"day": 0, "week": 3, "month": 14}[column])
        return np.array([self.time_on(own.first_day(time) + to_middle) for time in distinct.tolist()])[places]


DAYS, ISO_WEEKS = Calendar("day", is_dated=True), Calendar("week", is_dated=True)


def _is_day(month: int, day: int) -> bool:
    with suppress(ValueError):
        return bool(date(2000, month, day))
    return False


def numbered_by(table: Table) -> Step:
    columns = [name for name in _NUMBERED if name in table]
    if "year" not in table or not columns:
        raise InputError(
            f"{table.source} needs a column 'date', or a column 'year' with one of 'month', 'week' and 'day'."
        )
    if "day" in columns and "month" in columns:
        raise InputError(f"{table.source} has both months and days. Give a column of dates in their place.")
    return columns[0]


def own_step(table: Table) -> Step | None:
    """The spacing of a table's rows, unless it is unclear."""
    if "date" not in table:
        return numbered_by(table)
    gaps = np.diff(np.unique(DAYS.times_on(table["date"])))
    if not len(gaps) or gaps.min() == 1:
        return "day"
    if gaps.min() >= 28 and np.median(gaps) <= 31:
        return "month"
    return "week" if np.median(gaps) == 7 and np.mean(gaps % 7 == 0) > 0.9 else None


def calendar_for(table: Table, step: Step | None) -> Calendar:
    """In the step that was asked for, or else in the table's own."""
    own = own_step(table)
    if (step := step or own) is None:
        raise InputError(
            f"{table.source}: the dates are not days, weeks or months apart, so the step is unclear. "
            'Set options.step = "day", "week" or "month".'
        )
    if own and step != own and own != "day":
        raise InputError(f'options.step = "{step}" needs days, and {table.source} has {own}s.')
    is_dated = "date" in table or step != own
    has_weeks = step == "week" and not is_dated
    return Calendar(step, is_dated, long_years(table) if has_weeks else ())


def long_years(table: Table) -> tuple[int, ...]:
    """Offices differ on which years have a week 53, so only a row can show one."""
    if "year" not in table or "week" not in table:
        return ()
    return tuple(np.unique(table["year"][table["week"] == IN_A_YEAR["week"] + 1]).tolist())


def mark_daily(tables: Mapping[str, Table], options: object) -> Mapping[str, Table]:
    """Mark a season's table whose rows are single days, so that its last week or month can count in part.

    The mark is made on reading. A stored fit without it therefore keeps the steps that it was fitted to.
    """
    table = tables["season"]
    days = [table[name] for name in TIMES if name in table and (name == "day" or table[name].dtype.kind == "M")]
    if not days or getattr(options, "step", "week") in (None, "day"):
        return tables
    numbers = DAYS.times_on(days[0]) if days[0].dtype.kind == "M" else days[0]
    gaps = np.diff(np.unique(numbers))
    if not len(gaps) or np.median(gaps) >= DAYS_IN_A_WEEK:
        return tables
    return {**tables, "season": replace(table, frame=table.frame.assign(**{_DAILY: True}))}


def covered_to(table: Table) -> date | None:
    """The last day that a table of whole steps says it covers."""
    if LAST_DAY.name not in table or (days := table.frame[LAST_DAY.name].dropna()).empty:
        return None
    return days.max().date()


def is_daily(table: Table) -> bool:
    return _DAILY in table


def day_text(day: date) -> str:
    return f"{day.day} {month_name[day.month]} {day.year}"
