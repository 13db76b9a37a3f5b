"""The figures that every model gets, and the list of all a fit's figures."""

from typing import Any

import numpy as np

from illexbayes.advice.risk import Advice, largest_quota, risk
from illexbayes.drawing import draw
from illexbayes.modelling.jobs import Chart
from illexbayes.report import coverage, observations, sheet
from illexbayes.report.findings import Findings, headline_elements
from illexbayes.report.words import gloss, is_share, sentence_case, words
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles, varies
from illexbayes.wording import percent

BANDS = "Lines are medians; bands are 50% and 90% intervals."
_MOST_PRIORS = 30
_SMALL = (3.3, 2.9)  # inches


def charts(findings: Findings) -> dict[str, Chart]:
    post, advice, found = findings.post, findings.advice, []
    problem = post.problem
    found += [] if findings.failures else _summary(findings)
    if status := findings.status:
        found.append(Chart("status", sheet.CAPTION, lambda figure, _: sheet.stock_chart(figure, status)))
    if advice:
        caption = f"The risk that {advice.first.event.rstrip(',')}, by quota."
        found.append(Chart("risk", caption, lambda figure, _: risk_curves(figure, advice, findings.recommended)))
        if not findings.failures and problem.earlier_dates:
            caption = "The advice as the season's data came in. Each date is a fit to the data known by then."
            found.append(Chart("history", caption, lambda figure, _: _history(figure, findings)))
    if by_year := coverage.rows_by_year(problem):
        caption = "The years for which each table has data, whether or not the fit uses them all."
        found.append(Chart("data", caption, lambda figure, _: coverage.overview(figure, by_year)))
    found += observations.fit_charts(post)
    if _tracked(post):
        found.append(
            Chart("trajectory", f"The stock through time. {BANDS}", lambda figure, _: _trajectory(figure, post))
        )
    found += [chart for chart in problem.model.charts if chart.when(post.d)]
    if problem.terms:
        caption = "Residuals as normal scores: about 95% should lie within ±2, with no trend."
        found.append(Chart("residuals", caption, lambda figure, _: observations.residuals(figure, post)))
    if any(variable.free and not variable.is_latent for variable in problem.variables.values()):
        caption = "Priors (outlines) over posteriors (filled). Where they coincide, the data said nothing."
        found.append(Chart("priors", caption, lambda figure, _: _priors(figure, post)))
    return {chart.name: chart for chart in found}


def render(chart: Chart, post: Posterior) -> tuple[Any, str]:
    figure, more = draw.drawn(lambda blank: chart.draw(blank, post), post.problem.is_simulated)
    return figure, f"{chart.caption} {more or ''}".strip()


def _summary(findings: Findings) -> list[Chart]:
    """The small figure of the first screen."""
    post, advice = findings.post, findings.advice
    if advice:
        return [Chart("summary", "Risk against quota.", lambda figure, _: _quota_in_brief(figure, findings, advice))]
    uncertain = [x for x in headline_elements(post) if np.isfinite(post.column(x)).all() and varies(post.column(x))]
    caption = "How likely each value is. The 90% interval is darker."
    return [Chart("summary", caption, lambda figure, _: _estimate(figure, post, uncertain[0]))] if uncertain else []


def _quota_in_brief(figure: Any, findings: Findings, advice: Advice) -> None:
    ax, first, quota = risk_axes(figure, advice.max_risk, advice.unit), advice.first, findings.recommended
    figure.set_size_inches(*_SMALL)
    low, high = findings.range.ends if findings.range else (0.0, 0.0)
    top = max(1.25 * first.reference, 1.15 * high, 1.8 * (quota or 0))
    quotas = np.linspace(0, min(top, first.reach) or 1.0, 200)
    ax.plot(quotas, risks := risk(first, quotas), color=draw.BLUE)
    if quota is not None:
        ax.plot(quota, risk(first, quota), "o", color=draw.INK, label="Recommended")
    if high > low:
        ax.axvspan(low, high, color=draw.BLUE, alpha=0.15, linewidth=0, label="Other assumptions")
    ax.axvline(first.reference, color=draw.INK, linestyle=":", linewidth=1, label=first.reference_label)
    ax.set(xlim=(0, quotas[-1] * 1.02), ylim=(0, min(max(1.1 * risks.max(), 2 * advice.max_risk), 1.02)))
    figure.legend(frameon=False, fontsize=7, loc="outside lower center", ncols=2, columnspacing=1, handlelength=1.4)


def _estimate(figure: Any, post: Posterior, element: str) -> None:
    x = post.column(element)
    ax = draw.panel(figure, draw.titled(sentence_case(words(post.problem, element)), post.unit(element)), "")
    figure.set_size_inches(_SMALL[0], 2.2)
    start, low, high, end = quantiles(x, (0.002, 0.05, 0.95, 0.99))
    counts, edges = np.histogram(x, 30, (start, end))
    middles = (edges[1:] + edges[:-1]) / 2
    for heights in (counts, counts * ((low <= middles) & (middles <= high))):
        ax.stairs(heights, edges, fill=True, color=draw.BLUE, alpha=0.4)
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)


def risk_axes(figure: Any, max_risk: float, unit: str) -> Any:
    ax = draw.panel(figure, draw.titled("Quota", unit), "Risk")
    draw.threshold(ax, y=max_risk, label=f"Accepted risk, {percent(max_risk)}", color=draw.GREY)
    ax.set_ylim(-0.02, 1.02)
    draw.as_percent(ax)
    return ax


def risk_curves(figure: Any, advice: Advice, recommended: float | None) -> None:
    ax, first = risk_axes(figure, advice.max_risk, advice.unit), advice.first
    top = max(*advice.quotas, first.reference, 1.3 * (advice.solved or 0), largest_quota(first.limit, 0))
    quotas = np.linspace(0, min(top, first.reach) or 1.0, 400)
    for i, outlook in enumerate(advice.outlooks):
        ax.plot(quotas, risk(outlook, quotas), label=outlook.label or None, **draw.style(i))
    if recommended is not None:
        ax.plot(recommended, risk(first, recommended), "o", color=draw.INK, label="Recommended quota")
    ax.axvline(first.reference, color=draw.INK, linestyle=":", linewidth=1, label=first.reference_label)
    ax.set_xlim(0, quotas[-1] * 1.02)
    figure.legend(frameon=False, fontsize="small", loc="outside lower center", ncols=3)


def _history(figure: Any, findings: Findings) -> str:
    rows: Any = findings.history
    ax = draw.panel(figure, "As of", draw.titled("Season's total catch", findings.post.d.units.get("catch", "")))
    label = "Largest catch that meets the target: median, 90% interval"
    ax.fill_between(rows.index, rows.limit_q05, rows.limit_q95, color=draw.BLUE, alpha=0.16, linewidth=0)
    ax.plot(rows.index, rows.limit_median, "--", color=draw.BLUE, label=label)
    ax.plot(rows.index, rows.recommended_quota, "o-", color=draw.INK, label="Recommended quota")
    ax.plot(rows.index, rows.taken.where(rows.taken > 0), "s:", color=draw.RED, label="Caught so far")
    ax.set_yscale("log", nonpositive="mask")
    figure.legend(frameon=False, fontsize="small", loc="outside lower center", ncols=3)
    gaps = int(rows.recommended_quota.isna().sum())
    return f"At {gaps} of the dates the fit gave no quota." if gaps else ""


def _tracked(post: Posterior) -> list[str]:
    return [name for name in post.problem.tracks if post.problem.is_path(name)]


def _trajectory(figure: Any, post: Posterior) -> None:
    names, axis = _tracked(post), str(post.d.axis)
    for ax, name in zip(draw.panels(figure, len(names), columns=1, height=2.0, sharex=True), names, strict=True):
        draw.course(ax, np.asarray(post.d.coords[axis]), post.values[name].reshape(post.count, -1), 1.5)
        ax.set(xlabel=axis.capitalize(), ylabel=draw.titled(sentence_case(words(post.problem, name)), post.unit(name)))
        ax.set_title(sentence_case(gloss(post.problem, name)), loc="left", fontsize="small")
        draw.from_zero(ax)
        if is_share(post.problem, name):
            draw.as_percent(ax)
        ax.label_outer()


def _priors(figure: Any, post: Posterior) -> str:
    free = [(item, i) for item in post.problem.variables.values() if not item.is_latent for i in item.free]
    shown = free[:_MOST_PRIORS]
    for ax, (variable, i) in zip(draw.panels(figure, len(shown), columns=3, height=1.7), shown, strict=True):
        name = variable.parameter.name
        before, after = post.stated_prior[name][:, i], post.draws[name][:, i]
        ends = np.quantile(before, [0.005, 0.995]).tolist() + np.quantile(after, [0.002, 0.998]).tolist()
        is_log = variable.domain.lower == 0 and variable.domain.upper > 1 and max(ends) > 12 * min(ends) > 0
        scale, back = (np.log, np.exp) if is_log else (np.asarray, np.asarray)
        for x, marks in ((after, {"fill": True, "color": draw.BLUE, "alpha": 0.55}), (before, {"color": draw.INK})):
            density, edges = np.histogram(scale(x), 28, tuple(np.quantile(scale(x), [0.002, 0.998])), density=True)
            ax.stairs(density, back(edges), **marks)
        ax.set(xscale="log" if is_log else "linear", yticks=[])
        ax.spines["left"].set_visible(False)
        ax.set_xlabel(draw.titled(variable.elements[i], post.unit(name)), fontsize="small")
        ax.set_title(sentence_case(words(post.problem, variable.elements[i])), loc="left", fontsize="small")
    return f"The first {len(shown)} of {len(free)} parameters are shown." if len(shown) < len(free) else ""
