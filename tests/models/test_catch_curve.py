"""Printed values are from ASMFC Special Report 69, chapter IV, and Miranda and Bettoli (2007)."""

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, warned
from models.textbook import (
    assert_in_interval,
    assert_printed,
    assert_scaled,
    classical,
    converged,
    example,
    manual,
    said,
)
from numpy.testing import assert_allclose

import illexbayes as ib

MIRANDA = [90, 164, 162, 110, 55, 41, 20, 14, 7, 5]


def sample(counts, ages=None):
    return {"ages": pd.DataFrame({"age": ages or range(1, len(counts) + 1), "count": counts})}


def survey():
    """Year classes of very different strength, with Z = 0.6."""
    rng = np.random.default_rng(0)
    strength = dict(zip(range(2005, 2016), rng.lognormal(3, 1, 11), strict=True))
    rows = [(year, age, strength[year - age] * np.exp(-0.6 * age)) for year in range(2010, 2017) for age in range(1, 6)]
    return pd.DataFrame(rows, columns=["year", "age", "count"])


def test_the_striped_bass_regressions_are_in_the_classical_table():
    assert_printed(example("catch_curve"), "regression", Z="0.5104")
    assert_printed(example("catch_curve"), "regression_without_plus_group", Z="0.4775")


def test_the_curve_starts_after_the_peak_and_says_so():
    assessment = ib.Assessment("catch_curve", sample(MIRANDA), priors={"M": 0.2})
    assert "starts at age 3" in said(assessment)
    assert_printed(assessment, "regression", Z="0.51122", F="0.31122")
    assert_printed(assessment, "chapman_robson", S="0.580")


def test_a_large_plus_group_is_not_taken_for_the_peak():
    assessment = ib.Assessment("catch_curve", sample([40, 100, 90, 80, 72, 650], [1, 2, 3, 4, 5, "6+"]))
    assert "starts at age 3" in said(assessment)


def test_rates_that_happen_to_be_whole_get_no_chapman_robson():
    assessment = ib.Assessment("catch_curve", sample(MIRANDA), options={"likelihood": "rates"})
    assert np.isnan(classical(assessment, "chapman_robson")["Z"])


def test_a_year_class_is_followed_from_each_survey_to_the_next():
    assessment = ib.Assessment("catch_curve", {"ages": survey()}, options={"cohorts": True, "first_age": 1})
    assert classical(assessment, "regression")["Z[2010]"] == pytest.approx(0.6)
    assert classical(assessment, "cohort_index_from_age_2")["Z[2010]"] == pytest.approx(0.6)
    assert "fewer than three ages: 2005, 2006, 2014 and 2015" in said(assessment)


def test_a_matrix_is_read_as_its_long_table():
    wide = survey().pivot(index="year", columns="age", values="count").reset_index()
    found = [ib.Assessment("catch_curve", {"ages": table}).classical() for table in (survey(), wide)]
    pd.testing.assert_frame_equal(*found)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (sample([10, 50, 20, 8]), {}, "too few ages"),
        (sample([10, 20, 30, 40]), {}, r"oldest \(4\) is the most abundant"),
        (sample([0, 0, 0, 0]), {}, "every count is zero"),
        (sample([]), {}, "no rows"),
        (sample([50, 20, -8, 3]), {}, "row 4"),
        (sample([50, 20, 8, 3], [1, 2, 2, 3]), {}, "row 3 and row 4"),
        (sample([50, 20, 8, 3], [1, "2+", 3, 4]), {}, "only the oldest"),
        (sample([50, 20, 8.5, 3]), {"likelihood": "counts", "first_age": 1}, "row 4.*whole"),
        (sample(MIRANDA), {"cohorts": True}, "'year' column"),
    ],
)
def test_unusable_ages_are_refused(data, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment("catch_curve", data, options=options)


@pytest.mark.sampling
def test_striped_bass_converge_and_F_is_Z_less_M():
    fit = example("catch_curve").fit()
    assert fit.converged
    assert_in_interval(fit, Z=0.5104)
    assert_allclose(draws(fit, "F"), draws(fit, "Z") - draws(fit, "M"))
    assert_allclose(draws(fit, "S"), np.exp(-draws(fit, "Z")))


@pytest.mark.sampling
def test_weakfish_catch_rates_are_continuous_in_any_unit():
    table = manual("catch_curve_weakfish")
    fit, other = (
        converged("catch_curve", {"ages": table.assign(count=table["count"] * factor)}, options={"first_age": 0})
        for factor in (1, 1e-6)
    )
    assert_printed(fit, "regression", **{"Z[1985]": "1.59", "Z[1990]": "1.13"})
    assert np.isnan(list(classical(fit, "chapman_robson").values())).all()
    assert_allclose(fit.summary()["median"][["Z[1985]", "Z[1990]"]], [1.59, 1.13], atol=0.04)
    assert_scaled(fit, other, **{"Z[1985]": 1, "level[1985]": 1e-6})


@pytest.mark.sampling
def test_a_plus_group_holds_all_older_ages():
    counts = np.random.default_rng(0).poisson(2000 * np.exp(-0.25 * np.arange(60)))
    data = sample([*counts[:7], counts[7:].sum()], [*range(1, 8), "8+"])
    fit = converged("catch_curve", data, options={"first_age": 1}, priors={"M": 0.4})
    assert_covers(fit, Z=0.25, level=2000)
    assert fit.summary().sd["Z"] < 0.03
    assert "M exceeds Z" in warned(fit)["F_positive"]


@pytest.mark.sampling
def test_an_empty_age_class_is_data():
    counts = [60, 31, 14, 9, 0, 2, 0, 0]
    fit = converged("catch_curve", sample(counts), options={"first_age": 1})
    assert fit.tree["observed_data"]["count"].to_numpy().tolist() == counts
    T = np.arange(8) @ counts
    assert_in_interval(fit, Z=-np.log(T / (sum(counts) + T - 1)))


@pytest.mark.sampling
def test_year_classes_share_one_Z_whatever_their_strength():
    table = survey()
    table["count"] *= np.random.default_rng(1).lognormal(0, 0.2, len(table))
    fit = converged("catch_curve", {"ages": table}, options={"cohorts": True, "shared_Z": True, "first_age": 1})
    assert_covers(fit, Z=0.6, obs_sd=0.2)
    assert fit.summary().sd["Z"] < 0.05


def test_a_column_of_year_classes_is_not_shifted_by_age():
    table = survey().eval("year_class = year - age").drop(columns="year")
    found, expected = (
        ib.Assessment("catch_curve", {"ages": x}, options={"cohorts": True, "first_age": 1}) for x in (table, survey())
    )
    pd.testing.assert_frame_equal(found.classical(), expected.classical())


def test_ages_missing_from_a_tally_are_pointed_out():
    def warnings(ages):
        priors = {"Z": 0.5, "level": 100, "obs_sd": 0.2}
        return warned(converged("catch_curve", sample([90, 60, 30, 9, 2], ages), priors=priors, sampler={"draws": 10}))

    assert "2 gaps" in warnings([1, 2, 3, 5, 8])["missing_ages"]
    assert "missing_ages" not in warnings([2, 4, 6, 8, 10])


@pytest.mark.sampling
def test_ages_in_months_give_the_same_mortality_per_month():
    monthly = converged("catch_curve", {"ages": pd.DataFrame({"age_months": range(12, 121, 12), "count": MIRANDA})})
    assert monthly.summary().unit["Z"] == "1/month"
    assert_scaled(converged("catch_curve", sample(MIRANDA)), monthly, Z=1 / 12)
