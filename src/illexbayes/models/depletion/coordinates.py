"""Coordinates in which the stock always supplies its catch."""

import numpy as np

from illexbayes.core import depletion, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.models.depletion.data import ClosedSeason
from illexbayes.models.depletion.stock import accounts, log_catch, removals

_MANY = 200  # catch rates, which can fix the season's decline far better than its two causes


def coordinates(s: Coordinates, d: ClosedSeason) -> None:
    """Each wave of recruits by its surplus over what the catch needs; q by the level of the catch rate."""
    ends, centre = [*(d.pulse_steps - 1), d.steps - 1], xp.log(xp.total(removals(d)))
    # Unless the stock is fished out, the catch rate's decline is linear in 1/N0, which adds to M's.
    middle, scale = (centre - 1, 1.0) if d.is_fished_out else (centre + np.log(3), -1.5)
    if len(d.chain) > _MANY and s.is_free("M", "N0") and not (s.is_free("beta") or len(d.pulse_steps)):
        z = s.raw("N0") if d.is_fished_out else xp.log(xp.softplus(s.raw("N0")))
        _place_M(s, d, xp.exp(middle + scale * z))
    used = depletion.required(removals(d), s.M, d.steps)
    supply = s.take("N0", middle, scale, above=used[..., ends[0], None], additive=not d.is_fished_out)
    for i, step in enumerate(d.pulse_steps):
        decay = xp.exp(-s.M * step)
        present, needed = (supply - used[..., step - 1, None]) * decay, (used[..., ends[i + 1], None] - supply) * decay
        size = xp.log(0.1 * present + 0.02 * xp.total(removals(d)))
        pulse = s.take("pulse", size, 1.5, above=needed, element=i, additive=True)
        supply = supply + pulse / decay
    if s.is_free("beta"):
        _place_beta(s, d)
    gaps = (xp.log(floored(d.catch, d.limit)) - log_catch(s, d, 1.0))[..., d.chain]
    fleet, fleets = d.fleet[d.chain], size_of(d, "fleet")
    level, counts = xp.mean_by(gaps, fleet, fleets), np.maximum(np.bincount(fleet, minlength=fleets), 1)
    residuals, rho, freedom = gaps - level[..., fleet], s.rho if d.is_correlated else 0.0, max(len(fleet) - fleets, 1)
    news = residuals - rho * residuals[..., np.searchsorted(d.chain, d.previous[d.chain])]
    sd = s.take_spread("obs_sd", xp.total(news * news) / (1 - rho * rho) / freedom, freedom)
    s.take("q", level, sd * xp.sqrt((1 + rho) / (counts * (1 - rho) + 2 * rho)))


def _place_M(s: Coordinates, d: ClosedSeason, surplus: Array) -> None:
    """Given the surplus, log N is close to linear in M, so M is the slope of a regression."""
    usual, steps = xp.exp(s.prior_centre("M")), np.arange(d.steps)
    taken = removals(d) * xp.exp(usual * (steps + 0.5))
    left = surplus + xp.total(taken) - xp.before(taken)
    later = taken * (steps + 0.5)
    slope = (xp.total(later) - xp.before(later)) / left - steps
    without_M = xp.log(left) - usual * (steps + slope)
    at = d.at[d.chain]
    _place_slope(s, d, "M", (s.beta * slope)[..., at], _log_rate(d) - (s.beta * without_M)[..., at])


def _place_beta(s: Coordinates, d: ClosedSeason) -> None:
    """Given the stock, beta is the slope of a regression."""
    log_N = xp.log(depletion.numbers(*accounts(s, d), s.M, d.steps))
    _place_slope(s, d, "beta", log_N[..., d.at[d.chain]], _log_rate(d))


def _log_rate(d: ClosedSeason) -> Array:
    return xp.log(d.catch[d.chain] / d.effort[d.chain] / d.size[d.at[d.chain]])


def _place_slope(s: Coordinates, d: ClosedSeason, name: str, x: Array, y: Array) -> None:
    """At the slope of y on x within the fleets, weighed against its prior. That straightens its ridge with N0."""
    fleet, fleets, count = d.fleet[d.chain], size_of(d, "fleet"), len(d.chain)
    x, y = (values - xp.mean_by(values, fleet, fleets)[..., fleet] for values in (x, y))
    xx, xy, rho = xp.total(x * x) + 1e-9, xp.total(x * y), s.rho if d.is_correlated else 0.0
    variance = (xp.total(y * y) - xy * xy / xx + 0.1) / count * (1 + rho) / (1 - rho + 2 / count)
    usual = xp.exp(s.prior_centre(name))
    prior = 1 / (usual * s.prior_spread(name)) ** 2
    precision = prior + xx / variance
    mean = usual * (0.1 + xp.softplus(5 * ((prior * usual + xy / variance) / precision / usual - 0.1)) / 5)
    s.take(name, xp.log(mean), 1 / xp.sqrt(mean * mean * xx / variance + 1 / s.prior_spread(name) ** 2))
