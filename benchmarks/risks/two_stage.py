"""The two-stage model's quota at a stated risk of 5%, on twenty years of catch and an absolute survey of each stage.

The truth is drawn from the priors. The floor is a fifth of the true unfished spawners, given in tonnes. A closed
fishery has no quota that could be too large, and is counted apart. One short chain finds the quota to a few percent.
"""

import numpy as np
import two_stage_stock as stock

import illexbayes as ib

CASES = {"a fleet that follows the stock": 1, "a fleet that does not": 2}  # seeds
HISTORIES = 200
OPTIONS = {
    "timing": 0,
    "stage": {"survey_recruits": "recruits", "survey_adults": "adults"},
    "ahead": ["survey_recruits", "survey_adults"],
    "catch_time": stock.CATCH_TIME,
    "spawning_time": stock.SPAWNING_TIME,
    "maturity": {"recruits": stock.MATURE_RECRUITS},
}
PRIORS = {
    "M[recruits]": ib.Normal(mean=0.6, sd=0.15),
    "M[adults]": ib.Normal(mean=0.8, sd=0.15),
    "selectivity": 0.5,
    "q": ib.LogNormal(median=1, sigma=0.1),
}


def history(case: str, number: int) -> dict[str, float]:
    rng = np.random.default_rng([number, CASES[case]])
    truth = {
        "M_recruits": rng.normal(0.6, 0.15),
        "M_adults": rng.normal(0.8, 0.15),
        "q": rng.lognormal(0, 0.1),
        "rate": rng.uniform(0.1, 0.4),
        "steepness": 0.2 + 0.8 / (1 + np.exp(-rng.normal(0.24, 1.04))),
        "recruitment_sd": rng.lognormal(np.log(0.6), 0.5),
        "recruitment_rho": np.tanh(rng.normal(0.39, 0.43)),
        "process_sd": rng.lognormal(np.log(0.25), 0.6),
        "obs_sd": rng.lognormal(np.log(0.3), 0.6),
    }
    tables, course = stock.history(rng, 20, follows="follows" in case, **truth)
    last, floor = course.iloc[-1], 0.2 * course.unfished[0]
    advice = {"min_escapement_biomass": floor, "max_risk": 0.05}
    assessment = ib.Assessment("two_stage", tables, options=OPTIONS, priors=PRIORS, advice=advice)
    findings = assessment.fit(seed=number, chains=1, draws=400, tune=200, target_accept=0.9)._findings
    quota, (low, high) = findings.advice.solved, np.quantile(findings.post.p.spawners[:, -2], [0.05, 0.95])
    found = {"last spawners in their 90% interval": float(low < course.spawners.iloc[-2] < high)}
    found["closed"] = float(quota is None)
    return found if quota is None else found | {"too large": float(last.with_no_catch - last.cost * quota < floor)}
