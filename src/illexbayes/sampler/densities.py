"""The log density that the sampler is given, which must first agree with the plain NumPy one.

The quickest form that agrees is used: a kept tape, a fresh one, a tape with the data written into it, and last a
function that PyTensor compiles.
"""

import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.density import log_density
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.cache import tape_for
from illexbayes.sampler.compat import import_quietly, quietly
from illexbayes.sampler.graph import inputs_of, pymc_model
from illexbayes.sampler.native import Density, Native, of_python
from illexbayes.sampler.tape import Tape, record

_WIDTHS = (0.2, 0.2, 0.5, 0.5, 1.0, 1.0)  # of the boxes that the test points are drawn in
_STEPS = (1e-4, 1e-6)  # of the finite differences, which a kink or rounding can each spoil at one size
Target = Callable[[int], Native]  # gives the density, with memory for that many threads


def target_of(problem: Problem) -> Target:
    if target := swappable_target(problem):
        return target
    # As NumPy arrays the data allow what PyTensor variables do not: ==, NaN, a cast, an index, an `if`.
    try:
        with quietly():
            target = _of_tape(record(pymc_model(problem, pooled=True, literal=True)), problem)
    except NotImplementedError as error:
        message = f"The model '{problem.model.name}' uses {error}, so PyTensor must compile it, which is slow."
        warnings.warn(message, stacklevel=2)
        target = _compiled(problem)
    if not agrees(target(1), problem):
        raise disagreement(problem)
    return target


def swappable_target(problem: Problem) -> Target | None:
    """The tape in which the data are variables, if the model can have one."""
    for afresh in (False, True):
        try:
            target = _of_tape(tape_for(problem, afresh=afresh), problem)
        except Exception:  # A fault of the model's own comes up again with literal data, and is raised there.
            return None
        with suppress(LookupError, ValueError):  # A stale tape may want other data.
            if agrees(target(1), problem):
                return target
    return None


def disagreement(problem: Problem) -> InputError:
    return InputError(
        f"The model '{problem.model.name}' gives one density on PyTensor variables and another on NumPy arrays, so it "
        "is not fitted. Look in its functions for == or != on a parameter (use xp.equal), for a sum or an index "
        "that is not along the last axis, and for anything random."
    )


def agrees(density: Density, problem: Problem) -> bool:
    """In value, and in slope along a random direction, at a few random points."""
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (len(_WIDTHS), problem.size)) * np.array(_WIDTHS)[:, None]
    direction = rng.standard_normal(problem.size) / np.sqrt(problem.size)
    offsets = np.array([0, *_STEPS, *np.negative(_STEPS)])
    near = points + offsets[:, None, None] * direction
    expected, *moved = log_density(problem, near.reshape(-1, problem.size)).reshape(len(offsets), -1)
    values, gradients = map(np.array, zip(*map(density, points), strict=True))
    with np.errstate(all="ignore"):
        ahead, behind = np.split(np.array(moved), 2)
        steps = np.array(_STEPS)[:, None]
        slopes, found = (ahead - behind) / (2 * steps), gradients @ direction
        allowed = 1e-3 * np.linalg.norm(gradients, axis=1) / np.sqrt(problem.size) + 1e-11 * abs(expected) / steps
        allowed += 1e-3 + 10 * abs(slopes[0] - slopes[1])  # Where the two differences disagree, neither is a slope.
        is_off = (abs(slopes - found) > allowed).all(axis=0)
    return same_density(values, expected) and is_off.sum() <= 1


def same_density(found: np.ndarray, expected: np.ndarray) -> bool:
    """All that is not finite is alike: the sampler never goes there."""
    found, expected = (np.where(np.isfinite(x), x, -np.inf) for x in (found, expected))
    return bool(np.allclose(found, expected, rtol=1e-8, atol=1e-4))


def _of_tape(tape: Tape, problem: Problem) -> Target:
    return partial(tape.bind, inputs_of(problem))


def _compiled(problem: Problem) -> Target:
    pytensor, lock = import_quietly("pytensor"), threading.Lock()
    with quietly():
        model = pymc_model(problem, literal=True)
        logp, free = model.logp(), model.value_vars
        slopes = pytensor.grad(logp, free, disconnected_inputs="ignore")
        mode = None if pytensor.config.cxx else "NUMBA"
        function = import_quietly("pymc.pytensorf").compile(free, [logp, *slopes], mode=mode, on_unused_input="ignore")
    ends = np.cumsum([len(item.free) for item in problem.variables.values() if item.free])[:-1]

    def density(z: np.ndarray) -> tuple[float, np.ndarray]:
        with lock, quietly():  # One function serves every chain.
            value, *gradient = function(*np.split(z, ends))
        return float(value), np.concatenate(gradient)

    return lambda threads: of_python(density, problem.size)
