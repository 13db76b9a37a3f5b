"""Reading a table: open it, plan its layout, scan its cells, settle them, and check the whole."""

from dataclasses import replace

from illexbayes.errors import InputError, refuse
from illexbayes.tables.assembling import assemble
from illexbayes.tables.assembling.matching import attach_errors, errors_schema
from illexbayes.tables.opening.grid import Grid
from illexbayes.tables.opening.sources import open_grid
from illexbayes.tables.parsing.findings import Findings, name_rows
from illexbayes.tables.planning.headings import match
from illexbayes.tables.planning.layout import Layout, check_names, long_layout
from illexbayes.tables.planning.wide import wide_layout
from illexbayes.tables.scanning.columns import Settled, settle
from illexbayes.tables.scanning.gather import gather
from illexbayes.tables.schema import Schema, Source
from illexbayes.tables.table import Table, says_simulated


def read_table(schema: Schema, source: Source) -> Table:
    """The checked table, or an ``InputError`` that lists every problem found in it."""
    problems = check_names(schema, source)
    try:
        table, found, complete = _read(schema, source)
        problems += found
        if source.errors is not None and schema.wide and schema.wide.errors and complete:
            shared = {name: text for name, text in source.columns.items() if name != schema.wide.values}
            matching = replace(source, file=source.errors, errors=None, sheet=None, columns=shared, units={})
            errors, found, _ = _read(errors_schema(schema, schema.wide), matching, errors=True)
            if not found:
                table, found = attach_errors(table, errors, schema, schema.wide)
            problems += found
    except InputError as error:
        raise InputError([*problems, *error.problems]) from error
    if complete and len(table):
        problems += [fault for rule in schema.rules for fault in rule(table)]
    refuse(problems)
    return table


def _plan(grid: Grid, schema: Schema, source: Source, errors: bool) -> Layout:
    matches = match(grid.headings, schema, source)
    return wide_layout(grid, schema, source, matches, errors) or long_layout(grid, schema, source, matches)


def _read(schema: Schema, source: Source, errors: bool = False) -> tuple[Table, list[str], bool]:
    """The rows that parsed, the problems, and whether the table has all the columns that its rules expect."""
    with open_grid(
        source,
        score=lambda row: len(match(row, schema, source)),
        fits=lambda grid: not _plan(grid, schema, source, errors).problems,
    ) as grid:
        layout = _plan(grid, schema, source, errors)
        if not layout.fields:
            raise InputError(layout.problems or f"{grid.name}: no heading names a column of '{schema.name}'.")
        findings = Findings(grid.name, grid.first_row, notes=[*grid.notes, *layout.notes])
        scans, data = gather(grid, layout.fields, source.missing, findings)
    if not data.any():
        empty = f"{grid.name}: there are headings but no rows of data below them. Add the data."
        raise InputError([*layout.problems, *(findings.messages() or [empty])])
    settled = assemble.drop_empty_columns(settle(grid, layout.fields, scans, source, findings), findings)
    del scans
    if not settled:
        raise InputError(layout.problems or f"{grid.name}: the columns of '{schema.name}' have no values.")
    keep = assemble.usable_rows(settled, data, findings)
    headings, units, ignored = _describe(grid, layout, settled)
    frame = assemble.build_frame(settled, keep, layout, schema, findings)
    if grid.preamble:
        findings.notes.insert(0, f"The data start at {name_rows([grid.first_row])}, below titles or notes.")
    table = Table(
        schema.name,
        frame,
        grid.name,
        units,
        headings,
        tuple(findings.left_out),
        tuple(findings.notes),
        preamble=("Simulated data.",) * says_simulated(grid.preamble) if schema.confidential else grid.preamble,
        ignored=ignored,
        confidential=schema.confidential,
    )
    problems = [*layout.problems, *findings.messages()]
    if not layout.problems:
        problems += assemble.repeated_keys(table, schema)
    if not problems and not len(table):
        problems.append(f"{grid.name}: no row has all the values that are needed ({'; '.join(table.left_out)}).")
    return table, problems, not layout.problems


def _describe(
    grid: Grid, layout: Layout, settled: list[Settled]
) -> tuple[dict[str, str], dict[str, str], tuple[str, ...]]:
    """The heading and the unit of each column, and the headings that were not used."""
    plain = [one for one in settled if one.wanted.label is None]
    headings = {one.wanted.column.name: one.heading or one.wanted.heading for one in plain}
    units = {one.wanted.column.name: one.wanted.unit for one in settled if one.wanted.unit and not one.dated}
    if series := [one.wanted for one in settled if one.wanted.label is not None]:
        listed = [wanted.heading for wanted in series]
        headings[series[0].column.name] = ", ".join(listed if len(listed) <= 12 else [listed[0], "...", listed[-1]])
    used = {one.wanted.position for one in settled}
    joined = {one.wanted.column.name for one in settled if one.heading}
    used |= {wanted.position for wanted in layout.fields if wanted.date_part and wanted.column.name in joined}
    ignored = tuple(
        heading or f"column {position + 1} (no heading)"
        for position, heading in enumerate(grid.headings)
        if position not in used
        and (heading or any(row[position : position + 1] not in ([], [""]) for row in grid.sample))
    )
    return headings, units, ignored
