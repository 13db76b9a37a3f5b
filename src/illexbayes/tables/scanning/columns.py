"""From scanned cells to checked columns."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.cells import CLOCK, DATE, MISSING, Scan
from illexbayes.tables.parsing.dates import DAY, is_day_number, settle_dates
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.parsing.names import usual_spellings
from illexbayes.tables.parsing.numerals import marks_shown, midpoint, parse_number, settle_numbers
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.planning.synonyms import DAY_FIRST
from illexbayes.tables.scanning import checks
from illexbayes.tables.scanning.converting import convert
from illexbayes.tables.schema import TIMES, Schema, Source
from illexbayes.wording import listing

_LEAP_DAY = re.compile(r"(29[-/.]0?2[-/.]\d{4}|0?2[-/.]29[-/.]\d{4}|\d{4}[-/.]0?2[-/.]29)(?!\d)")
_ANY_DAY = re.compile(r"((29|3[01])[-/.](0?[2469]|11)[-/.]\d{4}|0?2[-/.]29[-/.]\d{4}|\d{4}[-/.]0?2[-/.]29)(?!\d)")


@dataclass(frozen=True)
class Settled:
    """A field whose values are final. A cell that is empty or was refused has NaN, or for a text, -1."""

    wanted: Field
    scan: Scan
    dated: bool = False
    heading: str = ""  # where several headings made it
    also: tuple[int, ...] = ()  # and the positions of the others

    @property
    def name(self) -> str:
        return self.wanted.column.name

    @property
    def title(self) -> str:
        return self.heading or self.wanted.heading

    @property
    def positions(self) -> tuple[int, ...]:
        return self.wanted.position, *self.also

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


def settle(
    raw: RawTable, scanned: list[tuple[Field, Scan]], schema: Schema, source: Source, findings: ReadingLog
) -> list[Settled]:
    marks = marks_shown(scan.shapes for _, scan in scanned)
    if not marks and raw.delimiter:  # columns that are not read are evidence too
        marks = marks_shown([np.array([parse_number(cell)[1] for row in raw.sample for cell in row])])
    dates = {wanted.column.name: (wanted, scan) for wanted, scan in scanned if wanted.date_part}
    is_sample = any(column.name in ("stratum", "tow", "age") for column in schema.columns)
    settled = []
    for wanted, scan in scanned:
        column = wanted.column
        is_key = column.name in (*schema.key, *TIMES) and column.missing == "refuse"
        if wanted.date_part:
            continue
        if column.name in dates and not _has_dates(scan):
            settled.append(_join(*dates[column.name], wanted, scan, source, findings))
        elif _is_dated(wanted, scan):
            _settle_dates(wanted, scan, source, findings)
            settled.append(Settled(wanted, scan, dated=True))
        elif column.kind == "text":
            checks.refuse_unreadable(wanted, scan, False, is_key, findings)
            settled.append(Settled(wanted, _with_one_spelling(wanted, scan, findings)))
        else:
            if column.name == "length" and scan.reread(midpoint).any():
                findings.notes.append(f"In '{wanted.heading}', a class such as 10-12 counts as its midpoint.")
            checks.refuse_unreadable(wanted, scan, False, is_key, findings)
            settle_numbers(scan, wanted.heading, source.decimal, marks, raw.delimiter, findings)
            _apply_codes(scan, source)
            convert(wanted, scan.values, source, is_sample, findings)
            checks.check_numbers(wanted, scan, is_key, findings)
            settled.append(Settled(wanted, scan))
    return settled


def _with_one_spelling(wanted: Field, scan: Scan, findings: ReadingLog) -> Scan:
    if usual_spellings(scan.labels, [1] * len(scan.labels), wanted.column.name) == list(scan.labels):
        return scan
    valued = scan.shapes > cells.BAD
    counts = np.bincount(scan.values[valued], minlength=len(scan.labels))
    spellings = usual_spellings(scan.labels, counts.tolist(), wanted.column.name)
    labels, codes = np.unique(spellings, return_inverse=True)
    scan.values[valued] = codes[scan.values[valued]]
    scan.values[~valued] = -1
    changed = [f"'{old}' as '{new}'" for old, new in zip(scan.labels, spellings, strict=True) if old != new]
    # A vessel's name is confidential.
    told = f"{len(changed)} spellings as others" if wanted.column.name in ("vessel", "run") else listing(changed)
    findings.notes.append(f"In '{wanted.heading}', one name is written in several ways. Read: {told}.")
    return replace(scan, labels=tuple(labels.tolist()))


def _apply_codes(scan: Scan, source: Source) -> None:
    """Match the codes for a missing value as numbers too, so that -9,0 is -9."""
    if codes := [parse_number(str(code))[0] for code in source.missing]:
        coded = np.isin(scan.values, codes)
        scan.values[coded], scan.shapes[coded] = np.nan, cells.CODED


def _forgive_impossible_days(wanted: Field, scan: Scan, findings: ReadingLog) -> None:
    """Years are shifted by centuries to hide vessels, which leaves 29 February in years that have none."""
    positions, codes, texts = scan.unread()
    are_few = len(positions) <= 0.01 * len(scan.shapes)
    pattern = _ANY_DAY if are_few else _LEAP_DAY
    impossible = positions[np.array([bool(pattern.match(text)) for text in texts], bool)[codes]]
    if len(impossible):
        scan.shapes[impossible] = cells.CODED
        rows = findings.rows(impossible)
        findings.warn(
            "left_out",
            f"{len(impossible):,} of {len(scan.shapes):,} rows have a date in '{wanted.heading}' that does not exist, "
            f"such as 29 February in a common year, and are left out ({rows}). "
            'If that is right, set accept = ["left_out"].',
        )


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


def _settle_dates(wanted: Field, scan: Scan, source: Source, findings: ReadingLog) -> None:
    if wanted.column.kind == "timestamp" and wanted.column.missing == "leave_out":
        _forgive_impossible_days(wanted, scan, findings)
    checks.refuse_unreadable(wanted, scan, True, True, findings)
    implied = True if headings.key(wanted.heading) in DAY_FIRST else None
    settle_dates(scan, wanted.heading, implied if source.day_first is None else source.day_first, findings)
    if wanted.column.kind != "timestamp":
        checks.check_dates(wanted, scan, findings)


def _join(date: Field, days: Scan, clock: Field, times: Scan, source: Source, findings: ReadingLog) -> Settled:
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
        times.shapes[undated] = days.shapes[undated]
    return Settled(clock, times, dated=True, heading=f"{date.heading} + {clock.heading}", also=(date.position,))
