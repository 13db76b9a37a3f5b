"""The catch rate model's records, checked and laid out for its two parts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.preparing import caution
from illexbayes.modelling.variables import label
from illexbayes.models.catch_rate.expansion import Expansion
from illexbayes.models.catch_rate.inputs import DeltaFamily, Options
from illexbayes.models.catch_rate.predictors import Balance, Predictors
from illexbayes.models.catch_rate.steps import StepTotals, part_of_year, steps_of, totals_of
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_LEVELS = 2000
_STANDARD_RECORDS = 200  # whose conditions the index is averaged over
_USUAL_FACTORS = ("vessel", "boat", "ship", "skipper", "gear", "fleet", "area", "zone", "ground")
PartName = Literal["rate", "presence"]


@dataclass(frozen=True, eq=False)
class Part:
    """One of the two regressions: of the catch rates above zero, or of whether a record has a catch."""

    records: Predictors
    balance: Balance
    expansion: Expansion | None = None  # stands for further records, while a large table is sampled


@dataclass(frozen=True, kw_only=True)
class Logbook(Data):
    """The fitted steps are those with a catch. The dimension ``fitted_step`` counts them."""

    family: DeltaFamily
    parts: dict[PartName, Part]  # there is no presence if every record has a catch
    rate: np.ndarray  # of the records with a catch
    presence: np.ndarray  # 1 or 0, for every record
    expanded: np.ndarray  # empty, or one placeholder for the observations in the expansions
    standard: Predictors
    fitted: np.ndarray  # each fitted step's place along the time axis
    factor_of_level: np.ndarray
    era: np.ndarray  # by level: the mean time of its records, as a share of the table's span, less its factor's mean
    overlap: np.ndarray  # by factor: the share of the variance of its records' eras that lies within steps
    explains: np.ndarray  # by level and then curve term: its place along the dimension condition
    usual: np.ndarray  # the mean log rate, and the logit of the share with a catch
    information: np.ndarray  # roughly, of one record in each part
    totals: StepTotals
    listed: np.ndarray  # of the totals' steps, those with a catch rate, which make the time axis


def prepare(inputs: Inputs[Options]) -> Logbook:
    table, options = inputs.tables["records"], inputs.options
    labels = Data(axis="year" if options.step == "year" else "time")
    columns = {name: _column(table, name) for name in (*options.factors, *options.covariates)}
    rate = _rates(table, columns, labels)
    totals, step = totals_of(table, rate, options.step), steps_of(table, options.step)[1]
    listed, has_catch = np.flatnonzero(np.isfinite(totals.nominal)), totals.nominal > 0
    _describe_steps(table, totals, options.step, labels)

    rows = np.isfinite(rate) & has_catch[step]
    rate, step = rate[rows], np.cumsum(has_catch)[step[rows]] - 1
    levels, factor_of_level = _factors({name: columns[name][rows] for name in options.factors}, step, table, labels)
    terms, covariate_of_term = _curves({name: columns[name][rows] for name in options.covariates}, step, table, labels)
    if conditions := [*labels.coords.get("factor", []), *options.covariates]:
        labels.coords["condition"] = np.array(conditions)
    _note_unused(table, labels)

    records, is_caught = Predictors(step, levels, terms, int(has_catch.sum()), len(factor_of_level)), rate > 0
    parts: dict[PartName, Part] = {"rate": Part(records[is_caught], records[is_caught].balance())}
    if is_caught.all():
        labels.notes.append(
            "Every record has a catch. If those with none were not written down, a fall is understated."
        )
    else:
        parts["presence"] = Part(records, records.balance())
    era = _eras(levels, step / step.max(), factor_of_level)
    log_rate, share = np.log(rate[is_caught]), (is_caught.sum() + 0.5) / (len(rate) + 1)
    standard = np.random.default_rng(0).permutation(len(records))[:_STANDARD_RECORDS]
    return Logbook(
        family=options.family,
        parts=parts,
        rate=rate[is_caught],
        presence=1.0 * is_caught,
        expanded=np.zeros(0),
        standard=records[standard],
        fitted=np.flatnonzero(has_catch[listed]),
        factor_of_level=factor_of_level,
        era=era,
        overlap=np.array([_within_steps(era[level], step) for level in levels.T]),
        explains=np.append(factor_of_level, levels.shape[1] + covariate_of_term),
        usual=np.array([log_rate.mean(), np.log(share / (1 - share))]),
        information=np.array([1 / max(log_rate.var(), 0.01), share * (1 - share)]),
        totals=totals,
        listed=listed,
        **vars(labels),
    )


def _column(table: Table, name: str) -> np.ndarray:
    return part_of_year(table, name) if name in ("month", "week") or name not in table else table[name]


def _is_blank(values: np.ndarray) -> np.ndarray:
    import pandas as pd

    return pd.isna(values) | (values == "")


def _rates(table: Table, columns: dict[str, np.ndarray], labels: Data) -> np.ndarray:
    """Each row's catch rate, or NaN where it gives none."""
    if "effort" not in table:
        rate, faults = table["cpue"], {"they have no cpue": np.isnan(table["cpue"])}
        labels.units["rate"] = table.unit("cpue")
    elif "catch" not in table:
        raise InputError(f"{table.source} has effort, so it needs a column 'catch'. Or give 'cpue' in place of both.")
    else:
        catch, effort = table["catch"], np.nan_to_num(table["effort"])
        rate = catch / np.where(effort > 0, effort, np.nan)
        faults = {
            "they have a catch, but their effort is zero or blank": (effort == 0) & (catch > 0),
            "they have effort, but their catch is blank (write 0 if there was none)": (effort > 0) & np.isnan(catch),
        }
        if (idle := (effort == 0) & ~(catch > 0)).any():
            labels.notes.append(f"With neither effort nor catch, these count as no fishing: {table.rows(idle)}.")
        labels.units["rate"] = (
            table.unit("catch") and f"{table.unit('catch')} per {table.unit('effort') or 'unit of effort'}"
        )
    labels.units["catch"] = table.unit("catch")
    faults |= {f"they have no {name}": _is_blank(values) & np.isfinite(rate) for name, values in columns.items()}
    for i, (reason, rows) in enumerate(faults.items(), start=1):
        if rows.any():
            text = f"{rows.sum():,} of {len(table):,} records give no catch rate, as {reason}: {table.rows(rows)}."
            caution(table, labels, f"unused_records[{i}]", "left_out", text)
            rate = np.where(rows, np.nan, rate)
    return rate


def _describe_steps(table: Table, totals: StepTotals, step: str, labels: Data) -> None:
    times = totals.labels["year"] if totals.first_day is None else totals.first_day
    if (count := int((totals.nominal > 0).sum())) < 2:
        shorter = ' For one season, set options.step = "week" or "month".' * (step == "year")
        raise InputError(
            f"{table.source}: an index needs two {step}s with a catch, and the table has {count}.{shorter}"
        )
    labels.coords[str(labels.axis)] = times[np.isfinite(totals.nominal)]
    labels.coords["fitted_step"], labels.units["step"] = times[totals.nominal > 0], step
    if (empty := totals.nominal == 0).any():
        text = (
            f"nothing was caught in the {step} of {listing(map(label, times[empty]))}, so the index is 0 there. "
            "A model that is given this index takes a 0 as lying below a detection limit."
        )
        caution(table, labels, "no_catch", "zeros", text)
    if (unknown := np.isnan(totals.nominal)).any():
        labels.notes.append(
            f"No record has a catch rate, so there is no index, for {listing(map(label, times[unknown]))}."
        )


def _factors(
    columns: dict[str, np.ndarray], step: np.ndarray, table: Table, labels: Data
) -> tuple[np.ndarray, np.ndarray]:
    """Each record's level of each factor, and each level's factor."""
    factors, names, places, owners = list[str](), list[str](), [], list[int]()
    for factor, values in columns.items():
        levels, level = np.unique(values, return_inverse=True)
        if len(levels) == 1:
            labels.notes.append(f"The factor '{factor}' is the same in every record, so it has no effect.")
            continue
        if len(names) + len(levels) > MOST_LEVELS:
            raise InputError(
                f"options.factors: with the {len(levels):,} names in '{factor}', the factors are past the limit of "
                f"{MOST_LEVELS:,} levels. Group the names; or if they are measurements, use options.covariates."
            )
        labels.cautions.extend(_confounding(factor, level, step, table, labels))
        places.append(len(names) + level)
        names += [f"{factor} {label(name)}" for name in levels]
        owners += [len(factors)] * len(levels)
        factors.append(factor)
    if factors:
        labels.coords.update(factor=np.array(factors), level=np.array(names))
    return np.array(places, int).reshape(-1, len(step)).T, np.array(owners, int)


def _confounding(factor: str, level: np.ndarray, step: np.ndarray, table: Table, labels: Data) -> Iterator[Check]:
    """Two steps can be compared only through levels that they share, directly or by way of other steps."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    unit, times = labels.units["step"], labels.coords["fitted_step"]
    is_seen = csr_array((np.ones(len(step)), (step, level))) > 0
    count, group = connected_components(is_seen @ is_seen.T)
    if count > 1 and is_seen.sum(axis=1).max() == 1:
        raise InputError(
            f"{table.source}: the factor '{factor}' is confounded with time. Each {unit} has only one {factor}, so its "
            "effect cannot be told from a change in the stock. Remove it from options.factors, or fit each period "
            "by itself."
        )
    if once := int((is_seen.sum(axis=0) == 1).sum()):
        labels.notes.append(
            f"{once:,} of the {is_seen.shape[1]:,} levels of '{factor}' are seen in one {unit} only. Their effects "
            f"rest on the other records of that {unit}, and are drawn towards those of the levels of their time."
        )
    if count > 1:
        starts = times[np.sort(np.unique(group, return_index=True)[1])]
        message = (
            f"The factor '{factor}' is confounded with time: the {unit}s fall into {count} groups that share no "
            f"{factor}, and these begin at {listing(map(label, starts))}. Between the groups, a change in the "
            "stock cannot be told from one in the fishing. The index there rests on the priors, so it should not be "
            "used as one series."
        )
        yield Check(f"confounded[{factor}]", "warn", count, message)


def _eras(levels: np.ndarray, time: np.ndarray, factor: np.ndarray) -> np.ndarray:
    mean = np.bincount(levels.ravel(), np.repeat(time, levels.shape[1])) / np.bincount(levels.ravel())
    return mean - (np.bincount(factor, mean) / np.bincount(factor))[factor]


def _within_steps(x: np.ndarray, step: np.ndarray) -> float:
    within = x - (np.bincount(step, x) / np.bincount(step))[step]
    return float(within.var() / x.var()) if x.var() else 1.0


def _curves(
    columns: dict[str, np.ndarray], step: np.ndarray, table: Table, labels: Data
) -> tuple[np.ndarray, np.ndarray]:
    """Each record's standardised terms of a parabola in each covariate, and each term's covariate."""
    first_of_step = np.unique(step, return_index=True)[1][step]
    refuse(
        f"{table.source}: the covariate '{name}' is confounded with time. It does not vary within any "
        f"{labels.units['step']}, so its effect cannot be told from a change in the stock. Remove it."
        for name, values in columns.items()
        if (values == values[first_of_step]).all()
    )
    terms, owners = dict[str, np.ndarray](), list[int]()
    for i, (name, values) in enumerate(columns.items()):
        terms[f"{name}, linear"] = x = (values - values.mean()) / values.std()
        if len(np.unique(values)) > 2:
            bend = x * x - 1 - np.mean(x**3) * x  # what a line in x leaves of its square
            terms[f"{name}, quadratic"] = bend / bend.std()
        owners += [i] * (len(terms) - len(owners))
    if terms:
        labels.coords["curve_term"] = np.array(list(terms))
    return np.array(list(terms.values())).reshape(-1, len(step)).T, np.array(owners, int)


def _note_unused(table: Table, labels: Data) -> None:
    unused = [heading for heading in table.ignored if heading.strip().lower().startswith(_USUAL_FACTORS)]
    if unused and "condition" not in labels.coords:
        message = (
            f"{table.source} has {listing(map(repr, unused))}, but nothing is standardised. Name the columns that "
            "could change the catch rate in options.factors, or in options.covariates if they are measurements."
        )
        labels.cautions.append(Check("unused_factors", "warn", len(unused), message))
