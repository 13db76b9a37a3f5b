"""The cohort model's pre-season quota.

The truth is drawn from the fit's own priors. Each history has four seasons of fortnightly catches and two surveys.
The fitted model is always the default one: cannibalism by feeding, and a single cohort.
"""

import numpy as np
import pandas as pd
from generate import EFFORT, squid_course
from scipy import optimize

import illexbayes as ib

TARGET, MAX_RISK, SEASONS = 0.4, 0.1, 4
NEXT_SEASONS = 1000  # drawn for each history, so that only the histories leave any chance in the risk
LOGNORMAL = {
    "N0_median": (3e9, 0.5),
    "N0_sd": (0.5, 0.3),
    "M": (0.03, 0.47),
    "feeding_rate": (2.375, 0.47),
    "L_inf": (285, 0.05),
    "K": (0.05, 0.1),
    "q": (2e-4, 0.4),
    "obs_sd": (0.2, 0.3),
}
FIXED = {"t0": 4.0, "H_max": 0.4}
CASES = ("as_fitted", "efficiency", "protracted")
HISTORIES = 100


def history(case: str, number: int) -> dict[str, float]:
    rng = np.random.default_rng([number, CASES.index(case)])
    truth = {name: rng.lognormal(np.log(median), sigma) for name, (median, sigma) in LOGNORMAL.items()} | FIXED
    if case == "efficiency":
        truth |= {"cannibalism": "efficiency", "efficiency": min(rng.lognormal(np.log(0.25), 0.385), 1.0)}
    if case == "protracted":
        truth |= {"arrival_week": rng.normal(18, 4), "arrival_spread": rng.lognormal(np.log(4), 0.555)}

    def course(intensity: float, N0: float = 1.0) -> pd.DataFrame:
        return squid_course(N0, {week: intensity * effort for week, effort in EFFORT.items()}, step=2, **truth)

    def recruits(count: int) -> np.ndarray:
        return rng.lognormal(np.log(truth["N0_median"]), truth["N0_sd"], count)

    seasons, surveys = [], []
    for year, N0 in enumerate(recruits(SEASONS), start=2021):
        weeks = course(rng.uniform(4, 8), N0).assign(year=year)
        fished, seen = weeks[weeks.effort > 0], weeks.loc[[20, 38]]
        seasons.append(fished.assign(catch_t=fished.catch * rng.lognormal(0, truth["obs_sd"], len(fished))))
        surveys.append(seen.assign(biomass_t=seen.biomass * rng.lognormal(0, np.sqrt(np.log1p(0.25**2)), 2), cv=0.25))
    fit = ib.Assessment(
        "cohort",
        {
            "season": pd.concat(seasons).reset_index()[["year", "week", "catch_t", "effort"]],
            "survey": pd.concat(surveys).reset_index()[["year", "week", "biomass_t", "cv"]],
        },
        priors={name: ib.LogNormal(median=median, sigma=sigma) for name, (median, sigma) in LOGNORMAL.items()} | FIXED,
        advice={"year": 2021 + SEASONS, "min_escapement": TARGET, "max_risk": MAX_RISK},
    ).fit(seed=number, chains=2, tune=250)
    result = {"refused": float(fit.converged and (fit.checks().status == "fail").any())}
    result["with a quota"] = float(fit.recommended_quota is not None)
    if fit.recommended_quota is None:
        return result
    # Catch is proportional to the recruits, so one intensity marks the target for every season.
    unfished = course(0).attrs["escapement"]

    def spare(intensity: float) -> float:
        return course(intensity).attrs["escapement"] / unfished - TARGET

    # Where late arrivals keep escapement above the target, a quota fails by being more than can be caught.
    most = course(optimize.brentq(spare, 0, 1e4) if spare(1e4) < 0 else 1e4).catch.sum()
    limits = most * recruits(NEXT_SEASONS)
    result |= {"quota's risk": np.mean(limits < fit.recommended_quota)}
    if case != "protracted":
        result["cautious quota's risk"] = np.mean(limits < fit.cautious_quota)
        result["cautious over the base"] = fit.cautious_quota / fit.recommended_quota
    return result
