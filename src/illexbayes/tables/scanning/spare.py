"""The first rows of the columns that are not read, kept to see whether they should have been."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.numerals import marks_shown, scan_numbers

_ENOUGH = 2000  # cells to tell numbers from words


@dataclass(frozen=True)
class Spare:
    heading: str
    written: pa.Array

    @cached_property
    def texts(self) -> np.ndarray:
        trimmed = pc.utf8_trim_whitespace(self.written.cast(pa.string()).fill_null(""))
        return trimmed.to_numpy(zero_copy_only=False)

    @cached_property
    def _scanned(self) -> cells.Cells:
        return scan_numbers(self.written)

    @property
    def numbers(self) -> np.ndarray:
        """With NaN for any other cell. Unless the column shows a decimal comma, 1,234 is over a thousand."""
        values, shapes = self._scanned
        grouped = cells.POINT_OR_GROUP if marks_shown([shapes]) == {","} else cells.COMMA_OR_GROUP
        return np.where(shapes == grouped, 1000 * values, values)

    @property
    def is_text(self) -> bool:
        return bool((scan_numbers(self.written.unique())[1] == cells.BAD).any())

    @property
    def is_numeric(self) -> bool:
        shapes = scan_numbers(self.written[:_ENOUGH])[1]
        return bool((shapes > cells.BAD).sum() > (shapes == cells.BAD).sum())
