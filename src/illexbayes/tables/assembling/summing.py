"""Adding up the rows of one year, or of whatever else identifies a row of the table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from illexbayes.tables import units
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.schema import ADDITIVE, ESTIMATES, TIMES, Schema

_SUMMED = (*ADDITIVE, "effort", "with_squid", "stock", "recruits")
_CLASSES = (*TIMES, "length", "mesh", "tow", "plus")  # numbers that say what a row is about, and not how much


def identity_of(frame: pd.DataFrame, schema: Schema) -> list[str]:
    """The columns in which rows must agree to be added up."""
    if schema.key:
        return [name for name in (*schema.key, "plus") if name in frame]
    kinds = {column.name: column.kind for column in schema.columns}
    return [name for name in frame if name in _CLASSES or kinds[name] not in ("number", "integer")]


def summed_columns(frame: pd.DataFrame, schema: Schema) -> list[str]:
    identity = identity_of(frame, schema)
    counts = [column.name for column in schema.columns if column.kind == "integer"]
    sizes = ["swept_area"] * ("tow" in identity)  # The rows of one tow share its area.
    return [name for name in frame if name in (*_SUMMED, *counts) and name not in (*identity, *sizes)]


def group_numbers(frame: pd.DataFrame, names: list[str]) -> np.ndarray:
    """A number for each row, shared by the rows that agree in these columns."""
    return frame.groupby(names, observed=True, dropna=False, sort=True).ngroup().to_numpy()


def why_not_summable(frame: pd.DataFrame, schema: Schema) -> str:
    if not summed_columns(frame, schema):
        return "this table has no amount to add up. Remove `sum`."
    if not identity_of(frame, schema):
        return "`sum` needs a column of years, to know which rows belong together. Add one, or remove `sum`."
    if any(column.name == "tow" for column in schema.columns) and ("tow" not in frame or frame["tow"].isna().any()):
        return (
            "`sum` adds up the rows of each tow, so every row needs the name of its tow. Name that column, as in "
            'columns = { tow = "..." }, or remove `sum`.'
        )
    return ""


def add_rows(frame: pd.DataFrame, schema: Schema, fields: Mapping[str, Field], findings: ReadingLog) -> pd.DataFrame:
    """One row for each group of rows. It keeps the position of the first of them."""
    summed, identity = summed_columns(frame, schema), identity_of(frame, schema)
    groups = group_numbers(frame, identity)
    # A row with no amount at all adds nothing, but an estimate with a part missing would be too low.
    counts = frame[summed].notna().any(axis=1) | any(name in ESTIMATES for name in summed)
    result = frame.iloc[np.unique(groups, return_index=True)[1]].copy()
    for name in frame.columns.difference(identity):
        title = name if name not in fields or fields[name].label else fields[name].heading
        if name in summed:
            result[name] = _total(frame[name], groups, counts, title, findings)
        elif name == "cv" and (estimate := next((other for other in ESTIMATES if other in summed), None)):
            result[name] = _combined_cv(frame[name], frame[estimate], groups)
            findings.notes.append(f"The errors in '{title}' are combined as if the rows were independent.")
        elif name == "mean_weight" and "catch" in summed:
            is_counted = units.dimension(fields["catch"].unit) == "count"
            result[name] = _mean_weight(frame[name], frame["catch"], groups, is_counted)
        else:
            result[name] = _shared_value(frame[name], groups, title, findings)
    for name in set(summed) & set(ESTIMATES):
        findings.leave_out(result.index.to_numpy()[result[name].isna()], f"no value in '{fields[name].heading}'")
        result = result[result[name].notna()]
    findings.notes.append(f"`sum` adds up {len(frame):,} rows into {len(result):,}, by {' and '.join(identity)}.")
    return result


def _total(values: pd.Series, groups: np.ndarray, counts: pd.Series, title: str, findings: ReadingLog) -> np.ndarray:
    totals = values.groupby(groups).sum(min_count=1).to_numpy(copy=True)
    holes = (values.isna() & counts).to_numpy() & ~np.isnan(totals[groups])
    if not holes.any():
        return totals
    found = f"'{title}' has no value in {findings.rows(values.index.to_numpy()[holes])}"
    if values.name in ESTIMATES:
        totals[groups[holes]] = np.nan
        text = (
            f'{found}, so those sums would be too low, and are left out. If that is right, set accept = ["left_out"].'
        )
        findings.warn("left_out", text)
    else:
        findings.refuse(
            f"{found}, but has one in rows that `sum` would add to them, so the sum would be too low. Enter the "
            f"values, with 0 only where there was no {values.name}."
        )
    return totals


def _combined_cv(cv: pd.Series, estimates: pd.Series, groups: np.ndarray) -> np.ndarray:
    variances = ((cv * estimates) ** 2).where(estimates != 0, 0)
    combined = np.sqrt(variances.groupby(groups).sum()) / estimates.groupby(groups).sum()
    combined = combined.fillna(cv.groupby(groups).max())  # where the estimates are all zero
    return combined.mask(variances.isna().groupby(groups).any()).to_numpy()


def _mean_weight(weights: pd.Series, catch: pd.Series, groups: np.ndarray, is_counted: bool) -> np.ndarray:
    """The weight of the catch over its number of animals. With no catch, the plain mean."""
    animals = (catch if is_counted else catch / weights).where(weights.notna())
    mean = (animals * weights).groupby(groups).sum() / animals.groupby(groups).sum()
    return mean.fillna(weights.groupby(groups).mean()).to_numpy()


def _shared_value(
    values: pd.Series, groups: np.ndarray, title: str, findings: ReadingLog
) -> pd.api.extensions.ExtensionArray:
    by_group = values.groupby(groups)
    if (differs := (by_group.nunique() > 1).to_numpy()).any():
        rows = findings.rows(values.index.to_numpy()[groups == differs.argmax()])
        findings.refuse(
            f"'{title}' differs among {rows}, which `sum` would make into one row, and it cannot be added up. "
            "Give those rows one value, or choose among them with `where`."
        )
    return by_group.first().array
