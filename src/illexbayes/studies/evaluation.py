"""``evaluate``: from a fit to the rules' results under each truth."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from illexbayes.advice.risk import ruling_of
from illexbayes.advice.rule_keys import NO_FISHING, PERFECT_KNOWLEDGE, Planned, RuleKeys, design_of, read_rules
from illexbayes.advice.rules import completed, standard
from illexbayes.assessment import Assessment
from illexbayes.drawing.saving import Format
from illexbayes.errors import InputError, refuse
from illexbayes.evaluation import conclusions, fits
from illexbayes.evaluation.charts import charts
from illexbayes.evaluation.filtering import PARTICLES
from illexbayes.evaluation.loop import Simulated, World
from illexbayes.evaluation.results import Results
from illexbayes.evaluation.trials import Trials
from illexbayes.fit import Fit
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.looping import MOST_TAKEN, Design
from illexbayes.modelling.problem import Problem
from illexbayes.refitting.executors import Failure
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.attempts import reseeded
from illexbayes.spec.evaluation import Loop, limit_in, read_loop
from illexbayes.spec.scenarios import BASE, Scenario
from illexbayes.studies.study import Folder, Runner, Study
from illexbayes.wording import percent

MOST_VALUES = 10_000_000  # scenarios × rules × replicates × years
MOST_STEPS = 20_000_000  # replicates × years × steps
MOST_REFITS = 50_000
PATHS = "evaluation.nc"
METHOD = (
    "Each replicate is one posterior draw, carried forward with process error. Every year the stock is observed with "
    "the fitted errors, the rule sets a quota from the observations alone, and the catch is taken: never more than "
    f"{percent(MOST_TAKEN)} of what is there. Every rule meets the same random numbers. A rule's assessment is a "
    f"filter of {PARTICLES} particles, which start from other draws of the fit, or a refit if the rule asks for one. "
    "Rules are tuned on these same replicates, under the base alone, and each ± is two Monte Carlo errors, that of "
    "tuning included. prob1 and prob3 are the mean and the largest, over years, of the chance of being below the "
    "limit, and prob2 is the chance of that ever happening. perfect_knowledge catches all above a fixed share of the "
    "unfished stock, and is tuned under each truth."
)


def evaluate(
    assessment: Assessment | Fit[Assessment],
    folder: Folder = None,
    *,
    rules: Sequence[object] | None = None,
    replicates: int | None = None,
    years: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    figures: Format = "png",
    **settings: object,
) -> Study:
    """Test harvest rules on the fitted model. ``settings`` are more keys of ``[evaluate]``, and override it.

    A rule is a dict of the spec's keys, or an object with a method ``quota(observed)``; that may also be a dict's
    ``kind``. Given a ``Fit``, the base is not sampled again.
    """
    fit = assessment if isinstance(assessment, Fit) else None
    origin = assessment.assessment if isinstance(assessment, Fit) else assessment
    if not isinstance(origin, Assessment):
        raise InputError(f"evaluate needs an Assessment or a Fit, not {type(origin).__name__}.")
    base, design = origin._problem, design_of(origin._problem)
    refuse(design.obstacles)
    given = {"replicates": replicates, "years": years, **settings}
    loop = read_loop(vars(origin._plan.loop) | {key: value for key, value in given.items() if value is not None})
    limit = limit_in(loop, base)
    listed = origin._plan.rules if rules is None else read_rules(base, rules)
    _vet_size(loop, design, _all_rules(base, design, listed, 1.0), 1 + len(origin._plan.truths))
    problems = {x.name: _as_truth(x, base, design) for x in origin._plan.truths}

    runner = Runner("evaluate", origin, folder, jobs, scheduler, (PATHS, "performance.csv", "rules.csv"), figures)
    truths, faults = _truths(runner, problems, fit)
    sources = {name: Simulated.of(truth.post) for name, truth in truths.items()}
    worlds = {name: World(x, sources[BASE], design, loop, base.spec.sampler.seed, limit) for name, x in sources.items()}
    history = sources[BASE].simulator.history
    planned = _all_rules(base, design, listed, float(np.median(limit.of(history))))
    done = Trials(worlds, planned, runner.refits, base).run()
    advice = {} if truths[BASE].failures else _real_advice(truths[BASE].post, history, design, done.rules)
    unit = base.data.units["catch"]
    results = Results(
        design, loop, limit, unit, base.data.units.get("biomass", unit), done.rules, done.paths, done.prices, advice
    )
    return _study(runner, results, faults, done.reasons)


def _all_rules(base: Problem, design: Design, listed: Sequence[Planned], least: float) -> dict[str, Planned]:
    """With the two yardsticks, and for each rule with reviews the same one without."""
    found = [completed(rule, design) for rule in listed or read_rules(base, standard(design, least))]
    for rule in list(found):
        if rule.keys.kind == "in_season" and not conclusions.twin_of(rule, found):
            found.append(conclusions.without_reviews(rule))
    found += [
        Planned(RuleKeys(NO_FISHING, NO_FISHING), base.spec.advice),
        Planned(RuleKeys(PERFECT_KNOWLEDGE, PERFECT_KNOWLEDGE, tune="max_risk"), base.spec.advice),
    ]
    names = [rule.name for rule in found]
    refuse(f"evaluate.rule '{x}': that name is needed for another." for x in set(names) if names.count(x) > 1)
    return dict(zip(names, found, strict=True))


def _vet_size(loop: Loop, design: Design, rules: dict[str, Planned], truths: int) -> None:
    cells = loop.replicates * loop.years
    decisions = sum(1 + len(rule.reviews) for rule in rules.values() if rule.keys.refit)
    sizes = {
        "scenarios × rules × replicates × years": (truths * len(rules) * cells, MOST_VALUES),
        f"replicates × years × {design.step_name}s in a season": (cells * design.steps, MOST_STEPS),
        "refits, one for each decision of a rule with refit = true": (truths * decisions * cells, MOST_REFITS),
    }
    refuse(
        f"{size:,} {what} are past the limit of {most:,}. Lower evaluate.replicates or evaluate.years."
        for what, (size, most) in sizes.items()
        if size > most
    )


def _as_truth(scenario: Scenario, base: Problem, design: Design) -> Problem:
    """A truth may lack a series, but the rest must be observed as the manager takes them to be."""
    problem = reseeded(scenario.applied_to(base), f"scenario {scenario.name}")
    prefix = f"sensitivity.scenario '{scenario.name}' cannot be a truth for the closed loop"
    try:
        own = design_of(problem)
    except InputError as error:
        raise InputError(f"{prefix}. {error}") from None
    if (own.year, own.steps) != (design.year, design.steps):
        raise InputError(f"{prefix}: its next season, or that season's steps, differ from the base's.")
    refuse(
        f"{prefix}: in only one of it and the base does '{name}' come before the year's quota."
        for name, series in own.series.items()
        if name in design.series and series.is_early != design.series[name].is_early
    )
    return problem


def _truths(
    runner: Runner, problems: dict[str, Problem], fit: Fit[Assessment] | None
) -> tuple[dict[str, fits.Truth], dict[str, str]]:
    """The fits, and what is wrong with any of them."""
    truths, faults = {}, {}
    if fit:
        truths[BASE] = fits.Truth(fit._findings.post, fit._findings.failures)
    else:
        problems = {BASE: runner.problem} | problems
    results = runner.refits.run(fits.truth_fit, problems.items(), len(problems)) if problems else {}
    for name, result in results.items():
        if not isinstance(result, Failure):
            truths[name] = fits.truth_of(problems[name], result)
        elif name == BASE:
            raise InputError(f"The fit failed, so there is no fishery to simulate: {result.reason}")
        else:
            faults[name] = f"The scenario '{name}' could not be fitted, so no rule was tested under it: {result.reason}"
    for name, truth in truths.items():
        if truth.failures:
            subject = "The fit" if name == BASE else f"The fit of the scenario '{name}'"
            faults[name] = f"{subject} failed its checks, so its results must not be used. {truth.failures[0]}"
    return truths, faults


def _real_advice(post: Posterior, history: StockHistory, design: Design, rules: dict[str, Planned]) -> dict[str, float]:
    return {name: ruling_of(post, x, design, history).quota() for name, x in rules.items() if name != PERFECT_KNOWLEDGE}


def _lost_refits(results: Results, reasons: list[str]) -> tuple[list[str], bool]:
    """Sentences on them, and whether they are few enough."""
    decisions = sum(results.loop.years * (1 + len(x.reviews)) - 1 for x in results.rules.values() if x.keys.refit)
    total = decisions * results.loop.replicates * len(results.paths)
    failed, unconverged = (
        sum(row[key] for row in results.rows.values()) for key in ("failed_refits", "unconverged_refits")
    )
    sentences = []
    if failed:
        sentences.append(f"{failed:,} of {total:,} refits failed, and the last quota stood. The first: {reasons[0]}")
    if unconverged:
        sentences.append(f"{unconverged:,} of {total:,} refits did not converge. Their draws were used as they were.")
    return sentences, failed + unconverged <= total / 10


def _study(runner: Runner, results: Results, faults: dict[str, str], reasons: list[str]) -> Study:
    lost, is_enough = _lost_refits(results, reasons)
    alarm = [faults.pop(BASE)] if BASE in faults else []
    sentences = [*alarm, *conclusions.conclusions(results), *faults.values(), *lost, *results.design.cautions]
    performance, summary, loop = results.performance(), results.summary(), results.loop
    if alarm:  # These files travel without the report.
        performance["note"] = summary["note"] = "not advice: the fit failed its checks"
    unit = f", with catches in {results.unit}" if results.unit else ""
    errors = [name for name in performance if name.endswith("_se")]
    unused = [name for name in ("failed_refits", "unconverged_refits") if not performance[name].any()]
    size = f"{loop.replicates:,} simulated fisheries, from {results.years[0]} to {results.years[-1]}."
    return runner.finish(
        "Harvest rules",
        " ".join([size, METHOD, *results.design.notes]),
        shown={
            f"rules.csv{unit}. The quota is each rule's advice on the data in hand": summary,
            "performance.csv, which also has the Monte Carlo errors": performance.drop(columns=errors + unused),
        },
        also=lambda scratch, figures: results.save(scratch / PATHS, runner.problem.is_simulated),
        tables={"performance": performance, "rules": summary},
        conclusions=sentences,
        converged=is_enough and not (alarm or faults),
        _charts=charts(results),
        _printed=("rules",),
    )
