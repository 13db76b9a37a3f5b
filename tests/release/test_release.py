"""What has been released keeps working. Lines may be added to interface.txt, but never changed or removed."""

import inspect
import json
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr
from fitting import script

import illexbayes as ib
from illexbayes.advice import rule_keys
from illexbayes.cli.commands import app
from illexbayes.modelling.settings import Sampler
from illexbayes.models import MODELS, get_model
from illexbayes.spec import evaluation, scenarios
from illexbayes.spec import reader as spec
from illexbayes.tables.schema import Source

HERE = Path(__file__).parent


def arguments(name, function):
    yield name
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if not argument.name.startswith("_") and argument.name != "self" and argument.name not in ("args", "kwargs"):
            how = f"argument {place}" if argument.kind is argument.POSITIONAL_OR_KEYWORD else "keyword"
            default = "required" if argument.default is argument.empty else f"default {argument.default!r}"
            yield f"{name} {how} {argument.name}, {default}"


def listed_in(prefix, module):
    """Defaults are left out, as those of the kit are functions."""
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from listed_in(f"{prefix}.{name}", value)
        elif callable(value) and name not in ("Array", "Coordinates", "Fitted", "Yearly"):
            yield from (line.partition(", default")[0] for line in arguments(f"{prefix}.{name}", value))
        else:
            yield f"{prefix}.{name}"


def python_names():
    for name in ib.__all__:
        value = getattr(ib, name)
        if inspect.ismodule(value):
            yield from listed_in(f"ib.{name}", value)
            continue
        is_made_by_users = callable(value) and name not in ("Fit", "Observed", "Study")
        yield from arguments(f"ib.{name}", value) if is_made_by_users else [f"ib.{name}"]
        if name in ("Assessment", "Fit", "Observed", "Study"):
            members = {*vars(value), *getattr(value, "__annotations__", ())}
            for member in sorted(member for member in members if not member.startswith("_")):
                method = getattr(value, member, None)
                yield from (
                    arguments(f"ib.{name}.{member}", method)
                    if inspect.isroutine(method) and hasattr(method, "__name__")
                    else [f"ib.{name}.{member}"]
                )


def commands():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"illexbayes {name}"
        yield from (f"illexbayes {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")


def spec_keys():
    yield from (f"spec {key}" for key in spec.SECTIONS)
    yield from (f"spec sampler.{key.name}" for key in fields(Sampler))
    yield from (f"spec data.*.{key.name}" for key in fields(Source))
    yield from (f"spec sensitivity.{key}" for key in scenarios.SECTION_KEYS)
    yield from (f"spec sensitivity.scenario.{key}" for key in scenarios.SCENARIO_KEYS)
    yield from (f"spec evaluate.{key.name}" for key in fields(evaluation.Loop))
    yield from (f"spec evaluate.rule.{key.name}" for key in fields(rule_keys.RuleKeys))
    yield from (f"spec evaluate.rule.kind {kind}" for kind in rule_keys.KINDS)
    for model in map(get_model, MODELS):
        yield from (
            f"{model.name} data.{table.name}.{column.name}" for table in model.tables for column in table.columns
        )
        yield from (f"{model.name} priors.{item.name}" for item in model.parameters if not item.given)
        yield from (f"{model.name} posterior.{item.name}" for item in (*model.parameters, *model.quantities))
        for section in ("options", "advice"):
            yield from (f"{model.name} {section}.{key.name}" for key in fields(getattr(model, section)))


def interface():
    return list(dict.fromkeys([*python_names(), *commands(), *spec_keys()]))


def test_the_public_interface_is_the_listed_one():
    listed, present = set((HERE / "interface.txt").read_text("utf-8").splitlines()), set(interface())
    # An argument that was required may become optional.
    optional = {line for line in listed if line.removesuffix(", required") in present}
    assert listed - present - optional == set(), "released, and now gone or changed"
    assert present - listed == set(), "new: list it if it is meant to be public"


@pytest.fixture(scope="module")
def stored():
    """A fit to simulated data with dates, fleets, a pulse and a borrowed prior."""
    return ib.load(HERE / "format_1.nc")


@pytest.mark.sampling
def test_a_posterior_of_format_1_opens_whole(stored, tmp_path):
    seconds = xr.coders.CFDatetimeCoder(time_unit="s")
    with xr.open_datatree(HERE / "format_1.nc", engine="h5netcdf", decode_times=seconds) as raw:
        assert raw.attrs["format_version"] == 1
        for group in raw.children:
            xr.testing.assert_equal(stored.tree[group].to_dataset(), raw[group].to_dataset())
    expected = pd.read_csv(HERE / "format_1_advice.csv")
    pd.testing.assert_frame_equal(stored.advice()[expected.columns], expected, check_dtype=False)
    stored.write(tmp_path)
    assert "simulated" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.sampling
def test_a_posterior_of_format_1_can_be_refitted_and_borrowed_from(stored):
    before, after = (fit.summary().loc["escapement"] for fit in (stored, stored.assessment.fit(draws=1000)))
    assert after["median"] == pytest.approx(before["median"], abs=0.3 * before["sd"])
    chained = ib.Assessment("mortality_effort", priors={"M": ib.FromFit(HERE / "format_1.nc")}).priors()
    assert chained["median"][0] == pytest.approx(stored.summary()["median"]["M"] * 365.25 / 7, rel=1e-3)


QUANTILES = pd.read_csv(HERE / "format_1" / "quantiles.csv", index_col=["case", "quantity", "share"]).sort_index()
store = script("tests/release/store.py")


def assert_as_released(fit, case):
    """Within 4.5 Monte Carlo errors, which chance breaks about once in 300 runs of all these numbers."""
    assert fit.converged
    then = QUANTILES.loc[case]
    now = store.main_quantiles(fit).set_index(["quantity", "share"]).loc[then.index]
    errors = (now.value - then.value).abs() / np.hypot(now.error, then.error)
    assert errors[errors > 4.5].to_dict() == {}


@pytest.mark.sampling
@pytest.mark.parametrize("name", MODELS)
def test_each_models_stored_fit_opens_whole_and_refits_to_the_released_numbers(name, tmp_path):
    path = HERE / "format_1" / f"{name}.nc"
    fit = ib.load(path)
    fit.write(tmp_path, report=False)
    with xr.open_datatree(path, engine="h5netcdf") as raw, xr.open_datatree(tmp_path / "posterior.nc") as again:
        for group in raw.children:
            xr.testing.assert_equal(again[group].to_dataset(), raw[group].to_dataset())
    # A later fit borrows from a stored one by these.
    for quantity in fit._findings.post.problem.quantities.values():
        assert fit.tree["posterior"][quantity.name].attrs["kind"] == (quantity.kind or quantity.name)
    small = fit.assessment
    small._problem = replace(small._problem, spec=replace(small._problem.spec, sampler=Sampler()))
    assert_as_released(small.fit(), name)


@pytest.mark.sampling
@pytest.mark.parametrize("case", store.REAL)
def test_the_real_cases_give_the_released_numbers(case, public_data):
    assert_as_released(store.REAL[case](public_data).fit(), case)


RECORDS = json.loads((HERE / "format_1" / "records.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("case", RECORDS)
def test_a_stored_fit_has_the_released_density_advice_and_files(case):
    then, now = RECORDS[case], store.record(HERE / "format_1" / f"{case}.nc")
    assert now["numbers"]["log_joint"] == pytest.approx(then["numbers"]["log_joint"], rel=0, abs=1e-8)
    for name, values in then["numbers"].items():
        assert now["numbers"][name] == pytest.approx(values, rel=1e-6, abs=1e-9), name
    for file, columns in then["files"].items():
        assert [column for column in now["files"][file] if column in columns] == columns, file


@pytest.mark.sampling
@pytest.mark.parametrize("model", store.LOOPS)
def test_a_closed_loop_gives_the_released_results(model):
    then = pd.read_csv(HERE / "format_1" / "loops.csv", index_col=["model", "rule"]).loc[model]
    small = ib.load(HERE / "format_1" / f"{model}.nc").assessment
    small._problem = replace(small._problem, spec=replace(small._problem.spec, sampler=Sampler()))
    now = store.closed_loop(small.fit(), model).drop(index="perfect_knowledge")
    for name in ("mean_catch", "prob1"):
        allowed = 4.5 * np.hypot(now[f"{name}_se"], then[f"{name}_se"][now.index])
        assert (abs(now[name] - then[name][now.index]) <= allowed).all(), name
