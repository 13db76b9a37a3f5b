"""Values, headings and flags that change what a table means. All the numbers are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from examples import assessment_of
from fitting import script
from remedying import offered
from tables.schemas import AGES, INDEX, LANDINGS, SEASON, TOWS, WEEKLY, YEAR

from illexbayes.models import MODELS, get_model
from illexbayes.tables.read import read_table
from illexbayes.tables.scanning import spare
from illexbayes.tables.schema import Column, Source

CATCH = [50, 44, 47, 38, 30, 33, 25, 21, 22, 15, 12, 13]
EFFORT = [9, 11, 10, 12, 8, 10, 11, 9, 12, 10, 9, 11]
SURVEY = [2.8, 4.2, 4.3, 2.1, 4.5, 6.1, 3.3, 5.2, 1.9, 3.8, 4.9, 2.6]


def csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def by_year(heading, values, **more):
    return csv(year=range(2000, 2000 + len(values)), **{heading: values}, **more)


def test_running_totals_of_catch_and_effort_are_converted_by_fleet_and_season(read):
    totals = {"catch": np.tile(np.cumsum(CATCH), 4), "effort": np.tile(np.cumsum(EFFORT), 4)}
    weeks = np.tile([*range(1, 13), *range(53, 65)], 2)
    content = csv(week=weeks, fleet=np.repeat(["A", "B"], 24), **totals)
    asked = read(SEASON, content)
    table = read(SEASON, content, **offered(asked.warnings["cumulative"], "written_as"))
    assert (asked.withholding, table.warnings) == (("cumulative",), {})
    for _, rows in table.frame.groupby("fleet", observed=True):
        assert (list(rows["catch"]), list(rows["effort"])) == (CATCH * 2, EFFORT * 2)


@pytest.mark.parametrize(
    "heading", ["Cumulative catch (t)", "Catch to date", "catch (t, cumulative)", "Captura acumulada"]
)
def test_a_running_total_that_is_headed_so_is_converted(read, heading):
    table = read(WEEKLY, csv(week=range(4, 0, -1), effort=1, **{heading: np.cumsum(CATCH[:4])[::-1]}))
    assert (list(table["catch"][::-1]), list(table.warnings), table.withholding) == (CATCH[:4], ["cumulative"], ())


def test_a_running_total_that_falls_is_refused(problems):
    content = csv(week=range(1, 6), catch=[5, 9, 0, 14, 20], effort=1)
    assert "falls in row 4" in problems(WEEKLY, content, written_as={"catch": "cumulative"})[0]


def test_a_fishery_that_grows_for_years_keeps_its_quota(read):
    assert read(LANDINGS, by_year("catch", np.cumsum(CATCH))).warnings == {}
    table = read(LANDINGS, by_year("catch", np.cumsum(CATCH * 2)))
    assert (list(table.warnings), table.withholding) == (["cumulative"], ())


@pytest.mark.parametrize(("code", "withholds"), [(9999, True), (999.9, True), (99999, True), (8888, True), (99, False)])
def test_a_code_far_outside_its_series(read, code, withholds):
    content = by_year("Spring", [*SURVEY, code], Acoustic=[1e4 * x for x in (*SURVEY[::-1], 3)])
    asked = read(INDEX, content)
    table = read(INDEX, content, **offered(asked.warnings["codes"], "missing"))
    assert (bool(asked.withholding), table.warnings) == (withholds, {})
    assert list(table.frame.query("series == 'Spring'")["index"]) == SURVEY


def test_a_code_within_its_series_counts_only_if_it_repeats(read):
    large = [2000 * x for x in SURVEY]
    assert read(INDEX, by_year("index", [*large, 9999])).warnings == {}
    assert "rows 14–15" in read(INDEX, by_year("index", [*large, 9999, 9999])).warnings["codes"]


def test_a_negative_code_among_covariates(read):
    schema = replace(LANDINGS, columns=(YEAR, Column("nao", minimum=None, missing="keep")))
    message = read(schema, by_year("nao", [-1.5, 0.2, 1.1, -0.3, -999])).warnings["codes"]
    assert ("between -1.5 and 1.1" in message, offered(message, "missing")) == (True, {"missing": [-999]})


def test_a_flag_beside_the_values_need_not_be_in_their_table_of_errors(read):
    errors = pd.DataFrame({"year": [2000, 2001], "Spring": [0.1, 0.2]})
    table = read(INDEX, by_year("Spring", SURVEY[:2], use=[0, 1]), errors=errors, where={"use": 1})
    assert table.frame[["index", "cv"]].to_numpy().tolist() == [[4.2, 0.2]]


def test_a_catch_is_never_offered_to_be_left_out(read):
    assert "enter the true value" in read(LANDINGS, by_year("catch", [*CATCH, 9999])).warnings["codes"]


@pytest.mark.parametrize("wrong", [[2] * 12, [*range(1, 13)], [2] * 6 + [3] * 6])
def test_an_index_that_is_a_number_of_a_fleet_or_a_row_points_to_the_true_one(read, wrong):
    content = by_year("index", wrong, depth=EFFORT, cpue=SURVEY)
    asked = read(INDEX, content)
    table = read(INDEX, content, **offered(asked.warnings["constant"], "columns"))
    assert (list(asked.warnings), asked.withholding) == (["constant"], ("constant",))
    assert (list(table["index"]), table.warnings) == (SURVEY, {})


@pytest.mark.parametrize(
    ("heading", "logarithm"),
    [
        ("log_index", np.log),
        ("Index (log)", np.log),
        ("lnCPUE", np.log),
        ("log10 CPUE", np.log10),
        ("対数CPUE", np.log),
    ],
)
def test_logarithms_are_asked_about_also_in_a_column_that_the_user_named(read, problems, heading, logarithm):
    named = {"columns": {"index": heading}}
    asked = read(INDEX, by_year(heading, logarithm(SURVEY)), **named)
    assert asked.withholding == ("heading",)
    with_negatives = by_year(heading, logarithm(np.array(SURVEY) / 4))
    remedy = offered(problems(INDEX, with_negatives, **named)[-1], "written_as")
    assert list(4 * read(INDEX, with_negatives, **named, **remedy)["index"]) == pytest.approx(SURVEY)


def test_only_the_logged_series_of_a_wide_table_is_converted(read):
    content = by_year("Spring", SURVEY, log_autumn=np.log(CATCH))
    table = read(INDEX, content, **offered(read(INDEX, content).warnings["heading"], "written_as"))
    assert list(table["index"]) == pytest.approx(SURVEY + CATCH)


@pytest.mark.parametrize("heading", ["Logbook CPUE", "Delta-lognormal", "Log book index", "Scaled index", "Longline"])
def test_other_headings_of_an_index_raise_no_question(read, heading):
    assert read(INDEX, by_year(heading, SURVEY)).warnings == {}


@pytest.mark.parametrize(
    ("heading", "withholds"),
    [("Catch % of TAC", True), ("Dollars", True), ("Relative catch", False), ("Catch per boat", False)],
)
def test_a_catch_in_another_measure_is_asked_about(read, heading, withholds):
    table = read(LANDINGS, by_year(heading, CATCH), columns={"catch": heading})
    assert (list(table.warnings), bool(table.withholding)) == (["heading"], withholds)


def test_percentages_become_fractions_where_that_is_certain(read, problems):
    for heading in ("CV (%)", "CV %"):
        assert list(read(INDEX, f"year,index,{heading}\n2000,1,4\n2001,2,2.5\n")["cv"]) == [0.04, 0.025]
    assert "heading" in read(INDEX, "year,index,CV %\n2000,1,0.2\n").warnings
    content = "age,weight,maturity\n1,1,20\n2,2,100\n"
    assert list(read(AGES, content, **offered(problems(AGES, content)[0], "written_as"))["maturity"]) == [0.2, 1]
    assert "`written_as` names 'matury'" in problems(AGES, content, written_as={"matury": "percent"})[0]


@pytest.mark.parametrize(
    ("heading", "on", "off", "withholds"),
    [
        ("use", 1, 0, True),
        ("is_valid", True, False, True),
        ("Válido", "Sí", "No", True),
        ("exclude", "", "x", True),
        ("Tow aborted", "N", "Y", True),
        ("PERFORMANCE", 1.11, -5.1, True),
        ("tow_status", "Completed", "Aborted", True),
        ("Fleet", 3, -3, True),
        ("有効", "○", "×", True),
        ("Remarks", "", "invalid tow", False),
        ("flag", "", "D", False),
        ("quality", "A", "C", False),
    ],
)
def test_a_column_that_switches_rows_off(read, heading, on, off, withholds):
    content = csv(year=2000, stratum="A", catch=[3, 0, 5, 0, 7], **{heading: [on, on, on, off, off]})
    asked = read(TOWS, content)
    table = read(TOWS, content, **offered(asked.warnings["flags"], "where"))
    assert (bool(asked.withholding), list(table["catch"]), table.warnings) == (withholds, [3, 0, 5], {})


@pytest.mark.parametrize(
    ("heading", "texts"),
    [("valid", "VVV"), ("status", ["final", "official", "revised"]), ("Flag", ["ESP", "JPN", "JPN"]), ("fleet", "112")],
)
def test_a_column_that_switches_nothing_off(read, heading, texts):
    assert read(LANDINGS, by_year("catch", CATCH[:3], **{heading: list(texts)})).warnings == {}


def test_a_flag_is_seen_beyond_the_first_rows(read, monkeypatch):
    monkeypatch.setattr(spare, "MOST_STUDIED", 3)
    assert "row 7" in read(TOWS, csv(year=2000, stratum="A", catch=CATCH[:6], valid=[*"YYYYYN"])).warnings["flags"]


def test_a_flag_is_offered_where_its_rows_are_refused(read, problems):
    content = csv(year=2000, stratum="A", catch=[3, 0], swept_area=[2, 0], valid=["Y", "N"])
    assert len(read(TOWS, content, **offered(problems(TOWS, content)[-1], "where"))) == 1


def test_a_negative_fleet_that_is_read_and_a_flag_beside_a_series(read):
    content = csv(week=[1, 2, 3], catch=CATCH[:3], effort=1, fleet=[1, 1, -1])
    assert len(read(SEASON, content, **offered(read(SEASON, content).warnings["flags"], "where"))) == 2
    content = by_year("Spring", SURVEY[:3], use=[1, 0, 1])
    assert list(read(INDEX, content, **offered(read(INDEX, content).warnings["flags"], "where"))["index"]) == [2.8, 4.3]


@pytest.mark.parametrize(
    ("mark", "last", "warns"),
    [
        ("Jan-Mar only", 14, True),
        ("parcial", 14, True),
        ("provisional", 3, True),
        ("provisional", 14, False),
        ("", 3, False),
    ],
)
def test_a_last_catch_that_is_marked_as_unfinished(read, mark, last, warns):
    table = read(LANDINGS, by_year("catch", [*CATCH, last], note=[""] * len(CATCH) + [mark]))
    assert list(table.warnings) == ["partial"] * warns


def test_the_whole_is_never_offered_to_be_added_to_its_part(read, problems):
    for headings in ("catches,landings", "Landings (t),Landings (lb)", "Catch north,Catch total"):
        assert "add them up" not in problems(LANDINGS, f"year,{headings}\n2000,1,2\n")[0]
    content = by_year("both", np.add(CATCH, EFFORT), north=CATCH, south=EFFORT)
    assert read(LANDINGS, content, columns={"catch": ["both", "north", "south"]}).withholding == ("double_count",)
    assert read(LANDINGS, by_year("catch", CATCH, sport=EFFORT), columns={"catch": ["catch", "sport"]}).warnings == {}


def test_choosing_a_species_among_tows_warns_that_the_empty_ones_are_gone(read):
    content = "year,stratum,species,catch\n2000,A,squid,3\n2000,A,cod,4\n2000,A,squid,2\n"
    assert "no_zeros" in read(TOWS, content, where={"species": "squid"}).warnings


@pytest.mark.parametrize("model", MODELS)
def test_no_starter_gets_a_warning_about_its_tables(model):
    assert [table.warnings for table in assessment_of(model)._problem.spec.tables.values() if table.warnings] == []


@pytest.mark.parametrize(
    ("model", "name", "files"),
    [
        ("production", "catch", "*_catch albacore illex_landings"),
        ("production", "index", "*_index albacore illex_indices illex_landings"),
        ("open_depletion", "season", "octopus_* gahi_1990_season gahi_1990_logbook"),
        ("depletion", "season", "smallmouth_bass gahi_1990_season gahi_1990_logbook"),
        ("cohort", "lengths", "gahi_1990_lengths"),
        ("survey", "tows", "illex_*_tows"),
        ("survey", "strata", "illex_*_strata"),
    ],
)
def test_no_real_table_is_questioned(public_data, model, name, files):
    schema = next(schema for schema in get_model(model).tables if schema.name == name)
    for pattern in files.split():
        paths = sorted(public_data.glob(f"{pattern}.csv"))
        assert paths
        for path in paths:
            assert read_table(schema, Source(path)).warnings.keys() <= {"zeros"}, path.name


def test_clean_tables_seldom_raise_a_false_alarm():
    alarms = script("benchmarks/false_alarms.py").false_alarms(200)
    assert len(alarms) <= 4, alarms
