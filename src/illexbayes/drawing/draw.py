"""Marks that all figures share. Importing this does not import matplotlib."""

import re
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.drawing.lettering import letter
from illexbayes.drawing.ticks import plain_ticks
from illexbayes.modelling.jobs import Chart, Fitted
from illexbayes.results.statistics import quantiles
from illexbayes.sampler.compat import quietly

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED, GREY, INK = "#1f5f8b", "#b5442e", "#8a8f94", "#1c2126"
WIDTH = 8.0
_UNLABELLED = re.compile(r"_(child|container|collection|line)\d+|_nolegend_")
_LINES = ("-", "--", "-.", ":")
_COLOURS = (BLUE, RED, "#3d7a3a", "#7a4f9a", "#a9791c", INK, "#2a9d9d")


def style(i: int) -> dict[str, Any]:
    """Colour and dash together, so that lines also differ in grey."""
    return {"color": _COLOURS[i % len(_COLOURS)], "linestyle": _LINES[i % len(_LINES)]}


def titled(text: str, unit: str = "") -> str:
    """An axis label."""
    return f"{text} ({unit.replace('1/', 'per ', 1)})" if unit else text


def panels(figure: "Figure", count: int = 1, columns: int = 2, height: float = 2.7, **shared: Any) -> list["Axes"]:
    columns = min(columns, count)
    rows = -(-count // columns)
    figure.set_size_inches(WIDTH, 4.2 if count == 1 else max(rows * height + 0.3, 3.4))
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).ravel())
    for spare in axes[count:]:
        spare.remove()
    for ax in axes[:count]:
        ax.spines[["top", "right"]].set_visible(False)
    return axes[:count]


def panel(figure: "Figure", x: str, y: str) -> "Axes":
    (ax,) = panels(figure)
    ax.set(xlabel=x, ylabel=y)
    return ax


def band(ax: "Axes", x: Array, draws: np.ndarray, label: str = "", color: str = BLUE, linestyle: str = "-") -> None:
    """The median of (draw, x), with the 50% and 90% intervals."""
    low, left, median, right, high = quantiles(draws, (0.05, 0.25, 0.5, 0.75, 0.95))
    if len(median) == 1:
        whiskers(ax, x, draws, label, color)
        return
    ax.fill_between(x, low, high, color=color, alpha=0.16, linewidth=0)
    ax.fill_between(x, left, right, color=color, alpha=0.22, linewidth=0)
    ax.plot(x, median, color=color, linestyle=linestyle, label=label or None)


def course(ax: "Axes", x: np.ndarray, draws: np.ndarray, widest: float = 4) -> None:
    """A band that breaks at gaps of over ``widest`` usual steps; or whiskers, where a line would mislead."""
    gaps = np.diff(x)
    if len(gaps) < 3 or not gaps.all() or np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.1) < 0.6:
        whiskers(ax, x, draws)
        return
    for stretch in np.split(np.arange(len(x)), np.flatnonzero(gaps > widest * np.median(gaps)) + 1):
        band(ax, x[stretch], draws[:, stretch])


def whiskers(ax: "Axes", x: Array, draws: np.ndarray, label: str = "", color: str = BLUE) -> None:
    """As ``band``, for places that a line should not join."""
    low, left, median, right, high = quantiles(draws, (0.05, 0.25, 0.5, 0.75, 0.95))
    ax.vlines(x, low, high, color=color, alpha=0.5, linewidth=1.2)
    ax.vlines(x, left, right, color=color, alpha=0.6, linewidth=3.5)
    ax.plot(x, median, "_", color=color, markersize=8, label=label or None)


def points(ax: "Axes", x: Array, y: Array, label: str = "", color: str = INK, marker: str = "o") -> None:
    size, alpha = (3.6, 0.9) if np.size(y) < 400 else (1.6, 0.35)
    ax.plot(x, y, marker, color=color, markersize=size, alpha=alpha, label=label or None, linestyle="none")


def threshold(ax: "Axes", *, x: Array = None, y: Array = None, label: str = "", color: str = RED) -> None:
    line = ax.axhline if x is None else ax.axvline
    line(y if x is None else x, color=color, linestyle="--", linewidth=1, label=label or None)


def _show_underscores(ax: "Axes") -> None:
    """Matplotlib leaves out of a legend every label that starts with _, even a name that a user chose."""
    marks: list[Any] = [*ax.lines, *ax.collections, *ax.patches, *ax.containers]
    for mark in marks:
        if (label := str(mark.get_label())).startswith("_") and not _UNLABELLED.fullmatch(label):
            mark.set_label(f" {label}")


def legend(ax: "Axes", **place: Any) -> None:
    _show_underscores(ax)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(edgecolor="none", framealpha=0.9, fontsize="small", **place)


def shared_legend(figure: "Figure") -> None:
    """One legend above all the panels."""
    for ax in figure.axes:
        _show_underscores(ax)
    found = {label: mark for ax in figure.axes for mark, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    if found:
        columns = 4 if max(map(len, found)) < 20 else 2
        figure.legend(found.values(), found, frameon=False, fontsize="small", loc="outside upper left", ncols=columns)


def from_zero(ax: "Axes") -> None:
    ax.set_ylim(bottom=0)


def as_percent(ax: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def curves(
    ax: "Axes",
    x: np.ndarray,
    groups: Sequence[str] | np.ndarray,
    curve: Callable[[int], np.ndarray],
    seen: Callable[[int], Any],
) -> None:
    """A band and its observations for each group."""
    for i, name in enumerate(groups):
        band(ax, x, curve(i), str(name), **style(i))
        places, values = seen(i)
        points(ax, places, values, color=style(i)["color"] if len(groups) > 1 else INK, marker="os^Dv"[i % 5])
    legend(ax)


def cloud(ax: "Axes", post: Fitted, x: str, y: str, color: str = BLUE) -> None:
    """Draws of two quantities against each other, for each of their elements."""
    p = post.some(1500)
    for i, element in enumerate(post.elements(x)):
        marks: dict[str, Any] = {"color": style(i)["color"] if i else color, "alpha": 0.3, "markersize": 2.2}
        ax.plot(getattr(p, x)[:, i], getattr(p, y)[:, i], "o^s"[i % 3], markeredgewidth=0, **marks)
        if "[" in element:
            ax.plot([], [], "o^s"[i % 3], color=marks["color"], label=element.partition("[")[2][:-1])
    ax.set(xlabel=titled(x, post.unit(x)), ylabel=titled(y, post.unit(y)))
    legend(ax)


def joint_chart(x: str, y: str, about: str) -> Chart:
    caption = f"The joint posterior of {about}: each dot is a draw."
    return Chart("joint", caption, lambda figure, post: cloud(panels(figure)[0], post, x, y))


def drawn(marks: Callable[[Any], Any], is_simulated: bool) -> tuple[Any, Any]:
    """A finished figure, and what ``marks`` returned. pyplot and its global state are never touched."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    with quietly(), np.errstate(all="ignore"):
        result = marks(figure)
        for ax in figure.axes:
            ax.tick_params(labelsize="small")
            plain_ticks(ax.xaxis)
            plain_ticks(ax.yaxis)
        if is_simulated:
            figure.suptitle("Simulated data", x=0.995, y=0.99, ha="right", color=GREY, fontsize="small")
        missing = letter(figure)
    if missing:
        message = f"No installed font has '{missing}', so figures show boxes there. Install one, such as Noto Sans."
        warnings.warn(message, stacklevel=1)
    return figure, result
