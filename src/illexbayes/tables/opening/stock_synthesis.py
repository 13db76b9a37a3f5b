"""The catches and indices in a data file of Stock Synthesis 3.30."""

import re
from dataclasses import replace

from illexbayes.errors import InputError
from illexbayes.tables.opening.raw import NUMBER, Line, RawTable, from_lines

_END = "-9999"  # in place of a year, it ends a list
_CATCH_UNITS = {"1": "t", "2": "thousands"}
_BYCATCH_FLEET, _NORMAL_ERROR = "2", "-1"
# Numbers, biomass, spawning biomass and recruits. The other codes stand for effort, deviations and the like.
_ABUNDANCE_UNITS = ("0", "1", "30", "33")


def open_stock_synthesis(text: str, name: str) -> dict[str, RawTable]:
    """The lists of catches and of indices, by those titles. Nothing if the text is not such a file."""
    if not re.search(r"(?m)^\s*#(_|V3\.)", text):
        return {}
    lines = [(number, line.partition("#")[0].split()) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [line for line in lines if line[1]]
    ends = [place for place, (_, cells) in enumerate(lines) if cells[0] == _END][:2]
    if re.match(r"\s*#V3\.[012]", text):
        raise InputError(
            f"{name}: a data file of Stock Synthesis before 3.30. Convert it to 3.30, or save its table as CSV."
        )
    name, tables, start = f"{name} (Stock Synthesis)", {}, 0
    for end in ends:
        first = end
        while first > start and _is_record(lines[first - 1][1]):
            first -= 1
        settings, records = [cells for _, cells in lines[start:first]], lines[first:end]
        # The catches come first. In an extract with one list, only its comments say which it is.
        comments = " ".join(re.findall(r"#.*", text)).lower()
        is_index = start > 0 or (len(ends) == 1 and bool(re.search(r"\bobs\b", comments)))
        if records:
            tables["index" if is_index else "catch"] = (_indices if is_index else _catches)(records, settings, name)
        start = end + 1
    return tables


def _is_record(cells: list[str]) -> bool:
    """A year, a season or month, a fleet, a value and its error."""
    return len(cells) == 5 and all(re.fullmatch(NUMBER, cell) for cell in cells)


def _fleet(cells: list[str]) -> str:
    return f"{abs(float(cells[2])):g}"


def _catches(records: list[Line], settings: list[list[str]], name: str) -> RawTable:
    # A fleet's line gives its type, timing, area, unit, catch multiplier and name.
    described = [cells for cells in settings if len(cells) >= 6 and not re.fullmatch(NUMBER, cells[5])]
    fleets = {str(number): cells for number, cells in enumerate(described, start=1)}
    bycatch = [fleet for fleet, cells in fleets.items() if cells[0] == _BYCATCH_FLEET]
    units = {fleet: _CATCH_UNITS.get(cells[3], "") for fleet, cells in fleets.items()}
    rows = [
        (number, [*cells, units.get(_fleet(cells), "")]) for number, cells in records if _fleet(cells) not in bycatch
    ]
    raw = from_lines(name, ("year", "seas", "fleet", "catch", "catch_se", "unit"), rows)
    return _warning_of(raw, bycatch, "is a bycatch fleet, whose catches in the file are only placeholders")


def _indices(records: list[Line], settings: list[list[str]], name: str) -> RawTable:
    # A fleet's line gives its number, unit and kind of error.
    fleets = {cells[0]: cells for cells in settings if len(cells) in (3, 4)}
    unusable = {fleet for fleet, cells in fleets.items() if cells[1] not in _ABUNDANCE_UNITS}
    normal = {fleet for fleet, cells in fleets.items() if cells[2] == _NORMAL_ERROR}
    rows = []
    for number, cells in records:
        value, error = float(cells[3]), float(cells[4])
        if _fleet(cells) in normal and value > 0:  # Its error is then in the unit of the value.
            cells = [*cells[:4], repr(error / value)]
        if _fleet(cells) not in unusable:
            rows.append((number, cells))
    raw = from_lines(name, ("year", "month", "fleet", "obs", "se_log"), rows)
    left_out = sorted(unusable & {_fleet(cells) for _, cells in records})
    return _warning_of(raw, left_out, "has a unit code that is not one of abundance")


def _warning_of(raw: RawTable, fleets: list[str], reason: str) -> RawTable:
    accept = 'If that is right, set accept = ["left_out"].'
    texts = (f"fleet {fleet} {reason}, so its rows are left out. {accept}" for fleet in fleets)
    return replace(raw, warnings=tuple(("left_out", text) for text in texts))
