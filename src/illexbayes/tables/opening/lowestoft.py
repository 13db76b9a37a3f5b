"""Files in the Lowestoft format, which VPA, XSA, SAM and FLR read. They have no headings, so they are given some."""

import re
from collections.abc import Iterator

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_YEAR_SPAN
from illexbayes.tables.opening.raw import NUMBER, Line, RawTable, from_lines

_MOST_AGES = 200
# The second number of the second line says what a file holds.
_CONTENTS = {1: "catch", 2: "count", 3: "weight", 4: "weight", 5: "M", 6: "maturity"}
_USUAL_UNITS = {"catch": "t", "count": "thousands", "weight": "kg"}
# The fifth line says how the values are laid out.
_BY_YEAR_AND_AGE, _BY_AGE, _ONE_VALUE, _BY_YEAR = 1, 2, 3, 5


def _cells(text: str) -> list[str]:
    return [cell for cell in re.split(r"[\s,;]+", text) if cell]


def _leading(text: str) -> list[float]:
    """The numbers that begin a line. A remark may follow them."""
    found = re.match(rf"(?:[\s,;]*{NUMBER}(?![^\s,;]))*", text)
    return [float(cell) for cell in _cells(found[0])] if found else []


def _range(text: str, least: int, longest: int) -> range | None:
    """The years or ages from a line's first number to its second."""
    ends = _leading(text)
    if len(ends) != 2 or ends[0] % 1 or ends[1] % 1 or not least <= ends[0] <= ends[1] <= ends[0] + longest:
        return None
    return range(int(ends[0]), int(ends[1]) + 1)


def _years(text: str) -> range | None:
    return _range(text, 1800, MAX_YEAR_SPAN)


def _ages(text: str) -> range | None:
    return _range(text, -1, _MOST_AGES)


def open_lowestoft(text: str, name: str) -> RawTable | None:
    """The file's values in a long table, or None if it is not in this format."""
    title, *rest = text.split("\n")
    lines = [(number, line) for number, line in enumerate(rest, start=2) if _cells(line)]
    if len(lines) < 5:
        return None
    head = [line for _, line in lines[:5]]
    name, codes = f"{name} (Lowestoft format)", _leading(head[0])
    if len(codes) == 1 and 100 < codes[0] < 200 and _years(head[2]) and len(_leading(head[3])) == 4:
        return _surveys(lines[1:], int(codes[0]) - 100, title, name)
    years, ages, layout = _years(head[1]), _ages(head[2]), _leading(head[3])
    if len(codes) == 2 and years and ages and len(layout) == 1:
        return _matrix(lines[4:], years, ages, layout[0], _CONTENTS.get(int(codes[1]), "value"), title, name)
    return None


def _values(line: tuple[int, str], count: int, name: str) -> list[str]:
    number, text = line
    if len(cells := _cells(text)) < count:
        raise InputError(f"{name}, row {number}: it has {len(cells)} values, and needs {count}. Add the others.")
    if re.search(r"\d,\d", text) and re.search(r"\d[\s;]+-?\d", text):
        raise InputError(f"{name}, row {number}: a comma stands within a number. Write a decimal point, and no comma.")
    return cells[:count]


def _require_rows(lines: list[tuple[int, str]], count: int, what: str, name: str) -> None:
    if len(lines) != count:
        raise InputError(
            f"{name}: {what} needs {count} rows of values, and has {len(lines)}. Correct its years or rows."
        )


def _matrix(
    lines: list[tuple[int, str]], years: range, ages: range, layout: float, content: str, title: str, name: str
) -> RawTable:
    if layout not in (_BY_YEAR_AND_AGE, _BY_AGE, _ONE_VALUE, _BY_YEAR):
        raise InputError(f"{name}: the layout code in its fifth line is {layout:g}. It must be 1, 2, 3 or 5.")
    has_years, has_ages = layout in (_BY_YEAR_AND_AGE, _BY_YEAR), layout != _BY_YEAR
    lines = [line for line in lines if _leading(line[1]) or _cells(line[1])[0] == "NA"]
    _require_rows(lines, len(years) if has_years else 1, "the file", name)
    rows: list[Line] = []
    for year, line in zip(years, lines, strict=False):
        values = _values(line, len(ages) if layout in (_BY_YEAR_AND_AGE, _BY_AGE) else 1, name)
        for age, value in zip(ages, values * len(ages) if layout == _ONE_VALUE else values, strict=False):
            rows.append((line[0], [*[str(year)] * has_years, *[str(age)] * has_ages, value]))
    notes = []
    if unit := _USUAL_UNITS.get(content):
        notes.append(f'The format states no unit. If it is the usual one, set units = {{ {content} = "{unit}" }}.')
    return from_lines(name, (*["year"] * has_years, *["age"] * has_ages, content), rows, title, notes)


def _surveys(lines: list[tuple[int, str]], count: int, title: str, name: str) -> RawTable:
    # A survey begins with its name, and then its years.
    starts = [
        place
        for place in range(len(lines) - 3)
        if _years(lines[place + 1][1]) and len(_leading(lines[place + 2][1])) == 4 and _ages(lines[place + 3][1])
    ]
    if not starts or starts[0] != 0:
        raise InputError(f"{name}: each survey must begin with four lines: its name, years, timing and ages.")
    rows: list[Line] = []
    notes = ["Each value is divided by the effort that begins its row. A negative value means no survey."]
    if len(starts) != count:
        notes.append(f"The second line announces {count} surveys. The file has {len(starts)}, and all are read.")
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=True):
        survey = lines[start][1].strip(" \t,;")
        first, last = _leading(lines[start + 2][1])[2:]
        notes.append(f"The file times '{survey}' from {first:g} to {last:g} of the year. The spec's timing is used.")
        rows += _survey(survey, lines[start + 1 : end], name)
    return from_lines(name, ("year", "series", "age", "index"), rows, title, notes)


def _survey(survey: str, lines: list[tuple[int, str]], name: str) -> Iterator[Line]:
    years, ages = _years(lines[0][1]) or range(0), _ages(lines[2][1]) or range(0)
    _require_rows(lines[3:], len(years), f"the survey '{survey}'", name)
    for year, line in zip(years, lines[3:], strict=True):
        effort, *values = _values(line, 1 + len(ages), name)
        for age, value in zip(ages, values, strict=True):
            yield line[0], [str(year), survey, str(age), _per_effort(value, effort)]


def _per_effort(value: str, effort: str) -> str:
    """Text that is no number is passed on, to be refused with its row."""
    for text in (value, effort):
        if not re.fullmatch(NUMBER, text):
            return text
    return repr(float(value) / float(effort)) if float(value) >= 0 and float(effort) > 0 else ""
