import gzip
from dataclasses import replace

import pytest
from tables.schemas import LANDINGS, LOGBOOK, PINGS, SEASON

from illexbayes.tables.opening import sources
from illexbayes.tables.scanning import gather


def test_all_problems_are_listed_at_once(problems):
    schema = replace(LANDINGS, rules=(lambda table: table.faults(table["catch"] > 90, "catch", "too many."),))
    found = problems(schema, "Title\nYr,Catch (t)\n1990,-9\n1991,x\n1992,\n1993,1\n1993,2\n1994,99\n19990,1\n")
    expected = [
        "row 3, column 'Catch (t)', value '-9': catch cannot be negative. If it is a code",
        "row 4, column 'Catch (t)', value 'x': not a number",
        "row 5, column 'Catch (t)', empty cell",
        "row 9, column 'Yr', value '19990'",
        "row 6 and row 7, column 'Yr': year 1993 appears twice",
        "row 8, column 'Catch (t)', value 99: too many.",
    ]
    assert len(found) == len(expected)
    for problem, start in zip(found, expected, strict=True):
        assert problem.startswith(f"data.csv, {start}")
    assert "missing = [-9]" in found[0]


@pytest.mark.parametrize(
    ("schema", "content", "message"),
    [
        (LANDINGS, "", "empty"),
        (LANDINGS, "year,catch\n", "no rows"),
        (LANDINGS, "year,tonnage\n1990,1\n", "no column 'catch'"),
        (LANDINGS, "year,landings,yield\n1990,1,2\n", "columns = {"),
        (LANDINGS, "year,catch (baskets)\n1990,1\n", "'baskets' is not a known unit"),
        (LANDINGS, "year,catch_kg (t)\n1990,1\n", "two units"),
        (LANDINGS, "year,catch\n1990,12 kg\n", "a unit in the cell"),
        (LANDINGS, "year,catch\n1990,12%\n", "a percentage"),
        (LANDINGS, "year,catch\n1990,inf\n", "not a number"),
        (LANDINGS, "year,catch\n1990,15+\n", "not a number"),
        (LANDINGS, "year,catch\n1990.8,1\n", "whole number"),
        (LANDINGS, "year,catch\n1990,1\n199,1\n1992,1\n", "row 3, column 'year', value '199': far from"),
        (LANDINGS, "year;catch\n1990;1.234\n", "decimal ="),
        (LANDINGS, "year\tcatch\n1990\t1,234\n", "decimal ="),
        (LANDINGS, "year;catch\n1990;1,5\n1991;2,5\n1992;1.5\n", "row 4"),
        (LANDINGS, "year,catch\n1990,1\n1991,1,234\n", "row 3: it has 3 cells"),
        (LANDINGS, 'year,catch,remark\n1990,1,"open\n1991,1,x\n', "quotation mark"),
        (LANDINGS, "year catch boats\n1990 1 2\n1991   2\n", "Write NA"),
        (LOGBOOK, "date,catch,effort\n01/02/1990,1,1\n", "day_first"),
        (LOGBOOK, "date,catch,effort\n13/02/1990,1,1\n14/02/1990,1,1\n02/15/1990,1,1\n", "row 4"),
        (LOGBOOK, "date,catch,effort\n1990-02-30,1,1\n", "not a valid date"),
        (SEASON, "date,catch,effort\n1990-02-01,1,1\n1990-02-02,1,1\n2990-02-03,1,1\n", "row 4"),
        (PINGS, "vessel,date,time,lat,lon\nA,2019-01-01,25:00,1,1\n", "not a time of day"),
        (PINGS, "vessel,time,lat,lon\nA,12:00,1,1\n", "without a date"),
    ],
)
def test_refusal(problems, schema, content, message):
    (problem,) = problems(schema, content)
    assert problem.startswith("data.csv")
    assert message in problem


def test_a_mistyped_setting_gets_a_suggestion(problems):
    assert "Did you mean 'catch'?" in problems(LANDINGS, "year,catch\n1,1\n", units={"cach": "t"})[0]


def test_sizes_past_the_limits_are_refused(problems, monkeypatch):
    content = "year,catch\n" + "1990,1\n" * 1000
    monkeypatch.setattr(gather, "MAX_ROWS", 999)
    assert "limit of 999 rows" in problems(LANDINGS, content)[0]
    monkeypatch.setattr(sources, "MAX_FILE_BYTES", 500)
    assert "unpacks to over" in problems(LANDINGS, gzip.compress(content.encode()))[0]


def test_dates_in_a_column_of_numbers_are_one_fault(problems):
    (fault,) = problems(LANDINGS, "year,catch\n1990-01-07,5\n1990-01-14,6\n1990-01-21,7\n")
    assert "this column holds dates" in fault
