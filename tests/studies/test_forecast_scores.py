"""Scores of forecasts, and the replayed advice. The stock is simulated."""

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, script
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import illexbayes as ib
from illexbayes.refitting.refits import Refits
from illexbayes.studies import hindcast, scores

TABLES, COURSE = script("data/simulated/annual_stock.py").history(np.random.default_rng(0), 25)
NORMAL = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)


@given(st.lists(st.floats(-9, 9), min_size=1, max_size=8), st.floats(-9, 9))
def test_crps_is_that_of_its_definition(values, observed):
    x = np.array(values)
    assert scores.crps(x, observed) == pytest.approx(
        np.abs(x - observed).mean() - np.abs(x[:, None] - x).mean() / 2, abs=1e-9
    )


def test_the_naive_forecasts_are_a_random_walk_and_the_past_mean():
    past = np.array([1.0, 3, 2, 4])
    expected = scores.crps(4 + np.sqrt(3) * NORMAL, 3), scores.crps(2.5 + past.std(ddof=1) * NORMAL, 3)
    assert scores.naive_crps(past, 3) == pytest.approx(expected, rel=1e-3)


def test_the_interval_of_a_ratio_of_scores_covers_as_it_says():
    errors = np.abs(np.random.default_rng(0).standard_normal((2000, 2, 15)))
    low, high = np.array([scores.ratio_of_means(1.18 * ours, theirs)[1:] for ours, theirs in errors]).T
    assert np.mean((low < 1.18) & (high > 1.18)) == pytest.approx(0.95, abs=0.02)
    assert np.mean(low > 1) < 0.15  # So few peels seldom tell 1.18 from 1.


def test_stacking_finds_the_better_member_and_is_shrunk_when_years_are_few():
    errors = [[NORMAL[::20] - y, NORMAL[::20] + 3 - y] for y in NORMAL[50::100]]
    assert scores.stacking_weights(errors, 10_000) == pytest.approx([1, 0], abs=0.02)
    assert scores.stacking_weights(errors, 10) == pytest.approx([0.75, 0.25], abs=0.02)


@pytest.mark.sampling
def test_nothing_later_leaks_into_a_score_or_the_replayed_advice(tmp_path):
    def assessment(factor):
        catch, index = TABLES["catch"].copy(), TABLES["index"].copy()
        catch.loc[catch.year == 2024, "catch_t"] *= factor
        index.loc[index.year + (index.series == "autumn") > 2024, "index"] *= factor
        options, priors = {"timing": {"spring": 0, "autumn": 1}}, {"M": 0.6, "harvest_rate": 0.25}
        return ib.Assessment("annual", {"catch": catch, "index": index}, options=options, priors=priors)

    tables, problem = ib.retro(assessment(1), tmp_path, peels=1, jobs=1).tables, assessment(0.3)._problem
    changed = hindcast.hindcasts(problem, [24], Refits(None, 1, None))
    before, after = (
        x.set_index("series") for x in (tables["forecasts"], hindcast.as_table(problem, changed.forecasts))
    )
    assert before.crps["index spring"] == after.crps["index spring"]
    assert before["median"]["index autumn"] < after["median"]["index autumn"]  # It is told its own year's catch.
    assert list(before.crps_preseason.dropna().index) == ["index autumn"]
    (advice,) = tables["past_advice"].itertuples()
    assert {advice.year: advice.quota} == changed.advice
    assert advice.catch == pytest.approx(TABLES["catch"].catch_t.iloc[-1])
    assert (tmp_path / "figures" / "past_advice.png").is_file()


def test_a_strict_peel_of_seasons_is_the_assessment_of_the_earlier_rows():
    season = pd.read_csv(ROOT / "data/simulated/open_season.csv", comment="#")
    whole, early = (
        ib.Assessment("open_depletion", {"season": rows}, priors={"M": 0.05}, advice=advice)._problem
        for rows, advice in ((season, {}), (season[season.year < 2023], {"year": 2023}))
    )
    peel = hindcast.before(whole, 3)
    assert [x[2:] for x in peel.element_priors()] == [x[2:] for x in early.element_priors()]
    np.testing.assert_array_equal(peel.data.caught, early.data.caught)
