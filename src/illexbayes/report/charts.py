"""The figures that every model gets, and the list of all a fit's figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from illexbayes.advice.risk import Advice, largest_quota, risk
from illexbayes.drawing import draw
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.jobs import Chart
from illexbayes.modelling.variables import plain_name
from illexbayes.report.findings import Findings
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior
from illexbayes.results.summary import contraction
from illexbayes.wording import percent

BANDS = "Lines are medians; bands are 50% and 90% intervals."
_MOST_PANELS = 24
_CROWDED = 4  # observations at each place, beyond which only their means can be read


def charts(findings: Findings) -> dict[str, Chart]:
    post, advice, found = findings.post, findings.advice, []
    problem = post.problem
    if advice:
        caption = f"The risk that {advice.first.event.rstrip(',')}, by quota."
        found.append(Chart("risk", caption, lambda figure, _: risk_curves(figure, advice, findings.recommended)))
        if not findings.failures and problem.earlier_dates:
            caption = "The advice as the season's data came in. Each date is a fit to the data known by then."
            found.append(Chart("history", caption, lambda figure, _: _history(figure, findings)))
    if problem.terms:
        found.append(
            Chart(
                "fit",
                "Observations against their posterior predictive intervals (50% and 90%).",
                lambda figure, _: _fit(figure, post),
            )
        )
    if _tracked(post):
        found.append(
            Chart("trajectory", f"The stock through time. {BANDS}", lambda figure, _: _trajectory(figure, post))
        )
    found += [chart for chart in problem.model.charts if chart.when(post.d)]
    if problem.terms:
        caption = "Residuals as normal scores: about 95% should lie within ±2, with no trend."
        found.append(Chart("residuals", caption, lambda figure, _: _residuals(figure, post)))
    if any(variable.free and not variable.is_latent for variable in problem.variables.values()):
        caption = "Priors (outlines) over posteriors (filled). Where they coincide, the data said nothing."
        found.append(Chart("priors", caption, lambda figure, _: _priors(figure, post)))
    return {chart.name: chart for chart in found}


def render(chart: Chart, post: Posterior) -> tuple[Any, str]:
    figure, more = draw.drawn(lambda blank: chart.draw(blank, post), post.problem.is_simulated)
    return figure, f"{chart.caption} {more or ''}".strip()


def risk_axes(figure: Any, max_risk: float, unit: str) -> Any:
    ax = draw.panel(figure, draw.titled("Quota", unit), "Risk")
    draw.threshold(ax, y=max_risk, label=f"Accepted risk, {percent(max_risk)}", color=draw.GREY)
    ax.set_ylim(-0.02, 1.02)
    ax.yaxis.set_major_formatter(lambda share, _: f"{share:.0%}")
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


def _series(post: Posterior) -> Iterator[tuple[Term, str, np.ndarray, np.ndarray, str]]:
    """A panel's term, title, rows, their places on the x axis and its label."""
    for term in post.problem.terms:
        if term.along:
            x, name = getattr(post.d, term.along[0]), post.problem.unit(term.along[1]) or term.along[1].split(" (")[0]
        elif term.at is not None and post.d.axis:
            x, name = np.asarray(post.d.coords[post.d.axis])[term.at], post.d.axis.capitalize()
        else:
            x, name = np.arange(1, len(post.observed(term)) + 1), "Observation"
        series = list(series_of(post, term))
        for title, rows in series[-(_MOST_PANELS // len(post.problem.terms)) :]:
            rows = rows[np.argsort(x[rows], kind="stable")]
            yield term, title, rows, x[rows], name


def _left_out(post: Posterior, shown: int) -> str:
    count = sum(1 for term in post.problem.terms for _ in series_of(post, term))
    return f"Only the last {shown} of {count} series are shown." if shown < count else ""


def _grid(figure: Any, count: int) -> list[Any]:
    return draw.panels(figure, count, columns=2 if count < 7 else 3, height=2.6 if count < 7 else 1.9)


def _fit(figure: Any, post: Posterior) -> str:
    series, notes = list(_series(post)), []
    for ax, (term, title, rows, x, name) in zip(_grid(figure, len(series)), series, strict=True):
        per = getattr(post.d, term.per[0])[rows] if term.per else 1.0
        seen = post.observed(term)[rows] / per
        predicted = post.pointwise[term.name].predicted[:: max(len(post.pointwise_rows) // 1000, 1), rows] / per
        places, starts, counts = np.unique(x, return_index=True, return_counts=True)
        if counts.mean() > _CROWDED:
            x, (seen, predicted) = places, (np.add.reduceat(y, starts, axis=-1) / counts for y in (seen, predicted))
            notes.append(f"For {term.label}, each point is the mean of the observations there.")
        some = np.linspace(0, len(x) - 1, min(len(x), 300)).astype(int)
        draw.course(ax, x[some], predicted[:, some])
        draw.points(ax, x, seen)
        if not term.family.is_discrete and seen.max() > 100 * seen.min() > 0:
            ax.set_yscale("log")
        label, unit = term.per[1:] if term.per else (term.label, term.unit)
        ax.set(xlabel=name, ylabel=_label(label, post.problem.unit(unit)))
        ax.set_title(title, loc="left", fontsize="medium")
    return " ".join([*dict.fromkeys(notes), _left_out(post, len(series))])


def _label(text: str, unit: str) -> str:
    text = draw.titled(text[:1].upper() + text[1:], unit)
    return text.replace(" (", "\n(") if len(text) > 24 else text


def _residuals(figure: Any, post: Posterior) -> str:
    from scipy.special import ndtri

    series = list(_series(post))
    scores = {term.name: ndtri(post.ranks(term)).clip(-3.8, 3.8) for term in post.problem.terms}
    for ax, (term, title, rows, x, name) in zip(_grid(figure, len(series)), series, strict=True):
        ax.axhspan(-2, 2, color=draw.GREY, alpha=0.12, linewidth=0)
        ax.axhline(0, color=draw.GREY, linewidth=0.8)
        if len(rows) < 400:
            ax.vlines(x, 0, scores[term.name][rows], color=draw.BLUE, linewidth=0.8)
        draw.points(ax, x, scores[term.name][rows])
        ax.set(xlabel=name, ylabel="Residual", ylim=(-4, 4))
        ax.set_title(f"{_label(term.label, '')} {title}", loc="left", fontsize="medium")
    return _left_out(post, len(series))


def _tracked(post: Posterior) -> list[str]:
    return [name for name in post.problem.tracks if post.problem.is_path(name)]


def _trajectory(figure: Any, post: Posterior) -> None:
    names, axis = _tracked(post), str(post.d.axis)
    for ax, name in zip(draw.panels(figure, len(names), columns=1, height=2.3, sharex=True), names, strict=True):
        draw.course(ax, np.asarray(post.d.coords[axis]), post.values[name].reshape(post.count, -1), 1.5)
        ax.set(xlabel=axis.capitalize(), ylabel=draw.titled(plain_name(name), post.unit(name)))
        ax.set_title(_label(post.problem.quantities[name].description, "").replace("\n", " "), loc="left", size=10)
        draw.from_zero(ax)
        ax.label_outer()


def _priors(figure: Any, post: Posterior) -> str:
    free = [(item, i) for item in post.problem.variables.values() if not item.is_latent for i in item.free]
    shown = free[: _MOST_PANELS + 6]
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
        ax.set_xlabel(draw.titled(variable.elements[i], post.unit(name)))
        ax.set_title(f"contraction {contraction(post, name)[i]:z.2f}", loc="right", size="small", color=draw.GREY)
    return f"The first {len(shown)} of {len(free)} parameters are shown." if len(shown) < len(free) else ""
