"""The last step of reading: adding up and converting the rows, and asking about what their values mean."""

from dataclasses import replace

import numpy as np
import pandas as pd

from illexbayes.tables.assembling import summing
from illexbayes.tables.assembling.cumulative import without_running_totals
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.questions import flags, labels, sums, values
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import Schema, is_yearly_catch


def interpret(
    rows: values.ValueRows, data: np.ndarray, schema: Schema, findings: ReadingLog
) -> tuple[values.ValueRows, list[str]]:
    """The rows as the model takes them, and a problem for each repeated key. ``data`` marks the file's rows of data."""
    frame, source, has_faults = rows.frame, rows.source, bool(findings.messages(data))
    if not schema.confidential:
        # A row that is refused may be one that its flag switches off.
        flags.check_flags(rows.spare, np.flatnonzero(data) if has_faults else frame.index.to_numpy(), source, findings)
    repeats = sums.repeated_keys(rows, schema, findings) if len(frame) and not source.sum else []
    if has_faults or repeats or not len(frame):
        return rows, repeats
    fields = _with_unit_from_cells(rows.fields, frame, rows.spare, findings)
    rows = replace(rows, fields=fields)
    return replace(rows, frame=_converted(rows, schema, findings)), []


def _converted(rows: values.ValueRows, schema: Schema, findings: ReadingLog) -> pd.DataFrame:
    """The frame after ``sum`` and ``written_as``, with the questions that its values raise."""
    frame, source = rows.frame, rows.source
    labels.check_mixtures(rows.spare, frame, source, findings)
    if not any(column.kind == "timestamp" for column in schema.columns):  # Positions have checks of their own.
        values.check_codes(rows, findings)
    if not schema.confidential:
        flags.check_fleets(frame, rows.fields, source, findings)
        values.check_unweighed(rows, findings)
    if is_yearly_catch(schema) and "year" in frame:
        flags.check_last_catch(rows.spare, frame, source, findings)
    if source.sum:
        frame = _summed(rows, schema, findings)
    if not schema.confidential:
        values.check_constant(replace(rows, frame=frame), findings)
        values.check_empty_tows(replace(rows, frame=frame), findings)
    return without_running_totals(frame, rows.fields, source, findings)


def _summed(rows: values.ValueRows, schema: Schema, findings: ReadingLog) -> pd.DataFrame:
    frame, within_year = rows.frame, None
    if is_yearly_catch(schema) and "year" in frame:
        within_year = frame["year"].to_numpy() % 1
        frame = frame.assign(year=frame["year"].astype(np.int64))
    if reason := summing.why_not_summable(frame, schema):
        findings.refuse(reason)
        return frame
    sums.check_sum(replace(rows, frame=frame), within_year, schema, findings)
    return summing.add_rows(frame, schema, rows.fields, findings)


def _with_unit_from_cells(
    fields: dict[str, Field], frame: pd.DataFrame, spare: list[Spare], findings: ReadingLog
) -> dict[str, Field]:
    """A download often states the unit of its catch in a column of its own."""
    catch = fields.get("catch")
    if catch is None or catch.unit:
        return fields
    unit = labels.unit_in_column(spare, frame.index.to_numpy(), catch.column.dimensions)
    if unit:
        findings.notes.append(f"The unit of the catch, {unit}, is taken from the column of units.")
    return {**fields, "catch": replace(catch, unit=unit)}
