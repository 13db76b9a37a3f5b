"""Coordinates in which every stock can supply its catch, and what the catch rates fix is one coordinate each.

With several seasons, q carries the scale, and each season's stock is placed near what its catch rate says. With one,
its surplus over what the catch needs carries the scale, and q follows from the residuals.
"""

from dataclasses import replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.depletion import OpenSeason
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates, recruitment
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.models.open_depletion import stock
from illexbayes.models.open_depletion.data import SeasonGrid

# These choose where the sampler works, and none changes the posterior.
_USUAL_STOCK = 2.0  # times a typical season's catch, as in the default prior
_SCALE_SD = 1.2  # of the log of that, a little wider than the default prior
_FADE_SHIFT = 0.8  # from the median of log fade, to where it begins to show in the catch rates
_OBS_SD_SD = 0.3  # of log obs_sd, given a short season
_CUT_AT_MEAN = 2 / np.pi  # the squared mean of a standard normal that is truncated at its middle
_ONSET_OF_WAVE = 0.35  # below the threshold: from this score upwards, the root of a weight is close to linear
# The data fix a wave's score far better than its prior does, so its coordinate is stretched twofold, and gradually.
_WAVE_SLOPE, _SMOOTHING = 0.5, 1.5
_USUAL_WEIGHT = 4.5  # about the median of a season's total weight, under the prior


def coordinates(s: Coordinates, d: SeasonGrid) -> None:
    if s.is_free("fade"):  # It adds to the other causes of a falling catch rate.
        s.take("fade", s.prior_centre("fade") + _FADE_SHIFT, 1.0, additive=True)
    if s.is_free("obs_sd"):  # The data fix the spread of the new part of each residual.
        s.take("obs_sd", s.prior_centre("obs_sd") - xp.log1p(-s.rho * s.rho) / 2, _OBS_SD_SD)
    if d.has_arrivals:
        _place_arrivals(s, d)
    unit, main = stock.unit_seasons(s, d), int(np.bincount(d.fleet[d.at < d.informed]).argmax())
    if d.informed == 1:
        q, N0 = None, _one_stock(s, unit)
    else:
        q, log_level = _place_scale(s, d, main)
        N0 = _several_stocks(s, d, unit, log_level)
    _place_recruits(s, d, N0 / stock.per_recruit(s, d)[..., : d.informed])
    _place_catchability(s, d, unit, main, q)


def _mean_by(x: Array, group: np.ndarray, size: int, d: SeasonGrid) -> Array:
    """Of the observations that are not hidden, each by its precision."""
    weight = (d.at < d.informed) * d.passed / (d.noise * d.noise)
    return xp.mean_by(weight * x, group, size) / (xp.mean_by(weight, group, size) + 1e-12)


def _mean_error(s: Coordinates, d: SeasonGrid) -> Array:
    """By season: the sd of the mean of its AR(1) residuals."""
    counts = np.maximum(np.bincount(d.at, minlength=len(d.slot)), 1)
    return s.obs_sd * xp.sqrt((1 + s.rho) / (counts * (1 - s.rho) + 2 * s.rho))


def _level_error(s: Coordinates, d: SeasonGrid) -> Array:
    """By season with data: the same, with the season's own catchability unknown."""
    error = _mean_error(s, d)[..., : d.informed]
    return xp.sqrt(error * error + s.q_sd * s.q_sd) if len(d.slot) > 1 else error


def _one_stock(s: Coordinates, unit: OpenSeason) -> Array:
    """The coordinate is the log of the surplus, over the stock that the catches would exhaust."""
    z = s.raw("recruits")[..., :1]
    s.add_log_jacobian(-xp.softplus(-z))
    return unit.floor[..., :1, 0] * (1 + xp.exp(z))


def _place_scale(s: Coordinates, d: SeasonGrid, main: int) -> tuple[Array, Array]:
    """The main fleet's q, and the log of the mean stock that each season's catch rate then implies."""
    # The log q at which each catch would come from a stock of N_ref.
    rate = xp.log(floored(d.catch, d.limit) / (d.size[d.at, d.step] * d.effort * d.N_ref))
    by_fleet = _mean_by(rate, d.fleet, size_of(d, "fleet"), d)
    # The fall in catch rate is linear in 1 / N, which adds to M's.
    q = s.take("q", by_fleet - s.beta * np.log(_USUAL_STOCK), _SCALE_SD * s.beta, element=main, additive=True)
    relative = _mean_by(rate - by_fleet[..., d.fleet], d.at, len(d.slot), d)[..., : d.informed]
    return q, xp.log(d.N_ref) + (by_fleet[..., main : main + 1] - xp.log(q) + relative) / s.beta + s.M / 2


def _several_stocks(s: Coordinates, d: SeasonGrid, unit: OpenSeason, log_level: Array) -> Array:
    """Each season's first stock. The log of its mean stock is about normal, truncated at what the catches need."""
    known, sd = d.informed, _level_error(s, d) / s.beta
    steps = d.fished / (xp.total(d.fished) + 1e-12) / unit.carry
    each, used = ((steps * x).sum(axis=-1)[..., :known] for x in (unit.supply_each, unit.used_before))
    floor = unit.floor[..., :known, 0]
    least = floor * each - used  # the mean stock, if the first is at its floor
    margin = (log_level - xp.log(least)) / sd
    expected = (margin + xp.sqrt(margin * margin + 4 * _CUT_AT_MEAN)) / 2  # close to the truncated normal's mean
    x = expected + xp.log(-xp.expm1(-expected)) + s.raw("recruits")[..., :known]
    rise = sd * xp.softplus(x)
    N0 = floor + least * xp.expm1(rise) / each
    s.add_log_jacobian(xp.log(least * sd / (each * N0)) + rise - xp.softplus(-x))
    return N0


def _place_recruits(s: Coordinates, d: SeasonGrid, R: Array) -> None:
    """The seasons with data have the recruits R, and those ahead are placed by their priors."""
    z = s.raw("recruits")

    def place(season: int, mean: Array, sd: Array) -> Array:
        s.add_log_jacobian(xp.log(sd))
        return mean + sd * z[..., season : season + 1]

    left = stock.parents(s, d, R)
    recruitment.place_shared(s, d, R, left)
    s.put("recruits", xp.log(recruitment.continued(s, d, (R, left), place, lambda *_: left[..., -1:])))


def _place_catchability(s: Coordinates, d: SeasonGrid, unit: OpenSeason, main: int, q: Array) -> None:
    """From the residuals, given the stock. ``q`` is the main fleet's, if it has been placed."""
    fleets, seasons = size_of(d, "fleet"), len(d.slot)
    N = stock.numbers(replace(unit, N0=(s.recruits * stock.per_recruit(s, d))[..., None]), d)
    gaps = xp.log(floored(d.catch, d.limit)) - stock.expected_log_catch(N[..., d.at, d.step], s, d)
    levels = _mean_by(gaps, d.fleet, fleets, d)
    if q is None:
        q = s.take("q", levels, _level_error(s, d), element=main)
    centres = levels - levels[..., main : main + 1] + xp.log(q)
    for other in (fleet for fleet in range(fleets) if fleet != main):
        s.take("q", centres, 2 * s.obs_sd / np.sqrt(np.bincount(d.fleet, minlength=fleets) + 1), element=other)
    if seasons > 1:
        seen = (np.bincount(d.at[d.at < d.informed], minlength=seasons) > 0) / _mean_error(s, d) ** 2
        precision = seen + 1 / (s.q_sd * s.q_sd)
        residual = _mean_by(gaps - xp.log(s.q)[..., d.fleet], d.at, seasons, d)
        s.take("q_deviation", seen * residual / precision, 1 / xp.sqrt(precision))


def _place_arrivals(s: Coordinates, d: SeasonGrid) -> None:
    """A wave that the data show gets one coordinate, which fixes its size whatever the other parameters are.

    A wave's size is its weight, times the season's arrivals for each unit of weight. If the scores were the
    coordinates, that product would be a thin and curved ridge, across the pattern and all the season's other scores.
    """
    known, seasons, z = d.informed, len(d.slot), s.raw("later")
    _place_waves(s, d, xp.exp(-z / 2))
    is_free = s.is_free("arrival_share")
    usual = s.prior_centre("arrival_share") if is_free else xp.log(s.arrival_share)
    weight = stock.total_weight(stock.weights(s, d))[..., 0] * (len(d.coords["block"]) / len(d.block))
    log_later = (usual + z + xp.log(weight / _USUAL_WEIGHT + 1e-6))[..., :known]
    if is_free:  # Given the seasons' arrivals, its log is normal.
        prior, each = 1 / s.prior_spread("arrival_share") ** 2, 1 / (s.arrival_sd * s.arrival_sd)
        precision = prior + known * each
        s.take("arrival_share", (prior * usual + each * xp.total(log_later)) / precision, 1 / xp.sqrt(precision))
    s.put("later", xp.join([log_later, xp.log(s.arrival_share) + s.arrival_sd * z[..., known:]]))
    s.add_log_jacobian((seasons - known) * xp.log(s.arrival_sd))


def _place_waves(s: Coordinates, d: SeasonGrid, slope: Array) -> None:
    """Low scores, and those with no data, are their own coordinates. High ones rise by their season's ``slope``."""
    seasons, blocks = len(d.slot), len(d.coords["block"])
    cells = np.arange(seasons * blocks)
    z, pattern = s.raw("waves")[..., cells.reshape(seasons, blocks)], stock.pattern(s, d)[..., None, :]
    onset = stock.threshold(blocks) - _ONSET_OF_WAVE
    above, rise = _positive_part(z - onset)
    below, fall = _positive_part(onset - z - pattern)
    slope = _WAVE_SLOPE * slope[..., None]
    score = onset + slope * above - below
    has_data = d.passed_blocks * (np.arange(seasons) < d.informed)[:, None]
    s.add_log_jacobian((has_data * xp.log(slope * rise + fall)).sum(axis=-1))
    s.put("waves", (z + has_data * (score - pattern - z))[..., cells // blocks, cells % blocks])


def _positive_part(x: Array) -> tuple[Array, Array]:
    """A smooth max(x, 0), and its derivative. A square root costs the sampler far less than a softplus does."""
    root = xp.sqrt(x * x + _SMOOTHING)
    part = (x + root) / 2
    return part, part / root
