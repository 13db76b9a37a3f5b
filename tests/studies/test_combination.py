"""One advice from several fits. The stock is simulated."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import draws, script
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes.cli.commands import app

pytestmark = pytest.mark.sampling
TABLES, _ = script("data/simulated/annual_stock.py").history(np.random.default_rng(0), 25)


def assess(rate=0.25, per_kt=False, **rest):
    catch = TABLES["catch"]
    if per_kt:
        catch = catch.assign(catch_t=catch.catch_t / 1000).rename(columns={"catch_t": "catch_kt"})
    priors = {"M": 0.6, "harvest_rate": ib.LogNormal(median=rate, sigma=0.1)}
    options = {"timing": {"spring": 0, "autumn": 1}}
    return ib.Assessment("annual", TABLES | {"catch": catch}, options=options, priors=priors, **rest)


@cache
def fit(rate=0.25, per_kt=False):
    return assess(rate, per_kt).fit()


def test_a_fit_combined_with_itself_is_unchanged():
    both = ib.combine([fit(), fit()])
    assert both.recommended_quota == pytest.approx(fit().recommended_quota, rel=0.005)
    assert both.status == pytest.approx(fit()._findings.status.record())
    options = [x.tables["catch_options"].set_index("option").risk for x in (both, fit())]
    pd.testing.assert_series_equal(*options, atol=0.005)


def test_the_risk_is_the_weighted_mean_of_the_members_in_any_unit_and_a_difference_of_scale_is_said(tmp_path):
    members = {"heavy": fit(), "light": fit(0.1, per_kt=True)}
    study = ib.combine(members, tmp_path, weights=[1, 3])
    limits = [0.6 * np.exp(-0.3) * draws(x, "biomass", year=2025) for x in members.values()]
    risks = np.mean(limits[0] < study.recommended_quota), np.mean(1000 * limits[1] < study.recommended_quota)
    assert 0.25 * risks[0] + 0.75 * risks[1] == pytest.approx(0.1, abs=0.005)
    assert json.loads((tmp_path / "result.json").read_text())["weights"] == {"heavy": 0.25, "light": 0.75}
    sheet = (tmp_path / "advice.html").read_text("utf-8")
    assert "The members disagree" in sheet and "skill cannot choose between them" in sheet


def test_fits_for_other_years_or_targets_are_refused_by_name():
    for advice, term in (({"year": 2024}, "year"), ({"min_escapement": 0.5}, "target")):
        with pytest.raises(ib.InputError, match=f"other and first differ in the {term}"):
            ib.combine({"first": fit(), "other": assess(advice=advice).fit()})
    with pytest.raises(ib.InputError, match="a number for each of the 2 fits"):
        ib.combine([fit(), fit()], weights=[1, -1])


def test_a_member_that_failed_its_checks_is_named():
    study = ib.combine({"good": fit(), "short": assess(0.1).fit(chains=2, draws=10)})
    assert "short failed a check, so it is left out" in " ".join(study.conclusions)
    assert (study.weights, study.converged) == ({"good": 1, "short": 0}, False)


def test_skill_cannot_tell_two_scales_apart(tmp_path, monkeypatch):
    monkeypatch.setattr("illexbayes.studies.combination.PEELS", 2)
    for name, rate in (("a", 0.25), ("b", 0.1)):
        fit(rate, rate == 0.1).write(tmp_path / name, report=False)
    arguments = [
        "combine",
        *(str(tmp_path / x) for x in "ab"),
        "--weights",
        "skill",
        "--jobs",
        "1",
        "-o",
        str(tmp_path / "c"),
    ]
    assert CliRunner().invoke(app, arguments).exit_code == 0
    result = json.loads((tmp_path / "c" / "result.json").read_text())
    assert list(result["weights"].values()) == pytest.approx([0.5, 0.5], abs=0.1)
    assert "skill of 4 forecasts over 2 years" in " ".join(result["conclusions"])


def test_a_weighted_sensitivity_study_gives_the_advice_of_its_scenarios_combined(tmp_path):
    lighter = {"name": "light", "weight": 3, "priors": {"harvest_rate": ib.LogNormal(median=0.1, sigma=0.1)}}
    ib.sensitivity(assess(sensitivity={"scenario": [lighter]}), tmp_path, jobs=1)
    found = json.loads((tmp_path / "result.json").read_text())["recommended_quota"]
    assert found == pytest.approx(ib.combine([fit(), fit(0.1, True)], weights=[1, 3]).recommended_quota, rel=0.15)
    assert (tmp_path / "advice.html").is_file()
