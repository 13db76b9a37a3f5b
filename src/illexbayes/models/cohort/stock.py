"""The cohort core, driven by the model's parameters. The last two axes are season and step."""

import numpy as np

from illexbayes.core import cohort, xp
from illexbayes.core.growth import von_bertalanffy
from illexbayes.core.xp import Array
from illexbayes.modelling import Values
from illexbayes.models.cohort.data import Cohorts

RATES = {"feeding": "feeding_rate", "efficiency": "efficiency"}


def growth(p: Values, d: Cohorts, warmth: Array) -> list[Array]:
    """L_inf, K and t0 as (season, sex). They are linear in temperature, short of leaving their domains."""
    L_inf, K, t0 = (x[..., None, :] for x in (p.L_inf, p.K, p.t0))
    if warmth is None:
        return [L_inf, K, t0]

    def shifted(value: Array, slope: Array) -> Array:
        ratio = 1 + (slope * warmth)[..., None] / value
        return value * (ratio + xp.sqrt(ratio * ratio + 0.01)) / (1 + np.sqrt(1.01))

    start = d.edges[0]
    return [shifted(L_inf, p.L_inf_slope), shifted(K, p.K_slope), start - shifted(start - t0, -p.t0_slope)]


def mean_length(p: Values, d: Cohorts, weeks: np.ndarray, warmth: Array) -> Array:
    """In the lengths' unit, averaged over the sexes."""
    curves = von_bertalanffy(weeks, *(x[..., None] for x in growth(p, d, warmth)))
    return curves.sum(axis=-2) / len(d.coords.get("sex", [0]))


def lengths_at(p: Values, d: Cohorts, year: np.ndarray, week: Array) -> Array:
    """As (observation, sex)."""
    places = year if d.warmth is not None else 0 * year
    return von_bertalanffy(week[..., None], *(x[..., places, :] for x in growth(p, d, d.warmth)))


def edges(d: Cohorts) -> np.ndarray:
    return np.array(d.edges, float)


def before_cannibalism(p: Values, d: Cohorts, M: Array, warmth: Array) -> cohort.Schedule:
    length = mean_length(p, d, edges(d), warmth) * d.to_mm
    return cohort.schedule(length, edges(d), M, p.H_max[..., None], d.biology)


def schedule(p: Values, d: Cohorts, warmth: Array) -> cohort.Schedule:
    plan = before_cannibalism(p, d, p.M[..., None], warmth)
    rate = getattr(p, RATES[d.cannibalism])[..., None] if d.cannibalism in RATES else None
    return cohort.with_cannibalism(plan, d.cannibalism, rate, edges(d), d.biology)


def arrivals(p: Values, d: Cohorts) -> Array:
    return cohort.arrivals(edges(d), p.arrival_week, p.arrival_spread)[..., None, :] if d.is_protracted else None


def seasons(p: Values, d: Cohorts, N0: Array) -> cohort.Season:
    """The seasons as they were fished."""
    plan = schedule(p, d, d.warmth)
    removed = None if d.removed is None else d.removed / d.per_gram / plan.mean_weight
    return cohort.Season(plan, p.q[..., None] * d.effort * plan.retention, N0, arrivals(p, d), removed)


def at_cells(grid: Array, cells: np.ndarray, d: Cohorts, *, by_season: bool = True) -> Array:
    steps = len(d.edges) - 1
    return grid[..., cells // steps * by_season, cells % steps]


def expected_catch(season: cohort.Season, d: Cohorts) -> Array:
    return at_cells(season.landed, d.catch_cell, d) * (d.catch_share * d.per_gram)


def expected_survey(p: Values, season: cohort.Season, d: Cohorts) -> Array:
    numbers, Z = (at_cells(x, d.survey_cell, d) for x in (season.numbers, season.Z))
    length = lengths_at(p, d, d.survey_year, d.survey_week).sum(axis=-1) / len(d.coords.get("sex", [0]))
    return p.survey_q * numbers * xp.exp(-Z * d.survey_lag) * d.biology.weight(length * d.to_mm) * d.per_gram
