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

BATCH_ROWS = 200_000
SAMPLE_ROWS = 50


@dataclass(frozen=True)
class Batch:
    """Consecutive rows, as an array for each heading."""

    columns: list[pa.Array]
    # Column -> which of its texts were stored as numbers, so that their point is certainly a decimal point.
    numeric: dict[int, np.ndarray] = field(default_factory=dict)
    ragged: dict[int, str] = field(default_factory=dict)  # row of the batch -> why it does not fit the header
    short: tuple[int, ...] = ()  # rows that were padded with empty cells


@dataclass(frozen=True)
class Grid:
    """A table as found, before any cell is interpreted."""

    name: str
    headings: tuple[str, ...]
    sample: list[list[str]]  # the first rows below the header
    batches: Callable[[], Iterator[Batch]]
    first_row: int = 2
    preamble: tuple[str, ...] = ()
    delimiter: str = ""
    notes: tuple[str, ...] = ()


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
