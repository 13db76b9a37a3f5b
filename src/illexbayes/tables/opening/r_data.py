"""Data frames in R's .rds and .RData files. Reading one runs no R code."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata

from illexbayes.errors import InputError
from illexbayes.tables.opening.frames import open_frame
from illexbayes.tables.opening.header import Score
from illexbayes.tables.opening.raw import RawTable, choose_table, chosen


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _dates(days: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.to_datetime(_floats(days), unit="D")


def _times(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    zone = next(iter(attributes.get("tzone", ())), "")
    return pd.to_datetime(_floats(seconds), unit="s", utc=True).tz_convert(str(zone) or "UTC")


def _as_frame(item: Any) -> pd.DataFrame | None:
    if hasattr(item, "to_pandas") and item.ndim == 2:  # a matrix with named rows and columns
        item = item.to_pandas().rename_axis(index=None, columns=None)
    return item if isinstance(item, pd.DataFrame) else None


def open_r_data(
    path: Path, name: str, sheet: str | int | None, score: Score, fits: Callable[[RawTable], bool]
) -> RawTable:
    """The data frame that ``sheet`` names, or else the only one that fits."""
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": _dates, "POSIXct": _times}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes such as a tibble's, which is a data frame too
            content = rdata.conversion.convert(rdata.parser.parse_data(path.read_bytes()), classes)
    except Exception as error:  # a damaged file can fail with almost any exception
        raise InputError(
            f"{name}: not a readable R file. Save the data frame alone with saveRDS, or as CSV."
        ) from error
    if (frame := _as_frame(content)) is not None:
        return open_frame(frame, name)
    items = content.items() if isinstance(content, Mapping) else ()
    frames = {str(title): frame for title, item in items if (frame := _as_frame(item)) is not None}
    if not frames:
        raise InputError(f"{name}: it holds no data frame. Save one with saveRDS, or as CSV.")
    titles = list(frames) if sheet is None else [chosen(sheet, list(frames), name, "data frame")]
    tables = {title: open_frame(frames[title], f"{name}, data frame '{title}'") for title in titles}
    return choose_table(tables, name, "data frame", score, fits)
