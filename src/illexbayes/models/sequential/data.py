"""The sequential model's tables and options, and their preparation."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from illexbayes.core import sequential
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Column, Data, Inputs, Schema, Settings, setting
from illexbayes.models.preparing import (
    detection_limit,
    factor_to,
    fixed,
    prior_median,
    require_whole_years,
    unbroken,
    within_catch_years,
)
from illexbayes.tables import units
from illexbayes.tables.schema import Wide
from illexbayes.tables.table import Table

PAPER_F, PAPER_M, PAPER_SPAWNING_MORTALITY = 0.2, 0.3, 1.94
MOST_CELLS = 3000
YEAR, AGE = Column("year", kind="year"), Column("age", kind="age")
# fmt: off
TABLES = (
    Schema("catch", "Catch in numbers at every age in every year, in a long table or a matrix.", (
        YEAR, AGE, Column("count", dimensions=("count",), synonyms=("catch",)),
    ), key=("year", "age"), wide=Wide(across="age", values="count")),
    Schema("ages", "Life history at age.", (
        AGE,
        Column("weight", dimensions=("mass",), positive=True),
        Column("maturity", "share mature on 1 January", maximum=1),
        Column("selectivity", "in the last year; if absent, that of the early years", required=False, maximum=1),
    ), key=("age",)),
    Schema("index", "A catch rate, as an index of exploitable biomass.", (
        Column("year", kind="year", within_year=True), Column("index", missing="leave_out"),
    ), required=False, key=("year",)),
)
# fmt: on


@dataclass(frozen=True)
class Options(Settings):
    spawning: float = setting(0.5, "When spawning happens, as the share of the year's M that has acted.", ge=0, le=1)
    opens: float = setting(2 / 3, "When the fishery opens, likewise.", ge=0, le=1)
    closes: float = setting(1.0, "When it closes.", ge=0, le=1)
    oldest_age: Literal["printed", "baranov"] = setting(
        "printed", "The oldest age's exploitation: F/(F + M) as in the paper, or Baranov's.", structural=True
    )
    selectivity_sd: float = setting(0.0, "Uncertainty of the table's selectivity, on the logit scale.", ge=0, le=3)
    maturity_sd: float = setting(0.0, "Uncertainty of its maturity, likewise.", ge=0, le=3)


def prepare(inputs: Inputs) -> Data:
    catch, ages, options = inputs.tables["catch"], inputs.tables["ages"], inputs.options
    d = Data(axis="year", calendar=sequential.Calendar(options.spawning, options.opens, options.closes))
    d.is_baranov, d.spreads = options.oldest_age == "baranov", (options.selectivity_sd, options.maturity_sd)
    require_whole_years(ages)
    d.caught = _matrix(catch, d)
    d.catches, absent = sequential.arrange(d.caught), np.setdiff1d(d.coords["age"], ages["age"])
    refuse(f"{ages.source}: there is no row for age {age:g}, which the catch has." for age in absent)
    used = np.isin(ages["age"], d.coords["age"])
    if not used.all():
        d.notes.append(f"{(~used).sum()} ages in {ages.source} have no catch, and are left out.")
    d.weight, d.maturity = ages["weight"][used] * factor_to(ages, "weight", "t"), ages["maturity"][used]
    d.weight = d.weight * units.factor(catch.unit("count") or "individuals", "individuals")
    if not catch.unit("count"):
        d.notes.append("The catch has no unit, so it counts single animals.")
    d.units = {"count": catch.unit("count") or "individuals", "catch": "t"}
    d.mortalities = (
        prior_median(inputs, "M", 0.0, "1/year") or PAPER_M,
        prior_median(inputs, "spawning_mortality", PAPER_SPAWNING_MORTALITY),
    )
    if "selectivity" in ages:
        d.selectivity, unselected = ages["selectivity"][used], used & (ages["selectivity"] == 0)
        unselected[used] &= d.caught.any(axis=0)
        refuse(ages.faults(unselected, "selectivity", "that age is caught, so its selectivity must be above zero."))
    else:
        d.selectivity = _early_selectivity(ages, d)
    if (d.catches.source < 0).any():
        message = "Some year classes were never caught. Their recruitment is drawn from that of the others."
        d.cautions.append(Check("uncaught", "warn", None, message))
    _index(inputs.tables.get("index"), d)
    if not d.has_index:
        source = "is assumed, and no data test it" if fixed(inputs, "terminal_F") else "comes from its prior alone"
        d.cautions.append(Check("identification", "warn", None, f"With no index, terminal F {source}."))
    return d


def _matrix(table: Table, d: Data) -> np.ndarray:
    require_whole_years(table)
    if "plus" in table:
        refuse(
            table.faults(table["plus"], "age", "this model has no plus group. Leave it out, or give it as one age.")[:1]
        )
    years = unbroken(table, "year", "Give every year, with 0 where nothing was caught.")
    ages = unbroken(table, "age", "Give every age, with 0 where nothing was caught.")
    if (oldest := table["age"][table["count"] > 0].max(initial=0)) and oldest < ages[-1]:
        # Otherwise an empty age would take the oldest age's rule from the true one.
        d.notes.append(f"No animal older than {oldest:g} was caught, so that is the oldest age.")
        table, ages = replace(table, frame=table.frame[table["age"] <= oldest]), ages[ages <= oldest]
    if min(len(years), len(ages)) < 2 or len(years) * len(ages) > MOST_CELLS:
        raise InputError(f"{table.source}: the model takes from two years by two ages up to {MOST_CELLS:,} cells.")
    d.coords = {"year": years, "age": ages.astype(int)}
    matrix = table.frame.pivot(index="year", columns="age", values="count").to_numpy()
    refuse(
        f"{table.source}: there is no catch for age {ages[age]:g} in {years[year]}. Give it, or 0 if there was none."
        for year, age in np.argwhere(np.isnan(matrix))
    )
    return matrix


def usual_life(d: Data) -> sequential.Life:
    """With the mortalities at their priors' medians, as the classical steps need them."""
    return sequential.Life(*d.mortalities, d.maturity, d.calendar, d.is_baranov)  # type: ignore[call-arg]


def _early_selectivity(ages: Table, d: Data) -> np.ndarray:
    from illexbayes.classical.sequential import partial_recruitment

    selectivity: Any = np.ones(len(d.weight))
    for _ in range(10):
        selectivity = partial_recruitment(sequential.backward(d.catches, PAPER_F * selectivity, usual_life(d)).F)
        if selectivity is None or not (selectivity > 0).all():
            raise InputError(f"{ages.source}: the early years do not show every age's selectivity. Add that column.")
    d.notes.append(
        "Selectivity is the mean F at age of the early years, over its largest, as in the paper. It is worked out "
        "with M at {:.3g} and spawning_mortality at {:.3g}.".format(*d.mortalities)
    )
    return selectivity


def _index(table: Table | None, d: Data) -> None:
    d.has_index = table is not None
    if table is None:
        return
    d.at = within_catch_years(table, d.coords["year"])
    d.index, d.units["index"] = table["index"], table.unit("index")
    d.limit = detection_limit(d.index, "index value", d)
    if len(table) == 1:
        d.cautions.append(
            Check("single_value[index]", "warn", 1, "The index has a single value, so it is uninformative.")
        )
