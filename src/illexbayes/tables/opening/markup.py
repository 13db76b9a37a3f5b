"""What a workbook's XML says and calamine does not: errors, formulas never calculated, and merged cells in .ods.

Calamine gives an empty cell for the first two, or the 0 that some programs store for any formula.
"""

import io
import posixpath
import re
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_SHEET_CELLS, MAX_WORKBOOK_BYTES


@dataclass(frozen=True)
class Markup:
    """Of one sheet. Rows and columns count from 0."""

    unread: dict[tuple[int, int], str] = field(default_factory=dict)  # the text by which to refuse a cell
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)  # top, left, bottom, right
    is_too_large: bool = False  # calamine holds the whole rectangle, however empty


def read_markup(path: Path, name: str) -> dict[str, Markup]:
    """By the sheet's title. An .xls file has no XML."""
    with path.open("rb") as stream:
        if stream.read(2) != b"PK":
            return {}
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise InputError(f"{name}: unpacks to {size:,} bytes, over the limit of {MAX_WORKBOOK_BYTES:,}. Use CSV.")
        if "content.xml" in archive.namelist():
            return _ods(archive, name)
        return _xlsx(archive)


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _xlsx(archive: zipfile.ZipFile) -> dict[str, Markup]:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    members = {link.get("Id"): posixpath.join("xl", link.get("Target", "")).lstrip("/") for link in links}
    is_stale = any(item.get("fullCalcOnLoad") in ("1", "true") for item in book.iterfind("{*}calcPr"))
    sheets = [_attributes(sheet) for sheet in book.iterfind("{*}sheets/{*}sheet")]
    return {x["name"]: _xlsx_sheet(archive.read(members[x["id"]]), is_stale) for x in sheets if x.get("id") in members}


def _column(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1


def _xlsx_sheet(content: bytes, is_stale: bool) -> Markup:
    width = height = 0
    letters = set()
    for cell in re.finditer(rb'[<:]c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>', content):
        letters.add(cell[1])
        height = max(height, int(cell[2]))
    width = max((_column(text.decode()) + 1 for text in letters), default=0)
    markup = Markup(is_too_large=width * height > MAX_SHEET_CELLS)
    if not re.search(rb'[<:]f[ >/]|\bt="e"', content):
        return markup
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(content)):
        if _local(element.tag) == "row":
            row, column = int(element.get("r", row + 2)) - 1, -1
            for item in element.iterfind("{*}c"):
                column = _column(item.attrib["r"].rstrip("0123456789")) if "r" in item.attrib else column + 1
                if text := _xlsx_fault(item, is_stale):
                    markup.unread[row, column] = text
            element.clear()
    return markup


def _xlsx_fault(cell: Element, is_stale: bool) -> str:
    value, formula = cell.findtext("{*}v"), cell.findtext("{*}f")
    if cell.get("t") == "e" and value:
        return value
    has_no_result = not value and cell.get("t") not in ("str", "inlineStr")
    if formula is not None and (has_no_result or (is_stale and value == "0")):
        return f"={formula or '...'}"
    return ""


def _ods(archive: zipfile.ZipFile, name: str) -> dict[str, Markup]:
    sheets, markup = {}, Markup()
    row = width = height = 0
    with archive.open("content.xml") as stream:
        for _, element in ElementTree.iterparse(stream):
            if _local(element.tag) == "table-row":
                reach = _ods_row(element, row, markup)
                row += int(_attributes(element).get("number-rows-repeated", 1))
                width, height = max(width, reach), row if reach else height
                element.clear()
            elif _local(element.tag) == "table":
                if width * height > MAX_SHEET_CELLS:  # Here calamine reads every sheet, wanted or not.
                    raise InputError(f"{name}: its cells are spread over too large an area. Delete the stray ones.")
                sheets[_attributes(element).get("name", "")], markup = markup, Markup()
                row = width = height = 0
    return sheets


def _ods_row(cells: Element, row: int, markup: Markup) -> int:
    """Note the row's faults and merged cells, and give the number of columns that it reaches."""
    column = reach = 0
    for cell in cells:
        about, text = _attributes(cell), "".join(cell.itertext()).strip()
        if (height := int(about.get("number-rows-spanned", 1))) > 1:
            markup.merged.append((row, column, row + height - 1, column))
        if about.get("value-type") == "error":
            markup.unread[row, column] = text if text.startswith("#") else "#VALUE!"
        elif (
            "formula" in about
            and not text
            and not about.keys() & {"value", "date-value", "string-value"}
            and not len(cell)
        ):
            markup.unread[row, column] = "=" + about["formula"].partition("=")[2]
        column += int(about.get("number-columns-repeated", 1))
        reach = column if text or "value-type" in about else reach
    return reach
