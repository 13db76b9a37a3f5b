"""Quantiles and convergence diagnostics of arrays of draws."""

from collections.abc import Sequence

import numpy as np

from illexbayes.sampler.compat import import_quietly, quietly


def varies(x: np.ndarray) -> np.ndarray:
    """Along the first axis, and by more than rounding."""
    with quietly():
        return np.nanmax(x, axis=0) - np.nanmin(x, axis=0) > 1e-11 * np.nanmax(np.abs(x), axis=0)


def diagnose(x: np.ndarray) -> np.ndarray:
    """Bulk ESS, tail ESS and R-hat of (chain, draw, element). NaN where an element is constant or has gaps."""
    stats = import_quietly("arviz_stats.base").array_stats
    flat = x.reshape(-1, x.shape[-1])
    usable = np.isfinite(flat).all(axis=0) & varies(flat)
    found = np.full((3, x.shape[-1]), np.nan)
    if usable.any():
        y = np.ascontiguousarray(np.moveaxis(x[..., usable], -1, 0))
        # ArviZ takes a range below 1e-15 for a constant, whatever the unit. A power of two rescales exactly.
        y = np.ldexp(y, -np.frexp(np.abs(y).max(axis=(1, 2), keepdims=True))[1])
        half = y.shape[-1] // 2
        split = np.concatenate([y[..., :half], y[..., -half:]], axis=1)
        # ArviZ's own ranking, element by element and again for R-hat, would take a fifth of a refit.
        bulk, folded = _normal_scores(split), _normal_scores(np.abs(split - np.median(split, (1, 2), keepdims=True)))
        with quietly():
            r_hat = np.fmax(stats.rhat(bulk, method="identity"), stats.rhat(folded, method="identity"))
            found[:, usable] = stats.ess(bulk, method="identity"), stats.ess(y, method="tail", prob=(0.05, 0.95)), r_hat
    return found


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Blom's, within each element of (element, chain, draw)."""
    from scipy.special import ndtri
    from scipy.stats import rankdata

    ranks = rankdata(x.reshape(len(x), -1), axis=1)
    return ndtri((ranks - 0.375) / (ranks.shape[1] + 0.25)).reshape(x.shape)


def quantiles(x: np.ndarray, shares: Sequence[float] | np.ndarray = (0.05, 0.5, 0.95)) -> np.ndarray:
    """Over draws, ignoring those in which the quantity does not exist."""
    with quietly():
        return (np.nanquantile if np.isnan(x).any() else np.quantile)(x, shares, axis=0)
