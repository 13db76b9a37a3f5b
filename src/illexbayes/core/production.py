"""Surplus production, and yield on effort at equilibrium.

Production is a share of the carrying capacity K per year, as a function of P = B / K. Pella and
Tomlinson's curve is parameterised as in JABBA, so that a prior on r means the same here as there.
The equilibrium curves are from ASMFC Special Report 69, chapter VII.
"""

import math
from typing import NamedTuple

from illexbayes.core import xp
from illexbayes.core.xp import Array

__all__ = ["fox", "pella_tomlinson", "reference_points", "schaefer"]

SHAPES = {"schaefer": 2.0, "fox": 1.0}
"""The shape m at which Pella and Tomlinson's curve becomes each of the others."""


class ReferencePoints(NamedTuple):
    """``Bmsy`` is in the unit of K, ``Fmsy`` is a harvest rate, and ``MSY`` is their product."""

    Bmsy: Array
    Fmsy: Array
    MSY: Array


class Optimum(NamedTuple):
    """The largest equilibrium yield and the effort that takes it, in the units of catch and effort."""

    MSY: Array
    effort_msy: Array


def schaefer(P: Array, r: Array) -> Array:
    """r P (1 − P)."""
    return r * P * (1 - P)


def fox(P: Array, r: Array) -> Array:
    """−r P ln P, for P above zero."""
    return -r * P * xp.log(P)


def pella_tomlinson(P: Array, r: Array, m: Array) -> Array:
    """r / (m − 1) · P (1 − P^(m − 1)), for P above zero; written so as to pass smoothly through m = 1."""
    return fox(P, r) * xp.exprel((m - 1) * xp.log(P))


def reference_points(r: Array, K: Array, m: Array) -> ReferencePoints:
    """Bmsy = K m^(−1 / (m − 1)) and Fmsy = r / m. That is K/2 and r/2 for Schaefer, and K/e and r for Fox."""
    Bmsy = K * xp.exp(-1 / xp.exprel(xp.log(m)))
    Fmsy = r / m
    return ReferencePoints(Bmsy, Fmsy, Bmsy * Fmsy)


def fullest(r: Array, m: Array) -> Array:
    """The P that gives the largest stock next year, P + g(P), where g is the production.

    It solves P^(m − 1) = (1 + (m − 1) / r) / m, which is P = (1 + r) / 2r for Schaefer. If m ≤ 1 − r there is no
    peak, and the result is a P far larger than any real stock.
    """
    bend = xp.log1p(xp.maximum((m - 1) / r, 1e-12 - 1))
    return xp.exp(xp.minimum(1 / (r * xp.exprel(bend)) - 1 / xp.exprel(xp.log(m)), 20.0))


def schaefer_yield(effort: Array, a: Array, b: Array) -> Array:
    """Y = f (a − b f), which is negative past an effort of a / b. ``a`` is the unfished catch rate."""
    return effort * (a - b * effort)


def schaefer_optimum(a: Array, b: Array) -> Optimum:
    """MSY = a² / 4b, at an effort of a / 2b."""
    return Optimum(a**2 / (4 * b), a / (2 * b))


def fox_yield(effort: Array, a: Array, b: Array) -> Array:
    """Y = a f e^(−b f). The manual writes f e^(c − d f), so that a = e^c and b = d."""
    return a * effort * xp.exp(-b * effort)


def fox_optimum(a: Array, b: Array) -> Optimum:
    """MSY = a / (b e), at an effort of 1 / b."""
    return Optimum(a / (b * math.e), 1 / b)
