"""The catch rate model's parameters, and its declaration.

logit P(catch > 0) = presence_step[t] + Σ presence_effect[level] + Σ presence_slope × term
log rate, if catch > 0, is about rate_step[t] + Σ rate_effect[level] + Σ rate_slope × term

Each effect is normal about a trend in the time at which its level fished (Mundlak's device).
"""

from collections.abc import Callable

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling import REAL, Model, Parameter, Quantity, Sampling, Values
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.priors import LogNormal, Normal
from illexbayes.models.catch_rate import index, likelihood
from illexbayes.models.catch_rate.charts import CHARTS
from illexbayes.models.catch_rate.coordinates import coordinates
from illexbayes.models.catch_rate.data import Logbook, PartName, prepare
from illexbayes.models.catch_rate.inputs import RECORDS, Options, with_named_columns


def _regression(part: PartName, place: int, scale: str) -> tuple[Parameter[Logbook], ...]:
    def has(dim: str) -> Callable[[Logbook], bool]:
        return lambda d: part in d.parts and dim in d.coords

    def of_levels(p: Values, d: Logbook) -> tuple[Array, Array]:
        """About one mean for all times, a fleet that improves would pass in part for a stock that holds up."""
        trend, sd = (getattr(p, f"{part}_{name}")[..., d.factor_of_level] for name in ("trend", "sd"))
        return trend * d.era, sd

    return (
        Parameter(f"{part}_sd", f"spread of {scale} between a factor's levels", dims=("factor",), when=has("factor"),
                  default=LogNormal(median=0.2, sigma=1.2)),
        Parameter(f"{part}_slope", f"change in {scale} with one sd of a covariate's term", dims=("curve_term",),
                  domain=REAL, when=has("curve_term"), default=Normal(mean=0, sd=1)),
        Parameter(f"{part}_step", f"{scale} at each step with a catch", dims=("fitted_step",), domain=REAL,
                  when=has("fitted_step"), listed=False,
                  given=lambda p, d: (d.usual[place : place + 1], likelihood.STEP_SD)),
        Parameter(f"{part}_trend", f"change in {scale} over time: from a factor's earliest levels to its latest",
                  dims=("factor",), domain=REAL, when=has("factor"), listed=False,
                  given=lambda p, d: (0.0, np.array([likelihood.TREND_SD]))),
        Parameter(f"{part}_effect", f"effect of each level on {scale}", dims=("level",), domain=REAL, when=has("level"),
                  listed=False, given=of_levels),
    )  # fmt: skip


# fmt: off
PARAMETERS: tuple[Parameter[Logbook], ...] = (
    Parameter("obs_sd", "spread of log catch rate between like records", when=lambda d: d.family == "delta_lognormal",
              default=LogNormal(median=0.8, sigma=0.7)),
    Parameter("obs_cv", "CV of the catch rate between like records", when=lambda d: d.family == "delta_gamma",
              default=LogNormal(median=0.8, sigma=0.7)),
    *_regression("rate", 0, "log catch rate"),
    *_regression("presence", 1, "the logit of a catch's chance"),
)
# fmt: on

MODEL = Model(
    name="catch_rate",
    tables=(RECORDS,),
    options=Options,
    parameters=PARAMETERS,
    reading=Reading(with_named_columns),
    prepare=prepare,
    observe=likelihood.observe,
    quantities=(
        Quantity("index", "standardised catch rate", "{rate}", ("year",), lambda d: d.axis == "year"),
        Quantity("index", "standardised catch rate", "{rate}", ("time",), lambda d: d.axis == "time"),
    ),
    derive=lambda p, d: {"index": index.standardised(p, d)},
    headline=("index",),
    check=index.check,
    charts=CHARTS,
    exhibits=index.exhibits,
    outputs=index.outputs,
    sampling=Sampling(coordinates, low_rank=False, condense=likelihood.condense),
)
