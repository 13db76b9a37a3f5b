"""DataFrames and Parquet files, whose cells already have types."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import pyarrow as pa

from illexbayes.errors import InputError
from illexbayes.tables.limits import MAX_COLUMNS, MAX_FILE_BYTES, MAX_ROWS
from illexbayes.tables.opening.raw import BATCH_ROWS, SAMPLE_ROWS, Batch, RawTable, as_text, mixed_column


def open_frame(frame: pd.DataFrame, name: str = "DataFrame") -> RawTable:
    """Rows are numbered as in a file saved from the frame: the first is row 2."""
    headings = [_heading(label) for label in frame.columns]
    columns = [frame.iloc[:, position] for position in range(frame.shape[1])]
    for level in reversed(range(frame.index.nlevels)):
        heading = _heading(frame.index.names[level])
        counts_rows = not heading and isinstance(frame.index, pd.RangeIndex) and frame.index.start == 0
        if not counts_rows and not (heading and heading in headings):
            labels = frame.index.get_level_values(level)
            headings.insert(0, heading)
            columns.insert(0, pd.Series(labels.to_timestamp() if _is_days(labels) else labels))

    def batches() -> Iterator[Batch]:
        for start in range(0, len(frame), BATCH_ROWS):
            batch = Batch([])
            for position, column in enumerate(columns):
                cells = column.iloc[start : start + BATCH_ROWS]
                array = _typed(cells)
                if array is None:
                    array, batch.numeric[position] = mixed_column(cells.tolist())
                batch.columns.append(array)
            yield batch

    first = [column.iloc[:SAMPLE_ROWS].tolist() for column in columns]
    sample = [[as_text(cell) for cell in row] for row in zip(*first, strict=True)]
    if frame.columns.nlevels != 2:
        return RawTable(name, tuple(headings), sample, batches)
    unstacked = len(headings) - frame.shape[1]
    tiers = (*[("", "")] * unstacked, *((_heading(top), _heading(bottom)) for top, bottom in frame.columns))
    return RawTable(name, tuple(headings), sample, batches, tiers=tiers)


def _is_days(labels: pd.Index) -> bool:
    return isinstance(labels, pd.PeriodIndex) and labels.freqstr[0] in "DWM"


def _heading(label: object) -> str:
    parts = label if isinstance(label, tuple) else (label,)
    return " ".join(" ".join(as_text(part) for part in parts).split())


def _typed(cells: pd.Series) -> pa.Array | None:
    """The column as numbers, times or texts, if it is wholly one of these."""
    if cells.dtype == object and pd.api.types.infer_dtype(cells) != "string":
        return None
    try:
        array = pa.array(cells, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError, OverflowError):
        return None
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_float32(array.type):  # through its shortest decimal, so that 0.1 stays 0.1
        return array.cast(pa.string()).cast(pa.float64())
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        return array.cast(pa.string())
    kept = pa.types.is_integer(array.type) or pa.types.is_float64(array.type) or pa.types.is_timestamp(array.type)
    return array if kept else None


def open_parquet(path: Path, name: str) -> RawTable:
    import pyarrow.parquet

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            about = file.metadata
            size = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
            within = about.num_rows <= MAX_ROWS and about.num_columns <= MAX_COLUMNS
            if not within or max(size, 8 * about.num_rows * about.num_columns) > MAX_FILE_BYTES:
                raise InputError(
                    f"{name}: over the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
                    f"{MAX_FILE_BYTES:,} unpacked bytes."
                )
            table = file.read()
        table.validate(full=True)
        frame = table.to_pandas(date_as_object=False)
    except InputError:
        raise
    except Exception as error:  # damaged metadata can fail with almost any exception
        raise InputError(f"{name}: not a readable Parquet file. Write it again.") from error
    return open_frame(frame, name)
