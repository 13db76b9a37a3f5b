"""A stock that lives one season, with its catch C taken through it.

R is the biomass at the season's start, and M the whole season's natural mortality, net of growth.
"""

from illexbayes.core import xp
from illexbayes.core.xp import Array


def needed(catch: Array, M: Array) -> Array:
    """The R that the catch would exhaust: C e^(M/2)."""
    return catch * xp.exp(M / 2)


def escapement(R: Array, catch: Array, M: Array) -> Array:
    """Spawners as a share of those with no fishing."""
    return 1 - needed(catch, M) / R


def spawners(R: Array, catch: Array, M: Array) -> Array:
    """S = R e^−M − C e^−M/2."""
    return biomass_at(1.0, R, catch, M)


def biomass_at(timing: Array, R: Array, catch: Array, M: Array) -> Array:
    """B(t) = e^−Mt (R − t C e^(Mt/2)), for t from 0, the season's start, to 1."""
    return xp.exp(-M * timing) * (R - timing * catch * xp.exp(M * timing / 2))
