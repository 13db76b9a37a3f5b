"""Coordinates in which the posterior is close to independent standard normals, on weak data as on strong.

The indices give the shape of the biomass path. Then q gives its size, and with that the harvest rates. A stock that
bore those and changed as it did must have lain at a certain share of K, which places K. A Kalman filter, linearised
about that path, places the states. The approximations only shape the coordinates: the posterior is exact.

The states are linear in their coordinates. Driven through the stock's own equation, a heavily fished path would
collapse at a slight change in an early year, and the sampler would diverge there.
"""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.dynamics import course, when_seen
from illexbayes.models.production.outline import YEARLY_CHANGE, Outline, outline
from illexbayes.models.production.stock import capped, index_sd, removals, shape, surplus

_Q_STEP = 0.1  # the scale of one series' log q about another's


def coordinates(s: Coordinates, d: Fishery) -> None:
    if not d.is_stochastic:
        _capacity_by_catch(s, d)
        _catchability_by_path(s, d, course(s, d).x.biomass, np.ones(size_of(d, "series"), bool))
        return
    sketch = outline(d)
    rows, series = sketch.rows, d.series[sketch.rows]
    weight = sketch.shown / index_sd(s, d)[..., rows] ** 2
    # A bound would bend K away from the place that q gives it, so such a K comes first.
    follows_q = s.is_free("K") and not s.is_bounded("K")
    if follows_q:
        q = _catchability(s, d, sketch, weight, _level_by_harvest(s, d, sketch), 0.8, additive=True)
    else:
        q = _catchability(s, d, sketch, weight, xp.log(0.7 * _capacity_by_catch(s, d)) - sketch.size, 0.2)
    seen = xp.log(floored(d.index, d.limit))[rows] - xp.log(q)[..., series]
    precision = xp.total(weight)
    level = xp.total(weight * (seen - sketch.path[d.at[rows]])) / precision
    if follows_q:
        _capacity_by_balance(s, d, sketch, level, precision)
    log_K = xp.log(s.K)
    log_B = _states(s, d, sketch, sketch.path + (level - log_K), seen - log_K, weight) + log_K
    s.put("biomass", log_B[..., : len(d.coords["year"])])
    if d.is_timed:
        s.put("end_biomass", log_B[..., -1:])
    _catchability_by_path(s, d, xp.exp(log_B), ~sketch.guides)


def _capacity_by_catch(s: Coordinates, d: Fishery) -> Array:
    """The stock answers to catch / K, so K has a steep lower edge: about where it just supports the catches."""
    return s.take("K", xp.log(3 * xp.total(d.catch) / (1 + s.r * len(d.coords["year"]) / 4)), -1.2, additive=True)


def _level_by_harvest(s: Coordinates, d: Fishery, sketch: Outline) -> Array:
    """Log biomass less the sketch's path, if the harvest rate was half of Fmsy and whatever the stock fell by."""
    fall = 0.02 * xp.softplus(-sketch.trend / 0.02)
    return xp.log(sketch.fished / (s.r / shape(s, d) / 2 + fall))


def _catchability(
    s: Coordinates, d: Fishery, sketch: Outline, weight: Array, level: Array, scale: float, additive: bool = False
) -> Array:
    """The longest series' coordinate moves every q together, and each other's moves its q against the rest."""
    series, count = d.series[sketch.rows], size_of(d, "series")
    longest = int(np.argmax(np.bincount(series)))
    centre = sketch.offset - level
    if s.is_free("q") and (others := np.flatnonzero(series != longest)).size:
        moved = xp.total(weight[..., others] * s.raw("q")[..., series[others]]) / xp.total(weight)
        centre = centre - _Q_STEP * moved
    first = s.take("q", centre, scale, element=longest, additive=additive)
    alike = sketch.offset - _of(sketch.offset, longest) + xp.log(first)
    placed = [i != longest and sketch.guides[i] for i in range(count)]
    return xp.join([s.take("q", alike, _Q_STEP, element=i) if placed[i] else first for i in range(count)])


def _catchability_by_path(s: Coordinates, d: Fishery, B: Array, wanted: np.ndarray) -> None:
    count, weight = len(wanted), 1 / index_sd(s, d) ** 2
    total = xp.mean_by(weight, d.series, count)
    gap = xp.log(floored(d.index, d.limit)) - when_seen(B, d)
    centre = xp.mean_by(weight * gap, d.series, count) / total
    for i in np.flatnonzero(wanted).tolist():
        s.take("q", centre, 1 / xp.sqrt(total * np.bincount(d.series)), element=i)


def _capacity_by_balance(s: Coordinates, d: Fishery, sketch: Outline, level: Array, precision: Array) -> None:
    """Between three estimates of log K: from the stock's production, from its first year, and from the prior."""
    m, variance, years = shape(s, d), s.process_sd**2, sketch.years
    # The stock produced what it gained and what was caught. That share of r is 1 − P for Schaefer and −ln P for Fox.
    produced = (sketch.trend + sketch.fished * xp.exp(-level)) / s.r
    log_P = (m - 1) * xp.log(0.02 + 0.15 * xp.softplus((1 - produced) / 0.15)) + (m - 2) * produced
    doubt = (variance / years + 12 / (precision * years**2)) / s.r**2 * xp.exp(2 * (1 - m) * log_P)
    log_psi, psi_variance = _start(s)
    first_variance = psi_variance + variance + 4 / precision + sketch.unseen * YEARLY_CHANGE
    estimates = (
        (level + sketch.size - log_P, doubt + 1 / precision),
        (level + _of(sketch.path, 0) - log_psi, first_variance),
        (s.prior_centre("K"), s.prior_spread("K") ** 2),
    )
    total = sum(1 / error for _, error in estimates)
    s.take("K", sum(value / error for value, error in estimates) / total, 1 / xp.sqrt(total))


def _psi_follows(s: Coordinates) -> bool:
    """Whether psi is placed by the first state, which the data see; as for K, a bound would bend it."""
    return s.is_free("psi") and not s.is_bounded("psi")


def _start(s: Coordinates) -> tuple[Array, Array]:
    """The mean and variance of log psi, before the first state is placed."""
    return (s.prior_centre("psi"), s.prior_spread("psi") ** 2) if _psi_follows(s) else (xp.log(s.psi), 0.0)


def _first_state(s: Coordinates, near: Array, doubt: Array) -> Array:
    """Log B/K in the first year, of which the indices say ``near``, with the variance ``doubt``."""
    (log_psi, psi_variance), variance = _start(s), s.process_sd**2
    kept = doubt / (doubt + psi_variance + variance)
    sd = xp.sqrt(kept * (psi_variance + variance))
    first = near + kept * (log_psi - near) + sd * _of(s.raw("biomass"), 0)
    s.add_log_jacobian(xp.log(sd))
    if _psi_follows(s):
        share = psi_variance / (psi_variance + variance)
        s.take("psi", log_psi + share * (first - log_psi), xp.sqrt(share * variance))
    return first


def _states(s: Coordinates, d: Fishery, sketch: Outline, near: Array, seen: Array, weight: Array) -> Array:
    """Log B/K. ``near`` is the sketch of it; ``seen`` is what each index value says, with the precision ``weight``."""
    count, variance, unseen = xp.size(sketch.path), s.process_sd**2, sketch.unseen
    catch, total = removals(s, d)[..., : count - 1] / s.K, xp.total(weight)
    start, doubt = _of(near, unseen), xp.sqrt(variance * sketch.years / total) + 1 / total
    if unseen:
        start, doubt = _run_back(s, d, start, doubt, catch[..., :unseen])
    first = _first_state(s, start, doubt)

    # Next year's state is about offset + slope × this year's.
    trust = 0.3 + 0.7 * YEARLY_CHANGE / (YEARLY_CHANGE + sketch.years / total)
    P, growth = _linearised_at(s, d, first, near[..., unseen:], catch, trust)
    slope = xp.clip(1 + _feedback(P, catch, s, d) / growth, -0.5, 2.0)
    offset = xp.log(growth) + (1 - slope) * xp.log(P)

    # Backwards: what the indices of each year and later say of its state, as a precision and that times a mean.
    precision, pull = _by_state(d, sketch, seen, weight)
    precisions, pulls = [_of(precision, count - 1)], [_of(pull, count - 1)]
    for year in range(count - 2, 0, -1):
        passed = _of(slope, year) / (1 + variance * precisions[-1])
        pulls.append(_of(pull, year) + passed * (pulls[-1] - precisions[-1] * _of(offset, year)))
        precisions.append(_of(precision, year) + passed * _of(slope, year) * precisions[-1])

    # Forwards: each later state by its mean and sd, given the one before.
    kept = 1 / (1 + variance * xp.join(precisions[::-1]))
    sd = xp.sqrt(variance * kept)
    raw = xp.join([s.raw("biomass"), s.raw("end_biomass")]) if d.is_timed else s.raw("biomass")
    steps = kept * (offset + variance * xp.join(pulls[::-1])) + sd * raw[..., 1:]
    s.add_log_jacobian(xp.log(sd))
    carried, states = kept * slope, [first]
    for year in range(count - 1):
        states.append(_of(carried, year) * states[-1] + _of(steps, year))
    return xp.join(states)


def _run_back(s: Coordinates, d: Fishery, end: Array, doubt: Array, catch: Array) -> tuple[Array, Array]:
    """What a state says of the one before these catches, as a mean and a variance.

    A stock near K forgets where it began. One that is low and heavily fished can have begun at one size only.
    """
    P, years, mean_catch = xp.exp(end), xp.size(catch), xp.mean(catch)
    growth = _growth(P, mean_catch, s, d)
    forgotten = xp.clip(-years * _feedback(P, mean_catch, s, d) / growth, -5.0, 5.0)
    drift = years * xp.log(growth) * xp.exprel(forgotten)
    noise = years * (s.process_sd**2 + YEARLY_CHANGE) * xp.exprel(2 * forgotten)
    return end - drift, doubt * xp.exp(2 * forgotten) + noise


def _linearised_at(
    s: Coordinates, d: Fishery, first: Array, near: Array, catch: Array, trust: Array
) -> tuple[Array, Array]:
    """B/K in each year but the last, and its growth. ``near`` is the sketch, from the year of the first index on.

    The path follows the stock from the first state, and each year is drawn to the sketch by the share ``trust``,
    which keeps it from collapsing. Before the first index it is drawn ever harder to where the sketch begins.
    """
    sketched, unseen = xp.exp(near), xp.size(catch) + 1 - xp.size(near)
    P, growth = [xp.exp(first)], []
    for year in range(xp.size(catch)):
        growth.append(_growth(P[-1], _of(catch, year), s, d))
        grown, share = P[-1] * growth[-1], 1 / (unseen - year) if year < unseen else trust
        P.append(grown + share * (_of(sketched, max(year + 1 - unseen, 0)) - grown))
    return xp.join(P[:-1]), xp.join(growth)


def _by_state(d: Fishery, sketch: Outline, seen: Array, weight: Array) -> tuple[Array, Array]:
    """Each state's total weight, and weighted total of what is seen. A timed index is shared between two states."""
    at, count = d.at[sketch.rows], xp.size(sketch.path)
    if d.is_timed:
        through, rise = d.timing[sketch.rows], sketch.path[at + 1] - sketch.path[at]
        seen = xp.join([seen - through * rise, seen + (1 - through) * rise])
        at, weight = np.concatenate([at, at + 1]), xp.join([weight * (1 - through), weight * through])
    rows = 1.0 * np.bincount(at, minlength=count)
    return xp.mean_by(weight, at, count) * rows, xp.mean_by(weight * seen, at, count) * rows


def _growth(P: Array, catch: Array, s: Coordinates, d: Fishery) -> Array:
    """Next year's biomass over this year's. The catch takes at most about half, so that the guide has no cliff."""
    start = capped(P, s, d)
    unfished = xp.maximum(start + surplus(start, s, d), 0.05 * P)
    return unfished / P * (0.5 + 0.1 * xp.softplus(5 - 10 * catch / unfished))


def _feedback(P: Array, catch: Array, s: Coordinates, d: Fishery) -> Array:
    """How that growth changes with log P."""
    return catch / P - s.r * P ** (shape(s, d) - 1)


def _of(x: Array, place: int) -> Array:
    return x[..., place : place + 1]
