"""Simulation-based calibration: do the intervals hold the truth as often as they claim?"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.drawing import draw
from illexbayes.drawing.saving import Format
from illexbayes.errors import InputError
from illexbayes.modelling.data import Data, Values, changed
from illexbayes.modelling.problem import Problem
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import is_usable, status
from illexbayes.report.words import words
from illexbayes.results import fitting
from illexbayes.results.convergence import is_converged
from illexbayes.sampler.attempts import reseeded
from illexbayes.sampler.prior import Draws, draw_untied, generator, is_feasible, tie
from illexbayes.studies.study import Folder, Runner, Study
from illexbayes.wording import listing, percent

if TYPE_CHECKING:
    from illexbayes.assessment import Assessment

MOST_REPLICATES = 100_000
_TRIES, _BATCH = 40, 50
_MOST_ELEMENTS = 8  # of one parameter; of more, the first, middle and last are ranked
METHOD = (
    "Each replicate draws the parameters from the priors, simulates data with the spec's own design, and fits them. "
    "If the model and its sampler are right, the truth's rank among the draws is uniform. p_uniform is from a "
    "Kolmogorov–Smirnov test of that. A replicate whose catch exhausts the stock, or is all zero, is drawn again; so "
    "the test is of stocks that survive their catches. Calibration does not show that the model suits the real data."
)


def calibrate(
    assessment: "Assessment",
    folder: Folder = None,
    *,
    replicates: int = 200,
    jobs: int | None = None,
    scheduler: Any = None,
    figures: Format = "png",
) -> Study:
    """Fit data simulated from the assessment's design and priors, which are resolved once from its own data."""
    problem = assessment._problem
    if not (problem.terms and problem.size):
        raise InputError("Calibration needs a likelihood and a free parameter, and this spec lacks one of them.")
    if not (isinstance(replicates, int) and 2 <= replicates <= MOST_REPLICATES):
        raise InputError(f"replicates = {replicates!r}: it must be a whole number from 2 to {MOST_REPLICATES:,}.")
    runner = Runner("calibrate", assessment, folder, jobs, scheduler, figures=figures)
    problems = ((str(i), reseeded(problem, f"replicate {i}")) for i in range(1, replicates + 1))
    results = runner.refits.run(_replicate, problems, replicates)
    ranks = pd.DataFrame([result["ranks"] for result in results.values() if is_usable(result)])
    table = pd.DataFrame(
        _coverage(ranks), columns=["parameter", "coverage_50", "coverage_90", "p_uniform", "replicates"]
    )
    fits = pd.DataFrame({"replicate": range(1, replicates + 1), "status": map(status, results.values())})
    fits = fits.join(
        pd.DataFrame([{} if isinstance(x, Failure) else x["ranks"] for x in results.values()]).add_prefix("rank of ")
    )
    fits["attempts"] = [np.nan if isinstance(x, Failure) else x["attempts"] for x in results.values()]
    caption = "Each rank's cumulative share, less the uniform one. A line that leaves the 95% band is suspect."
    charts = {
        "ranks": (caption, partial(_ranks_chart, ranks)),
        "coverage": ("Coverage, with the range that chance allows.", partial(_coverage_chart, table)),
    }
    return runner.finish(
        "Calibration",
        METHOD,
        tables={"calibration": table, "fits": fits},
        conclusions=_conclusions(problem, table, fits),
        converged=len(ranks) >= 0.9 * replicates,
        _printed=("calibration",),
        _charts=charts if len(ranks) else {},
    )


def simulate_data(problem: Problem, rng: np.random.Generator) -> tuple[Draws, Data]:
    """Parameters from the priors, and the problem's data with every observation simulated from them."""
    model = problem.model
    for _ in range(_TRIES * (10 if problem.tied else 1)):
        batch = draw_untied(problem, _BATCH, rng, as_density=True)
        for i in range(_BATCH):
            truth, design = {name: x[i : i + 1] for name, x in batch.items()}, problem.data
            with np.errstate(all="ignore"):
                if model.simulate:
                    states, design = model.simulate(Values(**truth), design, rng)
                    truth |= states
                truth, log_weight = tie(problem, truth, design)
                if problem.tied and np.log(rng.uniform()) > log_weight[0]:
                    continue
                data = _observed(problem, design, Values(**truth), int(rng.integers(2**62)))
            if data is None or not is_feasible(replace(problem, data=data), truth)[0]:
                continue
            if model.plausible is None or model.plausible(Values(**truth), data):
                return truth, data
    raise InputError("The priors almost never give data that could be fitted. Narrow them.")


def _observed(problem: Problem, design: Data, p: Values, seed: int) -> Data | None:
    """An observation may depend on earlier ones. With the noise held, each pass settles at least one more."""
    names = [term.name for term in problem.terms if getattr(design, term.name) is getattr(problem.data, term.name)]
    data = changed(design, {name: 0 * getattr(design, name) + 1e-30 for name in names})
    for _ in range(1 + max(len(getattr(data, term.name)) for term in problem.terms)):
        before, drawn = data, {}
        for term in (term for term in problem.observe(p, data) if term.name in names):
            drawn[term.name] = term.family.draw(generator(seed, term.name), (1, len(getattr(data, term.name))))[0]
        data = changed(data, {name: np.where(np.isfinite(x), x, 1e-30) for name, x in drawn.items()})
        if all(np.array_equal(getattr(before, name), getattr(data, name)) for name in drawn):
            break
    return data if all(np.isfinite(x).all() and x.any() for x in drawn.values()) else None


def _replicate(problem: Problem) -> dict[str, Any]:
    truth, data = simulate_data(problem, generator(problem.spec.sampler.seed, "truth"))
    post, ranks = fitting.fit(replace(problem, data=data), alone=False)[0], {}
    for name, variable in problem.variables.items():
        free = variable.free
        for i in free if len(free) <= _MOST_ELEMENTS else (free[0], free[len(free) // 2], free[-1]):
            below = (post.draws[name][:, i] < truth[name][0, i]).sum()
            ranks[variable.elements[i]] = (below + 0.5) / (post.count + 1)
    return {"converged": is_converged(post), "ranks": ranks, "attempts": 1 + len(post.retries)}


def _coverage(ranks: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    from scipy.stats import kstest

    for name, x in ranks.items():
        yield name, x.between(0.25, 0.75).mean(), x.between(0.05, 0.95).mean(), kstest(x, "uniform").pvalue, len(x)


def _conclusions(problem: Problem, table: pd.DataFrame, fits: pd.DataFrame) -> list[str]:
    from scipy.stats import binomtest

    if not len(table):
        lines = ["No replicate converged, so nothing is known of the calibration."]
    else:
        count = int(table.replicates.iloc[0])
        chance = [binomtest(round(share * count), count, 0.9).pvalue for share in table.coverage_90]
        # Two tests of each parameter, and a 5% chance of a false alarm among them all.
        faulty = table.parameter[np.minimum(chance, table.p_uniform) < 0.025 / len(table)]
        low, high = percent(table.coverage_90.min()), percent(table.coverage_90.max())
        spread = f"The 90% intervals held the truth in {low} to {high} of {count} replicates"
        verdict = (
            f"Calibration fails for {listing(words(problem, element) for element in faulty)}."
            if len(faulty)
            else "No parameter is miscalibrated by more than chance explains."
        )
        lines = [f"{verdict} {spread}, by parameter."]
    for reason, rows in fits[fits.status != "converged"].groupby("status"):
        lines.append(f"{len(rows)} of {len(fits)} replicates are left out ({reason}): {listing(rows.replicate)}.")
    return lines


def _ranks_chart(ranks: pd.DataFrame, figure: Any) -> None:
    from scipy.stats import kstwo

    names, reach = ranks.columns[:30], kstwo.ppf(0.95, len(ranks))
    for ax, name in zip(draw.panels(figure, len(names), columns=3, height=1.6, sharey=True), names, strict=True):
        x = np.sort(ranks[name])
        ax.axhspan(-reach, reach, color=draw.GREY, alpha=0.2, linewidth=0)
        ax.plot([0, *x, 1], [0, *((np.arange(len(x)) + 0.5) / len(x) - x), 0], color=draw.BLUE)
        ax.set(xlabel=f"Rank of {name}", xlim=(0, 1))


def _coverage_chart(table: pd.DataFrame, figure: Any) -> None:
    from scipy.stats import binom

    ax, count = (
        draw.panel(figure, "Share of replicates in which the interval held the truth", ""),
        table.replicates.iloc[0],
    )
    figure.set_size_inches(draw.WIDTH, 1.6 + 0.22 * len(table))
    for level, marker in ((50, "s"), (90, "o")):
        ax.axvspan(*np.divide(binom.interval(0.95, count, level / 100), count), color=draw.GREY, alpha=0.2, linewidth=0)
        draw.points(ax, table[f"coverage_{level}"], range(len(table)), f"{level}% interval", marker=marker)
    ax.set_yticks(range(len(table)), table.parameter)
    ax.set(xlim=(0, 1.01), ylim=(len(table) - 0.5, -0.5))
    draw.legend(ax, loc="upper left")
