"""Every rule under every truth, shared out through the executors."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial

from illexbayes import progress
from illexbayes.advice.rule_keys import NO_FISHING, PERFECT_KNOWLEDGE, Planned
from illexbayes.errors import InputError
from illexbayes.evaluation.fits import SamplingRefitter
from illexbayes.evaluation.loop import World, run
from illexbayes.evaluation.performance import Standard
from illexbayes.evaluation.tuning import Tested, tuned
from illexbayes.modelling.problem import Problem
from illexbayes.refitting.executors import Failure, Task, execute
from illexbayes.refitting.refits import Refits
from illexbayes.spec.scenarios import BASE


def _as_given(world: World, planned: Planned) -> Tested:
    return Tested(planned, run(world, planned))


class Trials:
    def __init__(
        self, worlds: Mapping[str, World], given: Mapping[str, Planned], refits: Refits, base: Problem
    ) -> None:
        self.worlds, self.given, self.refits, self.base = worlds, given, refits, base
        self.rules = dict(given)  # as tuned under the base
        self.paths = {scenario: {NO_FISHING: run(world, given[NO_FISHING])} for scenario, world in worlds.items()}
        self.prices: dict[str, float] = {}
        self.reasons: list[str] = []  # why refits failed

    def run(self) -> "Trials":
        """Other truths wait for the tuning. A rule with refits is tuned with the filter."""
        keys = {name: rule.keys for name, rule in self.given.items() if name != NO_FISHING}
        # The slowest go first, so that no core is left waiting for one of them.
        names = sorted(keys, key=lambda name: (not keys[name].tune, -len(keys[name].reviews)))
        self._share_out([(BASE, name) for name in names if keys[name].tune or not keys[name].refit])
        others = [scenario for scenario in self.worlds if scenario != BASE]
        self._share_out([(scenario, name) for scenario in others for name in names if not keys[name].refit])
        for name in (name for name in names if keys[name].refit):
            refitter = SamplingRefitter(self.refits, self.base, self.rules[name], self.reasons)
            for scenario, world in self.worlds.items():
                try:
                    self.paths[scenario][name] = run(world, self.rules[name], refitter)
                except InputError as error:
                    raise InputError(f"evaluate.rule '{name}': {error}") from None
        return self

    def _tasks(self, pairs: list[tuple[str, str]]) -> Iterator[tuple[str, Task]]:
        for number, (scenario, name) in enumerate(pairs):
            world = self.worlds[scenario]
            if self.given[name].keys.tune and (scenario == BASE or name == PERFECT_KNOWLEDGE):
                standard = Standard.of(world.loop, self.paths[scenario][NO_FISHING].is_low)
                yield str(number), partial(tuned, world, self.given[name], standard)
            else:
                yield str(number), partial(_as_given, world, self.rules[name])

    def _share_out(self, pairs: list[tuple[str, str]]) -> None:
        if not pairs:
            return
        with closing(execute(self._tasks(pairs), *self.refits.executor)) as finished:  # type: ignore[type-var]
            for number, result in progress.counted(finished, "Testing rules", len(pairs)):
                scenario, name = pairs[int(number)]
                if isinstance(result, Failure):
                    raise InputError(f"evaluate.rule '{name}': {result.reason}")
                self.paths[scenario][name] = result.paths
                if scenario == BASE:
                    self.rules[name] = replace(self.given[name], keys=result.planned.keys)
                    self.prices[name] = result.price
