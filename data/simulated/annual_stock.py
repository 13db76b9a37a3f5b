"""A simulated stock that lives one year. It shares no code with the package."""

from math import exp, log, sqrt

import numpy as np
import pandas as pd

TRUTH = {"R0": 300_000.0, "M": 0.6, "steepness": 0.6, "recruitment_sd": 0.6, "recruitment_rho": 0.4, "rate": 0.25}
TRUTH |= {"response": 1.0}  # the power of the stock that the catch goes as
SURVEYS = {"spring": (0.0, 2e-5, 0.3), "autumn": (1.0, 5e-5, 0.3)}  # timing, q and error


def shock(rng: np.random.Generator) -> float:
    """Heavy-tailed, with a variance near one."""
    while abs(z := 0.756 * rng.standard_t(4)) > 6:
        pass
    return z


def history(
    rng: np.random.Generator, years: int, surveys: dict[str, tuple[float, float, float]] = SURVEYS, **changes: float
) -> tuple[dict[str, pd.DataFrame], pd.DataFrame]:
    """The tables, and the true course. Both run to the year after the last catch, which has only early surveys."""
    truth = TRUTH | changes
    R0, M, h, sd, rho = (truth[key] for key in ("R0", "M", "steepness", "recruitment_sd", "recruitment_rho"))
    rows, seen, x, deviation = [], [], 1.0, sd * shock(rng)
    for year in range(2024 - years, 2026):
        R = R0 * 4 * h * x / (1 - h + (5 * h - 1) * x) * exp(deviation)
        catch = R * min(
            truth["rate"] * rng.lognormal(-0.045, 0.3) * (R / R0) ** (truth["response"] - 1), 0.9 * exp(-M / 2)
        )
        left = R * exp(-M) - catch * exp(-M / 2)
        rows.append({"year": year, "biomass": R, "catch": catch, "spawners": left})
        for name, (t, q, error) in surveys.items():
            biomass, cv = exp(-M * t) * (R - t * catch * exp(M * t / 2)), rng.uniform(0.1, 0.3)
            index = rng.lognormal(log(q * biomass), sqrt(error**2 + cv**2))
            if year < 2025 or t == 0:
                seen.append({"year": year, "series": name, "index": index, "cv": round(cv, 2)})
        x, deviation = left / (R0 * exp(-M)), rho * deviation + sd * sqrt(1 - rho**2) * shock(rng)
    course, index = pd.DataFrame(rows[1:]), pd.DataFrame(seen).query("year > 2024 - @years")
    return {"catch": course[["year", "catch"]][:-1].rename(columns={"catch": "catch_t"}), "index": index}, course
