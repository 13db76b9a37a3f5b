"""With no noise, and with noise whose posterior can be had by quadrature."""

import numpy as np
import pandas as pd
import pytest
from looping import known, monthly, paths, yearly
from scipy import stats

import illexbayes as ib

NONE = 1e-9
R0, H, M = 1000.0, 0.7, 0.6
PATTERN = np.array([0.1, 0.3, 0.4, 0.2])


class Watching:
    """A constant quota, and a note of all that the rule was told."""

    def __init__(self, catch):
        self.catch, self.seen = catch, []

    def quota(self, observed):
        self.seen.append((observed, observed.biomass))
        return self.catch


def annual(timing=0, curve="beverton_holt", **values):
    assessment = ib.Assessment("annual", yearly(), options={"timing": timing, "curve": curve}, priors={"M": M})
    quiet = {"recruitment_sd": NONE, "recruitment_rho": 0, "obs_sd": 1e-3, "q": 0.01}
    return known(assessment, **{"R0": R0, "steepness": H, "biomass": 600.0} | quiet | values)


def production(**options):
    assessment = ib.Assessment("production", yearly(), options=options)
    return known(assessment, r=0.5, K=1000.0, biomass=900.0, end_biomass=900.0, process_sd=NONE, q=0.01, obs_sd=0.0)


def seasonal(advice=None, **values):
    priors = {"M": 0.1, "arrival_share": 0, "fade": 0}
    assessment = ib.Assessment("open_depletion", {"season": monthly()}, priors=priors, advice=advice)
    quiet = {"recruitment_sd": NONE, "recruitment_rho": 0, "obs_sd": 1e-4, "rho": 0, "q_sd": NONE}
    return known(assessment, **{"R0": R0, "recruits": R0, "q": 0.005, "beta": 0.8} | quiet | values)


def test_an_annual_stock_under_a_constant_catch_settles_at_the_larger_root():
    found, used = paths(annual(), {"kind": "constant_catch", "catch": 200}, years=40), 0.2 * np.exp(M / 2)
    # (x + used) (1 − h + (5h − 1) x) = 4hx
    root = np.roots([5 * H - 1, 1 - H + (5 * H - 1) * used - 4 * H, (1 - H) * used]).max()
    assert found.catch == pytest.approx(200)
    assert found.stock[0, [0, -1]] == pytest.approx([0.6 - used, root])


def test_an_annual_stock_under_a_constant_rate_follows_beverton_and_holts_solution():
    found, left = paths(annual(), {"kind": "harvest_rate", "rate": 0.3}), 1 - 0.3 * np.exp(M / 2)
    growth, settled = 4 * H * left / (1 - H), (4 * H * left - (1 - H)) / ((5 * H - 1) * left)
    R = R0 / (1 / settled + (1 / 0.6 - 1 / settled) * growth ** -np.arange(20.0))
    assert found.biomass[0] == pytest.approx(R, rel=1e-5)
    assert found.catch[0] == pytest.approx(0.3 * R, rel=1e-5)
    assert found.stock[0] == pytest.approx(left * R / R0, rel=1e-5)


def test_a_schaefer_stock_settles_where_production_equals_the_catch():
    by_catch = paths(production(), {"kind": "constant_catch", "catch": 80}, years=80)
    assert by_catch.stock[0, [0, -1]] == pytest.approx([0.865, (1 + np.sqrt(1 - 4 * 80 / 500)) / 2])
    by_rate = paths(production(), {"kind": "harvest_rate", "rate": 0.2}, years=80)
    assert (by_rate.stock[0, -1], by_rate.catch[0, -1]) == pytest.approx((0.6, 120), rel=1e-5)


@pytest.mark.parametrize(("kind", "multiple"), [("ices", 1.0), ("mid_atlantic", np.exp(-0.02507 * 0.55451))])
def test_a_healthy_known_stock_is_advised_by_its_published_rule(kind, multiple):
    """At 1.8 Bmsy, P* is 0.49, and a CV of 0.6 is an sd of 0.55451."""
    assert paths(production(), {"kind": kind}, years=1).quota == pytest.approx(multiple * 0.25 * 900, rel=1e-4)


@pytest.mark.parametrize("keys", [{"kind": "constant_catch", "catch": 250}, {"kind": "harvest_rate", "rate": 0.25}])
def test_a_season_leaves_its_recruits_less_the_catches_carried_back(keys):
    found = paths(seasonal(), keys, years=3)
    assert found.catch == pytest.approx(250, rel=1e-5)
    assert found.stock == pytest.approx(1 - 0.25 * PATTERN @ np.exp(0.1 * (np.arange(4) + 0.5)), rel=1e-5)


@pytest.mark.parametrize("keys", [{"kind": "escapement"}, {"kind": "in_season", "reviews": [3, 5]}])
def test_a_known_season_is_fished_down_to_its_target(keys):
    assert paths(seasonal(), keys, years=3).stock == pytest.approx(0.4, rel=1e-4)
    absolute = paths(seasonal({"min_escapement_biomass": 300}), keys, years=3)
    assert absolute.stock == pytest.approx(300 / (R0 * np.exp(-0.4)), rel=1e-4)


def test_a_known_annual_stock_is_fished_down_to_the_strictest_target():
    found = paths(annual(), {"kind": "escapement", "max_F": 0.5}, years=5)
    assert found.stock * R0 / found.biomass == pytest.approx(np.exp(-0.5), rel=1e-5)


def test_the_catch_rates_are_those_of_the_fitted_equation():
    rule = Watching(250.0)
    paths(seasonal(obs_sd=1e-7), {"kind": rule}, years=2)
    N, rates = R0, []
    for catch in 250 * PATTERN:
        rates.append(0.005 * 100 * (N * np.exp(-0.05) / 100) ** 0.8)  # A typical season's catch is 100.
        N = (N * np.exp(-0.05) - catch) * np.exp(-0.05)
    index = rule.seen[1][0].index["catch rate"][0]
    assert index == pytest.approx([np.mean([10 / 5, 30 / 6, 40 / 7, 20 / 8])] * 4 + [np.mean(rates)], rel=1e-5)


def test_an_index_within_the_year_lies_between_its_two_biomasses():
    tables = yearly(surveyed=8)
    tables["index"]["year"] += 0.5
    assessment = ib.Assessment("production", tables, options={"index_timing": True, "min_obs_sd": 1e-6})
    post, rule = known(assessment, r=0.5, K=1000.0, end_biomass=900.0, process_sd=NONE, q=0.01, obs_sd=0), Watching(80)
    paths(post, {"kind": rule}, years=2)
    assert rule.seen[1][0].index["index"][0, -1] == pytest.approx(0.01 * np.sqrt(900 * 865), rel=1e-5)


def test_a_catch_that_cannot_be_had_is_cut_and_the_collapse_is_followed():
    found = paths(annual(), {"kind": "constant_catch", "catch": 5000}, years=30)
    assert found.catch[0, 0] == pytest.approx(0.95 * 600 * np.exp(-M / 2))
    assert found.is_unattainable.all()
    assert np.all(found.stock[:, -1] > 0) and np.all(found.stock[:, -1] < 1e-6)


def test_the_catch_varies_about_its_quota_with_the_stated_cv():
    found = paths(annual(), {"kind": "constant_catch", "catch": 10}, replicates=500, catch_cv=0.3)
    assert (found.catch.mean(), found.catch.std()) == pytest.approx((10, 3), rel=0.03)
    assert found.quota == pytest.approx(10)


def test_a_quota_moves_by_no_more_than_its_limit():
    keys = {"kind": "constant_catch", "catch": 200, "max_change": 0.2}
    assert paths(annual(), keys, years=5).quota[0] == pytest.approx([107 * 1.2, 107 * 1.2**2, 107 * 1.2**3, 200, 200])


def test_the_filter_gives_the_posterior_of_a_surveyed_season():
    rule = Watching(0.0)
    paths(annual(curve="none", recruitment_sd=0.6, obs_sd=0.3), {"kind": rule}, replicates=200, years=2)
    z, errors = np.linspace(-9, 9, 4001), []
    prior = stats.t.pdf(z / 0.7563, 4) * np.exp(-((z / 6) ** 4))
    for observed, biomass in rule.seen[1::2]:
        for index, draws in zip(observed.index["index"][:, -1], biomass, strict=True):
            mass = np.cumsum(prior * stats.norm.pdf(np.log(index / 10), 0.6 * z, 0.3))
            errors.append(np.interp(np.log(np.quantile(draws, [0.1, 0.5, 0.9]) / R0), 0.6 * z, mass / mass[-1]))
    assert np.mean(errors, axis=0) == pytest.approx([0.1, 0.5, 0.9], abs=0.025)
    assert np.all(np.std(errors, axis=0) < 0.04)


def test_the_filter_is_kalmans_for_a_stock_that_wanders():
    """With next to no production, log biomass is a random walk."""
    tables = yearly()
    assessment = ib.Assessment("production", tables, options={"min_obs_sd": 0})
    post, rule = known(assessment, r=1e-6, K=1e3, biomass=500.0, process_sd=0.1, q=0.01, obs_sd=0.2), Watching(0.0)
    paths(post, {"kind": rule}, replicates=50, years=8)
    observed, biomass = rule.seen[-1]
    mean, variance = np.log(500), 0.0
    for index in observed.index["index"][:, -7:].T:
        gain = (variance + 0.01) / (variance + 0.01 + 0.04)
        mean, variance = mean + gain * (np.log(100 * index) - mean), (1 - gain) * (variance + 0.01)
    assert np.abs(np.log(biomass).mean(axis=1) - mean).mean() < 0.15 * np.sqrt(variance)
    assert np.log(biomass).std(axis=1).mean() == pytest.approx(np.sqrt(variance), rel=0.06)


def test_one_over_two_follows_the_index_within_its_caps_and_safeguard():
    def advice(*latest):
        index = [9.0, 11, 9, 11, 9, 11, *latest]
        tables = yearly() | {"index": pd.DataFrame({"year": 2001 + np.arange(9), "index": index}).dropna()}
        post = known(ib.Assessment("annual", tables, options={"timing": 0}, priors={"M": M}), biomass=1e4)
        return paths(post, {"kind": "one_over_two"}, years=1).quota[0, 0] / 107

    low = np.exp(np.log(99) / 2 - 1.645 * np.std(np.log([9, 11] * 4), ddof=1))
    assert advice(9, 11, 12) == pytest.approx(1.2)
    assert advice(9, 11, 50) == pytest.approx(1.8)
    assert advice(9, 11, 6) == pytest.approx(0.6 * 6 / low)
    assert advice(9, 11, 1) == pytest.approx(0.2 * 1 / low)
    assert advice(9, np.nan, 12) == pytest.approx(1.2)
    assert advice(9, 11, 0) == 0


def test_a_vast_ricker_stock_crashes_and_is_still_followed():
    found = paths(annual(curve="ricker", steepness=2.0, biomass=2e5), {"kind": "harvest_rate", "rate": 0.1}, years=4)
    assert found.stock[0, 1] < 1e-6
    assert found.catch == pytest.approx(0.1 * found.biomass, rel=1e-3)
