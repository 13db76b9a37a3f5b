"""The starters' rules in a closed loop, on their own simulated stocks and on two real squid.

python benchmarks/rules.py [NAME ...] [--jobs N]

Fits are kept in benchmarks/.results/rules, so a run resumes: delete them after changing the package.
"""

import argparse
import tomllib
from functools import partial

import real

import illexbayes as ib

MODELS, KEPT = real.HERE.parent / "models", real.HERE / ".results" / "rules"


def starter(name: str) -> ib.Assessment:
    return ib.Assessment.from_toml(MODELS / f"{name}.toml")


def demo_seasons() -> ib.Assessment:
    """`cohort` has no closed loop, so the demo's rule is tested on the same seasons under `open_depletion`."""
    season = real.HERE.parent / "data" / "simulated" / "demo_season.csv"
    return ib.Assessment("open_depletion", {"season": season}, priors={"M": ib.LogNormal(median=0.05, cv=0.3)})


# Each stock, the starter whose rules it is tested with, and the CV of the catch about its quota.
CASES = {
    "annual": (partial(starter, "annual"), "annual", 0.1),
    "flying_squid": (real.flying_squid, "annual", 0.0),
    "illex": (real.illex, "annual", 0.0),
    **{name: (partial(starter, name), name, 0.1) for name in ("two_stage", "open_depletion", "production")},
    "demo": (demo_seasons, "annual", 0.1),  # The demo has the targets of that rule.
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    print("| Stock | Rule | Mean catch | `prob3` | Added risk | Years closed | Quota now |\n" + "|---" * 7 + "|")
    for name in args.names or CASES:
        (assessment, model, catch_cv), path = CASES[name], KEPT / f"{name}.nc"
        if not path.is_file():
            assessment().fit().save(path)
        rules = tomllib.loads((MODELS / f"{model}.toml").read_text())["evaluate"]["rule"]
        tables = ib.evaluate(ib.load(path), rules=rules, catch_cv=catch_cv, jobs=args.jobs).tables
        for row, quota in zip(tables["performance"][:-1].itertuples(), tables["rules"].quota, strict=False):
            risks = f"{row.prob3:.1%} | {row.added_risk:.1%} | {row.p_closed:.0%}"
            print(f"| {name} | {row.rule} | {row.mean_catch:,.3g} | {risks} | {quota:,.3g} |", flush=True)


if __name__ == "__main__":
    main()
