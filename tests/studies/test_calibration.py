from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.modelling import families
from illexbayes.studies.calibration import simulate_data

SAMPLES = pd.DataFrame({"length": [10.0, 20, 30, 40], "weight": [11.0, 77, 280, 630]})


@dataclass(frozen=True)
class Overconfident(families.LogNormal):
    def log_density(self, y):
        return families.LogNormal(self.log_median, self.sd / 4).log_density(y)


def assessment():
    return ib.Assessment(
        "length_weight", {"samples": SAMPLES}, priors={"obs_sd": 0.1}, sampler={"chains": 2, "tune": 200}
    )


@pytest.mark.sampling
def test_a_right_likelihood_passes(tmp_path):
    study = ib.calibrate(assessment(), tmp_path, replicates=30, jobs=1)
    assert study.conclusions[0].startswith("No parameter is miscalibrated")
    assert list(pd.read_csv(tmp_path / "calibration.csv"))[:4] == [
        "parameter",
        "coverage_50",
        "coverage_90",
        "p_uniform",
    ]


@pytest.mark.sampling
def test_a_wrong_likelihood_fails():
    wrong = assessment()
    problem, observe = wrong._problem, wrong._problem.model.observe

    def overconfident(p, d):
        return [replace(term, family=Overconfident(**term.family.arguments())) for term in observe(p, d)]

    wrong._problem = replace(problem, spec=replace(problem.spec, model=replace(problem.model, observe=overconfident)))
    study = ib.calibrate(wrong, replicates=30, jobs=1)
    assert study.conclusions[0].startswith("Calibration fails for weight at unit length and exponent of length")
    assert (study.tables["calibration"].coverage_90 < 0.6).all()


def test_simulated_catches_deplete_the_stock_that_gives_the_next():
    season = pd.DataFrame({"week": range(5), "catch": 1.0, "effort": 10})
    priors = {"N0": 1000, "M": 0, "q": 0.05, "obs_sd": 1e-9, "rho": 0}
    problem = ib.Assessment("depletion", {"season": season}, priors=priors)._problem
    np.testing.assert_allclose(
        simulate_data(problem, np.random.default_rng(0))[1].catch, 500 / 2 ** np.arange(5), rtol=1e-6
    )
