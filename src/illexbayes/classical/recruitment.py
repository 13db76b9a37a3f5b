"""Textbook fits of recruits on spawning stock (ASMFC Special Report 69, chapter VIII).

The curves and their parameters are those of ``core.recruitment``.
"""

from collections.abc import Callable

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.classical.fitting import (
    NEGLIGIBLE,
    CurveFit,
    estimator,
    least_squares,
    paired,
    regression,
    require,
    rows,
)
from illexbayes.core.recruitment import BevertonHolt, Curve, Ricker, Shepherd
from illexbayes.core.xp import Array

_PARAMETERS = ("alpha", "beta")
_NO_CURVE = "The best fit has a parameter that is not positive: recruits do not rise and then level off."


def beverton_holt(stock: Array, recruits: Array) -> list[Estimate]:
    """By the regression S / R = beta + alpha S (``linear``), and by least squares."""
    stock, recruits = paired(stock, recruits)

    def linear() -> CurveFit:
        line = regression(stock, np.where(stock > 0, stock / recruits, np.nan))
        return _positive(line.derive(lambda intercept, slope: (slope, intercept)))

    def direct() -> CurveFit:
        fit, S, R = _scaled_fit(BevertonHolt, stock, recruits, (0.7, 0.3))
        return fit.derive(lambda alpha, beta: (alpha / R, beta * S / R))

    return rows("linear", _PARAMETERS, linear) + rows("least_squares", _PARAMETERS, direct)


def ricker(stock: Array, recruits: Array) -> list[Estimate]:
    """By the regression ln(R / S) = ln alpha − beta S (``linear``), and by least squares."""
    stock, recruits = paired(stock, recruits)

    def linear() -> CurveFit:
        line = regression(stock, np.log(recruits / stock))
        return _positive(line.derive(lambda intercept, slope: (np.exp(intercept), -slope)))

    def direct() -> CurveFit:
        fit, S, R = _scaled_fit(Ricker, stock, recruits, (2, 0.7))
        return fit.derive(lambda alpha, beta: (alpha * R / S, beta / S))

    return rows("linear", _PARAMETERS, linear) + rows("least_squares", _PARAMETERS, direct)


@estimator("least_squares", *_PARAMETERS, "shape")
def shepherd(stock: Array, recruits: Array) -> CurveFit:
    """By least squares. The curve has no linear form."""
    fit, S, R = _scaled_fit(Shepherd, *paired(stock, recruits), (2, 1, 1), (1.5, 0.7, 3))
    return fit.derive(lambda alpha, beta, shape: (alpha * R / S, beta / S, shape))


def _positive(fit: CurveFit, floor: float = 0.0) -> CurveFit:
    require(fit.values.min() > floor, _NO_CURVE)
    return fit


def _scaled_fit(
    curve: Callable[..., Curve], stock: np.ndarray, recruits: np.ndarray, *starts: tuple[float, ...]
) -> tuple[CurveFit, float, float]:
    """Fit the curve to stock and recruits divided by their means. Also return those two means."""
    # Every curve passes through the origin, so a year without stock says nothing about the parameters.
    stock, recruits = stock[stock > 0], recruits[stock > 0]
    require(np.unique(stock).size >= 2 and recruits.any(), "The curve needs recruits and two sizes of stock.")
    S, R = stock.mean(), recruits.mean()
    fit = least_squares(lambda *parameters: curve(*parameters).recruits(stock / S), recruits / R, *starts)
    return _positive(fit, NEGLIGIBLE), S, R
