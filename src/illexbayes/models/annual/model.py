"""Parameters, likelihood and derived quantities of the annual model."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from illexbayes.core import annual, xp
from illexbayes.core.recruitment import best_escapement
from illexbayes.core.xp import Array
from illexbayes.errors import InputError
from illexbayes.modelling import (
    REAL,
    Advising,
    Check,
    Constraint,
    Fitted,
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
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.declarations import State, Tied
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.preparing import around, floored, size_of
from illexbayes.modelling.priors import LogNormal, LogUniform
from illexbayes.models.annual import advice, charts, fishery, loop, stock
from illexbayes.models.annual.coordinates import coordinates
from illexbayes.models.annual.data import Years, prepare
from illexbayes.models.annual.inputs import TABLES, Advice, Options
from illexbayes.wording import percent

YEAR, SERIES = ("year",), ("series",)
RATE = "past harvest rate: catch over biomass, averaged over the reference years"


def _catchability(d: Years) -> list[LogUniform]:
    levels = np.exp(xp.mean_by(np.log(floored(d.index, d.limit)), d.series, size_of(d, "series")))
    return [around(level / (5 * d.catch.mean()), 1e6, 1e4) for level in levels]


def _from_F(F: np.ndarray, d: Years) -> np.ndarray:
    """The harvest rate that leaves an escapement of e^−F."""
    return -np.expm1(-F) * np.exp(-d.usual_M / 2)


VAGUE: Scaled[Years] = Scaled(
    "lognormal(median=10 × the mean catch, sigma=3), which leaves the scale to harvest_rate or q",
    lambda d: LogNormal(median=10 * d.catch.mean(), sigma=3),
)

# fmt: off
PARAMETERS: tuple[Parameter[Years], ...] = (
    Parameter("M", "natural mortality: the season's, net of growth", domain=REAL, kind="M net of growth"),
    Tied("harvest_rate", RATE, when=lambda d: d.has_rate, default=LogNormal(median=0.2, sigma=1),
         to=lambda p, d: stock.mean_rate(p.biomass, d), converts={"F_effective": _from_F}),
    *recruitment.parameters("{catch}", VAGUE),
    Parameter("q", "catchability: index over biomass", dims=SERIES, kind="index over biomass",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("obs_sd", "error of the index: spread of its log, beyond its cv", dims=SERIES,
              default=LogNormal(median=0.3, sigma=0.6)),
    *fishery.PARAMETERS,
    State("biomass", "biomass at the season's start", "{catch}", YEAR,
          noise=recruitment.NOISE, simulate=stock.simulated,
          given=lambda p, d: recruitment.expected(p, d, p.biomass, stock.escapement(p, d))),
)
# fmt: on


def observe(p: Values, d: Years) -> list[Term]:
    mean = xp.log(p.q)[..., d.series] + xp.log(stock.seen(p.biomass, p.M, d))
    index = families.LogNormal(mean, stock.index_sd(p, d), d.limit)
    terms = [Term("index", index, "index", "{index}", at=d.at, series=d.series)]
    return [*terms, fishery.term(p, d)] if d.responds else terms


def derive(p: Values, d: Years) -> dict[str, Array]:
    left = stock.escapement(p, d)
    left[:, d.known :] = np.nan
    found = {
        "spawners": left * annual.spawners(p.biomass, 0.0, p.M),
        "escapement": left,
        "F": np.log(1 / left),
        "harvest_rate": stock.mean_rate(p.biomass, d),
    }
    if d.curve != "none":
        best, recruits = best_escapement(d.curve, p.steepness)
        found |= {"escapement_msy": best, "MSY": (1 - best) * recruits * p.R0 * np.exp(-p.M / 2)}
    return found


def check(post: Fitted[Years]) -> Iterator[Check]:
    target = advice.vet(post.d, post.settings).share
    if post.d.curve != "none" and target:
        chance = np.mean(post.p.escapement_msy > target)
        found = (
            f"With a chance of {percent(chance)}, more escapement than {percent(target)} yields more in the long run"
        )
        yield warn_if(chance > 0.75, "target", chance, f"{found}: consider a higher target.", f"{found}.")


def peel(d: Years, last: int) -> Years:
    """Later catches would bound the stock, so they are hidden too."""
    reference = d.reference[: last + 1]
    if not reference @ d.catch[: last + 1]:
        raise InputError("No reference year with a catch is left.")
    shown = d.landed_at <= last
    return replace(
        d,
        catch=d.catch[: last + 1],
        reference=reference / reference.sum(),
        counts=1.0 * (d.at <= last),
        landed=d.landed[shown],
        landed_at=d.landed_at[shown],
        landed_year=d.landed_year[shown],
    )


def _has_curve(d: Years) -> bool:
    return d.curve != "none"


MODEL = Model(
    name="annual",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        Quantity("harvest_rate", RATE),
        Quantity("spawners", "spawners: biomass left at the season's end", "{catch}", YEAR),
        Quantity("escapement", "escapement: spawners left, as a share of those with no fishing", dims=YEAR),
        Quantity("F", "fishing mortality: the season's, −log(escapement)", dims=YEAR),
        Quantity(
            "escapement_msy",
            "escapement that gives the greatest long-run catch: as a share of unfished spawners",
            when=_has_curve,
        ),
        Quantity("MSY", "maximum sustainable yield: at median recruitment", "{catch}", when=_has_curve),
    ),
    derive=derive,
    headline=("biomass", "escapement", "harvest_rate", "escapement_msy"),
    check=check,
    charts=charts.CHARTS,
    imagine=fishery.imagine,
    sampling=Sampling(coordinates, target_accept=0.95),
    reading=Reading(
        lambda schema, options: recruitment.with_covariates(schema, options.covariates), of_fits={"index": "survey"}
    ),
    constraint=Constraint(lambda p, d: annual.escapement(p.biomass[..., : d.known], d.catch, p.M)),
    advising=Advising(
        Advice,
        advice.advise,
        advice.vet,
        assumptions=advice.assumptions,
        years=lambda d: d.coords["year"][: d.known],
        rests_on=("index",),
        instead="The indices may conflict, or one may have changed its gear: split it in two series, or leave it out.",
    ),
    looping=loop.LOOPING,
    retrospective=Retrospective(("biomass", "spawners", "escapement"), peel, ahead=lambda d: 1),
)
