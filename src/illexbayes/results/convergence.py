"""Whether the sampler converged."""

import numpy as np

from illexbayes.modelling.data import Check, warn_if
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.chains import MAX_TREE_DEPTH
from illexbayes.wording import percent

MAX_R_HAT, MIN_ESS = 1.01, 400
MIN_BFMI = 0.3  # as in Stan and PyMC
MOST_AT_DEPTH = 0.05  # of the draws


def convergence(post: Posterior) -> list[Check]:
    if not post.statistics:
        how = "The draws come straight from the priors" if post.problem.size else "Every parameter is fixed"
        return [Check("sampling", "pass", None, f"{how}, so there is nothing to converge.")]
    names = [element for name in post.diagnostics for element in post.problem.elements(name)]
    bulk, tail, r_hat = np.concatenate(list(post.diagnostics.values()), axis=1)
    divergences = int(post.statistics["diverging"].sum())
    message = f"{divergences} of {post.count} draws diverged." if divergences else "No draw diverged."
    checks = [Check("divergences", "fail" if divergences else "pass", divergences, message)]
    if post.effort.timed_out:
        seconds = post.problem.spec.sampler.max_seconds
        message = f"Sampling was stopped at sampler.max_seconds = {seconds:g}, before it converged. Allow more time."
        checks.insert(0, Check("max_seconds", "fail", seconds, message))
    if np.isnan(r_hat).all():
        return [*checks, Check("r_hat", "fail", None, "The chains are too short to judge, or did not move.")]
    worst = int(np.nanargmax(r_hat))
    message = f"The largest R-hat is {r_hat[worst]:.3f}, for {names[worst]}; the limit is {MAX_R_HAT}."
    checks.append(Check("r_hat", "pass" if r_hat[worst] <= MAX_R_HAT else "fail", r_hat[worst], message))
    for kind, ess in (("bulk", bulk), ("tail", tail)):
        worst = int(np.argmin(np.nan_to_num(ess, nan=np.inf)))
        message = f"The smallest {kind} ESS is {ess[worst]:.0f}, for {names[worst]}; {MIN_ESS} are needed."
        checks.append(Check(f"ess_{kind}", "pass" if ess[worst] >= MIN_ESS else "fail", ess[worst], message))
    checks += [_tree_depth(post), _energy(post)]
    if post.retries:
        message = (
            f"Sampled again with more care: {post.effort.draws} draws, {post.effort.tune} warm-up steps and "
            f"target_accept {post.effort.target_accept}. The first attempt fell short. {post.retries[0]}"
        )
        checks.append(Check("retries", "warn", len(post.retries), message))
    return checks


def _tree_depth(post: Posterior) -> Check:
    """A trajectory that is cut short is valid, but it moves too little."""
    share = float(np.mean(post.statistics["tree_depth"] >= MAX_TREE_DEPTH))
    found = f"{percent(share)} of the draws reached the sampler's greatest tree depth."
    remedy = "Some parameters are closely tied to each other, which makes sampling slow. Tighten a vague prior."
    return warn_if(share > MOST_AT_DEPTH, "tree_depth", share, f"{found} {remedy}", found)


def _energy(post: Posterior) -> Check:
    """Betancourt's (2016) E-BFMI: how far the energy moves between draws, against its whole spread."""
    energy = post.statistics["energy"]
    least = float(np.min(np.mean(np.diff(energy, axis=1) ** 2, axis=1) / energy.var(axis=1)))
    found = f"The lowest E-BFMI of a chain is {least:.2f}; the usual limit is {MIN_BFMI}."
    remedy = "The sampler may have missed the tails of the posterior. Tighten the prior of a standard deviation."
    return warn_if(least < MIN_BFMI, "energy", least, f"{found} {remedy}", found)


def is_converged(post: Posterior) -> bool:
    return all(check.status != "fail" for check in convergence(post))
