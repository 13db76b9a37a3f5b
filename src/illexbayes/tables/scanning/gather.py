"""One pass over a table's rows: scanning the wanted columns, and marking the rows that are not data."""

import math
import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_ROWS, MOST_LISTED
from illexbayes.tables.opening.raw import Batch, RawTable, as_text
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.cells import BAD, CODED, EMPTY, PLAIN, Scan
from illexbayes.tables.parsing.dates import scan_dates
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.parsing.numerals import scan_numbers
from illexbayes.tables.planning.layout import Field, Layout
from illexbayes.tables.scanning.roles import mark_rows, settle_rows
from illexbayes.tables.scanning.selection import Selection
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import ADDITIVE, Source


@dataclass
class _Scanner:
    """A column so far. Byte arrays grow in place, so the whole is never held twice."""

    wanted: Field
    values: bytearray = field(default_factory=bytearray)
    shapes: bytearray = field(default_factory=bytearray)
    labels: dict[str, int] = field(default_factory=dict)
    oddities: dict[int, str] = field(default_factory=dict)
    opening: pa.Array | None = None
    unparsed: list[tuple[np.ndarray, pa.Array]] = field(default_factory=list)

    def label(self, text: str) -> cells.Cell:
        text = unicodedata.normalize("NFC", cells.clean(text))
        if (shape := cells.absent(text)) is not None:
            return -1, shape
        if re.fullmatch(r"=[A-Z(.].*|#[A-Z/0]+[!?]", text):
            return -1, BAD
        # A code such as 1010 becomes 1010.0 on passing through a column of floats.
        text = re.sub(r"^(\d+)[.,]0$", r"\1", text)
        return self.labels.setdefault(text, len(self.labels)), PLAIN

    def add(self, batch: Batch, codes: pa.Array) -> np.ndarray:
        array, kind = batch.columns[self.wanted.position], self.wanted.column.kind
        if kind == "text":
            array = array.cast(pa.string())
            values, shapes = cells.scan_distinct(array, self.label)
            values = values.astype(np.int32)
        elif kind in ("date", "time", "timestamp"):
            values, shapes = scan_dates(array, utc=kind == "timestamp")
        else:
            values, shapes = scan_numbers(array)
        if (numeric := batch.numeric.get(self.wanted.position)) is not None:
            shapes[numeric & (shapes > PLAIN) & (shapes < cells.PLUS)] = PLAIN
        if len(codes):
            coded = cells.mask(pc.is_in(pc.utf8_trim_whitespace(array.cast(pa.string())), codes))
            shapes[coded] = CODED
        if kind != "text":
            values[shapes <= BAD] = math.nan
            if len(bad := np.flatnonzero(shapes == BAD)):
                self.unparsed.append((bad + len(self.shapes), array.take(bad).cast(pa.string())))
        self._remember(array, shapes)
        self.values += values.data
        self.shapes += shapes.data
        return shapes

    def _remember(self, array: pa.Array, shapes: np.ndarray) -> None:
        if self.opening is None:
            self.opening = array
            return
        for shape in np.flatnonzero(np.bincount(shapes)):
            positions = np.flatnonzero(shapes == shape)[:MOST_LISTED]
            texts = array.take(positions).cast(pa.string()).fill_null("").to_pylist()
            self.oddities.update(zip((positions + len(self.shapes)).tolist(), texts, strict=True))

    def finish(self) -> Scan:
        values = np.frombuffer(self.values, np.int32 if self.wanted.column.kind == "text" else np.float64)
        shapes = np.frombuffer(self.shapes, np.uint8)
        return Scan(values, shapes, tuple(self.labels), self.opening, self.oddities, tuple(self.unparsed))


def gather(
    raw: RawTable, layout: Layout, source: Source, findings: ReadingLog
) -> tuple[list[tuple[Field, Scan]], list[Spare], np.ndarray]:
    """Each field's scan, the other columns, and which of the chosen rows are data. The other rows are emptied."""
    selection = Selection(raw, layout, source.where)
    scanners = [_Scanner(wanted) for wanted in layout.fields]
    codes = pa.array([as_text(code).strip() for code in source.missing], pa.string())
    known = layout.hidden | {wanted.position for wanted in layout.fields}
    spare = {
        position: Spare(heading, is_chosen=position in selection.positions)
        for position, heading in enumerate(raw.headings)
        if position not in known
    }
    marks, ragged, short, row_numbers, seen = bytearray(), {}, [], [], 0
    for whole in raw.batches():
        batch = selection.apply(whole, raw.first_row + seen)
        seen += len(whole.columns[0])
        if seen > MAX_ROWS:
            raise InputError(f"{raw.name}: it has more than the limit of {MAX_ROWS:,} rows.")
        if not len(batch.columns[0]):
            continue
        if batch.row_numbers is not None:
            row_numbers.append(batch.row_numbers)
        for position, column in spare.items():
            column.add(batch.columns[position])
        shapes = [scanner.add(batch, codes) for scanner in scanners]
        ragged.update({len(marks) + row: fault for row, fault in batch.ragged.items()})
        short += [len(marks) + row for row in batch.short]
        marks += mark_rows(batch, layout.fields, shapes, source.totals, selection.positions).data
    if row_numbers:
        findings.row_numbers = np.concatenate(row_numbers)
    selection.report(findings)
    data = settle_rows(np.frombuffer(marks, np.uint8), ragged, findings)
    if padded := [position for position in short if data[position]]:
        rows = findings.rows(np.array(padded), MOST_LISTED)
        findings.notes.append(f"Fewer cells than headings in {rows}: the last are taken as empty.")
    scanned = [(scanner.wanted, scanner.finish()) for scanner in scanners]
    _refuse_merged_amounts(scanned, raw, data, findings)
    if not data.all():
        for _, scan in scanned:
            scan.shapes[~data] = EMPTY
            scan.values[~data] = -1 if scan.values.dtype == np.int32 else math.nan
    pa.default_memory_pool().release_unused()
    return scanned, list(spare.values()), data


def _refuse_merged_amounts(
    scanned: list[tuple[Field, Scan]], raw: RawTable, data: np.ndarray, findings: ReadingLog
) -> None:
    """A label that is merged down several rows belongs to each. An amount may be their sum."""
    remedy = "the cell is merged with the one above, so its amount could count once or twice. Unmerge it."
    for wanted, scan in scanned:
        if wanted.position in raw.merged and wanted.column.name in (*ADDITIVE, "effort"):
            covered = np.isin(findings.numbers(np.arange(len(data))), raw.merged[wanted.position])
            findings.refuse_cells(wanted.heading, scan, covered & data & (scan.shapes > BAD), remedy)
