"""The advice sheet: two printed pages for a manager, in the manner of ICES's."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from illexbayes.advice.status import Status
from illexbayes.drawing import draw
from illexbayes.report.page import Page, Picture, Section
from illexbayes.report.words import sentence_case
from illexbayes.results.statistics import quantiles
from illexbayes.sampler.compat import quietly
from illexbayes.wording import amount, listing, number, percent, quota_text, rounded_down, spoken, year_span

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SHEET = "advice.html"
CAPTION = "The catch and the stock through time. Lines are medians, and bands are 90% intervals."
MOST_DOUBTS = 4  # that fit on the page
_PRINT_DPI = 250
_BASES = {
    "zero": "No fishing",
    "status_quo": "The last catch",
    "advice": "The advice",
    "advice-20%": "The advice, less 20%",
    "advice+20%": "The advice, plus 20%",
    "Fmsy": "F = Fmsy",
    "ices": "ICES rule",
    "mid_atlantic": "Mid-Atlantic P* rule",
}


@dataclass(frozen=True)
class Sheet:
    title: str
    status: Status
    is_simulated: bool
    failures: Sequence[str]
    doubts: Sequence[str]  # the warnings, the weightiest first
    spread: Sequence[str]  # sentences on how far the quota moves under other assumptions
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)  # more on that, by caption

    def sections(self, figures: Sequence[Picture]) -> list[Section]:
        if self.failures:
            lead = "There is no advice, because the assessment failed a check."
            return [
                Section(
                    "Advice", ["Ask the assessment's author to correct this:"], self.failures, tone="alarm", lead=lead
                )
            ]
        status, advice = self.status, self.status.advice
        low = [check.message for check in [status.check()] if check.status != "pass"]
        doubts = [text for text in self.doubts if text not in low]
        if len(doubts) > MOST_DOUBTS:
            doubts = [*doubts[:MOST_DOUBTS], f"The full report has {len(doubts) - MOST_DOUBTS} more warnings."]
        floor = ["This advice does not protect a minimum stock: it has no floor."] * (not status.has_floor)
        if status.floor:
            floor = [f"The floor, or minimum stock to leave, is {amount(status.floor, status.history.unit)}."]
        reason = advice.sentence().partition(". ")[2]
        return [
            Section(
                "Advice",
                [" ".join([reason, *floor]), *status.warning()],
                tone="alarm" if low else "advice",
                lead=one_sentence(status) + " Warning: the stock is low." * bool(low),
            ),
            Section("The state of the stock", [" ".join(status.sentences())], figures=figures),
            Section(f"Catch options for {status.stock.year}", tables=options(status)),
            Section(
                "How reliable this is",
                [" ".join([advice.first.basis, *advice.remarks()]), " ".join([*self.spread, *_error(status)])],
                doubts or ["No check raised a warning. The advice still rests on the model's assumptions."],
                tables=self.tables,
            ),
        ]

    def page(self, figures: Sequence[Picture]) -> Page:
        subtitle = f"Advice on fishing opportunities for {self.status.stock.year}."
        return Page(self.title, subtitle, self.sections(figures), self.is_simulated)

    def write(self, folder: Path, figures: Sequence[Picture]) -> None:
        self.page(figures).write(folder / SHEET)

    def picture(self) -> Picture:
        """The sheet's figure, fine enough to print."""
        figure, png = draw.drawn(partial(stock_chart, status=self.status), self.is_simulated)[0], BytesIO()
        with quietly():
            figure.savefig(png, format="png", dpi=_PRINT_DPI, facecolor="white")
        return base64.b64encode(png.getvalue()).decode(), CAPTION


def _units(status: Status) -> tuple[tuple[float, str], tuple[float, str]]:
    """Of the catch and of the spawners, each with its factor."""
    history = status.history
    return spoken(status.advice.unit, history.catch.mean()), spoken(history.unit, float(np.median(history.spawners)))


def one_sentence(status: Status) -> str:
    advice, year, (factor, unit) = status.advice, status.stock.year, _units(status)[0]
    if advice.is_closed:
        return f"There should be no {'more ' * bool(advice.first.taken)}catch in {year}."
    if advice.solved is None:
        return f"This assessment sets no limit on the catch in {year}."
    quota, change = quota_text(advice.solved * factor, unit, advice.error * factor), ""
    has_past = len(status.history.years) > status.history.is_running
    if status.last_quota and has_past:
        last = "quota" if getattr(advice.settings, "last_quota", None) is not None else "catch"
        ratio = _change_shown(status)
        side = f"{abs(ratio):,.0%} {'more' if ratio > 0 else 'less'} than" if abs(ratio) >= 0.01 else "the same as"
        change = f", which is {side} the last {last} of {amount(status.last_quota * factor, unit)}"
    return f"The catch in {year} should be no more than {quota}{change}."


def _change_shown(status: Status) -> float:
    """From the last quota to the advice as it is printed, so that a reader's own arithmetic agrees."""
    return rounded_down(status.advised, status.advice.error) / status.last_quota - 1


def _error(status: Status) -> list[str]:
    advice, (factor, unit) = status.advice, _units(status)[0]
    error = amount(float(f"{advice.error * factor:.2g}"), unit)
    return [f"The computation itself adds a Monte Carlo error of {error}."] if advice.solved else []


def options(status: Status) -> dict[str, pd.DataFrame]:
    """By its caption."""
    advice, history, stock = status.advice, status.history, status.stock
    (per_catch, catch_unit), (per_stock, unit) = _units(status)

    def change(share: float) -> str:
        return "" if np.isnan(share) else f"{share:+z,.0%}".replace("+0%", "0%")

    rows = []
    for row in pd.DataFrame(status.option_rows()).itertuples():
        is_advice = row.option == "advice" or (advice.ruling and row.option == advice.ruling.planned.name)
        if (is_advice and row.option != "advice") or (row.option[:7] in ("advice-", "advice+") and not advice.solved):
            continue
        catch = row.catch * per_catch
        rows.append(
            {
                "Option": _BASES.get(row.option, row.option),
                draw.titled("Catch", catch_unit): quota_text(catch, "", advice.error * per_catch)
                if is_advice
                else number(catch),
                "Change from the last catch"
                if getattr(advice.settings, "last_quota", None) is None
                else "Change from the last quota": change(
                    _change_shown(status) if is_advice and advice.solved and status.last_quota else row.catch_change
                ),
                "F": number(row.F, 2) if np.isfinite(row.F) else "no stock left",
                draw.titled(f"{sentence_case(history.name)} in {stock.spawning_year}", unit): number(
                    row.spawners * per_stock
                ),
                f"Change in the stock from {status.year}": change(row.spawners_change),
                "Chance below the limit": percent(row.p_below_limit),
                "Risk of missing the target": percent(row.risk),
            }
        )
    caption = (
        f"What each catch would leave, as medians. The limit is {status.limit_text}. F is the fishing mortality. "
        f"The target is missed if {advice.first.event.rstrip(',')}."
    )
    if advice.first.taken:
        caption += (
            f" A catch below the {amount(advice.first.taken * per_catch, catch_unit)} already taken means closing now."
        )
    if advice.untuned:
        caption += f" Rules that must first be tuned by evaluate are left out: {listing(advice.untuned)}."
    return {caption: pd.DataFrame(rows)}


def stock_chart(figure: "Figure", status: Status) -> None:
    """Linear axes from zero, so that a fall looks as large as it is."""
    history, stock, advice = status.history, status.stock, status.advice
    (per_catch, catch_unit), (per_stock, unit) = _units(status)
    span, (spawners, F) = year_span(*history.years[[0, -1]]), status.after(status.advised)
    axes = draw.panels(figure, 3 if history.recruits is None else 4, height=2.75, sharex=True)
    so_far = f" ({history.years[-1]} so far)" * history.is_running
    axes[0].bar(history.years, history.catch * per_catch, color=draw.BLUE, label=f"Caught, {span}{so_far}")
    if advice.solved is not None or advice.is_closed:
        label = f"Advised, {stock.year}" + ": no catch" * (not status.advised)
        axes[0].bar(stock.year, status.advised * per_catch, color="none", edgecolor=draw.RED, hatch="////", label=label)
    _finish(axes[0], draw.titled("Catch", catch_unit))
    if history.recruits is not None:
        factor, own = spoken(history.recruits_unit, float(np.median(history.recruits)))
        _estimates(axes[1], history.years, history.recruits * factor, span)
        _finish(axes[1], draw.titled("Recruits", own))
    _estimates(axes[-2], history.years, history.F, span)
    _forecast(axes[-2], stock.year, F)
    _finish(axes[-2], "Fishing mortality, F")
    _estimates(axes[-1], history.years, history.spawners * per_stock, span)
    _forecast(axes[-1], stock.spawning_year, spawners * per_stock)
    draw.threshold(axes[-1], y=np.median(status.limit) * per_stock, label=f"Limit: {status.level}", color=draw.INK)
    if status.floor and not np.isclose(status.floor, np.median(status.limit)):
        axes[-1].axhline(status.floor * per_stock, color=draw.RED, linestyle=":", label="Floor of the advice")
    _finish(axes[-1], draw.titled(sentence_case(history.name), unit))


def _estimates(ax: "Axes", years: np.ndarray, draws: np.ndarray, span: str) -> None:
    low, median, high = quantiles(draws)
    ax.fill_between(years, low, high, color=draw.BLUE, alpha=0.18, linewidth=0)
    ax.plot(years, median, ".-", color=draw.BLUE, markersize=4, label=f"Estimated, {span}")
    ax.set_ylim(0, min(high.max(), 2 * median.max()))  # A long upper tail would flatten the medians.


def _forecast(ax: "Axes", year: int, draws: np.ndarray) -> None:
    low, median, high = np.quantile(draws, (0.05, 0.5, 0.95), method="inverted_cdf")
    if np.isfinite(median):
        ax.set_ylim(top=max(ax.get_ylim()[1], min(high, 1.5 * median)))
        ax.vlines(year, low, min(high, ax.get_ylim()[1]), color=draw.RED, linewidth=1.2)
        ax.plot(year, median, "D", color=draw.RED, markersize=4, label=f"Under the advice, {year}", clip_on=False)


def _finish(ax: "Axes", title: str) -> None:
    ax.set_title(title, loc="left", fontsize="medium", weight="bold")
    ax.set(xlabel="Year", ylim=(0, 1.5 * ax.get_ylim()[1] or 1.0))  # with room for the legend
    ax.tick_params(labelbottom=True)
    ax.legend(frameon=False, fontsize="x-small", loc="upper left", borderaxespad=0.1)
