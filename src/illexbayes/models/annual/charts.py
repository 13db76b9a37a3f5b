"""The annual model's own figures."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core.recruitment import relative_recruits
from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.annual.data import Years
from illexbayes.models.annual.stock import seen
from illexbayes.results.statistics import quantiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def recruits(figure: "Figure", post: Fitted[Years]) -> None:
    d, p, unit = post.d, post.some(1000), post.d.units["catch"]
    ax = draw.panel(figure, draw.titled("Spawners", unit), draw.titled("Next season's biomass", unit))
    # Each draw has a scale of its own, which would blur the curve. All are drawn at the median scale.
    scale = np.exp(np.log(p.biomass[:, :-1]).mean(axis=1, keepdims=True))
    resized = np.median(scale) / scale
    x, y = np.median(p.spawners[:, :-2] * resized, axis=0), np.median(p.biomass[:, 1:-1] * resized, axis=0)
    spawners, R0 = np.geomspace(x.min() / 2, 1.3 * x.max(), 80), p.R0 * resized
    steepness = None if d.curve == "none" else p.steepness
    draw.band(ax, spawners, R0 * relative_recruits(d.curve, spawners / (R0 * np.exp(-p.M)), steepness), "Median curve")
    ax.plot(spawners, spawners * np.exp(np.median(p.M)), ":", color=draw.GREY, label="Replacement with no fishing")
    draw.points(ax, x, y)
    for i in np.unique([len(x) - 1, x.argmax(), y.argmax(), y.argmin()]):
        ax.annotate(str(d.coords["year"][i + 1]), (x[i], y[i]), (4, 4), textcoords="offset points", size="small")
    ax.set(xscale="log", yscale="log", xlim=(spawners[0], spawners[-1]), ylim=(y.min() / 2, 1.5 * y.max()))
    draw.legend(ax)


def _when(timing: float) -> str:
    ends = {0.0: "at the season's start", 1.0: "at the season's end"}
    return ends.get(timing, f"{timing:.0%} through the season")


def indices(figure: "Figure", post: Fitted[Years]) -> None:
    d, p, names = post.d, post.some(1000), post.d.coords.get("series", [""])[:12]
    expected = p.q[:, d.series] * seen(p.biomass, p.M, d)
    predicted = expected * np.exp(
        np.sqrt(p.obs_sd[:, d.series] ** 2 + d.variance) * post.rng("figure").standard_normal(expected.shape)
    )
    for i, ax in enumerate(draw.panels(figure, len(names), columns=1 if len(names) < 4 else 2, sharex=True)):
        rows = np.flatnonzero(d.series == i)
        years = d.coords["year"][d.at[rows]]
        ax.vlines(years, *quantiles(predicted[:, rows], (0.05, 0.95)), color=draw.GREY, alpha=0.5, linewidth=1)
        draw.course(ax, years, expected[:, rows], 1.5)
        draw.points(ax, years, d.index[rows])
        ax.set_yscale("log", nonpositive="mask")
        ax.tick_params(labelbottom=True)
        ax.set(xlabel="Year", ylabel=draw.titled("Index", d.units["index"]))
        ax.set_title(f"{names[i] or 'Index'}, {_when(d.timing[i])}", loc="left", fontsize="medium")


CHARTS: tuple[Chart[Years], ...] = (
    Chart(
        "fit",
        "Each index (points) against the stock that it sees, on a log scale, with 50% and 90% intervals. Grey bars are "
        "90% predictive intervals, which add the index's own error.",
        indices,
    ),
    Chart(
        "recruitment",
        "Recruits against the spawners that bred them, at the median scale of the stock. Points are medians. Runs of "
        "good or poor years count as autocorrelation, so the curve may be flatter than the points.",
        recruits,
    ),
)
