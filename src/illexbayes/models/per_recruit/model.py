"""Yield and spawning biomass per recruit. There is no likelihood: the priors' uncertainty is carried through."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np

from illexbayes.core import per_recruit, selectivity, xp
from illexbayes.drawing import draw
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    NON_NEGATIVE,
    REAL,
    Chart,
    Check,
    Column,
    Data,
    Inputs,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Schema,
    Settings,
    Values,
    setting,
)
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.data import warn_if
from illexbayes.models.preparing import prior_median, require_whole_years, unbroken
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing, percent

AGES = Schema(
    "ages",
    "Life history at age, in place of growth and selection curves.",
    (
        Column("age", "in years; the oldest may be written 15+", "age"),
        Column("weight", dimensions=("mass",)),
        Column("selectivity", maximum=1),
        Column("maturity", "share mature", maximum=1),
    ),
    required=False,
    key=("age",),
)
MOST_STEPS = 2000
SPR = {"F_spr20": 0.2, "F_spr30": 0.3, "F_spr40": 0.4}
ENTRY = {"entry_age": "Age at entry", "L_opt": "Best-caught length", "L50": "L50"}


@dataclass(frozen=True)
class Options(Settings):
    method: Literal["discrete", "analytic"] | None = setting(
        None, "Steps by length, or Beverton and Holt's equation. By default, the latter if entry_age has a prior."
    )
    selection: Literal["logistic", "knife_edge", "dome"] = setting("logistic", "Selection in the discrete model.")
    recruit_age: float | None = setting(
        None, "The age at which recruits are counted, in years. By default 0, or the table's first.", ge=0, le=100
    )
    max_age: float | None = setting(
        None, "The age to which they are followed. By default, 10 / the median M years later.", gt=0, le=1000
    )
    steps: int | None = setting(
        None, "Steps in the discrete model. By default, each lasts 0.02 / the median M years.", ge=10, le=MOST_STEPS
    )
    length_unit: str | None = setting(None, "The unit of lengths. By default, that of the fits that priors come from.")
    weight_unit: str | None = setting(None, "The unit of weights, likewise.")
    max_F: float | None = setting(None, "The curves' greatest F. By default, 10 × the median M.", gt=0, le=100)


def prepare(inputs: Inputs) -> Data:
    options, priors, table = inputs.options, inputs.priors, inputs.tables.get("ages")
    d = Data(selection=options.selection, has_maturity="mature_age" in priors)
    d.method = "table" if table else options.method or ("analytic" if "entry_age" in priors else "discrete")
    M = prior_median(inputs, "M", 0.0, "1/year") or 0.2
    if table:
        _by_age(table, options, d)
    else:
        _follow(options, M, d)
        _borrowing(inputs, d)
        d.maturity_slope = max(1.0, 3 / (prior_median(inputs, "mature_age", 3.0, "year") or 3.0))
    if not d.has_maturity:
        d.notes.append("No age at maturity is given, so there are no SPR reference points.")
    # The curves bend on the scale of M, so a large max_F adds points and does not spread them.
    usual = float(f"{10 * M:.1g}")
    whole = np.linspace(0, options.max_F or usual, 51).round(9)
    d.coords["F"] = np.append(np.linspace(0, min(usual, whole[-1]), 51).round(9), whole[whole > usual])
    return d


def _by_age(table: Table, options: Options, d: Data) -> None:
    require_whole_years(table)
    if "plus" in table:
        early = table["plus"] & (table["age"] < table["age"].max())
        refuse(table.faults(early, "age", "only the oldest age can be a plus group."))
    ages = unbroken(table, "age", "Give every age from the first to the last.")
    d.recruit_age = ages[0] if options.recruit_age is None else options.recruit_age
    if d.recruit_age not in ages:
        raise InputError(f"options.recruit_age must be one of the ages in {table.source}.")
    d.at_age = {name: table[name][ages >= d.recruit_age] for name in ("weight", "selectivity", "maturity")}
    if not d.at_age["selectivity"] @ d.at_age["weight"]:
        raise InputError(f"{table.source}: nothing is both selected and has weight.")
    d.has_maturity = bool(d.at_age["maturity"] @ d.at_age["weight"])
    d.plus_group = "plus" in table and bool(table["plus"][-1])
    d.units["weight"] = table.unit("weight") or _unit(options.weight_unit, "mass") or ""
    d.notes.append(f"Recruits are counted at age {d.recruit_age:g}.")


def _follow(options: Options, M: float, d: Data) -> None:
    d.recruit_age = options.recruit_age or 0.0
    d.span = options.max_age - d.recruit_age if options.max_age else float(f"{10 / M:.2g}")
    if d.span <= 0:
        raise InputError("options.max_age must be above options.recruit_age.")
    d.step = d.span / (options.steps or np.clip(round(d.span * M / 0.02), 100, MOST_STEPS))
    steps = f", in steps of {d.step:.2g} years" if d.method == "discrete" else ""
    d.notes.append(f"Recruits are followed from age {d.recruit_age:g} to {d.recruit_age + d.span:g}{steps}.")


def _borrowing(inputs: Inputs, d: Data) -> None:
    """Settle the units, which priors from other fits may decide."""
    borrowed = {name: prior.unit for name, prior in inputs.priors.items() if isinstance(prior, Borrowed)}
    refuse(
        f"priors.{name} comes from a fit, where its value depends on that of {partner}. Take {partner} from it too."
        for name, partner in (("a", "b"), ("K", "t0"))
        if name in borrowed and partner not in inputs.priors
    )
    # a's unit cannot be converted apart from b, so it decides the others.
    weight, _, length = borrowed.get("a", "").removesuffix("^b").partition("/")
    length = length or next((borrowed[name] for name in ("L_inf", "L50") if name in borrowed), "")
    d.units = {
        "length": _unit(inputs.options.length_unit, "length") or length,
        "weight": _unit(inputs.options.weight_unit, "mass") or weight,
    }
    if "/" in borrowed.get("a", "") and borrowed["a"] != "{weight}/{length}^b".format_map(d.units):
        raise InputError(
            f"priors.a: a's unit is {borrowed['a']}, and cannot be converted apart from b. Remove options.length_unit "
            "and weight_unit: lengths from other fits are then converted to match."
        )
    if adopted := [unit for unit in (length, weight) if unit and unit in d.units.values()]:
        d.notes.append(f"Priors not taken from a fit are read in {listing(adopted)}, as those from fits are.")


def _unit(text: str | None, dimension: str) -> str | None:
    if text and units.dimension(text) != dimension:
        raise InputError(
            f"options: '{text}' is not a unit of {dimension}. Use {', '.join(units.examples((dimension,)))}."
        )
    return text and units.canonical(text)


def _uses(*methods: str, selection: tuple[str, ...] = ("logistic", "knife_edge", "dome")) -> Any:
    return lambda d: d.method in methods and d.selection in selection


BY_LENGTH, GROWS = _uses("discrete"), _uses("discrete", "analytic")
# fmt: off
PARAMETERS = (
    Parameter("M", "natural mortality", "1/year"),
    Parameter("L_inf", "asymptotic length", "{length}", when=BY_LENGTH),
    Parameter("W_inf", "asymptotic weight, in the analytic model", "{weight}", when=_uses("analytic")),
    Parameter("K", "growth coefficient", "1/year", when=GROWS, kind="growth coefficient"),
    Parameter("t0", "age at zero length", "year", when=GROWS, domain=REAL, default=0.0),
    Parameter("a", "weight at unit length", "{weight}/{length}^b", when=BY_LENGTH, kind="weight at unit length"),
    Parameter("b", "exponent of length", when=BY_LENGTH, kind="exponent of length", default=3.0),
    Parameter("entry_age", "age at entry, in the analytic model", "year", when=_uses("analytic"), domain=NON_NEGATIVE),
    Parameter("L50", "length at which half are kept", "{length}",
              when=_uses("discrete", selection=("logistic", "knife_edge"))),
    Parameter("SR", "selection range, L75 − L25", "{length}", when=_uses("discrete", selection=("logistic",))),
    Parameter("L_opt", "best-caught length", "{length}", when=_uses("discrete", selection=("dome",))),
    Parameter("spread", "standard deviation of the dome", "{length}", when=_uses("discrete", selection=("dome",))),
    Parameter("mature_age", "age at which half are mature; give a prior to get SPR", "year", domain=NON_NEGATIVE,
              when=lambda d: GROWS(d) and d.has_maturity),
    Parameter("maturity_slope", "slope of the logit of maturity", "1/year",
              when=lambda d: BY_LENGTH(d) and d.has_maturity,
              default=Scaled("fixed at 1, or at 3 / the median mature_age if more", lambda d: d.maturity_slope)),
)
# fmt: on


def stock_of(p: Values, d: Data) -> per_recruit.Stock:
    if d.method == "table":
        return per_recruit.at_age(M=p.M, plus_group=d.plus_group, **d.at_age)
    # The cores count recruits at age 0, so ages are given to them from recruitment.
    life = {"M": p.M, "K": p.K, "t0": p.t0 - d.recruit_age, "max_age": d.span}
    mature_age = getattr(p, "mature_age", 0) - d.recruit_age
    if d.method == "analytic":
        return per_recruit.analytic(W_inf=p.W_inf, entry_age=p.entry_age - d.recruit_age, mature_age=mature_age, **life)
    shape = {"logistic": ("L50", "SR"), "knife_edge": ("L50",), "dome": ("L_opt", "spread")}[d.selection]
    return per_recruit.by_length(
        selection=lambda length: getattr(selectivity, d.selection)(length, *(getattr(p, name) for name in shape)),
        maturity=lambda age: xp.sigmoid(p.maturity_slope * (age - mature_age)) if d.has_maturity else 1.0,
        **{"L_inf": p.L_inf, "a": p.a, "b": p.b, "step": d.step, **life},
    )


def derive(p: Values, d: Data) -> dict[str, Any]:
    stock, F = stock_of(p, d), d.coords["F"]
    found = {"F_max": per_recruit.F_max(stock), "F_01": per_recruit.F_01(stock)}
    found |= {
        "recruit_age": np.full(1, d.recruit_age),
        "p_no_F_max": np.full(1, np.isnan(found["F_max"]).mean()),
        "yield_per_recruit": per_recruit.yield_per_recruit(stock, F),
    }
    if d.method == "analytic":
        entered = -np.expm1(-p.K * np.maximum(p.entry_age - p.t0, 0))
        found["relative_yield"] = per_recruit.relative_yield(F / (F + p.M), entered, p.M / p.K)
    if d.has_maturity:
        found |= {name: per_recruit.F_spr(stock, ratio) for name, ratio in SPR.items()}
        found["spawning_per_recruit"] = per_recruit.spawning_per_recruit(stock, F)
    return found


def check(post: Any) -> Iterator[Check]:
    for name in ("F_max", "F_01", *(SPR if post.d.has_maturity else ())):
        share = np.isnan(post.values[name]).mean()
        warning = f"{percent(share)} of draws have no {name}{'; its summary is of the others' if share < 1 else ''}."
        yield warn_if(share, f"exists[{name}]", share, warning, f"Every draw has an {name}.")


def curves_chart(figure: Any, post: Any) -> None:
    d, p = post.d, post.p
    shown = {draw.titled("Yield per recruit", d.units["weight"]): (p.yield_per_recruit, "F_01")}
    if d.has_maturity:
        shown["Spawning biomass per recruit,\nrelative to no fishing"] = (
            p.spawning_per_recruit / p.spawning_per_recruit[:, :1],
            "F_spr40",
        )
    for ax, (title, (curve, point)) in zip(draw.panels(figure, len(shown), height=3.5), shown.items(), strict=True):
        draw.band(ax, d.coords["F"], curve)
        if np.isfinite(value := np.median(np.nan_to_num(post.values[point], nan=np.inf))):
            draw.threshold(ax, x=value, label=f"Median {point}")
        ax.set(xlabel="F (per year)", ylabel=title, xlim=(0, d.coords["F"][-1]))
        draw.from_zero(ax)
        draw.legend(ax)


def isopleth_chart(figure: Any, post: Any) -> None:
    d, p, F = post.d, post.some(60), post.d.coords["F"][-1] * np.linspace(0, 1, 26) ** 2
    name = "entry_age" if d.method == "analytic" else "L_opt" if d.selection == "dome" else "L50"
    top = d.recruit_age + min(d.span, 3 / np.median(p.M)) if d.method == "analytic" else np.median(p.L_inf)
    entries = np.linspace(0.05, 0.98, 24) * top
    stocks = [stock_of(SimpleNamespace(**(vars(p) | {name: entry + 0 * p.M})), d) for entry in entries]
    shown = {draw.titled("Yield per recruit", d.units["weight"]): per_recruit.yield_per_recruit}
    shown |= {"Spawning potential ratio": per_recruit.spawning_ratio} if d.has_maturity else {}
    for ax, (title, curve) in zip(draw.panels(figure, len(shown), height=3.7), shown.items(), strict=True):
        ax.clabel(
            ax.contour(F, entries, [np.median(curve(x, F), axis=0) for x in stocks], 9, colors=draw.BLUE), fontsize=8
        )
        draw.threshold(ax, y=np.median(getattr(p, name)))
        ax.set(xlabel="F (per year)", ylabel=draw.titled(ENTRY[name], post.unit(name)))
        ax.set_title(title, loc="left", fontsize="medium")


def _matures(d: Data) -> bool:
    return d.has_maturity


CURVE: dict[str, Any] = {"dims": ("F",), "listed": False}
MODEL = Model(
    name="per_recruit",
    tables=(AGES,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    quantities=(
        Quantity("F_01", "F at which the slope of yield is a tenth of that at the origin", "1/year"),
        Quantity("F_max", "F of greatest yield per recruit, among the draws that have one", "1/year"),
        Quantity("p_no_F_max", "share of draws in which yield is still rising at F = 10 × max(M, 1)"),
        *(
            Quantity(name, f"F that leaves {x:.0%} of spawning biomass per recruit", "1/year", when=_matures)
            for name, x in SPR.items()
        ),
        Quantity("recruit_age", "age at which recruits are counted", "year", listed=False),
        Quantity("yield_per_recruit", "yield per recruit", "{weight}", **CURVE),
        Quantity("spawning_per_recruit", "spawning biomass per recruit", "{weight}", when=_matures, **CURVE),
        Quantity("relative_yield", "Beverton and Holt's Y′", when=_uses("analytic"), **CURVE),
    ),
    derive=derive,
    headline=("F_01", "F_max", "F_spr40"),
    check=check,
    charts=(
        Chart("per_recruit", "The per-recruit curves, with 50% and 90% intervals.", curves_chart),
        Chart(
            "isopleths", "Median isopleths. The dashed line is the present size or age at entry.", isopleth_chart, GROWS
        ),
    ),
)
