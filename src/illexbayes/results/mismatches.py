"""Settings that do not suit the tables beside them."""

from collections.abc import Iterator

import numpy as np

from illexbayes.modelling.data import Check
from illexbayes.modelling.problem import Problem
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import amount, number

# The keys of [advice] whose bare numbers are in the unit of the catch.
_AMOUNTS = ("min_escapement_biomass", "interim_catch", "last_quota", "quotas")
_TINY, _HUGE = 0.01, 100  # times a season's catch. Units of weight differ a thousandfold.
_MONDAY = np.datetime64("1970-01-05")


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
    table, step = problem.spec.tables.get("season"), problem.data.units.get("step")
    if table is None or step not in ("week", "month") or getattr(problem.spec.advice, "as_of", True) is not None:
        return
    days = _days(table)
    if not len(days) or not problem.earlier_dates:
        return
    if step == "week":
        starts = days - (days - _MONDAY) % np.timedelta64(7, "D")
        next_start = starts[-1] + 7
    else:
        starts = days.astype("datetime64[M]").astype("datetime64[D]")
        next_start = (days[-1].astype("datetime64[M]") + 1).astype("datetime64[D]")
    # A row for each whole step, or a fleet that never fishes at weekends, always stops at the same place in the step.
    is_logbook = len(np.unique(starts)) < len(days)
    if is_logbook and days[-1] + 1 < next_start and days[-1] - starts[-1] < (days - starts).max():
        message = (
            f"{table.source} ends on {days[-1]}, before its last {step} is over, but that {step} counts as a whole one. "
            f'To use only the {step}s that have ended, set advice.as_of = "{starts[-1] - 1}". If there was no more '
            f"fishing in that {step}, add a row of zeros for {next_start - 1}."
        )
        yield Check("unfinished_step", "warn", None, message)


def _days(table: Table) -> np.ndarray:
    """The different dates of a table, in order. None if its time is not given as dates."""
    dated = [table[name] for name in table.frame if table[name].dtype.kind == "M"]
    return np.unique(dated[0].astype("datetime64[D]")) if dated else np.zeros(0, "datetime64[D]")
