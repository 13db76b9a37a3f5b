"""Office files that were once misread. All of them are simulated.

Each folder under ``inputs`` has an awkward spec, and most have the same data in their clean form in ``right``.
"""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from case_files import INPUTS, assert_same_numbers, assess, data, table, warnings

import illexbayes as ib


@pytest.mark.parametrize("right", sorted(path.parent.name for path in INPUTS.glob("*/right")))
def test_a_clean_file_gets_no_warning(right):
    assert warnings(assess(f"{right}/right")) == ""


@pytest.mark.parametrize(
    ("case", "right"),
    [
        ("all-row", "all-row"),
        ("year-month-day", "year-month-day"),
        ("months-cross-new-year/yyyymm", "months-cross-new-year"),
        ("interval-as-series", "interval-as-series"),
        ("interval-as-series/l95", "interval-as-series"),
        ("interval-as-series/stations", "interval-as-series"),
        ("growth-sex-codes", "growth-sex-codes"),
    ],
)
def test_it_is_read_as_its_clean_form(case, right):
    assert_same_numbers(assess(case), assess(f"{right}/right"))


@pytest.mark.parametrize(
    ("case", "told", "keys", "options"),
    [
        ("all-row", "'All fleets'.*is left out", {"season": {"totals": ["All fleets"]}}, {}),
        ("all-row/strata", "'All strata'.*is left out", {"strata": {"totals": ["All strata"]}}, {}),
        ("index-padded-with-zeros", r"1995–2004.*missing = \[0\]", {"index": {"missing": [0]}}, {}),
        ("index-padded-with-zeros/last-year-zero", "zero in 2019", {"index": {"accept": ["zeros"]}}, {}),
        ("interval-as-series/stations", "'Stations': not fitted", {"index": {"ignore": ["Stations"]}}, {}),
        ("dates-year-day-month", "156 to 250 mm in 6 days.*no growth curve", {"lengths": {"accept": ["order"]}}, {}),
        ("missing-week", "row 4 will count as no fishing", {"season": {"accept": ["gaps"]}}, {}),
        ("delury-below-catch", "zero catch", {"season": {"accept": ["zeros"]}}, {}),
        ("growth-sex-codes/unsexed", "whose sex is U", {"samples": {"accept": ["unsexed"]}}, {}),
        (
            "plus-group-changes-by-year",
            "age 5 in 2016.*plus group",
            {"ages": {"accept": ["plus_group", "left_out"]}},
            {},
        ),
        ("recruit-age-does-not-lag", "recruit_age shifts nothing", {}, {"lag": 3}),
    ],
)
def test_it_gets_a_warning_that_a_key_settles(case, told, keys, options):
    assert re.search(told, warnings(assess(case)))
    assert warnings(assess(case, keys, **options)) == ""


@pytest.mark.parametrize(
    ("case", "message"),
    [
        ("catch-curve-lengths-as-ages", "'cm' measures length, and this table needs ages"),
        ("dates-year-day-month/day-over-12", "year-day-month. Write all its dates"),
        ("encodings/headings", "set its encoding"),
        ("encodings", "Save it as UTF-8"),
        ("length-count-ignored", 'columns = { count = "No. measured" }'),
        ("months-cross-new-year", "row 5, column 'time', value '1': the count reaches 12 and starts again"),
        ("survey-blank-catch-dropped", "57 rows with no value.*empty = { catch = 0 }"),
        ("survey-rows-repeated-per-haul", "rows 2 and 3, column 'haul'.*options.repeated_tows"),
        ("survey-swept-area-ignored", "row 8, column 'swept_area_km2'.*above zero"),
        ("uncalculated-formulas", r"row 27.*likewise rows 28–31\): a formula that was never calculated"),
    ],
)
def test_it_is_refused_with_its_remedy(case, message):
    with pytest.raises(ib.InputError, match=message):
        assess(case)


@pytest.mark.parametrize(
    ("case", "keys", "options"),
    [
        ("index-padded-with-zeros", {"index": {"missing": [0]}}, {}),
        ("survey-blank-catch-dropped", {"tows": {"empty": {"catch": 0}}}, {}),
        ("survey-rows-repeated-per-haul", {}, {"repeated_tows": "same"}),
    ],
)
def test_the_remedy_gives_the_clean_form(case, keys, options):
    assert_same_numbers(assess(case, keys, **options), assess(f"{case}/right"))


def test_months_that_cross_new_year_keep_their_order():
    season = pd.read_csv(INPUTS / "months-cross-new-year/season.csv", comment="#").rename(columns={"time": "month"})
    assessment = ib.Assessment("depletion", {"season": season}, priors={"M": 0.02})
    assert_same_numbers(assessment, assess("months-cross-new-year/right"))
    assert "year_starts = 10" in warnings(assessment)


def test_tows_are_put_on_one_area():
    case = "survey-swept-area-ignored"
    tows = pd.read_csv(INPUTS / case / "tows.csv", comment="#").replace({"swept_area_km2": {0: 0.04}})
    index = data(assess(case, {"tows": {"file": tows}})).design.index
    assert index[-1] == pytest.approx(5.78, abs=0.005)  # the area-weighted mean of 2020, per 0.04 km2
    np.testing.assert_allclose(index, data(assess(f"{case}/right")).design.index, rtol=1e-3)


def test_a_total_is_no_stratum():
    assert list(data(assess("all-row/strata")).coords["stratum"]) == ["S1", "S2", "S3", "S4", "S5", "S6"]


def test_january_comes_before_february():
    dates = table("year-month-day/short", "season")["date"]
    assert list(dates) == list(pd.date_range("2019-01-20", "2019-02-18"))


def test_the_count_that_was_named_is_read():
    keys = {"lengths": {"columns": {"count": "No. measured"}}}
    assert data(assess("length-count-ignored", keys)).animals.sum() == 162


@pytest.mark.parametrize(
    ("case", "name", "column", "first"),
    [
        ("fishing-year", "catch", "year", [2010, 2011, 2012]),
        ("fishing-year/classes", "lengths", "length", [11, 13, 15]),
        ("fishing-year/isoweek", "season", "week", [22, 23, 24]),
        ("fishing-year/month", "season", "month", [1, 2, 3]),
        ("merged-header", "catch", "catch", [1200, 1500, 1800]),
        ("merged-header/caa", "ages", "count", [500, 300, 150]),
        ("merged-header/year-down", "season", "year", [2018] * 15 + [2019] * 15),
        ("r-files", "catch", "catch", [100, 200, 300]),
        ("r-files/ods", "catch", "catch", [1200, 1500, 1800]),
    ],
)
def test_the_values_are_those_that_were_typed(case, name, column, first):
    assert list(table(case, name)[column][: len(first)]) == first


def test_a_merged_heading_gives_its_unit_and_its_fleets():
    assert table("merged-header", "catch").unit("catch") == "t"
    season = table("merged-header/two-fleets", "season")
    first = season.frame[season["week"] == 1].set_index("fleet")
    assert first[["catch", "effort"]].T.to_dict("list") == {"Trawl": [600, 20], "Jig": [1200, 60]}
    assert season.unit("catch") == "t"


def test_names_that_differ_by_case_are_one():
    assert len(data(assess("name-case")).coords["series"]) == 1
    assert len(data(assess("name-case/fleet")).coords["fleet"]) == 1


def test_the_encoding_reads_the_headings():
    keys = {"catch": {"encoding": "cp1251"}}
    assert data(assess("encodings/headings", keys)).catch[0] == 1200


def test_an_estimate_below_the_catch_is_called_impossible():
    rows = assess("delury-below-catch").classical().query("parameter == 'N0'")
    assert (rows.estimate < 7).any()
    assert list(rows.note.str.contains("below the total catch")) == list(rows.estimate < 7)


def test_lagged_recruits_follow_the_stock_of_three_years_before():
    d = data(assess("recruit-age-does-not-lag", lag=3))
    slope, intercept = np.polyfit(d.stock, np.log(d.recruits / d.stock), 1)
    assert (np.exp(intercept), -slope) == (pytest.approx(2.75, abs=0.005), pytest.approx(0.0029, abs=0.00005))


@pytest.mark.sampling
def test_the_prior_of_z_follows_ages_in_days():
    fit = assess("catch-curve-prior-short-lived").fit()
    assert fit.summary().loc["Z", "median"] == pytest.approx(np.log(400 / 90) / 60, rel=0.05)
    assert "prior_conflict[Z]" not in set(fit.checks().check)


@pytest.mark.sampling
def test_unsexed_animals_inform_both_curves_and_get_none_of_their_own(tmp_path):
    fit = assess("growth-sex-codes/unsexed").fit()
    fit.save(tmp_path / "posterior.nc")
    medians = ib.load(tmp_path).summary()["median"]
    assert fit.converged
    assert medians.filter(like="L_inf").to_dict() == pytest.approx({"L_inf[F]": 60, "L_inf[M]": 50}, rel=0.05)


@pytest.mark.sampling
def test_a_warning_reaches_the_terminal_the_checks_and_the_top_of_the_report(tmp_path):
    command = [sys.executable, "-m", "illexbayes", "run", INPUTS / "all-row/spec.toml", "-o", tmp_path]
    printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    checks = pd.read_csv(tmp_path / "checks.csv").set_index("check")
    assert "'All fleets'" in printed
    assert checks.loc["totals[season]", "status"] == "warn"
    assert "All fleets" in (tmp_path / "report.html").read_text().partition("<img")[0]
    assert json.loads((tmp_path / "result.json").read_text())["recommended_quota"] == pytest.approx(10_707, rel=0.05)
    assert "totals[season]" in set(ib.load(tmp_path).checks().check)
