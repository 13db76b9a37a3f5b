from statistics import NormalDist

import numpy as np
import pytest

from illexbayes.core import control_rules


def test_p_star_follows_the_councils_four_segments():
    status = np.array([0, 0.1, 0.5, 1, 1.25, 1.5, 3])
    assert control_rules.p_star(status) == pytest.approx([0, 0, 0.2, 0.45, 0.47, 0.49, 0.49])


def test_acceptable_catch_is_the_p_star_quantile_of_the_limit():
    log_limit = NormalDist(np.log(1000), np.sqrt(np.log(1 + 0.6**2)))
    assert log_limit.cdf(np.log(control_rules.acceptable_catch(1000, 0.5, 0.6))) == pytest.approx(0.2)


@pytest.mark.parametrize("cv", [0, 1])
def test_a_depleted_stock_has_no_acceptable_catch(cv):
    assert control_rules.acceptable_catch(1000, 0.05, cv) == 0


def test_ices_rule_is_a_hockey_stick_with_a_cut_off():
    status = np.array([0.29, 0.3, 0.4, 0.5, 2])
    assert control_rules.ices_harvest_rate(status, 0.2) == pytest.approx([0, 0.12, 0.16, 0.2, 0.2])


def lognormal(median, sigma):
    return median * np.exp(sigma * np.array([NormalDist().inv_cdf((i + 0.5) / 2001) for i in range(2001)]))


def test_the_ices_rule_takes_one_multiplier_from_the_median_status():
    """At 0.32, 45% of the draws lie below the cut-off, so a rule applied draw by draw would give nothing."""
    status = np.array([0.28, 0.32, 0.44, 1.0])
    B = 500 * status[:, None] * lognormal(1, 0.5)
    expected = np.array([0, 0.64, 0.88, 1]) * 0.2 * 500 * status * np.exp(0.5 * NormalDist().inv_cdf(0.35))
    assert control_rules.ices_catch(B, np.full(2001, 500), np.full(2001, 0.2)) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(("sigma", "cv", "used"), [(0.9, None, 0.81), (0.1, None, np.log(1.36)), (0.9, 1, np.log(2))])
def test_the_councils_rule_uses_the_limits_own_cv_unless_that_is_small_or_one_is_given(sigma, cv, used):
    found = control_rules.mid_atlantic_catch(lognormal(250, sigma), np.full(2001, 500), np.full(2001, 0.2), cv)
    assert found == pytest.approx(50 * np.exp(NormalDist().inv_cdf(0.2) * np.sqrt(used)), rel=1e-3)
