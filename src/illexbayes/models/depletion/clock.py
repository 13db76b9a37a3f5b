"""Regular steps along a depletion table's own time."""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from illexbayes.errors import InputError, refuse
from illexbayes.tables.table import Table
from illexbayes.wording import listing

_IN_A_YEAR = {"week": 52, "day": 365}


@dataclass(frozen=True)
class Clock:
    """A date counts as its number of days."""

    first: float
    length: float
    is_dated: bool
    unit: str

    def number(self, when: date | float, key: str) -> float:
        if isinstance(when, date) != self.is_dated:
            wanted = "a date, such as 1990-03-12" if self.is_dated else "a number"
            raise InputError(f"{key}: {when} must be {wanted}, like the times in the season's table.")
        return float(np.datetime64(when, "D").astype(int)) if isinstance(when, date) else when

    def step_of(self, time: float | np.ndarray) -> np.ndarray:
        return np.floor(np.clip((time - self.first) / self.length + 1e-6, -1, 1e9)).astype(int)

    def steps_ended_by(self, time: float) -> int:
        return int(self.step_of(time + min(self.length, 1.0)))

    def start_of(self, step: ArrayLike, offset: float = 0.0) -> np.ndarray:
        time = self.first + np.asarray(step) * self.length + offset
        if self.is_dated:
            return time.astype(int).astype("datetime64[D]").astype("datetime64[s]")
        return time.astype(int) if (time % 1 == 0).all() else time

    def end_of(self, step: ArrayLike) -> np.ndarray:
        """The last day, or other unit, of a step."""
        return self.start_of(step, max(self.length - 1, 0))


def as_numbers(times: np.ndarray) -> np.ndarray:
    return times.astype("datetime64[D]").astype(float) if times.dtype.kind == "M" else times.astype(float)


def clock_of(table: Table, column: str, step: str | None) -> Clock:
    is_dated, times = table[column].dtype.kind == "M", np.unique(as_numbers(table[column]))
    base = "day" if is_dated else {"time": table.unit("time") or "step"}.get(column, column)
    if not is_dated:
        _one_season(table, column, times)
    if step == "day" and base == "week":
        raise InputError('options.step = "day" needs dates or days, and the table has weeks.')
    if step == "week" and base == "day":
        return Clock(times[0] - ((times[0] + 3) % 7 if is_dated else 0), 7.0, is_dated, "week")
    if step or len(times) == 1:
        return Clock(times[0], 1.0, is_dated, step or base)
    gaps = np.diff(times)
    length = float(np.gcd.reduce(gaps.astype(int)) if (gaps % 1 == 0).all() and gaps.max() < 1e9 else gaps.min())
    if is_dated and length < gaps.min():
        raise InputError(
            f"{table.source}: the dates are {gaps.min():g} to {gaps.max():g} days apart, so the step, which M is "
            'per, is unclear. Set options.step = "day" or "week"; for months, number them in a column \'time\'.'
        )
    steps = (as_numbers(table[column]) - times[0]) / length
    refuse(table.faults(np.abs(steps - steps.round()) > 1e-6, column, f"that is not on a step of {length:g}."))
    unit = base if length == 1 else "week" if (length, base) == (7, "day") else f"{length:g} {base}s"
    return Clock(times[0], length, is_dated, unit)


def _one_season(table: Table, column: str, times: np.ndarray) -> None:
    """Numbers that start again each year would put one season out of order, or add several together."""
    remedy = f"Fit one season at a time. If it crosses the new year, give dates, or go on counting {column}s past it."
    if "year" in table and len(years := np.unique(table["year"])) > 1:
        spans = table.frame.groupby("year")[column].agg(["min", "max"]).to_numpy()
        if (spans[1:, 0] <= spans[:-1, 1]).any():
            raise InputError(f"{table.source}: the {column}s start again in the years {listing(years)}. {remedy}")
    year = _IN_A_YEAR.get(column, 0)
    if len(times) > 1 and times[-1] <= year + 1 and np.diff(times).max() > times[0] + year - times[-1] + year / 12:
        raise InputError(f"{table.source}: the {column}s lie at both ends of the year, with a gap between. {remedy}")
