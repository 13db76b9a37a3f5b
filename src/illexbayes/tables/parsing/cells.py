"""A cell's shape: what its text could mean, before the rest of its column is known.

Whether 1,234 is a thousand and whether 01/02/1990 is in February depend on other cells, perhaps millions of
rows away. So each batch is scanned into a provisional value and a shape for every cell, its text is let go,
and the shapes are settled at the end.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from illexbayes.tables.table import shown

EMPTY = 0
CODED = 1  # a code that the user declared for no value
MISSING = 2  # NA
BAD = 3
PLAIN = 4  # a number that reads the same everywhere, or a text
POINT = 5  # 1.5 or 1,234,567: the decimal mark can only be a point
COMMA = 6
POINT_OR_GROUP = 7  # 1.234, held as if the mark were decimal
COMMA_OR_GROUP = 8
PLUS = 9  # 15+
DATE = 10  # held, like all dates, as seconds since 1970
DAY_FIRST = 11
MONTH_FIRST = 12
EITHER_ORDER = 13  # held as if the day came first
CLOCK = 14
SHORT_YEAR = 16  # added to the shape of a date

Cell = tuple[float, int]
Cells = tuple[np.ndarray, np.ndarray]

_MISSING_WORDS = frozenset({"na", "nan", "n/a", "#n/a", "n.a.", "<na>", "nat", "null", "-", "--", "–", "—", "."})
_PLAIN_CHARACTERS: dict[int, int | None] = {
    **{wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)},
    **dict.fromkeys((0xA0, 0x2007, 0x2009, 0x202F, 0x3000), ord(" ")),
    **dict.fromkeys((0x200B, 0x200E, 0x200F, 0xFEFF)),
    0x2212: ord("-"),
    0x2019: ord("'"),
}


@dataclass(frozen=True)
class Scan:
    """A whole column, scanned."""

    values: np.ndarray  # for texts, positions in ``labels``
    shapes: np.ndarray
    labels: tuple[str, ...] = ()
    opening: pa.Array | None = None  # the first batch as it was written
    oddities: dict[int, str] = field(default_factory=dict)  # later cells that a message may need to quote
    unparsed: tuple[tuple[np.ndarray, pa.Array], ...] = ()  # from each batch, the places and texts of its bad cells

    def unread(self) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """The cells that are still bad: their positions, and each one's place among their distinct texts."""
        if not self.unparsed:
            return np.zeros(0, int), np.zeros(0, int), []
        positions = np.concatenate([places for places, _ in self.unparsed])
        still = self.shapes[positions] == BAD
        encoded = pa.concat_arrays([texts for _, texts in self.unparsed]).filter(still).dictionary_encode()
        return positions[still], encoded.indices.to_numpy(), [clean(text) for text in encoded.dictionary.to_pylist()]

    def reread(self, parse: Callable[[str], float], shape: int = PLAIN) -> np.ndarray:
        """Give bad cells the values that another parser finds in them, and say which those were."""
        positions, codes, texts = self.unread()
        values = np.array([parse(text) for text in texts], float)[codes]
        found = np.zeros(len(self.shapes), bool)
        found[positions] = np.isfinite(values)
        self.values[positions], self.shapes[found] = values, shape
        return found

    def quote(self, position: int) -> str:
        if self.opening is not None and position < len(self.opening):
            cell = self.opening.slice(position, 1)
            text = (cell.cast(pa.string())[0].as_py() or "").strip()
        elif position in self.oddities:
            text = self.oddities[position]
        elif self.shapes[position] >= DATE and np.isfinite(self.values[position]):
            text = shown(np.datetime64(int(self.values[position]), "s"))
        else:
            text = shown(float(self.values[position]))
        text = " ".join(text.split())
        return text if len(text) <= 40 else f"{text[:40]}..."


def clean(text: str) -> str:
    """Text with typographic spaces, signs and digits made plain."""
    return (text if text.isascii() else text.translate(_PLAIN_CHARACTERS)).strip()


def absent(text: str) -> int | None:
    """The shape of a cleaned text that holds no value."""
    if not text:
        return EMPTY
    return MISSING if text.lower() in _MISSING_WORDS else None


def scan_distinct(texts: pa.Array, parse: Callable[[str], Cell]) -> Cells:
    """Parse each distinct text once."""
    encoded = texts.fill_null("").dictionary_encode()
    parsed = np.array([parse(text) for text in encoded.dictionary.to_pylist()], float).reshape(-1, 2)
    codes = encoded.indices.to_numpy()
    return parsed[:, 0][codes], parsed[:, 1].astype(np.uint8)[codes]


def mask(flags: pa.Array) -> np.ndarray:
    return flags.fill_null(False).to_numpy(zero_copy_only=False)


def attempt_cast(texts: pa.Array, target: pa.DataType) -> pa.Array | None:
    try:
        texts.slice(0, 20).cast(target)  # a cast that fails on every cell is slow to say so
        return texts.cast(target)
    except pa.ArrowInvalid:
        return None
