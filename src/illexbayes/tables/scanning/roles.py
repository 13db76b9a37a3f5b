"""Rows below the header that are not data: empty rows, totals and notes."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.tables.opening.raw import Batch
from illexbayes.tables.parsing.cells import BAD, EMPTY, mask
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.table import at_most_a_few

# A footnote or a summary is believed only below the last row of data.
_DATA, _BLANK, _UNUSED, _TOTAL, _DECLARED, _COMMENT, _FOOTNOTE, _SUMMARY = range(8)

_TOTAL_ALONE = r"(?i)^\s*(grand |sub[- ]?)?(totals?|合計|総計|小計|計):?\s*$"
_TOTAL_IN_PHRASE = r"(?i)^\s*(grand |sub[- ]?)?totals?\b|^[\d\s/-]+totals?\s*$"
_TOTAL_ANYWHERE = r"(?i)\b(sub)?totals?\b|[合総小]計"  # in a cell that should hold a number or a date
_SUMMARY_WORD = r"(?i)^\s*(sum|suma|summe|gesamt|totale|mean|average|promedio|moyenne|mittelwert|all years)\s*:?\s*$"
_COMMENT_START = r"(?i)^\s*(#[\s#]|```|(sources?|notes?)\s*:)"
_ANY_LABEL = "|".join(f"(?:{pattern})" for pattern in (_TOTAL_ANYWHERE, _SUMMARY_WORD, _COMMENT_START))


def _matches(array: pa.Array, pattern: str) -> np.ndarray:
    return mask(pc.match_substring_regex(array, pattern))


def mark_rows(
    batch: Batch, fields: Sequence[Field], shapes: Sequence[np.ndarray], totals: Sequence[str] | None, chosen: set[int]
) -> np.ndarray:
    """What each row of a batch seems to be. Where ``totals`` names the totals, no other name makes one.

    Nor does a name in one of the ``chosen`` columns, since the user asked for those rows by that name.
    """
    marks = np.zeros(len(shapes[0]), np.uint8)
    filled = sum((shape != EMPTY for shape in shapes), np.zeros(len(marks), np.int16))
    if len(sparse := np.flatnonzero(filled < min(2, len(fields)))):
        unread = np.any([shape[sparse] == BAD for shape in shapes], axis=0)
        marks[sparse] = _mark_sparse(batch, sparse, filled[sparse], unread)
    texts = {field.position for field in fields if field.column.kind == "text"}
    parsed = {field.position: shape for field, shape in zip(fields, shapes, strict=True)}
    # A label stands to the left of what it sums; a remark to the right may say anything.
    for position, array in enumerate(batch.columns[: max(parsed) + 1]):
        strict = position in parsed and position not in texts
        if not pa.types.is_string(array.type) or (strict and not (parsed[position] == BAD).any()):
            continue
        if not _matches(array.unique(), _ANY_LABEL).any():
            continue
        if strict or (totals is None and position not in chosen):
            in_words = _TOTAL_IN_PHRASE if position == 0 and position not in texts else _TOTAL_ALONE
            marks[_matches(array, _SUMMARY_WORD)] = _SUMMARY
            marks[_matches(array, _TOTAL_ANYWHERE if strict else in_words)] = _TOTAL
        if position == 0:
            marks[_matches(array, _COMMENT_START)] = _COMMENT
    if totals:
        keys = set(map(name_key, totals))
        for array in batch.columns:
            written = array.cast(pa.string())
            names = [text for text in written.unique().drop_null().to_pylist() if name_key(text) in keys]
            marks[mask(pc.is_in(written, pa.array(names, pa.string())))] = _DECLARED
    return marks


def _mark_sparse(batch: Batch, rows: np.ndarray, filled: np.ndarray, unread: np.ndarray) -> np.ndarray:
    texts = [array.take(rows).cast(pa.string()) for array in batch.columns]
    written = np.sum([_matches(array, r"[^\s\x{a0}]") for array in texts], axis=0)
    # Two words may be the name of a stratum, so a cell that was read as a text needs more to be a note.
    words = r"\pL{3}.*\s\S|\s.*\pL{3}"
    sentence = r"(\pL{2}\S*\s.*){2}\pL{2}"
    prose = np.any([(_matches(cell, words) & unread) | _matches(cell, sentence) for cell in texts], axis=0)
    conditions = [written == 0, filled == 0, (written == 1) & prose]
    return np.select(conditions, [_BLANK, _UNUSED, _FOOTNOTE], _DATA)


def settle_rows(marks: np.ndarray, ragged: dict[int, str], findings: ReadingLog) -> np.ndarray:
    """Which rows are data. Each of the others is named, as left out or as a fault."""
    data = marks == _DATA
    if not data.any():  # every row has the label, as in an extract of the "Total" of several fleets
        data = (marks == _TOTAL) | (marks == _SUMMARY)
        data &= np.count_nonzero(data) > 1
    end = len(data) - int(data[::-1].argmax()) if data.any() else 0
    data[:end] |= marks[:end] >= _FOOTNOTE
    blank = marks == _BLANK
    for position in ragged:  # its cells may all lie past the last heading
        data[position] |= marks[position] in (_BLANK, _UNUSED) and position < end
    blank[end:] = False
    findings.leave_out(blank & ~data, "empty")
    findings.leave_out(~data & (marks == _UNUSED), "nothing in the columns that are read")
    findings.leave_out(~data & ((marks == _TOTAL) | (marks == _DECLARED)), "a total")
    findings.leave_out(~data & (marks == _SUMMARY), "a total or average")
    findings.leave_out(~data & ((marks == _COMMENT) | (marks == _FOOTNOTE)), "a note")
    _warn(marks, data, end, findings)
    faulty = [position for position in ragged if data[position]]
    numbers = findings.numbers(np.array(faulty, int))
    worded = [f"{findings.source}, row {row}: {ragged[place]}" for row, place in zip(numbers, faulty, strict=True)]
    findings.problems.extend(zip(numbers, at_most_a_few(worded, len(worded)), strict=False))
    data[faulty] = False
    return data


def _warn(marks: np.ndarray, data: np.ndarray, end: int, findings: ReadingLog) -> None:
    """What lies at the foot of a table is plainly not data. What lies amid the data might be."""
    for mark, reason in ((_TOTAL, "a total"), (_UNUSED, "having nothing in the columns that are read")):
        amid = (marks[:end] == mark) & ~data[:end]
        if amid.any():
            rows = findings.rows((marks == mark) & ~data)
            findings.warn("left_out", f'{rows}: left out, as {reason}. If that is right, set accept = ["left_out"].')
