"""Whether one observation decides the quota.

Dividing each draw's weight by an observation's likelihood gives the posterior without that observation, and so the
quota without it. That is importance sampling, and it fails just where it matters most: if an observation decides some
part of the posterior alone, as a survey before the season does, few draws lie where the posterior would be without it.
The weights are then very uneven, and the effect that they show is too small. So such an observation is reported as
unmeasured, and it raises a warning if it also lies far outside the rest of its series.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from illexbayes.advice.risk import Advice
from illexbayes.modelling.data import Check
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.variables import label
from illexbayes.results.checks import weighted_quantiles
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior
from illexbayes.wording import number, percent, quota_text

DECIDES, MATTERS = 0.3, 0.1  # changes in the quota that raise a warning: for any observation, and for an outlying one
_EVEN = 0.1  # the least effective sample size of the weights, as a share of the draws
_FEWEST_DRAWS = 1000  # with fewer, Monte Carlo error alone moves the quota too far
_MOST_TRIED = 20  # observations of each term
# An outlying value is this many times beyond all the others of its series, and this many sd from their mean log.
_BEYOND, _FAR, _FEWEST_OTHERS = 3, 4, 5


@dataclass(frozen=True)
class _Influence:
    name: str
    quota: float | None  # without the observation; None if the weights are too uneven to tell
    outlying: str  # a clause on how far it lies outside its series, if it does


def check_influence(post: Posterior, advice: Advice | None) -> Iterator[Check]:
    advising = post.problem.model.advising
    if advice is None or advising is None or not post.problem.size or len(post.pointwise_rows) < _FEWEST_DRAWS:
        return
    limit = advice.first.limit.reshape(post.count, -1)[post.pointwise_rows]
    base = _quota(limit, np.zeros(len(limit)), advice)
    terms = [term for term in post.problem.terms if term.name in (advising.rests_on or (term.name,))]
    for term in terms if np.isfinite(base) else ():
        if term.at is not None and post.d.axis:
            yield _check(term, list(_influences(post, term, limit, advice)), base, advice.unit)


def _quota(limit: np.ndarray, log_weights: np.ndarray, advice: Advice) -> float:
    quota = weighted_quantiles(limit.ravel(), [advice.max_risk], np.repeat(log_weights, limit.shape[1]))[0]
    return float(np.clip(quota, advice.first.taken, advice.first.reach))


def _influences(post: Posterior, term: Term, limit: np.ndarray, advice: Advice) -> Iterator[_Influence]:
    """Of the outlying observations, and of those whose likelihood varies most among the draws."""
    log_likelihood, outlying = post.pointwise[term.name].log_likelihood, dict(_outlying(post, term))
    spread = np.where(post.problem.shown(term), log_likelihood.std(axis=0), 0)
    for row in dict.fromkeys([*outlying, *np.argsort(-spread)[:_MOST_TRIED].tolist()]):
        if not spread[row] > 0:
            continue
        log_weights = -log_likelihood[:, row].astype(float)
        weights = np.exp(log_weights - log_weights.max())
        is_even = weights.sum() ** 2 / (weights**2).sum() >= _EVEN * len(weights)
        quota = _quota(limit, log_weights, advice) if is_even else None
        yield _Influence(_name(post, term, row), quota, outlying.get(row, ""))


def _outlying(post: Posterior, term: Term) -> Iterator[tuple[int, str]]:
    """The largest and the smallest value of each series, where they lie far outside the others."""
    values = post.observed(term) / (getattr(post.d, term.per[0]) if term.per else 1)
    for _, rows in series_of(post, term) if not term.family.is_discrete else ():
        rows = rows[values[rows] > 0]
        rows = rows[np.argsort(values[rows])]
        if len(rows) <= _FEWEST_OTHERS:
            continue
        what = f"its {term.per[1]}" if term.per else "it"
        for row, others, side in ((rows[-1], rows[-2::-1], "largest"), (rows[0], rows[1:], "smallest")):
            logs, ratio = np.log(values[others]), values[row] / values[others[0]]
            if max(ratio, 1 / ratio) >= _BEYOND and abs(np.log(values[row]) - logs.mean()) > _FAR * logs.std(ddof=1):
                yield int(row), f"{what} is {number(ratio, 2)} times the next {side} value of its series"


def _name(post: Posterior, term: Term, row: int) -> str:
    """As in "the index 'spring' of 2025 (301)"."""
    coords, axis = post.d.coords, str(post.d.axis)
    has_series = term.series is not None and term.series_dim in coords
    series = f" '{label(coords[term.series_dim][term.series[row]])}'" if has_series else ""
    time = label(coords[axis][term.at[row]])
    when = f"of {time}" if axis == "year" else f"at {axis} {time}"
    return f"the {term.label}{series} {when} ({number(float(post.observed(term)[row]))})"


def _check(term: Term, found: list[_Influence], base: float, unit: str) -> Check:
    def change(item: _Influence) -> float:
        if item.quota is None or item.quota == base:
            return 0.0
        return abs(item.quota / base - 1) if base > 0 else 1.0

    def is_decisive(item: _Influence) -> bool:
        return (item.quota is None or change(item) > MATTERS) if item.outlying else change(item) > DECIDES

    name, ranked = f"influence[{term.name}]", sorted(found, key=lambda item: (not item.outlying, -change(item)))
    if decisive := [item for item in ranked if is_decisive(item)]:
        message = " ".join(_describe(item, base, unit) for item in decisive[:3])
        value = None if decisive[0].quota is None else change(decisive[0])
        return Check(name, "warn", value, f"{message} Check the data, and compare with a fit that leaves it out.")
    sentences = []
    if most := max((item for item in found if item.quota is not None), key=change, default=None):
        sentences.append(
            f"Leaving out {most.name} moves the quota by {percent(change(most))}, the most that was measured."
        )
    if unmeasured := [item.name for item in found if item.quota is None]:
        more = f" and {len(unmeasured) - 1} more" * (len(unmeasured) > 1)
        sentences.append(f"The effect of {unmeasured[0]}{more} can be measured only by a new fit, and may be large.")
    return Check(name, "pass", change(most) if most else None, " ".join(sentences) or f"No {term.label} was fitted.")


def _describe(item: _Influence, base: float, unit: str) -> str:
    outlying = f": {item.outlying}" if item.outlying else ""
    if item.quota is None:
        return (
            f"One observation may decide the quota, {item.name}{outlying}. The fit depends so much on it that only a "
            "new fit can measure its effect."
        )
    return (
        f"One observation has a large effect on the quota, {item.name}{outlying}. Without it, the quota would be about "
        f"{quota_text(item.quota, unit)} in place of {quota_text(base, unit)}."
    )
