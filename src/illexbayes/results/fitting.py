"""From a problem to a posterior, with more care where the first attempt falls short."""

from dataclasses import replace
from time import perf_counter

import numpy as np

from illexbayes import progress
from illexbayes.errors import InputError
from illexbayes.modelling.data import Check
from illexbayes.modelling.problem import Problem
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.cache import tape_for
from illexbayes.sampler.chains import Effort, draw_prior, generator, is_feasible, run_chains
from illexbayes.sampler.compat import import_quietly
from illexbayes.sampler.kernel import kernel

MAX_R_HAT, MIN_ESS = 1.01, 400
_FEW_DIVERGENCES = 0.002  # of the draws
MOST_VALUES = 250_000_000  # draws × (observations + reported values)
# Draws, and multiples of the model's own warm-up and rejections. The last is only for a near miss.
_ATTEMPTS = ((1000, 1, 1.0), (2000, 2, 0.25), (3000, 4, 0.04), (6000, 4, 0.01))


def attempts(problem: Problem) -> list[Effort]:
    """What the user set is never overridden."""
    given = problem.spec.sampler
    efforts = [
        Effort(
            given.chains,
            given.draws or draws,
            given.tune or tune * problem.model.sampling.tune,
            given.target_accept or round(1 - (1 - problem.model.sampling.target_accept) * care, 4),
        )
        for draws, tune, care in _ATTEMPTS
    ]
    size = sum(len(problem.elements(name)) for name in problem.quantities)
    size += sum(len(getattr(problem.data, term.name)) for term in problem.terms)
    affordable = [effort for effort in efforts if effort.chains * effort.draws * size <= MOST_VALUES]
    if not affordable:
        raise InputError(
            f"{efforts[0].chains * efforts[0].draws:,} draws of {size:,} observations and quantities are past "
            f"the limit of {MOST_VALUES:,} values. Lower sampler.draws or sampler.chains, or group the data."
        )
    return list(dict.fromkeys(affordable))


def admit(problem: Problem) -> None:
    """Refuse, before any sampling, what is too large or what the data rule out."""
    attempts(problem)
    rng = generator(0, "feasible")
    constraint = problem.model.constraint
    if constraint and not any(is_feasible(problem, draw_prior(problem, 1000, rng)).any() for _ in range(10)):
        raise InputError(constraint.ruled_out(problem.data))


def fit(problem: Problem, *, alone: bool = True) -> tuple[Posterior, dict[str, float]]:
    """The posterior, and the seconds spent. A fit that is not ``alone`` is silent and keeps to one core."""
    efforts, seed = attempts(problem), problem.spec.sampler.seed
    if not (problem.size and problem.terms):
        count = efforts[0].chains * efforts[0].draws
        draws = draw_prior(problem, count, generator(seed, "posterior"))
        return Posterior(problem, draws, efforts[0]), {"compile": 0.0, "sample": 0.0}
    import_quietly("nutpie")
    started = perf_counter()
    tape_for(problem), kernel()
    seconds = {"compile": perf_counter() - started, "sample": 0.0}
    retries: list[str] = []
    sampled, effort = problem, efforts[0]
    for number, harder in enumerate([*efforts[1:], None]):
        started = perf_counter()
        draws, statistics = run_chains(
            sampled, effort, seed + number, progress=alone and progress.on_terminal(), threads=alone
        )
        seconds["sample"] += perf_counter() - started
        post = Posterior(problem, draws, effort, statistics, tuple(retries))
        faults = [check for check in convergence(post) if check.status == "fail"]
        if not faults or harder is None or (number == len(_ATTEMPTS) - 2 and not _is_near_miss(post, faults)):
            break
        retries.append(" ".join(check.message for check in faults))
        if alone:
            progress.say(f"{retries[-1]} Sampling again with more care.")
        # Each fault gets its own remedy: smaller steps for divergences, and more draws for slow mixing.
        diverged = statistics["diverging"].mean()
        sturdier, is_switched = problem.model.sampling.on_retry, False
        if sturdier and diverged > _FEW_DIVERGENCES:
            sampled, is_switched = replace(problem, data=sturdier(problem.data)), True
        if not diverged:
            harder = replace(harder, target_accept=effort.target_accept)
        elif len(faults) == 1 and not is_switched:
            harder = replace(harder, draws=effort.draws)
        effort = harder
    return post, seconds


def _is_near_miss(post: Posterior, faults: list[Check]) -> bool:
    sizes = [check.value or 0 for check in faults if check.check.startswith("ess")]
    return post.statistics["diverging"].mean() <= _FEW_DIVERGENCES and min(sizes, default=MIN_ESS) >= MIN_ESS / 4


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


def reseeded(problem: Problem, purpose: str) -> Problem:
    """The same problem with a seed of its own for one task."""
    spec = problem.spec
    seed = int(generator(spec.sampler.seed, purpose).integers(2**62))
    return replace(problem, task=purpose, spec=replace(spec, sampler=replace(spec.sampler, seed=seed)))
