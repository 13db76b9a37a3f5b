"""Months, weeks and fishing years as offices write them."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from illexbayes.tables.parsing.dates import full_year, month_number, unaccented

IN_A_YEAR = {"month": 12, "week": 52, "day": 365}

_YEAR, _SHORT, _NUMBER = r"(?P<year>[12]\d{3})", r"(?P<year>\d\d)", r"(?P<number>\d{1,2})"
_NAME, _WEEK, _GAP = r"(?P<number>[a-z]{3,10})\.?", r"(?:w|wk|week|s|sem|semana|semaine|kw)\.? ?", r"[-/_ ']*"
_EITHER = (rf"{_YEAR}[-/_ ]{_NUMBER}", rf"{_NUMBER}[-/_ ]{_YEAR}")
_SHORT_YEARS = (rf"{_NAME}{_GAP}{_SHORT}", rf"{_SHORT}{_GAP}{_NAME}")
_FORMS = {
    "month": (
        _NAME,
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"{_YEAR}{_GAP}{_NAME}",
        rf"{_YEAR}{_GAP}m{_NUMBER}",
        rf"{_NUMBER}月",
        rf"{_YEAR}年{_NUMBER}月",
        *_EITHER,
        *_SHORT_YEARS,
        # A spreadsheet turns a month into a date.
        rf"{_YEAR}-{_NUMBER}-(?:[012]\d|3[01])(?: 00:00:00(?:\.0+)?)?",
        rf"0?1[/.]{_NUMBER}[/.]{_YEAR}",
        rf"{_NUMBER}/0?1/{_YEAR}",
    ),
    "week": (rf"{_WEEK}{_NUMBER}", rf"{_YEAR}{_GAP}{_WEEK}{_NUMBER}", rf"{_WEEK}{_NUMBER}[-/_ ,]+{_YEAR}", *_EITHER),
}


@dataclass(frozen=True)
class Periods:
    """What some texts say. NaN marks a text with no year, or one that is no such period."""

    part: str
    years: np.ndarray
    numbers: np.ndarray
    is_named: bool = True  # else they are bare numbers, which could be months or weeks

    @property
    def count(self) -> int:
        return int(np.isfinite(self.numbers).sum())


def read_periods(texts: Sequence[str], parts: Sequence[str]) -> Periods:
    """The texts under the one form that reads most of them, among the forms of these parts of a year."""
    plain = [unaccented(text) for text in texts]
    readings = [_under(form, part, plain) for part in parts for form in _FORMS[part]]
    return max(readings, key=lambda periods: periods.count)


def _under(form: str, part: str, texts: Sequence[str]) -> Periods:
    years, numbers = np.full((2, len(texts)), np.nan)
    for position, text in enumerate(texts):
        if found := re.fullmatch(form, text.lower()):
            word, year = found["number"], found.groupdict().get("year")
            number = int(word) if word.isdigit() else month_number(word)
            if 1 <= number <= IN_A_YEAR[part] + (part == "week"):
                years[position], numbers[position] = full_year(year) if year else np.nan, number
    if form in _SHORT_YEARS and _are_days(years[np.isfinite(years)], numbers[np.isfinite(years)]):
        numbers[:] = np.nan
    return Periods(part, years, numbers, is_named=form not in _EITHER)


def _are_days(years: np.ndarray, months: np.ndarray) -> bool:
    """Jan-19, Jan-20 and Jan-21 are more likely three days than three Januaries."""
    steps = np.diff(np.unique(12 * years + months))
    if not len(steps):
        return False
    # Whole months of days fill the same calendar as many years would, but in another order.
    runs_by_day = (years % 100).max() <= 31 and np.mean(np.diff(months) == 0) > 0.75
    return bool(np.median(steps) > 3 or steps.max() > 24 or (runs_by_day and (years % 100).max() >= 28))


def unpack(numbers: np.ndarray, parts: Sequence[str]) -> Periods | None:
    """Numbers such as 202010 and 201948, if all of them are such."""
    years, within = np.divmod(numbers, 100)
    if len(numbers) and years.min() >= 1900 and years.max() <= 2100 and (within % 1 == 0).all():
        part = next((part for part in parts if within.max() <= IN_A_YEAR[part]), parts[-1])
        return Periods(part, years, within, is_named=False)
    return None


def start_after_pause(numbers: np.ndarray, part: str) -> int | None:
    """The month, week or day that ends a pause within the year, if it is clearly longer than that at New Year."""
    times, year = np.unique(numbers), IN_A_YEAR[part]
    gaps = np.diff(times)
    if not len(gaps) or times[-1] > year + 1:
        return None
    at_new_year = times[0] + year - times[-1]
    return int(times[gaps.argmax() + 1]) if gaps.max() > at_new_year + year / 12 else None


def read_period(text: str) -> tuple[str, int, int] | None:
    """The part, year and number of a month or week that has its year, as a setting may write it."""
    periods = read_periods([text], ("month", "week"))
    is_whole = re.search(_YEAR, text) and len(re.findall(r"\d+", text)) <= 2  # Sep-01 and 1/9/2020 may be days
    if not is_whole or not periods.count or (periods.part == "week" and not periods.is_named):
        return None
    return periods.part, int(periods.years[0]), int(periods.numbers[0])


def count_on(numbers: np.ndarray, years: np.ndarray, part: str) -> np.ndarray:
    """Months, weeks or days counted from the start of the first year, so that the January after it is 13."""
    first = int(years.min())
    every = np.arange(first, int(years.max()))
    lengths = np.full(len(every), IN_A_YEAR[part])
    if part == "day":
        lengths += np.array([calendar.isleap(year) for year in every.tolist()], int)
    # Offices differ on which years have a week 53, so only a row can show one.
    lengths = np.maximum(lengths, np.isin(every, years[numbers == IN_A_YEAR[part] + 1]) * (IN_A_YEAR[part] + 1))
    return numbers + np.r_[0, lengths.cumsum()][years.astype(int) - first]
