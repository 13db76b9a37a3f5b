"""Textbook estimates of mortality from ages and from effort (ASMFC Special Report 69, chapter IV)."""

from dataclasses import replace
from functools import partial

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.classical.fitting import (
    CurveFit,
    Line,
    estimator,
    labelled,
    paired,
    regression,
    require,
    rows,
    totals,
)
from illexbayes.core.xp import Array

_NO_DECLINE = "Numbers do not fall with time."


def age_after_peak(age: Array, count: Array) -> float:
    """The first age after the most abundant age, or infinity if the oldest age is the most abundant."""
    age, count = totals(*paired(age, count))
    return float(np.append(age, np.inf)[count.argmax() + 1]) if age.size else np.inf


def catch_curve(
    age: Array,
    count: Array,
    first_age: float | None = None,
    plus_group: bool = False,
    M: float | None = None,
    *,
    counted: bool = True,
) -> list[Estimate]:
    """Z and S from the ages in one sample, and F if M is given.

    Ages below ``first_age`` are left out. By default, that is the first age after the most abundant one.

    ``plus_group`` says that the oldest age includes all older ones. As in the ASMFC manual, the method
    ``regression`` treats it like any other age. The method ``regression_without_plus_group`` leaves it out.

    ``counted`` is false for catch rates. The values cannot show this, since rates may be whole numbers too.
    """
    age, count = paired(age, count)
    used = age >= (age_after_peak(age, count) if first_age is None else first_age)
    age, count = age[used], count[used]
    younger = age < age.max(initial=-np.inf)
    methods = {"regression": lambda: _Z_and_S(decline(age, count))}
    if plus_group:
        methods["regression_without_plus_group"] = lambda: _Z_and_S(decline(age[younger], count[younger]))
    methods["chapman_robson"] = lambda: _chapman_robson(age, count, plus_group, counted)
    return [row for name, fit in methods.items() for row in with_F(rows(name, ("Z", "S"), fit), M)]


def decline(time: Array, count: Array) -> Line:
    """The regression of log numbers on time, whose slope is −Z."""
    line = regression(time, np.log(count))
    require(line.slope < 0, _NO_DECLINE)
    return line


def _Z_and_S(line: Line) -> CurveFit:
    return line.derive(lambda _, slope: (-slope, np.exp(slope)))


def _chapman_robson(age: np.ndarray, count: np.ndarray, plus_group: bool, counted: bool) -> CurveFit:
    """S = T / (n + T − 1), for n animals whose years past the first age sum to T.

    If m animals are in a plus group, only their minimum age is known, and S = T / (n + T − m).
    """
    require(
        counted and np.all(count == np.round(count)), "Chapman–Robson needs counts of animals, not rates or weights."
    )
    require(np.unique(age[count > 0]).size >= 2, "Chapman–Robson needs animals of two ages.")
    years = age - age.min()
    require(np.allclose(years, np.round(years)), "Chapman–Robson needs ages that are whole steps apart.")
    require(
        np.unique(np.round(years)).size > years.max().round(),
        "Chapman–Robson needs a count for every age, even if it is zero.",
    )
    exact = (age < age.max()) | (not plus_group)
    if np.unique(age[exact]).size > 1:
        require(regression(age[exact], count[exact]).slope < 0, _NO_DECLINE)
    n, T = count.sum(), years @ count
    if plus_group:
        trials = count[exact].sum() + T
        S = T / trials
        variance = S * (1 - S) / trials
    else:
        S = T / (n + T - 1)
        variance = S * (S - (T - 1) / (n + T - 2))
    return CurveFit(np.array([S]), np.array([[variance]])).derive(lambda S: (-np.log(S), S))


def with_F(estimates: list[Estimate], M: float | None) -> list[Estimate]:
    """The same rows, with a row for F = Z − M added if M is given. The first row must be Z, and M has no error."""
    if M is None:
        return estimates
    Z = estimates[0]
    if Z.estimate is None:
        F = replace(Z, parameter="F")
    elif Z.estimate < M:
        F = Estimate(Z.method, "F", note=f"Z is below the assumed M of {M:g}.")
    else:
        F = replace(Z, parameter="F", estimate=Z.estimate - M)
    return [*estimates, F]


def cohort_index(age: Array, index: Array) -> list[Estimate]:
    """Z from each age to the next, as ``Z[age]``, for one cohort followed through a survey.

    Z = −ln(later index / earlier index), per unit of age. Two values leave no standard error.
    """
    age, index = totals(*paired(age, index))
    if age.size < 2:
        return [Estimate("cohort_index", "Z", note="The cohort must be seen at two ages.")]

    def between(first: int) -> CurveFit:
        pair = slice(first, first + 2)
        return decline(age[pair], index[pair]).derive(lambda _, slope: (-slope,))

    return [
        row
        for first in range(age.size - 1)
        for row in labelled(rows("cohort_index", ("Z",), partial(between, first)), age[first])
    ]


def mortality_on_effort(effort: Array, Z: Array) -> list[Estimate]:
    """M and q from the regression Z = M + q × effort."""
    M, q = _mortality_on_effort(effort, Z)
    if M.estimate is not None and M.estimate <= 0:
        M = Estimate(M.method, "M", note="The line gives no positive Z at zero effort.")
    return [M, q]


@estimator("regression", "M", "q")
def _mortality_on_effort(effort: Array, Z: Array) -> CurveFit:
    line = regression(effort, Z)
    require(line.slope > 0, "Z does not rise with effort.")
    return line
