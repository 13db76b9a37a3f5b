import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws
from models.textbook import assert_in_interval, assert_printed, assert_scaled, classical, converged, example, manual

import illexbayes as ib

KINGFISH = manual("mortality_effort_kingfish")


def test_the_manuals_regression_is_in_the_classical_table():
    assert_printed(example("mortality_effort"), "regression", M="2.053", q="0.2441")


def test_each_life_history_rule_is_in_the_classical_table():
    options = {"max_age": 15, "L_inf": "600 mm", "K": 0.3, "temperature": 12, "gonad_index": 0.1}
    assessment = ib.Assessment("mortality_effort", options=options)
    pauly = 10 ** (-0.0066 - 0.279 * np.log10(60) + 0.6543 * np.log10(0.3) + 0.4634 * np.log10(12))
    for rule, M in {"hoenig": 0.2, "hamel": 0.36, "pauly": pauly, "gunderson": 0.179}.items():
        assert classical(assessment, rule)["M"] == pytest.approx(M)


def test_one_rule_gives_M_with_its_published_spread():
    log_M = np.log(draws(converged("mortality_effort", options={"max_age": 15, "rule": "hamel"}), "M"))
    assert (log_M.mean(), log_M.std()) == pytest.approx((np.log(0.36), 0.438), abs=0.025)


def test_pooling_the_rules_never_narrows_the_prior():
    log_M = np.log(draws(converged("mortality_effort", options={"max_age": 15, "gonad_index": 0.1}), "M"))
    assert log_M.std() > 0.6
    assert 0.179 < np.exp(log_M.mean()) < 0.36


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({}, {}, "life history"),
        ({}, {"K": 0.3}, "all of options.L_inf"),
        ({}, {"max_age": 10, "rule": "pauly"}, "its own options"),
        ({}, {"L_inf": "60", "K": 0.3, "temperature": 12}, "unit"),
        ({}, {"L_inf": "0 cm", "K": 0.3, "temperature": 12}, "above zero"),
        ({"years": KINGFISH.assign(effort=2)}, {}, "two levels"),
        ({"years": KINGFISH.replace(1967, 1966)}, {}, "row 2 and row 3"),
    ],
)
def test_what_gives_no_M_is_refused(data, options, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment("mortality_effort", data, options=options)


@pytest.mark.sampling
def test_kingfish_converge_about_the_regression_in_any_unit_of_effort():
    fit = example("mortality_effort").fit()
    assert fit.converged
    assert_in_interval(fit, M=2.053, q=0.2441)
    other = converged("mortality_effort", {"years": KINGFISH.assign(effort=1000 * KINGFISH.effort)})
    assert_scaled(fit, other, M=1, q=1e-3)


@pytest.mark.sampling
def test_the_truth_is_covered_with_a_year_of_no_effort():
    effort = np.linspace(0, 900, 20)
    table = pd.DataFrame(
        {"effort": effort, "Z": (0.3 + 8e-4 * effort) * np.random.default_rng(0).lognormal(0, 0.1, 20)}
    )
    assert_covers(converged("mortality_effort", {"years": table}, options={"max_age": 12}), M=0.3, q=8e-4, obs_sd=0.1)


def test_a_monthly_Z_becomes_a_yearly_one():
    table = pd.DataFrame({"effort": [1, 2, 3], "Z (per month)": [0.2, 0.3, 0.4]})
    assert_printed(ib.Assessment("mortality_effort", {"years": table}), "regression", M="1.200", q="1.200")
