"""Which heading is which column, and what unit it states."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

from illexbayes.tables import units
from illexbayes.tables.parsing.dates import unaccented
from illexbayes.tables.planning.forms import forms_named
from illexbayes.tables.planning.synonyms import FALLBACKS, IMPLIED_UNITS, STAMP, SYNONYMS, UNIT_LABELS
from illexbayes.tables.schema import TIMES, Column, Schema, Source

DECLARED, EXACT, OWN_SYNONYM, SHARED_SYNONYM, FALLBACK, TONNES, OTHER_MASS = range(7)
_WRONG_DIMENSION = 10  # "catch_year" is a poor match for catch, but "catch_cm" deserves a message about its unit
_BRACKET = re.compile(r"[(\[（]([^()\[\]（）]*)[)\]）]")
_LONGEST = 200


@dataclass(frozen=True)
class Match:
    """The headings that fit a column best. More than one is a tie."""

    positions: tuple[int, ...]
    rank: int


def words(heading: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", _BRACKET.sub(" ", heading[:_LONGEST]))
    return re.findall(r"[^\W_]+", plain.replace("/", " per ").replace("^", ""))


def key(heading: str) -> str:
    """A heading without its case, punctuation or bracket."""
    return "".join(words(heading)).casefold()


def spoken(heading: str) -> str:
    """A heading as words in lower case, so that TowDist and tow_dist are alike."""
    return " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))).casefold()


def is_unnamed(heading: str) -> bool:
    """Whether this is what R or pandas write over row names."""
    return bool(re.fullmatch(r"|X|Unnamed: \d+|\.\.\.1", heading))


def split_suffix(heading: str) -> tuple[str, str]:
    """The key of a heading without the unit that ends it, and that unit."""
    parts = words(heading)
    for cut in range(max(1, len(parts) - 4), len(parts)):
        tail = " ".join(parts[cut:])
        unit = units.canonical(tail)
        if unit is None and key(tail) in UNIT_LABELS:
            unit = tail.lower()
        elif unit is None and units.canonical(parts[cut]) and " per " in tail.lower():
            unit = tail.lower().replace(" per ", "/")
        if unit and not unit.startswith("1/"):  # a catch per day is not a catch
            return "".join(parts[:cut]).casefold(), unit
    return key(heading), ""


def _has_unit(column: Column) -> bool:
    return column.kind in ("number", "integer", "age", "time")


def _for_column(unit: str, column: Column) -> str:
    known = units.canonical(unit) or unit.strip()
    return "kn" if known == "1000 t" and "speed" in column.dimensions else known  # both are written "kt"


def _fits(unit: str, column: Column) -> bool:
    return not column.dimensions or units.dimension(_for_column(unit, column)) in column.dimensions


def stated_unit(heading: str) -> str:
    """The unit in a heading's bracket or at its end, if it is a known one."""
    written = (*_BRACKET.findall(heading), split_suffix(heading)[1])
    return next(filter(None, map(units.canonical, written)), "")


def declared(source: Source, name: str) -> list[str]:
    """The headings that ``columns`` gives for a column."""
    given = source.columns.get(name, ())
    return [str(text).strip() for text in (given if isinstance(given, list | tuple) else [given])]


def closeness(heading: str, wanted: str) -> int | None:
    """How well a heading fits one that the user typed. Lower is better, and None is not at all."""
    if heading == wanted:
        return DECLARED - 2
    if heading.casefold() == wanted.casefold():
        return DECLARED - 1
    bracket_agrees = _BRACKET.findall(wanted) in ([], _BRACKET.findall(heading))
    return DECLARED if key(wanted) and key(wanted) == key(heading) and bracket_agrees else None


def find(headings: Sequence[str], wanted: str) -> list[int]:
    """The positions of the headings that best fit one that the user typed."""
    ranks = {position: closeness(heading, wanted) for position, heading in enumerate(headings)}
    best = min((rank for rank in ranks.values() if rank is not None), default=None)
    return [position for position, rank in ranks.items() if rank is not None and rank == best]


def is_fallback(heading: str, name: str) -> bool:
    """Whether a heading is one of the less usual words for a column, with or without a unit."""
    written = {unaccented(text) for text in (key(heading), split_suffix(heading)[0])}
    return not written.isdisjoint(_fallback_keys(name))


@cache
def _fallback_keys(name: str) -> frozenset[str]:
    return frozenset(unaccented(key(word)) for word in FALLBACKS.get(name, ()))


def _mass_named(heading: str) -> str:
    """The unit of a heading that is nothing but a unit of mass, such as Metric Tons."""
    unit = units.canonical(heading) or ""
    return unit if units.dimension(unit) == "mass" and len(heading) > 1 else ""


def _fallback_rank(heading: str, column: Column, source: Source) -> int | None:
    if (rank := _rank(heading, column, source)) is not None or column.name in source.columns:
        return rank
    if is_fallback(heading, column.name):
        return FALLBACK
    if column.name == "catch" and (unit := _mass_named(heading)):
        return TONNES if unit == "t" else OTHER_MASS
    return None


def _rank(heading: str, column: Column, source: Source) -> int | None:
    if column.name in source.columns:
        ranks = [closeness(heading, wanted) for wanted in declared(source, column.name)]
        return min((rank for rank in ranks if rank is not None), default=None)
    stem, unit = split_suffix(heading)
    shared = STAMP if column.kind == "timestamp" else SYNONYMS.get(column.name, ())
    for rank, names in ((EXACT, (column.name,)), (OWN_SYNONYM, column.synonyms), (SHARED_SYNONYM, shared)):
        keys = {name.replace("_", "").replace(" ", "").casefold() for name in names}
        if key(heading) in keys:
            return rank
        if unit and stem in keys and _has_unit(column):
            return rank if _fits(unit, column) else rank + _WRONG_DIMENSION
    return None


def match(headings: Sequence[str], schema: Schema, source: Source) -> dict[str, Match]:
    """Give each column its best headings. A heading serves one column, the one that it fits best."""
    usual = _match(headings, schema, source, _rank)
    values, across = (schema.wide.values, schema.wide.across) if schema.wide else ("", "")
    # A wide table has no heading for its values, or for what runs across it.
    needed = {column.name for column in schema.columns if column.required} - {values, across}
    times = schema.times_to_choose or [column.name for column in schema.columns if column.name in TIMES[1:]]
    has_choices = all(not names or not usual.keys().isdisjoint(names) for names in (times, schema.one_of))
    is_complete = needed <= usual.keys() and has_choices
    if is_complete and (not values or values in usual):
        return usual
    found = _match(headings, schema, source, _fallback_rank)
    if values in found and values not in usual and across not in found:
        del found[values]  # It is one series of a wide table, and its heading is that series' name.
    return usual if is_complete and not {values, across} <= found.keys() else found


def _match(
    headings: Sequence[str], schema: Schema, source: Source, rank_of: Callable[[str, Column, Source], int | None]
) -> dict[str, Match]:
    ranked: dict[tuple[int, int], list[int]] = {}
    for position, heading in enumerate(headings):
        if source.columns or any(letter.isalpha() for letter in heading):
            for order, column in enumerate(schema.columns):
                if (rank := rank_of(heading, column, source)) is not None:
                    ranked.setdefault((rank, order), []).append(position)
    matches: dict[str, Match] = {}
    taken: set[int] = set()
    for (rank, order), positions in sorted(ranked.items()):
        column = schema.columns[order]
        free = tuple(position for position in positions if position not in taken)
        if free and column.name not in matches and (rank < _WRONG_DIMENSION or column.required):
            if len(wanted := declared(source, column.name)) > 1:
                free = tuple(position for text in wanted for position in find(headings, text))
            elif rank == OWN_SYNONYM and column.kind == "text":  # its own synonyms are in order of preference
                liking = {position: list(map(key, column.synonyms)).index(key(headings[position])) for position in free}
                free = tuple(position for position in free if liking[position] == min(liking.values()))
            matches[column.name] = Match(free, rank)
            taken.update(free)
    return matches


def is_fraction(column: Column) -> bool:
    return column.name == "cv" or column.maximum == 1


def _without_form(bracket: str, column: Column) -> str:
    """A bracket may name the form of the values, as in (log) or (t, cumulative). That is no unit."""
    forms = {"log", "log10", "cumulative", *(["percent"] if is_fraction(column) else [])}
    return ",".join(part for part in bracket.split(",") if forms.isdisjoint(forms_named(part)))


def find_unit(heading: str, column: Column, source: Source) -> tuple[str, str]:
    """A column's unit, and what is wrong with it, if anything."""
    given = source.units.get(column.name, "")
    if not _has_unit(column):
        return "", ""
    suffix = split_suffix(heading)[1] or IMPLIED_UNITS.get(key(heading), "")
    if key(heading) == key(column.name):
        suffix = ""
    elif not suffix and column.name == "effort" and units.dimension(" ".join(words(heading)[:1])) == "time":
        suffix = words(heading)[0]  # "hours", "days fished"
    elif not suffix and not given and column.name == "catch" and len(declared(source, "catch")) < 2:
        suffix = _mass_named(heading)
    brackets = [_without_form(text, column) for text in _BRACKET.findall(heading)]
    written = [_for_column(unit, column) for unit in (suffix, *brackets) if unit.strip(" -")]
    if column.kind == "time":  # its bracket may hold a date format
        written = [unit for unit in written if units.dimension(unit) == "time"]
    if len(written) == 2 and written[0] == "individuals" and units.dimension(written[1]) == "count":
        del written[0]  # "Catch numbers (thousands)"
    stated = [_for_column(given, column), *written] if given else written
    known = list(dict.fromkeys(unit for unit in stated if units.canonical(unit) and _fits(unit, column)))
    if len(known) > 1:
        return "", f"it is given two units, '{known[0]}' and '{known[1]}'. Correct the heading, or `units`."
    unit = stated[0] if stated and (given or not known) else next(iter(known), "")
    if unit and not _fits(unit, column):
        return "", (
            f"'{unit}' is not a known unit of {' or '.join(column.dimensions)}. Put one of "
            f"{', '.join(units.examples(column.dimensions))} in the heading, or in "
            f'units = {{ {column.name} = "..." }}.'
        )
    if column.kind == "age" and (measure := units.dimension(unit)) not in (None, "time"):
        return "", f"'{unit}' measures {measure}, and this table needs ages. Age the animals first."
    if unit in ("%", "percent") and is_fraction(column):
        return "", f'it is in percent. Remove it from `units`, and set written_as = {{ {column.name} = "percent" }}.'
    return unit, ""
