"""Textbook fits of yield on effort, which take each year to be at equilibrium (ASMFC Special Report 69, VII).

``linear`` regresses the catch rate, or for Fox its logarithm, on effort. ``least_squares`` fits the catch.
"""

from collections.abc import Callable

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.classical.fitting import NEGLIGIBLE, CurveFit, least_squares, paired, regression, require, rows
from illexbayes.core import production
from illexbayes.core.xp import Array

_PARAMETERS = ("a", "b", "MSY", "effort_msy")
_NO_MAXIMUM = "The catch rate does not fall with effort, so yield has no maximum."


def schaefer(effort: Array, catch: Array) -> list[Estimate]:
    """Schaefer's yield at effort f: Y = f (a − b f)."""
    effort, catch = paired(effort, catch)

    def linear() -> CurveFit:
        return regression(effort, catch / effort).derive(lambda intercept, slope: (intercept, -slope))

    def direct() -> CurveFit:
        fit, effort_unit, rate_unit = _scaled_fit(production.schaefer_yield, effort, catch)
        return fit.derive(lambda a, b: (a * rate_unit, b * rate_unit / effort_unit))

    return _both(linear, direct, production.schaefer_optimum)


def fox(effort: Array, catch: Array) -> list[Estimate]:
    """Fox's yield at effort f: Y = a f e^(−b f)."""
    effort, catch = paired(effort, catch)

    def linear() -> CurveFit:
        line = regression(effort, np.log(catch / effort))
        return line.derive(lambda intercept, slope: (np.exp(intercept), -slope))

    def direct() -> CurveFit:
        fit, effort_unit, rate_unit = _scaled_fit(production.fox_yield, effort, catch)
        return fit.derive(lambda a, b: (a * rate_unit, b / effort_unit))

    return _both(linear, direct, production.fox_optimum)


def _scaled_fit(curve: Callable[..., Array], effort: np.ndarray, catch: np.ndarray) -> tuple[CurveFit, float, float]:
    """Fit the curve to effort and catch divided by their means. Also return mean effort and the overall catch rate."""
    # A year without effort fits any curve equally, and would only add a false degree of freedom.
    effort, catch = effort[effort > 0], catch[effort > 0]
    require(np.unique(effort).size >= 2 and catch.any(), "The curve needs catches and two levels of effort.")
    scaled = effort / effort.mean()
    fit = least_squares(lambda a, b: curve(scaled, a, b), catch / catch.mean(), (1.5, 0.5))
    require(fit.values.min() > NEGLIGIBLE, _NO_MAXIMUM)
    return fit, effort.mean(), catch.mean() / effort.mean()


def _both(
    linear: Callable[[], CurveFit], direct: Callable[[], CurveFit], optimum: Callable[..., production.Optimum]
) -> list[Estimate]:
    def with_optimum(fit: CurveFit) -> CurveFit:
        require(fit.values.min() > 0, _NO_MAXIMUM)
        return fit.derive(lambda a, b: (a, b, *optimum(a, b)))

    return [
        *rows("linear", _PARAMETERS, lambda: with_optimum(linear())),
        *rows("least_squares", _PARAMETERS, lambda: with_optimum(direct())),
    ]
