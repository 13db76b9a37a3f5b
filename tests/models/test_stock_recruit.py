"""Printed values are from ASMFC Special Report 69, chapter VIII."""

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, warned
from models.textbook import assert_in_interval, assert_printed, assert_scaled, converged, manual, said
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar

import illexbayes as ib

MODEL, YEARS = "stock_recruit", manual("stock_recruit")
PRINTED = {
    "beverton_holt": (("0.1319", "0.1824"), ("0.1262", "0.21665")),
    "ricker": (("2.1016", "0.1071"), ("1.9704", "0.10153")),
}
TRUTH = {
    "beverton_holt": ({"alpha": 0.01, "beta": 0.4}, lambda S: S / (0.01 * S + 0.4)),
    "ricker": ({"alpha": 2.5, "beta": 0.01}, lambda S: 2.5 * S * np.exp(-0.01 * S)),
    "shepherd": ({"alpha": 2.5, "beta": 0.015, "shape": 1.8}, lambda S: 2.5 * S / (1 + (0.015 * S) ** 1.8)),
}
LIFE = pd.DataFrame({"age": range(1, 7), "weight_kg": [0.2, 0.5, 0.9, 1.3, 1.6, 1.8]}).assign(
    selectivity=[0.5, 1, 1, 1, 1, 1], maturity=[0, 0.3, 1, 1, 1, 1]
)


def history(curve, size=40, rho=0.0):
    """Thousand tonnes and millions of recruits, so that a kilogram per recruit is one unit of each."""
    rng = np.random.default_rng(0)
    stock, errors = rng.permutation(np.geomspace(8, 250, size)), [rng.normal(0, 0.3)]
    while len(errors) < size:
        errors.append(rho * errors[-1] + rng.normal(0, 0.3 * np.sqrt(1 - rho**2)))
    recruits = TRUTH[curve][1](stock) * np.exp(errors)
    return pd.DataFrame({"year": 1960 + np.arange(size), "stock_kt": stock, "recruits_millions": recruits})


def per_recruit(F):
    Z = 0.3 + F * LIFE.selectivity
    biomass = np.exp(Z - Z.cumsum()) * LIFE.weight_kg
    return biomass @ ((1 - 0.3 / Z) * (1 - np.exp(-Z))), biomass @ LIFE.maturity


@pytest.fixture(scope="module")
def life():
    return life_to(None)


def life_to(max_F):
    return converged("per_recruit", {"ages": LIFE}, priors={"M": 0.3}, options={"max_F": max_F}, sampler={"draws": 10})


@pytest.mark.parametrize("curve", PRINTED)
def test_the_manuals_estimates_are_in_the_classical_table(curve):
    assessment = ib.Assessment(MODEL, {"years": YEARS}, options={"curve": curve})
    for method, (alpha, beta) in zip(("linear", "least_squares"), PRINTED[curve], strict=True):
        assert_printed(assessment, method, alpha=alpha, beta=beta)


@pytest.mark.parametrize("curve", TRUTH)
@pytest.mark.parametrize("max_F", [None, 50])
@pytest.mark.slow
def test_steepness_collapse_and_msy_match_a_direct_calculation(curve, max_F):
    truth, recruits = TRUTH[curve]

    def stock(F):
        return brentq(lambda S: recruits(S) * per_recruit(F)[1] - S, 1e-9, 1e5)

    data, priors = {"years": history(curve), "per_recruit": life_to(max_F)}, truth | {"obs_sd": 0.3}
    options = {"curve": curve, "recruit_age": 1}
    found = converged(MODEL, data, options=options, priors=priors, sampler={"draws": 10}).summary()["median"]
    crash = brentq(lambda F: 2.5 * per_recruit(F)[1] - 1, 0, 3)
    best = minimize_scalar(lambda F: -recruits(stock(F)) * per_recruit(F)[0], bounds=(0, 0.99 * crash))
    expected = {"steepness": recruits(stock(0) / 5) / recruits(stock(0)), "S0": stock(0), "F_crash": crash}
    assert_allclose(found[[*expected, "MSY"]], [*expected.values(), -best.fun], rtol=1e-4)
    assert_allclose(found[["Fmsy", "Smsy"]], [best.x, stock(best.x)], rtol=1e-3)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (YEARS.assign(recruits=0), {}, "Every recruitment is zero"),
        (YEARS[:2], {}, "three sizes"),
        (YEARS.replace(8.8, 0), {}, "row 2"),
        (YEARS.assign(year=[1, *range(1, 12)]), {}, "row 2 and row 3"),
        (YEARS, {"covariates": ["rain"]}, "rain"),
        (YEARS.assign(rain=1), {"covariates": ["rain"]}, "does not vary"),
    ],
)
def test_what_gives_no_curve_is_refused(table, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment(MODEL, {"years": table}, options=options)


def test_replacement_needs_the_units_of_stock_and_recruits(life):
    with pytest.raises(ib.InputError, match="unit is needed"):
        ib.Assessment(MODEL, {"years": YEARS, "per_recruit": life})


@pytest.mark.sampling
@pytest.mark.parametrize("curve", PRINTED)
def test_the_manuals_example_converges_in_any_unit(curve):
    fit = converged(MODEL, {"years": YEARS}, options={"curve": curve})
    assert_in_interval(fit, **dict(zip(("alpha", "beta"), map(float, PRINTED[curve][1]), strict=True)))
    table = YEARS.assign(stock=1e6 * YEARS.stock, recruits=1e-3 * YEARS.recruits)
    assert_scaled(fit, converged(MODEL, {"years": table}, options={"curve": curve}), slope=1e-9, obs_sd=1)
    with pytest.raises(ib.InputError, match="different quantities"):
        ib.Assessment(MODEL, {"years": YEARS}, options={"curve": "shepherd"}, priors={"beta": ib.FromFit(fit)})


@pytest.mark.sampling
def test_shepherds_curve_converges_on_the_manuals_example():
    assert ib.Assessment(MODEL, {"years": YEARS}, options={"curve": "shepherd"}).fit().converged


@pytest.mark.sampling
@pytest.mark.parametrize("curve", TRUTH)
def test_the_truth_is_covered_with_life_history_from_a_file(curve, life, tmp_path):
    life.save(tmp_path / "life.nc")
    fit = converged(
        MODEL,
        {"years": history(curve), "per_recruit": tmp_path / "life.nc"},
        options={"curve": curve, "recruit_age": 1},
    )
    assert_covers(fit, **TRUTH[curve][0], obs_sd=0.3, F_crash=brentq(lambda F: 2.5 * per_recruit(F)[1] - 1, 0, 3))
    assert len(fit.plot("recruitment").axes[0].get_legend().get_texts()) == 3


@pytest.mark.sampling
def test_autocorrelation_and_a_covariate_are_covered_across_missing_years():
    table = history("ricker", 80, rho=0.6).assign(warmth=np.tile([11.0, 12, 14, 15], 20))
    table["recruits_millions"] *= np.exp(0.2 * (table.warmth - 13))
    options = {"curve": "ricker", "autocorrelation": True, "covariates": ["warmth"]}
    fit = converged(MODEL, {"years": table.drop(range(20, 24))}, options=options)
    assert_covers(fit, alpha=2.5, beta=0.01, rho=0.6, effect=0.2, obs_sd=0.3)
    assert np.mean(draws(fit, "rho") > 0) > 0.99


@pytest.mark.sampling
def test_zero_recruits_lie_below_a_detection_limit():
    table = history("beverton_holt")
    table.loc[table.recruits_millions < 25, "recruits_millions"] = 0
    assessment = ib.Assessment(MODEL, {"years": table})
    assert "below a detection limit" in said(assessment)
    fit = assessment.fit()
    assert fit.converged
    assert_covers(fit, alpha=0.01, beta=0.4)
    assert "predictive[recruits]" not in warned(fit)


@pytest.mark.sampling
def test_cyclones_explain_tiger_prawn_recruitment(public_data):
    table = pd.read_csv(public_data / "tiger_prawn.csv")
    fits = {
        f"{curve}{' with cyclones' * bool(covariates)}": converged(
            MODEL, {"years": table}, options={"curve": curve, "covariates": covariates}
        )
        for curve in PRINTED
        for covariates in ([], ["cycloneJan", "cycloneFeb"])
    }
    loo = ib.compare(fits).tables["loo"]
    assert loo.fit[:2].str.endswith("cyclones").all()
    # Ricker's curve is a linear regression of log(R/S), which gives the effects independently.
    design = np.column_stack([np.ones(len(table)), table.stock, table.cycloneJan, table.cycloneFeb])
    *_, january, february = np.linalg.lstsq(design, np.log(table.recruits / table.stock))[0]
    assert january < 0 < february
    assert_in_interval(fits["ricker with cyclones"], **{"effect[cycloneJan]": january, "effect[cycloneFeb]": february})


@pytest.mark.parametrize(("age", "message"), [(None, "recruit_age is required"), (3, "counts recruits at age 1")])
def test_the_recruits_of_both_fits_must_be_of_one_age(life, age, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment(MODEL, {"years": history("ricker"), "per_recruit": life}, options={"recruit_age": age})
