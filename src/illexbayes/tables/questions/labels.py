"""Columns of labels that tell rows apart: by port or month, which may be added up, or by species, which may not."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from illexbayes.tables import units
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.forms import forms_named
from illexbayes.tables.planning.synonyms import SYNONYMS
from illexbayes.tables.remedies import extended
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import Source
from illexbayes.tables.timing.parts import period_of
from illexbayes.wording import listing

_SPECIES = re.compile(
    r"(?!.*\b(target|main|number of|n|no of|count)\b)"
    r".*(\b(species|spp|taxon|taxa|esp[eé]cies?|esp[eè]ces?)\b|魚種|種名).*|"
    r"(svspp|spec|specie|(fisch)?art|recurso|fish ?stock|(scientific|common|latin|nmfs|afs) name|"
    r"nombre (com[uú]n|cient[ií]fico)|nome (comum|vulgar|cient[ií]fico)|nom (commun|scientifique)|"
    r"3 ?a(lpha)? code|aphia ?id)( code| name| id)?"
)
_UNIT = re.compile(r"((catch|measurement) )?(units?|uom|unidad(es|e)?|unités?|単位)( name| code| of measure(ment)?)?")
_MEASURE = re.compile(r"measure(ment)?|variable|indicator|indicador|indicateur|element|metric|statistic|項目")
_OTHER_MEASURES = {"value", "valor", "valeur", "cv", "se", "tac", "quota", "effort", "index", *SYNONYMS["index"]}
CONVERT = "Convert the amounts to one unit. Only if each amount is repeated in every unit, choose one of them"
_MOST_CODES = 200  # a column with more different numbers holds measurements


@dataclass(frozen=True)
class Labels:
    """A column that is not read, with its text for each row of the table."""

    heading: str
    values: pd.Series  # categories, with a plain index
    is_chosen: bool = False  # `where` names it

    @property
    def distinct(self) -> list[str]:
        """The texts in use, the commonest first."""
        counts = self.values.value_counts()
        return [text for text in counts.index[counts > 0] if text]

    def varies_within(self, groups: np.ndarray) -> bool:
        codes = self.values.cat.codes.groupby(groups)
        return bool((codes.min() < codes.max()).any())


def labels_of(column: Spare, positions: np.ndarray) -> Labels:
    values = pd.Series(column.labels.take(positions)).cat.remove_unused_categories()
    return Labels(column.heading, values, column.is_chosen)


def label_columns(spare: list[Spare], positions: np.ndarray) -> list[Labels]:
    """The columns of names or codes, without those of other measurements."""
    most_codes = min(max(len(positions) / 2, 5), len(positions) - 1, _MOST_CODES)
    return [
        labels_of(column, positions)
        for column in spare
        if column.heading and column.distinct
        if not column.is_numeric or len(column.distinct) <= most_codes or period_of(column.heading)
    ]


def is_species(heading: str) -> bool:
    return bool(_SPECIES.fullmatch(headings.spoken(heading)))


def _mixture(heading: str, texts: list[str]) -> str:
    """What the different texts of a column stand for, if they are things that one table must not mix."""
    words = headings.spoken(heading)
    if is_species(heading):
        return "species" if len(set(map(name_key, texts))) > 1 else ""
    if _UNIT.fullmatch(words):
        return "units" if len({units.canonical(text) or name_key(text) for text in texts}) > 1 else ""
    if not 1 < len(texts) <= _MOST_CODES:
        return ""
    stated = {unit for text in texts if units.dimension(unit := headings.stated_unit(text)) in ("mass", "count")}
    has_other = any(headings.split_suffix(text)[0] in _OTHER_MEASURES or "money" in forms_named(text) for text in texts)
    is_place = all(len(text) <= 3 for text in texts)  # SE may be Sweden
    return "measures" if _MEASURE.fullmatch(words) or len(stated) > 1 or (has_other and not is_place) else ""


def mixtures(spare: list[Spare], frame: pd.DataFrame) -> Iterator[tuple[Labels, str]]:
    """The columns that show the rows to be of several species, units or measures, each with that word."""
    series = frame["series"].cat.codes.to_numpy() if "series" in frame else np.zeros(len(frame), np.int8)
    for column in spare:
        if _mixture(column.heading, [text for text in column.distinct if text]):
            labels = labels_of(column, frame.index.to_numpy())
            kind = _mixture(labels.heading, labels.distinct)
            # Species that the user lists are meant to be one stock. Each series of an index may have its own unit.
            if (
                kind
                and not (labels.is_chosen and kind != "units")
                and (kind == "species" or labels.varies_within(series))
            ):
                yield labels, kind


def describe(labels: Labels, kind: str) -> str:
    return f"column '{labels.heading}' names {len(labels.distinct)} {kind} ({listing(map(repr, labels.distinct), 12)})"


def check_mixtures(spare: list[Spare], frame: pd.DataFrame, source: Source, findings: ReadingLog) -> None:
    for labels, kind in mixtures(spare, frame):
        choice = extended(source, "where", {labels.heading: labels.distinct[0]})
        remedy = f"{CONVERT}: {choice}." if kind == "units" else f"Choose one, as in {choice}."
        text = (
            f"{describe(labels, kind)}, and all the rows would be {'added up' if source.sum else 'read'} as one. "
            f"{remedy} If the column does not matter, set {extended(source, 'ignore', [labels.heading])}."
        )
        if source.sum:
            findings.refuse(text)
        elif kind != "measures":
            findings.warn("ignored", text, withholds=kind == "units" and _are_known_units(labels))


def _are_known_units(labels: Labels) -> bool:
    return all(map(units.canonical, labels.distinct))


def unit_in_column(spare: list[Spare], positions: np.ndarray, dimensions: tuple[str, ...]) -> str:
    """The one unit that a column of units gives for all the rows, or nothing."""
    for column in spare:
        if column.distinct and _UNIT.fullmatch(headings.spoken(column.heading)):
            found = {units.canonical(text.split(" - ")[0]) or "" for text in labels_of(column, positions).distinct}
            if len(found) == 1 and units.dimension(unit := found.pop()) in dimensions:
                return unit
    return ""
