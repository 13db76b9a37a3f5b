"""Opening a table's source. A file's first bytes say what it is, whatever its name."""

import bz2
import gzip
import lzma
import os
import re
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from io import BufferedIOBase
from pathlib import Path

import pandas as pd

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_TEXT_BYTES
from illexbayes.tables.opening.delimited import open_delimited
from illexbayes.tables.opening.frames import open_frame, open_parquet
from illexbayes.tables.opening.header import Score
from illexbayes.tables.opening.lowestoft import open_lowestoft
from illexbayes.tables.opening.raw import RawTable
from illexbayes.tables.opening.stock_synthesis import open_stock_synthesis
from illexbayes.tables.schema import Source
from illexbayes.tables.text import check_file, find_encoding, unreadable

_PACKED: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    rb"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d1AY": bz2.BZ2File,
    rb"\xfd7zXZ": lzma.LZMAFile,
}


@contextmanager
def open_table(source: Source, score: Score, fits: Callable[[RawTable], bool]) -> Iterator[RawTable]:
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


def _narrow_enough(raw: RawTable) -> RawTable:
    if len(raw.headings) > MAX_COLUMNS:
        raise InputError(f"{raw.name}: it has more than the limit of {MAX_COLUMNS:,} columns.")
    return raw


def _start(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(10)


def _open_file(
    path: Path, source: Source, score: Score, fits: Callable[[RawTable], bool], stack: ExitStack
) -> RawTable:
    name = path.name
    for mark, unpacker in _PACKED.items():
        if re.match(mark, _start(path), re.DOTALL):
            path = _unpack(path, name, unpacker, Path(stack.enter_context(tempfile.TemporaryDirectory())) / "table")
    start = _start(path)
    # Each library is imported only for its own kind of file, as they are slow to load.
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from illexbayes.tables.opening.workbook import open_workbook

        return open_workbook(path, name, source.sheet, score, fits)
    if re.match(rb"RD[XA][23]\r?\n|X\n\0\0\0|A\r?\n[23]\r?\n\d{4}", start):
        from illexbayes.tables.opening.r_data import open_r_data

        return open_r_data(path, name, source.sheet, score, fits)
    if source.sheet is not None:
        raise InputError(f"{name}: not a workbook, so it has no sheet '{source.sheet}'. Remove `sheet`.")
    if start.startswith(b"PAR1"):
        return open_parquet(path, name)
    encoding = find_encoding(path, name, source.encoding)
    text = path.read_text(encoding) if path.stat().st_size <= MAX_TEXT_BYTES else ""
    if lowestoft := open_lowestoft(text, name):
        return lowestoft
    if lists := open_stock_synthesis(text, name):
        return lists[max(lists, key=lambda title: score([title]))]  # Each list's title is the name of its column.
    return open_delimited(path, name, encoding, source.encoding is None and encoding == "cp1252", score)


def _unpack(path: Path, name: str, unpacker: Callable[[Path], BufferedIOBase], target: Path) -> Path:
    with unpacker(path) as packed, target.open("wb") as plain:
        while block := _next_block(packed, name):
            plain.write(block)
            if plain.tell() > MAX_FILE_BYTES:
                raise InputError(f"{name}: unpacks to over the limit of {MAX_FILE_BYTES:,} bytes.")
    return target


def _next_block(packed: BufferedIOBase, name: str) -> bytes:
    try:
        return packed.read(1 << 22)
    except (EOFError, OSError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"{name}: the packed file is damaged or cut short. Pack it again.") from error
