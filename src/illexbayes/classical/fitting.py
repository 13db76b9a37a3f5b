"""Regression, least squares and the delta method, shared by the textbook estimators.

An estimator computes a ``Fitted``, or raises ``NoEstimate`` where the data allow none. The ``estimator``
decorator turns either result into rows of ``classical.csv``, so unsuitable data never cause an exception or a warning.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from typing import ParamSpec

import numpy as np
from scipy import optimize

from illexbayes.classical.estimate import Estimate
from illexbayes.core.xp import Array

P = ParamSpec("P")

NEGLIGIBLE = 1e-7
"""A dimensionless estimate below this is rounding error, and counts as zero."""

_WORST_CONDITION = 1e6
UNDETERMINED = "The data do not determine every parameter of the curve."


class NoEstimate(Exception):
    """The method has no answer for these data. The message says why, and becomes the row's note."""


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise NoEstimate(otherwise)


@dataclass(frozen=True)
class CurveFit:
    """Estimates with their covariance, which is NaN where no degrees of freedom are left."""

    values: np.ndarray
    covariance: np.ndarray
    note: str = ""

    @property
    def se(self) -> np.ndarray:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0))

    def derive(self, function: Callable[..., Sequence[Array]]) -> "CurveFit":
        """``function(*values)``, with its covariance by the delta method."""
        # Each difference step is proportional to its estimate, so that the result does not depend on the unit.
        size = np.fmax(np.abs(self.values), self.se)
        gradient = jacobian(function, self.values, 1e-6 * np.where(size > 0, size, 1))
        values = np.array(function(*self.values), dtype=float)
        return CurveFit(values, gradient @ self.covariance @ gradient.T, self.note)

    def noting(self, note: str) -> "CurveFit":
        return CurveFit(self.values, self.covariance, f"{self.note} {note}".strip())


class Line(CurveFit):
    """y = intercept + slope · x."""

    @property
    def intercept(self) -> float:
        return float(self.values[0])

    @property
    def slope(self) -> float:
        return float(self.values[1])

    @property
    def slope_se(self) -> float:
        return float(self.se[1])


def jacobian(function: Callable[..., Array], values: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """Central differences of ``function(*values)``: a row for each output, a column for each value."""
    changes = [np.subtract(function(*(values + step)), function(*(values - step))) for step in np.diag(steps)]
    return np.column_stack(changes) / (2 * steps)


def regression(x: Array, y: Array) -> Line:
    """Ordinary least squares of y on x. Raises ``NoEstimate`` without two distinct values of x.

    Points that are not finite, such as the logarithm of a zero, are left out and counted in the note.
    """
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    usable = np.isfinite(x) & np.isfinite(y)
    note = "" if usable.all() else f"Left out {np.sum(~usable)} of {x.size} points, as zero or missing."
    x, y = x[usable], y[usable]
    require(
        x.size > 1 and np.ptp(x) > 1e-12 * np.abs(x).max(),
        f"A line needs two distinct points. {note}".strip(),
    )
    centre = x.mean()
    squares = np.sum((x - centre) ** 2)
    slope = np.sum((x - centre) * (y - y.mean())) / squares
    # Callers test the signs of the slope and intercept, and divide by them. So a value that is only rounding error is
    # set to zero.
    noise = 1e-12 * np.abs(y).max()
    slope = slope if abs(slope) * np.ptp(x) > noise else 0.0
    intercept = y.mean() - slope * centre
    intercept = intercept if abs(intercept) > noise else 0.0
    variance = _residual_variance(y - intercept - slope * x, 2)
    covariance = variance / squares * np.array([[np.mean(x**2), -centre], [-centre, 1]])
    return Line(np.array([intercept, slope]), covariance, note)


def least_squares(predict: Callable[..., Array], y: np.ndarray, *starts: Sequence[float]) -> CurveFit:
    """The parameters that bring ``predict(*parameters)`` closest to y. Each start is tried, and the best fit is kept.

    The parameters and y must be dimensionless and of order one, which makes the fit the same in any unit.
    """
    count = len(starts[0])
    require(y.size >= count, f"The curve needs at least {count} points.")

    def residuals(parameters: np.ndarray) -> np.ndarray:
        return np.nan_to_num(predict(*parameters) - y, nan=1e50).clip(-1e50, 1e50)

    fits = [
        optimize.least_squares(residuals, start, method="lm", ftol=1e-14, xtol=1e-12, gtol=1e-12) for start in starts
    ]
    best = min(fits, key=lambda fit: fit.cost)
    require(best.success, "Least squares did not converge.")
    unscaled = inverse_information(jacobian(predict, best.x, np.full(count, 1e-6)))
    return CurveFit(best.x, _residual_variance(best.fun, count) * unscaled)


def inverse_information(gradient: np.ndarray) -> np.ndarray:
    """(JᵀJ)⁻¹ for a Jacobian in dimensionless parameters. Raises ``NoEstimate`` if it is nearly singular."""
    require(np.isfinite(gradient).all(), UNDETERMINED)
    _, singular, directions = np.linalg.svd(gradient, full_matrices=False)
    require(singular[-1] * _WORST_CONDITION > max(singular[0], 1), UNDETERMINED)
    return directions.T / singular**2 @ directions


def _residual_variance(residuals: np.ndarray, parameters: int) -> float:
    spare = residuals.size - parameters
    return float(np.sum(residuals**2) / spare) if spare else np.nan


def paired(x: Array, y: Array) -> tuple[np.ndarray, np.ndarray]:
    """Two columns as floats, without the rows in which either is missing."""
    x, y = np.asarray(x, dtype=float), np.asarray(y, dtype=float)
    present = np.isfinite(x) & np.isfinite(y)
    return x[present], y[present]


def totals(key: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, ...]:
    """The distinct keys in order, then each column summed within them."""
    distinct, group = np.unique(key, return_inverse=True)
    return distinct, *(np.bincount(group, column, distinct.size).astype(float) for column in columns)


def rows(method: str, parameters: Sequence[str], compute: Callable[[], CurveFit]) -> list[Estimate]:
    """A row for each parameter that ``compute`` estimates. If it has no estimate, the row's note gives the reason."""
    try:
        with np.errstate(all="ignore"):
            fitted = compute()
            errors = fitted.se
    except NoEstimate as reason:
        return [Estimate(method, name, note=str(reason)) for name in parameters]
    return [
        Estimate(method, name, float(value), float(se) if np.isfinite(se) else None, fitted.note)
        if np.isfinite(value)
        else Estimate(method, name, note=f"The fit gives no finite {name}.")
        for name, value, se in zip(parameters, fitted.values, errors, strict=True)
    ]


def estimator(method: str, *parameters: str) -> Callable[[Callable[P, CurveFit]], Callable[P, list[Estimate]]]:
    """Make a function that returns a ``Fitted`` return its ``rows`` instead."""

    def decorate(fit: Callable[P, CurveFit]) -> Callable[P, list[Estimate]]:
        @wraps(fit)
        def estimate(*args: P.args, **kwargs: P.kwargs) -> list[Estimate]:
            return rows(method, parameters, lambda: fit(*args, **kwargs))

        return estimate

    return decorate


def labelled(estimates: Iterable[Estimate], label: str | float) -> list[Estimate]:
    """The same rows, with a label added to the name of each parameter, as in ``Z[1990]``."""
    text = label if isinstance(label, str) else f"{label:g}"
    return [replace(row, parameter=f"{row.parameter}[{text}]") for row in estimates]
