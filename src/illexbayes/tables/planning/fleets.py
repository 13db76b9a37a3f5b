"""A header of two rows that gives each fleet its own columns."""

from dataclasses import replace

from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.opening.tiers import is_total
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.layout import Field, Layout, long_layout
from illexbayes.tables.schema import TIMES, Schema, Source


def fleet_layout(raw: RawTable, schema: Schema, source: Source) -> Layout | None:
    """The plan for Catch and Effort over the fleets' names, or under them. None for any other header."""
    fleet = next((column for column in schema.columns if column.name == "fleet"), None)
    measures = tuple(column for column in schema.columns if column.name not in (*TIMES, "fleet"))
    if fleet is None or {"fleet", "catch", "effort"} & source.columns.keys():
        return None
    columns = {column.name: column for column in measures}
    fields, problems = [], []
    for position, pair in enumerate(raw.tiers):
        for heading, name in (pair, pair[::-1]) if all(pair) and raw.headings[position] else ():
            if found := headings.match([heading], replace(schema, columns=measures), source):
                column = columns[next(iter(found))]
                unit, fault = headings.find_unit(heading, column, source)
                if not is_total(heading) and not is_total(name):
                    fields.append(Field(replace(column, missing="keep"), position, " ".join(pair), unit, name))
                    problems += [f"{raw.name}, column '{heading}': {fault}"] * bool(fault)
                    break
    pairs = {(wanted.column.name, wanted.label or "") for wanted in fields}
    names, labels = ({pair[side] for pair in pairs} for side in (0, 1))
    required = {column.name for column in measures if column.required}
    if len(labels) < 2 or not required <= names or not len(fields) == len(pairs) == len(names) * len(labels):
        return None
    for name in sorted(names):
        if name != "effort" and len({wanted.unit for wanted in fields if wanted.column.name == name}) > 1:
            problems.append(f"{raw.name}: the fleets' columns of {name} differ in their units. Give them one.")
    rest = replace(schema, columns=tuple(x for x in schema.columns if x.name not in (*names, "fleet")))
    layout = long_layout(raw, rest, source, headings.match(raw.headings, rest, source))
    layout.fields.extend(fields)
    layout.problems.extend(dict.fromkeys(problems))
    layout.notes.append("The header has two rows, and gives each fleet its own columns.")
    return replace(layout, across=fleet)
