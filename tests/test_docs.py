import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, assert_covers, script
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes import models
from illexbayes.cli.commands import app

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", ROOT / "data" / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def blocks(page):
    return FENCED.findall(page.read_text("utf-8"))


def prose(page):
    return FENCED.sub("", page.read_text("utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def follow(page):
    """Do as a reader would: save each spec under the name in its first line, and run the commands and the Python."""
    names = {}
    for language, code in blocks(page):
        if language == "toml":
            Path(code.splitlines()[0].removeprefix("# ")).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in re.findall(r"^illexbayes (.*)", code, re.MULTILINE):
                done = CliRunner().invoke(app, shlex.split(line, comments=True), catch_exceptions=False)
                assert done.exit_code == 0, done.output
    return names


@pytest.fixture
def clone(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def maturity(tmp_path, monkeypatch):
    """The page's model, as one file and one line."""
    source = next(code for _, code in blocks(DOCS / "adding_a_model.md") if "MODEL = Model(" in code)
    (tmp_path / "maturity.py").write_text(source, "utf-8")
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(tmp_path)])
    monkeypatch.setitem(models.MODELS, "maturity", "Maturity at length, by a logistic curve.")
    yield
    sys.modules.pop("illexbayes.models.maturity", None)
    vars(models).pop("maturity", None)


def test_the_generated_blocks_are_up_to_date():
    regenerated = script("docs/generate.py").regenerated
    stale = [page.name for page in PAGES if regenerated(text := page.read_text("utf-8")) != text]
    assert not stale, "run `make docs`"


def test_every_model_has_a_page_with_its_reference():
    for name in models.MODELS:
        assert f"<!-- generated: model {name} -->" in prose(DOCS / "models" / f"{name}.md")


def test_every_public_name_is_documented():
    text = (DOCS / "python.md").read_text("utf-8")
    members = [name for kind in (ib.Assessment, ib.Fit, ib.Study) for name in vars(kind) if not name.startswith("_")]
    assert [name for name in (*ib.__all__, *members) if not re.search(rf"[`.]{name}\b", text)] == []


@each_page
def test_relative_links_resolve(page):
    for target, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


@pytest.mark.sampling
def test_the_readme_runs(clone):
    assert follow(ROOT / "README.md")["fit"].recommended_quota > 0
    assert (clone / "results" / "report.html").is_file()


@pytest.mark.sampling
def test_the_tutorial_runs_and_gives_the_quota_that_it_quotes(clone):
    names = follow(DOCS / "tutorial.md")
    assert names["fit"].recommended_quota == pytest.approx(37_000, rel=0.05)
    assert names["running"].converged
    assert "in-season advice" in repr(names["running"])


@pytest.mark.sampling
def test_a_model_is_one_file_and_one_line(maturity, tmp_path):
    length = np.arange(100.0, 301.0, 10.0)
    mature = np.random.default_rng(1).binomial(40, 1 / (1 + 9 ** ((200 - length) / 30)))
    simulated = pd.DataFrame({"length_mm": length, "examined": 40, "mature": mature})
    fit = ib.Assessment("maturity", {"samples": simulated}).fit()
    assert fit.converged
    assert_covers(fit, L50=200, SR=30)
    assert fit.summary().loc["L50", "median"] == pytest.approx(200, rel=0.03)
    assert fit.summary().loc["L95", "unit"] == "mm"
    fit.write(tmp_path / "results")
    assert "L95" in (tmp_path / "results" / "report.html").read_text("utf-8")
    pd.testing.assert_frame_equal(ib.load(tmp_path / "results").summary(), fit.summary())


def test_the_example_model_refuses_by_row(maturity):
    samples = pd.DataFrame({"length": [1, 2], "examined": 5, "mature": [1, 6]})
    with pytest.raises(ib.InputError, match=r"row 3.*more than were examined"):
        ib.Assessment("maturity", {"samples": samples})
