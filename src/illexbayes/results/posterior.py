"""The draws of a fit, and all that follows from them on NumPy. Each part is worked out when first needed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from illexbayes.modelling.data import Data, Values
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import parameter_of
from illexbayes.results.statistics import diagnose
from illexbayes.sampler.chains import Effort
from illexbayes.sampler.prior import Draws, draw_prior, draw_untied, generator, is_feasible

PRIOR_DRAWS = 2000
_PRIOR_PREDICTIVE_DRAWS = 500
_CHUNK = 1_000_000  # values held at once while working through the draws
_MOST_POINTWISE, _MOST_PRIOR_POINTWISE = 32_000_000, 4_000_000  # draws × observations, past which draws are thinned
_FEWEST_DRAWS = 24


@dataclass(frozen=True)
class Pointwise:
    """One term's observations against the draws, each (draw, observation). A large table gets fewer draws."""

    log_likelihood: np.ndarray
    predicted: np.ndarray


@dataclass(frozen=True, eq=False)
class Posterior:
    problem: Problem
    draws: Draws
    effort: Effort
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)  # empty if there was no need for MCMC
    retries: tuple[str, ...] = ()  # what was wrong with each earlier attempt

    @property
    def d(self) -> Data:
        return self.problem.data

    @property
    def count(self) -> int:
        return self.effort.chains * self.effort.draws

    @property
    def settings(self) -> Any:
        return self.problem.spec.advice

    def rng(self, purpose: str) -> np.random.Generator:
        return generator(self.problem.spec.sampler.seed, purpose)

    @cached_property
    def values(self) -> Draws:
        """Parameters and derived quantities, with a leading axis of draws."""
        return with_derived(self.problem, self.draws, self.rng("derived"))

    @property
    def p(self) -> Values:
        return Values(**self.values)

    def some(self, count: int) -> Values:
        """Like ``p``, for evenly spaced draws: enough for a figure."""
        rows = spread_over(self.count, count)
        return Values(**{name: x[rows] for name, x in self.values.items()})

    @cached_property
    def prior(self) -> Draws:
        if not self.problem.terms:
            return self.values
        draws = draw_prior(self.problem, PRIOR_DRAWS, self.rng("prior"), as_density=True)
        possible = is_feasible(self.problem, draws)
        return {
            name: x if name in draws else np.where(possible.reshape(-1, *[1] * (x.ndim - 1)), x, np.nan)
            for name, x in with_derived(self.problem, draws, self.rng("prior derived"), is_prior=True).items()
        }

    @cached_property
    def stated_prior(self) -> Draws:
        """As ``prior``, but with each parameter under its own law, which a tied parameter's prior would bend."""
        if not self.problem.tied:
            return self.prior
        untied = draw_untied(self.problem, PRIOR_DRAWS, self.rng("prior"), as_density=True)
        return self.prior | {name: x for name, x in untied.items() if not self.problem.variables[name].is_latent}

    @cached_property
    def pointwise(self) -> dict[str, Pointwise]:
        rows = self.pointwise_rows
        return _pointwise(self.problem, {name: x[rows] for name, x in self.draws.items()}, self.rng("predictive"))

    @property
    def pointwise_rows(self) -> np.ndarray:
        """The draws that ``pointwise`` is of: as many from each chain."""
        chains, wanted = self.effort.chains, max(_MOST_POINTWISE // max(self.problem.observations, 1), _FEWEST_DRAWS)
        return spread_over(self.count, chains * -(-wanted // chains))

    @cached_property
    def prior_predicted(self) -> dict[str, np.ndarray]:
        return predict_from_prior(self.problem)

    @cached_property
    def diagnostics(self) -> dict[str, np.ndarray]:
        """Bulk ESS, tail ESS and R-hat, as (3, element), of all that is sampled or listed."""
        problem = self.problem
        names = [name for name, item in problem.quantities.items() if item.listed or name in self.draws]
        shape = (self.effort.chains, self.effort.draws, -1)
        return {name: diagnose(self.values[name].reshape(shape)) for name in names}

    def observed(self, term: Term) -> np.ndarray:
        return getattr(self.d, term.name)

    def ranks(self, term: Term) -> np.ndarray:
        """Where each observation falls among its predictions, from 0 to 1, with ties broken at random."""
        predicted = self.pointwise[term.name].predicted
        y = self.observed(term).astype(predicted.dtype)
        below, equal = (predicted < y).sum(axis=0), (predicted == y).sum(axis=0)
        return (below + self.rng(f"ties {term.name}").uniform(size=len(y)) * (equal + 1)) / (len(predicted) + 1)

    def column(self, element: str) -> np.ndarray:
        """The draws of one element, such as ``biomass[2015]``."""
        name = parameter_of(element)
        return self.values[name].reshape(self.count, -1)[:, self.problem.elements(name).index(element)]

    def elements(self, name: str) -> tuple[str, ...]:
        return self.problem.elements(name)

    def unit(self, name: str) -> str:
        return self.problem.unit(self.problem.quantities[parameter_of(name)].unit)


def spread_over(count: int, most: int) -> np.ndarray:
    return np.linspace(0, count - 1, min(most, count)).astype(int)


def predict_from_prior(problem: Problem) -> dict[str, np.ndarray]:
    """Data from those of the stored prior draws that could have given the catches."""
    seed = problem.spec.sampler.seed
    draws = draw_prior(problem, PRIOR_DRAWS, generator(seed, "prior"), as_density=True)
    affordable = max(_MOST_PRIOR_POINTWISE // max(problem.observations, 1), _FEWEST_DRAWS)
    rows = np.flatnonzero(is_feasible(problem, draws))[: min(_PRIOR_PREDICTIVE_DRAWS, affordable)]
    found = _pointwise(problem, {name: x[rows] for name, x in draws.items()}, generator(seed, "prior data"))
    return {name: item.predicted for name, item in found.items()}


def with_derived(problem: Problem, draws: Draws, rng: np.random.Generator, *, is_prior: bool = False) -> Draws:
    """A large problem goes through in chunks, and keeps its long unlisted quantities in single precision."""
    count = len(next(iter(draws.values())))
    sizes = {name: len(problem.elements(name)) for name in problem.quantities if name not in draws}
    if count * sum(sizes.values()) <= 4 * _CHUNK:
        return _derived(problem, draws, rng, is_prior)
    values, step = dict(draws), max(_CHUNK // sum(sizes.values()), 1)
    for start in range(0, count, step):
        part = _derived(problem, {name: x[start : start + step] for name, x in draws.items()}, rng, is_prior)
        for name in sizes:
            if not start:
                dtype = np.float64 if problem.quantities[name].listed else np.float32
                values[name] = np.empty((count, *part[name].shape[1:]), dtype)
            with np.errstate(over="ignore"):
                values[name][start : start + step] = part[name]
    return values


def _derived(problem: Problem, draws: Draws, rng: np.random.Generator, is_prior: bool) -> Draws:
    count = len(next(iter(draws.values())))
    with np.errstate(all="ignore"):
        derived = problem.model.derive(Values(**draws, rng=rng, is_prior=is_prior), problem.data)
    values = dict(draws)
    for name, item in problem.quantities.items():
        if name not in values:
            x = np.asarray(derived[name], dtype=float)
            x = np.broadcast_to(x, (count, *x.shape[-max(len(item.dims), 1) :]))
            shape = [len(problem.data.coords[dim]) for dim in problem.dims(name)] or [1]
            # Laid out as a stored fit's are, so that sums over them round alike.
            values[name] = np.ascontiguousarray(x.reshape(count, *shape))
    return values


def _pointwise(problem: Problem, draws: Draws, rng: np.random.Generator) -> dict[str, Pointwise]:
    count = len(next(iter(draws.values())))
    sizes = {term.name: len(getattr(problem.data, term.name)) for term in problem.terms}
    widest = max([1, *sizes.values()])
    dtype = np.float64 if count * sum(sizes.values()) < 4 * _CHUNK else np.float32
    found = {name: Pointwise(*np.empty((2, count, size), dtype)) for name, size in sizes.items()}
    step = max(min(2 * _CHUNK // widest, 1000), 1)
    for start in range(0, count if sizes else 0, step):
        rows = slice(start, start + step)
        with np.errstate(all="ignore"):
            for term in problem.observe(Values(**{name: x[rows] for name, x in draws.items()})):
                into = found[term.name]
                into.log_likelihood[rows] = term.family.log_density(getattr(problem.data, term.name))
                into.predicted[rows] = term.family.draw(rng, into.predicted[rows].shape)
    return found
