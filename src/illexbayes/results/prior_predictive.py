"""Draws from the priors as a fit applies them: with the prior on the scale, and of stocks that supply their catches."""

import warnings

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.prior import RULED_OUT, Draws, draw_untied, is_feasible, tie

_BATCH = 4000  # proposals
_MOST_PROPOSALS, _PROPOSALS_EACH = 200_000, 50  # in all, or for each draw that is wanted if that makes more
_FEWEST_DISTINCT = 0.2  # as a share of the draws; below it there is a warning


def draw_joint_prior(problem: Problem, count: int, rng: np.random.Generator) -> Draws:
    """Independent draws, unless the priors so seldom give a possible stock that some must be repeated."""
    accepted, log_weight = _accepted(problem, count, rng)
    if not len(log_weight):
        raise InputError(
            "The priors almost never give a stock that could supply the catches and that suits the prior on its "
            "scale. Compare the priors with the catches, and check their units."
        )
    # Systematic resampling. With equal weights it takes each of the draws once.
    total = np.cumsum(np.exp(log_weight - log_weight.max()))
    rows = np.searchsorted(total, total[-1] * (np.arange(count) + rng.uniform()) / count)
    if (distinct := len(set(rows))) < _FEWEST_DISTINCT * count:
        warnings.warn(
            f"Only {distinct:,} of the {count:,} draws are distinct, because the priors seldom give a stock that could "
            "supply the catches and that suits the prior on its scale.",
            stacklevel=3,
        )
    rows = rng.permutation(rows)
    return {name: x[rows] for name, x in accepted.items()}


def _accepted(problem: Problem, count: int, rng: np.random.Generator) -> tuple[Draws, np.ndarray]:
    """Rejection sampling: up to ``count`` draws, and the log of the weight that each still carries.

    A proposal is accepted if weight / uniform is above a bound, which is set so that ``count`` are accepted. Proposals
    are added until the bound is above every weight. If they run out first, a draw above the bound keeps its weight.
    """
    kept: Draws = {}
    scores, log_weight, bound = np.empty(0), np.empty(0), -np.inf
    for _ in range(max(_MOST_PROPOSALS, _PROPOSALS_EACH * count) // _BATCH):
        batch, new = _propose(problem, rng)
        scores = np.append(scores, new + rng.exponential(size=len(new)))  # log(weight / uniform)
        order = np.argsort(-scores)
        if len(order) > count:
            bound = max(bound, scores[order[count]])
        best = order[:count]
        kept = {name: np.concatenate([kept.get(name, x[:0]), x])[best] for name, x in batch.items()}
        scores, log_weight = scores[best], np.append(log_weight, new)[best]
        if len(best) == count and bound >= log_weight.max():
            break
    return kept, np.maximum(log_weight, bound)


def _propose(problem: Problem, rng: np.random.Generator) -> tuple[Draws, np.ndarray]:
    """The possible draws of one batch, and the log of each one's weight under the prior on the scale."""
    with np.errstate(all="ignore"):
        batch = draw_untied(problem, _BATCH, rng, as_density=bool(problem.terms))
        batch, log_weight = tie(problem, batch, problem.data)
    is_possible = is_feasible(problem, batch) & (log_weight > RULED_OUT)
    for x in batch.values():
        is_possible &= np.isfinite(x).all(axis=1)
    return {name: x[is_possible] for name, x in batch.items()}, log_weight[is_possible]
