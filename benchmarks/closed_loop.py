"""The closed loop's speed, what its rules gain, and its filter beside real refits. All the data are simulated.

python benchmarks/closed_loop.py speed | scaling | gains | risk [MODEL ...]
python benchmarks/closed_loop.py refits [MODEL ...] [--jobs N]

The examples' fits and each year's refits are kept in benchmarks/.results, so a run resumes: delete them after
changing the package.
"""

import argparse
import resource
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from timeit import repeat

import numpy as np
import pandas as pd

import illexbayes as ib
from illexbayes.advice.rule_keys import design_of, read_rules
from illexbayes.evaluation import fits, loop
from illexbayes.evaluation.performance import mean_and_error
from illexbayes.modelling.looping import Assessed, Record
from illexbayes.modelling.settings import Sampler
from illexbayes.refitting.refits import Refits
from illexbayes.spec.evaluation import Loop

HERE = Path(__file__).resolve().parent
KEPT = HERE / ".results" / "closed_loop"
TUNED = {"tune": "max_risk"}
FIXED = {"min_escapement": 0, "min_escapement_biomass": "10000 t"}
COMMON = [
    {"name": "recent catch", "kind": "constant_catch"},
    {"kind": "constant_catch", **TUNED},
    {"kind": "one_over_two"},
]
SIX_RULES = {
    "annual": [
        {"kind": "harvest_rate", **TUNED},
        {"name": "as advised", "kind": "escapement"},
        {"kind": "escapement", **TUNED, "min_escapement_biomass": "50000 t"},
    ],
    "production": [{"kind": "harvest_rate", **TUNED}, {"kind": "ices"}, {"kind": "mid_atlantic"}],
    "open_depletion": [
        {"kind": "harvest_rate", "rate": 0.1},
        {"kind": "escapement", **FIXED, **TUNED},
        {"kind": "in_season", "reviews": [18, 24], **FIXED, **TUNED},
    ],
}
# The rule, replicates and years of the comparison with refits.
COMPARED = {
    "annual": ({"kind": "escapement"}, 12, 20),
    "open_depletion": ({"kind": "in_season", "reviews": [20]}, 8, 2),
}
SHORT_CHAINS = Sampler(chains=2, draws=500, tune=300, target_accept=0.9)
Row = dict[str, object]


def fitted(model: str) -> ib.Fit:
    if not (path := KEPT / f"{model}.nc").is_file():
        ib.Assessment.from_toml(HERE.parent / "models" / f"{model}.toml").fit().save(path)
    fit = ib.load(path)
    fit.checks()
    return fit


def speed(model: str, jobs: int) -> Iterator[Row]:
    """Six rules and the two yardsticks, with the report. The table of results is kept for ``gains``."""
    fit, started = fitted(model), (perf_counter(), process_time())
    with TemporaryDirectory() as folder:
        study = ib.evaluate(fit, folder, rules=COMMON + SIX_RULES[model], jobs=jobs)
    wall, cpu = perf_counter() - started[0], process_time() - started[1]
    study.tables["performance"].to_csv(KEPT / f"{model}.csv", index=False)
    (KEPT / f"{model}.txt").write_text("\n".join(study.conclusions), "utf-8")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    yield {"Seconds": f"{wall:.0f}", "CPU seconds": f"{cpu:.0f}", "Peak MB": f"{peak:.0f}"}


def gains(model: str, jobs: int) -> Iterator[Row]:
    if not (KEPT / f"{model}.csv").is_file():
        list(speed(model, jobs))
    table = pd.read_csv(KEPT / f"{model}.csv").set_index("rule")
    for name, row in table.iterrows():
        ratio = row.mean_catch / table.mean_catch["constant_catch"]
        risks = {"prob3": f"{row.prob3:.1%}", "Added risk": f"{row.added_risk:.1%}"}
        yield {"Rule": name, "Mean catch (t)": f"{row.mean_catch:,.0f}", "Over a constant one": f"{ratio:.2f}", **risks}


def world_of(fit: ib.Fit, replicates: int, years: int) -> loop.World:
    post = fit._findings.post
    source = loop.Simulated.of(post)
    return loop.World(source, source, design_of(post.problem), Loop(years, replicates), seed=1)


def scaling(model: str, jobs: int) -> Iterator[Row]:
    """One rule that uses the filter, at the better of two runs."""
    fit = fitted(model)
    (rule,) = read_rules(fit.assessment._problem, [{"kind": "harvest_rate", "rate": 0.1}])
    for replicates, years in ((50, 20), (500, 20), (50, 200)):
        once = partial(loop.run, world_of(fit, replicates, years), rule)
        seconds = min(repeat(once, timer=process_time, repeat=2, number=1))
        yield {"Replicates": replicates, "Years": years, "CPU seconds": f"{seconds:.2f}"}


def risk(model: str, jobs: int) -> Iterator[Row]:
    """The truths come from the manager's posterior, so an exact filter misses its target as often as it says."""
    fit = fitted(model)
    (rule,) = read_rules(fit.assessment._problem, [{"kind": "escapement"}])
    missed = loop.run(world_of(fit, 1000, 20), rule).is_below_target
    for first in (0, 10):
        share, error = mean_and_error(missed[:, first : first + 10].mean(axis=1))
        yield {"Years": f"{first + 1} to {first + 10}", "Below the target": f"{share:.1%} ± {error:.1%}"}


class Compared:
    """A refitter that keeps its results, and notes what the filter made of the same data."""

    def __init__(self, refitter: fits.SamplingRefitter, folder: Path) -> None:
        self.refitter, self.folder, self.rows = refitter, folder, list[pd.DataFrame]()

    def __call__(self, filtered: Assessed, record: Record, year: int, fished: int, block: int) -> loop.Verdict:
        if not (path := self.folder / f"{block}-{year}-{fished}.npz").is_file():
            verdict = self.refitter(filtered, record, year, fished, block)
            self.folder.mkdir(parents=True, exist_ok=True)
            np.savez(path, **verdict.assessed.draws, has_failed=verdict.has_failed)
        kept = dict(np.load(path))
        has_failed, refitted = kept.pop("has_failed"), Assessed(**kept)
        quotas = {name: np.quantile(x.limit, 0.1, axis=-1) for name, x in (("filter", filtered), ("refit", refitted))}
        chance = (refitted.limit < quotas["filter"][:, None]).mean(axis=-1)
        self.rows.append(pd.DataFrame({**quotas, "chance": chance, "failed": has_failed, "is_review": fished > 0}))
        return loop.Verdict(refitted, has_failed)


def refits(model: str, jobs: int) -> Iterator[Row]:
    """The loop is run on refits, with the filter alongside; and then on the filter, with the same random numbers."""
    fit, (keys, replicates, years) = fitted(model), COMPARED[model]
    base, world = fit.assessment._problem, world_of(fit, replicates, years)
    (rule,) = read_rules(base, [keys])
    short = replace(base, spec=replace(base.spec, sampler=SHORT_CHAINS))
    compared = Compared(fits.SamplingRefitter(Refits(None, jobs, None), short, rule), KEPT / model)
    by_refits, by_filter = loop.run(world, rule, compared), loop.run(world, rule)
    decisions = pd.concat(compared.rows)
    yield {"Measure": "Refits, and those that failed", "Value": f"{len(decisions)}, {decisions.failed.sum()}"}
    for is_review, each in decisions[~decisions.failed].groupby("is_review"):
        when, ratio = "at reviews" if is_review else "before the season", (each["filter"] / each.refit).fillna(1)
        low, median, high = ratio.quantile([0.05, 0.5, 0.95])
        found = {
            f"The filter's quota over the refit's, in {len(each)} decisions {when}": (
                f"{median:.3f} (90% within {low:.2f} to {high:.2f})"
            ),
            f"The refits' risk of the filter's quotas, {when}": f"{each.chance.mean():.1%}",
        }
        yield from ({"Measure": name, "Value": value} for name, value in found.items())
    for name, paths in (("refits", by_refits), ("the filter", by_filter)):
        found = {
            "Years below the target": f"{paths.is_below_target.sum()} of {paths.catch.size}",
            "Years below the limit": f"{paths.is_low.sum()} of {paths.catch.size}",
            "Mean catch": f"{paths.catch.mean():,.0f} t",
        }
        yield from ({"Measure": f"{what}, on {name}", "Value": value} for what, value in found.items())


def main() -> None:
    parts = {part.__name__: part for part in (speed, scaling, gains, risk, refits)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--jobs", type=int, default=1)
    args = parser.parse_args()
    models = args.models or (COMPARED if args.part in ("risk", "refits") else SIX_RULES)
    rows = [{"Model": f"`{model}`", **row} for model in models for row in parts[args.part](model, args.jobs)]
    print(f"| {' | '.join(rows[0])} |\n{'|---' * len(rows[0])}|")
    for row in rows:
        print(f"| {' | '.join(map(str, row.values()))} |")


if __name__ == "__main__":
    main()
