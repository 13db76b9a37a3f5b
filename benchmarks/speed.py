"""Speed: ``make bench``, or ``python benchmarks/speed.py [peer] [loop] [runs] [stages] [scaling] [large]``.

peers.py says how to install Stan and JAGS. The real tables
come from ILLEXBAYES_TEST_DATA (by default ../shared/data). Every run is a process of its own, and "cold" means
empty caches, Numba's included.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("ILLEXBAYES_TEST_DATA", HERE.parents[1] / "shared" / "data")).resolve()
STOCKS = {"albacore": ("albacore", "albacore"), "swordfish": ("swordfish_catch", "swordfish_index")}
CLI, CHILD = [sys.executable, "-m", "illexbayes"], [sys.executable, HERE / "measures.py"]


def measure(command: list[Any], cache: Path | None = None) -> tuple[float, float, str]:
    """Seconds, peak megabytes and output."""
    caches = {"ILLEXBAYES_CACHE": str(cache), "NUMBA_CACHE_DIR": str(cache)} if cache else {}
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"} | caches
    started = perf_counter()
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True, env=env) as child:
        output = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"{command} failed.")
    return perf_counter() - started, usage.ru_maxrss / 1024, output


def table(headings: str, rows: Iterable[Iterable[Any]]) -> None:
    print(f"\n| {headings.replace(', ', ' | ')} |\n{'|---' * len(headings.split(', '))}|")
    for row in rows:
        cells = (
            x if isinstance(x, str) else f"{x:,.0f}" if x >= 100 else f"{x:.3g}" if x >= 1 else f"{x:.2f}" for x in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def spec_of(stock: str, scratch: Path, seed: int = 1) -> Path:
    catch, index = (DATA / f"{name}.csv" for name in STOCKS[stock])
    prior = 'q = { dist = "uniform", lower = 0, upper = 1000 }'
    text = f"model = 'production'\n[data]\ncatch = '{catch}'\nindex = '{index}'\n[priors]\n{prior}\n"
    (path := scratch / f"{stock}.toml").write_text(f"{text}[sampler]\nseed = {seed}\n")
    return path


def peer(scratch: Path) -> None:
    import numpy as np
    import pandas as pd
    from peers import JUDGED, installed

    from illexbayes.results.statistics import diagnose

    rows, peers = [], installed()
    for stock, files in STOCKS.items():
        runs, gaps = {name: [] for name in (*peers, "illexbayes")}, {name: [] for name in peers}
        measure([*CLI, "run", spec_of(stock, scratch), "-o", scratch / stock, "--no-report"])
        for seed in (1, 2, 3):
            whole = measure([*CLI, "run", spec_of(stock, scratch, seed), "-o", scratch / stock, "--no-report"])[0]
            summary = pd.read_csv(scratch / stock / "summary.csv", index_col=0).loc[JUDGED]
            sampling = json.loads((scratch / stock / "result.json").read_text())["seconds"]["sample"]
            runs["illexbayes"].append((summary.ess_bulk.min(), whole, sampling, 0))
            for name, run in peers.items():
                draws, *rest = run(*(DATA / f"{x}.csv" for x in files), seed, scratch)
                runs[name].append((diagnose(draws)[0].min(), *rest))
                gaps[name].append((np.median(draws, axis=(0, 1)) - summary["median"]) / summary.sd)
        for name, found in runs.items():
            ess, whole, sampling, divergences = np.mean(found, axis=0)
            gap = np.abs(np.mean(gaps[name], axis=0)).max() if name in gaps else 0.0
            if gap > 0.5:
                sys.exit(f"The posteriors for {stock} disagree: {name}'s medians differ by {gap:.2f} sd.")
            rows.append([stock, name, ess, whole, sampling, ess / whole, ess / sampling, divergences, gap])
    table("Stock, Tool, ESS, Whole (s), Sampling (s), ESS/s whole, ESS/s sampling, Divergences, Gap (sd)", rows)


def runs(scratch: Path) -> None:
    """Whole runs with no report. A run that does not converge stops the benchmark."""
    from cases import CASES

    def rows() -> Iterable[list[Any]]:
        for name in CASES:
            measure([sys.executable, HERE / "cases.py", name, scratch, DATA])
            whole, peak, _ = measure([*CLI, "run", scratch / f"{name}.toml", "-o", scratch / name, "--no-report"])
            seconds = json.loads((scratch / name / "result.json").read_text())["seconds"]
            size = (scratch / name / "posterior.nc").stat().st_size / 1e6
            yield [name, seconds["compile"], seconds["sample"], whole, peak, size]

    table("Case, Graph (s), Sampling (s), Whole (s), Peak MB, File MB", rows())


def loop(scratch: Path) -> None:
    def typical(*command: Any) -> float:
        return median(measure([*CLI, *command])[0] for _ in range(3))

    demo = [*CLI, "demo", "-o", scratch / "demo"]
    # A child's peak memory is at least its parent's, which would swamp that of these two.
    rows = [["`--help`", typical("--help"), ""], ["`models`", typical("models"), ""]]
    rows += [[f"{state} `demo`", *measure(demo, scratch / "demo-cache")[:2]] for state in ("Cold", "Warm")]
    _, peak, seconds = measure([*CHILD, "refit", DATA / "albacore.csv"])
    table("Measure, Seconds, Peak MB", [*rows, ["Refit of albacore in one process", float(seconds), peak]])


def stages(scratch: Path) -> None:
    from illexbayes.models import MODELS

    def rows() -> Iterable[list[Any]]:
        for name in MODELS:
            for state in ("cold", "warm"):
                whole, peak, output = measure([*CHILD, "stages", name, scratch / name], scratch / f"{name}-cache")
                yield [f"`{name}`", state, *json.loads(output), whole, peak]

    table(
        "Model, Run, Import, Read, Graph, Compile, Sample, Predictive, Advice, Figures, Write, Whole, Peak MB", rows()
    )


def scaling(scratch: Path) -> None:
    def rows() -> Iterable[list[Any]]:
        for what, size in (("years", 30), ("lengths", 1000), ("tows", 1000), ("seasons", 2)):
            gradients = json.loads(measure([*CHILD, "gradients", what, size])[2])
            for count, gradient in zip((size, 10 * size), gradients, strict=True):
                _, peak, sampling = measure([*CHILD, "size", what, count])
                yield [f"{count:,} {what}", gradient, float(sampling), peak]

    table("Data, Gradient (µs), Sampling (s), Peak MB", rows())


def large(scratch: Path) -> None:
    def rows() -> Iterable[list[Any]]:
        for count in (1_000_000, 10_000_000):
            measure([*CHILD, "write_pings", scratch / "pings.csv", count])
            yield [
                f"{count:,} TACSAT positions to cell totals",
                *measure([*CHILD, "read_pings", scratch / "pings.csv"])[:2],
            ]
        for count in (10, 50):
            spec = spec_of("albacore", scratch)
            for i in range(count):
                prior = f'priors.r = {{ dist = "lognormal", median = {0.15 + 0.2 * i / count}, sigma = 0.5 }}'
                spec.write_text(f'{spec.read_text()}[[sensitivity.scenario]]\nname = "r {i}"\n{prior}\n')
            yield [
                f"{count} prior scenarios on albacore",
                *measure([*CLI, "sensitivity", spec, "-o", scratch / str(count)])[:2],
            ]

    table("Task, Seconds, Peak MB of the largest process", rows())


PARTS: dict[str, Callable[[Path], None]] = {part.__name__: part for part in (peer, loop, runs, stages, scaling, large)}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for part in sys.argv[1:] or PARTS:
            PARTS[part](Path(folder))
