"""Deaths from fishing and from other causes (ASMFC Special Report 69, chapter IV).

Each estimate of M from life history comes with the standard deviation of log M about it, for use as a
lognormal prior. All of them were derived from fishes, and none should be trusted for a squid.
"""

import math

from illexbayes.core import xp
from illexbayes.core.xp import Array

__all__ = ["catch_curve", "exploitation_rate"]

HAMEL_SIGMA = 0.438
"""The log-scale standard deviation that US West Coast assessments give for Hamel's prior."""

HOENIG_SIGMA = math.hypot(HAMEL_SIGMA, math.log(5.4 / 3))
"""0.73: Hamel's standard deviation, widened because Hoenig's rule gives an M that is 1.8 times lower than Hamel's."""

PAULY_SIGMA = 0.6
"""A judgement, not a published figure: growth is taken to predict M less well than longevity does."""

GUNDERSON_SIGMA = 0.6
"""A judgement, not a published figure: the gonad index also varies with the season of sampling."""


def exploitation_rate(F: Array, M: Array) -> Array:
    """Baranov's share caught, U = (F / Z)(1 − e^−Z) with Z = F + M. Both rates are for the whole period."""
    return F * xp.exprel(-(F + M))


def catch_curve(age: Array, Z: Array, first_age: Array, plus_group: Array = False) -> Array:
    """Numbers at age relative to those at ``first_age``: e^(−Z (age − first_age)), Z per unit of age.

    ``plus_group`` marks each age that also holds all older ones, and so is 1 / (1 − e^−Z) times larger.
    """
    staying = 1.0 * plus_group * xp.exp(-Z)  # PyTensor refuses a bare bool
    return xp.exp(-Z * (age - first_age)) / (1 - staying)


def hoenig(max_age: Array) -> Array:
    """M = 3 / max_age, per unit of age: the manual's form of Hoenig's rule, as used in its Table 2.

    With this M, 5% of an unfished cohort reaches ``max_age``. It is lower than the M from ``hamel``.
    """
    return 3 / max_age


def hamel(max_age: Array) -> Array:
    """M = 5.4 / max_age, per unit of age: Hamel's refit of that rule on the log scale, to newer data."""
    return 5.4 / max_age


def pauly(L_inf: Array, K: Array, temperature: Array) -> Array:
    """Pauly's (1980) log₁₀ M = −0.0066 − 0.279 log₁₀ L_inf + 0.6543 log₁₀ K + 0.4634 log₁₀ T.

    ``L_inf`` is in cm, K and M per year, and the mean temperature in °C, above zero. The manual names this
    method without printing it.
    """
    return 10**-0.0066 * L_inf**-0.279 * K**0.6543 * temperature**0.4634


def gunderson(gonad_index: Array) -> Array:
    """Gunderson's (1997) M = 1.79 × ovary weight / somatic weight, per year.

    The manual names his 1980 version of this method without printing it.
    """
    return 1.79 * gonad_index
