"""Finding the header among the first rows of a file."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from illexbayes.tables import units
from illexbayes.tables.limits import MAX_TITLE_ROWS
from illexbayes.tables.opening.tiers import Tiers, is_lower_row, is_total, joined, stack_rows

Score = Callable[[list[str]], int]  # how many of a table's columns a row of headings names


@dataclass(frozen=True)
class Header:
    headings: tuple[str, ...]
    rows: int  # titles, headings and units: all that lies above the data
    preamble: tuple[str, ...]
    named: int
    regular: bool  # it names a column, and the rows below are as wide as it is
    tiers: Tiers = ()

    @property
    def merit(self) -> tuple[bool, int, int]:
        return self.regular, self.named, sum(map(bool, self.headings))


def _is_comment(row: list[str]) -> bool:
    return row[0].startswith("#") and row[0] != "#"


def find_header(rows: list[list[str]], score: Score, joiner: str = " ") -> Header | None:
    """The row that names the most columns, or else the first as full as the data. None if all are empty."""
    rows = [[" ".join(cell.replace("\ufeff", "").split()) for cell in row] for row in rows]
    filled = [index for index, row in enumerate(rows) if any(row)]
    if not filled:
        return None
    counts = {index: sum(map(bool, rows[index])) for index in filled}
    merits = {}
    for order, index in enumerate(filled[:MAX_TITLE_ROWS]):
        row, below = rows[index], filled[order + 1 : order + 6]
        named = score(row)
        regular = not below or any(
            len(rows[other]) - len(row) in (0, 1) and counts[other] <= 2 * counts[index] + 1 for other in below
        )
        if below and _is_headings(rows[below[0]], score):  # then this is a title, such as "Index by year"
            regular, named = False, 0
        # A header may be commented out, as NumPy writes it, but then the data follow at once.
        if _is_comment(row) and (not below or _is_comment(rows[below[0]]) or score(rows[below[0]])):
            named = 0
        merits[index] = (regular and named > 0, named, counts[index])
        if merits[index][0] and len(filled) > order + 1 and _is_data(rows[below[0]], named, score):
            break
    best = max(merits, key=lambda index: merits[index])
    regular, named, _ = merits[best]
    if not regular and named < 2:
        plain = [index for index in filled if not _is_comment(rows[index])] or filled
        fullest = max(counts[index] for index in plain)
        if not named or counts[best] < fullest - 1:
            best, named = (
                next(index for index in plain if counts[index] >= max(min(2, fullest), fullest - 1)),
                0,
            )
    headings, end = rows[best], best + 1
    if _is_comment(headings):
        headings = [headings[0].lstrip("# "), *headings[1:]]
    tiers: Tiers = ()
    if end + 1 < len(rows) and not _is_units(rows[end]) and is_lower_row(headings, rows[end], rows[end + 1]):
        tiers, end = stack_rows(headings, rows[end]), end + 1
        headings = joined(tiers, score)
    elif best and any(rows[best - 1][1:]) and not _is_comment(rows[best - 1]):
        tiers = stack_rows(rows[best - 1], headings)[: len(headings)]
        if _needs_upper_row(tiers, score):
            headings, best = joined(tiers, score), best - 1
    if end < len(rows) and _is_units(rows[end]):
        stated = [cell.strip("()[]-= ") for cell in rows[end]] + [""] * len(headings)
        headings = [f"{text} ({unit})" if unit else text for text, unit in zip(headings, stated, strict=False)]
        end += 1
    titles = (joiner.join(filter(None, row)).lstrip("# ") for row in rows[:best])
    return Header(tuple(headings), end, tuple(title for title in titles if title.strip("`")), named, regular, tiers)


def _needs_upper_row(tiers: Tiers, score: Score) -> bool:
    """Whether the row above the headings completes them, and is no mere title."""
    lower = [bottom for _, bottom in tiers]
    gain = score(joined(tiers, score)) - score(lower)
    repeats = len(set(filter(None, lower))) < len(list(filter(None, lower)))
    names_a_total = any(is_total(bottom) and score([top]) for top, bottom in tiers)
    return gain > 0 or repeats or (gain == 0 and names_a_total)


def _is_headings(row: list[str], score: Score) -> bool:
    cells = [cell.strip("()[]- ") for cell in row if cell.strip("()[]- ")]
    if len(cells) < 2 or _is_comment(row) or any(cell[0].isdigit() for cell in cells):
        return False
    return score(row) > 0 and not any(re.match(r"[(\[]", cell) for cell in row) and not all(map(units.canonical, cells))


def _is_data(row: list[str], named_above: int, score: Score) -> bool:
    """Whether the search can stop here. Metadata such as "Year, 1990" above the header must not stop it."""
    return named_above > 1 and sum(cell[:1].isdigit() for cell in row) > 1 and not score(row)


def _is_units(row: list[str]) -> bool:
    cells = [cell.strip("()[]- ") for cell in row]
    numbers = [cell for cell in cells if re.search(r"\d", cell) and not re.search(r"[^\W\d]", cell)]
    known = [cell for cell in cells if units.canonical(cell) or cell == "%"]
    # Rules of dashes, and labels in brackets, are never data either.
    marked = any(row) and all(re.fullmatch(r"[-= ]*|[(\[].*[)\]]", cell) for cell in row)
    return bool(known or marked) and not numbers and not any(re.match(r"\d+\W\w+\W\d", cell) for cell in cells)
