"""Figures of the observations against the fit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing import draw
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.jobs import Chart
from illexbayes.modelling.variables import label
from illexbayes.report.words import sentence_case
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 24
_CROWDED = 4  # observations at each place, beyond which only their means can be read
_INTERVALS = "against their posterior predictive intervals (50% and 90%)"


@dataclass(frozen=True)
class Panel:
    term: Term
    title: str
    rows: np.ndarray  # of the term's observations, in the order of x
    x: np.ndarray
    x_label: str


def fit_charts(post: Posterior) -> list[Chart]:
    """A figure for each term that has a panel for each season, and one for the rest. The first is "fit"."""
    found: dict[str, tuple[str, partial[str]]] = {}
    for term in post.problem.terms:
        if term.within:
            caption = f"{sentence_case(_quantity(term)[0])} in each season: observations {_INTERVALS}."
            found[f"fit_{term.name}"] = caption, partial(_by_season, post, term)
    if rest := [term for term in post.problem.terms if not term.within]:
        found["fit_other"] = f"{'The other o' if found else 'O'}bservations {_INTERVALS}.", partial(_whole, post, rest)
    return [
        Chart(name if i else "fit", caption, lambda figure, _, marks=marks: marks(figure))  # type: ignore[misc]
        for i, (name, (caption, marks)) in enumerate(found.items())
    ]


def _quantity(term: Term) -> tuple[str, str]:
    """What is drawn, and its unit."""
    return term.per[1:] if term.per else (term.label, term.unit)


def _y_label(post: Posterior, term: Term) -> str:
    name, unit = _quantity(term)
    return draw.titled(sentence_case(name), post.problem.unit(unit))


def _panel(term: Term, title: str, rows: np.ndarray, x: np.ndarray, x_label: str) -> Panel:
    rows = rows[np.argsort(x[rows], kind="stable")]
    return Panel(term, title, rows, x[rows], x_label)


def _series(post: Posterior, terms: Sequence[Term]) -> Iterator[Panel]:
    for term in terms:
        if term.along:
            x, name = getattr(post.d, term.along[0]), post.problem.unit(term.along[1]) or term.along[1].split(" (")[0]
        elif term.at is not None and post.d.axis:
            x, name = np.asarray(post.d.coords[post.d.axis])[term.at], post.d.axis.capitalize()
        else:
            x, name = np.arange(1, len(post.observed(term)) + 1), "Observation"
        for title, rows in list(series_of(post, term))[-(_MOST_PANELS // len(terms)) :]:
            yield _panel(term, title, rows, x, name)


def _left_out(post: Posterior, terms: Sequence[Term], shown: int) -> str:
    count = sum(1 for term in terms for _ in series_of(post, term))
    return f"Only the last {shown} of {count} series are shown." if shown < count else ""


def _grid(figure: "Figure", count: int) -> list["Axes"]:
    return draw.panels(figure, count, columns=2 if count < 7 else 3, height=2.4 if count < 7 else 1.9)


def _whole(post: Posterior, terms: Sequence[Term], figure: "Figure") -> str:
    panels, notes = list(_series(post, terms)), []
    for ax, panel in zip(_grid(figure, len(panels)), panels, strict=True):
        notes.append(_observed(ax, post, panel, panel.rows))
        ax.set(xlabel=panel.x_label, ylabel=_y_label(post, panel.term))
    return " ".join(filter(None, [*dict.fromkeys(notes), _left_out(post, terms, len(panels))]))


def _by_season(post: Posterior, term: Term, figure: "Figure") -> str:
    assert term.within
    (x, x_label), seasons, notes = term.within, np.unique(term.at), []
    shown, every = seasons[-_MOST_PANELS:], np.arange(len(x))
    axes = draw.panels(figure, len(shown), 2 if len(shown) in (2, 4) else 3, 1.8, sharex=True, sharey=True)
    for ax, season in zip(axes, shown, strict=True):
        title = label(post.d.coords[str(post.d.axis)][season])
        notes.append(_observed(ax, post, _panel(term, title, every[term.at == season], x, x_label), every))
    for ax in axes[-3:]:
        ax.tick_params(labelbottom=True)
    figure.supxlabel(x_label, fontsize="medium")
    figure.supylabel(_y_label(post, term), fontsize="medium")
    notes.append(f"The last {len(shown)} of {len(seasons)} seasons are shown." * (len(shown) < len(seasons)))
    return " ".join(filter(None, dict.fromkeys(notes)))


def _observed(ax: "Axes", post: Posterior, panel: Panel, scaled_by: np.ndarray) -> str:
    """Draws the panel, on a scale that suits the rows ``scaled_by``. Returns a note for the caption."""
    term, rows, x, note = panel.term, panel.rows, panel.x, ""
    per = getattr(post.d, term.per[0]) if term.per else np.ones(len(post.observed(term)))
    whole = post.observed(term) / per
    predicted = post.pointwise[term.name].predicted
    seen, predicted = whole[rows], predicted[:: max(len(predicted) // 1000, 1), rows] / per[rows]
    places, starts, counts = np.unique(x, return_index=True, return_counts=True)
    if counts.mean() > _CROWDED:
        x, (seen, predicted) = places, (np.add.reduceat(y, starts, axis=-1) / counts for y in (seen, predicted))
        note = f"For {term.label}, each point is the mean of the observations there."
    some = np.linspace(0, len(x) - 1, min(len(x), 300)).astype(int)
    draw.course(ax, x[some], predicted[:, some])
    draw.points(ax, x, seen)
    values = seen if note else whole[scaled_by]
    if not term.family.is_discrete and values.max() > 100 * values.min() > 0:
        ax.set_yscale("log")
    ax.set_title(panel.title, loc="left", fontsize="medium")
    return note


def residuals(figure: "Figure", post: Posterior) -> str:
    from scipy.special import ndtri

    terms = post.problem.terms
    panels = list(_series(post, terms))
    scores = {term.name: ndtri(post.ranks(term)).clip(-3.8, 3.8) for term in terms}
    for ax, panel in zip(_grid(figure, len(panels)), panels, strict=True):
        y = scores[panel.term.name][panel.rows]
        ax.axhspan(-2, 2, color=draw.GREY, alpha=0.12, linewidth=0)
        ax.axhline(0, color=draw.GREY, linewidth=0.8)
        if len(y) < 400:
            ax.vlines(panel.x, 0, y, color=draw.BLUE, linewidth=0.8)
        draw.points(ax, panel.x, y)
        ax.set(xlabel=panel.x_label, ylabel="Residual", ylim=(-4, 4))
        title = ", ".join(filter(None, (sentence_case(panel.term.label), panel.title)))
        ax.set_title(title, loc="left", fontsize="medium")
    return _left_out(post, terms, len(panels))
