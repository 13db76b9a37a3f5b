from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, script, warned
from looping import SHORT

import illexbayes as ib
from illexbayes.modelling import States, Values

simulator = script("data/simulated/two_stage_stock.py")
TABLES, COURSE = simulator.history(np.random.default_rng(0), 15)
SERIES = {"survey_recruits": "recruits", "survey_adults": "adults"}
OPTIONS = {"timing": 0, "stage": SERIES, "ahead": list(SERIES), "catch_time": 0.3, "spawning_time": 0.5}
OPTIONS["maturity"] = {"recruits": 0.3}
PRIORS = {"M[recruits]": 0.6, "M[adults]": 0.8, "selectivity": 0.5, "q": ib.LogNormal(median=1, sigma=0.1)}
FLOOR = {"min_escapement_biomass": "20000 t", "max_risk": 0.05}
sampling = pytest.mark.sampling


def assess(data=None, options=None, priors=None, advice=FLOOR):
    data, priors = (
        {key: x for key, x in merged.items() if x is not None}
        for merged in (TABLES | (data or {}), PRIORS | (priors or {}))
    )
    return ib.Assessment("two_stage", data, options=OPTIONS | (options or {}), priors=priors, advice=advice)


@cache
def base():
    return assess().fit()


def said(assessment):
    return " ".join(assessment.describe().split())


def test_a_year_is_that_of_a_calculation_by_hand():
    problem = assess(options={"spawning_death": 0.5})._problem
    stock, x = problem.model.engine(problem.data).dynamics, States(recruits=100.0, adults=50.0)
    p = Values(M=np.array([0.6, 0.8]), selectivity=0.5)
    rate = 20 / (50 * np.exp(-0.18) + 50 * np.exp(-0.24))
    recruits, adults = 100 * (1 - 0.5 * rate), 50 * (1 - rate)
    assert stock.spawners(p, x, 20.0) == pytest.approx(0.3 * recruits * np.exp(-0.3) + adults * np.exp(-0.4))
    assert np.ravel(stock.stages(p, x, 1.0, 20.0)) == pytest.approx(
        [0.85 * recruits * np.exp(-0.6), 0.5 * adults * np.exp(-0.8)]
    )
    assert np.ravel(stock.stages(p, x, 0.2, 20.0)) == pytest.approx([100 * np.exp(-0.12), 50 * np.exp(-0.16)])


@sampling
def test_a_simulated_stock_is_recovered_and_its_scale_is_said_to_be_measured():
    assert base().converged
    assert_covers(base(), recruits=COURSE.recruits.to_numpy(), adults=COURSE.adults.to_numpy(), recruitment_sd=0.6)
    assert "assumed and not measured" not in " ".join(repr(base()).split())


@sampling
def test_both_forms_of_advice_are_those_of_a_direct_calculation():
    R, A = (draws(base(), name, year=2025) for name in ("recruits", "adults"))
    available = 0.5 * R * np.exp(-0.18) + A * np.exp(-0.24)
    mature = 0.3 * R * np.exp(-0.3), A * np.exp(-0.4)

    def largest(floor):
        return (sum(mature) - floor) / (0.5 * mature[0] + mature[1]) * available

    target = 0.7 * np.median(sum(mature))
    median = base().advice(min_escapement_biomass=target, max_risk=0.5, max_F=0.2).attrs["recommended_quota"]
    assert base().recommended_quota == pytest.approx(np.quantile(np.minimum(largest(2e4), available), 0.05), rel=0.01)
    assert median == pytest.approx(np.median(np.minimum(largest(target), (1 - np.exp(-0.2)) * available)), rel=0.01)


@sampling
def test_a_change_of_unit_changes_no_conclusion():
    catch = TABLES["catch"].assign(catch_t=lambda x: x.catch_t / 1000).rename(columns={"catch_t": "catch_kt"})
    fit = assess({"catch": catch}).fit()
    errors = [x._findings.advice.error for x in (fit, base())]
    assert 1000 * fit.recommended_quota == pytest.approx(
        base().recommended_quota, abs=5 * np.hypot(1000 * errors[0], errors[1])
    )


@sampling
def test_numbers_a_catch_by_stage_and_a_moratorium_are_fitted():
    exposed = 0.5 * COURSE.recruits * np.exp(-0.18), COURSE.adults * np.exp(-0.24)
    catch = TABLES["catch"].rename(columns={"catch_t": "catch_n"})
    catch["catch_n"] *= ~catch.year.isin([2015, 2016])
    catch["recruits_n"] = catch.catch_n * (exposed[0] / sum(exposed))[:-1]
    data = {"catch": catch, "index": TABLES["index"].rename(columns={"index_t": "index_n"})}
    fit = assess(data, priors={"selectivity": None}, advice={}).fit(**SHORT)
    assert_covers(fit, selectivity=0.5)
    assert draws(fit, "selectivity").std() < 0.15
    assert draws(fit, "F", year=2015).max() == 0


@sampling
def test_one_survey_with_no_history_is_projected_to_spawning():
    index = pd.DataFrame({"year": [2024], "series": "survey_adults", "index_t": 1e5})
    options = {"stage": "adults", "ahead": ["survey_adults"], "maturity": None}
    fit = assess({"catch": None, "index": index}, options, {"q": 1, "obs_sd": 0.2, "selectivity": 0}).fit()
    expected = (1e5 * np.exp(-1.645 * 0.2 - 0.4) - 2e4) * np.exp(0.4 - 0.24)
    assert fit.recommended_quota == pytest.approx(expected, rel=0.07)


@pytest.mark.parametrize(("name", "years"), [("all", 99), ("acoustic", 99), ("acoustic", 2)])
def test_a_total_beside_both_of_its_parts_is_left_out(name, years):
    total = (
        TABLES["index"]
        .groupby("year", as_index=False)
        .index_t.sum()
        .assign(series=name, cv=0.1)[:years]
        .round({"index_t": -1})
    )
    options = {"stage": SERIES | {name: "both"}, "ahead": [*SERIES, name]}
    assessment = assess({"index": pd.concat([TABLES["index"], total])}, options)
    assert "left out" in said(assessment)
    assert len(assessment._problem.data.index) == len(TABLES["index"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"options": {"stage": None}}, "options.stage is required"),
        ({"options": {"stage": {"survey_adults": "adults"}}}, "no stage for the series 'survey_recruits'"),
        ({"options": {"catch_time": 4}}, "catch_time"),
        ({"options": {"timing": 1.5}}, "1.5 is outside"),
        ({"options": {"maturity": {"adult": 1}}}, "'adult' is not a stage"),
        ({"options": {"maturity": {"recruits": 1}, "spawning_death": 1}}, "Use the model 'annual'"),
        ({"data": {"catch": None}, "priors": {"q": None}}, "must be in absolute units"),
        ({"data": {"catch": TABLES["catch"].assign(recruits_t=1e9)}}, "more than the catch"),
        ({"priors": {"M[adults]": None}}, r"M\[adults\]"),
    ],
)
def test_bad_input_is_refused_by_its_cause(changes, message):
    with pytest.raises(ib.InputError, match=message):
        assess(**changes)


@sampling
def test_a_scale_that_the_data_pull_far_from_its_prior_is_said():
    light = {"harvest_rate": ib.LogNormal(median=0.6, sigma=0.1)}
    assert "scale[harvest_rate]" in warned(assess(priors=light).fit(**SHORT))
    assert not any(name.startswith("scale") for name in warned(base()))


@pytest.fixture(scope="module")
def real(public_data):
    return script("benchmarks/real.py")


@sampling
def test_real_anchovy_follows_the_official_spawners(real):
    fit = real.two_stage("anchovy_biscay").fit()
    official = pd.read_csv(real.DATA / "anchovy_biscay_official.csv", index_col="year").spawners_t
    logs = np.log(pd.concat([fit.tables["by_year"].set_index("year").spawners, official], axis=1).dropna())
    assert fit.converged
    assert 0.7 < np.exp((logs.spawners - logs.spawners_t).mean()) < 1.4
    assert logs.corr().iloc[0, 1] > 0.8


@sampling
def test_real_capelin_is_closed_for_2017_and_open_for_2018(real):
    advice = {"min_escapement_biomass": "200000 t", "max_risk": 0.05}
    closed, opened = (
        real.two_stage("capelin_barents", year=year, **advice).fit(**SHORT)._findings.advice for year in (2017, 2018)
    )
    assert closed.solved is None
    assert 130_000 < opened.solved < 330_000
