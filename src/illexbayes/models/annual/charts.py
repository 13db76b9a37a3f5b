"""The annual model's own figures."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core.recruitment import relative_recruits
from illexbayes.drawing import draw, indices
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.annual.data import AnnualData

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def recruits(figure: "Figure", post: Fitted[AnnualData]) -> None:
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


CHARTS: tuple[Chart[AnnualData], ...] = (
    indices.chart(),
    Chart(
        "recruitment",
        "Recruits against the spawners that produced them, at the median scale of the stock. Points are medians. "
        "Runs of good or poor years count as autocorrelation, so the curve may be flatter than the points.",
        recruits,
    ),
)
