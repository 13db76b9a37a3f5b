"""Running nutpie, and drawing from the priors."""

import ctypes
import os
from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.data import Values
from illexbayes.modelling.density import hyperparameters, place, split
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.cache import tape_for
from illexbayes.sampler.compat import import_quietly, low_rank, quietly
from illexbayes.sampler.graph import inputs_of

Draws = dict[str, np.ndarray]  # each (draw, element)

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
# Chains share the interpreter lock between gradients, so threads pay only when a gradient is long.
_THREADS_PAY = 2000


@dataclass(frozen=True)
class Effort:
    chains: int
    draws: int
    tune: int
    target_accept: float


def generator(seed: int, purpose: str) -> np.random.Generator:
    """A stream of its own for each purpose, so that one step's draws never depend on another's."""
    return np.random.default_rng([seed, crc32(purpose.encode())])


def run_chains(
    problem: Problem, effort: Effort, seed: int, *, progress: bool = False, threads: bool = True
) -> tuple[Draws, dict[str, np.ndarray]]:
    """Posterior draws, chain after chain, and the sampler's statistics as (chain, draw)."""
    nutpie, pa = import_quietly("nutpie"), import_quietly("pyarrow")
    tape, inputs, size = tape_for(problem), inputs_of(problem), problem.size
    density = tape.bind(inputs)
    _start(density, size, 0)  # Fail here, where the error can reach the user.

    def for_chain() -> Any:
        # Python would make and unmake a thread state around every gradient on nutpie's threads, at more than
        # the cost of a small model. A claim that is never released keeps one.
        ctypes.pythonapi.PyGILState_Ensure()
        return tape.bind(inputs)

    compiled = import_quietly("nutpie.compiled_pyfunc").from_pyfunc(
        size,
        for_chain,
        lambda *seeds: lambda z: {"z": z},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: _start(tape.bind(inputs), size, seed),
    )
    is_long = len(tape.code) - tape.layout[1] > _THREADS_PAY
    with quietly():
        sampler = nutpie.sample(
            compiled,
            **vars(effort),
            **low_rank(),
            seed=seed,
            cores=min(effort.chains, os.cpu_count() or 1) if threads and is_long else 1,
            progress_bar=progress,
            return_raw_trace=True,  # Its own conversion for ArviZ would take a tenth of a refit.
            blocking=False,  # When it blocks, nutpie swallows Ctrl-C and returns half a trace.
        )
        try:
            trace = sampler.wait()
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    draws, statistics = trace.get_arrow_trace()

    def kept(chains: Any, name: str) -> np.ndarray:
        """A column as (chain, value), without the warm-up."""
        columns = [pa.array(chain.column(name))[-effort.draws :] for chain in chains]
        return np.array([(x.flatten() if name == "z" else x).to_numpy(zero_copy_only=False) for x in columns])

    z = kept(draws, "z").reshape(-1, size)
    return parameters_at(problem, z), {ours: kept(statistics, theirs) for theirs, ours in _STATISTICS.items()}


def _start(density: Any, size: int, seed: int) -> np.ndarray:
    """A random point at which the posterior is positive: near the origin, or failing that farther out."""
    rng = np.random.default_rng(seed)
    for width in np.repeat([1.0, 0.2, 3.0, 8.0], 250):
        z = rng.uniform(-width, width, size)
        logp, gradient = density(z)
        if np.isfinite(logp) and np.isfinite(gradient).all():
            return z
    raise InputError("The data are impossible under these priors. Check the fixed values, bounds and units.")


def parameters_at(problem: Problem, z: np.ndarray) -> Draws:
    with np.errstate(all="ignore"):
        values, _ = place(problem, problem.data, hyperparameters(problem), split(problem, z))
    return {name: np.broadcast_to(x, (len(z), x.shape[-1])).copy() for name, x in values.items()}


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
            noise = rng.standard_normal(draws[name].shape)
            # With the noise held, each pass settles at least one more element of a chain of states.
            for _ in variable.elements:
                with np.errstate(all="ignore"):
                    mean, sd = variable.parameter.given(Values(**draws), problem.data)
                    before, draws[name] = draws[name], variable.domain.unlink(mean + sd * noise)
                if np.array_equal(before, draws[name], equal_nan=True):
                    break
    return draws


def is_feasible(problem: Problem, draws: Draws) -> np.ndarray:
    count = len(next(iter(draws.values())))
    with np.errstate(all="ignore"):
        margin = problem.margin(Values(**draws))
    return np.ones(count, bool) if margin is None else (margin > 0).reshape(count, -1).all(axis=1)
