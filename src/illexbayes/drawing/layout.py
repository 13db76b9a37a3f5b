"""A final layout for a plain grid of panels.

matplotlib's constrained layout measures every tick label several times over, which is most of a figure's cost. This
measures the widest label of each axis once, and pins the ticks, labels and titles so that drawing need not.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing.lettering import titles

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_TICK, _PAD = 7.0, 4.0  # points: a tick with the space after it, and the space between any two things


@dataclass(frozen=True)
class Margins:
    """In points. The ticks' depths are part of the left and the bottom."""

    left: float
    bottom: float
    right: float
    top: float
    y_ticks: float
    x_ticks: float


def is_plain_grid(figure: "Figure") -> bool:
    """One panel to a cell, with nothing beside it but ticks and labels at the left and below."""
    places = [ax.get_subplotspec() for ax in figure.axes]
    if not places or any(place is None or place.num1 != place.num2 for place in places):
        return False
    grids = {place.get_topmost_subplotspec().get_gridspec() for place in places if place}
    is_one_grid = len(grids) == 1 and len({place.num1 for place in places if place}) == len(places)
    grid = grids.pop()
    is_even = len({*(grid.get_width_ratios() or ()), *(grid.get_height_ratios() or ())}) == 1  # type: ignore[misc]
    return is_one_grid and is_even and not figure.subfigs and all(map(_is_plain, figure.axes))


def _is_plain(ax: "Axes") -> bool:
    legend = ax.get_legend()
    has_legend_inside = legend is None or legend.get_bbox_to_anchor().bounds == ax.bbox.bounds
    sides = (ax.xaxis.get_label_position(), ax.yaxis.get_label_position())
    has_far_labels = any(axis.majorTicks[0].label2.get_visible() for axis in (ax.xaxis, ax.yaxis))
    is_usual = ax.name == "rectilinear" and ax.get_aspect() == "auto" and sides == ("bottom", "left")
    return is_usual and has_legend_inside and not has_far_labels and not ax.child_axes  # type: ignore[attr-defined]


def pin(figure: "Figure") -> None:
    """After this the figure must not be resized or drawn on."""
    from matplotlib.transforms import offset_copy

    figure.set_layout_engine("none")
    places = [ax.get_subplotspec().get_geometry() for ax in figure.axes]  # type: ignore[union-attr]
    rows, columns = places[0][:2]
    row, column = np.divmod([place[2] for place in places], columns)
    margins = [_margins(ax) for ax in figure.axes]

    def widest(side: str, line: np.ndarray, count: int) -> np.ndarray:
        found = np.zeros(count)
        np.maximum.at(found, line, [getattr(margin, side) for margin in margins])
        return found

    left, right, y_ticks = (widest(side, column, columns) for side in ("left", "right", "y_ticks"))
    top, bottom = (widest(side, row, rows) for side in ("top", "bottom"))
    across, down = 72 * figure.get_size_inches()
    x0, y0, x1, y1 = _free_area(figure)
    width = max((x1 - x0 - left.sum() - right.sum()) / columns, 10)
    height = max((y1 - y0 - top.sum() - bottom.sum()) / rows, 10)
    xs = x0 + np.cumsum(left + width + right) - width - right
    ys = y1 - np.cumsum(top + height + bottom) + bottom
    for ax, i, j, margin in zip(figure.axes, row, column, margins, strict=True):
        ax.set_position((xs[j] / across, ys[i] / down, width / across, height / down))
        ax.xaxis.set_label_coords(0.5, 0, offset_copy(ax.transAxes, figure, 0, -margin.x_ticks - _PAD, "points"))
        ax.yaxis.set_label_coords(0, 0.5, offset_copy(ax.transAxes, figure, -y_ticks[j] - _PAD, 0, "points"))
        if not ax.get_title("right"):
            ax.set_title("", loc="right", y=1.0)  # One title at a given height stops the search for all three.


def _size(artist: "Artist") -> np.ndarray:
    """Width and height, in points."""
    return np.array(artist.get_window_extent().size) * 72 / artist.get_figure().dpi  # type: ignore[union-attr]


def _margins(ax: "Axes") -> Margins:
    (x_width, x_height), (y_width, y_height) = _pinned_ticks(ax.xaxis), _pinned_ticks(ax.yaxis)
    offset = x_height * bool(ax.xaxis.get_major_formatter().get_offset())  # as the year, under days and months
    x_label = _size(ax.xaxis.label)[1] + _PAD if ax.get_xlabel() else 0.0
    y_label = _size(ax.yaxis.label)[0] + _PAD if ax.get_ylabel() else 0.0
    title = max((_size(text)[1] + _PAD for text in titles(ax)), default=y_height / 2)
    return Margins(
        left=max(_TICK + y_width + y_label, x_width / 2) + _PAD,
        bottom=_TICK + x_height + max(x_label, offset) + _PAD,
        right=max(x_width / 2, _PAD),
        top=title + _PAD,
        y_ticks=_TICK + y_width,
        x_ticks=_TICK + x_height,
    )


def _pinned_ticks(axis: "Axis") -> np.ndarray:
    """Keeps only the ticks in view, and returns the size of the longest label."""
    from matplotlib.ticker import FixedFormatter, FixedLocator

    formatter, places = axis.get_major_formatter(), np.asarray(axis.get_majorticklocs())
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low) if axis.get_scale() == "linear" else 0.0
    in_view = (low - slack <= places) & (places <= high + slack)
    names = np.array(formatter.format_ticks(places.tolist()), dtype=object)[in_view].tolist()
    pinned = FixedFormatter(names)
    pinned.set_offset_string(formatter.get_offset())
    axis.set_major_locator(FixedLocator(places[in_view].tolist()))
    axis.set_major_formatter(pinned)
    if not names or not axis.majorTicks[0].label1.get_visible():
        return np.zeros(2)
    sizes = []
    for name in {max(names, key=len), *(name for name in names if len(name) > 9 or not name.isascii())}:
        tick = axis.get_major_ticks(len(names))[names.index(name)]
        tick.update_position(places[in_view][names.index(name)])  # It starts at zero, which a log scale lacks.
        tick.label1.set_text(name)
        sizes.append(_size(tick.label1))
    return np.max(sizes, axis=0)


def _free_area(figure: "Figure") -> tuple[float, float, float, float]:
    """Left, bottom, right and top, in points, of what the figure's own labels and legends leave."""
    across, down = 72 * figure.get_size_inches()
    x0, y0, x1, y1 = 0.0, 0.0, across - _PAD, down
    for artist in (*figure.texts, *figure.legends):
        left, bottom, right, top = np.array(artist.get_window_extent().extents) * 72 / figure.dpi
        if top > 0.95 * down or bottom > 0.8 * down:
            y1 = min(y1, bottom)
        elif bottom < 0.1 * down:
            y0 = max(y0, top)
        elif right < across / 2:
            x0 = max(x0, right)
        else:
            x1 = min(x1, left)
    return x0, y0, x1, y1
