"""The open depletion model's own figures, with a panel for each season."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing import draw
from illexbayes.modelling import Chart, Fitted
from illexbayes.models.open_depletion import advice, stock
from illexbayes.models.open_depletion.data import SeasonGrid
from illexbayes.results.statistics import quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_FLEETS = 24, 4
_LASTING = 0.5  # a correlation of errors that shows in the figure


def _panels(figure: "Figure", d: SeasonGrid, label: str, count: int) -> Iterator[tuple["Axes", int, np.ndarray]]:
    """Each season's axes, its place, and its steps' places on the x axis."""
    line, shown = d.timeline, range(count)[-_MOST_PANELS:]
    columns = 1 if len(shown) < 3 else 2 if len(shown) < 7 else 3
    axes = draw.panels(figure, len(shown), columns, 2.2 if columns < 3 else 1.55, sharey=True, sharex=True)
    x = np.arange(d.slot.shape[1])
    ticks = x[:: -(-len(x) // (9 - 2 * columns + 1))]
    times = (line.origins[shown[-1]] + ticks).tolist()
    by_number = line.calendar.step == "week" and not line.calendar.is_dated
    form = "%b" if line.calendar.step == "month" else "%d %b"
    names = [
        str(line.calendar.own(time)) if by_number else line.calendar.first_day(time).strftime(form) for time in times
    ]
    for ax, i in zip(axes, shown, strict=True):
        state = "" if line.spans[i].is_finished else " (running)" if line.spans[i].is_running else " (forecast)"
        ax.set_title(f"{line.spans[i].year}{state}", loc="left", fontsize="small")
        yield ax, i, x
        ax.set_xticks(ticks, names)
    for ax in axes[-columns:]:
        ax.tick_params(labelbottom=True)
    figure.supylabel(label, fontsize="medium")
    if by_number:
        figure.supxlabel("Week", fontsize="medium")


def catch_rates(figure: "Figure", post: Fitted[SeasonGrid]) -> str:
    d, p = post.d, post.some(500)
    N = stock.seasons(p, d).numbers[:, d.at, d.step]
    expected = np.exp(stock.expected_log_catch(N, p, d) + stock.log_q(p, d)) / d.effort
    names, fleets = d.coords.get("fleet", [""]), np.argsort(-np.bincount(d.fleet, d.catch))[:_MOST_FLEETS]
    unit = f"{d.units['catch']} per unit of effort" if d.units["catch"] else ""
    for ax, i, x in _panels(figure, d, draw.titled("Catch rate", unit), d.informed):
        for k, fleet in enumerate(fleets):
            if len(rows := np.flatnonzero((d.at == i) & (d.fleet == fleet))):
                draw.band(ax, x[d.step[rows]], expected[:, rows], str(names[fleet]), **draw.style(k))
                colour = draw.style(k)["color"] if len(fleets) > 1 else draw.INK
                ax.plot(x[d.step[rows]], d.catch[rows] / d.effort[rows], "os^D"[k], color=colour, markersize=2.5)
        ax.set_yscale("log", nonpositive="mask")
    draw.shared_legend(figure)
    notes = [f"The {_MOST_FLEETS} largest fleets are shown."] * (len(names) > _MOST_FLEETS)
    if (rho := np.median(p.rho)) > _LASTING:
        notes.append(f"Errors carry over between steps (correlation {rho:.2f}), so points lie off the curve in runs.")
    if zeros := int((d.catch == 0).sum()):
        notes.append(f"Catches of zero ({zeros}) cannot be drawn on this scale.")
    return " ".join(notes)


def biomass(figure: "Figure", post: Fitted[SeasonGrid]) -> None:
    d, p = post.d, post.some(1000)
    for ax, i, x in _panels(figure, d, draw.titled("Biomass", d.units["biomass"]), len(d.slot)):
        past, to_come = d.fished[i] > 0, d.inside[i] > d.fished[i]
        to_come[:-1] |= to_come[1:] & past[:-1]
        for steps, colour, label in ((past, draw.BLUE, ""), (to_come, draw.RED, "With no more fishing")):
            if steps.any():
                draw.band(ax, x[steps], p.biomass[:, d.slot[i, steps]], label, colour)
        if (rows := d.survey_at == i).any():
            draw.points(ax, (d.survey_step - d.survey_lead)[rows], d.survey[rows] / np.median(p.survey_q), "Survey")
        ax.set_yscale("log")
    draw.shared_legend(figure)


def arrivals(figure: "Figure", post: Fitted[SeasonGrid]) -> None:
    d, p = post.d, post.some(1000)
    for ax, i, x in _panels(figure, d, "Share of the season's recruits", d.informed):
        steps = d.inside[i] > d.first[i]
        share = p.arrivals[:, d.slot[i, steps]] / p.recruits[:, [i]]
        ax.bar(x[steps], share.mean(axis=0), 0.85, color=np.where(d.fished[i, steps], draw.BLUE, draw.RED))
        ax.plot(x[steps], quantiles(share, (0.95,))[0], color=draw.GREY, linewidth=0.7, drawstyle="steps-mid")


def recruits(figure: "Figure", post: Fitted[SeasonGrid]) -> None:
    d, p, years = post.d, post.p, post.d.coords["year"]
    is_finished = np.array([span.is_finished for span in d.timeline.spans])
    top, bottom = draw.panels(figure, 2, columns=1, height=2.3, sharex=True)
    for ax, x in ((top, p.recruits), (bottom, p.escapement)):
        for rows, label, colour in (
            (is_finished, "", draw.BLUE),
            (~is_finished, "Not finished: with no more fishing", draw.RED),
        ):
            if (rows := rows & np.isfinite(x[0])).any():
                draw.whiskers(ax, years[rows], x[:, rows], label, colour)
    if target := advice.vet(d, post.settings).share:
        draw.threshold(bottom, y=target, label="Target", color=draw.GREY)
    top.set(ylabel=draw.titled("Recruits", d.units["N"]), yscale="log")
    bottom.set(xlabel="Season", ylabel="Escapement", ylim=(0, 1))
    draw.as_percent(bottom)
    draw.legend(bottom, loc="lower left", ncols=2)


CHARTS: tuple[Chart[SeasonGrid], ...] = (
    Chart(
        "fit",
        "Catch rate (points) against the fit, on a log scale, with 50% and 90% intervals of the expected rate.",
        catch_rates,
    ),
    Chart("trajectory", "Each season's recruits and relative escapement, with 50% and 90% intervals.", recruits),
    Chart("stock", "The stock through each season, on a log scale, with 50% and 90% intervals.", biomass),
    Chart(
        "arrivals",
        "The arrivals that were found, after the first stock. Bars are means, red for steps still to come, and the "
        "line is the 95% point.",
        arrivals,
        lambda d: d.has_arrivals,
    ),
)
