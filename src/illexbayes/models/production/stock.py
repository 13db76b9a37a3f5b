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


def held(P: Array, p: Values, d: Fishery) -> Array:
    """The B/K that the fit steps from. Like ``production.step`` it does not overshoot, but only far above K."""
    return xp.minimum(P, xp.maximum(production.fullest(p.r, shape(p, d)), AS_JABBA))


def after(B: Array, catch: Array, p: Values, d: Fishery) -> Array:
    """Next year's expected biomass in the fit."""
    P = held(B / p.K, p, d)
    return xp.maximum(p.K * (P + surplus(P, p, d)) - catch, FLOOR * p.K)


def expected_log_biomass(p: Values, d: Fishery, B: Array) -> Array:
    """For each year of a path, given the biomass of the year before."""
    return xp.log(xp.join([p.psi * p.K, after(B[..., :-1], removals(p, d)[..., : xp.size(B) - 1], p, d)]))


def expected_log_end(p: Values, d: Fishery) -> Array:
    return xp.log(after(p.biomass[..., -1:], removals(p, d)[..., -1:], p, d))


def path(p: Values, d: Fishery) -> Array:
    """Biomass at the start of each year, and with timed indices also at the end of the last."""
    if d.is_stochastic:
        return xp.join([p.biomass, p.end_biomass]) if d.is_timed else p.biomass
    B, catch = [p.psi * p.K], removals(p, d)
    for year in range(len(d.coords["year"]) - 1 + d.is_timed):
        B.append(after(B[-1], catch[..., year : year + 1], p, d))
    return xp.join(B)


def when_seen(log_path: Array, d: Fishery) -> Array:
    """A path at the time of each index value. Within a year, biomass changes at a constant rate."""
    start = log_path[..., d.at]
    return start + d.through * (log_path[..., d.at + 1] - start) if d.is_timed else start


def index_sd(p: Values, d: Fishery) -> Array:
    return xp.sqrt((p.obs_sd * p.obs_sd)[..., d.series] + d.known_variance)
