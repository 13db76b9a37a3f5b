"""The logbook's years, months or weeks, with the totals of each."""

from dataclasses import dataclass

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.calendar import ISO_WEEKS, Calendar, calendar_for, long_years
from illexbayes.modelling.preparing import factor_to
from illexbayes.tables import units
from illexbayes.tables.table import Table

MOST_STEPS = 1500


@dataclass(frozen=True, eq=False)
class StepTotals:
    """By step with records. The likelihood never reads it, so it is no part of a tape's key."""

    labels: dict[str, np.ndarray]  # the columns of time in index.csv
    first_day: np.ndarray | None  # by month or week
    last_day: np.ndarray | None  # that the records cover, if they have dates
    catch: np.ndarray | None  # all of it, with what no catch rate comes from
    effort: np.ndarray
    mean_weight: np.ndarray | None
    nominal: np.ndarray  # NaN where no record has a catch rate

    def __repr__(self) -> str:
        return "StepTotals"


def part_of_year(table: Table, name: str) -> np.ndarray:
    """Each row's year, month or week: its own column, or else that of its date."""
    if name in table:
        return table[name]
    if "date" not in table:
        raise InputError(f"{table.source} needs a column '{name}' or 'date'.")
    calendar = ISO_WEEKS if name == "week" else Calendar("month", is_dated=True)
    years, numbers = calendar.all_numbered(calendar.times(table))
    return years if name == "year" else numbers


def steps_of(table: Table, step: str) -> tuple[np.ndarray, np.ndarray, Calendar | None]:
    """The distinct times, each row's place among them, and the calendar that months or weeks are counted in."""
    calendar = None
    if step == "year":
        times = part_of_year(table, "year")
    elif "date" not in table and step in table:
        calendar = Calendar("week" if step == "week" else "month", is_dated=False, long_years=long_years(table))
        times = calendar.times_of(part_of_year(table, "year"), table[step])
    else:
        calendar = calendar_for(table, "week" if step == "week" else "month")
        times = calendar.times(table)
    distinct, places = np.unique(times, return_inverse=True)
    if len(distinct) > MOST_STEPS:
        raise InputError(
            f"{table.source}: {len(distinct):,} {step}s are past the limit of {MOST_STEPS:,}. "
            "Use a longer options.step."
        )
    return distinct, places, calendar


def totals_of(table: Table, rate: np.ndarray, step: str) -> StepTotals:
    """``rate`` is NaN in the rows that give none."""
    times, places, calendar = steps_of(table, step)
    has_rate = np.isfinite(rate)

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(places, np.nan_to_num(values), len(times))

    effort = (table["effort"] if "effort" in table else np.ones(len(table))) * has_rate
    with np.errstate(invalid="ignore"):
        nominal = summed(rate * effort) / summed(effort)
    labels, first_day, last_day = {"year": times}, None, None
    if calendar:
        labels = dict(zip(("year", step), calendar.all_numbered(times), strict=True))
        first_day = np.array([calendar.first_day(time) for time in times.tolist()], "datetime64[s]")
    if calendar and "date" in table:
        last_day = np.array([calendar.last_day(time) for time in times.tolist()], "datetime64[s]")
        if len(np.unique(table["date"])) > len(times):  # Otherwise a date may stand for its whole step.
            last_day = np.minimum(last_day, table["date"].max())
    catch = summed(table["catch"]) if "catch" in table else None
    weight = _mean_weight(table, places) if calendar and "mean_weight" in table and "catch" in table else None
    return StepTotals(labels, first_day, last_day, catch, summed(effort), weight, nominal)


def _mean_weight(table: Table, places: np.ndarray) -> np.ndarray:
    """A step's weight over its animals, in kg."""
    each = table["mean_weight"] * factor_to(table, "mean_weight", "kg")
    is_counted = units.dimension(table.unit("catch") or "kg") == "count"
    animals = np.nan_to_num(table["catch"] * np.isfinite(each) if is_counted else table["catch"] / each)
    with np.errstate(invalid="ignore"):
        return np.bincount(places, np.nan_to_num(animals * each)) / np.bincount(places, animals)
