"""Time as offices keep it reaches a model under the columns that it declares."""

import pandas as pd
import pytest
from tables.schemas import CALENDAR, LANDINGS, LOGBOOK, SEASON, WEEKLY


def rows(headings, cells):
    return f"{headings},catch,effort\n" + "".join(
        f"{cell},{101 + 7 * i},1\n" for i, cell in enumerate(cells.split(";"))
    )


def times(table, *columns):
    return [tuple(row) for row in table.frame[list(columns)].to_numpy().tolist()]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("year,month", "2019,11;2019,12;2020,1"),
        ("Año,Mes", "2019,noviembre;2019,Dic.;2020,ENE"),
        ("month", "2019-11;2019-12;2020-01"),
        ("month", "11/2019;12/2019;1/2020"),
        ("Month", "Nov-19;Dec-19;Jan-20"),
        ("Month", "01/11/2019;01/12/2019;01/01/2020"),
        ("date", "November 2019;December 2019;January 2020"),
        ("YYYYMM", "201911;201912;202001"),
        ("period", "201911;201912;202001"),
        ("year,month", "2019/20,Nov;2019/20,Dec;2019/20,Jan"),
        ("Season,month", "2019-2020,11;2019-2020,12;2019-2020,1"),
        ("year,month", "2019/20,2019-11;2019/20,2019-12;2019/20,2020-01"),
    ],
)
def test_months(read, headings, cells):
    table = read(CALENDAR, rows(headings, cells))
    assert times(table, "year", "month") == [(2019, 11), (2019, 12), (2020, 1)]
    assert not table.warnings


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("week", "2019-W51;2019-W52;2020-W01"),
        ("week", "2019w51;2019w52;2020w1"),
        ("time", "201951;201952;202001"),
        ("year,week", "2019,W51;2019,W52;2020,W1"),
        ("year,week", "2019/20,51;2019/20,52;2019/20,1"),
    ],
)
def test_weeks(read, headings, cells):
    assert times(read(CALENDAR, rows(headings, cells)), "year", "week") == [(2019, 51), (2019, 52), (2020, 1)]


@pytest.mark.parametrize(
    ("schema", "column"), [(CALENDAR, "date"), (LOGBOOK, "date"), (SEASON, "time"), (WEEKLY, "date")]
)
@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("year,month,day", "2019,12,31;2020,1,1;2020,2,1"),
        ("DD,MM,Yr", "31,12,19;1,1,20;1,2,20"),
        ("Year,Month,Date", "2019/20,Dec,31;2019/20,Jan,1;2019/20,Feb,1"),
    ],
)
def test_a_date_in_three_columns(read, schema, column, headings, cells):
    table = read(schema, rows(headings, cells))
    assert list(table[column]) == list(pd.to_datetime(["2019-12-31", "2020-01-01", "2020-02-01"]))
    assert not table.ignored


def test_a_day_of_the_year_needs_no_month(read):
    assert list(read(CALENDAR, rows("year,month,day", "2019,1,31;2019,2,32;2019,2,33"))["day"]) == [31, 32, 33]


def test_the_start_of_a_fishing_year_is_asked_for_where_the_rows_do_not_show_it(read, problems):
    content = rows("year,month", "2019/20,1;2019/20,2;2019/20,12")
    assert "year_starts" in problems(CALENDAR, content)[0]
    assert times(read(CALENDAR, content, year_starts=7), "year", "month") == [(2020, 1), (2020, 2), (2019, 12)]


@pytest.mark.parametrize(("cells", "weeks"), [("51;52;1;2", [51, 52, 53, 54]), ("2;1;53;52", [55, 54, 53, 52])])
def test_rows_in_order_across_new_year_stay_in_order(read, cells, weeks):
    table = read(WEEKLY, rows("week", cells))
    assert (list(table["week"]), list(table.warnings)) == (weeks, ["order"])
    sorted_as_numbers = read(WEEKLY, rows("week", cells), year_starts=1)
    assert (sorted_as_numbers["week"].min(), sorted_as_numbers.warnings) == (1, {})


def test_rows_merely_out_of_order_get_no_warning(read):
    table = read(WEEKLY, rows("week", "24;25;22;23"))
    assert (list(table["week"]), table.warnings) == ([24, 25, 22, 23], {})


@pytest.mark.parametrize(
    ("schema", "content", "message"),
    [
        (SEASON, rows("time", "29;30;31;1;2"), "reaches 31 and starts again"),
        (LANDINGS, rows("year", "98;99;00;01"), "Write the years in full"),
        (LANDINGS, rows("year,month", "1990,1;1990,2"), "differ in 'month'"),
        (LANDINGS, rows("year", "1990;1991/93"), "Write it like 2019 or 2019/20"),
        (WEEKLY, rows("month,week", "1,3;1,4;2,1;2,2"), "'month' looks like time, and 'week' starts again"),
        (WEEKLY, rows("date", "2019-01"), "a whole month"),
        (CALENDAR, rows("month,day", "1,31;2,1"), "need a year"),
        (CALENDAR, rows("year,month,day", "2019,1,31;2019,2,30"), "row 3, column 'day', value '30'"),
        (CALENDAR, rows("period", "201903;201904;202003"), "may be months or weeks"),
        (CALENDAR, rows("date", "Jan-19;Jan-20;Jan-21;Jan-22"), "not a valid date"),
    ],
)
def test_time_that_is_unclear_is_refused(problems, schema, content, message):
    (problem,) = problems(schema, content)
    assert message in problem
    assert "missing" not in problem


def test_dates_that_are_in_order_only_when_exchanged_get_a_warning(read):
    content = rows("date", "2021-05-03;2021-12-03;2021-02-04;2021-09-04;2021-01-05;2021-07-05")
    assert "day and month exchanged" in read(LOGBOOK, content).warnings["order"]
