"""Spawners, recruits and covariates, with the curves of a per-recruit fit."""

import re
from dataclasses import dataclass, replace

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    Check,
    Data,
    Inputs,
)
from illexbayes.modelling.preparing import along_years, caution, chained, detection_limit, factor_to, year_axis
from illexbayes.models.stock_recruit.inputs import Options
from illexbayes.tables.table import Table
from illexbayes.wording import listing


@dataclass(frozen=True, kw_only=True)
class SpawnersAndRecruits(Data):
    curve: str
    stock: np.ndarray
    recruits: np.ndarray
    covariates: np.ndarray  # centred, as (row, covariate)
    limit: np.ndarray | None  # the detection limit, if any recruitment is zero
    at: np.ndarray | None  # each row's position among the years, if they are given
    is_correlated: bool
    time: np.ndarray  # each row's year, or else its number
    previous: np.ndarray  # the row before it in the AR(1) chain
    has_life: bool  # without a per_recruit fit, the next three are empty
    F: np.ndarray
    yields: np.ndarray  # per recruit, as (draw, F), in the units of stock and recruits
    spawners: np.ndarray


def prepare(inputs: Inputs[Options]) -> SpawnersAndRecruits:
    table, options = inputs.tables["years"], inputs.options
    labels = Data(axis=year_axis(table), units=table.units | _parameter_units(table, options.curve))
    table = _paired(table, options, labels)
    if len(np.unique(table["stock"])) < 3:
        raise InputError(f"{table.source}: a stock–recruit curve needs at least three sizes of stock.")
    at, limit = along_years(table, labels), detection_limit(table["recruits"], "recruitment", labels)
    if options.autocorrelation and at is None:
        labels.notes.append("There is no year column, so the rows count as consecutive years.")
    covariates = _covariates(table, options.covariates, labels)
    life = inputs.tables.get("per_recruit")
    F, yields, spawners = (np.empty(0),) * 3 if life is None else _life(life, table, options.recruit_age)
    return SpawnersAndRecruits(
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


def _paired(table: Table, options: Options, labels: Data) -> Table:
    """Pair each stock with the recruits that it produced. The pair keeps the year and covariates of the stock."""
    if options.lag is None:
        _note_age(table, options.recruit_age, labels)
    if not options.lag:
        return table
    if "year" not in table:
        raise InputError(f"options.lag needs a 'year' column in {table.source}.")
    recruits = table.frame.set_index("year")["recruits"].reindex(table["year"] + options.lag).to_numpy()
    frame = table.frame.assign(recruits=recruits)
    whole = frame.notna().all(axis=1).to_numpy()
    labels.notes.append(f"Each year's stock is paired with the recruits of the year {options.lag} after it.")
    if whole.any():
        amid = ~whole & (table["year"] > table["year"][whole].min()) & (table["year"] < table["year"][whole].max())
        if amid.any():
            text = f"the stock of {listing(table['year'][amid])} is left out, as a value for it is lacking."
            caution(table, labels, "unpaired", "left_out", text)
    return replace(table, frame=frame[whole])


def _note_age(table: Table, age: float | None, labels: Data) -> None:
    """Warn that ``lag`` may be needed: assessments often list recruits by the year of counting, not of spawning."""
    stated = re.search(r"age\D{0,2}(\d+)", table.headings.get("recruits", ""), re.IGNORECASE)
    age = age or (int(stated[1]) if stated else 0)
    if age >= 1:
        message = (
            f"{table.source}: the recruits are aged {age:g}, but each row's are taken to have come of that row's "
            "stock: recruit_age shifts nothing. If they stand in the year when they were counted, set "
            f"options.lag = {int(age)}; if the rows are already paired, set options.lag = 0."
        )
        labels.cautions.append(Check("lag", "warn", age, message))
    else:
        labels.notes.append("Each row's recruits are taken to have come of that row's stock. If not, set options.lag.")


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
