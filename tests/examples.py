"""Every model's example, and variants that take other paths through it."""

import tomllib

import numpy as np
import pandas as pd
from fitting import ROOT

import illexbayes as ib
from illexbayes.models import MODELS

SEASON = pd.read_csv(ROOT / "data/simulated/squid_season.csv", comment="#")
AWKWARD = SEASON.assign(catch_t=SEASON.catch_t.mask(SEASON.week == 40, 0), effort=SEASON.effort.mask(SEASON.week == 30))
OPEN = pd.read_csv(ROOT / "data/simulated/open_season.csv", comment="#")[-38:]
FLEETS = pd.concat([OPEN.assign(fleet="jig"), OPEN[::2].assign(fleet="trawl", catch_t=OPEN.catch_t / 5)])
INDEX = pd.read_csv(ROOT / "data/simulated/production_index.csv", comment="#")
LATE_INDEX = INDEX.assign(year=INDEX.year + 1.5).query("year > 2001")
MOHN = {
    name: ROOT / f"data/simulated/squid_years_{name}.csv"
    for name in ("season", "lengths", "stomachs", "survey", "temperature")
}
BOUNDED = {"N0": ib.Uniform(lower=1e8, upper=1e11), "M": ib.Uniform(lower=0, upper=0.05)}


def animals(count):
    """Simulated, with uneven numbers at each age and length."""
    rng = np.random.default_rng(0)
    age, sex = rng.binomial(5, 0.5, count) + 1, rng.choice(["F", "M"], count, p=[0.7, 0.3])
    length = np.round(60 * (1 - np.exp(-0.3 * age)) * rng.lognormal(0, 0.1, count))
    return pd.DataFrame({"age": age, "sex": sex, "length": length, "weight": length**3 * rng.lognormal(-5, 0.1, count)})


def many_fleets(count, F):
    """A simulated closed stock of 100,000 t over 300 days, with M = 0.002."""
    rng, N, days = np.random.default_rng(0), 1e5, []
    for day in range(1, 301):
        effort = rng.uniform(0.5, 1.5, count)
        catch = F / 300 / count * effort * N * rng.lognormal(0, 0.25, count)
        days.append(pd.DataFrame({"day": day, "fleet": range(count), "catch_t": catch, "effort": effort}))
        N = (N * np.exp(-0.001) - catch.sum()) * np.exp(-0.001)
    return pd.concat(days)


def _long_season(F):
    changes = {"data": {"season": many_fleets(2, F)}, "priors": {"M": ib.LogNormal(median=0.002, sigma=0.3)}}
    return "depletion", changes | {"options": {"pulses": []}}


VARIANTS = {
    "open_depletion, leaving and breeding": (
        "open_depletion",
        {"options": {"emigration": True, "curve": "beverton_holt"}, "advice": {"year": 2026}},
    ),
    "open_depletion, closed with two fleets": (
        "open_depletion",
        {"data": {"season": FLEETS}, "priors": {"arrival_share": 0, "alpha": ib.Normal(mean=1, sd=0.1)}},
    ),
    "open_depletion, one season in part": (
        "open_depletion",
        {"data": {"season": ROOT / "data/simulated/logbook_season.csv"}, "options": {"step": "month", "season_end": 6}},
    ),
    "catch_rate, gamma by week": (
        "catch_rate",
        {
            "data": {"records": ROOT / "data/simulated/logbook_season.csv"},
            "options": {"step": "week", "factors": ["vessel"], "covariates": [], "family": "delta_gamma"},
        },
    ),
    "annual, ricker and bounded": (
        "annual",
        {"options": {"curve": "ricker"}, "priors": {"harvest_rate": ib.Uniform(lower=0.1, upper=0.4)}},
    ),
    "cohort, efficiency and arrival": (
        "cohort",
        {"options": {"cannibalism": "efficiency", "protracted_arrival": True}, "priors": {"feeding_rate": None}},
    ),
    "cohort, as Mohn has it": (
        "cohort",
        {"data": MOHN, "options": {"protracted_arrival": False}, "priors": {"H_max": ib.Beta(mean=0.4, sd=0.1)}},
    ),
    "cohort, awkward and bounded": ("cohort_season", {"data": {"season": AWKWARD}, "priors": BOUNDED | {"K": 0.05}}),
    "cohort, no survey": ("cohort_season", {"data": {"survey": None}}),
    "depletion, bounded": ("depletion", {"priors": BOUNDED | {"beta": ib.Normal(mean=1, sd=0.1)}}),
    "depletion, two pulses": ("depletion", {"options": {"pulses": ["2024-02-20", "2024-03-12"]}}),
    "depletion, long": _long_season(0.5),
    "depletion, long and fished out": _long_season(3),
    "production, shaped": ("production", {"options": {"curve": "pella_tomlinson"}, "priors": {"q[survey]": 4e-4}}),
    "production, no process error": ("production", {"priors": {"process_sd": 0}}),
    "production, timed and late": (
        "production",
        {"data": {"index": LATE_INDEX}, "options": {"index_timing": True, "catch_cv": 0.2}},
    ),
    "production, bounded": (
        "production",
        {"priors": {"K": ib.Uniform(lower=1e4, upper=1e6), "psi": ib.Uniform(lower=0.3, upper=1)}},
    ),
    "growth, gompertz": ("growth", {"options": {"curve": "gompertz"}}),
    "growth, repeated ages": ("growth", {"data": {"samples": animals(90)}}),
    "length_weight, repeated lengths": ("length_weight", {"data": {"samples": animals(90)}}),
    "equilibrium, fox": ("equilibrium_production", {"options": {"curve": "fox"}}),
    "equilibrium, bounded": ("equilibrium_production", {"priors": {"a": ib.Uniform(lower=0.05, upper=1)}}),
    "ricker, correlated": ("stock_recruit", {"options": {"curve": "ricker", "autocorrelation": True}}),
    "sequential, uncertain ages": ("sequential", {"options": {"selectivity_sd": 0.3, "maturity_sd": 0.3}}),
}
CASES = {name: (name, {}) for name in MODELS if name != "per_recruit"} | VARIANTS


def assessment_of(case):
    name, changes = CASES.get(case, (case, {}))
    spec = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text())
    spec["data"] = {table: ROOT / "models" / path for table, path in spec.get("data", {}).items()}
    spec |= {key: spec.get(key, {}) | value for key, value in changes.items()}
    for part in ("data", "priors"):
        spec[part] = {key: x for key, x in spec.get(part, {}).items() if x is not None}
    if name == "open_depletion" and "data" in changes:  # It has too few seasons for the example's closed loop.
        del spec["evaluate"], spec["advice"]["rule"]
    return ib.Assessment(**spec)
