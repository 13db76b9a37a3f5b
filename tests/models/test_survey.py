import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, simulated, warned
from models.textbook import assert_printed, assert_scaled, classical, converged, said
from numpy.testing import assert_allclose

import illexbayes as ib

PRIORS = {"q": ib.Interval(lower=0.2, upper=0.6), "availability": ib.Beta(mean=0.5, sd=0.12), "M": 0.5}
OPTIONS = {"tow_area": "0.0384 km2"}
TOWS = pd.DataFrame({"year": 2000, "stratum": list("aaab"), "catch_kg": [0, 2, 4, 10]})
STRATA = pd.DataFrame({"stratum": list("abc"), "area_km2": [300, 100, 400]})
LANDINGS = pd.DataFrame({"year": [1999, 2000], "catch_t": 5})


@pytest.fixture(scope="module")
def survey():
    """One stratum is missed in 2015, and has a single tow in 2016."""
    tables, index = simulated.trawl_survey(np.random.default_rng(0))
    tows = tables["tows"]
    missed = (tows.stratum == "S3") & ((tows.year == 2015) | (tows.year == 2016) & tows.duplicated(["year", "stratum"]))
    return tables | {"tows": tows[~missed], "landings": tables["landings"][:-1]}, index


@pytest.fixture(scope="module")
def fit(survey):
    return converged("survey", survey[0], options=OPTIONS, priors=PRIORS)


@pytest.fixture(scope="module")
def illex(public_data):
    return {name: public_data / f"illex_survey_{name}.csv" for name in ("tows", "strata")}


@pytest.mark.slow
def test_the_illex_index_is_in_the_classical_table(illex, public_data):
    assessment = ib.Assessment("survey", illex)
    assert_printed(
        assessment, "stratified_mean", **{"index[1967]": "0.236", "index[1976]": "7.76", "index[2016]": "0.659"}
    )
    found, published = (
        classical(assessment, "stratified_mean"),
        pd.read_csv(public_data / "illex_landings.csv").dropna(),
    )
    assert np.corrcoef([found[f"index[{year}]"] for year in published.year], published["index"])[0, 1] > 0.975
    assert "no tows in 2020" in said(assessment)


def test_strata_with_one_tow_or_none_have_a_stated_treatment():
    assessment = ib.Assessment("survey", {"tows": TOWS, "strata": STRATA})
    row = assessment.classical().iloc[0]
    assert (row.estimate, row.se) == pytest.approx((0.75 * 2 + 0.25 * 10, np.sqrt(0.75**2 * 4 / 3 + 0.25**2 * 4)))
    assert "no tow in a year is predicted" in said(assessment)


def test_landings_with_no_survey_are_named():
    data = {"tows": TOWS, "strata": STRATA, "landings": LANDINGS}
    assert "landings of 1999 are not used" in said(ib.Assessment("survey", data, options=OPTIONS, priors=PRIORS))


@pytest.mark.parametrize(
    ("changes", "sections", "message"),
    [
        ({"tows": TOWS.assign(catch_kg=0)}, {}, "all catches are zero"),
        ({"tows": TOWS.assign(catch_kg=[0, -9, 1, 1])}, {}, "row 3"),
        ({"tows": TOWS.assign(stratum=list("aaaz"))}, {}, "row 5.*no such stratum"),
        ({"strata": STRATA.assign(stratum=list("abb"))}, {}, "row 3 and row 4"),
        ({}, {"advice": {"quotas": [5]}}, "data.landings"),
        ({"landings": LANDINGS}, {"priors": PRIORS}, "tow_area"),
        ({"landings": LANDINGS}, {"options": OPTIONS}, "priors.availability is required"),
        ({"landings": LANDINGS[:1]}, {"options": OPTIONS, "priors": PRIORS}, "no year has both"),
        ({"landings": LANDINGS.set_axis(["year", "catch"], axis=1)}, {"options": OPTIONS}, "unit is needed"),
    ],
)
def test_an_unusable_survey_is_refused(changes, sections, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment("survey", {"tows": TOWS, "strata": STRATA} | changes, **sections)


@pytest.mark.sampling
def test_the_true_index_is_covered_and_thin_coverage_flagged(fit, survey):
    assert_covers(fit, index=survey[1], tow_cv=0.9**-0.5)
    assert "2015 (74%)" in warned(fit)["coverage"]


@pytest.mark.sampling
def test_biomass_escapement_and_risk_follow_from_the_index(fit, survey):
    post = fit.tree["posterior"].to_dataset()
    end = post["index"] / 1000 * 47000 / (0.0384 * post.q * post.availability)
    assert_allclose(post.biomass, end)
    assert np.isnan(post.escapement.sel(year=2024)).all()
    end = end.to_numpy()[..., :-1]
    unfished = end + survey[0]["landings"].catch_t.to_numpy() * np.exp(-0.25)
    assert_allclose(post.escapement[..., :-1], end / unfished)
    for quota, risk in ((5000, fit.advice([5000]).risk[0]), (fit.recommended_quota, 0.1)):
        assert np.mean(1 - quota * np.exp(-0.25) / unfished < 0.4) == pytest.approx(risk, abs=1e-4)


@pytest.mark.sampling
def test_other_units_change_no_conclusion(fit, survey):
    tows, strata, landings = (survey[0][name] for name in ("tows", "strata", "landings"))
    data = {
        "tows": tows[["year", "stratum"]].assign(catch_g=1000 * tows.catch_kg),
        "strata": strata[["stratum"]].assign(area_nm2=strata.area_km2 / 1.852**2),
        "landings": landings[["year"]].assign(catch_kg=1000 * landings.catch_t),
    }
    other = converged("survey", data, options=OPTIONS, priors=PRIORS)
    assert_scaled(fit, other, **{"index[2020]": 1000, "biomass[2020]": 1000, "escapement[2020]": 1})
    assert other.advice(["5000 t"]).risk[0] == pytest.approx(fit.advice(["5000 t"]).risk[0], abs=0.01)


@pytest.mark.sampling
def test_the_illex_survey_gives_a_quota_with_its_warnings(illex, public_data):
    fit = converged("survey", illex | {"landings": public_data / "illex_landings.csv"}, options=OPTIONS, priors=PRIORS)
    assert "2017 (55%)" in warned(fit)["coverage"]
    assert fit.checks().set_index("check").value["design_agreement"] > 0.8
    assert fit.recommended_quota > 0
    report = " ".join(str(fit).split())
    assert "cover more water than the survey" in report
    assert "39 years from 1967 to 2005" in report
    assert np.isnan(draws(fit, "escapement", year=2006)).all()


def test_a_stratum_that_was_never_towed_is_named():
    strata = pd.concat([STRATA, STRATA[:1].assign(stratum="deep")])
    assert "No tow in any year is in the strata" in said(ib.Assessment("survey", {"tows": TOWS, "strata": strata}))
