"""The same Schaefer model in Stan and in JAGS. Each run gives its draws as (chain, draw, quantity), and its times.

Stan:  micromamba create -p stan -c conda-forge cmdstan && micromamba activate ./stan    (which sets CMDSTAN)
JAGS:  apt-get install jags r-cran-rjags
"""

import json
import os
import shutil
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import numpy as np
import pandas as pd

HERE = Path(__file__).resolve().parent
JUDGED = ["K", "r", "MSY", "B_Bmsy"]


class Run(NamedTuple):
    draws: np.ndarray
    whole: float
    sampling: float
    divergences: float


def jags(catch: Path, index: Path, seed: int, scratch: Path) -> Run:
    files = [HERE / "jags" / "run.R", HERE / "jags" / "schaefer.jags", catch, index, scratch / "jags.csv"]
    started = perf_counter()
    sampling = subprocess.run(["Rscript", *files, str(seed)], capture_output=True, check=True).stdout
    whole = perf_counter() - started
    return Run(pd.read_csv(files[-1])[JUDGED].to_numpy().reshape(2, -1, len(JUDGED)), whole, float(sampling), 0)


def _compiled() -> Path:
    """It is kept with the other results, and its compiling is not timed."""
    program, source = HERE / ".results" / "stan" / "schaefer", HERE / "stan" / "schaefer.stan"
    program.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy2(source, program.parent)
    flags = ["STANCFLAGS=--O1", "CXXFLAGS_PROGRAM=-DSTAN_NO_RANGE_CHECKS"]
    subprocess.run(["make", *flags, program], cwd=os.environ["CMDSTAN"], stdout=subprocess.DEVNULL, check=True)
    return program


def stan(catch: Path, index: Path, seed: int, scratch: Path) -> Run:
    """Four chains of 1,000 draws after 1,000 of warm-up, as many at once as there are cores."""
    program, caught, seen = _compiled(), pd.read_csv(catch), pd.read_csv(index)
    series = pd.factorize(seen["series"])[0] + 1 if "series" in seen else np.ones(len(seen), int)
    data = {"years": len(caught), "values": len(seen), "indices": series.max(), "catches": caught["catch"]}
    data |= {"log_index": np.log(seen["index"]), "cv": seen.get("cv", 0 * series), "series": series}
    data["at"] = seen["year"] - caught["year"][0] + 1
    (scratch / "stan.json").write_text(json.dumps({key: np.asarray(x).tolist() for key, x in data.items()}))

    def chain(number: int) -> Path:
        output = scratch / f"stan_{number}.csv"
        how = f"sample algorithm=hmc metric=dense_e id={number} init=0.5 random seed={seed}".split()
        where = ["data", f"file={scratch / 'stan.json'}", "output", f"file={output}", "refresh=0"]
        subprocess.run([program, *how, *where], capture_output=True, check=True)
        return output

    started = perf_counter()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outputs = list(pool.map(chain, range(1, 5)))
    seconds, chains = perf_counter() - started, [pd.read_csv(path, comment="#") for path in outputs]
    return Run(np.array([x[JUDGED] for x in chains]), seconds, seconds, sum(x["divergent__"].sum() for x in chains))


def installed() -> dict[str, Callable[[Path, Path, int, Path], Run]]:
    is_there = {"Stan": "CMDSTAN" in os.environ, "JAGS": shutil.which("Rscript") and shutil.which("jags")}
    if not all(is_there.values()):
        print(f"Not installed, and left out: {', '.join(name for name in is_there if not is_there[name])}.\n{__doc__}")
    return {name: run for name, run in {"Stan": stan, "JAGS": jags}.items() if is_there[name]}
