import subprocess
import sys

import numpy as np
import pytest
from fitting import ROOT, draws

import illexbayes as ib
from illexbayes.sampler.compat import import_quietly, quietly

GLOBALS = """
import warnings, numpy, pandas, scipy.stats, xarray, matplotlib
before = dict(matplotlib.rcParams.copy().items()), list(warnings.filters), numpy.geterr()
import illexbayes
[getattr(illexbayes, name) for name in illexbayes.__all__]
assert before == (dict(matplotlib.rcParams.copy().items()), list(warnings.filters), numpy.geterr())
assert "pytensor" not in __import__("sys").modules
"""


@pytest.fixture(scope="module")
def assessment():
    return ib.Assessment.from_toml(ROOT / "models" / "length_weight.toml")


@pytest.fixture(scope="module")
def fit(assessment):
    return assessment.fit()


@pytest.mark.slow
def test_importing_changes_no_global_setting():
    done = subprocess.run([sys.executable, "-c", GLOBALS], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.sampling
def test_arviz_works_on_the_tree(fit):
    az, ours = import_quietly("arviz"), fit.summary()
    import_quietly("matplotlib").use("agg")
    with quietly():
        tree = fit.idata
        theirs = az.summary(tree, round_to="none")
        assert az.loo(tree, pointwise=True).pareto_k.size == 7
        assert az.plot_trace(tree) is not None
        assert "b" in import_quietly("arviz_stats").psense_summary(fit.tree).index
    for column in ("mean", "ess_bulk", "r_hat"):
        np.testing.assert_allclose(theirs[column][ours.index], ours[column], rtol=1e-6)


@pytest.mark.sampling
def test_pymc_samples_the_model_to_the_same_posterior(assessment, fit):
    pm = import_quietly("pymc")
    with quietly(), assessment.pymc_model():
        trace = pm.sample(1000, tune=400, chains=1, random_seed=1, progressbar=False, nuts_sampler="pymc")
        predicted = pm.sample_posterior_predictive(trace, random_seed=1, progressbar=False)
    b = draws(fit, "b")
    assert np.median(trace["posterior"]["b"]) == pytest.approx(np.median(b), abs=0.25 * b.std())
    medians = (x["posterior_predictive"]["weight"].median(["chain", "draw"]) for x in (predicted, fit.tree))
    np.testing.assert_allclose(*medians, rtol=0.02)


@pytest.mark.sampling
@pytest.mark.parametrize("name", ["cohort_season", "survey"])
def test_arviz_scales_the_powers_of_a_likelihood_with_several_terms(name):
    fit = ib.Assessment.from_toml(ROOT / "models" / f"{name}.toml").fit(chains=2, draws=200, tune=200)
    with quietly():
        found = import_quietly("arviz_stats").psense(fit.tree, group="likelihood", var_names=["q"])
    assert 0 <= found["q"] < 2


@pytest.mark.sampling
def test_a_fit_does_without_arviz_and_leaves_it_as_usual():
    code = f"""
import sys, illexbayes as ib
ib.Assessment.from_toml({str(ROOT / "models" / "growth.toml")!r}).fit().checks()
assert "arviz" not in sys.modules
import arviz, nutpie
assert arviz.summary and sys.modules["nutpie.sample"].arviz.summary is arviz.summary
"""
    for _ in range(2):  # The first run may have to record the tape, and PyMC imports ArviZ.
        done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
