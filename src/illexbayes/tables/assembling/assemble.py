"""From checked columns to a table: which rows stay, and in what order."""

import numpy as np
import pandas as pd

from illexbayes.tables.limits import MOST_LISTED
from illexbayes.tables.parsing.cells import PLUS
from illexbayes.tables.parsing.findings import Findings
from illexbayes.tables.planning.layout import Layout
from illexbayes.tables.planning.wide import stack
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.schema import Schema
from illexbayes.tables.table import Table, shown, unlisted

Columns = dict[str, np.ndarray | pd.Categorical]


def drop_empty_columns(settled: list[Settled], findings: Findings) -> list[Settled]:
    """An optional column with no values at all is as good as absent."""
    kept = []
    for one in settled:
        if one.wanted.label is None and not one.wanted.column.required and one.gaps.all():
            findings.notes.append(f"'{one.wanted.heading}' has no values, and is ignored.")
        else:
            kept.append(one)
    return kept


def usable_rows(settled: list[Settled], data: np.ndarray, findings: Findings) -> np.ndarray:
    """The rows with every value that they need. The others are left out by name, or refused."""
    keep = data.copy()
    for one in settled:
        if one.wanted.column.missing == "leave_out":
            findings.leave_out(keep & one.gaps, f"no value in '{one.heading or one.wanted.heading}'")
            keep &= ~one.gaps
    needed = keep.copy()
    for one in settled:
        # A whole-number year has no way to hold a gap.
        if one.wanted.column.missing == "keep" and one.wanted.column.kind != "year":
            keep &= one.valued | one.gaps | (one.wanted.label is not None)
        else:
            remedy = "a value is needed. Fill it in, or remove the row."
            findings.refuse_cells(one.wanted.heading, one.scan, needed & one.gaps, remedy)
            keep &= one.valued
    return keep


def build_frame(
    settled: list[Settled], keep: np.ndarray, layout: Layout, schema: Schema, findings: Findings
) -> pd.DataFrame:
    """The frame. ``settled`` is emptied on the way, so that no more than one column is ever held twice."""
    columns: Columns = {}
    series = []
    while settled:
        one = settled.pop(0)
        if one.wanted.label is not None:
            series.append((one.wanted, one.scan.values, one.gaps))
            continue
        columns[one.wanted.column.name] = one.column()
        if one.wanted.column.kind == "age":
            columns["plus"] = one.scan.shapes == PLUS
    del one
    if layout.across:
        columns, rows = stack(columns, series, layout.across, keep, findings)
    else:
        rows = np.flatnonzero(keep)
        if len(rows) < len(keep):
            _take(columns, keep)
    rows += findings.first_row
    if by := [name for name in schema.key or schema.order if name in columns]:
        order = np.lexsort([getattr(columns[name], "codes", columns[name]) for name in reversed(by)])
        _take(columns, order)
        rows = rows[order]
    for column in schema.columns:
        values = columns.get(column.name)
        if isinstance(values, pd.Categorical):
            used = np.zeros(len(values.categories) + 1, bool)  # the spare place is for the code of a gap
            used[values.codes] = True
            columns[column.name] = values if used[:-1].all() else values.set_categories(values.categories[used[:-1]])
        elif values is not None and column.kind == "year" and not column.keeps_time:
            columns[column.name] = values.astype(np.int64)
    names = dict.fromkeys([*(column.name for column in schema.columns), "plus"])
    return pd.DataFrame(
        {name: columns[name] for name in names if name in columns},
        index=pd.Index(rows, copy=False),
        copy=False,
    )


def _take(columns: Columns, rows: np.ndarray) -> None:
    for name in columns:
        columns[name] = columns[name][rows]


def repeated_keys(table: Table, schema: Schema) -> list[str]:
    """A problem for each row whose key an earlier row has. The rows are sorted, so the two are neighbours."""
    # Without one of its required columns, a key would seem to repeat everywhere.
    required = {column.name for column in schema.columns if column.required}
    names = [name for name in schema.key if name in table]
    if not names or any(name in required and name not in table for name in schema.key):
        return []
    keys, rows = table.frame[names], table.frame.index
    heading = table.headings.get(next((name for name in names if table.frame[name].dtype.kind != "O"), names[0]))
    heading = heading or names[0]
    problems: dict[tuple[int, int], str] = {}
    repeats = np.flatnonzero(keys.duplicated())
    for position in repeats[:MOST_LISTED]:
        first, second = rows[position - 1], rows[position]
        described = ", ".join(f"{name} {shown(keys[name].iloc[position])}" for name in names)
        if first != second:
            problems.setdefault(
                (first, second),
                f"{table.source}, row {first} and row {second}, column '{heading}': "
                f"{described} appears twice. Correct one row, or combine the two.",
            )
    return [*problems.values(), *unlisted(table.source, len(repeats))]
