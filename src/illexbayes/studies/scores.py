"""Scores of forecast distributions, and how surely one forecast is better than another."""

from collections.abc import Sequence

import numpy as np

SHRINKAGE = 10  # years of forecasts that count as much as the belief that the members are equally good


def mean_distance(first: np.ndarray, second: np.ndarray) -> float:
    """E|X − Y| over every pair of their draws, as the integral of F (1 − G) + G (1 − F)."""
    edges = np.sort(np.concatenate([first, second]))
    F, G = (np.searchsorted(np.sort(x), edges[:-1], side="right") / len(x) for x in (first, second))
    return float((F + G - 2 * F * G) @ np.diff(edges))


def crps(draws: np.ndarray, observed: float) -> float:
    """The continuous ranked probability score: E|X − y| − ½ E|X − X′|. Lower is better."""
    return float(np.abs(draws - observed).mean() - mean_distance(draws, draws) / 2)


def normal_crps(mean: float, sd: float, observed: float) -> float:
    from scipy.special import ndtr

    if not sd:
        return abs(observed - mean)
    z = (observed - mean) / sd
    return float(sd * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-z * z / 2) - 1 / np.sqrt(np.pi)))


def naive_crps(past: np.ndarray, observed: float) -> tuple[float, float]:
    """Of a random walk from the last value, and of the past mean with the past spread."""
    walk = normal_crps(past[-1], np.sqrt(np.mean(np.diff(past) ** 2)), observed)
    return walk, normal_crps(past.mean(), past.std(ddof=1), observed)


def ratio_of_means(ours: np.ndarray, theirs: np.ndarray) -> tuple[float, float, float]:
    """Of paired scores, with a 95% interval by the delta method on its log. Under three pairs, that is unbounded."""
    from scipy.special import stdtrit

    if not (ours.mean() > 0 and theirs.mean() > 0):
        return np.nan, np.nan, np.nan
    ratio, count = float(ours.mean() / theirs.mean()), len(ours)
    if count < 3:
        return ratio, 0.0, np.inf
    error = (ours / ours.mean() - theirs / theirs.mean()).std(ddof=1) / np.sqrt(count)
    reach = float(np.exp(stdtrit(count - 1, 0.975) * error))
    return ratio, ratio / reach, ratio * reach


def stacking_weights(errors: Sequence[Sequence[np.ndarray]], years: int) -> np.ndarray:
    """The mixture with the least CRPS, shrunk towards equal weights by how few ``years`` there are.

    For each observation, ``errors`` has each member's draws less that observation.
    """
    from scipy.optimize import minimize

    misses = np.mean([[np.abs(x).mean() for x in members] for members in errors], axis=0)
    distances = np.mean([[[mean_distance(x, y) for y in members] for x in members] for members in errors], axis=0)
    equal = np.full(len(misses), 1 / len(misses))
    best = minimize(
        lambda w: (w @ misses - w @ distances @ w / 2) / misses.mean(),
        equal,
        method="SLSQP",
        bounds=[(0, 1)] * len(equal),
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-10,
    ).x.clip(0)
    return (years * best / best.sum() + SHRINKAGE * equal) / (years + SHRINKAGE)
