"""The cohort model's own figures."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core import cohort
from illexbayes.core.growth import von_bertalanffy
from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.cohort import advice, stock
from illexbayes.models.cohort.data import Cohorts
from illexbayes.results.statistics import quantiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def growth(figure: "Figure", post: Fitted[Cohorts]) -> str:
    d, p, weeks = post.d, post.some(1000), stock.edges(post.d)
    ax = draw.panel(figure, "Week", draw.titled("Mantle length", d.units["length"]))
    if d.warmth is not None:
        for i, year in enumerate((d.warmth.argmin(), d.warmth.argmax())):
            label = f"{d.years[year]}, {d.mean_temperature[0] + d.warmth[year]:.1f} °C"
            draw.band(ax, weeks, stock.mean_length(p, d, weeks, d.warmth[[year]])[:, 0], label, **draw.style(i))
    else:
        for i, sex in enumerate(d.coords.get("sex", [""])):
            curve = von_bertalanffy(weeks, p.L_inf[:, [i]], p.K[:, [i]], p.t0[:, [i]])
            draw.band(ax, weeks, curve, sex, **draw.style(i))
    if d.has_lengths:
        draw.points(ax, d.length_week, d.length, "Sample means")
    draw.from_zero(ax)
    draw.legend(ax)
    return "The curves are for the coldest and the warmest season." if d.warmth is not None else ""


def mortality(figure: "Figure", post: Fitted[Cohorts]) -> None:
    d, p, weeks = post.d, post.some(1000), stock.edges(post.d)
    ax, step = draw.panel(figure, "Week", "Loss (per week)"), np.diff(weeks)
    season = stock.seasons(p, d, 1.0)
    plan: cohort.Schedule = season.plan
    other = p.M[..., None] * step
    causes = {"Cannibalism": plan.deaths - other, "Fishing": season.F, "Other deaths": other}
    for i, (name, loss) in enumerate(causes.items()):
        if loss.any():
            draw.band(ax, weeks[:-1], loss.mean(axis=1) / step, name, **draw.style(i))
    ax.plot(weeks[:-1], plan.emigration / step, label="Emigration (assumed)", **draw.style(3))
    draw.from_zero(ax)
    draw.legend(ax)


def openings(figure: "Figure", post: Fitted[Cohorts]) -> None:
    d, settings, p = post.d, post.settings, post.some(1000)
    weeks = advice.openings(d, settings)
    if len(weeks) == 1:
        pattern = advice.effort_pattern(d, settings)[0] * (np.array(d.edges[:-1]) >= weeks[0])
        later = np.searchsorted(np.cumsum(pattern) / pattern.sum(), [0.2, 0.5])
        weeks = sorted({*weeks, *(d.edges[i] for i in later)})
    ax = draw.panel(figure, "Escapement, relative to no fishing", draw.titled("Yield", d.units["catch"]))
    levels = np.log(np.geomspace(0.01, 2.2, 16))
    for i, prospect in enumerate(advice.prospects(p, d, settings, weeks, post.rng("season"))):
        catch, escapement = np.stack([prospect.at(np.full(len(p.q), level)) for level in levels], axis=-1)
        x, (low, median, high) = np.median(escapement, axis=0), quantiles(catch)
        ax.plot(x, median, label=f"Opening in week {weeks[i]}", **draw.style(i))
        ax.fill_between(x, low, high, color=draw.style(i)["color"], alpha=0.12, linewidth=0)
    draw.threshold(ax, x=settings.min_escapement, label="Target", color=draw.GREY)
    ax.set_xlim(0, 1)
    draw.from_zero(ax)
    draw.legend(ax)


CHARTS = (
    Chart(
        "openings", "Yield against escapement as fishing grows, by opening week: medians and 90% intervals.", openings
    ),
    Chart("growth", "Growth through the season, with 50% and 90% intervals.", growth),
    Chart("mortality", "Where the cohort goes, averaged over the seasons, with 50% and 90% intervals.", mortality),
)
