"""Wide tables: a column for each series, age or year."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from illexbayes.tables import units
from illexbayes.tables.limits import MAX_YEAR, MAX_YEAR_SPAN
from illexbayes.tables.opening.grid import Grid
from illexbayes.tables.parsing.findings import Findings, name_rows
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.headings import Match
from illexbayes.tables.planning.layout import Field, Layout, long_layout
from illexbayes.tables.planning.synonyms import SYNONYMS
from illexbayes.tables.schema import Column, Schema, Source

_NUMBERED = re.compile(r"(?:age|year|yr|[axy])?[ _.-]*(\d{1,6}(?:\.\d+)?)(?: ?(\+|plus|\.$))?(?: ?\(.*\))?", re.I)
_SERIES_WORD = re.compile(r"[cl]pue|index|survey", re.I)
_ERROR_WORDS = frozenset({"cv", "se", "sd", "var", "variance", "error", "lower", "upper", "lcl", "ucl", "ci"})
_REMARKS = frozenset({"note", "notes", "comment", "comments", "remark", "remarks", "source"})
_NOT_SERIES = _REMARKS | {headings.key(name) for usual in ("catch", "effort") for name in (usual, *SYNONYMS[usual])}


def _is_error(heading: str) -> bool:
    return any(word.lower() in _ERROR_WORDS for word in re.findall(r"[^\W_]+", heading))


def without_error_words(heading: str) -> str:
    return "".join(word for word in re.findall(r"[^\W_]+", heading.casefold()) if word not in _ERROR_WORDS)


def _is_error_of_another(label: str, labels: dict[int, str]) -> bool:
    """A heading such as SE_trawl may mean the south-east, unless another is just trawl."""
    plain = {without_error_words(other) for other in labels.values() if not _is_error(other)}
    return _is_error(label) and without_error_words(label) in {"", *plain}


def _is_series(heading: str) -> bool:
    return not {headings.key(heading), headings.split_suffix(heading)[0]} & _NOT_SERIES


def wide_layout(grid: Grid, schema: Schema, source: Source, matches: dict[str, Match], errors: bool) -> Layout | None:
    """The plan for a wide table, or None if this is not one. ``errors`` is for a matching table of errors."""
    if schema.wide is None or schema.wide.values in source.columns:
        return None
    columns = {column.name: column for column in schema.columns}
    across, values = columns[schema.wide.across], columns[schema.wide.values]
    others = [*schema.key, *(column.name for column in schema.columns if column.required)]
    down = next((columns[name] for name in others if name not in (across.name, values.name)), None)
    if down is None:
        return None
    if across.kind == "text":
        labels = _series_labels(grid, source, matches, across, values, errors)
    else:
        labels = _numbered_labels(grid, matches, values)
        calendar = [float(label.rstrip("+")) >= 1000 for label in labels.values()]
        named = [column for column in (down, across) if column.name in matches]
        if len(named) == 2:
            return None
        by_age = {across.kind, down.kind} == {"age", "year"} and all(calendar) == (across.kind == "age")
        if down.kind in ("year", "age") and (named == [across] or (not named and by_age)):
            across, down = down, across
        if not named and labels and min(labels) > 0:  # the corner is empty, or names both
            matches = {**matches, down.name: Match((min(labels) - 1,), headings.EXACT)}
    if not labels:
        return None
    # Other columns, such as a cv, belong to the values only where there is one series.
    kept = [column for column in schema.columns if column.name not in (across.name, values.name)]
    kept = [replace(down, required=True) if column is down else column for column in kept]
    matches = {name: match for name, match in matches.items() if not set(match.positions) & labels.keys()}
    layout = replace(long_layout(grid, replace(schema, columns=tuple(kept)), source, matches), across=across)
    for position, label in labels.items():
        heading = grid.headings[position]
        unit = source.units.get(values.name, "")
        layout.fields.append(
            Field(replace(values, missing="keep"), position, heading, units.canonical(unit) or unit, label)
        )
    layout.problems.extend(_label_faults(grid, across, labels, {wanted.position for wanted in layout.fields}, errors))
    layout.notes.append(f"Read as a wide table of '{values.name}', with a column for each {across.name}.")
    return layout


def _series_labels(
    grid: Grid, source: Source, matches: dict[str, Match], across: Column, values: Column, errors: bool
) -> dict[int, str]:
    own = matches.get(values.name)
    if own and across.name in matches and len(own.positions) == 1:
        return {}
    skipped = (values.name,) if own and len(own.positions) == 1 else (values.name, across.name)
    taken = {position for name, match in matches.items() if name not in skipped for position in match.positions}
    if across.name in matches and not own:
        first = matches[across.name].positions[0]
        if any(re.search(r"[^\W\d]{2}", row[first].replace("NA", "")) for row in grid.sample[:5] if len(row) > first):
            return {}  # it holds names, so this is a long table that lacks its values
    labels = {
        position: heading
        for position, heading in enumerate(grid.headings)
        if position not in taken and not headings.is_unnamed(heading) and _is_series(heading)
    }
    if own and len(own.positions) == 1 and not errors and source.errors is None:
        rivals = [text for text in labels.values() if _SERIES_WORD.search(text) and not _is_error(text)]
        if own.rank <= headings.EXACT or len(rivals) < 2:
            return {}
    return labels


def _numbered_labels(grid: Grid, matches: dict[str, Match], values: Column) -> dict[int, str]:
    found = {position: _NUMBERED.fullmatch(heading) for position, heading in enumerate(grid.headings)}
    labels = {position: label[1] + "+" * bool(label[2]) for position, label in found.items() if label}
    return labels if len(labels) > (values.name in matches) else {}


def _label_faults(grid: Grid, across: Column, labels: dict[int, str], read: set[int], errors: bool) -> list[str]:
    faults: dict[int, str] = {}
    seen: set[object] = set()
    numbers = [] if across.kind == "text" else [float(label.rstrip("+")) for label in labels.values()]
    for order, (position, label) in enumerate(labels.items()):
        identity = numbers[order] if numbers else label.casefold()
        if identity in seen:
            faults[position] = f"this {across.name} has two columns. Remove or rename one."
        elif not numbers and not errors and _is_error_of_another(label, labels):
            faults[position] = "this looks like the error of a series. Move it to a table named by `errors`."
        elif label.endswith("+") and numbers and across.kind != "age":
            faults[position] = f"only an age can end in a plus, and these headings are read as '{across.name}'."
        elif across.kind == "year" and (
            numbers[order] % 1 or numbers[order] > MAX_YEAR or abs(numbers[order] - np.median(numbers)) > MAX_YEAR_SPAN
        ):
            faults[position] = "not a year that fits the others. Correct it."
        elif across.kind == "age" and numbers[order] >= 1000:
            faults[position] = "read as an age, but looks like a year. Check the heading of the first column."
        seen.add(identity)
    if numbers:  # an unread heading in the midst of the matrix would be an age or a year lost
        for position, heading in enumerate(grid.headings):
            amid = min(labels) < position < max(labels) and any(row[position:][:1] > [""] for row in grid.sample)
            if position not in read and (amid or re.search(r"\d|\+|plus|older", heading, re.I)):
                faults[position] = f"not understood as one {across.name}. Write a number."
    where = f"{grid.name}, row {grid.first_row - 1}"
    return [f"{where}, column '{grid.headings[position]}': {fault}" for position, fault in faults.items()]


def stack(
    shared: dict[str, np.ndarray | pd.Categorical],
    series: list[tuple[Field, np.ndarray, np.ndarray]],
    across: Column,
    keep: np.ndarray,
    findings: Findings,
) -> tuple[dict[str, np.ndarray | pd.Categorical], np.ndarray]:
    """Long columns from each field's values and gaps, and the position in the file of each long row."""
    filled = [np.flatnonzero(keep & ~np.isnan(values)) for _, values, _ in series]
    for wanted, _, gaps in series:
        if len(rows := np.flatnonzero(keep & gaps) + findings.first_row):
            findings.left_out.append(f"{name_rows(rows)}: no value in '{wanted.heading}'")
    positions = np.concatenate(filled)
    columns = {name: values[positions] for name, values in shared.items()}
    labels = np.repeat([wanted.label or "" for wanted, _, _ in series], [len(rows) for rows in filled])
    if across.kind == "text":
        columns[across.name] = pd.Categorical(labels.tolist())
    else:
        columns[across.name] = np.array([float(label.rstrip("+")) for label in labels])
    if across.kind == "age":
        columns["plus"] = np.array([label.endswith("+") for label in labels], bool)
    parts = [values[rows] for (_, values, _), rows in zip(series, filled, strict=True)]
    columns[series[0][0].column.name] = np.concatenate(parts)
    return columns, positions
