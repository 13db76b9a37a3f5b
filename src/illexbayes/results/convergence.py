"""Whether the sampler converged."""

import numpy as np

from illexbayes.modelling.data import Check
from illexbayes.results.posterior import Posterior

MAX_R_HAT, MIN_ESS = 1.01, 400


def convergence(post: Posterior) -> list[Check]:
    if not post.statistics:
        how = "The draws come straight from the priors" if post.problem.size else "Every parameter is fixed"
        return [Check("sampling", "pass", None, f"{how}, so there is nothing to converge.")]
    names = [element for name in post.diagnostics for element in post.problem.elements(name)]
    bulk, tail, r_hat = np.concatenate(list(post.diagnostics.values()), axis=1)
    divergences = int(post.statistics["diverging"].sum())
    message = f"{divergences} of {post.count} draws diverged." if divergences else "No draw diverged."
    checks = [Check("divergences", "fail" if divergences else "pass", divergences, message)]
    if np.isnan(r_hat).all():
        return [*checks, Check("r_hat", "fail", None, "The chains are too short to judge, or did not move.")]
    worst = int(np.nanargmax(r_hat))
    message = f"The largest R-hat is {r_hat[worst]:.3f}, for {names[worst]}; the limit is {MAX_R_HAT}."
    checks.append(Check("r_hat", "pass" if r_hat[worst] <= MAX_R_HAT else "fail", r_hat[worst], message))
    for kind, ess in (("bulk", bulk), ("tail", tail)):
        worst = int(np.argmin(np.nan_to_num(ess, nan=np.inf)))
        message = f"The smallest {kind} ESS is {ess[worst]:.0f}, for {names[worst]}; {MIN_ESS} are needed."
        checks.append(Check(f"ess_{kind}", "pass" if ess[worst] >= MIN_ESS else "fail", ess[worst], message))
    if post.retries:
        message = (
            f"Sampled again with more care: {post.effort.draws} draws, {post.effort.tune} warm-up steps and "
            f"target_accept {post.effort.target_accept}. The first attempt fell short. {post.retries[0]}"
        )
        checks.append(Check("retries", "warn", len(post.retries), message))
    return checks


def is_converged(post: Posterior) -> bool:
    return all(check.status != "fail" for check in convergence(post))
