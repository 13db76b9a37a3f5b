"""Mohn's simulation against his own tables."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import illexbayes as ib
from illexbayes.core import cohort
from illexbayes.studies.simulation import mohn_season


def assert_within(found, printed, share):
    """Within a share of the printed value, or one animal."""
    assert np.all(np.abs(np.asarray(found) - printed) <= np.maximum(share * np.asarray(printed), 1))


@pytest.mark.parametrize(("kind", "catch", "landed"), [("efficiency", 15_525, 3_038), ("feeding", 9_572, 1_744)])
def test_numbers_and_totals_match_table_4(bundled_data, kind, catch, landed):
    printed = pd.read_csv(bundled_data / "mohn" / "numbers.csv", comment="#").query("cannibalism == @kind")
    season = mohn_season(6.5, kind, 28, 0.1)
    assert_within(season.numbers, printed.numbers, 0.004)
    assert (season.catch.sum(), season.landed.sum() / 1000) == pytest.approx((catch, landed), rel=0.004)


def test_yields_and_escapements_match_tables_5_and_6(bundled_data):
    printed = pd.read_csv(bundled_data / "mohn" / "per_recruit.csv", comment="#")
    cases = printed[["cannibalism", "temperature", "onset", "intensity"]].to_dict("records")
    found = pd.concat([ib.simulate(**case) for case in cases])
    assert len(found) == 45
    np.testing.assert_allclose(found.yield_kg, printed.yield_kg, rtol=0.006)
    assert_within(found.escapement, printed.escapement, 0.016)


def test_cannibalism_matches_the_appendix_example():
    assert np.log1p(cohort.growth_demand(10, 55, 0.15, 0.2) / 0.25) == pytest.approx(0.435, abs=5e-4)


def test_relative_escapement_of_table_4():
    season = mohn_season(6.5, "efficiency", 28, 0.1)
    assert season.escapement / season.unfished.escapement == pytest.approx(0.519, abs=5e-4)


@pytest.mark.parametrize("onset", [24, 28, 32])
def test_there_is_no_F_max_and_F01_is_below_the_printed_value(onset):
    F = np.linspace(0, 10, 2001)
    slope = np.diff(ib.simulate(onset=onset, intensity=F).yield_kg)
    assert (slope > 0).all()
    assert 0.75 <= F[np.argmax(slope < 0.1 * slope[0])] <= 1.25  # printed: 1.6


@pytest.mark.parametrize(
    ("temperature", "cause"), [(5.3, "stop growing"), (6.8, "negative length"), (np.nan, "outside")]
)
def test_impossible_temperatures_are_refused(temperature, cause):
    with pytest.raises(ib.InputError, match=cause):
        ib.simulate(temperature=temperature)


def test_unobserved_temperatures_warn():
    with pytest.warns(UserWarning, match="extrapolates"):
        ib.simulate(temperature=5.5)


seasons = st.builds(
    mohn_season,
    st.floats(5.4, 6.7),
    st.sampled_from(["feeding", "efficiency", "none"]),
    st.integers(14, 50),
    st.floats(0, 5),
)


@given(seasons, st.floats(5, 40), st.floats(0, 10))
def test_every_recruit_is_caught_dies_or_escapes(season, centre, spread):
    season = replace(season, arrivals=cohort.arrivals(cohort.MOHN_WEEKS, centre, spread))
    died = (season.plan.deaths * season.mean_numbers).sum()
    assert season.catch.sum() + died + season.escapement.item() == pytest.approx(1e6, rel=1e-9)


@given(seasons, st.floats(0, 14))
def test_arrival_with_no_spread_is_the_single_cohort(season, centre):
    protracted = replace(season, arrivals=cohort.arrivals(cohort.MOHN_WEEKS, centre, 0.0))
    np.testing.assert_allclose(protracted.numbers, season.numbers, rtol=1e-12)


@given(seasons, st.integers(0, 18), st.floats(0.01, 0.9))
def test_a_removal_takes_its_animals_at_mid_step(season, step, share):
    removed = np.zeros(20)
    removed[step] = share * season.numbers[step] * np.exp(-season.Z[step] / 2)
    after = replace(season, removed=removed)
    np.testing.assert_allclose(after.numbers, season.numbers * np.where(np.arange(20) > step, 1 - share, 1))
    assert after.fewest_recruits == pytest.approx(share * 1e6)
