"""Each way of saving a table gives the values that were typed."""

import gzip

import numpy as np
import pytest
from tables.schemas import AGES, GROWTH, INDEX, LANDINGS, LOGBOOK, PINGS, SEASON, STRATA, YEARS

from illexbayes.tables.account import account
from illexbayes.tables.opening import delimited
from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Source

CLEAN = "year,catch\n1990,1234.5\n1991,120000\n"
FORMS = {
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows": "Año;Captura\r\n1990;1234,5\r\n1991;120000\r\n".encode("cp1252"),
    "aligned": "Catch by year\n\nYear   Catch (t)\n1990      1234.5\n1991      120000\nFrom the yearbook\n",
    "aligned phrases": "Year   Total catch\n1990      1234.5\n1991      120000\n",
    "write.csv": '"","year","catch"\n"1",1990,1234.5\n"2",1991,1.2e+05\n',
    "write.table": '"year" "catch"\n"1" 1990 1234.5\n"2" 1991 120000\n',
    "years as row names": '"","catch"\n"1990",1234.5\n"1991",120000\n',
    "savetxt": "# year catch\n1990 1234.5\n1991 120000\n",
    "sep": "sep=;\nyear;catch\n1990;1.234,5\n1991;120.000\n",
    "thousands": 'year, catch\n1990, "1,234.5"\n1991, "120,000"\n',
    "hard spaces": "year;catch\n1990;1\xa0234,5\n1991;120\u202f000\n",
    "titles": '# Catch, year by year, "draft\nYear,1990\n,\n,Landings,Yr,x\n,120000,1991,a\n,,,\n,1234.5,1990,b\n',
    "ruled": "year  catch\n----  -----\n1990  1234.5\n1991  120000\n",
    "units row": "year,catch\n,t\n1990,1234.5\n1991,1.2E+05\n",
    "percent in the units row": "year,catch,share\n,-,%\n1990,1234.5,1\n1991,120000,2\n",
    "a total in other words": CLEAN + "Season total (t),121234.5\n",
    "total and notes": CLEAN + "Total,121234.5\n\nSource: a yearbook, 1992, p. 3\nProvisional figures\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_form(read, form):
    assert read(LANDINGS, FORMS[form]).frame.to_dict("list") == {
        "year": [1990, 1991],
        "catch": [1234.5, 120000],
    }


@pytest.mark.parametrize(
    ("content", "settings", "value"),
    [
        ("year,catch\n1,1.234", {}, 1.234),
        ('year,catch\n1,"1,234"', {}, 1234),
        ("year;catch\n1;1,234", {}, 1.234),
        ("year;catch\n1;1.234\n2;0.5", {}, 1.234),
        ("year;catch;other\n1;1.234;0,5", {}, 1234),
        ("year;catch\n1;1.234", {"decimal": ","}, 1234),
        ("year\tcatch\n1\t1,234", {"decimal": "."}, 1234),
    ],
)
def test_a_mark_before_three_digits(read, content, settings, value):
    assert read(LANDINGS, content, **settings)["catch"][0] == value


@pytest.mark.parametrize(
    "dates",
    [
        "1990-01-31|1990-02-01",
        "31/01/1990|01/02/1990",
        "1/31/1990|2/1/1990",
        "31.01.1990|1.2.1990",
        "31-Jan-90|1-Feb-90",
        "January 31 1990|1 Feb 1990",
        "32904|32905",
        "19900131|19900201",
        "1990-01-31T23:00:00-03:00|1990/02/01 1:30 PM",
    ],
)
def test_dates(read, dates):
    table = read(SEASON, "date,catch,effort\n" + "".join(f"{date},1,1\n" for date in dates.split("|")))
    assert table["time"].dtype == "datetime64[s]"
    assert list(table["time"]) == [np.datetime64("1990-01-31"), np.datetime64("1990-02-01")]


def test_missing_values_and_declared_codes(read):
    gaps = ["", "NA", "NaN", "n/a", "-", ".", "-9", "-9.0", "nd"]
    rows = "".join(f"{week},5,{gap}\n" for week, gap in enumerate(gaps))
    table = read(SEASON, "week,catch,effort\n" + rows, missing=(-9, "nd"))
    assert len(table) == len(gaps)
    assert np.isnan(table["effort"]).all()


def test_a_total_is_found_in_a_column_that_is_not_read(read):
    table = read(YEARS, "year,catch,effort\n1990,1,2\n1991,3,4\nTotal,4,6\nMean,2,3\n")
    assert list(table["catch"]) == [1, 3]
    assert table.left_out == ("row 4: a total", "row 5: a total or average")


def test_headings_and_units(read):
    table = read(AGES, "Age,mean_weight_kg,Weight [g],mat\n15+,1,2,1\n1,3,4,0\n")
    assert table.frame.to_dict("list") == {
        "age": [1, 15],
        "weight": [4, 2],
        "maturity": [0, 1],
        "plus": [False, True],
    }
    assert table.units == {"weight": "g"}
    table = read(
        SEASON,
        "day,yield,effort,net (hauls)\n1,2,3,4\n",
        columns={"effort": "net"},
        units={"catch": "tonnes"},
    )
    assert (table["effort"][0], table.units) == (4, {"catch": "t", "effort": "hauls"})


def test_tacsat(read):
    content = "VE_REF,SI_LATI,SI_LONG,SI_DATE,SI_TIME,SI_SP\n"
    content += "77,51.5,-3.25,04/05/1800,00: 6:00,4\n77,51,3,04/05/2800, 1:30,\n"
    table = read(PINGS, "# Vessel 77\n" + content)
    assert list(table["time"]) == [np.datetime64("1800-05-04T00:06"), np.datetime64("2800-05-04T01:30")]
    assert (list(table["lon"]), table.unit("speed")) == ([-3.25, 3], "kn")
    assert not any(secret in " ".join(account(table)) for secret in ("77", "51", "1800"))


@pytest.mark.parametrize("stamp", ["2019-06-30T22:15:00Z", "2019-07-01 00:15+02:00", "30/06/2019 10:15:00.2 pm"])
def test_timestamps(read, stamp):
    table = read(PINGS, f"vessel,timestamp,lat,lon\nA,{stamp},1,2\n")
    assert table["time"][0] == np.datetime64("2019-06-30T22:15")


def test_the_account_gives_one_line_to_the_columns_that_need_no_explaining(read):
    assert "Read as named: 'year', 'index'." in account(read(INDEX, "year,index\n1990,1\n1991,2\n"))


def test_the_account_tells_what_was_done(read):
    table = read(INDEX, "# Simulated data\nYr,CPUE (kg/h),boats\n1990.8,1,3\n1991,NA,3\n1992,,3\n1993,2,3\n1994,3,3\n")
    assert table.preamble == ("Simulated data",)
    assert list(table["year"]) == [1990, 1993, 1994]
    told = "\n".join(account(table))
    for part in (
        "data.csv: 3 rows",
        "'CPUE (kg/h)', in kg/h",
        "'boats'",
        "1990 to 1994",
        "rows 4–5",
        "calendar year",
    ):
        assert part in told


def test_blocks_of_any_size_give_the_same_rows(read, monkeypatch):
    content = 'date,catch,effort,remark\n1/2/1990,"1,234",1,"two\nlines"\n\n2/2/1990,2.5,1\n2/13/1990,3,1,x\n'
    whole = read(LOGBOOK, content)
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 5)
    assert read(LOGBOOK, content).frame.equals(whole.frame)
    assert whole.frame["catch"].to_dict() == {2: 1234, 4: 2.5, 5: 3}


@pytest.mark.parametrize(
    ("schema", "name", "rows"),
    [
        (SEASON, "gahi_1990_season", 120),
        (SEASON, "smallmouth_bass", 10),
        (LOGBOOK, "gahi_1990_logbook", 2809),
        (LANDINGS, "albacore", 23),
        (INDEX, "albacore", 23),
        (INDEX, "swordfish_index", 85),
        (INDEX, "illex_landings", 38),
        (GROWTH, "pacific_hake_growth", 24),
        (AGES, "georges_bank_haddock", 15),
        (STRATA, "illex_survey_strata", 56),
    ],
)
def test_public_data(public_data, schema, name, rows):
    assert len(read_table(schema, Source(public_data / f"{name}.csv"))) == rows
