"""Printed values are from ASMFC Special Report 69, chapter IV."""

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, warned
from models.textbook import assert_in_interval, assert_printed, classical, converged, example, manual, said
from numpy.testing import assert_allclose
from scipy import stats

import illexbayes as ib


def tags(name):
    return {table: manual(f"tagging_{name}_{table}") for table in ("releases", "recaptures")}


def tagged(F, M=0.2, reporting=1.0, fishery_type=2):
    """2,000 tags a year, whose fates are drawn year by year."""
    rng, rows = np.random.default_rng(0), []
    for start in range(len(F)):
        alive = 2000
        for year in range(start, len(F)):
            S = np.exp(-F[year] - M)
            U = 1 - np.exp(-F[year]) if fishery_type == 1 else F[year] / (F[year] + M) * (1 - S)
            caught, alive, _ = rng.multinomial(alive, [U, S, 1 - U - S])
            rows.append((2000 + start, 2000 + year, rng.binomial(caught, reporting)))
    return {
        "releases": pd.DataFrame({"year": 2000 + np.arange(len(F)), "released": 2000}),
        "recaptures": pd.DataFrame(rows, columns=["release_year", "year", "count"]),
    }


def one_season(released=500, returned=60, examined=4000, year=2000):
    return {
        "releases": pd.DataFrame({"year": [2000], "released": [released], "examined": [examined]}),
        "recaptures": pd.DataFrame({"release_year": [2000], "year": [year], "count": [returned]}),
    }


def test_the_manuals_estimates_are_in_the_classical_table():
    assert_printed(ib.Assessment("tagging", tags("flounder")), "regression", Z="1.8587")
    assert_printed(example("tagging"), "regression", **{"Z[1990]": "0.6277", "Z[1993]": "0.4606"})
    lobster = ib.Assessment("tagging", tags("lobster"), priors={"M": 0.15})
    assert_printed(lobster, "petersen", **{"F[1996]": "0.189", "F[1997]": "0.346"})
    assert "count as not observed" in said(lobster)


def test_petersens_estimate_says_when_it_ignores_the_prior_on_reporting():
    assert example("tagging").classical().query("method == 'petersen'").note.str.contains("every tag").all()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (one_season(returned=501), "row 2.*more recaptures than releases"),
        (one_season(examined=59), "row 2.*fewer than the tags"),
        (one_season(year=1999), "row 2.*before the release"),
        (one_season(returned=0), "no tag was returned"),
        (one_season(returned=-1), "row 2"),
        (tags("flounder") | {"releases": pd.DataFrame({"year": [1991], "released": [300]})}, "row 3.*more recaptures"),
        (tags("flounder") | {"releases": one_season()["releases"]}, "no release in that year"),
    ],
)
def test_impossible_returns_are_refused(data, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment("tagging", data)


@pytest.mark.slow
def test_the_likelihood_is_the_multinomial():
    fit = ib.Assessment("tagging", tags("flounder"), priors={"F": 1.2, "M": 0.5, "reporting": 0.45}).fit(draws=10)
    chance = 0.45 * 1.2 / 1.7 * (1 - np.exp(-1.7)) * np.exp(-1.7 * np.arange(4))
    expected = stats.multinomial.logpmf([270, 36, 6, 1, 687], 1000, [*chance, 1 - chance.sum()])
    assert float(fit.tree["log_likelihood"]["recaptures"][0, 0].sum()) == pytest.approx(expected)


@pytest.mark.sampling
def test_striped_bass_converge_with_M_set_by_its_prior():
    fit = example("tagging").fit()
    assert fit.converged
    assert "contraction[M]" in warned(fit)
    assert "reporting" not in warned(fit)


@pytest.mark.sampling
def test_striped_bass_converge_with_M_reporting_and_each_F_unknown():
    priors = {"reporting": ib.Uniform(lower=0.1, upper=1)}
    fit = converged("tagging", tags("striped_bass"), options={"F_by_year": True}, priors=priors)
    assert np.median(draws(fit, "reporting") * draws(fit, "U", year=1996)) == pytest.approx(0.129, abs=0.02)


@pytest.mark.sampling
def test_flounder_converge_and_full_reporting_is_flagged():
    fit = converged("tagging", tags("flounder"))
    assert_in_interval(fit, Z=1.8587, U=0.27)
    assert "assumed to be reported" in warned(fit)["reporting"]


@pytest.mark.sampling
def test_lobster_have_each_years_F():
    fit = converged("tagging", tags("lobster"), options={"F_by_year": True}, priors={"M": 0.15})
    assert_allclose(fit.summary()["median"][["F[1996]", "F[1997]"]], [0.189, 0.346], rtol=0.02)
    assert fit.tree["posterior"]["F"].dims[-1] == "year"
    assert "trajectory" in fit.figures


@pytest.mark.sampling
@pytest.mark.parametrize("fishery_type", [1, 2])
def test_the_truth_is_covered(fishery_type):
    data = tagged([0.5] * 5, 0.4, 0.7, fishery_type)
    fit = converged("tagging", data, options={"fishery_type": fishery_type}, priors={"reporting": 0.7})
    assert_covers(fit, F=0.5, M=0.4, Z=0.9)
    assert fit.summary().sd["F"] < 0.02


@pytest.mark.sampling
def test_a_changing_F_is_covered_with_reporting_unknown():
    F, priors = np.array([0.1, 0.6, 0.3, 0.9, 0.2]), {"reporting": ib.Uniform(lower=0.1, upper=1)}
    fit = converged("tagging", tagged(F, reporting=0.6), options={"F_by_year": True}, priors=priors)
    assert_covers(fit, F=F, M=0.2, reporting=0.6)


@pytest.mark.sampling
def test_one_season_gives_petersens_abundance():
    fit = converged("tagging", one_season(), options={"fishery_type": 1}, priors={"M": 0.2})
    assert classical(fit, "petersen")["N"] == pytest.approx(500 * 4000 / 60)
    F = np.geomspace(0.03, 0.5, 2000)
    weights = stats.binom.pmf(60, 500, 1 - np.exp(-F)) * stats.norm.pdf(np.log(F / 0.3), 0, 1.2)
    exact = np.quantile(4000 / (1 - np.exp(-F)), [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert_allclose(np.quantile(draws(fit, "N"), [0.05, 0.5, 0.95]), exact, rtol=0.025)


def test_a_release_year_with_no_row_is_not_called_empty():
    recaptures = pd.DataFrame({"release_year": 1990, "year": [1991, 1992, 1993], "count": [30, 15, 8]})
    data = {"releases": pd.DataFrame({"year": [1990], "released": [500]}), "recaptures": recaptures}
    notes = ib.Assessment("tagging", data).classical().query("method == 'petersen'").note
    assert set(notes) == {"The year of release was not observed."}
