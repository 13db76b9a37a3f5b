"""What every kind of file becomes: headings, and batches of the cells below them."""

import datetime
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from illexbayes.errors import InputError, suggest
from illexbayes.tables.opening.tiers import Tiers

BATCH_ROWS = 200_000
SAMPLE_ROWS = 50
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"  # as a program writes it

Line = tuple[int, list[str]]  # the number of a line in its file, and the cells of a row that it gives


@dataclass(frozen=True)
class Batch:
    """Consecutive rows, as an array for each heading."""

    columns: list[pa.Array]
    # Column -> which of its texts were stored as numbers, so that their point is certainly a decimal point.
    numeric: dict[int, np.ndarray] = field(default_factory=dict)
    ragged: dict[int, str] = field(default_factory=dict)  # row of the batch -> why it does not fit the header
    short: tuple[int, ...] = ()  # rows that were padded with empty cells
    row_numbers: np.ndarray | None = None  # in the file, unless the rows simply follow each other

    def take(self, rows: np.ndarray, row_numbers: np.ndarray) -> "Batch":
        """Some of the rows, in their order. All the ragged ones must be among them."""
        return Batch(
            [column.take(rows) for column in self.columns],
            {position: flags[rows] for position, flags in self.numeric.items()},
            {int(np.searchsorted(rows, row)): fault for row, fault in self.ragged.items()},
            tuple(np.flatnonzero(np.isin(rows, self.short)).tolist()),
            row_numbers[rows],
        )


@dataclass(frozen=True)
class RawTable:
    """A table as found, before any cell is interpreted."""

    name: str
    headings: tuple[str, ...]
    sample: list[list[str]]  # the first rows below the header
    batches: Callable[[], Iterator[Batch]]
    first_row: int = 2
    preamble: tuple[str, ...] = ()
    delimiter: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[tuple[str, str], ...] = ()  # each with its kind
    tiers: Tiers = ()  # where a row above the headings may belong to them
    merged: dict[int, list[int]] = field(default_factory=dict)  # column -> rows that repeat a cell merged from above
    is_encoding_guessed: bool = False

    def cells(self, position: int) -> list[str]:
        """The first few cells of a column that are not empty."""
        return [row[position].strip() for row in self.sample if len(row) > position and row[position].strip()]


def from_lines(
    name: str, headings: Sequence[str], lines: Sequence[Line], title: str = "", notes: Sequence[str] = ()
) -> RawTable:
    """A table from a format of its own, in which the decimal mark is always a point."""
    rows, numbers = [cells for _, cells in lines], np.array([number for number, _ in lines], int)
    columns = [pa.array([row[position] for row in rows], pa.string()) for position in range(len(headings))]
    numeric = dict.fromkeys(range(len(headings)), np.ones(len(rows), bool))
    batch = Batch(columns, numeric, row_numbers=numbers)
    first_row, preamble = int(numbers[0]) if rows else 1, (title.strip(),) if title.strip() else ()
    return RawTable(
        name, tuple(headings), rows[:SAMPLE_ROWS], lambda: iter([batch]), first_row, preamble, notes=tuple(notes)
    )


def chosen(wanted: str | int, titles: list[str], name: str, what: str) -> str:
    """The sheet, or other part of a file, that the user names or numbers."""
    for fold in (str, lambda title: str(title).strip().casefold()):
        if found := [title for title in titles if fold(title) == fold(wanted)]:
            return found[0]
    if isinstance(wanted, int) and 1 <= wanted <= len(titles):
        return titles[wanted - 1]
    raise InputError(f"{name}: there is no {what} '{wanted}'. {suggest(wanted, titles)}")


def choose_table(
    tables: dict[str, RawTable],
    name: str,
    what: str,
    score: Callable[[list[str]], int],
    fits: Callable[[RawTable], bool],
) -> RawTable:
    """The only one of a file's tables that has the columns wanted."""
    fitting = list(tables) if len(tables) == 1 else [title for title, raw in tables.items() if fits(raw)]
    scores = {title: score(list(raw.headings)) for title, raw in tables.items()}
    if not fitting and list(scores.values()).count(best := max(scores.values())) == 1:
        return next(tables[title] for title in tables if scores[title] == best)  # Its faults name what it lacks.
    if len(fitting) != 1:
        found = f"several {what}s have" if fitting else f"no {what} has"
        choices = fitting or list(tables)
        raise InputError(
            f"{name}: {found} the columns of this table. Choose from {', '.join(map(repr, choices))}, "
            f'as in sheet = "{choices[0]}".'
        )
    return tables[fitting[0]]


def is_number(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def as_text(cell: Any) -> str:
    """A cell of a workbook or DataFrame as a CSV file would hold it."""
    if isinstance(cell, str):
        return cell.encode(errors="replace").decode()
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    if isinstance(cell, float | np.floating):
        return "" if math.isnan(cell) else str(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta) and cell.days == 0:
        return str(datetime.timedelta(seconds=cell.seconds))
    if isinstance(cell, bytes):
        return cell.decode(errors="replace")
    return str(cell)


def mixed_column(cells: Sequence[Any]) -> tuple[pa.Array, np.ndarray]:
    """Cells of any types as texts, and which of them were numbers."""
    texts = pa.array([as_text(cell) for cell in cells], pa.string())
    return texts, np.array([is_number(cell) for cell in cells], bool)


def fitted(row: Sequence[Any], width: int) -> list[Any]:
    return [*row[:width], *[""] * (width - len(row))]
