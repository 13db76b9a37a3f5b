"""The production core, driven by the model's parameters."""

from illexbayes.core import production, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Values
from illexbayes.models.production.data import Fishery

FLOOR = 1e-3  # of K, as in JABBA: it keeps the log of a stock defined where the catch would exhaust it
AS_JABBA = 1.5  # of K: up to this size at least, the fitted equation is JABBA's whatever r is


def shape(p: Values, d: Fishery) -> Array:
    return production.SHAPES.get(d.curve) or p.m


def surplus(P: Array, p: Values, d: Fishery) -> Array:
    return getattr(production, d.curve)(P, p.r, *([p.m] if d.curve == "pella_tomlinson" else []))


def removals(p: Values, d: Fishery) -> Array:
    """The true catch of each year."""
    return d.catch * xp.exp(d.catch_sd * p.catch_deviation) if d.has_catch_error else d.catch


def capped(P: Array, p: Values, d: Fishery, at_least: float = AS_JABBA) -> Array:
    """B/K, but no more than the size at which next year's stock peaks: past that, the curve overshoots."""
    return xp.minimum(P, xp.maximum(production.fullest(p.r, shape(p, d)), at_least))


def grown(B: Array, p: Values, d: Fishery, at_least: float = AS_JABBA) -> Array:
    """Next year's biomass with no catch and no process error."""
    P = capped(B / p.K, p, d, at_least)
    return p.K * (P + surplus(P, p, d))


def after(B: Array, catch: Array, p: Values, d: Fishery) -> Array:
    """Next year's expected biomass."""
    return xp.maximum(grown(B, p, d) - catch, FLOOR * p.K)


def index_sd(p: Values, d: Fishery) -> Array:
    return xp.sqrt((p.obs_sd * p.obs_sd)[..., d.series] + d.variance)
