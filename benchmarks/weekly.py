"""The weekly update: ``python benchmarks/weekly.py [falklands] [days] [octopus] [logbook]``.

Each run is a process of its own, with no report. CPU seconds are given beside wall seconds, since only they hold on a
busy machine. Results are kept in benchmarks/.results/weekly, so a benchmark that is cut short resumes.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from time import perf_counter
from typing import Any

import pandas as pd
from speed import CLI, DATA, HERE, table

RESULTS = HERE / ".results" / "weekly"
HEADINGS = "Case, Converged, Retries, Wall (s), CPU (s), Peak MB"
LOGBOOKS = 60


def kept(name: str, work: Callable[[], list[Any]]) -> list[Any]:
    path = RESULTS / f"{name}.json"
    if not path.is_file():
        RESULTS.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(work()))
    return json.loads(path.read_text())


def run(rows: pd.DataFrame, spec: str) -> list[Any]:
    """A spec whose one table is rows.csv."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        rows.to_csv(folder / "rows.csv", index=False)
        (folder / "spec.toml").write_text(spec)
        started, command = perf_counter(), [*CLI, "run", "spec.toml", "-o", "results", "--no-report"]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as child:
            _, status, usage = os.wait4(child.pid, 0)
        wall = perf_counter() - started
        checks = pd.read_csv(folder / "results" / "checks.csv", index_col="check").value
    retries = f"{checks.get('retries', 0):.0f}"
    return ["no" if status else "yes", retries, wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024]


def falklands() -> None:
    """The logbook, cut at the end of each week from the fifth to the last."""
    logbook = pd.read_csv(DATA / "gahi_1990_logbook.csv").rename(columns={"trawl_hours": "effort"})
    spec = """model = "open_depletion"
        data = { season = "rows.csv" }
        options = { step = "week", season_end = "05-31" }
        priors = { M = { dist = "lognormal", median = 0.05, cv = 0.3 } }"""
    sundays = pd.date_range("1990-03-04", "1990-06-17", freq="7D").strftime("%Y-%m-%d")
    table(HEADINGS, ([day, *kept(day, partial(run, logbook[logbook.date <= day], spec))] for day in sundays))


def days() -> None:
    """The Falklands logbook, cut on each day of one week."""
    import illexbayes as ib

    logbook = pd.read_csv(DATA / "gahi_1990_logbook.csv")

    def advised(day: str) -> list[Any]:
        rows, priors = logbook[logbook.date <= day], {"M": ib.LogNormal(median=0.05, cv=0.3)}
        options = {"step": "week", "season_end": "05-31"}
        fit = ib.Assessment("open_depletion", {"season": rows}, options=options, priors=priors).fit()
        closing = fit.tables["closing"]
        assert fit.converged, day
        safe = closing.step[closing.risk <= 0.1].tolist()
        quota = "none" if fit.recommended_quota is None else fit.recommended_quota / 1000
        caught = [float(x) / 1000 for x in (rows.catch_kg.sum(), closing.catch[0])]
        return [*caught, quota, f"{closing.risk[0]:.1%}", safe[-1] if safe else "now"]

    found = ([day, *kept(f"day {day}", partial(advised, day))] for day in (f"1990-03-{x}" for x in range(18, 26)))
    table("Data to, Logbook (t), Catch so far (t), Quota (t), Risk of closing now, Closing", found)


def octopus() -> None:
    """Each of the last ten seasons in its 27th week, with all the seasons before it."""
    weeks = pd.read_csv(DATA / "octopus_weeks.csv")
    spec = """model = "open_depletion"
        data = { season = "rows.csv" }
        options = { season_start = 36 }
        priors = { M = { dist = "lognormal", median = 0.0185, sigma = 0.3 } }"""

    def rows() -> Iterator[list[Any]]:
        for season in range(2013, 2023):
            so_far = weeks[100 * weeks.year + weeks.week <= 100 * (season + 1) + 10]
            yield [str(season), *kept(f"octopus {season}", partial(run, so_far, spec))]

    table(HEADINGS, rows())


def logbook() -> None:
    """100,000 simulated records of 200 vessels; and how often the index covers the truth in small logbooks."""
    import numpy as np

    import illexbayes as ib

    sys.path.append(str(HERE.parent / "data" / "simulated"))
    from logbooks import records

    def large(family: str) -> list[Any]:
        rows = records(np.random.default_rng(1), 20, 200, 100_000, gamma=family == "delta_gamma")[0]
        spec = f"""model = "catch_rate"
            data = {{ records = "rows.csv" }}
            options = {{ factors = ["vessel", "area"], covariates = ["depth"], family = "{family}" }}"""
        return run(rows, spec)

    def small(seed: int) -> list[Any]:
        """The last year over the first, as a multiple of the truth."""
        rows, truth = records(np.random.default_rng(seed))
        options = {"factors": ["vessel", "area"], "covariates": ["depth"]}
        fit = ib.Assessment("catch_rate", {"records": rows}, options=options).fit(chains=2, draws=500)
        index, nominal = fit.tree["posterior"]["index"].to_numpy(), fit.tables["index"].nominal.to_numpy()
        found = [nominal[-1] / nominal[0], *np.quantile(index[..., -1] / index[..., 0], [0.05, 0.5, 0.95])]
        return (np.array(found) / truth[-1]).tolist()

    table(HEADINGS, ([name, *kept(name, partial(large, name))] for name in ("delta_lognormal", "delta_gamma")))
    nominal, low, median, high = np.transpose([kept(f"logbook {i}", partial(small, i)) for i in range(LOGBOOKS)])
    row = [str(LOGBOOKS), np.median(nominal), np.median(median), f"{np.mean((low < 1) & (high > 1)):.0%}"]
    table("Logbooks, Nominal over the truth, Standardised over the truth, 90% coverage", [row])


if __name__ == "__main__":
    parts = {part.__name__: part for part in (falklands, days, octopus, logbook)}
    for part in sys.argv[1:] or parts:
        parts[part]()
