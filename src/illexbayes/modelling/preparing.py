"""Steps that several models take in preparing their data."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.core.xp import Array
from illexbayes.errors import InputError, refuse
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.data import Check, Data, Inputs
from illexbayes.modelling.domains import POSITIVE
from illexbayes.modelling.priors import LogUniform, Prior, law_of
from illexbayes.modelling.variables import label
from illexbayes.tables import units
from illexbayes.tables.parsing.names import sexes_among
from illexbayes.tables.schema import Acceptable
from illexbayes.tables.table import Table, at_most_a_few
from illexbayes.wording import listing

MOST_STEPS = 5000


def factor_to(table: Table, column: str, unit: str) -> float:
    """What converts a column to a unit. Where a model must convert, a missing unit is an error."""
    if not table.unit(column):
        heading = table.headings.get(column, column)
        raise InputError(
            f"{table.source}, column '{heading}': its unit is needed. Put it in the heading, as in "
            f"'{column}_{unit}', or give units = {{ {column} = \"{unit}\" }} for this table."
        )
    return units.factor(table.unit(column), unit)


def grouped(table: Table, column: str, d: Data) -> np.ndarray:
    """Each row's place along the dimension of an optional column. Without the column, all are at zero."""
    if column not in table:
        return np.zeros(len(table), int)
    d.coords[column], places = np.unique(table[column], return_inverse=True)
    return places


def size_of(d: Data, dim: str) -> int:
    return len(d.coords.get(dim, [None]))


def by_group(d: Data, dim: str, group: np.ndarray, estimate: Callable[[np.ndarray], list[Estimate]]) -> list[Estimate]:
    """A classical estimator on each group's rows, with its results named as elements."""
    from illexbayes.classical.fitting import labelled

    if dim not in d.coords:
        return estimate(np.ones(len(group), bool))
    return [row for i, name in enumerate(d.coords[dim]) for row in labelled(estimate(group == i), label(name))]


def mark_unsexed(tables: Mapping[str, Table], options: object) -> Mapping[str, Table]:
    """A column that says which codes are no sex. It is made on reading, so a stored fit keeps the curves it had."""
    marked = dict(tables)
    for name, table in tables.items():
        codes = table.frame["sex"].dropna().unique() if "sex" in table else []
        if len(codes) > 1 and len(sexes := sexes_among(codes)) < len(codes):
            unsexed = ~table.frame["sex"].isin(sexes).to_numpy()
            marked[name] = replace(table, frame=table.frame.assign(unsexed=unsexed))
    return marked


def caution(table: Table, d: Data, check: str, kind: Acceptable, text: str) -> None:
    """Warn of what is assumed about a table, unless the user has accepted that kind of thing."""
    if kind in table.accepted:
        d.notes.append(f"Accepted, in {table.source}: {text}")
    else:
        message = f'{table.source}: {text} If that is right, set accept = ["{kind}"].'
        d.cautions.append(Check(check, "warn", None, message))


def detection_limit(
    values: np.ndarray, what: str, d: Data, group: np.ndarray | None = None, table: Table | None = None
) -> np.ndarray | None:
    """For each observation, the smallest positive one of its group; or None if there is no zero.

    The reader warns of zeros in an index, a biomass or recruits. For other values, give their ``table``.
    """
    if (values > 0).all():
        return None
    group = np.zeros(len(values), int) if group is None else group
    smallest = np.full(group.max() + 1, np.inf)
    np.minimum.at(smallest, group[values > 0], values[values > 0])
    if np.isinf(smallest[group]).any():
        which = "" if len(smallest) == 1 else " in one of the series"
        raise InputError(f"Every {what}{which} is zero, so there is nothing to fit.")
    text = (
        f"zero {what} ({(values == 0).sum()} of {len(values)}) counts as lying below a detection limit: "
        "the smallest positive value."
    )
    d.notes.append(f"A {text}")
    if table is not None:
        caution(table, d, f"zeros[{table.name}]", "zeros", f"a {text} Remove any row whose zero means no record.")
    return smallest[group]


def note_blanks(table: Table, d: Data) -> None:
    """A row with neither catch nor effort may be a lost record, which would hide a removal."""
    if (blank := np.isnan(table["catch"]) & np.isnan(table["effort"])).any():
        text = f"with neither catch nor effort, {table.rows(blank)} will count as no fishing."
        caution(table, d, "blank_rows", "gaps", text)


def chained(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each row, the one before it in its group's AR(1) chain, which steps over zeros; or else itself."""
    chain, previous = np.flatnonzero(values > 0), np.arange(len(values))
    linked = group[chain[1:]] == group[chain[:-1]]
    previous[chain[1:][linked]] = chain[:-1][linked]
    return previous


def floored(values: Array, limit: Array) -> Array:
    """Observations that have a logarithm, for choosing coordinates."""
    return values if limit is None else values + limit * (values <= 0)


def repeated(table: Table, keys: Iterable[np.ndarray], what: str, remedy: str) -> list[str]:
    """Messages for the rows whose keys an earlier row has."""
    first: dict[Any, int] = {}
    problems = []
    for row, key in zip(table.frame.index, zip(*keys, strict=True), strict=True):
        if first.setdefault(key, row) != row:
            rows = f"rows {min(first[key], row)} and {max(first[key], row)}"
            problems.append(f"{table.source}, {rows}: the same {what} ({', '.join(map(label, key))}) twice. {remedy}")
    return at_most_a_few(problems, len(problems))


def unbroken(table: Table, column: str, remedy: str) -> np.ndarray:
    """The column's distinct values, which must leave no whole number out."""
    found = np.unique(table[column])
    far = np.abs(table[column] - np.median(found)) > MOST_STEPS
    refuse(table.faults(far, column, "far from the other rows. Correct it."))
    absent = np.setdiff1d(np.arange(found[0], found[-1] + 1), found)
    if len(absent):
        raise InputError(f"{table.source}: there is no row for {column} {listing(map(label, absent))}. {remedy}")
    return found


def within_catch_years(index: Table, years: np.ndarray) -> np.ndarray:
    """Each index row's place among the unbroken years of the catch, outside which none may lie."""
    remedy = f"the catches run from {years[0]} to {years[-1]} only. Add that year's catch, or remove the row."
    refuse(index.faults(~np.isin(index["year"], years), "year", remedy))
    return index["year"] - years[0]


def around(value: float, down: float, up: float) -> LogUniform:
    """A vague prior that reaches so many times below and above a value from the data."""
    return LogUniform(lower=float(value) / down, upper=float(value) * up)


def year_axis(table: Table) -> str | None:
    """The time axis of a table whose year column is optional."""
    return "year" if "year" in table else None


def along_years(table: Table, d: Data) -> np.ndarray | None:
    """Each row's place along an optional year column."""
    return grouped(table, "year", d) if "year" in table else None


def fixed(inputs: Inputs, name: str, otherwise: float | None = None) -> float | None:
    """The value at which the user fixed a parameter."""
    value = inputs.priors.get(name)
    return value if isinstance(value, float) else otherwise


def prior_median(inputs: Inputs, name: str, otherwise: float, unit: str = "") -> float:
    """One value for a positive parameter, from whatever the user gave for it."""
    given = inputs.priors.get(name)
    with suppress(InputError):  # An impossible prior is reported with the other priors' faults.
        if isinstance(given, Borrowed):
            return float(np.median(given.values)) * units.factor(given.unit, unit)
        if isinstance(given, Prior):
            return float(law_of(given, POSITIVE).quantile(0.5))
    return given if isinstance(given, float) and given >= 0 else otherwise


def age_unit(table: Table) -> str:
    return table.unit("age") if units.dimension(table.unit("age")) == "time" else "year"


def require_whole_years(table: Table) -> None:
    if age_unit(table) != "year":
        raise InputError(f"{table.source}: its ages are in {age_unit(table)}s, and here they must be whole years.")
    refuse(table.faults(table["age"] % 1 != 0, "age", "ages must be whole years."))


def past_the_table(table: Table, last: str, asked: str) -> Check:
    """Records that lag would pass for a closed fishery, and their catch would be advised again."""
    message = (
        f"{asked} is past the last row of {table.source}, which is of {last}. Add the catches since then, or rows "
        "of zeros if there was no fishing; or advise as of that row."
    )
    return Check("as_of", "fail", None, message)
