"""Marks that all figures share. Importing this does not import matplotlib."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling.jobs import Chart, Fitted
from illexbayes.results.statistics import quantiles
from illexbayes.sampler.compat import quietly
from illexbayes.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, RED, GREY, INK = "#1f5f8b", "#b5442e", "#8a8f94", "#1c2126"
WIDTH = 8.0
_TIME = re.compile(r"year|week|opening|age|as of|season$", re.IGNORECASE)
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


def legend(ax: "Axes", **place: Any) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(edgecolor="none", framealpha=0.9, fontsize="small", **place)


def from_zero(ax: "Axes") -> None:
    ax.set_ylim(bottom=0)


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


def joint_chart(x: str, y: str) -> Chart:
    caption = f"The joint posterior of {x} and {y}: each dot is a draw."
    return Chart("joint", caption, lambda figure, post: cloud(panels(figure)[0], post, x, y))


def drawn(marks: Callable[[Any], Any], is_simulated: bool) -> tuple[Any, Any]:
    """A finished figure, and what ``marks`` returned. pyplot and its global state are never touched."""
    from matplotlib.figure import Figure

    figure = Figure(layout="constrained")
    with quietly(), np.errstate(all="ignore"):
        result = marks(figure)
        _finish(figure, is_simulated)
    return figure, result


def _finish(figure: "Figure", is_simulated: bool) -> None:
    """Plain ticks, and a user's text as text rather than as mathtext."""
    from matplotlib.text import Text

    for ax in figure.axes:
        for axis in (ax.xaxis, ax.yaxis):
            _plain_ticks(axis)
        ax.tick_params(labelsize="small")
    if is_simulated:
        figure.suptitle("Simulated data", x=0.995, ha="right", color=GREY, fontsize="small")
    for text in figure.findobj(Text):
        text.set_parse_math(False)


def _plain_ticks(axis: Any) -> None:
    from matplotlib import dates, ticker

    def short(value: float, _: Any) -> str:
        return number(value, 6).replace(" million", " M").replace(" billion", " bn").replace(" trillion", " tn")

    formatter, (low, high) = axis.get_major_formatter(), sorted(axis.get_view_interval())
    if isinstance(formatter, dates.AutoDateFormatter):
        axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif axis.get_scale() == "log":
        decades = np.log10(high / low)
        steps = (1.0,) if decades > 2 else (1.0, 3.0) if decades > 1.2 else (1.0, 2.0, 5.0)
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=5) if decades > 0.7 else ticker.MaxNLocator(4))
        axis.set_major_formatter(short)
        axis.set_minor_formatter(ticker.NullFormatter())
    elif isinstance(formatter, ticker.ScalarFormatter) and len(axis.get_majorticklocs()):
        # Panels that share an axis share its ticks, though only one has the label.
        sharing = axis.axes.get_shared_x_axes().get_siblings(axis.axes) if axis.axis_name == "x" else []
        is_time = any(_TIME.match(text) for text in (axis.get_label_text(), *(ax.get_xlabel() for ax in sharing)))
        first, last = axis.get_data_interval()
        if is_time and axis.axis_name == "x" and last - first < 2 and high > 100:
            axis.axes.set_xlim(low := first - 1.1, high := last + 1.1)
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=is_time and high - low > 2))
        axis.set_major_formatter((lambda x, _: f"{x:g}") if is_time else lambda x, _: short(_snap(x, high - low), _))


def _snap(value: float, span: float) -> float:
    return 0.0 if abs(value) < 1e-9 * span else value
