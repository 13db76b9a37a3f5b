"""Printed values are from ASMFC Special Report 69, chapter VII."""

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, warned
from models.textbook import assert_in_interval, assert_printed, assert_scaled, converged, manual, said

import illexbayes as ib

MODEL, TRAWL = "equilibrium_production", manual("equilibrium_trawl")
PRINTED = {"schaefer": {"effort_msy": "1358.49", "MSY": "66.27"}, "fox": {"effort_msy": "1280.15", "MSY": "60.87"}}


@pytest.mark.parametrize("curve", PRINTED)
def test_the_manuals_optimum_is_in_the_classical_table(curve):
    assert_printed(ib.Assessment(MODEL, {"years": TRAWL}, options={"curve": curve}), "least_squares", **PRINTED[curve])


def test_a_year_without_effort_has_no_likelihood():
    table = pd.concat([TRAWL, pd.DataFrame({"year": [2050], "catch": [0], "effort": [0]})], ignore_index=True)
    assessment = ib.Assessment(MODEL, {"years": table})
    assert "no effort" in said(assessment)
    assert_printed(assessment, "least_squares", **PRINTED["schaefer"])


@pytest.mark.parametrize(
    ("table", "priors", "message"),
    [
        (TRAWL.assign(catch=0), {}, "Every catch is zero"),
        (TRAWL.assign(effort=100), {}, "two levels"),
        (TRAWL.replace(1989, 1988), {}, "row 2 and row 3"),
        (TRAWL, {"a": 0.1, "b": 0.1}, "no catch at the greatest effort"),
    ],
)
def test_what_gives_no_curve_is_refused(table, priors, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment(MODEL, {"years": table}, priors=priors)


@pytest.mark.sampling
@pytest.mark.parametrize("curve", PRINTED)
def test_the_manuals_example_converges_with_a_warning_in_any_unit(curve):
    fit = converged(MODEL, {"years": TRAWL}, options={"curve": curve})
    assert_in_interval(fit, **{name: float(text) for name, text in PRINTED[curve].items()})
    assert "at equilibrium" in warned(fit)["equilibrium"]
    table = TRAWL.assign(catch=1e6 * TRAWL.catch, effort=TRAWL.effort / 1000)
    assert_scaled(fit, converged(MODEL, {"years": table}, options={"curve": curve}), MSY=1e6, effort_msy=1e-3)


@pytest.mark.sampling
@pytest.mark.parametrize(("curve", "MSY"), [("schaefer", 500), ("fox", 1000 / np.e)])
def test_the_truth_is_covered(curve, MSY):
    effort = np.linspace(50, 800, 20)
    rate = 2 * (1 - effort / 1000 if curve == "schaefer" else np.exp(-effort / 500))
    table = pd.DataFrame({"effort": effort, "catch_t": effort * rate * np.random.default_rng(0).lognormal(0, 0.12, 20)})
    assert_covers(converged(MODEL, {"years": table}, options={"curve": curve}), MSY=MSY, effort_msy=500, obs_sd=0.12)


@pytest.mark.sampling
def test_catch_rates_that_never_fall_make_msy_an_extrapolation():
    effort = np.linspace(50, 800, 12)
    table = pd.DataFrame({"effort": effort, "catch_t": 2 * effort * np.random.default_rng(0).lognormal(0, 0.12, 12)})
    assert "set by the prior" in warned(converged(MODEL, {"years": table}))["extrapolation"]


@pytest.mark.sampling
def test_a_bound_on_a_that_the_data_press_against_gives_the_exact_posterior():
    effort = np.linspace(50, 900, 12)
    catch = effort * (1 - effort / 1000) * np.random.default_rng(0).lognormal(0, 0.1, 12)
    priors = {"a": ib.Uniform(lower=1, upper=10), "b": ib.LogNormal(median=1e-3, sigma=1), "obs_sd": 0.1}
    fit = converged(MODEL, {"years": pd.DataFrame({"effort": effort, "catch": catch})}, priors=priors)
    a, b = (x.ravel() for x in np.meshgrid(np.linspace(1, 1.3, 600), np.geomspace(8e-4, 1.5e-3, 900)))
    a, b = a[a > 900 * b], b[a > 900 * b]
    misfit = np.log(catch / effort / (a[:, None] - b[:, None] * effort)) / 0.1
    weight = np.exp(-(misfit**2).sum(axis=1) / 2 - np.log(b / 1e-3) ** 2 / 2)
    exact = np.quantile(a * a / (4 * b), [0.05, 0.5, 0.95], weights=weight, method="inverted_cdf")
    assert fit.summary().loc["MSY", ["q05", "median", "q95"]].tolist() == pytest.approx(exact, rel=0.005)


def test_b_is_not_borrowed_from_another_curve_or_unit():
    tonnes, kilograms = (TRAWL.rename(columns={"catch": f"catch_{unit}"}) for unit in ("t", "kg"))
    fit = converged(MODEL, {"years": tonnes}, priors={"a": 0.1, "b": 1e-5, "obs_sd": 0.1}, sampler={"draws": 10})
    for table, curve, message in ((tonnes, "fox", "different quantities"), (kilograms, "schaefer", "Cannot convert")):
        with pytest.raises(ib.InputError, match=message):
            ib.Assessment(MODEL, {"years": table}, options={"curve": curve}, priors={"b": ib.FromFit(fit)})
