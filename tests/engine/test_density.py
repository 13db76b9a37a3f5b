"""For every model: the coordinates keep the priors exact, and the tape is the PyMC model."""

import tomllib
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT

import illexbayes as ib
from illexbayes.modelling.density import hyperparameters, log_priors, place, split
from illexbayes.models import MODELS
from illexbayes.sampler import cache, graph
from illexbayes.sampler.compat import import_quietly, quietly

SEASON = pd.read_csv(ROOT / "data/simulated/squid_season.csv", comment="#")
AWKWARD = SEASON.assign(catch_t=SEASON.catch_t.mask(SEASON.week == 40, 0), effort=SEASON.effort.mask(SEASON.week == 30))
BOUNDED = {"N0": ib.Uniform(lower=1e8, upper=1e11), "M": ib.Uniform(lower=0, upper=0.05)}


def animals(count):
    """Simulated, with uneven numbers at each age and length."""
    rng = np.random.default_rng(0)
    age, sex = rng.binomial(5, 0.5, count) + 1, rng.choice(["F", "M"], count, p=[0.7, 0.3])
    length = np.round(60 * (1 - np.exp(-0.3 * age)) * rng.lognormal(0, 0.1, count))
    return pd.DataFrame({"age": age, "sex": sex, "length": length, "weight": length**3 * rng.lognormal(-5, 0.1, count)})


VARIANTS = {
    "cohort, efficiency and arrival": (
        "cohort",
        {"options": {"cannibalism": "efficiency", "protracted_arrival": True}},
    ),
    "cohort, awkward and bounded": ("cohort_season", {"data": {"season": AWKWARD}, "priors": BOUNDED | {"K": 0.05}}),
    "cohort, no survey": ("cohort_season", {"data": {"survey": None}}),
    "depletion, bounded": ("depletion", {"priors": BOUNDED | {"beta": ib.Normal(mean=1, sd=0.1)}}),
    "depletion, two pulses": ("depletion", {"options": {"pulses": ["2024-02-20", "2024-03-12"]}}),
    "production, shaped": ("production", {"options": {"curve": "pella_tomlinson"}, "priors": {"q[survey]": 4e-4}}),
    "production, no process error": ("production", {"priors": {"process_sd": 0}}),
    "growth, gompertz": ("growth", {"options": {"curve": "gompertz"}}),
    "growth, repeated ages": ("growth", {"data": {"samples": animals(90)}}),
    "length_weight, repeated lengths": ("length_weight", {"data": {"samples": animals(90)}}),
    "equilibrium, fox": ("equilibrium_production", {"options": {"curve": "fox"}}),
    "equilibrium, bounded": ("equilibrium_production", {"priors": {"a": ib.Uniform(lower=0.05, upper=1)}}),
    "ricker, correlated": ("stock_recruit", {"options": {"curve": "ricker", "autocorrelation": True}}),
    "sequential, uncertain ages": ("sequential", {"options": {"selectivity_sd": 0.3, "maturity_sd": 0.3}}),
}
CASES = {name: (name, {}) for name in MODELS if name != "per_recruit"} | VARIANTS


def assessment_of(case):
    name, changes = CASES[case]
    spec = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text())
    spec["data"] = {table: ROOT / "models" / path for table, path in spec["data"].items()}
    spec |= {key: spec.get(key, {}) | value for key, value in changes.items()}
    return ib.Assessment(**(spec | {"data": {key: x for key, x in spec["data"].items() if x is not None}}))


def placed(problem, z):
    values, log_jacobian = place(problem, problem.data, hyperparameters(problem), split(problem, z))
    return {name: np.broadcast_to(x, (len(z), x.shape[-1])) for name, x in values.items()}, log_jacobian


def point(problem):
    return np.random.default_rng(0).uniform(-0.5, 0.5, (1, problem.size))


def slopes(function, z, step=1e-5):
    steps = step * np.eye(z.size)
    return (function(z + steps) - function(z - steps)) / (2 * step)


def log_density(problem, z):
    """On NumPy, with no graph and no tape."""
    values, log_jacobian = placed(problem, z)
    p = SimpleNamespace(**values)
    parts = [log_jacobian, *log_priors(problem, p, problem.data, hyperparameters(problem)).values()]
    parts += [term.family.log_density(getattr(problem.data, term.name)) for term in problem.observe(p)]
    return sum(part.sum(axis=-1) for part in parts)


@pytest.mark.parametrize("case", CASES)
def test_the_jacobian_is_that_of_finite_differences(case):
    problem = assessment_of(case)._problem

    def free(z):
        return np.hstack([x[:, problem.variables[name].free] for name, x in placed(problem, z)[0].items()])

    z = point(problem)
    assert placed(problem, z)[1].item() == pytest.approx(np.linalg.slogdet(slopes(free, z))[1], abs=1e-4)


@pytest.mark.sampling
@pytest.mark.parametrize("case", CASES)
def test_the_tape_gives_the_density_and_its_gradient(case):
    problem = assessment_of(case)._problem
    z = point(problem)
    value, gradient = cache.tape_for(problem).bind(graph.inputs_of(problem))(z[0])
    assert value == pytest.approx(log_density(problem, z).item(), rel=1e-9)
    expected = slopes(lambda x: log_density(problem, x), z)
    np.testing.assert_allclose(gradient, expected, rtol=1e-4, atol=1e-7 * (abs(value) + 100))


@pytest.mark.sampling
@pytest.mark.parametrize("model", ["growth", "length_weight"])
def test_more_animals_of_the_same_ages_and_lengths_add_no_work_to_a_gradient(model):
    def operations(copies):
        tape = cache.tape_for(ib.Assessment(model, {"samples": pd.concat([animals(90)] * copies)})._problem)
        return len(tape.code) - tape.layout[1]

    assert operations(10) == operations(1)


@pytest.mark.sampling
@pytest.mark.parametrize("name", [name for name in MODELS if name != "per_recruit"])
def test_pytensor_evaluates_the_pymc_model_to_the_same_density(name):
    assessment = assessment_of(name)
    problem, model = assessment._problem, assessment.pymc_model()
    z = point(problem)
    at = {f"{parameter}_coordinate": x[0] for parameter, x in split(problem, z).items()}
    with quietly():
        plain = import_quietly("pytensor.compile").Mode(linker="py", optimizer=None)
        found = import_quietly("pytensor").function(model.value_vars, model.logp(), mode=plain)(**at)
    assert found == pytest.approx(log_density(problem, z).item(), rel=1e-7)
