"""The annual model's quota, on thirty years of catch and two surveys.

The truth is drawn from the priors, and the catch goes as the stock to a power of 0.3 to 1. The prior on the harvest
rate is as far from the true mean rate as it says it may be. One short chain finds the quota to a few percent.
"""

import numpy as np
from annual_stock import SURVEYS
from annual_stock import history as simulate

import illexbayes as ib

CASES = ("forecast", "pre-season survey", "catch taken as given")
HISTORIES = 100


def history(case: str, number: int) -> dict[str, float]:
    rng = np.random.default_rng([number, CASES.index(case)])
    while True:
        truth = {
            "M": rng.normal(0.6, 0.2),
            "rate": rng.lognormal(np.log(0.2), 0.4),
            "response": rng.uniform(0.3, 1),
            "steepness": 0.2 + 0.8 / (1 + np.exp(-rng.normal(0.24, 1.04))),
            "recruitment_sd": rng.lognormal(np.log(0.6), 0.5),
            "recruitment_rho": np.tanh(rng.normal(0.39, 0.43)),
        }
        surveys = {name: (t, q, rng.lognormal(np.log(0.3), 0.6)) for name, (t, q, _) in SURVEYS.items()}
        tables, course = simulate(rng, 30, surveys, **truth)
        if course.biomass[-5:].max() > 1e-3 * course.biomass[:5].mean():  # Nobody advises on an extinct stock.
            break
    if case == "forecast":
        tables["index"] = tables["index"].query("year < 2025")
    guess = (course.catch / course.biomass)[:-1].mean() * rng.lognormal(0, 0.4)
    priors = {"M": ib.Normal(mean=0.6, sd=0.2), "harvest_rate": ib.LogNormal(median=guess, sigma=0.4)}
    timing = {name: survey[0] for name, survey in surveys.items()}
    options = {"timing": timing, "catch_follows_stock": case != "catch taken as given"}
    fit = ib.Assessment("annual", tables, options=options, priors=priors).fit(
        seed=number, chains=1, draws=500, tune=200, target_accept=0.9
    )
    quota, limit = fit._findings.advice.solved, 0.6 * course.biomass.iloc[-1] * np.exp(-truth["M"] / 2)
    return {"too large": float(quota > limit), "over the limit": quota / limit}
