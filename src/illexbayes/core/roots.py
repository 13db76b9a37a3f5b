"""Root finding for every draw at once."""

from collections.abc import Callable
from typing import Any

import numpy as np


def bisect(is_past: Callable[[np.ndarray], np.ndarray], low: Any, high: Any, steps: int = 32) -> np.ndarray:
    """The point between ``low`` and ``high`` at which ``is_past`` becomes true, for every draw at once."""
    for _ in range(steps):
        middle = (low + high) / 2
        past = is_past(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return (low + high) / 2


def solve(rising: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The zero of a smooth, rising function, for every draw at once.

    It needs about half as many evaluations as ``bisect``. If there is no zero between the ends, it returns the end
    that is nearer to one.
    """
    ends = np.array([low, high], dtype=float)
    values = np.array([rising(low), rising(high)])
    for step in range(12):
        with np.errstate(all="ignore"):
            share = np.clip(np.nan_to_num(values[0] / (values[0] - values[1]), nan=0.5), 0, 1)
        share = np.where(values[1] <= 0, 1, np.where(values[0] >= 0, 0, share if step > 6 else 0.5))
        x = ends[0] + share * (ends[1] - ends[0])
        y = rising(x)
        side = (y > 0).astype(int), np.arange(len(x))
        ends[side], values[side] = x, y
    return x
