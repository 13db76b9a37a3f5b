"""Quantiles and convergence diagnostics of arrays of draws."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from illexbayes.sampler.compat import quietly

_AT_ONCE = 32  # elements


def varies(x: np.ndarray) -> np.ndarray:
    """Along the first axis, and by more than rounding."""
    with quietly():
        return np.nanmax(x, axis=0) - np.nanmin(x, axis=0) > 1e-11 * np.nanmax(np.abs(x), axis=0)


def diagnose(x: np.ndarray) -> np.ndarray:
    """Bulk ESS, tail ESS and R-hat of (chain, draw, element). NaN where an element is constant or has gaps.

    They are those of Vehtari and others (2021), and a test holds them to ArviZ's. Importing that would take a third
    of a small run, and it goes element by element.
    """
    flat = x.reshape(-1, x.shape[-1])
    usable = np.flatnonzero(np.isfinite(flat).all(axis=0) & varies(flat) & (x.shape[1] >= 8))
    found = np.full((3, x.shape[-1]), np.nan)
    for start in range(0, len(usable), _AT_ONCE):
        some = usable[start : start + _AT_ONCE]
        y = np.ascontiguousarray(np.moveaxis(x[..., some], -1, 0), dtype=float)
        half = y.shape[-1] // 2
        split = np.concatenate([y[..., :half], y[..., -half:]], axis=1)
        bulk, folded = _normal_scores(split), _normal_scores(np.abs(split - np.median(split, (1, 2), keepdims=True)))
        ends = np.quantile(y, [0.05, 0.95], axis=(1, 2), keepdims=True)
        with np.errstate(all="ignore"):
            tail = np.minimum(*(_effective_size(1.0 * (split <= end)) for end in ends))
            found[:, some] = _effective_size(bulk), tail, np.fmax(_r_hat(bulk), _r_hat(folded))
    return found


def _r_hat(x: np.ndarray) -> np.ndarray:
    draws = x.shape[-1]
    return np.sqrt(x.mean(axis=-1).var(axis=-1, ddof=1) / x.var(axis=-1, ddof=1).mean(axis=-1) + (draws - 1) / draws)


def _effective_size(x: np.ndarray) -> np.ndarray:
    """Of (element, chain, draw), by Geyer's sum of autocorrelations in pairs, while they are positive and fall."""
    draws, count, means = x.shape[-1], x[0].size, x.mean(axis=-1)
    spectrum = np.fft.rfft(x - means[..., None], 2 * draws)
    covariance = np.fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1))[:, :draws] / draws
    within, pooled = covariance[:, :1] * draws / (draws - 1), covariance[:, 0] + means.var(axis=-1, ddof=1)
    rho = (1 - (within - covariance) / pooled[:, None])[:, : 2 * ((draws - 1) // 2)]
    rho[:, 0] = 1
    pairs = rho[:, ::2] + rho[:, 1::2]
    is_summed = np.logical_and.accumulate(pairs > 0, axis=1)
    is_summed[:, -1] = False
    after = np.arange(len(x)), is_summed.sum(axis=1)
    even = rho[:, ::2][after]
    time = 2 * (np.minimum.accumulate(pairs, axis=1) * is_summed).sum(axis=1) - 1
    time += even * ((even > 0) | (pairs[after] >= 0))
    return np.where(pooled > 0, count / np.maximum(time, 1 / np.log10(count)), count)


def _normal_scores(x: np.ndarray) -> np.ndarray:
    """Blom's, within each element of (element, chain, draw). Ties share their mean rank."""
    flat, by_twice_the_rank = x.reshape(len(x), -1), _scores_of_ranks(x[0].size)
    scores = np.empty_like(flat)
    for values, into in zip(flat, scores, strict=True):
        order = np.argsort(values)
        starts = np.flatnonzero(np.diff(values[order], prepend=-np.inf, append=np.inf))
        into[order] = np.repeat(by_twice_the_rank[starts[:-1] + starts[1:] - 1], np.diff(starts))
    return scores.reshape(x.shape)


@lru_cache(maxsize=2)
def _scores_of_ranks(count: int) -> np.ndarray:
    from scipy.special import ndtri

    return ndtri((np.arange(2 * count) / 2 + 0.625) / (count + 0.25))


def quantiles(x: np.ndarray, shares: Sequence[float] | np.ndarray = (0.05, 0.5, 0.95)) -> np.ndarray:
    """Over draws, ignoring those in which the quantity does not exist."""
    with quietly():
        return (np.nanquantile if np.isnan(x).any() else np.quantile)(x, shares, axis=0)
