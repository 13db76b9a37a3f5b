"""Tables as an Excel workbook: a first sheet that says what they are, and then one sheet for each."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter

from illexbayes.errors import refuse
from illexbayes.report.content import SIMULATED
from illexbayes.report.page import FOOTER
from illexbayes.wording import fit_for_xml

ABOUT = "About"
_MOST_ROWS, _LONGEST_NAME, _TALLEST = 1_048_576, 31, 409  # Excel's limits on a sheet, its name and a row's height
_NARROWEST, _WIDEST, _ABOUT_WIDTH, _PADDING = 11, 70, 100, 3  # characters
_BOLD, _HEADING_FILL = Font(name="Calibri", bold=True), PatternFill("solid", fgColor="E3ECF3")
_TEXT = Alignment(horizontal="left", vertical="top", wrap_text=True, indent=1)
_NUMBER = Alignment(horizontal="right", vertical="top")
_LINE = 15  # the height of a line of text, in points
_NOTE = (
    "Each other sheet holds the CSV file of the same name. Numbers are shown to about four digits, and the cells "
    "hold them in full. A risk is a fraction."
)


def as_workbook(title: str, sentences: Sequence[str], tables: Mapping[str, pd.DataFrame], is_simulated: bool) -> bytes:
    refuse(
        f"The table '{name}' has {len(table):,} rows, which is more than an Excel sheet holds. Use the CSV files."
        for name, table in tables.items()
        if len(table) >= _MOST_ROWS
    )
    book = Workbook()
    book.properties.title, book.properties.creator = fit_for_xml(title), "illexbayes"
    _about(book.active, [title, *[SIMULATED] * is_simulated], [*sentences, _NOTE, FOOTER])
    for name, table in tables.items():
        _table(book.create_sheet(re.sub(r"[^\w -]", "_", name)[:_LONGEST_NAME]), table)
    for sheet in book:
        sheet.oddHeader.center.text = SIMULATED if is_simulated else None
        sheet.oddFooter.center.text = "&A"  # Excel's code for the sheet's name
        sheet.sheet_properties.pageSetUpPr.fitToPage, sheet.page_setup.fitToHeight = True, 0
        sheet.page_setup.orientation = "landscape"
    file = BytesIO()
    book.save(file)
    return file.getvalue()


def _about(sheet: Any, headlines: Sequence[str], sentences: Sequence[str]) -> None:
    sheet.title, sheet.sheet_view.showGridLines = ABOUT, False
    sheet.column_dimensions["A"].width = _ABOUT_WIDTH
    for row, text in enumerate([*headlines, *sentences], start=1):
        _put(sheet.cell(row, 1), text)
        sheet.row_dimensions[row].height = _height(text, _ABOUT_WIDTH) + _LINE / 2
        if row <= len(headlines):
            sheet.cell(row, 1).font = _BOLD


def _table(sheet: Any, table: pd.DataFrame) -> None:
    sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
    for column, (name, values) in enumerate(table.items(), start=1):
        heading, longest = sheet.cell(1, column), len(str(name))
        _put(heading, str(name))
        heading.font, heading.fill = _BOLD, _HEADING_FILL
        if values.dtype.kind in "fiub":
            heading.alignment = _NUMBER
        for row, value in enumerate(values, start=2):
            _put(sheet.cell(row, column), value)
            if isinstance(value, str):
                longest = max(longest, len(value))
                if len(value) > _WIDEST:
                    size = sheet.row_dimensions[row]
                    size.height = max(size.height or 0, _height(value, _WIDEST))
        sheet.column_dimensions[get_column_letter(column)].width = min(max(longest, _NARROWEST), _WIDEST) + _PADDING


def _height(text: str, width: int) -> float:
    """Not every program fits a row to its wrapped text."""
    return min(_LINE * max(len(textwrap.wrap(text, width - _PADDING)), 1), _TALLEST)


def _put(cell: Any, value: Any) -> None:
    """A number as a number, a missing value as an empty cell, and everything else as text."""
    if isinstance(value, np.generic):
        value = value.item()
    if pd.isna(value) or value == "":
        return
    cell.alignment = _NUMBER
    if isinstance(value, pd.Timestamp):
        cell.value = value.date() if value == value.normalize() else value.tz_localize(None).to_pydatetime()
    elif isinstance(value, bool):
        cell.value, cell.number_format = value, '"TRUE";"TRUE";"FALSE"'  # LibreOffice would show 1 and 0.
    elif isinstance(value, int):
        cell.value = value
    elif isinstance(value, float) and math.isfinite(value):
        cell.value, cell.number_format = value, _format(value)
    else:
        # Excel reads _x0041_ as the letter A, unless the first underscore is itself written in that way.
        cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", fit_for_xml(str(value)))
        # openpyxl takes "=1+1" for a formula. The prefix keeps it as text when somebody edits the cell, too.
        cell.data_type, cell.quotePrefix, cell.alignment = "s", True, _TEXT


def _format(value: float) -> str:
    """Excel's code for showing about four digits."""
    if value and not 1e-4 <= abs(value) < 1e10:
        return "0.000E+00"
    if value.is_integer() or abs(value) >= 1000:
        return "0" if abs(value) < 10_000 else "#,##0"  # A year has no comma.
    return "0." + "0" * (3 - math.floor(math.log10(abs(value))))
