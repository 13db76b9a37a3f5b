"""Forecast skill on every real stock with a yearly index: ``python benchmarks/scoreboard.py [STOCK ...] [--jobs N]``.

Each of a stock's last ten years with an index is forecast by a strict peel, as in `illexbayes retro`, under each
set-up and by their combination with equal weights. A peel is one short chain, which is enough for a score. Finished
peels are kept in benchmarks/.results, so a run resumes: delete them after changing the package.
"""

import argparse
import pickle
from dataclasses import replace
from typing import Any

import loky
import numpy as np
import pandas as pd
import real

import illexbayes as ib
from illexbayes.modelling.problem import Problem, pose
from illexbayes.results import fitting
from illexbayes.studies import hindcast

PEELS = 10
STOCKS = ("illex", "flying_squid", *real.TWO_STAGE, "blonde_ray", "albacore", "swordfish")
SHORT = {"chains": 1, "draws": 400, "tune": 200, "target_accept": 0.9}
_DRIFT = {}, {"recruitment_rho": ib.Interval(lower=0.5, upper=0.95)}
# Each model's set-ups: changes to the options, and to the priors.
SETUPS: dict[str, dict[str, tuple[dict[str, Any], dict[str, Any]]]] = {
    "annual": {"default": ({}, {}), "other catch model": ({"harvest_process": True}, {}), "drifting": _DRIFT},
    "two_stage": {"default": ({}, {}), "other catch model": ({"harvest_process": False}, {}), "drifting": _DRIFT},
    "production": {
        "default": ({}, {}),
        "other catch model": ({"harvest_process": True}, {}),
        "drifting": ({}, {"process_sd": ib.LogNormal(median=0.15, sigma=0.6)}),
    },
}


def problem_of(stock: str, setup: str = "default") -> Problem:
    spec = real.CASES[stock]()._problem.spec
    options, priors = SETUPS[spec.model.name][setup]
    # The index's error is always estimated, since a fixed one cannot be calibrated.
    priors = {name: prior for name, prior in spec.priors.items() if name != "obs_sd"} | priors
    sampler = replace(spec.sampler, **SHORT)
    return pose(replace(spec, options=replace(spec.options, **options), priors=priors, sampler=sampler, defaults={}))


def peel(stock: str, setup: str, place: int | None) -> tuple[list[hindcast.ScoredForecast], np.ndarray]:
    """Its forecasts of that place among the years, and its median biomass by year. With no place, the full fit."""
    path = real.HERE / ".results" / "scoreboard" / stock / f"{setup} {place}.pickle"
    if not path.is_file():
        whole = problem_of(stock, setup)
        problem = whole if place is None else hindcast.peel_problem(whole, place, False, False)
        assert isinstance(problem, Problem), problem
        post = fitting.fit(problem, alone=False, most_attempts=1)[0]
        forecasts = [] if place is None else list(hindcast.index_forecasts(whole, hindcast.answers(post)["forecasts"]))
        biomass = post.problem.model.engine(post.d).dynamics.biomass(post.p, post.p)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps((forecasts, np.median(biomass, axis=0))))
    return pickle.loads(path.read_bytes())


def scores(problem: Problem, forecasts: list[hindcast.ScoredForecast]) -> dict[str, float]:
    table = hindcast.as_table(problem, forecasts)
    return {
        "forecasts": len(table),
        "over the last value": table.crps.mean() / table.crps_last.mean(),
        "over the mean": table.crps.mean() / table.crps_mean.mean(),
        "inside the 90% interval": table.observed.between(table.q05, table.q95).mean(),
    }


def board(stock: str, pool: loky.ProcessPoolExecutor) -> dict[str, dict[str, float]]:
    problem, rows, members = problem_of(stock), {}, []
    places = np.unique(problem.data.at[problem.data.at < problem.data.known])[-PEELS:].tolist()
    for setup in SETUPS[problem.model.name]:
        count = len(places) + 1
        (_, full), *peels = pool.map(peel, [stock] * count, [setup] * count, [None, *places])
        members.append([forecast for forecasts, _ in peels for forecast in forecasts])
        changes = [biomass[place - 1] / full[place - 1] - 1 for place, (_, biomass) in zip(places, peels, strict=True)]
        rows[setup] = scores(problem, members[-1]) | {"Mohn's rho": np.mean(changes)}
    mixed = [replace(x[0], quantiles=np.concatenate([y.quantiles for y in x])) for x in zip(*members, strict=True)]
    return rows | {"combined": scores(problem, mixed)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    with loky.ProcessPoolExecutor(args.jobs) as pool:
        boards = {stock: pd.DataFrame(board(stock, pool)).T for stock in args.stocks or STOCKS}
    table = pd.concat(boards, names=["stock", "set-up"])
    print(table.round(2).to_string(), table.groupby("set-up", sort=False).mean().round(3).to_string(), sep="\n\n")


if __name__ == "__main__":
    main()
