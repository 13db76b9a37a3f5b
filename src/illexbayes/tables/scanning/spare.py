"""The columns that are not read, kept to see whether they should have been."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.tables.limits import MOST_STUDIED
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.numerals import marks_shown, scan_numbers

_ENOUGH = 2000  # cells to tell numbers from words
_MOST_LABELS = 30_000  # in one batch; a column with more different values holds measurements


@dataclass
class Spare:
    """Its first rows as they were written, and all its rows if it holds labels."""

    heading: str
    is_chosen: bool = False  # `where` names it
    _first: list[pa.Array] = field(default_factory=list)
    _encoded: list[pa.DictionaryArray] | None = field(default_factory=list)

    def add(self, column: pa.Array) -> None:
        if (room := MOST_STUDIED - sum(map(len, self._first))) > 0:
            self._first.append(pa.concat_arrays([column[:room]]))  # a copy, so that the batch can go
        if self._encoded is not None:
            encoded = column.dictionary_encode(null_encoding="encode")
            if len(encoded.dictionary) > _MOST_LABELS:
                self._encoded = None
            else:
                codes = encoded.indices.cast(pa.int8() if len(encoded.dictionary) < 128 else pa.int16())
                self._encoded.append(pa.DictionaryArray.from_arrays(codes, _trimmed(encoded.dictionary)))

    @cached_property
    def distinct(self) -> list[str]:
        """Its different texts, or none for a column of measurements."""
        parts = [part.dictionary for part in self._encoded or ()]
        return pa.concat_arrays(parts).unique().to_pylist() if parts else []

    @cached_property
    def labels(self) -> pd.Categorical:
        """Every row's text, for a column that has ``distinct`` texts."""
        texts = pd.Index(self.distinct)
        codes = [
            texts.get_indexer(part.dictionary.to_pylist()).astype(np.int32)[part.indices.to_numpy()]
            for part in self._encoded or ()
        ]
        return pd.Categorical.from_codes(np.concatenate(codes), texts)

    @property
    def all_numbers(self) -> np.ndarray:
        """As ``numbers``, and for every row if they were kept."""
        return _numbers(pa.array(self.distinct))[self.labels.codes] if self.distinct else self.numbers

    @cached_property
    def written(self) -> pa.Array:
        is_one_type = len({part.type for part in self._first}) == 1
        return pa.concat_arrays(self._first if is_one_type else [part.cast(pa.string()) for part in self._first])

    @cached_property
    def texts(self) -> np.ndarray:
        return _trimmed(self.written).to_numpy(zero_copy_only=False)

    @cached_property
    def numbers(self) -> np.ndarray:
        return _numbers(self.written)

    @property
    def is_text(self) -> bool:
        return bool((scan_numbers(self.written.unique())[1] == cells.BAD).any())

    @property
    def is_numeric(self) -> bool:
        shapes = scan_numbers(self.written[:_ENOUGH])[1]
        return bool((shapes > cells.BAD).sum() > (shapes == cells.BAD).sum())


def _trimmed(column: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null(""))


def _numbers(column: pa.Array) -> np.ndarray:
    """With NaN for any other cell. Unless the column shows a decimal comma, 1,234 is over a thousand."""
    values, shapes = scan_numbers(column)
    grouped = cells.POINT_OR_GROUP if marks_shown([shapes]) == {","} else cells.COMMA_OR_GROUP
    return np.where(shapes == grouped, 1000 * values, values)
