"""The survey model's own figure."""

from typing import TYPE_CHECKING

from illexbayes.drawing import draw
from illexbayes.modelling import (
    Chart,
    Fitted,
)
from illexbayes.models.survey.data import THIN, Tows

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def index_chart(figure: "Figure", post: Fitted[Tows]) -> None:
    ax, found = draw.panel(figure, "Year", draw.titled("Catch per tow", post.d.units["tow"])), post.d.design
    draw.whiskers(ax, found.year, post.p.index, "Model")
    for rows, name, marker in (
        (found.coverage >= THIN, "Design-based", "o"),
        (found.coverage < THIN, "With thin coverage", "X"),
    ):
        if rows.any():
            draw.points(
                ax, found.year[rows] + 0.2, found.index[rows], name, draw.INK if marker == "o" else draw.RED, marker
            )
    ax.set_yscale("log", nonpositive="mask")
    draw.legend(ax)


CHARTS = (Chart("index", "The model's index, with 50% and 90% intervals, and the design-based one.", index_chart),)
