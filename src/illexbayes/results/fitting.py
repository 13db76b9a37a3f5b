"""From a problem to a posterior, with more care where the first attempt falls short."""

from dataclasses import replace
from time import perf_counter

from illexbayes import progress
from illexbayes.modelling.data import Check
from illexbayes.modelling.problem import Problem
from illexbayes.results.convergence import MIN_ESS, convergence
from illexbayes.results.posterior import Posterior
from illexbayes.sampler import attempts
from illexbayes.sampler.chains import run_chains
from illexbayes.sampler.compat import import_nutpie
from illexbayes.sampler.condensing import condensed
from illexbayes.sampler.densities import target_of
from illexbayes.sampler.prior import draw_prior, generator

_FEW_DIVERGENCES = 0.002  # of the draws


def fit(
    problem: Problem, *, alone: bool = True, most_attempts: int | None = None
) -> tuple[Posterior, dict[str, float]]:
    """The posterior, and the seconds spent. A fit that is not ``alone`` is silent and keeps to one core."""
    efforts, seed = attempts.attempts(problem)[:most_attempts], problem.spec.sampler.seed
    if not (problem.size and problem.terms):
        count = efforts[0].chains * efforts[0].draws
        draws = draw_prior(problem, count, generator(seed, "posterior"))
        return Posterior(problem, draws, efforts[0]), {"compile": 0.0, "sample": 0.0}
    import_nutpie()
    started = perf_counter()
    sampled = condensed(problem)
    target = target_of(sampled)
    seconds = {"compile": perf_counter() - started, "sample": 0.0}
    retries: list[str] = []
    effort, is_shown = efforts[0], alone and progress.on_terminal()
    for number, harder in enumerate([*efforts[1:], None]):
        started = perf_counter()
        draws, statistics = run_chains(sampled, target, effort, seed + number, progress=is_shown, threads=alone)
        seconds["sample"] += perf_counter() - started
        post = Posterior(problem, draws, effort, statistics, tuple(retries))
        faults = [check for check in convergence(post) if check.status == "fail"]
        is_hopeless = number == len(attempts.ATTEMPTS) - 2 and not _is_near_miss(post, faults)
        if not faults or harder is None or is_hopeless:
            break
        retries.append(" ".join(check.message for check in faults))
        if alone:
            progress.say(f"{retries[-1]} Sampling again with more care.")

        # Each fault gets its own remedy: smaller steps for divergences, and more draws for slow mixing.
        diverged, sturdier = statistics["diverging"].mean(), problem.model.sampling.on_retry
        if sturdier and diverged > _FEW_DIVERGENCES:
            sampled = replace(sampled, data=sturdier(sampled.data))
            target = target_of(sampled)
        elif not diverged:
            harder = replace(harder, target_accept=effort.target_accept)
        elif len(faults) == 1:
            harder = replace(harder, draws=effort.draws)
        effort = harder
    return post, seconds


def _is_near_miss(post: Posterior, faults: list[Check]) -> bool:
    sizes = [check.value or 0 for check in faults if check.check.startswith("ess")]
    return post.statistics["diverging"].mean() <= _FEW_DIVERGENCES and min(sizes, default=MIN_ESS) >= MIN_ESS / 4
