"""Files laid out as agencies give them. All the numbers are simulated."""

import numpy as np
import pandas as pd
import pytest
from remedying import offered, pasted
from tables import writers
from tables.schemas import AT_AGE, GROWTH, INDEX, LANDINGS, SEASON, TOWS, WEEKLY

import illexbayes as ib
from illexbayes.tables.opening import delimited
from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Source

YEARS = range(2000, 2008)
BY_STATE = "Year,State,NMFS Name,Pounds,Metric Tons,Dollars\n" + "".join(
    f'{year},{state},"{name}","{2205 * tonnes:,}",{tonnes},{year * tonnes}\n'
    for year in YEARS
    for state, share in (("MAINE", 1), ("NEW JERSEY", 3))
    for name, tonnes in (("SQUID, SHORTFIN", share * (10 + year % 3)), ("COD", 7 * share))
)
SQUID = [4 * (10 + year % 3) for year in YEARS]


def values(table, column="catch"):
    return table[column].tolist()


def test_the_line_that_is_printed_chooses_a_species_and_adds_up_the_states(read, problems):
    (problem,) = problems(LANDINGS, BY_STATE)
    table = read(LANDINGS, BY_STATE, **pasted(problem, "catch"))
    assert (values(table), table.unit("catch"), table.warnings) == (SQUID, "t", {})
    assert list(table.frame.index[:2]) == [2, 6]


def test_the_keys_work_from_python_and_leave_the_frame_as_it_was():
    frame = pd.DataFrame({"year": np.repeat([2000, 2001, 2002], 3), "area": [3.0, 4.0, 5.0] * 3})
    frame = frame.assign(catch=[5, 1, 99, 6, 3, 99, 2, 2.5, 99], ok=True)
    before, source = frame.copy(), {"file": frame, "where": {"area": np.array([3, 4]), "ok": True}, "sum": True}
    index = pd.DataFrame({"year": [2000, 2001, 2002], "index": [3, 2, 2.5]})
    assessment = ib.Assessment("production", {"catch": source, "index": index})
    assert values(assessment._problem.spec.tables["catch"]) == [6, 9, 4.5]
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    ("wanted", "catch"), [(3, 1), ("03", 1), (" illex ", 2), (41.1, 3), ("41.10", 4), ("", 5), ("NA", 6)]
)
def test_a_value_matches_its_other_spellings_and_no_other_value(read, wanted, catch):
    content = "year,code,catch\n2000,3.0,1\n2000,ILLEX,2\n2000,41.1,3\n2000,41.10,4\n2000,,5\n2000,NA,6\n"
    assert values(read(LANDINGS, content, where={"code": wanted})) == [catch]


def test_faults_count_only_in_the_chosen_rows_and_keep_their_row_numbers(read, problems, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 5)
    content = "Title\nYr,species,catch\n2000,A,1\n2000,B,x\n2001,A,2\n"
    assert list(read(LANDINGS, content, where={"species": "A", "year": [2000, 2001]}).frame.index) == [3, 5]
    assert "row 4, column 'catch'" in problems(LANDINGS, content, where={"species": "B"})[0]


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"NMFS Name": "Illex"}, "no row has \"Illex\" in column 'NMFS Name', which holds 'SQUID, SHORTFIN' and 'COD'"),
        ({"Stat": "MAINE"}, "Did you mean 'State'"),
        ({"State": []}, "lists no value"),
        ({"State": "MAINE", "Metric Tons": 21}, "no row has them together"),
    ],
)
def test_a_choice_of_nothing_says_what_is_there(problems, where, message):
    assert message in problems(LANDINGS, BY_STATE, where=where)[0]


def test_one_mistyped_value_among_several_is_named(read):
    where = {"NMFS Name": "COD", "State": ["MAINE", "NEW JERSY"]}
    assert '"NEW JERSY"' in read(LANDINGS, BY_STATE, where=where).warnings["where"]


def test_a_label_written_once_for_a_block_does_not_lose_rows_in_silence(read, tmp_path):
    rows = [["species", "year", "catch"], ["A", 2000, 1], [None, 2001, 2], ["B", 2000, 3]]
    content = "\n".join(",".join(str(cell or "") for cell in row) for row in rows)
    assert "row 3" in read(LANDINGS, content, where={"species": "A"}).warnings["left_out"]
    writers.xlsx(tmp_path / "merged.xlsx", rows, merged=[(0, 1, 2)])
    assert values(read_table(LANDINGS, Source(tmp_path / "merged.xlsx", where={"species": "A"}))) == [1, 2]


def test_a_row_with_shifted_cells_is_refused_although_it_is_not_chosen(problems):
    content = "species,year,catch\nsquid,2000,1\nIllex, squid,2001,2\nsquid,2002,3\n"
    assert "row 3: it has 4 cells" in problems(LANDINGS, content, where={"species": "squid"})[0]


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("year,month", "{year},{month}"),
        ("Año,Trimestre", "{year},T{quarter}"),
        ("year", "{decimal}"),
        ("period", "{year}-Q{quarter}"),
        ("month", "{year}-{month:02}"),
        ("yyyymm", "{year}{month:02}"),
        ("date", "{year}{month:02}15"),
        ("date", "{serial}"),
        ("Fecha", "15/{month:02}/{year}"),
        ("date", "{month}/1/{year}"),
        ("年,月", "{year}年,{month}月"),
    ],
)
def test_parts_of_years_are_added_up_and_an_unfinished_year_is_asked_about(read, problems, heading, written):
    lines = [f"{heading},catch"]
    for year in range(2005, 2013):
        for quarter, catch in enumerate((4, 9, 2, year - 2000)):
            parts = {"year": year, "quarter": quarter + 1, "month": 3 * quarter + 3, "decimal": year + quarter / 4}
            serial = (pd.Timestamp(year, parts["month"], 15) - pd.Timestamp("1899-12-30")).days
            lines.append(f"{written.format(**parts, serial=serial)},{catch}")
    (problem,) = problems(LANDINGS, "\n".join(lines))
    table = read(LANDINGS, "\n".join(lines), **pasted(problem, "catch"))
    assert (values(table, "year"), values(table), table.warnings) == ([*range(2005, 2013)], [*range(20, 28)], {})
    unfinished = read(LANDINGS, "\n".join(lines[:-1]), sum=True)
    assert (unfinished.withholding, "2012 has no row" in unfinished.warnings["partial"]) == (("partial",), True)


def test_months_across_the_columns_are_added_up(read, problems):
    content = "Año,Ene,Feb,Mar\n2000,1,2,4\n"
    assert values(read(LANDINGS, content, **offered(problems(LANDINGS, content)[0], "columns"))) == [7]


def by_area(names, catches):
    rows = (
        f"{year},{name},{catch * (year - 1990)}\n"
        for year in YEARS[:3]
        for name, catch in zip(names, catches, strict=True)
    )
    return "year,area,catch\n" + "".join(rows)


@pytest.mark.parametrize(
    ("names", "catches", "key"),
    [
        (("27.4", "27.8", "27"), (3, 4, 9), "where"),
        (("N", "S", "All"), (3, 4, 9), "totals"),
    ],
)
def test_a_total_is_not_added_to_its_parts(read, problems, names, catches, key):
    content = by_area(names, catches)
    table = read(LANDINGS, content, sum=True, **offered(problems(LANDINGS, content, sum=True)[0], key))
    assert (values(table), table.warnings) == ([70, 77, 84], {})


def test_a_total_under_a_code_is_left_out_and_named(read):
    table = read(LANDINGS, by_area((1, 2, 99), (3, 4, 7)), sum=True)
    assert (values(table), "rows 4, 7, 10" in table.warnings["left_out"]) == ([70, 77, 84], True)


def test_a_total_of_regions_is_found_among_months(problems):
    regions = (("Norte", 31), ("Sur", 47), ("Chile", 78))
    rows = (f"{y},{m},{name},{catch * (m + y % 2)}\n" for y in YEARS for m in (1, 2, 3) for name, catch in regions)
    assert "'Chile' looks like a total" in problems(LANDINGS, "year,month,region,catch\n" + "".join(rows), sum=True)[0]


@pytest.mark.parametrize(
    ("heading", "first", "second", "named"),
    [
        ("Especie", "POTA", "MERLUZA", "2 species"),
        ("SPECIES.ALPHA_3_CODE", "GIS", "SQI", "2 species"),
        ("魚種", "するめいか", "さば", "2 species"),
        ("Unit", "t", "kg", "2 units"),
        ("Measure", "Weight", "Worth", "2 measures"),
        ("what", "Landings (t)", "Value (USD)", "2 measures"),
        ("status", "final", "provisional", "2 versions"),
    ],
)
def test_unlike_things_are_not_added_up(read, problems, heading, first, second, named):
    content = f"year,{heading},catch\n2000,{first},1\n2000,{second},20\n2001,{first},3\n"
    (problem,) = problems(LANDINGS, content, sum=True)
    assert named in problem
    assert values(read(LANDINGS, content, sum=True, **offered(problem, "where"))) == [1, 3]


def test_a_year_that_is_typed_twice_is_not_offered_a_sum(problems):
    assert "Correct one row" in problems(LANDINGS, "year,catch,boats\n1990,1,5\n1991,2,4\n1991,3,7\n1993,2,2\n")[0]


def test_species_that_are_listed_are_one_stock(read):
    table = read(LANDINGS, BY_STATE, sum=True, where={"NMFS Name": ["COD", "SQUID, SHORTFIN"]})
    assert (values(table), table.warnings) == ([catch + 28 for catch in SQUID], {})


def test_running_totals_within_a_year_are_not_added_up(read, problems):
    content = "year,month,catch\n" + "".join(f"{y},{m},{m * (y - 1990)}\n" for y in YEARS[:3] for m in range(1, 13))
    remedy = offered(problems(LANDINGS, content, sum=True)[0], "where")
    assert values(read(LANDINGS, content, sum=True, **remedy)) == [120, 132, 144]


def test_a_year_that_was_downloaded_twice_is_named(read):
    content = by_area("NS", (3, 4)) + "2002,N,36\n2002,S,48\n"
    assert "rows 6–9 come in identical pairs" in read(LANDINGS, content, sum=True).warnings["double_count"]


def test_effort_is_added_and_mean_weight_is_that_of_all_the_animals(read, problems):
    content = "week,port,catch_kg,effort,mean_weight_kg\n1,A,10,1,1\n1,B,30,2,0.5\n2,A,5,1,2\n"
    table = read(SEASON, content, sum=True)
    assert (values(table), values(table, "effort")) == ([40, 5], [3, 1])
    assert values(table, "mean_weight") == pytest.approx([40 / (10 + 60), 2])
    assert "no value in row 3" in problems(SEASON, content.replace("30,2,", "30,,"), sum=True)[0]


def test_effort_that_is_repeated_for_each_size_is_named(read):
    rows = (f"{w},{size},{catch - w},{w * 7 % 11}\n" for w in range(1, 7) for size, catch in (("S", 20), ("L", 31)))
    assert (
        "'effort' is the same"
        in read(WEEKLY, "week,size,catch,effort\n" + "".join(rows), sum=True).warnings["double_count"]
    )


def test_estimates_of_areas_add_up_with_their_variances(read):
    table = read(INDEX, "year,area,index,cv\n2000,N,30,0.1\n2000,S,10,0.4\n2001,N,30,0.1\n2001,S,,\n", sum=True)
    assert (values(table, "index"), values(table, "cv")) == ([40], [pytest.approx(5 / 40)])
    assert "row 5" in table.warnings["left_out"]


def test_the_rows_of_a_tow_share_its_area(read):
    content = "year,stratum,tow,sex,catch,swept_area\n2000,A,1,F,1,2\n2000,A,1,M,4,2\n2000,A,2,F,0,3\n"
    assert read(TOWS, content, sum=True).frame[["catch", "swept_area"]].to_numpy().tolist() == [[5, 2], [0, 3]]


def test_numbers_at_age_are_added_over_quarters(read):
    content = "year,quarter,age,count\n2000,1,1,5\n2000,2,1,7\n2000,1,2+,1\n2000,2,2+,3\n"
    assert read(AT_AGE, content, sum=True).frame[["count", "plus"]].to_numpy().tolist() == [[12, False], [4, True]]


@pytest.mark.parametrize(
    ("schema", "content", "message"),
    [
        (INDEX, "year,area,cpue\n2000,N,1\n2000,S,2\n", "rates do not add up"),
        (INDEX, "year,quarter,index\n2000,1,1\n2000,3,2\n", "at different times"),
        (TOWS, "year,stratum,catch\n2000,A,1\n2000,A,2\n", "needs the name of its tow"),
        (TOWS, "year,stratum,tow,catch,swept_area\n2000,A,1,1,2\n2000,A,1,2,3\n", "'swept_area' differs"),
        (GROWTH, "age,length\n1,10\n1,10\n", "no amount to add up"),
    ],
)
def test_what_cannot_be_added_is_refused(problems, schema, content, message):
    assert message in problems(schema, content, sum=True)[0]


@pytest.mark.parametrize(
    ("content", "unit"),
    [
        (
            "(en toneladas)\n\nESPECIE,2018,2019,2020,Total\nJIBIA,1,2,4,7\nJUREL,5,5,5,15\nTotal,6,7,9,22\n",
            "t",
        ),
        ("Species,Area,Units,2020,2019,2018\nJIBIA,27.4,TLW,4,2,1\nJUREL,27.4,TLW,5,5,5\n", "t"),
        ("Species,Unit,[2018],S,[2019],S,[2020],S\nJIBIA,Tonnes - live weight,1,,2,E,4,\nJUREL,Number,5,,5,,5,\n", "t"),
        ("単位：千トン\n魚種,平成30年,令和元年,令和2年\nJIBIA,1,2,4\nJUREL,5,5,5\n", "1000 t"),
        ("species,2018/19,2019/20,2020/21\nJIBIA,1,2,4\nJUREL,5,5,5\n", ""),
        ("species,X2018,X2019,X2020\nJIBIA,1,2,4\nJUREL,5,5,5\n", ""),
    ],
)
def test_years_across_the_columns(read, problems, content, unit):
    keys = pasted(problems(LANDINGS, content)[0], "catch")
    table = read(LANDINGS, content, **keys | {"where": dict.fromkeys(keys["where"], "JIBIA")})
    assert (values(table, "year"), values(table), table.unit("catch")) == ([2018, 2019, 2020], [1, 2, 4], unit)
    assert table.warnings == {}


def test_no_year_across_is_lost_in_silence(read, problems):
    assert "not understood as one year" in problems(LANDINGS, "port,2018,2019,Jan-Jun 2020\nA,1,2,4\n")[0]
    content = "port,2018,2019,2020*\nA,1,-,4\nB,3,3,3\n"
    table = read(LANDINGS, content, sum=True)
    keys = offered(table.warnings["empty"], "empty") | offered(table.warnings["partial"], "ignore")
    answered = read(LANDINGS, content, sum=True, **keys)
    assert (values(answered), answered.warnings) == ([4, 3], {})


def test_rows_across_the_years_become_series(read, problems):
    content = "Zone,2000,2001,2002\nNorth,1,2,3\nSouth,4,,6\n"
    table = read(INDEX, content, **pasted(problems(INDEX, content)[0], "index"))
    assert (values(table, "series"), values(table, "index")) == (["North"] * 3 + ["South"] * 2, [1, 2, 3, 4, 6])


@pytest.mark.parametrize(
    ("content", "encoding"),
    [
        ("Fecha;Desembarque (toneladas);Días de pesca;Flota\n13/01/2020;5,5;2;A\n", "cp1252"),
        ("Data;Descargas (t);Esforço;Frota\n13/01/2020;5,5;2;A\n", "utf-8"),
        ("Date;Prises en tonnes;Jours de mer;Flottille\n13/01/2020;5,5;2;A\n", "utf-8"),
        ("日付,漁獲量（トン）,操業日数,船団\n2020年1月13日,5.5,2,A\n", "utf-8"),
        ("年,月,日,漁獲量（トン）,努力量,船団\n2020,1,13,5.5,2,A\n", "cp932"),
    ],
)
def test_headings_in_other_languages(read, content, encoding):
    table = read(SEASON, content.encode(encoding))
    assert table.frame.to_numpy().tolist() == [[pd.Timestamp("2020-01-13"), 5.5, 2, "A"]]
    assert (table.unit("catch"), table.warnings) == ("t", {})


def test_a_less_usual_heading_never_changes_a_table_that_is_complete_without_it(read):
    table = read(SEASON, "week,catch,Hours,Days at sea,Flota\n1,5,10,2,A\n")
    assert table.frame.to_dict("list") == {"time": [1], "catch": [5], "effort": [10]}
    answered = read(SEASON, "week,catch,Hours,Days at sea\n1,5,10,2\n", **offered(table.warnings["ignored"], "columns"))
    assert (values(answered, "effort"), answered.warnings) == ([2], {})
    assert values(read(INDEX, "year,survey,biomass\n2000,3,1\n"), "series") == ["biomass", "survey"]
    assert values(read(INDEX, "year,survey,biomass\n2000,Spring,1\n"), "series") == ["Spring"]
