"""Opening a table's source. A file's first bytes say what it is, whatever its name."""

import gzip
import os
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pandas as pd

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_COLUMNS, MAX_FILE_BYTES
from illexbayes.tables.opening.delimited import open_delimited
from illexbayes.tables.opening.frames import open_frame, open_parquet
from illexbayes.tables.opening.grid import Grid
from illexbayes.tables.opening.header import Score
from illexbayes.tables.schema import Source
from illexbayes.tables.text import check_file, unreadable


@contextmanager
def open_grid(source: Source, score: Score, fits: Callable[[Grid], bool]) -> Iterator[Grid]:
    if isinstance(source.file, pd.DataFrame):
        yield _narrow_enough(open_frame(source.file))
        return
    if not isinstance(source.file, str | os.PathLike):
        raise InputError(f"A table must be a file's path or a DataFrame, not {type(source.file).__name__}.")
    path = Path(source.file)
    check_file(path, MAX_FILE_BYTES)
    try:
        with ExitStack() as stack:
            yield _narrow_enough(_open_file(path, source, score, fits, stack))
    except OSError as error:
        raise unreadable(path.name, error) from error


def _narrow_enough(grid: Grid) -> Grid:
    if len(grid.headings) > MAX_COLUMNS:
        raise InputError(f"{grid.name}: it has more than the limit of {MAX_COLUMNS:,} columns.")
    return grid


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(4)


def _open_file(path: Path, source: Source, score: Score, fits: Callable[[Grid], bool], stack: ExitStack) -> Grid:
    name = path.name
    if _start(path).startswith(b"\x1f\x8b"):
        path = _unpack(path, Path(stack.enter_context(tempfile.TemporaryDirectory())) / "table")
    start = _start(path)
    if start == b"PK\x03\x04":
        from illexbayes.tables.opening.workbook import open_workbook  # openpyxl is slow to import

        return open_workbook(path, name, source.sheet, score, fits, stack)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{name}: an old .xls workbook, or one with a password. Save it as .xlsx or CSV.")
    if source.sheet is not None:
        raise InputError(f"{name}: not a workbook, so it has no sheet '{source.sheet}'. Remove `sheet`.")
    if start == b"PAR1":
        return open_parquet(path, name)
    return open_delimited(path, name, source.encoding, score)


def _unpack(path: Path, target: Path) -> Path:
    try:
        with gzip.open(path) as packed, target.open("wb") as plain:
            while block := packed.read(1 << 22):
                plain.write(block)
                if plain.tell() > MAX_FILE_BYTES:
                    raise InputError(f"{path.name}: unpacks to over the limit of {MAX_FILE_BYTES:,} bytes.")
    except (EOFError, gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{path.name}: the gzip file is damaged or cut short. Pack it again.") from error
    return target
