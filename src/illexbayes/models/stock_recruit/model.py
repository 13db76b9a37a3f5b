"""Recruits from spawners, and with a per-recruit fit, what fishing does to their balance."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from illexbayes.core import recruitment, xp
from illexbayes.drawing import draw
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    CORRELATION,
    REAL,
    Chart,
    Check,
    Column,
    Data,
    Estimate,
    Inputs,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.priors import LogNormal, Normal
from illexbayes.models.preparing import along_years, chained, detection_limit, factor_to, floored
from illexbayes.tables.table import Table
from illexbayes.wording import percent

YEARS = Schema(
    "years",
    "Each year's spawning stock and the recruits that came of it, with any covariates.",
    (
        Column("stock", positive=True, missing="leave_out"),
        Column("recruits", missing="leave_out"),
        Column("year", kind="year", required=False),
    ),
    key=("year",),
)
PER_RECRUIT = Schema(
    "per_recruit",
    "The posterior.nc of a per_recruit fit with maturity.",
    (Column("yield_per_recruit"), Column("spawning_per_recruit"), Column("recruit_age")),
    required=False,
    from_model="per_recruit",
)


@dataclass(frozen=True)
class Options(Settings):
    curve: Literal["beverton_holt", "ricker", "shepherd"] = setting("beverton_holt", "The curve.", structural=True)
    autocorrelation: bool = setting(False, "Residuals are AR(1).", structural=True)
    covariates: tuple[str, ...] = setting((), "Columns that log recruitment is linear in.", max_length=20)
    recruit_age: float | None = setting(None, "The recruits' age, in years. Needed with a per_recruit fit.", ge=0)


def extend(schema: Schema, options: Options) -> Schema:
    names = [column.name for column in schema.columns] + list(options.covariates)
    refuse(f"options.covariates: '{name}' is named twice." for name in set(names) if names.count(name) > 1)
    return replace(schema, columns=schema.columns + tuple(Column(name, minimum=None) for name in options.covariates))


def prepare(inputs: Inputs) -> Data:
    table, options = inputs.tables["years"], inputs.options
    d = Data(curve=options.curve, stock=table["stock"], recruits=table["recruits"], units=dict(table.units))
    if len(np.unique(d.stock)) < 3:
        raise InputError(f"{table.source}: a stock–recruit curve needs at least three sizes of stock.")
    d.at, d.limit, d.is_correlated = (
        along_years(table, d),
        detection_limit(d.recruits, "recruitment", d),
        options.autocorrelation,
    )
    d.time, d.previous = (
        table["year"] if "year" in table else np.arange(len(table)),
        chained(d.recruits, np.zeros(len(table))),
    )
    if d.is_correlated and d.at is None:
        d.notes.append("There is no year column, so the rows count as consecutive years.")
    if (stock := table.unit("stock")) and (recruits := table.unit("recruits")):
        pair = (
            (f"1/{recruits}", f"{stock}/{recruits}")
            if d.curve == "beverton_holt"
            else (f"{recruits}/{stock}", f"1/{stock}")
        )
        d.units["alpha"], d.units["beta"] = pair
    if options.covariates:
        refuse(
            f"{table.source}: the covariate '{x}' does not vary." for x in options.covariates if not np.ptp(table[x])
        )
        d.coords["covariate"] = np.array(options.covariates)
        d.covariates = np.column_stack([table[name] - table[name].mean() for name in options.covariates])
        d.notes.append("Covariates are centred, so the curve is that of average conditions.")
    d.has_life = "per_recruit" in inputs.tables
    if d.has_life:
        _life(inputs.tables["per_recruit"], table, options.recruit_age, d)
    return d


def _life(life: Table, years: Table, recruit_age: float | None, d: Data) -> None:
    if not life.unit("yield_per_recruit"):
        raise InputError(f"{life.source} has no unit of weight. Set its options.weight_unit.")
    per_gram = factor_to(years, "recruits", "individuals") / factor_to(years, "stock", "g")
    if recruit_age is None:
        raise InputError(
            f"options.recruit_age is required, since MSY depends on it: the recruits' age in {years.source}."
        )
    if recruit_age != (counted := life["recruit_age"][0]):
        raise InputError(
            f"options.recruit_age is {recruit_age:g}, but {life.source} counts recruits at age {counted:g}. "
            f"Fit that again with recruit_age = {recruit_age:g}."
        )
    d.F, scale = np.unique(life["F"]), per_gram * factor_to(life, "yield_per_recruit", "g")
    d.yields, d.spawners = (scale * life[f"{name}_per_recruit"].reshape(-1, len(d.F)) for name in ("yield", "spawning"))


def _prior(name: str) -> Scaled:
    """About a curve that bends within the data, with twice their recruits per spawner at the origin."""

    def build(d: Data) -> LogNormal:
        R, S = (np.exp(np.log(x).mean()) for x in (floored(d.recruits, d.limit), d.stock))
        medians = (0.5 / R, 0.5 * S / R) if d.curve == "beverton_holt" else (2 * R / S, 0.8 / S)
        return LogNormal(median=medians[name == "beta"], sigma=1.2)

    return Scaled("lognormal, sigma=1.2, about a curve that bends at the mean stock", build)


def _of_curve(curve: str, equation: str) -> list[Parameter]:
    """The curves share these names but not their meaning, so one curve's fit is no prior for another's."""
    return [
        Parameter(name, f"{symbol} in {equation}", f"{{{name}}}", when=lambda d: d.curve == curve,
                  kind=f"{curve} {name}", default=_prior(name))
        for name, symbol in (("alpha", "α"), ("beta", "β"))
    ]  # fmt: skip


# fmt: off
PARAMETERS = (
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


def _curve(p: Values, d: Data, alpha: Any, beta: Any) -> recruitment.Curve:
    return recruitment.CURVES[d.curve](alpha, beta, *([p.shape] if d.curve == "shepherd" else []))


def observe(p: Values, d: Data) -> list[Term]:
    mean, sd = xp.log(_curve(p, d, p.alpha, p.beta).recruits(d.stock)), p.obs_sd
    if "covariate" in d.coords:
        mean = mean + (p.effect[..., None, :] * d.covariates).sum(axis=-1)
    if d.is_correlated:
        mean, sd = families.autocorrelated(mean, sd, xp.log(floored(d.recruits, d.limit)), p.rho, d.time, d.previous)
    along = ("stock", "Stock ({stock})") if d.at is None else None
    return [Term("recruits", families.LogNormal(mean, sd, d.limit), "recruits", "{recruits}", at=d.at, along=along)]


def coordinates(s: Any, d: Data) -> None:
    """Where the curve bends, and then the mean log recruitment."""
    years: Any = xp.size(d.stock)
    if d.is_correlated:
        # The data fix the spread of each year's innovation, and hold fewer independent years.
        years = (years * (1 - s.rho) + 2 * s.rho) / (1 + s.rho)
        if s.is_free("obs_sd"):
            s.take("obs_sd", s.prior_centre("obs_sd") - xp.log1p(-s.rho * s.rho) / 2, 0.5)
    error = s.obs_sd / xp.sqrt(years)
    if "covariate" in d.coords:
        s.take("effect", 0.0, 0.2 / xp.sqrt((d.covariates**2).sum(axis=0) / xp.size(d.stock)))

    def level(alpha: Any, beta: Any) -> Any:
        return xp.mean(xp.log(floored(d.recruits, d.limit) / _curve(s, d, alpha, beta).recruits(d.stock)))

    if d.curve != "beverton_holt":
        beta = s.take("beta", -xp.log(xp.mean(d.stock)), 1.0, additive=d.curve == "ricker")
        s.take("alpha", level(1.0, beta), error)
    elif s.is_free("alpha", "beta"):
        log_ratio = xp.log(xp.mean(d.stock)) + s.raw("beta")
        log_alpha = error * s.raw("alpha") - level(1.0, xp.exp(log_ratio))
        s.put("alpha", log_alpha)
        s.put("beta", log_alpha + log_ratio)
        s.stretch(xp.log(error))


def _per_recruit(d: Data, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A fine grid of F, and on it each draw's yield and spawning biomass per recruit."""
    from scipy.interpolate import CubicSpline

    F = np.interp(np.arange(12 * len(d.F) - 11) / 12, np.arange(len(d.F)), d.F)
    rows = np.arange(count) % len(d.yields)
    spawners = np.exp(CubicSpline(d.F, np.log(np.maximum(d.spawners, 1e-300)), axis=1)(F))
    return F, CubicSpline(d.F, d.yields, axis=1)(F)[rows], spawners[rows]


def derive(p: Values, d: Data) -> dict[str, Any]:
    curve = _curve(p, d, p.alpha, p.beta)
    if not d.has_life:
        return {"slope": curve.slope}
    F, yields, spawners = _per_recruit(d, len(p.alpha))
    stock, rows = curve.equilibrium_stock(spawners), np.arange(len(spawners))
    catch, renewal = stock / spawners * yields, np.log(spawners * curve.slope)
    best, last = catch.argmax(axis=1), np.clip((renewal > 0).sum(axis=1), 1, len(F) - 1) - 1
    part = np.maximum(renewal[rows, last], 0) / (renewal[rows, last] - renewal[rows, last + 1])
    crash = F[last] + part * np.diff(F)[last]
    # A parabola through the best three points puts the peak between those of the grid.
    near = rows[:, None], np.clip(best[:, None] + [-1, 0, 1], 0, len(F) - 1)
    left, top, right = catch[near].T
    shift = np.where((best > 0) & (left + right < 2 * top), (left - right) / (left + right - 2 * top) / 2, 0.0)
    weights = np.column_stack([shift * (shift - 1) / 2, 1 - shift**2, shift * (shift + 1) / 2])
    peaks = {
        name: (x * weights).sum(axis=1)
        for name, x in (("Fmsy", F[near[1]]), ("MSY", catch[near]), ("Smsy", stock[near]))
    }
    found = {name: np.where(best < len(F) - 1, x, np.nan)[:, None] for name, x in peaks.items()}
    found["F_crash"] = np.where(renewal[:, -1] > 0, np.nan, crash)[:, None]
    return found | {"slope": curve.slope, "steepness": curve.steepness(spawners[:, :1]), "S0": stock[:, :1]}


def check(post: Any) -> Iterator[Check]:
    for name in ("Fmsy", "F_crash") if post.d.has_life else ():
        share = np.isnan(post.values[name]).mean()
        warning = (
            f"In {percent(share)} of draws {name} lies beyond F = {post.d.F[-1]:g}, the per-recruit fit's max_F; "
            "its summary is of the others."
        )
        yield warn_if(share > 0.01, f"exists[{name}]", share, warning, f"{name} lies within the per-recruit curves.")
    if post.d.has_life and (share := np.mean(post.p.S0 == 0)) > 0.05:
        message = f"In {percent(share)} of draws the stock cannot replace itself unfished. Check the units."
        yield Check("replacement", "warn", share, message)


def classical(d: Data) -> list[Estimate]:
    from illexbayes.classical import recruitment as estimators

    return getattr(estimators, d.curve)(d.stock, d.recruits)


def curve_chart(figure: Any, post: Any) -> str:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, *(draw.titled(name.capitalize(), d.units.get(name, "")) for name in ("stock", "recruits")))
    stock = np.linspace(0, d.stock.max() * 1.2, 120)
    draw.band(ax, stock, _curve(p, d, p.alpha, p.beta).recruits(stock))
    draw.points(ax, d.stock, d.recruits)
    ax.set(xlim=(0, stock[-1]), ylim=(0, ax.get_ylim()[1]))
    for i, name in enumerate(("No fishing", "Fmsy", "F_crash") if d.has_life else ()):
        if np.isfinite(F := np.median(np.nan_to_num(post.values[name], nan=np.inf)) if i else 0.0):
            per_recruit = np.interp(F, d.F, np.median(d.spawners, axis=0))
            ax.plot(stock, stock / per_recruit, label=f"{name}: F = {F:.2g}", linewidth=1, **draw.style(i + 1))
    draw.legend(ax)
    return "The straight lines are median replacement lines." if d.has_life else ""


def _with_life(name: str, description: str, unit: str = "") -> Quantity:
    return Quantity(name, description, unit, when=lambda d: d.has_life)


MODEL = Model(
    name="stock_recruit",
    tables=(YEARS, PER_RECRUIT),
    options=Options,
    extend=extend,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    coordinates=coordinates,
    quantities=(
        Quantity("slope", "recruits per unit of stock at the origin", "{recruits}/{stock}", is_scale=True),
        _with_life("steepness", "share of unfished recruitment from a fifth of the unfished stock"),
        _with_life("S0", "unfished spawning stock", "{stock}"),
        _with_life("MSY", "maximum sustainable yield at median recruitment", "{stock}"),
        _with_life("Fmsy", "the F that gives it", "1/year"),
        _with_life("Smsy", "the spawning stock that gives it", "{stock}"),
        _with_life("F_crash", "the F at which the stock collapses", "1/year"),
    ),
    derive=derive,
    headline=("MSY", "Fmsy", "F_crash", "steepness", "alpha", "beta", "slope", "effect"),
    classical=classical,
    check=check,
    charts=(Chart("recruitment", "Median recruitment, with 50% and 90% intervals.", curve_chart),),
    tracks=("alpha", "beta"),
)
