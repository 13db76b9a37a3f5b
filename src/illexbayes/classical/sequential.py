"""How Miller and Carscadden (1979, section 6a) tune the last year's F."""

from dataclasses import dataclass

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.core.sequential import Life, arrange, backward, biomass
from illexbayes.core.xp import Array

PARTIAL_RECRUITMENT = "partial_recruitment"
F_ON_EFFORT = "F_on_effort"

_FEWEST_YEARS = 3


@dataclass(frozen=True)
class FunctionalLine:
    intercept: float
    slope: float
    slope_se: float
    r_squared: float


def functional_regression(x: np.ndarray, y: np.ndarray) -> FunctionalLine | None:
    """The geometric mean regression (Ricker 1973): slope = ±sd(y)/sd(x), with the sign of the correlation.

    None for fewer than three points, or where x or y does not vary.
    """
    if x.size < _FEWEST_YEARS or not all(np.ptp(v) > 1e-9 * np.abs(v).max() for v in (x, y)):
        return None
    r = np.corrcoef(x, y)[0, 1]
    slope = np.sign(r) * y.std() / x.std()
    se = abs(slope) * np.sqrt((1 - r**2) / (x.size - 2))
    return FunctionalLine(float(y.mean() - slope * x.mean()), float(slope), float(se), float(r**2))


def partial_recruitment(F: np.ndarray) -> np.ndarray | None:
    """Selectivity at age: the mean F at each age in the early years, divided by the largest of those means. Table 6.

    ``F`` is by year and age. The early years are those whose cohorts have all reached the oldest age, because their
    F depends least on the F assumed for the last year. Returns None if no such year has a catch.
    """
    years, ages = F.shape
    early = F[: max(years - ages + 1, 0)].sum(axis=0)
    return early / early.max() if early.max() > 0 else None


def F_on_effort(F: np.ndarray, effort: np.ndarray) -> list[Estimate]:
    """Regress the earlier years' fully recruited F on effort, and predict the last year's. Table 7.

    Years whose effort is NaN or infinite are left out.
    """
    used = np.flatnonzero(np.isfinite(effort[:-1]))
    line = functional_regression(effort[used], F[used])
    if line is None:
        note = f"Needs {_FEWEST_YEARS} years with an index before the last, which differ in F and in effort."
        return [Estimate(F_ON_EFFORT, "terminal_F", note=note)]
    predicted = line.intercept + line.slope * float(effort[-1])
    if not np.isfinite(predicted):
        fault = "The last year has no usable index, and so no effort."
    elif line.slope <= 0:
        fault = "F does not rise with effort."
    else:
        fault = "" if predicted > 0 else "The line gives no positive F at the last year's effort."
    return [
        Estimate(F_ON_EFFORT, "terminal_F", None if fault else predicted, note=fault),
        Estimate(F_ON_EFFORT, "intercept", line.intercept),
        Estimate(F_ON_EFFORT, "slope", line.slope, line.slope_se),
        Estimate(F_ON_EFFORT, "r_squared", line.r_squared, note=f"From {used.size} years."),
    ]


def tune(
    catch: Array,
    ages: Array,
    weight: Array,
    life: Life,
    *,
    index: Array | None = None,
    selectivity: Array | None = None,
    starting_F: float = 0.2,
) -> list[Estimate]:
    """Estimate ``selectivity[age]`` and ``terminal_F``, from a first run with F = ``starting_F`` × selectivity.

    ``catch`` is in numbers, by year and age. ``index`` is the catch rate in each of those years, or NaN. Effort is
    the catch in weight divided by the index. If no ``selectivity`` is given, all ages are equally selected in the
    first run.
    """
    catch = np.asarray(catch, dtype=float)
    if not (catch > 0).any():
        return _none(ages, "Every catch is zero.")
    terminal_F = starting_F * (np.ones(len(ages)) if selectivity is None else np.asarray(selectivity))
    with np.errstate(all="ignore"):  # Whatever is not finite gets a note below.
        stock = backward(arrange(catch), terminal_F, life)
        effort = biomass(catch, np.asarray(weight)) / np.asarray(np.nan if index is None else index, float)
    if not np.isfinite(stock.numbers).all():
        return _none(ages, "The starting F is zero at an age that was caught.")
    shares = partial_recruitment(stock.F)
    note = "Needs a year with a catch whose cohorts have all reached the oldest age." if shares is None else ""
    return _selectivity(ages, shares, note) + F_on_effort(stock.F.max(axis=-1), effort)


def _selectivity(ages: Array, shares: np.ndarray | None, note: str) -> list[Estimate]:
    return [
        Estimate(PARTIAL_RECRUITMENT, f"selectivity[{age:g}]", share, note=note)
        for age, share in zip(ages, [None] * len(ages) if shares is None else shares.tolist(), strict=True)
    ]


def _none(ages: Array, note: str) -> list[Estimate]:
    return [*_selectivity(ages, None, note), Estimate(F_ON_EFFORT, "terminal_F", note=note)]
