import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import illexbayes as ib


@pytest.fixture(scope="module")
def fit(bundled_data):
    priors = {"N0": 2e9, "pulse": 8e8, "M": 0.01, "q": 4e-4, "obs_sd": 0.15, "rho": 0.4}
    data = {"season": bundled_data / "simulated" / "depletion_season.csv"}
    return ib.Assessment("depletion", data, priors=priors, options={"pulses": ["2024-03-12"]}, title="Été").fit(
        draws=50
    )


@pytest.fixture(scope="module")
def stored(fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "posterior.nc"
    fit.save(path)
    return path


def test_a_fit_comes_back_whole(fit, stored):
    loaded = ib.load(stored)
    for group in fit.tree.children:
        xr.testing.assert_identical(loaded.tree[group].to_dataset(), fit.tree[group].to_dataset())
    for name, table in fit.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    assert repr(loaded) == repr(fit)
    assert loaded.tree["posterior"]["biomass"].attrs["units"] == "t"


def test_the_file_alone_redoes_the_fit(fit, stored):
    np.testing.assert_array_equal(
        ib.load(stored).assessment.fit().tree["posterior_predictive"]["catch"],
        fit.tree["posterior_predictive"]["catch"],
    )


def test_the_file_names_no_folder(stored, bundled_data):
    assert str(bundled_data).encode() not in stored.read_bytes()


def test_a_damaged_file_is_called_damaged(fit, stored, tmp_path):
    whole = stored.read_bytes()
    place = whole.index(fit.tree["posterior_predictive"]["catch"].values.ravel()[100].tobytes())
    for content in (b"", whole[: len(whole) // 2], whole[:place] + b"damaged!" + whole[place + 8 :]):
        (tmp_path / "posterior.nc").write_bytes(content)
        with pytest.raises(ib.InputError, match="is damaged"):
            ib.load(tmp_path)


def test_foreign_newer_and_absent_files_are_told_apart(fit, tmp_path):
    xr.Dataset({"x": ("y", [1.0])}).to_netcdf(tmp_path / "foreign.nc", engine="h5netcdf")
    newer = fit.tree.copy()
    newer.attrs = fit.tree.attrs | {"format_version": 2}
    newer.to_netcdf(tmp_path / "newer.nc", engine="h5netcdf")
    for name, message in (("foreign", "did not write it"), ("newer", "newer illexbayes"), ("absent", "no file")):
        with pytest.raises(ib.InputError, match=message):
            ib.load(tmp_path / f"{name}.nc")


@pytest.mark.sampling
def test_a_large_table_is_fitted_exactly_stored_small_and_loaded_whole(tmp_path):
    rng = np.random.default_rng(0)
    length = rng.uniform(10, 60, 60_000).round()
    weight = 0.01 * length**3 * rng.lognormal(0, 0.1, len(length))
    samples = pd.DataFrame({"length": length, "weight": weight, "sex": "F"})
    fit = ib.Assessment("length_weight", {"samples": samples}).fit()
    (slope, _), covariance = np.polyfit(np.log(length), np.log(weight), 1, cov=True)
    b, error = fit.summary().iloc[1], np.sqrt(covariance[0, 0])
    assert (b["mean"], b["sd"]) == pytest.approx((slope, error), abs=0.1 * error)
    assert set(fit.checks().status) == {"pass"}
    fit.save(tmp_path / "large.nc")
    assert (tmp_path / "large.nc").stat().st_size < 20e6
    loaded, blocks = ib.load(tmp_path / "large.nc"), fit.tree["log_likelihood"]["weight"]
    assert "summed over runs" in loaded.tree.attrs["reduced"]
    assert blocks.dims == ("chain", "draw", "weight_block")
    first = fit.tree["posterior"].isel(chain=0, draw=0)
    density = stats.lognorm.logpdf(weight, first["obs_sd"].item(), 0, first["a"].item() * length ** first["b"].item())
    assert blocks[0, 0].sum() == pytest.approx(density.sum(), rel=1e-5)
    pd.testing.assert_frame_equal(loaded.checks(), fit.checks())
    assert loaded.assessment.describe() == fit.assessment.describe()
