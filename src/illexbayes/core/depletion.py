"""In-season depletion (Rosenberg and others 1990; Roa-Ureta 2012).

    N[t+1] = N[t] e^−M − C[t] e^−M/2 + pulse[t+1]

N is linear in the recruits and the catches, so no loop is needed. Each pulse and each catch is back-calculated: it
is replaced by the number at the season's start that natural mortality would reduce to it. N then follows from the
difference of two running totals. M is per step, and the last axis is the steps.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array

__all__ = ["abundance", "log_catch"]


def supplied(N0: Array, pulse: Array, pulse_steps: np.ndarray, M: Array, steps: int) -> Array:
    """The recruits that have joined by the start of each step, back-calculated to the season's start."""
    if not len(pulse_steps):
        return N0 + np.zeros(steps)
    waves = xp.cumsum(xp.join([N0, pulse * xp.exp(M * pulse_steps)]))
    return waves[..., np.searchsorted(pulse_steps, np.arange(steps), side="right")]


def required(catch: Array, M: Array, steps: int) -> Array:
    """The total catch up to the end of each step, back-calculated to the season's start."""
    return xp.cumsum(catch * xp.exp(M * (xp.arange(steps) + 0.5)))


def numbers(supply: Array, used: Array, M: Array, steps: int) -> Array:
    """N at the start of each step."""
    return (supply - xp.join([xp.zeros_like(used[..., :1]), used[..., :-1]])) * xp.exp(-M * xp.arange(steps))


def abundance(N0: Array, catch: Array, M: Array, arrivals: Array = 0.0) -> Array:
    """N at the start of each step, in the unit of the catch. ``arrivals`` join at the start of their steps."""
    steps = xp.size(catch)
    supply = N0 + xp.cumsum(arrivals * xp.exp(M * xp.arange(steps)))
    return numbers(supply, required(catch, M, steps), M, steps)


def log_catch(N: Array, effort: Array, q: Array, M: Array, beta: Array) -> Array:
    """log(q E (N e^−M/2)^beta), the expected catch of a step."""
    return xp.log(q * effort) + beta * (xp.log(N) - M / 2)


@dataclass(frozen=True)
class OpenSeason:
    """A stock that animals join at any step and may leave, with ``leaving`` as an instantaneous rate per step.

        N[t+1] = (N[t] e^−M/2 − C[t]) e^−M/2 e^−leaving[t] + arrivals[t+1]

    The arrivals are ``N0`` × ``shares``, and include the starting stock. Totals are back-calculated to the start.
    """

    N0: Array
    shares: Array
    catch: Array
    M: Array
    leaving: Array

    @cached_property
    def carry(self) -> Array:
        """The factor that back-calculates a number at the start of each step to the start of the season."""
        return xp.exp(xp.before(self.M + self.leaving))

    @cached_property
    def supply_each(self) -> Array:
        """The back-calculated total of the arrivals up to each step, per animal of N0."""
        return xp.cumsum(self.shares * self.carry)

    @cached_property
    def used(self) -> Array:
        """The back-calculated total of the catches up to the end of each step."""
        return xp.cumsum(self.catch * (self.carry * xp.exp(self.M / 2)))

    @property
    def used_before(self) -> Array:
        return xp.join([xp.zeros_like(self.used[..., :1]), self.used[..., :-1]])

    @property
    def room(self) -> Array:
        return self.N0 * self.supply_each - self.used

    @property
    def numbers(self) -> Array:
        """N at the start of each step."""
        return (self.N0 * self.supply_each - self.used_before) / self.carry

    @property
    def floor(self) -> Array:
        """The smallest N0 that could supply the catches."""
        return xp.largest(self.used / (self.supply_each + 1e-300))

    def spawning(self, inside: Array, last: Array) -> Array:
        """The factor that converts ``room`` to spawners in each step.

        Spawners are the animals that emigrate in a step ``inside`` the season, and those that survive its ``last``
        step.
        """
        staying = xp.exp(-self.leaving)
        return xp.exp(-self.M) / self.carry * (inside * (1 - staying) + last * staying)
