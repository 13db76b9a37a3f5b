"""The files of other assessment tools. All the numbers are simulated."""

import pytest
from remedying import offered, pasted
from tables.schemas import AT_AGE, INDEX, LANDINGS

DATA_FILE = """#V3.30
1990 #_styr
4 #_Nfleets
1 -1 1 1 0 TRAWL
1 -1 1 {unit} 0 JIG
3 1 1 1 0 SURVEY
2 -1 1 1 0 SHRIMP
#_Catch data: yr, seas, fleet, catch, catch_se
-999 1 1 5 0.01
1990 1 1 10 0.01
1991 1 1 12.345 0.01
1990 1 2 1 0.01 #_a remark
1990 1 4 1000 0.01
-9999 0 0 0 0
#_Fleet Units Errtype SD_Report
1 2 -1 0
2 1 -1 0
3 1 0 0
#_yr month fleet obs stderr
1990 7 1 1.5 0.1
1990 7 2 200 20
1990 7 3 1.5 0.2
1991 7 -3 1 0.2
-1992 7 3 1 0.2
1993 7.5 3 2 0.3
-9999 1 1 1 1
0 #_N_fleets_with_discard
"""
SURVEYS = (
    "Simulated\n102\nSpring\n2000 2001\n1 1 0 0.25\n1 2\n2 10 20\n1 -1 5\n\nEggs\n2001 2001\n1 1 0 0\n-1 -1\n1\t7\t\t\n"
)


def rows(table):
    return table.frame.to_numpy().tolist()


def test_the_catches_of_a_stock_synthesis_file(read, problems):
    content = DATA_FILE.format(unit=1)
    table = read(LANDINGS, content, **pasted(problems(LANDINGS, content)[0], "catch"))
    assert (rows(table), table.unit("catch")) == ([[1990, 11], [1991, 12.345]], "t")
    assert "fleet 4 is a bycatch fleet" in table.warnings["left_out"]
    assert "2 units" in problems(LANDINGS, DATA_FILE.format(unit=2), sum=True)[0]


def test_the_indices_of_a_stock_synthesis_file(read):
    table = read(INDEX, DATA_FILE.format(unit=1))
    assert rows(table) == [[1990, 200, "2", 0.1], [1990, 1.5, "3", 0.2], [1993, 2, "3", 0.3]]
    assert list(table.frame.index) == [21, 22, 25]
    assert "fleet 1 has a unit code" in table.warnings["left_out"]


@pytest.mark.parametrize(
    "header", ["year,seas,index,obs,se_log", "Yr,month,fleet,obs,stderr", "year,month,index,obs,err"]
)
def test_an_index_table_of_stock_synthesis(read, header):
    table = read(INDEX, f"{header}\n2000,7,2,1.5,0.1\n2001,7,-2,9,0.1\n2002,7,2,1.7,0.2\n-9999,0,0,0,0\n")
    assert (rows(table), table.warnings) == ([[2000, 1.5, "2", 0.1], [2002, 1.7, "2", 0.2]], {})


def test_a_true_index_beside_a_count_of_observations_is_left_alone(read):
    assert list(read(INDEX, "year,month,index,obs,se\n2000,7,12,40,1\n2001,7,15,35,2\n")["index"]) == [12, 15]


def test_an_error_beside_one_series_can_become_its_cv(read, problems):
    content = "year,est,se\n2000,50,0.2\n"
    assert rows(read(INDEX, content, **offered(problems(INDEX, content)[0], "columns"))) == [[2000, 50, 0.2]]


def test_lowestoft_surveys_are_divided_by_their_effort(read, problems):
    assert "differ in 'age'" in problems(INDEX, SURVEYS)[0]
    assert rows(read(INDEX, SURVEYS, where={"age": [1, -1]})) == [[2001, 7, "Eggs"], [2000, 5, "Spring"]]


def test_lowestoft_numbers_at_age_and_landings(read, problems):
    numbers = "Simulated\n1 2\n2000 2001\n1 2\n1\n10 1.234\n11 21\n"
    assert list(read(AT_AGE, numbers)["count"]) == [10, 1.234, 11, 21]
    assert "(Lowestoft format), row 5: no column 'catch'" in problems(LANDINGS, numbers)[0]
    assert "no column 'count'" in problems(AT_AGE, numbers.replace("1 2\n2000", "1 3\n2000"))[0]  # weights
    assert rows(read(LANDINGS, "Simulated\n1 1\n2000 2001\n1 9\n5\n10\n11\n")) == [[2000, 10], [2001, 11]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2000 2001", "2000 2002", "'Spring' needs 3 rows of values, and has 2"),
        ("2 10 20", "2 10", "row 7: it has 2 values, and needs 3"),
        ("2 10 20", "2 10,5 20", "row 7: a comma"),
        ("2 10 20", "2 x 20", "row 7, column 'index', value 'x'"),
    ],
)
def test_a_damaged_lowestoft_file_is_refused_by_its_row(problems, old, new, message):
    assert message in problems(INDEX, SURVEYS.replace(old, new), where={"age": 1})[0]
