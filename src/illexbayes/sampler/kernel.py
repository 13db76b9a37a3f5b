"""The loop that runs a tape forwards for the log density, and backwards for its gradient.

It is the only machine code that a fit needs. Numba compiles it once for all models and keeps it.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy import ndarray

(ADD, SUB, MUL, DIV, EXP, LOG, KEEP, DROP, MAX, MIN, SOFTPLUS, SIGMOID) = range(12)
(POW, EXPM1, LOG1P, ERFC, GAMMALN, LESS, AT_MOST, EQUAL, ABS, SQRT) = range(12, 22)


def _evaluate(op: int, x: float, y: float) -> tuple[float, float, float]:
    """An operation's value, and its slopes in x and y."""
    if op == DIV:
        v, slope = x / y, 1 / y
        return v, slope, -v * slope
    if op == EXP:
        v = math.exp(x)
        return v, v, 0.0
    if op == LOG:
        return np.log(x), 1 / x, 0.0
    if op == KEEP or op == DROP:  # noqa: SIM109
        return (y, 0.0, 1.0) if (x != 0) == (op == KEEP) else (0.0, 0.0, 0.0)
    if op == MAX or op == MIN:  # noqa: SIM109
        return (x, 1.0, 0.0) if math.isnan(x) or (x >= y if op == MAX else x <= y) else (y, 0.0, 1.0)
    if op == SOFTPLUS or op == SIGMOID:  # noqa: SIM109
        small = math.exp(-abs(x))
        share = (1.0 if x > 0 else small) / (1 + small)
        if op == SOFTPLUS:
            return (x if x > 0 else 0.0) + math.log1p(small), share, 0.0
        return share, small / (1 + small) ** 2, 0.0
    if op == POW:
        log_x = np.log(x) if x > 0 else 0.0
        v = math.exp(y * log_x) if x > 0 else x**y
        return v, y * v / x if x != 0 else (1.0 if y == 1 else 0.0), v * log_x
    if op == EXPM1:
        v = math.expm1(x)
        return v, v + 1, 0.0
    if op == LOG1P:
        return np.log1p(x), 1 / (1 + x), 0.0
    if op == ERFC:
        return math.erfc(x), -2 / math.sqrt(math.pi) * math.exp(-x * x), 0.0
    if op == GAMMALN:
        # The slope is the digamma function: its recurrence up to 10, then its asymptotic series.
        slope, far = 0.0, x
        while 0 < far < 10:
            slope, far = slope - 1 / far, far + 1
        r = 1 / (far * far)
        slope += np.log(far) - 0.5 / far - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))
        return math.lgamma(x) if x > 0 else np.inf, slope, 0.0
    if op == SQRT:
        return np.sqrt(x), 0.5 / np.sqrt(x), 0.0
    if op == ABS:
        return abs(x), 1.0 if x > 0 else -1.0, 0.0
    return 1.0 if (x < y if op == LESS else x <= y if op == AT_MOST else x == y) else 0.0, 0.0, 0.0


def _run(runs: ndarray, left: ndarray, right: ndarray, memory: ndarray, out: int, z: ndarray) -> tuple[float, ndarray]:
    """Slot i is an operation on slots left[i] and right[i]. Each run is (operation, first slot, end)."""
    value, weight, left_slope, right_slope = memory[0], memory[1], memory[2], memory[3]
    for j in range(len(z)):
        value[j] = z[j]
    for k in range(len(runs)):
        op, start, end = runs[k, 0], runs[k, 1], runs[k, 2]
        if op == MUL:
            for i in range(start, end):
                value[i] = value[left[i]] * value[right[i]]
        elif op <= SUB:
            sign = 1.0 if op == ADD else -1.0
            for i in range(start, end):
                value[i] = value[left[i]] + sign * value[right[i]]
        elif op == DIV:  # The commonest of the rest: naming it lets the compiler drop the search for it.
            for i in range(start, end):
                value[i], left_slope[i], right_slope[i] = _evaluate(DIV, value[left[i]], value[right[i]])
        else:
            for i in range(start, end):
                value[i], left_slope[i], right_slope[i] = _evaluate(op, value[left[i]], value[right[i]])
    # The slots in between depend on the data alone, and nothing reads their weights.
    weight[: len(z)] = 0.0
    weight[runs[0, 1] if len(runs) else np.uint64(0) :] = 0.0
    weight[out] = 1.0
    for k in range(len(runs) - 1, -1, -1):
        op, start, end = runs[k, 0], runs[k, 1], runs[k, 2]
        sign = 1.0 if op == ADD else -1.0
        for back in range(start, end):
            slot = np.uint64(start + (end - np.uint64(1) - back))
            a, b, w = left[slot], right[slot], weight[slot]
            if op <= SUB:
                weight[a] += w
                weight[b] += sign * w
            elif w == 0:
                continue  # A branch that was not taken, whose infinities must not reach the gradient.
            elif op == MUL:
                weight[a] += w * value[b]
                weight[b] += w * value[a]
            else:
                weight[a] += w * left_slope[slot]
                if right_slope[slot] != 0:
                    weight[b] += w * right_slope[slot]
    return value[out], weight[: len(z)].copy()


@cache
def kernel() -> Callable[..., Any]:
    import numba

    numba.extending.register_jitable(error_model="numpy")(_evaluate)
    signature = "Tuple((f8, f8[::1]))(u8[:, ::1], u4[::1], u4[::1], f8[:, ::1], i8, f8[::1])"
    try:
        return numba.njit(signature, cache=True, nogil=True, error_model="numpy")(_run)
    except Exception:  # Numba's cache is damaged, or has nowhere to write.
        return numba.njit(signature, nogil=True, error_model="numpy")(_run)
