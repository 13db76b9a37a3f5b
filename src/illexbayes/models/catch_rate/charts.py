"""The catch rate model's own figures."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.catch_rate import index
from illexbayes.models.catch_rate.data import Logbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMED = 40  # levels of a factor


def _time_label(d: Logbook) -> str:
    return "Year" if d.axis == "year" else f"First day of the {d.units['step']}"


def index_chart(figure: "Figure", post: Fitted[Logbook]) -> None:
    d = post.d
    ax = draw.panel(figure, _time_label(d), draw.titled("Catch rate", d.units["rate"]))
    draw.whiskers(ax, d.coords[str(d.axis)], post.some(1000).index, "Standardised")
    draw.points(ax, d.coords[str(d.axis)], d.totals.nominal[d.listed], "Nominal", draw.RED)
    draw.from_zero(ax)
    draw.legend(ax)


def influence_chart(figure: "Figure", post: Fitted[Logbook]) -> None:
    d, names = post.d, post.d.coords["condition"]
    found = index.influence(post.some(index.INFLUENCE_DRAWS), d)
    for i, ax in enumerate(draw.panels(figure, len(names), height=2.3, sharey=True)):
        draw.whiskers(ax, d.coords["fitted_step"], found[:, i])
        draw.threshold(ax, y=1, color=draw.GREY)
        ax.set_title(str(names[i]), loc="left", fontsize="medium")
    figure.supxlabel(_time_label(d), fontsize="medium")
    figure.supylabel("Influence on the nominal catch rate", fontsize="medium")


def effects_chart(figure: "Figure", post: Fitted[Logbook]) -> None:
    d, p = post.d, post.some(1000)
    factors = d.coords["factor"]
    for i, ax in enumerate(draw.panels(figure, len(factors), columns=1, height=2.5)):
        own = np.flatnonzero(d.factor_of_level == i)
        effects = p.rate_effect[:, own] - p.rate_effect[:, own].mean(axis=1, keepdims=True)
        order = np.arange(len(own)) if factors[i] in ("month", "week") else np.argsort(np.median(effects, axis=0))
        draw.whiskers(ax, np.arange(len(own)), np.exp(effects[:, order]))
        draw.threshold(ax, y=1, color=draw.GREY)
        names = [name.removeprefix(f"{factors[i]} ") for name in d.coords["level"][own[order]]]
        shown = range(len(own) if len(own) <= _MOST_NAMED else 0)
        ax.set_xticks(shown, names[: len(shown)], rotation=90 if sum(map(len, names)) > 70 else 0)
        ax.set(xlabel=str(factors[i]), ylabel="Relative catch rate")


CHARTS: tuple[Chart[Logbook], ...] = (
    Chart("index", "The standardised index, with 50% and 90% intervals, and the nominal catch rate.", index_chart),
    Chart(
        "influence",
        "What each column did to the nominal catch rate, with 50% and 90% intervals. Above 1, the records of that time "
        "had better conditions than usual, so the standardised index is lower than the nominal one.",
        influence_chart,
        lambda d: "condition" in d.coords,
    ),
    Chart(
        "effects",
        "Each level's catch rate, where there was a catch, against the mean level's; with 50% and 90% intervals.",
        effects_chart,
        lambda d: "factor" in d.coords,
    ),
)
