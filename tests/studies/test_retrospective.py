import numpy as np
import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.sampler import cache

CATCH = pd.DataFrame({"year": range(2000, 2012), "catch": [50, 120, 150, 160, 150, 140, 130, 120, 90, 60, 50, 50]})
KNOWN = {"r": 0.4, "K": 1000.0, "psi": 0.9, "q": 0.01, "obs_sd": 0.1, "process_sd": 0.0}
BIOMASS = [900.0]
for taken in CATCH.catch[:-1]:
    BIOMASS.append(BIOMASS[-1] * (1.4 - 0.4 * BIOMASS[-1] / 1000) - taken)
NOISE = np.random.default_rng(0).normal(0, 0.1, 12)
INDEX = pd.DataFrame({"year": CATCH.year, "index": 0.01 * np.array(BIOMASS) * np.exp(NOISE)})


def test_mase_is_the_forecast_error_over_the_naive_one_and_peels_cut_by_year():
    index = pd.concat([INDEX.assign(series="whole"), INDEX[:10].assign(series="early")])
    study = ib.retro(ib.Assessment("production", {"catch": CATCH, "index": index}, priors=KNOWN), peels=3, jobs=1)
    steps, skill = np.abs(np.diff(np.log(INDEX["index"]))), study.tables["hindcast"].set_index("series")
    assert skill.forecasts.to_dict() == {"index whole": 3, "index early": 1}
    assert skill.mase["index whole"] == pytest.approx(np.abs(NOISE[-3:]).mean() / steps[-3:].mean(), rel=0.05)
    assert study.tables["fits"]["last"].tolist() == ["2011", "2010", "2009", "2008"]
    assert study.tables["retro"].mohns_rho.tolist() == [0] * 4


@pytest.mark.sampling
def test_a_peel_is_a_fit_to_the_shortened_tables_and_records_nothing_new(tmp_path, monkeypatch):
    index = INDEX.assign(index=INDEX["index"] * np.where(INDEX.year == 2011, 3, 1))
    priors = KNOWN | {"process_sd": 0.15, "K": ib.LogNormal(median=1000, cv=0.1)}

    def assessment(years):
        return ib.Assessment("production", {"catch": CATCH[:years], "index": index[:years]}, priors=priors)

    full, short = (assessment(years).fit().summary()["median"]["biomass[2010]"] for years in (12, 11))
    monkeypatch.setattr(cache, "record", None)
    study = ib.retro(assessment(12), tmp_path, peels=1, jobs=1)
    assert short / full < 0.85
    assert pd.read_csv(tmp_path / "retro.csv", index_col=0).mohns_rho["biomass"] == pytest.approx(
        short / full - 1, abs=0.02
    )
    assert (
        {path.stem for path in (tmp_path / "figures").iterdir()}
        == set(study.figures)
        == {"retro", "hindcast", "past_advice"}
    )


def test_what_cannot_be_peeled_is_refused(bundled_data):
    with pytest.raises(ib.InputError, match="observations through time"):
        ib.retro(ib.Assessment("growth", {"samples": bundled_data / "manual" / "growth.csv"}))
    with pytest.raises(ib.InputError, match="from 1 to 10"):
        ib.retro(ib.Assessment("production", {"catch": CATCH, "index": INDEX}), peels=11)
