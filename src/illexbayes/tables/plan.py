"""Choosing among the layouts that a table may have."""

from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.planning import tools
from illexbayes.tables.planning.fleets import fleet_layout
from illexbayes.tables.planning.headings import match
from illexbayes.tables.planning.layout import Layout, check_forms, long_layout, without_ignored
from illexbayes.tables.planning.wide import lengths_for_ages, wide_layout
from illexbayes.tables.planning.years import is_row_of_years, years_layout
from illexbayes.tables.schema import Schema, Source
from illexbayes.tables.timing.parts import as_written


def score_header(row: list[str], schema: Schema, source: Source) -> int:
    """How many of the table's columns a row of headings names. A row of years gives both the year and the value."""
    return max(len(match(row, schema, source)), 2 * is_row_of_years(row, schema))


def with_known_columns(raw: RawTable, schema: Schema, source: Source) -> Source:
    """The source with the columns named that the format of another tool defines."""
    raw = without_ignored(raw, source)[0]
    tool = tools.recognise(raw, schema, source)
    return tools.with_columns(tool, raw, schema, source) if tool else source


def plan(raw: RawTable, schema: Schema, source: Source, errors: bool) -> Layout:
    """Which cells fill which column. ``errors`` is for the table of errors that matches a wide table."""
    source = with_known_columns(raw, schema, source)
    raw, hidden, unknown = without_ignored(raw, source)
    layout = years_layout(raw, schema, source, match(raw.headings, schema, source)) or _with_time_down(
        raw, as_written(raw, schema, source), source, errors, hidden
    )
    if tool := tools.recognise(raw, schema, source):
        layout.notes.append(f"The headings are those of {tool.name}.")
        layout.switches.extend(tools.switches(tool, raw))
    layout.problems.extend(lengths_for_ages(raw, layout))
    layout.hidden.update(hidden)
    if not errors:
        layout.problems.extend([*unknown, *check_forms(raw, layout, source)])
    return layout


def _with_time_down(raw: RawTable, schema: Schema, source: Source, errors: bool, hidden: set[int]) -> Layout:
    matches = match(raw.headings, schema, source)
    layout = fleet_layout(raw, schema, source) or wide_layout(raw, schema, source, matches, errors, hidden)
    return layout or long_layout(raw, schema, source, matches)
