"""The loop that runs a tape forwards for the log density, and backwards for its gradient.

It is the only machine code that a fit needs. Numba compiles it once for all models and keeps it.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy import ndarray

(ADD, SUB, MUL, DIV, EXP, LOG, KEEP, DROP, MAX, MIN, SOFTPLUS, SIGMOID) = range(12)
(POW, EXPM1, LOG1P, ERFC, GAMMALN, LESS, AT_MOST, EQUAL, ABS, SQRT) = range(12, 22)
(VALUE, WEIGHT, LEFT_SLOPE, RIGHT_SLOPE, SPARE) = range(5)  # the rows of memory
# How a run finds its two operands: each by its index, both in step with the result, or with one held still.
# In a running total, each result is the next one's first operand.
(SCATTERED, ABREAST, FIRST_HELD, SECOND_HELD, BOTH_HELD, RUNNING) = range(6)
NOT_FINITE = 4  # nutpie's code for a point to step back from
CLAIM_WIDTH = 32  # numbers, so that no two threads' claims share a line of the processor's cache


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


def _forward_span(op: int, v: ndarray, x: ndarray, y: ndarray, dx: ndarray, dy: ndarray) -> None:
    """Arithmetic on neighbouring slots, which the processor does several at a time."""
    if op == MUL:
        for i in range(len(v)):
            v[i] = x[i] * y[i]
    elif op == DIV:
        for i in range(len(v)):
            v[i], dx[i] = x[i] / y[i], 1 / y[i]
        for i in range(len(v)):
            dy[i] = -v[i] * dx[i]
    else:
        sign = 1.0 if op == ADD else -1.0
        for i in range(len(v)):
            v[i] = x[i] + sign * y[i]


def _forward(runs: ndarray, left: ndarray, right: ndarray, memory: ndarray) -> None:
    """Slot i is an operation on slots left[i] and right[i]. Each run is (form, first slot, end, operation)."""
    value, dx, dy, spread = memory[VALUE], memory[LEFT_SLOPE], memory[RIGHT_SLOPE], memory[SPARE]
    for k in range(len(runs)):
        form, start, end, op = runs[k, 0], runs[k, 1], runs[k, 2], runs[k, 3]
        if form == RUNNING:
            total = value[left[start]]
            for i in range(start, end):
                total += value[right[i]]
                value[i] = total
        elif form != SCATTERED:
            a, b = left[start], right[start]
            if form != ABREAST:
                held = value[a if form == FIRST_HELD else b]
                for i in range(end - start):
                    spread[i] = held
            x, y = spread if form == FIRST_HELD else value[a:], spread if form == SECOND_HELD else value[b:]
            _forward_span(op, value[start:end], x, y, dx[start:], dy[start:])
        elif op == MUL:
            for i in range(start, end):
                value[i] = value[left[i]] * value[right[i]]
        elif op <= SUB:
            sign = 1.0 if op == ADD else -1.0
            for i in range(start, end):
                value[i] = value[left[i]] + sign * value[right[i]]
        elif op == DIV:  # The commonest of the rest: naming them lets the compiler drop the search for them.
            for i in range(start, end):
                value[i], dx[i], dy[i] = _evaluate(DIV, value[left[i]], value[right[i]])
        elif op == LOG:
            for i in range(start, end):
                value[i], dx[i], _ = _evaluate(LOG, value[left[i]], 0.0)
        else:
            for i in range(start, end):
                value[i], dx[i], dy[i] = _evaluate(op, value[left[i]], value[right[i]])


def _passed(weight: float, slope: float) -> float:
    """A branch that was not taken has no weight, and its infinities must not reach the gradient."""
    return weight * slope if weight != 0 else 0.0


def _backward_span(form: int, into: ndarray, weight: ndarray, slope: ndarray) -> None:
    total, held = 0.0, slope[0]
    if form == ABREAST:
        for i in range(len(weight)):
            into[i] += _passed(weight[i], slope[i])
    elif form == SECOND_HELD:
        for i in range(len(weight)):
            into[i] += _passed(weight[i], held)
    elif form == FIRST_HELD:
        for i in range(len(weight)):
            total += _passed(weight[i], slope[i])
        into[0] += total
    else:
        for i in range(len(weight)):
            total += weight[i]
        into[0] += _passed(total, held)


def _backward(runs: ndarray, edges: ndarray, memory: ndarray) -> None:
    """Each edge adds a result's weight, times a slope, to an operand's weight. It holds their places in memory."""
    into, weight, slope = edges[0], edges[1], edges[2]
    for k in range(len(runs)):
        form, start, end = runs[k, 0], runs[k, 1], runs[k, 2]
        if form == SCATTERED:
            for i in range(start, end):
                memory[into[i]] += _passed(memory[weight[i]], memory[slope[i]])
        elif form == RUNNING:
            total = memory[weight[start]]
            for i in range(start, end):
                total += memory[into[i]]
                memory[into[i]] = total
        else:
            weights = memory[weight[start] : weight[start] + (end - start)]
            _backward_span(form, memory[into[start] :], weights, memory[slope[start] :])


def _array(at: int, shape: Any, dtype: Any) -> Any:
    """The array at an address. Only Numba can call this and the next: see ``_declare_machine_code``."""


def _exchange(cells: ndarray, value: int) -> Any:
    """Swap a value with the first cell's, as one step that no other thread can come between."""


def _claim(claims: ndarray, caller: int) -> int:
    """nutpie gives all its threads one job, so each claims a free memory: if it can, the one that it last had."""
    mine = 0
    for i in range(len(claims)):
        if claims[i, CLAIM_WIDTH // 2] == caller:
            mine = i
    while _exchange(claims[mine], 1):
        mine = (mine + 1) % len(claims)
    if claims[mine, CLAIM_WIDTH // 2] != caller:
        claims[mine, CLAIM_WIDTH // 2] = caller
    return mine


def entry(size: int, z_at: int, gradient_at: int, value_at: int, job_at: int) -> int:
    """The job is the addresses of six arrays, their sizes, and the result's slot."""
    job = _array(job_at, 13, np.int64)
    runs, operands = _array(job[0], (job[6], 4), np.uint64), _array(job[1], (2, job[7]), np.uint32)
    back, edges = _array(job[2], (job[8], 4), np.uint64), _array(job[3], (3, job[9]), np.uint32)
    width, claims, out = job[10], _array(job[5], (job[11], CLAIM_WIDTH), np.int64), job[12]
    mine = _claim(claims, value_at >> 20)  # The value goes on the caller's stack, which tells the threads apart.
    start = job[4] + 8 * (SPARE + 1) * width * mine
    memory, z = _array(start, (SPARE + 1, width), np.float64), _array(z_at, size, np.float64)
    for j in range(size):
        memory[VALUE, j] = z[j]
    _forward(runs, operands[0], operands[1], memory)
    weight = memory[WEIGHT]
    # The slots in between depend on the data alone, and no edge leads to them.
    weight[:size] = 0.0
    weight[runs[0, 1] if len(runs) else np.uint64(0) :] = 0.0
    weight[out] = 1.0
    _backward(back, edges, _array(start, memory.size, np.float64))
    value, gradient = memory[VALUE, out], _array(gradient_at, size, np.float64)
    for j in range(size):
        gradient[j] = weight[j]
    _exchange(claims[mine], 0)
    _array(value_at, 1, np.float64)[0] = value
    return 0 if math.isfinite(value) else NOT_FINITE


def _keep(size: int, kept: int, z_at: int, draw_at: int, job_at: int) -> int:
    """What nutpie stores of a draw: its coordinates."""
    z, draw = _array(z_at, size, np.float64), _array(draw_at, size, np.float64)
    for j in range(size):
        draw[j] = z[j]
    return 0


@cache
def _declare_machine_code() -> None:
    from numba import carray, extending, types

    @extending.intrinsic
    def pointer(context: Any, address: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

        return types.voidptr(types.int64), build

    @extending.intrinsic
    def exchange(context: Any, cells: Any, value: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first = context.make_array(cells)(context, builder, arguments[0]).data
            return builder.atomic_rmw("xchg", first, arguments[1], "acq_rel")

        return types.int64(cells, types.int64), build

    # Nothing in these allocates, and counting references to every slice would cost more than the arithmetic.
    options = {"error_model": "numpy", "_nrt": False}
    for part in (_evaluate, _forward_span, _forward, _passed, _backward, _claim):
        extending.register_jitable(**options)(part)
    extending.register_jitable(**options, fastmath={"reassoc"})(_backward_span)
    extending.overload(_array)(lambda at, shape, dtype: lambda at, shape, dtype: carray(pointer(at), shape, dtype))
    extending.overload(_exchange)(lambda cells, value: lambda cells, value: exchange(cells, value))


def _compiled(function: Any) -> Any:
    import numba

    _declare_machine_code()
    signature = "i8(i8, i8, i8, i8, i8)"
    try:
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)
    except Exception:  # Numba's cache is damaged, or has nowhere to write.
        return numba.cfunc(signature, error_model="numpy")(function)


@cache
def kernel() -> Any:
    return _compiled(entry)


@cache
def keeper() -> Any:
    return _compiled(_keep)
