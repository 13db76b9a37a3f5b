"""How a table was understood, in plain lines for ``validate`` and the report."""

import numpy as np

from illexbayes.tables.table import Table, shown

_TIME_NAMES = ("year", "month", "week", "day", "time")


def account(table: Table) -> list[str]:
    lines = [f"Table '{table.name}' from {table.source}: {len(table):,} row{'s' * (len(table) != 1)} used."]
    lines += [f"Title: {title}" for title in table.preamble]
    headings = {column: heading for column in table.frame.columns if (heading := table.headings.get(column))}
    plain = [column for column, heading in headings.items() if heading == column and not table.unit(column)]
    if plain:
        lines.append(f"Read as named: {', '.join(map(repr, plain))}.")
    for column, heading in headings.items():
        if column not in plain:
            unit = f", in {table.unit(column)}" if table.unit(column) else ""
            lines.append(f"Column '{column}' is read from '{heading}'{unit}.")
    if "plus" in table and table["plus"].any() and not table.confidential:
        lines.append("An age written with a plus includes all older ages.")
    if table.ignored:
        lines.append(f"Ignored: {', '.join(map(repr, table.ignored))}.")
    if not table.confidential:
        lines += [line for column in table.frame.columns if (line := _span(table, column))]
    lines += [f"Left out {entry}." for entry in table.left_out]
    return [*lines, *table.notes]


def _span(table: Table, column: str) -> str:
    kind = table.frame[column].dtype.kind
    if kind != "M" and not (column in _TIME_NAMES and kind in "if"):
        return ""
    times = np.sort(table.frame[column].dropna().unique().astype(table.frame[column].dtype))
    if len(times) < 2:
        return f"'{column}' is {shown(times[0])} throughout." if len(times) else ""
    steps = np.diff(times).astype("timedelta64[s]").astype(float) if kind == "M" else np.diff(times).round(9)
    sizes, counts = np.unique(steps, return_counts=True)
    usual = float(sizes[counts.argmax()])
    step = _duration(usual) if kind == "M" else shown(usual)
    uneven = len(steps) - counts.max()
    exceptions = f" ({uneven:,} of {len(steps):,} steps differ)" if uneven else ""
    return f"'{column}' runs from {shown(times[0])} to {shown(times[-1])}, in steps of {step}{exceptions}."


def _duration(seconds: float) -> str:
    sizes = (("week", 604_800), ("day", 86_400), ("hour", 3600), ("minute", 60), ("second", 1))
    name, size = next(((name, size) for name, size in sizes if seconds % size == 0), sizes[-1])
    return f"{seconds / size:g} {name}{'s' * (seconds != size)}"
