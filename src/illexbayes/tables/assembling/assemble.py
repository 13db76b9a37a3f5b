"""From checked columns to a table: which rows stay, and in what order."""

import numpy as np
import pandas as pd

from illexbayes.tables.parsing.cells import PLUS
from illexbayes.tables.parsing.dates import DAY
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.layout import Layout
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.schema import Column, Schema

Columns = dict[str, np.ndarray | pd.Categorical]


def build_frame(
    settled: list[Settled], keep: np.ndarray, layout: Layout, schema: Schema, findings: ReadingLog
) -> pd.DataFrame:
    """The frame, indexed by position among the rows that were read.

    ``settled`` is emptied on the way, so that no more than one column is ever held twice.
    """
    columns: Columns = {}
    series = []
    has_fractions = any(one.wanted.column.keeps_time for one in settled)
    while settled:
        one = settled.pop(0)
        if one.wanted.label is not None:
            series.append(one)
            continue
        columns[one.wanted.column.name] = one.column()
        if one.wanted.column.kind == "age":
            columns["plus"] = one.scan.shapes == PLUS
    del one
    if layout.across:
        columns, rows = _stack(columns, series, layout.across, keep, findings)
    else:
        rows = np.flatnonzero(keep)
        if len(rows) < len(keep):
            _take(columns, keep)
    if by := [name for name in schema.key or schema.order if name in columns]:
        stamps = {column.name for column in schema.columns if column.kind == "timestamp"}
        order = np.lexsort([_sort_key(columns[name], name in stamps) for name in reversed(by)])
        _take(columns, order)
        rows = rows[order]
    for column in schema.columns:
        values = columns.get(column.name)
        if isinstance(values, pd.Categorical):
            used = np.zeros(len(values.categories) + 1, bool)  # the spare place is for the code of a gap
            used[values.codes] = True
            columns[column.name] = values if used[:-1].all() else values.set_categories(values.categories[used[:-1]])
        elif values is not None and column.kind == "year" and not column.keeps_time and not has_fractions:
            columns[column.name] = values.astype(np.int64)
    names = dict.fromkeys([*(column.name for column in schema.columns), "plus"])
    return pd.DataFrame(
        {name: columns[name] for name in names if name in columns},
        index=pd.Index(rows, copy=False),
        copy=False,
    )


def _sort_key(values: np.ndarray | pd.Categorical, is_timestamp: bool) -> np.ndarray:
    if isinstance(values, pd.Categorical):
        return values.codes
    if values.dtype.kind != "M" or is_timestamp or not len(values) or np.isnat(values).any():
        return values
    # NumPy sorts small integers several times faster, and the days of the longest table fit in 16 bits.
    days = values.view(np.int64) // DAY
    days -= days.min()
    return days.astype(np.uint16) if days.max() < 2**16 else values


def _take(columns: Columns, rows: np.ndarray) -> None:
    for name in columns:
        columns[name] = columns[name][rows]


def _stack(
    shared: Columns, series: list[Settled], across: Column, keep: np.ndarray, findings: ReadingLog
) -> tuple[Columns, np.ndarray]:
    """Long columns from those of a wide table, and the position in the file of each long row."""
    blocks: dict[str, dict[str, np.ndarray]] = {}
    for one in series:
        blocks.setdefault(one.wanted.label or "", {})[one.name] = one.scan.values
        if one.name == series[0].name and across.name != "fleet":
            findings.leave_out(keep & one.gaps, f"no value in '{one.title}'")
    filled = [np.flatnonzero(keep & ~np.isnan(list(block.values())).all(axis=0)) for block in blocks.values()]
    positions = np.concatenate(filled)
    columns = {name: values[positions] for name, values in shared.items()}
    labels = np.repeat(list(blocks), [len(rows) for rows in filled])
    if across.kind == "text":
        columns[across.name] = pd.Categorical(labels.tolist())
    else:
        columns[across.name] = np.array([float(label.rstrip("+")) for label in labels])
    if across.kind == "age":
        columns["plus"] = np.array([label.endswith("+") for label in labels], bool)
    for name in {one.name for one in series}:
        columns[name] = np.concatenate([block[name][rows] for block, rows in zip(blocks.values(), filled, strict=True)])
    return columns, positions
