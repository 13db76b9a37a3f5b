"""The table of estimates, with the diagnostics of each."""

from typing import TYPE_CHECKING, Any

import numpy as np

from illexbayes.sampler.compat import import_quietly, quietly

if TYPE_CHECKING:
    from illexbayes.results.posterior import Posterior

COLUMNS = ["mean", "sd", "q05", "median", "q95", "ess_bulk", "ess_tail", "r_hat", "contraction", "unit"]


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


def contraction(post: "Posterior", name: str) -> np.ndarray:
    """1 − posterior variance / prior variance, on the log scale for what is positive."""
    after, before = (x[name].reshape(len(x[name]), -1) for x in (post.values, post.prior))
    variable = post.problem.variables.get(name)
    is_positive = (after > 0).all(axis=0) & (variable is None or variable.domain.lower >= 0)
    with quietly():
        scaled = [np.where(is_positive, np.log(x), x) for x in (after, before)]
        now, then = (np.nanvar(np.where(np.isfinite(x), x, np.nan), axis=0) for x in scaled)
        return np.where(varies(after) & (then > 0), 1 - now / then, np.nan)


def quantiles(x: np.ndarray, shares: Any = (0.05, 0.5, 0.95)) -> np.ndarray:
    """Over draws, ignoring those in which the quantity does not exist."""
    with quietly():
        return (np.nanquantile if np.isnan(x).any() else np.quantile)(x, shares, axis=0)


def summarise(post: "Posterior") -> Any:
    import pandas as pd

    parts = []
    for name, quantity in post.problem.quantities.items():
        if quantity.listed:
            x = post.values[name].reshape(post.count, -1)
            with quietly():
                mean, sd = np.where(varies(x), [np.nanmean(x, 0), np.nanstd(x, 0, ddof=1)], [x[0], 0 * x[0]])
            columns = [mean, sd, *quantiles(x), *post.diagnostics[name], contraction(post, name)]
            table = dict(zip(COLUMNS, [*columns, post.unit(name)], strict=True))
            exists = ~np.isnan(x).all(axis=0) | (x.shape[1] == 1)
            parts.append(pd.DataFrame({"parameter": post.problem.elements(name), **table})[exists])
    return pd.concat(parts, ignore_index=True)
