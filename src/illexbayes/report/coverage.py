"""Which of the tables cover which years."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from illexbayes.drawing import draw
from illexbayes.modelling.problem import Problem
from illexbayes.report.words import sentence_case
from illexbayes.tables.table import Table
from illexbayes.wording import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SERIES = 12  # of one table, before they share a line
_NOT_VALUES = ("year", "month", "week", "day", "date", "time", "cv", "count")


def rows_by_year(problem: Problem) -> dict[str, pd.Series]:
    """For each table, or each of its series. Empty if there is only one year, or one unbroken line."""
    found: dict[str, pd.Series] = {}
    for schema in problem.model.tables:
        if (table := problem.spec.tables.get(schema.name)) is not None and not table.confidential:
            found |= _counts(table)
    years = {year for counts in found.values() for year in counts.index}
    has_gaps = len(years) > 1 and max(years) - min(years) >= len(years)
    return found if len(years) > 1 and (len(found) > 1 or has_gaps) else {}


def _counts(table: Table) -> dict[str, pd.Series]:
    frame, name = table.frame, sentence_case(table.name.replace("_", " "))
    values = frame.select_dtypes("number").drop(columns=list(_NOT_VALUES), errors="ignore")
    frame = frame[values.notna().any(axis=1)] if values.shape[1] else frame
    if table.name in ("season", "years") and values.shape[1]:  # These names do not say what the table holds.
        name = sentence_case(listing(values.columns[:2]).replace("_", " "))
    dates = frame.select_dtypes("datetime")
    if frame.empty or ("year" not in frame and dates.empty):
        return {}
    years = np.floor(frame["year"]) if "year" in frame else dates.iloc[:, 0].dt.year
    for column in ("series", "fleet"):
        if column in frame and 1 < frame[column].nunique() <= _MOST_SERIES:
            return {f"{name}: {key}": part.value_counts() for key, part in years.groupby(frame[column], sort=False)}
    return {name: years.value_counts()}


def overview(figure: "Figure", found: dict[str, pd.Series]) -> str:
    ax = draw.panel(figure, "Year", "")
    figure.set_size_inches(draw.WIDTH, 1.0 + 0.3 * len(found))
    first, last = min(x.index.min() for x in found.values()), max(x.index.max() for x in found.values())
    for i, counts in enumerate(found.values()):
        for count, alike in counts.groupby(counts):
            height = 0.12 + 0.58 * count / counts.max()
            marks = [(year - 0.42, 0.84) for year in alike.index]
            ax.broken_barh(marks, (i - height / 2, height), color=draw.BLUE, linewidth=0)
    ax.set_yticks(range(len(found)), list(found))
    ax.set(xlim=(first - 0.7, last + 0.7), ylim=(len(found) - 0.4, -0.6))
    ax.spines["left"].set_visible(False)
    ax.tick_params(left=False)
    is_uneven = any(counts.nunique() > 1 for counts in found.values())
    return "A thinner mark has fewer rows than its line's fullest year." * is_uneven
