"""The study as a user meets it: statistics, tuning, sentences, files and refusals."""

import json
import shutil
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from fitting import ROOT
from looping import Own, example, monthly, rule, yearly
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes.cli.commands import app
from illexbayes.evaluation import tuning
from illexbayes.evaluation.loop import Paths
from illexbayes.evaluation.performance import Standard, resampled_catch, statistics
from illexbayes.report.findings import Findings
from illexbayes.spec.evaluation import Loop

sampling = pytest.mark.sampling
TUNED = {"tune": "max_risk"}


@pytest.fixture
def trusted(monkeypatch):
    """The examples' chains are too short to pass as converged."""
    monkeypatch.setattr(Findings, "failures", [])


def made(**arrays):
    shape, arrays = np.shape(arrays["stock"]), arrays | {"limit": 0.2}
    return Paths(**{field.name: np.array(arrays.get(field.name, np.zeros(shape))) for field in fields(Paths)})


def test_the_statistics_are_those_worked_by_hand():
    stock = [[0.5, 0.1, 0.005], [0.5, 0.1, 0.5], [0.5, 0.5, 0.5], [0.5, 0.5, 0.5]]
    catch = [[10, 0, 10], [5, 5, 5], [0, 0, 0], [2, 4, 6]]
    paths, unfished = made(stock=stock, catch=catch, quota=catch), np.zeros((4, 3), bool)
    unfished[0, 1] = True
    row = statistics(paths, Standard.of(Loop(), unfished))
    expected = {"mean_catch": 47 / 12, "catch_variation": (1 + 1 / 3) / 4, "prob1": 3 / 12, "prob2": 0.5, "prob3": 0.5}
    expected |= {
        "median_catch": 4.5,
        "p_closed": 4 / 12,
        "p_collapsed": 0.25,
        "added_risk": 0.25,
        "prob3_se": np.sqrt(0.25 / 3),
    }
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert statistics(paths, Standard.of(Loop(recovery=2), unfished))["prob3"] == 0.25
    assert [Standard.of(Loop(recovery=years), unfished).column for years in (0, 2)] == ["added_risk", "prob3"]


def test_the_error_of_a_tuned_catch_includes_that_of_its_risk():
    paths = made(stock=np.where(np.arange(1000) < 50, 0.1, 0.5)[:, None], catch=np.full((1000, 1), 7.0))
    standard = Standard.of(Loop(), np.zeros((1000, 1), bool))
    assert resampled_catch(paths, standard, 100).std() == pytest.approx(100 * np.sqrt(0.05 * 0.95 / 1000), rel=0.12)


@pytest.mark.parametrize("start", [0.01, 0.3, 5])
@pytest.mark.parametrize(("bound", "best"), [(0.2, 0.2), (0.9, 0.5)])
def test_tuning_finds_the_bound_on_risk_or_else_the_peak_in_catch(start, bound, best):
    trials, setting = [], start
    while setting:
        trials.append(tuning.Trial(setting, (setting / bound) ** 2, setting * max(1 - setting, 0)))
        setting = tuning.next_setting(trials, 1.6)
    found = tuning.best_of(trials)
    assert found.is_safe and found.catch == pytest.approx(best * (1 - best), rel=0.02)


@sampling
def test_at_one_risk_knowledge_catches_most_and_reviews_beat_a_constant_catch():
    rules = [rule("constant_catch", **TUNED), rule("in_season", min_escapement_biomass="10000 t", **TUNED)]
    study = ib.evaluate(example("open_depletion"), rules=rules, replicates=200, years=4, max_risk=0.1, jobs=1)
    table = study.tables["performance"].set_index("rule")
    fished = table.drop("no_fishing")
    assert fished.prob3.max() <= 0.1 and fished.prob3.drop("perfect_knowledge").min() >= 0.085
    assert fished.mean_catch.idxmax() == "perfect_knowledge"
    assert table.mean_catch["in_season"] > 1.2 * table.mean_catch["constant_catch"]
    worth = table.mean_catch["in_season"] - table.mean_catch["in_season, without reviews"]
    assert any(f"reviews of 'in_season' are worth {float(f'{worth:.3g}'):,.0f} t" in text for text in study.conclusions)


@sampling
@pytest.mark.parametrize(("model", "kind"), [("annual", "escapement"), ("open_depletion", "in_season")])
def test_the_escapement_rules_real_advice_is_the_fits_own(model, kind, trusted):
    fit = example(model)
    rules = [rule(kind), rule(kind, name="stricter", min_escapement=0.5, max_risk=0.3)]
    quota = ib.evaluate(fit, rules=rules, replicates=2, years=1, jobs=1).tables["rules"].quota
    stricter = fit.advice(min_escapement=0.5, max_risk=0.3).attrs["recommended_quota"]
    assert quota[:2].tolist() == [fit.recommended_quota, stricter]


@sampling
def test_the_production_rules_real_advice_is_in_the_fits_catch_options(trusted):
    fit, kinds = example("production"), ["ices", "mid_atlantic"]
    quota = ib.evaluate(fit, rules=[*map(rule, kinds)], replicates=2, years=1, jobs=1).tables["rules"].quota
    assert quota[:2].tolist() == pytest.approx(fit.tables["catch_options"].set_index("option").catch[kinds].tolist())


@sampling
def test_the_sentences_name_the_best_safe_rule_and_say_when_two_are_level(trusted):
    def sentences(*rules, **settings):
        return " ".join(ib.evaluate(example("production"), rules=rules, replicates=100, jobs=1, **settings).conclusions)

    low, high, ruinous = (rule("constant_catch", name=f"{x}", catch=x) for x in (1000, 2000, 30000))
    text = sentences(low, high, ruinous)
    assert "'2000' catches most: 2,000 t a year" in text and "Too risky: '30000' (100%)" in text
    assert "level" not in text and "collapsed, to under 1% of its unfished size: 100% under '30000'" in text
    assert "level with" in sentences(low, low | {"name": "again"})
    assert "even with no fishing" in sentences(low, limit=0.95)
    assert "closed: 100% under 'shut'" in sentences(low | {"name": "shut", "catch": 0})


@sampling
def test_a_fit_that_failed_its_checks_gives_no_advice(monkeypatch):
    monkeypatch.setattr(Findings, "failures", ["It diverged."])
    study = ib.evaluate(example("annual"), rules=[rule("escapement")], replicates=2, years=1, jobs=1)
    assert not study.converged and "must not be used. It diverged." in study.conclusions[0]
    assert study.tables["rules"].quota.isna().all()


@sampling
def test_the_command_tests_rules_under_a_truth_that_they_do_not_know_of(tmp_path):
    shutil.copytree(ROOT / "data" / "simulated", tmp_path / "data" / "simulated")
    (spec := tmp_path / "models" / "spec.toml").parent.mkdir()
    spec.write_text(
        (ROOT / "models" / "annual.toml").read_text("utf-8").partition("[advice]")[0]
        + '[[evaluate.rule]]\nkind = "escapement"\n'
        + '[[sensitivity.scenario]]\nname = "small"\npriors.harvest_rate = 0.55\n'
    )
    arguments = [
        "evaluate",
        str(spec),
        "-o",
        str(tmp_path / "out"),
        "--replicates",
        "100",
        "--years",
        "3",
        "--jobs",
        "1",
    ]
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 0, done.output
    table = pd.read_csv(tmp_path / "out" / "performance.csv").set_index(["scenario", "rule"])
    assert table.p_below_target["base", "escapement"] < 0.2 < 0.6 < table.p_below_target["small", "escapement"]
    paths = xr.load_dataset(tmp_path / "out" / "evaluation.nc")
    assert dict(paths.sizes) == {"scenario": 2, "rule": 3, "replicate": 100, "year": 3}
    assert paths.catch.mean(["replicate", "year"]).to_series().to_dict() == pytest.approx(table.mean_catch.to_dict())
    bias = (paths.estimate / paths.biomass).sel(rule="escapement").median(["replicate", "year"])
    assert bias.sel(scenario="base") == pytest.approx(1, abs=0.15) and bias.sel(scenario="small") > 1.5
    assert "These data are simulated" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "figures/tradeoff.png" in json.loads((tmp_path / "out" / "result.json").read_text())["files"]


class Giving:
    def __init__(self, value):
        self.value = value

    def quota(self, observed):
        return observed.Bmsy if self.value is None else self.value


@sampling
@pytest.mark.parametrize(
    ("value", "message"),
    [(-1, "quota of -1 for 2025"), (np.nan, "quota of nan"), (np.ones(7), r"shape \(7,\)"), (None, "has no Bmsy")],
)
def test_a_users_rule_that_gives_no_quota_is_named(value, message):
    with pytest.raises(ib.InputError, match=f"rule 'Giving': .*{message}"):
        ib.evaluate(example("annual"), rules=[Giving(value)], replicates=2, years=1, jobs=1)


def assessed(model, **sections):
    if model == "open_depletion":
        return ib.Assessment(model, {"season": monthly()}, priors={"M": 0.1}, **sections)
    own = {"options": {"timing": 0}, "priors": {"M": 0.6}} if model == "annual" else {}
    return ib.Assessment(model, yearly(), **own, **sections)


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        ("annual", rule("ices"), "needs Bmsy and Fmsy, which 'annual' does not have"),
        ("annual", rule("in_season"), "needs catch rates within a season"),
        (
            "production",
            rule("escapement"),
            "suit it are constant_catch, harvest_rate, breakpoint, one_over_two, ices and",
        ),
        ("annual", rule("escapment"), "Did you mean 'escapement'"),
        ("annual", {"name": "Mine"}, "rule 'Mine': it needs a 'kind'"),
        ("annual", rule("no_fishing"), "always run"),
        ("annual", {"kind": "harvest_rate"}, "needs a rate"),
        ("annual", rule("constant_catch", rate=0.2), "'rate' is not a key of this kind"),
        ("annual", rule("constant_catch", catch=-5), "zero or more"),
        ("annual", rule("one_over_two", series="spring"), "no index that is still observed"),
        ("open_depletion", {"kind": Own(), "review_lag": 1}, "needs the steps of its reviews"),
        ("open_depletion", rule("in_season", reviews=[6]), "runs from month 3 to 6"),
        ("open_depletion", rule("in_season", reviews=[4], review_lag=2), "no review would see anything"),
    ],
)
def test_a_faulty_rule_is_refused_with_the_spec(model, keys, message):
    with pytest.raises(ib.InputError, match=message):
        assessed(model, evaluate={"rule": [keys]})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"replicates": 10**6}, "at most 100,000"),
        ({"replicates": 100_000, "years": 100}, "past the limit of 10,000,000"),
        ({"replicates": 5000, "rules": [rule("escapement", refit=True)]}, "100,000 refits"),
        ({"rules": [rule("escapement")] * 2}, "another rule is called"),
        ({"years": 5, "recovery": 5}, "leaves none"),
        ({"limt": 0.3}, "Did you mean 'limit'"),
    ],
)
def test_a_faulty_or_outsized_run_is_refused_before_any_fit(keys, message, monkeypatch):
    monkeypatch.setattr("illexbayes.refitting.refits.Refits.run", None)
    with pytest.raises(ib.InputError, match=message):
        ib.evaluate(assessed("annual"), **keys)


def test_what_cannot_be_a_simulated_fishery_is_refused():
    with pytest.raises(ib.InputError, match=r"'growth' cannot be the simulated fishery.*annual"):
        ib.evaluate(ib.Assessment.from_toml(ROOT / "models" / "growth.toml"))
    with pytest.raises(ib.InputError, match="hindsight on the season of 2003"):
        ib.evaluate(assessed("open_depletion", advice={"year": 2003}))
    with pytest.raises(ib.InputError, match="at least 3 seasons"):
        ib.evaluate(ib.Assessment("open_depletion", {"season": monthly(seasons=2)}, priors={"M": 0.1}))
    with pytest.raises(ib.InputError, match="'late' cannot be a truth"):
        ib.evaluate(assessed("annual", sensitivity={"scenario": [{"name": "late", "options": {"timing": 1}}]}))
