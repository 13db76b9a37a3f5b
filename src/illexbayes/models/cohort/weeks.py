"""Where the cohort model's rows lie in time: their seasons, weeks and steps."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Data, Inputs
from illexbayes.modelling.calendar import DAYS_IN_A_WEEK, ISO_WEEKS, Calendar, is_daily, long_years
from illexbayes.modelling.preparing import past_the_table, repeated
from illexbayes.models.cohort.inputs import Advice, Options
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_SEASONS = 100
NO_VALUES, NO_PLACES = partial(np.empty, 0), partial(np.empty, 0, int)


@dataclass(frozen=True)
class WeeklyRows:
    """A table whose rows each have a season and a week."""

    table: Table
    year: np.ndarray
    week: np.ndarray

    def where(self, keep: np.ndarray) -> "WeeklyRows":
        return WeeklyRows(replace(self.table, frame=self.table.frame[keep]), self.year[keep], self.week[keep])

    @property
    def when(self) -> str:
        return "week" if "week" in self.table else "date"


@dataclass(frozen=True)
class Places:
    """Where some observations lie."""

    year: np.ndarray
    week: np.ndarray
    cell: np.ndarray
    at: np.ndarray
    time: np.ndarray


@dataclass(frozen=True)
class WeekGrid:
    years: np.ndarray
    edges: tuple[int, ...]
    is_dated: bool

    @property
    def axis(self) -> str:
        return "year" if len(self.years) > 1 else "week"

    def place(self, years: ArrayLike, weeks: ArrayLike) -> Places:
        year, week = np.searchsorted(self.years, np.asarray(years)), np.asarray(weeks, int)
        step = np.searchsorted(self.edges, week, side="right") - 1
        through = (week - self.edges[0]) / (self.edges[-1] - self.edges[0])
        return Places(
            year=year,
            week=week.astype(float),
            cell=year * (len(self.edges) - 1) + step,
            at=year if self.axis == "year" else step,
            time=self.years[year] + 0.85 * through if self.axis == "year" else week.astype(float),
        )


def rows_of(inputs: Inputs[Options, Advice], labels: Data) -> tuple[dict[str, WeeklyRows], bool]:
    """Seasons and weeks, and whether the seasons go by their years.

    A date early in January belongs to a season that runs past week 52.
    """
    options, rows = inputs.options, {}
    for name, table in inputs.tables.items():
        if name == "temperature":
            continue
        year = table["year"] if "year" in table else np.zeros(len(table), int)
        if "week" in table:
            year, week = _past_new_year(inputs, table, year)
        else:
            times = ISO_WEEKS.times_on(table["date"])
            if "year" not in table:
                year, week = ISO_WEEKS.all_numbered(times)
                year = year - ((week < options.start_week) & (week + 52 < options.end_week))
            week = times - ISO_WEEKS.times_of(year, 0)
            labels.notes.append(f"The dates of '{name}' are put into ISO weeks.")
        rows[name] = WeeklyRows(table, year, week)
    years = np.unique(np.concatenate([item.year[item.year != 0] for item in rows.values()]))
    is_dated = len(years) > 1 or "year" in rows["season"].table
    refuse(
        f"{item.table.source} needs a 'year' column, as the data cover the seasons {listing(years)}."
        for item in rows.values()
        if len(years) > 1 and "year" not in item.table and "date" not in item.table
    )
    if len(years) == 1:
        rows = {name: replace(item, year=np.full(len(item.year), years[0])) for name, item in rows.items()}
    if (season := rows["season"]).when == "week":
        keys = [season.year, season.week] if is_dated else [season.week]
        refuse(repeated(season.table, keys, "week", "Add the rows up, or give dates, which are summed to weeks."))
    return rows, is_dated


def _past_new_year(inputs: Inputs[Options, Advice], table: Table, year: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Seasons and weeks, where the first weeks of a calendar year end the season of the year before."""
    week, options, season = table["week"].astype(int), inputs.options, inputs.tables["season"]
    if "year" not in table:
        return year, week
    seasons = season["year"] if "year" in season else year
    is_late = (week >= 1) & (week < options.start_week) & (week + 52 < options.end_week) & np.isin(year - 1, seasons)
    if table is season:  # Empty weeks before a season opens are no part of the last one.
        is_late &= (table["catch"] > 0) | (table["effort"] > 0)
    calendar = Calendar("week", is_dated=False, long_years=long_years(season))
    return year - is_late, calendar.times_of(year, week) - calendar.times_of(year - is_late, 0)


def on_grid(
    inputs: Inputs[Options, Advice], rows: dict[str, WeeklyRows], is_dated: bool, labels: Data
) -> tuple[dict[str, WeeklyRows], WeekGrid, int, int | None]:
    """The rows that count, their grid, the advised year, and a running season's last whole week."""
    edges = _edges(rows["season"], inputs.options, labels)
    advised_year = _advised_year(rows, inputs.advice.year, is_dated)
    as_of_week = _last_whole_week(inputs.advice.as_of_week, edges)
    if as_of_week is not None:
        _check_as_of(rows["season"], advised_year, as_of_week, edges, labels)
        rows = _known_by_then(rows, advised_year, as_of_week, labels)
    rows = _within_season(rows, edges, labels)
    years = np.unique(np.concatenate([item.year for item in rows.values()]))
    if len(years) > MOST_SEASONS:
        raise InputError(f"There are {len(years)} seasons; the limit is {MOST_SEASONS}.")
    if is_dated:
        labels.coords["year"], labels.pinned["year"] = years, int(advised_year)
    labels.coords["week"] = np.array(edges[:-1])
    return rows, WeekGrid(years, edges, is_dated), advised_year, as_of_week


def days_to_come(season: WeeklyRows, year: int, as_of_week: int | None, edges: tuple[int, ...]) -> int:
    """Of the step that ends with ``as_of_week``, where a logbook stops within that step."""
    if as_of_week is None or not is_daily(season.table) or season.when != "date" or season.year.max() != year:
        return 0
    end = ISO_WEEKS.last_day(ISO_WEEKS.time_of(year, as_of_week))
    days = (end - season.table["date"].max().astype("datetime64[D]").item()).days
    return days if 0 < days < DAYS_IN_A_WEEK * (edges[1] - edges[0]) else 0


def _edges(season: WeeklyRows, options: Options, labels: Data) -> tuple[int, ...]:
    weeks = np.unique(season.week)
    is_fortnightly = len(weeks) > 1 and np.gcd.reduce(np.diff(weeks)) % 2 == 0
    step, start = options.step_weeks or 1 + int(is_fortnightly), options.start_week
    if options.end_week < start + 4:
        raise InputError("options.end_week must be at least four weeks after start_week.")
    if season.when == "week" or not options.step_weeks:
        remedy = (
            f"steps of two weeks from week {start} do not start here. Move options.start_week by one, or set "
            "options.step_weeks = 1 if each row is one week."
        )
        refuse(season.table.faults((season.week - start) % step != 0, season.when, remedy))
    edges = tuple(range(start, options.end_week + step, step))
    labels.notes.append(f"Steps of {step} week{'s' if step > 1 else ''}, from week {start} to week {edges[-1]}.")
    return edges


def _advised_year(rows: dict[str, WeeklyRows], asked: int | None, is_dated: bool) -> int:
    if asked is None:
        return max(item.year.max(initial=0) for item in rows.values())
    if asked != rows["season"].year[0] and not is_dated:
        raise InputError("advice.year needs a 'year' column in the season's table.")
    last = rows["season"].year.max()
    if asked < last and not any(asked in item.year for item in rows.values()):
        raise InputError(f"advice.year = {asked} has no data, and is before the last season, {last}.")
    return asked


def _last_whole_week(asked: int | None, edges: tuple[int, ...]) -> int | None:
    """Only whole steps have ended, and a row of the season covers its whole step."""
    if asked is None:
        return None
    week = asked - (asked + 1 - edges[0]) % (edges[1] - edges[0])
    if not week < edges[-2]:
        raise InputError(f"advice.as_of_week = {week} leaves none of the season, which ends at week {edges[-1]}.")
    return week


def _check_as_of(season: WeeklyRows, year: int, week: int, edges: tuple[int, ...], labels: Data) -> None:
    """A season with no rows is taken as not yet open, until the week in which the others had opened."""
    own, step = season.week[season.year == year], edges[1] - edges[0]
    if week >= (own.max() + step if len(own) else season.week.min() + step - 1):
        latest = np.lexsort((season.week, season.year))[-1]
        last = f"week {season.week[latest]}" + (f" of {season.year[latest]}" if season.year[latest] else "")
        if len(own):
            last = f"week {own.max()}"
        labels.cautions.append(past_the_table(season.table, last, f"advice.as_of_week = {week}"))


def _known_by_then(rows: dict[str, WeeklyRows], year: int, week: int, labels: Data) -> dict[str, WeeklyRows]:
    known = {
        name: item.where((item.year < year) | ((item.year == year) & (item.week <= week)))
        for name, item in rows.items()
    }
    ignored = sum(len(rows[name].year) - len(known[name].year) for name in rows)
    labels.notes.append(f"As of week {week}: {ignored} later rows are ignored.")
    return known


def _within_season(rows: dict[str, WeeklyRows], edges: tuple[int, ...], labels: Data) -> dict[str, WeeklyRows]:
    remedy = f"that is outside weeks {edges[0]} to {edges[-1] - 1}. Set options.start_week and end_week."
    problems, inside = [], {}
    for name, item in rows.items():
        outside = (item.week < edges[0]) | (item.week >= edges[-1])
        matters = (item.table["catch"] > 0) | (item.table["effort"] > 0) if name == "season" else True
        problems += item.table.faults(outside & matters, item.when, remedy)
        if (~outside).any():
            inside[name] = item.where(~outside)
        if outside.any():
            labels.notes.append(f"Outside the season, and unfished: {item.table.rows(outside)}.")
    refuse(
        problems
        or (["The season's table has no row by then, or none within the season."] if "season" not in inside else [])
    )
    return inside
