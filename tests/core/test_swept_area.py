"""Expected values are from Rago (2020), or closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from illexbayes.core import swept_area as rago

CELL_NM2 = 6.994


def published(bundled_data, name):
    table = pd.read_csv(bundled_data / "rago" / f"{name}.csv", comment="#")
    return [table[column].to_numpy() for column in table]


def test_virtual_area_matches_table_3(bundled_data):
    gamma, q, expected = published(bundled_data, "virtual_area")
    # The total is known to five figures, and the table is printed to one decimal.
    assert_allclose(rago.virtual_area(2346.9, q, gamma), expected, rtol=2.2e-5, atol=0.05)
    assert rago.virtual_area(2346.9, 0.1, 0.95) == pytest.approx(4575.5, abs=0.1)


def test_F_fished_matches_table_4(bundled_data, public_data):
    gamma, q, expected = published(bundled_data, "F_fished")
    swept = pd.read_csv(public_data / "illex_cells_reconstructed.csv")["swept_area_nm2"].to_numpy()
    assert expected.size == 100
    assert_allclose(rago.SortedCells.of(swept, CELL_NM2).F_fished(q, gamma), expected, rtol=0.003)


def test_F_effective_matches_table_5(bundled_data):
    theta, phi, expected = published(bundled_data, "F_effective")
    assert_allclose(rago.F_effective(1.2765, theta, phi), expected, atol=0.00055, rtol=0)


def test_worked_example_has_the_factor_that_the_paper_leaves_out():
    assert rago.left_in_closed_cell(3.0, 1.0, 0.5) == pytest.approx(0.22, abs=0.005)
    assert rago.virtual_area(3.0, 0.5, 0.9) == pytest.approx(14.2, abs=0.05)
    assert rago.virtual_area(3.0, 0.5, 0.9) / 1.5 == pytest.approx(9.49, abs=0.005)


def test_each_cell_uses_its_own_area():
    swept, area, gamma = np.array([1.0, 3.0]), np.array([10.0, 0.5]), np.exp(-1)
    assert_allclose(rago.SortedCells.of(swept, area).F_fished(0.5, gamma), [(0.05 * 1 + 1 * 3) / 4])


def test_escapement_halves_at_F_of_log_two():
    assert rago.escapement(np.log(2)) == pytest.approx(0.5)


@given(seed=st.integers(0, 10_000), cells=st.integers(1, 40))
def test_sorted_cells_equal_equation_9_at_every_effort(seed, cells):
    rng = np.random.default_rng(seed)
    swept, area = rng.integers(1, 30, cells) * 1.0, rng.choice([5.0, 7.0], cells)
    q, gamma = rng.uniform(0.05, 0.99, (2, 20, 1))
    effort = np.array([0.01, 1, 3, 1000])
    found = rago.SortedCells.of(swept, area).F_fished(q, gamma, effort)
    for column, scale in zip(found.T, effort, strict=True):
        weights = rago.virtual_area(scale * swept, q, gamma)
        assert_allclose(column, np.average(np.minimum(-np.log(gamma), q * scale * swept / area), 1, weights))


def test_no_effort_gives_no_mortality():
    assert rago.SortedCells.of([0.0, 0.0], 1.0).F_fished(0.5, 0.5) == 0
    assert rago.SortedCells.of([], 1.0).F_fished(0.5, 0.5) == 0
    assert rago.SortedCells.of([0.0, 2.0], 1.0).F_fished(0.5, 0.5, effort=0.0) == 0


def test_no_effort_however_large_has_much_risk_under_the_papers_ranges():
    """The cap on F is an artefact of the method: escapement below 40% stays rare at any effort."""
    rng = np.random.default_rng(1)
    q, gamma, theta, phi = rng.uniform([0.1, 0.1, 0.01, 0.1], [1, 0.95, 0.2, 0.95], (100_000, 4)).T
    F = rago.SortedCells.of([1.0], CELL_NM2).F_fished(q, gamma, effort=1e9)
    assert_allclose(F, -np.log(gamma))
    assert np.mean(rago.escapement(rago.F_effective(F, theta, phi)) < 0.4) < 0.02


def test_real_vessels_move_on_at_a_ratio_within_the_papers_range(public_data):
    """Runs of three days or more by one vessel in one square, in the Falklands squid logbook."""
    log = pd.read_csv(public_data / "gahi_1990_logbook.csv", parse_dates=["date"]).sort_values(["vessel", "date"])
    same = (log[["vessel", "square"]] == log[["vessel", "square"]].shift()).all(axis=1)
    run = (~(same & (log["date"].diff().dt.days == 1))).cumsum()
    runs = (log["catch_kg"] / log["trawl_hours"]).groupby(run).agg(["first", "last", "size"]).query("size >= 3")
    assert len(runs) == 329
    assert np.exp(np.log(runs["last"] / runs["first"]).mean()) == pytest.approx(0.836, abs=5e-4)
