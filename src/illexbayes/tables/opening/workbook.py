"""Excel workbooks."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from illexbayes.errors import InputError, suggest
from illexbayes.tables.limits import MAX_COLUMNS, MAX_TITLE_ROWS, MAX_WORKBOOK_BYTES
from illexbayes.tables.opening.grid import SAMPLE_ROWS, Batch, Grid, as_text, fitted, mixed_column
from illexbayes.tables.opening.header import Score, find_header

_BATCH_CELLS = 500_000
_SHEET_ROWS = 1_048_576  # the most that Excel has


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            yield
    except InputError:
        raise
    except Exception as error:  # a damaged archive can fail in openpyxl with almost any exception
        raise InputError(f"{name}: damaged, or not an .xlsx workbook. Save it again as .xlsx or CSV.") from error


def open_workbook(
    path: Path,
    name: str,
    sheet: str | int | None,
    score: Score,
    fits: Callable[[Grid], bool],
    stack: ExitStack,
) -> Grid:
    """The sheet asked for, or else the only one that fits. The stack closes the file."""

    def load(data_only: bool) -> Any:
        stream = stack.enter_context(path.open("rb"))
        return openpyxl.load_workbook(stream, read_only=True, data_only=data_only, keep_links=False)

    with _reading(name):
        has_formulas = _inspect(path, name)
        values = load(data_only=True)
        formulas = load(data_only=False) if has_formulas else None
        titles = [page.title for page in values.worksheets]
        if sheet is not None:
            titles = [_chosen(sheet, titles, name)]
        grids = {title: grid for title in titles if (grid := _grid(values, formulas, title, name, score))}
    if not grids:
        raise InputError(f"{name}: {'the workbook' if sheet is None else f'sheet {titles[0]!r}'} is empty.")
    fitting = list(grids) if len(grids) == 1 else [title for title, grid in grids.items() if fits(grid)]
    scores = {title: score(list(grid.headings)) for title, grid in grids.items()}
    if not fitting and list(scores.values()).count(best := max(scores.values())) == 1:
        return next(grids[title] for title in grids if scores[title] == best)  # Its faults name what it lacks.
    if len(fitting) != 1:
        found = "several sheets have" if fitting else "no sheet has"
        choices = fitting or list(grids)
        raise InputError(
            f"{name}: {found} the columns of this table. Choose from {', '.join(map(repr, choices))}, "
            f'as in sheet = "{choices[0]}".'
        )
    return grids[fitting[0]]


def _inspect(path: Path, name: str) -> bool:
    """Refuse an oversized workbook, and say whether it holds formulas, which cost a second reading."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_WORKBOOK_BYTES:
            raise InputError(f"{name}: unpacks to {size:,} bytes, over the limit of {MAX_WORKBOOK_BYTES:,}. Use CSV.")
        for member in archive.namelist():
            if "worksheets/" in member:
                with archive.open(member) as stream:
                    tail = b""
                    while block := stream.read(1 << 22):
                        if re.search(rb"[<:]f[ >/]", tail + block):
                            return True
                        tail = block[-2:]
    return False


def _chosen(sheet: str | int, titles: list[str], name: str) -> str:
    for fold in (str, lambda title: str(title).strip().casefold()):
        if found := [title for title in titles if fold(title) == fold(sheet)]:
            return found[0]
    if isinstance(sheet, int) and 1 <= sheet <= len(titles):
        return titles[sheet - 1]
    raise InputError(f"{name}: there is no sheet '{sheet}'. {suggest(sheet, titles)}")


def _rows(values: Any, formulas: Any, title: str) -> Iterator[list[Any]]:
    """Each row's values. A formula that was never calculated stays a formula, to be refused by name."""
    values[title].reset_dimensions()  # some programs record the wrong ones
    if formulas is None:
        yield from map(list, islice(values[title].iter_rows(values_only=True), _SHEET_ROWS))
        return
    formulas[title].reset_dimensions()
    pairs = zip(values[title].iter_rows(), formulas[title].iter_rows(), strict=True)
    for cells, written in islice(pairs, _SHEET_ROWS):
        yield [
            (raw.value if isinstance(raw.value, str) else "=...")
            if cell.value is None and raw.data_type == "f" and cell.data_type != "str"
            else cell.value
            for cell, raw in zip(cells, written, strict=True)
        ]


def _grid(values: Any, formulas: Any, title: str, name: str, score: Score) -> Grid | None:
    first = islice(_rows(values, formulas, title), MAX_TITLE_ROWS + SAMPLE_ROWS)
    head = [[as_text(cell) for cell in row[: MAX_COLUMNS + 1]] for row in first]
    width = max((position + 1 for row in head for position, cell in enumerate(row) if cell), default=0)
    head = [fitted(row, width) for row in head]
    header = find_header(head, score)
    if header is None:
        return None

    def batches() -> Iterator[Batch]:
        rows = islice(_rows(values, formulas, title), header.rows, None)
        while True:
            with _reading(name):
                block = [fitted(row, width) for row in islice(rows, _BATCH_CELLS // width)]
            if not block:
                return
            columns = [mixed_column(cells) for cells in zip(*block, strict=True)]
            yield Batch([texts for texts, _ in columns], dict(enumerate(mask for _, mask in columns)))

    sample = head[header.rows : header.rows + SAMPLE_ROWS]
    return Grid(f"{name}, sheet '{title}'", header.headings, sample, batches, header.rows + 1, header.preamble)
