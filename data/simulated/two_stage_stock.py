"""A simulated stock of recruits and adults, fished before it spawns. It shares no code with the package."""

from math import exp, log, sqrt

import numpy as np
import pandas as pd

TRUTH = {"R0": 200_000.0, "M_recruits": 0.6, "M_adults": 0.8, "selectivity": 0.5, "process_sd": 0.2, "rate": 0.2}
TRUTH |= {"steepness": 0.7, "recruitment_sd": 0.6, "recruitment_rho": 0.3, "q": 1.0, "obs_sd": 0.25}
CATCH_TIME, SPAWNING_TIME, MATURE_RECRUITS, CV = 0.3, 0.5, 0.3, 0.15
BURN_IN = 10  # years of fishing before the data


def history(
    rng: np.random.Generator, years: int, *, follows: bool = True, **changes: float
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The tables, and the true course, which runs to the year after the last catch.

    A survey at the end of each year counts the next year's fish. A fleet that ``follows`` the stock takes a share
    that wanders; one that does not takes an amount that wanders, but never over 80% of what is there.
    """
    truth = TRUTH | changes
    R0, h, sd, rho = (truth[key] for key in ("R0", "steepness", "recruitment_sd", "recruitment_rho"))
    M, selected = np.array([truth["M_recruits"], truth["M_adults"]]), np.array([truth["selectivity"], 1])
    mature = np.array([MATURE_RECRUITS, 1]) * np.exp(-M * SPAWNING_TIME)
    stock = R0 * np.array([1, exp(-M[0]) / (1 - exp(-M[1]))])
    unfished, usual = stock @ mature, truth["rate"] * 0.7 * stock @ (selected * np.exp(-M * CATCH_TIME))
    rows, seen, deviation, effort = [], [], 0.0, 0.0
    for year in range(2025 - years - BURN_IN, 2026):
        available, effort = stock @ (selected * np.exp(-M * CATCH_TIME)), 0.7 * effort + 0.35 * rng.standard_normal()
        odds = truth["rate"] / (1 - truth["rate"]) * exp(effort)
        rate = odds / (1 + odds) if follows else min(usual * exp(effort) / available, 0.8)
        left = stock * (1 - selected * rate)
        row = {"year": year, "recruits": stock[0], "adults": stock[1], "catch": rate * available}
        cost = (stock * selected) @ mature / available  # spawners lost for each tonne caught
        rows.append(row | {"spawners": left @ mature, "with_no_catch": stock @ mature, "cost": cost})
        for stage, biomass in zip(("recruits", "adults"), stock, strict=True):
            index = rng.lognormal(log(truth["q"] * biomass), sqrt(truth["obs_sd"] ** 2 + CV**2))
            seen.append({"year": year - 1, "series": f"survey_{stage}", "index_t": index, "cv": CV})
        x = left @ mature / unfished
        deviation = rho * deviation + sd * sqrt(1 - rho**2) * float(np.clip(0.756 * rng.standard_t(4), -6, 6))
        recruits = R0 * 4 * h * x / (1 - h + (5 * h - 1) * x) * exp(deviation)
        stock = np.array([recruits, left @ np.exp(-M) * rng.lognormal(0, truth["process_sd"])])
    course = pd.DataFrame(rows[BURN_IN:]).assign(unfished=unfished)
    catch = course[["year", "catch"]][:-1].rename(columns={"catch": "catch_t"})
    return {"catch": catch, "index": pd.DataFrame(seen[2 * BURN_IN :])}, course
