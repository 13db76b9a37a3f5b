"""CSV, TSV and space-aligned text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.csv

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_TITLE_ROWS
from illexbayes.tables.opening.header import Header, Score, find_header
from illexbayes.tables.opening.raw import SAMPLE_ROWS, Batch, RawTable, fitted
from illexbayes.tables.text import is_western

BLOCK_CHARACTERS = 8_000_000
_DELIMITERS = (",", ";", "\t", "|")
# Cells parted by any spaces, or by two or more where the cells themselves hold single ones.
_ALIGNED = {
    " ": re.compile(r'"[^"]*"|(?:#+ +)?[^ \t\n]+(?: [(\[][^()\[\]]*[)\]])?'),
    "  ": re.compile(r"[^ \t\n]+(?: [^ \t\n]+)*"),
}
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n?', re.IGNORECASE)


def open_delimited(path: Path, name: str, encoding: str, guessed: bool, score: Score) -> RawTable:
    """``guessed`` says that the encoding is Windows-1252 only because the text is not UTF-8."""
    with path.open(encoding=encoding) as stream:
        lines = list(islice(stream, MAX_TITLE_ROWS + SAMPLE_ROWS))
    declared = _SEP_LINE.fullmatch(lines[0]) if lines else None
    if declared:
        del lines[0]  # a spreadsheet hides this line, so it has no row number
    try:
        delimiter, header = _sniff(lines, [declared[1]] if declared else _DELIMITERS, score)
        sample = list(islice(_records(_tamed(lines), delimiter), header.rows, header.rows + SAMPLE_ROWS))
    except csv.Error as error:
        raise _unparsed(name) from error
    if not header.headings:
        raise InputError(f"{name}: the file is empty. It needs a row of headings, and rows of data below.")
    if delimiter != "," and _has_row_names(header, sample):
        header = replace(header, headings=("", *header.headings), tiers=())

    def batches() -> Iterator[Batch]:
        with path.open(encoding=encoding) as stream:
            if declared:
                stream.readline()
            try:
                list(islice(_records(_tamed(stream), delimiter), header.rows))
                yield from _body(stream, delimiter, len(header.headings))
            except csv.Error as error:
                raise _unparsed(name) from error

    notes = ("Not UTF-8, so read as Windows-1252. If names look wrong, set `encoding`.",) if guessed else ()
    raw = RawTable(name, header.headings, sample, batches, header.rows + 1, header.preamble, delimiter, notes)
    if guessed and not is_western("".join(lines)):
        text = 'neither UTF-8 nor Western text, so names may be garbled. Name its encoding, as in encoding = "cp1251".'
        raw = replace(raw, warnings=(("encoding", text),))
    return replace(raw, tiers=header.tiers, is_encoding_guessed=guessed)


def _unparsed(name: str) -> InputError:
    return InputError(f"{name}: a cell runs on and on. Look for a quotation mark that is never closed.")


def _tamed(lines: Iterable[str]) -> Iterator[str]:
    """Lines in which a lone quotation mark in a comment cannot swallow the header."""
    for line in lines:
        yield line.replace('"', "'") if line.startswith("#") and line.count('"') % 2 else line


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if pattern := _ALIGNED.get(delimiter):
        return ([cell.strip('"') for cell in pattern.findall(line)] for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _sniff(lines: list[str], delimiters: Iterable[str], score: Score) -> tuple[str, Header]:
    """The delimiter under which some row makes the best header."""
    best = (",", Header((), 0, (), 0, False))
    for delimiter in (*delimiters, *_ALIGNED):
        settled = best[1].regular and len(best[1].headings) > 1
        if delimiter == " " and settled:
            break
        if delimiter != "," and not any(delimiter in line for line in lines):
            continue
        joiner = " " if delimiter in (*_ALIGNED, "\t") else f"{delimiter} "
        header = find_header(list(_records(_tamed(lines), delimiter)), score, joiner)
        # Any title can be split at its spaces, so that counts only where it makes a regular table.
        usable = header and (delimiter not in _ALIGNED or header.regular or len(best[1].headings) < 2)
        if header and usable and header.merit > best[1].merit:
            best = (delimiter, header)
    return best


def _has_row_names(header: Header, sample: list[list[str]]) -> bool:
    """R's write.table puts no heading over its row names."""
    rows = [row for row in sample if any(row)]
    return (
        all(len(row) == len(header.headings) + 1 for row in rows)
        and any(row[-1].strip() for row in rows)
        and [row[0] for row in rows] == [str(number + 1) for number in range(len(rows))]
    )


def _body(stream: TextIO, delimiter: str, width: int) -> Iterator[Batch]:
    while block := stream.read(BLOCK_CHARACTERS) + stream.readline():
        block = block.removesuffix("\x1a")  # the end-of-file mark of DOS
        if block:
            yield _regular(block, delimiter, width) or _irregular(block, stream, delimiter, width)


def _regular(block: str, delimiter: str, width: int) -> Batch | None:
    """The fast path, for a block in which every line is one full row."""
    if delimiter in _ALIGNED or not delimiter.isascii() or ('"' in block and f'{delimiter} "' in block):
        return None
    names = [str(position) for position in range(width)]
    data = block.encode()
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")) + (not data.endswith(b"\n"))
    if table.num_rows != lines or (b'"' in data and data.count(b'"') % 2):
        return None
    return Batch([column.combine_chunks() for column in table.columns])


def _irregular(block: str, stream: TextIO, delimiter: str, width: int) -> Batch:
    rows: list[list[str]] = []
    ragged, short = {}, []
    lines = io.StringIO(block)
    # A quoted cell may run on past the end of the block.
    for row in _records(chain(lines, iter(stream.readline, "")), delimiter):
        if delimiter in _ALIGNED and len(row) > 1 and not re.search(r"\d", "".join(row)) and len(row) != width:
            row = [" ".join(row)]  # a sentence
        if fault := _misfit(row, delimiter, width):
            ragged[len(rows)] = fault
        elif len(row) < width:
            short.append(len(rows))
        rows.append(row if len(row) == width else fitted(row, width))
        if lines.tell() == len(block):
            break
    columns = [pa.array([row[position] for row in rows], pa.string()) for position in range(width)]
    return Batch(columns, ragged=ragged, short=tuple(short))


def _misfit(row: list[str], delimiter: str, width: int) -> str:
    if len(row) > width and any(cell.strip() for cell in row[width:]):
        return (
            f"it has {len(row)} cells under {width} headings, ending in '{row[-1][:40]}'. "
            f"Remove the extra cells, or put quotation marks round a value that holds '{delimiter}'."
        )
    if delimiter in _ALIGNED:
        gap = f"it has {len(row)} cells under {width} headings. Write NA in each gap."
        return gap if 0 < len(row) < width else ""
    for cell in row:
        if "\n" in cell and any(line.count(delimiter) >= max(1, width - 1) for line in cell.split("\n")[1:]):
            return "a quotation mark opens a cell that swallows the rows below. Close it or remove it."
    return ""
