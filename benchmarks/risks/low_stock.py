"""How often does the check `low_stock` warn of a stock that is healthy, and of one that is low?

Each history is fished at a rate of its own, and the spec has the default targets and a prior on the harvest rate
that is a guess. A stock is healthy if its true spawners are above twice the limit, and low if they are below it.
"""

import numpy as np
from annual_stock import SURVEYS, TRUTH
from annual_stock import history as simulate

import illexbayes as ib

CASES = {"thirty years": 1}  # seeds
HISTORIES = 150


def history(case: str, number: int) -> dict[str, float]:
    rng = np.random.default_rng([number, CASES[case]])
    while True:
        truth = {"rate": rng.uniform(0.05, 0.4), "steepness": rng.uniform(0.45, 0.9), "response": rng.uniform(0.5, 1)}
        tables, course = simulate(rng, 30, SURVEYS, **truth)
        if course.biomass[-5:].max() > 1e-3 * course.biomass[:5].mean():  # Nobody advises on an extinct stock.
            break
    guess = (course.catch / course.biomass)[:-1].mean() * rng.lognormal(0, 0.4)
    priors = {"M": ib.Normal(mean=0.6, sd=0.2), "harvest_rate": ib.LogNormal(median=guess, sigma=0.4)}
    assessment = ib.Assessment("annual", tables, options={"timing": {"spring": 0, "autumn": 1}}, priors=priors)
    fit = assessment.fit(seed=number, chains=1, draws=500, tune=200, target_accept=0.9)
    warns = float(fit._findings.status.check().status == "warn")
    over_limit = course.spawners.iloc[-2] / (0.2 * TRUTH["R0"] * np.exp(-TRUTH["M"]))
    return {"healthy, and warned": warns} if over_limit > 2 else {"low, and warned": warns} if over_limit < 1 else {}
