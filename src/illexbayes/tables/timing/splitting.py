"""Cells that say more than a number, such as 2019/20, Jan and 2019-W22, made into plain numbers."""

import re
from dataclasses import replace

import numpy as np

from illexbayes.tables.parsing.cells import BAD, DATE, PLAIN, Scan
from illexbayes.tables.parsing.dates import fishing_year, written_year
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.headings import key
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.schema import Schema, Source, is_yearly_catch
from illexbayes.tables.timing.parts import is_time, part_named, times_of
from illexbayes.tables.timing.periods import Periods, count_on, read_periods, unpack
from illexbayes.tables.timing.within_year import decimal_years, from_numbers

Scanned = list[tuple[Field, Scan]]


def split_periods(scanned: Scanned, schema: Schema, source: Source, findings: ReadingLog) -> Scanned:
    """The same columns, with a month or week under its own name and its year in a column beside it."""
    if is_yearly_catch(schema):
        scanned = [_with_parts_of_years(wanted, scan, source, findings) for wanted, scan in scanned]
    scanned = [_with_starting_years(wanted, scan, findings) for wanted, scan in scanned]
    for place, (wanted, scan) in enumerate(list(scanned)):
        is_period = is_time(wanted.column) and wanted.column.name not in ("year", "day")
        if is_period and (periods := _periods(wanted, scan, findings)):
            _split(scanned, place, periods, schema, findings)
    return scanned


def _with_parts_of_years(wanted: Field, scan: Scan, source: Source, findings: ReadingLog) -> tuple[Field, Scan]:
    """Quarters, months and dates as years with a fraction. The fraction stays until the rows are added up."""
    if wanted.column.kind != "year":
        return wanted, scan
    texts = scan.unread()[2]
    if any(np.isnan(written_year(text)) for text in texts):  # 2011-12 is a month only beside other months
        years = dict(zip(texts, decimal_years(texts), strict=True))
        finer = scan.reread(lambda text: years[text])
    else:
        unpacked = from_numbers(scan.values[scan.shapes > BAD])
        finer = (scan.shapes > BAD) & (unpacked is not None)
        scan.values[finer] = unpacked
    known = scan.values[scan.shapes > BAD]
    are_parts = finer.any() or len(np.unique(np.floor(known))) <= len(np.unique(known)) / 2
    if source.sum:
        return replace(wanted, column=replace(wanted.column, keeps_time=True)), scan
    if are_parts and len(known):
        remedy = (
            "this column holds dates, months or quarters, and the table takes one row for each year. "
            f"To add up the rows of each year, write: {findings.line(sum=True)}"
        )
        findings.refuse_first(wanted.heading, scan, finer | (scan.values % 1 > 0), remedy)
        scan.values[:] = np.nan  # so that the years are not refused again as repeated
    return wanted, scan


def _with_starting_years(wanted: Field, scan: Scan, findings: ReadingLog) -> tuple[Field, Scan]:
    if wanted.column.kind != "year":
        return wanted, scan
    has_fishing_years = any(np.isfinite(fishing_year(text)) for text in scan.unread()[2])
    scan.reread(written_year)
    if has_fishing_years:
        findings.notes.append(f"In '{wanted.heading}', a fishing year counts as the year in which it starts.")
        return replace(wanted, is_fishing_year=True), scan
    return wanted, scan


def _periods(wanted: Field, scan: Scan, findings: ReadingLog) -> Periods | None:
    """Each row's period, if the column holds periods in any form but their plain numbers."""
    if (scan.shapes >= DATE).any():
        return None
    takes_dates = wanted.column.kind in ("date", "time")
    stated = wanted.column.name if wanted.column.name in ("month", "week") else part_named(wanted.heading)
    parts = (stated,) if stated in ("month", "week") else ("month", "week")
    years, numbers = np.full(len(scan.values), np.nan), scan.values.copy()
    positions, codes, texts = scan.unread()
    known = np.flatnonzero(scan.shapes > BAD)
    if takes_dates and any(re.fullmatch(r"\d+\D\d+\D\d+", text) for text in texts):
        return None  # dates that do not exist
    if len(positions) and (found := read_periods(texts, parts)).count:
        years[positions], numbers[positions] = found.years[codes], found.numbers[codes]
    # Under a heading of dates, six digits may as well be a year, a month and a day.
    elif "date" not in key(wanted.heading) and (packed := unpack(scan.values[known], parts)):
        if wanted.column.kind == "time" and np.ptp(packed.years) == 0:
            return None  # Within one year they count the steps as they are.
        found, years[known], numbers[known] = packed, packed.years, packed.numbers
    else:
        return None
    periods = replace(found, years=years, numbers=numbers)
    if len(parts) > 1 and _could_be_weeks(periods) and "date" not in key(wanted.heading):
        remedy = f'these may be months or weeks. Head the column "month" or "week", in place of "{wanted.heading}".'
        findings.refuse_first(wanted.heading, scan, np.isfinite(numbers), remedy)
    return periods


def _could_be_weeks(periods: Periods) -> bool:
    """Bare numbers up to 12 are surely months only if they run from 12 on to the next year's 1."""
    months = 12 * periods.years + periods.numbers
    crosses = np.isin(months[periods.numbers == 12] + 1, months).any()
    return periods.part == "month" and not periods.is_named and not crosses and len(np.unique(periods.years)) > 1


def _split(scanned: Scanned, place: int, periods: Periods, schema: Schema, findings: ReadingLog) -> None:
    (wanted, scan), times = scanned[place], times_of(schema)
    read, dated = np.isfinite(periods.numbers), np.isfinite(periods.years)
    is_own = wanted.column.name == periods.part
    if not is_own and periods.part not in times and wanted.column.kind != "time":
        remedy = f"that is a whole {periods.part}, and this table needs the day. Write it like 1990-01-31."
        findings.refuse_cells(wanted.heading, scan, read, remedy)
        scan.values[read], scan.shapes[read] = 0, DATE  # so that they are not refused twice
        return
    if dated.any():
        findings.refuse_cells(wanted.heading, scan, read & ~dated, "the other rows give their year too. Add it.")
    scan.values[read], scan.shapes[read] = periods.numbers[read], PLAIN
    findings.notes.append(f"'{wanted.heading}' is read as {periods.part}s{' and their years' * bool(dated.any())}.")
    if not is_own:
        column = times.get(periods.part, wanted.column)
        wanted = replace(
            wanted, column=replace(column, required=True), unit="" if periods.part in times else periods.part
        )
        scanned[place] = wanted, scan
    if dated.any():
        _give_years(scanned, wanted, scan, periods, schema)


def _give_years(scanned: Scanned, wanted: Field, scan: Scan, periods: Periods, schema: Schema) -> None:
    times, dated = times_of(schema), np.isfinite(periods.years)
    years = np.where(np.isnan(scan.values) | dated, periods.years, np.nanmin(periods.years))
    place = next((place for place, (other, _) in enumerate(scanned) if other.column.name == "year"), None)
    if "year" not in times and wanted.column.kind == "time":
        scan.values[dated] = count_on(scan.values[dated], years[dated], periods.part)
        return
    if place is not None and wanted.column.runs_on:  # The year column names the season, and stays.
        seasons = scanned[place][1].values
        for season in np.unique(seasons[dated & (seasons == years - 1)]):
            rows = dated & (seasons == season)
            scan.values[rows] = count_on(np.r_[1, scan.values[rows]], np.r_[season, years[rows]], periods.part)[1:]
        return
    column = times.get("year") or replace(wanted.column, name="year", kind="year")
    # A row whose period is at fault has been refused for that, and needs no second message for its year.
    shapes = np.full(len(years), PLAIN, np.uint8)
    year = Field(column, wanted.position, wanted.heading, is_calendar_year=True), Scan(years, shapes)
    if place is None:
        scanned.append(year)
    else:
        scanned[place] = year
