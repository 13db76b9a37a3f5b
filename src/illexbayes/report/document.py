"""The report of a fit: a first screen for a manager, and then the evidence for a panel."""

import warnings
from pathlib import Path

import pandas as pd

from illexbayes import progress
from illexbayes.drawing.saving import Format
from illexbayes.report import content, exhibits, sheet
from illexbayes.report.charts import charts, render
from illexbayes.report.findings import Findings
from illexbayes.report.page import Picture, Section, fragment, save_figure, write_page

_NO_DOUBT = "No check raised one. That does not show that the model's assumptions hold, and every result rests on them."
_STATE = 2  # of the headline estimates, those that stand beside a quota


def write_report(findings: Findings, folder: Path, about_model: str, also: Format = "png") -> None:
    post, advice, tables = findings.post, findings.advice, findings.tables
    problem, (figures, undrawn) = post.problem, _figures(findings, folder, also)

    def take(*names: str) -> list[Picture]:
        return [figures.pop(name) for name in names if name in figures]

    sections, stock = _opening(findings, take("summary")), take("status")
    if findings.status:
        sheet_of(findings).write(folder, stock)
        tables_of_options = {} if findings.failures else sheet.options(findings.status)
        sections.append(Section("The stock, and the catch options", figures=stock, tables=tables_of_options))
    own = list(problem.model.exhibits(post, findings.checks))
    if advice:
        if "alternatives" in tables:
            other = exhibits.alternatives(tables["alternatives"], advice)
            sections.append(Section("The quota under other assumptions", tables=other))
        placed = {"summary", "checks", "classical", "advice", "alternatives", "catch_options", "by_year"}
        placed |= {name for exhibit in own for name in exhibit.replaces}
        extra = {name: table for name, table in tables.items() if name not in placed}
        sections.append(
            Section("Risk", figures=take("risk", "history"), tables=exhibits.risks(findings, advice, extra))
        )
    for exhibit in own:
        frames = {caption: pd.DataFrame(rows) for caption, rows in exhibit.tables.items()}
        sections.append(Section(exhibit.heading, exhibit.text, tables=frames))
    data, priors = take("data"), take("priors")
    fit = take(*(name for name in figures if name.partition("_")[0] == "fit"), "residuals")
    sections += [
        Section("The data, and the fit to them", figures=[*data, *fit]),
        Section("Estimates", undrawn, findings.estimates(), take(*figures), exhibits.estimates(findings)),
        Section("Priors and posteriors", figures=priors, tables=exhibits.priors(problem)),
        Section("Checks", tables=exhibits.checks(tables["checks"])),
        Section("How the data were read", facts=content.accounts(problem)),
        Section("Settings", tables=exhibits.settings(post)),
    ]
    subtitle = f"Model: {problem.model.name}. {about_model}"
    write_page(folder, content.title(problem), subtitle, sections, problem.is_simulated)


def sheet_of(findings: Findings) -> sheet.Sheet:
    assert findings.status
    problem, spread = findings.post.problem, findings.range.sentences(names_cautious=False) if findings.range else []
    return sheet.Sheet(
        content.title(problem), findings.status, problem.is_simulated, findings.failures, findings.doubts(), spread
    )


def _figures(findings: Findings, folder: Path, also: Format) -> tuple[dict[str, Picture], list[str]]:
    """By name; and a sentence for each that failed, as one figure must not cost the user the fit."""
    known, figures, undrawn = charts(findings), {}, []
    for name, chart in progress.counted(known.items(), "Drawing", len(known)):
        try:
            figures[name] = save_figure(*render(chart, findings.post), folder, name, also)
        except (ArithmeticError, LookupError, ValueError) as error:
            undrawn.append(f"The figure '{name}' could not be drawn for these data ({error}).")
            warnings.warn(undrawn[-1], stacklevel=3)
    return figures, undrawn


def _opening(findings: Findings, figures: list[Picture]) -> list[Section]:
    lead, stop, rest = (verdict := findings.verdict() or [""])[0].partition(". ")
    urgent, others = findings.cautions_by_weight()
    facts = {}
    if not (findings.failures or findings.status):
        facts = {"The stock": findings.estimates()[:_STATE]} if findings.advice else {"": findings.estimates()}
    facts[f"The main doubt{'s' * (len(urgent) > 1)}"] = urgent or [_NO_DOUBT]
    box = Section(
        "Advice" if findings.advice else "Result",
        [text for text in (rest, *verdict[1:]) if text],
        figures=figures,
        tone="alarm" if findings.failures else "advice",
        lead=lead + stop.strip(),
        facts={heading: lines for heading, lines in facts.items() if lines},
    )
    trust = []
    if findings.converged:
        trust.append("The sampler converged." if findings.post.statistics else findings.checks[0].message)
    if others:
        trust.append("The checks also found the following, the weightiest first.")
    else:
        trust.append("The checks found nothing but what is said above." if urgent else "Every check passed.")
    return [box, Section("How far to trust this", [" ".join(trust)], others)]


def notebook_view(findings: Findings) -> str:
    problem = findings.post.problem
    banner = Section(content.title(problem), [content.SIMULATED] * problem.is_simulated)
    return fragment([banner, *_opening(findings, []), Section("Estimates", tables=exhibits.estimates(findings))])
