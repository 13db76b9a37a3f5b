"""Coordinates in which the biomass path is close to independent standard normals.

Sampled as they are, the states form a funnel with process_sd. Here a linearised Kalman filter runs backwards
to find what the later indices say of each year, and each state is then placed by its conditional mean and sd.
The approximation only shapes the coordinates: the posterior is exact.

Where the indices are too weak to hold the path, it can run off a cliff in these coordinates. After many
divergences a retry therefore samples log B/K itself, which mixes more slowly but has no cliff.
"""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates
from illexbayes.models.preparing import floored, size_of
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.stock import biomass, index_sd, shape, surplus

_SHORT = 4  # a series with no more values than this says too little to guide the states


def coordinates(s: Coordinates, d: Fishery) -> None:
    series, counts = size_of(d, "series"), np.bincount(d.series)
    log_index, weight = xp.log(floored(d.index, d.limit)), 1 / index_sd(s, d) ** 2
    # The stock answers to catch / K, so K has a steep lower edge: about where it just supports the catches.
    s.take("K", xp.log(3 * xp.total(d.catch) / (1 + s.r * len(d.coords["year"]) / 4)), -1.2, additive=True)
    guides = (counts > min(_SHORT, counts.max() - 1)) & (d.is_stochastic and d.is_guided)
    if d.is_stochastic and not d.is_guided:
        s.take("biomass", xp.log(0.8 * s.K), 0.1)
    elif d.is_stochastic:
        centre = xp.mean_by(log_index, d.series, series) - xp.log(0.7 * s.K)
        q = xp.join([s.take("q", centre, 0.2, element=i) if guides[i] else 1 + 0 * s.K for i in range(series)])
        rows = np.flatnonzero(guides[d.series])
        seen = (log_index - xp.log(q * s.K)[..., d.series])[..., rows]
        _states(s, d, d.at[rows], seen, (weight * d.counts[d.at])[..., rows])
    total = xp.mean_by(weight, d.series, series)
    level = xp.mean_by(weight * (log_index - xp.log(biomass(s, d))[..., d.at]), d.series, series) / total
    for i in np.flatnonzero(~guides).tolist():
        s.take("q", level, 1 / xp.sqrt(total * counts), element=i)


def _states(s: Coordinates, d: Fishery, at: np.ndarray, seen: Array, weight: Array) -> None:
    """``seen`` is log B/K as each index value has it, and ``weight`` its precision."""
    years, variance, catch = len(d.coords["year"]), s.process_sd**2, d.catch / s.K
    counts = np.bincount(at, minlength=years)
    precision, pull = (xp.mean_by(x, at, years) * (1.0 * counts) for x in (weight, weight * seen))
    # Next year's log B/K is about offset + slope × this year's, near a running mean of the indices.
    near = _running_mean(xp.mean_by(seen, at, years), counts > 0)
    P = xp.exp(near)
    growth = _growth(P, catch, s, d)
    slope = 1 + (catch / P - s.r * P ** (shape(s, d) - 1)) / growth
    slope = xp.clip(slope, -1.0, 2.0)
    offset = near + xp.log(growth) - slope * near

    def of(x: Array, year: int) -> Array:
        return x[..., year : year + 1]

    precisions, pulls = [of(precision, years - 1)], [of(pull, years - 1)]
    for year in range(years - 2, -1, -1):
        passed = of(slope, year) / (1 + variance * precisions[-1])
        pulls.append(of(pull, year) + passed * (pulls[-1] - precisions[-1] * of(offset, year)))
        precisions.append(of(precision, year) + passed * of(slope, year) * precisions[-1])
    kept = 1 / (1 + variance * xp.join(precisions[::-1]))
    sd = xp.sqrt(variance * kept)
    steps = variance * kept * xp.join(pulls[::-1]) + sd * s.raw("biomass")
    path = [of(kept, 0) * xp.log(s.psi) + of(steps, 0)]
    for year in range(1, years):
        expected = path[-1] + xp.log(_growth(xp.exp(path[-1]), of(catch, year - 1), s, d))
        path.append(of(kept, year) * expected + of(steps, year))
    s.put("biomass", xp.join(path) + xp.log(s.K))
    s.stretch(xp.log(sd))


def _growth(P: Array, catch: Array, s: Coordinates, d: Fishery) -> Array:
    """Next year's biomass over this year's. The catch takes at most about half, so that the guide has no cliff."""
    unfished = xp.maximum(1 + surplus(P, s, d) / P, 0.05)
    return unfished * (0.5 + 0.1 * xp.softplus(5 - 10 * catch / (P * unfished)))


def _running_mean(x: Array, known: np.ndarray) -> Array:
    """Of the three known values around each place."""
    places = np.flatnonzero(known)
    nearest = np.abs(np.arange(len(known))[:, None] - places).argmin(axis=1)
    return sum(x[..., places[np.clip(nearest + shift, 0, len(places) - 1)]] for shift in (-1, 0, 1)) / 3
