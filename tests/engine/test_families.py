import numpy as np
import pytest
from scipy import integrate, stats

from illexbayes.modelling import families

CASES = [
    (families.Normal(1.0, 2.0), stats.norm(1, 2)),
    (families.LogNormal(1.0, 0.5), stats.lognorm(0.5, scale=np.e)),
    (families.Gamma(3.0, 2.0), stats.gamma(2, scale=1.5)),
    (families.CompoundGamma(np.log(3), 2.0, 5.0), stats.betaprime(2, 5, scale=6)),
    (families.NegativeBinomial(np.log(6), 0.5), stats.nbinom(4, 0.4)),
    (families.Binomial(20.0, np.log(0.25)), stats.binom(20, 0.2)),
    (families.BetaBinomial(20.0, 0.25, 0.2), stats.betabinom(20, 1, 3)),
]


@pytest.mark.parametrize(("family", "reference"), CASES, ids=lambda x: type(x).__name__)
def test_density_and_draws_match_scipy(family, reference):
    y = reference.ppf([0.05, 0.3, 0.6, 0.95])
    np.testing.assert_allclose(family.log_density(y), (reference.logpmf if family.is_discrete else reference.logpdf)(y))
    drawn = family.draw(np.random.default_rng(0), (40_000, 1))
    np.testing.assert_allclose((drawn <= y).mean(axis=0), reference.cdf(y), atol=0.01)


@pytest.mark.parametrize("z", [2.0, -3.0, -29.9, -30.1, -200.0])
def test_a_censored_zero_keeps_its_tail_probability(z):
    assert families.LogNormal(-z, 1.0, 1.0).log_density(np.zeros(1)) == pytest.approx(stats.norm.logcdf(z), rel=1e-7)


def test_the_survey_statistics_carry_the_whole_likelihood():
    tows = np.array([0.4, 2.5, 7.0])

    def whole(mean, shape, mixing):
        def given(level):
            return stats.gamma.pdf(tows, shape, scale=level / shape).prod() * stats.invgamma.pdf(
                level, mixing, scale=mean * (mixing - 1)
            )

        return np.log(integrate.quad(given, 0, np.inf, epsabs=0)[0])

    def parts(mean, shape, mixing):
        unevenness = families.Unevenness(3.0, 1.0, shape).log_density(np.log(tows.mean()) - np.log(tows).mean())
        return unevenness + families.CompoundGamma(np.log(mean), 3 * shape, mixing).log_density(tows.mean())

    first, second = (2.0, 0.7, 2.5), (5.0, 1.9, 6.0)
    assert parts(*first) - parts(*second) == pytest.approx(whole(*first) - whole(*second))


def test_a_capped_student_is_drawn_from_its_density():
    family, y = (
        families.CappedLogStudent(np.array([1.0]), np.array([0.5]), np.array([3.0])),
        np.linspace(1e-4, 3, 30_000),
    )
    mass, drawn = np.exp(family.log_density(y)) * 1e-4, family.draw(np.random.default_rng(0), (20_000,))
    assert mass.sum() == pytest.approx(1, abs=0.001)
    assert drawn.max() < 3
    assert drawn.mean() == pytest.approx(mass @ y, rel=0.01)
