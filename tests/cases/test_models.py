"""What each model makes of an office's table. The tables are simulated, but for Canada's tows."""

from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.modelling.problem import pose
from illexbayes.tables.table import Table

STRATA = pd.DataFrame({"stratum": ["01010", "01020"], "area_km2": [100, 300]})
TOWS = pd.DataFrame({"year": 2020, "stratum": [1010, 1010, 1020, 1020], "catch_kg": [0, 4.0, 6, 9]})
CATCHES = pd.DataFrame({"catch_t": [300, 280, 250, 230], "effort": 10})


def data(model, tables, **sections):
    return ib.Assessment(model, tables, **sections)._problem.data


def warned(prepared):
    return {check.check for check in prepared.cautions if check.status == "warn"}


def surveyed(tows, **options):
    return data("survey", {"tows": tows, "strata": STRATA}, options=options)


def depleted(season, **sections):
    return data("depletion", {"season": season}, priors={"M": 0.01}, **sections)


def test_the_canadian_tows_give_the_design_based_index(public_data):
    tables = {name: public_data / f"illex_canada_{name}.csv" for name in ("tows", "strata")}
    found = data("survey", tables, options={"tow_distance": "1.75 nm"}).design
    indices = pd.read_csv(public_data / "illex_indices.csv")
    published = indices[indices.series.str.contains("Canad")].set_index("year")["index"]
    assert len(published) > 50
    ours = pd.Series(found.index, found.year)[published.index]
    np.testing.assert_allclose(ours, published, atol=0.00051, rtol=0)  # it is printed to three decimals


@pytest.mark.parametrize(
    ("heading", "options"),
    [
        ("Swept area (km2)", {"tow_area": "100 ha"}),
        ("Tow distance (km)", {"tow_distance": "1000 m"}),
        ("duration_h", {"tow_duration": "60 min"}),
    ],
)
def test_catches_are_scaled_to_the_standard_tow(heading, options):
    tows = TOWS.assign(**{heading: [1, 2, 0.5, 1]})
    prepared = surveyed(tows, **options)
    assert prepared.design.index[0] == pytest.approx(0.25 * (0 + 2) / 2 + 0.75 * (12 + 9) / 2)
    assert "tow_size" not in warned(prepared)
    assert "tow_size" in warned(surveyed(tows))


def test_the_parts_of_a_tow_can_be_summed():
    tows = TOWS.assign(Haul=[1, 2, 3, 3])
    assert surveyed(tows, repeated_tows="sum").design.index[0] == pytest.approx(0.25 * 2 + 0.75 * 15)
    assert surveyed(tows, repeated_tows="separate").design.index[0] == pytest.approx(0.25 * 2 + 0.75 * 7.5)
    with pytest.raises(ib.InputError, match=r"row 5.*another row of this tow has another catch"):
        surveyed(tows, repeated_tows="same")


def test_repeated_tows_are_noticed_without_a_column_that_names_them():
    tows = pd.DataFrame({"year": 2020, "stratum": 1010, "catch_kg": np.repeat(np.arange(1, 31) * 1.37, 3)})
    with pytest.raises(ib.InputError, match="as if one tow were on several rows"):
        surveyed(tows)
    assert surveyed(tows, repeated_tows="same").tows.sum() == 30


def test_a_stratum_with_no_tows_and_the_area_of_the_others_is_their_total():
    strata = pd.concat([STRATA, pd.DataFrame({"stratum": ["Shelf"], "area_km2": [400]})])
    assert data("survey", {"tows": TOWS, "strata": strata}).area.sum() == 400
    assert data("survey", {"tows": TOWS, "strata": {"file": strata, "totals": []}}).area.sum() == 800


@pytest.mark.parametrize(
    ("times", "pulse"),
    [
        ({"year": [2019, 2019, 2020, 2020], "week": [51, 52, 1, 2]}, 1),
        ({"week": ["2020-W52", "2020-W53", "2021-W01", "2021-W02"]}, 1),
        ({"time": [201911, 201912, 202001, 202002]}, 202001),
        ({"year": [2020, 2020, 2021, 2021], "day": [365, 366, 1, 2]}, 1),
        ({"Month": ["Nov", "Dec", "Jan", "Feb"]}, 13),
        ({"date": ["2019-11-30", "2019-12-31", "2020-01-31", "2020-02-29"]}, date(2020, 1, 15)),
    ],
)
def test_a_depletion_runs_on_across_new_year(times, pulse):
    prepared = depleted(CATCHES.assign(**times), options={"pulses": [pulse]})
    assert (prepared.steps, list(prepared.catch), list(prepared.pulse_steps)) == (4, [300, 280, 250, 230], [2])


@pytest.mark.parametrize(("as_of", "ended"), [(date(2020, 2, 28), 1), (date(2020, 2, 29), 2)])
def test_a_logbook_is_summed_to_months_that_have_ended(as_of, ended):
    season = CATCHES.assign(date=["2020-01-03", "2020-01-31", "2020-02-01", "2020-03-09"])
    prepared = depleted(season, options={"step": "month", "season_end": date(2020, 4, 30)}, advice={"as_of": as_of})
    assert (prepared.steps, list(prepared.catch)) == (4, [580, 250][:ended])


def test_a_week_with_no_row_gets_a_warning():
    season = CATCHES.assign(week=[22, 23, 25, 26])
    assert "absent_steps" in warned(depleted(season)) & warned(data("cohort", {"season": season}))
    assert "absent_steps" not in warned(depleted({"file": season, "accept": ["gaps"]}))


def test_the_first_weeks_of_a_year_end_the_cohort_of_the_year_before():
    season = CATCHES.assign(week=["2019-W51", "2019-W52", "2020-W01", "2020-W02"])
    prepared = data("cohort", {"season": season}, options={"end_week": 58})
    assert (list(prepared.years), list(prepared.catch_week)) == ([2019], [51, 52, 53, 54])


def test_impossible_dates_of_pings_reach_the_warnings_of_the_cells():
    days = ["01/06/1801"] * 6 + ["29/02/1801"] * 2
    clocks = [f"{hour:02}: 6:00" for hour in range(8)]
    pings = {"VE_REF": "A", "SI_LATI": 51 + np.arange(8) / 20, "SI_LONG": 3, "SI_DATE": days, "SI_TIME": clocks}
    tables = {"pings": pd.DataFrame(pings).assign(SI_SP=3)}
    told = " ".join(ib.Assessment("swept_area", tables, options={"net_width": "50 m"}).describe().split())
    assert "6 positions count as towing" in told
    assert "2 of 8 rows have a date in 'SI_DATE' that does not exist" in told.partition("Warnings")[2]


def test_a_stored_table_that_would_now_be_read_otherwise_keeps_its_shape():
    """A stored fit has draws for each curve that it was fitted with."""
    frame = pd.DataFrame({"age": np.tile([1.0, 2, 3], 3), "length": np.tile([9.0, 15, 19], 3)})
    frame["sex"] = np.repeat(["F", "M", "U"], 3)
    problem = ib.Assessment("growth", {"samples": frame})._problem
    stored = pose(replace(problem.spec, tables={"samples": Table("samples", frame)}))
    assert (list(problem.data.coords["sex"]), list(stored.data.coords["sex"])) == (["F", "M"], ["F", "M", "U"])


def seasons():
    """Three simulated seasons from October to March."""
    months = pd.period_range("2017-10", "2020-03", freq="M")
    months = months[(months.month >= 10) | (months.month <= 3)]
    catch = 100 + 37 * np.sin(np.arange(len(months))).round(2)
    return pd.DataFrame({"year": months.year, "month": months.month, "catch_t": catch, "effort": 10})


def fishing_years(starts):
    return [f"{year}/{(year + 1) % 100}" for year in starts]


@pytest.mark.parametrize(
    "write",
    [
        lambda x: x.assign(year=fishing_years(x.year - (x.month < 10))),
        lambda x: x.assign(month=100 * x.year + x.month).drop(columns="year"),
        lambda x: x.assign(month=pd.to_datetime(x[["year", "month"]].assign(day=1)).dt.strftime("%b-%y")).drop(
            columns="year"
        ),
        lambda x: x.assign(date=x.year.astype(str) + "-" + x.month.astype(str)).drop(columns=["year", "month"]),
    ],
    ids=["2017/18", "201710", "Oct-17", "2017-10"],
)
def test_several_seasons_across_new_year_in_any_form(write):
    sections = {"options": {"season_start": 10}, "priors": {"M": 0.1}}
    clean, other = (data("open_depletion", {"season": table}, **sections) for table in (seasons(), write(seasons())))
    assert list(other.coords["year"]) == list(clean.coords["year"])
    np.testing.assert_array_equal(other.catch, seasons().catch_t)


def test_an_annual_model_takes_fishing_years():
    years = fishing_years(range(2000, 2008))
    tables = {name: pd.DataFrame({"Season": years, name: np.arange(8.0) + 5}) for name in ("catch", "index")}
    prepared = data("annual", tables, options={"timing": 0}, priors={"M": 0.6})
    assert list(prepared.coords["year"][:8]) == list(range(2000, 2008))


@pytest.mark.parametrize(
    "codes", [("H", "M", "Indet."), ("1", "2", "3"), ("female", "male", "?"), ("M", "W", "unbestimmt")]
)
def test_only_the_sexes_get_curves(codes):
    frame = pd.DataFrame({"age": np.tile([1, 2, 3], 3), "length": np.tile([9, 15, 19], 3), "sex": np.repeat(codes, 3)})
    assert list(data("growth", {"samples": frame}).coords["sex"]) == list(codes[:2])


def test_a_third_sex_gets_a_warning():
    frame = pd.DataFrame({"age": np.tile([1, 2, 3], 3), "length": np.tile([9, 15, 19], 3), "sex": list("VVVMMMOOO")})
    assert "sexes" in warned(data("growth", {"samples": frame}))
    assert not warned(data("growth", {"samples": {"file": frame, "accept": ["unsexed"]}}))


@pytest.mark.parametrize(("codes", "curves"), [(["F", "M", "ND"], ["F", "M"]), (["F", "F", "Indet."], [])])
def test_the_unsexed_of_a_cohort_get_no_curve(codes, curves):
    lengths = pd.DataFrame({"week": 23, "length_mm": [200, 190, 150], "sex": codes})
    prepared = data("cohort", {"season": CATCHES.assign(week=[22, 23, 24, 25]), "lengths": lengths})
    assert list(prepared.coords.get("sex", [])) == curves
    assert "unsexed" in warned(prepared)


def test_effort_with_no_catch_gets_a_warning():
    season = CATCHES.assign(week=[22, 23, 24, 25], catch_t=[300, None, 250, 230])
    assert "unknown_catches" in warned(data("cohort", {"season": season}))
    assert "unknown_catches" not in warned(data("cohort", {"season": {"file": season, "accept": ["gaps"]}}))


def test_a_table_pasted_twice_is_summed_only_if_that_is_asked_for():
    tables, priors = {"season": pd.concat([seasons()] * 2)}, {"M": 0.1}
    with pytest.raises(ib.InputError, match="rows 2 and 20: the same month"):
        data("open_depletion", tables, options={"season_start": 10}, priors=priors)
    summed = data("open_depletion", tables, options={"season_start": 10, "step": "month"}, priors=priors)
    np.testing.assert_allclose(summed.catch, 2 * seasons().catch_t)


@pytest.mark.parametrize("as_of", ["2019-12", "Dec 2019", "12/2019", "2019-12-31"])
def test_a_setting_writes_a_month_as_a_table_may(as_of):
    sections = {"options": {"season_start": 10}, "priors": {"M": 0.1}, "advice": {"as_of": as_of}}
    assert len(data("open_depletion", {"season": seasons()}, **sections).catch) == 15


DAYS = pd.date_range("2019-01-01", "2019-03-15")
DAILY = pd.DataFrame({"year": 2019, "day": DAYS.day, "catch_t": np.linspace(300, 100, len(DAYS)), "effort": 10})


@pytest.mark.parametrize("model", ["depletion", "open_depletion"])
@pytest.mark.parametrize("months", [DAYS.month, DAYS.strftime("%b")], ids=["numbers", "names"])
def test_months_under_an_unknown_heading_are_known_by_their_values(model, months):
    season, sections = DAILY.assign(Kuu=months), {"options": {"step": "day"}, "priors": {"M": 0.01}}
    with pytest.raises(ib.InputError, match=r'columns = \{ month = "Kuu"'):
        data(model, {"season": season}, **sections)
    named = data(model, {"season": {"file": season, "columns": {"month": "Kuu"}}}, **sections)
    np.testing.assert_allclose(named.catch, DAILY.catch_t)


def test_years_under_an_unknown_heading_are_known_by_their_values():
    season = pd.concat([CATCHES.assign(week=[22, 23, 24, 25], Vuosi=year) for year in (2019, 2020)])
    with pytest.raises(ib.InputError, match="'Vuosi' looks like time"):
        depleted(season, options={"step": "week"})


def test_numbered_vessels_are_not_months():
    season = pd.concat([DAILY[:31].assign(boat=number, catch_t=DAILY.catch_t * number**0.5) for number in (1, 2, 3)])
    assert depleted(season, options={"step": "day"}).steps == 31


def test_days_with_no_year_are_not_the_months_of_many_years():
    season = DAILY.drop(columns=["year", "day"]).assign(date=DAYS.strftime("%d-%b"))
    with pytest.raises(ib.InputError, match=r"'01-Jan'.*not a valid date"):
        data("open_depletion", {"season": season}, priors={"M": 0.01})


@pytest.mark.parametrize("written", ["3-févr.-2019", "3. Februar 2019", "Sun 03 Feb 2019", "3 de febrero de 2019"])
def test_a_date_in_words(written):
    season = CATCHES.assign(date=["2019-02-01", "2019-02-02", written, "2019-02-04"])
    assert list(depleted(season).catch) == list(CATCHES.catch_t)


@pytest.mark.parametrize("heading", ["Schleppdauer", "Towing time", "Vetoaika (min)", "Surface balayée"])
def test_the_size_of_a_tow_under_other_words_gets_a_warning(heading):
    told = ib.Assessment("survey", {"tows": TOWS.assign(**{heading: [1, 2, 0.5, 1]}), "strata": STRATA}).describe()
    assert f"'{heading}' looks like the size of each tow" in " ".join(told.split())


def test_tows_that_are_parted_by_sex_are_noticed():
    tows = pd.concat([TOWS.assign(sex="F"), TOWS.assign(sex="M", catch_kg=[0, 1, 2, 3])])
    told = ib.Assessment("survey", {"tows": tows, "strata": STRATA}).describe()
    assert "'sex' may part a tow's catch" in " ".join(told.split())
    with pytest.raises(ib.InputError, match=r"column 'Lance'.*one tow is on several rows"):
        surveyed(tows.assign(Lance=[1, 2, 3, 4] * 2))
