import csv
import datetime
import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tables import writers
from tables.schemas import AT_AGE, CALENDAR, GROWTH, INDEX, PINGS, SEASON

from illexbayes.errors import InputError
from illexbayes.tables.account import account
from illexbayes.tables.parsing.numerals import parse_number, scan_numbers
from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Source

ROWS = st.lists(
    st.tuples(
        st.dates(datetime.date(1960, 1, 1), datetime.date(2040, 1, 1)),
        st.integers(0, 10**10).map(lambda number: number / 100),
        st.none() | st.integers(0, 5000),
        st.sampled_from(["Beauchêne", "F", "1010", "North, deep"]),
    ),
    min_size=1,
    max_size=8,
    unique_by=lambda row: row[0],
)
HEADINGS = (["date", "Date "], ["catch_kg", "Catch (kg)", "LANDINGS [kg]"], ["effort", "Effort"], ["fleet"])
SAMPLES = [
    (SEASON, "# Title\ndate,catch_kg,effort,fleet\n31/01/1990,1.5,2,A\n01/02/1990,3,,B\nTotal,4.5,2,\n"),
    (INDEX, "Yr;A;B\n1990;1,5;NA\n1991;2;3\n"),
    (AT_AGE, "age 1990 1991\n1 10 30\n2+ 20 40\n"),
    (GROWTH, 'age,length,sex\n1,"15.4",F\n2,28,M\n'),
    (CALENDAR, "year,month,day,catch,effort\n2019/20,Dec,31,1,1\n2019/20,Jan,1,2,1\n"),
    (CALENDAR, "week,gear,catch,effort\n2019-W52,A,1.5,1\n2019-W52,B,2.25,1\n2019-W52,All,3.75,2\n2020-W01,A,1,1\n"),
    (SEASON, "Week,Catch (t),,Effort,\n,Trawl,Jig,Trawl,Jig\n51,5,7,1,2\n52,6,8,3,4\n1,6,8,3,4\n"),
    (PINGS, "VE_REF,SI_LATI,SI_LONG,SI_DATE,SI_TIME\nA,51,3,04/05/1800,00: 6:00\nB,52,-3,14/05/1800,12:00\n"),
]
DAMAGE = [
    *'",;\t\n\r -+.:/#(9\0é',
    "",
    "NA",
    "1e999",
    "Total",
    "19990",
    "=A1",
    "year",
    "\n\n",
    "0000",
    "\x1a",
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("forms") / "table"


def as_text_file(rows, headings, choose):
    delimiter, mark, group = choose([(",", ".", ""), (",", ".", ","), (";", ",", "."), ("\t", ",", "\xa0")])
    style = choose(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y"])
    marks, gap = str.maketrans({",": group, ".": mark}), choose(["", "NA", "n/a", "-", "."])
    cells = [
        [
            day.strftime(style),
            f"{catch:,.2f}".translate(marks),
            gap if effort is None else f"{effort:,}".translate(marks),
            fleet,
        ]
        for day, catch, effort, fleet in rows
    ]
    below = choose([[], [[""] * 4, ["Total", "1", "1", ""]]])
    order = choose([(0, 1, 2, 3), (3, 0, 2, 1)])
    text = io.StringIO()
    quoting = choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    writer = csv.writer(text, delimiter=delimiter, lineterminator=choose(["\n", "\r\n", "\r"]), quoting=quoting)
    writer.writerows(choose([[], [["Catch and effort by date"], []], [["# Simulated"]]]))
    writer.writerows([row[position] for position in order] for row in [headings, *cells, *below])
    content = text.getvalue().encode(choose(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return choose([bytes, gzip.compress])(content), style.startswith("%d")


@settings(max_examples=150)
@given(ROWS, st.data())
def test_any_form_reads_back_the_same(path, rows, data):
    def choose(options):
        return data.draw(st.sampled_from(options))

    headings = [choose(options) for options in HEADINGS]
    frame = pd.DataFrame(rows, columns=headings)
    form, day_first = choose(["text", "text", "text", "frame", "xlsx", "parquet", "book", "parts", "rds"]), None
    if form == "text":
        content, day_first = as_text_file(rows, headings, choose)
        path.write_bytes(content)
    elif form == "book":
        choose(writers.WORKBOOKS)(path, [headings, *rows])
    elif form == "parts":
        style = choose(["%m", "%b", "%B"])
        parts = [[day.year, day.strftime(style), day.day, *rest] for day, *rest in rows]
        upper = [None, "Date", None, "Fishery", None, None]
        choose(writers.WORKBOOKS)(path, [*choose([[], [upper]]), ["Year", "Month", "Day", *headings[1:]], *parts])
    elif form == "rds":
        frame = frame.astype({headings[0]: str, headings[2]: float}).astype({headings[0]: object, "fleet": "category"})
        writers.rds(path, frame, choose(["gzip", "xz", None]))
    elif form != "frame":
        with path.open("wb") as stream:
            frame.to_parquet(stream) if form == "parquet" else frame.to_excel(stream, engine="openpyxl")
    table = read_table(SEASON, Source(frame if form == "frame" else path, day_first=day_first))
    days, catches, efforts, fleets = zip(*sorted(rows), strict=True)
    expected = {
        "time": np.array(days, "datetime64[s]"),
        "catch": catches,
        "effort": np.array(efforts, float),
        "fleet": pd.Categorical(fleets),
    }
    pd.testing.assert_frame_equal(table.frame.reset_index(drop=True), pd.DataFrame(expected), check_exact=True)
    assert table.units == {"catch": "kg"}


PERIODS = {
    "month": ["{y},{n}", "{y},{name}", "{y}-{n:02}", "{y}{n:02}", "{name} {y}", "{start}/{end:02},{n}"],
    "week": ["{y},{n}", "{y}-W{n:02}", "{y}{n:02}", "{start}/{end:02},{n}"],
}


@settings(max_examples=100)
@given(st.integers(1960, 2040), st.sampled_from(list(PERIODS)), st.integers(1, 5), st.integers(1, 5), st.data())
def test_a_season_across_new_year_reads_back_the_same_in_any_form(path, year, part, before, after, data):
    style, last = data.draw(st.sampled_from(PERIODS[part])), 12 if part == "month" else 52
    times = [(year, n) for n in range(last - before + 1, last + 1)] + [(year + 1, n + 1) for n in range(after)]
    lines = [f"{'year,' * (',' in style)}{part},catch,effort"]
    for catch, (y, n) in enumerate(times):
        name = datetime.date(y, min(n, 12), 1).strftime("%b")
        lines.append(style.format(y=y, n=n, name=name, start=year, end=(year + 1) % 100) + f",{20 - catch},1")
    path.write_text("\n".join(lines))
    table = read_table(CALENDAR, Source(path))
    assert list(zip(table["year"], table[part], strict=True)) == times
    assert not table.warnings


def outcome(schema, path):
    try:
        return account(read_table(schema, Source(path)))
    except InputError as error:
        return error.problems


@settings(max_examples=400)
@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=True))
def test_damaged_text_gives_a_table_or_a_message(path, sample, random):
    schema, text = sample
    for _ in range(random.randint(1, 4)):
        start = random.randrange(len(text) + 1)
        text = text[:start] + random.choice(DAMAGE) + text[start + random.choice([0, 0, 1, 3, 20]) :]
    path.write_bytes(text.encode())
    assert path.name in outcome(schema, path)[0]


@given(st.sampled_from(["to_excel", "to_parquet", "gzip", "xls", "ods", "rds"]), st.randoms(use_true_random=True))
def test_damaged_binary_files_give_a_table_or_a_message(path, form, random):
    frame, stream = pd.DataFrame({"year": [1990, 1991], "index": [1.5, 2]}), io.BytesIO()
    if form in ("xls", "ods", "rds"):
        getattr(writers, form)(path, frame if form == "rds" else [list(frame), *frame.to_numpy().tolist()])
        stream.write(path.read_bytes())
    else:
        frame.to_csv(stream, compression="gzip") if form == "gzip" else getattr(frame, form)(stream)
    content = bytearray(stream.getvalue())
    content[random.randrange(len(content))] = random.randrange(256)
    path.write_bytes(content[: random.choice([None, None, len(content) // 2])])
    assert path.name in outcome(INDEX, path)[0]


@settings(max_examples=150)
@given(
    st.lists(
        st.text("0123456789.,-+e ", max_size=7) | st.floats().map(str) | st.just("1.234"),
        min_size=1,
        max_size=3,
    )
)
def test_the_fast_path_agrees_with_the_careful_one(texts):
    fast = scan_numbers(pa.array(texts, pa.string()))
    np.testing.assert_array_equal(np.column_stack(fast), [parse_number(text) for text in texts])
