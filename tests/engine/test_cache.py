import numpy as np
import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.sampler import cache, graph

SAMPLES = pd.DataFrame({"length": [10.0, 20, 30, 40], "weight": [11.0, 77, 280, 630]})


def problem_of(samples=SAMPLES, **priors):
    return ib.Assessment("length_weight", {"samples": samples}, priors=priors)._problem


def test_new_values_keep_the_structure_and_new_shapes_do_not():
    usual = cache.structure(problem_of())
    assert cache.structure(problem_of(SAMPLES * 2, b=ib.Normal(mean=2, sd=1))) == usual
    others = [problem_of(SAMPLES[:3]), problem_of(b=3), problem_of(b=ib.LogNormal(median=3, cv=0.1))]
    assert len({usual, *map(cache.structure, others)}) == 4


@pytest.fixture
def density(tmp_path, monkeypatch):
    """Evaluates the model as a new process would, and counts the recordings."""
    monkeypatch.setenv("ILLEXBAYES_CACHE", str(tmp_path / "cache"))
    record = cache.record

    def evaluate():
        monkeypatch.setattr(cache, "_tapes", type(cache._tapes)())
        problem = problem_of()
        return cache.tape_for(problem).bind(graph.inputs_of(problem))(np.zeros(3))[0]

    evaluate.recorded = []
    monkeypatch.setattr(cache, "record", lambda model: evaluate.recorded.append(1) or record(model))
    return evaluate


@pytest.mark.sampling
@pytest.mark.parametrize("damage", [lambda x: x, lambda x: x[:200], lambda x: x[:900] + bytes(100) + x[1000:]])
def test_a_stored_tape_is_reused_unless_it_is_damaged(density, tmp_path, damage):
    expected = density()
    (path,) = (tmp_path / "cache").iterdir()
    before = path.read_bytes()
    path.write_bytes(damage(before))
    assert density() == expected
    assert len(density.recorded) == 1 + (damage(before) != before)


@pytest.mark.sampling
def test_a_change_in_the_source_makes_a_tape_stale(density, monkeypatch):
    density()
    monkeypatch.setattr(cache, "SOURCE", "another version")
    density()
    assert len(density.recorded) == 2


@pytest.mark.sampling
def test_a_cache_that_cannot_be_written_is_done_without(density, tmp_path):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert density() == density()
    assert len(density.recorded) == 2
