"""Yield and spawning biomass per recruit, and their reference points (ASMFC Special Report 69, chapter VI).

NumPy only. Build a stock with ``analytic``, ``by_length`` or ``at_age``, from parameters that are numbers
or have shape ``(draws, 1)``. The curves take F along the last axis and return ``(draws, len(F))``; the
reference points return ``(draws, 1)``. Rates are per year, and results are in the unit of weight.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import TypeAlias

import numpy as np

from illexbayes.core import xp
from illexbayes.core.growth import von_bertalanffy, weight_at_length
from illexbayes.core.xp import Array

# (1 − x)³ = Σ U_n xⁿ
_N = np.arange(4)
_U = np.array([1.0, -3.0, 3.0, -1.0])

_DRAWS_AT_ONCE = 64  # few enough for the arrays to stay in the processor's cache


def _exploitation_slope(F: Array, M: Array, dying: Array) -> Array:
    """The derivative in F of (F / Z) · dying, where ``dying`` is 1 − e^−Z, or 1 for a plus group."""
    Z = F + M
    return (M * dying / Z + F * (1 - dying)) / Z


@dataclass(frozen=True)
class Analytic:
    """Beverton and Holt's stock. Its methods take one F per draw."""

    M: Array
    W_inf: Array
    K: Array
    t0: Array
    entry_age: Array
    mature_age: Array
    max_age: Array

    def _terms(self, age: Array) -> Array:
        """The four terms whose sum is the unfished biomass per recruit at an age."""
        return self.W_inf * _U * np.exp(-self.M * age - _N * self.K * (age - self.t0))

    def _biomass(self, start: Array, end: Array, F: Array) -> Array:
        """Biomass integrated from age ``start`` to age ``end``, for a cohort that is fished at F from age ``start``."""
        span = end - start
        return xp.total(self._terms(start) * span * xp.exprel(-(F + self.M + _N * self.K) * span))

    def harvest(self, F: Array) -> Array:
        return F * self._biomass(self.entry_age, self.max_age, F)

    def harvest_slope(self, F: Array) -> Array:
        span = self.max_age - self.entry_age
        fishing, other = F * span, (self.M + _N * self.K) * span
        slope = _exploitation_slope(fishing, np.where(span > 0, other, 1), -np.expm1(-fishing - other))
        return xp.total(self._terms(self.entry_age) * span * slope)

    def spawners(self, F: Array) -> Array:
        both = np.maximum(self.mature_age, self.entry_age)
        escaped = np.exp(-F * (both - self.entry_age))
        return self._biomass(self.mature_age, both, 0.0) + escaped * self._biomass(both, self.max_age, F)


@dataclass(frozen=True)
class Stepped:
    """A cohort followed in steps, which lie along the last axis. Its methods take one F per draw."""

    M: Array
    step: float
    plus_group: bool
    exposure: Array
    """Selectivity × step: the fishing mortality within each step at F = 1."""
    past_exposure: Array
    catchable: Array
    """Unfished survival to the start of each step × the weight of an animal caught in it."""
    mature: Array
    """Unfished survival × mature weight at the start of each step × step."""

    def _dying(self, fishing: Array) -> Array:
        dying = -np.expm1(-fishing - self.M * self.step)
        if self.plus_group:
            dying[..., -1] = 1
        return dying

    def harvest(self, F: Array) -> Array:
        fishing = F * self.exposure
        caught = fishing / (fishing + self.M * self.step) * self._dying(fishing)
        return xp.total(self.catchable * np.exp(-F * self.past_exposure) * caught)

    def harvest_slope(self, F: Array) -> Array:
        fishing, other = F * self.exposure, self.M * self.step
        dying = self._dying(fishing)
        gained = self.exposure * _exploitation_slope(fishing, other, dying)
        lost = self.past_exposure * fishing / (fishing + other) * dying
        return xp.total(self.catchable * np.exp(-F * self.past_exposure) * (gained - lost))

    def spawners(self, F: Array) -> Array:
        biomass = self.mature * np.exp(-F * self.past_exposure)
        if not self.plus_group:
            return xp.total(biomass)
        dying = -np.expm1(-F * self.exposure[..., -1:] - self.M * self.step)
        return xp.total(biomass[..., :-1]) + biomass[..., -1:] / dying


Stock: TypeAlias = Analytic | Stepped


def analytic(
    *,
    M: Array,
    W_inf: Array,
    K: Array,
    t0: Array = 0.0,
    entry_age: Array,
    mature_age: Array = 0.0,
    max_age: Array = np.inf,
) -> Analytic:
    """Beverton and Holt's model: recruits at age 0, cubic growth, and knife-edge entry and maturity.

    Y/R = F W_inf e^(−M t_c) Σ U_n e^(−nK (t_c − t0)) (1 − e^(−(Z + nK)(max_age − t_c))) / (Z + nK),
    with t_c the age at entry and U = 1, −3, 3, −1 for n = 0 to 3.
    """
    # An animal has no weight before t0, and after 50 / M years practically no animal is alive.
    youngest = np.maximum(t0, 0.0)
    oldest = np.maximum(np.minimum(max_age, youngest + 50 / M), youngest)
    entry_age, mature_age = (np.clip(age, youngest, oldest) for age in (entry_age, mature_age))
    return Analytic(*np.atleast_1d(M, W_inf, K, t0, entry_age, mature_age, oldest))


def relative_yield(E: Array, c: Array, M_over_K: Array) -> Array:
    """Beverton and Holt's Y′ = E (1 − c)^(M/K) Σ U_n (1 − c)ⁿ / (1 + n (1 − E) K/M).

    E is F / Z, and c is the length at entry over L_inf. Y′ is the yield, in units of W_inf, of an animal
    alive at age t0, with no maximum age.
    """
    terms = (U * (1 - c) ** n / (1 + n * (1 - E) / M_over_K) for n, U in enumerate(_U))
    return E * (1 - c) ** M_over_K * sum(terms)


def _stepped(
    M: Array, selectivity: Array, weight: Array, mature_weight: Array, step: float, plus_group: bool
) -> Stepped:
    steps = np.broadcast(selectivity, weight, mature_weight).shape[-1]
    exposure = selectivity * np.full(steps, step)
    alive = np.exp(-M * step * np.arange(steps))
    return Stepped(
        M=np.atleast_1d(M),
        step=step,
        plus_group=plus_group,
        exposure=exposure,
        past_exposure=xp.before(exposure),
        catchable=alive * weight,
        mature=alive * mature_weight * step,
    )


def at_age(*, M: Array, weight: Array, selectivity: Array, maturity: Array, plus_group: bool = False) -> Stepped:
    """A table of consecutive yearly ages, with recruits counted at the first.

    Catch is Baranov's, and spawning is at the start of the year. A plus group keeps the last age's values
    for ever.
    """
    return _stepped(M, selectivity, weight, weight * maturity, 1.0, plus_group)


def by_length(
    *,
    M: Array,
    L_inf: Array,
    K: Array,
    t0: Array = 0.0,
    a: Array,
    b: Array,
    selection: Callable[[Array], Array],
    maturity: Callable[[Array], Array],
    max_age: float = 30.0,
    step: float = 0.1,
) -> Stepped:
    """The manual's discrete model, with recruits at age 0.

    ``selection`` is a function of length, such as one from ``core.selectivity``, and ``maturity`` a function
    of age. As in the manual, a step's catch takes the selection and weight at its end. Spawning biomass is
    summed over steps and multiplied by the step, so that it compares with that of a yearly table.
    """
    age = np.linspace(0, max_age, max(round(max_age / step), 1) + 1)
    length = np.maximum(von_bertalanffy(age, L_inf, K, t0), 0)
    weight = weight_at_length(length, a, b)
    mature_weight = weight * maturity(age)
    return _stepped(M, selection(length[..., 1:]), weight[..., 1:], mature_weight[..., :-1], age[1], False)


def _each_F(curve: Callable[[Array], Array], F: Array) -> Array:
    # One F at a time: draws × steps × F would not fit in memory.
    F = np.atleast_1d(np.asarray(F, dtype=float))
    return np.concatenate([curve(F[..., [column]]) for column in range(F.shape[-1])], axis=-1)


def yield_per_recruit(stock: Stock, F: Array) -> Array:
    return _each_F(stock.harvest, F)


def spawning_per_recruit(stock: Stock, F: Array) -> Array:
    return _each_F(stock.spawners, F)


def spawning_ratio(stock: Stock, F: Array) -> Array:
    """SPR: spawning biomass per recruit over its unfished value."""
    return spawning_per_recruit(stock, F) / stock.spawners(0.0)


def highest_F(M: Array) -> Array:
    """The largest F at which a reference point is looked for: 10 per year, or 10 M if that is more.

    A bound is needed because logistic selection catches a few of even the smallest animals. The yield therefore
    always falls at a high enough F, but that F may be far beyond any real fishery.
    """
    return 10 * np.maximum(M, 1.0)


def F_max(stock: Stock) -> Array:
    """The F at the first peak of yield per recruit. NaN where yield is still rising at ``highest_F``."""
    return _F_at_share(stock, type(stock).harvest_slope, 0.0)


def F_01(stock: Stock) -> Array:
    """The F at which the slope of yield per recruit has fallen to a tenth of that at the origin, or NaN."""
    return _F_at_share(stock, type(stock).harvest_slope, 0.1)


def F_spr(stock: Stock, ratio: Array) -> Array:
    """The F that leaves this share of the unfished spawning biomass per recruit.

    ``ratio`` is a number, or one for each draw. NaN where it is above 1, or no F up to ``highest_F`` gets
    down to it.
    """
    return _F_at_share(stock, type(stock).spawners, ratio)


def _F_at_share(stock: Stock, curve: Callable[..., Array], share: Array) -> Array:
    """For each draw, the first F at which ``curve(stock, F)`` falls to a share of its value at F = 0."""
    from scipy.optimize.elementwise import find_root

    arrays = {field.name: value for field in fields(stock) if np.ndim(value := getattr(stock, field.name))}
    lead = np.broadcast_shapes(np.shape(share)[:-1], *(array.shape[:-1] for array in arrays.values()))

    def flat(array: Array) -> Array:
        return np.broadcast_to(array, (*lead, array.shape[-1])).reshape(-1, array.shape[-1])

    arrays = {name: flat(array) for name, array in arrays.items()}

    def evaluate(F: Array, draws: Array) -> Array:
        values = np.empty(draws.size)
        for start in range(0, draws.size, _DRAWS_AT_ONCE):
            part = slice(start, start + _DRAWS_AT_ONCE)
            some = replace(stock, **{name: array[draws[part]] for name, array in arrays.items()})
            values[part] = curve(some, F[part, None])[:, 0]
        return values

    M = arrays["M"][:, 0]
    lower, upper, limit = np.zeros(M.size), M.astype(float), highest_F(M)
    unfished = evaluate(lower, np.arange(M.size))
    target = unfished * flat(np.atleast_1d(share))[:, 0]

    def excess(F: Array, draws: Array) -> Array:
        return evaluate(F, draws) - target[draws]

    # Start at F = M, and double F until the curve is below the target. Each draw leaves the search as soon as its
    # first crossing lies between ``lower`` and ``upper``.
    bracketed = np.zeros(M.size, dtype=bool)
    searching = np.flatnonzero((unfished > 0) & (unfished >= target) & (M > 0))
    while searching.size:
        bracketed[searching] = excess(upper[searching], searching) < 0
        searching = searching[~bracketed[searching] & (upper[searching] < limit[searching])]
        lower[searching] = upper[searching]
        upper[searching] = np.minimum(2 * upper[searching], limit[searching])

    F = np.full(M.size, np.nan)
    if (found := np.flatnonzero(bracketed)).size:
        root = find_root(excess, (lower[found], upper[found]), args=(found,), tolerances={"xrtol": 1e-8})
        F[found] = np.where(root.success, root.x, np.nan)
    return F.reshape(*lead, 1)
