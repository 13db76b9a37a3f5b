"""The swept-area model's own figures."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core import concentration, swept_area
from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.modelling.variables import label
from illexbayes.models.swept_area.data import SweptAreaData
from illexbayes.models.swept_area.stock import by_year

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _last_years(post: Fitted[SweptAreaData]) -> list[tuple[int, str]]:
    return list(enumerate(map(label, post.d.coords.get("year", [""]))))[-6:]


def _span(degrees: np.ndarray) -> tuple[float, float]:
    margin = max(0.05 * np.ptp(degrees), 0.25 - np.ptp(degrees) / 2)
    return degrees.min() - margin, degrees.max() + margin


def effort_map(figure: "Figure", post: Fitted[SweptAreaData]) -> str:
    d, years = post.d, _last_years(post)
    shown, coverage = np.isfinite(d.lat), d.swept / d.area
    lon = d.lon % 360 if shown.any() and np.ptp(d.lon[shown]) > 180 else d.lon
    axes = draw.panels(figure, len(years), height=3.8, sharex=True, sharey=True)
    for ax, (i, name) in zip(axes, years, strict=True):
        rows, hidden = shown & (d.year == i), ~shown & (d.year == i)
        share = d.swept[hidden].sum() / max(d.total[i], 1e-300)
        cells = "1 cell" if hidden.sum() == 1 else f"{hidden.sum()} cells"
        ax.set_title(f"{name}: {cells} not shown ({share:.0%} of the effort)", loc="left", fontsize="small")
        ax.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
        if rows.any():
            size = np.clip((200 * np.sqrt(np.median(d.area[shown])) / 111 / max(np.ptp(d.lat[shown]), 0.5)) ** 2, 2, 80)
            marks = ax.scatter(
                lon[rows],
                d.lat[rows],
                size,
                coverage[rows],
                marker="s",
                cmap="viridis_r",
                vmin=0,
                vmax=coverage[shown].max(),
            )
            ax.set(xlim=_span(lon[shown]), ylim=_span(d.lat[shown]))
            ax.set_aspect(1 / np.cos(np.radians(np.median(d.lat[shown]))))
    if shown[d.year >= years[0][0]].any():
        figure.colorbar(marks, ax=axes, label="Times swept", shrink=0.7)
    return f"Cells fished by fewer than {d.min_vessels} vessels count in the results, but are left off this map."


def concentration_chart(figure: "Figure", post: Fitted[SweptAreaData]) -> None:
    d = post.d
    curve, profile, left, *fleet = draw.panels(figure, 3 + (len(d.vessels) > 0))
    for k, (i, name) in enumerate(_last_years(post)):
        if not (rows := (d.year == i) & (d.swept > 0)).any():
            continue
        swept, area, marks = d.swept[rows], d.area[rows], draw.style(k)
        curve.plot(*concentration.lorenz_curve(swept), label=f"{name} Gini {concentration.gini(swept):.2f}", **marks)
        ranks = np.arange(1, min(rows.sum(), concentration.BUSIEST) + 1)
        profile.plot(ranks, concentration.concentration_profile(swept, area), **marks)
        draw.band(left, ranks, concentration.implied_depletion(swept, area, post.some(1000).q), **marks)
        for ax in fleet:
            ax.plot(*concentration.vessels_per_cell(d.vessels[rows], swept)[:2], marker="o", markersize=3, **marks)
            ax.set(xlabel="Vessels in the cell", ylabel="Cells")
    curve.plot([0, 1], [0, 1], color=draw.GREY, linewidth=0.8)
    curve.set(xlabel="Share of cells, busiest first", ylabel="Share of the area swept")
    profile.set(xlabel="Rank of the cell", ylabel="Times swept", ylim=(0, None))
    left.set(xlabel="Rank of the cell", ylabel="Share left, if closed", ylim=(0, 1))
    draw.legend(curve)


def surfaces(figure: "Figure", post: Fitted[SweptAreaData]) -> None:
    d, p = post.d, post.p

    def grid(x: str, y: str, ranges: list[tuple[float, float]]) -> list[np.ndarray]:
        ends = [
            [*usual, *np.quantile(getattr(p, name), [0.005, 0.995])] for name, usual in zip((x, y), ranges, strict=True)
        ]
        return list(np.meshgrid(*(np.linspace(min(each), max(each), 50) for each in ends)))

    q, gamma = grid("q", "gamma", [(0.1, 1), (0.1, 0.95)])
    theta, phi = grid("theta", "phi", [(0.01, 0.2), (0.1, 0.95)])
    F = np.median(p.F_fished[:, -1])
    shown = (
        (draw.titled("Virtual area", d.units["area"]), q, gamma, swept_area.virtual_area(d.total[-1], q, gamma)),
        ("F where the fleet fishes", q, gamma, by_year(d)[-1].F_fished(q, gamma)),
        (f"F on the whole stock, at {F:.2g} where the fleet fishes", theta, phi, swept_area.F_effective(F, theta, phi)),
    )
    for ax, (title, x, y, z) in zip(draw.panels(figure, 3, height=3.2), shown, strict=True):
        draw.cloud(ax, post, *(("q", "gamma") if x is q else ("theta", "phi")))
        levels = np.unique([float(f"{level:.2g}") for level in np.quantile(z, [0.08, 0.25, 0.45, 0.65, 0.82, 0.95])])
        ax.clabel(ax.contour(x, y, z, levels, colors=draw.INK, linewidths=0.8), fontsize=8, fmt="%g")
        ax.set_title(title, loc="left", fontsize="medium")


def yearly(figure: "Figure", post: Fitted[SweptAreaData]) -> None:
    shown = {"F_effective": "F on the whole stock", "escapement": "Escapement"}
    for ax, (name, title) in zip(draw.panels(figure, 2), shown.items(), strict=True):
        draw.whiskers(ax, years := post.d.coords["year"], getattr(post.p, name))
        ax.set(xlabel="Year", ylabel=title, ylim=(0, None), xlim=(years[0] - 1.1, years[-1] + 1.1))


CHARTS: tuple[Chart[SweptAreaData], ...] = (
    Chart("trajectory", "Results by year, with 50% and 90% intervals.", yearly, lambda d: "year" in d.coords),
    Chart("map", "Where the fleet towed.", effort_map, lambda d: len(d.lat)),
    Chart("concentration", "How concentrated the effort is.", concentration_chart, lambda d: d.has_cells),
    replace(
        draw.joint_chart("q", "gamma", "gear efficiency and the giving-up ratio"),
        when=lambda d: d.has_cells or (d.has_tows and d.has_departures),
    ),
    Chart("surfaces", "Rago's surfaces for the last year, with the draws over them.", surfaces, lambda d: d.has_cells),
)
