"""From headings to a plan: which cells fill which column."""

import re
from dataclasses import dataclass, field, replace
from typing import get_args

from illexbayes.errors import suggest
from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.dates import month_number, parse_day, unaccented
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.forms import forms_named
from illexbayes.tables.planning.headings import Match
from illexbayes.tables.planning.synonyms import STAMP_DATE
from illexbayes.tables.remedies import extended, toml
from illexbayes.tables.schema import ADDITIVE, Acceptable, Column, Schema, Source

_PART_OF_A_YEAR = re.compile(r"(q|qtr|quarter|trimestre)[ _.]?[1-4]|\d\d?月", re.IGNORECASE)


@dataclass(frozen=True)
class Field:
    """A column of the file, and the column of the table that it fills."""

    column: Column
    position: int
    heading: str
    unit: str = ""
    label: str | None = None  # in a wide table, the series, age or year that the heading stands for
    date_part: bool = False  # the date that goes with a column of clock times
    is_fishing_year: bool = False  # written as 2019/20
    is_calendar_year: bool = False  # taken from a period such as 2019-01


@dataclass(frozen=True)
class Layout:
    fields: list[Field] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    across: Column | None = None  # set for a wide table
    warnings: list[tuple[str, str]] = field(default_factory=list)  # each with its kind
    hidden: set[int] = field(default_factory=set)  # the positions of the columns that are known not to matter
    switches: list[int] = field(default_factory=list)  # those of the columns whose negative values switch a row off

    def add(self, raw: RawTable, source: Source, column: Column, position: int, date_part: bool = False) -> None:
        heading = raw.headings[position] or f"column {position + 1}"
        unit, fault = headings.find_unit(heading, column, source)
        if fault:
            self.problems.append(f"{raw.name}, column '{heading}': {fault}")
        self.fields.append(Field(column, position, heading, unit, date_part=date_part))


def without_ignored(raw: RawTable, source: Source) -> tuple[RawTable, set[int], list[str]]:
    """The table without the headings in ``ignore``, their positions, and a problem for each that it does not have."""
    found = {text: headings.find(raw.headings, text.strip()) for text in source.ignore}
    hidden = {position for positions in found.values() for position in positions}
    problems = [
        f"{raw.name}: no heading '{text}', which `ignore` names. {suggest(text, filter(None, raw.headings))}"
        for text, positions in found.items()
        if not positions
    ]
    shown = tuple("" if position in hidden else heading for position, heading in enumerate(raw.headings))
    return replace(raw, headings=shown), hidden, problems


def check_names(schema: Schema, source: Source, parts: list[str]) -> list[str]:
    """``parts`` are the names under which a date may come in pieces."""
    names = [*(column.name for column in schema.columns), *parts]
    problems = [
        f"Table '{schema.name}' has no column '{name}', which `{setting}` names. {suggest(name, names)}"
        for setting, given in (("columns", source.columns), ("units", source.units), ("empty", source.empty))
        for name in given
        if name not in names
    ]
    problems += [
        f"`empty` cannot give '{column.name}' the value {source.empty[column.name]:g}. Fill in its cells."
        for column in schema.columns
        if column.name in source.empty and not _can_hold(column, source.empty[column.name])
    ]
    summed = (*ADDITIVE, "effort")
    problems += [
        f"`columns` must give one heading for '{name}', as it cannot be added up."
        for name in source.columns
        if len(headings.declared(source, name)) != 1 and (name not in summed or not source.columns[name])
    ]
    kinds = get_args(Acceptable)
    problems += [f"`accept` has no '{name}'. {suggest(name, kinds)}" for name in source.accept if name not in kinds]
    if source.errors is not None and source.sum:
        problems.append("`sum` cannot be used with `errors`. Give the errors in a column 'cv' of a long table.")
    if source.errors is not None and not (schema.wide and schema.wide.errors):
        problems.append(f"Table '{schema.name}' takes no matching table of errors. Remove `errors`.")
    return problems


def check_forms(raw: RawTable, layout: Layout, source: Source) -> list[str]:
    """A problem for each key of ``written_as`` that names no column of numbers among those that are read."""
    numeric = [field for field in layout.fields if field.column.kind in ("number", "integer")]
    names, titles = [field.column.name for field in numeric], [field.heading for field in numeric]
    return [
        f"{raw.name}: `written_as` names '{name}', but no such column of numbers is read. {suggest(name, names)}"
        for name in source.written_as
        if name not in names and not headings.find(titles, name)
    ]


def _can_hold(column: Column, value: float) -> bool:
    is_too_low = (column.minimum is not None and value < column.minimum) or (column.positive and value <= 0)
    is_too_high = column.maximum is not None and value > column.maximum
    is_numeric = column.kind == "number" or (column.kind == "integer" and value % 1 == 0)
    return is_numeric and not is_too_low and not is_too_high


def long_layout(raw: RawTable, schema: Schema, source: Source, matches: dict[str, Match]) -> Layout:
    """The usual layout, with a heading for each column."""
    layout = Layout()
    found = {name: match.positions for name, match in matches.items()}
    taken = {position for positions in found.values() for position in positions}
    for column in schema.columns:
        if column.name in found or column.name in source.columns:
            continue
        needed = column.required or (column.name in schema.one_of and not found.keys() & set(schema.one_of))
        if needed and 0 not in taken and _row_names_fit(raw, column):
            found[column.name] = (0,)
            taken.add(0)
            layout.notes.append(f"The first column has no heading, and is read as '{column.name}'.")
    chosen = next((name for name in schema.one_of if name in source.columns), None)
    chosen = chosen or next((name for name in schema.one_of if name in found), None)
    for column in schema.columns:
        if column.name in schema.one_of and column.name != chosen:
            continue
        positions = found.get(column.name, ())
        if column.kind == "timestamp" and (dates := _date_parts(raw, taken)):
            if positions:
                layout.add(raw, source, column, dates[0], date_part=True)
            elif column.name not in source.columns:
                positions = dates
        if len(wanted := headings.declared(source, column.name)) > 1:
            layout.problems.extend(unmatched(raw, column.name, wanted, taken))
            for position in positions:
                layout.add(raw, source, column, position)
        elif len(positions) == 1:
            layout.add(
                raw,
                source,
                replace(column, required=True) if column.name == chosen else column,
                positions[0],
            )
        elif positions:
            layout.problems.append(_tie(raw, column, positions))
        elif column.required or column.name in source.columns:
            layout.problems.append(_absent(raw, source, (column.name,), taken))
    if schema.one_of and chosen is None:
        layout.problems.append(_absent(raw, source, schema.one_of, taken))
    return layout


def _date_parts(raw: RawTable, taken: set[int]) -> tuple[int, ...]:
    keys = [headings.key(heading) for heading in raw.headings]
    positions = (keys.index(name) for name in map(headings.key, STAMP_DATE) if name in keys)
    return tuple(position for position in positions if position not in taken)[:1]


def _row_names_fit(raw: RawTable, column: Column) -> bool:
    """Whether an unnamed first column holds calendar years or dates, rather than R's row numbers."""
    if not raw.headings or not headings.is_unnamed(raw.headings[0]):
        return False
    parsed = [parse_day(row[0].strip().split(" ")[0]) for row in raw.sample[:3] if any(row)]
    if column.kind == "year":
        return bool(parsed) and all(1500 <= value <= 2500 and shape < cells.DATE for value, shape in parsed)
    dated = column.kind in ("date", "time", "timestamp")
    return dated and bool(parsed) and all(shape >= cells.DATE for _, shape in parsed)


def _tie(raw: RawTable, column: Column, positions: tuple[int, ...]) -> str:
    tied = [raw.headings[position] for position in positions]
    remedy = f'Say which, as in columns = {{ {column.name} = "{tied[0]}" }}.'
    if column.name == "catch" and _could_be_parts(tied):
        remedy += f" To add them up, set columns = {{ catch = {toml(tied)} }}."
    if len(set(tied)) < len(tied):
        remedy = "Rename or remove one of them, so that `columns` can tell them apart."
    return f"{raw.name}: {' and '.join(map(repr, tied))} could each be '{column.name}'. {remedy}"


def _could_be_parts(texts: list[str]) -> bool:
    """Whether headings may be added up: none is a total of the others, or the same catch in another form or unit."""
    stems = {headings.split_suffix(text)[0] for text in texts}
    is_whole = any(is_total_catch(text) or forms_named(text) for text in texts)
    return not is_whole and len(stems) == len(texts)


def is_total_catch(heading: str) -> bool:
    """Whether a heading names the whole catch, which includes the landings."""
    stem = unaccented(headings.split_suffix(heading)[0])
    return bool(re.fullmatch(r"catch(es)?|capturas?|captures?|removals|漁獲量|.*(total|合計).*", stem))


def _encoding_hint(raw: RawTable) -> str:
    if raw.is_encoding_guessed and not "".join(raw.headings).isascii():
        return ' The file is not UTF-8: if its headings look garbled, set its encoding, as in encoding = "cp1251".'
    return ""


def unmatched(raw: RawTable, name: str, wanted: list[str], taken: set[int]) -> list[str]:
    """A problem for each heading in ``columns`` that the file lacks."""
    spare = [heading[:40] for position, heading in enumerate(raw.headings) if heading and position not in taken]
    return [
        f"{raw.name}: no heading '{text}', which `columns` gives for '{name}'. {suggest(text, spare)}"
        + _encoding_hint(raw)
        for text in wanted
        if not headings.find(raw.headings, text)
    ]


def _is_month(heading: str) -> bool:
    return len(heading) > 2 and month_number(unaccented(heading).lower().rstrip(".")) > 0


def _absent(raw: RawTable, source: Source, names: tuple[str, ...], taken: set[int]) -> str:
    if wanted := headings.declared(source, names[0]):
        twice = f"{raw.name}: `columns` gives the heading '{wanted[0]}' for two columns. Give each its own."
        return next(iter(unmatched(raw, names[0], wanted, taken)), twice)
    present = ", ".join(repr(heading[:40]) for heading in raw.headings[:30] if heading) or "none"
    remedy = f'Add it, or name its heading, as in columns = {{ {names[0]} = "..." }}.'
    parts = [heading for heading in raw.headings if names[0] in map(str.casefold, headings.words(heading))]
    periods = [heading for heading in raw.headings if _PART_OF_A_YEAR.fullmatch(heading) or _is_month(heading)]
    if names[0] == "catch" and len(periods) > 1:
        remedy = (
            f"The months or quarters run across the columns. To add them up, set columns = {toml({'catch': periods})}."
        )
    elif names[0] == "catch" and "age" in raw.headings and "count" in raw.headings:
        remedy = "It holds numbers at age. Give a table of the total catch in each year, such as the file of landings."
    elif parts and not _could_be_parts(parts):
        best = next(filter(is_total_catch, parts), parts[0])
        remedy = f"Name its heading, as in {extended(source, 'columns', {names[0]: best})}."
    elif len(parts) > 1 and names[0] in (*ADDITIVE, "effort"):
        cause = "The header has two rows, and parts it" if raw.tiers else "It is parted"
        remedy = f"{cause} among several columns. To add them up, set columns = {{ {names[0]} = {toml(parts)} }}."
    return (
        f"{raw.name}, row {raw.first_row - 1}: no column {' or '.join(map(repr, names))} among "
        f"({present}). {remedy}{_encoding_hint(raw)}"
    )
