"""Leslie's and DeLury's regressions, for a closed population."""

from dataclasses import replace

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.classical.fitting import CurveFit, Line, regression, require, rows

_NO_DEPLETION = "No depletion: the catch rate does not fall."


def leslie(catch: np.ndarray, effort: np.ndarray, removed: np.ndarray, *, corrected: bool = False) -> list[Estimate]:
    """Leslie's regression, C/E = q (N0 − K), where K is the total ``removed`` before each step.

    With ``corrected``, K also includes half of the step's own removals (Ricker's correction).
    """

    def fit() -> CurveFit:
        line = _falling(np.cumsum(removed) - removed * (0.5 if corrected else 1), _rate(catch, effort))
        return line.derive(lambda intercept, slope: [-intercept / slope, -slope])

    return _against_catch(rows("leslie_ricker" if corrected else "leslie", ["N0", "q"], fit), removed)


def delury(catch: np.ndarray, effort: np.ndarray, *, corrected: bool = False) -> list[Estimate]:
    """DeLury's regression, ln(C/E) = ln(q N0) − q f, where f is the total effort before each step."""

    def fit() -> CurveFit:
        line = _falling(np.cumsum(effort) - effort * (0.5 if corrected else 1), np.log(_rate(catch, effort)))
        return line.derive(lambda intercept, slope: [-np.exp(intercept) / slope, -slope])

    return _against_catch(rows("delury_ricker" if corrected else "delury", ["N0", "q"], fit), catch)


def _against_catch(estimates: list[Estimate], catch: np.ndarray) -> list[Estimate]:
    """Add a note to an estimate of N0 that is below the total catch, which a regression does not prevent."""
    total = float(np.nansum(catch))
    note = f"Impossible: this is below the total catch, {total:.6g}."
    return [
        replace(row, note=f"{note} {row.note}".strip())
        if row.parameter == "N0" and (row.estimate or total) < total
        else row
        for row in estimates
    ]


def _rate(catch: np.ndarray, effort: np.ndarray) -> np.ndarray:
    return catch / np.where(effort > 0, effort, np.nan)


def _falling(x: np.ndarray, y: np.ndarray) -> Line:
    line = regression(x, y)
    require(line.slope < 0, _NO_DEPLETION)
    return line
