"""A column's values against what its declaration allows."""

import re
from functools import partial

import numpy as np

from illexbayes.tables import limits, units
from illexbayes.tables.parsing.cells import BAD, DATE, MISSING, PLUS, Scan
from illexbayes.tables.parsing.dates import DAY, parse_day
from illexbayes.tables.parsing.findings import CODES, ReadingLog
from illexbayes.tables.planning.headings import is_fraction
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.table import shown

_YEAR_SECONDS = 365.25 * DAY
_LARGEST = 1e100  # squares and products of larger numbers overflow
MOST_CODES = 3  # more kinds of text than these in a column of numbers are not codes for no value
_EXAMPLES = {
    "year": "2019 or 2019/20",
    "month": "1, Jan or 2019-01",
    "week": "22 or 2019-W22",
    "time": "3, 2019-01, 2019-W22 or 2019-01-31",
    "age": "3, or 15+ for the oldest",
    "length": "11, or 10-12 for a class",
}


def refuse_unreadable(wanted: Field, scan: Scan, dated: bool, is_key: bool, findings: ReadingLog) -> None:
    unread = scan.shapes == BAD
    if wanted.column.kind != "age" and not dated:
        unread |= scan.shapes == PLUS
    if not unread.any():
        return
    first = scan.quote(int(unread.argmax()))
    is_mostly_unread = 2 * unread.sum() > (scan.shapes > MISSING).sum()
    if not dated and is_mostly_unread and parse_day(first.split(" ")[0])[1] >= DATE:
        remedy = (
            f"this column holds dates, and '{wanted.column.name}' takes numbers. If the table takes dates instead, "
            f'say columns = {{ date = "{wanted.heading}" }}.'
        )
        findings.refuse_first(wanted.heading, scan, unread, remedy)
    elif dated and _is_year_day_month(scan):
        remedy = "the column seems to be year-day-month. Write all its dates as year-month-day, not only this one."
        findings.refuse_first(wanted.heading, scan, unread, remedy)
    else:
        could_be_code = not is_key and len(scan.unread()[2]) <= MOST_CODES
        remedy_for = partial(_remedy, wanted=wanted, dated=dated, could_be_code=could_be_code)
        findings.refuse_cells(wanted.heading, scan, unread, remedy_for)
    if wanted.column.kind != "text":
        scan.values[unread] = np.nan


def _is_year_day_month(scan: Scan) -> bool:
    """Every bad date is good with its day and month exchanged, and no good date rules that out."""
    parts = [re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text) for text in scan.unread()[2]]
    days = (scan.values[scan.shapes >= DATE] // DAY).astype(np.int64).astype("datetime64[D]")
    could_swap = ((days - days.astype("datetime64[M]")).astype(int) < 12).all()
    return bool(parts and could_swap) and all(x and parse_day(f"{x[1]}-{x[3]}-{x[2]}")[1] == DATE for x in parts)


def _remedy(text: str, wanted: Field, dated: bool, could_be_code: bool) -> str:
    column = wanted.column
    if text.startswith("="):
        return (
            "a formula that was never calculated. Open the workbook in a spreadsheet, recalculate it and save it, "
            "or type the value."
        )
    if re.fullmatch(r"#[A-Z/0]+[!?]|#{3,}", text):
        return "a spreadsheet error. Correct the formula, or empty the cell."
    if dated:
        example = "1990-01-31 06:30, or 06:30 beside a date" if column.kind == "timestamp" else "1990-01-31"
        return f"not a valid date{' or time' * (column.kind == 'timestamp')}. Write it like {example}."
    if text.endswith("%"):
        return "a percentage. Write it as a fraction, such as 0.2 for 20%."
    found = re.fullmatch(r"[-+\d.,\s]*\d\s*(\D{1,20})", text)
    if found and (measure := units.dimension(found[1])) and measure in (column.dimensions or (measure,)):
        return f"a unit in the cell. Move it to the heading, as in '{column.name} ({found[1]})'."
    if re.fullmatch(r"[<>≤≥]=? ?[\d.,]+", text):
        return "a bound, not a number. Write the value that it should count as."
    if re.fullmatch(r"[\d., ]*\d ?(?:[*†‡¹²³]+|\(\w\)|[a-z])|[~≈] ?[\d.,]+|\([\d.,]+\)", text):
        # ICES writes "0 c" for a catch that is confidential, and not zero.
        code = f' If the mark means "no value", set missing = [{CODES}].' * (could_be_code and text[:2] == "0 ")
        return f"a number with a mark beside it. Remove the mark.{code}"
    if form := _EXAMPLES.get("year" if column.kind == "year" else column.name):
        code = f' If it means "no value", set missing = [{CODES}].' * could_be_code
        return f"not a number, or any other way of giving the {column.name}. Write it like {form}.{code}"
    if not could_be_code:
        spare = f' If the column is not needed, set ignore = ["{wanted.heading}"].' * (not column.required)
        return f"not a number. Write one number in each cell.{spare}"
    return f'not a number. Correct it, or if it means "no value", set missing = [{CODES}].'


def _out_of_range(text: str, bound: str, is_key: bool) -> str:
    if not is_key and re.fullmatch(r"-(9+|1|9+8|8{2,})([.,][09]+)?|9{3,}([.,][09]+)?", text):
        return f'{bound}. If it is a code for "no value", set missing = [{text.replace(",", ".")}].'
    return f"{bound}. Correct it."


def check_numbers(wanted: Field, scan: Scan, is_key: bool, findings: ReadingLog) -> None:
    """Refuse numbers that the column cannot hold. They lose their value, so that each is named once."""
    column, values = wanted.column, scan.values

    def refuse(where: np.ndarray, bound: str) -> None:
        findings.refuse_cells(wanted.heading, scan, where, partial(_out_of_range, bound=bound, is_key=is_key))
        values[where] = np.nan

    if column.minimum is not None:
        bound = "cannot be negative" if column.minimum == 0 else f"must be at least {shown(column.minimum)}"
        refuse(values < column.minimum, f"{column.name} {bound}")
    if column.positive:
        refuse(values <= 0, f"{column.name} must be above zero")
    if column.maximum is not None:
        bound = f"{column.name} must be at most {shown(column.maximum)}"
        if is_fraction(column) and 2 * (values > column.maximum).sum() > np.isfinite(values).sum():
            bound += f'. If the column holds percentages, set written_as = {{ {column.name} = "percent" }}'
        refuse(values > column.maximum, bound)
    refuse((values > _LARGEST) | (values < -_LARGEST), "too large to be a measurement")
    if column.name == "month" and column.kind == "integer" and column.maximum is None and not column.runs_on:
        refuse((values < 1) | (values > 12), "a month lies between 1 and 12")
    if column.kind == "year":
        outside = (values < limits.MIN_YEAR) | (values >= limits.MAX_YEAR + 1)
        refuse(outside, f"a year must lie between {limits.MIN_YEAR} and {limits.MAX_YEAR}")
    if column.kind in ("integer", "year") and not column.keeps_time:
        broken = np.floor(values) < values
        if column.within_year and broken.any():
            rows = findings.rows(broken, limits.MOST_LISTED)
            findings.notes.append(
                f"In '{wanted.heading}', a time within the year counts for its calendar year ({rows})."
            )
            np.floor(values, out=values)
        else:
            refuse(broken, f"{column.name} must be a whole number")
    if column.kind == "year":
        _check_span(wanted, scan, limits.MAX_YEAR_SPAN, f"{limits.MAX_YEAR_SPAN} years", findings)
    elif column.kind == "time":
        _check_span(wanted, scan, limits.MAX_STEP_SPAN, f"{limits.MAX_STEP_SPAN:,} steps", findings)


def check_dates(wanted: Field, scan: Scan, findings: ReadingLog) -> None:
    """Drop the time of day from a column of dates, and refuse a date far from the others."""
    values = scan.values
    midnights = np.floor(values / DAY) * DAY
    if (midnights < values).any():
        findings.notes.append(f"In '{wanted.heading}', times of day are dropped, and only the date is used.")
        values[:] = midnights
    years = limits.MAX_DATE_SPAN_YEARS
    _check_span(wanted, scan, years * _YEAR_SECONDS, f"{years} years", findings)


def _check_span(wanted: Field, scan: Scan, most: float, described: str, findings: ReadingLog) -> None:
    known = scan.values[~np.isnan(scan.values)]
    if len(known) and np.ptp(known) > most:
        distance = np.abs(scan.values - np.median(known))
        far = distance > most if (distance > most).any() else distance > most / 2
        remedy = f"far from the other rows: a table may span at most {described}. Correct it."
        findings.refuse_cells(wanted.heading, scan, far, remedy)
        scan.values[far] = np.nan
