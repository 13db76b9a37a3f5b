"""Writes the simulated tables in this folder: ``python data/simulated/generate.py``.

The simulators step through time in plain loops and share no code with the package, so the tests also use
them as an independent statement of each model.
"""

from math import erf, exp, log, sqrt
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]
EFFORT = dict(zip(range(22, 52, 2), (20, 20, 21, 54, 93, 100, 78, 72, 69, 56, 55, 52, 21, 10, 10), strict=True))
SQUID = {"M": 0.03, "feeding_rate": 2.375, "efficiency": 0.25, "H_max": 0.4, "L_inf": 285.0, "K": 0.05, "t0": 4.0}
SQUID |= {"q": 2e-4, "obs_sd": 0.2}
# Mohn's cohort declines far faster than a fishery's catch rate does. This one arrives over two months, and eats less.
LIFELIKE = {"arrival_week": 24.0, "arrival_spread": 4.0, "H_max": 0.12, "feeding_rate": 1.0}


def phi(z: float) -> float:
    return 0.5 * (1 + erf(z / sqrt(2)))


def squid_course(
    N0: float, effort: dict[int, float], cannibalism: str = "feeding", step: int = 1, **truth: Any
) -> pd.DataFrame:
    """One cohort step by step, without noise. ``attrs`` holds its escapement."""
    p = SQUID | truth

    def length(week: float) -> float:
        return p["L_inf"] * (1 - exp(-p["K"] * (week - p["t0"])))

    def due(week: int) -> float:
        return (
            phi((week - p["arrival_week"]) / p["arrival_spread"]) if "arrival_week" in p and week < 54 - step else 1.0
        )

    rows, N, escaped = [], 0.0, 0.0
    for week in range(14, 54, step):
        N += N0 * (due(week) - (due(week - step) if week > 14 else 0))
        start, end = (8.43e-6 * length(week + i) ** 3.163 for i in (0, step))
        H = min(max(p["H_max"] * (length(week + step) - 125) / 200, 1e-4), p["H_max"])
        eaten = {
            "feeding": step * p["feeding_rate"] * (1 - (week - 14) / 76) * log(1 + H),
            "efficiency": log(1 + (end - start) * H / (0.1 * p["efficiency"] * (start + end))),
            "none": 0.0,
        }[cannibalism]
        leaving = 0.1 * step * phi((week + step - 48) / 2)
        F = p["q"] * effort.get(week, 0) / (1 + 9 ** ((122 - length(week + step)) / 30))
        Z = step * p["M"] + eaten + leaving + F
        lost = N * (1 - exp(-Z)) / Z
        rows.append((week, effort.get(week, 0), F * lost * (start + end) / 2e6, N * start / 1e6, length(week), H))
        escaped += leaving * lost
        N *= exp(-Z)
    course = pd.DataFrame(rows, columns=["week", "effort", "catch", "biomass", "length", "H"]).set_index("week")
    course.attrs["escapement"] = escaped + N
    return course


def squid_season(
    rng: np.random.Generator, N0: float = 3e9, cannibalism: str = "feeding", closing: int = 52, **truth: float
) -> Tables:
    scale = rng.uniform(2.2, 3.8)
    effort = {week: round(scale * EFFORT[week // 2 * 2] * rng.uniform(0.8, 1.2)) for week in range(22, closing)}
    course = squid_course(N0, effort, cannibalism, **truth)
    fished, sampled, surveyed = course[course.effort > 0], course.loc[20:48:4], course.loc[[20, 38]]
    catch = fished.catch * rng.lognormal(0, (SQUID | truth)["obs_sd"], len(fished))
    lengths = []
    for week, mean in sampled.length.items():
        animals = mean * rng.normal(1 + rng.normal(0, 0.02), 0.09, 150)
        lengths += [
            (week, *pair) for pair in zip(*np.unique(5 * np.round(animals / 5), return_counts=True), strict=True)
        ]
    with_squid = rng.binomial(120, rng.beta(60 * sampled.H, 60 * (1 - sampled.H)))
    biomass = surveyed.biomass * rng.lognormal(0, sqrt(log(1 + 0.25**2)), 2)
    return {
        "season": pd.DataFrame({"catch_t": catch, "effort": fished.effort}).reset_index(),
        "lengths": pd.DataFrame(lengths, columns=["week", "length_mm", "count"]),
        "stomachs": pd.DataFrame({"week": sampled.index, "examined": 120, "with_squid": with_squid}),
        "survey": pd.DataFrame({"biomass_t": biomass, "cv": 0.25}).reset_index(),
    }


def squid_seasons(
    rng: np.random.Generator, count: int = 6, N0_slope: float = 0.0, N0_median: float = 3e9, **truth: Any
) -> tuple[Tables, dict[int, float]]:
    """Seasons up to 2024, and their true recruitment. Each degree takes 40 mm off L_inf and adds 0.025 to K."""
    years = range(2025 - count, 2025)
    temperature = rng.permutation(np.linspace(5.8, 6.5, count)).round(2)
    recruits, parts = {}, []
    for year, warmth in zip(years, temperature - temperature.mean(), strict=True):
        recruits[year] = N0_median * exp(N0_slope * warmth + rng.normal(0, 0.45))
        growth = {"L_inf": 285 - 40 * warmth, "K": 0.05 + 0.025 * warmth, "t0": 4 + 4 * warmth}
        parts.append(squid_season(rng, recruits[year], **(growth | truth)))
    tables = {
        name: pd.concat([part[name] for part in parts], keys=years, names=["year", None]).reset_index(0)
        for name in parts[0]
    }
    tables = {name: table.reset_index(drop=True) for name, table in tables.items()}
    return tables | {"temperature": pd.DataFrame({"year": years, "temperature": temperature})}, recruits


def depletion_season(
    rng: np.random.Generator, q: tuple[float, ...] = (4e-4,), beta: float = 1.0, rho: float = 0.4
) -> pd.DataFrame:
    """90 days: N0 is 2 billion, 0.8 billion more come on day 40, M is 0.01 and obs_sd 0.15."""
    N, residual, rows = 2e9, rng.normal(0, 0.15, len(q)), []
    for day, date in enumerate(pd.date_range("2024-02-01", periods=90)):
        N += 8e8 * (day == 40)
        weight, effort = round(0.032 + 0.0001 * day, 4), rng.integers(14, 30, len(q))
        residual = rho * residual + rng.normal(0, 0.15 * sqrt(1 - rho**2), len(q))
        catch = np.array(q) * effort * 1e9 * (N * exp(-0.005) / 1e9) ** beta * np.exp(residual)
        rows += [(date, "AB"[i], catch[i] * weight / 1000, effort[i], weight) for i in range(len(q))]
        N = N * exp(-0.01) - catch.sum() * exp(-0.005)
    table = pd.DataFrame(rows, columns=["date", "fleet", "catch_t", "effort", "mean_weight_kg"])
    return table if len(q) > 1 else table.drop(columns="fleet")


def production_stock(rng: np.random.Generator) -> tuple[Tables, np.ndarray]:
    """30 years of a Schaefer stock with r 0.35 and K 100,000 t, fished down and then let up; and its biomass."""
    rates = np.interp(range(30), [0, 14, 19, 29], [0.02, 0.3, 0.28, 0.12]) * rng.lognormal(0, 0.1, 30)
    B = [9e4 * rng.lognormal(0, 0.05)]
    for rate in rates[:-1]:
        B.append(B[-1] * (1 + 0.35 * (1 - B[-1] / 1e5) - rate) * rng.lognormal(0, 0.05))
    years, biomass = np.arange(1995, 2025), np.array(B)
    index = [
        pd.DataFrame({"year": years, "series": name, "index": q * biomass * rng.lognormal(0, sd, 30), "cv": 0.1})[
            first:
        ]
        for name, q, sd, first in (("fishery", 2e-5, 0.15, 0), ("survey", 4e-4, 0.2, 12))
    ]
    return {"catch": pd.DataFrame({"year": years, "catch_t": rates * biomass}), "index": pd.concat(index)}, biomass


def trawl_survey(rng: np.random.Generator) -> tuple[Tables, np.ndarray]:
    """Twelve years of tows in six strata; and the true mean catch per tow."""
    area, richness = np.array([9000, 7000, 12000, 5000, 8000, 6000]), np.array([0.5, 2.0, 1.0, 4.0, 0.7, 1.5])
    years, rows, index = range(2013, 2025), [], []
    for year in years:
        level = rng.lognormal(0.8, 0.6)
        chance = 1 / (1 + np.exp(0.2 - 0.5 * np.log(level * richness)))
        mean = level * richness * rng.lognormal(0, 0.3, 6)
        index.append(np.average(chance * mean, weights=area))
        for i in range(6):
            catch = (rng.uniform(size=12) < chance[i]) * rng.gamma(0.9, mean[i] / 0.9, 12)
            rows += [(year, f"S{i + 1}", value) for value in catch]
    return {
        "tows": pd.DataFrame(rows, columns=["year", "stratum", "catch_kg"]),
        "strata": pd.DataFrame({"stratum": [f"S{i + 1}" for i in range(6)], "area_km2": area}),
        "landings": pd.DataFrame({"year": years, "catch_t": 1500 * np.array(index) * rng.lognormal(0, 0.3, 12)}),
    }, np.array(index)


def fleet(rng: np.random.Generator, q: float = 0.45, gamma: float = 0.55) -> Tables:
    """Hourly positions of eight vessels along a shelf edge, with runs of tows and departures."""
    pings = []
    for year in (2023, 2024):
        for vessel in range(8):
            for trip in range(4):
                start = pd.Timestamp(year, 6 + trip, 3 + vessel)
                along = rng.choice([0.2, 0.55, 0.8]) + np.cumsum(rng.normal(0, 0.012, 40))
                lat, lon = 38.2 + along + rng.normal(0, 0.012, 40), -73.6 + 1.2 * along + rng.normal(0, 0.012, 40)
                speed = np.where(rng.uniform(size=40) < 0.75, rng.normal(2.95, 0.12, 40), rng.uniform(5, 9, 40))
                time = pd.date_range(start, periods=40, freq="h")
                pings.append(
                    pd.DataFrame({"vessel": f"V{vessel + 1}", "time": time, "lat": lat, "lon": lon, "speed_kn": speed})
                )
    tows = []
    for run in range(1, 21):
        density, swept = rng.lognormal(1.5, 0.5), rng.uniform(1.5, 3.5, 8)
        catch = density * swept * np.exp(-q * (np.cumsum(swept) - swept / 2) / 23.989 + rng.normal(0, 0.15, 8))
        tows.append(pd.DataFrame({"run": run, "tow": range(1, 9), "swept_area_km2": swept, "catch_t": catch}))
    return {
        "pings": pd.concat(pings),
        "vessels": pd.DataFrame({"vessel": [f"V{i + 1}" for i in range(8)], "net_width_m": rng.integers(45, 80, 8)}),
        "tows": pd.concat(tows),
        "departures": pd.DataFrame({"ratio": gamma * rng.lognormal(0, 0.3, 40)}),
    }


def main() -> None:
    import annual_stock
    import logbooks
    import open_seasons
    import two_stage_stock

    rng = np.random.default_rng(1)
    lifelike = open_seasons.World(F=0.8, beta=0.75, has_waves=True, drift=0.1)
    sets = {
        "squid": squid_season(rng),
        "squid_years": squid_seasons(rng)[0],
        "depletion": {"season": depletion_season(rng)},
        "production": production_stock(rng)[0],
        "survey": trawl_survey(rng)[0],
        "fleet": fleet(rng),
        "annual": annual_stock.history(rng, 30)[0],
        "open": {"season": open_seasons.table(open_seasons.seasons(rng, lifelike, 6), weeks_so_far=14)},
        "two_stage": two_stage_stock.history(np.random.default_rng(1), 20)[0],
        "demo": squid_seasons(np.random.default_rng(1), N0_median=4e8, closing=46, **LIFELIKE)[0],
        "logbook": {
            "years": logbooks.records(np.random.default_rng(1))[0],
            "season": logbooks.season(np.random.default_rng(1)),
        },
    }
    for prefix, tables in sets.items():
        for name, table in tables.items():
            text = table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
            note = "# Simulated data from generate.py. They describe no real fishery.\n"
            (Path(__file__).parent / f"{prefix}_{name}.csv").write_text(note + text)


if __name__ == "__main__":
    main()
