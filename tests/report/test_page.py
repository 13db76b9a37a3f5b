import os
import re
import subprocess
import sys

import pandas as pd
import pytest
from fitting import ROOT

import illexbayes as ib
from illexbayes.models import MODELS, get_model
from illexbayes.report import cells
from illexbayes.report.words import readable, translated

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
    assert set(re.findall(r'(?:src|href)="(.{5})', page)) == {"data:", "#sect"}
    assert re.findall("<h2>(.*?)<", page)[:2] == ["Advice", "How far to trust this"]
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


@pytest.fixture(scope="module")
def seasons():
    """Six simulated seasons and three openings."""
    return ib.load(ROOT / "tests/release/format_1/cohort.nc")


@pytest.fixture(scope="module")
def page(seasons, tmp_path_factory):
    seasons.write(folder := tmp_path_factory.mktemp("report"))
    return re.sub(r"base64,[^\"]*", "", (folder / "report.html").read_text("utf-8"))


@pytest.mark.slow
def test_contents_lead_to_each_section_and_exhibits_are_numbered_in_order(page):
    sections = re.findall(r'<section id="(.*?)".*\n<h2>(.*?)<', page)
    assert re.findall(r'<a href="#(.*?)">(.*?)<', page) == sections
    for kind, tag in (("Figure", "<figure"), ("Table", "<table")):
        assert re.findall(rf"<b>{kind} (\d+)\.", page) == [str(i + 1) for i in range(page.count(tag))]


@pytest.mark.slow
def test_the_advice_is_a_table_of_quotas_by_openings(seasons, page):
    long = seasons.advice().pivot(index="quota", columns="opening", values="risk")
    table = page.partition("The risk of each quota")[2].partition("</table>")[0]
    rows = [re.findall(r">([^<]+)</t[dh]>", row) for row in table.split("<tr")[1:]]
    assert rows[0][1:] == [f"Opening week {week}" for week in long.columns]
    shown = [[float(cell.strip("&lgt;%")) for cell in row[1:]] for row in rows[1:]]
    assert shown == pytest.approx(100 * long.to_numpy(), abs=1)


@pytest.mark.slow
def test_a_long_table_folds_but_keeps_every_row_and_shows_every_warning(seasons, page):
    table = page.partition("Every check, with")[2].partition("</details>")[0]
    status = seasons.checks().status
    assert table.count("<tr") == 1 + len(status)
    assert table.count('<tr class="folded"') == len(status) - max((status != "pass").sum(), cells.PREVIEW) > 0


@pytest.mark.slow
def test_names_from_the_code_stay_in_the_tables(page):
    for heading in ("How far to trust this", "Estimates"):
        prose = page.partition(f"<h2>{heading}")[2].partition("</ul>")[0]
        assert "<li>" in prose
        assert re.findall(r"N0|start_week|\w+\[\d+\]|H_max|_slope", prose) == []
    assert "Recruits in 2024: " in page
    assert ">N0_median</td>" in page


@pytest.mark.parametrize("model", MODELS)
def test_every_quantity_has_a_plain_name(model):
    model = get_model(model)
    names = [re.split("[:;]", item.description)[0] for item in (*model.parameters, *model.quantities)]
    assert [name for name in names if re.search(r"_|\[|\b(N0|R0|those|gives it)\b", name)] == []


@pytest.mark.slow
def test_a_checks_list_of_elements_becomes_one_name(seasons):
    problem = seasons._findings.post.problem
    many = "The upper limit of N0[2019], N0[2020], N0[2021] and 3 more is set by the prior."
    assert translated(problem, many, "N0") == "The upper limit of recruits is set by the prior."
    assert translated(problem, "N0[2020] is not N0_sd.", "N0") == "Recruits in 2020 is not N0_sd."


def test_dust_reads_as_zero_but_a_small_catchability_does_not():
    estimates = pd.DataFrame({"q05": [1e-31, 2e-11], "median": [3e-9, 4e-11], "q95": [0.4, 9e-11], "p_uniform": 1e-31})
    assert cells.layout(estimates).rows == [["0", "0", "0.4", "<0.001"], ["2e-11", "4e-11", "9e-11", "<0.001"]]
    assert "e-31" not in cells.as_text(estimates)
    assert cells.as_text(pd.DataFrame({"catch": [1802345.6, 0.25]})).split() == ["catch", "1,802,000", "0.25"]
    assert (
        readable("Runs (p = 1.2e-31), (p = 0) and (p = 0.002).") == "Runs (p < 0.0001), (p < 0.0001) and (p = 0.002)."
    )


@pytest.mark.slow
def test_signs_that_windows_lacks_are_spelled_out():
    command = [sys.executable, "-m", "illexbayes", "models", "selectivity"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, check=True)
    assert b"L75 - L25" in done.stdout
    assert b"?" not in done.stdout
