"""Scores of forecasts, and the replayed advice. The stock is simulated."""

import numpy as np
import pandas as pd
import pytest
from fitting import script
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import illexbayes as ib
from illexbayes.studies import scores

TABLES, COURSE = script("data/simulated/annual_stock.py").history(np.random.default_rng(0), 12)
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
    def study(factor, folder=None):
        catch = TABLES["catch"].assign(catch_t=lambda x: x.catch_t * np.where(x.year > 2023, factor, 1))
        index = TABLES["index"].assign(index=lambda x: x["index"] * np.where(x.year > 2023, factor, 1))
        options = {"timing": {"spring": 0, "autumn": 1}}
        assessment = ib.Assessment("annual", {"catch": catch, "index": index}, options=options, priors={"M": 0.6})
        return ib.retro(assessment, folder, peels=2, jobs=1)

    first, changed = study(1, tmp_path), study(0.5)
    forecasts = [x.tables["forecasts"].astype({"time": int}).set_index("time") for x in (first, changed)]
    pd.testing.assert_frame_equal(*(x.loc[[2023]] for x in forecasts), check_exact=True)
    assert not np.any(forecasts[0].crps[2024].to_numpy() == forecasts[1].crps[2024].to_numpy())
    assert forecasts[0].crps_preseason.notna().sum() == 2
    quotas = [x.tables["past_advice"].set_index("year").quota for x in (first, changed)]
    assert quotas[0][2023] == quotas[1][2023]
    assert quotas[1][2024] < quotas[0][2024]  # by its own pre-season survey
    assert list(first.tables["past_advice"].catch) == pytest.approx(list(COURSE.catch[-3:-1]))
    assert (tmp_path / "figures" / "past_advice.png").is_file()
