"""Store what a release gives, so that later ones can be held to it.

With that release on the path: ``python tests/release/store.py FOLDER [MODEL ...]``. For each model's example it
writes a small ``posterior.nc``, and adds the main quantiles of a full run, with their Monte Carlo errors, to
``quantiles.csv``. The real cases get quantiles only, since a posterior would hold their data. ``VARIANTS`` are
examples with other options. ``python tests/release/store.py FOLDER records`` then notes what the release makes of
every stored fit, in ``records.json``, and ``python tests/release/store.py FOLDER loops`` its closed loops.
"""

import json
import os
import sys
import tomllib
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import illexbayes as ib
from illexbayes.modelling.data import Values
from illexbayes.modelling.density import hyperparameters, log_priors, log_ties

ROOT = Path(__file__).parents[2]
SHARES = (0.05, 0.5, 0.95)


def falklands(data):
    priors = {"M": ib.LogNormal(median=0.011, cv=0.3)}
    return ib.Assessment(
        "depletion", {"season": data / "gahi_1990_season.csv"}, options={"pulses": ["1990-03-12"]}, priors=priors
    )


def swordfish(data):
    tables = {name: data / f"swordfish_{name}.csv" for name in ("catch", "index")}
    return ib.Assessment("production", tables, priors={"q": ib.Uniform(lower=0, upper=1000)})


def illex(data):
    tables = {"catch": data / "illex_landings.csv", "index": data / "illex_indices.csv"}
    options = {"timing": {"US autumn": 1, "Canada summer": 0.3}}
    return ib.Assessment("annual", tables, options=options, priors={"M": ib.Normal(mean=0.6, sd=0.25)})


def flying_squid(data):
    return ib.Assessment(
        "annual",
        {name: data / f"flying_squid_{name}.csv" for name in ("catch", "index")},
        options={"timing": 0, "reference_years": [1979, 2001]},
        priors={"M": 0.6, "harvest_rate": ib.LogNormal(median=0.3, sigma=0.2)},
        advice={"year": 2019},
    )


REAL = {"falklands": falklands, "swordfish": swordfish, "illex": illex, "flying_squid": flying_squid}


def example(name, data=None, **sections):
    """A model's example, with more keys. ``data`` maps a table's name to a function that changes it."""
    spec = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text())
    spec["data"] = {key: pd.read_csv(ROOT / "models" / path, comment="#") for key, path in spec["data"].items()}
    spec["data"] |= {key: change(spec["data"].get(key)) for key, change in (data or {}).items()}
    return ib.Assessment(**spec | {key: spec.get(key, {}) | more for key, more in sections.items()})


def warmth(first):
    years = np.arange(first, 2025)
    return lambda _: pd.DataFrame({"year": years, "sst": 12 + np.sin(years)})


VARIANTS = {
    "annual_covariate": lambda: example(
        "annual",
        {"covariates": warmth(1995)},
        options={"curve": "ricker", "covariates": ["sst"], "catch_follows_stock": False},
        advice={"min_escapement_biomass": "40000 t"},
    ),
    "production_timed": lambda: example(
        "production",
        {"index": lambda index: index.assign(year=index.year + 1.5 * (index.series == "survey"))},
        options={"index_timing": True, "catch_cv": 0.1, "curve": "pella_tomlinson"},
        advice={"interim_catch": "status_quo"},
    ),
    "production_exact": lambda: example("production", options={"curve": "fox"}, priors={"process_sd": 0}),
    "open_depletion_curve": lambda: example(
        "open_depletion",
        {"season": lambda season: season[season.year >= 2023], "covariates": warmth(2022)},
        options={"curve": "beverton_holt", "covariates": ["sst"]},
    ),
}
LOOPS = {
    "annual": [{"kind": "escapement"}, {"kind": "harvest_rate", "rate": 0.2}, {"kind": "one_over_two"}],
    "production": [{"kind": "ices"}, {"kind": "harvest_rate", "rate": 0.15}],
}


def log_joint(fit):
    """Log prior plus log likelihood, on the natural parameters, at each draw."""
    problem, p = fit._findings.post.problem, Values(**fit._findings.post.draws)
    parts = [*log_priors(problem, p, problem.data, hyperparameters(problem)).values()]
    parts += log_ties(problem, p, problem.data)
    parts += [term.family.log_density(getattr(problem.data, term.name)) for term in problem.observe(p)]
    return sum(part.sum(axis=-1) for part in parts)


def record(path):
    """What a stored fit gives: its density, its largest safe quota, its table of risks, and its files' columns."""
    fit = ib.load(path)
    advice = fit._findings.advice
    with TemporaryDirectory() as folder:
        fit.write(folder, report=False)
        files = {file.name: list(pd.read_csv(file)) for file in sorted(Path(folder).glob("*.csv"))}
        files["result.json"] = list(json.loads((Path(folder) / "result.json").read_text()))
    numbers = {"log_joint": np.ravel(log_joint(fit))[:20].tolist()}
    if advice:
        numbers["quota"] = [advice.solved or 0.0]
        numbers |= {name: x.fillna(0).tolist() for name, x in fit.advice().select_dtypes("float").items()}
    return {"numbers": numbers, "files": files}


def closed_loop(fit, name):
    study = ib.evaluate(fit, rules=LOOPS[name], replicates=400, years=10, jobs=1)
    return study.tables["performance"].set_index("rule")[["mean_catch", "mean_catch_se", "prob1", "prob1_se"]]


def quantile(x, share):
    """A quantile of (chain, draw, ...) and its Monte Carlo error, from how the draws below it mix."""
    value = np.quantile(x, share, method="inverted_cdf")
    below = (x <= value).reshape(*x.shape[:2], -1).mean(axis=-1)
    spread = np.sqrt(share * (1 - share) / array_stats.ess(below, method="mean"))
    low, high = np.quantile(x, np.clip([share - 2 * spread, share + 2 * spread], 0, 1), method="inverted_cdf")
    return value, (high - low) / 4


def main_quantiles(fit):
    """Of every listed quantity's last element, and the quota."""
    listed, rows = {name.partition("[")[0] for name in fit.summary().index}, []
    for name, variable in fit.tree["posterior"].data_vars.items():
        x = variable.to_numpy().reshape(*variable.shape[:2], -1)[..., -1]
        if name in listed and np.isfinite(x).all() and np.ptp(x) > 1e-9 * np.abs(x).max():
            rows += [(name, share, *quantile(x, share)) for share in SHARES]
    if fit.recommended_quota is not None:
        advice, shape = fit._findings.advice, fit.tree["sample_stats"]["diverging"].shape
        error = quantile(advice.first.limit.reshape(*shape, -1), advice.max_risk)[1]
        rows.append(("recommended_quota", advice.max_risk, fit.recommended_quota, error))
    return pd.DataFrame(rows, columns=["quantity", "share", "value", "error"])


def store(folder, name):
    if name == "records":
        lines = [f"{json.dumps(path.stem)}: {json.dumps(record(path))}" for path in sorted(folder.glob("*.nc"))]
        (folder / "records.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
        return
    if name == "loops":
        tables = {model: closed_loop(example(model).fit(), model) for model in LOOPS}
        pd.concat(tables, names=["model"]).to_csv(folder / "loops.csv", float_format="%.5g")
        return
    if name in REAL:
        assessment = REAL[name](Path(os.environ.get("ILLEXBAYES_TEST_DATA", ROOT.parent / "shared" / "data")))
    else:
        path = ROOT / "models" / f"{name}.toml"
        assessment = VARIANTS[name]() if name in VARIANTS else ib.Assessment.from_toml(path)
        small = assessment.fit(chains=2, draws=10)
        # The prior's draws would otherwise be most of the file.
        with patch.multiple(type(small._findings.post).__module__, PRIOR_DRAWS=40, _PRIOR_PREDICTIVE_DRAWS=10):
            small.save(folder / f"{name}.nc")
    if name in VARIANTS:
        return
    fit, path = assessment.fit(), folder / "quantiles.csv"
    assert fit.converged, name
    table = main_quantiles(fit).assign(case=name).set_index("case")
    table.to_csv(path, mode="a", header=not path.exists(), float_format="%.6g")


if __name__ == "__main__":
    for case in sys.argv[2:]:
        store(Path(sys.argv[1]), case)
