"""Array functions that take NumPy arrays or PyTensor variables, so that each equation is written once.

Cores work along the last axis. Leading axes, such as posterior draws, broadcast; so a parameter with one
value per draw has shape ``(draws, 1)``.
"""

from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any, TypeAlias

import numpy as np

__all__ = [
    "Array",
    "absolute",
    "before",
    "clip",
    "cumsum",
    "equal",
    "exp",
    "expm1",
    "gammaln",
    "join",
    "log",
    "log1p",
    "maximum",
    "mean",
    "minimum",
    "normal_cdf",
    "sigmoid",
    "softplus",
    "sqrt",
    "total",
    "where",
]

Array: TypeAlias = Any


def is_symbolic(*values: object) -> bool:
    """Whether any value is a PyTensor variable. Asking does not import PyTensor."""
    return any(is_symbolic(*value) if isinstance(value, list | tuple) else hasattr(value, "owner") for value in values)


def _either(numeric: str, symbolic: str | None = None) -> Callable[..., Array]:
    module, _, name = numeric.rpartition(".")

    def call(*args: Any, **kwargs: Any) -> Array:
        if is_symbolic(*args):
            return getattr(import_module("pytensor.tensor"), symbolic or name)(*args, **kwargs)
        return getattr(import_module(module), name)(*args, **kwargs)

    return call


exp = _either("numpy.exp")
expm1 = _either("numpy.expm1")
log = _either("numpy.log")
log1p = _either("numpy.log1p")
sqrt = _either("numpy.sqrt")
absolute = _either("numpy.abs")
maximum = _either("numpy.maximum")
minimum = _either("numpy.minimum")
equal = _either("numpy.equal", "eq")  # On a PyTensor variable, == asks whether it is the same object.
where = _either("numpy.where")
arange = _either("numpy.arange")
zeros_like = _either("numpy.zeros_like")
ones_like = _either("numpy.ones_like")
sigmoid = _either("scipy.special.expit", "sigmoid")
erfc = _either("scipy.special.erfc")
erfinv = _either("scipy.special.erfinv")
gammaln = _either("scipy.special.gammaln")
_cumsum = _either("numpy.cumsum")


def clip(x: Array, lower: Array, upper: Array) -> Array:
    return minimum(maximum(x, lower), upper)


def softplus(x: Array) -> Array:
    """log(1 + e^x), without overflow."""
    return import_module("pytensor.tensor").softplus(x) if is_symbolic(x) else np.logaddexp(0.0, x)


def normal_cdf(x: Array) -> Array:
    return 0.5 * erfc(-x / np.sqrt(2.0))


def cumsum(x: Array) -> Array:
    """Running total along the last axis."""
    return _cumsum(x, axis=-1)


def before(x: Array) -> Array:
    """Total of the earlier elements along the last axis: zero for the first."""
    # This is not calculated as cumsum(x) − x, because a large element would round away the earlier small ones.
    return join([zeros_like(x[..., :1]), cumsum(x)[..., :-1]])


def mean_by(x: Array, group: np.ndarray, size: int) -> Array:
    """The mean along the last axis within each group. An empty group gets the mean of all."""
    counts = np.bincount(group, minlength=size)
    running = join([zeros_like(x[..., :1]), cumsum(x[..., np.argsort(group, kind="stable")])])
    sums = running[..., np.cumsum(counts)] - running[..., np.cumsum(counts) - counts]
    return sums / np.maximum(counts, 1.0) + (counts == 0) / len(group) * running[..., -1, None]


def total(x: Array) -> Array:
    """Sum along the last axis, which is kept so that the result broadcasts like a parameter."""
    return x.sum(axis=-1, keepdims=True)


def size(x: Array) -> int:
    """The length of the last axis, which a likelihood's variables know when they are made."""
    return (is_symbolic(x) and x.type.shape[-1]) or x.shape[-1]


def mean(x: Array) -> Array:
    """Along the last axis, which is kept."""
    return total(x) / size(x)


def largest(x: Array) -> Array:
    """Maximum along the last axis, which is kept."""
    return x.max(axis=-1, keepdims=True)


def join(parts: Sequence[Array], axis: int = -1) -> Array:
    """Concatenate along a negative axis. On NumPy, the other axes broadcast."""
    if is_symbolic(*parts):
        return import_module("pytensor.tensor").concatenate(list(parts), axis=axis)
    moved = [np.moveaxis(np.asarray(part), axis, -1) for part in parts]
    lead = np.broadcast_shapes(*(part.shape[:-1] for part in moved))
    whole = np.concatenate([np.broadcast_to(part, (*lead, part.shape[-1])) for part in moved], axis=-1)
    return np.moveaxis(whole, -1, axis)


def scan(
    step: Callable[..., Sequence[Array]], state: Array, rows: Sequence[Array], constants: Sequence[Array]
) -> list[Array]:
    """Repeat ``step(*row, state, *constants)`` down the second-last axis of ``rows``, stacking its results.

    ``step`` returns the next state and one other result. The first of ``rows`` must be a NumPy array, since its
    shape gives the number of repeats. A plain Python loop is enough, because the tape records every operation.
    """
    results = []
    for i in range(rows[0].shape[-2]):
        results.append(step(*(row[..., i, :] for row in rows), state, *constants))
        state = results[-1][0]
    return [join([x[..., None, :] for x in column], axis=-2) for column in zip(*results, strict=True)]


def exprel(x: Array) -> Array:
    """(e^x − 1) / x, with the right value and gradient at zero."""
    small = absolute(x) < 1e-6
    safe = where(small, 1.0, x)
    return where(small, 1 + x / 2, expm1(safe) / safe)
