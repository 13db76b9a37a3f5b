"""A first sketch of the biomass path from the indices alone, about which the coordinates are laid out.

Nothing here depends on a parameter, so the tape works it out once and not at every gradient.
"""

from dataclasses import dataclass

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.models.production.data import Fishery

YEARLY_CHANGE = 0.01  # the variance of a year's change in log biomass that the sketch allows for
_SHORT = 4  # a series with no more values than this says too little to guide the states
_HIDDEN = 1e-9  # the weight of what a retrospective hides: zero would leave some means undefined


@dataclass(frozen=True)
class Outline:
    """A log index is about ``offset[series] + path``. Biomass is some multiple of e^path."""

    guides: np.ndarray  # by series: whether it is used
    rows: np.ndarray  # of the index values that are used
    shown: Array  # and their weights, which are 1 unless they are hidden
    path: Array  # for every state
    offset: Array
    unseen: int  # the years before the first index

    # Over the years from the first index to the last.
    years: Array  # their number
    size: Array  # log of the mean of e^path
    trend: Array  # the mean share by which it rises in a year
    fished: Array  # the mean catch over it


def outline(d: Fishery) -> Outline:
    counts = np.bincount(d.series)
    guides = counts > min(_SHORT, counts.max() - 1)
    rows = np.flatnonzero(guides[d.series])
    at = d.at[rows]
    shown = d.counts[at] + _HIDDEN
    path, offset = _smoothed(d, rows, shown)
    last = max(at.max(), 1)
    span = np.arange(min(at.min(), last - 1), last)
    weight = d.counts[span + 1] + _HIDDEN
    years = xp.total(weight)

    def mean(x: Array) -> Array:
        return xp.total(weight * x) / years

    size = xp.log(mean(xp.exp(path[span])))
    trend = mean(xp.expm1(path[span + 1] - path[span]))
    # The small share of the largest catch keeps this above zero if those years had no fishing.
    fished = mean((d.catch[span] + 0.01 * xp.largest(d.catch) + _HIDDEN) * xp.exp(-path[span]))
    return Outline(guides, rows, shown, path, offset, int(span[0]), years, size, trend, fished)


def _smoothed(d: Fishery, rows: np.ndarray, shown: Array) -> tuple[Array, Array]:
    """The path and the offsets, each found in turn from the other. Noisier indices are smoothed over more years."""
    log_index, series = xp.log(floored(d.index, d.limit))[rows], d.series[rows]
    states = np.arange(len(d.coords["year"]) + d.is_timed)
    seen, place = np.unique(d.at[rows], return_inverse=True)

    def by_series(x: Array) -> Array:
        return xp.mean_by(shown * x, series, size_of(d, "series")) / xp.mean_by(shown, series, size_of(d, "series"))

    def by_year(x: Array) -> Array:
        return xp.mean_by(x, place, len(seen)) * (1.0 * np.bincount(place))

    previous = np.arange(len(rows)) - (np.diff(series, prepend=-1) == 0)
    noise = by_series((log_index - log_index[previous]) ** 2) / 2 + 0.003
    weight = shown / noise[series]
    reach = 1 / xp.sqrt(YEARLY_CHANGE * xp.total(weight) / xp.total(d.counts[seen] + _HIDDEN))
    distance = 1.0 * np.abs(states[:, None] - seen)
    kernel = xp.exp(-(distance - distance.min(axis=1, keepdims=True)) / reach)
    total, offset = (kernel * by_year(weight)).sum(axis=-1), by_series(log_index)
    for _ in range(4 if len(set(series)) > 1 else 1):
        path = (kernel * by_year(weight * (log_index - offset[series]))).sum(axis=-1) / total
        offset = by_series(log_index - path[d.at[rows]])
    return path, offset
