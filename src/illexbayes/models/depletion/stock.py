"""The depletion core, driven by the model's parameters and catches."""

import numpy as np

from illexbayes.core import depletion, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Values
from illexbayes.models.depletion.data import ClosedSeason


def removals(d: ClosedSeason) -> Array:
    """All fleets' catch in each step, in the unit of N. It follows ``d.catch``, which calibration replaces."""
    padded = xp.join([d.catch, np.zeros(1)])
    places = np.full((d.fleet.max() + 1, d.steps), len(d.at))
    places[d.fleet, d.at] = np.arange(len(d.at))
    return (padded[places].sum(axis=0) + d.unexplained) / d.size * d.counts


def accounts(p: Values, d: ClosedSeason) -> tuple[Array, Array]:
    """The recruits supplied and those used, by each step."""
    pulse = p.pulse if len(d.pulse_steps) else None
    return depletion.supplied(p.N0, pulse, d.pulse_steps, p.M, d.steps), depletion.required(removals(d), p.M, d.steps)


def log_catch(p: Values, d: ClosedSeason, q: Array) -> Array:
    N = depletion.numbers(*accounts(p, d), p.M, d.steps)
    # The middle of a part step comes sooner, when fewer have died.
    return depletion.log_catch(N[..., d.at], d.effort, q, p.M * d.passed[d.at], p.beta) + xp.log(d.size[..., d.at])
