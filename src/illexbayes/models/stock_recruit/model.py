"""The stock–recruit model's parameters and likelihood."""

from collections.abc import Iterator

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    CORRELATION,
    REAL,
    Check,
    Estimate,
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
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.preparing import floored
from illexbayes.modelling.priors import LogNormal, Normal
from illexbayes.models.stock_recruit.charts import CHARTS
from illexbayes.models.stock_recruit.coordinates import coordinates
from illexbayes.models.stock_recruit.data import SpawnersAndRecruits, prepare
from illexbayes.models.stock_recruit.inputs import PER_RECRUIT, YEARS, Options, extend
from illexbayes.models.stock_recruit.stock import curve_of, reference_points
from illexbayes.wording import percent


def _prior(name: str) -> Scaled[SpawnersAndRecruits]:
    """A default prior, centred on a curve that bends within the range of the data.

    The slope of that curve at the origin is twice the typical recruits per spawner of the data.
    """

    def build(d: SpawnersAndRecruits) -> LogNormal:
        R, S = (np.exp(np.log(x).mean()) for x in (floored(d.recruits, d.limit), d.stock))
        medians = (0.5 / R, 0.5 * S / R) if d.curve == "beverton_holt" else (2 * R / S, 0.8 / S)
        return LogNormal(median=medians[name == "beta"], sigma=1.2)

    return Scaled("lognormal, sigma=1.2, about a curve that bends at the mean stock", build)


def _of_curve(curve: str, equation: str) -> list[Parameter[SpawnersAndRecruits]]:
    """Alpha and beta of one curve. Their meaning differs between curves, so one curve cannot be another's prior."""
    return [
        Parameter(name, f"{symbol} in {equation}", f"{{{name}}}", when=lambda d: d.curve == curve,
                  kind=f"{curve} {name}", default=_prior(name))
        for name, symbol in (("alpha", "α"), ("beta", "β"))
    ]  # fmt: skip


# fmt: off
PARAMETERS: tuple[Parameter[SpawnersAndRecruits], ...] = (
    *_of_curve("beverton_holt", "R = S/(αS + β)"),
    *_of_curve("ricker", "R = αS e^(−βS)"),
    *_of_curve("shepherd", "R = αS/(1 + (βS)^shape)"),
    Parameter("shape", "Shepherd's exponent", when=lambda d: d.curve == "shepherd",
              default=LogNormal(median=1.2, sigma=0.4)),
    Parameter("effect", "change in log recruits with one unit of a covariate", dims=("covariate",), domain=REAL,
              when=lambda d: "covariate" in d.coords,
              default=Scaled("normal(mean=0, sd=0.5 / the covariate's sd)",
                             lambda d: [Normal(mean=0, sd=0.5 / sd) for sd in d.covariates.std(axis=0)])),
    Parameter("obs_sd", "spread of log recruits", default=LogNormal(median=0.4, sigma=0.8)),
    Parameter("rho", "correlation of residuals from year to year", when=lambda d: d.is_correlated, domain=CORRELATION,
              default=Normal(mean=0, sd=0.4)),
)
# fmt: on


def observe(p: Values, d: SpawnersAndRecruits) -> list[Term]:
    mean, sd = xp.log(curve_of(p, d, p.alpha, p.beta).recruits(d.stock)), p.obs_sd
    if "covariate" in d.coords:
        mean = mean + (p.effect[..., None, :] * d.covariates).sum(axis=-1)
    if d.is_correlated:
        mean, sd = families.autocorrelated(mean, sd, xp.log(floored(d.recruits, d.limit)), p.rho, d.time, d.previous)
    along = ("stock", "Stock ({stock})") if d.at is None else None
    return [Term("recruits", families.LogNormal(mean, sd, d.limit), "recruits", "{recruits}", at=d.at, along=along)]


def derive(p: Values, d: SpawnersAndRecruits) -> dict[str, Array]:
    curve = curve_of(p, d, p.alpha, p.beta)
    if not d.has_life:
        return {"slope": curve.slope}
    return {"slope": curve.slope} | reference_points(curve, d, len(p.alpha))


def check(post: Fitted[SpawnersAndRecruits]) -> Iterator[Check]:
    for name in ("Fmsy", "F_crash") if post.d.has_life else ():
        share = np.isnan(getattr(post.p, name)).mean()
        warning = (
            f"In {percent(share)} of draws {name} lies beyond F = {post.d.F[-1]:g}, the per-recruit fit's max_F; "
            "its summary is of the others."
        )
        yield warn_if(share > 0.01, f"exists[{name}]", share, warning, f"{name} lies within the per-recruit curves.")
    if post.d.has_life and (share := np.mean(post.p.S0 == 0)) > 0.05:
        message = f"In {percent(share)} of draws the stock cannot replace itself unfished. Check the units."
        yield Check("replacement", "warn", share, message)


def classical(d: SpawnersAndRecruits) -> list[Estimate]:
    from illexbayes.classical import recruitment as estimators

    return getattr(estimators, d.curve)(d.stock, d.recruits)


def _with_life(name: str, description: str, unit: str = "") -> Quantity[SpawnersAndRecruits]:
    return Quantity(name, description, unit, when=lambda d: d.has_life)


MODEL = Model(
    name="stock_recruit",
    tables=(YEARS, PER_RECRUIT),
    options=Options,
    reading=Reading(extend),
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    quantities=(
        Quantity("slope", "recruits per unit of stock at the origin", "{recruits}/{stock}", is_scale=True),
        _with_life("steepness", "steepness: share of unfished recruitment from a fifth of the unfished stock"),
        _with_life("S0", "unfished spawning stock", "{stock}"),
        _with_life("MSY", "maximum sustainable yield at median recruitment", "{stock}"),
        _with_life("Fmsy", "F at maximum sustainable yield", "1/year"),
        _with_life("Smsy", "spawning stock at maximum sustainable yield", "{stock}"),
        _with_life("F_crash", "the F at which the stock collapses", "1/year"),
    ),
    derive=derive,
    headline=("MSY", "Fmsy", "F_crash", "steepness", "alpha", "beta", "slope", "effect"),
    classical=classical,
    check=check,
    charts=CHARTS,
    retrospective=Retrospective(("alpha", "beta")),
)
