"""Wide tables: a column for each series, age or year."""

import re
from dataclasses import replace

import numpy as np

from illexbayes.tables import units
from illexbayes.tables.limits import MAX_YEAR, MAX_YEAR_SPAN
from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.parsing.dates import fishing_year
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.parsing.numerals import parse_number
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.companions import flag_role, is_companion, is_error
from illexbayes.tables.planning.headings import Match
from illexbayes.tables.planning.layout import Field, Layout, long_layout, unmatched
from illexbayes.tables.planning.synonyms import SYNONYMS
from illexbayes.tables.remedies import toml
from illexbayes.tables.schema import Column, Schema, Source
from illexbayes.wording import listing

_NUMBERED = re.compile(
    r"(?:age|âge|edad|idade|alter|year|yr|[axy])?[ _.-]*(\d{1,6}(?:\.\d+)?)(?: ?(\+|plus|\.$))?(?: ?\(.*\))?", re.I
)
_SERIES_WORD = re.compile(r"[cl]pue|index|survey", re.I)
_REMARKS = frozenset({"note", "notes", "comment", "comments", "remark", "remarks", "source"})
_NOT_SERIES = _REMARKS | {headings.key(name) for usual in ("catch", "effort") for name in (usual, *SYNONYMS[usual])}
_SIZE = re.compile(
    r"(?<![a-z])(lengths?|len|size|talla|taille|longueur|weight class|grade|[dm]?ml|[tf]l|cm|mm)(?![a-z])", re.I
)


def _is_series(heading: str, source: Source) -> bool:
    if flag_role(heading) or any(headings.find([heading], name) for name in source.where):
        return False
    return not {headings.key(heading), headings.split_suffix(heading)[0]} & _NOT_SERIES


def wide_layout(
    raw: RawTable, schema: Schema, source: Source, matches: dict[str, Match], errors: bool, hidden: set[int]
) -> Layout | None:
    """The plan for a wide table, or None if this is not one. ``errors`` is for a matching table of errors."""
    if schema.wide is None:
        return None
    columns = {column.name: column for column in schema.columns}
    across, values = columns[schema.wide.across], columns[schema.wide.values]
    others = [*schema.key, *(column.name for column in schema.columns if column.required)]
    down = next((columns[name] for name in others if name not in (across.name, values.name)), None)
    listed = headings.declared(source, values.name)
    if down is None or len(listed) == 1 or (listed and across.kind != "text"):
        return None
    companions: dict[int, str] = {}
    if listed:
        labels = {position: raw.headings[position] for text in listed for position in headings.find(raw.headings, text)}
    elif across.kind == "text":
        labels = _series_labels(raw, source, matches, across, values, errors)
        if not errors and len(labels) > 1:
            companions = {place: text for place, text in labels.items() if is_companion(text, labels.values())}
            labels = {place: text for place, text in labels.items() if place not in companions}
    else:
        labels = _numbered_labels(raw, matches, values)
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
    layout = replace(long_layout(raw, replace(schema, columns=tuple(kept)), source, matches), across=across)
    for position, label in labels.items():
        heading = raw.headings[position]
        unit = source.units.get(values.name, "") or _unit_above(raw, position, values)
        layout.fields.append(
            Field(replace(values, missing="keep"), position, heading, units.canonical(unit) or unit, label)
        )
    layout.problems.extend(unmatched(raw, values.name, listed, set()))
    layout.problems.extend(_label_faults(raw, across, labels, hidden | {wanted.position for wanted in layout.fields}))
    _set_aside(raw, companions, list(labels.values()), values.name, layout)
    layout.notes.append(f"Read as a wide table of '{values.name}', with a column for each {across.name}.")
    return layout


def _unit_above(raw: RawTable, position: int, values: Column) -> str:
    """The unit in a heading that spans a matrix, such as "Catch (thousands)"."""
    unit = headings.stated_unit(raw.tiers[position][0]) if raw.tiers else ""
    return unit if units.dimension(unit) in values.dimensions else ""


def lengths_for_ages(raw: RawTable, layout: Layout) -> list[str]:
    """A length-frequency table, wide or long, has the very shape of a table of ages."""
    are_ages = layout.across is not None and layout.across.kind == "age"
    said = [wanted.heading for wanted in layout.fields if wanted.column.name == "age" and not wanted.unit]
    for wanted in layout.fields if are_ages else ():
        said += [wanted.heading, *(raw.tiers[wanted.position][:1] if raw.tiers else ())]
    lengths = [text for text in said if _SIZE.search(text) and not re.search(r"\bages?\b", text, re.I)]
    if not lengths or layout.problems:
        return []
    return [f"{raw.name}, column '{lengths[0]}': these are lengths, and this table needs ages. Age the animals first."]


def _set_aside(raw: RawTable, companions: dict[int, str], series: list[str], name: str, layout: Layout) -> None:
    """Limits and sample sizes are not fitted. An error could be used, so the user is asked."""
    layout.hidden.update(companions)
    others = [text for text in companions.values() if not is_error(text)]
    for text in filter(is_error, companions.values()):
        use = f"Move it to a table named by `errors`, or set ignore = {toml([text])}."
        if len(series) == 1:
            columns = toml({name: series[0], "cv": text})
            use += f" Or, if it is a CV or a standard error of the log, set columns = {columns}."
        layout.problems.append(
            f"{raw.name}, row {raw.first_row - 1}, column '{text}': this looks like the error of a series. {use}"
        )
    if others:
        text = (
            f"{listing(map(repr, others))}: not fitted, as such a heading is that of a limit, a sample size or the "
            f"like. If that is right, set ignore = {toml(others)}. To choose the series yourself, list them, "
            f"as in columns = {{ {name} = {toml([*series, others[0]])} }}."
        )
        layout.warnings.append(("ignored", text))


def _series_labels(
    raw: RawTable, source: Source, matches: dict[str, Match], across: Column, values: Column, errors: bool
) -> dict[int, str]:
    own = matches.get(values.name)
    if (
        own
        and own.rank == headings.FALLBACK
        and across.name in matches
        and _holds_numbers(raw, matches[across.name].positions[0])
    ):
        # Survey and Biomass head two series here, and not their names and their values.
        own, matches = None, {name: match for name, match in matches.items() if name not in (across.name, values.name)}
    if own and across.name in matches and len(own.positions) == 1:
        return {}
    skipped = (values.name,) if own and len(own.positions) == 1 else (values.name, across.name)
    taken = {position for name, match in matches.items() if name not in skipped for position in match.positions}
    if across.name in matches and not own:
        first = matches[across.name].positions[0]
        if any(re.search(r"[^\W\d]{2}", row[first].replace("NA", "")) for row in raw.sample[:5] if len(row) > first):
            return {}  # it holds names, so this is a long table that lacks its values
    labels = {
        position: heading
        for position, heading in enumerate(raw.headings)
        if position not in taken and not headings.is_unnamed(heading) and _is_series(heading, source)
    }
    if own and len(own.positions) == 1 and not errors and source.errors is None:
        rivals = [
            text for text in labels.values() if _SERIES_WORD.search(text) and not is_companion(text, labels.values())
        ]
        if own.rank <= headings.EXACT or len(rivals) < 2:
            return {}
    return labels


def _holds_numbers(raw: RawTable, position: int) -> bool:
    return any(np.isfinite(parse_number(cell)[0]) for cell in raw.cells(position))


def _numbered_labels(raw: RawTable, matches: dict[str, Match], values: Column) -> dict[int, str]:
    found = {position: _NUMBERED.fullmatch(heading) for position, heading in enumerate(raw.headings)}
    labels = {position: label[1] + "+" * bool(label[2]) for position, label in found.items() if label}
    starts = {position: fishing_year(heading) for position, heading in enumerate(raw.headings) if len(heading) > 5}
    labels = dict(sorted((labels | {place: f"{year:g}" for place, year in starts.items() if year > 0}).items()))
    return labels if len(labels) > (values.name in matches) else {}


def _label_faults(raw: RawTable, across: Column, labels: dict[int, str], read: set[int]) -> list[str]:
    faults: dict[int, str] = {}
    seen: set[object] = set()
    numbers = [] if across.kind == "text" else [float(label.rstrip("+")) for label in labels.values()]
    for order, (position, label) in enumerate(labels.items()):
        identity = numbers[order] if numbers else name_key(label)
        if identity in seen:
            faults[position] = f"this {across.name} has two columns. Remove or rename one."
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
        for position, heading in enumerate(raw.headings):
            amid = min(labels) < position < max(labels) and raw.cells(position)
            if position not in read and (amid or re.search(r"\d|\+|plus|older", heading, re.I)):
                faults[position] = f"not understood as one {across.name}. Write a number."
    where = f"{raw.name}, row {raw.first_row - 1}"
    return [f"{where}, column '{raw.headings[position]}': {fault}" for position, fault in faults.items()]
