"""Length at age and weight at length (ASMFC Special Report 69, chapter III)."""

from illexbayes.core import xp
from illexbayes.core.xp import Array

__all__ = ["gompertz", "von_bertalanffy", "weight_at_length"]


def von_bertalanffy(age: Array, L_inf: Array, K: Array, t0: Array) -> Array:
    """L = L_inf (1 − e^(−K (age − t0))), in the unit of ``L_inf``.

    ``K`` is per unit of age. ``t0`` is the age at zero length, so the curve is negative before it.
    """
    return -L_inf * xp.expm1(-K * (age - t0))


def gompertz(age: Array, L_inf: Array, K: Array, t0: Array) -> Array:
    """L = L_inf exp(−e^(−K (age − t0))), in the unit of ``L_inf``.

    ``K`` is per unit of age. Here ``t0`` is the age of fastest growth, at which length is L_inf / e;
    the curve is never zero.
    """
    return L_inf * xp.exp(-xp.exp(-K * (age - t0)))


def weight_at_length(length: Array, a: Array, b: Array) -> Array:
    """W = a L^b. ``a`` is the weight at unit length, so its value depends on both units."""
    return a * length**b
