"""Drawing from the priors."""

from typing import cast
from zlib import crc32

import numpy as np

from illexbayes.modelling.data import Data, Values
from illexbayes.modelling.declarations import State
from illexbayes.modelling.dynamics.likelihood import simulate_states
from illexbayes.modelling.dynamics.yearly import Yearly
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import Variable

Draws = dict[str, np.ndarray]  # each (draw, element)
RULED_OUT = -1e300  # the log of a weight of zero, kept finite


_PROPOSALS = 8  # for each draw that is kept, where a parameter is tied


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that one step's draws never depend on another's."""
    return np.random.default_rng([seed, crc32(purpose.encode())])


def draw_prior(problem: Problem, count: int, rng: np.random.Generator, *, as_density: bool = False) -> Draws:
    """Independent draws from the priors.

    Borrowed parameters are the earlier fit's own draws, or with ``as_density`` draws from the density
    that stands for them in a likelihood's company.
    """
    if not problem.tied:
        return draw_untied(problem, count, rng, as_density=as_density)
    # A tied parameter's prior weights the draws of the others.
    draws = draw_untied(problem, max(_PROPOSALS * count, 4000), rng, as_density=as_density)
    draws, log_weight = tie(problem, draws, problem.data)
    weight = np.exp(log_weight - log_weight.max())
    rows = rng.choice(len(weight), count, p=weight / weight.sum())
    return {name: x[rows] for name, x in draws.items()}


def tie(problem: Problem, draws: Draws, data: Data) -> tuple[Draws, np.ndarray]:
    """The draws with each tied parameter at its function's value, and the log of its prior there over its peak."""
    draws, log_weight = dict(draws), np.zeros(len(next(iter(draws.values()))))
    for tied in problem.tied:
        variable = problem.variables[tied.name]
        with np.errstate(all="ignore"):
            x = tied.to(Values(**draws), data)[:, 0]
            if law := variable.laws[0]:
                places = np.append(x, law.quantile(np.linspace(0.001, 0.999, 200)))
                density, spanned = np.split(law.log_density(places, law.a, law.b) + np.log(places), [len(x)])
                log_weight += np.where((law.lower < x) & (x < law.upper), density - spanned.max(), -np.inf)
                draws[tied.name] = x[:, None]
            else:
                log_weight -= 0.5 * (np.log(x / variable.priors[0]) / (5 * tied.SLACK)) ** 2
    return draws, np.nan_to_num(log_weight, nan=RULED_OUT, neginf=RULED_OUT)


def draw_untied(problem: Problem, count: int, rng: np.random.Generator, *, as_density: bool) -> Draws:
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
        if variable.parameter.given and not (problem.model.dynamics and isinstance(variable.parameter, State)):
            draws[name] = draw_latent(variable, draws, problem.data, rng)
    if problem.model.dynamics:
        draws |= draw_states(problem, draws, rng)
    return draws


def draw_states(problem: Problem, draws: Draws, rng: np.random.Generator) -> Draws:
    """All the states of a model's dynamics together, given the other ``draws``."""
    engine = problem.model.engine(cast(Yearly, problem.data))
    return simulate_states(engine, Values(**draws), rng, len(next(iter(draws.values())))) if engine.random else {}


def draw_latent(variable: Variable, draws: Draws, data: Data, rng: np.random.Generator) -> np.ndarray:
    """A random effect or a chain of states, given the other ``draws``. They hold any value of its own shape."""
    parameter = variable.parameter
    assert parameter.given
    found = draws[parameter.name]
    noise = variable.noise.draw(rng, found.shape)
    if isinstance(parameter, State) and parameter.simulate:
        with np.errstate(all="ignore"):
            return parameter.simulate(Values(**draws), data, noise)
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
