"""The check that names an observation on which the quota depends. The data are simulated."""

import re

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


def test_an_ordinary_index_passes_and_its_effect_is_that_of_a_fit_without_it():
    check = fit_with({2025: 8})[1]
    assert (check.status, "the index of 2025 (8)" in check.message) == ("pass", True)
    reweighted = float(re.search(r"Leaving it out .* to about ([\d,]+) t", check.message)[1].replace(",", ""))
    # The reweighted draws count as about 400, which leaves an error of some 5% in a 10% quantile.
    assert reweighted == pytest.approx(fit_with({})[0].recommended_quota, rel=0.15)
