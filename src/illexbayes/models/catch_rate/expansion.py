"""The likelihood of very many records, as its Taylor series to the second order about the mode.

Its cost then no longer grows with the records. For lognormal rates it is exact. For the gamma, and for whether there
was a catch, it is Laplace's approximation, which is close where a step has many records.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.families import Family
from illexbayes.models.catch_rate.predictors import Predictors

# From the predictor and the observations: each one's loss, which is minus its log likelihood at a dispersion of one
# and up to a constant, with the loss's first and second derivatives.
Loss = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
_MOST_ITERATIONS, _TOLERANCE = 40, 1e-3  # of Newton's method, which need only come near the mode


def lognormal_loss(eta: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    error = eta - np.log(y)
    return error * error / 2, error, np.ones(len(y))


def gamma_loss(eta: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ratio = y * np.exp(-eta)
    return ratio - np.log(ratio), 1 - ratio, ratio


def presence_loss(eta: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    chance = xp.sigmoid(eta)
    return xp.softplus(eta) - y * eta, chance - y, chance * (1 - chance)


@dataclass(frozen=True, eq=False)
class Expansion:
    count: int  # of records
    centre: np.ndarray
    value: float
    gradient: np.ndarray
    # The upper triangle of the Hessian, where it is not zero, with its diagonal halved.
    row: np.ndarray
    column: np.ndarray
    curvature: np.ndarray

    def loss(self, coefficients: Array) -> Array:
        """Of all the records."""
        shift = coefficients - self.centre
        second = xp.total(self.curvature * shift[..., self.row] * shift[..., self.column])
        return self.value + xp.total(self.gradient * shift) + second


@dataclass(frozen=True)
class Expanded(Family):
    """A log likelihood that has already been worked out, so that its one observation is only a placeholder."""

    value: Array

    def log_density(self, y: Array) -> Array:
        return self.value + 0 * y


def expand(loss: Loss, records: Predictors, y: np.ndarray, centre: np.ndarray) -> Expansion:
    from scipy.sparse import triu

    X, (value, first, second) = records.matrix(), loss(records.predictor(centre), y)
    upper = triu(X.T @ (X * second[:, None]), format="coo")
    curvature = upper.data * np.where(upper.row == upper.col, 0.5, 1.0)
    return Expansion(
        len(y), centre, float(value.sum()), X.T @ first, upper.row.astype(int), upper.col.astype(int), curvature
    )


def mode(
    loss: Loss, records: Predictors, y: np.ndarray, prior: tuple[np.ndarray, np.ndarray], factor: np.ndarray
) -> np.ndarray:
    """Of the coefficients, given their ``prior`` mean and sd. The sd of each level's ``factor`` is estimated."""
    from scipy.linalg import solve

    X, (mean, sd) = records.matrix(), prior
    found, precision = mean.copy(), 1 / sd**2
    levels = slice(records.step_count, records.step_count + records.level_count)
    for _ in range(_MOST_ITERATIONS):
        _, first, second = loss(records.predictor(found), y)
        hessian = (X.T @ (X * second[:, None])).toarray() + np.diag(precision)
        change = solve(hessian, X.T @ first + precision * (found - mean), assume_a="pos")
        found = found - change / max(np.abs(change).max(), 1.0)  # A longer step could overshoot.
        if np.abs(change).max() < _TOLERANCE:
            break
        squares = found[levels] ** 2 + 1 / np.diag(hessian)[levels]  # a step of the EM algorithm
        precision[levels] = (np.bincount(factor) / np.bincount(factor, squares))[factor]
    return found
