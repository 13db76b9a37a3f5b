"""A fit's tables as its report shows them, by caption. The CSV files keep the long forms."""

import json
from collections.abc import Callable

import pandas as pd

from illexbayes.advice.risk import Advice, largest_quota
from illexbayes.drawing.draw import titled
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.settings import plain
from illexbayes.modelling.variables import parameter_of
from illexbayes.report import cells, content
from illexbayes.report.findings import FEW_ELEMENTS, Findings
from illexbayes.report.words import is_share, sentence_case, words
from illexbayes.results.posterior import Posterior
from illexbayes.wording import number, percent, quota_text

Tables = dict[str, pd.DataFrame]
_LONGEST_EXTRA = 60  # rows of a model's own table of advice


def _in(unit: str, what: str) -> str:
    return f", with {what} in {unit}" if unit else ""


def risks(findings: Findings, advice: Advice, extra: Tables) -> Tables:
    table = cells.without_dust(findings.tables["advice"])
    if len(advice.outlooks) > 1:
        found = _by_case(table, advice, findings.post.problem, bool(findings.failures))
    else:
        caption = f"The risk and the outcome of each quota{_in(advice.unit, 'weights')} (advice.csv)."
        found = {caption: table.loc[:, ~table.columns.str.endswith("_q95")]}
    for name, other in extra.items():
        if len(other) <= _LONGEST_EXTRA:
            found[f"{sentence_case(name.replace('_', ' '))}{_in(advice.unit, 'catches')} ({name}.csv)."] = other
    return found


def _by_case(table: pd.DataFrame, advice: Advice, problem: Problem, has_failed: bool) -> Tables:
    """A row for each quota, and a column for each opening."""
    size, quota = len(advice.quotas), titled("Quota", advice.unit)
    cases = {outlook.label: table[i * size : (i + 1) * size] for i, outlook in enumerate(advice.outlooks)}
    quotas = {quota: [number(x, 6) for x in advice.quotas]}
    risk = pd.DataFrame(quotas | {label: list(map(percent, rows.risk)) for label, rows in cases.items()})
    if not has_failed:
        limits = [largest_quota(outlook.limit, advice.max_risk) for outlook in advice.outlooks]
        largest = [quota_text(x, advice.unit) if x >= 0 else "none" for x in limits]
        risk.loc[size] = [f"Largest within {percent(advice.max_risk)}", *largest]
    warning = " This is not advice: the fit failed its checks." * has_failed
    found = {f"The risk of each quota (advice.csv).{warning}": risk}
    for name in (column.removesuffix("_median") for column in table if column.endswith("_median")):
        columns = {label: _intervals(rows, problem, name, f"{name}_") for label, rows in cases.items()}
        caption = f"{sentence_case(name.replace('_', ' '))} under each quota: median and 90% interval.{warning}"
        found[caption] = pd.DataFrame(quotas | columns)
    return found


def _intervals(rows: pd.DataFrame, problem: Problem, name: str, prefix: str = "") -> list[str]:
    """The three columns of one quantity as one."""
    written: Callable[[float], str] = percent if name in problem.quantities and is_share(problem, name) else number
    found = []
    for values in rows[[f"{prefix}{column}" for column in ("q05", "median", "q95")]].to_numpy():
        low, median, high = map(written, cells.interval(*values))
        found.append("" if pd.isna(values[1]) else median + f" ({low} to {high})" * (low != high))
    return found


def alternatives(table: pd.DataFrame, advice: Advice) -> Tables:
    """Rounded down, as in the sentences."""
    quotas = [advice.solved, *table.quota]
    shown = {
        "assumption": ["As given", *map(sentence_case, table.alternative)],
        "quota": ["" if x is None or pd.isna(x) else quota_text(x, advice.unit) for x in quotas],
        "how": ["", *table.note],
    }
    return {"The quota at the same risk, with one assumption changed (alternatives.csv).": pd.DataFrame(shown)}


def estimates(findings: Findings) -> Tables:
    problem, summary = findings.post.problem, findings.summary
    names = summary.parameter.map(parameter_of)
    yearly = [
        name
        for name in names.unique()
        if problem.dims(name) == ("year",) and len(problem.elements(name)) > FEW_ELEMENTS
    ]
    columns = ["parameter", "median", "q05", "q95", "unit", "ess_bulk", "r_hat", "contraction"]
    caption = (
        "Estimates (summary.csv). ESS is the effective number of draws. Contraction is near 1 where the data decide, "
        "and near 0 where the prior does."
    )
    found = {caption: _with_meanings(summary.loc[~names.isin(yearly), columns], problem)}
    by_year = {}
    for name in yearly:
        rows = summary[names == name]
        years = [element.partition("[")[2][:-1] for element in rows.parameter]
        heading = titled(words(problem, name), findings.post.unit(name))
        by_year[heading] = pd.Series(_intervals(rows, problem, name), years)
    if by_year:
        table = pd.DataFrame(by_year).sort_index().rename_axis("year").reset_index()
        found["Estimates by year: median and 90% interval (summary.csv)."] = table
    found["The textbook estimates on the same data (classical.csv)."] = findings.tables["classical"]
    return {caption: table for caption, table in found.items() if len(table)}


def _with_meanings(table: pd.DataFrame, problem: Problem) -> pd.DataFrame:
    names = table.parameter.map(parameter_of)
    meanings = names.map(lambda name: words(problem, name)).mask(names.duplicated(), "")
    return pd.concat([table[["parameter"]], meanings.rename("meaning"), table.drop(columns="parameter")], axis=1)


def priors(problem: Problem) -> Tables:
    return {"The priors, as given in the spec or by default.": content.priors(problem)}


def checks(table: pd.DataFrame) -> Tables:
    """Each message has its own figure, so the values are left to the file."""
    order = table.status.map({"fail": 0, "warn": 1, "pass": 2}).sort_values(kind="stable").index
    return {"Every check, with failures and warnings first (checks.csv).": table.loc[order].drop(columns="value")}


def settings(post: Posterior) -> Tables:
    spec = post.problem.spec
    parts = {"options": vars(spec.options), "advice": vars(spec.advice)}
    parts["sampler"] = vars(post.effort) | {"seed": spec.sampler.seed}
    rows = [
        (f"{part}.{key}", _as_in_a_spec(plain(value)))
        for part, values in parts.items()
        for key, value in values.items()
        if value not in (None, ())
    ]
    return {"The settings, defaults included.": pd.DataFrame(rows, columns=["key", "value"])}


def _as_in_a_spec(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
