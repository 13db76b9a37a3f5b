"""Yield on effort, as if the stock were at equilibrium every year."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from illexbayes.core import production, xp
from illexbayes.core.xp import Array
from illexbayes.drawing import draw
from illexbayes.errors import InputError
from illexbayes.modelling import (
    Chart,
    Check,
    Column,
    Constraint,
    Coordinates,
    Data,
    Estimate,
    Fitted,
    Inputs,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.preparing import along_years, detection_limit, floored, year_axis
from illexbayes.modelling.priors import LogNormal
from illexbayes.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

YEARS = Schema(
    "years",
    "Catch and effort.",
    (
        Column("catch", dimensions=("mass", "count"), missing="leave_out"),
        Column("effort", missing="leave_out"),
        Column("year", kind="year", required=False),
    ),
    key=("year",),
)
EQUILIBRIUM = (
    "This model assumes that the stock was at equilibrium with each year's effort. In a developing fishery that "
    "overstates MSY, often greatly. Use the 'production' model for advice."
)


@dataclass(frozen=True)
class Options(Settings):
    curve: Literal["schaefer", "fox"] = setting("schaefer", "The yield curve.", structural=True)


@dataclass(frozen=True, kw_only=True)
class YieldsAtEffort(Data):
    """The years with some effort."""

    curve: str
    catch: np.ndarray
    effort: np.ndarray
    at: np.ndarray | None  # each row's position among the years, if they are given
    limit: np.ndarray | None  # the detection limit, if any catch is zero


def prepare(inputs: Inputs[Options]) -> YieldsAtEffort:
    table = inputs.tables["years"]
    labels = Data(axis=year_axis(table), units=table.units | {"effort_unit": table.unit("effort") or "effort"})
    fished = table["effort"] > 0
    catch, effort = table["catch"][fished], table["effort"][fished]
    if len(np.unique(effort)) < 2:
        raise InputError(f"{table.source}: a yield curve needs at least two levels of effort above zero.")
    if not fished.all():
        labels.notes.append(f"With no effort, there is no likelihood for {table.rows(~fished)}.")
    at, limit = along_years(table, labels), detection_limit(catch, "catch", labels, table=table)
    labels.cautions.append(Check("equilibrium", "warn", None, EQUILIBRIUM))
    return YieldsAtEffort(
        **vars(labels),
        curve=inputs.options.curve,
        catch=catch,
        effort=effort,
        at=None if at is None else at[fished],
        limit=limit,
    )


def _rate(d: YieldsAtEffort) -> float:
    return (d.catch / d.effort).max()


def _fall(d: YieldsAtEffort) -> LogNormal:
    return LogNormal(median=(1 if d.curve == "fox" else _rate(d) / 2) / d.effort.max(), sigma=1.2)


FALL = Scaled("lognormal, sigma=1.2, about an optimum at the greatest effort", _fall)
# fmt: off
PARAMETERS: tuple[Parameter[YieldsAtEffort], ...] = (
    Parameter("a", "catch rate of an unfished stock", "{catch}/{effort_unit}", kind="unfished catch rate",
              default=Scaled("lognormal(median=the greatest catch rate, sigma=1)",
                             lambda d: LogNormal(median=_rate(d), sigma=1))),
    Parameter("b", "Schaefer's fall in catch rate with effort", "{catch}/{effort_unit}^2", kind="Schaefer's fall",
              when=lambda d: d.curve == "schaefer", default=FALL),
    Parameter("b", "Fox's fall in log catch rate with effort", "1/{effort_unit}", kind="Fox's fall",
              when=lambda d: d.curve == "fox", default=FALL),
    Parameter("obs_sd", "spread of log catch", default=LogNormal(median=0.15, sigma=0.8)),
)
# fmt: on


def _yield(effort: Array, p: Values, d: YieldsAtEffort) -> Array:
    return getattr(production, f"{d.curve}_yield")(effort, p.a, p.b)


def observe(p: Values, d: YieldsAtEffort) -> list[Term]:
    catch = families.LogNormal(xp.log(_yield(d.effort, p, d)), p.obs_sd, d.limit)
    return [Term("catch", catch, "catch", "{catch}", at=d.at, along=("effort", "Effort ({effort})"))]


def coordinates(s: Coordinates, d: YieldsAtEffort) -> None:
    """In place of a and b, sample the mean log catch rate and its fall from zero effort to the greatest effort."""
    # A bounded prior would move a or b after the other had been calculated from it. Part of the posterior could then
    # not be reached, so such priors get simpler coordinates.
    if not s.is_free("a", "b") or (d.curve == "schaefer" and s.is_bounded("a", "b")):
        if d.curve == "schaefer" and s.is_free("a"):
            rate = xp.log(xp.mean(floored(d.catch, d.limit) / d.effort))
            b = s.take("b", rate - xp.log(xp.largest(d.effort)), 0.5, additive=True)
            s.take("a", rate - 0.5, 0.3, above=b * xp.largest(d.effort))
        return
    most, z, error = xp.largest(d.effort), s.raw("b"), s.obs_sd / np.sqrt(xp.size(d.effort))
    fall = xp.softplus(z)
    slope = (fall if d.curve == "fox" else xp.sigmoid(z)) / most
    shape = -slope * d.effort if d.curve == "fox" else xp.log1p(-slope * d.effort)
    log_a = xp.mean(xp.log(floored(d.catch, d.limit) / d.effort) - shape) + error * s.raw("a")
    s.put("a", log_a)
    s.put("b", xp.log(slope) + (0 if d.curve == "fox" else log_a))
    s.add_log_jacobian(xp.log(error) + (-xp.softplus(-z) - xp.log(fall) if d.curve == "fox" else -fall))


def classical(d: YieldsAtEffort) -> list[Estimate]:
    from illexbayes.classical import production as estimators

    return getattr(estimators, d.curve)(d.effort, d.catch)


def check(post: Fitted[YieldsAtEffort]) -> list[Check]:
    share = np.mean(post.p.effort_msy > post.d.effort.max())
    found = f"In {percent(share)} of draws the optimum lies beyond the greatest effort seen"
    warning = f"{found}, so MSY is an extrapolation, and its upper limit is set by the prior on b."
    return [warn_if(share > 0.25, "extrapolation", share, warning, f"{found}.")]


def curve_chart(figure: "Figure", post: Fitted[YieldsAtEffort]) -> None:
    d = post.d
    ax = draw.panel(figure, *(draw.titled(name.capitalize(), d.units.get(name, "")) for name in ("effort", "catch")))
    effort = np.linspace(0, d.effort.max() * 1.4, 100)
    draw.band(ax, effort, np.maximum(_yield(effort, post.some(1000), d), 0))
    draw.points(ax, d.effort, d.catch)
    draw.from_zero(ax)


MODEL = Model(
    name="equilibrium_production",
    tables=(YEARS,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    constraint=Constraint(
        margin=lambda p, d: p.a - p.b * xp.largest(d.effort) if d.curve == "schaefer" else None,
        ruled_out=lambda d: "The data rule out the priors on a and b: they leave no catch at the greatest effort.",
    ),
    quantities=(
        Quantity("MSY", "greatest equilibrium yield", "{catch}", is_scale=True),
        Quantity("effort_msy", "effort that takes the greatest yield", "{effort}", is_scale=True),
    ),
    derive=lambda p, d: getattr(production, f"{d.curve}_optimum")(p.a, p.b)._asdict(),
    headline=("MSY", "effort_msy"),
    classical=classical,
    check=check,
    charts=(Chart("yield", "Equilibrium yield against effort, with 50% and 90% intervals.", curve_chart),),
    retrospective=Retrospective(("MSY", "effort_msy")),
)
