import json
import re
import shlex
import shutil
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest
from fitting import ROOT, assert_covers, script
from typer.testing import CliRunner

import illexbayes as ib
from illexbayes import models
from illexbayes.cli.commands import app
from illexbayes.sampler.compat import import_quietly, quietly
from illexbayes.spec.reader import SourceKeys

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


def test_the_generated_blocks_are_up_to_date():
    regenerated = script("docs/generate.py").regenerated
    stale = [page.name for page in PAGES if regenerated(text := page.read_text("utf-8")) != text]
    assert not stale, "run `make docs`"


def test_every_model_has_a_page_with_its_reference():
    for name in models.MODELS:
        assert f"<!-- generated: model {name} -->" in prose(DOCS / "models" / f"{name}.md")
        assert f"(models/{name}.md)" in prose(DOCS / "choosing.md")


def test_every_key_of_a_source_is_documented():
    assert [key.name for key in fields(SourceKeys) if f"| `{key.name}` |" not in prose(DOCS / "tables.md")] == []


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


def test_the_page_on_stock_models_declares_the_model_of_its_script(clone):
    names, own = follow(DOCS / "stock_model.md"), script("models/delay_difference.py").MODEL
    assert names["assessment"].priors().equals(ib.Assessment(own, names["tables"]).priors())


@pytest.mark.sampling
def test_the_readme_runs(clone):
    assert follow(ROOT / "README.md")["fit"].recommended_quota > 0
    assert (clone / "squid" / "results" / "advice.html").is_file()


@pytest.mark.sampling
def test_the_tutorial_runs_and_gives_the_quota_that_it_quotes(clone):
    names = follow(DOCS / "tutorial.md")
    quoted = re.search(r"quota is about ([\d,]+) t", prose(DOCS / "tutorial.md"))[1].replace(",", "")
    assert names["fit"].recommended_quota == pytest.approx(float(quoted), rel=0.05)
    assert "in-season advice" in repr(names["fit"])


@pytest.mark.sampling
def test_the_weekly_update_runs_and_finds_the_stock_that_was_simulated(clone):
    follow(DOCS / "weekly.md")
    old, new = (ib.load(clone / name) for name in ("march30", "april8"))
    assert_covers(new, recruits=25_000)
    study = ib.compare({"new": new, "old": old})
    update, said = study.tables["update"].set_index("fit"), " ".join(study.conclusions)
    assert update.catch_so_far["new"] == pytest.approx(pd.read_csv("logbook.csv", comment="#").catch_t.sum())
    assert update.risk_of_old_quota["new"] == new.advice([old.recommended_quota]).risk[0]
    assert said.startswith("From old to new")
    assert "The closing date" in said


@pytest.mark.sampling
def test_the_notebook_runs_and_finds_the_stock_that_it_simulated(clone):
    import_quietly("matplotlib").use("agg")
    names = {}
    for cell in json.loads((DOCS / "notebook.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            with quietly():
                exec("".join(line for line in cell["source"] if not line.startswith("%")), names)
    assert names["fit"].converged
    assert names["study"].converged
    assert_covers(names["fit"], r=0.4, K=100_000)
    assert {rule["name"] for rule in names["rules"]} <= set(names["loop"].tables["performance"].rule)
