"""The manager's assessment, by a particle filter over many replicates at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from illexbayes.advice.rule_keys import Planned
from illexbayes.advice.rules import levels_of
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.looping import Assessed, Particles, Record

PARTICLES = 500
FEWEST = 20  # effective particles: weights that would leave fewer are levelled off at the top


@dataclass(frozen=True)
class Belief:
    year: int
    particles: Particles
    log_weight: np.ndarray | float = 0.0


class Filter:
    """It follows one block of replicates, and does no work until it is asked."""

    def __init__(
        self, particles: Particles, planned: Planned, history: StockHistory, rng: Callable[[str], np.random.Generator]
    ) -> None:
        self.settled, self.advice, self.lag, self.rng = Belief(0, particles), planned.advice, planned.keys.lag, rng
        self.levels = levels_of(planned, history)

    def assess(self, record: Record, year: int, fished: int) -> Assessed:
        """Years whose observations are all in are taken up for good. The later ones are gone through each time."""
        while self.settled.year < year - self.lag:
            self.settled = self._after_year(self.settled, record)
        belief = self.settled
        while belief.year < year:
            belief = self._after_year(belief, record)
        rng = self.rng(f"year {year}")
        update = belief.particles.update(record, year, fished, rng)
        chosen = systematic(weights_of(belief.log_weight + update.log_weight), rng)
        found = update.assess(self.advice).draws | {name: x[update.draws] for name, x in self.levels.items()}
        return Assessed(**{name: taken(chosen, x).astype(float) for name, x in found.items()})

    def _after_year(self, belief: Belief, record: Record) -> Belief:
        rng = self.rng(f"year {belief.year}")
        update = belief.particles.update(record, belief.year, record.catch.shape[-1], rng)
        weights = weights_of(belief.log_weight + update.log_weight)
        # Resampling loses draws of the parameters, so a replicate waits until it must.
        count, log_weight = weights.shape[-1], np.log(np.maximum(weights, 1e-30))
        thin, chosen = np.flatnonzero(effective(weights) < count / 2), np.arange(weights.size).reshape(weights.shape)
        chosen[thin] = systematic(weights[thin], rng) + count * (thin - np.arange(len(thin)))[:, None]
        log_weight[thin] = 0
        return Belief(belief.year + 1, update.carry(partial(taken, chosen)), log_weight)


def effective(weights: np.ndarray) -> np.ndarray:
    return weights.sum(axis=-1) ** 2 / (weights * weights).sum(axis=-1)


def weights_of(log_weight: np.ndarray) -> np.ndarray:
    """Each row's largest is 1. One surprising year must not leave the manager certain."""
    weights = np.exp(log_weight - log_weight.max(axis=-1, keepdims=True))
    if (rows := effective(weights) < FEWEST).any():
        top = np.partition(log_weight[rows], -FEWEST, axis=-1)[:, [-FEWEST]]
        weights[rows] = np.exp(np.minimum(log_weight[rows] - top, 0))
    return weights


def systematic(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """For each row, as many particles again, in proportion to their weights: as places in the flattened array."""
    count, running = weights.shape[-1], np.cumsum(weights, axis=-1, dtype=float)
    reached = (running * (count / running[:, -1:]) + rng.uniform(1e-6, 1 - 1e-6, (len(weights), 1))).astype(int)
    return np.repeat(np.arange(weights.size), np.diff(reached, prepend=0).ravel()).reshape(weights.shape)


def taken(chosen: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.broadcast_to(values, chosen.shape).ravel().take(chosen)
