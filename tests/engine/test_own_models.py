"""A user's own model is fitted to the density that it wrote, or not at all."""

import logging
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from importlib.metadata import EntryPoint
from threading import Barrier

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, assert_covers, script

import illexbayes as ib
from illexbayes import models
from illexbayes.core import xp
from illexbayes.modelling import Data, Term, families
from illexbayes.modelling.density import log_density
from illexbayes.models import length_weight
from illexbayes.sampler import cache, densities
from illexbayes.sampler.compat import import_quietly, quietly

own = script("models/own_model.py")
MATURITY = own.MATURITY


def samples(L50=200.0, SR=30.0):
    length = L50 + np.arange(-100.0, 101.0, 10.0)
    return pd.DataFrame(
        {"length_mm": length, "examined": 400, "mature": np.round(400 / (1 + 9 ** ((L50 - length) / SR)))}
    )


def with_length(length_of, prepare=own.prepare):
    def observe(p, d):
        return [Term("mature", families.Binomial(d.examined, np.log(9) * (length_of(p, d) - p.L50) / p.SR), "mature")]

    return replace(MATURITY, prepare=prepare, observe=observe)


def L50(model, table):
    return ib.Assessment(model, {"samples": table}).fit(chains=2, draws=200).summary()["median"]["L50"]


@pytest.mark.sampling
def test_the_example_script_fits_reports_loads_and_runs_a_study_in_two_processes(tmp_path):
    done = subprocess.run([sys.executable, ROOT / "models/own_model.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    results = tmp_path / "maturity" / "results"
    fit = ib.load(results, model=MATURITY)
    assert fit.converged
    assert_covers(fit, L50=200, SR=30)
    assert "by a logistic curve" in (results / "report.html").read_text("utf-8")
    scenarios = pd.read_csv(tmp_path / "maturity" / "sensitivity" / "scenarios.csv")
    assert list(scenarios.status) == ["converged"] * 7
    with pytest.raises(ib.InputError, match="model=MODEL"):
        ib.load(results)
    with pytest.raises(ib.InputError, match="not of 'other'"):
        ib.load(results, model=replace(MATURITY, name="other"))


def test_the_example_refuses_by_row():
    with pytest.raises(ib.InputError, match=r"row 3.*more than were examined"):
        ib.Assessment(MATURITY, {"samples": pd.DataFrame({"length": [1, 2], "examined": 5, "mature": [1, 6]})})


@pytest.mark.sampling
def test_a_fit_of_an_own_model_is_never_opened_as_ours_of_the_same_name(tmp_path):
    ib.Assessment(replace(MATURITY, name="growth"), {"samples": samples()}).fit(draws=20).save(tmp_path / "a.nc")
    with pytest.raises(ib.InputError, match="not part of illexbayes"):
        ib.load(tmp_path / "a.nc")


def test_an_installed_package_can_offer_a_model(monkeypatch, tmp_path):
    (tmp_path / "offer.py").write_text((ROOT / "models/own_model.py").read_text("utf-8"), "utf-8")
    (tmp_path / "offer-1.dist-info").mkdir()
    (tmp_path / "offer-1.dist-info" / "METADATA").write_text("Name: offer\nVersion: 1\n")
    (tmp_path / "offer-1.dist-info" / "entry_points.txt").write_text("[illexbayes.models]\nmaturity = offer:MATURITY\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert list(ib.Assessment("maturity", {"samples": samples()}).priors().parameter) == ["L50", "SR"]
    monkeypatch.setattr(models, "offered", lambda: {"broken": EntryPoint("broken", "no_such_module:X", "")})
    with pytest.raises(ib.InputError, match="could not be loaded"):
        ib.Assessment("broken")


@pytest.mark.sampling
def test_a_stale_tape_on_disk_is_recorded_again(monkeypatch, tmp_path):
    monkeypatch.setenv("ILLEXBAYES_CACHE", str(tmp_path))
    table = pd.DataFrame({"length": [10.0, 20, 30, 40], "weight": [11.0, 77, 280, 630]})

    def density():
        monkeypatch.setattr(cache, "_tapes", type(cache._tapes)())
        problem = ib.Assessment("length_weight", {"samples": table})._problem
        return densities.target_of(problem)(1)(np.zeros(3))[0], log_density(problem, np.zeros((1, 3)))[0]

    def edited(p, d):
        return [Term("weight", families.LogNormal(xp.log(p.a * d.length**p.b), 2 * p.obs_sd), "weight")]

    before = density()[0]
    monkeypatch.setattr(length_weight, "MODEL", replace(length_weight.MODEL, observe=edited))
    found, expected = density()
    assert found == pytest.approx(expected)
    assert found != pytest.approx(before)


@pytest.mark.sampling
def test_a_model_may_use_the_values_of_its_coordinates():
    def prepare(inputs):
        d = own.prepare(inputs)
        return replace(d, coords={"size": d.length})

    model = with_length(lambda p, d: d.coords["size"], prepare)
    assert [L50(model, samples(x)) for x in (200, 300)] == pytest.approx([200, 300], abs=1)


@dataclass(frozen=True, kw_only=True)
class WithProperty(own.Samples):
    @property
    def shifted(self):
        return self.length + 50


@pytest.mark.sampling
@pytest.mark.parametrize(
    ("length_of", "expected"),
    [
        (lambda p, d: (d.length / 1000).astype("int64") + d.length + (0.9 + 0 * d.length).astype("int64") * 50, 200),
        (lambda p, d: d.length + xp.where(d.examined == 400, 50, 0), 250),
        (lambda p, d: d.length + xp.where(d.examined != 400, 0, 50), 250),
        (lambda p, d: xp.where(d.length > 0, d.length, np.nan), 200),
        (lambda p, d: d.length[(0 * d.examined).astype("int64") + np.arange(21)], 200),
        (lambda p, d: d.shifted, 250),
    ],
    ids=["cast", "==", "!=", "nan", "index", "property"],
)
def test_numpy_habits_on_the_data_give_numpys_answer(length_of, expected):
    model = with_length(length_of, lambda inputs: WithProperty(**vars(own.prepare(inputs))))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "The model")
        assert L50(model, samples()) == pytest.approx(expected, abs=1)


@pytest.mark.sampling
def test_undeclared_data_and_missing_values_fit():
    def prepare(inputs):
        return Data(**vars(own.prepare(inputs)), extra=np.full(21, np.nan))

    assert L50(
        with_length(lambda p, d: d.length + np.nan_to_num(d.extra, nan=50), prepare), samples()
    ) == pytest.approx(250, abs=1)


@pytest.mark.sampling
def test_equality_on_a_parameter_stops_the_fit_and_names_the_remedy():
    assessment = ib.Assessment(
        with_length(lambda p, d: d.length + 50 * (p.SR == 30)), {"samples": samples()}, priors={"SR": 30}
    )
    with pytest.raises(ib.InputError, match=r"xp\.equal"):
        assessment.fit()


@pytest.mark.sampling
def test_what_the_tape_cannot_express_is_fitted_through_pytensor():
    model = with_length(lambda p, d: d.length + 50 + (0.5 + 0 * p.SR).astype("int64") * 100)
    with pytest.warns(UserWarning, match="cast to int64.*slow"):
        assert L50(model, samples()) == pytest.approx(250, abs=1)


@pytest.mark.sampling
def test_a_wrong_gradient_is_noticed():
    problem = ib.Assessment(MATURITY, {"samples": samples()})._problem
    right = densities.target_of(problem)(1)
    assert densities.agrees(right, problem)
    assert not densities.agrees(lambda z: (right(z)[0], right(z)[1] * [1, 1.05]), problem)


@pytest.mark.slow
def test_mypy_catches_a_misspelt_field(tmp_path):
    api = pytest.importorskip("mypy.api")
    source = (ROOT / "models/own_model.py").read_text("utf-8")
    (tmp_path / "misspelt.py").write_text(source.replace("(d.length - p.L50)", "(d.lenght - p.L50)"), "utf-8")
    report = api.run(
        [str(tmp_path / "misspelt.py"), "--config-file", str(ROOT / "pyproject.toml"), "--follow-imports=silent"]
    )[0]
    assert '"Samples" has no attribute "lenght"' in report
    assert "Found 1 error" in report


def test_quiet_threads_leave_logging_and_warnings_as_they_were():
    inside, first_out = Barrier(3), Barrier(2)

    def work(is_first):
        if not is_first:
            inside.wait()
        with quietly():
            if is_first:
                inside.wait()
            inside.wait()
            warnings.warn("hushed", stacklevel=1)
            inside.wait()
            if not is_first:
                first_out.wait()
        if is_first:
            first_out.wait()

    with warnings.catch_warnings(record=True) as heard, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        before = list(warnings.filters), logging.root.manager.disable
        running = [pool.submit(work, is_first) for is_first in (True, False)]
        inside.wait(), inside.wait()
        warnings.warn("the user's own", stacklevel=1)
        inside.wait()
        [each.result() for each in running]
        assert (list(warnings.filters), logging.root.manager.disable) == before
    assert [str(each.message) for each in heard] == ["the user's own"]


@pytest.mark.sampling
def test_the_cohort_core_gives_pymc_the_density_that_numpy_gives():
    from scipy.stats import lognorm

    import_quietly("pymc")
    example = script("models/cohort_in_pymc.py")
    model, truth = example.build(), example.TRUTH | {"obs_sd": 0.15}
    plain = import_quietly("pytensor.compile").Mode(linker="py", optimizer=None)
    found = model.compile_logp([model["catch"]], mode=plain)({f"{name}_log__": np.log(x) for name, x in truth.items()})
    expected = example.season(**example.TRUTH).landed[example.FISHED] / 1e6
    assert found == pytest.approx(lognorm.logpdf(model.rvs_to_values[model["catch"]].data, 0.15, scale=expected).sum())
