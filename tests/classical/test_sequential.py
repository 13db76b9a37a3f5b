"""Tables are those of Miller and Carscadden (1979)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from capelin import simulate
from numpy.testing import assert_allclose

from illexbayes.classical.sequential import F_on_effort, functional_regression, partial_recruitment, tune
from illexbayes.core.sequential import Life, biomass

AGES, WEIGHT = np.arange(2, 6), np.array([10, 15.8, 24.3, 30.4])
LIFE = Life(0.3, 1.94, np.array([0, 0.6, 0.9, 1]))


def by_name(estimates):
    return {row.parameter: row for row in estimates}


def test_partial_recruitment_is_the_mean_of_1972_to_1975_in_table_10(bundled_data):
    catch, ages, index = (
        pd.read_csv(bundled_data / "capelin" / f"{name}.csv", comment="#") for name in ("catch", "ages", "index")
    )
    matrix = catch.pivot(index="year", columns="age", values="count_thousands")
    options = {"index": index["index"], "selectivity": ages["selectivity"], "starting_F": 0.213}
    rows = by_name(tune(matrix, ages["age"], ages["weight_g"], LIFE, **options))
    found = [rows[f"selectivity[{age}]"].estimate for age in AGES]
    assert_allclose(found, np.array([0.066, 0.379, 1.298, 1.326]) / 1.326, atol=1e-3)
    # Table 6 came from earlier runs that the paper does not print, and so agrees only roughly.
    assert_allclose(found, ages["selectivity"], atol=0.015)
    assert rows["r_squared"].note == "From 5 years."


def test_functional_slope_is_the_geometric_mean_of_the_two_ordinary_ones():
    x, y = np.array([1.0, 2, 4, 7]), np.array([9.0, 5, 6, 1])
    line = functional_regression(x, y)
    assert line.slope == pytest.approx(-np.sqrt(np.polyfit(x, y, 1)[0] / np.polyfit(y, x, 1)[0]))
    assert line.intercept + line.slope * 3.5 == pytest.approx(5.25)
    assert line.slope_se == pytest.approx(np.sqrt(np.polyfit(x, y, 1, cov=True)[1][0, 0]))


def test_tuning_recovers_a_stock_whose_F_follows_effort():
    effort, selectivity = np.array([2.0, 5, 3, 9, 4, 6, 7]), np.array([0.1, 0.5, 1, 1])
    catch = simulate(np.full(4, 1e3), np.arange(1, 7) * 1e3, 0.1 * effort[:, None] * selectivity, LIFE).catch
    index = biomass(catch, WEIGHT) / effort
    rows = tune(catch, AGES, WEIGHT, LIFE, index=index, selectivity=selectivity, starting_F=0.7)
    assert_allclose([row.estimate for row in rows], [*selectivity, 0.7, 0, 0.1, 1], atol=1e-6)


@pytest.mark.parametrize(
    ("effort", "note"),
    [
        ([1, np.nan, 3, 4], "Needs 3 years"),
        ([2, 2, 2, 4], "Needs 3 years"),
        ([1, 2, 3, np.nan], "no usable index"),
        ([3, 2, 1, 2], "does not rise"),
        ([11, 12, 13, 1], "no positive F"),
    ],
)
def test_awkward_effort_gives_a_note_in_place_of_an_estimate(effort, note):
    row = by_name(F_on_effort(np.array([0.1, 0.2, 0.3, 0.2]), np.array(effort, float)))["terminal_F"]
    assert row.estimate is None
    assert note in row.note


@pytest.mark.parametrize(
    ("catch", "options"),
    [
        (np.zeros((5, 4)), {}),
        (np.ones((1, 4)), {}),
        (np.ones((3, 4)), {"index": np.zeros(3)}),
        (np.ones((5, 4)), {"selectivity": np.array([0, 1, 1, 1])}),
    ],
)
def test_awkward_data_never_raise(catch, options):
    rows = tune(catch, AGES, WEIGHT, replace(LIFE, baranov=True), **options)
    assert len(rows) == 5
    assert all(row.estimate is None and row.note for row in rows)


def test_early_years_with_no_fishing_give_no_partial_recruitment():
    assert partial_recruitment(np.array([[0, 0], [0.1, 0.1]])) is None
