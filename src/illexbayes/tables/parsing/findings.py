"""What the reader has to say about a table, gathered as it goes."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from illexbayes.tables.limits import MOST_LISTED
from illexbayes.tables.parsing.cells import Scan


@dataclass(frozen=True)
class Findings:
    source: str
    first_row: int
    problems: list[tuple[int, str]] = field(default_factory=list)  # with the row, to sort by
    left_out: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def refuse_cells(self, heading: str, scan: Scan, where: np.ndarray, remedy: str | Callable[[str], str]) -> None:
        """A problem for each cell under the mask. The remedy may depend on the cell's text."""
        positions = np.flatnonzero(where)
        for position in positions[:MOST_LISTED].tolist():
            row, text = position + self.first_row, scan.quote(position)
            value = f"value '{text}'" if text else "empty cell"
            advice = remedy if isinstance(remedy, str) else remedy(text)
            self.problems.append((row, f"{self.source}, row {row}, column '{heading}', {value}: {advice}"))
        if len(positions) > MOST_LISTED:
            row, more = int(positions[MOST_LISTED]) + self.first_row, len(positions) - MOST_LISTED
            self.problems.append(
                (
                    row,
                    f"{self.source}, column '{heading}': {more:,} more cells like these, from row {row} on.",
                )
            )

    def refuse_first(self, heading: str, scan: Scan, where: np.ndarray, remedy: str) -> None:
        """One problem for a whole column, shown on its first cell under the mask."""
        self.refuse_cells(heading, scan, where[: int(where.argmax()) + 1], remedy)

    def leave_out(self, where: np.ndarray, reason: str) -> None:
        if where.any():
            self.left_out.append(f"{name_rows(np.flatnonzero(where) + self.first_row)}: {reason}")

    def messages(self) -> list[str]:
        return [text for _, text in sorted(self.problems, key=lambda problem: problem[0])]


def name_rows(numbers: Iterable[int] | np.ndarray) -> str:
    """Ascending row numbers in runs, as in "rows 3, 7–9"."""
    rows = np.asarray(numbers)
    breaks = np.flatnonzero(np.diff(rows) > 1)
    starts, ends = rows[np.r_[0, breaks + 1]], rows[np.r_[breaks, -1]]
    pairs = zip(starts[:MOST_LISTED], ends[:MOST_LISTED], strict=True)
    runs = ", ".join(str(start) if start == end else f"{start}–{end}" for start, end in pairs)
    if len(starts) > MOST_LISTED:
        runs += f" and {np.count_nonzero(rows >= starts[MOST_LISTED]):,} more"
    return f"row {runs}" if len(rows) == 1 else f"rows {runs}"
