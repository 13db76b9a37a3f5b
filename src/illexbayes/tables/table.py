"""A checked table, with the account of how it was understood."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from illexbayes.tables.limits import MOST_APART, MOST_LISTED
from illexbayes.wording import listing

if TYPE_CHECKING:
    import pandas as pd


def says_simulated(preamble: tuple[str, ...]) -> bool:
    """A note above the header with the word "simulated" marks every result as simulated."""
    return any(re.search(r"(?<!not )(?<!non-)\bsimulated\b", line, re.IGNORECASE) for line in preamble)


def shown(value: Any) -> str:
    """A value as a person would type it: 5 rather than 5.0, and a date without its midnight."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).removesuffix(" 00:00:00").removesuffix("T00:00:00")


def name_rows(numbers: Iterable[int] | np.ndarray, most: int = MOST_LISTED) -> str:
    """Ascending row numbers in runs, as in "rows 3, 7–9"."""
    rows = np.asarray(numbers)
    breaks = np.flatnonzero(np.diff(rows) > 1)
    starts, ends = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]]
    pairs = zip(starts[:most], ends[:most], strict=True)
    runs = ", ".join(str(start) if start == end else f"{start}–{end}" for start, end in pairs)
    if len(starts) > most:
        runs += f" and {np.count_nonzero(rows >= starts[most]):,} more"
    return f"row {runs}" if len(rows) == 1 else f"rows {runs}"


def name_cells(rows: np.ndarray, heading: str, held: str) -> str:
    """The first cell in full, and the others by their rows: "row 3, column 'Catch', value -1 (likewise rows 4–9)"."""
    others = np.setdiff1d(rows, rows[:1])
    more = f" (likewise {name_rows(others, most=8)})" if len(others) else ""
    return f"row {rows[0]}, column '{heading}', {held}{more}"


def at_most_a_few(problems: Sequence[str], count: int) -> list[str]:
    """The messages for one kind of fault, or if there are many, the first with the number of the others."""
    return list(problems) if count <= MOST_APART else [f"{problems[0]} There are {count - 1:,} more like this."]


@dataclass(frozen=True)
class Table:
    """Checked rows under the model's own column names. The frame's index is the spreadsheet row number."""

    name: str
    frame: "pd.DataFrame"
    source: str = ""  # the file's name (no folder) and sheet, or "DataFrame"
    units: dict[str, str] = field(default_factory=dict)  # only the columns that have one
    headings: dict[str, str] = field(default_factory=dict)  # column -> heading in the file
    left_out: tuple[str, ...] = ()  # "row 14: a total", one for each row or run of rows
    notes: tuple[str, ...] = ()
    preamble: tuple[str, ...] = ()  # the title and note rows above the header, without a leading "#"
    ignored: tuple[str, ...] = ()  # headings that became no column
    confidential: bool = False
    warnings: dict[str, str] = field(default_factory=dict)  # what was assumed and could move the result, by kind
    accepted: tuple[str, ...] = ()  # the kinds of warning that the user has settled
    has_declared_totals: bool = False  # then no other row is to be taken for one
    withholding: tuple[str, ...] = ()  # the kinds of warning that withhold the quota until the user answers

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, column: str) -> np.ndarray:
        return self.frame[column].to_numpy()

    def unit(self, column: str) -> str:
        return self.units.get(column, "")

    def rows(self, where: Any) -> str:
        """The rows at which a boolean mask holds, as in "rows 3 and 7"."""
        numbers = self.frame.index[where]
        return f"row{'s' * (len(numbers) > 1)} {listing(numbers)}"

    def faults(self, where: Any, column: str, remedy: str) -> list[str]:
        """Messages that name file, row, column and value where the boolean mask holds. Many rows share one."""
        values = self.frame.loc[where, column]
        groups = [values] if len(values) > MOST_APART else [values.iloc[[place]] for place in range(len(values))]
        messages = []
        for group in groups:
            held = "no value" if group.isna().iloc[0] else f"value {shown(group.iloc[0])}"
            cells = name_cells(group.index.to_numpy(), self.headings.get(column, column), held)
            messages.append(f"{self.source}, {cells}: {remedy}")
        return messages
