"""Recruitment across seasons, for any model whose spawners give rise to later recruits.

    log R[y+1] = log f(S[y]) + effect · covariates[y+1] + e[y+1],    e is AR(1), with heavy tails

The curve f is given by the unfished recruitment R0 and the steepness. ``forecast`` states this, and all else calls it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypedDict

import numpy as np
from typing_extensions import TypeVar

from illexbayes.core import xp
from illexbayes.core.recruitment import relative_recruits
from illexbayes.core.xp import Array
from illexbayes.errors import InputError, refuse
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import Check, Data, Values
from illexbayes.modelling.declarations import Parameter, Scaled
from illexbayes.modelling.domains import CORRELATION, REAL, Domain
from illexbayes.modelling.families import LogNormal as LogNormalFamily
from illexbayes.modelling.looping import LEAST_STOCK
from illexbayes.modelling.noise import HEAVY_TAILS
from illexbayes.modelling.priors import Interval, LogNormal, Normal
from illexbayes.tables.schema import Column, Schema
from illexbayes.tables.table import Table
from illexbayes.wording import listing

Curve = Literal["beverton_holt", "ricker", "hockey_stick", "none"]
NOISE = HEAVY_TAILS
COVARIATES = Schema(
    "covariates",
    "Conditions by season, in the columns that options.covariates names. A later season's row is a forecast.",
    (Column("year", kind="year"),),
    required=False,
    key=("year",),
)


@dataclass(frozen=True, kw_only=True)
class Recruiting(Data):
    """The part of a model's data that recruitment needs. The seasons are ``coords["year"]``."""

    curve: Curve
    follows: np.ndarray  # 1 where the season before is there too
    covariates: np.ndarray  # (season, covariate), centred, and 0 where unknown
    unknown: np.ndarray  # the same shape: the covariate's variance where it is unknown, and else 0
    spread: np.ndarray  # each covariate's sd


class Fields(TypedDict):
    curve: Curve
    follows: np.ndarray
    covariates: np.ndarray
    unknown: np.ndarray
    spread: np.ndarray


Own = TypeVar("Own", bound=Recruiting)


def with_covariates(schema: Schema, names: tuple[str, ...]) -> Schema:
    if schema.name != COVARIATES.name:
        return schema
    refuse(f"options.covariates: '{name}' is named twice." for name in set(names) if ("year", *names).count(name) > 1)
    return replace(schema, columns=(*schema.columns, *(Column(name, minimum=None, missing="keep") for name in names)))


def prepare(curve: Curve, names: tuple[str, ...], table: Table | None, advised: int, labels: Data) -> Fields:
    years = labels.coords["year"]
    if table is not None and not names:
        raise InputError("data.covariates needs options.covariates, to say which of its columns to use.")
    values = np.zeros((len(years), 0))
    if table is not None:
        labels.coords["covariate"] = np.array(names)
        values = table.frame.set_index("year").reindex(index=years, columns=list(names)).to_numpy(float)
        for name, column in zip(names, values.T, strict=True):
            _vet(name, column, advised, table, labels)
        labels.notes.append("Covariates are centred, so R0 is the recruitment in average conditions.")
    elif names:
        message = f"There is no table of covariates, so {listing(names)} is not used. Give data.covariates."
        labels.cautions.append(Check("covariates", "warn", None, message))
    spread = np.nanstd(values, axis=0) if values.size else np.zeros(0)
    return Fields(
        curve=curve,
        follows=np.append(0.0, np.diff(years) == 1),
        covariates=np.nan_to_num(values - np.nanmean(values, axis=0)) if values.size else values,
        unknown=np.isnan(values) * spread**2,
        spread=spread,
    )


def _vet(name: str, values: np.ndarray, advised: int, table: Table, labels: Data) -> None:
    years, is_absent = labels.coords["year"], np.isnan(values)
    if len(np.unique(values[~is_absent])) < 2:
        raise InputError(f"{table.source}: the covariate '{name}' does not vary over {years[0]} to {years[-1]}.")
    if is_absent.any():
        remedy = " A forecast of it would sharpen the advice." if advised in years[is_absent] else ""
        message = (
            f"{table.source} has no {name} for {listing(years[is_absent])}. It is taken as unknown there: about its "
            f"mean, and varying as in the other years.{remedy}"
        )
        labels.cautions.append(Check(f"covariates[{name}]", "warn", is_absent.sum(), message))


def _steepness(d: Recruiting) -> Domain:
    return Domain(0.2) if d.curve == "ricker" else Domain(0.2, 1.0, closed=(1.0,))


def parameters(unit: str, R0: Scaled[Own]) -> tuple[Parameter[Own], ...]:
    # fmt: off
    return (
        Parameter("R0", "median recruitment of the unfished stock", unit, default=R0, kind="recruits"),
        Parameter("steepness", "steepness: share of unfished recruitment from a fifth of the spawners",
                  when=lambda d: d.curve != "none",
                  domain=_steepness,
                  default=Interval(lower=0.35, upper=0.9)),
        Parameter("recruitment_sd", "spread of log recruitment about its curve",
                  default=LogNormal(median=0.6, sigma=0.5)),
        Parameter("recruitment_rho", "correlation of recruitment from season to season", domain=CORRELATION,
                  default=Interval(lower=-0.3, upper=0.8)),
        Parameter("effect", "change in log recruitment with one unit of a covariate", dims=("covariate",), domain=REAL,
                  when=lambda d: "covariate" in d.coords,
                  default=Scaled("normal(mean=0, sd=0.5 / the covariate's sd)",
                                 lambda d: [Normal(mean=0, sd=0.5 / sd) for sd in d.spread])),
    )
    # fmt: on


@dataclass(frozen=True)
class Conditions:
    """Of some seasons."""

    level: Array  # log R0, with the effect of the covariates
    sd: Array  # of the new part of the deviation
    follows: Array  # 1 where the season before is known


def conditions(p: Values, d: Recruiting, seasons: np.ndarray) -> Conditions:
    """For these places among the years. After the last, the covariates are unknown, and vary as they have."""
    is_inside, rows = seasons < len(d.coords["year"]), np.minimum(seasons, len(d.coords["year"]) - 1)
    level, follows = xp.log(p.R0), d.follows[rows] * is_inside + ~is_inside
    variance = p.recruitment_sd**2 * (1 - p.recruitment_rho**2 * follows)
    if d.curve != "none":  # A season that follows no other may have had few parents, or many.
        variance = variance + (1 - follows)
    if "covariate" in d.coords:
        unknown = d.unknown[rows] * is_inside[:, None] + d.spread**2 * ~is_inside[:, None]
        level = level + (p.effect[..., None, :] * d.covariates[rows]).sum(axis=-1) * is_inside
        variance = variance + (p.effect[..., None, :] ** 2 * unknown).sum(axis=-1)
    return Conditions(level, xp.sqrt(variance), follows)


@dataclass(frozen=True)
class Forecast:
    """Of a season's log recruitment."""

    median: Array  # from the curve and the covariates
    mean: Array  # with what lasts of the deviation of the season before
    sd: Array

    @property
    def distribution(self) -> LogNormalFamily:
        return LogNormalFamily(self.mean, self.sd)


def forecast(p: Values, d: Recruiting, given: Conditions, spawners: Array = 1.0, deviation: Array = 0.0) -> Forecast:
    """From the parents, over the unfished spawners, and the deviation of the season before from its own median."""
    if d.curve == "none":
        median = given.level + 0 * given.follows
    else:  # The floor keeps the log defined: Ricker's curve underflows for a vast stock.
        curve = xp.maximum(relative_recruits(d.curve, spawners, p.steepness), LEAST_STOCK)
        median = given.level + given.follows * xp.log(curve)
    return Forecast(median, median + given.follows * p.recruitment_rho * deviation, given.sd)


def of_annual_stock(p: Values, d: Recruiting, R: Array, escapement: Array) -> Forecast:
    """For the first seasons or for all, of an animal whose spawners are its recruits times their escapement."""
    given = conditions(p, d, np.arange(xp.size(R)))
    spawners = xp.join([np.ones(1), (R / p.R0 * escapement)[..., :-1]])
    deviation = xp.log(R) - forecast(p, d, given, spawners).median
    return forecast(p, d, given, spawners, xp.join([np.zeros(1), deviation[..., :-1]]))


def continued(
    p: Values,
    d: Recruiting,
    known: tuple[Array, Array] | None,
    place: Callable[[int, Array, Array], Array],
    escapement_of: Callable[[int, Array], Array],
) -> Array:
    """An annual stock's recruits in every season, run forwards from the ``known`` recruits and escapement.

    ``place(season, mean, sd)`` gives a log recruitment, and ``escapement_of(season, R)`` what fishing leaves of it.
    """
    path, start, spawners, deviation = [], 0, 1.0, 0.0
    if known:
        R, escapement = known
        path, start, spawners = [R], xp.size(R), (R / p.R0 * escapement)[..., -1:]
        deviation = (xp.log(R) - of_annual_stock(p, d, R, escapement).median)[..., -1:]
    for season in range(start, len(d.coords["year"])):
        coming = forecast(p, d, conditions(p, d, np.array([season])), spawners, deviation)
        log_R = place(season, coming.mean, coming.sd)
        path.append(R := xp.exp(log_R))
        spawners, deviation = R / p.R0 * escapement_of(season, R), log_R - coming.median
    return xp.join(path)


def simulated(p: Values, d: Recruiting, noise: np.ndarray, escapement_of: Callable[[int, Array], Array]) -> np.ndarray:
    """From the priors. A season that cannot supply its catch is impossible anyway, so the next need not collapse."""

    def possible(season: int, R: np.ndarray) -> np.ndarray:
        left = escapement_of(season, R)
        return np.where(left > 0, left, 0.3)

    return continued(p, d, None, lambda season, mean, sd: mean + sd * noise[:, season, None], possible)


def place_shared(s: Coordinates, d: Recruiting, R: Array, escapement: Array) -> None:
    """The parameters of recruitment, given that of the seasons with data."""
    count, rho = xp.size(R), s.recruitment_rho
    if s.is_free("recruitment_sd"):  # The data fix the spread of the new deviations.
        known = count / (count + 4)
        s.take("recruitment_sd", s.prior_centre("recruitment_sd") - known * xp.log1p(-rho * rho) / 2, 0.3)
    if "covariate" in d.coords:
        s.take("effect", 0.0, 0.2 / d.spread)
    error = s.recruitment_sd * xp.sqrt((1 + rho) / (count * (1 - rho) + 2 * rho))
    level = xp.mean(xp.log(R))
    if d.curve in ("beverton_holt", "ricker") and s.is_free("R0", "steepness"):
        _place_curve(s, d, level, xp.exp(xp.mean(xp.log(escapement))), error)
        return
    if d.curve != "none":  # Fished spawners give fewer recruits, so R0 lies above those that were seen.
        level = level - xp.mean(xp.log(relative_recruits(d.curve, escapement, s.steepness)))
    s.take("R0", level, error)


def _place_curve(s: Coordinates, d: Recruiting, level: Array, escapement: Array, error: Array) -> None:
    """R0 may lie far above the recruits that were seen, but only at the steepness with which they replace themselves.

    So R0 gets a long upper tail, and the steepness is placed near the curve through the mean season.
    """
    usual, prior = s.prior_centre("steepness"), 1 / s.prior_spread("steepness") ** 2

    def curve(x: Array, linked: Array) -> Array:
        return xp.log(relative_recruits(d.curve, x, _steepness(d).unlink(linked)))

    z, width = s.raw("R0"), xp.sqrt(error * error + 0.05)
    tail = xp.softplus(z - 0.5)
    R0 = s.put("R0", level - curve(escapement, usual) + width * (z + 0.75 * tail * tail))
    s.add_log_jacobian(xp.log(width * (1 + 1.5 * tail * xp.sigmoid(z - 0.5))))
    x, wanted, linked = xp.exp(level) / R0 * escapement, level - xp.log(R0), usual
    for _ in range(2):  # Gauss and Newton's steps
        found = curve(x, linked)
        slope = (curve(x, linked + 0.1) - found) / (0.1 * error)
        precision = prior + slope * slope
        linked = linked + (prior * (usual - linked) + slope * (wanted - found) / error) / precision
    s.take("steepness", linked, 1 / xp.sqrt(precision))


def cautions(d: Recruiting) -> tuple[str, ...]:
    """For a closed loop."""
    if d.curve != "none":
        return ()
    return (
        'With options.curve = "none", few spawners give as many recruits as many do, so overfishing costs no later '
        "catch and only the limit restrains a rule. Add a scenario with a curve to see what that hides.",
    )
