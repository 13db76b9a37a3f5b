"""Textbook estimates of gear selection (ASMFC Special Report 69, chapter V).

Rows of one length, such as those from several hauls, are summed.
"""

from functools import partial
from itertools import pairwise

import numpy as np
from scipy import linalg, optimize, special

from illexbayes.classical.estimate import Estimate
from illexbayes.classical.fitting import (
    NEGLIGIBLE,
    UNDETERMINED,
    CurveFit,
    Line,
    NoEstimate,
    estimator,
    inverse_information,
    jacobian,
    labelled,
    least_squares,
    regression,
    require,
    rows,
    totals,
)
from illexbayes.core.selectivity import LOGIT_RANGE, logistic, paired_share
from illexbayes.core.xp import Array

_NOT_RISING = "Retention does not rise with length."


def covered(length: Array, codend: Array, cover: Array) -> list[Estimate]:
    """A covered codend's logistic curve, by logit regression and by least squares on the share retained."""
    length, codend, cover = _by_length(length, codend, cover)
    return _logit_regression(length, codend, cover) + _least_squares(length, codend, codend + cover)


def paired(length: Array, control: Array, test: Array) -> list[Estimate]:
    """A test gear's logistic curve, from fishing it beside an unselective control.

    ``select`` is Millar's maximum likelihood, with binomial standard errors. ``least_squares`` is the
    manual's fit to test / control, which assumes that the two gears met equal numbers.
    """
    length, control, test = _by_length(length, control, test)
    return _select(length, control, test) + _least_squares(length, test, control)


def _by_length(length: Array, first: Array, second: Array) -> tuple[np.ndarray, ...]:
    table = np.array([length, first, second], dtype=float)
    return totals(*table[:, np.isfinite(table).all(axis=0) & (table[1] + table[2] > 0)])


@estimator("logit_regression", "intercept", "slope", "L50", "SR")
def _logit_regression(length: np.ndarray, codend: np.ndarray, cover: np.ndarray) -> CurveFit:
    line = regression(length, np.log(codend / cover))
    require(line.slope > 0, _NOT_RISING)
    return line.derive(lambda intercept, slope: (intercept, slope, -intercept / slope, LOGIT_RANGE / slope))


@estimator("least_squares", "L50", "SR", "slope")
def _least_squares(length: np.ndarray, kept: np.ndarray, entered: np.ndarray) -> CurveFit:
    length, share = length[entered > 0], kept[entered > 0] / entered[entered > 0]
    require(regression(length, share).slope > 0, _NOT_RISING)
    require(np.sum((share > 0) & (share < 1)) >= 2, "Fewer than two lengths are partly retained.")
    centre, unit = length.mean(), length.std()
    position = (length - centre) / unit
    # The area above a logistic curve gives its midpoint, which is a good starting value for L50.
    start = position[0] + np.trapezoid(1 - np.minimum(share, 1), position)
    fit = least_squares(lambda L50, log_SR: logistic(position, L50, np.exp(log_SR)), share, (start, -0.5))
    return fit.derive(lambda L50, log_SR: (centre + unit * L50, unit * np.exp(log_SR))).derive(
        lambda L50, SR: (L50, SR, LOGIT_RANGE / SR)
    )


@estimator("select", "L50", "SR", "split")
def _select(length: np.ndarray, control: np.ndarray, test: np.ndarray) -> CurveFit:
    require(length.size >= 3, "SELECT needs animals of three lengths.")
    caught = control + test
    require(regression(length, test / caught).slope > 0, _NOT_RISING)
    centre, unit = length.mean(), length.std()

    def natural(L50: float, log_SR: float, logit_split: float) -> tuple[float, float, float]:
        return centre + unit * L50, unit * np.exp(log_SR), special.expit(logit_split)

    def share(*parameters: float) -> np.ndarray:
        return paired_share(length, *natural(*parameters)).clip(1e-12, 1 - 1e-12)

    def misfit(parameters: np.ndarray) -> float:
        expected = share(*parameters)
        return -(test @ np.log(expected) + control @ np.log1p(-expected)) / caught.sum()

    fits = [optimize.minimize(misfit, (L50, -0.5, 0), jac="3-point", tol=1e-9) for L50 in (-1, 0.5)]
    best = min(fits, key=lambda fit: fit.fun).x
    expected = share(*best)
    spread = np.sqrt(caught * expected * (1 - expected))
    gradient = jacobian(share, best, np.full(3, 1e-6)) * (caught / spread)[:, None]
    covariance = inverse_information(gradient)
    # If the likelihood has no maximum, the optimiser stops where it is nearly flat. One more step of Fisher scoring
    # is then still large, which shows that the optimiser did not converge.
    step = covariance @ gradient.T @ ((test - caught * expected) / spread)
    require(np.abs(step).max() < 1e-3, UNDETERMINED)
    return CurveFit(best, covariance).derive(natural)


def holt(length: Array, mesh: Array, count: Array) -> list[Estimate]:
    """Holt's gillnet curves: ``k``, ``spread``, ``optimum[mesh]``, and each pair's intercept and slope.

    For neighbouring meshes A < B, ln(catch B / catch A) = a + b × length. Then k (A + B) = −2a / b, and
    spread² = k (B − A) / b. With more than two meshes, k is the slope through the origin of −2a / b on
    A + B, spread² is the mean over pairs, and each line is labelled, as ``slope[13.6-14.8]``.
    """
    length, mesh, count = (np.asarray(column, dtype=float) for column in (length, mesh, count))
    meshes = np.unique(mesh[np.isfinite(mesh)])
    pairs = list(pairwise(meshes))

    def line(small: float, large: float) -> Line:
        lengths, in_small, in_large = _by_length(length, count * (mesh == small), count * (mesh == large))
        fitted = regression(lengths, np.log(in_large / in_small))
        require(
            fitted.slope > 0 and fitted.intercept < -NEGLIGIBLE,
            "The larger mesh does not take over from the smaller as length rises.",
        )
        return fitted

    def curves() -> CurveFit:
        lines, reason = {}, "Holt's method needs two meshes."
        for pair in pairs:
            try:
                lines[pair] = line(*pair)
            except NoEstimate as failure:
                reason = str(failure)
        require(lines, reason)
        small, large = np.transpose(list(lines))

        def combine(*coefficients: float) -> tuple[float, ...]:
            a, b = np.reshape(coefficients, (-1, 2)).T
            each = -2 * a / (b * (small + large))
            k = np.average(each, weights=(small + large) ** 2)
            return k, np.sqrt(np.mean(each * (large - small) / b)), *(k * meshes)

        note = f"From {len(lines)} of {len(pairs)} pairs of meshes, treated as independent."
        return CurveFit(
            np.concatenate([fitted.values for fitted in lines.values()]),
            linalg.block_diag(*(fitted.covariance for fitted in lines.values())),
            note if len(pairs) > 1 else lines[pairs[0]].note,
        ).derive(combine)

    estimates = rows("holt", ("k", "spread", *(f"optimum[{size:g}]" for size in meshes)), curves)
    for small, large in pairs:
        found = rows("holt", ("intercept", "slope"), partial(line, small, large))
        estimates += labelled(found, f"{small:g}-{large:g}") if len(pairs) > 1 else found
    return estimates
