"""The indices of a model with dynamics, each against the stock that it sees."""

from typing import TYPE_CHECKING, cast

import numpy as np

from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted, Yearly, families
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _when(timing: float) -> str:
    ends = {0.0: "at the season's start", 1.0: "at the season's end"}
    return ends.get(timing, f"{timing:.0%} through the season")


def _draw(figure: "Figure", post: Fitted[Yearly]) -> None:
    d, p, names = post.d, post.some(1000), post.d.coords.get("series", [""])[:12]
    family = cast(families.LogNormal, cast(Posterior, post).problem.observe(p)[0].family)
    expected = np.exp(family.log_median)
    predicted = expected * np.exp(family.sd * post.rng("figure").standard_normal(expected.shape))
    for i, ax in enumerate(draw.panels(figure, len(names), columns=1 if len(names) < 4 else 2, sharex=True)):
        rows = np.flatnonzero(d.series == i)
        years = d.coords["year"][d.at[rows]]
        ax.vlines(years, *quantiles(predicted[:, rows], (0.05, 0.95)), color=draw.GREY, alpha=0.5, linewidth=1)
        draw.course(ax, years, expected[:, rows], 1.5)
        draw.points(ax, years, d.index[rows])
        ax.set_yscale("log", nonpositive="mask")
        ax.tick_params(labelbottom=True)
        ax.set(xlabel="Year", ylabel=draw.titled("Index", d.units["index"]))
        ax.set_title(f"{names[i] or 'Index'}, {_when(d.timing[rows[0]])}", loc="left", fontsize="medium")


def chart() -> Chart:
    caption = (
        "Each index (points) against the stock that it sees, on a log scale, with 50% and 90% intervals. Grey bars are "
        "90% predictive intervals, which add the index's own error."
    )
    return Chart("fit", caption, _draw)
