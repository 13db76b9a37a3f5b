"""The figures of a comparison: several fits on the same axes."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.advice.risk import Advice, risk
from illexbayes.drawing import draw
from illexbayes.report.findings import Findings, headline_elements
from illexbayes.report.words import is_share, sentence_case, words
from illexbayes.results.statistics import quantiles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Fits = Mapping[str, Findings]
_MOST_PANELS = 6


def overlays(fits: Fits) -> dict[str, tuple[str, Callable[["Figure"], object]]]:
    """Each figure's caption and marks, by name. Only what has the same name and unit shares a panel."""
    found: dict[str, tuple[str, Callable[[Figure], object]]] = {}
    if paths := _shared(fits, _paths):
        found["trajectory"] = "The stock through time: medians and 90% intervals.", partial(_trajectories, fits, paths)
    advice = {name: fit.advice for name, fit in fits.items() if fit.advice}
    if advice:
        caption = "The risk of each quota, with a dot at each recommendation."
        events = {item.first.event.rstrip(",") for item in advice.values()}
        caption += (
            f" The risk is that {events.pop()}." if len(events) == 1 else " The fits guard against different events."
        )
        found["risk"] = caption, partial(_risks, fits, advice)
    if elements := _shared(fits, _headlines):
        caption = "The main estimates: medians, with 50% and 90% intervals."
        found["estimates"] = caption, partial(_estimates, fits, elements)
    return found


def _paths(fit: Findings) -> list[tuple[str, ...]]:
    post = fit.post
    names = [name for name in post.problem.tracks if post.problem.is_path(name)]
    kind = np.asarray(post.d.coords[str(post.d.axis)]).dtype.kind if names else ""
    return [(name, post.unit(name), str(post.d.axis), "dates" if kind == "M" else "numbers") for name in names]


def _headlines(fit: Findings) -> list[tuple[str, ...]]:
    return [(element, fit.post.unit(element)) for element in headline_elements(fit.post)]


def _shared(fits: Fits, keys: Callable[[Findings], list[tuple[str, ...]]]) -> list[tuple[str, list[str]]]:
    """Each quantity that several fits have, and their names."""
    holders: dict[tuple[str, ...], list[str]] = {}
    for name, fit in fits.items():
        for key in keys(fit):
            holders.setdefault(key, []).append(name)
    return [(key[0], names) for key, names in holders.items() if len(names) > 1][:_MOST_PANELS]


def _label(fits: Fits, name: str) -> str:
    return f"{name} (failed a check)" if fits[name].failures else name


def _quantity(fit: Findings, element: str) -> str:
    return draw.titled(sentence_case(words(fit.post.problem, element)), fit.post.unit(element))


def _trajectories(fits: Fits, paths: list[tuple[str, list[str]]], figure: "Figure") -> None:
    for ax, (quantity, names) in zip(draw.panels(figure, len(paths), columns=1, height=2.4), paths, strict=True):
        for name in names:
            post, style = fits[name].post, draw.style(list(fits).index(name))
            x = np.asarray(post.d.coords[str(post.d.axis)])
            low, median, high = quantiles(post.values[quantity].reshape(post.count, -1))
            ax.fill_between(x, low, high, color=style["color"], alpha=0.13, linewidth=0)
            ax.plot(x, median, marker="o", markevery=[-1], markersize=4, label=_label(fits, name), **style)
        ax.set(xlabel=str(post.d.axis).capitalize(), ylabel=_quantity(fits[name], quantity))
        draw.from_zero(ax)
        if is_share(post.problem, quantity):
            draw.as_percent(ax)
    draw.shared_legend(figure)


def _risks(fits: Fits, advice: Mapping[str, Advice], figure: "Figure") -> None:
    units = list(dict.fromkeys(item.unit for item in advice.values()))
    for ax, unit in zip(draw.panels(figure, len(units)), units, strict=True):
        _risks_in_one_unit(ax, fits, {name: item for name, item in advice.items() if item.unit == unit})
        ax.set(xlabel=draw.titled("Quota", unit), ylabel="Risk", ylim=(-0.02, 1.02))
        draw.as_percent(ax)
    draw.shared_legend(figure)


def _risks_in_one_unit(ax: "Axes", fits: Fits, advice: Mapping[str, Advice]) -> None:
    top = max(max([*item.quotas, item.first.reference, 1.3 * (item.solved or 0)]) for item in advice.values())
    quotas = np.linspace(0, top or 1.0, 400)
    for name, item in advice.items():
        style = draw.style(list(fits).index(name))
        ax.plot(quotas, risk(item.first, quotas), label=_label(fits, name), **style)
        if (quota := fits[name].recommended) is not None:
            ax.plot(quota, risk(item.first, quota), "o", color=style["color"])
    for accepted in {item.max_risk for item in advice.values()}:
        draw.threshold(ax, y=accepted, label="Accepted risk", color=draw.GREY)


def _estimates(fits: Fits, elements: list[tuple[str, list[str]]], figure: "Figure") -> None:
    axes = draw.panels(figure, len(elements), columns=3, height=2.6)
    for ax, (element, names) in zip(axes, elements, strict=True):
        for i, name in enumerate(names):
            draws, colour = fits[name].post.column(element)[:, None], draw.style(list(fits).index(name))["color"]
            draw.whiskers(ax, [i], draws, _label(fits, name), colour)
        ax.set(xticks=[], xlim=(-0.7, len(names) - 0.3))
        ax.set_title(_quantity(fits[name], element), loc="left", fontsize="small")
    draw.shared_legend(figure)
