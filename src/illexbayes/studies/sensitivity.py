"""Which assumptions does the conclusion depend on?"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.advice.risk import risk
from illexbayes.drawing.saving import Format
from illexbayes.errors import InputError
from illexbayes.evaluation.fits import packed, truth_of
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import parameter_of
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import is_usable, status
from illexbayes.report.findings import Findings, headline_elements
from illexbayes.results import fitting
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles
from illexbayes.sampler.attempts import reseeded
from illexbayes.spec.scenarios import BASE, Scenario
from illexbayes.studies import influence, outcomes
from illexbayes.studies.automatic import automatic
from illexbayes.studies.combination import Pool
from illexbayes.studies.study import Folder, Runner, Study, check_figures
from illexbayes.wording import listing

if TYPE_CHECKING:
    from illexbayes.assessment import Assessment

_MOST_ELEMENTS = 12  # of one quantity in sensitivity.csv; a longer one gives its last
METHOD = (
    f"Each scenario is a refit. A difference counts only if it exceeds {outcomes.ERRORS} Monte Carlo standard errors, "
    f"and changes the conclusion if it also exceeds {outcomes.MATERIAL:.0%}, gives or withholds a quota, or takes the "
    "stock's status across a reference point. Power-scaling needs no refit: it is ArviZ's measure of how far a "
    f"posterior moves when the priors or the likelihood are strengthened, and above {influence.SENSITIVE} is "
    "sensitive. A driver's share is that of the outcome's variance, in ranks, that knowing the parameter would "
    "remove; correlated parameters share the same variance, so shares can add to more than one."
)


def sensitivity(
    assessment: "Assessment",
    folder: Folder = None,
    *,
    jobs: int | None = None,
    scheduler: Any = None,
    figures: Format = "png",
) -> Study:
    """Fit the spec's scenarios, or if it has none an automatic set."""
    check_figures(figures, folder)  # before the fit that tunes a rule
    assessment = assessment._tuned()
    base, given = assessment._problem, assessment._scenarios
    scenarios = {scenario.name: scenario for scenario in given.listed or automatic(base)}
    runner = Runner("sensitivity", assessment, folder, jobs, scheduler, figures=figures)
    weights = {BASE: given.base_weight} | {name: scenario.weight for name, scenario in scenarios.items()}
    is_pooled = any(scenario.weight for scenario in scenarios.values())
    weights = {name: weight for name, weight in weights.items() if weight and is_pooled}
    problems = (
        (
            name,
            replace(x, request={"draws": True})
            if weights and name in (BASE, *weights) and isinstance(x, Problem)
            else x,
        )
        for name, x in _problems(base, scenarios)
    )
    results = runner.refits.run(_scenario, problems, len(scenarios) + 1)
    tables = {"sensitivity": _estimates(results)}
    if not is_usable(results[BASE]):
        tables["scenarios"] = pd.DataFrame({"scenario": list(results), "status": map(status, results.values())})
        conclusions = [f"There is nothing to compare with. The base fit: {status(results[BASE])}."]
        return runner.finish("Sensitivity", METHOD, tables=tables, conclusions=conclusions, converged=False)
    found = outcomes.Outcomes(base, results, scenarios)
    tables["scenarios"] = found.table()
    tables |= {name: pd.DataFrame(rows) for name in ("drivers", "power_scaling") if (rows := results[BASE][name])}
    conclusions = found.conclusions()
    charts: dict[str, Any] = {"tornado": (found.tornado_caption(), found.tornado)}
    pool = None
    if results[BASE]["limits"] is not None:
        if weights:
            pool, sentences = _pool(base, scenarios, results, weights)
            conclusions[1:1] = sentences
            tables |= _pooled_tables(pool, results[BASE]["quotas"])
            charts |= {name: chart for name, chart in pool.charts().items() if name == "status"}
        charts["risk"] = (
            "Each scenario's risk curve. Those that move the quota most are named.",
            partial(found.risks, pool.advice if pool else None),
        )
    if "drivers" in tables:
        charts["drivers"] = (
            f"What drives the uncertainty in {found.outcome}.",
            partial(outcomes.drivers_chart, tables["drivers"]),
        )
    is_whole = all(map(is_usable, results.values()))
    return runner.finish(
        "Sensitivity",
        METHOD,
        tables=tables,
        conclusions=conclusions,
        converged=is_whole,
        _charts=charts,
        _sheet=pool.sheet() if pool else None,
        also=pool.write_sheet if pool else None,
        record=pool.record() if pool else None,
    )


def _pool(
    base: Problem, scenarios: dict[str, Scenario], results: dict[str, Any], weights: dict[str, float]
) -> tuple[Pool, list[str]]:
    """The weighted fits, combined; and its sentences."""
    problems = dict(_problems(base, {name: x for name, x in scenarios.items() if name in weights}))
    members = {
        name: Findings(truth_of(problem, results[name]).post)
        for name, problem in problems.items()
        if name in weights and isinstance(problem, Problem) and not isinstance(results[name], Failure)
    }
    pool = Pool(members or {BASE: Findings(truth_of(base, results[BASE]).post)}, defaultdict(float, weights))
    lost = [name for name in weights if name not in members]
    first, *rest = pool.conclusions()
    sentences = [f"Pooled over {len(pool.used)} fits by their weights, {first[0].lower()}{first[1:]}", *rest]
    return pool, sentences + [
        f"The weights of {listing(lost)} are shared among the rest, as those fits failed."
    ] * bool(lost)


def _pooled_tables(pool: Pool, quotas: list[float]) -> dict[str, pd.DataFrame]:
    risks = risk(pool.advice.first, quotas) if pool.advice else np.nan
    others = {name: table for name, table in pool.tables().items() if name != "advice"}
    return {"pooled_advice": pd.DataFrame({"quota": quotas, "risk": risks})} | others


def _problems(base: Problem, scenarios: dict[str, Scenario]) -> Iterator[tuple[str, Problem | Failure]]:
    yield BASE, base
    for name, scenario in scenarios.items():
        try:
            yield name, reseeded(scenario.applied_to(base), f"scenario {name}")
        except InputError as error:
            yield name, Failure(str(error))


def _reported(post: Posterior) -> list[str]:
    elements = [post.problem.elements(name) for name, item in post.problem.quantities.items() if item.listed]
    found = [element for each in elements for element in (each if len(each) <= _MOST_ELEMENTS else each[-1:])]
    return list(dict.fromkeys([*found, *headline_elements(post)]))


def _median_error(post: Posterior, element: str) -> float:
    name = parameter_of(element)
    ess = post.diagnostics[name][0, post.problem.elements(name).index(element)]
    spread = 0.5 / np.sqrt(np.nan_to_num(ess, nan=post.count))
    return float(np.diff(quantiles(post.column(element), np.clip([0.5 - 2 * spread, 0.5 + 2 * spread], 0, 1)))[0] / 4)


def _scenario(problem: Problem) -> dict[str, Any]:
    """All that the study needs of one fit, which is little beside the draws."""
    post = fitting.fit(problem, alone=False)[0]
    findings, headlines = Findings(post), headline_elements(post)
    result: dict[str, Any] = {
        "converged": findings.converged,
        "failures": findings.failures,
        "estimates": {name: [*quantiles(post.column(name)), _median_error(post, name)] for name in _reported(post)},
        "headlines": headlines,
        "quota": findings.recommended,
        "limits": None,
    }
    outcome = post.column(headlines[0]) if headlines else np.zeros(post.count)
    if advice := findings.advice:
        first = advice.first
        shares = (np.arange(outcomes.LIMITS) + 0.5) / outcomes.LIMITS
        result["limits"] = np.quantile(first.limit, shares, method="inverted_cdf")
        result["quota_error"] = advice.error
        result |= {"quotas": advice.quotas, "reach": first.reach, "unit": advice.unit}
        limit = np.median(first.limit.reshape(post.count, -1), axis=1)
        outcome = limit if np.isfinite(limit).mean() > 0.5 else outcome
        result["by_limit"] = outcome is limit
    if problem.request:
        result |= packed(post)
    if not problem.task:
        sampled = [name for name in result["estimates"] if parameter_of(name) in post.draws or name in headlines]
        itself = [] if result.get("by_limit") else headlines[:1]
        drivers = [row for row in influence.drivers(post, outcome) if row["parameter"] not in itself]
        result |= {"drivers": drivers, "power_scaling": influence.power_scaling(post, sampled)}
    return result


def _estimates(results: dict[str, Any]) -> pd.DataFrame:
    rows: list[tuple[Any, ...]] = []
    for name, result in results.items():
        if isinstance(result, Failure):
            rows.append((name, "", np.nan, np.nan, np.nan, False))
            continue
        rows += [(name, element, *x[:3], result["converged"]) for element, x in result["estimates"].items()]
        if result["limits"] is not None:
            rows.append((name, "recommended_quota", np.nan, result["quota"], np.nan, result["converged"]))
    return pd.DataFrame(rows, columns=["scenario", "parameter", "q05", "median", "q95", "converged"])
