"""Running nutpie."""

import ctypes
from dataclasses import dataclass
from typing import Any

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.density import hyperparameters, log_density, place, split
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.compat import cores, import_nutpie, import_quietly, low_rank, quietly
from illexbayes.sampler.densities import Target, disagreement, same_density
from illexbayes.sampler.prior import Draws
from illexbayes.sampler.tape import Density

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


def run_chains(
    problem: Problem, target: Target, effort: Effort, seed: int, *, progress: bool = False, threads: bool = True
) -> tuple[Draws, dict[str, np.ndarray]]:
    """Posterior draws, chain after chain, and the sampler's statistics as (chain, draw)."""
    nutpie, pa = import_nutpie(), import_quietly("pyarrow")
    size = problem.size
    _start(target.bind(), size, 0)  # Fail here, where the error can reach the user.

    def for_chain() -> Density:
        # Python would make and unmake a thread state around every gradient on nutpie's threads, at more than
        # the cost of a small model. A claim that is never released keeps one.
        ctypes.pythonapi.PyGILState_Ensure()
        return target.bind()

    compiled = import_quietly("nutpie.compiled_pyfunc").from_pyfunc(
        size,
        for_chain,
        lambda *seeds: lambda z: {"z": z},
        [np.dtype(float)],
        [(size,)],
        ["z"],
        make_initial_point_fn=lambda seed: _start(target.bind(), size, seed),
    )
    is_long = target.operations > _THREADS_PAY
    with quietly():
        sampler = nutpie.sample(
            compiled,
            **vars(effort),
            **(low_rank() if problem.model.sampling.low_rank else {}),
            seed=seed,
            cores=min(effort.chains, cores()) if threads and is_long else 1,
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
    # The posterior may lie where no test point did.
    some = z[:: max(len(z) // 6, 1)]
    if not same_density(np.array([value for value, _ in map(target.bind(), some)]), log_density(problem, some)):
        raise disagreement(problem)
    return parameters_at(problem, z), {ours: kept(statistics, theirs) for theirs, ours in _STATISTICS.items()}


def _start(density: Density, size: int, seed: int) -> np.ndarray:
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
