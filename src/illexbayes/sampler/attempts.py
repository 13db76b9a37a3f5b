"""How hard to try at each attempt, and what is refused before the first."""

from dataclasses import replace

from illexbayes.errors import InputError, refuse
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.chains import Effort
from illexbayes.sampler.prior import draw_prior, generator, is_feasible

MOST_VALUES = 250_000_000  # draws × reported values
# Draws, and multiples of the model's own warm-up and rejections. The last is only for a near miss.
ATTEMPTS = ((1000, 1, 1.0), (2000, 2, 0.25), (3000, 4, 0.04), (6000, 4, 0.01))


def attempts(problem: Problem) -> list[Effort]:
    """What the user set is never overridden."""
    given, usual = problem.spec.sampler, problem.model.sampling.target_accept
    accepted = usual(problem.data) if callable(usual) else usual
    efforts = [
        Effort(
            given.chains,
            given.draws or draws * problem.model.sampling.length,
            given.tune or tune * problem.model.sampling.tune,
            given.target_accept or round(1 - (1 - accepted) * care, 4),
        )
        for draws, tune, care in ATTEMPTS
    ]
    affordable = [effort for effort in efforts if effort.draws <= most_draws(problem)]
    if not affordable:
        raise InputError(
            f"{efforts[0].chains * efforts[0].draws:,} draws of {_values(problem):,} reported values are past "
            f"the limit of {MOST_VALUES:,} values. Lower sampler.draws or sampler.chains, or group the data."
        )
    return list(dict.fromkeys(affordable))


def most_draws(problem: Problem) -> int:
    """Of each chain."""
    return MOST_VALUES // (problem.spec.sampler.chains * max(_values(problem), 1))


def _values(problem: Problem) -> int:
    return sum(len(problem.elements(name)) for name in problem.quantities)


def admit(problem: Problem) -> None:
    """Refuse, before any sampling, what is too large or what the data rule out."""
    attempts(problem)
    # Not raised by the model, so that a stored fit of such data still opens, as one that failed a check.
    refuse(check.message for check in problem.data.cautions if check.status == "fail")
    rng = generator(0, "feasible")
    constraint = problem.model.constraint
    if (
        constraint
        and constraint.ruled_out
        and not any(is_feasible(problem, draw_prior(problem, 1000, rng)).any() for _ in range(10))
    ):
        raise InputError(constraint.ruled_out(problem.data))


def reseeded(problem: Problem, purpose: str) -> Problem:
    """The same problem with a seed of its own for one task."""
    spec = problem.spec
    seed = int(generator(spec.sampler.seed, purpose).integers(2**62))
    return replace(problem, task=purpose, spec=replace(spec, sampler=replace(spec.sampler, seed=seed)))
