"""Recruits R from a spawning stock S (ASMFC Special Report 69, chapter VIII).

Every curve has the same four members. ``per_recruit`` is the spawning biomass that one recruit yields over
its life, in units of S per unit of R; its replacement line is R = S / per_recruit.

- ``recruits(stock)``: the curve.
- ``slope``: recruits per unit of stock at the origin. The stock collapses if per_recruit ≤ 1 / slope.
- ``equilibrium_stock(per_recruit)``: where the replacement line crosses the curve; zero after collapse.
- ``steepness(per_recruit)``: given the unfished value, the share of unfished recruitment that a fifth of
  the unfished stock produces. It is below 0.2 for a stock that cannot replace itself even unfished.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array

__all__ = ["BevertonHolt", "Ricker", "Shepherd"]


@dataclass(frozen=True)
class BevertonHolt:
    """R = S / (alpha S + beta), which rises towards 1 / alpha."""

    alpha: Array
    beta: Array

    def recruits(self, stock: Array) -> Array:
        return stock / (self.alpha * stock + self.beta)

    @property
    def slope(self) -> Array:
        return 1 / self.beta

    def equilibrium_stock(self, per_recruit: Array) -> Array:
        return xp.maximum(per_recruit - self.beta, 0.0) / self.alpha

    def steepness(self, per_recruit: Array) -> Array:
        return per_recruit / (per_recruit + 4 * self.beta)


@dataclass(frozen=True)
class Ricker:
    """R = alpha S e^(−beta S), which peaks at a stock of 1 / beta."""

    alpha: Array
    beta: Array

    def recruits(self, stock: Array) -> Array:
        return self.alpha * stock * xp.exp(-self.beta * stock)

    @property
    def slope(self) -> Array:
        return self.alpha

    def equilibrium_stock(self, per_recruit: Array) -> Array:
        return xp.log(xp.maximum(self.alpha * per_recruit, 1.0)) / self.beta

    def steepness(self, per_recruit: Array) -> Array:
        return 0.2 * (self.alpha * per_recruit) ** 0.8


@dataclass(frozen=True)
class Shepherd:
    """R = alpha S / (1 + (beta S)^shape): Beverton and Holt's form at a shape of 1, and domed above it.

    The manual calls the shape β and writes S / K for beta S. Here alpha and beta have Ricker's units.
    """

    alpha: Array
    beta: Array
    shape: Array

    def recruits(self, stock: Array) -> Array:
        return self.alpha * stock / (1 + (self.beta * stock) ** self.shape)

    @property
    def slope(self) -> Array:
        return self.alpha

    def equilibrium_stock(self, per_recruit: Array) -> Array:
        return xp.maximum(self.alpha * per_recruit - 1, 0.0) ** (1 / self.shape) / self.beta

    def steepness(self, per_recruit: Array) -> Array:
        ratio = self.alpha * per_recruit
        return 0.2 * ratio / (1 + 0.2**self.shape * (ratio - 1))


Curve: TypeAlias = BevertonHolt | Ricker | Shepherd

CURVES: dict[str, type[Curve]] = {"beverton_holt": BevertonHolt, "ricker": Ricker, "shepherd": Shepherd}


def relative_recruits(curve: str, spawners: Array, steepness: Array) -> Array:
    """R / R0 from x = S / S0, for a stock given by its unfished state and its steepness h, the value at x = 0.2.

    Beverton–Holt is 4hx / (1 − h + (5h − 1)x), Ricker x (5h)^(1.25 (1 − x)), and the hockey stick min(1, 5hx).
    """
    x, h = spawners, steepness
    match curve:
        case "beverton_holt":
            return 4 * h * x / (1 - h + (5 * h - 1) * x)
        case "ricker":
            return x * xp.exp(1.25 * xp.log(5 * h) * (1 - x))
        case "hockey_stick":
            return xp.minimum(5 * h * x, 1.0)
    return xp.ones_like(x)


def best_escapement(curve: str, steepness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For an animal that lives one year: the relative escapement E that maximises the equilibrium catch.

    Returns E, and R / R0 at that E. At equilibrium S / S0 = E · R / R0, and the catch is proportional to (1 − E) ·
    R. NumPy only.
    """
    from scipy.special import lambertw

    h = steepness
    if curve == "beverton_holt":
        best = np.sqrt((1 - h) / (4 * h))
        return best, (4 * h - np.sqrt(4 * h * (1 - h))) / (5 * h - 1)
    if curve == "ricker":
        log_slope = 1.25 * np.log(5 * h)
        best = lambertw(np.exp(1 - log_slope)).real
        return best, (1 + np.log(best) / log_slope) / best
    return 1 / (5 * h), np.ones_like(h)
