"""Which headings hold the time, where it is not simply the column that the model declares."""

import re
from dataclasses import replace

import numpy as np

from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.parsing.dates import fishing_year
from illexbayes.tables.planning.headings import key, match, spoken
from illexbayes.tables.planning.synonyms import SYNONYMS
from illexbayes.tables.schema import TIMES, Column, Schema, Source, is_yearly_catch
from illexbayes.tables.timing.within_year import decimal_years, from_numbers

_PARTS = (
    Column("year", kind="year", required=False),
    Column("month", kind="integer"),
    Column("day", kind="integer", synonyms=("date",)),
)
_PERIODS = {
    "year": "years?|yr|año|ano|année",
    "season": "seasons?|semester|temporada|saison",
    "quarter": "quarter|qtr|trimestre|trimester",
    "month": "months?|mes|mois",
    "fortnight": "fortnight|biweek|quincena|period",
    "week": "week|wk|semana|semaine",
    "day": "date|fecha|doy|julian",
}
_YEAR_LABELS = ("season", "fishingyear", "fishingseason", "quotayear", "surveyyear", "temporada", "campagne", "saison")


def is_time(column: Column) -> bool:
    """A covariate may be named month too, and the positions of vessels keep their own time."""
    return column.name in TIMES and column.kind not in ("number", "text", "timestamp")


def times_of(schema: Schema) -> dict[str, Column]:
    return {column.name: column for column in schema.columns if is_time(column)}


def date_column(schema: Schema) -> Column | None:
    """The column that can take a date."""
    times = times_of(schema)
    return times.get("date", times.get("time"))


def part_names(schema: Schema) -> list[str]:
    """What ``columns`` may name beside the declared columns."""
    return [part.name for part in _PARTS] if date_column(schema) else []


def part_named(heading: str) -> str:
    """The part of time that a heading names, or nothing."""
    parts = ("year", "month", "week", "day", "date")
    return next((part for part in parts if key(heading) in map(key, (part, *SYNONYMS[part]))), "")


def period_of(heading: str) -> str:
    """The period of time that any word of a heading names, unless the heading is that of a measurement."""
    if part := part_named(heading):
        return "day" if part == "date" else part
    words = spoken(heading)
    if re.search(r"\b(per|age|class|catch|effort|fished|hours|days|index|cpue)\b", words):
        return ""
    return next((name for name, pattern in _PERIODS.items() if re.search(rf"\b({pattern})\b", words)), "")


def as_written(raw: RawTable, schema: Schema, source: Source) -> Schema:
    """The schema with the time columns that this file has in place of those declared."""
    times = times_of(schema)
    found = match(raw.headings, schema, source)
    if "year" in times and "year" not in found:
        labels = _year_labels(raw) or (
            _period_labels(raw) if is_yearly_catch(schema) and times["year"].required else ()
        )
        schema = _with_synonyms(schema, "year", labels)
    if date_column(schema) is None:
        return schema
    others = tuple(column for column in schema.columns if column.name not in (*times, "year"))
    year = tuple(column for column in schema.columns if column.name == "year") or _PARTS[:1]
    in_parts = replace(
        schema, columns=(*year, *_PARTS[1:], *others), one_of=() if schema.times_to_choose else schema.one_of
    )
    if _is_in_parts(raw, schema, in_parts, source):
        return in_parts
    if not found.keys() & (times.keys() - {"year"}):
        return _with_synonyms(schema, "date", ("time", "period"))
    return schema


def _with_synonyms(schema: Schema, name: str, more: tuple[str, ...]) -> Schema:
    columns = [replace(x, synonyms=(*x.synonyms, *more)) if x.name == name else x for x in schema.columns]
    return replace(schema, columns=tuple(columns))


def _year_labels(raw: RawTable) -> tuple[str, ...]:
    """A heading such as Season is the year only if it holds years."""
    return tuple(
        key(heading)
        for position, heading in enumerate(raw.headings)
        if key(heading) in _YEAR_LABELS
        and any(re.fullmatch(r"[12]\d{3}", cell) or np.isfinite(fishing_year(cell)) for cell in raw.cells(position))
    )


def _period_labels(raw: RawTable) -> tuple[str, ...]:
    """The first heading over dates, or over months or quarters with their years."""
    for position, heading in enumerate(raw.headings):
        cells = raw.cells(position)
        numbers = np.array([float(cell) for cell in cells if cell.isdecimal()])
        is_packed = period_of(heading) and from_numbers(numbers) is not None
        if is_packed or (heading and 2 * np.isfinite(decimal_years(cells)).sum() > len(cells)):
            return (key(heading),)
    return ()


def _is_in_parts(raw: RawTable, schema: Schema, in_parts: Schema, source: Source) -> bool:
    """Whether the time is a month and a day of that month, with nothing better beside them."""
    found, parts = match(raw.headings, schema, source), match(raw.headings, in_parts, source)
    if not {"month", "day"} <= parts.keys():
        return False
    named = [name for name in times_of(schema) if name in source.columns and name != "year"]
    present = [name for name in schema.times_to_choose or ("date", "time") if name in found]
    chosen = next(iter(named or present), None)
    if (
        chosen
        and found.get(chosen)
        and found[chosen].positions not in (parts["day"].positions, parts["month"].positions)
    ):
        return False
    days = raw.cells(parts["day"].positions[0])
    return 2 * sum(bool(re.fullmatch(r"\d{1,3}(\.0)?", cell)) for cell in days) > len(days)
