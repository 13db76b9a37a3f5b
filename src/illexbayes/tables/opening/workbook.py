"""Workbooks: .xlsx, .xls and .ods."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS
from illexbayes.tables.opening.header import Score, find_header
from illexbayes.tables.opening.markup import Markup, read_markup
from illexbayes.tables.opening.raw import (
    SAMPLE_ROWS,
    Batch,
    RawTable,
    as_text,
    choose_table,
    chosen,
    fitted,
    mixed_column,
)

_BATCH_CELLS = 500_000


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except PasswordError as error:
        raise InputError(f"{name}: the workbook has a password. Save it without one.") from error
    except BaseException as error:  # a damaged file can fail in any way, and a panic in Rust is no Exception
        raise InputError(f"{name}: damaged, or not a workbook. Save it again as .xlsx or CSV.") from error


def open_workbook(
    path: Path, name: str, sheet: str | int | None, score: Score, fits: Callable[[RawTable], bool]
) -> RawTable:
    """The sheet asked for, or else the only one that fits."""
    tables = {}
    with _reading(name), path.open("rb") as stream:
        markup = read_markup(path, name)
        book = CalamineWorkbook.from_filelike(stream)
        titles = [page.name for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            titles = [chosen(sheet, titles, name, "sheet")]
        for title in titles:
            place, marks = f"{name}, sheet '{title}'", markup.get(title, Markup())
            if marks.is_too_large:
                if len(titles) > 1:
                    continue
                raise InputError(f"{place}: its cells are spread over too large an area. Delete the stray ones.")
            page = book.get_sheet_by_name(title)
            merged = [(*first, *last) for first, last in page.merged_cell_ranges or ()]
            rows = page.to_python(skip_empty_area=False)
            if raw := _sheet(rows, Markup(marks.unread, [*marks.merged, *merged]), place, score):
                tables[title] = raw
    if not tables:
        raise InputError(f"{name}: {'the workbook' if sheet is None else f'sheet {titles[0]!r}'} is empty.")
    return choose_table(tables, name, "sheet", score, fits)


def _sheet(rows: list[list[Any]], markup: Markup, name: str, score: Score) -> RawTable | None:
    for (row, column), text in markup.unread.items():
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row] = fitted(rows[row], max(column + 1, len(rows[row])))
        rows[row][column] = text
    head = [[as_text(cell) for cell in row[: MAX_COLUMNS + 1]] for row in rows[: MAX_TITLE_ROWS + SAMPLE_ROWS]]
    width = max((position + 1 for row in head for position, cell in enumerate(row) if cell), default=0)
    head = [fitted(row, width) for row in head]
    header = find_header(head, score)
    if header is None:
        return None

    merged = _fill_merged(rows, markup, header.rows)

    def batches() -> Iterator[Batch]:
        size = _BATCH_CELLS // width
        for start in range(header.rows, len(rows), size):
            block = [fitted(row, width) for row in rows[start : start + size]]
            columns = [mixed_column(cells) for cells in zip(*block, strict=True)]
            yield Batch([texts for texts, _ in columns], dict(enumerate(mask for _, mask in columns)))

    sample = head[header.rows : header.rows + SAMPLE_ROWS]
    return RawTable(
        name, header.headings, sample, batches, header.rows + 1, header.preamble, tiers=header.tiers, merged=merged
    )


def _fill_merged(rows: list[list[Any]], markup: Markup, first: int) -> dict[int, list[int]]:
    """Copy each cell that is merged downwards into the rows below it. Give the numbers of those rows, by column."""
    filled: dict[int, list[int]] = {}
    for top, left, bottom, _ in markup.merged:
        if first <= top < len(rows) and left < len(rows[top]) and as_text(rows[top][left]):
            for row in range(top + 1, min(bottom + 1, len(rows))):
                if any(map(as_text, rows[row])):
                    rows[row] = fitted(rows[row], max(left + 1, len(rows[row])))
                    rows[row][left] = rows[top][left]
                    filled.setdefault(left, []).append(row + 1)
    return filled
