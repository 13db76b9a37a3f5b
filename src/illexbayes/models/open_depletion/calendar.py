"""Days, weeks or months counted through the years, and the seasons that they fall in."""

import re
from calendar import isleap, month_name, monthrange
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.models.open_depletion.inputs import Options, Step
from illexbayes.tables.table import Table
from illexbayes.tables.timing.periods import IN_A_YEAR, read_period, start_after_pause
from illexbayes.wording import listing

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

    def numbered(self, time: int) -> tuple[int, int]:
        """The year, and the step's number in it."""
        year = int(time / {"day": 365.2425, "week": 52.1775 if self.is_dated else 52, "month": 12}[self.step]) + 2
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

    def opening(self, season: int) -> int:
        return self.time_of(season, self.start + (self.step == "day" and self.start >= 60 and isleap(season)))

    def season_of(self, time: int) -> int:
        year = self.numbered(time)[0]
        return year if time >= self.opening(year) else year - 1

    def own(self, time: int) -> int | str:
        """A step as the table would write it: its number, or the date of its last day."""
        return str(self.first_day(time + 1) - timedelta(1)) if self.is_dated else self.numbered(time)[1]

    def text(self, time: int) -> str:
        (year, number), last = self.numbered(time), self.first_day(time + 1) - timedelta(1)
        if self.step == "month":
            return f"{month_name[number]} {year}"
        return (
            f"{last.day} {month_name[last.month]} {last.year}" if self.is_dated else f"{self.step} {number} of {year}"
        )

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
        elif (found := re.fullmatch(r"(?:\d{4}-)?(\d\d?)-(\d\d?)", str(when))) and _is_day(*map(int, found.groups())):
            month, day = map(int, found.groups())
            times = [self.time_on(date(year, month, 1) + timedelta(day - 1)) for year in (season, season + 1)]
        elif (time := self.absolute(when)) is not None:
            times = [self.time_of(year, self.numbered(time)[1]) for year in (season, season + 1)]
        else:
            number = "" if self.is_dated and self.step == "day" else f"a {self.step}'s number, or "
            raise InputError(f'{key} = {when!r}: it must be {number}a month and day such as "09-01".')
        return times[times[0] < self.opening(season)]

    def times(self, table: Table) -> np.ndarray:
        """Of each row."""
        if (days := _dates(table)) is not None:
            distinct, places = np.unique(days, return_inverse=True)
            return np.array([self.time_on(day) for day in distinct.tolist()])[places]
        column = _numbered_by(table)
        pairs, places = np.unique(
            np.column_stack([table["year"], table[column]]).astype(int), axis=0, return_inverse=True
        )
        own = replace(self, step=column, is_dated=False)
        found = [own.time_of(*pair) for pair in pairs.tolist()]
        if column != self.step or self.is_dated:
            middle = timedelta({"day": 0, "week": 3, "month": 14}[column])
            found = [self.time_on(own.first_day(time) + middle) for time in found]
        return np.array(found)[places.ravel()]


def _is_day(month: int, day: int) -> bool:
    with suppress(ValueError):
        return bool(date(2000, month, day))
    return False


def _dates(table: Table) -> np.ndarray | None:
    return table["date"].astype("datetime64[D]") if "date" in table else None


def _numbered_by(table: Table) -> Step:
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
    if (days := _dates(table)) is None:
        return _numbered_by(table)
    gaps = np.diff(np.unique(days)).astype(int)
    if not len(gaps) or gaps.min() == 1:
        return "day"
    if gaps.min() >= 28 and np.median(gaps) <= 31:
        return "month"
    return "week" if np.median(gaps) == 7 and np.mean(gaps % 7 == 0) > 0.9 else None


def calendar_of(table: Table, options: Options) -> Calendar:
    own = own_step(table)
    if (step := options.step or own) is None:
        raise InputError(
            f"{table.source}: the dates are not days, weeks or months apart, so the step, which M is per, is unclear. "
            'Set options.step = "day", "week" or "month".'
        )
    if own and step != own and own != "day":
        raise InputError(f'options.step = "{step}" needs days, and {table.source} has {own}s.')
    is_dated = "date" in table or step != own
    long_years = np.unique(table["year"][table["week"] == 53]).tolist() if step == "week" and not is_dated else []
    calendar = Calendar(step, is_dated, tuple(long_years))
    times = calendar.times(table)
    if options.season_start is not None:
        start = calendar.within(2001, options.season_start, "options.season_start")
        calendar = replace(calendar, start=calendar.numbered(start)[1])
    if _names_seasons(table):
        return _by_labels(calendar, table, times, options)
    if options.season_start is None:
        _refuse_crossing(calendar, table, times)
    return calendar


def _names_seasons(table: Table) -> bool:
    """Whether the year column is the season's, and not the calendar's."""
    if "year" not in table:
        return False
    if (days := _dates(table)) is None:
        column = _numbered_by(table)
        return bool(table[column].max() > IN_A_YEAR[column] + (column != "month"))
    # A week's year may differ from that of its date, by a few days.
    near = [(days + shift).astype("datetime64[Y]").astype(int) + 1970 for shift in (-6, 6)]
    return bool(((table["year"] < near[0]) | (table["year"] > near[1])).any())


def _by_labels(calendar: Calendar, table: Table, times: np.ndarray, options: Options) -> Calendar:
    """The year column names the season, whose steps run on past New Year."""
    years = np.unique(table["year"]).tolist()
    spans = [(int(times[table["year"] == year].min()), int(times[table["year"] == year].max())) for year in years]
    if options.season_start is None:
        earliest = min(first - calendar.time_of(year, 1) for year, (first, _) in zip(years, spans, strict=True))
        leap_day = calendar.step == "day" and earliest != 0
        calendar = replace(calendar, start=(earliest - leap_day) % IN_A_YEAR[calendar.step] + 1)
    refuse(
        f"{table.source}: the seasons {year} and {following} overlap. The first runs to {calendar.text(last)}, and the "
        f"second starts with {calendar.text(first)}. A row can be of one season only: correct the years."
        for year, following, (_, last), (first, _) in zip(years, years[1:], spans, spans[1:], strict=False)
        if last >= first
    )
    refuse(
        f"{table.source}: the season {year} runs from {calendar.text(first)} to {calendar.text(last)}, and so overlaps "
        "the time of year at which the next one starts. Correct its rows, or options.season_start."
        for year, (first, last) in zip(years, spans, strict=True)
        if calendar.season_of(first) != calendar.season_of(last)
    )
    return calendar


def _refuse_crossing(calendar: Calendar, table: Table, times: np.ndarray) -> None:
    """Fishing that pauses in mid-year and not at New Year would be cut into halves of two seasons."""
    numbers = np.array([calendar.numbered(time)[1] for time in np.unique(times).tolist()])
    if after := start_after_pause(numbers, calendar.step):
        day = calendar.first_day(calendar.time_of(2001, after))
        example = f'"{day:%m-%d}"' if calendar.is_dated else after
        raise InputError(
            f"{table.source}: the seasons seem to cross New Year, as the longest pause in fishing is within the year. "
            f"Say where a season starts, as in options.season_start = {example}."
        )


def named(calendar: Calendar, times: np.ndarray) -> str:
    return listing(map(calendar.text, times.tolist()), 12)
