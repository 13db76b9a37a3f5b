import numpy as np
import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.results import fitting
from illexbayes.studies.automatic import automatic

WEEKS = pd.DataFrame({"week": range(6), "catch_t": [300.0, 280, 250, 230, 200, 180], "effort": 60})
KNOWN = {"N0": 5000.0, "M": 0.0, "q": 1e-3, "obs_sd": 0.2, "rho": 0.0}


def assessment(priors=KNOWN, **sensitivity):
    return ib.Assessment("depletion", {"season": WEEKS}, priors=priors, sensitivity=sensitivity)


def test_a_grid_gives_each_points_quota():
    study = ib.sensitivity(assessment(grid={"N0": [5100, 8000], "q": [1e-3, 2e-3]}), jobs=1)
    table = study.tables["scenarios"]
    assert table.recommended_quota.tolist() == pytest.approx(0.6 * np.array([5000, 5100, 5100, 8000, 8000]))
    assert table.effect.tolist() == ["", "small", "small", "changes the conclusion", "changes the conclusion"]
    assert "With 'N0 = 8000, q = 0.001', the recommended quota rises from 3,000 t to 4,800 t." in study.conclusions


@pytest.mark.parametrize(("weight", "quota"), [(0.05, "3,000 t"), (0.25, "1,200 t")])
def test_pooled_risk_is_the_weighted_mean(weight, quota):
    small = {"name": "small stock", "priors": {"N0": 2000}, "weight": weight}
    study = ib.sensitivity(assessment(scenario=[small], base_weight=1 - weight), jobs=1)
    assert study.tables["pooled_advice"].set_index("quota").risk[[1000, 2000]].tolist() == pytest.approx([0, weight])
    assert f"the recommended quota is {quota}" in study.conclusions[1]


def test_a_fit_that_fails_is_listed_and_never_pooled(monkeypatch):
    fit = fitting.fit
    monkeypatch.setattr(fitting, "fit", lambda problem, **more: 1 / 0 if problem.task else fit(problem, **more))
    study = ib.sensitivity(assessment(scenario=[{"name": "broken", "priors": {"N0": 2000}, "weight": 9}]), jobs=1)
    assert not study.converged
    assert study.tables["scenarios"].status[1].startswith("failed: ZeroDivisionError")
    assert study.tables["sensitivity"].query("scenario == 'broken'").converged.tolist() == [False]
    assert "3,000 t" in study.conclusions[1]


def test_a_scenario_in_another_unit_is_refused():
    with pytest.raises(ib.InputError, match="its catch is in 'kg'"):
        assessment(scenario=[{"name": "kg", "data": {"season": WEEKS.rename(columns={"catch_t": "catch_kg"})}}])


@pytest.mark.slow
def test_a_study_resumes_and_redoes_only_what_changed(tmp_path, monkeypatch):
    fit, fitted = fitting.fit, []

    def counting(problem, **more):
        if problem.task == "scenario N0 = 7000" and "interrupted" not in fitted:
            fitted.append("interrupted")
            raise KeyboardInterrupt
        fitted.append(problem.task)
        return fit(problem, **more)

    monkeypatch.setattr(fitting, "fit", counting)
    with pytest.raises(KeyboardInterrupt):
        ib.sensitivity(assessment(grid={"N0": [6000, 7000]}), tmp_path, jobs=1)
    resumed = ib.sensitivity(assessment(grid={"N0": [6000, 7000]}), tmp_path, jobs=1)
    assert fitted == ["", "scenario N0 = 6000", "interrupted", "scenario N0 = 7000"]
    assert resumed.tables["scenarios"].recommended_quota.tolist() == pytest.approx([3000, 3600, 4200])
    ib.sensitivity(assessment(KNOWN | {"M": 0.01}, grid={"N0": [6000, 7000]}), tmp_path, jobs=1)
    assert len(fitted) == 7
    assert list(pd.read_csv(tmp_path / "sensitivity.csv")) == [
        "scenario",
        "parameter",
        "q05",
        "median",
        "q95",
        "converged",
    ]


def test_the_automatic_set_varies_priors_tables_and_structure(bundled_data):
    names = {
        x.name for x in automatic(ib.Assessment.from_toml(bundled_data.parent / "models/cohort_season.toml")._problem)
    }
    assert {"M prior lower", "M prior higher", "M prior wider", "N0 prior uniform", "without survey"} <= names
    assert {"cannibalism = efficiency", "cannibalism = none", "protracted_arrival = true"} <= names
    assert not {"without season", "survey_q prior wider"} & names


@pytest.mark.sampling
def test_the_same_problem_again_is_no_difference_and_the_driver_is_found():
    priors = KNOWN | {"N0": ib.LogNormal(median=5000, cv=0.03), "obs_sd": ib.LogNormal(median=0.2, cv=0.1)}
    study = ib.sensitivity(assessment(priors, scenario=[{"name": "again"}]), jobs=1)
    assert study.tables["scenarios"].effect[1] == "within Monte Carlo error"
    assert study.tables["scenarios"].change[1] != 0
    assert study.tables["drivers"].set_index("parameter").share.to_dict() == pytest.approx(
        {"N0": 1, "obs_sd": 0}, abs=0.02
    )
    assert study.tables["power_scaling"].set_index("parameter").prior["N0"] > 0.05


@pytest.mark.sampling
def test_the_automatic_set_finds_the_swordfish_flip(public_data):
    data = {"catch": public_data / "swordfish_catch.csv", "index": public_data / "swordfish_index.csv"}
    swordfish = ib.Assessment("production", data)
    scenarios = automatic(swordfish._problem)
    assert {"without JPN_LL2", "curve = fox"} <= {x.name for x in scenarios}
    # Only those on q are fitted here; the whole set takes minutes.
    swordfish._scenarios = type(swordfish._scenarios)(tuple(x for x in scenarios if x.cause == "the prior on q"))
    flip = ib.sensitivity(swordfish, jobs=1).conclusions[1]
    assert flip.startswith("With 'q prior uniform', the stock's status flips, as latest biomass, relative to that of")
    assert "yield goes from 1." in flip
    assert flip.endswith("The cause is the prior on q.")
