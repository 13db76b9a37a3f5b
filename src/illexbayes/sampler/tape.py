"""A PyMC model's log density, flattened to a list of scalar operations.

These graphs are small, and PyTensor's backends take from half a minute upwards to turn each into machine
code. Flattening takes a fraction of a second, and one compiled loop then serves every model.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from math import isnan, nan
from typing import Any

import numpy as np

from illexbayes.sampler import kernel as k
from illexbayes.sampler.compat import import_quietly
from illexbayes.sampler.native import Native, of_schedule
from illexbayes.sampler.schedule import TapeSchedule, schedule

_DIRECT = {
    "Add": k.ADD, "Mul": k.MUL, "Sub": k.SUB, "TrueDiv": k.DIV, "Exp": k.EXP, "Log": k.LOG, "Pow": k.POW,
    "Maximum": k.MAX, "ScalarMaximum": k.MAX, "Minimum": k.MIN, "ScalarMinimum": k.MIN, "Abs": k.ABS,
    "Softplus": k.SOFTPLUS, "Sigmoid": k.SIGMOID, "Expm1": k.EXPM1, "Log1p": k.LOG1P, "Erfc": k.ERFC,
    "GammaLn": k.GAMMALN, "Sqrt": k.SQRT, "LT": k.LESS, "LE": k.AT_MOST, "EQ": k.EQUAL, "AND": k.MIN,
    "OR": k.MAX,
}  # fmt: skip
_NEUTRAL = {k.ADD: 0.0, k.SUB: 0.0, k.MUL: 1.0, k.DIV: 1.0, k.POW: 1.0}
# These only move elements about, so running them on slot numbers says where each element goes.
_MOVES = {
    "DimShuffle", "Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1", "Reshape", "Join", "MakeVector",
    "Alloc", "SpecifyShape", "ViewOp", "DeepCopyOp",
}  # fmt: skip


@dataclass(frozen=True)
class Tape:
    """Slots hold the coordinates, the data, the constants, and then each operation's result."""

    names: np.ndarray  # of the data, in slot order
    constants: np.ndarray
    code: np.ndarray
    layout: (
        np.ndarray
    )  # the number of coordinates, of operations on data alone, of slots before the first; the result's

    def bind(self, data: Mapping[str, np.ndarray], threads: int = 1) -> Native:
        """The log density and its gradient as a function, with memory of its own."""
        size, _, given, out = map(int, self.layout)
        inputs = [data[name].ravel() for name in self.names]
        if size + sum(map(len, inputs)) + len(self.constants) != given:
            raise ValueError("The tape was recorded with data of another size.")
        values = np.concatenate([np.zeros(size), *inputs, self.constants])
        return of_schedule(self._schedule, values, size, out, threads)

    @cached_property
    def _schedule(self) -> TapeSchedule:
        size, fixed, given, _ = map(int, self.layout)
        return schedule(self.code, size, given, fixed)


class _Slots(np.ndarray):
    """Marks an array as slot numbers, not values."""


class _Recorder:
    def __init__(self) -> None:
        self.count = 0
        self.constants: dict[float, int] = {}
        self.code: list[np.ndarray] = []  # rows of (operation, left, right, result)
        self.blocks: dict[Any, np.ndarray] = {}  # a repeated calculation finds its first recording

    def fresh(self, shape: tuple[int, ...]) -> np.ndarray:
        size = int(np.prod(shape))
        self.count += size
        return np.arange(self.count - size, self.count).reshape(shape).view(_Slots)

    def slots(self, value: Any) -> np.ndarray:
        if isinstance(value, _Slots):
            return value
        numbers = np.asarray(value, dtype=float)
        keys = [nan if isnan(x) else x for x in numbers.ravel().tolist()]  # A dict finds a NaN only by identity.
        for number in dict.fromkeys(keys):
            if number not in self.constants:
                self.constants[number] = int(self.fresh(()))
        return np.array([self.constants[x] for x in keys], int).reshape(numbers.shape)

    def apply(self, op: int, left: Any, right: Any = None) -> np.ndarray:
        a, b = np.broadcast_arrays(self.slots(left), self.slots(left if right is None else right))
        if op == k.POW and (b == self.constants.get(2.0)).all():
            op, b = k.MUL, a
        neutral = self.constants.get(_NEUTRAL[op], -1) if op in _NEUTRAL else -1
        if (b == neutral).all() or (op in (k.ADD, k.MUL) and (a == neutral).all()):
            return (a if (b == neutral).all() else b).view(_Slots)
        key = (op, a.tobytes(), b.tobytes())
        if key not in self.blocks:
            pairs, places = np.unique(a.ravel() << 32 | b.ravel(), return_inverse=True)
            new = self.fresh(pairs.shape)
            self.code.append(np.column_stack([np.full(pairs.size, op), pairs >> 32, pairs & 0xFFFFFFFF, new]))
            self.blocks[key] = new[places]
        return self.blocks[key].reshape(a.shape)

    def accumulate(self, op: int, x: np.ndarray) -> np.ndarray:
        """A running sum or maximum along the last axis."""
        key = (op, x.shape, x.tobytes())
        if key not in self.blocks:
            new = self.fresh(x[..., 1:].shape)
            left = np.concatenate([x[..., :1], new], axis=-1)[..., :-1]
            self.code.append(np.column_stack([np.full(new.size, op), left.ravel(), x[..., 1:].ravel(), new.ravel()]))
            self.blocks[key] = np.concatenate([x[..., :1], new], axis=-1).view(_Slots)
        return self.blocks[key]

    def elementwise(self, name: str, x: list[Any]) -> Any:
        if name in _DIRECT:
            op = _DIRECT[name]
            return self.apply(op, x[0]) if len(x) == 1 else reduce(lambda a, b: self.apply(op, a, b), x)
        match name:
            case "Neg":
                return self.apply(k.SUB, 0.0, x[0])
            case "Sqr":
                return self.apply(k.MUL, x[0], x[0])
            case "GT" | "GE":
                return self.apply(k.LESS if name == "GT" else k.AT_MOST, x[1], x[0])
            case "Switch":
                return self.apply(k.ADD, self.apply(k.KEEP, x[0], x[1]), self.apply(k.DROP, x[0], x[2]))
            case "Second":
                filled = np.broadcast_to(x[1], np.broadcast_shapes(x[0].shape, x[1].shape))
                return filled.view(type(x[1]))
            case "NEQ":
                return self.apply(k.SUB, 1.0, self.apply(k.EQUAL, x[0], x[1]))
            case "IsNan":
                return self.elementwise("NEQ", [x[0], x[0]])
            case "Identity":
                return x[0]
        raise NotImplementedError(f"the operation {name}")

    def node(self, node: Any, x: list[Any]) -> Any:
        op, name = node.op, type(node.op).__name__
        if name in ("Shape", "Shape_i") or not any(isinstance(value, _Slots) for value in x):
            return _perform(node, x)
        if name == "Elemwise" and type(op.scalar_op).__name__ == "Cast":
            if not np.can_cast(node.inputs[0].dtype, node.outputs[0].dtype):
                raise NotImplementedError(f"a cast to {node.outputs[0].dtype}")
            return x[0]
        if name == "Elemwise":
            return self.elementwise(type(op.scalar_op).__name__, x)
        if name in ("Sum", "Max"):
            axes = range(x[0].ndim) if op.axis is None else op.axis
            moved = np.moveaxis(x[0], axes, range(-len(axes), 0))
            kept = moved.shape[: moved.ndim - len(axes)]
            if not moved.size:
                return np.zeros(kept)
            return self.accumulate(k.ADD if name == "Sum" else k.MAX, moved.reshape(*kept, -1))[..., -1]
        if name == "CumOp" and op.mode == "add":
            return np.moveaxis(self.accumulate(k.ADD, np.moveaxis(x[0], op.axis, -1)), -1, op.axis)
        if "Subtensor" in name and any(isinstance(index, _Slots) for index in x[1:]):
            raise NotImplementedError("an index that is worked out from data or parameters")
        if name in _MOVES:
            carried = [isinstance(v, _Slots) or np.asarray(v).dtype.kind == "f" for v in x]
            numbers = [np.array(self.slots(v), float) if c else v for v, c in zip(x, carried, strict=True)]
            return _perform(node, numbers).astype(int).view(_Slots)
        raise NotImplementedError(f"the operation {name}")


def _perform(node: Any, inputs: list[Any]) -> Any:
    result: list[list[Any]] = [[None]]
    if len(node.outputs) > 1:
        raise NotImplementedError(f"the operation {type(node.op).__name__}")
    with np.errstate(all="ignore"):
        node.op.perform(node, [np.asarray(x) if isinstance(x, _Slots) else x for x in inputs], result)
    return result[0][0] if isinstance(result[0][0], slice) else np.asarray(result[0][0])


def record(model: Any) -> Tape:
    """The tape of a PyMC model whose free variables are flat."""
    # Not model.logp(): it rewrites the likelihood's graph but not the potentials', so all that they share is doubled.
    pm = import_quietly("pymc")
    terms = [pm.logp(variable, model.rvs_to_values[variable], warn_rvs=False) for variable in model.observed_RVs]
    recorder, logp = _Recorder(), sum(term.sum() for term in (*model.potentials, *terms))
    known: dict[Any, Any] = {variable: recorder.fresh(variable.type.shape) for variable in model.free_RVs}
    size = recorder.count
    known |= {variable: recorder.fresh(variable.type.shape) for variable in model.data_vars}
    given = recorder.count
    pending: list[Any] = [logp]
    while pending:
        variable = pending.pop()
        if variable in known:
            continue
        if variable.owner is None:
            known[variable] = variable.data
        elif absent := [x for x in variable.owner.inputs if x not in known]:
            pending += [variable, *absent]
        else:
            known[variable] = recorder.node(variable.owner, [known[x] for x in variable.owner.inputs])
    out = int(known[logp])
    return _compact(recorder, size, given, out, [variable.name for variable in model.data_vars])


def _compact(recorder: _Recorder, size: int, given: int, out: int, names: list[str]) -> Tape:
    """Drop what the result does not need, and put first what depends on the data alone."""
    code = np.concatenate(recorder.code)
    left, right, result = code[:, 1:].T.tolist()
    needed, moving = bytearray(recorder.count), bytearray(recorder.count)
    needed[out], moving[:size] = 1, b"\1" * size
    for a, b, slot in zip(reversed(left), reversed(right), reversed(result), strict=True):
        if needed[slot]:
            needed[a] = needed[b] = 1
    for a, b, slot in zip(left, right, result, strict=True):
        moving[slot] = moving[a] or moving[b]
    code = code[np.frombuffer(needed, bool)[code[:, 3]]]
    moves = np.frombuffer(moving, bool)[code[:, 3]]
    code = code[np.argsort(moves, kind="stable")]
    order = np.concatenate([np.arange(given), list(recorder.constants.values()), code[:, 3]]).astype(int)
    renumbered = np.zeros(recorder.count, int)
    renumbered[order] = np.arange(len(order))
    rows = np.column_stack([code[:, 0], renumbered[code[:, 1:3]]]).astype(np.uint32)
    layout = np.array([size, (~moves).sum(), len(order) - len(code), renumbered[out]])
    return Tape(np.array(names), np.array(list(recorder.constants)), rows, layout)
