"""Applies the equations of ``core.recruitment`` to the model's parameters."""

import numpy as np

from illexbayes.core import recruitment
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    Values,
)
from illexbayes.models.stock_recruit.data import SpawnersAndRecruits


def curve_of(p: Values, d: SpawnersAndRecruits, alpha: Array, beta: Array) -> recruitment.Curve:
    return recruitment.CURVES[d.curve](alpha, beta, *([p.shape] if d.curve == "shepherd" else []))


def _per_recruit(d: SpawnersAndRecruits, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A fine grid of F, and on it each draw's yield and spawning biomass per recruit."""
    from scipy.interpolate import CubicSpline

    F = np.interp(np.arange(12 * len(d.F) - 11) / 12, np.arange(len(d.F)), d.F)
    rows = np.arange(count) % len(d.yields)
    spawners = np.exp(CubicSpline(d.F, np.log(np.maximum(d.spawners, 1e-300)), axis=1)(F))
    return F, CubicSpline(d.F, d.yields, axis=1)(F)[rows], spawners[rows]


def reference_points(curve: recruitment.Curve, d: SpawnersAndRecruits, count: int) -> dict[str, np.ndarray]:
    """The reference points of each draw, from where the curve crosses the replacement line at each F."""
    F, yields, spawners = _per_recruit(d, count)
    stock, rows = curve.equilibrium_stock(spawners), np.arange(len(spawners))
    catch, renewal = stock / spawners * yields, np.log(spawners * curve.slope)
    best, last = catch.argmax(axis=1), np.clip((renewal > 0).sum(axis=1), 1, len(F) - 1) - 1
    part = np.maximum(renewal[rows, last], 0) / (renewal[rows, last] - renewal[rows, last + 1])
    crash = F[last] + part * np.diff(F)[last]
    # The peak usually lies between grid points, so it is found from a parabola through the best point and its two
    # neighbours.
    near = rows[:, None], np.clip(best[:, None] + [-1, 0, 1], 0, len(F) - 1)
    left, top, right = catch[near].T
    shift = np.where((best > 0) & (left + right < 2 * top), (left - right) / (left + right - 2 * top) / 2, 0.0)
    weights = np.column_stack([shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2])
    peaks = {
        name: (x * weights).sum(axis=1)
        for name, x in (("Fmsy", F[near[1]]), ("MSY", catch[near]), ("Smsy", stock[near]))
    }
    found = {name: np.where(best < len(F) - 1, x, np.nan)[:, None] for name, x in peaks.items()}
    found["F_crash"] = np.where(renewal[:, -1] > 0, np.nan, crash)[:, None]
    return found | {"steepness": curve.steepness(spawners[:, :1]), "S0": stock[:, :1]}
