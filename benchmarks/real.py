"""The results of docs/real_fisheries.md: ``python benchmarks/real.py [NAME ...] [--peels N] [--jobs N]``.

The tables come from ILLEXBAYES_TEST_DATA (by default ../shared/data). Each fit is kept in benchmarks/.results/real.
"""

import argparse
import os
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

import illexbayes as ib

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("ILLEXBAYES_TEST_DATA", HERE.parents[1] / "shared" / "data"))


def illex(options: dict[str, Any] | None = None, **priors: Any) -> ib.Assessment:
    return ib.Assessment(
        "annual",
        {"catch": DATA / "illex_landings.csv", "index": DATA / "illex_indices.csv"},
        options={"timing": {"US autumn": 1, "Canada summer": 0.3}} | (options or {}),
        priors={"M": ib.Normal(mean=0.6, sd=0.25)} | priors,
    )


def flying_squid() -> ib.Assessment:
    return ib.Assessment(
        "annual",
        {name: DATA / f"flying_squid_{name}.csv" for name in ("catch", "index")},
        options={"timing": 0, "reference_years": [1979, 2001]},
        priors={"M": 0.6, "harvest_rate": ib.LogNormal(median=0.3, sigma=0.2)},
        advice={"year": 2019},
    )


def octopus(step: str, **advice: int) -> ib.Assessment:
    start, M = {"months": (9, 0.08), "weeks": (36, 0.0185)}[step]
    return ib.Assessment(
        "open_depletion",
        {"season": DATA / f"octopus_{step}.csv"},
        options={"season_start": start},
        priors={"M": ib.LogNormal(median=M, sigma=0.3)},
        advice=advice,
    )


def falklands(model: str, **rest: Any) -> ib.Assessment:
    priors = {"M": ib.LogNormal(median=0.011, cv=0.3)}
    return ib.Assessment(model, {"season": DATA / "gahi_1990_season.csv"}, priors=priors, **rest)


def blonde_ray(**options: Any) -> ib.Assessment:
    catch = pd.read_csv(DATA / "blonde_ray_catch.csv")
    priors = (("r", 0.22, 0.5), ("process_sd", 0.15, 0.5), ("psi", 0.5, 1))
    return ib.Assessment(
        "production",
        {"catch": catch.assign(cv=0.1 + 0.1 * (catch.year < 2008)), "index": DATA / "blonde_ray_index.csv"},
        options={"index_timing": True, "catch_cv": "cv"} | options,
        priors={name: ib.LogNormal(median=median, sigma=sigma) for name, median, sigma in priors},
        advice={"interim_catch": "status_quo"},
    )


def _near(median: float) -> ib.LogNormal:
    return ib.LogNormal(median=median, sigma=0.1)


_SANDEEL = {"catch_time": 0.4, "spawning_time": 0, "maturity": {"recruits": 0, "adults": 0.85}}
# Options, each stage's M, and the other priors. Times and rates are rounded from the official inputs.
TWO_STAGE: dict[str, tuple[dict[str, Any], tuple[float, float], dict[str, Any]]] = {
    "anchovy_biscay": (
        {"catch_time": 0.45, "spawning_time": 0.375, "maturity": {"recruits": 1, "adults": 1}},
        (0.68, 0.68),
        {"selectivity": 1, **{f"q[depm_{stage}]": _near(1) for stage in ("recruits", "adults", "both")}},
    ),
    "capelin_barents": (
        {"catch_time": 0.35, "spawning_time": 0.5, "spawning_death": 1, "lag": 2},
        (0.3, 2),
        {"selectivity": 0.05, "q": _near(1), "M_sd[adults]": 0.6, "obs_sd": 0.2},
    ),
    "sandeel_2r": (
        _SANDEEL | {"reference_years": [2004, 2022]},
        (0.6, 0.5),
        {"selectivity": 0.6, "mean_spawners": _near(34_600)},
    ),
    "sandeel_4": (
        _SANDEEL | {"reference_years": [1999, 2022]},
        (0.7, 0.55),
        {"selectivity": 0.6, "mean_spawners": _near(88_100)},
    ),
    "sprat_north_sea": (
        {
            "catch_time": 0.7,
            "spawning_time": 0.5,
            "maturity": {"recruits": 0.4, "adults": 0.9},
            "reference_years": [1983, 2022],
        },
        (0.9, 0.8),
        {"selectivity": 0.8, "mean_spawners": _near(133_700)},
    ),
}
_TIMINGS = {"depm": 0.375, "acoustic": 0.375, "ibts_q1": 0.1, "heras": 0.49, "ibts_q3": 0.625, "age0": 0, "age1": 0.94}


def two_stage_spec(stock: str) -> dict[str, Any]:
    (options, M, priors), tables = TWO_STAGE[stock], {name: DATA / f"{stock}_{name}.csv" for name in ("catch", "index")}
    names, is_capelin = pd.read_csv(tables["index"]).series.unique().tolist(), stock == "capelin_barents"
    by_series = {
        "timing": {x: 0 if is_capelin else next(t for word, t in _TIMINGS.items() if word in x) for x in names},
        "stage": {x: "recruits" if "age" in x else x.rpartition("_")[2] for x in names},
        "ahead": [x for x in names if is_capelin or x.endswith("age0")],
    }
    priors = {key: prior for key, prior in priors.items() if not key.startswith("q[") or key[2:-1] in names}
    mortality = {f"M[{stage}]": ib.Normal(mean=x, sd=0.2) for stage, x in zip(("recruits", "adults"), M, strict=True)}
    return {"model": "two_stage", "data": tables, "options": options | by_series, "priors": mortality | priors}


def two_stage(stock: str, **advice: Any) -> ib.Assessment:
    return ib.Assessment(**two_stage_spec(stock), advice=advice)


CASES = {
    **{stock: partial(two_stage, stock) for stock in TWO_STAGE},
    "illex": illex,
    "illex_light": lambda: illex(harvest_rate=ib.LogNormal(median=0.05, sigma=0.5)),
    "illex_heavy": lambda: illex(harvest_rate=ib.LogNormal(median=0.3, sigma=0.3)),
    "flying_squid": flying_squid,
    "octopus_months": lambda: octopus("months"),
    "octopus_months_next": lambda: octopus("months", year=2024),
    "octopus_weeks": lambda: octopus("weeks"),
    "octopus_weeks_next": lambda: octopus("weeks", year=2024),
    "falklands_open": lambda: falklands("open_depletion", advice={"year": 1990}),
    "falklands": lambda: falklands("depletion", options={"pulses": ["1990-03-12"]}),
    "blonde_ray": blonde_ray,
    "albacore": lambda: ib.Assessment("production", dict.fromkeys(("catch", "index"), DATA / "albacore.csv")),
    "swordfish": lambda: ib.Assessment(
        "production",
        {name: DATA / f"swordfish_{name}.csv" for name in ("catch", "index")},
        priors={"q": ib.Uniform(lower=0, upper=1000)},
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--peels", type=int, help="Run a retrospective in place of the fit.")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    for name in args.names or CASES:
        place = HERE / ".results" / "real" / name
        if args.peels:
            study = ib.retro(CASES[name](), place, peels=args.peels, jobs=args.jobs)
            print(f"# {name}\n\n{study}\n\n{study.tables['hindcast'].to_string()}\n", flush=True)
            continue
        path = place.with_suffix(".nc")
        fit = ib.load(path) if path.exists() else CASES[name]().fit()
        alternatives = fit.alternatives().drop(columns="note")
        fit.save(path)
        print(f"# {name}\n\n{fit}\n\n{alternatives.to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
