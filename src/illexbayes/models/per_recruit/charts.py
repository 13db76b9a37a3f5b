"""The per-recruit model's own figures."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core import per_recruit
from illexbayes.drawing import draw
from illexbayes.modelling import (
    Chart,
    Fitted,
    Values,
)
from illexbayes.models.per_recruit.data import PerRecruitData
from illexbayes.models.per_recruit.stock import stock_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = {"F_01": "F0.1", "F_spr40": "F40%"}
ENTRY = {"entry_age": "Age at entry", "L_opt": "Best-caught length", "L50": "L50"}


def curves_chart(figure: "Figure", post: Fitted[PerRecruitData]) -> None:
    d, p = post.d, post.p
    shown = {draw.titled("Yield per recruit", d.units["weight"]): (p.yield_per_recruit, "F_01")}
    if d.has_maturity:
        shown["Spawning biomass per recruit,\nrelative to no fishing"] = (
            p.spawning_per_recruit / p.spawning_per_recruit[:, :1],
            "F_spr40",
        )
    for ax, (title, (curve, point)) in zip(draw.panels(figure, len(shown), height=3.5), shown.items(), strict=True):
        draw.band(ax, d.coords["F"], curve)
        if np.isfinite(value := np.median(np.nan_to_num(getattr(p, point), nan=np.inf))):
            draw.threshold(ax, x=value, label=f"Median {POINTS[point]}")
        ax.set(xlabel="F (per year)", ylabel=title, xlim=(0, d.coords["F"][-1]))
        draw.from_zero(ax)
        draw.legend(ax)


def isopleth_chart(figure: "Figure", post: Fitted[PerRecruitData]) -> None:
    d, p, F = post.d, post.some(60), post.d.coords["F"][-1] * np.linspace(0, 1, 26) ** 2
    name = "entry_age" if d.method == "analytic" else "L_opt" if d.selection == "dome" else "L50"
    top = d.recruit_age + min(d.span, 3 / np.median(p.M)) if d.method == "analytic" else np.median(p.L_inf)
    entries = np.linspace(0.05, 0.98, 24) * top
    stocks = [stock_of(Values(**(vars(p) | {name: entry + 0 * p.M})), d) for entry in entries]
    shown = {draw.titled("Yield per recruit", d.units["weight"]): per_recruit.yield_per_recruit}
    shown |= {"Spawning potential ratio": per_recruit.spawning_ratio} if d.has_maturity else {}
    for ax, (title, curve) in zip(draw.panels(figure, len(shown), height=3.7), shown.items(), strict=True):
        ax.clabel(
            ax.contour(F, entries, [np.median(curve(x, F), axis=0) for x in stocks], 9, colors=draw.BLUE), fontsize=8
        )
        draw.threshold(ax, y=np.median(getattr(p, name)))
        ax.set(xlabel="F (per year)", ylabel=draw.titled(ENTRY[name], post.unit(name)))
        ax.set_title(title, loc="left", fontsize="medium")


CHARTS: tuple[Chart[PerRecruitData], ...] = (
    Chart("per_recruit", "The per-recruit curves, with 50% and 90% intervals.", curves_chart),
    Chart(
        "isopleths",
        "Median isopleths. The dashed line is the present size or age at entry.",
        isopleth_chart,
        lambda d: d.method != "table",
    ),
)
