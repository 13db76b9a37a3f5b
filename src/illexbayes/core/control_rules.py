"""Harvest control rules, as functions of the stock's status b = B / Bmsy.

``ices_catch`` and ``mid_atlantic_catch`` take NumPy arrays with the posterior draws along the last axis, and reduce
that axis to one catch. ``B`` is the biomass at the start of the advice year, and ``Fmsy`` is a harvest rate.
"""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array

ICES_QUANTILE = 0.35
"""ICES advises this quantile of the catch that its rule's F would take."""

LEAST_OFL_CV = 0.6
"""The least uncertainty that the Mid-Atlantic council gives an overfishing limit."""


def p_star(status: Array) -> Array:
    """The US Mid-Atlantic council's accepted chance of overfishing.

    It is 0 up to b = 0.1, then −0.05 + 0.5 b up to 1, then 0.37 + 0.08 b up to 1.5, and 0.49 beyond.
    """
    return xp.clip(xp.minimum(-0.05 + 0.5 * status, 0.37 + 0.08 * status), 0.0, 0.49)


def acceptable_catch(OFL: Array, status: Array, cv: Array) -> Array:
    """ABC = OFL exp(z(P*) √ln(1 + cv²)): the P* quantile of a lognormal with the median ``OFL``.

    The result is in the unit of the overfishing limit ``OFL``, and is zero where P* is.
    """
    chance = p_star(status)
    z = 2**0.5 * xp.erfinv(2 * xp.maximum(chance, 1e-12) - 1)
    return xp.where(chance > 0, OFL * xp.exp(z * xp.sqrt(xp.log1p(cv**2))), 0.0)


def ices_harvest_rate(status: Array, Fmsy: Array) -> Array:
    """The ICES hockey stick for production models: F = Fmsy min(1, b / 0.5), and zero below b = 0.3."""
    return xp.where(status < 0.3, 0.0, Fmsy * xp.minimum(status / 0.5, 1.0))


def ices_catch(B: np.ndarray, Bmsy: np.ndarray, Fmsy: np.ndarray) -> np.ndarray:
    """The 35th percentile of the catch under the ICES rule. The median b sets one multiple of Fmsy for all draws."""
    status = np.median(B / Bmsy, axis=-1, keepdims=True)
    return np.quantile(ices_harvest_rate(status, Fmsy) * B, ICES_QUANTILE, axis=-1)


def ofl_cv(OFL: np.ndarray) -> np.ndarray:
    """The CV of a lognormal distribution fitted to these draws, but at least 0.6. The draws must be above zero."""
    return np.maximum(np.sqrt(np.expm1(np.log(OFL).var(axis=-1))), LEAST_OFL_CV)


def mid_atlantic_catch(B: np.ndarray, Bmsy: np.ndarray, Fmsy: np.ndarray, cv: float | None = None) -> np.ndarray:
    """The acceptable catch at the medians of b and of the overfishing limit Fmsy × B. ``cv`` replaces ``ofl_cv``."""
    OFL = Fmsy * B
    return acceptable_catch(np.median(OFL, axis=-1), np.median(B / Bmsy, axis=-1), ofl_cv(OFL) if cv is None else cv)
