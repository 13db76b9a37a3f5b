"""The closed loop's figures."""

import textwrap
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.drawing import draw
from illexbayes.evaluation.conclusions import ERRORS, chosen
from illexbayes.evaluation.results import YARDSTICKS, Results
from illexbayes.spec.scenarios import BASE
from illexbayes.wording import percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS, _MOST_SCENARIOS, _MOST_SERIES = 12, 8, 3
_MARKERS = "osD^vP<>Xh"


def charts(results: Results) -> dict[str, tuple[str, Callable[["Figure"], object]]]:
    shown = chosen(results) or results.candidates[0]
    return {
        "tradeoff": (
            f"Simulated catch against risk, with {ERRORS} Monte Carlo errors. The best rule is the highest to the "
            "left of the dashed line. The grey marks are yardsticks, and no choice.",
            partial(tradeoff, results),
        ),
        "scenarios": (
            "Each rule's risk and mean catch under each truth. A darker cell is riskier, and a risk in bold is beyond "
            "the accepted one.",
            partial(scenarios, results),
        ),
        "risk": ("The simulated chance, in each year, that the stock is below the limit.", partial(risk, results)),
        "paths": (
            "The simulated stock and catch: the median, the 50% and 90% ranges, and one replicate, which meets the "
            "same random numbers under every rule. The dashed line is the limit.",
            partial(paths, results),
        ),
        "simulated": (
            f"The real data, and three simulated futures under '{shown}'. If those do not look like the past, neither "
            "will the results.",
            partial(beside_real, results, shown),
        ),
    }


def _risk_label(results: Results, scenario: str = BASE) -> str:
    return "Risk in the worst year" if results.standard(scenario).is_attainable else "Most risk added in a year"


def _short(name: str, width: int) -> str:
    return textwrap.fill(name, width, max_lines=2, placeholder="…")


def tradeoff(results: Results, figure: "Figure") -> None:
    factor, unit = results.spoken
    ax = draw.panel(figure, f"{_risk_label(results)} (%)", draw.titled("Mean catch", unit))
    column, accepted = results.standard().column, 100 * results.loop.max_risk
    for i, name in enumerate(results.rules):
        row, color = results.rows[BASE, name], draw.GREY if name in YARDSTICKS else draw.style(i)["color"]
        ax.errorbar(
            100 * row[column],
            factor * row["mean_catch"],
            factor * ERRORS * results.resampled[name].std(),
            100 * ERRORS * row[f"{column}_se"],
            marker=_MARKERS[i % len(_MARKERS)],
            color=color,
            linestyle="none",
            elinewidth=0.8,
            label=_short(name, 28),
            clip_on=False,
        )
    draw.threshold(ax, x=accepted)
    ax.set_xlim(0, max(ax.get_xlim()[1], 1.5 * accepted))
    draw.from_zero(ax)
    draw.legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1))


def scenarios(results: Results, figure: "Figure") -> None:
    """With many truths, the base and those that are hardest on the rules."""
    others = sorted(set(results.paths) - {BASE}, key=lambda x: (-sum(results.risk(y, x) for y in results.rules), x))
    truths = [name for name in results.paths if name == BASE or name in others[: _MOST_SCENARIOS - 1]]
    (ax,) = draw.panels(figure)
    figure.set_size_inches(draw.WIDTH, 1.1 + 0.42 * len(results.rules))
    risks = np.array([[results.risk(name, truth) for truth in truths] for name in results.rules])
    shade = np.sqrt(risks.clip(0, 1))
    ax.pcolormesh(shade, cmap="Reds", vmin=0.1, vmax=1.1, edgecolors="white", linewidth=2)
    for (row, column), value in np.ndenumerate(risks):
        name, truth = list(results.rules)[row], truths[column]
        text = f"{percent(value)}{'  ·  ' if len(truths) < 5 else chr(10)}{results.weight(results.catch(name, truth))}"
        ink, weight = (
            "white" if shade[row, column] > 0.65 else draw.INK,
            "normal" if results.is_safe(name, truth) else "bold",
        )
        ax.text(column + 0.5, row + 0.5, text, ha="center", va="center", size="small", color=ink, weight=weight)
    headings = [
        _short(truth, 80 // len(truths)) + ("" if results.standard(truth).is_attainable else "\n(added risk)")
        for truth in truths
    ]
    ax.set_xticks(np.arange(len(truths)) + 0.5, headings)
    ax.set_yticks(np.arange(len(results.rules)) + 0.5, [_short(name, 30) for name in results.rules])
    ax.invert_yaxis()
    ax.xaxis.tick_top()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def risk(results: Results, figure: "Figure") -> None:
    ax = draw.panel(figure, "Year", "Chance of being below the limit (%)")
    for i, name in enumerate(results.rules):
        marks = draw.style(i)
        if name in YARDSTICKS:
            marks["color"] = draw.GREY
        chances = 100 * results.paths[BASE][name].is_low.mean(axis=0)
        ax.plot(results.years, chances, marker=_MARKERS[i % len(_MARKERS)], ms=3, label=_short(name, 28), **marks)
    draw.threshold(ax, y=100 * results.loop.max_risk)
    draw.from_zero(ax)
    draw.legend(ax, loc="upper left", bbox_to_anchor=(1.01, 1))


def paths(results: Results, figure: "Figure") -> None:
    names, (factor, unit) = list(results.rules)[:_MOST_PANELS], results.spoken
    axes = draw.panels(figure, 2 * len(names), height=1.35, sharex=True, sharey="col")
    for name, left, right in zip(names, axes[::2], axes[1::2], strict=True):
        own = results.paths[BASE][name]
        for ax, values in ((left, own.stock), (right, factor * own.catch)):
            draw.band(ax, results.years, values)
            ax.plot(results.years, values[0], color=draw.INK, linewidth=0.7)
        draw.threshold(left, y=np.median(own.limit))
        left.set_title(name, loc="left", size="small", weight="bold")
        left.set_ylabel("Stock / unfished", size="small")
        right.set_ylabel(draw.titled("Catch", unit), size="small")
    for ax, key, scale in zip(axes[-2:], ("stock", "catch"), (1, factor), strict=True):
        top = max(np.quantile(getattr(results.paths[BASE][name], key), 0.95, axis=0).max() for name in names)
        ax.set(xlabel="Year", ylim=(0, 1.05 * scale * top or 1))


def beside_real(results: Results, name: str, figure: "Figure") -> None:
    design, own = results.design, results.paths[BASE][name]
    past, series = len(design.catch), list(design.series)[:_MOST_SERIES]
    years = np.arange(design.year - past, design.year + results.loop.years)
    rows = []
    for key in series:
        title = draw.titled(key[:1].upper() + key[1:], design.series[key].unit)
        rows.append((title, design.series[key].past[:past], own.examples[key][:, past:]))
    factor, unit = results.spoken
    caught = np.where(years[:past] < design.advised, design.catch, np.nan)  # That of a running season is a guess.
    rows.append((draw.titled("Catch", unit), factor * caught, factor * own.catch[: len(rows[0][2])]))
    axes = draw.panels(figure, len(rows), columns=1, height=2.1, sharex=True)
    for ax, (title, real, simulated) in zip(axes, rows, strict=True):
        ax.plot(years[:past], real, "o-", color=draw.INK, ms=3, linewidth=1, label="The fitted data")
        for i, values in enumerate(simulated):
            ax.plot(years[past:], values, marker=".", ms=3, linewidth=1, label=f"Simulated {i + 1}", **draw.style(i))
        ax.set_ylabel(_short(title, 26), size="small")
        draw.from_zero(ax)
    axes[-1].set_xlabel("Year")
    draw.legend(axes[0], loc="lower left", bbox_to_anchor=(0, 1), ncols=4)
