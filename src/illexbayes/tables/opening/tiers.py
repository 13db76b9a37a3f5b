"""Headers of two rows, in which an upper heading spans several lower ones."""

import re
from collections.abc import Callable

Tiers = tuple[tuple[str, str], ...]  # each column's upper and lower heading
_NUMBERED = re.compile(r"\d+(?:[.,/]\d+)? ?\+?")


def is_total(heading: str) -> bool:
    return bool(re.fullmatch(r"(grand )?totale?s?|all( \w+)?|sum", heading, re.IGNORECASE))


def stack_rows(upper: list[str], lower: list[str]) -> Tiers:
    """A merged cell is saved as its text and then empty cells, so an upper heading runs on to the right."""
    width = max(len(upper), len(lower))
    upper, lower = ([*row, *[""] * (width - len(row))] for row in (upper, lower))
    tiers, spanning = [], ""
    for top, bottom in zip(upper, lower, strict=True):
        spanning = (top or spanning) if bottom else ""
        tiers.append((top or spanning, bottom))
    return tuple(tiers)


def is_lower_row(upper: list[str], lower: list[str], below: list[str]) -> bool:
    """Whether the row under the headings completes them, and is not the first of the data."""
    first = next(position for position, cell in enumerate(upper) if cell)
    if not any(lower) or any(lower[first : first + 1]) or not any(below[first : first + 1]):
        return False
    filled = [cell for cell in lower if cell and not is_total(cell)]
    if not filled or not all(map(_NUMBERED.fullmatch, filled)):
        is_data = any(re.fullmatch(r"[-+\d., ]+|na|n/a|nan", cell, re.IGNORECASE) for cell in filled)
        return not is_data and len(filled) > (len(upper) < 3)
    tops = [top for top, bottom in stack_rows(upper, lower) if bottom]
    numbers = [float(re.split(r"[^\d.]", cell)[0]) for cell in filled]
    return len(set(tops)) == 1 < len(tops) and numbers == sorted(set(numbers))


def joined(tiers: Tiers, score: Callable[[list[str]], int]) -> list[str]:
    """One heading for each column."""
    bottoms = [bottom for _, bottom in tiers]
    headings = []
    for top, bottom in tiers:
        both = f"{top} {bottom}"
        if not bottom or bottom == top or (is_total(bottom) and score([top])):
            headings.append(top)
        elif not top or (bottoms.count(bottom) == 1 and _NUMBERED.fullmatch(bottom)):
            headings.append(bottom)
        else:
            stands_alone = bottoms.count(bottom) == 1 and score([bottom]) and not score([both]) and not score([top])
            headings.append(bottom if stands_alone else both)
    return headings
