"""From scanned cells to checked columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from illexbayes.tables.opening.grid import Grid
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.cells import CLOCK, DATE, MISSING, Scan
from illexbayes.tables.parsing.dates import DAY, is_day_number, settle_dates
from illexbayes.tables.parsing.findings import Findings
from illexbayes.tables.parsing.numerals import marks_shown, parse_number, settle_numbers
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.planning.synonyms import DAY_FIRST
from illexbayes.tables.scanning import checks
from illexbayes.tables.schema import Source


@dataclass(frozen=True)
class Settled:
    """A field whose values are final. A cell that is empty or was refused has NaN, or for a text, -1."""

    wanted: Field
    scan: Scan
    dated: bool = False
    heading: str = ""  # where two headings made it

    @property
    def gaps(self) -> np.ndarray:
        return self.scan.shapes <= MISSING

    @property
    def valued(self) -> np.ndarray:
        return self.scan.shapes > cells.BAD if self.wanted.column.kind == "text" else ~np.isnan(self.scan.values)

    def column(self) -> np.ndarray | pd.Categorical:
        values = self.scan.values
        if self.wanted.column.kind == "text":
            labels = pd.Categorical.from_codes(np.where(self.valued, values, -1), list(self.scan.labels))
            return labels.reorder_categories(sorted(self.scan.labels))
        if not self.dated:
            values += 0.0  # no negative zero
            return values
        stamps, unknown = values.view(np.int64), np.isnan(values)  # in place: the column may be very long
        values[unknown] = 0
        stamps[:] = values
        stamps[unknown] = np.iinfo(np.int64).min
        return stamps.view("datetime64[s]")


def settle(grid: Grid, fields: list[Field], scans: list[Scan], source: Source, findings: Findings) -> list[Settled]:
    pairs = list(zip(fields, scans, strict=True))
    marks = marks_shown(scan.shapes for scan in scans)
    if not marks and grid.delimiter:  # columns that are not read are evidence too
        marks = marks_shown([np.array([parse_number(cell)[1] for row in grid.sample for cell in row])])
    dates = {wanted.column.name: (wanted, scan) for wanted, scan in pairs if wanted.date_part}
    settled = []
    for wanted, scan in pairs:
        if wanted.date_part:
            continue
        if wanted.column.name in dates and not _has_dates(scan):
            settled.append(_join(*dates[wanted.column.name], wanted, scan, source, findings))
        elif _is_dated(wanted, scan):
            _settle_dates(wanted, scan, source, findings)
            settled.append(Settled(wanted, scan, dated=True))
        else:
            checks.refuse_unreadable(wanted, scan, False, findings)
            if wanted.column.kind != "text":
                settle_numbers(scan, wanted.heading, source.decimal, marks, grid.delimiter, findings)
                _apply_codes(scan, source)
                checks.check_numbers(wanted, scan, findings)
            settled.append(Settled(wanted, scan))
    return settled


def _apply_codes(scan: Scan, source: Source) -> None:
    """Match the codes for a missing value as numbers too, so that -9,0 is -9."""
    if codes := [parse_number(str(code))[0] for code in source.missing]:
        coded = np.isin(scan.values, codes)
        scan.values[coded], scan.shapes[coded] = np.nan, MISSING


def _has_dates(scan: Scan) -> bool:
    clocks = scan.shapes == CLOCK
    return bool(((scan.shapes >= DATE) & ~clocks).sum() > clocks.sum())


def _is_dated(wanted: Field, scan: Scan) -> bool:
    if wanted.column.kind != "time":
        return wanted.column.kind in ("date", "timestamp")
    numeric = (scan.shapes > cells.BAD) & (scan.shapes < DATE)
    if "date" not in headings.key(wanted.heading) and not (scan.shapes >= DATE).any():
        return False
    steps = np.count_nonzero(numeric & ~is_day_number(scan.values))
    return bool(2 * steps <= np.count_nonzero(scan.shapes > cells.BAD))


def _settle_dates(wanted: Field, scan: Scan, source: Source, findings: Findings) -> None:
    checks.refuse_unreadable(wanted, scan, True, findings)
    implied = True if headings.key(wanted.heading) in DAY_FIRST else None
    settle_dates(scan, wanted.heading, implied if source.day_first is None else source.day_first, findings)
    if wanted.column.kind != "timestamp":
        checks.check_dates(wanted, scan, findings)


def _join(date: Field, days: Scan, clock: Field, times: Scan, source: Source, findings: Findings) -> Settled:
    """One timestamp from a date and a time of day."""
    _settle_dates(date, days, source, findings)
    fraction = (times.shapes < DATE) & (times.values >= 0) & (times.values < 1)  # as a spreadsheet stores it
    times.values[fraction] = np.round(times.values[fraction] * DAY)
    unread = (times.shapes > MISSING) & (times.shapes != CLOCK) & ~fraction
    findings.refuse_cells(clock.heading, times, unread, "not a time of day. Write it like 06:30 or 06:30:00.")
    times.values[unread] = np.nan
    midnights = days.values
    midnights /= DAY
    np.floor(midnights, out=midnights)
    midnights *= DAY
    np.add(times.values, midnights, out=times.values)
    undated = (days.shapes <= MISSING) & (times.shapes > MISSING)
    if clock.column.missing == "refuse":
        findings.refuse_cells(date.heading, days, undated, "a value is needed. Fill it in, or remove the row.")
    else:
        times.shapes[undated] = MISSING
    return Settled(clock, times, dated=True, heading=f"{date.heading} + {clock.heading}")
