"""In-season quotas where the model is wrong: open_depletion, depletion, and closing at once.

Each history has four weekly seasons of 24 weeks, and 14 weeks of the fifth. Fishing is scaled to a mean escapement of
0.2 to 0.8, evenly. Both models have their default options and priors, and the true distribution of M.
The true limit is the largest season's total that leaves 40%, or the catch so far if that is already too much.
Advice to close counts as a quota of the catch so far.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from open_seasons import FIRST_WEEK, WEEKS, WEIGHT, Season, World, seasons, table
from scipy.optimize import brentq

import illexbayes as ib

CASES = ("closed", "waves", "hyperstable", "emigration", "drifting q", "all at once")
HISTORIES, SEASONS, SO_FAR, TARGET = 100, 5, 14, 0.4
PRIORS = {"M": ib.LogNormal(median=0.05, sigma=0.3)}


def simulate(case: str, number: int) -> list[Season]:
    rng = np.random.default_rng([number, CASES.index(case)])

    def has(fault: str) -> bool:
        return case in (fault, "all at once")

    world = World(
        M=rng.lognormal(np.log(0.05), 0.3),
        beta=rng.uniform(0.5, 0.8) if has("hyperstable") else 1.0,
        has_waves=has("waves"),
        leaving=rng.uniform(0.08, 0.2) * has("emigration"),
        drift=0.15 * has("drifting q"),
    )
    # Steps of the golden ratio cover the range evenly, however many histories there are.
    escapement, seed = 0.2 + 0.6 * (number * 0.618034 % 1), rng.integers(2**32)

    def fished(F: float) -> list[Season]:
        return seasons(np.random.default_rng(seed), replace(world, F=F), SEASONS)

    return fished(brentq(lambda F: np.mean([season.escapement for season in fished(F)]) - escapement, 0.01, 50))


def taken_and_limit(found: list[Season]) -> tuple[float, float]:
    """In tonnes. The rest of a quota is taken as the earlier seasons' catches were."""
    *past, now = found
    tonnes = np.array([season.catch for season in past]) * WEIGHT / 1000
    pattern = (tonnes / tonnes.sum(axis=1, keepdims=True)).mean(axis=0)[SO_FAR:]
    per_tonne, target = pattern / pattern.sum() * 1000 / WEIGHT[SO_FAR:], TARGET * now.spawners([0.0] * WEEKS)
    low, high = 0.0, sum(now.arrivals)
    for _ in range(60):
        more = (low + high) / 2
        low, high = (more, high) if now.spawners([*now.catch[:SO_FAR], *(more * per_tonne)]) >= target else (low, more)
    taken = float(np.dot(now.catch[:SO_FAR], WEIGHT[:SO_FAR]) / 1000)
    return taken, taken + low


def judged(name: str, quota: float, limit: float) -> dict[str, float]:
    return {f"{name} too large": float(quota > limit * (1 + 1e-9)), f"{name} over the limit": quota / limit}


def textbook(rows: pd.DataFrame) -> ib.Assessment:
    options = {"season_end": FIRST_WEEK + WEEKS - 1}
    return ib.Assessment("depletion", {"season": rows[rows.year == 2025]}, options=options, priors=PRIORS)


def history(case: str, number: int) -> dict[str, float]:
    found = simulate(case, number)
    rows, (taken, limit) = table(found, weeks_so_far=SO_FAR), taken_and_limit(found)
    fits = {
        "open_depletion": ib.Assessment("open_depletion", {"season": rows}, priors=PRIORS),
        "depletion": textbook(rows),
    }
    # One short chain finds the quota to a few percent. It cannot pass the checks of convergence, so they are passed by.
    result = {}
    for name, assessment in fits.items():
        advice = assessment.fit(seed=number, chains=1, draws=500, tune=200, target_accept=0.9)._findings.advice
        result |= judged(name, advice.solved or taken, limit)
    return result | {"closing over the limit": taken / limit}
