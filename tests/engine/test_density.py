"""For every model: the coordinates keep the priors exact, and the tape is the PyMC model."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from examples import CASES, animals, assessment_of

import illexbayes as ib
from illexbayes.modelling.density import hyperparameters, log_density, place, split
from illexbayes.models import MODELS
from illexbayes.sampler import cache, graph
from illexbayes.sampler.compat import import_quietly, quietly


def placed(problem, z):
    values, log_jacobian = place(problem, problem.data, hyperparameters(problem), split(problem, z))
    return {name: np.broadcast_to(x, (len(z), x.shape[-1])) for name, x in values.items()}, log_jacobian


def point(problem):
    return np.random.default_rng(0).uniform(-0.5, 0.5, (1, problem.size))


def slopes(function, z, step=1e-5):
    steps = step * np.eye(z.size)
    return (function(z + steps) - function(z - steps)) / (2 * step)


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


@pytest.mark.sampling
@pytest.mark.parametrize("memories", [1, 4])
def test_threads_that_share_a_density_do_not_disturb_each_other(memories):
    problem = assessment_of("production")._problem
    density = cache.tape_for(problem).bind(graph.inputs_of(problem), memories)
    points = np.random.default_rng(1).uniform(-1, 1, (4, 300, problem.size))

    def work(some):
        return [np.append(*density(z)) for z in some]

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(list(pool.map(work, points)), list(map(work, points)))
