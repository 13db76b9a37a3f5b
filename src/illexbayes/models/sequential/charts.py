"""The sequential model's own figures."""

from typing import TYPE_CHECKING

from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.sequential.data import History
from illexbayes.tables import units

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def year_classes(figure: "Figure", post: Fitted[History]) -> None:
    d, age = post.d, post.d.coords["age"][0]
    ax = draw.panel(figure, "Year class", f"Animals at age {age}")
    draw.whiskers(ax, d.coords["year"] - age, post.p.numbers[..., 0] * units.factor(d.units["count"], "individuals"))
    draw.from_zero(ax)


def F_at_age(figure: "Figure", post: Fitted[History]) -> None:
    ages = post.d.coords["age"][:12]
    for i, ax in enumerate(draw.panels(figure, len(ages), height=2.0, sharey=True)):
        draw.band(ax, post.d.coords["year"], post.p.F[..., i])
        ax.set(xlabel="Year", ylabel=f"F at age {ages[i]}")


CHARTS = (
    Chart("year_classes", "Year-class strength, with 50% and 90% intervals.", year_classes),
    Chart("F_at_age", "Fishing mortality at age, with 50% and 90% intervals.", F_at_age),
)
