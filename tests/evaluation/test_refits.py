"""The filter beside the model that it stands for, and ``refit = true``."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from looping import example, known, monthly, planned, rule, world_of, yearly

import illexbayes as ib
from illexbayes.evaluation import fits, loop
from illexbayes.modelling import Values
from illexbayes.modelling.looping import Record
from illexbayes.models.open_depletion.evidence import Evidence

sampling = pytest.mark.sampling


def decisions(post, keys, **settings):
    """The first replicate's record at each decision after the first, with the problem that a refit would be given."""
    found, checked = [], planned(post, keys)

    def note(filtered, record, year, fished, block):
        own = Record(record.catch[:1], {name: x[:1] for name, x in record.values.items()})
        found.append((own, fits.extended(post.problem, checked, own, year, fished)))
        return loop.Verdict(filtered)

    loop.run(world_of(post, replicates=2, **settings), checked, note)
    return found


def test_an_annual_refit_keeps_the_real_years_priors_and_learns_nothing_from_a_rules_catches():
    post = known(ib.Assessment("annual", yearly(), options={"timing": 0}, priors={"M": 0.6}), biomass=600, R0=600)
    record, problem = decisions(post, {"kind": "escapement", "lag": 1, "max_F": 0.3}, years=4)[-1]
    d = problem.data
    assert d.coords["year"][-1] == 2012
    assert d.catch[8:] == pytest.approx(record.catch[0, :3, 0])
    assert d.index[9:] == pytest.approx(record.values["index"][0, 1:3, 0])  # That of 2012 is late.
    assert (len(d.landed), np.count_nonzero(d.reference), problem.spec.advice.max_F) == (8, 8, 0.3)
    assert problem.variables["R0"].priors == post.problem.variables["R0"].priors


def test_a_production_refit_takes_the_interim_catch_as_caught_and_dates_its_indices():
    tables = yearly(surveyed=8)
    tables["index"]["year"] += 0.25
    tables["catch"]["error"] = 0.1
    options = {"index_timing": True, "catch_cv": "error"}
    post = known(ib.Assessment("production", tables, options=options, advice={"interim_catch": 55}), K=5000)
    record, problem = decisions(post, {"kind": "ices"}, years=3)[-1]
    assert problem.data.catch[8:] == pytest.approx([55, *record.catch[0, :2, 0]])
    assert problem.data.time[-3:].tolist() == [2008.25, 2010.25, 2011.25]


def two_fleets_and_surveys():
    season = pd.concat([monthly().assign(fleet="a"), monthly((20.0, 10, 10, 5)).assign(fleet="b")])
    season = season.assign(mean_weight_g=100.0 * season.month).rename(columns={"catch": "catch_t"})
    survey = pd.DataFrame({"year": 2004, "month": [2, 5], "biomass_t": [900.0, 700], "cv": [0.2, 0.3]})
    priors = {"M": 0.1, "arrival_share": 0, "alpha": 0.9}
    assessment = ib.Assessment("open_depletion", {"season": season, "survey": survey}, priors=priors)
    shared = {"R0": 3e6, "recruits": 3e6, "q": 0.007, "beta": 0.8, "obs_sd": 0.2, "rho": 0.5, "fade": 0.2}
    return known(assessment, **shared, q_sd=1e-9, q_deviation=0, recruitment_sd=0.2)


def test_the_filters_likelihood_and_limit_in_a_season_are_the_models_own():
    post = two_fleets_and_surveys()
    record, problem = decisions(post, {"kind": "in_season", "reviews": [5], "multiplier": 0.3}, years=2)[-1]
    assert problem.data.timeline.spans[-1].is_running
    assert (problem.data.at == 5).sum() == 6 and (problem.data.survey_at == 5).sum() == 2

    # The model's likelihood moves with the season's q, which the filter holds at what the real data's scale made it.
    sizes, scale = np.array([0.7, 1.0, 1.6]), (post.d.N_ref / problem.data.N_ref) ** 0.2
    effort = (post.d.effort_ref / problem.data.effort_ref) ** 0.1
    values = {name: post.draws[name][:1] for name in post.draws if name not in ("recruits", "q_deviation", "q")}
    recruits = 3e6 * np.column_stack([np.full((3, 5), 2.0), sizes])
    values |= {"recruits": recruits, "q_deviation": np.zeros((1, 6)), "q": post.draws["q"][:1] * scale * effort}
    d = replace(problem.data, noise=np.sqrt(0.9 + 0.1 * post.d.effort_ref[problem.data.fleet] / problem.data.effort))
    expected = sum(x.family.log_density(getattr(d, x.name)).sum(axis=-1) for x in problem.observe(Values(**values), d))

    source = world_of(post).belief.simulator
    evidence = Evidence(source.season(np.arange(3), np.random.default_rng(1)), source.routine, post.d, record, 1, 3)
    assert np.diff(evidence.log_likelihood(sizes[None].astype("f4"))[0]) == pytest.approx(np.diff(expected), abs=1e-3)
    prospect = evidence.season.prospect(sizes, np.tile(record.catch[0, 1], (3, 1)), 3, source.routine)
    limit = record.catch[0, 1].sum() + prospect.limit(source.targets)
    assert evidence.limit(sizes[None], source.targets)[0] == pytest.approx(limit, rel=1e-5)


def test_a_refit_can_follow_a_closed_season():
    class Closing:
        def quota(self, observed):
            return 0.05 * observed.biomass[:, 0] * (observed.year != 2005)

    problem = decisions(two_fleets_and_surveys(), {"kind": Closing()}, years=3)[-1][1]
    assert problem.data.coords["year"].tolist() == [2001, 2002, 2003, 2004, 2006, 2007]


@sampling
@pytest.mark.parametrize("model", ["annual", "open_depletion", "production"])
def test_the_filters_intervals_cover_the_truth(model):
    """At a review too. 300 replicates leave an error of under 2 points in each share."""

    class Noting:
        def quota(self, observed):
            intervals[observed.year] = [*intervals.get(observed.year, []), np.quantile(observed.biomass, [0.1, 0.9], 1)]
            return 0.15 * np.median(observed.biomass, axis=1)

    intervals, reviews = {}, {"reviews": [22]} if model == "open_depletion" else {}
    world = world_of(example(model), replicates=300, years=4)
    truth = loop.run(world, planned(example(model), {"kind": Noting(), **reviews})).biomass
    low, high = np.stack([np.hstack(x[len(reviews) :: 1 + len(reviews)]) for x in intervals.values()], axis=-1)
    assert (np.mean(truth < low), np.mean(truth > high)) == pytest.approx((0.1, 0.1), abs=0.05)
    if reviews:
        before = np.stack([np.hstack(x[::2]) for x in intervals.values()], axis=-1)
        assert np.median(np.log(high / low)) < 0.8 * np.median(np.log(before[1] / before[0]))


@pytest.fixture(scope="module")
def short():
    return example("annual")


@sampling
def test_refits_agree_with_the_filter_and_resume(short, tmp_path, monkeypatch):
    def study(**executor):
        rules = [rule("escapement"), rule("escapement", name="refitted", refit=True)]
        ib.evaluate(short, tmp_path, rules=rules, replicates=3, years=2, **executor)
        return xr.load_dataset(tmp_path / "evaluation.nc").sel(scenario="base")

    first = study(jobs=1)
    ratio = (first.quota.sel(rule="refitted") / first.quota.sel(rule="escapement")).to_numpy()
    assert np.all(ratio[:, 0] == 1) and np.all(ratio[:, 1] != 1)
    assert ratio == pytest.approx(1, abs=0.25)
    monkeypatch.setattr(fits.fitting, "fit", None)
    xr.testing.assert_identical(study(jobs=1), first)


@sampling
def test_a_failed_refit_is_counted_and_the_last_quota_stands(short, monkeypatch):
    def broken(problem, alone):
        raise MemoryError("no room")

    monkeypatch.setattr(fits.fitting, "fit", broken)
    study = ib.evaluate(short, rules=[rule("escapement", refit=True)], replicates=4, years=3, jobs=1)
    row = study.tables["performance"].iloc[0]
    assert (row.failed_refits, study.converged) == (8, False)
    assert any("8 of 8 refits failed" in text and "no room" in text for text in study.conclusions)
    world, checked = world_of(short, replicates=4, years=3), planned(short, rule("escapement", refit=True))
    refitter = fits.SamplingRefitter(fits.Refits(None, 1, None), short.assessment._problem, checked)
    found = loop.run(world, checked, refitter)
    assert np.all(found.quota == found.quota[:, :1]) and np.isnan(found.estimate[:, 1:]).all()
