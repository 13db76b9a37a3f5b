"""The production model's parameters and likelihood."""

import numpy as np

from illexbayes.core import production, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    NON_NEGATIVE,
    REAL,
    Advising,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Values,
)
from illexbayes.modelling.jobs import INDEX_FITS, Doubt, Reading
from illexbayes.modelling.preparing import (
    around,
    floored,
    size_of,
)
from illexbayes.modelling.priors import LogNormal, LogUniform
from illexbayes.models.production.advice import advise
from illexbayes.models.production.charts import CHARTS
from illexbayes.models.production.checks import check, is_exhausted
from illexbayes.models.production.coordinates import coordinates
from illexbayes.models.production.data import Fishery, peel, prepare
from illexbayes.models.production.dynamics import BIOMASS, STATES, Production, expected_biomass
from illexbayes.models.production.exhibits import exhibits
from illexbayes.models.production.inputs import TABLES, Advice, Options, extend
from illexbayes.models.production.projection import interim_catch
from illexbayes.models.production.stock import removals, shape


def _catchability(d: Fishery) -> list[LogUniform]:
    levels = np.exp(xp.mean_by(np.log(floored(d.index, d.limit)), d.series, size_of(d, "series")))
    return [around(level / (8 * d.catch.max()), 1e4, 1e4) for level in levels]


SERIES, YEAR = ("series",), ("year",)
# fmt: off
PARAMETERS: tuple[Parameter[Fishery], ...] = (
    Parameter("r", "intrinsic rate of increase", "1/year", default=LogNormal(median=0.2, sigma=0.5)),
    Parameter("K", "carrying capacity", "{catch}", kind="carrying capacity", is_scale=True,
              default=Scaled("lognormal(median=8 × the largest catch, sigma=0.833)",
                             lambda d: LogNormal(median=8 * d.catch.max(), sigma=0.833))),
    Parameter("psi", "initial depletion: biomass over carrying capacity in the first year",
              default=LogNormal(median=0.9, sigma=0.246)),
    Parameter("m", "shape: 1 is Fox and 2 is Schaefer", when=lambda d: d.curve == "pella_tomlinson",
              default=LogNormal(median=1.188, sigma=0.3)),
    Parameter("q", "catchability: index over biomass", dims=SERIES, kind="index over biomass",
              default=Scaled("log-uniform, 10,000 times either side of the mean index over K's default",
                             _catchability)),
    Parameter("process_sd", "process error: spread of log biomass about its expectation", domain=NON_NEGATIVE,
              default=LogNormal(median=0.052, sigma=0.26)),
    Parameter("obs_sd", "error of the index: spread of its log, beyond its cv and min_obs_sd", dims=SERIES,
              domain=NON_NEGATIVE,
              default=LogUniform(lower=0.03, upper=1)),
    Parameter("catch_deviation", "error of the catch: log of true over reported, in standard deviations", dims=YEAR,
              domain=REAL,
              when=lambda d: d.has_catch_error, listed=False, given=lambda p, d: (0.0, 1.0)),
    *STATES,
)
# fmt: on


def derive(p: Values, d: Fishery) -> dict[str, Array]:
    years = len(d.catch)
    points, B = production.reference_points(p.r, p.K, shape(p, d)), p.biomass
    caught = np.where(np.arange(years) <= d.last_caught, removals(p, d), np.nan)
    paths = {"B_Bmsy_path": B / points.Bmsy, "F_Fmsy_path": caught / B / points.Fmsy}
    last = {name.removesuffix("_path"): x[:, [d.last_caught]] for name, x in paths.items()}
    by_year = {"biomass": B, "F": caught / B, "true_catch": caught}
    return (
        points._asdict() | paths | last | by_year | {"process_deviation": np.log(B / expected_biomass(p, d)[:, :years])}
    )


MODEL = Model(
    name="production",
    tables=TABLES,
    options=Options,
    reading=Reading(extend, of_fits=INDEX_FITS),
    parameters=PARAMETERS,
    prepare=prepare,
    dynamics=Production(),
    quantities=(
        Quantity("MSY", "maximum sustainable yield", "{catch}", is_scale=True),
        Quantity("Bmsy", "biomass at maximum sustainable yield", "{catch}"),
        Quantity("Fmsy", "harvest rate at maximum sustainable yield", "1/year"),
        Quantity("B_Bmsy", "latest biomass, relative to that of maximum sustainable yield; in the last year of catch"),
        Quantity(
            "F_Fmsy", "latest harvest rate, relative to that of maximum sustainable yield; in the last year of catch"
        ),
        Quantity("biomass", BIOMASS, "{catch}", YEAR),
        Quantity("F", "harvest rate: catch over biomass", "1/year", YEAR),
        Quantity(
            "true_catch", "true catch: with its error", "{catch}", YEAR, lambda d: d.has_catch_error, listed=False
        ),
        Quantity("B_Bmsy_path", "biomass over Bmsy", dims=YEAR, listed=False),
        Quantity("F_Fmsy_path", "harvest rate over Fmsy", dims=YEAR, listed=False),
        Quantity("process_deviation", "process deviation: log biomass less its expectation", dims=YEAR, listed=False),
    ),
    derive=derive,
    headline=("B_Bmsy", "F_Fmsy", "MSY"),
    thresholds={"B_Bmsy": 1.0, "F_Fmsy": 1.0},
    plausible=lambda p, d: not is_exhausted(p, d).any(),
    check=check,
    charts=CHARTS,
    exhibits=exhibits,
    # The coordinates leave little for the mass matrix to learn, so the warm-up is short.
    sampling=Sampling(coordinates, target_accept=0.9, tune=200),
    advising=Advising(
        Advice,
        advise,
        vet=interim_catch,
        years=lambda d: d.coords["year"][: d.last_caught + 1],
        assumptions=lambda d: (
            Doubt("r", "productivity"),
            Doubt("K", "expectation of the stock's size"),
            Doubt("psi", "stock in the first year"),
        ),
        instead="Leave out an index that conflicts with the rest; or try annual, if the animal lives one year.",
    ),
    retrospective=Retrospective(("biomass", "F", "B_Bmsy_path", "F_Fmsy_path"), peel),
)
