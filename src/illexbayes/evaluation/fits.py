"""The closed loop's use of the sampler: a fit for each truth, and with ``refit`` one for each decision."""

import base64
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from illexbayes import progress
from illexbayes.advice.rule_keys import Planned
from illexbayes.errors import InputError
from illexbayes.evaluation.filtering import PARTICLES
from illexbayes.evaluation.loop import BLOCK, Verdict
from illexbayes.modelling.amounts import read_level
from illexbayes.modelling.data import Inputs
from illexbayes.modelling.looping import Assessed, Record
from illexbayes.modelling.problem import Problem, pose
from illexbayes.modelling.settings import plain
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import Refits
from illexbayes.report.findings import Findings
from illexbayes.results import fitting
from illexbayes.results.convergence import is_converged
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.attempts import reseeded
from illexbayes.sampler.chains import Effort


@dataclass(frozen=True)
class Truth:
    post: Posterior
    failures: list[str]  # of its checks


def packed(post: Posterior) -> dict[str, Any]:
    """Its draws and statistics, as JSON can hold them."""
    draws = {name: base64.b64encode(x.astype("<f8").tobytes()).decode() for name, x in post.draws.items()}
    return {"draws": draws, "effort": vars(post.effort), "statistics": post.statistics}


def truth_fit(problem: Problem) -> dict[str, Any]:
    post = fitting.fit(problem, alone=False)[0]
    return packed(post) | {"failures": Findings(post).failures}


def truth_of(problem: Problem, result: dict[str, Any]) -> Truth:
    effort = Effort(**result["effort"])
    draws = {
        name: np.frombuffer(base64.b64decode(text), "<f8").reshape(effort.chains * effort.draws, -1)
        for name, text in result["draws"].items()
    }
    statistics = {name: np.array(x) for name, x in result["statistics"].items()}
    return Truth(Posterior(problem, draws, effort, statistics), result["failures"])


def extended(base: Problem, planned: Planned, record: Record, year: int, fished: int) -> Problem:
    """The real problem with one replicate's data added. Default priors stay as the real data set them."""
    spec, looping = base.spec, base.model.looping
    assert looping
    change = looping.extend(base.data, Inputs(spec.tables, spec.options, spec.advice, {}), record, year, fished)
    spec = replace(
        spec,
        tables={**spec.tables, **change.tables},
        options=replace(spec.options, **change.options),
        advice=replace(planned.advice, **change.advice),  # type: ignore[arg-type]
        evaluate={"rule": [plain(vars(planned.keys))]},
        defaults={element: prior for _, _, element, prior in base.element_priors() if not base.is_given(element)},
    )
    problem = pose(spec, ignoring=frozenset(spec.priors))
    return replace(problem, data=change.amend(problem.data))


def decision_fit(problem: Problem) -> dict[str, Any]:
    """As many draws as the filter has particles, evenly through the ranks of what decides the quota."""
    post, looping = fitting.fit(problem, alone=False)[0], problem.model.looping
    assert looping
    with np.errstate(all="ignore"):
        draws = {name: x[0] for name, x in looping.assess(post, post.settings).draws.items()}
        if (keys := problem.spec.evaluate["rule"][0])["kind"] == "breakpoint":
            history = looping.simulator(post).history
            draws |= {x: read_level(keys[x] or "0", history.unit, x).of(history) for x in ("trigger", "cutoff")}
    order = np.argsort(draws.get("limit", draws["biomass"]), kind="stable")
    rows = order[((np.arange(PARTICLES) + 0.5) * len(order) / PARTICLES).astype(int)]
    if not all(np.isfinite(x[rows]).all() for x in draws.values()):
        raise InputError("Its estimates are not finite.")
    return {"converged": is_converged(post), "draws": {name: x[rows] for name, x in draws.items()}}


@dataclass(frozen=True)
class SamplingRefitter:
    """Replaces the filter's assessment of each replicate with a fit."""

    refits: Refits
    base: Problem
    planned: Planned
    reasons: list[str] = field(default_factory=list)  # why refits failed

    def __call__(self, filtered: Assessed, record: Record, year: int, fished: int, block: int) -> Verdict:
        count = len(record.catch)
        progress.say(f"{self.planned.name}: year {year + 1}, replicates {block * BLOCK + 1} to {block * BLOCK + count}")
        results = list(self.refits.run(decision_fit, self._problems(record, year, fished, block), count).values())
        found = {name: x.copy() for name, x in filtered.draws.items()}
        has_failed, is_unconverged = np.zeros((2, count), bool)
        for row, result in enumerate(results):
            if isinstance(result, Failure):
                has_failed[row] = True
                self.reasons.append(result.reason)
                continue
            is_unconverged[row] = not result["converged"]
            for name, draws in result["draws"].items():
                found[name][row] = draws
        return Verdict(Assessed(**found), has_failed, is_unconverged)

    def _problems(self, record: Record, year: int, fished: int, block: int) -> Iterator[tuple[str, Problem | Failure]]:
        for row in range(len(record.catch)):
            name = f"loop replicate {block * BLOCK + row}, year {year}, step {fished}"
            own = Record(record.catch[[row]], {series: x[[row]] for series, x in record.values.items()})
            try:
                yield name, reseeded(extended(self.base, self.planned, own, year, fished), name)
            except InputError as error:
                yield name, Failure(str(error))
