"""Well-formed tables that mean something else. Each gives its clean form, or a message whose remedy does."""

import numpy as np
import pandas as pd
import pytest
from case_files import INPUTS, assert_same_numbers, assess, data, table
from remedying import offered, pasted

import illexbayes as ib
from illexbayes.results.checks import before_fitting
from illexbayes.spec.reader import read_toml

STANDING = {"identification", "extent"}  # Every survey with landings has these.


def doubts(assessment):
    problem = assessment._problem
    no_predictions = {term.name: np.zeros((0, 1)) for term in problem.terms}
    found = before_fitting(problem, no_predictions)
    return {check.check: check for check in found if check.status != "pass" and check.check not in STANDING}


def assert_clean(assessment, case):
    assert doubts(assessment) == {}
    assert_same_numbers(assessment, assess(f"{case}/right"))


@pytest.mark.parametrize("case", ["days-at-sea", "ss3-index-is-fleet", "years-across"])
def test_it_is_read_as_its_clean_form(case):
    assert_clean(assess(case), case)
    assert data(assess(case)).units["catch"] == "t"


def test_the_index_of_sdmtmb_comes_with_its_error():
    written, d = pd.read_csv(INPUTS / "sdmtmb-index/index.csv"), data(assess("sdmtmb-index"))
    np.testing.assert_array_equal(d.index, written["est"])
    np.testing.assert_allclose(d.variance, written["se"] ** 2 + 0.05**2)
    assert_clean(
        assess("sdmtmb-index", {"index": {"columns": {"index": "est"}, "ignore": ["se", "se_natural"]}}), "sdmtmb-index"
    )


def test_a_lowestoft_survey_gives_its_index():
    assert doubts(assess("lowestoft-survey")) == {}
    np.testing.assert_array_equal(data(assess("lowestoft-survey")).index, data(assess("lowestoft-survey/right")).index)


@pytest.mark.parametrize("case", ["landings-by-state", "quarterly-catch"])
def test_the_line_that_a_refusal_prints_gives_the_clean_form(case):
    with pytest.raises(ib.InputError, match=r'catch = { file = "catch\.csv"') as caught:
        ib.Assessment.from_toml(INPUTS / case / "spec.toml")
    assessment = assess(case, {"catch": pasted(str(caught.value), "catch")})
    assert doubts(assessment) == {}
    # The parts were rounded to whole tonnes.
    np.testing.assert_allclose(data(assessment).catch, data(assess(f"{case}/right")).catch, atol=2)


@pytest.mark.parametrize(
    ("case", "check", "key"),
    [
        ("catches-plus-landings", "double_count[catch]", "columns"),
        ("cumulative-catch", "cumulative[season]", "written_as"),
        ("haul-validity", "flags[tows]", "where"),
        ("index-9999", "codes[index]", "missing"),
        ("index-excluded-rows", "flags[index]", "where"),
        ("unsatisfactory-tows", "flags[tows]", "where"),
    ],
)
def test_the_quota_is_withheld_until_the_remedy_gives_the_clean_form(case, check, key):
    question = doubts(assess(case))[check]
    assert question.status == "fail"
    name = check.partition("[")[2][:-1]
    assert_clean(assess(case, {name: offered(question.message, key)}), case)


@pytest.mark.parametrize(
    ("case", "check", "key", "which"),
    [
        ("catches-plus-landings", "double_count[catch]", "accept", 0),
        ("cumulative-catch", "cumulative[season]", "written_as", 1),
        ("haul-validity", "flags[tows]", "ignore", 0),
        ("index-9999", "codes[index]", "accept", 0),
        ("log-index", "heading[index]", "written_as", 2),
        ("partial-last-year", "partial[catch]", "accept", 0),
        ("zero-tows-left-out", "no_zeros[tows]", "accept", 0),
        ("zero-weight-with-count", "unweighed[tows]", "ignore", 0),
    ],
)
def test_the_other_answer_keeps_the_numbers_and_settles_the_question(case, check, key, which):
    name = check.partition("[")[2][:-1]
    answered = assess(case, {name: offered(doubts(assess(case))[check].message, key, which)})
    assert check not in doubts(answered)
    assert_same_numbers(answered, assess(case))


def test_a_logged_index_is_converted_once_its_base_is_known():
    question = doubts(assess("log-index"))["heading[index]"]
    answered = assess("log-index", {"index": offered(question.message, "written_as")})
    assert (question.status, doubts(answered)) == ("fail", {})
    # The logs were rounded to three decimals.
    np.testing.assert_allclose(data(answered).index, data(assess("log-index/right")).index, rtol=5.1e-4)


def test_a_partial_last_year_can_be_left_out():
    warning = doubts(assess("partial-last-year"))["partial[catch]"]
    answered = assess("partial-last-year", {"catch": offered(warning.message, "where")})
    assert (warning.status, doubts(answered)) == ("warn", {})
    catches = answered._problem.spec.tables["catch"]["catch"]
    np.testing.assert_array_equal(catches, table("partial-last-year/right", "catch")["catch"][:-1])


def test_the_tows_that_were_not_weighed_are_named():
    tows = pd.read_csv(INPUTS / "zero-weight-with-count/tows.csv").query("catch_kg == 0 and number > 0")
    message = doubts(assess("zero-weight-with-count"))["unweighed[tows]"].message
    assert f"rows {tows.index[0] + 2}, {tows.index[1] + 2}," in message
    assert f"{len(tows)} in all" in message


def test_tows_with_no_duration_are_named_although_the_others_are_equal():
    assert "unsized_tows" in doubts(assess("unsatisfactory-tows"))


@pytest.mark.parametrize(
    ("target", "offer"), [(2500, '"2500 t"'), (2.5e9, None), (2_500_000, ""), ("2500 kg", ""), ("2500 t", "")]
)
def test_a_bare_target_that_is_tiny_or_huge_beside_the_catch_gets_a_warning(target, offer):
    spec = read_toml(INPUTS / "advice-bare-number-kg/spec.toml")
    spec["data"]["season"] = INPUTS / "advice-bare-number-kg/season.csv"
    found = doubts(ib.Assessment(**spec | {"advice": {"min_escapement_biomass": target}}))
    assert list(found) == ([] if offer == "" else ["unit[min_escapement_biomass]"])
    assert not offer or offer in found["unit[min_escapement_biomass]"].message


def logbook(last):
    """Simulated: a row for each day from Monday 1 July 2024."""
    days = pd.date_range("2024-07-01", last)
    noise = np.random.default_rng(1).lognormal(0, 0.2, len(days))
    return pd.DataFrame({"date": days, "catch_t": 50 * 0.99 ** np.arange(len(days)) * noise, "effort": 10.0})


@pytest.mark.parametrize(
    ("model", "options", "advice", "key"),
    [
        ("depletion", {"step": "week", "season_end": "2024-11-30"}, {}, "as_of"),
        ("depletion", {"step": "month", "season_end": "2024-11-30"}, {}, "as_of"),
        ("open_depletion", {"step": "week", "season_end": "11-30"}, {}, "as_of"),
        ("cohort", {}, {"as_of_week": 37}, "as_of_week"),
    ],
)
def test_a_logbook_that_ends_on_monday_is_told_from_a_whole_step(model, options, advice, key):
    def of(last, advice):
        return ib.Assessment(model, {"season": logbook(last)}, options=options, priors={"M": 0.02}, advice=advice)

    remedy = offered(doubts(of("2024-09-09", advice))["unfinished_step"].message, key)
    ended = "2024-08-31" if options.get("step") == "month" else "2024-09-08"
    assert "unfinished_step" not in doubts(of("2024-09-09", remedy))
    assert "unfinished_step" not in doubts(of(ended, remedy))
    np.testing.assert_allclose(data(of("2024-09-09", remedy)).catch, data(of(ended, remedy)).catch)


def test_a_finished_season_may_end_on_any_day():
    assessment = ib.Assessment(
        "depletion", {"season": logbook("2024-09-09")}, options={"step": "week"}, priors={"M": 0.02}
    )
    assert doubts(assessment) == {}


@pytest.mark.sampling
def test_an_unanswered_question_withholds_the_quota_of_the_fit_and_of_its_stored_copy(tmp_path):
    fit = assess("cumulative-catch").fit()
    fit.save(tmp_path / "posterior.nc")
    for one in (fit, ib.load(tmp_path)):
        assert one.recommended_quota is None
        assert one.checks().set_index("check").loc["cumulative[season]", "status"] == "fail"
        assert "running total" in " ".join(repr(one).split())
