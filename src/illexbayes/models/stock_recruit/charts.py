"""The stock–recruit model's own figure."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing import draw
from illexbayes.modelling import (
    Chart,
    Fitted,
)
from illexbayes.models.stock_recruit.data import SpawnersAndRecruits
from illexbayes.models.stock_recruit.stock import curve_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def curve_chart(figure: "Figure", post: Fitted[SpawnersAndRecruits]) -> str:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, *(draw.titled(name.capitalize(), d.units.get(name, "")) for name in ("stock", "recruits")))
    stock = np.linspace(0, d.stock.max() * 1.2, 120)
    draw.band(ax, stock, curve_of(p, d, p.alpha, p.beta).recruits(stock))
    draw.points(ax, d.stock, d.recruits)
    ax.set(xlim=(0, stock[-1]), ylim=(0, ax.get_ylim()[1]))
    for i, name in enumerate(("No fishing", "Fmsy", "F_crash") if d.has_life else ()):
        if np.isfinite(F := np.median(np.nan_to_num(getattr(post.p, name), nan=np.inf)) if i else 0.0):
            per_recruit = np.interp(F, d.F, np.median(d.spawners, axis=0))
            ax.plot(stock, stock / per_recruit, label=f"{name}: F = {F:.2g}", linewidth=1, **draw.style(i + 1))
    draw.legend(ax)
    return "The straight lines are median replacement lines." if d.has_life else ""


CHARTS = (Chart("recruitment", "Median recruitment, with 50% and 90% intervals.", curve_chart),)
