"""Drawing from the priors."""

from zlib import crc32

import numpy as np

from illexbayes.modelling.data import Data, Values
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import Variable

Draws = dict[str, np.ndarray]  # each (draw, element)


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that one step's draws never depend on another's."""
    return np.random.default_rng([seed, crc32(purpose.encode())])


def draw_prior(problem: Problem, count: int, rng: np.random.Generator, *, as_density: bool = False) -> Draws:
    """Independent draws from the priors.

    Borrowed parameters are the earlier fit's own draws, or with ``as_density`` draws from the density
    that stands for them in a likelihood's company.
    """
    draws = {name: np.ones((count, len(item.elements))) for name, item in problem.variables.items()}
    for variable, i, _, prior in problem.element_priors():
        law = variable.laws[i]
        # One draw in each slice of the prior makes its variance, and so the contraction, nearly exact.
        shares = (rng.permutation(count) + rng.uniform(size=count)) / count
        draws[variable.parameter.name][:, i] = np.asarray(prior) if law is None else law.quantile(shares)
    for joint in problem.joints:
        rows = rng.permutation(np.resize(rng.permutation(len(joint.draws)), count))
        scores = rng.standard_normal((count, len(joint.members))) @ joint.root.T
        for k, (name, i) in enumerate(joint.members):
            law = problem.variables[name].laws[i]
            assert law is not None
            smooth = law.scale.unlink(law.a + law.b * scores[:, k])
            draws[name][:, i] = smooth if as_density else joint.draws[rows, k]
    for name, variable in problem.variables.items():
        if variable.parameter.given:
            draws[name] = draw_latent(variable, draws, problem.data, rng)
    return draws


def draw_latent(variable: Variable, draws: Draws, data: Data, rng: np.random.Generator) -> np.ndarray:
    """A random effect or a chain of states, given the other ``draws``. They hold any value of its own shape."""
    parameter = variable.parameter
    assert parameter.given
    found = draws[parameter.name]
    noise = parameter.noise.draw(rng, found.shape)
    # With the noise held, each pass settles at least one more element of a chain of states.
    for _ in variable.elements:
        with np.errstate(all="ignore"):
            mean, sd = parameter.given(Values(**(draws | {parameter.name: found})), data)
            before, found = found, variable.domain.unlink(mean + sd * noise)
        if np.array_equal(before, found, equal_nan=True):
            break
    return found


def is_feasible(problem: Problem, draws: Draws) -> np.ndarray:
    count = len(next(iter(draws.values())))
    with np.errstate(all="ignore"):
        margin = problem.margin(Values(**draws))
    return np.ones(count, bool) if margin is None else (margin > 0).reshape(count, -1).all(axis=1)
