"""The annual model's quota, on thirty years of catch and two surveys.

The truth is drawn from the priors, but the catch goes as the stock to a power of 0.3 to 1, and is never over 90% of it.
In the first two cases the mean harvest rate is drawn from its prior. In the others the prior is centred on a guess,
which is as far from the true rate as it says it may be. One short chain finds the quota to a few percent.
"""

from typing import Any

import numpy as np
import pandas as pd
from annual_stock import SURVEYS
from annual_stock import history as simulate
from scipy.optimize import brentq

import illexbayes as ib

CASES = {"forecast": 3, "pre-season survey": 4, "guessed rate": 1, "guessed rate, catch taken as given": 2}  # seeds
HISTORIES = 100
TIMING = {name: survey[0] for name, survey in SURVEYS.items()}
SHORT = {"chains": 1, "draws": 500, "tune": 200, "target_accept": 0.9}
Tables = dict[str, pd.DataFrame]
Stock = tuple[Tables, pd.DataFrame]  # its tables, and its true course


def mean_rate(stock: Stock) -> float:
    return (stock[1].catch / stock[1].biomass)[:-1].mean()


def at_rate(seed: int, surveys: dict[str, tuple[float, ...]], truth: dict[str, float]) -> Stock:
    """Fished so that the rate is the mean that was realised, or as near as can be."""

    def fished(rate: float) -> Stock:
        return simulate(np.random.default_rng(seed), 30, surveys, **(truth | {"rate": rate}))

    def gap(rate: float) -> float:
        return mean_rate(fished(rate)) - truth["rate"]

    return fished(brentq(gap, 1e-3, 2, xtol=1e-3) if gap(2) > 0 else 2)


def drawn(rng: np.random.Generator, is_guessed: bool, **changes: float) -> tuple[Tables, dict[str, Any], float]:
    """A stock's tables, the priors that go with them, and the true largest catch that meets the target."""
    while True:
        truth = {
            "M": rng.normal(0.6, 0.2),
            "rate": rng.lognormal(np.log(0.2), 0.4),
            "response": rng.uniform(0.3, 1),
            "steepness": 0.2 + 0.8 / (1 + np.exp(-rng.normal(0.24, 1.04))),
            "recruitment_sd": rng.lognormal(np.log(0.6), 0.5),
            "recruitment_rho": np.tanh(rng.normal(0.39, 0.43)),
        } | changes
        surveys = {name: (t, q, rng.lognormal(np.log(0.3), 0.6)) for name, (t, q, _) in SURVEYS.items()}
        stock = simulate(rng, 30, surveys, **truth) if is_guessed else at_rate(rng.integers(2**32), surveys, truth)
        tables, course = stock
        if course.biomass[-5:].max() > 1e-3 * course.biomass[:5].mean():  # Nobody advises on an extinct stock.
            break
    centre = mean_rate(stock) * rng.lognormal(0, 0.4) if is_guessed else 0.2
    priors = {"M": ib.Normal(mean=0.6, sd=0.2), "harvest_rate": ib.LogNormal(median=centre, sigma=0.4)}
    return tables, priors, 0.6 * course.biomass.iloc[-1] * np.exp(-truth["M"] / 2)


def history(case: str, number: int) -> dict[str, float]:
    tables, priors, limit = drawn(np.random.default_rng([number, CASES[case]]), "guessed" in case)
    if case == "forecast":
        tables["index"] = tables["index"].query("year < 2025")
    options = {"timing": TIMING, "catch_follows_stock": "taken as given" not in case}
    fit = ib.Assessment("annual", tables, options=options, priors=priors).fit(seed=number, **SHORT)
    quota = fit._findings.advice.solved
    return {"too large": float(quota > limit), "over the limit": quota / limit}
