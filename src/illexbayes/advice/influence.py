"""Whether one observation decides the quota.

Dividing each draw's weight by an observation's likelihood gives the posterior without that observation, and so the
quota without it. That is importance sampling, and it fails just where it matters most: if an observation decides some
part of the posterior alone, as a survey before the season does, few draws lie where the posterior would be without it.
The weights are then very uneven. So the observation is only partly removed, as far as the weights stay even, and its
whole effect is larger than the one that is measured.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from illexbayes.advice.risk import Advice
from illexbayes.modelling.data import Check
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.variables import label
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior
from illexbayes.wording import number, quota_text

_HALVED, _DOUBLED = -0.5, 1.0  # changes in the quota that raise a warning for any observation
_MATTERS = 0.1  # and for an outlying one
_EVEN = 0.1  # the least effective sample size of the weights, as a share of the draws
_HEAVIEST = 0.5  # Pareto shape of the weights' tail, above which their variance is infinite
_REMOVED = (1.0, 0.7, 0.5, 0.35, 0.2, 0.1, 0.0)  # the shares of an observation's log likelihood that are tried
_FEWEST_DRAWS = 1000  # with fewer, Monte Carlo error alone moves the quota too far
_MOST_TRIED = 20  # observations of each term
# An outlying value is so many times beyond all the others of its series, and so many sd from the mean of their logs.
_BEYOND, _SDS = 2, 3.5
_FAR_BELOW, _FAR_ABOVE = 0.1, 5  # Stocks collapse faster than they grow, so a low value must lie further out.
_FEWEST_OTHERS = 5
_LEAST_BASE = 0.25  # of the last catch. A change in a smaller quota is measured against that amount.


@dataclass(frozen=True)
class _Influence:
    name: str
    quota: float  # without the observation, or with less weight on it
    change: float
    is_removed: bool  # wholly
    ratio: float  # to the nearest other value of its series if it is outlying, and otherwise 1

    @property
    def is_decisive(self) -> bool:
        if self.ratio == 1:
            return not _HALVED < self.change < _DOUBLED
        return abs(self.change) > _MATTERS or (not self.is_removed and not _FAR_BELOW < self.ratio < _FAR_ABOVE)


def check_influence(post: Posterior, advice: Advice | None) -> Iterator[Check]:
    advising = post.problem.model.advising
    if advice is None or advising is None or not post.problem.size:
        return
    if len(post.pointwise_rows) < max(post.count, _FEWEST_DRAWS):  # A very large table keeps only some draws.
        return
    base = _quota(np.zeros(post.count), advice)
    terms = [term for term in post.problem.terms if term.name in (advising.rests_on or (term.name,))]
    for term in terms if np.isfinite(base) else ():
        if term.at is not None and post.d.axis:
            yield _check(term, list(_influences(post, term, advice, base)), base, advice.unit)


def _quota(log_weights: np.ndarray, advice: Advice) -> float:
    return float(np.clip(advice.reweighted(log_weights), advice.first.taken, advice.first.reach))


def _influences(post: Posterior, term: Term, advice: Advice, base: float) -> Iterator[_Influence]:
    """Of the outlying observations, and of those whose likelihood varies most among the draws."""
    log_likelihood, ratios = post.pointwise[term.name].log_likelihood, dict(_outlying(post, term))
    spread = np.where(post.problem.shown(term), log_likelihood.std(axis=0), 0)
    scale = max(base, _LEAST_BASE * advice.last_catch)
    for row in dict.fromkeys([*ratios, *np.argsort(-spread)[:_MOST_TRIED].tolist()]):
        if spread[row] > 0 and scale > 0:
            own = log_likelihood[:, row].astype(float)
            removed = next(share for share in _REMOVED if _are_even(-share * own))
            quota = _quota(-removed * own, advice)
            yield _Influence(_name(post, term, row), quota, (quota - base) / scale, removed == 1, ratios.get(row, 1))


def _are_even(log_weights: np.ndarray) -> bool:
    weights = np.exp(log_weights - log_weights.max())
    tail = np.sort(log_weights)[-int(3 * np.sqrt(len(weights))) :]
    is_light = np.mean(tail - tail[0]) < _HEAVIEST  # Hill's estimate. A heavy tail can look even by chance.
    return bool(is_light and weights.sum() ** 2 / (weights**2).sum() >= _EVEN * len(weights))


def _outlying(post: Posterior, term: Term) -> Iterator[tuple[int, float]]:
    """The largest and the smallest value of each series, if far outside the others, with its ratio to the nearest."""
    values = post.observed(term) / (getattr(post.d, term.per[0]) if term.per else 1)
    for _, rows in series_of(post, term) if not term.family.is_discrete else ():
        rows = rows[values[rows] > 0]
        rows = rows[np.argsort(values[rows])]
        for row, others in ((rows[-1], rows[-2::-1]), (rows[0], rows[1:])) if len(rows) > _FEWEST_OTHERS else ():
            logs, ratio = np.log(values[others]), values[row] / values[others[0]]
            if max(ratio, 1 / ratio) >= _BEYOND and abs(np.log(values[row]) - logs.mean()) > _SDS * logs.std(ddof=1):
                yield int(row), float(ratio)


def _name(post: Posterior, term: Term, row: int) -> str:
    """As in "the index 'spring' of 2025 (301)"."""
    coords, axis = post.d.coords, str(post.d.axis)
    has_series = term.series is not None and term.series_dim in coords
    series = f" '{label(coords[term.series_dim][term.series[row]])}'" if has_series else ""
    time = label(coords[axis][term.at[row]])
    when = f"of {time}" if axis == "year" else f"at {axis} {time}"
    if term.within:
        when += f", {term.within[1].lower()} {label(term.within[0][row])}"
    return f"the {term.label}{series} {when} ({number(float(post.observed(term)[row]))})"


def _check(term: Term, found: list[_Influence], base: float, unit: str) -> Check:
    name = f"influence[{term.name}]"
    if not found:
        return Check(name, "pass", None, f"No observation of {term.label} moves the quota.")
    decisive = [item for item in found if item.is_decisive]
    most = max(decisive or found, key=lambda item: (item.is_decisive and item.ratio != 1, abs(item.change)))
    quotas = f"from {quota_text(base, unit)} to about {quota_text(most.quota, unit)}"
    if most.is_removed:
        effect = f"Leaving it out would move the quota {quotas}."
    elif abs(most.change) <= _MATTERS:
        effect = "Only a new fit without it can measure its effect."
    else:
        effect = f"Giving it less weight already moves the quota {quotas}. Only a new fit can measure its whole effect."
    if not decisive:
        return Check(name, "pass", most.change, f"The largest effect that was found is that of {most.name}. {effect}")
    outlying = ""
    if most.ratio != 1:
        subject, side = f"Its {term.per[1]}" if term.per else "It", "largest" if most.ratio > 1 else "smallest"
        outlying = f" {subject} is {number(most.ratio, 2)} times the next {side} value of its series."
    depends = "depends" if abs(most.change) > _MATTERS else "may depend"
    message = f"The quota {depends} heavily on one observation, {most.name}.{outlying} {effect} Check that value."
    return Check(name, "warn", most.change, message)
