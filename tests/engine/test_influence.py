"""The check that names an observation on which the quota depends. The data are simulated."""

import pandas as pd
import pytest
from case_files import INPUTS, assess

pytestmark = pytest.mark.sampling

CASE = "index-9999/right"


def fit_with(values):
    """The fit and its check, with some values of the pre-season index replaced or added."""
    index = pd.read_csv(INPUTS / CASE / "index.csv").set_index("year")
    for year, value in values.items():
        index.loc[year] = value, 0.2
    fit = assess(CASE, {"index": {"file": index.dropna(subset="index").reset_index()}}).fit()
    return fit, fit.checks().set_index("check").loc["influence[index]"]


def test_a_fiftyfold_index_before_the_season_is_named():
    check = fit_with({2025: 400})[1]
    assert check.status == "warn"
    assert "the index of 2025 (400). It is 35 times the next largest" in check.message


def test_an_ordinary_index_passes_and_its_effect_is_not_overstated():
    """It alone measures its year, so reweighting can remove only a part of it, and the message must not claim more."""
    fit, check = fit_with({2025: 8})
    assert (check.status, "the index of 2025 (8)" in check.message) == ("pass", True)
    whole = fit_with({})[0].recommended_quota / fit.recommended_quota - 1
    assert whole - 0.1 < check.value < 0
    assert "Leaving it out" not in check.message or check.value == pytest.approx(whole, abs=0.1)
