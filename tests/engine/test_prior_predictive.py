"""Draws from the priors as a fit applies them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import assessment_of
from fitting import ROOT
from scipy import stats

import illexbayes as ib
from illexbayes.models import MODELS
from illexbayes.results import prior_predictive

pytestmark = pytest.mark.slow
CATCH = 1000.0


def steady(rate):
    """A simulated stock that hardly varies and has a log-uniform size, so its harvest rate has just its own prior."""
    years = np.arange(2001, 2011)
    tables = {"catch": pd.DataFrame({"year": years, "catch_t": CATCH + years % 2})}
    tables["index"] = pd.DataFrame({"year": years, "index": 1 + years % 3 / 10})
    priors = {"M": 0.3, "steepness": 0.99, "recruitment_sd": 0.02, "R0": ib.LogUniform(lower=2e3, upper=2e5)}
    return ib.Assessment("annual", tables, options={"timing": 0}, priors=priors | {"harvest_rate": rate})


@pytest.mark.parametrize("name", MODELS)
def test_every_model_gives_possible_draws(name):
    assessment = assessment_of(name)
    tree, problem = assessment.prior_predictive(draws=50), assessment._problem
    assert set(tree["prior"].data_vars) == set(problem.quantities)
    assert (tree["prior"].sizes["chain"], tree["prior"].sizes["draw"]) == (1, 50)
    for parameter in problem.variables:
        assert np.isfinite(tree["prior"][parameter]).all(), parameter
    for term in problem.terms:
        assert np.isfinite(tree["prior_predictive"][term.name]).all(), term.name
        assert tree["prior_predictive"][term.name].shape[2:] == tree["observed_data"][term.name].shape


def test_annual_lacks_only_what_the_posterior_lacks_for_want_of_next_years_catch():
    fit = ib.load(ROOT / "tests/release/format_1/annual.nc")
    prior = fit.assessment.prior_predictive(draws=200)["prior"]
    for name, x in fit.tree["posterior"].data_vars.items():
        xr.testing.assert_equal(prior[name].isnull().any(["chain", "draw"]), x.isnull().all(["chain", "draw"]))
    assert (prior["escapement"].isel(year=slice(-1)) > 0).all()


@pytest.mark.parametrize("proposals", [200_000, 4000], ids=["by rejection", "with repeats"])
def test_the_scale_follows_its_prior(proposals, monkeypatch):
    monkeypatch.setattr(prior_predictive, "_MOST_PROPOSALS", proposals)
    monkeypatch.setattr(prior_predictive, "_PROPOSALS_EACH", 1)
    prior = steady(ib.LogNormal(median=0.05, sigma=0.2)).prior_predictive()["prior"]
    rate = prior["harvest_rate"].to_numpy().ravel()
    assert stats.kstest(rate, stats.lognorm(0.2, scale=0.05).cdf).statistic < 0.11  # Chance gives about 0.03.
    assert (len(set(rate)) == 1000) == (proposals > 4000)
    np.testing.assert_allclose(rate, (CATCH / prior["biomass"].sel(year=slice(2010))).mean("year")[0], rtol=0.002)


def test_the_seed_decides_the_draws():
    first, again, other = (assessment_of("growth").prior_predictive(draws=10, seed=seed) for seed in (5, 5, 6))
    assert first.equals(again)
    assert not first.equals(other)


def test_a_scale_that_the_other_priors_seldom_or_never_reach_is_reported(monkeypatch):
    monkeypatch.setattr(prior_predictive, "_MOST_PROPOSALS", 4000)
    with pytest.warns(UserWarning, match="of the 80 draws are distinct"):
        steady(ib.LogNormal(median=1e-4, sigma=0.01)).prior_predictive(draws=80)
    with pytest.raises(ib.InputError, match="almost never give a stock"):
        steady(ib.Uniform(lower=1e-5, upper=1e-4)).prior_predictive(draws=80)


def test_a_bad_number_of_draws_is_refused():
    with pytest.raises(ib.InputError, match="draws"):
        assessment_of("growth").prior_predictive(draws=0)
