"""Textbook estimates of growth (ASMFC Special Report 69, chapters II and III)."""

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
    totals,
)
from illexbayes.core import xp
from illexbayes.core.xp import Array

_NO_ASYMPTOTE = "Length does not rise towards an asymptote."
_MOST_AGES = 40
_AGE_CLASSES = 12


@estimator("regression", "a", "b")
def length_weight(length: Array, weight: Array) -> CurveFit:
    """W = a L^b, by regression of log weight on log length. ``a`` describes the median weight."""
    line = regression(np.log(length), np.log(weight))
    require(line.slope > 0, "Weight does not rise with length.")
    return line.derive(lambda intercept, slope: (np.exp(intercept), slope))


def von_bertalanffy(age: Array, length: Array) -> list[Estimate]:
    """L_inf, K and t0 by all three methods."""
    return von_bertalanffy_least_squares(age, length) + ford_walford(age, length) + gulland_holt(age, length)


@estimator("least_squares", "L_inf", "K", "t0")
def von_bertalanffy_least_squares(age: Array, length: Array) -> CurveFit:
    return _saturating(age, length, logarithmic=False).derive(
        lambda L_inf, K, age, length: (L_inf, K, age + np.log(1 - length / L_inf) / K)
    )


@estimator("least_squares", "L_inf", "K", "t0")
def gompertz(age: Array, length: Array) -> CurveFit:
    """Least squares, with t0 the age of fastest growth."""
    return _saturating(age, length, logarithmic=True).derive(
        lambda L_inf, K, age, length: (L_inf, K, age + np.log(np.log(L_inf / length)) / K)
    )


def _saturating(age: Array, length: Array, logarithmic: bool) -> CurveFit:
    """Fit an exponential approach to a limit, in length (von Bertalanffy) or its logarithm (Gompertz).

    Returns L_inf, K, the youngest age, and the fitted length at that age.

    The optimiser varies the sizes at the youngest and oldest ages, and a curvature that may have either sign. Data
    with no asymptote then converge to a negative curvature. If it varied L_inf, that would go to infinity.
    """
    age, length = paired(age, length)
    require(np.unique(age).size >= 3, "A growth curve needs three distinct ages.")
    youngest, span, unit = age.min(), np.ptp(age), length.max()
    require(unit > 0, _NO_ASYMPTOTE)
    elapsed = (age - youngest) / span
    to_length = np.exp if logarithmic else np.positive

    def predict(first: float, last: float, bend: float) -> Array:
        return to_length(first + (last - first) * elapsed * xp.exprel(-bend * elapsed) / xp.exprel(-bend))

    fit = least_squares(predict, length / unit, (-1, 0, 2) if logarithmic else (0.4, 1, 2))
    first, last, bend = fit.values
    require(last > first and bend > NEGLIGIBLE, _NO_ASYMPTOTE)
    return fit.derive(
        lambda first, last, bend: (
            unit * to_length(first - (last - first) / np.expm1(-bend)),
            bend / span,
            youngest,
            unit * to_length(first),
        )
    )


@estimator("ford_walford", "L_inf", "K", "t0")
def ford_walford(age: Array, length: Array) -> CurveFit:
    """Regress mean length on the mean length at the previous age. The slope is e^(−K T), for ages T apart.

    The method needs a single interval T. If the ages are unevenly spaced, only the pairs of ages with the most
    common interval are used.
    """
    age, length, note = _mean_lengths(age, length)
    gaps = np.diff(age)
    alike = np.isclose(gaps, gaps[:, None], rtol=1e-6, atol=0)
    even = alike[alike.sum(axis=1).argmax()]
    require(even.sum() >= 2, "Ford–Walford needs two pairs of ages that are equally far apart.")
    interval = gaps[even].mean()
    line = regression(length[:-1][even], length[1:][even])
    require(0 < line.slope < 1 - NEGLIGIBLE, _NO_ASYMPTOTE)
    if not even.all():
        note += f" Used the {even.sum()} of {even.size} pairs of ages that are {interval:g} apart."
    fit = line.derive(lambda intercept, slope: (intercept / (1 - slope), -np.log(slope) / interval))
    return _with_t0(fit, age, length).noting(note)


@estimator("gulland_holt", "L_inf", "K", "t0")
def gulland_holt(age: Array, length: Array) -> CurveFit:
    """Regress the growth rate between successive ages on their mean length: ΔL/Δt = K (L_inf − L)."""
    age, length, note = _mean_lengths(age, length)
    line = regression((length[:-1] + length[1:]) / 2, np.diff(length) / np.diff(age))
    require(line.slope < 0, _NO_ASYMPTOTE)
    fit = line.derive(lambda intercept, slope: (-intercept / slope, -slope))
    return _with_t0(fit, age, length).noting(note)


def _mean_lengths(age: Array, length: Array) -> tuple[np.ndarray, np.ndarray, str]:
    age, length = paired(age, length)
    note = ""
    # If the ages are very close together, the differences in length are mostly noise. So the ages are pooled.
    if np.unique(age).size > _MOST_AGES:
        width = np.ptp(age) / _AGE_CLASSES
        classes = np.minimum(np.floor((age - age.min()) / width + NEGLIGIBLE), _AGE_CLASSES - 1)
        age = age.min() + (classes + 0.5) * width
        note = f"Ages were pooled into {_AGE_CLASSES} classes."
    age, summed, animals = totals(age, length, np.ones_like(length))
    require(age.size >= 3, "A growth curve needs three distinct ages.")
    return age, summed / animals, note


def _with_t0(fit: CurveFit, age: np.ndarray, length: np.ndarray) -> CurveFit:
    """Add t0 as the ASMFC manual does: the mean of the values of t0 that the two youngest ages imply.

    The lengths at those two ages are assumed to have no error.
    """
    require(fit.values[0] > length[0], _NO_ASYMPTOTE)
    return fit.derive(lambda L_inf, K: (L_inf, K, np.mean(age[:2] + np.log(1 - length[:2] / L_inf) / K)))
