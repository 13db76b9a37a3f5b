"""Noticing that sorting by time would reorder a table that was already in order."""

import numpy as np

from illexbayes.tables.limits import MOST_STUDIED
from illexbayes.tables.parsing.dates import DAY, swap_day_and_month
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.scanning.columns import Settled

_ENDS = (12, 24, 26, 28, 29, 30, 31, 52, 53, 99, 365, 366)  # at which a count of time starts again
_FEWEST = 6  # fewer times than these fall into such an order by chance
_ACCEPT = 'If the rows are merely out of order, set accept = ["order"].'


def restart(numbers: np.ndarray, groups: list[np.ndarray], length: int | None = None) -> float | None:
    """A number at which to cut, if each group's rows rise, start again below that cut, and rise up to it.

    With the ``length`` of a year, the rows must also lie close on either side of New Year.
    """
    order = np.lexsort([np.arange(len(numbers)), *groups])
    numbers = numbers[order]
    together = np.ones(len(numbers) - 1, bool)
    for group in groups:
        together &= np.diff(group[order]) == 0
    before, after = numbers[:-1][together], numbers[1:][together]
    if (after < before).sum() > max((after > before).sum(), 1):  # the newest row comes first
        before, after = after, before
    falls = after < before
    if not falls.any():
        return None
    times = np.unique(numbers)
    # The cut can lie between any two times that no rise steps across.
    rises = np.zeros(len(times), int)
    np.add.at(rises, np.searchsorted(times, before[~falls]), 1)
    np.add.at(rises, np.searchsorted(times, after[~falls]), -1)
    free = (rises.cumsum()[:-1] == 0) & (times[:-1] >= after[falls].max()) & (times[1:] <= before[falls].min())
    if not free.any():
        return None
    gaps = np.diff(times)
    cut = int(np.where(free, gaps, 0).argmax())
    usual = np.delete(gaps, cut).max(initial=1)
    if length and times[0] + length - times[-1] > min(max(usual, length / 6), gaps[cut]):
        return None
    return float(times[cut + 1])


def check_order(settled: list[Settled], series: list[np.ndarray], keep: np.ndarray, findings: ReadingLog) -> None:
    """Ask about a count of time that starts again, and about dates that are in order only if read another way."""
    named = {one.name: one for one in settled if one.wanted.label is None}
    one = next((named[name] for name in ("date", "day", "week", "time", "month", "year") if name in named), None)
    if one is None or "order" in findings.accepted or one.wanted.column.kind == "timestamp":
        return
    rows = np.flatnonzero(keep[:MOST_STUDIED] & ~np.isnan(one.scan.values[:MOST_STUDIED]))
    times = one.scan.values[rows]
    if len(np.unique(times)) < 3:
        return
    if one.dated:
        _check_dates(one, times, findings)
    elif one.wanted.column.kind == "time" or (one.name == "year" and 90 <= times.max() <= 99):
        years = [named["year"].scan.values] if "year" in named and one.name != "year" else []
        _check_count(one, rows, [values[rows] for values in (*series, *years)], findings)


def _check_count(one: Settled, rows: np.ndarray, groups: list[np.ndarray], findings: ReadingLog) -> None:
    times = one.scan.values[rows]
    distinct = np.unique(times)
    starts_low = distinct[0] <= max(np.median(np.diff(distinct)), 3)
    is_telling = len(distinct) >= _FEWEST or distinct[-1] in _ENDS or "quarter" in one.title.casefold()
    if one.name in ("week", "month") or not (starts_low and is_telling) or restart(times, groups) is None:
        return
    where = np.zeros(len(one.scan.values), bool)
    where[rows[times.argmin()]] = True
    remedy = "Give dates, or go on counting. If these are months or weeks, head the column so."
    if one.name == "year":
        remedy = "Write the years in full."
    found = f"the count reaches {distinct[-1]:g} and starts again, so sorting would put the end of the table first."
    findings.refuse_cells(one.title, one.scan, where, f"{found} {remedy} {_ACCEPT}")


def _check_dates(one: Settled, seconds: np.ndarray, findings: ReadingLog) -> None:
    days = (seconds // DAY).astype(np.int64).astype("datetime64[D]")
    could_swap = ((days - days.astype("datetime64[M]")).astype(int) < 12).all()
    if not could_swap or len(np.unique(days)) < _FEWEST or (np.diff(seconds) >= 0).all():
        return
    if (np.diff(swap_day_and_month(seconds)) >= 0).all():
        findings.warn(
            "order",
            f"the dates of '{one.title}' are out of order, but would be in order with day and month exchanged. "
            f"Check which comes first. {_ACCEPT}",
        )
