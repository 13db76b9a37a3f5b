"""The order in which the kernel goes through a tape: runs of like work, on neighbouring slots where they are so."""

from dataclasses import dataclass

import numpy as np

from illexbayes.sampler import kernel as k

_WORTH_A_RUN = 10  # operations
_BINARY, _SWITCHES, _FLAT = (k.DIV, k.MAX, k.MIN, k.POW), (k.KEEP, k.DROP), (k.LESS, k.AT_MOST, k.EQUAL)
_Blocks = tuple[np.ndarray, np.ndarray]  # for each slot: its block's first, and whether that is a running total


@dataclass(frozen=True)
class TapeSchedule:
    operands: np.ndarray  # the left and right slot of every slot
    setup: np.ndarray  # the runs that depend on the data alone
    forward: np.ndarray
    backward: np.ndarray
    edges: np.ndarray

    def memory(self, given: np.ndarray) -> np.ndarray:
        memory = np.zeros((k.SPARE + 1, self.operands.shape[1] + 2))
        memory[k.VALUE, : len(given)], memory[k.VALUE, -2:] = given, (1, -1)
        return memory


def schedule(code: np.ndarray, size: int, given: int, fixed: int) -> TapeSchedule:
    """``code`` follows the ``given`` slots, of which the first ``size`` vary. Its first ``fixed`` rows do not."""
    ops, left, right = np.pad(code.astype(np.int64), ((given, 0), (0, 0))).T
    first = given + fixed
    block, is_running = _blocks(ops, left, right, first)
    forms = np.where((np.diff(block) == 0) & (ops[1:] <= k.DIV), _forms(left, right), k.SCATTERED)
    forms[forms == k.BOTH_HELD] = k.SCATTERED
    forms[is_running[1:] & (np.diff(block) == 0)] = k.RUNNING
    setup, forward = (_runs(forms, ops, *span) for span in ((given, first), (first, len(ops))))
    edges = _edges(ops, left, right, (block, is_running), size, first)
    forms = np.where(np.diff(edges[1]) == 1, _forms(edges[0], edges[2]), k.SCATTERED)
    forms[(edges[0, :-1] == edges[1, 1:]) & (edges[2, :-1] == len(ops)) & (edges[2, 1:] == len(ops))] = k.RUNNING
    backward = _runs(forms, np.zeros(edges.shape[1], int), 0, edges.shape[1])
    return TapeSchedule(
        np.array([left, right], np.uint32), setup, forward, backward, edges.astype(np.uint32, order="C")
    )


def _blocks(ops: np.ndarray, left: np.ndarray, right: np.ndarray, first: int) -> _Blocks:
    """A block is a running total, or like operations of which none needs another's result."""
    slots = np.arange(len(ops))
    is_running = (ops == k.ADD) & (left == slots - 1) & (slots >= first)
    is_like = (np.diff(ops, prepend=-1) == 0) & (is_running == np.roll(is_running, 1))
    needs = np.where(is_like, np.where(is_running, right, np.maximum(left, right)), len(ops))
    block, start = list(range(first)), first
    for slot, needed in enumerate(needs[first:].tolist(), first):
        block.append(start := slot if needed >= start else start)
    return np.array(block), is_running


def _edges(ops: np.ndarray, left: np.ndarray, right: np.ndarray, blocks: _Blocks, size: int, first: int) -> np.ndarray:
    """The last block's edges come first. Those to what does not vary are left out."""
    width, slot = len(ops) + 2, np.arange(len(ops))
    one, minus_one = len(ops), len(ops) + 1
    left_slope = np.select([ops <= k.SUB, ops == k.MUL], [one, right], k.LEFT_SLOPE * width + slot)
    right_slope = np.select(
        [ops == k.ADD, ops == k.SUB, ops == k.MUL], [one, minus_one, left], k.RIGHT_SLOPE * width + slot
    )
    has_left = ~np.isin(ops, (*_SWITCHES, *_FLAT))
    has_right = (ops <= k.MUL) | np.isin(ops, (*_BINARY, *_SWITCHES))
    operand, slope, result = np.append(left, right), np.append(left_slope, right_slope), np.tile(slot, 2)
    kept = np.flatnonzero(np.append(has_left, has_right) & (result >= first) & ((operand < size) | (operand >= first)))
    block, is_running = (x[result[kept]] for x in blocks)
    kept = kept[np.lexsort((np.where(is_running & (kept < len(ops)), -kept, kept), -block))]
    return np.array([k.WEIGHT * width + operand[kept], k.WEIGHT * width + result[kept], slope[kept]])


def _forms(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """How two operands move from each item to the next."""
    a, b = np.diff(first), np.diff(second)
    moves = [(a == 1) & (b == 1), (a == 0) & (b == 1), (a == 1) & (b == 0), (a == 0) & (b == 0)]
    return np.select(moves, [k.ABREAST, k.FIRST_HELD, k.SECOND_HELD, k.BOTH_HELD], k.SCATTERED)


def _runs(forms: np.ndarray, ops: np.ndarray, start: int, end: int) -> np.ndarray:
    """Rows of (form, first, end, operation), from the form of each step between items."""
    changes = start + np.flatnonzero(np.diff(forms[start : max(end - 1, start)], prepend=-1, append=-2))
    lows, highs = changes[:-1], changes[1:] + 1
    is_long = (highs - lows >= _WORTH_A_RUN) & (forms[lows] != k.SCATTERED)
    form, opens = np.full(len(ops) + 1, k.SCATTERED), np.diff(ops, prepend=-1, append=-1) != 0
    for low, high in zip(lows[is_long], highs[is_long], strict=True):
        form[low:high], opens[[low, high]] = forms[low], True
    opens[[start, end]] = True
    cuts = start + np.flatnonzero(opens[start : end + 1])
    return np.column_stack([form[cuts[:-1]], cuts[:-1], cuts[1:], ops[cuts[:-1]]]).astype(np.uint64, order="C")
