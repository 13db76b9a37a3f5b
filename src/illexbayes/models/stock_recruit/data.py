"""Spawners, recruits and covariates, with the curves of a per-recruit fit."""

from dataclasses import dataclass

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    Data,
    Inputs,
)
from illexbayes.models.preparing import along_years, chained, detection_limit, factor_to, year_axis
from illexbayes.models.stock_recruit.inputs import Options
from illexbayes.tables.table import Table


@dataclass(frozen=True, kw_only=True)
class Years(Data):
    curve: str
    stock: np.ndarray
    recruits: np.ndarray
    covariates: np.ndarray  # centred, as (row, covariate)
    limit: np.ndarray | None  # of detection, where a recruitment is zero
    at: np.ndarray | None  # each row's place among the years, if they are given
    is_correlated: bool
    time: np.ndarray  # each row's year, or else its number
    previous: np.ndarray  # the row before it in the AR(1) chain
    has_life: bool  # without a per_recruit fit, the next three are empty
    F: np.ndarray
    yields: np.ndarray  # per recruit, as (draw, F), in the units of stock and recruits
    spawners: np.ndarray


def prepare(inputs: Inputs[Options]) -> Years:
    table, options = inputs.tables["years"], inputs.options
    if len(np.unique(table["stock"])) < 3:
        raise InputError(f"{table.source}: a stock–recruit curve needs at least three sizes of stock.")
    labels = Data(axis=year_axis(table), units=table.units | _parameter_units(table, options.curve))
    at, limit = along_years(table, labels), detection_limit(table["recruits"], "recruitment", labels)
    if options.autocorrelation and at is None:
        labels.notes.append("There is no year column, so the rows count as consecutive years.")
    covariates = _covariates(table, options.covariates, labels)
    life = inputs.tables.get("per_recruit")
    F, yields, spawners = (np.empty(0),) * 3 if life is None else _life(life, table, options.recruit_age)
    return Years(
        **vars(labels),
        curve=options.curve,
        stock=table["stock"],
        recruits=table["recruits"],
        covariates=covariates,
        limit=limit,
        at=at,
        is_correlated=options.autocorrelation,
        time=table["year"] if "year" in table else np.arange(len(table)),
        previous=chained(table["recruits"], np.zeros(len(table))),
        has_life=life is not None,
        F=F,
        yields=yields,
        spawners=spawners,
    )


def _parameter_units(table: Table, curve: str) -> dict[str, str]:
    stock, recruits = table.unit("stock"), table.unit("recruits")
    if not (stock and recruits):
        return {}
    if curve == "beverton_holt":
        return {"alpha": f"1/{recruits}", "beta": f"{stock}/{recruits}"}
    return {"alpha": f"{recruits}/{stock}", "beta": f"1/{stock}"}


def _covariates(table: Table, names: tuple[str, ...], labels: Data) -> np.ndarray:
    if not names:
        return np.empty((len(table), 0))
    refuse(f"{table.source}: the covariate '{name}' does not vary." for name in names if not np.ptp(table[name]))
    labels.coords["covariate"] = np.array(names)
    labels.notes.append("Covariates are centred, so the curve is that of average conditions.")
    return np.column_stack([table[name] - table[name].mean() for name in names])


def _life(life: Table, years: Table, recruit_age: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The fit's grid of F, and on it the yield and the spawning biomass per recruit."""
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
    F, scale = np.unique(life["F"]), per_gram * factor_to(life, "yield_per_recruit", "g")
    yields, spawners = (scale * life[f"{name}_per_recruit"].reshape(-1, len(F)) for name in ("yield", "spawning"))
    return F, yields, spawners
