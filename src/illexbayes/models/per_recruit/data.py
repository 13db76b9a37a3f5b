"""A life history, from a table or from curves."""

from dataclasses import dataclass, field

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    Data,
    Inputs,
)
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.preparing import prior_median, require_whole_years, unbroken
from illexbayes.models.per_recruit.inputs import MOST_STEPS, Options
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing


@dataclass(frozen=True, kw_only=True)
class PerRecruitData(Data):
    method: str  # "table", "discrete" or "analytic"
    selection: str
    recruit_age: float
    has_maturity: bool

    # From a table.
    at_age: dict[str, np.ndarray] = field(default_factory=dict)  # weight, selectivity and maturity
    plus_group: bool = False

    # From curves.
    span: float = np.nan  # the years for which recruits are followed
    step: float = np.nan
    maturity_slope: float = np.nan  # the default


def prepare(inputs: Inputs[Options]) -> PerRecruitData:
    options, table = inputs.options, inputs.tables.get("ages")
    M = prior_median(inputs, "M", 0.0, "1/year") or 0.2
    # The curves change fastest where F is of the order of M. A large max_F therefore adds points to the grid, and
    # does not move the points further apart.
    usual = float(f"{10 * M:.1g}")
    whole = np.linspace(0, options.max_F or usual, 51).round(9)
    labels = Data(coords={"F": np.append(np.linspace(0, min(usual, whole[-1]), 51).round(9), whole[whole > usual])})
    d = _from_table(table, options, labels) if table else _from_curves(inputs, M, labels)
    if not d.has_maturity:
        d.notes.append("No age at maturity is given, so there are no SPR reference points.")
    return d


def _from_table(table: Table, options: Options, labels: Data) -> PerRecruitData:
    require_whole_years(table)
    if "plus" in table:
        early = table["plus"] & (table["age"] < table["age"].max())
        refuse(table.faults(early, "age", "only the oldest age can be a plus group."))
    ages = unbroken(table, "age", "Give every age from the first to the last.")
    recruit_age = ages[0] if options.recruit_age is None else options.recruit_age
    if recruit_age not in ages:
        raise InputError(f"options.recruit_age must be one of the ages in {table.source}.")
    at_age = {name: table[name][ages >= recruit_age] for name in ("weight", "selectivity", "maturity")}
    if not at_age["selectivity"] @ at_age["weight"]:
        raise InputError(f"{table.source}: nothing is both selected and has weight.")
    labels.units["weight"] = table.unit("weight") or _unit(options.weight_unit, "mass") or ""
    labels.notes.append(f"Recruits are counted at age {recruit_age:g}.")
    return PerRecruitData(
        **vars(labels),
        method="table",
        selection=options.selection,
        recruit_age=recruit_age,
        has_maturity=bool(at_age["maturity"] @ at_age["weight"]),
        at_age=at_age,
        plus_group="plus" in table and bool(table["plus"][-1]),
    )


def _from_curves(inputs: Inputs[Options], M: float, labels: Data) -> PerRecruitData:
    options = inputs.options
    method = options.method or ("analytic" if "entry_age" in inputs.priors else "discrete")
    recruit_age = options.recruit_age or 0.0
    span = options.max_age - recruit_age if options.max_age else float(f"{10 / M:.2g}")
    if span <= 0:
        raise InputError("options.max_age must be above options.recruit_age.")
    step = span / (options.steps or np.clip(round(span * M / 0.02), 100, MOST_STEPS))
    steps = f", in steps of {step:.2g} years" if method == "discrete" else ""
    labels.notes.append(f"Recruits are followed from age {recruit_age:g} to {recruit_age + span:g}{steps}.")
    _borrowing(inputs, labels)
    return PerRecruitData(
        **vars(labels),
        method=method,
        selection=options.selection,
        recruit_age=recruit_age,
        has_maturity="mature_age" in inputs.priors,
        span=span,
        step=step,
        maturity_slope=max(1.0, 3 / (prior_median(inputs, "mature_age", 3.0, "year") or 3.0)),
    )


def _borrowing(inputs: Inputs[Options], labels: Data) -> None:
    """Decide the units of length and weight. Priors that come from other fits may determine them."""
    borrowed = {name: prior.unit for name, prior in inputs.priors.items() if isinstance(prior, Borrowed)}
    refuse(
        f"priors.{name} comes from a fit, where its value depends on that of {partner}. Take {partner} from it too."
        for name, partner in (("a", "b"), ("K", "t0"))
        if name in borrowed and partner not in inputs.priors
    )
    # The unit of a cannot be converted without knowing b, so the other parameters take their units from it.
    weight, _, length = borrowed.get("a", "").removesuffix("^b").partition("/")
    length = length or next((borrowed[name] for name in ("L_inf", "L50") if name in borrowed), "")
    labels.units.update(
        {
            "length": _unit(inputs.options.length_unit, "length") or length,
            "weight": _unit(inputs.options.weight_unit, "mass") or weight,
        }
    )
    if "/" in borrowed.get("a", "") and borrowed["a"] != "{weight}/{length}^b".format_map(labels.units):
        raise InputError(
            f"priors.a: a's unit is {borrowed['a']}, and cannot be converted apart from b. Remove options.length_unit "
            "and weight_unit: lengths from other fits are then converted to match."
        )
    if adopted := [unit for unit in (length, weight) if unit and unit in labels.units.values()]:
        labels.notes.append(f"Priors not taken from a fit are read in {listing(adopted)}, as those from fits are.")


def _unit(text: str | None, dimension: str) -> str | None:
    if text and units.dimension(text) != dimension:
        raise InputError(
            f"options: '{text}' is not a unit of {dimension}. Use {', '.join(units.examples((dimension,)))}."
        )
    return text and units.canonical(text)
