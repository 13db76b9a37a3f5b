"""The production model's own figures."""

from typing import TYPE_CHECKING

import numpy as np

from illexbayes.advice.risk import tabulated
from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.production import advice
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.projection import project
from illexbayes.models.production.residuals import one_step_ahead
from illexbayes.models.production.stock import surplus
from illexbayes.wording import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SERIES = 16


def kobe(figure: "Figure", post: Fitted[Fishery]) -> None:
    p, some, years = post.p, post.some(1200), post.d.coords["year"][: post.d.last_caught + 1]
    ax = draw.panel(figure, "B / Bmsy", "F / Fmsy")
    x, y = (np.median(path[:, : len(years)], axis=0) for path in (p.B_Bmsy_path, p.F_Fmsy_path))
    right, top = (max(2, 1.1 * path.max(), np.quantile(last, 0.99)) for path, last in ((x, p.B_Bmsy), (y, p.F_Fmsy)))
    for healthy, light, colour in ((1, 1, "#cfe8c9"), (0, 0, "#eebfb6"), (1, 0, "#fbe3b5"), (0, 1, "#fbf5c4")):
        ax.fill_between([1, right] if healthy else [0, 1], *((0, 1) if light else (1, top)), color=colour, linewidth=0)
        share = np.mean(((p.B_Bmsy >= 1) == healthy) & ((p.F_Fmsy <= 1) == light))
        x_text, y_text = 0.01 + 0.98 * healthy, 0.98 - 0.96 * light
        ha, va = "right" if healthy else "left", "bottom" if light else "top"
        ax.text(x_text, y_text, f"{share:.0%}", weight="bold", ha=ha, va=va, transform=ax.transAxes)
    ax.plot(some.B_Bmsy, some.F_Fmsy, "o", color=draw.BLUE, alpha=0.25, markersize=2.2, markeredgewidth=0)
    ax.plot(x, y, "o-", color=draw.INK, markersize=3, linewidth=1)
    for i in (0, -1):
        ax.plot(x[i], y[i], "o", color="white", markeredgecolor=draw.INK, markersize=8)
        ax.annotate(str(years[i]), (x[i], y[i]), (7, 7), textcoords="offset points", weight="bold")
    draw.threshold(ax, x=1, color=draw.GREY)
    draw.threshold(ax, y=1, color=draw.GREY)
    ax.set(xlim=(0, right), ylim=(0, top))


def curve(figure: "Figure", post: Fitted[Fishery]) -> None:
    d, p, unit = post.d, post.some(1000), post.d.units["catch"]
    ax, P = draw.panel(figure, "B / K", draw.titled("Surplus production and catch", unit)), np.linspace(1e-6, 1, 80)
    draw.band(ax, P, p.K * surplus(P, p, d), "Surplus production")
    caught = slice(d.last_caught + 1)
    depletion = np.median(p.biomass / p.K, axis=0)[caught]
    ax.plot(depletion, d.catch[caught], "o-", color=draw.INK, markersize=3, linewidth=0.8, label="Catch")
    draw.from_zero(ax)
    draw.legend(ax)


def deviations(figure: "Figure", post: Fitted[Fishery]) -> None:
    ax = draw.panel(figure, "Year", "Process deviation in log biomass")
    draw.band(ax, post.d.coords["year"], post.p.process_deviation)
    draw.threshold(ax, y=0, color=draw.GREY)


def forecast_errors(figure: "Figure", post: Fitted[Fishery]) -> str:
    found = one_step_ahead(post)
    shown = found[:_MOST_SERIES]
    for ax, series in zip(draw.panels(figure, len(shown), height=2.1, sharex=True), shown, strict=True):
        ax.axhspan(-2, 2, color=draw.GREY, alpha=0.12, linewidth=0)
        ax.vlines(series.time, 0, series.residuals, color=draw.BLUE, linewidth=0.8)
        draw.points(ax, series.time, series.residuals)
        draw.threshold(ax, y=0, color=draw.GREY)
        reach = max(3.0, 1.1 * np.abs(series.residuals).max())
        ax.set(xlabel="Year", ylabel="Residual", ylim=(-reach, reach))
        ax.tick_params(labelbottom=True)
        tests = ", ".join(f"{name} {p:.2f}" for name, p in series.p_values.items())
        ax.set_title(f"{series.name}\np: {tests}" if tests else series.name, loc="left", fontsize="small")
    return f"The first {len(shown)} of {len(found)} series are shown." if len(shown) < len(found) else ""


def projection(figure: "Figure", post: Fitted[Fishery]) -> None:
    settings, d = post.settings, post.d
    quotas = sorted(
        set(tabulated(advice.advise(post, settings)[0], d.units["catch"], settings, d.catch[d.last_caught]))
    )
    quotas = quotas[:: -(-len(quotas) // 12)]
    ahead = project(post, settings)
    years = ahead.year + np.arange(settings.horizon + 1)
    past = np.hstack([post.p.biomass[:, : d.last_caught + 1], ahead.lead])[:, -16:] / post.p.Bmsy
    paths, matrix = draw.panels(figure, 2, columns=1, height=3.4)
    draw.band(paths, ahead.year - np.arange(past.shape[1])[::-1], past, color=draw.GREY)
    for i, quota in enumerate(quotas[:: -(-len(quotas) // 4)]):
        draw.band(paths, years, ahead.under(quota) / post.p.Bmsy, number(quota), **draw.style(i))
    draw.threshold(paths, y=1, color=draw.GREY)
    paths.set(xlabel="Year", ylabel="B / Bmsy")
    draw.from_zero(paths)
    draw.legend(paths, title=draw.titled("Quota", d.units["catch"]), ncols=2)
    step = -(-settings.horizon // 15)
    chances = [row["p_green"] for row in advice.kobe_matrix(ahead, quotas)]
    green = np.reshape(chances, (len(quotas), -1))[:, ::step]
    matrix.imshow(green, cmap="Greens", vmin=0, vmax=1.6, aspect="auto", origin="lower")
    for (row, column), chance in np.ndenumerate(green):
        matrix.text(column, row, f"{chance:.0%}", ha="center", va="center", size="small")
    matrix.set_xticks(range(green.shape[1]), map(str, years[:-1:step]))
    matrix.set_yticks(range(len(quotas)), map(number, quotas))
    matrix.set(ylabel=draw.titled("Quota", d.units["catch"]))
    matrix.set_title("Chance that B ≥ Bmsy and F ≤ Fmsy", loc="left", fontsize="medium")


CHARTS: tuple[Chart[Fishery], ...] = (
    Chart(
        "kobe", "The Kobe plot: the median path, with draws for the last year and their share in each quadrant.", kobe
    ),
    Chart("projection", "Projections under constant catches, and the Kobe matrix (in full in kobe.csv).", projection),
    Chart("production", "The production curve, with 50% and 90% intervals, and each year's catch.", curve),
    Chart(
        "osa", "One-step-ahead residuals: each index value against its forecast from the earlier ones.", forecast_errors
    ),
    Chart(
        "deviations",
        "Process deviations. A lasting trend means that the curve misses something.",
        deviations,
        lambda d: d.is_stochastic,
    ),
)
