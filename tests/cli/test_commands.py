import json
import os
import signal
import subprocess
import sys
import time
from itertools import takewhile

import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.models import MODELS

COMMAND = [sys.executable, "-m", "illexbayes"]
WEEKLY = 'model = "depletion"\n[data]\nseason = "season.csv"\n[priors]\nM = 0.05\n'


def run(*arguments, **more):
    return subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True, **more)


def spec_in(folder, text=WEEKLY):
    (folder / "season.csv").write_text(
        "Week;Catch (t);Effort\n1;300,5;60\n2;270;60\n3;255;60\n4;210;60\n5;195;60\nTotal;1230,5;300\n"
    )
    (folder / "spec.toml").write_text(text)
    return folder / "spec.toml"


def test_simulate_prints_a_grid_as_json():
    done = run("simulate", "--cannibalism", "feeding", "--onset", 24, "--onset", 28, "--intensity", 0.1, "--json")
    rows = json.loads(done.stdout)
    assert [list(row) for row in rows] == [["onset", "intensity", "catch", "yield_kg", "escapement"]] * 2
    assert [row["yield_kg"] for row in rows] == pytest.approx([2571, 1745], rel=0.006)  # Mohn's Table 5


def test_validate_shows_how_a_table_was_understood(tmp_path):
    shown = run("validate", spec_in(tmp_path)).stdout
    for text in ("'Catch (t)', in t", "5 rows used", "row 7", "steps of one week"):
        assert text in shown


def test_bad_input_exits_with_2_and_no_traceback(tmp_path):
    done = run("run", spec_in(tmp_path, WEEKLY.replace("M =", "m =")), "-o", tmp_path / "out")
    assert (done.returncode, done.stderr) == (
        2,
        "Error: priors.m: 'depletion' has no such parameter. Did you mean 'M'?\n",
    )
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "unwanted"), [(["--help"], "numpy"), (["models"], "pandas"), (["validate"], "pymc")]
)
def test_the_light_commands_import_little(tmp_path, arguments, unwanted):
    arguments = arguments + [spec_in(tmp_path)] * (arguments == ["validate"])
    done = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {unwanted, "pymc", "pytensor", "nutpie", "matplotlib"}


def test_new_never_overwrites(tmp_path):
    assert run("new", "growth", tmp_path).returncode == 0
    (tmp_path / "samples.csv").write_text("mine")
    assert run("new", "growth", tmp_path).returncode == 2
    assert (tmp_path / "samples.csv").read_text() == "mine"


@pytest.mark.parametrize("name", MODELS)
def test_models_lists_each_parameter(name):
    from illexbayes.cli import reference
    from illexbayes.models import get_model

    assert all(f"  {parameter.name}" in reference.as_text(name) for parameter in get_model(name).parameters)


@pytest.mark.sampling
def test_the_demo_ends_in_next_seasons_quota_and_report_rebuilds_it(tmp_path):
    done = run("demo", "-o", tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    for text in ("simulated", "The recommended quota is", "pre-season", str(tmp_path / "report.html")):
        assert text in done.stdout
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["converged"]
    assert set(result["seconds"]) == {"compile", "sample", "total"}
    columns = "quota,opening,risk,escapement_q05,escapement_median,escapement_q95,p_unattainable\n"
    assert (tmp_path / "advice.csv").read_text().startswith(columns)
    before = {name: (tmp_path / name).read_bytes() for name in result["files"] if name != "result.json"}
    (tmp_path / "report.html").unlink()
    assert run("report", tmp_path).returncode == 0
    assert [name for name in before if (tmp_path / name).read_bytes() != before[name]] == []


@pytest.mark.sampling
def test_a_fit_that_has_not_converged_is_saved_and_exits_with_3(tmp_path):
    done = run("run", spec_in(tmp_path, WEEKLY + "[sampler]\ndraws = 20\n"), "-o", tmp_path / "out")
    result = json.loads((tmp_path / "out" / "result.json").read_text())
    assert (done.returncode, result["converged"], result["recommended_quota"]) == (3, False, None)
    assert "The recommended quota" not in done.stdout + (tmp_path / "out" / "report.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "out" / "advice.csv").note.str.startswith("not advice").all()
    assert not ib.load(tmp_path / "out").converged


@pytest.mark.sampling
def test_the_advice_is_printed_and_saved_before_the_report_is_begun(tmp_path):
    command = [*COMMAND, "run", spec_in(tmp_path), "-o", tmp_path / "out"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        printed = "".join(takewhile(lambda line: "Working on the report" not in line, process.stdout))
        process.kill()
    assert "The recommended quota is" in printed
    assert not (tmp_path / "out" / "report.html").exists()
    assert ib.load(tmp_path / "out").recommended_quota > 0


@pytest.mark.sampling
def test_ctrl_c_stops_a_fit_promptly(tmp_path):
    spec = spec_in(tmp_path, WEEKLY + "[sampler]\ntune = 100000\nchains = 32\n")
    process = subprocess.Popen(
        [*COMMAND, "run", spec, "-o", tmp_path / "out"],
        stderr=subprocess.PIPE,
        text=True,
        env=os.environ | {"ILLEXBAYES_CACHE": str(tmp_path / "cache")},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        while process.poll() is None and not list((tmp_path / "cache").glob("*.npz")):
            time.sleep(0.1)
        time.sleep(4)
        process.send_signal(signal.SIGINT)
        complaints = process.communicate(timeout=20)[1]
    finally:
        process.kill()
    assert (process.returncode, complaints.strip()) == (130, "")
    assert not (tmp_path / "out").exists()


@pytest.mark.sampling
def test_a_run_that_needs_no_sampler_writes_its_results(tmp_path):
    """No sampler has imported xarray by the time that the results are written."""
    assert run("new", "per_recruit", tmp_path / "new").returncode == 0
    done = run("run", tmp_path / "new" / "spec.toml", "-o", tmp_path / "out", "--no-report")
    assert done.returncode == 0, done.stderr
    assert "F_01" in ib.load(tmp_path / "out" / "posterior.nc").summary().index
