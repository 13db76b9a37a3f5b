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
