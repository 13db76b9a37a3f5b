"""Printed values are from ASMFC Special Report 69, chapter VI."""

import numpy as np
import pandas as pd
import pytest
from fitting import draws, warned
from models.textbook import converged, example
from numpy.testing import assert_allclose

import illexbayes as ib

ANALYTIC = {"M": 0.1, "K": 0.2, "W_inf": 10}
DISCRETE = {"M": 0.2, "L_inf": 100, "K": 0.2, "a": 1e-5, "b": 3, "mature_age": 3}
SELECTIONS = {
    "logistic": ({"L50": 50, "SR": 6.658}, lambda L: 1 / (1 + 9 ** ((50 - L) / 6.658))),
    "knife_edge": ({"L50": 50}, lambda L: 1.0 * (L >= 50)),
    "dome": ({"L_opt": 60, "spread": 5}, lambda L: np.exp(-((L - 60) ** 2) / 50)),
}
TABLE = pd.DataFrame({"age": [1, 2, 3], "weight_kg": [1, 2, 3], "selectivity": [0.2, 1, 1], "maturity": [0, 0.5, 1]})


def exact(priors, data=None, **options):
    return converged("per_recruit", data, priors=priors, options=options, sampler={"chains": 1, "draws": 10})


def value(fit, name, **place):
    return draws(fit, name, **place)[0]


def followed(F, M, selection, caught_weight, mature_weight, step=1.0):
    """Yield and spawning biomass of one recruit, step by step."""
    N, landed, spawners = 1.0, 0.0, 0.0
    for s, weight, mature in zip(selection, caught_weight, mature_weight, strict=True):
        Z = F * s + M
        landed += N * F * s / Z * (1 - np.exp(-Z * step)) * weight
        spawners += N * mature * step
        N *= np.exp(-Z * step)
    return landed, spawners


def assert_reference_points(fit, life):
    def slope(F):
        return (life(F + 1e-6)[0] - life(F - 1e-6)[0]) / 2e-6

    assert slope(value(fit, "F_01")) == pytest.approx(0.1 * slope(0), rel=1e-4)
    assert slope(value(fit, "F_max")) == pytest.approx(0, abs=1e-6)
    for percent in (20, 30, 40):
        assert life(value(fit, f"F_spr{percent}"))[1] / life(0)[1] == pytest.approx(percent / 100)
    assert_allclose([value(fit, f"{name}_per_recruit", F=0.4) for name in ("yield", "spawning")], life(0.4))


@pytest.mark.parametrize(("entry_age", "F", "most"), [(3, 0.191, 1.672), (5, 0.313, 2.025)])
def test_analytic_yield_peaks_where_the_manual_says(entry_age, F, most):
    fit = exact(ANALYTIC | {"entry_age": entry_age}, max_age=20, max_F=F)
    assert value(fit, "F_max") == pytest.approx(F, abs=5e-4)
    assert value(fit, "yield_per_recruit", F=F) == pytest.approx(most, abs=5e-4)


def test_yield_that_never_peaks_has_no_F_max():
    fit = exact(ANALYTIC | {"entry_age": 10}, max_age=20, max_F=2)
    assert value(fit, "yield_per_recruit", F=2) == pytest.approx(2.360, abs=5e-4)
    assert np.isnan(fit.summary()["median"]["F_max"])
    assert value(fit, "p_no_F_max") == 1
    assert "have no F_max" in warned(fit)["exists[F_max]"]


@pytest.mark.slow
def test_the_share_of_draws_without_F_max_is_reported():
    priors = ANALYTIC | {"entry_age": ib.Uniform(lower=6, upper=14)}
    fit = converged("per_recruit", priors=priors, options={"max_age": 20})
    absent, entry = np.isnan(draws(fit, "F_max")), draws(fit, "entry_age")
    # Unfished biomass peaks at ln(1 + 3K/M)/K = 9.73, and entry after that leaves nothing to wait for.
    assert absent[entry > 9.73].all()
    assert not absent[entry < 9.5].any()
    assert value(fit, "p_no_F_max") == absent.mean()


def test_relative_yield_matches_the_manuals_table():
    fit = exact(ANALYTIC | {"entry_age": np.log(10) / 0.2})
    assert value(fit, "relative_yield", F=0.1) == pytest.approx(0.13594, abs=5e-6)


def test_spawning_biomass_matches_the_manuals_discrete_example():
    fit = exact(DISCRETE | {"L50": 80, "SR": 6.658}, max_age=30, max_F=3)
    left = value(fit, "spawning_per_recruit", F=3) / value(fit, "spawning_per_recruit", F=0)
    assert left == pytest.approx(0.316, abs=5e-4)


@pytest.mark.parametrize("selection", SELECTIONS)
def test_each_selection_matches_a_cohort_followed_step_by_step(selection):
    (priors, curve), age = SELECTIONS[selection], np.linspace(0, 30, 301)
    length = 100 * (1 - np.exp(-0.2 * age))
    weight = 1e-5 * length**3
    mature = weight / (1 + np.exp(3 - age))
    fit = exact(DISCRETE | priors, selection=selection, max_age=30)
    assert_reference_points(fit, lambda F: followed(F, 0.2, curve(length[1:]), weight[1:], mature[:-1], 0.1))


def test_georges_bank_haddock_match_a_cohort_followed_by_age(public_data):
    table = pd.read_csv(public_data / "georges_bank_haddock.csv")
    columns = table.selectivity, table.weight_kg, table.weight_kg * table.maturity
    assert_reference_points(exact({"M": 0.2}, {"ages": table}), lambda F: followed(F, 0.2, *columns))


def test_a_plus_group_is_the_last_age_for_ever():
    long = TABLE.iloc[[0, 1, *[2] * 150]].assign(age=range(1, 153))
    plus, expected = (exact({"M": 0.2}, {"ages": table}) for table in (TABLE.assign(age=["1", "2", "3+"]), long))
    for name in ("F_01", "F_spr40"):
        assert value(plus, name) == pytest.approx(value(expected, name))


def test_the_unit_of_weight_changes_no_reference_point():
    grams = TABLE.rename(columns={"weight_kg": "weight_g"}).assign(weight_g=1000 * TABLE.weight_kg)
    fit, other = (exact({"M": 0.2}, {"ages": table}) for table in (TABLE, grams))
    assert value(other, "F_01") == pytest.approx(value(fit, "F_01"))
    assert value(other, "yield_per_recruit", F=0.4) == pytest.approx(1000 * value(fit, "yield_per_recruit", F=0.4))


@pytest.mark.parametrize(
    ("data", "sections", "message"),
    [
        ({}, {}, "priors.L_inf is required"),
        ({"ages": TABLE.assign(age=[1, 2, 4])}, {}, "no row for age 3"),
        ({"ages": TABLE.assign(age=[1, 1.5, 2])}, {}, "whole years"),
        ({"ages": TABLE.assign(age=["1", "2+", "3"])}, {}, "only the oldest"),
        ({"ages": TABLE.assign(selectivity=0)}, {}, "nothing is both selected"),
        ({"ages": TABLE.assign(maturity=[0, 50, 100])}, {}, "row 3"),
        ({"ages": TABLE.rename(columns={"age": "age_months"})}, {}, "in months"),
        ({"ages": TABLE}, {"options": {"recruit_age": 0}}, "one of the ages"),
        ({}, {"options": {"recruit_age": 3, "max_age": 2}}, "above options.recruit_age"),
        ({}, {"options": {"length_unit": "kg"}}, "not a unit of length"),
    ],
)
def test_an_incomplete_life_history_is_refused(data, sections, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment("per_recruit", data, priors={"M": 0.2}, **sections)


@pytest.mark.slow
def test_uncertain_life_history_brackets_the_fixed_answer_and_draws_isopleths():
    fit, fixed = example("per_recruit").fit(draws=100), exact(DISCRETE | {"L50": 50, "SR": 6.66})
    low, high = np.quantile(draws(fit, "F_01"), [0.25, 0.75])
    assert low < value(fixed, "F_01") < high
    assert [ax.get_ylabel() for ax in fit.plot("isopleths").axes] == ["L50 (cm)"] * 2


@pytest.mark.parametrize("pace", [0.25, 20])
def test_a_slower_or_faster_life_scales_the_reference_points(pace):
    life = DISCRETE | {"L50": 50, "SR": 6.658}
    paced = (
        life
        | {"M": 0.2 * pace, "K": 0.2 * pace, "mature_age": 3 / pace}
        | ({"maturity_slope": pace} if pace < 1 else {})
    )
    for name in ("F_01", "F_spr40"):
        assert value(exact(paced), name) == pytest.approx(pace * value(exact(life), name), rel=1e-5)


@pytest.mark.parametrize(
    ("priors", "data", "survival"),
    [
        (DISCRETE | {"L50": 50, "SR": 1}, None, np.exp(-0.4)),
        (ANALYTIC | {"entry_age": 3}, None, np.exp(-0.2)),
        ({"M": 0.2}, {"ages": TABLE.assign(selectivity=[0, 1, 1])}, np.exp(-0.2)),
    ],
)
def test_an_older_recruit_yields_more_by_the_deaths_it_has_escaped(priors, data, survival):
    young, old = (value(exact(priors, data, recruit_age=age), "yield_per_recruit", F=0.4) for age in (None, 2))
    assert old * survival == pytest.approx(young, rel=1e-5)
