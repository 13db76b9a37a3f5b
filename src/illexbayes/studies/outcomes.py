"""Reading a sensitivity study's results: what changed, by how much."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from illexbayes.advice.risk import Advice, risk
from illexbayes.drawing import draw
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import parameter_of
from illexbayes.refitting.refits import is_usable, status
from illexbayes.report.charts import risk_axes
from illexbayes.report.words import sentence_case, words
from illexbayes.spec.scenarios import BASE, Scenario
from illexbayes.wording import amount, listing, number, percent, quota_text

ERRORS, MATERIAL = 3, 0.1
LIMITS = 2000  # quantiles kept of each scenario's largest safe quota
_MOST_BARS, _NAMED_CURVES = 30, 5


class Outcomes:
    def __init__(self, problem: Problem, results: Mapping[str, Any], scenarios: Mapping[str, Scenario]) -> None:
        self.problem, self.results, self.scenarios, self.base = problem, results, scenarios, results[BASE]
        self.is_quota, self.element = self.base["quota"] is not None, next(iter(self.base["headlines"]), "")
        declared = problem.quantities.get(parameter_of(self.element))
        self.named = words(problem, self.element) if declared else self.element
        self.headline = "the recommended quota" if self.is_quota else self.named
        self.outcome = "the largest quota that meets the target" if self.base.get("by_limit") else self.named
        self.unit = self.base["unit"] if self.is_quota else problem.unit(declared.unit if declared else "")

    def value(self, result: Any) -> tuple[float, float]:
        """The headline figure and its Monte Carlo error, or NaN."""
        if not is_usable(result):
            return np.nan, np.nan
        if self.is_quota:
            return (np.nan, np.nan) if result["quota"] is None else (result["quota"], result["quota_error"])
        return _median(result, self.element)

    def text(self, result: Any) -> str:
        return (quota_text if self.is_quota else amount)(self.value(result)[0], self.unit)

    def change(self, result: Any) -> tuple[float, bool]:
        """Relative to the base, and whether it is beyond Monte Carlo error."""
        (before, error), (after, other) = self.value(self.base), self.value(result)
        relative = (after - before) / abs(before) if before else np.sign(after) * np.inf if after else 0.0
        return relative, bool(abs(after - before) > ERRORS * np.hypot(error, other) + 1e-9 * abs(before))

    def effects(self, result: Any) -> Iterator[str]:
        """The ways in which a scenario changes the conclusion."""
        for name, threshold in self.problem.model.thresholds.items():
            (before, error), (after, other) = _median(self.base, name), _median(result, name)
            if (before - threshold) * (after - threshold) < 0 and abs(after - before) > ERRORS * np.hypot(error, other):
                status_of = words(self.problem, name)
                yield f"the stock's status flips, as {status_of} goes from {number(before)} to {number(after)}"
        change, is_real = self.change(result)
        if self.is_quota and result["quota"] is None:
            yield "no quota can be recommended" + (", as a check fails" if result["failures"] else "")
        elif not self.is_quota and result["quota"] is not None:
            yield f"a quota can be recommended, of {quota_text(result['quota'], result['unit'])}"
        if is_real and abs(change) > MATERIAL:
            old, new = self.text(self.base), self.text(result)
            yield f"{self.headline} {'rises' if change > 0 else 'falls'} from {old} to {new}"

    def _effect(self, name: str, result: Any) -> str:
        if name == BASE or not is_usable(result):
            return ""
        if any(self.effects(result)):
            return "changes the conclusion"
        change, is_real = self.change(result)
        if not np.isfinite(change):
            return "not comparable"
        return "small" if is_real else "within Monte Carlo error"

    def table(self) -> pd.DataFrame:
        rows = [
            (name, status(result), *self.value(result), self.change(result)[0], self._effect(name, result))
            for name, result in self.results.items()
        ]
        column = "recommended_quota" if self.is_quota else self.element or "headline"
        return pd.DataFrame(rows, columns=["scenario", "status", column, "mc_error", "change", "effect"])

    def conclusions(self) -> list[str]:
        lines, broken = [], []
        for name, scenario in self.scenarios.items():
            if not is_usable(result := self.results[name]):
                broken.append(f"'{name}' is left out ({status(result)}).")
            elif effects := list(self.effects(result)):
                cause = f" The cause is {scenario.cause}." if scenario.cause else ""
                lines.append(("flips" not in effects[0], f"With '{name}', {'; '.join(effects)}.{cause}"))
        count, value = len(self.scenarios) - len(broken), self.text(self.base)
        opening = (
            f"{len(lines) or 'None'} of {count} scenarios {'change' if len(lines) > 1 else 'changes'} the conclusion."
        )
        opening += f" In the base fit, {self.headline} is {value}."
        lines.sort(key=lambda line: line[0])
        doubts = [f"The base fit failed a check. {text}" for text in self.base["failures"]]
        return [opening, *doubts, *(text for _, text in lines), *broken, *self._influence()]

    def _influence(self) -> Iterator[str]:
        if leading := [row for row in self.base["drivers"][:3] if row["share"] >= 0.05]:
            named = listing(f"{words(self.problem, row['parameter'])} ({percent(row['share'])})" for row in leading)
            yield f"Most worth measuring, by their share of the uncertainty in {self.outcome}: {named}."
        if moved := [parameter_of(row["parameter"]) for row in self.base["power_scaling"] if row["reading"]]:
            plain = dict.fromkeys(words(self.problem, name) for name in moved)
            yield f"Power-scaling finds {listing(plain, 12)} sensitive to the priors."

    def _largest(self, count: int) -> list[str]:
        sizes = {name: abs(self.change(self.results[name])[0]) for name in self.scenarios}
        return sorted((name for name in sizes if not np.isnan(sizes[name])), key=lambda name: -sizes[name])[:count]

    def tornado_caption(self) -> str:
        shown = f" The {_MOST_BARS} largest are shown." if len(self.scenarios) > _MOST_BARS else ""
        return f"How each scenario moves {self.headline}. Hollow bars are within Monte Carlo error.{shown}"

    def tornado(self, figure: Any) -> None:
        names, start = self._largest(_MOST_BARS), self.value(self.base)[0]
        title = "Recommended quota" if self.is_quota else sentence_case(self.named)
        ax = draw.panel(figure, draw.titled(title, self.unit), "")
        figure.set_size_inches(draw.WIDTH, 1.4 + 0.24 * max(len(names), 3))
        for row, name in enumerate(names):
            gap, is_real = self.value(self.results[name])[0] - start, self.change(self.results[name])[1]
            colour = draw.BLUE if gap > 0 else draw.RED
            ax.barh(row, gap, 0.7, start, color=colour if is_real else "white", edgecolor=colour, linewidth=0.8)
        ax.use_sticky_edges = False
        draw.threshold(ax, x=start, color=draw.INK)
        ax.set_yticks(range(len(names)), [name[:45] for name in names])
        ax.set_ylim(max(len(names), 1) - 0.4, -0.6)

    def risks(self, pooled: Advice | None, figure: Any) -> None:
        ax = risk_axes(figure, self.problem.spec.advice.max_risk, self.base["unit"])
        quotas, named = (
            np.linspace(0, min(max(self.base["quotas"], default=0) or 1.0, self.base["reach"]), 300),
            self._largest(_NAMED_CURVES),
        )
        for name, result in self.results.items():
            if is_usable(result) and result["limits"] is not None:
                marks: dict[str, Any] = {"color": draw.GREY, "alpha": 0.4, "linewidth": 0.7, "zorder": 1}
                if name == BASE or name in named:
                    marks = {"color": draw.INK, "linewidth": 2.5} if name == BASE else draw.style(named.index(name))
                    marks["label"] = f" {name[:45]}"
                ax.plot(quotas, np.searchsorted(result["limits"], quotas) / LIMITS, **marks)
        if pooled:
            ax.plot(quotas, risk(pooled.first, quotas), "--", color=draw.INK, linewidth=2.5, label="Pooled")
        draw.legend(ax)


def _median(result: Any, element: str) -> tuple[float, float]:
    _, median, _, error = result["estimates"].get(element, [np.nan] * 4)
    return median, error


def drivers_chart(table: pd.DataFrame, figure: Any) -> None:
    top = table.head(12)
    ax = draw.panel(figure, "Share of the uncertainty that knowing it would remove", "")
    figure.set_size_inches(draw.WIDTH, 1.4 + 0.24 * len(top))
    ax.barh(range(len(top)), top.share, color=draw.BLUE)
    ax.set_yticks(range(len(top)), top.parameter)
    ax.set(xlim=(0, 1), ylim=(len(top) - 0.4, -0.6))
