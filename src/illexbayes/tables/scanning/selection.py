"""Choosing rows by the values in their cells, before anything else is read from them."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.errors import InputError, refuse, suggest
from illexbayes.tables.opening.raw import Batch, RawTable, as_text
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.layout import Layout
from illexbayes.tables.remedies import toml
from illexbayes.tables.table import name_rows
from illexbayes.wording import listing

_MOST_SHOWN = 30  # values that a message lists
_MOST_COUNTED = 100_000  # different values of one column that are remembered for that list


def _identity(value: object) -> str:
    """What two spellings of one value share, such as 3, "03" and "3.0", or "Illex" and "ILLEX "."""
    text = re.sub(r" 00:00:00(\.0+)?$", "", cells.clean(as_text(value)))
    if not text.isalpha() and cells.absent(text) is not None:  # NA may stand for Namibia
        return ""
    # Only a whole number loses its decimals: the areas 41.1 and 41.10 are not the same.
    return name_key(re.sub(r"^(-?\d+)[.,]0+$", r"\1", text))


@dataclass(frozen=True)
class _Condition:
    """One entry of ``where``, and what was found in its column."""

    heading: str
    position: int
    wanted: dict[str, object]  # each value as the user wrote it, by its identity
    found: Counter[str] = field(default_factory=Counter)  # the rows of each text

    def test(self, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
        """Which rows hold a wanted value, and which hold no value."""
        encoded = batch.columns[self.position].cast(pa.string()).fill_null("").dictionary_encode()
        texts, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        identities = np.array([_identity(text) for text in texts], object)
        is_wanted = np.array([identity in self.wanted for identity in identities], bool)
        has_room = len(self.found) < _MOST_COUNTED
        for text, count, wanted in zip(texts, np.bincount(codes), is_wanted, strict=True):
            if has_room or wanted:
                self.found[text.strip()] += int(count)
        return is_wanted[codes], (identities == "")[codes]

    def unmatched(self) -> list[object]:
        present = set(map(_identity, self.found))
        return [value for identity, value in self.wanted.items() if identity not in present]

    def describe_unmatched(self) -> str:
        absent, texts = self.unmatched(), [text for text, _ in self.found.most_common() if text]
        # In a long list, the values most like the wanted one come first.
        part = str(absent[0]).casefold()
        alike = [text for text in texts if part in text.casefold()] or difflib.get_close_matches(str(absent[0]), texts)
        present = listing(map(repr, dict.fromkeys([*alike, *texts])), _MOST_SHOWN) or "nothing"
        return f"no row has {' or '.join(map(toml, absent[:8]))} in column '{self.heading}', which holds {present}."


class Selection:
    """Keeps the rows that ``where`` chooses, and that the file's own format does not switch off."""

    def __init__(self, raw: RawTable, layout: Layout, where: Mapping[str, object]) -> None:
        self._name, self._switches = raw.name, layout.switches
        self._conditions = _conditions(raw, layout, where)
        self._seen = self._kept = 0
        self._unlabelled: list[int] = []
        self._switched_off: list[int] = []

    @property
    def positions(self) -> set[int]:
        """The columns by which the user chooses."""
        return {condition.position for condition in self._conditions}

    def apply(self, batch: Batch, first_row: int) -> Batch:
        """The chosen rows of a batch, with their row numbers."""
        if not self._conditions and not self._switches:
            return batch
        size = len(batch.columns[0])
        numbers = np.arange(first_row, first_row + size) if batch.row_numbers is None else batch.row_numbers
        chosen, possible = np.ones((2, size), bool)
        for condition in self._conditions:
            is_wanted, is_empty = condition.test(batch)
            chosen &= is_wanted
            possible &= is_wanted | is_empty
        self._note_unlabelled(batch, np.flatnonzero(possible & ~chosen), numbers)
        self._seen, self._kept = self._seen + size, self._kept + int(chosen.sum())
        for position in self._switches:
            negative = cells.mask(pc.match_substring_regex(batch.columns[position].cast(pa.string()), r"^\s*-\d"))
            self._switched_off += numbers[chosen & negative].tolist()
            chosen &= ~negative
        chosen[list(batch.ragged)] = True  # Its cells may be under the wrong headings, so it must be looked at.
        return batch.take(np.flatnonzero(chosen), numbers)

    def _note_unlabelled(self, batch: Batch, rows: np.ndarray, numbers: np.ndarray) -> None:
        """A label that is written only on the first row of its block would lose the other rows."""
        texts = [column.take(rows).cast(pa.string()) for column in batch.columns]
        written = np.sum([cells.mask(pc.match_substring_regex(text, r"\S")) for text in texts], axis=0)
        is_total = np.any([cells.mask(pc.match_substring_regex(text, r"(?i)^\s*totals?\b")) for text in texts], axis=0)
        self._unlabelled += numbers[rows[(written > 1) & ~is_total]].tolist()

    def report(self, findings: ReadingLog) -> None:
        """Say what was left out, or refuse a choice that leaves nothing."""
        if self._switched_off:
            rows = name_rows(np.unique(self._switched_off))
            findings.left_out.append(f"{rows}: switched off by a negative year or fleet")
        if not self._conditions or not self._seen:
            return
        if not self._kept:
            raise InputError(self._why_none())
        if dropped := self._seen - self._kept:
            names = listing(f"'{condition.heading}'" for condition in self._conditions)
            findings.left_out.append(f"{dropped:,} of {self._seen:,} rows: not chosen by `where`, on {names}")
        for condition in self._conditions:
            if condition.unmatched():
                findings.warn("where", f"{condition.describe_unmatched()} Correct that value in `where`, or remove it.")
        if self._unlabelled:
            findings.warn(
                "left_out",
                f"`where` leaves out {name_rows(self._unlabelled, most=8)}, where its column is empty. If the label "
                'above an empty cell stands for it, copy the label down. Otherwise set accept = ["left_out"].',
            )

    def _why_none(self) -> list[str]:
        if hopeless := [item for item in self._conditions if len(item.unmatched()) == len(item.wanted)]:
            return [f"{self._name}: {item.describe_unmatched()} Correct `where`." for item in hopeless]
        held = "; ".join(
            f"'{item.heading}' holds {listing(map(repr, filter(None, item.found)), _MOST_SHOWN)}"
            for item in self._conditions
        )
        return [f"{self._name}: each value in `where` is in some row, but no row has them together ({held})."]


def _conditions(raw: RawTable, layout: Layout, where: Mapping[str, object]) -> list[_Condition]:
    """A key of ``where`` is a heading of the file, or else the name of one of the table's columns."""
    conditions, problems = [], []
    for name, values in where.items():
        positions = headings.find(raw.headings, name.strip())
        positions = positions or [field.position for field in layout.fields if field.column.name == name]
        listed = values if isinstance(values, Sequence) and not isinstance(values, str) else [values]
        if not positions:
            known = filter(None, raw.headings)
            problems.append(f"{raw.name}: no heading '{name}', which `where` names. {suggest(name, known)}")
        elif len(positions) > 1:
            problems.append(f"{raw.name}: `where` names '{name}', which fits several columns. Rename one of them.")
        elif not listed:
            problems.append(f"{raw.name}: `where` lists no value for '{name}'. Give at least one.")
        else:
            wanted = {_identity(value): value for value in listed}
            conditions.append(_Condition(raw.headings[positions[0]], positions[0], wanted))
    refuse(problems)
    return conditions
