"""The annual model's quota, on thirty years of catch and two surveys.

The truth is drawn from the priors. The catch follows the stock, as real ones do, which the model does not assume.
"""

import numpy as np
from annual_stock import SURVEYS
from annual_stock import history as simulate

import illexbayes as ib

CASES = ("forecast", "pre-season survey")
HISTORIES = 200


def history(case: str, number: int) -> dict[str, float]:
    rng = np.random.default_rng([number, CASES.index(case)])
    truth = {
        "M": rng.normal(0.6, 0.2),
        "rate": rng.lognormal(np.log(0.2), 0.4),
        "steepness": 0.2 + 0.8 / (1 + np.exp(-rng.normal(0.24, 1.04))),
        "recruitment_sd": rng.lognormal(np.log(0.6), 0.5),
        "recruitment_rho": np.tanh(rng.normal(0.39, 0.43)),
    }
    surveys = {name: (timing, q, rng.lognormal(np.log(0.3), 0.6)) for name, (timing, q, _) in SURVEYS.items()}
    tables, course = simulate(rng, 30, surveys, **truth)
    if case == "forecast":
        tables["index"] = tables["index"].query("year < 2025")
    priors = {"M": ib.Normal(mean=0.6, sd=0.2), "harvest_rate": ib.LogNormal(median=0.2, sigma=0.4)}
    timing = {name: survey[0] for name, survey in surveys.items()}
    fit = ib.Assessment("annual", tables, options={"timing": timing}, priors=priors).fit(seed=number, chains=2)
    if fit.recommended_quota is None:
        return {}
    limit = 0.6 * course.biomass.iloc[-1] * np.exp(-truth["M"] / 2)
    return {"too large": float(fit.recommended_quota > limit), "over the limit": fit.recommended_quota / limit}
