"""Reading a table: open it, plan its layout, scan its cells, settle them, and check the whole."""

from dataclasses import replace
from functools import partial
from pathlib import PurePath

import pandas as pd

from illexbayes.errors import InputError, refuse
from illexbayes.tables.assembling import assemble, gaps
from illexbayes.tables.assembling.matching import attach_errors, errors_schema
from illexbayes.tables.assembling.totals import without_totals
from illexbayes.tables.interpret import interpret
from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.opening.sources import open_table
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.plan import plan, score_header, with_known_columns
from illexbayes.tables.planning.headings import find
from illexbayes.tables.planning.layout import Field, check_names
from illexbayes.tables.questions import series
from illexbayes.tables.questions.unread import check_spare
from illexbayes.tables.questions.values import ValueRows
from illexbayes.tables.remedies import spec_line
from illexbayes.tables.scanning.columns import Settled, settle
from illexbayes.tables.scanning.gather import gather
from illexbayes.tables.schema import Schema, Source
from illexbayes.tables.table import Table, name_rows, says_simulated
from illexbayes.tables.timing.new_year import settle_time
from illexbayes.tables.timing.parts import part_names
from illexbayes.tables.timing.splitting import split_periods

_HERE = PurePath()


def read_table(schema: Schema, source: Source, folder: PurePath = _HERE) -> Table:
    """The checked table, or an ``InputError`` that lists every problem found in it.

    Where a message offers a line for the spec, its path is relative to ``folder``.
    """
    problems = check_names(schema, source, part_names(schema))
    try:
        table, found, complete = _read(schema, source, folder)
        problems += found
        if source.errors is not None and schema.wide and schema.wide.errors and complete:
            errors_source = _source_of_errors(source, schema.wide.values)
            errors, found, _ = _read(errors_schema(schema, schema.wide), errors_source, folder, errors=True)
            if not found:
                table, found = attach_errors(table, errors, schema, schema.wide)
            problems += found
    except InputError as error:
        raise InputError([*problems, *error.problems]) from error
    if complete and len(table):
        problems += [fault for rule in schema.rules for fault in rule(table)]
    refuse(problems)
    return table


def _source_of_errors(source: Source, values: str) -> Source:
    """The matching table is laid out like the table of values, but what is said of those values does not apply."""
    shared = {name: text for name, text in source.columns.items() if name != values}
    matching = replace(source, file=source.errors, errors=None, sheet=None, columns=shared)
    return replace(matching, units={}, empty={}, written_as={}, sum=False)


def _read(schema: Schema, source: Source, folder: PurePath, errors: bool = False) -> tuple[Table, list[str], bool]:
    """The rows that parsed, the problems, and whether the table has all the columns that its rules expect."""
    line = partial(spec_line, schema.name, source, folder)
    with open_table(
        source,
        score=partial(score_header, schema=schema, source=source),
        fits=lambda raw: not plan(raw, schema, source, errors).problems,
    ) as raw:
        layout = plan(raw, schema, source, errors)
        if not layout.fields:
            raise InputError(layout.problems or f"{raw.name}: no heading names a column of '{schema.name}'.")
        source = with_known_columns(raw, schema, source)
        if errors:  # A flag may stand only beside the values.
            source = replace(source, where={name: x for name, x in source.where.items() if find(raw.headings, name)})
        findings = ReadingLog(raw.name, raw.first_row, line, tuple(source.accept), notes=[*raw.notes, *layout.notes])
        for name, text in (*raw.warnings, *layout.warnings):
            findings.warn(name, text)
        scanned, spare, data = gather(raw, layout, source, findings)
    if not data.any():
        empty = f"{raw.name}: there are headings but no rows of data below them. Add the data."
        raise InputError([*layout.problems, *(findings.messages(data) or [empty])])
    settled = settle(raw, split_periods(scanned, schema, source, findings), schema, source, findings)
    del scanned
    gaps.fill(settled, data, source, findings)
    settled = gaps.drop_empty_columns(gaps.add_up(settled, source, findings), findings)
    if not settled:
        raise InputError(layout.problems or f"{raw.name}: the columns of '{schema.name}' have no values.")
    if source.totals is None and not schema.confidential:
        data = without_totals(settled, spare, data, source.sum, findings)
    keep = gaps.usable_rows(settled, data, source, findings)
    used = {position for one in settled for position in one.positions}
    if not layout.problems:
        settled = settle_time(settled, keep, schema, source, findings)
        series.check_zeros(settled, keep, findings)
        series.check_series(settled, keep, source, findings)
        check_spare(settled, spare, keep, schema, source, findings)
    fields, titles = _fields_and_titles(settled)
    rows = ValueRows(assemble.build_frame(settled, keep, layout, schema, findings), fields, spare, source)
    rows, repeats = (rows, []) if layout.problems else interpret(rows, data, schema, findings)
    table = _table(raw, rows, titles, used, schema, findings)
    problems = [*layout.problems, *findings.messages(data), *repeats]
    if problems:  # These may well be the cause.
        problems += [findings.warnings[name] for name in ("flags", "heading") if name in findings.withholding]
    elif not len(table):
        problems.append(f"{raw.name}: no row has all the values that are needed ({'; '.join(table.left_out)}).")
    times = {*schema.one_of} & {*table.frame.columns}
    return table, problems, not layout.problems and (bool(times) or not schema.one_of)


def _fields_and_titles(settled: list[Settled]) -> tuple[dict[str, Field], dict[str, str]]:
    """For each column, the first field that fills it, and the headings of all that do."""
    fields: dict[str, Field] = {}
    titles: dict[str, list[str]] = {}
    for one in settled:
        fields.setdefault(one.name, replace(one.wanted, heading=one.title, unit="" if one.dated else one.wanted.unit))
        titles.setdefault(one.name, []).append(one.title)
    return fields, {name: ", ".join(x if len(x) <= 12 else [x[0], "...", x[-1]]) for name, x in titles.items()}


def _table(
    raw: RawTable, rows: ValueRows, titles: dict[str, str], used: set[int], schema: Schema, findings: ReadingLog
) -> Table:
    ignored = tuple(
        heading or f"column {position + 1} (no heading)"
        for position, heading in enumerate(raw.headings)
        if position not in used and (heading or raw.cells(position))
    )
    if raw.preamble:
        findings.notes.insert(0, f"The data start at {name_rows([raw.first_row])}, below titles or notes.")
    frame = rows.frame
    frame.index = pd.Index(findings.numbers(frame.index.to_numpy()), copy=False)
    return Table(
        schema.name,
        frame,
        raw.name,
        {name: field.unit for name, field in rows.fields.items() if field.unit},
        titles,
        tuple(findings.left_out),
        tuple(findings.notes),
        preamble=("Simulated data.",) * says_simulated(raw.preamble) if schema.confidential else raw.preamble,
        ignored=ignored,
        confidential=schema.confidential,
        warnings=findings.warnings,
        accepted=findings.accepted,
        has_declared_totals=rows.source.totals is not None,
        withholding=tuple(findings.withholding),
    )
