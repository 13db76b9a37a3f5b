"""Workbooks and DataFrames."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
import rdata
from tables import writers
from tables.schemas import AT_AGE, LANDINGS, LOGBOOK, PINGS, SEASON, STRATA, WEEKLY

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


@pytest.mark.parametrize("write", writers.WORKBOOKS)
def test_a_merged_label_belongs_to_each_row_and_a_merged_amount_to_none(tmp_path, write):
    rows = [["year", "week", "catch", "effort"], ["2019/20", 22, 5, 1], [None, 23, 6, 1], [2020, 22, 7, 1]]
    write(tmp_path / "book", rows, merged=[(0, 1, 2)])
    assert list(read_table(WEEKLY, Source(tmp_path / "book"))["year"]) == [2019, 2019, 2020]
    rows[2][2] = None
    write(tmp_path / "book", rows, merged=[(0, 1, 2), (2, 1, 2)])
    with pytest.raises(InputError, match=r"row 3, column 'catch'.*merged with the one above"):
        read_table(WEEKLY, Source(tmp_path / "book"))


@pytest.mark.parametrize("write", [writers.xlsx, writers.ods])
def test_a_formula_that_was_never_calculated_is_refused(tmp_path, write):
    write(tmp_path / "book", [["year", "catch"], [1990, 5], [1991, "=2*3"]])
    with pytest.raises(InputError, match=r"row 3, column 'catch', value '=2\*3': a formula"):
        read_table(LANDINGS, Source(tmp_path / "book"))


def test_a_spreadsheet_error_is_not_taken_for_an_empty_cell(tmp_path):
    path = workbook(tmp_path, data=[["week", "catch", "effort"], [1, 5, "#DIV/0!"]])
    with pytest.raises(InputError, match="row 2, column 'effort', value '#DIV/0!': a spreadsheet error"):
        read_table(SEASON, Source(path))


def test_a_stray_cell_far_away_does_not_fill_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "year", 1
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="too large an area"):
        read_table(LANDINGS, Source(tmp_path / "book.xlsx"))


@pytest.mark.parametrize(
    "header",
    [
        "Week,Catch (t),,,Effort,\n,Trawl,Jig,Total,Trawl,Jig\n1,5,7,12,1,2\n2,6,8,14,3,4",
        ",Trawl,,Jig,\nWeek,Catch (t),Effort,Catch (t),Effort\n1,5,1,7,2\n2,6,3,8,4",
    ],
)
def test_a_header_of_two_rows_gives_the_fleets(read, header):
    table = read(SEASON, header)
    assert table.frame.to_dict("list") == {
        "time": [1, 1, 2, 2],
        "catch": [7, 5, 8, 6],
        "effort": [2, 1, 4, 3],
        "fleet": ["Jig", "Trawl", "Jig", "Trawl"],
    }
    assert table.unit("catch") == "t"


def test_a_header_of_two_rows_over_a_matrix(read):
    table = read(AT_AGE, "Year,Numbers at age,,\n,1,2+,Total\n2019/20,5,7,12\n2020/21,6,8,14\n")
    assert table.frame[["year", "age", "count"]].to_numpy().tolist()[:2] == [[2019, 1, 5], [2019, 2, 7]]


def test_parts_of_the_catch_with_no_total_are_named(problems):
    (problem,) = problems(LANDINGS, "Year,Catch (t),\n,Trawl,Jig\n1990,5,7\n1991,6,8\n")
    assert "two rows" in problem
    assert 'catch = ["Catch (t) Trawl", "Catch (t) Jig"]' in problem


@pytest.mark.parametrize("compression", ["gzip", "bzip2", "xz", None])
def test_an_rdata_file_gives_the_data_frame_that_fits(tmp_path, compression):
    catches = pd.DataFrame({"year": [1990, 1991], "catch": [1.5, 2]})
    objects = {"note": "simulated", "areas": pd.DataFrame({"area": [1.0]}), "catches": catches}
    rdata.write_rda(tmp_path / "all.RData", objects, compression=compression)
    assert list(read_table(LANDINGS, Source(tmp_path / "all.RData"))["catch"]) == [1.5, 2]
    with pytest.raises(InputError, match="data frame 'areas', row 1: no column 'year'"):
        read_table(LANDINGS, Source(tmp_path / "all.RData", sheet="areas"))


def test_dates_of_r(tmp_path):
    """data.frame(date = as.Date("1990-01-31"), catch = 5, effort = 2), spelled out in R's text format."""

    def texts(*words):
        return f"16 {len(words)} " + " ".join(f"262153 {len(word)} {word}" for word in words)

    dates = f"782 1 7335 1026 1 262153 5 class {texts('Date')} 254"
    names = f"1026 1 262153 5 names {texts('date', 'catch', 'effort')}"
    rest = f"1026 511 {texts('data.frame')} 1026 1 262153 9 row.names 13 2 NA -1 254"
    words = f"A 3 262912 197888 5 UTF-8 787 3 {dates} 14 1 5 14 1 2 {names} {rest}"
    (tmp_path / "one.rds").write_text("\n".join(words.split()) + "\n")
    assert read_table(LOGBOOK, Source(tmp_path / "one.rds"))["date"][0] == np.datetime64("1990-01-31")
