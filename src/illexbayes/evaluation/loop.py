"""One rule against one truth. Replicates go in blocks, each with random numbers of its own that every rule meets."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from functools import partial
from itertools import pairwise
from typing import Protocol

import numpy as np

from illexbayes.advice.observed import blank, indices, observed, visible
from illexbayes.advice.rule_keys import PERFECT_KNOWLEDGE, Planned
from illexbayes.advice.rules import decide, median
from illexbayes.evaluation.filtering import PARTICLES, Filter
from illexbayes.modelling.amounts import SHARE, USUAL_LIMIT, Level
from illexbayes.modelling.looping import Assessed, Design, Record, Simulator
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.prior import generator
from illexbayes.spec.evaluation import Loop

BLOCK = 50  # replicates, whose particles fit in a processor's cache
EXAMPLES = 3  # replicates whose observations are kept, for a figure


@dataclass(frozen=True)
class Simulated:
    simulator: Simulator
    count: int  # of its draws

    @classmethod
    def of(cls, post: Posterior) -> "Simulated":
        assert post.problem.model.looping
        return cls(post.problem.model.looping.simulator(post), post.count)


@dataclass(frozen=True)
class World:
    """A truth, and the fit that the manager goes by."""

    truth: Simulated
    belief: Simulated
    design: Design  # the belief's
    loop: Loop
    seed: int
    limit: Level = USUAL_LIMIT

    @property
    def blocks(self) -> range:
        return range(-(-self.loop.replicates // BLOCK))

    def rng(self, block: int, purpose: str) -> np.random.Generator:
        return generator(self.seed, f"loop {block} {purpose}")

    def _half(self, source: Simulated, which: int) -> np.ndarray:
        return generator(self.seed, "loop draws").permutation(source.count)[which % 2 :: 2]

    def true_draws(self, block: int) -> np.ndarray:
        """A block's truths come from one half of the posterior, and its particles from the other."""
        places = block // 2 * BLOCK + np.arange(min(BLOCK, self.loop.replicates - block * BLOCK))
        return self._half(self.truth, block).take(places, mode="wrap")

    def particle_draws(self, block: int) -> np.ndarray:
        return np.resize(self.rng(block, "particles").permutation(self._half(self.belief, block + 1)), PARTICLES)

    def filter(self, planned: Planned, block: int) -> Filter:
        particles = self.belief.simulator.particles(self.particle_draws(block), len(self.true_draws(block)))
        return Filter(particles, planned, self.belief.simulator.history, partial(self.rng, block))


@dataclass(frozen=True)
class Verdict:
    """An assessment, and by replicate whether its refit failed or did not converge."""

    assessed: Assessed
    has_failed: np.ndarray | bool = False
    is_unconverged: np.ndarray | bool = False


class Refitter(Protocol):
    def __call__(self, filtered: Assessed, record: Record, year: int, fished: int, block: int) -> Verdict: ...


@dataclass(frozen=True)
class Paths:
    """Each is (replicate, year)."""

    biomass: np.ndarray
    stock: np.ndarray  # over the unfished one
    limit: np.ndarray  # likewise
    estimate: np.ndarray  # of the biomass, at the year's last decision; NaN if the rule asked for none
    quota: np.ndarray  # the year's last
    catch: np.ndarray
    is_below_target: np.ndarray
    is_unattainable: np.ndarray
    failed_refits: np.ndarray
    unconverged_refits: np.ndarray
    examples: dict[str, np.ndarray]  # each index in the first replicates, from its first real year

    @property
    def is_low(self) -> np.ndarray:
        return self.stock < self.limit


def run(world: World, planned: Planned, refitter: Refitter | None = None) -> Paths:
    blocks = [Block(world, planned, block, refitter).run() for block in world.blocks]
    names = [field.name for field in fields(Paths) if field.name != "examples"]
    joined = {name: np.concatenate([getattr(block, name) for block in blocks]) for name in names}
    return Paths(**joined, examples=blocks[0].examples)


class Block:
    def __init__(self, world: World, planned: Planned, block: int, refitter: Refitter | None) -> None:
        self.world, self.planned, self.block, self.refitter = world, planned, block, refitter
        draws = world.true_draws(block)
        self.stock = world.truth.simulator.stock(draws, world.rng(block, "truth"))
        history = world.truth.simulator.history
        self.limit, self.unfished = world.limit.of(history)[draws], history.unfished[draws]
        self.filter, self.record = world.filter(planned, block), blank(world.design, len(draws), world.loop.years)
        shape = (len(draws), world.loop.years)
        numbers = {name: np.full(shape, np.nan) for name in ("biomass", "stock", "limit", "estimate", "quota", "catch")}
        flags = {name: np.zeros(shape, bool) for name in ("is_below_target", "is_unattainable")}
        counts = {name: np.zeros(shape, np.int8) for name in ("failed_refits", "unconverged_refits")}
        self.paths = Paths(**numbers, **flags, **counts, examples={})
        sd = np.sqrt(np.log1p(world.loop.catch_cv**2))
        self.overshoot = np.exp(sd * world.rng(block, "catch").standard_normal(shape[::-1]).T - sd * sd / 2)

    def run(self) -> Paths:
        paths, record, design = self.paths, self.record, self.world.design
        for year in range(self.world.loop.years):
            self._note(year, 0, self.stock.open(year).items())
            for start, stop in pairwise((0, *self.planned.reviews, design.steps)):
                paths.quota[:, year] = self._quota(year, start)
                wanted = (paths.quota[:, year] - record.catch[:, year].sum(axis=-1)) * self.overshoot[:, year]
                catch, seen = self.stock.fish(np.maximum(wanted, 0), range(start, stop))
                record.catch[:, year, start:stop] = catch
                self._note(year, slice(start, stop), seen.items())
            outcome = self.stock.close()
            paths.catch[:, year] = record.catch[:, year].sum(axis=-1)
            paths.is_unattainable[:, year] = wanted - catch.sum(axis=-1) > 1e-6 * paths.quota[:, year]
            paths.biomass[:, year], paths.stock[:, year] = outcome.biomass, outcome.stock
            paths.is_below_target[:, year] = outcome.is_below_target
            is_share = self.world.limit.kind == SHARE
            paths.limit[:, year] = self.world.limit.value if is_share else self.limit / outcome.unfished
        paths.examples.update({name: values[:EXAMPLES].copy() for name, values in indices(record, design).items()})
        return paths

    def _note(self, year: int, steps: int | slice, seen: Iterable[tuple[str, np.ndarray]]) -> None:
        for name, values in seen:
            if name in self.record.values:  # Another truth may have a series that the manager does not use.
                self.record.values[name][:, year, steps] = values

    def _quota(self, year: int, fished: int) -> np.ndarray:
        keys, design, paths = self.planned.keys, self.world.design, self.paths
        if keys.kind == PERFECT_KNOWLEDGE:
            return self.stock.catch_above(self.limit / self.unfished / keys.multiplier)
        record = visible(self.record, design, year, fished, keys.lag, keys.review_lag)
        failures = paths.failed_refits[:, year].copy()
        known = observed(record, paths.quota[:, :year], design, year, keys.lag, self._assessor(record, year, fished))
        standing = np.maximum(paths.quota[:, year], known.taken) if fished else known.quotas[:, -1].copy()
        quota = decide(self.planned, known)
        # With no assessment, the last quota stands.
        return np.where(paths.failed_refits[:, year] > failures, standing, quota)

    def _assessor(self, record: Record, year: int, fished: int) -> Callable[[], Assessed]:
        def assess() -> Assessed:
            verdict = Verdict(self.filter.assess(record, year, fished))
            if self.refitter and (year or fished):  # The first decision has the real fit.
                verdict = self.refitter(verdict.assessed, record, year, fished, self.block)
            estimate = median(verdict.assessed.biomass)
            self.paths.estimate[:, year] = np.where(verdict.has_failed, np.nan, estimate)
            self.paths.failed_refits[:, year] += verdict.has_failed
            self.paths.unconverged_refits[:, year] += verdict.is_unconverged
            return verdict.assessed

        return assess
