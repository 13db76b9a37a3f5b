"""Coordinates in which every stock can supply its catch, and the scale is one direction.

Given q, a season's catch rate fixes its stock closely. So q carries the scale, and each season is placed by the log of
its surplus over what the catch needs, near what its catch rate says. Its own q then follows from the residuals.
"""

from dataclasses import replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.depletion import OpenSeason
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates, recruitment
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.models.open_depletion import stock
from illexbayes.models.open_depletion.data import Grid


def coordinates(s: Coordinates, d: Grid) -> None:
    fleets, known, rows = size_of(d, "fleet"), d.informed, np.flatnonzero(d.at < d.informed)
    log_catch, weight = xp.log(floored(d.catch, d.limit)), (d.at < known) * d.passed / (d.noise * d.noise)

    def mean_by(x: Array, group: np.ndarray, size: int) -> Array:
        return xp.mean_by(weight * x, group, size) / (xp.mean_by(weight, group, size) + 1e-12)

    # The log q at which each catch would come from a stock of N_ref.
    rate = log_catch - xp.log(d.size[d.at, d.step] * d.effort * d.N_ref)
    by_fleet, main = mean_by(rate, d.fleet, fleets), int(np.bincount(d.fleet[rows]).argmax())
    # The fall in catch rate is linear in 1 / N, which adds to M's.
    q = s.take("q", by_fleet - s.beta * np.log(2), 1.2 * s.beta, element=main, additive=True)
    relative = mean_by(rate - by_fleet[..., d.fleet], d.at, len(d.slot))[..., :known]
    level = d.N_ref * xp.exp((by_fleet[..., main : main + 1] - xp.log(q) + relative) / s.beta + s.M / 2)

    if s.is_free("fade"):  # It adds to the other causes of a falling catch rate.
        s.take("fade", s.prior_centre("fade") + 0.8, 1.0, additive=True)
    if d.has_arrivals:
        _later(s, d)
    if s.is_free("obs_sd"):  # The data fix the spread of the new part of each residual.
        s.take("obs_sd", s.prior_centre("obs_sd") - xp.log1p(-s.rho * s.rho) / 2, 0.3)
    unit, z = stock.unit_seasons(s, d), s.raw("recruits")
    counts = np.maximum(np.bincount(d.at, minlength=len(d.slot)), 1)
    error = s.obs_sd * xp.sqrt((1 + s.rho) / (counts * (1 - s.rho) + 2 * s.rho))
    unknown = error * error + (s.q_sd * s.q_sd if len(d.slot) > 1 else 0.0)
    R = _first_stock(s, d, unit, level, xp.sqrt(unknown)[..., :known] / s.beta) / stock.per_recruit(s, d)[..., :known]

    def place(season: int, mean: Array, sd: Array) -> Array:
        s.stretch(xp.log(sd))
        return mean + sd * z[..., season : season + 1]

    left = stock.parents(s, d, R)
    recruitment.place_shared(s, d, R, left)
    s.put("recruits", xp.log(recruitment.continued(s, d, (R, left), place, lambda *_: left[..., -1:])))

    N = stock.numbers(replace(unit, N0=(s.recruits * stock.per_recruit(s, d))[..., None]), d)
    gaps = log_catch - stock.expected_log_catch(N, s, d)
    if fleets > 1:
        levels = mean_by(gaps, d.fleet, fleets)
        centres = levels - levels[..., main : main + 1] + xp.log(q)
        for other in (fleet for fleet in range(fleets) if fleet != main):
            s.take("q", centres, 2 * s.obs_sd / np.sqrt(np.bincount(d.fleet, minlength=fleets) + 1), element=other)
    if len(d.slot) > 1:
        seen = (np.bincount(d.at[rows], minlength=len(d.slot)) > 0) / (error * error)
        precision = seen + 1 / (s.q_sd * s.q_sd)
        residual = mean_by(gaps - xp.log(s.q)[..., d.fleet], d.at, len(d.slot))
        s.take("q_deviation", seen * residual / precision, 1 / xp.sqrt(precision))


def _first_stock(s: Coordinates, d: Grid, unit: OpenSeason, level: Array, sd: Array) -> Array:
    """About the N0 at which each season's mean stock, over its fished steps, is at ``level``."""
    known = d.informed
    steps = d.fished / (xp.total(d.fished) + 1e-12) / unit.carry
    each, used = ((steps * x).sum(axis=-1)[..., :known] for x in (unit.supply_each, unit.used_before))
    floor = unit.floor[..., :known, 0]
    gap = (floor * each - used) / level
    # A small level asks for less than the floor. The surplus then shrinks smoothly, and is less sure.
    share = 0.1 / (1 + gap) + 0.9 * xp.softplus(5 * (1 - gap)) / 5
    sd = sd / (0.25 + 0.75 * share)
    log_surplus = xp.log(share * level / each) + sd * s.raw("recruits")[..., :known]
    N0 = floor + xp.exp(log_surplus)
    s.stretch(xp.log(sd) + log_surplus - xp.log(N0))
    return N0


def _later(s: Coordinates, d: Grid) -> None:
    """The data speak of the seasons' mean share. So that gets arrival_share's coordinate, and it their mean's."""
    known, z, sd = d.informed, s.raw("later"), s.arrival_sd
    spread = 1 / xp.sqrt(1 / (sd * sd) + 2)
    if not s.is_free("arrival_share") or s.is_bounded("arrival_share"):
        s.take("later", xp.log(s.arrival_share), xp.where(np.arange(len(d.slot)) < known, spread, sd))
        return
    # Arrivals add to the first stock, so the data bound them from above, and not their log from below.
    raw, mean = s.raw("arrival_share"), xp.mean(z[..., :known])
    level = s.prior_centre("arrival_share") + xp.log(xp.softplus(raw))
    typical = xp.log(s.put("arrival_share", level + sd * mean))
    s.put("later", xp.join([level + spread * (z[..., :known] - mean), typical + sd * z[..., known:]]))
    s.stretch((known - 1) * xp.log(spread) + (1 + len(d.slot) - known) * xp.log(sd))
    s.stretch(-xp.softplus(-raw) - xp.log(xp.softplus(raw)))
