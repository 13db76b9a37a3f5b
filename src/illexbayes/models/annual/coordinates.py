"""Coordinates in which every stock can supply its catch, and the scale is one direction.

Each season is placed by the log of its surplus over what the catch needs, near what the indices say of it. All the
surpluses are then scaled together to give the harvest rate. Seasons ahead follow from their own deviations.
"""

import numpy as np

from illexbayes.core import annual, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates, recruitment
from illexbayes.modelling.declarations import Tied
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.models.annual import fishery
from illexbayes.models.annual.data import AnnualData

_USUAL_SD = 0.7  # of log recruitment, for weighing it against the indices
_USUAL_RATE = 0.2  # the harvest rate that the surpluses are laid out for, where no prior gives one
_LEVEL_SD = 0.3  # of the log of the stock's size, in that case
_LEAST_LEFT = 0.15  # of an early index that is taken to be surplus, however large the catch
_SHARPNESS = 8  # with which that least is reached: enough to leave a light catch's share as it is


def mean_rate(R: Array, d: AnnualData) -> Array:
    return xp.total(d.reference * d.catch / R[..., : d.known])


def _needed(catch: Array, M: Array, d: AnnualData) -> Array:
    return annual.needed(catch, M, d.catch_time)


def coordinates(s: Coordinates, d: AnnualData) -> None:
    z, needed = s.raw("biomass"), _needed(d.catch, s.M, d)
    log_index, weight = xp.log(floored(d.index, d.limit)), d.shown / ((s.obs_sd * s.obs_sd)[..., d.series] + d.variance)
    rate = s.harvest_rate if d.has_rate else _USUAL_RATE
    centre, sd = _guide(s, d, log_index, weight, rate)
    log_surplus = centre + sd * z[..., : d.known]
    s.add_log_jacobian(xp.log(sd))
    # Raising every surplus alike moves z along 1 / sd. The distance along that line becomes the scale's coordinate.
    length = xp.sqrt(xp.total(1 / (sd * sd)))
    along = xp.total(z[..., : d.known] / sd) / length
    shape = log_surplus - along / length
    level, width = _level_for(rate, shape, s.M, d) if d.has_rate else (0.0, _LEVEL_SD)
    log_surplus = shape + level + width * along
    s.add_log_jacobian(xp.log(width * length))
    R = needed + xp.exp(log_surplus)
    s.add_log_jacobian(log_surplus - xp.log(R))

    escapement = 1 - needed / R
    recruitment.place_shared(s, d, R, escapement)
    if d.responds:
        fishery.place(s, d, R)
    at = np.minimum(d.at, d.known - 1)
    seen = annual.biomass_at(d.timing, R[..., at], d.catch[at], s.M, d.catch_time)
    _place_q(s, d, log_index - xp.log(seen), weight * (d.at < d.known))

    implied = log_index - xp.log(s.q)[..., d.series]

    def place(season: int, mean: Array, sd: Array) -> Array:
        if len(rows := np.flatnonzero(d.at == season)) and season == d.known == len(d.coords["year"]) - 1:
            precision = 1 / (sd * sd) + xp.total(weight[..., rows])
            mean = mean + xp.total(weight[..., rows] * (implied[..., rows] - mean)) / precision
            sd = 1 / xp.sqrt(precision)
        s.add_log_jacobian(xp.log(sd))
        return mean + sd * z[..., season : season + 1]

    s.put("biomass", xp.log(recruitment.continued(s, d, (R, escapement), place, lambda *_: escapement[..., -1:])))


def _guide(s: Coordinates, d: AnnualData, log_index: Array, weight: Array, rate: Array) -> tuple[Array, Array]:
    """A sharper index pins the season closer to itself, which undoes the funnel with obs_sd."""
    rows, series = np.flatnonzero(d.at < d.known), size_of(d, "series")
    at, weight = d.at[rows], weight[..., rows]
    relative = (log_index - xp.mean_by(log_index, d.series, series)[..., d.series])[..., rows]
    counts = np.bincount(at, minlength=d.known) * 1.0
    precision = 1 / _USUAL_SD**2 + counts * xp.mean_by(weight, at, d.known)
    shape = counts * xp.mean_by(weight * relative, at, d.known) / precision
    # An early index sees what is still to be caught too, so the surplus is less than it by that much.
    level = xp.total(d.reference * d.catch * xp.exp(-shape)) / rate
    early = counts * xp.mean_by(weight * (1 - d.timing[rows]), at, d.known) / precision
    taken = early * _needed(d.catch, s.M, d) / (level * xp.exp(shape))
    left = _LEAST_LEFT + xp.softplus(_SHARPNESS * (1 - _LEAST_LEFT - taken)) / _SHARPNESS
    return xp.log(level * left) + shape, 1 / xp.sqrt(precision * left)


def _level_for(rate: Array, shape: Array, M: Array, d: AnnualData) -> tuple[Array, Array]:
    """The offset of every log surplus that gives a mean harvest rate; and its sd, from the 1% tolerance on the rate."""
    needed, relative = _needed(d.catch, M, d), xp.exp(shape)
    slope = 0.02 + xp.softplus(20 * (1 - _needed(rate, M, d))) / 20
    level = xp.log(mean_rate(relative, d) / rate * slope)
    for _ in range(3):  # Newton's steps
        R = needed + relative * xp.exp(level)
        rates = d.reference * d.catch / R
        slope = 0.03 + 0.97 * xp.total(rates * (1 - needed / R)) / xp.total(rates)
        level = level + xp.log(xp.total(rates) / rate) / slope
    return level, Tied.SLACK / slope


def _place_q(s: Coordinates, d: AnnualData, gaps: Array, weight: Array) -> None:
    series = size_of(d, "series")
    total = xp.mean_by(weight, d.series, series) + 1e-3
    s.take(
        "q",
        xp.mean_by((weight + 1e-3) * gaps, d.series, series) / total,
        1 / xp.sqrt(total * np.bincount(d.series) + 0.1),
    )
