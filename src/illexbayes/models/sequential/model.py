"""Miller and Carscadden's cohort analysis for a stock that dies after spawning, tuned by a catch rate."""

from typing import Any

import numpy as np

from illexbayes.core import sequential, xp
from illexbayes.drawing import draw
from illexbayes.modelling import (
    NON_NEGATIVE,
    Chart,
    Data,
    Estimate,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Term,
    Values,
    families,
)
from illexbayes.modelling.domains import SHARE
from illexbayes.modelling.laws import Z95
from illexbayes.modelling.priors import Interval, LogNormal, LogUniform
from illexbayes.models.preparing import around, floored
from illexbayes.models.sequential import advice
from illexbayes.models.sequential.data import (
    PAPER_F,
    PAPER_M,
    PAPER_SPAWNING_MORTALITY,
    TABLES,
    Options,
    prepare,
    usual_life,
)
from illexbayes.models.sequential.stock import exploitable, rebuilt, recruits, with_uncaught_drawn
from illexbayes.tables import units


def _from_table(name: str, spread: int) -> Scaled:
    def about(value: float, sd: float) -> Any:
        if not (sd and 0 < value < 1):
            return value
        lower, upper = SHARE.unlink(SHARE.link(value) + Z95 * sd * np.array([-1, 1]))
        return Interval(lower=lower, upper=upper)

    text = f"the table's, fixed unless options.{name}_sd is set"
    return Scaled(text, lambda d: [about(value, d.spreads[spread]) for value in getattr(d, name)])


def _catchability(d: Data) -> LogUniform:
    return around(floored(d.index, d.limit).mean() / (d.caught @ d.weight).mean(), 1e5, 1e3)


AGE, YEAR = ("age",), ("year",)
# fmt: off
PARAMETERS = (
    Parameter("terminal_F", "F in the last year, at full selection", is_scale=True,
              default=LogNormal(median=PAPER_F, sigma=0.8)),
    Parameter("M", "natural mortality", "1/year", default=LogNormal(median=PAPER_M, cv=0.2)),
    Parameter("spawning_mortality", "instantaneous mortality of spawners", domain=NON_NEGATIVE,
              default=LogNormal(median=PAPER_SPAWNING_MORTALITY, cv=0.15)),
    Parameter("selectivity", "F at age over terminal_F", dims=AGE, domain=SHARE, default=_from_table("selectivity", 0)),
    Parameter("maturity", "share mature on 1 January", dims=AGE, domain=SHARE, default=_from_table("maturity", 1)),
    Parameter("q", "index over exploitable biomass", when=lambda d: d.has_index, kind="index over biomass",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("obs_sd", "spread of the log index", when=lambda d: d.has_index,
              default=LogNormal(median=0.3, sigma=0.6)),
)
# fmt: on


def observe(p: Values, d: Data) -> list[Term]:
    if not d.has_index:
        return []
    index = families.LogNormal(xp.log(p.q * exploitable(p, d)[..., d.at]), p.obs_sd, d.limit)
    return [Term("index", index, "index", "{index}", at=d.at)]


def coordinates(s: Any, d: Data) -> None:
    if d.has_index:
        if s.is_free("terminal_F"):
            # It trades against mortalities that it adds to, so their ridge is straighter in a root of F than its log.
            s.take("terminal_F", s.prior_centre("terminal_F") - 1, 1.6, additive=True)
        level = xp.mean(xp.log(floored(d.index, d.limit) / exploitable(s, d)[..., d.at]))
        s.take("q", level, s.obs_sd / np.sqrt(len(d.at)))


def derive(p: Values, d: Data) -> dict[str, Any]:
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


def classical(d: Data) -> list[Estimate]:
    from illexbayes.classical.sequential import tune

    index = np.full(len(d.caught), np.nan)
    if d.has_index:
        index[d.at] = d.index
    given = {"index": index if d.has_index else None, "selectivity": d.selectivity}
    return tune(d.caught, d.coords["age"], d.weight, usual_life(d), **given)  # type: ignore[arg-type]


def peel(d: Data, last: int) -> Data:
    """Terminal F moves to the last year with a catch, and later years follow on unfished."""
    return d.replace(catches=sequential.arrange(d.caught * (np.arange(len(d.caught)) <= last)[:, None]))


def year_classes(figure: Any, post: Any) -> None:
    d, age = post.d, post.d.coords["age"][0]
    ax = draw.panel(figure, "Year class", f"Animals at age {age}")
    draw.whiskers(ax, d.coords["year"] - age, post.p.numbers[..., 0] * units.factor(d.units["count"], "individuals"))
    draw.from_zero(ax)


def F_at_age(figure: Any, post: Any) -> None:
    ages = post.d.coords["age"][:12]
    for i, ax in enumerate(draw.panels(figure, len(ages), height=2.0, sharey=True)):
        draw.band(ax, post.d.coords["year"], post.p.F[..., i])
        ax.set(xlabel="Year", ylabel=f"F at age {ages[i]}")


MODEL = Model(
    name="sequential",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    coordinates=coordinates,
    margin=lambda p, d: p.selectivity[..., np.flatnonzero((d.catches.solved + d.catches.last).any(axis=0))],
    ruled_out=lambda d: "The data rule out a selectivity of zero at an age that is caught.",
    quantities=(
        Quantity("next_mature_biomass", "mature biomass on 1 January after the last year", "t", is_scale=True),
        Quantity("biomass", "biomass on 1 January", "t", YEAR),
        Quantity("mature_biomass", "mature biomass on 1 January", "t", YEAR),
        Quantity("mean_F", "fishing mortality, averaged over ages", "", YEAR, listed=False),
        Quantity("numbers", "numbers on 1 January", "{count}", ("year", "age")),
        Quantity("F", "fishing mortality over the fishery", "", ("year", "age")),
        Quantity("next_numbers", "numbers on 1 January after the last year", "{count}", AGE, listed=False),
    ),
    derive=derive,
    headline=("next_mature_biomass", "terminal_F", "mature_biomass"),
    classical=classical,
    charts=(
        Chart("year_classes", "Year-class strength, with 50% and 90% intervals.", year_classes),
        Chart("F_at_age", "Fishing mortality at age, with 50% and 90% intervals.", F_at_age),
    ),
    advice=advice.Advice,
    vet=advice.vet,
    advise=advice.advise,
    tracks=("biomass", "mature_biomass", "mean_F"),
    peel=peel,
)
