"""The advice sheet for Word, and the tables for Excel. The stocks here are simulated."""

import html
import json
import re
import shutil
import zipfile
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from fitting import ROOT
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes.cli.commands import app
from illexbayes.report.document import sheet_of
from illexbayes.report.findings import Findings
from illexbayes.report.workbook import as_workbook
from illexbayes.tables.text import read_written_csv, write_csv

pytestmark = pytest.mark.slow
STORED = ROOT / "tests/release/format_1"
SIMULATED = "These data are simulated. They describe no real fishery."
AWKWARD = ["=1+1", "+A1", "@SUM(A1)", "<b>bold</b> & co", "<r><t>x</t></r>", "#N/A", "007", "1e5", "NA", "イカ"]
NAME = "=1+1 <b>\x07"
SHOWN = "=1+1 <b>\ufffd"  # XML cannot hold the control character


@pytest.fixture
def passing(monkeypatch):
    """A stored fit has too few draws to pass its checks. This overlooks them, and runs no refit."""
    monkeypatch.setattr(Findings, "failures", [])
    monkeypatch.setattr(Findings, "converged", True)
    monkeypatch.setattr("illexbayes.report.findings.alternatives", lambda *arguments: [])


def stored(model, title=None):
    fit = ib.load(STORED / f"{model}.nc")
    if title:
        vars(fit._findings.post.problem.spec)["title"] = title
    return fit


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def listed(folder):
    return set(json.loads((folder / "result.json").read_text("utf-8"))["files"])


def about(path):
    return [cell.value for cell in openpyxl.load_workbook(path)["About"]["A"]]


def assert_holds_every_table(folder):
    sheets = pd.read_excel(folder / "results.xlsx", sheet_name=None, engine="calamine")
    assert set(sheets) == {"About", *(file.stem for file in folder.glob("*.csv"))}
    for file in folder.glob("*.csv"):
        pd.testing.assert_frame_equal(sheets[file.stem], pd.read_csv(file), check_dtype=False, rtol=1e-12)


@pytest.mark.parametrize("model", ["annual", "production"])
def test_the_word_sheet_says_what_the_html_sheet_says(model, passing, tmp_path):
    fit = stored(model)
    fit.export(tmp_path / "advice.docx")
    sheet_of(fit._findings).write(tmp_path, [])
    page, document = (tmp_path / "advice.html").read_text("utf-8"), docx.Document(tmp_path / "advice.docx")

    def texts(tags):
        found = re.findall(rf"<({tags})(?: [^>]*)?>(.*?)</\1>", page)
        return [html.unescape(re.sub("<.*?>", "", text)).strip() for _, text in found]

    paragraphs = [x.text for x in document.paragraphs if x.text and not x.text.startswith("Figure 1.")]
    assert paragraphs == list(filter(None, texts("h1|h2|p|li")))
    assert [cell.text for table in document.tables for row in table.rows for cell in row.cells] == texts("th|td")
    assert len(document.tables) == len(document.inline_shapes) == 1
    assert SIMULATED in paragraphs
    assert SIMULATED in document.sections[0].footer.paragraphs[0].text


def test_report_adds_both_files_and_a_later_run_removes_them(passing, tmp_path):
    shutil.copy(STORED / "annual.nc", tmp_path / "posterior.nc")
    assert run("report", tmp_path, "--format", "docx").exit_code == 0
    before = listed(tmp_path)
    assert run("report", tmp_path, "--format", "xlsx").exit_code == 0
    assert {"advice.docx", "report.html"} < before == listed(tmp_path) - {"results.xlsx"}
    assert all((tmp_path / name).is_file() for name in listed(tmp_path))
    assert_holds_every_table(tmp_path)
    assert about(tmp_path / "results.xlsx")[1] == SIMULATED
    stored("growth").write(tmp_path, report=False)
    assert not list(tmp_path.glob("*.???x"))


def test_rebuilding_a_report_rebuilds_its_workbook(passing, tmp_path):
    stored("length_weight").write(tmp_path, report=False)
    ib.load(tmp_path).export(tmp_path / "results.xlsx")
    run("report", tmp_path)
    assert_holds_every_table(tmp_path)


def test_a_combination_has_both_files_and_a_users_names_stay_text(passing, tmp_path):
    study = ib.combine({NAME: stored("annual", title=NAME), "other": stored("annual")}, tmp_path, figures="svg")
    study.export(tmp_path / "advice.docx")
    document = docx.Document(tmp_path / "advice.docx")
    assert document.paragraphs[0].text == f"Combined advice: {SHOWN}"
    assert document.tables[1].cell(1, 0).text == SHOWN
    assert SHOWN in ElementTree.parse(tmp_path / "figures" / "risk.svg").getroot().itertext()

    run("report", tmp_path, "--format", "xlsx")
    assert about(tmp_path / "results.xlsx")[:2] == [f"Combined advice: {SHOWN}", SIMULATED]
    cell = openpyxl.load_workbook(tmp_path / "results.xlsx")["members"]["A2"]
    assert (cell.value, cell.data_type) == (SHOWN, "s")
    with pytest.raises(ib.InputError, match="Run 'combine' again, with --format docx"):
        run("report", tmp_path, "--format", "docx")


def test_an_earlier_study_is_known_to_be_simulated_from_its_report(tmp_path):
    ib.compare([stored("length_weight"), stored("length_weight")], tmp_path)
    record = json.loads((tmp_path / "result.json").read_text("utf-8"))
    del record["title"], record["simulated"]
    (tmp_path / "result.json").write_text(json.dumps(record))
    (tmp_path / "report.html").write_text(SIMULATED)
    run("report", tmp_path, "--format", "xlsx")
    assert_holds_every_table(tmp_path)
    assert about(tmp_path / "results.xlsx")[:2] == ["Results of compare", SIMULATED]


def test_text_is_never_a_formula_a_number_or_markup(tmp_path):
    path, numbers = tmp_path / "book.xlsx", [np.nan, np.inf, *range(len(AWKWARD) - 2)]
    path.write_bytes(as_workbook("=A1", [], {"t": pd.DataFrame({"=name": AWKWARD, "x": numbers})}, False))
    names, values = openpyxl.load_workbook(path)["t"].columns
    assert [(cell.value, cell.data_type) for cell in names] == [(text, "s") for text in ["=name", *AWKWARD]]
    assert [cell.value for cell in values][:4] == ["x", None, "inf", 0]
    assert SIMULATED not in about(path)
    with zipfile.ZipFile(path) as parts:
        assert not any(b"<f>" in parts.read(name) for name in parts.namelist())


def test_a_written_table_is_read_back_as_it_was(tmp_path):
    table = pd.DataFrame({"=name": AWKWARD, "x": -np.geomspace(1e-9, 1e20, len(AWKWARD)), "year": 2020, "ok": True})
    write_csv(table, tmp_path / "table.csv")
    pd.testing.assert_frame_equal(read_written_csv(tmp_path / "table.csv"), table, check_exact=True)


def test_a_withheld_quota_has_no_word_sheet_and_its_workbook_says_why(tmp_path):
    fit = stored("annual")
    with pytest.raises(ib.InputError, match="no advice sheet, because the fit failed a check"):
        fit.export(tmp_path / "advice.docx")
    assert not list(tmp_path.iterdir())
    fit.export(tmp_path / "results.xlsx")
    assert "No quota is recommended" in about(tmp_path / "results.xlsx")[2]


@pytest.mark.parametrize(
    ("name", "words"), [("a.docx", "'growth' has no advice sheet"), ("a.doc", r"must end in \.docx")]
)
def test_a_file_that_cannot_be_given_is_refused(name, words, passing, tmp_path):
    with pytest.raises(ib.InputError, match=words):
        stored("growth").export(tmp_path / name)


def test_a_failed_write_names_the_file_and_leaves_nothing(tmp_path):
    (tmp_path / "tables.xlsx").mkdir()
    with pytest.raises(OSError, match=r"tables\.xlsx could not be written"):
        stored("length_weight").export(tmp_path / "tables.xlsx")
    assert [path.name for path in tmp_path.iterdir()] == ["tables.xlsx"]


def test_a_users_own_file_among_the_results_is_not_replaced(tmp_path):
    stored("length_weight").write(tmp_path, report=False)
    (tmp_path / "results.xlsx").write_text("mine")
    with pytest.raises(ib.InputError, match="not written by illexbayes"):
        stored("length_weight").export(tmp_path / "results.xlsx")
    assert (tmp_path / "results.xlsx").read_text() == "mine"
