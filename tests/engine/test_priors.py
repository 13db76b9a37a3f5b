import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import illexbayes as ib
from illexbayes.modelling.domains import FRACTION, POSITIVE, REAL, UP_TO_ONE
from illexbayes.modelling.priors import as_spec, law_of, parse_prior

CASES = [
    (ib.LogNormal(median=2, cv=0.3), POSITIVE, stats.lognorm(np.sqrt(np.log(1.09)), scale=2)),
    (ib.LogNormal(median=2, sigma=0.5), REAL, stats.lognorm(0.5, scale=2)),
    (ib.Normal(mean=1, sd=2), REAL, stats.norm(1, 2)),
    (ib.Normal(mean=1, sd=2), POSITIVE, stats.truncnorm(-0.5, np.inf, 1, 2)),
    (ib.HalfNormal(sd=2), REAL, stats.halfnorm(0, 2)),
    (ib.Uniform(lower=0, upper=5), UP_TO_ONE, stats.uniform(0, 1)),
    (ib.LogUniform(lower=0.1, upper=50), POSITIVE, stats.loguniform(0.1, 50)),
    (ib.Beta(mean=0.25, sd=0.25), FRACTION, stats.beta(0.5, 1.5)),
    (ib.Interval(lower=1, upper=4), POSITIVE, stats.lognorm(np.log(2) / stats.norm.ppf(0.95), scale=2)),
]


@pytest.mark.parametrize(("prior", "domain", "reference"), CASES, ids=lambda x: str(x)[:30])
def test_quantiles_and_density_match_scipy(prior, domain, reference):
    law, shares = law_of(prior, domain), np.linspace(0.02, 0.98, 9)
    x = law.quantile(shares)
    np.testing.assert_allclose(x, reference.ppf(shares), atol=1e-9)
    np.testing.assert_allclose(law.cdf(x), shares)
    np.testing.assert_allclose(law.log_density(x, law.a, law.b) - np.log(law.mass), reference.logpdf(x), atol=1e-9)
    assert parse_prior(as_spec(prior)) == prior


@given(st.floats(0.01, 0.4), st.floats(0.45, 0.99), st.sampled_from([REAL, POSITIVE, FRACTION, UP_TO_ONE]))
def test_an_interval_is_the_central_90_percent(lower, upper, domain):
    law = law_of(ib.Interval(lower=lower, upper=upper), domain)
    assert law.quantile([0.05, 0.95]) == pytest.approx([lower, upper])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"dist": "lognorm", "median": 1, "cv": 1}, "Did you mean 'lognormal'"),
        ({"dist": "lognormal", "median": 1}, "one of 'cv' and 'sigma'"),
        ({"dist": "lognormal", "mean": 1, "cv": 1}, "unknown key 'mean'. Did you mean 'median'"),
        ({"dist": "normal", "mean": 1}, "needs 'sd'"),
        ({"dist": "normal", "mean": 1, "sd": 0}, "above zero"),
        ({"dist": "uniform", "lower": 2, "upper": 1}, "below 'upper'"),
        ({"dist": "beta", "mean": 0.5, "sd": 0.6}, "below 0.5"),
        ({"dist": "normal", "mean": float("nan"), "sd": 1}, "finite number"),
        ("0.2", "not a prior"),
        (True, "not a prior"),
    ],
)
def test_a_bad_prior_names_its_fault(given, message):
    with pytest.raises(ib.InputError, match=message):
        parse_prior(given)


def test_a_prior_outside_the_domain_is_refused():
    with pytest.raises(ib.InputError, match="above 0 and below 1"):
        law_of(ib.Uniform(lower=2, upper=3), FRACTION)
