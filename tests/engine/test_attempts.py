"""What is done when a fit falls short, and the checks of how the sampler moved."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from fitting import warned

import illexbayes as ib
from illexbayes.results import fitting
from illexbayes.results.convergence import convergence
from illexbayes.sampler import attempts
from illexbayes.sampler.chains import Chains, Effort

pytestmark = pytest.mark.sampling
LENGTH = np.linspace(10, 60, 40)
SAMPLES = pd.DataFrame({"length": LENGTH, "weight": LENGTH**3 * np.random.default_rng(0).lognormal(-5, 0.1, 40)})


def fitted(**sampler):
    return ib.Assessment("length_weight", {"samples": SAMPLES}, sampler=sampler).fit()


def test_chains_are_made_longer_one_by_one():
    def chains(values):
        return Chains(Effort(*values.shape, 0, 0.9), {"x": values.reshape(-1, 1)}, {"energy": values})

    both = chains(np.array([[1, 2], [11, 12]])).followed_by(chains(np.array([[3], [13]])))
    assert both.effort.draws == 3
    assert both.draws["x"].ravel().tolist() == both.statistics["energy"].ravel().tolist() == [1, 2, 3, 11, 12, 13]


def test_a_fit_that_only_lacks_draws_keeps_those_that_it_has(monkeypatch):
    monkeypatch.setattr(attempts, "ATTEMPTS", ((80, 1, 1.0), *attempts.ATTEMPTS[1:]))
    longer = fitted()
    first = fitting.fit(longer.assessment._problem, most_attempts=1)[0].draws["b"].reshape(4, 80)
    assert longer.converged
    assert longer.tree["posterior"].sizes["draw"] > 80
    np.testing.assert_array_equal(longer.tree["posterior"]["b"][:, :80], first)


def test_max_seconds_stops_the_first_attempt_and_the_stored_fit_says_so(tmp_path):
    fit = fitted(max_seconds=0.3, draws=100_000, chains=64)
    assert fit._seconds["sample"] < 30  # The whole would take minutes.
    fit.save(tmp_path / "posterior.nc")
    for found in (fit, ib.load(tmp_path)):
        assert not found.converged
        assert "stopped at sampler.max_seconds = 0.3" in warned(found)["max_seconds"]


def test_max_seconds_counts_all_attempts_and_keeps_the_last_whole_one(monkeypatch):
    run, allowed = fitting.run_chains, []

    def slow_retry(problem, target, effort, seed, *, seconds, **keys):
        allowed.append(seconds)
        if len(allowed) > 1:
            effort, seconds = replace(effort, tune=100_000), 0.01
        return run(problem, target, effort, seed, seconds=seconds, **keys)

    monkeypatch.setattr(fitting, "run_chains", slow_retry)
    fit = fitted(max_seconds=100, draws=20)
    assert 100 >= allowed[0] > allowed[1]
    assert fit.tree["posterior"].sizes == {"chain": 4, "draw": 20}
    assert {"max_seconds", "ess_bulk"} <= set(warned(fit))


def test_a_cap_that_is_not_reached_changes_nothing():
    assert fitted(max_seconds=1000).summary().equals(fitted().summary())


def test_deep_trees_and_a_slow_energy_each_warn():
    post = fitted()._findings.post

    def checks(**statistics):
        return {x.check: x for x in convergence(replace(post, statistics=post.statistics | statistics))}

    assert checks()["tree_depth"].status == checks()["energy"].status == "pass"
    depth = np.where(np.arange(1000) < 100, 10, 3) * np.ones((4, 1))
    assert (checks(tree_depth=depth)["tree_depth"].status, checks(tree_depth=depth)["tree_depth"].value) == (
        "warn",
        0.1,
    )
    # The E-BFMI of a sine wave is the square of its angle per draw.
    slow = checks(energy=np.sin(np.arange(1000) * 0.4) * np.ones((4, 1)))["energy"]
    assert (slow.status, slow.value) == ("warn", pytest.approx(0.16, rel=0.03))
