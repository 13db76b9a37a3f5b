"""Quarters, months and dates in a table whose rows are to be added up by year."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.dates import is_day_number, scan_dates, swap_day_and_month, unaccented
from illexbayes.tables.timing.periods import read_periods, unpack

_QUARTER = r"(?:q|t|qtr|quarter|trim|trimestre)\.? ?"
_QUARTERS = (
    rf"(?P<year>[12]\d{{3}})[-/_ ]*{_QUARTER}(?P<quarter>[1-4])",
    rf"{_QUARTER}(?P<quarter>[1-4])[-/_ ]+(?P<year>[12]\d{{3}})",
    r"(?P<quarter>[1-4])[qt][-/_ ]*(?P<year>[12]\d{3})",
)


def decimal_years(texts: Sequence[str]) -> np.ndarray:
    """The start of each text's month or quarter, such as 1995.25 for 1995-Q2 or 1995-04-20. NaN for any other text."""
    plain = [unaccented(text).lower() for text in texts]
    readings = [_from_quarters(plain), _from_dates(plain), _from_months(plain)]
    return max(readings, key=lambda years: np.isfinite(years).sum())


def _from_quarters(texts: list[str]) -> np.ndarray:
    found = (next(filter(None, (re.fullmatch(form, text) for form in _QUARTERS)), None) for text in texts)
    return np.array([int(parts["year"]) + (int(parts["quarter"]) - 1) / 4 if parts else np.nan for parts in found])


def _from_dates(texts: list[str]) -> np.ndarray:
    seconds, shapes = scan_dates(pa.array([text.upper() for text in texts], pa.string()), utc=False)
    order = shapes % cells.SHORT_YEAR
    is_date = (order >= cells.DATE) & (order != cells.CLOCK)
    seconds = np.where(is_date, seconds, 0)
    # The year is the same in either order of day and month. The month only shows whether a year is complete.
    either = order == cells.EITHER_ORDER
    is_first_of_month = either.any() and len({text.split("/")[1] for text in texts if "/" in text}) == 1
    if (order == cells.MONTH_FIRST).any() or is_first_of_month:
        seconds[either] = swap_day_and_month(seconds[either])
    months = seconds.astype(np.int64).astype("datetime64[s]").astype("datetime64[M]").astype(float)
    return np.where(is_date, 1970 + months / 12, np.nan)


def _from_months(texts: list[str]) -> np.ndarray:
    periods = read_periods(texts, ("month",))
    return periods.years + (periods.numbers - 1) / 12


def from_numbers(numbers: np.ndarray) -> np.ndarray | None:
    """The same for 199504, 19950420 or a spreadsheet's dates, if all the numbers are of one such form."""
    if not len(numbers):
        return None
    if is_day_number(numbers).all() and numbers.max() < 1e5:
        days = pd.to_datetime(numbers, unit="D", origin="1899-12-30")
        return np.asarray(days.year + (days.month - 1) / 12)
    packed = unpack(numbers // 100 if numbers.min() > 1e7 else numbers, ("month",))
    if packed is None or not ((packed.numbers >= 1) & (packed.numbers <= 12)).all():
        return None
    return packed.years + (packed.numbers - 1) / 12
