"""A log density as a C function, so that nutpie's threads need not take turns at Python's lock."""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from illexbayes.sampler import kernel as k
from illexbayes.sampler.schedule import TapeSchedule

Density = Callable[[np.ndarray], tuple[float, np.ndarray]]  # the log density at some coordinates, and its gradient
# The number of coordinates; the addresses of them, of the gradient, of the density and of the job. See kernel.entry.
_Function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
_FAILED = -1  # which ends the sampling


@dataclass(frozen=True)
class Native:
    """It is also a ``Density``."""

    size: int
    function: Any
    job: np.ndarray  # what the function is given with each call
    arrays: tuple[np.ndarray, ...] = ()  # those whose addresses are in the job, which must live as long

    @property
    def address(self) -> int:
        return ctypes.cast(self.function, ctypes.c_void_p).value or 0

    def __call__(self, z: np.ndarray) -> tuple[float, np.ndarray]:
        point, gradient, value = np.ascontiguousarray(z, float).reshape(self.size), np.empty(self.size), np.empty(1)
        if self.function(self.size, *(x.ctypes.data for x in (point, gradient, value, self.job))) == _FAILED:
            raise RuntimeError("The log density could not be worked out.")
        return float(value[0]), gradient


def of_schedule(order: TapeSchedule, given: np.ndarray, size: int, out: int, threads: int) -> Native:
    """For at most that many ``threads`` at once."""
    function = _Function(k.kernel().address)

    def with_runs(forward: np.ndarray, backward: np.ndarray, memories: np.ndarray) -> Native:
        claims = np.zeros((len(memories), k.CLAIM_WIDTH), np.uint64)
        arrays = (forward, order.operands, backward, order.edges, memories, claims)
        counts = (len(forward), order.operands.shape[1], len(backward), order.edges.shape[1], memories.shape[2])
        job = np.array([*(x.ctypes.data for x in arrays), *counts, len(memories), out], np.uint64)
        return Native(size, function, job, arrays)

    memory = order.memory(given)[None]
    with_runs(order.setup, order.backward[:0], memory)(np.zeros(size))
    return with_runs(order.forward, order.backward, memory.repeat(threads, axis=0))


def of_python(density: Density, size: int) -> Native:
    def array(address: int, count: int) -> np.ndarray:
        return np.ctypeslib.as_array((ctypes.c_double * count).from_address(address))

    def function(size: int, z: int, gradient: int, value: int, job: int) -> int:
        try:
            found, slopes = density(array(z, size).copy())
        except BaseException:  # C cannot pass it on.
            return _FAILED
        array(value, 1)[:], array(gradient, size)[:] = found, slopes
        return 0 if np.isfinite(found) else k.NOT_FINITE

    return Native(size, _Function(function), np.zeros(1, np.uint64))
