"""Coordinates that straighten the cohort posterior's ridges.

The data fix length, total mortality and the level of the catch at mid-season far better than any one
parameter, so those are what the sampler moves.
"""

from dataclasses import replace

import numpy as np

from illexbayes.core import cohort, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates
from illexbayes.modelling.preparing import floored
from illexbayes.models.cohort import stock
from illexbayes.models.cohort.data import Cohorts

_LONG_SEASON = 12  # weeks


def coordinates(s: Coordinates, d: Cohorts) -> None:
    if d.has_lengths:
        _growth(s, d)
    if not d.has_survey:
        # Only the decline in catch rate then speaks of q, and fishing adds to the other deaths in that.
        s.take("q", xp.log(0.5 * len(d.years) / d.effort.sum()), 1.5, additive=True)
    if d.cannibalism in stock.RATES and s.is_free("M", stock.RATES[d.cannibalism]):
        _mortality(s, d)
    _recruits(s, d)


def _growth(s: Coordinates, d: Cohorts) -> None:
    """Given K, t0 by the relative growth rate at mid-season and L_inf by the length then.

    With temperatures, that is done for a cold and a warm season, whose difference places the slopes.
    """
    middle, level = (xp.total(x) / len(d.length_year) for x in (d.length_week, d.length))
    sides = [0.0] if d.warmth is None else [side * xp.sqrt(xp.total(d.warmth**2) / len(d.years)) for side in (-1, 1)]

    def seasonal(name: str) -> list[Array]:
        return [getattr(s, name) + (0 if d.warmth is None else getattr(s, f"{name}_slope") * w) for w in sides]

    def place_slope(name: str, values: list[Array], scale: Array) -> None:
        if d.warmth is not None:
            change = xp.total(values[1] - values[0]) / len(d.coords.get("sex", [0]))
            s.take(f"{name}_slope", change / (sides[1] - sides[0]), scale / sides[1])

    def positive(x: Array, size: Array) -> Array:
        return size * xp.softplus(x / size)

    K = [positive(x, s.K / 10) for x in seasonal("K")]
    if d.is_spread:
        weeks = d.length_week - middle
        rate = xp.maximum(xp.total(weeks * d.length) / xp.total(weeks * weeks) / level, 1e-3)
        t0 = [middle - xp.log1p(k / rate) / k for k in K]
        s.take("t0", -xp.log(positive(d.edges[0] - sum(t0) / len(t0), 1.0)), 0.2)
        place_slope("t0", t0, 0.5)
    L_inf = [level / -xp.expm1(-k * positive(middle - t, 1.0)) for k, t in zip(K, seasonal("t0"), strict=True)]
    s.take("L_inf", xp.log(sum(L_inf) / len(L_inf)), 0.05)
    place_slope("L_inf", L_inf, 0.02 * level)


def _mortality(s: Coordinates, d: Cohorts) -> None:
    """Log natural mortality over the fished weeks, and the logit of cannibalism's share of it."""
    name, step = stock.RATES[d.cannibalism], d.edges[1] - d.edges[0]
    log_total, odds = np.log(0.25) + 0.3 * s.raw("M"), 2.0 + 0.5 * s.raw(name)
    s.add_log_jacobian(np.log([0.3 * 0.5]))
    steps = d.catch_cell % (len(d.edges) - 1)
    if not d.has_survey and np.ptp(steps) * step >= _LONG_SEASON:
        # The decline then fixes natural and fishing mortality together. Its slope weighs mid-season most.
        weight = (steps - steps.min() + 1.0) * (steps.max() - steps + 1.0)
        fishing = s.q * xp.total(d.catch_effort * weight) / (weight.sum() * step)
        left = (0.25 + 0.3 * 0.3 * s.raw("M") - fishing) / 0.03
        log_total = xp.log(0.03 * xp.softplus(left))
        s.add_log_jacobian(np.log(0.3) - xp.softplus(-left) - log_total)
    s.put("M", log_total - xp.softplus(odds))
    log_eaten = log_total - xp.softplus(-odds) + np.log(step)
    plan = stock.before_cannibalism(s, d, 0.0, d.warmth)
    if name == "feeding_rate":
        pressure = cohort.feeding_exposure(plan, stock.edges(d), d.biology)
    else:
        pressure = cohort.growth_demand(plan.gain, plan.mean_weight, plan.H, d.biology.prey_ratio)
    fished = stock.at_cells(pressure, d.catch_cell, d, by_season=d.warmth is not None)
    log_pressure = xp.log(xp.total(fished) / len(d.catch_cell))
    # From (log total, logit share) to the two logs, the Jacobian is one.
    if name == "feeding_rate":
        s.put(name, log_eaten - log_pressure)
    else:
        eaten = xp.exp(log_eaten)
        s.put(name, log_pressure - xp.log(xp.expm1(eaten)))
        s.add_log_jacobian(log_eaten - xp.log(-xp.expm1(-eaten)))


def _recruits(s: Coordinates, d: Cohorts) -> None:
    one = stock.seasons(s, d, 1.0)
    plain = one if d.removed is None else replace(one, removed=None)
    ratios, years = [floored(d.catch, d.catch_limit) / stock.expected_catch(plain, d)], [d.catch_year]
    if d.has_survey:
        ratios.append(floored(d.survey, d.survey_limit) / stock.expected_survey(s, plain, d))
        years.append(d.survey_year)
    level = xp.mean_by(xp.log(xp.join(ratios)), np.concatenate(years), len(d.years))
    N0 = s.take("N0", level, 0.1, above=None if d.removed is None else one.fewest_recruits[..., 0])
    if d.is_shared:
        s.take("N0_median", xp.total(xp.log(N0)) / len(d.years), s.N0_sd / np.sqrt(len(d.years)))
