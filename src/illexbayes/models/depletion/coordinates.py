"""Coordinates in which the stock always supplies its catch."""

import numpy as np

from illexbayes.core import depletion, xp
from illexbayes.modelling import Coordinates
from illexbayes.models.depletion.data import Season
from illexbayes.models.depletion.stock import accounts, log_catch, removals
from illexbayes.models.preparing import floored, size_of


def coordinates(s: Coordinates, d: Season) -> None:
    """Each wave of recruits by its surplus over what the catch needs; q by the level of the catch rate."""
    used = depletion.required(removals(d), s.M, d.steps)
    ends, centre = [*(d.pulse_steps - 1), d.steps - 1], xp.log(xp.total(removals(d)))
    if d.is_fished_out:
        supply = s.take("N0", centre - 1, 1.0, above=used[..., ends[0], None])
    else:  # The catch rate's decline is linear in 1/N0, which adds to M's.
        supply = s.take("N0", centre + np.log(3), -1.5, above=used[..., ends[0], None], additive=True)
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


def _place_beta(s: Coordinates, d: Season) -> None:
    """Given the stock, beta is the slope of a regression, weighed against its prior. That straightens their ridge."""
    fleet, fleets, at = d.fleet[d.chain], size_of(d, "fleet"), d.at[d.chain]
    log_N = xp.log(depletion.numbers(*accounts(s, d), s.M, d.steps))[..., at]
    log_rate = xp.log(d.catch[d.chain] / d.effort[d.chain] / d.size[at])
    x, y = (values - xp.mean_by(values, fleet, fleets)[..., fleet] for values in (log_N, log_rate))
    xx, xy, rho = xp.total(x * x) + 1e-9, xp.total(x * y), s.rho if d.is_correlated else 0.0
    variance = (xp.total(y * y) - xy * xy / xx + 0.1) / len(at) * (1 + rho) / (1 - rho + 2 / len(at))
    usual = xp.exp(s.prior_centre("beta"))
    prior = 1 / (usual * s.prior_spread("beta")) ** 2
    precision = prior + xx / variance
    mean = usual * (0.1 + xp.softplus(5 * ((prior * usual + xy / variance) / precision / usual - 0.1)) / 5)
    s.take("beta", xp.log(mean), 1 / xp.sqrt(mean * mean * xx / variance + 1 / s.prior_spread("beta") ** 2))
