"""A problem as a PyMC model."""

from typing import Any

import numpy as np

from illexbayes.core import xp
from illexbayes.modelling.data import Data, Values, contents
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.density import hyperparameters, log_priors, log_ties, place
from illexbayes.modelling.families import LogNormal
from illexbayes.modelling.laws import normal_log_density
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.compat import import_quietly


def is_swappable(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == np.float64


def inputs_of(problem: Problem) -> dict[str, np.ndarray]:
    """The value of each ``pm.Data`` that the model may have."""
    data = {f"{name}_data": value for name, value in contents(problem.data).items() if is_swappable(value)}
    data |= {f"{term.name}_data": np.asarray(getattr(problem.data, term.name), float) for term in problem.terms}
    masks = {f"{term.name}_shown": problem.weight(term) for term in problem.terms}
    pooled = {name: x for term in problem.terms if can_pool(term) for name, x in _pooled(problem, term).items()}
    return data | masks | pooled | hyperparameters(problem)


def can_pool(term: Term) -> bool:
    # Not isinstance: a subclass may have another density.
    return term.alike is not None and type(term.family) is LogNormal and term.family.limit is None


def _pooled(problem: Problem, term: Term) -> dict[str, np.ndarray]:
    """The sufficient statistics of each set of like observations."""
    shown, log_y = problem.weight(term), np.log(getattr(problem.data, term.name))
    count = np.bincount(term.alike, shown)
    mean = np.bincount(term.alike, shown * log_y) / np.maximum(count, 1)
    squares = np.bincount(term.alike, shown * (log_y - mean[term.alike]) ** 2)
    return {f"{term.name}_count": count, f"{term.name}_mean": mean, f"{term.name}_squares": squares}


class Containers(dict[str, Any]):
    """Makes each ``pm.Data`` when it is first used."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.arrays = problem, inputs_of(problem)

    def __missing__(self, name: str) -> Any:
        self[name] = import_quietly("pymc").Data(name, self.arrays[name], shape=self.arrays[name].shape)
        return self[name]


class _SymbolicData:
    def __init__(self, inputs: Containers) -> None:
        self._inputs = inputs

    def __getattr__(self, name: str) -> Any:
        data = self._inputs.problem.data
        value, member = getattr(data, name), getattr(type(data), name, None)
        if member and name not in contents(data) and hasattr(member, "__get__") and not isinstance(value, int | str):
            return member.__get__(self, type(data))  # A method that works out values must see variables too.
        return self._inputs[f"{name}_data"] if is_swappable(value) else value


def pymc_model(problem: Problem, *, pooled: bool = False, literal: bool = False) -> Any:
    """The free variables are the model's coordinates; its parameters are deterministics of them.

    If ``pooled``, the density is the same and quicker, but like observations are no longer there one by one.
    If ``literal``, the data are constants.
    """
    pm = import_quietly("pymc")
    with pm.Model(model=None) as model:
        inputs = Containers(problem)
        data: Any = problem.data if literal else _SymbolicData(inputs)
        free = {name: len(variable.free) for name, variable in problem.variables.items() if variable.free}
        raw = {name: pm.Flat(f"{name}_coordinate", shape=(size,)) for name, size in free.items()}
        values, log_jacobian = place(problem, data, inputs, raw)
        for name, value in values.items():
            dims = problem.dims(name)
            model.add_coords({dim: problem.data.coords[dim] for dim in dims if dim not in model.coords})
            shape = [len(problem.data.coords[dim]) for dim in dims]
            pm.Deterministic(name, value.reshape(shape) if dims else value[0], dims=dims or None)
        p = Values(**values)
        if free:
            pm.Potential("prior", xp.join([log_jacobian, *log_priors(problem, p, data, inputs).values()]).sum())
        add_likelihood(pm, p, data, inputs, pooled=pooled)
    return model


def add_likelihood(pm: Any, p: Values, data: Data, inputs: Containers, *, pooled: bool = False) -> None:
    if ties := log_ties(inputs.problem, p, data):
        pm.Potential("tied", xp.join(ties).sum())
    if (margin := inputs.problem.margin(p, data)) is not None:
        pm.Potential("feasible", pm.math.switch(margin > 0, 0.0, -np.inf).sum())
    for term in inputs.problem.observe(p, data):
        (_observe_pooled if pooled and can_pool(term) else _observe)(pm, term, inputs)


def _observe_pooled(pm: Any, term: Term, inputs: Containers) -> None:
    first = np.unique(term.alike, return_index=True)[1]
    centre, sd = (x[first] if xp.size(x) > 1 else x for x in term.family.arguments().values())
    count, mean, squares = (inputs[f"{term.name}_{name}"] for name in ("count", "mean", "squares"))
    pm.Potential(term.name, (count * (normal_log_density(mean, centre, sd) - mean) - squares / (2 * sd * sd)).sum())


def _observe(pm: Any, term: Term, inputs: Containers) -> None:
    kind, arguments = type(term.family), term.family.arguments()

    def logp(y: Any, shown: Any, *values: Any) -> Any:
        return xp.where(shown > 0, kind(**dict(zip(arguments, values, strict=True))).log_density(y), 0.0)

    def random(shown: Any, *values: Any, rng: Any = None, size: Any = None) -> Any:
        return kind(**dict(zip(arguments, values, strict=True))).draw(rng, size or np.shape(shown))

    pm.CustomDist(
        term.name,
        inputs[f"{term.name}_shown"],
        *arguments.values(),
        logp=logp,
        random=random,
        observed=inputs[f"{term.name}_data"],
    )
