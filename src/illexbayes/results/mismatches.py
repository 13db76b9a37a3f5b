"""Settings that do not suit the tables beside them."""

from collections.abc import Iterator
from datetime import date, timedelta

import numpy as np
import pandas as pd

from illexbayes.modelling.data import Check
from illexbayes.modelling.problem import Problem
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import amount, number

# The keys of [advice] whose bare numbers are in the unit of the catch.
_AMOUNTS = ("min_escapement_biomass", "interim_catch", "last_quota", "quotas")
_TINY, _HUGE = 0.01, 100  # times a season's catch. Units of weight differ a thousandfold.
_PERIODS = {"week": "W-SUN", "month": "M"}  # as pandas names them


def bare_amounts(problem: Problem) -> Iterator[Check]:
    """An amount with no unit that is tiny or huge beside the catch was probably meant in another unit."""
    unit, catch = problem.data.units.get("catch", ""), _season_catch(problem)
    if not catch or units.dimension(unit) is None or problem.data.units.get("biomass", unit) != unit:
        return
    for key in _AMOUNTS:
        given = getattr(problem.spec.advice, key, None)
        bare = [value for value in (given if isinstance(given, tuple) else (given,)) if isinstance(value, int | float)]
        size = max(bare, default=0)
        if size > 0 and not _TINY <= size / catch <= _HUGE:
            message = (
                f"advice.{key} has no unit, so {size:.15g} is read as {amount(size, unit)}, the unit of the catch. "
                f"That is {number(size / catch, 2)} times a season's catch of {amount(catch, unit)}. "
                f'Write the amount with its unit, as in "{size:.15g} {_likely_unit(size, unit, catch)}".'
            )
            yield Check(f"unit[{key}]", "warn", size / catch, message)


def _season_catch(problem: Problem) -> float:
    """The largest catch of one year in the table of the fishery's catches, or 0 if there is no such table."""
    for table in problem.spec.tables.values():
        if "catch" in table and table.name != "tows":
            years = table["year"] if "year" in table else np.zeros(len(table))
            return float(table.frame["catch"].groupby(years).sum().max())
    return 0.0


def _likely_unit(size: float, unit: str, catch: float) -> str:
    """The usual unit in which the amount would be nearest to the catch."""
    choices = ("kg", "t", "1000 t") if units.dimension(unit) == "mass" else units.examples(("count",))
    return min(choices, key=lambda other: abs(np.log(size * units.factor(other, unit) / catch)))


def unfinished_step(problem: Problem) -> Iterator[Check]:
    """In a running season, a logbook that stops partway through a week or a month."""
    table, advice = problem.spec.tables.get("season"), vars(problem.spec.advice)
    key = "as_of_week" if "as_of_week" in advice else "as_of"
    step = "week" if key == "as_of_week" else problem.data.units.get("step")
    if table is None or key not in advice or step not in _PERIODS:
        return
    days = _days(table)
    periods = days.to_period(_PERIODS[step])
    # A row for each whole step, or a fleet that never fishes at weekends, always stops at one place in the step.
    places = days - periods.start_time
    if periods.is_unique or places[-1] == places.max() or not problem.earlier_dates:
        return
    last, first_day, last_day = days[-1].date(), periods[-1].start_time.date(), periods[-1].end_time.date()
    if last == last_day or not _is_counted(advice[key], step, last_day):
        return
    day_before = first_day - timedelta(days=1)
    ended = day_before.isocalendar().week if key == "as_of_week" else f'"{day_before}"'
    message = (
        f"{table.source} ends on {last}, before its last {step} is over, but that {step} counts as a whole one. To use "
        f"only the {step}s that have ended, set advice.{key} = {ended}. If there was no more fishing in that {step}, "
        f"add a row of zeros for {last_day}."
    )
    yield Check("unfinished_step", "warn", None, message)


def _is_counted(as_of: object, step: str, last_day: date) -> bool:
    """Whether the advice takes in the step that ends on this day. ``as_of`` is a date, or a step's number."""
    if isinstance(as_of, int):
        return as_of == (last_day.isocalendar().week if step == "week" else last_day.month)
    return as_of is None or str(as_of) in (
        str(last_day),
        f"{last_day:%G-W%V}" if step == "week" else f"{last_day:%Y-%m}",
    )


def _days(table: Table) -> pd.DatetimeIndex:
    """The different dates of a table, in order. There are none if its time is given in numbers."""
    dated = [table[name] for name in table.frame if table[name].dtype.kind == "M"]
    return pd.DatetimeIndex(np.unique(dated[0]) if dated else [])
