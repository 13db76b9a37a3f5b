"""One self-contained HTML page, for a fit or for a study."""

import base64
import json
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from illexbayes import progress
from illexbayes._version import __version__
from illexbayes.modelling.settings import plain
from illexbayes.report import content
from illexbayes.report.charts import charts, render
from illexbayes.report.findings import Findings
from illexbayes.sampler.compat import quietly
from illexbayes.wording import number, percent

_MOST_ROWS = 60
_SHARES = ("risk", "p_", "coverage")
_EXACT = ("year", "opening", "peel", "replicate")


@dataclass(frozen=True)
class Section:
    heading: str
    text: Iterable[str] = ()
    bullets: Iterable[str] = ()
    figures: Iterable[tuple[str, str]] = ()  # the PNG in base 64, and its caption
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # by caption
    tone: str = ""  # "advice" or "alarm" sets it in a box


def save_figure(figure: Any, caption: str, folder: Path, name: str) -> tuple[str, str]:
    path = folder / "figures" / f"{name}.png"
    with quietly():
        figure.savefig(path, dpi=130, facecolor="white")
    return base64.b64encode(path.read_bytes()).decode(), caption


def write_page(folder: Path, title: str, subtitle: str, sections: list[Section], simulated: bool) -> None:
    banner = content.SIMULATED if simulated else ""
    page = _templates().get_template("page.html")
    html = page.render(title=title, subtitle=subtitle, sections=sections, banner=banner, version=__version__)
    (folder / "report.html").write_text(html, "utf-8", errors="replace")


def _opening(findings: Findings) -> list[Section]:
    tone = "alarm" if findings.failures else "advice"
    cautions = findings.cautions()
    converged = ["The sampler converged." if findings.post.statistics else findings.checks[0].message]
    passed = ["Every check passed. That does not show that the model's assumptions hold."]
    return [
        Section("Advice" if findings.advice else "Result", findings.verdict(), findings.estimates(), tone=tone),
        Section(
            "How far to trust this", (converged if findings.converged else []) + ([] if cautions else passed), cautions
        ),
    ]


def write_report(findings: Findings, folder: Path, about_model: str) -> None:
    post, tables = findings.post, findings.tables
    problem, known = post.problem, charts(findings)
    figures, undrawn = {}, []
    for name, chart in progress.counted(known.items(), "Drawing", len(known)):
        try:
            figures[name] = save_figure(*render(chart, post), folder, name)
        except (ArithmeticError, LookupError, ValueError) as error:  # One figure must not cost the user the fit.
            undrawn.append(f"The figure '{name}' could not be drawn for these data ({error}).")
            warnings.warn(undrawn[-1], stacklevel=2)

    def take(*names: str) -> list[tuple[str, str]]:
        return [figures.pop(name) for name in names if name in figures]

    summary, checks, classical = (tables.pop(name) for name in ("summary", "checks", "classical"))
    tables = {name: _outcomes(table) for name, table in tables.items()}
    sections = _opening(findings)
    for exhibit in problem.model.exhibits(post, findings.checks):
        frames = {caption: pd.DataFrame(rows) for caption, rows in exhibit.tables.items()}
        sections.append(Section(exhibit.heading, exhibit.text, tables=frames))
        tables = {name: table for name, table in tables.items() if name not in exhibit.replaces}
    if "alternatives" in tables and findings.advice:
        caption = f"alternatives.csv{f', with quotas in {findings.advice.unit}' * bool(findings.advice.unit)}"
        sections.append(Section("The quota under other assumptions", tables={caption: tables.pop("alternatives")}))
    if findings.advice:
        unit = f", with catches in {findings.advice.unit}" if findings.advice.unit else ""
        captions = {f"{name}.csv{unit}": table for name, table in tables.items() if name == "advice" or len(table) < 20}
        sections.append(Section("Risk", figures=take("risk", "history"), tables=captions))
    fit, priors = take("fit", "residuals"), take("priors")
    if fit:
        sections.append(Section("Fit to the data", figures=fit))
    estimates = {"summary.csv": summary.drop(columns=["mean", "sd", "ess_tail"])}
    estimates |= {"classical.csv: the textbook estimates on the same data": classical} if len(classical) else {}
    sections.append(Section("Estimates", undrawn, figures=take(*figures), tables=estimates))
    sections.append(Section("Priors and posteriors", figures=priors, tables={"Priors": content.priors(problem)}))
    order = checks.status.map({"fail": 0, "warn": 1, "pass": 2}).sort_values(kind="stable").index
    sections.append(Section("Checks", tables={"checks.csv": checks.loc[order]}))
    sections += [Section(heading, bullets=lines) for heading, lines in content.accounts(problem).items()]
    spec = problem.spec
    settings = {"options": vars(spec.options), "advice": vars(spec.advice)}
    settings["sampler"] = vars(post.effort) | {"seed": spec.sampler.seed}
    rows = [
        (f"{part}.{key}", _setting(plain(value)))
        for part, values in settings.items()
        for key, value in values.items()
        if value not in (None, ())
    ]
    sections.append(Section("Settings", tables={"": pd.DataFrame(rows, columns=["key", "value"])}))
    subtitle = f"Model: {problem.model.name}. {about_model}"
    write_page(folder, content.title(problem), subtitle, sections, problem.is_simulated)


def _outcomes(table: pd.DataFrame) -> pd.DataFrame:
    """Without the upper limits, which are of least use to advice, and with an exhausted stock as zero."""
    table = table.loc[:, ~table.columns.str.endswith("_q95")]
    left = table.filter(regex="_(q05|median)$")
    return table.assign(**left.mask(left.abs() < 1e-5 * left.max(), 0.0))


def _setting(value: Any) -> str:
    """As a spec would have it."""
    return f"{value:.6g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def notebook_view(findings: Findings) -> str:
    problem = findings.post.problem
    banner = [Section(content.title(problem), ([content.SIMULATED] if problem.is_simulated else []))]
    sections = [*banner, *_opening(findings), Section("Estimates", tables={"": findings.summary})]
    return _templates().get_template("sections.html").render(sections=sections)


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str | bool):
        return str(value)
    if pd.isna(value):
        return ""
    if column.startswith(_SHARES) and column != "p_uniform":
        return percent(value)
    if column == "r_hat":
        return f"{value:.3f}"
    if column == "contraction":
        return f"{value:z.2f}"
    return f"{value:g}" if column in _EXACT else number(value) if isinstance(value, int | float) else str(value)


def _layout(frame: pd.DataFrame) -> dict[str, Any]:
    """Text for each cell. Of a long table, long series keep only their last elements."""
    shown = frame = frame.drop(columns=[name for name in ("unit", "note") if name in frame and not frame[name].any()])
    if len(frame) > _MOST_ROWS and frame.columns[0] == "parameter":
        shown = frame.groupby(frame.parameter.str.partition("[")[0], sort=False).tail(8)
    shown = shown.head(4 * _MOST_ROWS)
    numeric = [pd.api.types.is_numeric_dtype(dtype) for dtype in frame.dtypes]
    rows = [[_cell(str(column), value) for column, value in row.items()] for row in shown.to_dict("records")]
    note = f"{len(shown)} of {len(frame)} rows; the file has them all." if len(shown) < len(frame) else ""
    is_wordy = frame.columns[-1] == "message"
    return {"columns": list(frame.columns), "numeric": numeric, "rows": rows, "note": note, "is_wordy": is_wordy}


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader

    environment = Environment(loader=PackageLoader("illexbayes.report"), autoescape=True, trim_blocks=True)
    environment.filters["layout"] = _layout
    return environment
