"""The table of errors that goes with a wide table, cell for cell."""

from dataclasses import replace

import numpy as np
import pandas as pd

from illexbayes.tables.limits import MOST_APART
from illexbayes.tables.planning.companions import without_error_words
from illexbayes.tables.schema import Column, Schema, Wide
from illexbayes.tables.table import Table, at_most_a_few, name_rows, shown


def errors_schema(schema: Schema, wide: Wide) -> Schema:
    """The same layout, holding errors. Their bounds are checked later, and only where there is a value."""
    columns = tuple(
        replace(column, required=True, minimum=None, maximum=None, positive=False)
        if column.name == wide.errors
        else column
        for column in schema.columns
        if column.name != wide.values
    )
    return replace(schema, columns=columns, wide=Wide(wide.across, str(wide.errors)), rules=())


def attach_errors(table: Table, errors: Table, schema: Schema, wide: Wide) -> tuple[Table, list[str]]:
    """The table with its column of errors, and the faults found in matching them."""
    column = next(column for column in schema.columns if column.name == wide.errors)
    if column.name in table:
        return table, [f"{table.source}: it has a column of errors of its own. Remove that, or `errors`."]
    keys = [name for name in table.frame.columns if name in errors and name != column.name]
    ours, theirs = (
        part.frame[keys].astype(object).assign(row=part.frame.index).reset_index(drop=True) for part in (table, errors)
    )
    theirs["error"] = errors[column.name]
    if wide.across in keys:
        names, known = set(ours[wide.across]), set(theirs[wide.across])
        by_plain = {without_error_words(name): name for name in names}
        renamed = {name: name if name in names else by_plain.get(without_error_words(name)) for name in known}
        if len(names) == len(known) == 1:
            renamed = dict(zip(known, names, strict=True))
        if strays := sorted(str(name) for name, ours_name in renamed.items() if ours_name is None):
            unserved = sorted(map(str, names - set(renamed.values())))
            if unserved:
                return table, [
                    f"{errors.source}: its headings {strays} do not match {unserved} of {table.source}. "
                    "Give the two tables the same headings."
                ]
        theirs[wide.across] = theirs[wide.across].map(renamed).astype(object)
    joined = ours.merge(theirs.drop_duplicates(keys), on=keys, how="left", suffixes=("", "_of_error"))
    values = joined["error"].to_numpy(float)
    problems = _faults(joined, table, errors, column, wide)
    frame, left_out = table.frame.assign(**{column.name: values}), table.left_out
    warnings = dict(table.warnings)
    if column.missing == "leave_out" and np.isnan(values).any():
        left_out += (f"{name_rows(np.unique(frame.index[np.isnan(values)]))}: no error in {errors.source}",)
        frame = frame[~np.isnan(values)]
        if "left_out" not in table.accepted:
            warnings["errors"] = (
                f'{table.source}: left out {left_out[-1]}. If that is right, set accept = ["left_out"].'
            )
    headings = {**table.headings, column.name: errors.source}
    notes = (*table.notes, f"'{column.name}' comes from the matching table, {errors.source}.")
    return replace(table, frame=frame, headings=headings, left_out=left_out, notes=notes, warnings=warnings), problems


def _faults(joined: pd.DataFrame, table: Table, errors: Table, column: Column, wide: Wide) -> list[str]:
    values = joined["error"]
    lowest = -np.inf if column.minimum is None else column.minimum
    highest = np.inf if column.maximum is None else column.maximum
    outside = (values < lowest) | (values > highest) | ((values <= 0) & column.positive)
    impossible = [
        f"{errors.source}, row {int(cell['row_of_error'])}, column '{cell.get(wide.across, column.name)}', "
        f"value '{shown(cell['error'])}': "
        f"not a possible {column.name}. Correct it, or list it in `missing`."
        for cell in joined[outside].head(MOST_APART).to_dict("records")
    ]
    problems = at_most_a_few(impossible, outside.sum())
    if column.missing == "refuse":
        lacking = [
            f"{table.source}, row {cell['row']}, column '{cell.get(wide.across, wide.values)}': "
            f"{errors.source} has no error for this value. Add it there."
            for cell in joined[values.isna()].head(MOST_APART).to_dict("records")
        ]
        problems += at_most_a_few(lacking, values.isna().sum())
    return problems
