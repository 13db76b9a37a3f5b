"""Expected values are worked by hand from speed × interval × net width (Rago 2020, Data and Methods)."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from illexbayes.core import tracks
from illexbayes.errors import InputError

HOUR = 3 * 1.852 * 0.05  # km² swept in an hour at 3 knots by a net 50 m wide.


def sweep(hours, lat=39.01, lon=-72.01, speed=3.0, vessel=0, start="2019-06-01", **options):
    time = np.datetime64(start, "s") + (np.array(hours) * 3600).astype("timedelta64[s]")
    vessel, lat, lon = (np.broadcast_to(x, time.shape) for x in (vessel, lat, lon))
    cells, left_out = tracks.swept_cells(vessel, time, lat, lon, speed, **{"net_width": [50] * 3, **options})
    return cells, {reason: count for reason, count in left_out.items() if count}


def test_hourly_pings_each_sweep_one_hour():
    cells, left_out = sweep(range(5))
    assert_allclose([cells.year, cells.lat, cells.lon], [[2019], [39.025], [-72.025]])
    assert_allclose(cells.swept_area, [5 * HOUR])
    assert left_out == {}


@pytest.mark.parametrize(("lat", "nm2"), [(39, 6.994), (60, 4.5), (-60, 4.5)])
def test_a_cell_has_the_area_of_its_latitude(lat, nm2):
    assert sweep([0, 1], lat=lat)[0].area / 1.852**2 == pytest.approx([nm2], rel=1e-3)


def test_uneven_intervals_are_weighted_and_capped():
    hours = [0, 0.5, 1.5, 20, 20.25]
    assert_allclose(sweep(hours)[0].swept_area, (0.5 + 1 + 2 + 0.25 + 0.25) * HOUR)
    assert_allclose(sweep(hours, max_interval=0.5)[0].swept_area, 2 * HOUR)


def test_intervals_are_measured_before_the_filters():
    cells, left_out = sweep([0, 0.5, 1, 1.5, 3], speed=[3, 9, 3, 3, 3], start="2019-10-31T22:30")
    assert_allclose(cells.swept_area, [HOUR])
    assert left_out == {tracks.NOT_TOWING: 1, tracks.OUT_OF_SEASON: 2}


def test_the_speed_range_includes_its_ends():
    cells, left_out = sweep(range(4), speed=np.array([2.59, 2.6, 3.3, 3.31], dtype="float32"))
    assert_allclose(cells.swept_area, [5.9 / 3 * HOUR])
    assert left_out == {tracks.NOT_TOWING: 2}


@pytest.mark.parametrize("speed", [None, [np.nan, 3, np.nan]])
def test_a_missing_speed_comes_from_the_positions(speed):
    cells, _ = sweep([0, 1, 3], lat=39.01 + np.array([0, 3, 9]) / 60, speed=speed)
    assert_allclose(cells.swept_area[np.argsort(cells.lat)], np.array([1, 2, 2]) * HOUR)


@pytest.mark.parametrize("lon", [[179.87, 179.97, -179.93], [179.87, 179.97, 180.07]])
def test_a_track_may_cross_180_degrees(lon):
    cells, _ = sweep(range(3), lat=60.0, lon=lon, speed=None)
    assert_allclose(np.sort(cells.lon), [-179.925, 179.875, 179.975])
    assert_allclose(cells.swept_area, HOUR, rtol=1e-6)


def test_a_position_on_an_edge_has_one_cell_however_it_is_written():
    cells, _ = sweep([0, 1], lat=39.05, lon=[-72.05, 287.95])
    assert_allclose([cells.lat, cells.lon], [[39.075], [-72.025]])
    assert_allclose(sweep([0, 1], lon=[180, -180])[0].lon, [-179.975])


def test_false_positions_are_counted_and_do_not_break_the_track():
    cells, left_out = sweep(range(5), lat=[39, 0, 39.1, 91, 39.2], lon=[-72, 0, -72, 181, -72], speed=None)
    assert_allclose(cells.swept_area, [2 * HOUR] * 3)
    assert left_out == {tracks.AT_ORIGIN: 1, tracks.NO_FIX: 1}


@pytest.mark.parametrize("twins", [[39.01, 40.01], [40.01, 39.01], [39.01, 39.01]])
def test_the_same_one_of_two_simultaneous_positions_is_kept(twins):
    cells, left_out = sweep([0, 1, 1, 2], lat=[39.01, *twins, 39.01])
    assert_allclose(cells.swept_area, [3 * HOUR])
    assert left_out == {tracks.REPEATED: 1}


def test_a_vessel_with_no_width_takes_the_mean():
    cells, _ = sweep([0, 1] * 2, vessel=[0, 0, 2, 2], net_width=[25, 75, np.nan])
    assert_allclose(cells.swept_area, [(2 * 0.5 + 2) * HOUR])
    assert cells.vessels.tolist() == [2]


def test_a_lone_ping_borrows_no_interval_from_another_vessel():
    cells, left_out = sweep([0, 1, 2], vessel=[0, 0, 1])
    assert_allclose(cells.swept_area, [2 * HOUR])
    assert left_out == {tracks.ALONE: 1}


@pytest.mark.parametrize("year", [1219, 2019, 2819])
def test_a_season_across_the_new_year_belongs_to_the_year_it_starts(year):
    cells, left_out = sweep([0, 1, 24 * 100], start=f"{year}-12-31T23:30", months=(11, 3))
    assert cells.year.tolist() == [year]
    assert_allclose(cells.swept_area, [3 * HOUR])
    assert left_out == {tracks.OUT_OF_SEASON: 1}


def test_a_cell_keeps_its_label_between_years_and_the_label_hides_its_place():
    step = np.tile(np.arange(200), 2)
    second = np.repeat([0, 1], 200)
    cells, _ = sweep(step + second * 24 * 366, lat=30.01 + step / 20, vessel=second)
    assert cells.cell.tolist() == list(range(1, 201)) * 2
    assert_allclose(cells.lat[:200], cells.lat[200:])
    assert abs(np.corrcoef(cells.cell, cells.lat)[0, 1]) < 0.25
    assert set(cells.vessels) == {1}


@pytest.mark.parametrize("pings", [{"hours": []}, {"hours": [0, 1], "speed": 9.0}])
def test_no_towing_gives_no_cells(pings):
    assert sweep(**pings)[0].swept_area.size == 0


@pytest.mark.parametrize(
    "option",
    [
        {"net_width": [np.nan]},
        {"net_width": [0]},
        {"speed_range": (3, 2)},
        {"months": (0, 5)},
        {"cell_minutes": 0},
        {"max_interval": 0},
    ],
)
def test_impossible_options_are_refused(option):
    with pytest.raises(InputError):
        sweep([0, 1], **option)


def random_pings(rng, n=60):
    return {
        "hours": rng.integers(0, 40, n) / 2,
        "vessel": rng.integers(0, 3, n),
        "lat": rng.uniform(39, 39.1, n),
        "lon": rng.uniform(-72.1, -72, n),
        "speed": rng.choice([1, 2.8, 3.2, np.nan], n),
    }


@given(seed=st.integers(0, 10_000), block=st.integers(1, 20))
def test_row_order_and_block_size_change_nothing(seed, block):
    rng = np.random.default_rng(seed)
    pings, order = random_pings(rng), rng.permutation(60)
    cells, left_out = sweep(**pings)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(tracks, "_BLOCK", block)
        shuffled, shuffled_left_out = sweep(**{name: column[order] for name, column in pings.items()})
    assert shuffled_left_out == left_out
    np.testing.assert_equal(vars(shuffled), vars(cells))


def test_totals_match_an_independent_calculation():
    pings = pd.DataFrame(random_pings(np.random.default_rng(1), 200)).fillna(3.0)
    pings = pings.drop_duplicates(["vessel", "hours"]).sort_values(["vessel", "hours"])
    gap = -pings.groupby("vessel")["hours"].diff(-1)
    tows = pings.assign(swept=gap.ffill().clip(upper=2) * pings["speed"] * HOUR / 3).query("speed > 2")
    expected = tows.groupby([tows["lat"] // 0.05, tows["lon"] // 0.05])
    cells, _ = sweep(**pings)
    order = np.lexsort((cells.lon, cells.lat))
    assert_allclose(cells.swept_area[order], expected["swept"].sum())
    assert_allclose(cells.vessels[order], expected["vessel"].nunique())
