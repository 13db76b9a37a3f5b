"""The tables of other assessment tools, known by their headings."""

import re
from dataclasses import dataclass, replace

from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.planning.headings import key
from illexbayes.tables.schema import Schema, Source


@dataclass(frozen=True)
class Tool:
    """Each heading is given as a pattern for its key: lower case, with no punctuation."""

    name: str
    columns: dict[str, str]  # our column -> its heading; the first holds the values
    others: tuple[str, ...]  # more headings that the table must have
    fleet: str = ""  # the heading of fleet numbers. A negative fleet or year then switches its row off.


_SEASON, _FLEET = "seas|season|month", "fleet|index"
# Both tools give the standard error of the log, which is what the models take `cv` to be.
_TOOLS = (
    Tool("an index of sdmTMB", {"index": "est", "cv": "se"}, ("logest",)),
    Tool(
        "an index of Stock Synthesis",
        {"index": "obs|observation", "series": _FLEET, "cv": "selog|stderr|err|se"},
        (_SEASON,),
        _FLEET,
    ),
    Tool("the catches of Stock Synthesis", {"catch": "catch"}, (_SEASON, "catchse"), "fleet"),
)


def recognise(raw: RawTable, schema: Schema, source: Source) -> Tool | None:
    """The tool that wrote this table, unless the user has chosen another column for its values."""
    for tool in _TOOLS:
        name, pattern = next(iter(tool.columns.items()))
        is_wanted = any(column.name == name for column in schema.columns)
        is_overruled = not re.fullmatch(pattern, key(str(source.columns.get(name, pattern.split("|")[0]))))
        has_headings = all(_positions(raw, heading) for heading in (*tool.columns.values(), *tool.others))
        if is_wanted and not is_overruled and has_headings and (not tool.fleet or _has_fleet_numbers(raw, tool)):
            return tool
    return None


def with_columns(tool: Tool, raw: RawTable, schema: Schema, source: Source) -> Source:
    """The source with the tool's columns named. A user who names the values also chooses what is read beside them."""
    if next(iter(tool.columns)) in source.columns:
        return source
    declared = {column.name for column in schema.columns}
    columns = {name: raw.headings[_positions(raw, tool.columns[name])[0]] for name in tool.columns if name in declared}
    if "catch" in columns:  # Its heading needs no naming, and naming it would settle the question of discards.
        return source
    return replace(source, columns={**columns, **source.columns})


def switches(tool: Tool, raw: RawTable) -> list[int]:
    """The columns in which a negative value switches a row off."""
    return [*_positions(raw, "year|yr"), *_positions(raw, tool.fleet)] if tool.fleet else []


def _positions(raw: RawTable, pattern: str) -> list[int]:
    return [position for position, heading in enumerate(raw.headings) if re.fullmatch(pattern, key(heading))]


def _has_fleet_numbers(raw: RawTable, tool: Tool) -> bool:
    """A column headed `index` may hold a true index, with `obs` as its number of observations."""
    positions = _positions(raw, tool.fleet)
    cells = raw.cells(positions[0]) if len(positions) == 1 else []
    if not cells or not all(re.fullmatch(r"-?\d\d?(\.0)?", cell) for cell in cells):
        return False
    return (
        key(raw.headings[positions[0]]) == "fleet" or len({abs(float(cell)) for cell in cells} - {0}) <= len(cells) / 2
    )
