import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes.cli.commands import app

LENGTH = np.linspace(10, 60, 30)
LOG_A = np.random.default_rng(0).normal(np.log(0.01), 0.1, 30)
SAMPLES = pd.DataFrame({"length": LENGTH, "weight": np.exp(LOG_A) * LENGTH**3})
pytestmark = pytest.mark.sampling


def fitted(samples=SAMPLES, b=3, **sampler):
    return ib.Assessment("length_weight", {"samples": samples}, priors={"b": b, "obs_sd": 0.1}).fit(**sampler)


def test_loo_is_the_exact_leave_one_out_score():
    study = ib.compare({"square": fitted(b=2.7), "cube": fitted()})
    others = (LOG_A.sum() - LOG_A) / 29
    exact = stats.norm.logpdf(LOG_A, others, 0.1 * np.sqrt(1 + 1 / 29)).sum() - np.log(SAMPLES.weight).sum()
    assert study.tables["loo"].fit.tolist() == ["cube", "square"]
    assert study.tables["loo"].elpd_loo[0] == pytest.approx(exact, abs=0.15)
    assert "clearly better than square" in study.conclusions[0]


@pytest.mark.parametrize(
    ("other", "reason"), [({"samples": SAMPLES[1:]}, "do not share the same data"), ({"draws": 10}, "did not converge")]
)
def test_some_fits_are_shown_but_not_ranked(other, reason):
    study = ib.compare([fitted(), fitted(**other)])
    assert "loo" not in study.tables
    assert reason in study.conclusions[0]
    assert set(study.tables["estimates"].fit) == {"fit 1", "fit 2"}


def test_observations_that_no_free_parameter_touches_keep_their_density():
    ratios = np.array([0.7, 0.8, 0.95])
    data = {
        "departures": pd.DataFrame({"ratio": ratios}),
        "cells": pd.DataFrame({"cell": ["a"], "swept_area_km2": [9]}),
    }
    near, far = (ib.Assessment("swept_area", data, priors={"gamma": x, "departure_sd": 0.2}) for x in (0.8, 0.3))
    exact = [stats.lognorm.logpdf(ratios, 0.2, scale=x).sum() for x in (0.8, 0.3)]
    assert ib.compare([near.fit(), far.fit()]).tables["loo"].elpd_loo.tolist() == pytest.approx(exact)
    assert (ib.sensitivity(near, jobs=1).tables["power_scaling"].likelihood == 0).all()


def test_no_summary_rounds_a_quota_up():
    season = pd.DataFrame({"week": [1, 2, 3], "catch": [30, 25, 21], "effort": 5})
    priors = {"N0": 999, "M": 0, "q": 0.006, "obs_sd": 0.2, "rho": 0}
    assessment = ib.Assessment(
        "depletion",
        {"season": season},
        priors=priors,
        advice={"min_escapement": 0.3996},
        sensitivity={"grid": {"N0": [500]}},
        sampler={"draws": 10},
    )
    fit = assessment.fit()
    assert fit.recommended_quota == pytest.approx(599.8, abs=0.01)
    for said in (fit, ib.compare([fit, fit]), ib.sensitivity(assessment, jobs=1)):
        assert "599" in str(said)
        assert "600" not in str(said)
    with pytest.raises(ib.InputError, match="at least two"):
        ib.compare("results")


def known_stock(years):
    """Simulated, with every parameter fixed: no sampling, and a path that can be worked out by hand."""
    rows = pd.DataFrame({"year": range(2001, 2001 + years), "catch": 30, "index": 5})
    priors = {"r": 0.3, "K": 500, "psi": 1, "q": 0.01, "obs_sd": 0.3, "process_sd": 0}
    return ib.Assessment("production", {"catch": rows, "index": rows}, priors=priors).fit(draws=10)


def test_a_report_overlays_this_years_assessment_on_last_years(tmp_path):
    fits = {"last year": known_stock(7), "this year": known_stock(8)}
    for name, fit in fits.items():
        fit.write(tmp_path / name, report=False)
    command = ["compare", *(str(tmp_path / name) for name in fits), "-o"]
    assert CliRunner().invoke(app, [*command, str(tmp_path / "out")]).exit_code == 0
    written = {path.name for path in (tmp_path / "out").rglob("*.*")}
    assert {"report.html", "overview.csv", "estimates.csv", "trajectory.png", "risk.png"} <= written
    assert "holds the results of 'run'" in str(CliRunner().invoke(app, [*command, command[1]]).exception)
    study, biomass = ib.compare(fits), [500.0]
    for _ in range(7):
        biomass.append(biomass[-1] + 0.3 * biomass[-1] * (1 - biomass[-1] / 500) - 30)
    last, this = study.plot("trajectory").axes[0].lines
    assert (last.get_label(), last.get_xdata()[-1]) == ("last year", 2007)
    np.testing.assert_allclose(this.get_ydata(), biomass, rtol=1e-6)
    dots = [line.get_xdata()[0] for line in study.plot("risk").axes[0].lines if line.get_marker() == "o"]
    assert dots == [fit.recommended_quota for fit in fits.values()]
