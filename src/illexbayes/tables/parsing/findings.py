"""What the reader has to say about a table, gathered as it goes."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from illexbayes.tables.limits import MOST_APART, MOST_LISTED
from illexbayes.tables.parsing.cells import Scan
from illexbayes.tables.table import name_cells, name_rows

CODES = "<codes>"  # in a remedy, stands for the texts of the cells that it is given for


@dataclass(frozen=True)
class _Fault:
    """Cells of one column that need the same remedy."""

    heading: str
    positions: np.ndarray
    texts: dict[int, str]  # of the first few
    remedy: str


@dataclass
class ReadingLog:
    source: str
    first_row: int
    line: Callable[..., str]  # the table's line in the spec, with the given keys changed
    accepted: tuple[str, ...] = ()
    problems: list[tuple[int, str]] = field(default_factory=list)  # with the row, to sort by
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: dict[str, str] = field(default_factory=dict)
    withholding: list[str] = field(default_factory=list)
    row_numbers: np.ndarray | None = None  # of the rows that were read, unless they simply follow each other
    _faults: list[_Fault] = field(default_factory=list)

    def numbers(self, positions: np.ndarray) -> np.ndarray:
        """The row numbers that a spreadsheet shows, for positions among the rows that were read."""
        return positions + self.first_row if self.row_numbers is None else self.row_numbers[positions]

    def rows(self, which: np.ndarray, most: int = 8) -> str:
        """Rows in words, from a boolean mask or from their positions."""
        positions = np.flatnonzero(which) if which.dtype == bool else which
        return name_rows(np.unique(self.numbers(positions)), most)

    def refuse(self, text: str) -> None:
        """A problem of the table as a whole."""
        self.problems.append((0, f"{self.source}: {text}"))

    def warn(self, name: str, text: str, withholds: bool = False) -> None:
        """An assumption that could move the result. Once the user accepts it, it is only a note.

        One that is almost certainly wrong ``withholds`` the quota until the user answers.
        """
        if name in self.accepted:
            self.notes.append(f"Accepted: {text}")
            return
        if withholds and name not in self.withholding:
            self.withholding.append(name)
            text += " Until you answer, this check fails and no quota is given."
        earlier = self.warnings.get(name)
        self.warnings[name] = f"{earlier} Also, {text}" if earlier else f"{self.source}: {text}"

    def refuse_cells(self, heading: str, scan: Scan, where: np.ndarray, remedy: str | Callable[[str], str]) -> None:
        """Refuse the cells under the mask. The remedy may depend on a cell's text."""
        positions = np.flatnonzero(where)
        texts = {position: scan.quote(position) for position in positions[:MOST_LISTED].tolist()}
        alike: dict[str, list[int]] = {}
        for position, text in texts.items():
            alike.setdefault(remedy if isinstance(remedy, str) else remedy(text), []).append(position)
        commonest = max(alike, key=lambda advice: len(alike[advice]), default=None)
        for advice, some in alike.items():
            unread = positions[MOST_LISTED:] if advice == commonest else positions[:0]
            self._faults.append(_Fault(heading, np.r_[some, unread], texts, advice))

    def refuse_first(self, heading: str, scan: Scan, where: np.ndarray, remedy: str) -> None:
        """One problem for a whole column, shown on its first cell under the mask."""
        self.refuse_cells(heading, scan, where[: int(where.argmax()) + 1], remedy)

    def leave_out(self, which: np.ndarray, reason: str) -> None:
        if which.any() if which.dtype == bool else len(which):
            self.left_out.append(f"{self.rows(which, MOST_LISTED)}: {reason}")

    def messages(self, data: np.ndarray) -> list[str]:
        """Every problem. Cells of a row that has proved not to be data are no longer at fault."""
        problems = list(self.problems)
        for fault in self._faults:
            positions = fault.positions[data[fault.positions]]
            groups = [positions] if len(positions) > MOST_APART else positions.reshape(-1, 1)
            problems += [self._worded(fault, group) for group in groups]
        return [text for _, text in sorted(problems, key=lambda problem: problem[0])]

    def _worded(self, fault: _Fault, positions: np.ndarray) -> tuple[int, str]:
        rows = self.numbers(positions)
        texts = [fault.texts[position] for position in positions[:MOST_LISTED].tolist() if position in fault.texts]
        texts = list(dict.fromkeys(filter(None, texts)))
        cells = name_cells(rows, fault.heading, f"value '{texts[0]}'" if texts else "empty cell")
        codes = ", ".join(f'"{text}"' for text in texts[:MOST_APART])
        return int(rows[0]), f"{self.source}, {cells}: {fault.remedy.replace(CODES, codes)}"
