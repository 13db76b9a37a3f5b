"""The measurements of speed.py that need a process of their own."""

import json
import sys
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import illexbayes as ib

ROOT = Path(__file__).parents[1]


def timed(step: Callable[[], Any]) -> float:
    started = perf_counter()
    step()
    return perf_counter() - started


def stages(name: str, folder: str) -> None:
    started = perf_counter()
    from illexbayes.sampler import cache, compat, kernel

    for module in ("illexbayes.assessment", "illexbayes.files.storage", "matplotlib.figure"):
        compat.import_quietly(module)
    compat.import_nutpie()
    seconds, started = [perf_counter() - started], perf_counter()
    assessment = ib.Assessment.from_toml(ROOT / "models" / f"{name}.toml")
    seconds.append(perf_counter() - started)
    is_sampled = bool(assessment._problem.terms)
    seconds += [
        timed(lambda: is_sampled and cache.tape_for(assessment._problem)),
        timed(lambda: is_sampled and kernel.kernel()),
    ]
    started, fit = perf_counter(), assessment.fit()
    seconds.append(perf_counter() - started)
    post = fit._findings.post
    seconds += [timed(lambda: (post.pointwise, post.prior, post.prior_predicted)), timed(lambda: fit.tables)]
    whole, writing = timed(lambda: fit.write(folder)), timed(lambda: fit.write(folder, report=False))
    print(json.dumps([*seconds, max(whole - writing, 0), writing]))


def refit(path: str) -> None:
    def with_prior(r: float) -> Any:
        return ib.Assessment(
            "production", {"catch": path, "index": path}, priors={"r": ib.LogNormal(median=r, sigma=0.5)}
        ).fit()

    with_prior(0.2)
    print(median(timed(lambda r=r: with_prior(r)) for r in (0.18, 0.22, 0.24, 0.26, 0.3)))


def _sized(what: str, count: int) -> Any:
    import numpy as np
    import pandas as pd

    sys.path.insert(0, str(ROOT / "data" / "simulated"))
    simulated, rng = import_module("generate"), np.random.default_rng(1)
    if what == "seasons":
        return ib.Assessment("cohort", simulated.squid_seasons(rng, count)[0])
    if what == "lengths":
        age = rng.integers(1, 11, count)
        length = 60 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.lognormal(0, 0.08, count)
        return ib.Assessment("growth", {"samples": pd.DataFrame({"age": age, "length": length})})
    if what == "tows":
        tables = simulated.trawl_survey(rng)[0]
        return ib.Assessment(
            "survey", {"tows": tables["tows"].sample(count, replace=True, random_state=1), "strata": tables["strata"]}
        )
    rate, biomass = 0.16 - 0.14 * np.cos(np.arange(count) / 5), [900.0]
    for taken in rate[:-1]:
        biomass.append(biomass[-1] * (1.35 - 0.35 * biomass[-1] / 1000 - taken) * rng.lognormal(0, 0.05))
    years = pd.DataFrame(
        {"year": 1700 + np.arange(count), "catch": rate * biomass, "index": biomass * rng.lognormal(0, 0.15, count)}
    )
    return ib.Assessment("production", {"catch": years, "index": years})


def gradients(what: str, count: str) -> None:
    """At one size and at ten times it. The two take turns, so that a busy spell slows both."""
    import numpy as np

    from illexbayes.sampler import cache, graph

    problems = [_sized(what, times * int(count))._problem for times in (1, 10)]
    steps = [partial(cache.tape_for(x).bind(graph.inputs_of(x)), np.zeros(x.size)) for x in problems]
    turns = [[min(timed(step) for _ in range(20)) for step in steps] for _ in range(100)]
    print(json.dumps((1e6 * np.median(turns, axis=0)).tolist()))


def size(what: str, count: str) -> None:
    fit = _sized(what, int(count)).fit()
    fit.checks()
    print(fit._seconds["sample"])


def write_pings(path: str, count: str) -> None:
    """Simulated hourly positions of 200 vessels."""
    import numpy as np
    import pandas as pd
    import pyarrow as pa
    from pyarrow import csv

    rng, hours = np.random.default_rng(1), pd.date_range("2018-01-01", periods=int(count) // 200, freq="h")
    when = {"SI_DATE": hours.strftime("%d/%m/%Y").to_numpy(str), "SI_TIME": hours.strftime("%H:%M").to_numpy(str)}
    with Path(path).open("wb") as file:
        for vessel in range(200):
            track = {"SI_LATI": rng.normal(39, 0.5, len(hours)), "SI_LONG": rng.normal(-72, 0.5, len(hours))}
            track |= {"SI_SP": rng.uniform(0, 6, len(hours))}
            columns = {"VE_REF": [f"V{vessel}"] * len(hours), **when, **{key: x.round(4) for key, x in track.items()}}
            csv.write_csv(pa.table(columns), file, csv.WriteOptions(include_header=vessel == 0))


def read_pings(path: str) -> None:
    ib.Assessment("swept_area", {"pings": path}, options={"net_width": "60 m"})


if __name__ == "__main__":
    {step.__name__: step for step in (stages, refit, gradients, size, write_pings, read_pings)}[sys.argv[1]](
        *sys.argv[2:]
    )
