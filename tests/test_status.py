"""The stock's status, rules that advise, the catch options and the advice sheet. Most stocks here are simulated."""

import json
import re
import tomllib
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, draws, script, warned
from looping import SHORT, known, paths, yearly

import illexbayes as ib
from illexbayes.advice.risk import advise
from illexbayes.wording import amount, between, quota_text

store = script("tests/release/store.py")
TABLES, COURSE = script("data/simulated/annual_stock.py").history(np.random.default_rng(0), 25)
STARTER = tomllib.loads((ROOT / "models" / "annual.toml").read_text())["evaluate"]["rule"][0]
BREAKPOINT = {
    "name": "Breakpoint",
    "kind": "breakpoint",
    "rate": 0.3,
    "trigger": {"share_of_unfished": 0.8},
    "cutoff": {"share_of_unfished": 0.1},
}
sampling = pytest.mark.sampling


def assess(advice=None, rules=(BREAKPOINT, STARTER), tables=TABLES, rate=0.25, **loop):
    priors = {"M": 0.6, "harvest_rate": ib.LogNormal(median=rate, sigma=0.2)}
    options, evaluate = {"timing": {"spring": 0, "autumn": 1}}, {"rule": list(rules), **loop}
    return ib.Assessment("annual", tables, options=options, priors=priors, advice=advice, evaluate=evaluate)


@cache
def base():
    return assess().fit()


def text(fit):
    return " ".join(repr(fit).split())


def test_the_starters_rule_advises_on_a_first_season_though_no_loop_can_test_it():
    spec = tomllib.loads((ROOT / "models" / "open_depletion.toml").read_text())
    spec["data"] = {"season": pd.read_csv(ROOT / "data/simulated/open_season.csv", comment="#").query("year == 2025")}
    assessment = ib.Assessment(**spec, options={"season_end": 33})
    post = known(assessment, R0=1e11, recruits=1e11)
    advice = advise(post, post.settings)
    assert advice.quota == pytest.approx(advice.first.limit[0])
    with pytest.raises(ib.InputError, match="at least 3 seasons"):
        ib.evaluate(assessment)


def test_amounts_read_as_people_say_them():
    assert amount(48.4, "1000 t") == "48,400 t"
    assert (quota_text(48.49, "1000 t", 0.3), quota_text(48.49, "1000 t", 0.9)) == ("48,400 t", "48,000 t")
    assert between(60.01, 60.04) == "60.01 to 60.04"


@sampling
def test_the_status_is_that_of_a_direct_calculation_and_is_said_second(tmp_path):
    spawners, limit = draws(base(), "spawners", year=2024), 0.2 * draws(base(), "R0") * np.exp(-0.6)
    base().write(tmp_path, report=False)
    result = json.loads((tmp_path / "result.json").read_text())
    expected = {"year": 2024, "spawners": np.median(spawners), "limit": np.median(limit)}
    assert result["status"] == pytest.approx(expected | {"p_below_limit": np.mean(spawners < limit)})
    assert 0 < result["quota_se"] < 0.05 * result["recommended_quota"]
    assert result["closed"] is False
    quota, status = repr(base()).split("\n\n")[1:3]
    assert quota.startswith("The recommended quota") and status.startswith("The spawning stock")
    assert text(base()).count("no floor") == 1


@sampling
def test_a_floor_as_a_share_or_a_year_is_worked_out_within_each_draw():
    R, R0 = draws(base(), "biomass", year=2025), draws(base(), "R0")
    for floor, spawners in (
        ({"share_of_unfished": 0.1}, 0.1 * R0 * np.exp(-0.6)),
        ({"year": lowest()}, draws(base(), "spawners", year=lowest())),
    ):
        limits = np.maximum((R * np.exp(-0.6) - spawners) * np.exp(0.3), 0)
        found = base().advice(min_escapement_biomass=floor, max_risk=0.5).attrs["recommended_quota"]
        assert found == pytest.approx(np.median(limits), rel=0.002)


def lowest():
    return int(COURSE.year[COURSE.spawners[:-1].idxmin()])


@sampling
def test_the_catch_options_and_the_years_are_those_of_the_equations():
    options, R = base().tables["catch_options"].set_index("option"), draws(base(), "biomass", year=2025)
    last = TABLES["catch"].catch_t.iloc[-1]
    assert list(options.index) == ["zero", "status_quo", "advice", "advice-20%", "advice+20%", "Breakpoint", "Floor"]
    assert options.spawners["status_quo"] == pytest.approx(np.median(R) * np.exp(-0.6) - last * np.exp(-0.3))
    assert options.catch_change["advice+20%"] == pytest.approx(1.2 * base().recommended_quota / last - 1)
    assert options.risk["advice"] == pytest.approx(0.1, abs=0.001)
    assert base().advice("status_quo").quota.tolist() == [last]
    years = base().tables["by_year"].set_index("year")
    assert years.catch[2024] == last
    assert years.biomass_q95[2025] == pytest.approx(np.quantile(R, 0.95))


@sampling
def test_the_rule_that_was_tested_sets_the_quota_also_after_loading(tmp_path):
    fit = assess({"rule": "Breakpoint"}).fit()
    R, R0 = draws(fit, "biomass", year=2025), draws(fit, "R0")
    expected = 0.3 * np.median(R) * np.clip((np.median(R / R0) - 0.1) / 0.7, 0, 1)
    tested = ib.evaluate(fit, replicates=2, years=1, jobs=1).tables["rules"].set_index("rule")
    fit.save(tmp_path / "posterior.nc")
    assert fit.recommended_quota == pytest.approx(expected, rel=1e-3)
    assert fit.recommended_quota == tested.quota["Breakpoint"] == ib.load(tmp_path).recommended_quota
    assert "set by the rule 'Breakpoint'" in text(fit)
    assert "no floor" not in text(fit)
    assert fit.advice(min_escapement=0.4).attrs["recommended_quota"] == pytest.approx(base().recommended_quota)


@sampling
def test_a_rule_is_tuned_before_it_advises_and_its_setting_can_be_written_back():
    rule = {"name": "Rate", "kind": "harvest_rate", "rate": 0.9, "tune": "max_risk"}
    fit = assess({"rule": "Rate"}, [rule], replicates=100, years=5).fit(**SHORT)
    rate = float(re.search(r"write rate = ([\d.]+\d)", " ".join(fit._findings.advice.remarks()))[1])
    assert fit._findings.advice.quota == pytest.approx(rate * np.median(draws(fit, "biomass", year=2025)), rel=1e-3)
    assert rate < 0.5


def test_a_breakpoint_rule_falls_in_a_straight_line_and_a_cap_holds():
    assessment = ib.Assessment("annual", yearly(), options={"timing": 0}, priors={"M": 0.6})

    def quota(biomass, **keys):
        post = known(assessment, R0=1000.0, biomass=biomass)
        return paths(post, BREAKPOINT | keys, years=1).quota[0, 0]

    assert [quota(900.0), quota(450.0), quota(90.0)] == pytest.approx([270, 0.15 * 450, 0], rel=1e-5)
    assert quota(900.0, max_catch=200) == 200
    assert quota(900.0, max_catch="status_quo") == 107


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"advice": {"rule": "Other"}}, r"no \[\[evaluate.rule\]\] has that name.*'Breakpoint' and 'Floor'"),
        ({"advice": {"limit": {"year": 1950}}}, "1950 is not in the data.*2000 to 2024"),
        ({"advice": {"min_escapement_biomass": {"year": 2025}}}, "2025 is not in the data"),
        ({"advice": {"limit": 0.2}}, "could be a share or an amount"),
        ({"advice": {"limit": {"share_of_unfished": 20}}}, "Write 20% as 0.2"),
        ({"advice": {"limit": {"share": 0.2}}}, "advice.limit must be an amount"),
        ({"rules": [BREAKPOINT | {"cutoff": {"share_of_unfished": 0.9}}]}, "cutoff .* is above its trigger"),
        ({"rules": [{"kind": "breakpoint", "rate": 0.2}]}, "needs a trigger"),
        ({"limit": {"year": 1950}}, "evaluate.limit: the year 1950"),
    ],
)
def test_a_bad_level_or_rule_is_refused_by_its_cause(changes, message):
    with pytest.raises(ib.InputError, match=message):
        assess(**changes)


@sampling
def test_the_closed_loop_takes_the_advice_limit_and_shows_every_rule():
    rules = [{"name": "_x", "kind": "constant_catch", "catch": 0}]
    level = np.median(draws(base(), "biomass", year=2025)) * np.exp(-0.6)
    post = base()._findings.post
    spec = replace(post.problem.spec, advice=replace(post.settings, limit=f"{level} t"))
    study = ib.evaluate(
        ib.Fit(base().assessment._with(replace(post.problem, spec=spec)), post, {}), rules=rules, years=1, jobs=1
    )
    assert study.tables["performance"].prob3[0] == pytest.approx(0.5, abs=0.07)
    assert "_x" in [label.get_text().strip() for label in study.plot("risk").axes[0].get_legend().get_texts()]


@sampling
def test_recent_catch_after_a_moratorium_is_that_of_the_years_before_it_and_says_so():
    catch = TABLES["catch"].assign(catch_t=lambda x: x.catch_t * (x.year < 2019))
    fit = assess(tables=TABLES | {"catch": catch}).fit(**SHORT)
    study = ib.evaluate(fit, rules=[{"kind": "constant_catch"}], replicates=2, years=1, jobs=1)
    assert amount(catch.query("2014 <= year <= 2018").catch_t.mean(), "t") in study.tables["rules"].setting[0]
    assert "mean catch of 2014–2018" in " ".join(study.conclusions)


def test_a_fixed_safeguard_does_not_sink_with_the_stock():
    """The index falls to a tenth and stays there."""
    assessment = ib.Assessment("annual", yearly(), options={"timing": 0, "curve": "none"}, priors={"M": 0.6})
    post = known(assessment, R0=1e4, biomass=1e4, q=1e-4, obs_sd=1e-6, recruitment_sd=1e-9)
    moving, fixed = (
        paths(post, {"kind": "one_over_two", "safeguard": x}, years=12).quota[0] for x in ("moving", "fixed")
    )
    logs = np.log(yearly()["index"]["index"][:8])
    assert moving[-1] == pytest.approx(moving[-2], rel=1e-4)
    assert fixed[-1] / fixed[-2] == pytest.approx(1 / np.exp(logs.mean() - 1.645 * logs.std()), rel=1e-3)


@sampling
def test_a_change_is_explained_by_the_step_that_made_it():
    earlier = {"catch": TABLES["catch"][:-1], "index": TABLES["index"].query("year < 2024")}
    earlier["catch"] = earlier["catch"].assign(catch_t=lambda x: x.catch_t * np.where(x.year == 2010, 1.1, 1))
    old = assess(tables=earlier, rate=0.05).fit()
    study = ib.compare([old, base()], explain=True)
    change = study.tables["change"]
    steps = ["revised data", "new catch", "new index: autumn", "new index: spring"]
    assert change.step.tolist() == ["old advice", *steps, "changed settings (priors.harvest_rate)", "new advice"]
    assert change.quota.iloc[[0, -1]].tolist() == [old.recommended_quota, base().recommended_quota]
    assert f"did most is '{change.step[change.quota.diff().abs().idxmax()]}'" in study.conclusions[0]
    assert study.tables["revision"].change[0] < -0.5
    same = ib.compare([base(), base()], explain=True)
    assert same.tables["change"].quota.nunique() == 1
    assert "no change" in same.conclusions[0]


@sampling
def test_the_flying_squid_is_said_to_be_low_and_the_starters_rule_spares_it(public_data, tmp_path):
    fit = store.flying_squid(public_data).fit()
    assert re.search("has fallen by .* its lowest", text(fit).partition("Estimates")[0])
    assert "min_escapement_biomass = { share_of_unfished = 0.2 }" in warned(fit)["low_stock"]
    targets = {key: x for key, x in STARTER.items() if key not in ("name", "kind")}
    assert (fit.advice(**targets).attrs["recommended_quota"] or 0) < 45.4 / 2
    fit.write(tmp_path)
    sheet = re.sub(r"src=\S+", "", (tmp_path / "advice.html").read_text("utf-8"))
    assert re.search(r"Warning: the stock is low.*With no catch, it would be \d\d%", sheet, re.DOTALL)
    assert re.search(r"The catch in 2019 should be no more than \d\d,\d00 t", sheet)
    assert "1000 t" not in sheet and "cautious" not in sheet
    assert len(pd.read_csv(tmp_path / "by_year.csv")) == 41
