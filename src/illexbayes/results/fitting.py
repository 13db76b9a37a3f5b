"""From a problem to a posterior, with more care where the first attempt falls short."""

from dataclasses import replace
from math import ceil
from time import perf_counter

from illexbayes import progress
from illexbayes.errors import InputError
from illexbayes.modelling.data import Check
from illexbayes.modelling.problem import Problem
from illexbayes.results.convergence import MAX_R_HAT, MIN_ESS, convergence
from illexbayes.results.posterior import Posterior
from illexbayes.sampler import attempts
from illexbayes.sampler.chains import Chains, Effort, run_chains
from illexbayes.sampler.compat import import_nutpie
from illexbayes.sampler.condensing import condensed
from illexbayes.sampler.densities import Target, target_of
from illexbayes.sampler.prior import draw_prior, generator

_FEW_DIVERGENCES = 0.002  # of the draws
_STUCK = 1.1  # an R-hat at which the chains are in different places, so that their draws are not worth keeping
_FEW_DRAWS = 2000  # of a chain. One that is longer is at most doubled, since the need is only an estimate.
_MARGIN = 1.5  # times the draws that seem to be needed, since ESS and R-hat are themselves noisy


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
    compiling = perf_counter() - started
    started = perf_counter()
    post = _attempt(problem, sampled, target, efforts, alone)
    return post, {"compile": compiling, "sample": perf_counter() - started}


def _attempt(problem: Problem, sampled: Problem, target: Target, efforts: list[Effort], alone: bool) -> Posterior:
    """Each fault gets its own remedy: smaller steps for divergences, and more draws for slow mixing."""
    given, started, is_shown = problem.spec.sampler, perf_counter(), alone and progress.on_terminal()
    effort, retries = efforts[0], list[str]()
    post: Posterior | None = None
    earlier: Chains | None = None  # draws that the next ones are added to
    for number, harder in enumerate([*efforts[1:], None]):
        left = given.max_seconds and max(given.max_seconds - (perf_counter() - started), 0.0)
        chains = run_chains(
            sampled, target, effort, given.seed + number, progress=is_shown, threads=alone, seconds=left
        )
        if chains is None or chains.effort.timed_out:
            return _out_of_time(problem, post, chains)
        chains = earlier.followed_by(chains) if earlier else chains
        post = Posterior(problem, chains.draws, chains.effort, chains.statistics, tuple(retries))
        faults = [check for check in convergence(post) if check.status == "fail"]
        is_hopeless = number == len(attempts.ATTEMPTS) - 2 and not _is_near_miss(post, faults)
        if not faults or harder is None or is_hopeless:
            break
        retries.append(" ".join(check.message for check in faults))
        if alone:
            progress.say(f"{retries[-1]} Sampling again with more care.")

        diverged, sturdier, earlier = chains.statistics["diverging"].mean(), problem.model.sampling.on_retry, None
        if sturdier and diverged > _FEW_DIVERGENCES:
            sampled = replace(sampled, data=sturdier(sampled.data))
            target = target_of(sampled)
        elif not diverged and (more := _draws_lacking(post, faults, harder.draws)):
            earlier, harder = chains, replace(effort, draws=more)
        elif not diverged:
            harder = replace(harder, target_accept=effort.target_accept)
        else:
            draws = post.effort.draws if len(faults) == 1 else max(post.effort.draws, harder.draws)
            higher = (other.target_accept for other in efforts if other.target_accept > effort.target_accept)
            harder = replace(harder, draws=draws, target_accept=next(higher, effort.target_accept))
        effort = harder
    assert post is not None
    return post


def _draws_lacking(post: Posterior, faults: list[Check], most: int) -> int:
    """What each chain needs beside its draws so far; or 0 if the chains are better begun again."""
    values, draws = {check.check: check.value for check in faults}, post.effort.draws
    r_hat = values.pop("r_hat", 1.0)
    if post.problem.spec.sampler.draws or r_hat is None or r_hat > _STUCK:
        return 0
    # ESS grows in step with the draws, and the excess of R-hat shrinks likewise.
    shortfall = max([(r_hat - 1) / (MAX_R_HAT - 1), *(MIN_ESS / (ess or 1) for ess in values.values())])
    more = min(ceil(draws * (_MARGIN * shortfall - 1)), most, max(draws, _FEW_DRAWS))
    return more if draws + more <= attempts.most_draws(post.problem) else 0


def _out_of_time(problem: Problem, before: Posterior | None, stopped: Chains | None) -> Posterior:
    """The last whole attempt, or else what there is of the first. Either is marked as not converged."""
    if before:
        return replace(before, effort=replace(before.effort, timed_out=True))
    if stopped is None:
        seconds = problem.spec.sampler.max_seconds
        raise InputError(f"sampler.max_seconds = {seconds:g} ran out before the first draws. Raise it, or remove it.")
    return Posterior(problem, stopped.draws, stopped.effort, stopped.statistics)


def _is_near_miss(post: Posterior, faults: list[Check]) -> bool:
    sizes = [check.value or 0 for check in faults if check.check.startswith("ess")]
    return post.statistics["diverging"].mean() <= _FEW_DIVERGENCES and min(sizes, default=MIN_ESS) >= MIN_ESS / 4
