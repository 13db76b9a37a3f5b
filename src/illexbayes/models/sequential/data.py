"""The sequential model's tables, as a matrix of catches and vectors at age."""

from dataclasses import dataclass, replace

import numpy as np

from illexbayes.core import sequential
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.preparing import (
    detection_limit,
    factor_to,
    fixed,
    prior_median,
    require_whole_years,
    unbroken,
    within_catch_years,
)
from illexbayes.models.sequential.inputs import Options
from illexbayes.tables import units
from illexbayes.tables.table import Table

PAPER_F, PAPER_M, PAPER_SPAWNING_MORTALITY = 0.2, 0.3, 1.94
MOST_CELLS = 3000


@dataclass(frozen=True, kw_only=True)
class History(Data):
    caught: np.ndarray  # numbers, by year and age
    catches: sequential.Catches  # the same, arranged for the core; a retrospective hides the later years
    weight: np.ndarray  # at age, in t for each unit of the catch
    maturity: np.ndarray
    maturity_sd: float  # on the logit scale
    selectivity: np.ndarray
    selectivity_sd: float
    calendar: sequential.Calendar
    is_baranov: bool  # whether the oldest age is caught by Baranov's equation
    usual_M: float  # this and the next are prior medians, for the textbook estimates
    usual_spawning_mortality: float
    index: np.ndarray  # empty if there is none
    at: np.ndarray  # each index value's position among the years
    limit: np.ndarray | None  # the detection limit, if any index value is zero

    @property
    def has_index(self) -> bool:
        return len(self.index) > 0


def prepare(inputs: Inputs[Options]) -> History:
    catch, ages, options = inputs.tables["catch"], inputs.tables["ages"], inputs.options
    labels = Data(axis="year", units={"count": catch.unit("count") or "individuals", "catch": "t"})
    calendar = sequential.Calendar(options.spawning, options.opens, options.closes)
    require_whole_years(ages)
    caught = _matrix(catch, labels)
    catches = sequential.arrange(caught)
    used = _used_ages(ages, labels)
    weight = ages["weight"][used] * factor_to(ages, "weight", "t") * units.factor(labels.units["count"], "individuals")
    if not catch.unit("count"):
        labels.notes.append("The catch has no unit, so it counts single animals.")
    usual = sequential.Life(
        M=prior_median(inputs, "M", 0.0, "1/year") or PAPER_M,
        spawning_mortality=prior_median(inputs, "spawning_mortality", PAPER_SPAWNING_MORTALITY),
        maturity=ages["maturity"][used],
        calendar=calendar,
        baranov=options.oldest_age == "baranov",
    )
    if "selectivity" in ages:
        selectivity = _given_selectivity(ages, used, caught)
    else:
        selectivity = _early_selectivity(ages, catches, usual, labels)
    if (catches.source < 0).any():
        message = "Some year classes were never caught. Their recruitment is drawn from that of the others."
        labels.cautions.append(Check("uncaught", "warn", None, message))
    index, at = _index(inputs, labels)
    limit = detection_limit(index, "index value", labels)
    return History(
        **vars(labels),
        caught=caught,
        catches=catches,
        weight=weight,
        maturity=usual.maturity,
        maturity_sd=options.maturity_sd,
        selectivity=selectivity,
        selectivity_sd=options.selectivity_sd,
        calendar=calendar,
        is_baranov=usual.baranov,
        usual_M=usual.M,
        usual_spawning_mortality=usual.spawning_mortality,
        index=index,
        at=at,
        limit=limit,
    )


def _matrix(table: Table, labels: Data) -> np.ndarray:
    require_whole_years(table)
    if "plus" in table:
        refuse(
            table.faults(table["plus"], "age", "this model has no plus group. Leave it out, or give it as one age.")[:1]
        )
    years = unbroken(table, "year", "Give every year, with 0 where nothing was caught.")
    ages = unbroken(table, "age", "Give every age, with 0 where nothing was caught.")
    if (oldest := table["age"][table["count"] > 0].max(initial=0)) and oldest < ages[-1]:
        # Otherwise the rule for the oldest age would be applied to an age with no catch.
        labels.notes.append(f"No animal older than {oldest:g} was caught, so that is the oldest age.")
        table, ages = replace(table, frame=table.frame[table["age"] <= oldest]), ages[ages <= oldest]
    if min(len(years), len(ages)) < 2 or len(years) * len(ages) > MOST_CELLS:
        raise InputError(f"{table.source}: the model takes from two years by two ages up to {MOST_CELLS:,} cells.")
    labels.coords.update(year=years, age=ages.astype(int))
    matrix = table.frame.pivot(index="year", columns="age", values="count").to_numpy()
    refuse(
        f"{table.source}: there is no catch for age {ages[age]:g} in {years[year]}. Give it, or 0 if there was none."
        for year, age in np.argwhere(np.isnan(matrix))
    )
    return matrix


def _used_ages(ages: Table, labels: Data) -> np.ndarray:
    """Which rows of the table of ages are for an age that is in the table of catches."""
    absent = np.setdiff1d(labels.coords["age"], ages["age"])
    refuse(f"{ages.source}: there is no row for age {age:g}, which the catch has." for age in absent)
    used = np.isin(ages["age"], labels.coords["age"])
    if not used.all():
        labels.notes.append(f"{(~used).sum()} ages in {ages.source} have no catch, and are left out.")
    return used


def _given_selectivity(ages: Table, used: np.ndarray, caught: np.ndarray) -> np.ndarray:
    unselected = used & (ages["selectivity"] == 0)
    unselected[used] &= caught.any(axis=0)
    refuse(ages.faults(unselected, "selectivity", "that age is caught, so its selectivity must be above zero."))
    return ages["selectivity"][used]


def _early_selectivity(ages: Table, catches: sequential.Catches, life: sequential.Life, labels: Data) -> np.ndarray:
    from illexbayes.classical.sequential import partial_recruitment

    selectivity = np.ones(len(life.maturity))
    for _ in range(10):
        found = partial_recruitment(sequential.backward(catches, PAPER_F * selectivity, life).F)
        if found is None or not (found > 0).all():
            raise InputError(f"{ages.source}: the early years do not show every age's selectivity. Add that column.")
        selectivity = found
    labels.notes.append(
        "Selectivity is the mean F at age of the early years, over its largest, as in the paper. It is worked out "
        f"with M at {life.M:.3g} and spawning_mortality at {life.spawning_mortality:.3g}."
    )
    return selectivity


def _index(inputs: Inputs[Options], labels: Data) -> tuple[np.ndarray, np.ndarray]:
    """The values of the index, and their positions among the years."""
    table = inputs.tables.get("index")
    if table is None:
        source = "is assumed, and no data test it" if fixed(inputs, "terminal_F") else "comes from its prior alone"
        labels.cautions.append(Check("identification", "warn", None, f"With no index, terminal F {source}."))
        return np.empty(0), np.empty(0, int)
    labels.units["index"] = table.unit("index")
    if len(table) == 1:
        message = "The index has a single value, so it is uninformative."
        labels.cautions.append(Check("single_value[index]", "warn", 1, message))
    return table["index"], within_catch_years(table, labels.coords["year"])
