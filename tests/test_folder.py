"""Results appear whole or not at all, and nothing of the user's is lost."""

import errno
import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import illexbayes as ib
from illexbayes.files import folder

WRITER = """
import os, pathlib, sys
from illexbayes.files import folder
target, moves, replace = pathlib.Path(sys.argv[1]), int(sys.argv[2]), pathlib.Path.replace
def dying(self, other):
    global moves
    moves -= 1
    return replace(self, other) if moves > 0 else os.kill(os.getpid(), 9)
pathlib.Path.replace = dying
with folder.writing(target, "run", {}) as scratch:
    for name in ("a.csv", "b.csv"):
        (scratch / name).write_text("new")
    if not moves:
        os.kill(os.getpid(), 9)
"""


def fit_with(N0, source=None):
    season = pd.DataFrame({"week": [1, 2, 3], "catch": [30, 25, 21], "effort": 5}) if source is None else source
    priors = {"N0": N0, "M": 0.1, "q": 0.02, "obs_sd": 0.2, "rho": 0}
    return ib.Assessment("depletion", {"season": season}, priors=priors).fit(chains=1, draws=4)


def contents(path):
    return {x.relative_to(path).as_posix(): x.read_bytes() for x in path.rglob("*") if x.is_file()}


@pytest.mark.parametrize(("moves", "expected"), [(0, "old"), (1, "new"), (2, "new"), (3, "new")])
def test_a_killed_write_leaves_one_whole_set(tmp_path, moves, expected):
    with folder.writing(tmp_path, "run", {}) as scratch:
        for name in ("a.csv", "b.csv", "stale.csv"):
            (scratch / name).write_text("old")
    assert subprocess.run([sys.executable, "-c", WRITER, tmp_path, str(moves)]).returncode == -9
    folder.settle(tmp_path)
    names = ["a.csv", "b.csv"] + ["stale.csv"] * (expected == "old")
    assert {x.name: x.read_text() for x in tmp_path.glob("*.csv")} == dict.fromkeys(names, expected)


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interrupt_leaves_the_earlier_results(tmp_path, monkeypatch, error):
    fit_with(300).write(tmp_path, report=False)
    before = contents(tmp_path)

    def failing(self, content):
        raise error

    monkeypatch.setattr(Path, "write_bytes", failing)
    with pytest.raises(type(error)):
        fit_with(900).write(tmp_path, report=False)
    assert contents(tmp_path) == before
    assert ib.load(tmp_path).summary()["median"]["N0"] == 300


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
@pytest.mark.parametrize(("limit", "name"), [(200, "summary.csv"), (20_000, "posterior.nc")])
@pytest.mark.parametrize("large", [2**25, 0])
def test_a_failed_write_names_its_file_and_says_that_the_earlier_results_are_safe(
    tmp_path, monkeypatch, limit, name, large
):
    import resource

    monkeypatch.setattr("illexbayes.files.storage._LARGE", large)
    fit_with(300).write(tmp_path, report=False)
    before, fit, usual = contents(tmp_path), fit_with(900), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        with pytest.raises(OSError, match="earlier results in that folder are safe") as failure:
            fit.write(tmp_path, report=False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert str(failure.value).startswith(f"{tmp_path / name} could not be written")
    assert contents(tmp_path) == before
    assert ib.load(tmp_path).summary()["median"]["N0"] == 300


@pytest.mark.parametrize("slow_part", ["findings.Findings.alternatives", "document.write_report"])
def test_a_write_that_is_stopped_in_its_report_keeps_the_new_advice(tmp_path, monkeypatch, slow_part):
    def stopped(*arguments):
        raise KeyboardInterrupt

    fit_with(300).write(tmp_path, report=False)
    monkeypatch.setattr(f"illexbayes.report.{slow_part}", stopped)
    with pytest.raises(KeyboardInterrupt):
        (fit := fit_with(900)).write(tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["recommended_quota"] == fit.recommended_quota > 0
    assert set(contents(tmp_path)) == set(result["files"])
    assert ib.load(tmp_path).summary()["median"]["N0"] == 900


@pytest.mark.slow
def test_stale_results_go_and_the_users_files_stay(tmp_path):
    fit_with(300).write(tmp_path)
    for name in ("notes.txt", "figures/mine.png"):
        (tmp_path / name).write_text("mine")
    fit_with(900).write(tmp_path, report=False)
    tables = {f"{name}.csv" for name in ("summary", "checks", "classical", "advice")}
    assert set(contents(tmp_path)) == tables | {"posterior.nc", "result.json", "notes.txt", "figures/mine.png"}


def test_a_file_of_the_users_is_never_replaced(tmp_path):
    (tmp_path / "summary.csv").write_text("week,catch,effort\n1,30,5\n2,25,5\n")
    with pytest.raises(ib.InputError, match="is an input"):
        fit_with(300, tmp_path / "summary.csv").write(tmp_path, report=False)
    fit_with(300).save(tmp_path / "posterior.nc")
    with pytest.raises(ib.InputError, match=r"summary\.csv was not written by illexbayes"):
        ib.load(tmp_path).write(tmp_path, report=False)
    assert set(contents(tmp_path)) == {"summary.csv", "posterior.nc"}


def test_the_list_of_files_cannot_reach_outside_the_folder(tmp_path):
    (tmp_path / "precious").write_text("mine")
    (results := tmp_path / "results").mkdir()
    listed = ["../precious", str(tmp_path / "precious"), "result.json"]
    (results / "result.json").write_text(json.dumps({"command": "run", "files": listed}))
    fit_with(300).write(results, report=False)
    assert (tmp_path / "precious").read_text() == "mine"


def test_a_study_does_not_replace_a_run(tmp_path):
    fit = fit_with(300)
    fit.write(tmp_path, report=False)
    with pytest.raises(ib.InputError, match="holds the results of 'run'"):
        ib.sensitivity(fit.assessment, tmp_path)


HOLDER = """
import pathlib, sys
from illexbayes.files import folder
with folder.writing(pathlib.Path(sys.argv[1]), "run", {}) as scratch:
    (scratch / "summary.csv").write_text("first")
    print(flush=True)
    sys.stdin.read()
"""


def test_a_second_run_into_one_folder_is_refused_and_spoils_nothing(tmp_path):
    fit = fit_with(300)
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        first.stdout.readline()
        with pytest.raises(ib.InputError, match="Another run is still writing"):
            fit.write(tmp_path, report=False)
    assert set(contents(tmp_path)) == {"summary.csv", "result.json"}
    assert (tmp_path / "summary.csv").read_text() == "first"
    fit.write(tmp_path, report=False)


@pytest.mark.parametrize("held", ["a.csv", "c.csv", "stale.csv", "result.json"])
def test_a_file_that_a_spreadsheet_holds_leaves_the_earlier_results_whole(tmp_path, monkeypatch, held):
    def write(content, *names):
        with folder.writing(tmp_path, "run", {}) as scratch:
            for name in names:
                (scratch / name).write_text(content)

    def refusing(change):
        def as_on_windows(*paths, **keys):
            if tmp_path / held in paths:
                raise PermissionError(errno.EACCES, "The file is used by another process")
            return change(*paths, **keys)

        return as_on_windows

    write("old", "a.csv", "c.csv", "stale.csv")
    before = contents(tmp_path)
    for name in ("replace", "unlink"):
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    with pytest.raises(ib.InputError, match=f"{held} cannot be replaced.*close it"):
        write("new", "a.csv", "b.csv", "c.csv")
    assert contents(tmp_path) == before


@pytest.mark.slow
def test_a_home_that_cannot_be_written_stops_nothing(tmp_path):
    (tmp_path / "file").touch()  # Not even root can make a folder under a file.
    environment = {
        name: value for name, value in os.environ.items() if name not in ("XDG_CACHE_HOME", "PYTENSOR_FLAGS")
    }
    code = "from illexbayes.sampler.compat import import_quietly; import_quietly('pymc'); import_quietly('arviz')"
    subprocess.run([sys.executable, "-c", code], env={**environment, "HOME": str(tmp_path / "file/home")}, check=True)
