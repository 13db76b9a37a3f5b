"""The setting of a rule that catches most within the accepted risk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import log, sqrt

import numpy as np

from illexbayes import progress
from illexbayes.advice.rule_keys import NO_FISHING, PERFECT_KNOWLEDGE, Planned, RuleKeys, design_of, listed_rules
from illexbayes.advice.rules import completed, lever
from illexbayes.errors import refuse
from illexbayes.evaluation.loop import BLOCK, Paths, Simulated, World, run
from illexbayes.evaluation.performance import Standard
from illexbayes.results.posterior import Posterior
from illexbayes.spec.evaluation import Plan, limit_in

_PILOT = 3 * BLOCK  # replicates, on which a large run finds where to start
# Factors by which to move while no bound is known: from afar, from the pilot's setting, and at most.
_STRIDE, _SHORT_STRIDE, _LONGEST_STRIDE = 1.6, 1.2, 3.0
_MOST_TRIALS = 18
_MOST_RATE = 5  # that a rule accepts
_AT_BOUND = 0.94  # of the accepted risk, which is well within its Monte Carlo error
_CLOSE, _NEAR_PEAK = 1.03, 1.12  # ratios of settings, at the bound on risk and about a peak in catch


@dataclass(frozen=True)
class Trial:
    setting: float
    risk: float  # over the accepted one
    catch: float
    grain: float = 0.0  # what one replicate adds to that risk

    @property
    def is_safe(self) -> bool:
        return self.risk <= 1 + 1e-9

    @property
    def is_at_bound(self) -> bool:
        return self.risk >= _AT_BOUND or self.risk + self.grain > 1 + 1e-9


def set_to(planned: Planned, setting: float) -> Planned:
    return replace(planned, keys=replace(planned.keys, **{lever(planned): setting}))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Tested:
    planned: Planned
    paths: Paths
    price: float = 0.0  # the mean catch that one more unit of risk would allow, if tuning was bound by the risk


def tuned(world: World, planned: Planned, standard: Standard) -> Tested:
    """Every trial meets the same random numbers, so trials differ by little but their settings."""
    start, stride = (0.5 if planned.keys.kind == PERFECT_KNOWLEDGE else getattr(planned.keys, lever(planned))), _STRIDE
    if world.loop.replicates >= 3 * _PILOT:
        pilot = replace(world, loop=replace(world.loop, replicates=_PILOT))
        rough = _trials(pilot, planned, partial(_rough_risk, standard), start, stride)[0]
        start, stride = best_of(rough).setting, _SHORT_STRIDE
    trials, paths = _trials(world, planned, standard.risk, start, stride)
    return Tested(set_to(planned, best_of(trials).setting), paths, _price(trials) / world.loop.max_risk)


def _rough_risk(standard: Standard, below: np.ndarray) -> float:
    """From the first replicates only. Their worst year would be mostly chance, so ever longer runs are pooled."""
    added = replace(standard, unfished=standard.unfished[: len(below)]).added(below).mean(axis=0)
    run_of = np.log2(np.arange(len(added)) + 1).astype(int)
    pooled = np.bincount(run_of, added) / np.bincount(run_of)
    return float((pooled[run_of] + standard.natural * standard.is_attainable).max())


def _trials(
    world: World, planned: Planned, risk_of: Callable[[np.ndarray], float], start: float, stride: float
) -> tuple[list[Trial], Paths]:
    """With the paths of the best."""
    trials, setting = list[Trial](), start or 1.0
    while setting:
        paths = run(world, set_to(planned, setting))
        risk, grain = (x / world.loop.max_risk for x in (risk_of(paths.is_low), 1 / world.loop.replicates))
        trials.append(Trial(setting, risk, float(paths.catch.mean()), grain))
        if best_of(trials) is trials[-1]:
            kept = paths
        setting = next_setting(trials, stride)
        if lever(planned) == "rate" and setting > _MOST_RATE:  # The fleet already takes all that it can.
            break
    return trials, kept


def _price(trials: list[Trial]) -> float:
    """The slope of catch against risk, over the trials near the best."""
    best = best_of(trials)
    near = [trial for trial in trials if abs(log(trial.setting / best.setting)) < 1.01 * log(_STRIDE)]
    low, high = (pick(near, key=lambda trial: trial.setting) for pick in (min, max))
    if high.is_safe or high.risk <= low.risk:
        return 0.0
    return max(high.catch - low.catch, 0) / (high.risk - low.risk)


def best_of(trials: list[Trial]) -> Trial:
    """The safe one that catches most, or with none the least risky."""
    if safe := [trial for trial in trials if trial.is_safe]:
        return max(safe, key=lambda trial: (trial.catch, -trial.setting))
    return min(trials, key=lambda trial: (trial.risk, -trial.setting))


def next_setting(trials: list[Trial], stride: float) -> float:
    """Or 0, when the search is over. Risk rises with the setting; so does catch, until overfishing lowers it."""
    ordered, best = sorted(trials, key=lambda trial: trial.setting), best_of(trials)
    stride, place = min(stride ** len(trials), _LONGEST_STRIDE), ordered.index(best)
    if len(trials) >= _MOST_TRIALS:
        return 0.0
    if not best.is_safe:
        return ordered[0].setting / stride if len(trials) < _MOST_TRIALS / 2 else 0.0
    if place == len(ordered) - 1:
        return best.setting * stride
    above = ordered[place + 1]
    gap_above, gap_below = above.setting / best.setting, best.setting / ordered[place - 1].setting if place else None
    if not above.is_safe:
        if gap_above > _CLOSE and not best.is_at_bound:
            return best.setting * gap_above ** min(max(_share_to_bound(best.risk, above.risk), 0.15), 0.85)
        # The bound is found, but the peak may lie below it.
        is_rising = above.catch > best.catch or (gap_below is not None and gap_below < _NEAR_PEAK)
        return 0.0 if is_rising else best.setting / sqrt(_NEAR_PEAK)
    if gap_below is None:
        return best.setting / stride
    if max(gap_above, gap_below) < _NEAR_PEAK:
        return 0.0
    return best.setting * sqrt(gap_above) if gap_above > gap_below else best.setting / sqrt(gap_below)


def _share_to_bound(low: float, high: float) -> float:
    """Of the way from one risk to another, which grows about as a power of the setting. It may start from zero."""
    low, aim, high = (log(max(risk, 0) + 0.2) for risk in (low, (1 + _AT_BOUND) / 2, high))
    return (aim - low) / (high - low)


def with_tuned_rule(post: Posterior, plan: Plan) -> Posterior:
    """The same draws. If the rule that advises is to be tuned, its spec now holds the tuned setting."""
    problem, name = post.problem, getattr(post.settings, "rule", None)
    if name is None or not (rule := (rules := listed_rules(problem))[name]).keys.tune:
        return post
    progress.say(f"Tuning the rule '{name}' in a closed loop.")
    refuse(design_of(problem).obstacles)
    source, design, spec = Simulated.of(post), design_of(problem), problem.spec
    world = World(source, source, design, plan.loop, spec.sampler.seed, limit_in(plan.loop, problem))
    unfished = run(world, Planned(RuleKeys(NO_FISHING, NO_FISHING), spec.advice))
    best = tuned(world, completed(rule, design), Standard.of(plan.loop, unfished.is_low)).planned
    written = list(spec.evaluate["rule"])
    written[list(rules).index(name)] = written[list(rules).index(name)] | {lever(best): getattr(best.keys, lever(best))}
    return replace(post, problem=replace(problem, spec=replace(spec, evaluate={**spec.evaluate, "rule": written})))
