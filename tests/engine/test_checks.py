from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, draws, warned

import illexbayes as ib
from illexbayes.results.misfit import chance_of_few_runs
from illexbayes.results.statistics import diagnose
from illexbayes.sampler import attempts

LENGTH = np.linspace(10, 60, 40)
NOISE = np.random.default_rng(0).normal(0, 0.1, 40)
TRUE = {"a": 0.01, "b": 3.0, "obs_sd": 0.1}


def assessment(residuals=NOISE, **priors):
    samples = pd.DataFrame({"length": LENGTH, "weight": 0.01 * LENGTH**3 * np.exp(residuals)})
    return ib.Assessment("length_weight", {"samples": samples}, priors=priors)


@pytest.mark.parametrize("signs", ["++++-----", "++--++---", "+-+-+-+--", "+++++++-+"])
def test_the_runs_test_matches_an_enumeration(signs):
    signs = np.array([sign == "+" for sign in signs])
    orders = [np.isin(range(9), ups) for ups in combinations(range(9), signs.sum())]
    expected = np.mean([np.diff(order).sum() <= np.diff(signs).sum() for order in orders])
    assert chance_of_few_runs(signs) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("residuals", "expected"), [(NOISE, set()), (3 * NOISE, {"predictive[weight]"}), (np.sort(NOISE), {"runs[weight]"})]
)
def test_scatter_and_trend_are_each_noticed(residuals, expected):
    assert set(warned(assessment(residuals, **TRUE).fit())) == expected


def test_one_wild_observation_is_named():
    residuals = np.where(np.arange(40) == 6, -2.0, NOISE)
    assert "outliers (at 7)" in warned(assessment(residuals, **TRUE).fit())["predictive[weight]"]


@pytest.mark.sampling
@pytest.mark.parametrize("prior", [ib.Normal(mean=2.8, sd=0.02), ib.Uniform(lower=2, upper=2.9)])
def test_a_prior_at_odds_with_the_data_is_named(prior):
    warnings = warned(assessment(b=prior).fit())
    assert "very top of its prior" in warnings["prior_conflict[b]"]
    assert "contraction[b]" not in warnings


@pytest.mark.sampling
def test_a_conjugate_posterior_and_its_contraction_are_exact():
    fit = assessment(a=ib.LogNormal(median=0.0102, sigma=0.02), b=3, obs_sd=0.1).fit()
    precision = 1 / 0.02**2 + 40 / 0.1**2
    mean = (np.log(0.0102) / 0.02**2 + (np.log(0.01) + NOISE).sum() / 0.1**2) / precision
    assert np.log(draws(fit, "a")).mean() == pytest.approx(mean, abs=0.1 / np.sqrt(precision))
    assert fit.summary().contraction["a"] == pytest.approx(1 - 1 / precision / 0.02**2, abs=0.04)


@pytest.mark.sampling
def test_a_failed_attempt_is_retried_and_said(monkeypatch):
    monkeypatch.setattr(attempts, "ATTEMPTS", ((20, 1, 1.0), *attempts.ATTEMPTS[1:]))
    fit = assessment().fit()
    assert fit.converged
    assert "The first attempt fell short" in warned(fit)["retries"]


@pytest.mark.sampling
@pytest.mark.parametrize(("third", "retries"), [(180, 3), (8, 2)])
def test_only_a_near_miss_gets_a_last_attempt(monkeypatch, third, retries):
    monkeypatch.setattr(attempts, "ATTEMPTS", ((5, 1, 1.0), (6, 1, 1.0), (third, 1, 1.0), (1000, 1, 1.0)))
    fit = assessment().fit(chains=2)
    assert fit.checks().set_index("check").value["retries"] == retries
    assert fit.converged == (retries == 3)


@pytest.mark.sampling
def test_a_seed_gives_the_same_draws_and_another_does_not():
    first, again, other = (
        draws(assessment().fit(seed=seed, draws=200, chains=2, tune=200, target_accept=0.9), "b") for seed in (5, 5, 6)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


def test_too_many_values_are_refused_at_once():
    with pytest.raises(ib.InputError, match="past the limit"):
        ib.Assessment.from_toml(ROOT / "models" / "annual.toml").fit(draws=100_000, chains=64)


@pytest.mark.slow
def test_the_diagnostics_are_arvizs_with_ties_and_an_odd_length():
    from arviz_stats.base import array_stats

    rng = np.random.default_rng(0)
    x = (
        rng.normal(size=(3, 4, 301)) * [[1], [1], [1], [2]] + 0.1 * rng.normal(size=(3, 4, 301)).cumsum(axis=-1)
    ).round(1)
    expected = array_stats.ess(x), array_stats.ess(x, method="tail", prob=(0.05, 0.95)), array_stats.rhat(x)
    np.testing.assert_allclose(diagnose(np.moveaxis(x, 0, -1)), expected)


@pytest.mark.sampling
def test_a_parameter_that_is_moved_but_not_narrowed_is_not_called_uninformed():
    fit = assessment(NOISE - NOISE.mean(), a=ib.LogNormal(median=0.0107, sigma=0.006), b=3, obs_sd=0.1).fit()
    assert "The data pull a from 0.0107 to 0.0106 without narrowing" in warned(fit)["contraction[a]"]
