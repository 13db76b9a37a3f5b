import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from illexbayes.core import concentration


@given(st.lists(st.integers(0, 1000), min_size=1, max_size=30).filter(any))
def test_gini_is_half_the_relative_mean_difference(values):
    x = np.array(values, dtype=float)
    assert concentration.gini(x) == pytest.approx(np.abs(x - x[:, None]).mean() / (2 * x.mean()), abs=1e-12)


@pytest.mark.parametrize("swept", [[], [0.0, 0.0], [4.0]])
def test_gini_is_zero_with_nothing_to_concentrate(swept):
    assert concentration.gini(swept) == 0


def test_gini_of_the_reconstructed_cells_is_as_their_source_states(public_data):
    swept = pd.read_csv(public_data / "illex_cells_reconstructed.csv")["swept_area_nm2"]
    assert concentration.gini(swept) == pytest.approx(0.78, abs=0.005)


def test_lorenz_curve_starts_with_the_busiest_cell():
    assert_allclose(concentration.lorenz_curve([1.0, 3.0]), [[0, 0.5, 1], [0, 0.75, 1]])


def test_profile_and_depletion_rank_cells_by_times_swept():
    swept, area = [6.0, 3.0, 1.0], [6.0, 1.0, 2.0]
    assert_allclose(concentration.concentration_profile(swept, area), [3, 1, 0.5])
    assert_allclose(concentration.implied_depletion(swept, area, q=0.5), np.exp([-1.5, -0.5, -0.25]))


def test_overlap_counts_each_cell_in_one_region():
    year = [2017, 2017, 2017, 2018, 2018, 2018]
    found = concentration.overlap(year, list("abcacd"), [4.0, 1.0, 1.0, 2.0, 0.0, 2.0])
    assert found == concentration.Overlap({(2017,): 2, (2017, 2018): 1, (2018,): 1}, 4, 1, 0.6)


def test_cells_are_tallied_by_number_of_vessels():
    assert_allclose(concentration.vessels_per_cell([1, 3, 1], [2.0, 5.0, 1.0]), [[1, 3], [2, 1], [3, 5]])
