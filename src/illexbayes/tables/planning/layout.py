"""From headings to a plan: which cells fill which column."""

from dataclasses import dataclass, field, replace

from illexbayes.errors import suggest
from illexbayes.tables.opening.grid import Grid
from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.dates import parse_day
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.headings import Match
from illexbayes.tables.planning.synonyms import STAMP_DATE
from illexbayes.tables.schema import Column, Schema, Source


@dataclass(frozen=True)
class Field:
    """A column of the file, and the column of the table that it fills."""

    column: Column
    position: int
    heading: str
    unit: str = ""
    label: str | None = None  # in a wide table, the series, age or year that the heading stands for
    date_part: bool = False  # the date that goes with a column of clock times


@dataclass(frozen=True)
class Layout:
    fields: list[Field] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    across: Column | None = None  # set for a wide table

    def add(self, grid: Grid, source: Source, column: Column, position: int, date_part: bool = False) -> None:
        heading = grid.headings[position] or f"column {position + 1}"
        unit, fault = headings.find_unit(heading, column, source)
        if fault:
            self.problems.append(f"{grid.name}, column '{heading}': {fault}")
        self.fields.append(Field(column, position, heading, unit, date_part=date_part))


def check_names(schema: Schema, source: Source) -> list[str]:
    names = [column.name for column in schema.columns]
    problems = [
        f"Table '{schema.name}' has no column '{name}', which `{setting}` names. {suggest(name, names)}"
        for setting, given in (("columns", source.columns), ("units", source.units))
        for name in given
        if name not in names
    ]
    if source.errors is not None and not (schema.wide and schema.wide.errors):
        problems.append(f"Table '{schema.name}' takes no matching table of errors. Remove `errors`.")
    return problems


def long_layout(grid: Grid, schema: Schema, source: Source, matches: dict[str, Match]) -> Layout:
    """The usual layout, with a heading for each column."""
    layout = Layout()
    found = {name: match.positions for name, match in matches.items()}
    taken = {position for positions in found.values() for position in positions}
    for column in schema.columns:
        if column.name in found or column.name in source.columns:
            continue
        needed = column.required or (column.name in schema.one_of and not found.keys() & set(schema.one_of))
        if needed and 0 not in taken and _row_names_fit(grid, column):
            found[column.name] = (0,)
            taken.add(0)
            layout.notes.append(f"The first column has no heading, and is read as '{column.name}'.")
    chosen = next((name for name in schema.one_of if name in source.columns), None)
    chosen = chosen or next((name for name in schema.one_of if name in found), None)
    for column in schema.columns:
        if column.name in schema.one_of and column.name != chosen:
            continue
        positions = found.get(column.name, ())
        if column.kind == "timestamp" and (dates := _date_parts(grid, taken)):
            if positions:
                layout.add(grid, source, column, dates[0], date_part=True)
            elif column.name not in source.columns:
                positions = dates
        if len(positions) == 1:
            layout.add(
                grid,
                source,
                replace(column, required=True) if column.name == chosen else column,
                positions[0],
            )
        elif positions:
            layout.problems.append(_tie(grid, column, positions))
        elif column.required or column.name in source.columns:
            layout.problems.append(_absent(grid, source, (column.name,), taken))
    if schema.one_of and chosen is None:
        layout.problems.append(_absent(grid, source, schema.one_of, taken))
    return layout


def _date_parts(grid: Grid, taken: set[int]) -> tuple[int, ...]:
    keys = [headings.key(heading) for heading in grid.headings]
    positions = (keys.index(name) for name in map(headings.key, STAMP_DATE) if name in keys)
    return tuple(position for position in positions if position not in taken)[:1]


def _row_names_fit(grid: Grid, column: Column) -> bool:
    """Whether an unnamed first column holds calendar years or dates, rather than R's row numbers."""
    if not grid.headings or not headings.is_unnamed(grid.headings[0]):
        return False
    parsed = [parse_day(row[0].strip().split(" ")[0]) for row in grid.sample[:3] if any(row)]
    if column.kind == "year":
        return bool(parsed) and all(1500 <= value <= 2500 and shape < cells.DATE for value, shape in parsed)
    dated = column.kind in ("date", "time", "timestamp")
    return dated and bool(parsed) and all(shape >= cells.DATE for _, shape in parsed)


def _tie(grid: Grid, column: Column, positions: tuple[int, ...]) -> str:
    tied = [grid.headings[position] for position in positions]
    remedy = f'Say which, as in columns = {{ {column.name} = "{tied[0]}" }}.'
    if len(set(tied)) < len(tied):
        remedy = "Rename or remove one of them, so that `columns` can tell them apart."
    return f"{grid.name}: {' and '.join(map(repr, tied))} could each be '{column.name}'. {remedy}"


def _absent(grid: Grid, source: Source, names: tuple[str, ...], taken: set[int]) -> str:
    spare = [heading[:40] for position, heading in enumerate(grid.headings) if heading and position not in taken]
    if names[0] in source.columns:
        wanted = source.columns[names[0]]
        hint = suggest(wanted, spare)
        return f"{grid.name}: no heading '{wanted}', which `columns` gives for '{names[0]}'. {hint}"
    present = ", ".join(repr(heading[:40]) for heading in grid.headings[:30] if heading) or "none"
    return (
        f"{grid.name}, row {grid.first_row - 1}: no column {' or '.join(map(repr, names))} among "
        f'({present}). Add it, or name its heading, as in columns = {{ {names[0]} = "..." }}.'
    )
