"""Natural mortality and catchability from Z = M + q × effort, with a prior on M from life history."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from illexbayes.core import mortality, xp
from illexbayes.drawing import draw
from illexbayes.errors import InputError
from illexbayes.modelling import (
    NON_NEGATIVE,
    Chart,
    Column,
    Coordinates,
    Data,
    Estimate,
    Fitted,
    Inputs,
    Model,
    Parameter,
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
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.preparing import along_years, year_axis
from illexbayes.modelling.priors import LogNormal
from illexbayes.tables import units

if TYPE_CHECKING:
    from matplotlib.figure import Figure

YEARS = Schema(
    "years",
    "Total mortality and effort. Without it, the result is M from life history alone.",
    (
        Column("effort", missing="leave_out"),
        Column("Z", "total mortality; per year, unless the heading says otherwise", positive=True, missing="leave_out"),
        Column("year", kind="year", required=False),
    ),
    required=False,
    key=("year",),
)


@dataclass(frozen=True)
class Options(Settings):
    max_age: float | None = setting(None, "Longevity in years, for Hamel's and Hoenig's rules.", gt=0)
    L_inf: str | None = setting(None, 'For Pauly\'s rule, with its unit: "60 cm".')
    K: float | None = setting(None, "For Pauly's rule, per year.", gt=0)
    temperature: float | None = setting(None, "For Pauly's rule: the mean, in °C.", gt=0, le=40)
    gonad_index: float | None = setting(None, "Ovary weight over somatic weight, for Gunderson's rule.", gt=0, lt=2)
    rule: Literal["hamel", "hoenig", "pauly", "gunderson"] | None = setting(
        None, "The rule that gives the prior on M. By default, all that the options allow, pooled."
    )


def _rules(options: Options) -> dict[str, tuple[float, float]]:
    """Each rule's M, and the sd of log M about it."""
    rules, for_pauly = {}, (options.L_inf, options.K, options.temperature)
    if options.max_age:
        rules["hamel"] = mortality.hamel(options.max_age), mortality.HAMEL_SIGMA
        rules["hoenig"] = mortality.hoenig(options.max_age), mortality.HOENIG_SIGMA
    if any(for_pauly):
        if not all(for_pauly):
            raise InputError("Pauly's rule needs all of options.L_inf, K and temperature.")
        length = in_unit(options.L_inf, "cm", "options.L_inf")
        if not (length and str(options.L_inf).strip()[-1].isalpha()):
            raise InputError('options.L_inf must be above zero and have its unit, as in "60 cm".')
        rules["pauly"] = mortality.pauly(length, options.K, options.temperature), mortality.PAULY_SIGMA
    if options.gonad_index:
        rules["gunderson"] = mortality.gunderson(options.gonad_index), mortality.GUNDERSON_SIGMA
    if options.rule not in (None, *rules):
        raise InputError(f"options.rule = '{options.rule}' needs its own options.")
    return rules


@dataclass(frozen=True, kw_only=True)
class MortalitiesAtEffort(Data):
    rules: dict[str, tuple[float, float]]  # each life-history rule's M, and the sd of log M about it
    rule: str | None  # the rule that gives the prior; None if all the rules are pooled
    has_years: bool  # without the table, the arrays are empty
    effort: np.ndarray
    Z: np.ndarray  # per year
    at: np.ndarray | None  # each row's position among the years, if they are given


def prepare(inputs: Inputs[Options]) -> MortalitiesAtEffort:
    table, rules, rule = inputs.tables.get("years"), _rules(inputs.options), inputs.options.rule
    if table is None:
        if not rules and "M" not in inputs.priors:
            raise InputError("Give the table data.years, or life history in the options, such as max_age.")
        return MortalitiesAtEffort(rules=rules, rule=rule, has_years=False, effort=np.empty(0), Z=np.empty(0), at=None)
    if len(np.unique(table["effort"])) < 2:
        raise InputError(f"{table.source}: M and q can be told apart only with at least two levels of effort.")
    labels = Data(axis=year_axis(table), units=dict(table.units))
    Z, at = table["Z"], along_years(table, labels)
    if units.dimension(table.unit("Z")) == "rate":
        Z = Z * units.factor(table.unit("Z"), "1/year")
    return MortalitiesAtEffort(
        **vars(labels), rules=rules, rule=rule, has_years=True, effort=table["effort"], Z=Z, at=at
    )


def _M_prior(d: MortalitiesAtEffort) -> LogNormal:
    """The default prior on M. Several rules are pooled as a mixture, so that more rules do not count as more evidence.

    They are not independent, because they were derived from largely the same data.
    """
    if not d.rules:
        return LogNormal(median=d.Z.mean() / 2, sigma=1.0)
    M, sigma = np.array([rule for name, rule in d.rules.items() if d.rule in (None, name)]).T
    return LogNormal(median=np.exp(np.log(M).mean()), sigma=np.sqrt(np.mean(sigma**2) + np.log(M).var()))


# fmt: off
PARAMETERS: tuple[Parameter[MortalitiesAtEffort], ...] = (
    Parameter("M", "natural mortality", "1/year", domain=NON_NEGATIVE,
              default=Scaled("from life history if it is given; else lognormal(median=mean Z / 2, sigma=1)", _M_prior)),
    Parameter("q", "fishing mortality from one unit of effort", "1/{effort}", when=lambda d: d.has_years,
              default=Scaled("lognormal(median=mean Z / mean effort / 2, sigma=1.2)",
                             lambda d: LogNormal(median=d.Z.mean() / d.effort.mean() / 2, sigma=1.2))),
    Parameter("obs_sd", "spread of log Z", when=lambda d: d.has_years, default=LogNormal(median=0.15, sigma=0.8)),
)
# fmt: on


def observe(p: Values, d: MortalitiesAtEffort) -> list[Term]:
    if not d.has_years:
        return []
    Z = families.LogNormal(xp.log(p.M + p.q * d.effort), p.obs_sd)
    return [Term("Z", Z, "total mortality", "1/year", at=d.at, along=("effort", "Effort ({effort})"))]


def coordinates(s: Coordinates, d: MortalitiesAtEffort) -> None:
    """In place of M and q, sample the level of Z and the logit of fishing's share of Z.

    The Jacobian from these two to log M and log q is one.
    """
    if s.is_free("M", "q"):
        odds, error = s.raw("q"), s.obs_sd / np.sqrt(xp.size(d.Z))
        share, relative = xp.sigmoid(odds), d.effort / xp.mean(d.effort)
        level = xp.mean(xp.log(d.Z / (1 - share + share * relative))) + error * s.raw("M")
        s.put("M", level - xp.softplus(odds))
        s.put("q", level - xp.softplus(-odds) - xp.log(xp.mean(d.effort)))
        s.add_log_jacobian(xp.log(error))


def classical(d: MortalitiesAtEffort) -> list[Estimate]:
    from illexbayes.classical.mortality import mortality_on_effort

    rules = [Estimate(name, "M", M, note=f"The sd of log M is {sigma:.2f}.") for name, (M, sigma) in d.rules.items()]
    return (mortality_on_effort(d.effort, d.Z) if d.has_years else []) + rules


def line_chart(figure: "Figure", post: Fitted[MortalitiesAtEffort]) -> None:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, draw.titled("Effort", d.units.get("effort", "")), "Z (per year)")
    effort = np.linspace(0, d.effort.max() * 1.05, 50)
    draw.band(ax, effort, p.M + p.q * effort)
    draw.points(ax, d.effort, d.Z)
    draw.from_zero(ax)


CAPTION = "Z against effort, with 50% and 90% intervals. M is the line's height at no effort."
MODEL = Model(
    name="mortality_effort",
    tables=(YEARS,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    headline=("M", "q"),
    classical=classical,
    charts=(Chart("mortality", CAPTION, line_chart, lambda d: d.has_years),),
    retrospective=Retrospective(("M", "q")),
)
