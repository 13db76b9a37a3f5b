"""The production model's parameters and likelihood."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from illexbayes.core import production, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    NON_NEGATIVE,
    Advising,
    Check,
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
)
from illexbayes.modelling.priors import LogNormal, LogUniform
from illexbayes.models.preparing import (
    around,
    floored,
    size_of,
)
from illexbayes.models.production.advice import advise
from illexbayes.models.production.charts import CHARTS
from illexbayes.models.production.coordinates import coordinates
from illexbayes.models.production.data import Fishery, peel, prepare
from illexbayes.models.production.inputs import TABLES, Advice, Options
from illexbayes.models.production.stock import FLOOR, biomass, expected_log_biomass, index_sd, shape
from illexbayes.results.statistics import quantiles
from illexbayes.wording import number, percent


def _catchability(d: Fishery) -> list[LogUniform]:
    levels = np.exp(xp.mean_by(np.log(floored(d.index, d.limit)), d.series, size_of(d, "series")))
    return [around(level / (8 * d.catch.max()), 1e4, 1e4) for level in levels]


SERIES, YEAR = ("series",), ("year",)
BIOMASS = "biomass at the start of the year"
# fmt: off
PARAMETERS: tuple[Parameter[Fishery], ...] = (
    Parameter("r", "intrinsic rate of increase", "1/year", default=LogNormal(median=0.2, sigma=0.5)),
    Parameter("K", "carrying capacity", "{catch}", kind="carrying capacity", is_scale=True,
              default=Scaled("lognormal(median=8 × the largest catch, sigma=0.833)",
                             lambda d: LogNormal(median=8 * d.catch.max(), sigma=0.833))),
    Parameter("psi", "biomass over K in the first year", default=LogNormal(median=0.9, sigma=0.246)),
    Parameter("m", "shape: 1 is Fox and 2 is Schaefer", when=lambda d: d.curve == "pella_tomlinson",
              default=LogNormal(median=1.188, sigma=0.3)),
    Parameter("q", "index over biomass", dims=SERIES, kind="index over biomass",
              default=Scaled("log-uniform, 10,000 times either side of the mean index over K's default",
                             _catchability)),
    Parameter("process_sd", "spread of log biomass about its expectation", domain=NON_NEGATIVE,
              default=LogNormal(median=0.052, sigma=0.26)),
    Parameter("obs_sd", "spread of a log index, beyond its cv and min_obs_sd", dims=SERIES, domain=NON_NEGATIVE,
              default=LogUniform(lower=0.03, upper=1)),
    Parameter("biomass", BIOMASS, "{catch}", YEAR, when=lambda d: d.is_stochastic,
              given=lambda p, d: (expected_log_biomass(p, d, p.biomass), p.process_sd)),
)
# fmt: on


def observe(p: Values, d: Fishery) -> list[Term]:
    index = families.LogNormal(xp.log(p.q)[..., d.series] + xp.log(biomass(p, d))[..., d.at], index_sd(p, d), d.limit)
    return [Term("index", index, "index", "{index}", at=d.at, series=d.series)]


def derive(p: Values, d: Fishery) -> dict[str, Array]:
    points, B = production.reference_points(p.r, p.K, shape(p, d)), biomass(p, d)
    paths = {"B_Bmsy_path": B / points.Bmsy, "F_Fmsy_path": d.catch / B / points.Fmsy}
    last = {name.removesuffix("_path"): path[:, -1:] for name, path in paths.items()}
    deviation = np.log(B) - expected_log_biomass(p, d, B)
    return points._asdict() | paths | last | {"biomass": B, "F": d.catch / B, "process_deviation": deviation}


def _is_exhausted(p: Values, d: Fishery) -> np.ndarray:
    return (expected_log_biomass(p, d, biomass(p, d)) <= np.log(1.001 * FLOOR * p.K)).any(axis=1)


def check(post: Fitted[Fishery]) -> Iterator[Check]:
    """Would a panel accept these estimates? One that fails withholds the quota."""
    p, d = post.p, post.d

    def verdict(name: str, value: float, holds: bool, found: str, fault: str) -> Check:
        return Check(name, "pass" if holds else "fail", value, f"{found}." if holds else f"{found}: {fault}.")

    share = np.mean(_is_exhausted(p, d))
    found = f"In {percent(share)} of draws a year's catch is more than the stock could supply"
    yield verdict("plausible_biomass", share, share <= 0.05, found, "the model cannot explain these catches")
    for name in ("B_Bmsy", "F_Fmsy"):
        low, _, high = quantiles(post.column(name))
        span = high / low if low > 0 else 1.0
        found = f"The 90% interval of {name} spans a factor of {number(span, 2)}"
        yield verdict(f"plausible_status[{name}]", span, span <= 10, found, "the stock's status is unknown")
    # A yearly error above 0.6 is a factor of seven between the 5% and 95% points.
    errors = xp.mean_by(np.median(index_sd(p, d), axis=0), d.series, size_of(d, "series"))
    best = errors[np.bincount(d.series) > 1].min(initial=np.inf)
    found = (
        f"The best-fitting index scatters about the biomass with an sd of {best:.2f}"
        if best < np.inf
        else "No index has two values"
    )
    yield verdict(
        "index_signal", min(best, 99), best <= 0.6, found, "the model follows no index, so its result is the priors'"
    )


MODEL = Model(
    name="production",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        Quantity("MSY", "maximum sustainable yield", "{catch}", is_scale=True),
        Quantity("Bmsy", "the biomass that gives it", "{catch}"),
        Quantity("Fmsy", "the harvest rate that gives it", "1/year"),
        Quantity("B_Bmsy", "biomass over Bmsy in the last year"),
        Quantity("F_Fmsy", "harvest rate over Fmsy in the last year"),
        Quantity("biomass", BIOMASS, "{catch}", YEAR),
        Quantity("F", "harvest rate: catch over biomass", "1/year", YEAR),
        Quantity("B_Bmsy_path", "biomass over Bmsy", dims=YEAR, listed=False),
        Quantity("F_Fmsy_path", "harvest rate over Fmsy", dims=YEAR, listed=False),
        Quantity("process_deviation", "log biomass less its expectation", dims=YEAR, listed=False),
    ),
    derive=derive,
    headline=("B_Bmsy", "F_Fmsy", "MSY"),
    thresholds={"B_Bmsy": 1.0, "F_Fmsy": 1.0},
    plausible=lambda p, d: not _is_exhausted(p, d).any(),
    check=check,
    charts=CHARTS,
    # The coordinates leave little for the mass matrix to learn, so the warm-up is short.
    sampling=Sampling(coordinates, on_retry=lambda d: replace(d, is_guided=False), target_accept=0.88, tune=200),
    advising=Advising(Advice, advise),
    retrospective=Retrospective(("biomass", "F", "B_Bmsy_path", "F_Fmsy_path"), peel),
)
