"""Ticks that read as numbers do in the text."""

import re
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing.lettering import room
from illexbayes.wording import number

if TYPE_CHECKING:
    from matplotlib.axis import Axis

_TIME = re.compile(r"year|week|opening|age|as of|season$", re.IGNORECASE)
_LOG_STEPS = {(1.0, 2.0, 5.0): 0.3, (1.0, 3.0): 0.48}  # and the least gap between them, in decades


def plain_ticks(axis: "Axis") -> None:
    from matplotlib import dates, ticker

    formatter, (low, high) = axis.get_major_formatter(), sorted(axis.get_view_interval())
    if isinstance(formatter, dates.AutoDateFormatter):
        axis.set_major_locator(locator := dates.AutoDateLocator(minticks=3, maxticks=7))
        axis.set_major_formatter(dates.ConciseDateFormatter(locator))
    elif axis.get_scale() == "log":
        _logarithmic(axis, low, high)
    elif isinstance(formatter, ticker.ScalarFormatter) and isinstance(axis.get_major_locator(), ticker.AutoLocator):
        _linear(axis, low, high)


def _logarithmic(axis: "Axis", low: float, high: float) -> None:
    from matplotlib import ticker

    decades, count = np.log10(high / low), _intervals(axis, _letters(low, high))
    if decades > 0.7:
        steps = next((steps for steps, gap in _LOG_STEPS.items() if decades <= min(count, 5) * gap), (1.0,))
        steps = (1.0, 3.0) if decades < 1.5 and len(steps) == 1 else steps
        axis.set_major_locator(ticker.LogLocator(subs=steps, numticks=max(min(count, 6), 4)))
    else:
        axis.set_major_locator(ticker.MaxNLocator(int(np.clip(count - 1, 2, 4))))
    axis.set_major_formatter(lambda x, _: _short(x))
    axis.set_minor_locator(ticker.NullLocator())


def _letters(*values: float) -> int:
    return max(len(_short(float(f"{x:.2g}"))) for x in values)


def _linear(axis: "Axis", low: float, high: float) -> None:
    from matplotlib.ticker import MaxNLocator

    # Panels that share an axis share its ticks, though only one has the label.
    is_x = axis is axis.axes.xaxis
    sharing = axis.axes.get_shared_x_axes().get_siblings(axis.axes) if is_x else []
    is_time = any(_TIME.match(text) for text in (axis.get_label_text(), *(ax.get_xlabel() for ax in sharing)))
    first, last = axis.get_data_interval()
    if is_time and is_x and last - first < 2 and high > 100:
        axis.axes.set_xlim(low := first - 1.1, high := last + 1.1)
    count = _intervals(axis, len(f"{high:.0f}") if is_time else _letters(low, high))
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10], integer=is_time and high - low > 2))
    if is_time:
        axis.set_major_formatter(lambda x, _: f"{x:g}")
    else:
        axis.set_major_formatter(lambda x, _: _short(0.0 if abs(x) < 1e-9 * (high - low) else x))


def _intervals(axis: "Axis", letters: int) -> int:
    """How many there is room for, between labels of this length."""
    width, height = room(axis.axes)
    fitting = width / (0.2 + 0.07 * letters) if axis is axis.axes.xaxis else height / 0.33
    return int(np.clip(fitting, 2, 8))


def _short(value: float) -> str:
    text = f"{value:,.0f}" if 1000 <= abs(value) < 1e6 and value == round(value) else number(value, 6)
    return text.replace(" million", " M").replace(" billion", " bn").replace(" trillion", " tn")
