"""The production core, driven by the model's parameters."""

from illexbayes.core import production, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Values
from illexbayes.models.production.data import Fishery

FLOOR = 1e-3  # of K, as in JABBA: it keeps the log of a stock defined where the catch would exhaust it


def shape(p: Values, d: Fishery) -> Array:
    return production.SHAPES.get(d.curve) or p.m


def surplus(P: Array, p: Values, d: Fishery) -> Array:
    return getattr(production, d.curve)(P, p.r, *([p.m] if d.curve == "pella_tomlinson" else []))


def after(B: Array, catch: Array, p: Values, d: Fishery) -> Array:
    """Next year's expected biomass, which may be negative."""
    return B + p.K * surplus(B / p.K, p, d) - catch


def expected_log_biomass(p: Values, d: Fishery, B: Array) -> Array:
    """For each year, given the biomass of the year before."""
    return xp.log(xp.join([p.psi * p.K, xp.maximum(after(B[..., :-1], d.catch[..., :-1], p, d), FLOOR * p.K)]))


def index_sd(p: Values, d: Fishery) -> Array:
    return xp.sqrt((p.obs_sd * p.obs_sd)[..., d.series] + d.known_variance)


def biomass(p: Values, d: Fishery) -> Array:
    if d.is_stochastic:
        return p.biomass
    path = [p.psi * p.K]
    for year in range(len(d.coords["year"]) - 1):
        path.append(xp.maximum(after(path[-1], d.catch[year], p, d), FLOOR * p.K))
    return xp.join(path)
