"""A problem's parameters and their density, at the sampler's coordinates."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.coordinates import A, B, Coordinates, groups_of, select
from illexbayes.modelling.data import Data, Values
from illexbayes.modelling.laws import Law, normal_log_density
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import Variable


def hyperparameters(problem: Problem) -> dict[str, np.ndarray]:
    """The numbers in the priors, which can change without a change to the model's structure."""
    found = {
        f"{name}_prior": np.array([_row(variable, i) for i in range(len(variable.elements))]).T.copy()
        for name, variable in problem.variables.items()
        if not variable.is_latent
    }
    return found | {f"whitener_{k}": joint.whitener for k, joint in enumerate(problem.joints)}


def _row(variable: Variable, i: int) -> list[Any]:
    law = variable.laws[i]
    if law is None:
        return [variable.priors[i]] * 8
    with np.errstate(divide="ignore"):
        low, high, left, centre, right = variable.domain.link(
            np.array([law.lower, law.upper, *law.quantile([0.16, 0.5, 0.84])])
        )
    spread = (right - left) / 2
    return [law.a, law.b, law.lower, law.upper, low, high, centre, spread]


def place(
    problem: Problem, data: Data, hyper: Mapping[str, Array], raw: Mapping[str, Array]
) -> tuple[dict[str, Array], Array]:
    """The parameters at some coordinates, and the log of the Jacobian."""
    coordinates = Coordinates(problem.variables, data, hyper, raw)
    problem.model.sampling.coordinates(coordinates, data)
    values = {name: getattr(coordinates, name) for name in problem.variables}
    return values, sum(coordinates._jacobian, np.zeros(1))


def log_priors(problem: Problem, p: Values, data: Data, hyper: Mapping[str, Array]) -> dict[str, Array]:
    """Each free variable's log prior density. That of a joint prior's correlation goes to its first."""
    found: dict[str, Array] = {}
    for name, variable in problem.variables.items():
        x = getattr(p, name)
        if variable.is_latent:
            found[name] = latent_log_density(variable, p, data)
            continue
        for _, members in groups_of(variable, variable.free):
            rows = (x, hyper[f"{name}_prior"][A], hyper[f"{name}_prior"][B])
            density = _law(variable, members[0]).log_density(
                *(select(row, members, len(variable.elements)) for row in rows)
            )
            found[name] = found.get(name, 0.0) + xp.total(density)
    for k, joint in enumerate(problem.joints):
        scores = []
        for name, i in joint.members:
            linked = problem.variables[name].domain.link(getattr(p, name)[..., i : i + 1])
            scores.append((linked - hyper[f"{name}_prior"][A][i]) / hyper[f"{name}_prior"][B][i])
        score = xp.join(scores)
        white = (score[..., None, :] * hyper[f"whitener_{k}"]).sum(axis=-1)
        first = joint.members[0][0]
        found[first] = found[first] + 0.5 * xp.total(score * score - white * white)
    return found


def latent_log_density(variable: Variable, p: Values, data: Data) -> Array:
    parameter, domain = variable.parameter, variable.domain
    assert parameter.given
    x, (mean, sd) = getattr(p, parameter.name), parameter.given(p, data)
    return xp.total(variable.noise.log_density((domain.link(x) - mean) / sd) - xp.log(sd) + domain.log_slope(x))


def log_ties(problem: Problem, p: Values, data: Data) -> list[Array]:
    return [
        normal_log_density(xp.log(getattr(p, tied.name)), xp.log(tied.to(p, data)), tied.SLACK) for tied in problem.tied
    ]


def _law(variable: Variable, i: int) -> Law:
    law = variable.laws[i]
    assert law is not None
    return law


def split(problem: Problem, z: Array) -> dict[str, Array]:
    """The sampler's flat vector, by variable."""
    sizes = {name: len(variable.free) for name, variable in problem.variables.items() if variable.free}
    ends = np.cumsum([0, *sizes.values()])
    return {name: z[..., start:end] for name, (start, end) in zip(sizes, pairwise(ends), strict=True)}


def log_density(problem: Problem, z: np.ndarray) -> np.ndarray:
    """At each row of coordinates, on NumPy alone: what any faster form of it is held to."""
    hyper, total = hyperparameters(problem), np.zeros(len(z))
    with np.errstate(all="ignore"):
        values, log_jacobian = place(problem, problem.data, hyper, split(problem, z))
        p = Values(**{name: np.broadcast_to(x, (len(z), x.shape[-1])) for name, x in values.items()})
        for part in (
            log_jacobian,
            *log_priors(problem, p, problem.data, hyper).values(),
            *log_ties(problem, p, problem.data),
        ):
            total = total + part.sum(axis=-1)
        for term in problem.observe(p):
            each = term.family.log_density(getattr(problem.data, term.name))
            total = total + np.where(problem.shown(term), each, 0.0) @ problem.weight(term)
        margin = problem.margin(p)
    return total if margin is None else np.where((margin > 0).reshape(len(z), -1).all(axis=1), total, -np.inf)
