"""The kernel's quick paths, on random tapes, against plain NumPy and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from illexbayes.sampler import kernel as k
from illexbayes.sampler.tape import _compact, _Recorder

SIZE, DATA = 24, np.linspace(0.5, 1.5, 24)
OPERATIONS = {k.ADD: np.add, k.SUB: np.subtract, k.MUL: np.multiply, k.DIV: np.divide}
PICKS = [slice(None), slice(None, None, -1), [3] * SIZE, np.arange(SIZE) // 12, np.arange(SIZE) * 7 % SIZE]
places, picks = st.integers(0, 99), st.integers(0, len(PICKS) - 1)
steps = st.lists(st.tuples(st.sampled_from([*OPERATIONS, "total"]), places, picks, places, picks), max_size=8)


def program(steps, z, data, apply, running):
    """Every result stays near one, so that any may divide."""
    found = [z, data]
    for op, i, first, j, second in steps:
        x, y = found[i % len(found)][PICKS[first]], found[j % len(found)][PICKS[second]]
        result = running(x) if op == "total" else apply(op, x, y)
        found.append(apply(k.ADD, apply(k.MUL, result, 0.02), 1.0))
    return running(apply(k.MUL, found[-1], z))[-1]


@pytest.mark.slow
@given(steps)
def test_any_tape_gives_its_value_and_gradient(steps):
    def plain(z):
        return program(steps, z, DATA, lambda op, x, y: OPERATIONS[op](x, y), np.cumsum)

    recorder, z = _Recorder(), np.random.default_rng(0).uniform(0.5, 1.5, SIZE)
    slots = recorder.fresh((SIZE,)), recorder.fresh((SIZE,))
    out = program(steps, *slots, recorder.apply, lambda x: recorder.accumulate(k.ADD, x))
    density = _compact(recorder, SIZE, 2 * SIZE, int(out), ["data"]).bind({"data": DATA})
    density(z + 0.1)  # Nothing may be left over from an earlier call.
    value, gradient = density(z)
    assert value == pytest.approx(plain(z), rel=1e-12)
    assert gradient == pytest.approx([(plain(z + h) - plain(z - h)) / 2e-6 for h in 1e-6 * np.eye(SIZE)], abs=1e-6)
