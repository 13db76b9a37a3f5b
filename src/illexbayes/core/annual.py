"""A stock that lives one season.

R is the biomass at the season's start, and M the whole season's natural mortality, net of growth. The catch C is
taken evenly through the season, or in one pulse at ``catch_time``, from 0 to 1.
"""

from illexbayes.core import xp
from illexbayes.core.xp import Array


def needed(catch: Array, M: Array, catch_time: float | None = None) -> Array:
    """The smallest R that could supply the catch: C e^(M/2), or C e^(M catch_time)."""
    return catch * xp.exp(M * (0.5 if catch_time is None else catch_time))


def escapement(R: Array, catch: Array, M: Array, catch_time: float | None = None) -> Array:
    """Spawners as a share of those with no fishing."""
    return 1 - needed(catch, M, catch_time) / R


def spawners(R: Array, catch: Array, M: Array, catch_time: float | None = None) -> Array:
    """S = R e^−M − C e^−M/2, for an even catch."""
    return xp.exp(-M) * (R - needed(catch, M, catch_time))


def biomass_at(timing: Array, R: Array, catch: Array, M: Array, catch_time: float | None = None) -> Array:
    """B(t) = e^−Mt (R − t C e^(Mt/2)) for an even catch, with t from 0, the season's start, to 1."""
    if catch_time is None:
        return xp.exp(-M * timing) * (R - timing * catch * xp.exp(M * timing / 2))
    return xp.exp(-M * timing) * (R - 1.0 * (timing > catch_time) * needed(catch, M, catch_time))
