"""Other programs' ways of saving rows. ``merged`` holds (column, first row, last row), counted from 0."""

import datetime

import rdata
import xlsxwriter
import xlwt
from odf import opendocument, table, text


def xlsx(path, rows, merged=()):
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for column, first, last in merged:
            sheet.merge_range(first, column, last, column, "")
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)


def xls(path, rows, merged=()):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="yyyy-mm-dd")
    sheet = book.add_sheet("Sheet1", cell_overwrite_ok=True)
    for column, first, last in merged:
        sheet.merge(first, last, column, column)
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, *[dated] * isinstance(cell, datetime.date))
    book.save(str(path))


def _ods_cell(cell):
    if cell is None:
        return table.TableCell()
    if isinstance(cell, datetime.date):
        return table.TableCell(valuetype="date", datevalue=cell.isoformat())
    if not isinstance(cell, str):
        return table.TableCell(valuetype="float", value=cell)
    if cell.startswith("="):
        return table.TableCell(formula=f"of:{cell}")
    written = table.TableCell(valuetype="string")
    written.addElement(text.P(text=cell))
    return written


def ods(path, rows, merged=()):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Sheet1")
    cells = [[_ods_cell(cell) for cell in row] for row in rows]
    for column, first, last in merged:
        cells[first][column].setAttribute("numberrowsspanned", last - first + 1)
        for row in cells[first + 1 : last + 1]:
            row[column] = table.CoveredTableCell()
    for row in cells:
        sheet.addElement(line := table.TableRow())
        for cell in row:
            line.addElement(cell)
    book.spreadsheet.addElement(sheet)
    book.write(str(path))


def rds(path, frame, compression="gzip"):
    rdata.write_rds(path, frame, compression=compression)


WORKBOOKS = (xlsx, xls, ods)
