"""A column's values against what its declaration allows."""

import re
from functools import partial

import numpy as np

from illexbayes.tables import limits, units
from illexbayes.tables.parsing.cells import BAD, DATE, MISSING, PLUS, Scan
from illexbayes.tables.parsing.dates import DAY, parse_day
from illexbayes.tables.parsing.findings import Findings, name_rows
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.schema import Column
from illexbayes.tables.table import shown

_YEAR_SECONDS = 365.25 * DAY
_LARGEST = 1e100  # squares and products of larger numbers overflow


def refuse_unreadable(wanted: Field, scan: Scan, dated: bool, findings: Findings) -> None:
    unread = scan.shapes == BAD
    if wanted.column.kind != "age" and not dated:
        unread |= scan.shapes == PLUS
    is_mostly_unread = not dated and 2 * unread.sum() > (scan.shapes > MISSING).sum()
    if is_mostly_unread and parse_day(scan.quote(int(unread.argmax())).split(" ")[0])[1] >= DATE:
        remedy = (
            f"this column holds dates, and '{wanted.column.name}' takes numbers. If the table takes dates instead, "
            f'say columns = {{ date = "{wanted.heading}" }}.'
        )
        findings.refuse_first(wanted.heading, scan, unread, remedy)
    else:
        findings.refuse_cells(wanted.heading, scan, unread, partial(_remedy, column=wanted.column, dated=dated))
    if wanted.column.kind != "text":
        scan.values[unread] = np.nan


def _remedy(text: str, column: Column, dated: bool) -> str:
    if text.startswith("="):
        return "a formula with no saved result. Open the file in a spreadsheet and save it, or type the value."
    if re.fullmatch(r"#[A-Z/0]+[!?]|#{3,}", text):
        return "a spreadsheet error. Correct the formula, or empty the cell."
    if dated:
        example = "1990-01-31 06:30, or 06:30 beside a date" if column.kind == "timestamp" else "1990-01-31"
        return f"not a valid date{' or time' * (column.kind == 'timestamp')}. Write it like {example}."
    if text.endswith("%"):
        return "a percentage. Write it as a fraction, such as 0.2 for 20%."
    if (found := re.fullmatch(r"[-+\d.,\s]*\d\s*(\D.*)", text)) and units.canonical(found[1]):
        return f"a unit in the cell. Move it to the heading, as in '{column.name} ({found[1]})'."
    return f'not a number. Correct it, or if it means "no value", set missing = ["{text}"].'


def _out_of_range(text: str, bound: str) -> str:
    if re.fullmatch(r"-(9+|1|9+8|8{2,})([.,][09]+)?|9{3,}([.,][09]+)?", text):
        return f'{bound}. If it is a code for "no value", set missing = [{text.replace(",", ".")}].'
    return f"{bound}. Correct it."


def check_numbers(wanted: Field, scan: Scan, findings: Findings) -> None:
    """Refuse numbers that the column cannot hold. They lose their value, so that each is named once."""
    column, values = wanted.column, scan.values

    def refuse(where: np.ndarray, bound: str) -> None:
        findings.refuse_cells(wanted.heading, scan, where, partial(_out_of_range, bound=bound))
        values[where] = np.nan

    if column.minimum is not None:
        bound = "cannot be negative" if column.minimum == 0 else f"must be at least {shown(column.minimum)}"
        refuse(values < column.minimum, f"{column.name} {bound}")
    if column.positive:
        refuse(values <= 0, f"{column.name} must be above zero")
    if column.maximum is not None:
        refuse(values > column.maximum, f"{column.name} must be at most {shown(column.maximum)}")
    refuse((values > _LARGEST) | (values < -_LARGEST), "too large to be a measurement")
    if column.kind == "year":
        outside = (values < limits.MIN_YEAR) | (values >= limits.MAX_YEAR + 1)
        refuse(outside, f"a year must lie between {limits.MIN_YEAR} and {limits.MAX_YEAR}")
    if column.kind in ("integer", "year") and not column.keeps_time:
        broken = np.floor(values) < values
        if column.within_year and broken.any():
            rows = name_rows(np.flatnonzero(broken) + findings.first_row)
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


def check_dates(wanted: Field, scan: Scan, findings: Findings) -> None:
    """Drop the time of day from a column of dates, and refuse a date far from the others."""
    values = scan.values
    midnights = np.floor(values / DAY) * DAY
    if (midnights < values).any():
        findings.notes.append(f"In '{wanted.heading}', times of day are dropped, and only the date is used.")
        values[:] = midnights
    years = limits.MAX_DATE_SPAN_YEARS
    _check_span(wanted, scan, years * _YEAR_SECONDS, f"{years} years", findings)


def _check_span(wanted: Field, scan: Scan, most: float, described: str, findings: Findings) -> None:
    known = scan.values[~np.isnan(scan.values)]
    if len(known) and np.ptp(known) > most:
        distance = np.abs(scan.values - np.median(known))
        far = distance > most if (distance > most).any() else distance > most / 2
        remedy = f"far from the other rows: a table may span at most {described}. Correct it."
        findings.refuse_cells(wanted.heading, scan, far, remedy)
        scan.values[far] = np.nan
