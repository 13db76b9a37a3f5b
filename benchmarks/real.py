"""The results of docs/real_fisheries.md: ``python benchmarks/real.py [NAME ...] [--peels N] [--jobs N]``.

The tables come from ILLEXBAYES_TEST_DATA (by default ../shared/data). Each fit is kept in benchmarks/.results/real.
"""

import argparse
import os
from pathlib import Path
from typing import Any

import illexbayes as ib

HERE = Path(__file__).resolve().parent
DATA = Path(os.environ.get("ILLEXBAYES_TEST_DATA", HERE.parents[1] / "shared" / "data"))


def illex(**priors: Any) -> ib.Assessment:
    return ib.Assessment(
        "annual",
        {"catch": DATA / "illex_landings.csv", "index": DATA / "illex_indices.csv"},
        options={"timing": {"US autumn": 1, "Canada summer": 0.3}},
        priors={"M": ib.Normal(mean=0.6, sd=0.25)} | priors,
    )


def flying_squid() -> ib.Assessment:
    return ib.Assessment(
        "annual",
        {name: DATA / f"flying_squid_{name}.csv" for name in ("catch", "index")},
        options={"timing": 0, "reference_years": [1979, 2001]},
        priors={"M": 0.6, "harvest_rate": ib.LogNormal(median=0.3, sigma=0.2)},
        advice={"year": 2019},
    )


def octopus(step: str, **advice: int) -> ib.Assessment:
    start, M = {"months": (9, 0.08), "weeks": (36, 0.0185)}[step]
    return ib.Assessment(
        "open_depletion",
        {"season": DATA / f"octopus_{step}.csv"},
        options={"season_start": start},
        priors={"M": ib.LogNormal(median=M, sigma=0.3)},
        advice=advice,
    )


def falklands(model: str, **rest: Any) -> ib.Assessment:
    priors = {"M": ib.LogNormal(median=0.011, cv=0.3)}
    return ib.Assessment(model, {"season": DATA / "gahi_1990_season.csv"}, priors=priors, **rest)


CASES = {
    "illex": illex,
    "illex_light": lambda: illex(harvest_rate=ib.LogNormal(median=0.05, sigma=0.5)),
    "illex_heavy": lambda: illex(harvest_rate=ib.LogNormal(median=0.3, sigma=0.3)),
    "flying_squid": flying_squid,
    "octopus_months": lambda: octopus("months"),
    "octopus_months_next": lambda: octopus("months", year=2024),
    "octopus_weeks": lambda: octopus("weeks"),
    "octopus_weeks_next": lambda: octopus("weeks", year=2024),
    "falklands_open": lambda: falklands("open_depletion", advice={"year": 1990}),
    "falklands": lambda: falklands("depletion", options={"pulses": ["1990-03-12"]}),
    "swordfish": lambda: ib.Assessment(
        "production",
        {name: DATA / f"swordfish_{name}.csv" for name in ("catch", "index")},
        priors={"q": ib.Uniform(lower=0, upper=1000)},
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--peels", type=int, help="Run a retrospective in place of the fit.")
    parser.add_argument("--jobs", type=int)
    args = parser.parse_args()
    for name in args.names or CASES:
        place = HERE / ".results" / "real" / name
        if args.peels:
            study = ib.retro(CASES[name](), place, peels=args.peels, jobs=args.jobs)
            print(f"# {name}\n\n{study}\n\n{study.tables['hindcast'].to_string()}\n", flush=True)
            continue
        path = place.with_suffix(".nc")
        fit = ib.load(path) if path.exists() else CASES[name]().fit()
        alternatives = fit.alternatives().drop(columns="note")
        fit.save(path)
        print(f"# {name}\n\n{fit}\n\n{alternatives.to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
