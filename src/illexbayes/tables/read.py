"""Reading a table: open it, plan its layout, scan its cells, settle them, and check the whole."""

from dataclasses import replace

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.tables.assembling import assemble, gaps
from illexbayes.tables.assembling.matching import attach_errors, errors_schema
from illexbayes.tables.assembling.totals import without_totals
from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.opening.sources import open_table
from illexbayes.tables.parsing.findings import Findings
from illexbayes.tables.planning.fleets import fleet_layout
from illexbayes.tables.planning.headings import match
from illexbayes.tables.planning.layout import Layout, check_names, long_layout, without_ignored
from illexbayes.tables.planning.wide import lengths_for_ages, wide_layout
from illexbayes.tables.questions import series
from illexbayes.tables.questions.unread import check_spare
from illexbayes.tables.scanning.columns import Settled, settle
from illexbayes.tables.scanning.gather import gather
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import Schema, Source
from illexbayes.tables.table import Table, name_rows, says_simulated
from illexbayes.tables.timing.new_year import settle_time
from illexbayes.tables.timing.parts import as_written, part_names
from illexbayes.tables.timing.splitting import split_periods


def read_table(schema: Schema, source: Source) -> Table:
    """The checked table, or an ``InputError`` that lists every problem found in it."""
    problems = check_names(schema, source, part_names(schema))
    try:
        table, found, complete = _read(schema, source)
        problems += found
        if source.errors is not None and schema.wide and schema.wide.errors and complete:
            shared = {name: text for name, text in source.columns.items() if name != schema.wide.values}
            matching = replace(source, file=source.errors, errors=None, sheet=None, columns=shared, units={}, empty={})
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


def _plan(raw: RawTable, schema: Schema, source: Source, errors: bool) -> Layout:
    raw, hidden, unknown = without_ignored(raw, source)
    schema = as_written(raw, schema, source)
    matches = match(raw.headings, schema, source)
    layout = fleet_layout(raw, schema, source) or wide_layout(raw, schema, source, matches, errors, hidden)
    layout = layout or long_layout(raw, schema, source, matches)
    layout.problems.extend(lengths_for_ages(raw, layout))
    layout.hidden.update(hidden)
    if not errors:
        layout.problems.extend(unknown)
    return layout


def _read(schema: Schema, source: Source, errors: bool = False) -> tuple[Table, list[str], bool]:
    """The rows that parsed, the problems, and whether the table has all the columns that its rules expect."""
    with open_table(
        source,
        score=lambda row: len(match(row, schema, source)),
        fits=lambda raw: not _plan(raw, schema, source, errors).problems,
    ) as raw:
        layout = _plan(raw, schema, source, errors)
        if not layout.fields:
            raise InputError(layout.problems or f"{raw.name}: no heading names a column of '{schema.name}'.")
        findings = Findings(raw.name, raw.first_row, tuple(source.accept), notes=[*raw.notes, *layout.notes])
        for name, text in (*raw.warnings, *layout.warnings):
            findings.warn(name, text)
        scanned, spare, data = gather(raw, layout, source, findings)
    if not data.any():
        empty = f"{raw.name}: there are headings but no rows of data below them. Add the data."
        raise InputError([*layout.problems, *(findings.messages(data) or [empty])])
    settled = settle(raw, split_periods(scanned, schema, findings), schema, source, findings)
    del scanned
    gaps.fill(settled, data, source, findings)
    settled = gaps.drop_empty_columns(gaps.add_up(settled, findings), findings)
    if not settled:
        raise InputError(layout.problems or f"{raw.name}: the columns of '{schema.name}' have no values.")
    if source.totals is None and not schema.confidential:
        data = without_totals(settled, spare, data, findings)
    keep = gaps.usable_rows(settled, data, findings)
    used = {position for one in settled for position in one.positions}
    if not layout.problems:
        settled = settle_time(settled, keep, schema, source, findings)
        _raise_doubts(settled, spare, keep, schema, source, findings)
    table = _table(raw, layout, settled, keep, used, schema, findings)
    table = replace(table, has_declared_totals=source.totals is not None)
    problems = [*layout.problems, *findings.messages(data)]
    if not layout.problems:
        problems += assemble.repeated_keys(table, schema)
    if not problems and not len(table):
        problems.append(f"{raw.name}: no row has all the values that are needed ({'; '.join(table.left_out)}).")
    times = {*schema.one_of} & {*table.frame.columns}
    return table, problems, not layout.problems and (bool(times) or not schema.one_of)


def _raise_doubts(
    settled: list[Settled], spare: list[Spare], keep: np.ndarray, schema: Schema, source: Source, findings: Findings
) -> None:
    series.check_zeros(settled, keep, findings)
    series.check_series(settled, keep, source, findings)
    check_spare(settled, spare, keep, schema, source, findings)


def _table(
    raw: RawTable,
    layout: Layout,
    settled: list[Settled],
    keep: np.ndarray,
    used: set[int],
    schema: Schema,
    findings: Findings,
) -> Table:
    titles: dict[str, list[str]] = {}
    for one in settled:
        titles.setdefault(one.name, []).append(one.title)
    headings = {name: ", ".join(x if len(x) <= 12 else [x[0], "...", x[-1]]) for name, x in titles.items()}
    units = {one.name: one.wanted.unit for one in settled if one.wanted.unit and not one.dated}
    del one  # so that ``build_frame`` can let each column go
    ignored = tuple(
        heading or f"column {position + 1} (no heading)"
        for position, heading in enumerate(raw.headings)
        if position not in used and (heading or raw.cells(position))
    )
    frame = assemble.build_frame(settled, keep, layout, schema, findings)
    if raw.preamble:
        findings.notes.insert(0, f"The data start at {name_rows([raw.first_row])}, below titles or notes.")
    return Table(
        schema.name,
        frame,
        raw.name,
        units,
        headings,
        tuple(findings.left_out),
        tuple(findings.notes),
        preamble=("Simulated data.",) * says_simulated(raw.preamble) if schema.confidential else raw.preamble,
        ignored=ignored,
        confidential=schema.confidential,
        warnings=findings.warnings,
        accepted=findings.accepted,
    )
