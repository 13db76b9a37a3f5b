"""Mohn's squid cohort as a likelihood for catch, lengths, stomachs and a survey, over one season or many."""

from typing import Any

import numpy as np

from illexbayes.core import cohort, xp
from illexbayes.modelling import (
    FRACTION,
    NON_NEGATIVE,
    REAL,
    Data,
    Domain,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Term,
    Values,
    families,
)
from illexbayes.modelling.domains import UP_TO_ONE
from illexbayes.modelling.priors import Beta, Interval, LogNormal, Normal
from illexbayes.models.cohort import advice, charts, stock
from illexbayes.models.cohort.coordinates import coordinates
from illexbayes.models.cohort.data import prepare
from illexbayes.models.cohort.inputs import TABLES, Advice, Options
from illexbayes.models.preparing import around

YEAR, SEX = ("year",), ("sex",)


def _recruits(d: Data) -> Any:
    length = np.mean(d.length) * d.to_mm if len(d.length) else 200.0
    return around(d.caught.sum(axis=1).max() / d.per_gram[0] / d.biology.weight(length), 3, 1e5)


def _recruitment(p: Values, d: Data) -> tuple[Any, Any]:
    return xp.log(p.N0_median) + (p.N0_slope * d.warmth if d.warm_recruits else 0.0), p.N0_sd


def _slope(name: str, unit: str, change: str, sd: Any) -> Parameter:
    """At the most unusual temperature, one standard deviation of the prior is the given change."""
    prior = Scaled(
        f"normal about 0; one sd is {change} in the most unusual season",
        lambda d: Normal(mean=0, sd=sd(d) / np.abs(d.warmth).max()),
    )
    is_used = (lambda d: d.warm_recruits) if name == "log N0" else (lambda d: d.warmth is not None)
    return Parameter(
        f"{name.split()[-1]}_slope",
        f"change in {name} with temperature",
        unit,
        when=is_used,
        default=prior,
        domain=REAL,
    )


def _has(term: str) -> Any:
    return lambda d: len(getattr(d, term))


RECRUITS = Scaled("log-uniform from a third of the catch in numbers to 100,000 times it", _recruits)
ABUNDANCE: dict[str, Any] = {"unit": "individuals", "is_scale": True, "kind": "recruits"}
# fmt: off
PARAMETERS = (
    Parameter("N0", "recruits at start_week", dims=YEAR, when=lambda d: not d.is_shared, default=RECRUITS, **ABUNDANCE),
    Parameter("N0_median", "median recruitment", when=lambda d: d.is_shared, default=RECRUITS, **ABUNDANCE),
    Parameter("N0_sd", "spread of log recruitment between seasons", when=lambda d: d.is_shared,
              default=LogNormal(median=0.6, sigma=0.5)),
    _slope("log N0", "1/°C", "0.5", lambda d: 0.5),
    Parameter("N0", "recruits at start_week", dims=YEAR, when=lambda d: d.is_shared, given=_recruitment, **ABUNDANCE),
    Parameter("M", "natural mortality other than cannibalism", "1/week", domain=NON_NEGATIVE,
              default=LogNormal(median=cohort.MOHN_M, cv=0.5)),
    Parameter("feeding_rate", "meals at the season's start", "1/week", domain=NON_NEGATIVE,
              when=lambda d: d.cannibalism == "feeding", default=LogNormal(median=cohort.MOHN_FEEDING_RATE, cv=0.5)),
    Parameter("efficiency", "conversion of food to growth", domain=UP_TO_ONE,
              when=lambda d: d.cannibalism == "efficiency", default=LogNormal(median=cohort.MOHN_EFFICIENCY, cv=0.4)),
    Parameter("H_max", "share of the largest squid's stomachs that hold squid", domain=FRACTION,
              default=Beta(mean=cohort.MOHN_H_MAX, sd=0.1)),
    Parameter("L_inf", "asymptotic length", "{length}", SEX,
              default=Scaled("lognormal(median=285 mm, cv=0.2)", lambda d: LogNormal(median=285 / d.to_mm, cv=0.2))),
    Parameter("K", "growth coefficient", "1/week", SEX, kind="growth coefficient",
              default=LogNormal(median=0.05, cv=0.5)),
    Parameter("t0", "week of zero length", "week", SEX, kind="week of zero length",
              domain=lambda d: Domain(upper=d.edges[0]),
              default=Scaled("interval from 25 to 4 weeks before start_week",
                             lambda d: Interval(lower=d.edges[0] - 25, upper=d.edges[0] - 4))),
    _slope("L_inf", "{length}/°C", "30 mm", lambda d: 30 / d.to_mm),
    _slope("K", "1/week/°C", "0.015", lambda d: 0.015),
    _slope("t0", "week/°C", "3 weeks", lambda d: 3),
    Parameter("arrival_week", "week by which half the recruits have arrived", "week", domain=REAL,
              when=lambda d: d.is_protracted,
              default=Scaled("normal(mean=start_week + 4, sd=4)", lambda d: Normal(mean=d.edges[0] + 4, sd=4))),
    Parameter("arrival_spread", "standard deviation of the week of arrival", "week", domain=NON_NEGATIVE,
              when=lambda d: d.is_protracted, default=LogNormal(median=4, cv=0.6)),
    Parameter("q", "catchability: fishing mortality from one unit of effort", "1/{effort}", is_scale=True,
              default=Scaled("log-uniform, so that the busiest season's effort makes an F of 0.02 to 10",
                             lambda d: around(1 / d.effort.sum(axis=1).max(), 50, 10))),
    Parameter("survey_q", "share of the biomass that the survey sees", when=_has("survey"), default=1.0),
    Parameter("obs_sd", "spread of log catch", default=LogNormal(median=0.25, sigma=0.7)),
    Parameter("length_cv", "spread of lengths within a sample, over their mean", when=_has("length"),
              default=LogNormal(median=0.1, sigma=0.6)),
    Parameter("sample_cv", "a length sample's own deviation from the curve", when=_has("length"),
              default=LogNormal(median=0.03, sigma=0.7)),
    Parameter("stomach_dispersion", "correlation among the stomachs of a sample", domain=FRACTION,
              when=_has("stomachs"), default=Interval(lower=0.003, upper=0.15)),
)
# fmt: on


def observe(p: Values, d: Data) -> list[Term]:
    def term(name: str, family: families.Family, label: str, unit: str = "", **more: Any) -> Term:
        along = (f"{name}_time", "Season" if d.axis == "year" else "Week")
        return Term(name, family, label, unit, at=getattr(d, f"{name}_at"), along=along, **more)

    season = stock.seasons(p, d, p.N0[..., None])
    catch = families.LogNormal(xp.log(stock.expected_catch(season, d)), p.obs_sd, d.catch_limit)
    terms = [term("catch", catch, "catch", "{catch}", per=("catch_effort", "catch rate", "{catch} per unit of effort"))]
    if hasattr(d, "length_year"):
        spread = families.Gamma(p.length_cv * p.length_cv, (d.spread_animals - 1) / 2)
        terms.append(term("length", _mean_lengths(p, d), "mean length", "{length}", rests_on="the growth priors"))
        terms.append(term("length_spread", spread, "squared CV of length"))
    if hasattr(d, "stomachs_year"):
        H = stock.at_cells(season.plan.H, d.stomachs_cell, d, by_season=d.warmth is not None)
        stomachs = families.BetaBinomial(d.examined, H, p.stomach_dispersion)
        terms.append(term("stomachs", stomachs, "stomachs with squid", per=("examined", "share with squid", "")))
    if hasattr(d, "survey_year"):
        survey = families.LogNormal(xp.log(stock.expected_survey(p, season, d)), d.survey_sd, d.survey_limit)
        terms.append(term("survey", survey, "survey biomass", "{catch}"))
    return terms


def _mean_lengths(p: Values, d: Data) -> families.Normal:
    """Each sample's deviation is integrated out. The sexes of one sample share it, so one informs the next."""
    curve = (stock.lengths_at(p, d, d.length_year, d.length_week) * d.sex_mix).sum(axis=-1)
    shared, own = p.sample_cv * p.sample_cv, p.length_cv * p.length_cv / d.animals
    known = d.has_partner * shared / (shared + own[..., d.partner])
    deviation = known * (d.length / curve - 1)[..., d.partner]
    return families.Normal(curve * (1 + deviation), curve * xp.sqrt(own + shared * (1 - known)))


def derive(p: Values, d: Data) -> dict[str, Any]:
    season = stock.seasons(p, d, p.N0[..., None])
    return {
        "escapement": (season.escapement / season.unfished.escapement)[..., 0],
        "biomass": season.numbers * season.plan.start_weight * d.per_gram,
    }


def margin(p: Values, d: Data) -> Any:
    return None if d.removed is None else p.N0 - stock.seasons(p, d, 1.0).fewest_recruits[..., 0]


def peel(d: Data, last: int) -> Data:
    """Hidden catches must not bound the recruits, nor one hidden sex's length inform the other's forecast."""
    if d.removed is not None:
        d = d.replace(removed=d.removed * (np.indices(d.removed.shape)[int(d.axis == "week")] <= last))
    return d.replace(has_partner=d.has_partner * (d.length_at <= last)) if len(d.length) else d


def ruled_out(d: Data) -> str:
    return "The data rule out the prior on N0: it allows too few recruits to supply the catch."


MODEL = Model(
    name="cohort",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    coordinates=coordinates,
    margin=margin,
    ruled_out=ruled_out,
    quantities=(
        Quantity("escapement", "spawners left by the catches given, as a share of those with no fishing", dims=YEAR),
        Quantity("biomass", "biomass at the start of the week", "{catch}", ("year", "week"), listed=False),
    ),
    derive=derive,
    headline=("escapement", "N0", "N0_median", "M", "feeding_rate", "efficiency"),
    charts=charts.CHARTS,
    advice=Advice,
    vet=advice.vet,
    advise=advice.advise,
    replay=advice.replay,
    peel=peel,
    tracks=("N0", "escapement", "biomass"),
)
