"""The depletion core, driven by the model's parameters. The last two axes are season and step."""

from dataclasses import replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.depletion import OpenSeason
from illexbayes.core.xp import Array
from illexbayes.modelling import Values, recruitment
from illexbayes.models.open_depletion.data import SeasonGrid

Rows = np.ndarray | slice
EVERY_ROW = slice(None)
_SHARPNESS = 2.0  # with which a step's weight falls away below the threshold
_WAVES = 2.5  # the steps of a season that are expected above it
_MOST_WAVY = 0.4  # but no more than this share of them
_TRICKLE = 0.002  # every step's least weight, which keeps a season with no high score from being ill-conditioned
_ONSET = 0.04  # how gradually emigration or fading sets in, as a share of the season


def through(d: SeasonGrid) -> np.ndarray:
    """Each step's middle, as a share of the seasons' span."""
    steps = d.slot.shape[1]
    return (np.arange(steps) + 0.5) / steps


def pattern(p: Values, d: SeasonGrid) -> Array:
    """By block: how much likelier a wave is, in every season."""
    middles = (d.coords["block"] - 0.5) / len(d.coords["block"])
    return (p.pattern[..., None] * np.cos(np.pi * np.outer(d.coords["pattern_term"], middles))).sum(axis=-2)


def threshold(blocks: int) -> float:
    """The score that makes a wave."""
    from scipy.special import ndtri

    return float(-ndtri(min(_WAVES / blocks, _MOST_WAVY)))


def weights(p: Values, d: SeasonGrid) -> Array:
    """Of each step in its season's later arrivals. Most steps get next to none, so that a few waves stand out.

    A weight grows as the square of a high score. Lognormal weights would make a far stiffer posterior.
    """
    cells = np.arange(xp.size(p.waves)).reshape(len(d.slot), -1)
    score = p.waves[..., cells] + pattern(p, d)[..., None, :]
    excess = xp.softplus(_SHARPNESS * (score - threshold(cells.shape[1])))
    return (excess * excess + _TRICKLE)[..., d.block] * (d.inside - d.first)


def total_weight(weight: Array) -> Array:
    return xp.total(weight) + 1e-30  # A season of one step has no later one.


def shares(p: Values, d: SeasonGrid) -> Array:
    """What joins at each step, over the first stock."""
    if not d.has_arrivals:
        return d.first
    weight = weights(p, d)
    return d.first + weight * (p.later[..., None] / total_weight(weight))


def leaving(p: Values, d: SeasonGrid) -> Array:
    if not d.has_emigration:
        return np.zeros((1, d.slot.shape[1]))
    weight = xp.sigmoid((through(d) - p.onset) / _ONSET)
    return (p.emigration * weight / xp.total(weight))[..., None, :]


def removals(d: SeasonGrid) -> Array:
    """All fleets' catch, in the unit of N. It follows ``d.catch``, which calibration replaces."""
    places = np.full((d.fleet.max() + 1, *d.slot.shape), len(d.at))
    shown = np.flatnonzero(d.at < d.informed)
    places[d.fleet[shown], d.at[shown], d.step[shown]] = shown
    return (xp.join([d.catch, np.zeros(1)])[places].sum(axis=0) + d.unexplained) / d.size


def per_recruit(p: Values, d: SeasonGrid) -> Array:
    """The first stock over all of a season's recruits."""
    return 1 / (1 + p.later) if d.has_arrivals else np.ones(len(d.slot))


def unit_seasons(p: Values, d: SeasonGrid) -> OpenSeason:
    return OpenSeason(1.0, shares(p, d), removals(d), p.M[..., None], leaving(p, d))


def seasons(p: Values, d: SeasonGrid) -> OpenSeason:
    return replace(unit_seasons(p, d), N0=(p.recruits * per_recruit(p, d))[..., None])


def one_season(p: Values, d: SeasonGrid, i: int) -> OpenSeason:
    """As (draw, step), on NumPy. All the seasons of all the draws would take much memory."""
    alone = replace(d, slot=d.slot[[i]], inside=d.inside[[i]], first=d.first[[i]])
    names = ("later", "waves") if d.has_arrivals else ()
    own = Values(**vars(p) | {name: np.split(getattr(p, name), len(d.slot), axis=-1)[i] for name in names})
    N0 = p.recruits[:, [i]] * per_recruit(own, alone)
    return OpenSeason(N0, shares(own, alone)[..., 0, :], removals(d)[i], p.M, leaving(p, d)[..., 0, :])


def numbers(stock: OpenSeason, d: SeasonGrid) -> Array:
    """A retrospective hides later catches, and takes those seasons to be as depleted as the rest at each step."""
    if not d.is_peeled:
        return stock.numbers
    used = (stock.used_before / stock.N0)[..., : d.informed, :].sum(axis=-2, keepdims=True)
    supply = stock.supply_each[..., : d.informed, :].sum(axis=-2, keepdims=True)
    is_hidden = np.arange(len(d.slot))[:, None] >= d.informed
    return stock.numbers * (1 - is_hidden * (used / (supply + 1e-300)))


def log_catch(N: Array, effort: Array, effort_ref: Array, p: Values, d: SeasonGrid) -> Array:
    """log(E^alpha (N e^−M/2)^beta), with E and N measured against reference levels, so that no unit matters."""
    return log_effort(effort, effort_ref, p, d) + p.beta * (xp.log(N) - (xp.log(d.N_ref) + p.M / 2))


def log_effort(effort: Array, effort_ref: Array, p: Values, d: SeasonGrid) -> Array:
    return xp.log(effort_ref * d.N_ref) + p.alpha * xp.log(effort / effort_ref)


def faded(p: Values, d: SeasonGrid) -> Array:
    """By step: the fall in log q late in the season. Unallowed for, it would pass for heavy depletion."""
    if d.has_emigration:
        return np.zeros(d.slot.shape[1])
    return p.fade * xp.softplus((through(d) - p.onset) / _ONSET) * (_ONSET / (1 - p.onset + _ONSET))


def log_q(p: Values, d: SeasonGrid, rows: Rows = EVERY_ROW) -> Array:
    """Of the observations, before its late fall."""
    return xp.log(p.q)[..., d.fleet[rows]] + (p.q_deviation[..., d.at[rows]] if len(d.slot) > 1 else 0.0)


def expected_log_catch(N: Array, p: Values, d: SeasonGrid, rows: Rows = EVERY_ROW) -> Array:
    """Of the observations, from the N at each, in the catch's unit and at a q of one."""
    # Terms are grouped by what they depend on, which spares the sampler work at every observation.
    passed, step = d.passed[rows], d.step[rows]
    of_data = log_effort(d.effort[rows] / passed, d.effort_ref[d.fleet[rows]], p, d)
    of_data = of_data + xp.log(passed * d.size[d.at[rows], step])
    reference = xp.log(d.N_ref) + p.M * (passed / 2)  # The middle of a part step comes sooner, when fewer have died.
    return of_data + p.beta * (xp.log(N) - reference) - faded(p, d)[..., step]


def remembered(residual: Array, sd: Array) -> Array:
    """What a residual passes on to the next step: all of an ordinary one, and no more than 4 sd of an outlier."""
    return residual / xp.sqrt(1 + residual * residual * (1 / (16 * sd * sd)))


def used_share(unit: OpenSeason, d: SeasonGrid) -> Array:
    """By season: the N0 at which no spawner would be left. Relative escapement is 1 − this / N0."""
    spawning = unit.spawning(d.inside, d.last)
    return (spawning * unit.used).sum(axis=-1) / (spawning * unit.supply_each).sum(axis=-1)


def recruitment_of(p: Values, d: SeasonGrid) -> tuple[Array, Array]:
    found = recruitment.of_annual_stock(p, d, p.recruits, parents(p, d, p.recruits))
    return found.mean, found.sd


def parents(p: Values, d: SeasonGrid, R: Array) -> Array:
    """By season, for the first ones or for all: the relative escapement that breeds the next.

    A running season is fished on at its rate so far, and one ahead as the last known one was.
    """
    if d.curve == "none":
        return xp.ones_like(R)
    known = np.minimum(np.arange(xp.size(R)), d.informed - 1)
    used = used_share(unit_seasons(p, d), d) / per_recruit(p, d)
    left = xp.maximum(1 - used[..., known] / R[..., known], 1e-9)
    return xp.exp(xp.log(left) / d.progress[known])


def simulated(p: Values, d: SeasonGrid, noise: np.ndarray) -> np.ndarray:
    if d.curve == "none":
        return recruitment.simulated(p, d, noise, lambda season, R: np.ones_like(R))
    used, left = used_share(unit_seasons(p, d), d) / per_recruit(p, d), []

    def escapement_of(season: int, R: np.ndarray) -> np.ndarray:
        if season < d.informed:
            left.append(np.maximum(1 - used[:, season, None] / R, 0) ** (1 / d.progress[season]))
        return left[-1]

    return recruitment.simulated(p, d, noise, escapement_of)
