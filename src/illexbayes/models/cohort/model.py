"""The cohort model's parameters, likelihood and derived quantities."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from illexbayes.core import cohort, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    FRACTION,
    NON_NEGATIVE,
    REAL,
    Advising,
    Constraint,
    Domain,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Term,
    Values,
    families,
)
from illexbayes.modelling.calendar import mark_daily
from illexbayes.modelling.domains import UP_TO_ONE
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.preparing import around, mark_unsexed
from illexbayes.modelling.priors import Beta, Interval, LogNormal, LogUniform, Normal
from illexbayes.models.cohort import advice, charts, stock
from illexbayes.models.cohort.coordinates import coordinates
from illexbayes.models.cohort.data import Cohorts, prepare
from illexbayes.models.cohort.inputs import TABLES, Advice, Options

YEAR, SEX = ("year",), ("sex",)


def _recruits(d: Cohorts) -> LogUniform:
    length = np.mean(d.length) * d.to_mm if d.has_lengths else 200.0
    return around(d.caught.sum(axis=1).max() / d.per_gram[0] / d.biology.weight(length), 3, 1e5)


def _recruitment(p: Values, d: Cohorts) -> tuple[Array, Array]:
    return xp.log(p.N0_median) + (p.N0_slope * d.warmth if d.warm_recruits else 0.0), p.N0_sd


def _slope(name: str, about: str, unit: str, change: str, sd: Callable[[Cohorts], float]) -> Parameter[Cohorts]:
    """At the most unusual temperature, one standard deviation of the prior is the given change."""

    def is_used(d: Cohorts) -> bool:
        return d.warm_recruits if name == "log N0" else d.warmth is not None

    def prior(d: Cohorts) -> Normal:
        assert d.warmth is not None
        return Normal(mean=0, sd=sd(d) / np.abs(d.warmth).max())

    return Parameter(
        f"{name.split()[-1]}_slope",
        f"change in {about} with temperature",
        unit,
        when=is_used,
        default=Scaled(f"normal about 0; one sd is {change} in the most unusual season", prior),
        domain=REAL,
    )


RECRUITS = Scaled("log-uniform from a third of the catch in numbers to 100,000 times it", _recruits)
# fmt: off
PARAMETERS: tuple[Parameter[Cohorts], ...] = (
    Parameter("N0", "recruits; counted at start_week", "individuals", YEAR, is_scale=True, kind="recruits",
              when=lambda d: not d.is_shared, default=RECRUITS),
    Parameter("N0_median", "median recruitment", "individuals", is_scale=True, kind="recruits",
              when=lambda d: d.is_shared, default=RECRUITS),
    Parameter("N0_sd", "spread of log recruitment between seasons", when=lambda d: d.is_shared,
              default=LogNormal(median=0.6, sigma=0.5)),
    _slope("log N0", "log recruitment", "1/°C", "0.5", lambda d: 0.5),
    Parameter("N0", "recruits; counted at start_week", "individuals", YEAR, is_scale=True, kind="recruits",
              when=lambda d: d.is_shared, given=_recruitment),
    Parameter("M", "natural mortality other than cannibalism", "1/week", domain=NON_NEGATIVE,
              default=LogNormal(median=cohort.MOHN_M, cv=0.5)),
    Parameter("feeding_rate", "feeding rate: meals at the season's start", "1/week", domain=NON_NEGATIVE,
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
    _slope("L_inf", "asymptotic length", "{length}/°C", "30 mm", lambda d: 30 / d.to_mm),
    _slope("K", "the growth coefficient", "1/week/°C", "0.015", lambda d: 0.015),
    _slope("t0", "the week of zero length", "week/°C", "3 weeks", lambda d: 3),
    Parameter("arrival_week", "week by which half the recruits have arrived", "week", domain=REAL,
              when=lambda d: d.is_protracted,
              default=Scaled("normal(mean=start_week + 4, sd=4)", lambda d: Normal(mean=d.edges[0] + 4, sd=4))),
    Parameter("arrival_spread", "standard deviation of the week of arrival", "week", domain=NON_NEGATIVE,
              when=lambda d: d.is_protracted, default=LogNormal(median=4, cv=0.6)),
    Parameter("q", "catchability: fishing mortality from one unit of effort", "1/{effort}", is_scale=True,
              default=Scaled("log-uniform, so that the busiest season's effort makes an F of 0.02 to 10",
                             lambda d: around(1 / d.effort.sum(axis=1).max(), 50, 10))),
    Parameter("survey_q", "share of the biomass that the survey sees", when=lambda d: d.has_survey, default=1.0),
    Parameter("obs_sd", "spread of log catch", default=LogNormal(median=0.25, sigma=0.7)),
    Parameter("length_cv", "spread of lengths within a sample: over their mean", when=lambda d: d.has_lengths,
              default=LogNormal(median=0.1, sigma=0.6)),
    Parameter("sample_cv", "a length sample's own deviation from the curve", when=lambda d: d.has_lengths,
              default=LogNormal(median=0.03, sigma=0.7)),
    Parameter("stomach_dispersion", "correlation among the stomachs of a sample", domain=FRACTION,
              when=lambda d: d.has_stomachs, default=Interval(lower=0.003, upper=0.15)),
)
# fmt: on


def observe(p: Values, d: Cohorts) -> list[Term]:
    def term(name: str, at: np.ndarray, family: families.Family, label: str, unit: str = "") -> Term:
        along = (f"{name}_time", "Season" if d.axis == "year" else "Week")
        return Term(name, family, label, unit, at=at, along=along)

    def by_season(whole: Term, weeks: Array) -> Term:
        return replace(whole, within=(weeks, "Week")) if d.axis == "year" else whole

    season = stock.seasons(p, d, p.N0[..., None])
    sd = p.obs_sd / xp.sqrt(d.catch_passed)  # A part step is a smaller sample.
    family = families.LogNormal(xp.log(stock.expected_catch(season, d)), sd, d.catch_limit)
    catch = by_season(term("catch", d.catch_at, family, "catch", "{catch}"), d.catch_week)
    terms = [replace(catch, per=("catch_effort", "catch rate", "{catch} per unit of effort"))]
    if d.has_lengths:
        length = term("length", d.length_at, _mean_lengths(p, d), "mean length", "{length}")
        terms.append(replace(by_season(length, d.length_week), rests_on="the growth priors"))
        spread = families.Gamma(p.length_cv * p.length_cv, (d.spread_animals - 1) / 2)
        terms.append(term("length_spread", d.length_spread_at, spread, "squared CV of length"))
    if d.has_stomachs:
        H = stock.at_cells(season.plan.H, d.stomachs_cell, d, by_season=d.warmth is not None)
        with_squid = families.BetaBinomial(d.examined, H, p.stomach_dispersion)
        stomachs = term("stomachs", d.stomachs_at, with_squid, "stomachs with squid")
        weeks = stock.edges(d)[d.stomachs_cell % (len(d.edges) - 1)]
        terms.append(replace(by_season(stomachs, weeks), per=("examined", "share with squid", "")))
    if d.has_survey:
        survey = families.LogNormal(xp.log(stock.expected_survey(p, season, d)), d.survey_sd, d.survey_limit)
        terms.append(term("survey", d.survey_at, survey, "survey biomass", "{catch}"))
    return terms


def _mean_lengths(p: Values, d: Cohorts) -> families.Normal:
    """Each sample's deviation is integrated out. The sexes of one sample share it, so one informs the next."""
    curve = (stock.lengths_at(p, d, d.length_year, d.length_week) * d.sex_mix).sum(axis=-1)
    shared, own = p.sample_cv * p.sample_cv, p.length_cv * p.length_cv / d.animals
    known = d.has_partner * shared / (shared + own[..., d.partner])
    deviation = known * (d.length / curve - 1)[..., d.partner]
    return families.Normal(curve * (1 + deviation), curve * xp.sqrt(own + shared * (1 - known)))


def derive(p: Values, d: Cohorts) -> dict[str, np.ndarray]:
    season = stock.seasons(p, d, p.N0[..., None])
    return {
        "escapement": (season.escapement / season.unfished.escapement)[..., 0],
        "biomass": season.numbers * season.plan.start_weight * d.per_gram,
    }


def margin(p: Values, d: Cohorts) -> Array:
    return None if d.removed is None else p.N0 - stock.seasons(p, d, 1.0).fewest_recruits[..., 0]


def peel(d: Cohorts, last: int) -> Cohorts:
    """Hidden catches must not bound the recruits, nor one hidden sex's length inform the other's forecast."""
    if d.removed is not None:
        d = replace(d, removed=d.removed * (np.indices(d.removed.shape)[int(d.axis == "week")] <= last))
    return replace(d, has_partner=d.has_partner * (d.length_at <= last)) if d.has_lengths else d


def ruled_out(d: Cohorts) -> str:
    return "The data rule out the prior on N0: it allows too few recruits to supply the catch."


MODEL = Model(
    name="cohort",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        Quantity("escapement", "escapement: spawners left, as a share of those with no fishing", dims=YEAR),
        Quantity("biomass", "biomass at the start of the week", "{catch}", ("year", "week"), listed=False),
    ),
    derive=derive,
    headline=("escapement", "N0", "N0_median", "M", "feeding_rate", "efficiency"),
    charts=charts.CHARTS,
    reading=Reading(condense=lambda tables, options: mark_daily(mark_unsexed(tables, options), options)),
    sampling=Sampling(coordinates),
    constraint=Constraint(margin, ruled_out),
    advising=Advising(
        Advice,
        advice.advise,
        vet=advice.vet,
        years=advice.years_fished,
        replay=advice.replay,
        assumptions=advice.assumptions,
        rests_on=("catch", "survey"),
        instead="Try open_depletion, which does not assume one cohort that grows and dies as Mohn's squid do.",
    ),
    retrospective=Retrospective(("N0", "escapement", "biomass"), peel),
)
