"""Nothing that could move a result is dropped, ignored or guessed in silence."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from tables.schemas import AT_AGE, GROWTH, INDEX, LANDINGS, LENGTHS, PINGS, SEASON, STRATA, WEEKLY, YEARS

from illexbayes.tables.assembling import totals

FLEETS = "week,{0},catch,effort\n1,A,10.5,1\n1,B,20.2,1\n1,{1},{2},2\n2,A,11.1,1\n2,B,5.2,1\n2,{1},{3},2\n"


@pytest.mark.parametrize("name", ["All fleets", "Flota", "99", "合計", ""])
@pytest.mark.parametrize("sums", [(30.7, 16.3), (30.8, 16.3)], ids=["exact", "rounded"])
def test_a_subtotal_is_known_by_its_sum(read, name, sums):
    table = read(SEASON, FLEETS.format("fleet", name, *sums))
    assert list(table["catch"]) == [10.5, 20.2, 11.1, 5.2]
    assert table.warnings


def test_a_subtotal_is_found_under_a_heading_that_is_not_read(read):
    content = FLEETS.format("gear", "Flota", 30.7, 16.3)
    assert read(WEEKLY, content)["catch"].sum() == pytest.approx(47)
    assert read(WEEKLY, content, totals=())["catch"].sum() == pytest.approx(94)
    declared = read(WEEKLY, content, totals=("flota",))
    assert (len(declared), declared.warnings) == (4, {})


def test_subtotals_with_another_name_each_time(read):
    content = FLEETS.format("gear", "Week 1", 30.7, 16.3).replace("2,Week 1", "2,Week 2")
    assert read(WEEKLY, content)["catch"].sum() == pytest.approx(47)


def test_a_total_that_is_the_only_record_of_its_week_is_kept(read):
    content = FLEETS.format("fleet", "All fleets", 30.7, 16.3) + "3,All fleets,9,1\n"
    assert read(SEASON, content)["catch"].sum() == pytest.approx(56)


def test_subtotals_in_a_long_table_are_asked_about(read, problems, monkeypatch):
    monkeypatch.setattr(totals, "MOST_STUDIED", 6)
    content = FLEETS.format("gear", "Flota", 30.7, 16.3) + "3,A,1,1\n3,Flota,1,1\n"
    assert 'totals = ["Flota"]' in problems(WEEKLY, content)[0]
    assert read(WEEKLY, content, totals=("Flota",))["catch"].sum() == pytest.approx(48)


def test_a_row_that_only_sounds_like_a_total_is_asked_about(problems):
    assert "is not the sum" in problems(SEASON, FLEETS.format("fleet", "All", 50, 60))[0]


@pytest.mark.parametrize("label", ["Insgesamt", "1990-1992", ""])
def test_a_total_in_place_of_a_year(read, label):
    assert len(read(LANDINGS, f"year,catch\n1990,10\n1991,20\n1992,35\n{label},65\n")) == 3


def test_round_numbers_that_happen_to_add_up_are_kept(read):
    table = read(STRATA, "stratum,area\nA,1000\nB,2000\nC,3000\n")
    assert (len(table), table.warnings) == (3, {})


@pytest.mark.parametrize(
    "headings", ["LCI,UCI", "lwr,upr", "Spring 2.5%,Spring 97.5%", "q05,q95", "No. of tows,Spring_n"]
)
def test_limits_and_sample_sizes_are_not_series(read, headings):
    content = f"year,Spring,{headings}\n1990,2,1,7\n"
    table = read(INDEX, content)
    assert (list(table["series"]), list(table.warnings)) == (["Spring"], ["ignored"])
    assert not read(INDEX, content, ignore=tuple(headings.split(","))).warnings
    assert len(read(INDEX, content, columns={"index": ["Spring", *headings.split(",")]})) == 3


@pytest.mark.parametrize(
    "headings",
    [
        "Upper Bay,Lower Bay",
        "N,S",
        "LL,PS",
        "SD 25,SD 26",
        "Std CPUE,Acoustic",
        "Quarter 1,Quarter 3",
        "No. per 1000 hooks,kg per tow",
    ],
)
def test_places_and_gears_are_series(read, headings):
    table = read(INDEX, f"year,{headings}\n1990,2,1\n")
    assert (len(table), table.warnings) == (2, {})


def test_limits_under_any_heading_are_known_by_their_values(problems):
    content = "year,Media,Abajo,Arriba\n1,2,1.6,2.4\n2,3,2.5,3.5\n3,4,3,5\n4,2.2,2,2.4\n"
    assert 'ignore = ["Abajo", "Arriba"]' in problems(INDEX, content)[0]


def trend(seed):
    """A simulated index of 15 years, and a source of noise."""
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"year": range(2000, 2015), "Trawl": np.exp(rng.normal(0, 0.3, 15).cumsum())}), rng


def test_skewed_limits_are_known_by_their_values(problems):
    frame, rng = trend(1)
    width = rng.uniform(0.1, 0.3, 15)
    frame = frame.assign(From=frame.Trawl * (1 - width), To=frame.Trawl * (1 + 2 * width))
    assert 'ignore = ["From", "To"]' in problems(INDEX, frame.to_csv(index=False))[0]


@pytest.mark.parametrize("seed", range(10))
def test_true_indices_on_three_scales_are_not_taken_for_limits_or_copies(read, seed):
    frame, rng = trend(seed)
    noise = rng.lognormal(0, 0.1, (3, 15))
    frame = frame.assign(A=0.5 * frame.Trawl * noise[0], B=2 * frame.Trawl * noise[1], Trawl=frame.Trawl * noise[2])
    assert read(INDEX, frame.to_csv(index=False)).warnings == {}


@pytest.mark.parametrize(
    "heading", ["Trawl C.V.", "s.e.", "MoE", "Écart-type", "±", "Standardfehler", "Desviación típica"]
)
def test_an_error_under_other_words_is_asked_about(problems, heading):
    assert "the error of a series" in problems(INDEX, f"year,Trawl,{heading}\n1990,2,0.2\n")[0]


@pytest.mark.parametrize("heading", ["Scaled", "Logged", "EE", "Trend"])
def test_a_column_worked_out_from_an_index_gets_a_warning(read, heading):
    frame, rng = trend(2)
    index = frame.Trawl
    made = {"Scaled": index / index.mean(), "Logged": np.log(1000 * index), "EE": index * rng.uniform(0.1, 0.4, 15)}
    made["Trend"] = index.rolling(3).mean().round(3)
    content = frame.assign(**{heading: made[heading]}).to_csv(index=False)
    assert f'ignore = ["{heading}"]' in read(INDEX, content).warnings["series"]


def test_more_removals_are_asked_about_and_can_be_added(read, problems):
    content = "year,landings_t,discards_kg\n1990,10,1000\n1991,20,\n"
    assert 'catch = ["landings_t", "discards_kg"]' in problems(LANDINGS, content)[0]
    table = read(LANDINGS, content, columns={"catch": ["landings_t", "discards_kg"]}, empty={"catch": 0})
    assert (list(table["catch"]), table.unit("catch")) == ([11, 20], "t")


@pytest.mark.parametrize(
    ("schema", "content", "heading"),
    [
        (LANDINGS, "year,catch,Recreational\n1990,10,1\n1991,20,4\n", "Recreational"),
        (LANDINGS, "year,catch,Rückwürfe\n1990,10,1\n1991,20,4\n", "Rückwürfe"),
        (INDEX, "year,series,index,SE\n1990,A,1,0.2\n", "SE"),
        (INDEX, "year,index,survey 2\n1990,1,2\n", "survey 2"),
        (GROWTH, "age,length,n\n1,10,40\n2,20,12\n", "n"),
        (GROWTH, "age,length,Quarter\n1,10,1\n2,20,3\n", "Quarter"),
        (replace(YEARS, key=("year",)), "week,catch,effort\n1,10,1\n2,20,3\n", "week"),
        (GROWTH, "age,length,Species\n1,10,cod\n2,20,hake\n", "Species"),
    ],
)
def test_a_column_that_may_matter_gets_a_warning_until_it_is_ignored(read, schema, content, heading):
    assert f"column '{heading}'" in read(schema, content).warnings["ignored"]
    assert not read(schema, content, ignore=(heading,)).warnings


@pytest.mark.parametrize(
    ("schema", "content"),
    [
        (LANDINGS, "year,catch,landings,discards,TAC_t,notes\n1990,11,10,1,50,x\n1991,23,20,3,50,\n"),
        (LANDINGS, "year,US_t,Canada_t,total_t,catch per day\n1990,11,10,21,2\n1991,23,20,43,3\nTotal,34,30,64,\n"),
        (WEEKLY, "month,week,catch,effort\n5,21,3,1\n6,22,2,1\n6,23,1,1\n"),
        (LENGTHS, "No.,week,length,weight_g\n1,1,10,31\n2,1,11,35\n3,1,12,47\n4,1,14,60\n"),
        (INDEX, "year,A,B\n1990,1,NA\n1991,2,3\n"),
    ],
)
def test_columns_that_cannot_matter_get_none(read, schema, content):
    assert read(schema, content).warnings == {}


@pytest.mark.parametrize("heading", ["Nb", "Raised numbers", "Ejemplares"])
def test_a_column_that_may_count_the_animals_is_asked_about(problems, heading):
    assert f'count = "{heading}"' in problems(LENGTHS, f"week,length,{heading}\n1,10,3\n1,11,9\n1,12,1\n")[0]


def test_a_row_left_out_is_a_warning_unless_its_code_was_declared(read):
    content = "week,length\n1,10\n1,{}\n"
    assert "row 3" in read(LENGTHS, content.format("")).warnings["left_out"]
    assert not read(LENGTHS, content.format(""), accept=("left_out",)).warnings
    assert not read(LENGTHS, content.format(-9), missing=(-9,)).warnings


@pytest.mark.parametrize(
    "content", ["Length,2016,2017\n10,3,4\n12,4,5\n", "Year,ML,,\n,10,12,14\n2016,3,4,5\n2017,3,4,5\n"]
)
def test_lengths_are_not_ages(problems, content):
    assert "these are lengths" in problems(AT_AGE, content)[0]


def test_lengths_are_not_ages_even_if_named_so(problems):
    assert "these are lengths" in problems(AT_AGE, "year,Talla,count\n2016,10,3\n", columns={"age": "Talla"})[0]


def test_one_name_in_several_spellings(read, problems):
    sexes = read(GROWTH, "age,length,sex\n1,1,f\n1,1,Female\n1,1,male\n1,1,M.\n")["sex"]
    assert list(sexes) == ["F", "F", "M", "M"]
    assert "appears twice" in problems(STRATA, "stratum,area\n01010,5\n1010,6\n")[0]


@pytest.mark.parametrize("written", ["10-12", "10 – 12", "10 to 12", '"[10,12)"'])
def test_a_length_class_counts_as_its_midpoint(read, written):
    assert read(LENGTHS, f"week,length\n1,{written}\n")["length"][0] == 11


def test_one_fault_in_fifty_rows_is_one_message_with_a_remedy_that_fits(problems):
    (problem,) = problems(LANDINGS, "year,catch\n" + "".join(f"{1950 + i},{i}*\n" for i in range(50)))
    assert problem.endswith("value '0*' (likewise rows 3–51): a number with a mark beside it. Remove the mark.")


def test_pings_on_a_day_that_does_not_exist_are_counted_as_left_out(read, problems):
    columns = tuple(replace(x, missing="leave_out") if x.name == "time" else x for x in PINGS.columns)
    days = ["28/02/1801", "29/02/1801", "29/02/1801", "01/03/1801", "29/02/1804"]
    content = "VE_REF,SI_LATI,SI_LONG,SI_DATE,SI_TIME\n" + "".join(f"A,51,3,{day},00: 6:00\n" for day in days)
    table = read(replace(PINGS, columns=columns), content)
    assert list(table.frame.index) == [2, 5, 6]
    assert "2 of 5 rows" in table.warnings["left_out"]
    assert "not a valid date" in problems(replace(PINGS, columns=columns), content.replace("29/02/1801", "soon"))[0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"ignore": ("remark",)}, "Did you mean 'remarks'?"),
        ({"accept": ("zero",)}, "Did you mean 'zeros'?"),
        ({"empty": {"year": 0}}, "`empty` cannot give 'year'"),
        ({"columns": {"year": ["year", "catch"]}}, "one heading for 'year'"),
    ],
)
def test_a_wrong_key_is_refused(problems, keys, message):
    assert message in problems(LANDINGS, "year,catch,remarks\n1990,1,x\n", **keys)[0]
