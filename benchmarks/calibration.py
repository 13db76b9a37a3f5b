"""Simulation-based calibration of every model that has a likelihood.

python benchmarks/calibration.py [--replicates 200] [--jobs N] [NAME ...]

Each case is a bundled example under its default priors, with two chains, and cut down where it is slow. The three
models that are hardest to sample have the default sampler.
"""

import argparse
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

import illexbayes as ib

ROOT = Path(__file__).parents[1]

RESULTS = ROOT / "benchmarks" / ".results"  # a run that is cut short resumes from here


def table(path: str) -> pd.DataFrame:
    return pd.read_csv(ROOT / "data" / path, comment="#")


def example(name: str, **changes: Any) -> dict[str, Any]:
    spec = tomllib.loads((ROOT / "models" / f"{name}.toml").read_text())
    spec["data"] = {key: ROOT / "models" / path for key, path in spec["data"].items()} | changes.pop("data", {})
    return spec | {"advice": {}, "sampler": {"chains": 2}} | changes


def cases() -> dict[str, dict[str, Any]]:
    squid = table("simulated/squid_season.csv")
    fortnights = squid.assign(week=squid.week // 2 * 2).groupby("week", as_index=False).sum()
    weekly = {"options": {"step": "week", "pulses": ["2024-03-12"]}, "priors": {"M": ib.LogNormal(median=0.07, cv=0.3)}}
    # Under its vague default, nearly every simulated depletion fishery would take nothing or everything.
    weekly["priors"]["q"] = ib.LogNormal(median=4e-4, sigma=0.7)
    annual = {"M": ib.Normal(mean=0.6, sd=0.2), "harvest_rate": ib.LogNormal(median=0.15, sigma=0.5)}
    years = {name: table(f"simulated/annual_{name}.csv").query("year >= 2010") for name in ("catch", "index")}
    stages = {name: table(f"simulated/two_stage_{name}.csv").query("year >= 2010") for name in ("catch", "index")}
    staged = example("two_stage")["priors"] | {"R0": ib.LogNormal(median=2e5, sigma=0.7)}
    seasons = table("simulated/open_season.csv")
    seasons = seasons[seasons.year.isin(seasons.year.unique()[:3]) & (seasons.week < seasons.week.min() + 12)]
    opened = {"M": ib.LogNormal(median=0.05, sigma=0.3), "R0": ib.LogNormal(median=2e9, sigma=0.7)}
    opened["q"] = ib.LogNormal(median=3e-4, sigma=0.5)
    tows, fleet_tows = table("simulated/survey_tows.csv"), table("simulated/fleet_tows.csv")
    index = table("simulated/production_index.csv")
    # The survey comes a year and a half later, so that its last value lies within the year after the last catch.
    later = {"index": index.assign(year=index.year + 1.5 * (index.series == "survey"))}
    return {
        "annual": example("annual", data=years, priors=annual, sampler={}),
        "two_stage": example("two_stage", data=stages, priors=staged, sampler={}),
        "open_depletion": example("open_depletion", data={"season": seasons}, priors=opened, sampler={}),
        "cohort": example("cohort_season", data={"season": fortnights}),
        "depletion": example("depletion", **weekly),
        "swept_area": example("swept_area", data={"tows": fleet_tows[fleet_tows.run <= 8]}),
        "survey": example("survey", data={"tows": tows[tows.year > 2019]}),
        "catch_rate": example("catch_rate", data={"records": table("simulated/logbook_years.csv")[::6]}),
        "production": example("production"),
        "production_timed": example("production", data=later, options={"index_timing": True, "catch_cv": 0.1}),
        **{name: example(name) for name in ("growth", "length_weight", "catch_curve", "tagging", "mortality_effort")},
        **{name: example(name) for name in ("selectivity", "equilibrium_production", "stock_recruit", "sequential")},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    print("| Model | Converged | At once | 90% coverage, mean | Lowest | Highest | Least p |\n" + "|---" * 7 + "|")
    for name, spec in cases().items():
        if name in (args.names or [name]):
            study = ib.calibrate(
                ib.Assessment(**spec), RESULTS / "calibration" / name, replicates=args.replicates, jobs=args.jobs
            )
            found = study.tables["calibration"].set_index("parameter")
            coverage = found.coverage_90
            ends = " | ".join(f"{coverage[key]:.1%} (`{key}`)" for key in (coverage.idxmin(), coverage.idxmax()))
            at_once = len(study.tables["fits"].query("status == 'converged' and attempts == 1"))
            converged = f"{found.replicates.iloc[0]} of {args.replicates} | {at_once}"
            print(
                f"| `{name}` | {converged} | {coverage.mean():.1%} | {ends} | {found.p_uniform.min():.2g} |", flush=True
            )


if __name__ == "__main__":
    main()
