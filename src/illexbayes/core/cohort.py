"""One squid cohort through its season (Mohn, Yield-per-recruit analysis of short-finned squid).

Lengths are in mm, weights in g and rates per week. The last axis is the steps of the season. Mohn's
constants are per two-week period, so his 0.06, 0.2 and 4.75 appear here halved.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from illexbayes.core import xp
from illexbayes.core.growth import weight_at_length
from illexbayes.core.selectivity import logistic
from illexbayes.core.xp import Array

__all__ = [
    "MOHN_EFFORT",
    "MOHN_WEEKS",
    "Biology",
    "Schedule",
    "Season",
    "arrivals",
    "mohn_growth",
    "schedule",
    "with_cannibalism",
]

MOHN_M, MOHN_FEEDING_RATE, MOHN_EFFICIENCY, MOHN_H_MAX = 0.03, 2.375, 0.25, 0.4
MOHN_WEEKS = np.arange(14.0, 55.0, 2.0)
MOHN_EFFORT = np.array([0, 0, 0, 0, 20, 20, 21, 54, 93, 100, 78, 72, 69, 56, 55, 52, 21, 10, 10, 0]) / 100
"""Table 3, for the periods that start at ``MOHN_WEEKS``."""


@dataclass(frozen=True)
class Biology:
    """The constants of the model, with Mohn's values for *Illex*."""

    weight_a: float = 8.43e-6
    weight_b: float = 3.163
    L50: float = 122.0
    SR: float = 30.0
    cannibal_lengths: tuple[float, float] = (125.0, 325.0)
    H_min: float = 1e-4
    prey_ratio: float = 0.2
    feeding_weeks: tuple[float, float] = (14.0, 52.0)
    feeding_decline: float = 0.5
    emigration_rate: float = 0.1
    emigration_week: float = 48.0
    emigration_sd: float = 2.0

    def weight(self, length: Array) -> Array:
        return weight_at_length(length, self.weight_a, self.weight_b)


def mohn_growth(temperature: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """L_inf, K and t0 of males and females at a bottom temperature in °C (Table 1)."""
    at_5_8 = np.array([[278.0, 347.0], [0.036, 0.025], [-0.1, -2.5]])
    slopes = np.array([[-58.6, -81.5], [0.083, 0.045], [14.5, 14.3]])
    L_inf, K, t0 = at_5_8 + slopes * (temperature - 5.8)
    return L_inf, K, t0


@dataclass(frozen=True)
class Schedule:
    """Growth and losses in each step, apart from fishing. The rates of loss are per step."""

    start_weight: Array
    mean_weight: Array
    gain: Array
    H: Array  # the share of stomachs with squid
    retention: Array
    emigration: Array
    deaths: Array  # natural deaths, cannibalism included once it is added


def schedule(length: Array, weeks: np.ndarray, M: Array, H_max: Array, biology: Biology) -> Schedule:
    """The season without cannibalism. ``length`` is at ``weeks``, the edges of the steps.

    Retention and H = H_max (L − 125) / 200 use the length at the end of each step. The rate of emigration is
    its maximum times Φ((week at the end of the step − 48) / 2).
    """
    weight, end, step = biology.weight(length), length[..., 1:], np.diff(weeks)
    first, full = biology.cannibal_lengths
    H = xp.clip(H_max * ((end - first) / (full - first)), biology.H_min, H_max)
    leaving = xp.normal_cdf((weeks[1:] - biology.emigration_week) / biology.emigration_sd)
    return Schedule(
        start_weight=weight[..., :-1],
        mean_weight=(weight[..., :-1] + weight[..., 1:]) / 2,
        gain=weight[..., 1:] - weight[..., :-1],
        H=H,
        retention=logistic(end, biology.L50, biology.SR),
        emigration=biology.emigration_rate * step * leaving,
        deaths=M * step,
    )


def feeding_exposure(plan: Schedule, weeks: np.ndarray, biology: Biology) -> Array:
    """Mc = P ln(1 + H) for a feeding rate of one. P falls linearly through the season."""
    first, last = biology.feeding_weeks
    appetite = np.maximum(1 - biology.feeding_decline * (weeks[:-1] - first) / (last - first), 0)
    return np.diff(weeks) * appetite * xp.log1p(plan.H)


def growth_demand(gain: Array, mean_weight: Array, H: Array, prey_ratio: float) -> Array:
    """ΔW H / (0.2 W̄): the prey that an animal would eat in a step if none of its food were wasted."""
    return gain * H / (prey_ratio * mean_weight)


def cannibalism(plan: Schedule, kind: str, rate: Array, weeks: np.ndarray, biology: Biology) -> Array:
    """Mc in each step. ``rate`` is the feeding rate, or the efficiency E in ln(1 + ΔW H / (0.2 E W̄)).

    The paper prints a minus sign inside that logarithm, but its appendix and its tables need a plus.
    """
    if kind == "feeding":
        return rate * feeding_exposure(plan, weeks, biology)
    return xp.log1p(growth_demand(plan.gain, plan.mean_weight, plan.H, biology.prey_ratio) / rate)


def with_cannibalism(plan: Schedule, kind: str, rate: Array, weeks: np.ndarray, biology: Biology) -> Schedule:
    if kind == "none":
        return plan
    return replace(plan, deaths=plan.deaths + cannibalism(plan, kind, rate, weeks, biology))


def arrivals(weeks: np.ndarray, centre: Array, spread: Array) -> Array:
    """The share of recruits that joins at the start of each step, from a normal distribution over weeks.

    Recruits that would arrive before the first step join at the first. Those after the last step join at the last.
    """
    z = (weeks[:-2] + 1e-6 - centre) / xp.maximum(spread, 1e-9)
    due, waiting = xp.normal_cdf(z), xp.normal_cdf(-z)
    # Each share is a difference within the nearer tail of the distribution, to avoid rounding error. That precision
    # matters, because a few late arrivals may outnumber the survivors of the many early ones.
    between = xp.where(z[..., :-1] > 0, waiting[..., :-1] - waiting[..., 1:], due[..., 1:] - due[..., :-1])
    return xp.join([due[..., :1], between, waiting[..., -1:]])


@dataclass(frozen=True)
class Season:
    """A cohort under fishing mortality ``F`` per step. ``removed`` are animals caught with no known effort."""

    plan: Schedule
    F: Array
    N0: Array = 1.0
    arrivals: Array = None
    removed: Array = None

    @cached_property
    def Z(self) -> Array:
        return self.plan.deaths + self.plan.emigration + self.F

    @property
    def _present(self) -> Array:
        """The share of N0 that has arrived by each step, with each arrival back-calculated to the season's start."""
        return 1.0 if self.arrivals is None else xp.cumsum(self.arrivals * xp.exp(xp.before(self.Z)))

    @property
    def _claims(self) -> Array:
        return self.removed * xp.exp(xp.before(self.Z) + self.Z / 2)

    @property
    def fewest_recruits(self) -> Array:
        """The smallest N0 that could supply the removals."""
        return xp.largest(xp.cumsum(self._claims) / self._present)

    @cached_property
    def numbers(self) -> Array:
        """N at the start of each step. It is linear in the recruits, so it needs no loop."""
        stock = self.N0 * self._present
        if self.removed is not None:
            stock = stock - xp.before(self._claims)
        return stock * xp.exp(-xp.before(self.Z))

    @cached_property
    def mean_numbers(self) -> Array:
        """The mean number in each step, N (1 − e^−Z) / Z. Multiplied by a rate of loss, it gives the number lost."""
        Z = self.Z + 1e-12
        return self.numbers * (-xp.expm1(-Z) / Z)

    @property
    def catch(self) -> Array:
        """Baranov's N (F / Z)(1 − e^−Z). The paper prints it without the division."""
        return self.F * self.mean_numbers

    @property
    def landed(self) -> Array:
        """The catch in g."""
        return self.catch * self.plan.mean_weight

    @property
    def escapement(self) -> Array:
        """The emigrants, and the survivors of the last step."""
        Z = self.Z[..., -1:]
        survivors = self.numbers[..., -1:] * xp.exp(-Z)
        if self.removed is not None:
            survivors = survivors - self.removed[..., -1:] * xp.exp(-Z / 2)
        return xp.total(self.plan.emigration * self.mean_numbers) + survivors

    @property
    def unfished(self) -> "Season":
        return Season(self.plan, 0 * self.F, self.N0, self.arrivals)
