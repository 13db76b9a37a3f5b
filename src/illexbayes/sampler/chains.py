"""Running nutpie."""

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.density import hyperparameters, log_density, place, split
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.compat import cores, import_nutpie, import_quietly, low_rank, quietly
from illexbayes.sampler.densities import Target, disagreement, same_density
from illexbayes.sampler.kernel import keeper
from illexbayes.sampler.native import Density, Native
from illexbayes.sampler.prior import Draws

_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "n_steps": "n_steps",
    "depth": "tree_depth",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}
MAX_TREE_DEPTH = 10  # doublings of a trajectory, as in Stan and PyMC
_FEWEST_DRAWS = 4  # of a chain that was stopped, as in sampler.draws
_SPARSITY = 50  # pairs of parameters, for each one that coordinates are expected to tie
_CHUNK = 500_000  # draws × observations


@dataclass(frozen=True)
class Effort:
    chains: int
    draws: int
    tune: int
    target_accept: float
    timed_out: bool = False  # sampler.max_seconds stopped the attempts


@dataclass(frozen=True)
class Chains:
    effort: Effort
    draws: Draws  # chain after chain
    statistics: dict[str, np.ndarray]  # as (chain, draw)

    def followed_by(self, more: "Chains") -> "Chains":
        """Each chain made longer by one of the others."""

        def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            by_chain = [x.reshape(self.effort.chains, -1, x.shape[-1]) for x in (first, second)]
            return np.concatenate(by_chain, axis=1).reshape(-1, first.shape[-1])

        return Chains(
            replace(more.effort, draws=self.effort.draws + more.effort.draws),
            {name: joined(x, more.draws[name]) for name, x in self.draws.items()},
            {name: np.hstack([x, more.statistics[name]]) for name, x in self.statistics.items()},
        )


def run_chains(
    problem: Problem,
    target: Target,
    effort: Effort,
    seed: int,
    *,
    progress: bool = False,
    threads: bool = True,
    seconds: float | None = None,
) -> Chains | None:
    """If the ``seconds`` run out, these are the latest draws of the chains that had begun; or None if none had."""
    nutpie, pa = import_nutpie(), import_quietly("pyarrow")
    size, at_once = problem.size, min(effort.chains, cores()) if threads else 1
    density = target(at_once)
    _start(density, size, 0)  # Fail here, where the error can reach the user.
    with quietly():
        sampler = nutpie.sample(
            _for_nutpie(density),
            chains=effort.chains,
            draws=effort.draws,
            tune=effort.tune,
            target_accept=effort.target_accept,
            maxdepth=MAX_TREE_DEPTH,
            **(low_rank() if problem.model.sampling.low_rank else {}),
            seed=seed,
            cores=at_once,
            progress_bar=progress,
            return_raw_trace=True,  # Its own conversion for ArviZ would take a tenth of a refit.
            blocking=False,  # When it blocks, nutpie swallows Ctrl-C and returns half a trace.
        )
        try:
            trace = sampler.wait(timeout=seconds)
        except TimeoutError:
            trace, effort = sampler.abort(), replace(effort, timed_out=True)
        except KeyboardInterrupt:
            sampler.cancel()
            raise
    draws, statistics = trace.get_arrow_trace()
    if effort.timed_out:
        begun = [i for i, chain in enumerate(draws) if len(chain.column("z")) >= _FEWEST_DRAWS]
        if not begun:
            return None
        draws, statistics = [draws[i] for i in begun], [statistics[i] for i in begun]
        effort = replace(effort, chains=len(begun), draws=min(effort.draws, *(len(x.column("z")) for x in draws)))

    def kept(chains: Any, name: str) -> np.ndarray:
        """A column as (chain, value), without the warm-up."""
        columns = [pa.array(chain.column(name))[-effort.draws :] for chain in chains]
        return np.array([(x.flatten() if name == "z" else x).to_numpy(zero_copy_only=False) for x in columns])

    z = kept(draws, "z").reshape(-1, size)
    # The posterior may lie where no test point did.
    some = z[:: max(len(z) // 6, 1)]
    if not same_density(np.array([value for value, _ in map(density, some)]), log_density(problem, some)):
        raise disagreement(problem)
    found = {ours: kept(statistics, theirs) for theirs, ours in _STATISTICS.items()}
    return Chains(effort, parameters_at(problem, z), found)


def _for_nutpie(density: Native) -> Any:
    """What its ``compile_pymc_model`` would give."""
    size, model = density.size, import_quietly("nutpie.compile_pymc").CompiledPyMCModel
    needed = {
        "compiled_logp_func": density,
        "compiled_expand_func": keeper(),
        "initial_point_func": partial(_start, density, size),
        "user_data": density.job,
        "n_expanded": size,
        "shape_info": (["z"], [slice(0, size)], [(size,)]),
        "_n_dim": size,
        "_shapes": {"z": (size,)},
    }
    # The other fields describe a PyMC model, and differ between versions.
    return model(**dict.fromkeys(key.name for key in fields(model)) | needed)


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
    """Coordinates may go through every observation or many pairs of parameters, so the draws go in chunks."""
    hyper, parts = hyperparameters(problem), []
    width = max(problem.observations, problem.size**2 // _SPARSITY)
    for some in np.array_split(z, min(len(z), 1 + len(z) * width // _CHUNK)):
        with np.errstate(all="ignore"):
            values, _ = place(problem, problem.data, hyper, split(problem, some))
        parts.append({name: np.broadcast_to(x, (len(some), x.shape[-1])) for name, x in values.items()})
    return {name: np.ascontiguousarray(np.concatenate([part[name] for part in parts])) for name in parts[0]}
