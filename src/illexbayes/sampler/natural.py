"""A problem as a PyMC model whose free variables are the biologist's own parameters, under their priors."""

from collections.abc import Sequence
from contextlib import suppress
from math import inf
from typing import Any

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.coordinates import forms
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import State
from illexbayes.modelling.density import latent_log_density
from illexbayes.modelling.domains import Domain
from illexbayes.modelling.laws import Law, normal_log_density
from illexbayes.modelling.noise import NORMAL
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import Variable
from illexbayes.sampler.compat import import_quietly
from illexbayes.sampler.graph import Containers, add_likelihood
from illexbayes.sampler.prior import draw_latent, draw_prior, draw_states, generator, is_feasible

Dims = tuple[str, ...] | None
_BY_LINK = {(-inf, inf): "Normal", (0.0, inf): "LogNormal", (0.0, 1.0): "LogitNormal"}


def natural_model(problem: Problem) -> Any:
    pm = import_quietly("pymc")
    used = {dim for name in problem.variables for dim in problem.dims(name)}
    with pm.Model(model=None, coords={dim: x for dim, x in problem.data.coords.items() if dim in used}) as model:
        values: dict[str, Array] = {}
        scores: dict[tuple[str, int], Array] = {}  # of the borrowed elements so far, made independent
        states = [name for name, item in problem.variables.items() if isinstance(item.parameter, State)]
        drawn: dict[str, np.ndarray] = {}
        together = states if len(states) > 1 else []  # They depend on each other, which PyMC's variables cannot.
        for name, variable in sorted(
            problem.variables.items(), key=lambda item: (item[1].is_latent, item[0] in states)
        ):
            dims = problem.dims(name) or None
            if name in together:
                x = _joint_state(pm, problem, variable, values, dims, drawn)
            elif variable.is_latent:
                x = _latent(pm, problem, variable, values, dims)
            else:
                x = _parameter(pm, problem, variable, scores, dims)
            values[name] = import_quietly("pytensor.tensor").specify_shape(x.flatten(), len(variable.elements))
        for name in together:
            density = latent_log_density(problem.variables[name], Values(**values), problem.data)
            pm.Potential(f"{name}_process", density.sum())
        add_likelihood(pm, Values(**values), problem.data, Containers(problem))
    return model


def _parameter(
    pm: Any, problem: Problem, variable: Variable, scores: dict[tuple[str, int], Array], dims: Dims
) -> Array:
    """One variable if its elements' priors are alike. Otherwise each free element is one, as in ``q[trawl]``."""
    name, laws = variable.parameter.name, [law for law in variable.laws if law]
    if not laws:
        return pm.Data(name, np.array(variable.priors if dims else variable.priors[0]), dims=dims)
    joints = {member: joint for joint in problem.joints for member in joint.members}
    if len(set(forms(variable))) == 1 and not any(owner == name for owner, _ in joints):
        return _distributed(pm, name, laws, dims)
    parts = []
    for i, (element, law) in enumerate(zip(variable.elements, variable.laws, strict=True)):
        if law is None:
            parts.append(variable.priors[i])
        elif joint := joints.get((name, i)):
            place = joint.members.index((name, i))
            shift = sum(joint.root[place, k] * scores[other] for k, other in enumerate(joint.members[:place]))
            mean, sd = law.a + law.b * shift, law.b * joint.root[place, place]
            parts.append(_normal_on_link(pm, element, law.scale, mean, sd, None))
            scores[name, i] = (law.scale.link(parts[-1]) - mean) / sd
        else:
            parts.append(_distributed(pm, element, [law], None))
    return pm.Deterministic(name, pm.math.stack(parts), dims=dims) if dims else parts[0]


def _distributed(pm: Any, name: str, laws: Sequence[Law], dims: Dims) -> Array:
    """PyMC's own distribution, where it has one."""

    def each(values: Sequence[float]) -> np.ndarray:
        return np.array(values if dims else values[0], float)

    a, b, lower, upper = (each([getattr(law, key) for law in laws]) for key in ("a", "b", "lower", "upper"))
    first = laws[0]
    is_cut = bool(np.any(lower > first.scale.lower) or np.any(upper < first.scale.upper))
    if first.shape == "flat" and first.scale.is_linear:
        return pm.Uniform(name, lower, upper, dims=dims)
    if first.shape == "beta" and not is_cut:
        return pm.Beta(name, a, b, dims=dims)
    if first.shape == "normal" and not is_cut:
        return _normal_on_link(pm, name, first.scale, a, b, dims)
    if first.shape == "normal" and first.scale.is_linear:
        return pm.TruncatedNormal(name, a, b, lower=_end(lower), upper=_end(upper), dims=dims)
    log_mass, median = np.log(each([law.mass for law in laws])), each([law.quantile(0.5) for law in laws])

    def logp(x: Array, a: Array, b: Array) -> Array:
        return xp.where((lower <= x) & (x <= upper), first.log_density(x, a, b) - log_mass, -inf)

    def random(a: Array, b: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> np.ndarray:
        shares = rng.uniform(size=size or median.shape)
        by_law = shares.reshape(-1, len(laws)).T
        return np.column_stack([law.quantile(u) for law, u in zip(laws, by_law, strict=True)]).reshape(shares.shape)

    return pm.CustomDist(name, a, b, logp=logp, random=random, dims=dims, **_bounded(pm, lower, upper, median))


def _normal_on_link(pm: Any, name: str, domain: Domain, mean: Array, sd: Array, dims: Dims) -> Array:
    upper = inf if domain.logarithmic else domain.upper
    if family := _BY_LINK.get((domain.lower, upper)):
        return getattr(pm, family)(name, mu=mean, sigma=sd, dims=dims)
    return pm.CustomDist(
        name,
        mean,
        sd,
        logp=lambda x, mean, sd: normal_log_density(domain.link(x), mean, sd) + domain.log_slope(x),
        random=lambda mean, sd, rng, size: domain.unlink(rng.normal(mean, sd, size)),
        dims=dims,
        **_bounded(pm, domain.lower, upper, domain.unlink(mean)),
    )


def _latent(pm: Any, problem: Problem, variable: Variable, values: dict[str, Array], dims: Dims) -> Array:
    parameter, domain, size = variable.parameter, variable.domain, len(variable.elements)
    name, others = parameter.name, list(values)
    shape = [len(problem.data.coords[dim]) for dim in dims or ()]
    assert parameter.given
    with suppress(AttributeError):  # which says that it depends on its own earlier elements
        mean, sd = parameter.given(Values(**values), problem.data)
        if variable.noise == NORMAL:
            mean, sd = ((x + np.zeros(size)).reshape(shape) for x in (mean, sd))
            return _normal_on_link(pm, name, domain, mean, sd, dims)

    def logp(x: Array, _: Array, *given: Array) -> Array:
        p = Values(**dict(zip(others, given, strict=True)), **{name: x.flatten()})
        return latent_log_density(variable, p, problem.data).sum()

    def random(blank: np.ndarray, *given: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        draws = {other: x.reshape(1, -1) for other, x in zip(others, given, strict=True)}
        if problem.model.dynamics:
            return draw_states(problem, draws, rng)[name].reshape(blank.shape)
        return draw_latent(variable, draws | {name: blank.reshape(1, -1)}, problem.data, rng).reshape(blank.shape)

    typical = np.nanmedian(draw_prior(problem, 200, generator(0, "start"))[name], axis=0).reshape(shape)
    return _custom(pm, variable, values, dims, typical, logp=logp, random=random)


def _joint_state(
    pm: Any, problem: Problem, variable: Variable, values: dict[str, Array], dims: Dims, drawn: dict[str, np.ndarray]
) -> Array:
    """A state whose density is a potential. The first such state draws them all, and leaves the others in ``drawn``."""
    name, others = variable.parameter.name, list(values)
    is_first = not any(isinstance(problem.variables[other].parameter, State) for other in others)

    def random(blank: np.ndarray, *given: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
        if is_first or name not in drawn:
            draws = {other: x.reshape(1, -1) for other, x in zip(others, given, strict=True)}
            drawn.update(draw_states(problem, draws, rng))
        return drawn.pop(name).reshape(blank.shape)

    draws = draw_prior(problem, 2000, generator(0, "start"))
    typical = draws[name][np.argmax(is_feasible(problem, draws))].reshape(-1 if dims else ())
    return _custom(pm, variable, values, dims, typical, logp=lambda x, *given: 0 * x.sum(), random=random)


def _custom(pm: Any, variable: Variable, values: dict[str, Array], dims: Dims, typical: Array, **jobs: Any) -> Array:
    """A variable that depends on all those before it."""
    domain, own = variable.domain, f"({','.join(f'n{axis}' for axis in range(typical.ndim))})"
    signature = f"{','.join([own, *(f'(p{k})' for k in range(len(values)))])}->{own}"
    bounds = _bounded(pm, domain.lower, inf if domain.logarithmic else domain.upper, typical)
    name = variable.parameter.name
    return pm.CustomDist(name, typical, *values.values(), signature=signature, dims=dims, **jobs, **bounds)


def _end(bound: Array) -> Array:
    return bound if np.isfinite(bound).all() else None


def _bounded(pm: Any, lower: Array, upper: Array, start: Array) -> dict[str, Any]:
    """What a sampler needs of a custom distribution: its range, and a place to start."""
    ends = _end(lower), _end(upper)
    transform = (
        None if ends[0] is None and ends[1] is None else pm.distributions.transforms.Interval(bounds_fn=lambda *_: ends)
    )
    return {"default_transform": transform, "support_point": lambda x, *_: xp.zeros_like(x) + start}
