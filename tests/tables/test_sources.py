"""Workbooks and DataFrames."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from tables.schemas import LANDINGS, PINGS, STRATA

from illexbayes.errors import InputError
from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Source

CATCHES = [["year", "catch"], [1990, 1.234], [1991, "2,5"]]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


def test_the_one_sheet_that_fits_is_used(tmp_path):
    table = read_table(LANDINGS, Source(workbook(tmp_path, notes=[["Read me"]], data=[[], *CATCHES])))
    assert table.frame["catch"].to_dict() == {3: 1.234, 4: 2.5}
    assert table.source == "book.xlsx, sheet 'data'"


def test_two_sheets_that_fit_need_a_choice(tmp_path):
    path = workbook(tmp_path, north=CATCHES, south=CATCHES[:2])
    with pytest.raises(InputError, match='sheet = "north"'):
        read_table(LANDINGS, Source(path))
    assert len(read_table(LANDINGS, Source(path, sheet="South"))) == 1


def test_a_formula_without_a_result_is_named(tmp_path):
    with pytest.raises(InputError, match=r"row 4, column 'catch', value '=B2\*2': a formula"):
        read_table(LANDINGS, Source(workbook(tmp_path, data=[*CATCHES, [1992, "=B2*2"]])))


def test_spreadsheet_dates_and_clocks(tmp_path):
    rows = [
        ["vessel", "date", "time", "lat", "lon"],
        [7, datetime.date(2019, 2, 1), datetime.time(6, 30), 1, 2],
    ]
    assert read_table(PINGS, Source(workbook(tmp_path, data=rows)))["time"][0] == np.datetime64("2019-02-01T06:30")


def test_codes_are_the_same_text_from_any_source(tmp_path, read):
    tables = [
        read(STRATA, "stratum,area\n1010,5\n"),
        read_table(STRATA, Source(workbook(tmp_path, data=[["stratum", "area"], [1010, 5]]))),
        read_table(STRATA, Source(pd.DataFrame({"stratum": [1010.0], "area": [5]}))),
    ]
    assert [list(table["stratum"]) for table in tables] == [["1010"]] * 3


@pytest.mark.parametrize("dtype", ["float32", "Float64", "category", "string", object, "double[pyarrow]"])
@pytest.mark.parametrize("index_name", ["year", None])
def test_a_frame_of_any_dtype_is_read_and_not_changed(dtype, index_name):
    frame = pd.DataFrame({"catch": [0.1, 2.0]}, index=pd.Index([1991, 1990], name=index_name)).astype(dtype)
    before = frame.copy()
    table = read_table(LANDINGS, Source(frame))
    assert table.frame.to_dict("list") == {"year": [1990, 1991], "catch": [2, 0.1]}
    pd.testing.assert_frame_equal(frame, before)


def test_a_frame_has_the_same_checks():
    frame = pd.DataFrame({"year": [1990, 1991], "catch": pd.array([-1, None], "Int64")})
    with pytest.raises(InputError) as caught:
        read_table(LANDINGS, Source(frame))
    assert [problem.split(":")[0] for problem in caught.value.problems] == [
        "DataFrame, row 2, column 'catch', value '-1'",
        "DataFrame, row 3, column 'catch', empty cell",
    ]


def test_if_no_sheet_fits_the_nearest_says_what_it_lacks(tmp_path):
    path = workbook(tmp_path, notes=[["about", "by"], ["x", "y"]], data=[["year", "weighed"], [1990, 5]])
    with pytest.raises(InputError, match="sheet 'data', row 1: no column 'catch'"):
        read_table(LANDINGS, Source(path))
