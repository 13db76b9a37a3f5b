"""The quota under each of the few assumptions that most often decide it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from illexbayes import progress
from illexbayes.advice.risk import Advice, advise
from illexbayes.advice.shifting import SIDES, has_prior, shifted_quota
from illexbayes.errors import InputError
from illexbayes.modelling.jobs import Alternative, Doubt
from illexbayes.modelling.problem import Problem
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import Refits
from illexbayes.results import fitting
from illexbayes.results.convergence import is_converged
from illexbayes.results.misfit import gross_misfit
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.attempts import reseeded
from illexbayes.spec.scenarios import Scenario
from illexbayes.wording import number

_FIXED_SHIFT = 0.3  # on its link, of a fixed parameter, which has no standard deviation of its own
_ATTEMPTS = 2


@dataclass(frozen=True)
class AlternativeQuota:
    """A row of ``alternatives.csv``."""

    alternative: str
    quota: float | None
    converged: bool
    note: str


def alternatives(post: Posterior, advice: Advice, folder: Path | None = None) -> list[AlternativeQuota]:
    """Refits are kept in ``folder``, if there is one."""
    found = []
    for item in _declared(post.problem):
        if isinstance(item, Doubt) and has_prior(post, item.parameter):
            for side, sds in SIDES.items():
                limit = shifted_quota(post, advice, item.parameter, sds)
                how = f"Reweighted: the prior on {item.parameter} is one standard deviation {side}."
                found.append(_outcome(f"{side} {item.about}", limit, advice.first.taken, advice.first.reach, how))
    wanted = scenarios(post.problem)
    results = Refits(folder, 1, None).run(_refit, _posed(post.problem, wanted), len(wanted), counted=False)
    return [*(_refitted(scenario, results[scenario.name]) for scenario in wanted), *found]


def scenarios(problem: Problem) -> list[Scenario]:
    """The alternatives that take a refit."""
    found = [item for each in _declared(problem) for item in _refits_for(each, problem)]
    return [Scenario(item.name, item.priors, item.options, {}) for item in found]


def _declared(problem: Problem) -> list[Alternative | Doubt]:
    return list(problem.model.advising.assumptions(problem.data)) if problem.model.advising else []


def _refits_for(item: Alternative | Doubt, problem: Problem) -> Iterator[Alternative]:
    if isinstance(item, Alternative):
        yield item
        return
    variable = problem.variables.get(item.parameter)
    if variable is None or variable.free:
        return
    domain, values = variable.domain, np.array(variable.priors, dtype=float)
    for side, sign in SIDES.items():
        with np.errstate(all="ignore"):
            moved = domain.unlink(domain.link(values) + sign * _FIXED_SHIFT).tolist()
        if all(domain.lower < x < domain.upper for x in moved):
            yield Alternative(f"{side} {item.about}", dict(zip(variable.elements, moved, strict=True)))


def _posed(base: Problem, wanted: list[Scenario]) -> Iterator[tuple[str, Problem | Failure]]:
    for scenario in wanted:
        try:
            yield scenario.name, reseeded(scenario.applied_to(base), scenario.name)
        except InputError as error:
            yield scenario.name, Failure(str(error))


def _refit(problem: Problem) -> dict[str, Any]:
    progress.say(f"Refitting with {problem.task}.")
    post = fitting.fit(problem, most_attempts=_ATTEMPTS)[0]
    advice = advise(post, problem.spec.advice)
    assert advice is not None
    return {
        "converged": is_converged(post),
        "is_rejected": any(check.status == "fail" for check in gross_misfit(post)),
        "limit": advice.quota,
        "taken": advice.first.taken,
        "reach": advice.first.reach,
    }


def _refitted(scenario: Scenario, result: Any) -> AlternativeQuota:
    if isinstance(result, Failure):
        return AlternativeQuota(scenario.name, None, False, f"It could not be fitted: {result.reason}")
    changes = [f"{key} = {number(x) if isinstance(x, float) else x}" for key, x in scenario.priors.items()]
    changes += [f"{key} = {str(x).lower()}" for key, x in scenario.options.items()]
    how = f"Refitted with {', '.join(changes)}."
    if not result["converged"]:
        return AlternativeQuota(scenario.name, None, False, f"{how} It did not converge.")
    if result["is_rejected"]:
        return AlternativeQuota(scenario.name, None, True, f"{how} The data reject it.")
    return _outcome(scenario.name, result["limit"], result["taken"], result["reach"], how)


def _outcome(name: str, limit: float, taken: float, reach: float, how: str) -> AlternativeQuota:
    if limit < taken:
        return AlternativeQuota(name, taken, True, f"{how} It allows no {'more ' * bool(taken)}fishing.")
    if limit > reach or not np.isfinite(limit):
        return AlternativeQuota(name, None, True, f"{how} It sets no limit.")
    return AlternativeQuota(name, limit, True, how)
