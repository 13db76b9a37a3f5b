"""Tables are those of Rago (2020)."""

import h5py
import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, assert_covers, draws, simulated, warned
from models.textbook import assert_in_interval, assert_printed, classical, converged, example, said
from numpy.testing import assert_allclose

import illexbayes as ib

MODEL, FEW = "swept_area", {"chains": 1, "draws": 10}
FIXED = {"q": 0.5, "gamma": 0.5, "theta": 0.1, "phi": 0.5, "M": 4}
CELLS = pd.DataFrame({"cell": ["a", "b", "c"], "swept_area_km2": [60.0, 12.0, 3.0]})
HOUR = 3 * 1.852 * 0.05  # km² swept at 3 knots by a net 50 m wide


def rago(name):
    return pd.read_csv(ROOT / "data" / "rago" / f"{name}.csv", comment="#")


def exact(data, options=None, **priors):
    return converged(MODEL, data, options=options, priors=FIXED | priors, sampler=FEW).summary()["median"]


def track(hours, vessel="A", lat=39.01, lon=-73.01, speed=3.0):
    time = pd.Timestamp("2023-06-01") + pd.to_timedelta(hours, unit="h")
    return pd.DataFrame({"vessel": vessel, "time": time, "lat": lat, "lon": lon, "speed_kn": speed})


def hours_swept(pings, **options):
    return exact({"pings": pings}, {"net_width": "50 m"} | options)["total_swept_area[2023]"] / HOUR


@pytest.fixture(scope="module")
def fleet():
    return simulated.fleet(np.random.default_rng(0))


@pytest.mark.parametrize(("q", "gamma", "area"), [(0.1, 0.95, 4575.5), (1, 0.85, 14441.0)])
def test_virtual_area_matches_table_3(q, gamma, area):
    found = exact({"cells": CELLS[:1].assign(swept_area_km2=2346.9)}, q=q, gamma=gamma)
    assert found["virtual_area"] == pytest.approx(area, rel=5e-5)


@pytest.mark.slow
def test_F_in_the_fished_area_matches_table_4(public_data):
    for row in rago("F_fished")[::11].itertuples():
        found = exact({"cells": public_data / "illex_cells_reconstructed.csv"}, q=row.q, gamma=row.gamma)
        assert found["F_fished"] == pytest.approx(row.F_fished, rel=0.003)


@pytest.mark.parametrize(("theta", "F"), [(0.2, 0.912), (0.01, 0.117)])
def test_F_on_the_stock_matches_table_5(theta, F):
    found = exact({"cells": CELLS[:1]}, q=1, gamma=np.exp(-1.2765), theta=theta, phi=0.1)
    assert found["F_effective"] == pytest.approx(F, abs=5e-4)
    assert_allclose(found[["escapement", "F_over_M"]], [np.exp(-F), F / 4], atol=5e-4)


def test_the_unit_of_area_changes_no_F():
    miles = pd.DataFrame({"cell": CELLS.cell, "swept_area_nm2": CELLS.swept_area_km2 / 1.852**2})
    F = np.average(np.minimum(np.log(2), 0.5 * miles.swept_area_nm2 / 6.994), weights=miles.swept_area_nm2)
    assert_allclose([exact({"cells": cells})["F_fished"] for cells in (CELLS, miles)], F)


def test_a_year_with_no_effort_has_no_F():
    cells = pd.concat([CELLS.assign(year=2022, swept_area_km2=0.0), CELLS.assign(year=2023)])
    found = exact({"cells": cells})
    assert (found["F_fished[2022]"], found["escapement[2022]"], found["cells_fished[2022]"]) == (0, 1, 0)
    assert found["gini[2023]"] == pytest.approx((48 + 57 + 9) / (3 * 75))


def test_each_ping_counts_for_its_own_interval_up_to_the_cap():
    assert hours_swept(track([0, 0.5, 1.5, 9, 9.25])) == pytest.approx(0.5 + 1 + 2 + 0.25 + 0.25)
    assert hours_swept(track([0, 0.5, 1.5, 9, 9.25]), max_interval="30 min") == pytest.approx(2)


def test_repeated_unordered_and_null_positions_are_counted_and_change_nothing():
    clean = track([0, 1, 2, 3])
    dirty = pd.concat([clean, clean[1:2], track([1.5], lat=0, lon=0), track([2], lat=39.02)])[::-1]
    assert hours_swept(dirty) == pytest.approx(4)
    account = said(ib.Assessment(MODEL, {"pings": dirty}, options={"net_width": "50 m"}))
    assert "2 positions left out" in account
    assert "1 position left out" in account


def test_steaming_and_other_months_are_left_out():
    pings = pd.concat([track([0, 1, 2, 3], speed=[3, 8, 3, 0.5]), track([4800, 4801], "B")])
    assert hours_swept(pings) == pytest.approx(2)


def test_speed_is_derived_from_positions_across_the_date_line():
    pings = track([0, 1, 2, 3], lat=60.0, lon=[179.85, 179.95, -179.95, -179.85]).drop(columns="speed_kn")
    assert hours_swept(pings) == pytest.approx(4, rel=2e-3)


def test_a_cell_has_the_area_of_its_own_latitude():
    pings = pd.concat([track([0, 1], vessel, lat=60.01) for vessel in "ABC"])
    area = (3 * 1.852) ** 2 * np.cos(np.radians(60.025))
    assert exact({"pings": pings}, {"net_width": "50 m"})["F_fished[2023]"] == pytest.approx(0.5 * 6 * HOUR / area)


def test_a_vessel_with_no_width_gets_the_mean():
    data = {"pings": pd.concat([track([0, 1], vessel) for vessel in "ABC"])}
    data["vessels"] = pd.DataFrame({"vessel": ["A", "B"], "net_width_m": [40, 60]})
    assert exact(data)["total_swept_area[2023]"] == pytest.approx(6 * HOUR)
    assert "1 of 3 vessels have no net width" in said(ib.Assessment(MODEL, data))


def test_a_tacsat_file_is_read_as_it_is(tmp_path):
    rows = [f"10,39.01,-73.01,01/06/2023,0{hour}: 6:00,3,180" for hour in range(4)]
    (file := tmp_path / "tacsat.csv").write_text(
        "\n".join(["VE_REF,SI_LATI,SI_LONG,SI_DATE,SI_TIME,SI_SP,SI_HE", *rows])
    )
    assert hours_swept(file) == pytest.approx(4)


def test_the_overlap_of_years_is_in_the_classical_table():
    cells = pd.concat([CELLS.assign(year=2022), CELLS[:1].assign(year=2023)])
    found = classical(ib.Assessment(MODEL, {"cells": cells}), "overlap")
    assert (found["cells_any_year"], found["cells_every_year"]) == (3, 1)
    assert found["effort_share_every_year"] == pytest.approx(120 / 135)


def test_with_effort_alone_q_and_gamma_are_called_priors():
    fit = converged(MODEL, {"cells": CELLS})
    assert "both are priors" in " ".join(str(fit).split())
    assert {"contraction[q]", "contraction[gamma]"} <= set(warned(fit))


def test_a_quota_far_above_the_reference_catch_is_never_called_safe():
    fit = converged(MODEL, {"cells": CELLS}, options={"reference_catch": "20000 t"}, advice={"quotas": [2e4, 2e6]})
    assert fit.recommended_quota is None
    assert "sets no limit" in " ".join(str(fit).split())
    assert fit.advice().risk.isna().tolist() == [False, True]


def test_the_quota_is_the_effort_that_meets_the_target():
    options, advice = {"reference_catch": "1e3 t", "cell_area": "60 km2"}, {"min_escapement": 0.4}
    priors = FIXED | {"gamma": 0.1, "theta": 1}
    fit = converged(MODEL, {"cells": CELLS[:1]}, options=options, priors=priors, advice=advice, sampler=FEW)
    assert fit.recommended_quota == pytest.approx(1000 * -np.log(0.4) / 0.5)


TOWS = pd.DataFrame({"run": "x", "tow": [1, 2, 3], "swept_area_km2": 2.0, "catch_t": [9, 8, 7]})


@pytest.mark.parametrize(
    ("data", "sections", "message"),
    [
        ({}, {}, "give 'pings' or 'cells'"),
        ({"cells": CELLS, "pings": track([0, 1])}, {}, "not both"),
        ({"pings": track([0, 1])}, {}, "net width"),
        ({"pings": track([0, 1], speed=9)}, {"options": {"net_width": 50}}, "no position is left"),
        ({"cells": CELLS.assign(swept_area_km2=0)}, {}, "no area was swept"),
        ({"cells": CELLS.set_axis(["cell", "swept_area"], axis=1)}, {}, "unit is needed"),
        ({"cells": CELLS}, {"advice": {"quotas": [5]}}, "reference_catch"),
        ({"cells": CELLS}, {"options": {"footprint": [9, 3]}}, "must rise"),
        ({"tows": TOWS.assign(swept_area_km2=[2, 0, 2])}, {}, "row 3"),
        ({"tows": TOWS.assign(tow=[1, 1, 2])}, {}, "this tow twice"),
        ({"tows": TOWS.assign(run=list("xyz"))}, {}, "no run has two tows"),
    ],
)
def test_unusable_effort_is_refused(data, sections, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment(MODEL, data, **sections)


def stored(path):
    """Every array and attribute of a netCDF file."""
    with h5py.File(path) as file:
        nodes = [file]
        file.visititems(lambda _, node: nodes.append(node))
        arrays = [np.asarray(node[()]) for node in nodes if isinstance(node, h5py.Dataset)]
        return arrays, " ".join(f"{node.name} {dict(node.attrs)}" for node in nodes)


@pytest.mark.slow
def test_no_output_holds_a_vessel_or_a_ping(tmp_path):
    names = ["Mary Ann", "Sea Rover", "Kestrel", "Lone Star"]
    shared = [track([0, 1, 2], name, 39.012345 + i * 1e-6, -73.012345) for i, name in enumerate(names[:3])]
    lone = track([0, 1, 2, 3], "Lone Star", [41.162345, 41.162345, 41.162345, np.nan], -68.362345)
    tables = {
        "pings": pd.concat([*shared, lone]),
        "vessels": pd.DataFrame({"vessel": names, "net_width_m": [50, 50, 50, np.nan]}),
        "tows": TOWS.assign(run="Kestrel 1", vessel="Kestrel"),
        "departures": pd.DataFrame({"vessel": names, "ratio": [0.5, 0.6, 0.7, np.nan]}),
    }
    for name, table in tables.items():
        (tmp_path / f"{name}.csv").write_text("# Logs of the Mary Ann and others\n" + table.to_csv(index=False))
    priors = FIXED | {"tow_sd": 0.3, "departure_sd": 0.3}
    fit = converged(MODEL, {name: tmp_path / f"{name}.csv" for name in tables}, priors=priors, sampler=FEW)
    fit.write(tmp_path / "out")
    arrays, text = stored(tmp_path / "out" / "posterior.nc")
    text += " ".join(str(x.tolist()) for x in arrays)
    text += " ".join(file.read_text(errors="ignore") for file in (tmp_path / "out").rglob("*") if file.is_file())
    assert [
        secret for secret in (*names, "39.0123", "73.0123", "41.1623", "68.3623", "2023-06-01") if secret in text
    ] == []
    numbers = np.concatenate([x.ravel() for x in arrays if x.dtype.kind == "f"])
    # The shared cell's centre is kept. The lone one's is not, nor the area that would give its latitude.
    assert np.isclose(numbers, 39.025).any()
    for hidden in (41.175, -68.375, (3 * 1.852) ** 2 * np.cos(np.radians(41.175))):
        assert not np.isclose(numbers, hidden).any()
    (ax, *_) = ib.load(tmp_path / "out").plot("map").axes
    assert "1 cell not shown" in ax.get_title("left")
    assert fit.summary()["median"]["cells_fished[2023]"] == 2


@pytest.mark.sampling
def test_q_and_gamma_are_recovered_from_tows_and_departures():
    fit = example(MODEL).fit()
    assert fit.converged
    assert_covers(fit, q=0.45, gamma=0.55, tow_sd=0.15, departure_sd=0.3)
    assert (fit.summary().contraction[["q", "gamma"]] > 0.9).all()
    assert "identification" not in warned(fit)


@pytest.mark.sampling
def test_tows_in_any_order_and_with_empty_hauls_recover_q(fleet):
    tows = fleet["tows"].reset_index(drop=True)
    tows.loc[tows.catch_t < tows.catch_t.quantile(0.03), "catch_t"] = 0
    assert_covers(converged(MODEL, {"tows": tows.sample(frac=1, random_state=0)}), q=0.45)


@pytest.mark.sampling
def test_a_footprint_informs_only_the_ratio_of_q_to_log_gamma(public_data):
    data, options = {"cells": public_data / "illex_cells_reconstructed.csv"}, {"footprint": ["12993 km2", "15313 km2"]}
    fit = converged(MODEL, data, options=options)
    assert_allclose(np.quantile(draws(fit, "virtual_area"), [0.05, 0.95]) * 1.852**2, [12993, 15313], rtol=0.015)
    assert "informs only" in warned(fit)["identification"]


@pytest.mark.sampling
def test_gamma_from_the_falklands_logbook(public_data):
    log = pd.read_csv(public_data / "gahi_1990_logbook.csv", parse_dates=["date"]).sort_values(["vessel", "date"])
    same = (log[["vessel", "square"]] == log[["vessel", "square"]].shift()).all(axis=1)
    run = (~(same & (log.date.diff().dt.days == 1))).cumsum()
    runs = (log.catch_kg / log.trawl_hours).groupby(run).agg(["first", "last", "size"]).query("size >= 3")
    fit = converged(MODEL, {"departures": pd.DataFrame({"ratio": runs["last"] / runs["first"]})})
    assert_printed(fit, "geometric_mean", gamma="0.836")
    assert_in_interval(fit, gamma=0.836)
    assert fit.summary().sd["gamma"] == pytest.approx(fit.classical().se[0], rel=0.1)


def warnings(data, **options):
    priors = FIXED | ({"tow_sd": 0.3} if "tows" in data else {})
    return warned(converged(MODEL, data, options={"net_width": "50 m"} | options, priors=priors, sampler=FEW))


def test_positions_too_sparse_for_the_cap_are_pointed_out():
    assert "75% of towing positions" in warnings({"pings": track([0, 1, 5, 9])})["intervals"]
    assert "intervals" not in warnings({"pings": track([0, 1, 5, 9])}, max_interval="4 h")


def test_tows_on_cells_of_another_size_are_pointed_out():
    data = {"pings": track([0, 1]), "tows": TOWS}
    assert "cell_area" not in warnings(data)
    assert "cells of 24 km2" in warnings(data, cell_minutes=6)["cell_area"]
    with pytest.raises(ib.InputError, match="needs its unit"):
        warnings({"cells": CELLS, "tows": TOWS.rename(columns={"swept_area_km2": "swept_area_ha"})}, cell_area=24)
