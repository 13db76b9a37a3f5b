"""The state of the stock against its limit, and what each catch option would do to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from illexbayes.advice.risk import Advice, risk
from illexbayes.modelling.amounts import Level, StockHistory, limit_of, quota_in, read_level
from illexbayes.modelling.data import Check
from illexbayes.modelling.jobs import StockOutlook
from illexbayes.wording import amount, between, percent, quota_text, year_span

TREND_YEARS = 5  # before the last, whose mean it is compared with
CLEAR = 0.8  # the chance at which a rise or a fall is called one
NEAR_THE_END = 0.15  # of the ranks, within which a year is near the lowest or the highest
_CATCHES_TRIED = 51  # up to the advice, in the search for one that holds the stock above its limit
OPTION_STEP = 0.2  # of the advice, either way


@dataclass(frozen=True)
class Status:
    advice: Advice
    stock: StockOutlook

    @property
    def history(self) -> StockHistory:
        return self.stock.history

    @property
    def level(self) -> Level:
        return limit_of(self.advice.settings, self.history.unit)

    @cached_property
    def limit(self) -> np.ndarray:
        return self.level.of(self.history)

    @property
    def year(self) -> int:
        return int(self.history.years[-1])

    @property
    def advised(self) -> float:
        """The advised catch, which for a closed fishery is what it has already taken."""
        return self.advice.first.taken if self.advice.solved is None else self.advice.solved

    @property
    def last_quota(self) -> float:
        given, last_catch = getattr(self.advice.settings, "last_quota", None), self.history.last_catch
        return last_catch if given is None else quota_in(given, self.advice.unit, "advice.last_quota", last_catch)

    def p_below(self, spawners: np.ndarray) -> float:
        return float(np.mean(spawners < self.limit))

    def after(self, catch: float) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(all="ignore"):
            return self.stock.after(catch)

    @cached_property
    def chances(self) -> tuple[float, float]:
        """Of being below the limit: now, and after the advised catch."""
        return self.p_below(self.history.spawners[:, -1]), self.p_below(self.after(self.advised)[0])

    def record(self) -> dict[str, float]:
        spawners, limit = (float(np.median(x)) for x in (self.history.spawners[:, -1], self.limit))
        return {"year": self.year, "spawners": spawners, "limit": limit, "p_below_limit": self.chances[0]}

    @property
    def limit_text(self) -> str:
        median = amount(float(np.median(self.limit)), self.history.unit)
        return median if self.level.kind == "amount" else f"{median} ({self.level})"

    def sentences(self) -> list[str]:
        history, unit, (now, then) = self.history, self.history.unit, self.chances
        low, median, high = np.quantile(history.spawners[:, -1], [0.05, 0.5, 0.95])
        verb = "is, with the catch so far," if history.is_running else "was"
        catch = "With no more catch" if self.advice.solved is None else "After the advised catch"
        return [
            f"The {history.name} {self._course()}.",
            f"In {self.year} it {verb} {amount(median, unit)} (90% interval {between(low, high, unit)}).",
            f"The chance that this is below the limit of {self.limit_text} is {percent(now)}.",
            f"{catch}, that chance is {percent(then)} in {self.stock.spawning_year}.",
        ]

    def _course(self) -> str:
        """The trend, and the last year's rank."""
        years, spawners = self.history.years, self.history.spawners
        if len(years) < 3:
            return "has too few years of data for a trend"
        ratio = spawners[:, -1] / spawners[:, :-1][:, -TREND_YEARS:].mean(axis=1)
        earlier, change = f"its mean of {year_span(*years[:-1][-TREND_YEARS:][[0, -1]])}", np.median(ratio) - 1
        if np.mean(ratio < 1) > CLEAR:
            trend = f"has fallen by {percent(-change)} from {earlier}"
        elif np.mean(ratio > 1) > CLEAR:
            trend = f"has risen by {percent(change)} from {earlier}"
        else:
            trend = f"shows no clear change from {earlier}"
        medians = np.median(spawners, axis=0)
        for end, side, beyond in (
            ("lowest", "lower", medians < medians[-1]),
            ("highest", "higher", medians > medians[-1]),
        ):
            if not (count := int(beyond.sum())):
                return f"{trend}, and is at its {end} in {len(years)} years"
            if count < NEAR_THE_END * len(years):
                return f"{trend}. It is near its {end}: it was {side} in only {count} of {len(years)} years"
        return f"{trend}. It was lower than now in {(medians < medians[-1]).sum()} of {len(years)} years"

    @property
    def has_floor(self) -> bool:
        return self.advice.ruling.has_floor if self.advice.ruling else self.stock.has_floor

    @cached_property
    def floor(self) -> float | None:
        """The median of the advice's floor under the spawners."""
        given = getattr(self.advice.settings, "min_escapement_biomass", None)
        level = None if given is None else read_level(given, self.history.unit, "", bare="amount")
        return float(np.median(level.of(self.history))) if level and level.value else None

    @property
    def _remedy(self) -> str:
        """How to add a floor."""
        if hasattr(self.advice.settings, "min_escapement_biomass") and not self.advice.ruling:
            return f"set advice.min_escapement_biomass = {self.level.written}"
        return f'advise by a rule of kind "breakpoint" with cutoff = {self.level.written}'

    def remarks(self) -> list[str]:
        """A low stock's warning names the floor itself, so that it is said once."""
        if self.has_floor or max(self.chances) > 0.5:
            return []
        return [f"This advice has no floor, so it would allow a catch from any stock. To add one, {self._remedy}."]

    @property
    def _chances_text(self) -> str:
        now, then = self.chances
        return (
            f"The chance that the {self.history.name} is below its limit is {percent(now)} in {self.year}, and "
            f"{percent(then)} in {self.stock.spawning_year} under this advice."
        )

    def check(self) -> Check:
        (now, then), found = self.chances, self._chances_text
        if max(now, then) <= 0.5:
            return Check("low_stock", "pass", max(now, then), found)
        if self.advice.is_closed:
            remedy = "The advice already allows no more catch."
        elif not self.has_floor:
            remedy = f"This advice has no floor to protect the stock. For a safer quota, {self._remedy}."
        elif then > 0.5:
            remedy = f"This advice's floor does not hold the stock above the limit. For a safer quota, {self._remedy}."
        else:
            remedy = "The advice is expected to leave it above the limit. A lower advice.max_risk is safer still."
        return Check("low_stock", "warn", max(now, then), f"The stock is low. {found} {remedy}")

    def warning(self) -> list[str]:
        """Of a low stock, for a manager: with a safer catch in place of a safer setting."""
        if max(self.chances) <= 0.5:
            return []
        then, accepted, taken = self.chances[1], self.advice.max_risk, self.advice.first.taken
        found = f"The stock is low. {self._chances_text}"
        if then <= accepted or not self.advice.solved:
            return [found]
        if (least := self.p_below(self.after(taken)[0])) > accepted:
            return [f"{found} With no {'more ' * bool(taken)}catch, it would be {percent(least)}."]
        catches = np.linspace(taken, self.advised, _CATCHES_TRIED)
        safe = max(catch for catch in catches if self.p_below(self.after(catch)[0]) <= accepted)
        return [f"{found} A catch of {quota_text(safe, self.advice.unit)} would keep it within {percent(accepted)}."]

    def options(self) -> dict[str, float]:
        """The catch of each option, by name."""
        found = {"zero": 0.0, "status_quo": self.history.last_catch, **self.stock.options, "advice": self.advised}
        for step in (-OPTION_STEP, OPTION_STEP):
            found[f"advice{step:+.0%}"] = (1 + step) * self.advised
        for name, ruling in self.advice.rulings.items():
            found[f"rule: {name}" if name in found else name] = ruling.quota()
        return found

    def option_rows(self) -> list[dict[str, object]]:
        """``catch_options.csv``. Changes are from the last quota, and from the spawners of the last year."""
        rows, first = [], self.advice.first
        for option, catch in self.options().items():
            spawners, F = self.after(catch)
            rows.append(
                {
                    "option": option,
                    "catch": catch,
                    **self.stock.columns(catch),
                    "catch_change": catch / self.last_quota - 1 if self.last_quota else np.nan,
                    "F": np.median(F),
                    "spawners": np.median(spawners),
                    "spawners_change": np.median(spawners) / np.median(self.history.spawners[:, -1]) - 1,
                    "p_below_limit": self.p_below(spawners),
                    "risk": float(risk(first, catch)),
                }
            )
        return rows


def status_of(advice: Advice | None) -> Status | None:
    return Status(advice, advice.first.stock) if advice and advice.first.stock else None
