"""The quota under a shifted prior, by reweighting the draws."""

import numpy as np

from illexbayes.advice.risk import Advice
from illexbayes.results.posterior import Posterior

SIDES = {"lower": -1.0, "higher": 1.0}


def shifted_quota(post: Posterior, advice: Advice, name: str, sds: float) -> float:
    """With the prior of a parameter moved by so many standard deviations of its normal score.

    It is −inf if no fishing is allowed. The elements of a parameter share the move, so that the weights stay even.
    """
    from scipy.special import ndtri

    laws = post.problem.variables[name].laws
    shares = [law.cdf(post.draws[name][:, i]) for i, law in enumerate(laws) if law]
    score = ndtri(np.clip(shares, 1e-9, 1 - 1e-9)).sum(axis=0) / np.sqrt(len(shares))
    return advice.reweighted(sds * score)


def has_prior(post: Posterior, name: str) -> bool:
    return name in post.problem.variables and any(post.problem.variables[name].laws)


def leverage(post: Posterior, advice: Advice | None, name: str) -> float | None:
    """The most that a shift of one standard deviation moves the quota, as a share of it. None if that is unknown."""
    if not (advice and advice.solved and has_prior(post, name)):
        return None
    quotas = [shifted_quota(post, advice, name, sds) for sds in SIDES.values()]
    return float(np.abs(np.clip(quotas, advice.first.taken, advice.first.reach) / advice.solved - 1).max())
