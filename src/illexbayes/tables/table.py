"""A checked table, with the account of how it was understood."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from illexbayes.tables.limits import MOST_LISTED
from illexbayes.wording import listing

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd


def says_simulated(preamble: tuple[str, ...]) -> bool:
    """A note above the header with the word "simulated" marks every result as simulated."""
    return any(re.search(r"(?<!not )(?<!non-)\bsimulated\b", line, re.IGNORECASE) for line in preamble)


def shown(value: Any) -> str:
    """A value as a person would type it: 5 rather than 5.0, and a date without its midnight."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return str(value).removesuffix(" 00:00:00").removesuffix("T00:00:00")


def unlisted(source: str, faults: int) -> list[str]:
    """What ends a list of faults that was cut short."""
    return [f"{source}: {faults - MOST_LISTED:,} more rows like these."] if faults > MOST_LISTED else []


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

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __len__(self) -> int:
        return len(self.frame)

    def __getitem__(self, column: str) -> "np.ndarray":
        return self.frame[column].to_numpy()

    def unit(self, column: str) -> str:
        return self.units.get(column, "")

    def rows(self, where: Any) -> str:
        """The rows at which a boolean mask holds, as in "rows 3 and 7"."""
        numbers = self.frame.index[where]
        return f"row{'s' * (len(numbers) > 1)} {listing(numbers)}"

    def faults(self, where: Any, column: str, remedy: str) -> list[str]:
        """A message for each row at which the boolean mask holds, naming file, row, column and value."""
        heading = self.headings.get(column, column)
        values = self.frame.loc[where, column]
        first = values.head(MOST_LISTED)
        messages = []
        for (row, value), is_empty in zip(first.items(), first.isna(), strict=True):
            held = "no value" if is_empty else f"value {shown(value)}"
            messages.append(f"{self.source}, row {row}, column '{heading}', {held}: {remedy}")
        return messages + unlisted(self.source, len(values))
