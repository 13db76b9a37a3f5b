"""From each draw's largest safe quota to risks and a recommendation.

A quota is at risk in the draws whose limit lies below it. So the risk curve is the distribution of the
limits, and the largest quota within an accepted risk is one of their quantiles.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from illexbayes.advice.rule_keys import Planned, design_of, listed_rules
from illexbayes.advice.rules import Ruling, completed, described, lever
from illexbayes.advice.vetting import vet
from illexbayes.modelling.amounts import StockHistory, quota_in
from illexbayes.modelling.data import Check, warn_if
from illexbayes.modelling.jobs import Outlook
from illexbayes.modelling.looping import Design
from illexbayes.modelling.settings import QuotaAdvice
from illexbayes.results.checks import MOVES, TILT, scales, weighted_quantiles
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import diagnose
from illexbayes.wording import amount, percent, quota_text

WELL_ABOVE = 1.25  # times the largest catch on record
MOST_ERROR = 0.05  # of the quota, by Monte Carlo error
_RUNS, _BOOTSTRAPS = 40, 60


def risk(outlook: Outlook, quota: Any) -> Any:
    """NaN beyond what the model can speak for."""
    at_risk = np.searchsorted(np.sort(outlook.limit, axis=None), quota, side="left") / outlook.limit.size
    return np.where(np.asarray(quota) <= outlook.reach, at_risk, np.nan)


def largest_quota(limit: np.ndarray, max_risk: float) -> float:
    ordered = np.sort(limit, axis=None)
    return float(ordered[min(int(max(max_risk, 0) * ordered.size + 1e-9), ordered.size - 1)])


def round_steps(top: float) -> list[float]:
    """About eight round numbers, from zero to ``top``."""
    size = 10.0 ** np.floor(np.log10(top / 8))
    step = next(size * factor for factor in (1, 2, 2.5, 5, 10) if size * factor >= top / 8)
    return [float(f"{step * i:.6g}") for i in range(int(np.ceil(top / step)) + 1)]


@dataclass(frozen=True)
class Advice:
    """A model's outlooks under one set of targets. The recommendation is for the first."""

    outlooks: list[Outlook]
    settings: QuotaAdvice
    unit: str
    shape: tuple[int, int]  # of the draws: chains, and draws in each
    rulings: Mapping[str, Ruling] = field(default_factory=dict)  # the spec's rules, by name
    untuned: tuple[str, ...] = ()  # but for these, which have no setting yet

    @property
    def first(self) -> Outlook:
        return self.outlooks[0]

    @property
    def max_risk(self) -> float:
        return self.settings.max_risk

    @property
    def ruling(self) -> Ruling | None:
        """The rule that sets the quota, if one does."""
        return self.rulings.get(getattr(self.settings, "rule", None) or "")

    @property
    def last_catch(self) -> float:
        return self.first.stock.history.last_catch if self.first.stock else self.first.reference

    @cached_property
    def quota(self) -> float:
        """The rule's, or else the largest within the accepted risk. It is −inf where no more may be caught."""
        return self._ruled(slice(None)) if self.ruling else largest_quota(self.first.limit, self.max_risk)

    def _ruled(self, rows: np.ndarray | slice) -> float:
        assert self.ruling
        quota = self.ruling.quota(rows)
        return quota if quota > self.first.taken else -np.inf

    def reweighted(self, log_weights: np.ndarray) -> float:
        """As ``quota``, with a weight on each draw."""
        if self.ruling:
            running = np.cumsum(np.exp(log_weights - log_weights.max()))
            return self._ruled(np.searchsorted(running, (np.arange(len(running)) + 0.5) / len(running) * running[-1]))
        limit = self.first.limit.reshape(len(log_weights), -1)
        return float(weighted_quantiles(limit.ravel(), [self.max_risk], np.repeat(log_weights, limit.shape[1]))[0])

    @property
    def is_closed(self) -> bool:
        return self.quota < 0

    @property
    def solved(self) -> float | None:
        """The quota, if there is one that the model can speak for."""
        return self.quota if 0 <= self.quota <= self.first.reach and np.isfinite(self.quota) else None

    @cached_property
    def error(self) -> float:
        """The quota's Monte Carlo standard error."""
        if self.solved is None:
            return 0.0
        count = self.shape[0] * self.shape[1]
        if self.ruling:  # A bootstrap of runs of draws, which keeps their autocorrelation.
            runs, rng = np.array_split(np.arange(count), min(_RUNS, count)), np.random.default_rng(0)
            samples = rng.integers(len(runs), size=(_BOOTSTRAPS, len(runs)))
            return float(np.std([self.ruling.quota(np.concatenate([runs[i] for i in x])) for x in samples]))
        limit = self.first.limit
        below = (limit <= self.quota).reshape(*self.shape, -1)
        ess = np.nan_to_num(diagnose(below.mean(axis=-1, keepdims=True))[0, 0], nan=count)
        spread = np.sqrt(self.max_risk * (1 - self.max_risk) / ess)
        low, high = (largest_quota(limit, self.max_risk + side * 2 * spread) for side in (-1, 1))
        return (min(high, self.first.reach, 1e100) - max(low, 0.0)) / 4

    def text(self, quota: float) -> str:
        """A quota, rounded down to the digits that the Monte Carlo error allows."""
        return quota_text(quota, self.unit, self.error)

    @cached_property
    def quotas(self) -> list[float]:
        return tabulated(self.first, self.unit, self.settings, self.last_catch)

    def table(self) -> list[dict[str, Any]]:
        rows = []
        for outlook in self.outlooks:
            for quota in self.quotas:
                with np.errstate(all="ignore"):
                    outcomes: dict[str, Any] = dict(outlook.outcomes(min(quota, outlook.reach)))
                if quota > outlook.reach:
                    outcomes = dict.fromkeys(outcomes, np.nan) | {"note": "beyond what the model can speak for"}
                elif quota < outlook.taken:
                    outcomes = outcomes | {"note": "already exceeded: these are the results of closing now"}
                rows.append({"quota": quota, **outlook.case, "risk": float(risk(outlook, quota)), **outcomes})
        return rows

    def _bound(self, quota: float) -> str:
        with np.errstate(all="ignore"):
            unattainable = self.first.outcomes(quota * 1.001).get("p_unattainable", 0.0)
        if unattainable < self.max_risk / 2:
            return ""
        return " What limits it is mostly how much there is to catch, which would take very intense fishing."

    def remarks(self) -> list[str]:
        """What belongs right after the quota."""
        quota, record, found = self.solved or 0.0, self.first.record, []
        if quota > WELL_ABOVE * record > 0:
            found.append(
                f"The quota is {quota / record:.1f} times the largest catch in the data, {amount(record, self.unit)}. "
                "No season has shown what so large a catch does to the stock."
            )
        if self.ruling and self.ruling.planned.keys.tune:
            planned = self.ruling.planned
            found.append(
                f"The rule was first tuned in a closed loop. To skip that next time, write {lever(planned)} = "
                f"{getattr(planned.keys, lever(planned)):.4g} in the rule, in place of tune."
            )
        return [*found, *self.first.remarks]

    def _rule(self) -> str:
        assert self.ruling
        planned = self.ruling.planned
        settings = described(planned, self.ruling.design.step_name, self.unit, self.ruling.history.unit)
        is_told_by_risk = planned.keys.kind in ("escapement", "in_season") and not planned.keys.tune
        return f"the rule '{planned.name}'" + f" ({settings})" * bool(settings and not is_told_by_risk)

    def _risk_of(self, quota: float) -> str:
        chance = float(risk(self.first, quota))
        above = f". That is above the accepted risk of {percent(self.max_risk)}" * (chance > self.max_risk + 1e-9)
        return f"At this quota, there is a risk of {percent(chance)} that {self.first.event.rstrip(',')}{above}."

    def sentence(self) -> str:
        outlook, accepted = self.first, percent(self.max_risk)
        if (quota := self.solved) is not None:
            tonnes = f" ({quota_text(quota / 1000, 't', self.error / 1000)})" * (self.unit == "kg" and quota > 1e4)
            left = f", of which {self.text(quota - outlook.taken)} is still to be caught" if outlook.taken else ""
            opening = f"The recommended quota is {self.text(quota)}{tonnes}{left}."
            if self.ruling:
                return f"{opening} It is set by {self._rule()}. {self._risk_of(quota)}"
            largest = f"It is the largest catch with a risk of at most {accepted} that {outlook.event.rstrip(',')}."
            return f"{opening} {largest}{self._bound(quota)}"
        if self.ruling:
            return (
                f"No quota is recommended. No {'more ' * (outlook.taken > 0)}catch is allowed by {self._rule()}. "
                + self._risk_of(outlook.taken).replace("At this quota,", "Even so,")
            )
        if self.is_closed:
            return (
                f"No quota is recommended. Even with no {'more ' if outlook.taken > 0 else ''}fishing, the risk that "
                f"{outlook.event} is {percent(float(risk(outlook, 0.0)))}, above the accepted {accepted}."
            )
        return (
            f"No quota is recommended: this model sets no limit. The risk that {outlook.event} stays below "
            f"{accepted} up to {amount(outlook.reach, self.unit)}, and the model cannot speak for more. That "
            "comes from its assumptions, and is no evidence that a quota is without risk."
        )


def advise(post: Posterior, settings: QuotaAdvice) -> Advice | None:
    if (advising := post.problem.model.advising) is None:
        return None
    vet(post.problem, settings)
    problem = replace(post.problem, spec=replace(post.problem.spec, advice=settings))
    rules, name = listed_rules(problem), getattr(settings, "rule", None)
    settings = rules[name].advice if name else settings  # A rule's own targets replace those of [advice].
    with np.errstate(all="ignore"):
        outlooks = advising.advise(post, settings)
    if not outlooks:
        return None
    rulings = {}
    if rules and (stock := outlooks[0].stock):
        settled = [rule for rule in rules.values() if rule.name == name or not rule.keys.tune]
        rulings = {rule.name: ruling_of(post, rule, design_of(problem), stock.history) for rule in settled}
    shape = post.effort.chains, post.effort.draws
    return Advice(
        outlooks, settings, post.d.units.get("catch", ""), shape, rulings, tuple(x for x in rules if x not in rulings)
    )


def ruling_of(post: Posterior, planned: Planned, design: Design, history: StockHistory) -> Ruling:
    looping = post.problem.model.looping
    assert looping
    return Ruling(completed(planned, design), design, history, partial(looping.assess, post, planned.advice))


def tabulated(first: Outlook, unit: str, settings: QuotaAdvice, last_catch: float) -> list[float]:
    """The spec's quotas, or else round ones that span the likely limits."""
    if settings.quotas:
        return [quota_in(value, unit, "advice.quotas", last_catch) for value in settings.quotas]
    high, safe = (largest_quota(first.limit, share) for share in (0.75, settings.max_risk))
    top = min(max(min(high, 4 * safe), safe, 1.2 * first.reference), first.reach)
    steps = round_steps(top if 0 < top < np.inf else first.reference or 1.0)
    return [quota for quota in steps if first.taken <= quota <= first.reach]


def check_error(advice: Advice | None) -> Iterator[Check]:
    if advice and advice.solved:
        share = advice.error / advice.solved
        found = f"The Monte Carlo error of the quota is {percent(share)} of it"
        needed = advice.shape[1] * int(np.ceil(min(share / MOST_ERROR, 5) ** 2))
        warning = f"{found}, so another seed would give another quota. For more digits, set sampler.draws = {needed}."
        yield warn_if(share > MOST_ERROR, "quota_error", share, warning, f"{found}.")


def check_quota(post: Posterior, advice: Advice | None) -> Iterator[Check]:
    """Does the quota itself follow the prior on abundance?"""
    found = [scale for scale in scales(post) if scale[0] in post.draws]
    if advice is None or not advice.solved or not found or not post.problem.terms:
        return
    moves = {}
    for _, element, x in found:
        quotas = [max(advice.reweighted(power * np.log(x)), 0.0) for power in (-TILT, TILT)]
        moves[element] = max(abs(quota / advice.solved - 1) for quota in quotas)
    element = max(moves, key=lambda name: moves[name])
    moved = f"The quota moves by {percent(moves[element])} when the prior of {element} is tilted"
    warning = f"{moved}, so it depends on that prior as well as on the data."
    yield warn_if(moves[element] > MOVES, "limits[quota]", moves[element], warning, f"{moved}.")
