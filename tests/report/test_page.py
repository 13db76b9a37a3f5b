import re

import pandas as pd
import pytest

import illexbayes as ib

TEXT = r"=<script>alert(1)</script> $\oops$ ../.."


@pytest.fixture(scope="module")
def fit():
    season = pd.DataFrame(
        {"week": [1, 2, 3] * 2, "fleet": [TEXT] * 3 + ["b"] * 3, "catch": [30, 25, 21] * 2, "effort": 5}
    )
    priors = {"N0": 400, "M": 0.1, "q": 0.02, "obs_sd": 0.2, "rho": 0}
    return ib.Assessment("depletion", {"season": season}, priors=priors, title=TEXT).fit(draws=50)


@pytest.mark.slow
def test_a_users_text_stays_text_and_the_page_stands_alone(fit, tmp_path):
    fit.write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:"}
    assert re.findall("<h2>(.*?)<", page)[:3] == ["Advice", "How far to trust this", "Risk"]
    assert {path.stem for path in (tmp_path / "figures").iterdir()} == set(fit.figures)


def test_a_notebook_shows_the_advice(fit):
    view = fit._repr_html_()
    assert "The recommended quota is" in view
    assert "<script" not in view


def test_an_unknown_figure_suggests_the_nearest(fit):
    with pytest.raises(ib.InputError, match="Did you mean 'trajectory'"):
        fit.plot("trajectroy")


def test_years_have_no_thousands_mark_on_panels_that_share_them():
    years = pd.DataFrame({"year": range(2001, 2009), "catch": 10, "index": 5})
    priors = {"r": 0.3, "K": 500, "psi": 1, "q": 0.01, "obs_sd": 0.1, "process_sd": 0}
    figure = (
        ib.Assessment("production", {"catch": years, "index": years}, priors=priors).fit(draws=10).plot("trajectory")
    )
    assert "2004" in [label.get_text() for label in figure.axes[-1].get_xticklabels()]
