"""Numbers, with either decimal mark and any thousands separator."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.cells import BAD, COMMA, COMMA_OR_GROUP, EMPTY, PLAIN, POINT, POINT_OR_GROUP, Scan
from illexbayes.tables.parsing.findings import ReadingLog

_SIMPLE = r"-?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?"
_AMBIGUOUS = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_GROUPED = re.compile(r"(-?[1-9][0-9]{0,2}([ ',.])[0-9]{3}(?:\2[0-9]{3})*)(?:([.,])([0-9]+))?")
_MARK_NAMES = {".": "point", ",": "comma"}


def parse_number(text: str) -> cells.Cell:
    text = cells.clean(text)
    if (shape := cells.absent(text)) is not None:
        return math.nan, shape
    text = re.sub(r"^\+(?!-)", "", text)
    if re.fullmatch(_SIMPLE, text):
        value = float(text.replace(",", "."))
        if not math.isfinite(value):
            return math.nan, BAD
        if re.fullmatch(_AMBIGUOUS, text):
            return value, POINT_OR_GROUP if "." in text else COMMA_OR_GROUP
        return value, POINT if "." in text else COMMA if "," in text else PLAIN
    if (found := _GROUPED.fullmatch(text)) and found[2] != found[3] and len(text) < 100:
        whole, separator, mark, fraction = found.groups("")
        shape = POINT if mark == "." or separator == "," else COMMA if mark or separator == "." else PLAIN
        return float(f"{whole.replace(separator, '')}.{fraction}"), shape
    if found := re.fullmatch(r"([0-9]{1,4}) ?\+", text):
        return float(found[1]), cells.PLUS
    return math.nan, BAD


def midpoint(text: str) -> float:
    """The middle of a class such as 10-12 or [10,12), or NaN for any other text."""
    number = r"(\d+(?:[.,]\d{1,2})?)"
    found = re.fullmatch(rf"{number} ?(?:[-–—]|to) ?<?{number}", text)
    found = found or re.fullmatch(r"[(\[](\d+(?:\.\d+)?)[,;] ?(\d+(?:\.\d+)?)[)\]]", text)
    if not found:
        return math.nan
    low, high = (float(end.replace(",", ".")) for end in found.groups())
    return (low + high) / 2 if low < high else math.nan


def scan_numbers(array: pa.Array) -> cells.Cells:
    """The same as ``parse_number`` on every cell, but only the odd ones reach Python."""
    if not pa.types.is_string(array.type):
        if pa.types.is_timestamp(array.type):
            return cells.scan_distinct(array.cast(pa.string()), parse_number)
        values = array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False, writable=True)
        shapes = np.where(np.isfinite(values), PLAIN, np.where(np.isnan(values), EMPTY, BAD))
        return values, shapes.astype(np.uint8)
    texts = pointed = array.fill_null("")
    numbers = cells.attempt_cast(texts, pa.float64())
    if numbers is None:
        texts = pc.ascii_trim_whitespace(texts)
        pointed = pc.replace_substring(texts, ",", ".")
        simple = pc.match_substring_regex(texts, f"^{_SIMPLE}$")
        numbers = pc.if_else(simple, pointed, None).cast(pa.float64())
    values = numbers.to_numpy(zero_copy_only=False, writable=True)
    mark = pc.find_substring(pointed, ".").to_numpy()
    shapes = np.where(mark < 0, np.uint8(PLAIN), np.uint8(POINT))
    if pointed is not texts:
        shapes[cells.mask(pc.not_equal(pointed, texts))] = COMMA
    doubtful = np.flatnonzero((mark > 0) & (pc.binary_length(texts).to_numpy() - mark == 4))
    ambiguous = doubtful[cells.mask(pc.match_substring_regex(texts.take(doubtful), f"^{_AMBIGUOUS}$"))]
    shapes[ambiguous] += POINT_OR_GROUP - POINT
    odd = np.flatnonzero(~np.isfinite(values))
    values[odd], shapes[odd] = cells.scan_distinct(texts.take(odd), parse_number)
    return values, shapes


def marks_shown(shapes: Iterable[np.ndarray]) -> set[str]:
    """The decimal marks that some cell proves."""
    return {mark for some in shapes for mark, shape in ((".", POINT), (",", COMMA)) if (some == shape).any()}


def _choose_mark(shapes: np.ndarray, elsewhere: set[str], delimiter: str) -> str | None:
    points, commas = (shapes == POINT_OR_GROUP).any(), (shapes == COMMA_OR_GROUP).any()
    own = marks_shown([shapes])
    if len(own) == 2:  # the rarer is the mistake
        return "," if np.count_nonzero(shapes == COMMA) > np.count_nonzero(shapes == POINT) else "."
    shown = own or elsewhere
    if shown == {","}:
        return None if points and delimiter == "," else ","
    if shown == {"."} or not (points or commas):
        return "."
    if delimiter == ";":  # the delimiter of countries that write a decimal comma
        return None if points or shown else ","
    return "." if not commas or (delimiter == "," and not shown) else None


def settle_numbers(
    scan: Scan, heading: str, declared: str | None, elsewhere: set[str], delimiter: str, findings: ReadingLog
) -> None:
    """Fix the column's decimal mark, in place. Cells that cannot be read under it lose their value."""
    values, shapes = scan.values, scan.shapes
    mark = declared or _choose_mark(shapes, elsewhere, delimiter)
    if mark is None:
        doubtful = (shapes == POINT_OR_GROUP) | (shapes == COMMA_OR_GROUP)
        remedy = 'the mark may be decimal or may separate thousands. Set decimal = "." or decimal = ",".'
        findings.refuse_first(heading, scan, doubtful, remedy)
        values[doubtful] = np.nan
        return
    contrary, grouped = (shapes == shape for shape in ((COMMA, COMMA_OR_GROUP), (POINT, POINT_OR_GROUP))[mark == ","])
    why = "`decimal` says" if declared else "other cells of the column show"
    remedy = f"{why} that the decimal mark is a {_MARK_NAMES[mark]}. Write this number in the same way."
    findings.refuse_cells(heading, scan, contrary, remedy)
    values[contrary] = np.nan
    values[grouped] = np.round(values[grouped] * 1000)
    if declared:
        return
    if grouped.any():
        separator = "comma" if mark == "." else "point"
        findings.notes.append(f"In '{heading}', a {separator} separates thousands. If not, set `decimal`.")
    elif mark == "," and ((shapes == COMMA) | (shapes == COMMA_OR_GROUP)).any():
        findings.notes.append(f"In '{heading}', a comma is the decimal mark. If not, set `decimal`.")
