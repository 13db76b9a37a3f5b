"""Parameters, likelihood and derived quantities of the annual model."""

from collections.abc import Iterator

import numpy as np

from illexbayes.core import annual
from illexbayes.core.recruitment import best_escapement
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    INDEX_PARAMETERS,
    REAL,
    Check,
    Fitted,
    Model,
    Parameter,
    Quantity,
    Sampling,
    Values,
    recruitment,
)
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.declarations import State, Tied
from illexbayes.modelling.dynamics.assembly import RATE, VAGUE_R0
from illexbayes.modelling.jobs import INDEX_FITS, Reading
from illexbayes.modelling.priors import LogNormal
from illexbayes.modelling.targets import targets_of
from illexbayes.models.annual import charts, fishery
from illexbayes.models.annual.coordinates import coordinates, mean_rate
from illexbayes.models.annual.data import AnnualData, prepare
from illexbayes.models.annual.inputs import TABLES, Options
from illexbayes.models.annual.stock import Annual
from illexbayes.wording import percent

YEAR = ("year",)


def _from_F(F: np.ndarray, d: AnnualData) -> np.ndarray:
    """The harvest rate that leaves an escapement of e^−F."""
    return -np.expm1(-F) / annual.needed(1.0, d.usual_M, d.catch_time)


# fmt: off
PARAMETERS: tuple[Parameter[AnnualData], ...] = (
    Parameter("M", "natural mortality: the season's, net of growth", domain=REAL, kind="M net of growth"),
    Tied("harvest_rate", RATE, when=lambda d: d.has_rate, default=LogNormal(median=0.2, sigma=1),
         to=lambda p, d: mean_rate(p.biomass, d), converts={"F_effective": _from_F}),
    *recruitment.parameters("{catch}", VAGUE_R0),
    *INDEX_PARAMETERS,
    *fishery.PARAMETERS,
    State("biomass", "biomass at the season's start", "{catch}", heavy_tails=True),
)
# fmt: on


def derive(p: Values, d: AnnualData) -> dict[str, Array]:
    if d.curve == "none":
        return {}
    best, recruits = best_escapement(d.curve, p.steepness)
    return {"escapement_msy": best, "MSY": (1 - best) * recruits * p.R0 / annual.needed(1.0, p.M, d.catch_time)}


def check(post: Fitted[AnnualData]) -> Iterator[Check]:
    target = targets_of(post.settings, post.d.units["catch"]).share
    if post.d.curve != "none" and target and not post.settings.rule:  # A rule has targets of its own.
        chance = np.mean(post.p.escapement_msy > target)
        found = (
            f"With a chance of {percent(chance)}, more escapement than {percent(target)} yields more in the long run"
        )
        yield warn_if(chance > 0.75, "target", chance, f"{found}: consider a higher target.", f"{found}.")


def _has_curve(d: AnnualData) -> bool:
    return d.curve != "none"


MODEL = Model(
    name="annual",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    dynamics=Annual(),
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
    sampling=Sampling(coordinates, target_accept=0.95),
    reading=Reading(
        lambda schema, options: recruitment.with_covariates(schema, options.covariates), of_fits=INDEX_FITS
    ),
)
