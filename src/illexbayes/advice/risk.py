"""From each draw's largest safe quota to risks and a recommendation.

A quota is at risk in the draws whose limit lies below it. So the risk curve is the distribution of the
limits, and the largest quota within an accepted risk is one of their quantiles.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from illexbayes.errors import InputError, gathering, refuse
from illexbayes.modelling.data import Check, Data, warn_if
from illexbayes.modelling.jobs import Outlook
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.settings import QuotaAdvice, Settings
from illexbayes.results.checks import MOVES, TILT, scales, weighted_quantiles
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import diagnose
from illexbayes.tables import units
from illexbayes.wording import amount, percent, quota_text

WELL_ABOVE = 1.25  # times the largest catch on record


def risk(outlook: Outlook, quota: Any) -> Any:
    """NaN beyond what the model can speak for."""
    at_risk = np.searchsorted(np.sort(outlook.limit, axis=None), quota, side="left") / outlook.limit.size
    return np.where(np.asarray(quota) <= outlook.reach, at_risk, np.nan)


def largest_quota(limit: np.ndarray, max_risk: float) -> float:
    ordered = np.sort(limit, axis=None)
    return float(ordered[min(int(max(max_risk, 0) * ordered.size + 1e-9), ordered.size - 1)])


def quota_error(post: Posterior, limit: np.ndarray, max_risk: float) -> float:
    """The Monte Carlo standard error of the largest quota."""
    below = (limit <= largest_quota(limit, max_risk)).reshape(post.effort.chains, post.effort.draws, -1)
    ess = np.nan_to_num(diagnose(below.mean(axis=-1, keepdims=True))[0, 0], nan=post.count)
    spread = np.sqrt(max_risk * (1 - max_risk) / ess)
    low, high = (largest_quota(limit, max_risk + side * 2 * spread) for side in (-1, 1))
    return (high - max(low, 0.0)) / 4


def in_catch_unit(value: Any, d: Data, key: str) -> float:
    """A quota or a biomass from the spec, as a number."""
    return in_unit(value, d.units.get("catch", ""), key)


def in_unit(value: Any, unit: str, key: str) -> float:
    try:
        number = units.quantity(value, unit)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    if not 0 <= number < 1e100:
        raise InputError(f"{key}: {value!r} must be zero or more, and finite.")
    return number


def vet(problem: Problem, settings: Settings) -> None:
    """Check the advice settings against the data."""
    problems = list[str]()
    for value in getattr(settings, "quotas", ()):
        with gathering(problems):
            in_catch_unit(value, problem.data, "advice.quotas")
    with gathering(problems):
        if (advising := problem.model.advising) and advising.vet:
            advising.vet(problem.data, settings)
    refuse(problems)


def round_steps(top: float) -> list[float]:
    """About eight round numbers, from zero to ``top``."""
    size = 10.0 ** np.floor(np.log10(top / 8))
    step = next(size * factor for factor in (1, 2, 2.5, 5, 10) if size * factor >= top / 8)
    return [float(f"{step * i:.6g}") for i in range(int(np.ceil(top / step)) + 1)]


def bisect(is_past: Callable[[np.ndarray], np.ndarray], low: Any, high: Any, steps: int = 32) -> np.ndarray:
    """For every draw at once, the point between two ends at which a condition turns true."""
    for _ in range(steps):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return (low + high) / 2


def solve(rising: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """As ``bisect``, for the zero of a smooth function, in half the evaluations. With no zero, the nearer end."""
    ends = np.array([low, high], dtype=float)
    values = np.array([rising(low), rising(high)])
    for step in range(12):
        with np.errstate(all="ignore"):
            share = np.clip(np.nan_to_num(values[0] / (values[0] - values[1]), nan=0.5), 0, 1)
        share = np.where(values[1] <= 0, 1, np.where(values[0] >= 0, 0, share if step > 6 else 0.5))
        x = ends[0] + share * (ends[1] - ends[0])
        y = rising(x)
        side = (y > 0).astype(int), np.arange(len(x))
        ends[side], values[side] = x, y
    return x


def falls_short(share: float) -> str:
    """The event that a relative target for escapement guards against."""
    return f"escapement falls below {percent(share)} of what it would be unfished"


def spread_of(name: str, x: np.ndarray) -> dict[str, float]:
    """The usual three columns of ``advice.csv`` for one outcome."""
    keys = (f"{name}_q05", f"{name}_median", f"{name}_q95")
    return dict(zip(keys, np.quantile(x, [0.05, 0.5, 0.95]).tolist(), strict=True))


@dataclass(frozen=True)
class Advice:
    """A model's outlooks under one accepted risk. The recommendation is for the first."""

    outlooks: list[Outlook]
    quotas: list[float]
    max_risk: float
    unit: str

    @property
    def first(self) -> Outlook:
        return self.outlooks[0]

    @property
    def solved(self) -> float | None:
        """The largest quota within the accepted risk, if the model gives one."""
        quota = largest_quota(self.first.limit, self.max_risk)
        return quota if 0 <= quota <= self.first.reach and np.isfinite(quota) else None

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
        quota, record = self.solved or 0.0, self.first.record
        if not quota > WELL_ABOVE * record > 0:
            return list(self.first.remarks)
        unprecedented = (
            f"The quota is {quota / record:.1f} times the largest catch in the data, {amount(record, self.unit)}. "
            "No season has shown how the stock bears so much."
        )
        return [unprecedented, *self.first.remarks]

    def sentence(self) -> str:
        outlook, accepted = self.first, percent(self.max_risk)
        if (quota := self.solved) is not None:
            tonnes = f" ({quota_text(quota / 1000, 't')})" if self.unit == "kg" and quota > 1e4 else ""
            rest = quota_text(quota - outlook.taken, self.unit)
            left = f", of which {rest} is still to be caught" if outlook.taken else ""
            return (
                f"The recommended quota is {quota_text(quota, self.unit)}{tonnes}{left}. "
                f"It is the largest at which the risk that {outlook.event} is at most {accepted}.{self._bound(quota)}"
            )
        if largest_quota(outlook.limit, self.max_risk) < 0:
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
    with np.errstate(all="ignore"):
        outlooks = advising.advise(post, settings)
    if not outlooks:
        return None
    return Advice(outlooks, tabulated(outlooks[0], post.d, settings), settings.max_risk, post.d.units.get("catch", ""))


def tabulated(first: Outlook, d: Data, settings: QuotaAdvice) -> list[float]:
    """The spec's quotas, or else round ones that span the likely limits."""
    if settings.quotas:
        return [in_catch_unit(value, d, "advice.quotas") for value in settings.quotas]
    high, safe = (largest_quota(first.limit, share) for share in (0.75, settings.max_risk))
    top = min(max(min(high, 4 * safe), safe, 1.2 * first.reference), first.reach)
    steps = round_steps(top if 0 < top < np.inf else first.reference or 1.0)
    return [quota for quota in steps if first.taken <= quota <= first.reach]


def check_quota(post: Posterior, advice: Advice | None) -> Iterator[Check]:
    """Does the quota itself follow the prior on abundance?"""
    found = [scale for scale in scales(post) if scale[0] in post.draws]
    if advice is None or not advice.solved or not found or not post.problem.terms:
        return
    limit = advice.first.limit.reshape(post.count, -1)
    moves = {}
    for _, element, x in found:
        tilts = [np.repeat(power * np.log(x), limit.shape[1]) for power in (-TILT, TILT)]
        quotas = [max(weighted_quantiles(limit.ravel(), [advice.max_risk], tilt)[0], 0.0) for tilt in tilts]
        moves[element] = max(abs(quota / advice.solved - 1) for quota in quotas)
    element = max(moves, key=lambda name: moves[name])
    moved = f"The quota moves by {percent(moves[element])} when the prior of {element} is tilted"
    warning = f"{moved}, so it depends on that prior as well as on the data."
    yield warn_if(moves[element] > MOVES, "limits[quota]", moves[element], warning, f"{moved}.")
