"""Parameters, likelihood and derived quantities of the open depletion model."""

from dataclasses import replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    CORRELATION,
    FRACTION,
    NON_NEGATIVE,
    REAL,
    Advising,
    Constraint,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Term,
    Values,
    families,
    recruitment,
)
from illexbayes.modelling.declarations import State
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.preparing import around, floored, size_of
from illexbayes.modelling.priors import Interval, LogNormal, LogUniform, Normal
from illexbayes.models.open_depletion import advice, charts, loop, stock
from illexbayes.models.open_depletion.changes import changes
from illexbayes.models.open_depletion.coordinates import coordinates
from illexbayes.models.open_depletion.data import SeasonGrid, as_read, prepare
from illexbayes.models.open_depletion.inputs import TABLES, Advice, Options

YEAR, TIME = ("year",), ("time",)
_FEW_CATCH_RATES, _MANY_STEPS = 60, 500


def _catchability(d: SeasonGrid) -> list[LogUniform]:
    log_rates = np.log(floored(d.catch, d.limit) / d.size[d.at, d.step] / d.effort / d.N_ref)
    return [around(rate, 1e8, 1e4) for rate in np.exp(xp.mean_by(log_rates, d.fleet, size_of(d, "fleet")))]


def _arrive(d: SeasonGrid) -> bool:
    return d.has_arrivals


def _several(d: SeasonGrid) -> bool:
    return len(d.slot) > 1


# Not log-uniform: catch rates rarely rule out a vast stock, and that prior would put most weight there.
RECRUITS: Scaled[SeasonGrid] = Scaled(
    "lognormal(median=2 × a typical season's catch, sigma=1)", lambda d: LogNormal(median=2 * d.N_ref[0], sigma=1)
)

# fmt: off
PARAMETERS: tuple[Parameter[SeasonGrid], ...] = (
    Parameter("M", "natural mortality; net of growth, if N is a weight", "1/{step}", domain=NON_NEGATIVE),
    Parameter("beta", "hyperstability: the power of the stock that catch rate goes as",
              default=LogNormal(median=0.8, sigma=0.3)),
    Parameter("alpha", "response to effort: the power of it that catch goes as", default=1.0),
    Parameter("q", "catchability: at the median effort, when N equals a typical season's catch", "1/{effort}",
              ("fleet",), kind="catchability in open depletion",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("q_sd", "spread of log catchability between seasons", when=_several,
              default=LogNormal(median=0.15, sigma=0.3)),
    Parameter("survey_q", "share of the biomass that the survey sees", when=lambda d: len(d.survey), default=1.0),
    Parameter("obs_sd", "scale of the errors in log catch", default=LogNormal(median=0.2, sigma=0.7)),
    Parameter("rho", "correlation of residuals from step to step", domain=CORRELATION, default=Normal(mean=0, sd=0.5)),
    *(replace(item, is_scale=item.name == "R0") for item in recruitment.parameters("{N}", RECRUITS)),
    Parameter("arrival_share", "later arrivals: a typical season's, over its first stock; 0 closes the stock",
              domain=NON_NEGATIVE, default=LogNormal(median=0.4, sigma=1.2)),
    Parameter("arrival_sd", "spread of log later arrivals between seasons", when=_arrive,
              default=LogNormal(median=0.6, sigma=0.3)),
    Parameter("emigration", "emigration: its total instantaneous rate over the season", when=lambda d: d.has_emigration,
              default=LogNormal(median=0.7, sigma=0.7)),
    Parameter("fade", "fall in log catchability: by the season's end, as animals leave or hide", domain=NON_NEGATIVE,
              when=lambda d: not d.has_emigration, default=LogNormal(median=0.06, sigma=1.4)),
    Parameter("onset", "onset of emigration or fading: as a share of the season", domain=FRACTION,
              default=Interval(lower=0.55, upper=0.85)),
    Parameter("q_deviation", "change in log catchability: the season's less the usual", dims=YEAR, domain=REAL,
              when=_several, listed=False,
              given=lambda p, d: (0.0, p.q_sd)),
    Parameter("later", "later arrivals: the season's, over its first stock", dims=YEAR, when=_arrive, listed=False,
              given=lambda p, d: (xp.log(p.arrival_share), p.arrival_sd)),
    Parameter("pattern", "cosine terms of when waves tend to come", dims=("pattern_term",), domain=REAL, when=_arrive,
              listed=False, given=lambda p, d: (0.0, 0.6 / np.sqrt(d.coords["pattern_term"]))),
    Parameter("waves", "normal scores for a wave", dims=("year", "block"), domain=REAL, when=_arrive, listed=False,
              given=lambda p, d: (0.0, np.ones(1))),
    State("recruits", "recruits: the first stock and all later arrivals", "{N}",
          heavy_tails=True, simulate=stock.simulated, given=stock.recruitment_of),
)
# fmt: on


def observe(p: Values, d: SeasonGrid) -> list[Term]:
    N = stock.numbers(stock.seasons(p, d), d)
    mean = stock.expected_log_catch(N[..., d.at, d.step], p, d) + stock.log_q(p, d)
    # A retrospective's hidden catches must not inform each other's forecasts.
    gap = (d.step - d.step[d.previous]) * (d.at < d.informed)
    memory = (gap > 0) * p.rho ** np.maximum(gap, 1.0)
    residual = stock.remembered((xp.log(floored(d.catch, d.limit)) - mean) / d.noise, p.obs_sd)
    # A part step is a smaller sample of its step's catch rate.
    scale = p.obs_sd * xp.sqrt(1 - memory * memory) * (d.noise / xp.sqrt(d.passed))
    catch = families.LogStudent(mean + memory * d.noise * residual[..., d.previous], scale, d.limit)
    rate = ("effort", "catch rate", "{catch} per unit of effort")
    terms = [Term("catch", catch, "catch", "{catch}", d.at, d.fleet, "fleet", ("catch_time", "Season"), per=rate)]
    if len(d.survey_at):
        # Before a season, the first stock is carried back by its natural deaths.
        cells = d.survey_at, d.survey_step
        seen = xp.log(p.survey_q * N[..., *cells] * d.weight[cells]) + p.M * d.survey_lead
        survey = families.LogNormal(seen, d.survey_sd, d.survey_limit)
        terms.append(
            Term("survey", survey, "survey biomass", "{biomass}", d.survey_at, along=("survey_time", "Season"))
        )
    return terms


def derive(p: Values, d: SeasonGrid) -> dict[str, Array]:
    seasons, inside = stock.seasons(p, d), d.inside > 0
    spawning = seasons.spawning(d.inside, d.last)
    spawners, unfished = spawning * seasons.room, spawning * seasons.N0 * seasons.supply_each
    fished = np.where(np.arange(len(inside)) < d.informed, 1.0, np.nan)
    escapement = fished * spawners.sum(axis=-1) / unfished.sum(axis=-1)
    return {
        "escapement": escapement,
        "escapement_biomass": fished * (spawners * d.weight).sum(axis=-1),
        "F": np.log(1 / escapement),
        "biomass": (seasons.numbers * d.weight)[:, inside],
        "arrivals": (seasons.N0 * (seasons.shares - d.first))[:, inside],
    }


def margin(p: Values, d: SeasonGrid) -> Array:
    seasons = stock.seasons(p, d)
    return (seasons.N0 - stock.unit_seasons(p, d).floor)[..., 0]


def peel(d: SeasonGrid, last: int) -> SeasonGrid:
    """Later catches would bound the stock, so they are hidden too."""
    shown = (np.arange(len(d.slot)) <= last)[:, None]
    return replace(d, informed=min(last + 1, d.informed), is_peeled=True, unexplained=d.unexplained * shown)


def _acceptance(d: SeasonGrid) -> float:
    """Where catch rates are few, some waves can fit them all, which gives the posterior a narrow neck.

    Among many steps the errors of a trajectory add up, so a high rate would mean needlessly small leaps.
    """
    if len(d.at) < _FEW_CATCH_RATES:
        return 0.985 if d.informed == 1 else 0.97
    return 0.9 if d.slot.size < _MANY_STEPS else 0.8


MODEL = Model(
    name="open_depletion",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        Quantity(
            "escapement",
            "escapement: spawners left by the catch so far, as a share of those with no fishing",
            dims=YEAR,
        ),
        Quantity("escapement_biomass", "biomass of spawners: left by the catch so far", "{biomass}", YEAR),
        Quantity("F", "fishing mortality: the season's so far, −log(escapement)", dims=YEAR, listed=False),
        Quantity(
            "biomass", "stock at the start of the step, with no catch but that so far", "{biomass}", TIME, listed=False
        ),
        Quantity(
            "arrivals", "animals that join at the start of the step, after the first stock", "{N}", TIME, listed=False
        ),
    ),
    derive=derive,
    headline=("escapement", "escapement_biomass", "recruits", "beta"),
    charts=charts.CHARTS,
    sampling=Sampling(coordinates, target_accept=_acceptance, tune=300, length=2, low_rank=False),
    reading=Reading(lambda schema, options: recruitment.with_covariates(schema, options.covariates), as_read),
    constraint=Constraint(margin),
    advising=Advising(
        Advice,
        advice.advise,
        advice.vet,
        advice.replay,
        assumptions=lambda d: advice.ASSUMPTIONS,
        years=lambda d: d.coords["year"][: d.informed],
        changes=changes,
        instead="Try options.emigration, a longer options.step, or a fleet column; or annual, on yearly totals.",
    ),
    looping=loop.looping(PARAMETERS),
    retrospective=Retrospective(
        ("recruits", "escapement", "escapement_biomass"),
        peel,
        lambda d: int((~d.caught.any(axis=1)).sum()),
        advice.before,
    ),
)
