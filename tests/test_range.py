"""What stands beside a quota: its range, its refusal under gross misfit, and what it assumed."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, warned

import illexbayes as ib
from illexbayes.results import fitting

M = {"M": ib.LogNormal(median=0.02, sigma=0.3)}
sampling = pytest.mark.sampling


def season(days=40, trend=0.0, seed=0):
    """Simulated: a closed stock of 1,000 t, with a wave in its catch rates that the model knows nothing of."""
    rng, N, rows = np.random.default_rng(seed), 1000.0, []
    for day in range(1, days + 1):
        catch = 0.6 / days * N * rng.lognormal(trend * np.sin(4 * np.pi * day / days), 0.1)
        rows.append((day, catch, 10.0))
        N = (N * np.exp(-0.01) - catch) * np.exp(-0.01)
    return pd.DataFrame(rows, columns=["day", "catch_t", "effort"])


def assess(rows=None, priors=None, **rest):
    return ib.Assessment("depletion", {"season": season() if rows is None else rows}, priors=M | (priors or {}), **rest)


def said(fit):
    return " ".join(repr(fit).split())


@cache
def base():
    return assess().fit()


@sampling
def test_each_alternative_is_the_quota_of_a_fit_that_assumes_it():
    found = base().alternatives().set_index("alternative").quota
    priors = {
        "hyperstable catch rates": {"beta": ib.LogNormal(median=0.7, sigma=0.3)},
        "lower natural mortality": {"M": ib.LogNormal(median=0.02 * np.exp(-0.3), sigma=0.3)},
        "higher natural mortality": {"M": ib.LogNormal(median=0.02 * np.exp(0.3), sigma=0.3)},
    }
    for name, prior in priors.items():
        assert found[name] == pytest.approx(assess(priors=prior).fit(seed=7).recommended_quota, rel=0.04)
    assert found["higher natural mortality"] > 1.1 * found["lower natural mortality"]
    assert base().cautious_quota == found.min() < base().recommended_quota


@sampling
def test_a_fixed_parameter_is_refitted_either_side():
    found = assess(priors={"M": 0.02}).fit().alternatives().set_index("alternative")
    assert found.note["lower natural mortality"] == "Refitted with M = 0.0148."
    assert found.quota["lower natural mortality"] < found.quota["higher natural mortality"]


@sampling
def test_only_a_report_runs_the_alternatives_and_none_runs_them_twice(tmp_path, monkeypatch):
    def result(folder):
        return json.loads((tmp_path / folder / "result.json").read_text())

    fit = assess().fit()
    fit.write(tmp_path / "bare", report=False)
    assert result("bare")["cautious_quota"] is None
    assert not (tmp_path / "bare" / "alternatives.csv").exists()
    fit.write(tmp_path / "whole")
    ib.load(tmp_path / "bare").write(tmp_path / "bare")
    monkeypatch.setattr(fitting, "fit", None)
    for folder in ("bare", "whole"):
        ib.load(tmp_path / folder).write(tmp_path / folder)
        table = pd.read_csv(tmp_path / folder / "alternatives.csv")
        assert list(table.columns) == ["alternative", "quota", "converged", "note"]
        assert table.converged.all()
        assert result(folder)["cautious_quota"] == pytest.approx(table.quota.min())
        assert "The low end comes with hyperstable catch rates" in result(folder)["conclusion"]


@sampling
def test_an_alternative_that_allows_no_more_fishing_gives_the_catch_so_far():
    rows = season()
    fit = assess(rows, options={"season_end": 50}, advice={"min_escapement": 0.45}).fit()
    assert fit.recommended_quota > rows.catch_t.sum()
    assert fit.cautious_quota == pytest.approx(rows.catch_t.sum())
    assert "which means no more fishing" in said(fit)


@sampling
def test_gross_misfit_withholds_the_quota_and_names_another_model():
    fit = assess(season(100, trend=0.3), options={"autocorrelation": False}).fit()
    assert fit.converged
    assert fit.recommended_quota is fit.cautious_quota is None
    assert fit.alternatives().empty
    assert "Try open_depletion" in said(fit).partition("Estimates")[0]
    assert said(fit).count("residuals of catch") == 1


@sampling
def test_intervals_that_miss_most_observations_are_gross_misfit():
    fit = assess(priors={"obs_sd": 0.02}, options={"autocorrelation": False}).fit()
    assert "lie in their 90% intervals" in warned(fit)["misfit[catch]"]


@sampling
def test_a_quota_far_above_the_catch_is_said_and_the_prior_behind_it_comes_first():
    rows = season().assign(catch_t=np.random.default_rng(0).lognormal(0, 0.1, 40))
    fit = assess(rows, {"M": ib.LogNormal(median=0.002, sigma=0.3)}).fit()
    opening, _, doubts = said(fit).partition("How far to trust this")
    assert f"{fit.recommended_quota / rows.catch_t.sum():.1f} times the largest catch" in opening
    assert {"limits[N0]", "limits[escapement_biomass]"} <= set(warned(fit))
    assert "of stock at the season's start" in doubts.split(" - ")[1]
    assert "Shifting that prior by one standard deviation" in doubts.split(" - ")[1]
    assert doubts.count("set by the prior, not by the data") == 1
    assert "times the largest" not in said(base())


def test_advice_as_of_a_date_past_the_table_is_refused_until_the_zeros_are_given():
    running = {"options": {"season_end": 60}, "advice": {"as_of": 45}}
    with pytest.raises(ib.InputError, match=r"past the last row.*of 40\. Add the catches.*zeros"):
        assess(**running)
    assess(pd.concat([season(), pd.DataFrame({"day": [45], "catch_t": 0.0, "effort": 0.0})]), **running)


SQUID = pd.read_csv(ROOT / "data/simulated/squid_years_season.csv", comment="#")


@pytest.mark.parametrize(("year", "week"), [(0, 36), (1, 30)])
def test_the_cohort_model_refuses_such_a_week_too(year, week):
    last = int(SQUID.year.max())
    rows = SQUID[(SQUID.year < last) | (SQUID.week <= 30)]
    with pytest.raises(ib.InputError, match=r"past the last row.*week 30"):
        ib.Assessment("cohort", {"season": rows}, advice={"year": last + year, "as_of_week": week})
    ib.Assessment("cohort", {"season": rows}, advice={"year": last + year, "as_of_week": 30 - 14 * year})


@sampling
def test_an_opening_before_any_effort_says_whose_quota_it_gives():
    fit = ib.Assessment("cohort", {"season": SQUID}, advice={"openings": [14]}).fit(chains=2, draws=20, tune=50)
    advice = fit._findings.advice
    assert "opening in week 14 is that of week 22" in " ".join(advice.remarks())
    assert "Fishing opens in week 22" in advice.first.basis


@sampling
def test_in_season_depletion_says_that_it_holds_the_mean_weight():
    fit = assess(season().assign(mean_weight_g=50.0), options={"season_end": 50}).fit()
    assert "Mean weight is taken to stay" in said(fit)


@sampling
def test_the_real_octopus_gets_no_quota_from_the_cohort_model(public_data):
    rows = pd.read_csv(public_data / "octopus_weeks.csv").query("2017 <= year <= 2023 and week <= 52")
    fit = ib.Assessment("cohort", {"season": rows[["year", "week", "catch_kg", "effort"]]}, options={"start_week": 1})
    fit = fit.fit(chains=2, draws=300, tune=200)
    assert "open_depletion" in warned(fit)["misfit[catch]"]


@sampling
def test_the_real_swordfish_keeps_its_quota_although_its_residuals_run(public_data):
    fit = ib.Assessment(
        "production", {name: public_data / f"swordfish_{name}.csv" for name in ("catch", "index")}
    ).fit()
    assert "runs[index]" in warned(fit)
    assert fit.recommended_quota > 0
