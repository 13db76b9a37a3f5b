"""The shared fitting tools, and what every estimator of the manual promises about awkward data and units."""

import numpy as np
import pytest
from classical.worked import assert_refused, columns, printed
from hypothesis import given, settings
from hypothesis import strategies as st

from illexbayes.classical import fitting, growth, mortality, production, recruitment, selectivity, tagging

pytestmark = pytest.mark.filterwarnings("error")


def test_regression_matches_the_manuals_spreadsheet():
    """Answer to chapter III, example 2."""
    _, length = columns("growth")
    line = fitting.regression(length[:-1], length[1:])
    assert (line.slope, line.slope_se) == (printed("0.6668682"), printed("0.027337453"))
    assert (line.intercept, line.se[0]) == pytest.approx(intercept_by_numpy(length[:-1], length[1:]))


def intercept_by_numpy(x, y):
    coefficients, covariance = np.polyfit(x, y, 1, cov=True)
    return coefficients[1], np.sqrt(covariance[1, 1])


def test_least_squares_of_a_line_has_the_regressions_covariance():
    x, y = np.arange(5.0), np.array([0.1, 0.9, 2.2, 2.8, 4.1])
    fit = fitting.least_squares(lambda a, b: a + b * x, y, (1, 1))
    assert fit.covariance == pytest.approx(fitting.regression(x, y).covariance, rel=1e-6)


def test_delta_method_for_a_ratio():
    fit = fitting.CurveFit(np.array([6.0, 3.0]), np.diag([0.36, 0.09])).derive(lambda a, b: (a / b,))
    assert fit.se == pytest.approx([2 * np.hypot(0.1, 0.1)])


def test_two_points_give_a_line_without_errors_and_the_rest_are_counted():
    _, slope = fitting.rows("line", ("a", "b"), lambda: fitting.regression([0, 1, 2], [1, 3, -np.inf]))
    assert (slope.estimate, slope.se) == (2, None)
    assert "1 of 3" in slope.note


def test_parameters_that_only_act_together_are_refused():
    x = np.arange(5.0)
    found = fitting.rows("sum", ("a", "b"), lambda: fitting.least_squares(lambda a, b: (a + b) * x, x, (1, 1)))
    assert_refused(found, "do not determine")


ESTIMATORS = {
    "length_weight": lambda x, y, z: growth.length_weight(x, y),
    "von_bertalanffy": lambda x, y, z: growth.von_bertalanffy(x, y),
    "gompertz": lambda x, y, z: growth.gompertz(x, y),
    "catch_curve": lambda x, y, z: mortality.catch_curve(x, y, M=0.2),
    "plus_group": lambda x, y, z: mortality.catch_curve(x, y, 0, plus_group=True),
    "cohort_index": lambda x, y, z: mortality.cohort_index(x, y),
    "effort": lambda x, y, z: mortality.mortality_on_effort(x, y),
    "tags": lambda x, y, z: tagging.releases([0, 1], [50, 0], z % 2, x, y, [20, np.nan], M=0.2),
    "covered": selectivity.covered,
    "paired": selectivity.paired,
    "holt": lambda x, y, z: selectivity.holt(x, z % 3 + 1, y),
    "schaefer": lambda x, y, z: production.schaefer(x, y),
    "fox": lambda x, y, z: production.fox(x, y),
    "beverton_holt": lambda x, y, z: recruitment.beverton_holt(x, y),
    "ricker": lambda x, y, z: recruitment.ricker(x, y),
    "shepherd": lambda x, y, z: recruitment.shepherd(x, y),
}
AMOUNTS = st.sampled_from([0, 1, 2, 7, 40, 0.3, 1e6, np.nan])


@pytest.mark.parametrize("name", ESTIMATORS)
@settings(max_examples=15)
@given(st.lists(st.tuples(st.integers(0, 6), AMOUNTS, st.integers(0, 9)), max_size=9))
def test_any_table_gives_a_finite_estimate_or_a_reason(name, table):
    estimates = ESTIMATORS[name](*np.array(table, dtype=float).reshape(-1, 3).T)
    assert estimates
    for each in estimates:
        assert each.note if each.estimate is None else np.isfinite(each.estimate)
        assert each.se is None or 0 <= each.se < np.inf


# The table, its columns, and each parameter's powers of the units of the first column and of the others.
GROWTH = {"L_inf": (0, 1), "K": (-1, 0), "t0": (1, 0)}
SELECTION = {"L50": (1, 0), "SR": (1, 0), "slope": (-1, 0), "intercept": (0, 0), "split": (0, 0)}
YIELD = {"a": (-1, 1), "MSY": (0, 1), "effort_msy": (1, 0)}
SPAWNING = {"alpha": (-1, 1), "beta": (-1, 0), "shape": (0, 0)}
UNITS = {
    "von_bertalanffy": ("growth_herring", [0, 1, 1], GROWTH),
    "gompertz": ("growth", [0, 1, 1], GROWTH),
    "effort": ("mortality_effort_kingfish", [1, 2, 2], {"M": (0, 1), "q": (-1, 1)}),
    "covered": ("covered_yellowtail", [0, 1, 2], SELECTION),
    "paired": ("paired_cod", [0, 1, 2], SELECTION),
    "schaefer": ("equilibrium_trawl", [2, 1, 1], YIELD | {"b": (-2, 1)}),
    "fox": ("equilibrium_trawl", [2, 1, 1], YIELD | {"b": (-1, 0)}),
    "beverton_holt": ("stock_recruit", [1, 2, 2], {"alpha": (0, -1), "beta": (1, -1)}),
    "ricker": ("stock_recruit", [1, 2, 2], SPAWNING),
    "shepherd": ("stock_recruit", [1, 2, 2], SPAWNING),
}


@pytest.mark.parametrize("name", UNITS)
@pytest.mark.parametrize(("first", "other"), [(1e6, 1e-6), (1e-6, 1e6)])
def test_estimates_and_errors_scale_with_the_units(name, first, other):
    table, order, powers = UNITS[name]
    x, y, z = columns(table)[order]
    if powers is SELECTION:
        other = 1  # counts have no unit
    rescaled = ESTIMATORS[name](x * first, y * other, z * other)
    for before, after in zip(ESTIMATORS[name](x, y, z), rescaled, strict=True):
        factor = np.prod(np.power([first, other], powers[before.parameter]))
        assert (after.estimate / factor, after.se / factor) == pytest.approx((before.estimate, before.se), 1e-5)
