"""The sequential model's parameters, likelihood and derived quantities."""

from dataclasses import replace

import numpy as np

from illexbayes.core import sequential, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    NON_NEGATIVE,
    Advising,
    Constraint,
    Estimate,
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
from illexbayes.modelling.domains import SHARE
from illexbayes.modelling.jobs import Doubt
from illexbayes.modelling.laws import Z95
from illexbayes.modelling.preparing import around, floored
from illexbayes.modelling.priors import Interval, LogNormal, LogUniform
from illexbayes.models.sequential import advice, charts
from illexbayes.models.sequential.coordinates import coordinates
from illexbayes.models.sequential.data import PAPER_F, PAPER_M, PAPER_SPAWNING_MORTALITY, History, prepare
from illexbayes.models.sequential.inputs import TABLES, Advice, Options
from illexbayes.models.sequential.stock import exploitable, rebuilt, recruits, with_uncaught_drawn


def _about(values: np.ndarray, sd: float) -> list[Interval | float]:
    """A prior centred on each of the table's proportions, with this sd on the logit scale."""

    def prior(value: float) -> Interval | float:
        if not (sd and 0 < value < 1):
            return value
        lower, upper = SHARE.unlink(SHARE.link(value) + Z95 * sd * np.array([-1, 1]))
        return Interval(lower=lower, upper=upper)

    return [prior(value) for value in values]


def _catchability(d: History) -> LogUniform:
    return around(floored(d.index, d.limit).mean() / (d.caught @ d.weight).mean(), 1e5, 1e3)


AGE, YEAR = ("age",), ("year",)
# fmt: off
PARAMETERS: tuple[Parameter[History], ...] = (
    Parameter("terminal_F", "F in the last year, at full selection", is_scale=True,
              default=LogNormal(median=PAPER_F, sigma=0.8)),
    Parameter("M", "natural mortality", "1/year", default=LogNormal(median=PAPER_M, cv=0.2)),
    Parameter("spawning_mortality", "instantaneous mortality of spawners", domain=NON_NEGATIVE,
              default=LogNormal(median=PAPER_SPAWNING_MORTALITY, cv=0.15)),
    Parameter("selectivity", "selectivity: F at age over that at full selection", dims=AGE, domain=SHARE,
              default=Scaled("the table's, fixed unless options.selectivity_sd is set",
                             lambda d: _about(d.selectivity, d.selectivity_sd))),
    Parameter("maturity", "share mature on 1 January", dims=AGE, domain=SHARE,
              default=Scaled("the table's, fixed unless options.maturity_sd is set",
                             lambda d: _about(d.maturity, d.maturity_sd))),
    Parameter("q", "catchability: index over exploitable biomass", when=lambda d: d.has_index,
              kind="index over biomass",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("obs_sd", "spread of the log index", when=lambda d: d.has_index,
              default=LogNormal(median=0.3, sigma=0.6)),
)
# fmt: on


def observe(p: Values, d: History) -> list[Term]:
    if not d.has_index:
        return []
    index = families.LogNormal(xp.log(p.q * exploitable(p, d)[..., d.at]), p.obs_sd, d.limit)
    return [Term("index", index, "index", "{index}", at=d.at)]


def derive(p: Values, d: History) -> dict[str, np.ndarray]:
    stock = with_uncaught_drawn(rebuilt(p, d), d, p.rng)
    coming = sequential.next_numbers(stock.survivors[:, -1], recruits(stock.numbers[..., 0], d, p.rng))
    return {
        "numbers": stock.numbers,
        "F": stock.F,
        "biomass": sequential.biomass(stock.numbers, d.weight),
        "mature_biomass": sequential.biomass(stock.numbers, d.weight, p.maturity),
        "mean_F": stock.F.mean(axis=-1),
        "next_numbers": coming,
        "next_mature_biomass": xp.total(coming * d.weight * p.maturity),
    }


def classical(d: History) -> list[Estimate]:
    from illexbayes.classical.sequential import tune

    index = np.full(len(d.caught), np.nan)
    index[d.at] = d.index
    life = sequential.Life(d.usual_M, d.usual_spawning_mortality, d.maturity, d.calendar, d.is_baranov)
    return tune(
        d.caught, d.coords["age"], d.weight, life, index=index if d.has_index else None, selectivity=d.selectivity
    )


def peel(d: History, last: int) -> History:
    """Hide the catches after ``last``. Terminal F then applies to the last year that still has a catch."""
    is_kept = np.arange(len(d.caught)) <= last
    return replace(d, catches=sequential.arrange(d.caught * is_kept[:, None]))


def margin(p: Values, d: History) -> Array:
    is_caught = (d.catches.solved + d.catches.last).any(axis=0)
    return p.selectivity[..., np.flatnonzero(is_caught)]


def ruled_out(d: History) -> str:
    return "The data rule out a selectivity of zero at an age that is caught."


MODEL = Model(
    name="sequential",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        Quantity("next_mature_biomass", "mature biomass on 1 January after the last year", "t", is_scale=True),
        Quantity("biomass", "biomass on 1 January", "t", YEAR),
        Quantity("mature_biomass", "mature biomass on 1 January", "t", YEAR),
        Quantity("mean_F", "fishing mortality: averaged over ages", "", YEAR, listed=False),
        Quantity("numbers", "numbers on 1 January", "{count}", ("year", "age")),
        Quantity("F", "fishing mortality over the fishery", "", ("year", "age")),
        Quantity("next_numbers", "numbers on 1 January after the last year", "{count}", AGE, listed=False),
    ),
    derive=derive,
    headline=("next_mature_biomass", "terminal_F", "mature_biomass"),
    classical=classical,
    charts=charts.CHARTS,
    sampling=Sampling(coordinates),
    constraint=Constraint(margin, ruled_out),
    advising=Advising(
        Advice,
        advice.advise,
        vet=advice.vet,
        assumptions=lambda d: (
            Doubt("terminal_F", "fishing mortality in the last year"),
            Doubt("spawning_mortality", "mortality of spawners"),
            Doubt("M", "natural mortality"),
        ),
        instead="Try production, or leave the index out.",
    ),
    retrospective=Retrospective(("biomass", "mature_biomass", "mean_F"), peel),
)
