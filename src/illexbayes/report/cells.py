"""A table as people read it: headings in words, and each number to the digits that mean something."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

from illexbayes.report.words import readable, sentence_case
from illexbayes.wording import number, percent

PREVIEW, _FOLDS_OVER = 8, 16  # rows
_MOST_ROWS = 600
_NEGLIGIBLE = 1e-6  # of an interval's upper end, or of a column's largest value
_SHARES = ("risk", "p_", "coverage", "prob1", "prob2", "prob3", "added_risk")
_EXACT = ("year", "opening", "peel", "replicate")
_HEADINGS = {
    "q05": "5% point",
    "q95": "95% point",
    "ess_bulk": "ESS",
    "r_hat": "R-hat",
    "se": "standard error",
    "p_unattainable": "chance that it cannot be caught",
    "p_uniform": "uniformity (p)",
    "p_loo": "effective parameters",
    "elpd_loo": "LOO score",
    "se_difference": "its standard error",
    "mohns_rho": "Mohn's rho",
}


@dataclass(frozen=True)
class CellFormat:
    columns: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    note: str
    is_wordy: bool
    folds: bool


def layout(frame: pd.DataFrame) -> CellFormat:
    blank = [name for name in ("unit", "note") if name in frame and not frame[name].any()]
    frame = without_dust(frame.drop(columns=blank))
    shown = frame.head(_MOST_ROWS)
    rows = [[cell(str(column), value) for column, value in row.items()] for row in shown.to_dict("records")]
    return CellFormat(
        columns=[_heading(str(column)) for column in frame.columns],
        numeric=[_is_numeric(frame.iloc[:, i]) for i in range(frame.shape[1])],
        rows=rows,
        note=f"The first {len(shown)} of {len(frame)} rows; the file has them all." * (len(shown) < len(frame)),
        is_wordy=frame.columns[-1] in ("message", "how"),
        folds=len(shown) > _FOLDS_OVER,
    )


def as_text(frame: pd.DataFrame) -> str:
    """For the terminal, under the file's own headings."""
    tests = {"p_uniform": partial(cell, "p_uniform")}
    return without_dust(frame).to_string(index=False, na_rep="", float_format=_four_digits, formatters=tests)


def _four_digits(value: float) -> str:
    text = f"{value:.4g}"
    return f"{float(text):,.0f}" if 1e4 <= abs(float(text)) < 1e15 else text


def _is_numeric(column: pd.Series) -> bool:
    if column.dtype.kind in "fiu":
        return True
    return len(column) > 0 and bool(column.dropna().astype(str).str.fullmatch(r"[-+<>]?[\d.,]+(%| .*)?|").all())


def without_dust(frame: pd.DataFrame) -> pd.DataFrame:
    """An exhausted stock is zero, not 1e-31."""
    names = frame.select_dtypes("float").columns.astype(str)
    outcomes = frame[names[names.str.endswith(("_q05", "_median", "_q95"))]]
    frame = frame.assign(**outcomes.mask(outcomes.abs() < 10 * _NEGLIGIBLE * outcomes.max(), 0.0))
    if {"q05", "median", "q95"} <= set(names):
        lower = frame[["q05", "median"]]
        frame = frame.assign(**lower.mask(lower.abs().lt(_NEGLIGIBLE * frame.q95, axis=0), 0.0))
    return frame


def interval(low: float, median: float, high: float) -> tuple[float, float, float]:
    """As ``without_dust``, for one estimate."""
    low, median = (0.0 if abs(x) < _NEGLIGIBLE * high else x for x in (low, median))
    return low, median, high


def _heading(column: str) -> str:
    if column in _HEADINGS:
        return sentence_case(_HEADINGS[column])
    for ending, words in (("_q05", ", 5% point"), ("_q95", ", 95% point"), ("_median", ", median")):
        column = column.removesuffix(ending) + words * column.endswith(ending)
    column = f"chance {column[2:]}" if column.startswith("p_") else column
    return sentence_case(column.replace("_Bmsy", "/Bmsy").replace("_Fmsy", "/Fmsy").replace("_", " "))


def cell(column: str, value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if pd.isna(value):  # type: ignore[call-overload]
        return ""
    if not isinstance(value, int | float):
        return readable(str(value))
    if column == "p_uniform" or column.endswith("(p)"):
        return "<0.001" if value < 0.001 else number(value, 2)
    if column.startswith(_SHARES) and column != "p_loo":
        return percent(value)
    if column == "r_hat":
        return f"{value:.3f}"
    if column == "contraction":
        return f"{value:z.2f}"
    return f"{value:g}" if column in _EXACT else number(value)
