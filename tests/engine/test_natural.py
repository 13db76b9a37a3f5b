"""``pymc_model(natural=True)``: the same priors and likelihood, on the biologist's own parameters."""

import numpy as np
import pytest
from examples import CASES, assessment_of
from fitting import ROOT

import illexbayes as ib
from illexbayes.modelling.density import hyperparameters, log_density, place, split
from illexbayes.models import MODELS
from illexbayes.sampler.compat import import_quietly, quietly

pytestmark = pytest.mark.sampling


def plainly():
    """PyTensor's Python mode, which needs no compiling."""
    return {"mode": import_quietly("pytensor.compile").Mode(linker="py", optimizer=None)}


def prior_predictive(model, draws):
    with quietly():
        return import_quietly("pymc").sample_prior_predictive(
            draws, model=model, random_seed=1, compile_kwargs=plainly()
        )


@pytest.mark.parametrize("name", MODELS)
def test_every_model_draws_from_its_own_priors(name):
    assessment = assessment_of(name)
    model = assessment.pymc_model(natural=True)
    found, problem = prior_predictive(model, 60), assessment._problem
    assert {x.name for x in model.free_RVs} == {name for name, item in problem.variables.items() if item.free}
    for variable, i, _, _ in problem.element_priors():
        if law := variable.laws[i]:
            shares = law.cdf(found.prior[variable.parameter.name].to_numpy().reshape(60, -1)[:, i])
            assert abs(shares.mean() - 0.5) < 0.16  # over four standard errors
    for term in problem.terms:
        assert np.isfinite(found.prior_predictive[term.name].to_numpy()).all(axis=-1).mean() > 0.2


def natural_less_sampled(assessment):
    """At three points. Apart from the Jacobian, only the constant that cutting a prior adds may differ."""
    problem, model = assessment._problem, assessment.pymc_model(natural=True)
    z = np.random.default_rng(0).uniform(-0.3, 0.3, (3, problem.size))
    values, log_jacobian = place(problem, problem.data, hyperparameters(problem), split(problem, z))
    values = {name: np.broadcast_to(x, (3, x.shape[-1])) for name, x in values.items()}
    for name, variable in problem.variables.items():
        values |= {element: values[name][:, i] for i, element in enumerate(variable.elements) if element != name}
    with quietly():
        plain = import_quietly("pymc.model.transform.conditioning").remove_value_transforms(model)
        logp = plain.compile_logp(**plainly())
        points = [
            {
                x.name: values[x.name][k].reshape(
                    [len(problem.data.coords[dim]) for dim in plain.named_vars_to_dims.get(x.name, ())]
                )
                for x in plain.free_RVs
            }
            for k in range(3)
        ]
        return np.array([logp(point) for point in points]) - (log_density(problem, z) - log_jacobian[:, 0])


@pytest.mark.parametrize("case", [case for case in CASES if not case.startswith("cohort,")])
def test_the_density_is_the_one_that_is_fitted(case):
    assert np.ptp(natural_less_sampled(assessment_of(case))) < 1e-5


def test_borrowed_priors_keep_their_correlation():
    earlier = assessment_of("growth").fit()
    priors = dict.fromkeys(("L_inf", "K"), ib.FromFit(earlier))
    assessment = ib.Assessment("growth", {"samples": ROOT / "data/manual/growth.csv"}, priors=priors)
    assert np.ptp(natural_less_sampled(assessment)) < 1e-4
    drawn = prior_predictive(assessment.pymc_model(natural=True), 200).prior
    assert np.corrcoef(drawn["L_inf"][0], drawn["K"][0])[0, 1] < -0.8


def test_an_intervention_sets_a_parameter():
    pm = import_quietly("pymc")
    model = pm.do(assessment_of("length_weight").pymc_model(natural=True), {"a": 2.0, "b": 1.0, "obs_sd": 1e-9})
    weights = prior_predictive(model, 2).prior_predictive["weight"][0, 0]
    np.testing.assert_allclose(weights, 2 * assessment_of("length_weight")._problem.data.length, rtol=1e-6)


def test_pymcs_own_sampler_agrees_with_fit():
    assessment = assessment_of("growth")
    with quietly():
        theirs = import_quietly("pymc").sample(
            1500, chains=2, cores=1, target_accept=0.95, random_seed=1, progressbar=False, nuts_sampler="pymc",
            model=assessment.pymc_model(natural=True),
        )  # fmt: skip
    for name, row in assessment.fit().summary().iterrows():
        found = np.quantile(theirs.posterior[name], [0.05, 0.5, 0.95])
        assert found == pytest.approx(row[["q05", "median", "q95"]].to_numpy(float), abs=0.1 * (row.q95 - row.q05))
