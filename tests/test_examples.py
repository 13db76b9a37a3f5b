"""Every starter, spec and script runs as it is."""

import json
import runpy
import warnings

import pytest
from fitting import ROOT

import illexbayes as ib
from illexbayes.cli.starters import write_starter
from illexbayes.models import MODELS

OWN_MODELS = {"own_model.py", "delay_difference.py"}  # which have tests of their own


@pytest.mark.parametrize("name", MODELS)
def test_a_starter_has_the_data_and_priors_of_its_example(name, tmp_path):
    starter, example = map(
        ib.Assessment.from_toml, (write_starter(name, tmp_path)[0], ROOT / "models" / f"{name}.toml")
    )
    assert starter.priors().equals(example.priors())
    assert starter.classical().equals(example.classical())


@pytest.mark.sampling
@pytest.mark.parametrize("name", sorted({path.stem for path in (ROOT / "models").glob("*.toml")} - {"cohort"}))
def test_a_spec_converges_and_writes_every_figure(name, tmp_path):
    """The demo's own test covers cohort.toml."""
    path = ROOT / "models" / f"{name}.toml"
    with warnings.catch_warnings(record=True) as caught:
        fit = ib.Assessment.from_toml(path).fit()
        fit.write(tmp_path)
    assert [str(warning.message) for warning in caught] == []
    assert fit.converged
    assert {figure.stem for figure in (tmp_path / "figures").iterdir()} == set(fit.figures)
    assert json.loads((tmp_path / "result.json").read_text())["simulated"] == ("/simulated/" in path.read_text())
    loaded = ib.load(tmp_path)
    assert all(loaded.tables[key].equals(table) for key, table in fit.tables.items())


@pytest.mark.sampling
@pytest.mark.parametrize("name", sorted({path.name for path in (ROOT / "models").glob("*.py")} - OWN_MODELS))
def test_a_script_prints_an_interval(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "models" / name), run_name="__main__")
    assert "90%" in capsys.readouterr().out


@pytest.mark.sampling
def test_a_users_dynamics_get_a_sheet_a_tuned_rule_and_every_study(tmp_path, monkeypatch):
    path = ROOT / "models" / "delay_difference.py"
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    folder = tmp_path / "delay-difference"
    result = json.loads((folder / "results" / "result.json").read_text())
    assert len(path.read_text().splitlines()) <= 60
    assert result["converged"] and result["simulated"] and result["recommended_quota"] > 0
    assert "Breakpoint" in (folder / "results" / "advice.html").read_text("utf-8")
    assert all((folder / study / "report.html").is_file() for study in ("rules", "retro", "calibration"))
