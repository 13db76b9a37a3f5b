"""Seasons that cross New Year, and dates that are kept in three columns."""

from dataclasses import replace

import numpy as np

from illexbayes.tables.parsing.dates import DAY, FIRST_SHORT_YEAR
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.scanning import checks
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.schema import Schema, Source
from illexbayes.tables.timing.order import check_order, restart
from illexbayes.tables.timing.parts import date_column, is_time, part_named, times_of
from illexbayes.tables.timing.periods import IN_A_YEAR, count_on


def settle_time(
    settled: list[Settled], keep: np.ndarray, schema: Schema, source: Source, findings: ReadingLog
) -> list[Settled]:
    """The columns with their time in order and under the declared names."""
    named = {one.name: one for one in settled if one.wanted.label is None and is_time(one.wanted.column)}
    if not keep.any() or not times_of(schema):
        return settled
    series = [one.scan.values for one in settled if one.wanted.column.kind == "text"]
    if "month" in named and "day" in named and not named["day"].dated and date_column(schema):
        settled = _from_parts(settled, named, series, keep, schema, source, findings)
    else:
        for name in ("month", "week", "day", "time"):
            if name in named and not named[name].dated and "date" not in named:
                _cross_new_year(named[name], named.get("year"), series, keep, source, findings)
    check_order([one for one in settled if is_time(one.wanted.column)], series, keep, findings)
    declared = {column.name for column in schema.columns}
    return [one for one in settled if one.name in declared]


def _cross_new_year(
    one: Settled, year: Settled | None, series: list[np.ndarray], keep: np.ndarray, source: Source, findings: ReadingLog
) -> None:
    """Where a year's rows run on into the next, move those rows to the next year, or count on from its end."""
    part = one.name if one.name in IN_A_YEAR else one.wanted.unit or part_named(one.title)
    counts_on = one.wanted.column.runs_on or one.wanted.column.kind == "time"
    if part not in IN_A_YEAR or (year.wanted.is_calendar_year if year else not counts_on):
        return
    rows = np.flatnonzero(keep & one.valued)
    numbers, length = one.scan.values[rows], IN_A_YEAR[part]
    if not len(rows) or numbers.max() > length + 1:
        return
    groups = [values[rows] for values in (*series, *([year.scan.values] if year else []))]
    start = source.year_starts or restart(numbers, groups, length)
    is_fishing_year = year is not None and year.wanted.is_fishing_year
    key = f"year_starts = N, the {part} in which the year of these rows begins"
    if start is None:
        at_both_ends = numbers.min() <= length / 12 and numbers.max() > 11 * length / 12
        if year and is_fishing_year and (at_both_ends or not counts_on):
            findings.refuse(
                f"'{year.title}' holds fishing years, and the order of the rows does not show which {part}s of "
                f"'{one.title}' come after New Year. Set {key}."
            )
        return
    if start > length + 1:
        findings.refuse(f"year_starts = {start} is not a {part} of the year, as '{one.title}' is.")
        return
    later = numbers < start
    if not later.any():
        return
    told = f"{part}s up to {numbers[later].max():g} in '{one.title}'"
    if source.year_starts or is_fishing_year:
        findings.notes.append(f"The {told} come after New Year.")
    else:
        first = numbers[~later].min()
        findings.warn(
            "order",
            f"the {told} stand below later ones, so they are taken to come after New Year. If so, set "
            f"year_starts = {first:g}; if the rows are merely out of order, set year_starts = 1.",
        )
    years = year.scan.values[rows] if year else np.ones(len(rows))
    if year and not counts_on:
        year.scan.values[rows] += later
        return
    for season in np.unique(years[later]):
        own = years == season
        counted = count_on(np.r_[1, numbers[own]], season + np.r_[0, later[own]], part)
        one.scan.values[rows[own]] = counted[1:]


def _from_parts(
    settled: list[Settled],
    named: dict[str, Settled],
    series: list[np.ndarray],
    keep: np.ndarray,
    schema: Schema,
    source: Source,
    findings: ReadingLog,
) -> list[Settled]:
    year, month, day = named.get("year"), named["month"], named["day"]
    times = times_of(schema)
    others = [one for one in settled if one is not month and one is not day]
    counter = times.get("day", times.get("time"))
    if counter and _is_a_count(month, day, year, keep, is_lenient=(counter.name, counter.kind) == ("day", "time")):
        day = replace(day, wanted=replace(day.wanted, column=counter))
        _cross_new_year(day, year, series, keep, source, findings)
        return [*others, day]
    if year is None:
        findings.refuse(f"'{month.title}' and '{day.title}' need a year to make a date. Add a column 'year'.")
        return settled
    seasons = year.scan.values.copy()
    is_seasonal = any(column.runs_on for column in times.values())
    plain = replace(month, wanted=replace(month.wanted, column=replace(month.wanted.column, runs_on=False)))
    _cross_new_year(plain, year, series, keep, source, findings)
    is_moved = bool((year.scan.values > seasons).any())
    date = _dates(year, month, day, keep, schema, findings)
    if is_seasonal and (is_moved or year.wanted.is_fishing_year):
        year.scan.values[:] = seasons
    elif is_seasonal:  # A calendar year would be taken for the name of a season.
        others = [one for one in others if one is not year]
    return [*others, date]


def _is_a_count(month: Settled, day: Settled, year: Settled | None, keep: np.ndarray, is_lenient: bool) -> bool:
    """Whether the days are those of the year or of the season, which need no month.

    A column that takes any count of days also keeps those of a single month, as a spec may refer to them by number.
    """
    days = day.scan.values[keep]
    months = month.scan.values[keep] + (12 * year.scan.values[keep] if year else 0)
    if np.mean(days > 31) > 0.1:
        return True
    order = np.lexsort([days, months])
    steps = np.diff(days[order])[np.diff(months[order]) > 0]
    return is_lenient and steps.tolist() in ([], [1])


def _dates(
    year: Settled, month: Settled, day: Settled, keep: np.ndarray, schema: Schema, findings: ReadingLog
) -> Settled:
    known = keep & month.valued & day.valued
    years, months, days = (np.where(known, np.minimum(x.scan.values, 9999), 1).astype(int) for x in (year, month, day))
    if (years[known] < 100).any():
        findings.notes.append(f"In '{year.title}', two-digit years are read as the century from {FIRST_SHORT_YEAR}.")
        years = np.where(years < 100, FIRST_SHORT_YEAR + (years - FIRST_SHORT_YEAR) % 100, years)
    firsts = (12 * (years - 1970) + months - 1).astype("datetime64[M]")
    dates = firsts.astype("datetime64[D]") + (days - 1)
    no_month = (months < 1) | (months > 12)
    no_day = (dates.astype("datetime64[M]") != firsts) & ~no_month
    findings.refuse_cells(month.title, month.scan, no_month, "a month lies between 1 and 12. Correct it.")
    findings.refuse_cells(day.title, day.scan, no_day, "that month has no such day. Correct it.")
    keep &= ~(no_month | no_day)
    scan = replace(day.scan, values=np.where(known & keep, dates.astype(float) * DAY, np.nan))
    wanted = replace(day.wanted, column=date_column(schema) or day.wanted.column, unit="")
    checks.check_dates(wanted, scan, findings)
    parts = (year, month, day)
    heading = " + ".join(dict.fromkeys(one.title for one in parts))
    return Settled(wanted, scan, dated=True, heading=heading, also=tuple(one.wanted.position for one in parts))
