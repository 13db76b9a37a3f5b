"""Tables with the years across the columns, as statistical yearbooks print them."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from illexbayes.tables import units
from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.parsing.dates import written_year
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.headings import Match
from illexbayes.tables.planning.layout import Field, Layout, long_layout
from illexbayes.tables.remedies import toml
from illexbayes.tables.schema import Column, Schema, Source

_YEAR = re.compile(
    r"(?:[xy]|yr|year|a[ñn]o)?[ _.]?\[?"
    r"(?P<year>(?:18|19|20|21)\d\d(?: ?[-–/] ?\d{2,4})?|\D\D(?:\d\d?|元)(?=年))(?:\.0)?\]?"
    r"(?:年度?)? ?(?:\((?P<bracket>[^()]*)\)|(?P<mark>\*+|p|prov\.?|prel\.?))?",
    re.IGNORECASE,
)
_UNIT_IN_TITLE = re.compile(
    r"(?:\b(?:in|en|em|units?|unidad(?:es|e)?|unités?)\b|単位|\()[\s:]*([^():,;]+)", re.IGNORECASE
)


def _year_of(heading: str) -> float:
    found = _YEAR.fullmatch(unicodedata.normalize("NFKC", heading))
    if not found:
        return np.nan
    return float(found["year"]) if found["year"].isdigit() else written_year(found["year"])


def _value_column(schema: Schema) -> Column | None:
    """The one column that the cells would fill, in a table that has one row for each year, or year and series."""
    needed = [column for column in schema.columns if column.required and column.name != "year"]
    is_yearly = "year" in schema.key and set(schema.key) <= {"year", "series"}
    return needed[0] if is_yearly and len(needed) == 1 else None


def is_row_of_years(row: Sequence[str], schema: Schema) -> bool:
    """Whether a row is the header of such a table. Two numbers could be a year and a catch, so it takes three."""
    if _value_column(schema) is None:
        return False
    years = np.array([_year_of(cell) for cell in row])
    return bool((np.abs(np.diff(years[np.isfinite(years)])) == 1).sum() >= 2)


def years_layout(raw: RawTable, schema: Schema, source: Source, matches: dict[str, Match]) -> Layout | None:
    """The plan for a table with a column for each year, or None if this is not one."""
    values = _value_column(schema)
    years = {place: year for place, heading in enumerate(raw.headings) if np.isfinite(year := _year_of(heading))}
    if values is None or len(years) < 2 or values.name in source.columns or _has_years_down(raw, matches):
        return None
    labels = tuple(column for column in schema.columns if column.kind == "text")
    layout = long_layout(raw, replace(schema, columns=labels), source, matches)
    for position, year in years.items():
        heading = raw.headings[position]
        unit = source.units.get(values.name) or _stated_unit(raw, position, values)
        column = replace(values, missing="keep")
        layout.fields.append(Field(column, position, heading, units.canonical(unit) or unit, f"{year:g}"))
    layout.problems.extend(_faults(raw, years, layout, values))
    layout.notes.append(f"The years run across the columns, and the cells are read as '{values.name}'.")
    last = raw.headings[max(years, key=lambda position: years[position])]
    if values.name == "catch" and re.search(r"(\*|\bp|\dp|prov\w*|prel\w*|par[ct]i\w+)\W*$", last, re.IGNORECASE):
        text = (
            f"the heading '{last}' marks that year as provisional. If its catch covers only part of the year, set "
            f'ignore = {toml([*source.ignore, last])}. If it covers the whole year, set accept = ["partial"].'
        )
        layout.warnings.append(("partial", text))
    return replace(layout, across=next(column for column in schema.columns if column.name == "year"))


def _has_years_down(raw: RawTable, matches: dict[str, Match]) -> bool:
    """The corner may say Year although the cells below it are labels."""
    return "year" in matches and any(cell[0].isdigit() for cell in raw.cells(matches["year"].positions[0]))


def _stated_unit(raw: RawTable, position: int, values: Column) -> str:
    """The unit in a year's own heading, in the heading above it, or else in the titles."""
    own = [headings.stated_unit(text) for text in (raw.headings[position], *(raw.tiers[position] if raw.tiers else ()))]
    titles = unicodedata.normalize("NFKC", "; ".join((*raw.preamble, raw.headings[0])))
    in_titles = [units.canonical(re.sub(r"^(単位|in |en |em )", "", text)) for text in _UNIT_IN_TITLE.findall(titles)]
    for stated in (own, in_titles):
        fitting = {unit for unit in stated if unit and units.dimension(unit) in values.dimensions}
        if len(fitting) == 1:
            return fitting.pop()
    return ""


def _faults(raw: RawTable, years: dict[int, float], layout: Layout, values: Column) -> list[str]:
    faults, seen = {}, set()
    for position, year in years.items():
        if year in seen:
            faults[position] = "this year has two columns. Remove one, or list it in `ignore`."
        seen.add(year)
    for position, heading in enumerate(raw.headings):
        named = re.findall(r"(?<!\d)(?:18|19|20|21)\d\d(?!\d)", heading)
        is_lost = any(float(year) not in seen for year in named)
        is_unheaded = not heading and min(years) < position < max(years) and raw.cells(position)
        if is_lost or (is_unheaded and any(cell[0].isdigit() for cell in raw.cells(position))):
            faults[position] = "not understood as one year. Write the year alone, or list the heading in `ignore`."
    where = f"{raw.name}, row {raw.first_row - 1}"
    problems = [f"{where}, column '{raw.headings[place] or place + 1}': {fault}" for place, fault in faults.items()]
    found = {field.unit for field in layout.fields if field.label}
    if len(found) > 1:
        problems.append(f"{where}: the years' columns differ in their units. Give them one.")
    elif (unit := found.pop()) and values.dimensions and units.dimension(unit) not in values.dimensions:
        problems.append(
            f"{raw.name}: '{unit}' is not a known unit of {' or '.join(values.dimensions)}. Correct `units`."
        )
    return problems
