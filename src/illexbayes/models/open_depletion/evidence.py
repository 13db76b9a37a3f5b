"""What a season's catches and catch rates say of each particle, for many replicates at once.

N is linear in the recruits and in the catches. So the replicates share their particles' seasons, and differ only in
``size``, the recruits over R0, which is as (replicate, particle).
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from illexbayes.core.depletion import OpenSeason
from illexbayes.modelling import Values, tracking
from illexbayes.modelling.looping import Record
from illexbayes.modelling.targets import Targets
from illexbayes.modelling.tracking import FAST
from illexbayes.models.open_depletion import advice, stock
from illexbayes.models.open_depletion.data import SeasonGrid, noise_at
from illexbayes.models.open_depletion.routine import EARLY, Fleet, Routine, RoutineSurvey

_SCANT = 1e-6  # of the unfished N: what a particle that has run out is given
_UNLIKE = 0.01  # variance of an estimate, for a particle's arrivals that are unlike the true ones


@dataclass(frozen=True)
class DrawnSeason:
    """One new season for each of some draws, as (draw, step), before its recruitment is known."""

    p: Values
    unit: OpenSeason  # with recruits of R0, and no catch
    per_catch: np.ndarray  # what one unit of catch uses of the supply
    spawning: np.ndarray
    log_rate: dict[str, np.ndarray]  # by fleet: the log of the catch at its median effort, from an N of one

    @cached_property
    def supply(self) -> np.ndarray:
        return self.unit.N0 * self.unit.supply_each

    def prospect(self, size: np.ndarray, catch: np.ndarray, fished: int, routine: Routine) -> advice.OpenProspect:
        """With recruits of ``size`` times R0."""
        season = replace(self.unit, N0=self.unit.N0 * size[:, None], catch=catch / routine.size)
        per_quota = np.cumsum(self.per_catch * routine.rest(fished), axis=-1)
        return advice.OpenProspect(season, self.spawning, routine.weight, per_quota)

    def log_seen(self, survey: RoutineSurvey, routine: Routine) -> np.ndarray:
        """What a survey expects of an N of one."""
        return np.log(self.p.survey_q[:, 0] * routine.weight[survey.step]) + self.p.M[:, 0] * survey.lead


@dataclass(frozen=True)
class Rates:
    """One fleet's catch rates. ``seen @ expected`` is each residual at a size of one, with no depletion."""

    is_seen: np.ndarray  # (replicate, step)
    noise: np.ndarray  # (replicate, step)
    seen: np.ndarray  # (step, replicate, 3): the log catch, the log of the effort over its median, and 1
    expected: np.ndarray  # (step, 3, particle)


class Evidence:
    def __init__(
        self, season: DrawnSeason, routine: Routine, d: SeasonGrid, record: Record, year: int, fished: int
    ) -> None:
        self.season, self.routine, self.fished = season, routine, fished
        self.alpha, self.beta, self.rho, self.sd = (
            getattr(season.p, name)[:, 0].astype(FAST) for name in ("alpha", "beta", "rho", "obs_sd")
        )
        self.catch, self.supply = record.catch[:, year, :fished], season.supply
        self.log_unfished = np.log(self.supply / season.unit.carry)
        found = (self._rates(x, record.values[x.name][:, year, :fished], d.effort_ref[x.place]) for x in routine.fleets)
        self.rates = [rates for rates in found if rates.is_seen.any()]
        self.surveys = []  # each with the log of the size that it implies, were there no depletion
        for survey in routine.surveys:
            if survey.name == EARLY or survey.step < fished:
                expected = season.log_seen(survey, routine) + self.log_unfished[:, survey.step]
                implied = np.log(record.values[survey.name][:, year, [survey.step]]) - expected
                self.surveys.append((survey, implied.astype(FAST)))

    def _rates(self, fleet: Fleet, rate: np.ndarray, median: float) -> Rates:
        is_seen, catch = ~np.isnan(rate), self.catch * fleet.share[: self.fished]
        catch, effort = np.where(is_seen, catch, 1), np.where(is_seen, catch / rate / median, 1)
        expected = self.season.log_rate[fleet.name] + self.season.p.beta * self.log_unfished
        seen = np.stack([np.log(catch.T), np.log(effort.T), np.ones(catch.T.shape)], axis=-1)
        factors = np.stack(np.broadcast_arrays(1.0, -self.alpha, -expected[:, : self.fished].T), axis=1)
        return Rates(is_seen, *(np.ascontiguousarray(x, FAST) for x in (noise_at(effort), seen, factors)))

    def _used(self, weights: np.ndarray) -> np.ndarray:
        """The sum, over steps, of weights (particle, step) times what the catches have used by each step's end."""
        later = np.cumsum(weights[:, ::-1], axis=-1)[:, ::-1]
        return self.catch.astype(FAST) @ (self.season.per_catch * later)[:, : self.fished].T.astype(FAST)

    def _depletion(self, counts: np.ndarray) -> np.ndarray:
        """The size that has gone before a step, averaged over steps with these weights."""
        weights = np.zeros(self.supply.shape)
        weights[:, : len(counts) - 1] = counts[1:] / self.supply[:, 1 : len(counts)]
        return self._used(weights)

    def estimates(self) -> Iterator[tracking.StateEstimate]:
        """The log size that each survey implies, and each fleet's mean catch rate."""
        for survey, implied in self.surveys:
            yield _estimate(implied, self._depletion(np.arange(survey.step + 1) == survey.step), FAST(survey.sd**2))
        for rates in self.rates:
            precision = rates.is_seen / rates.noise**2
            count = precision.sum(axis=-1, keepdims=True)
            weights = precision / np.where(count > 0, count, np.nan)
            weighted = (weights[..., None] * rates.seen.swapaxes(0, 1)).reshape(len(weights), -1)
            implied = weighted @ rates.expected.reshape(-1, len(self.beta)) / self.beta
            # The variance of the mean of an AR(1) chain.
            variance = (
                1.5 * (self.sd / self.beta) ** 2 * (1 + self.rho) / (count * (1 - self.rho) + np.abs(2 * self.rho))
            )
            yield _estimate(implied, self._depletion(np.nanmean(weights, axis=0)), variance + _UNLIKE)

    def log_likelihood(self, size: np.ndarray) -> np.ndarray:
        total, used, needed = np.zeros((3, *size.shape), FAST)
        # In units of each particle's first stock, which single precision can hold.
        supply, per_catch = (
            np.ascontiguousarray((x / self.season.unit.N0).T, FAST) for x in (self.supply, self.season.per_catch)
        )
        chains, catch = [Chain(self, rates, size) for rates in self.rates], self.catch.astype(FAST)
        scant = size * _SCANT
        for step in range(max(self.fished, bool(self.surveys))):
            log_left = np.log(np.maximum(size - used * (1 / supply[step]), scant))
            for survey, implied in self.surveys:
                if survey.step == step:
                    total += tracking.log_likelihood(implied, log_left, np.asarray(survey.sd, FAST))
            for chain in chains:
                total += chain.next(step, log_left)
            if step < self.fished:
                used += catch[:, [step]] * per_catch[step]
                needed = np.maximum(needed, used * (1 / supply[step]))
        return total + FAST(tracking.IMPOSSIBLE) * (size <= needed)

    def _left(self, weights: np.ndarray, size: np.ndarray) -> np.ndarray:
        """The sum, over steps, of weights times what the catches so far have left of the supply."""
        return size * (weights * self.supply).sum(axis=-1).astype(FAST) - self._used(weights)

    def escapement(self, size: np.ndarray) -> np.ndarray:
        spawning = self.season.spawning
        return self._left(spawning / (spawning * self.supply).sum(axis=-1, keepdims=True), size) / size

    def spawners(self, size: np.ndarray) -> np.ndarray:
        """Their biomass, if no more is caught."""
        return self._left(self.season.spawning * self.routine.weight, size)

    def limit(self, size: np.ndarray, targets: Targets) -> np.ndarray:
        """The season's largest total catch, as the advice has it; or 0 where the target is already missed."""
        unit = self.season.prospect(np.ones(size.shape[1]), 0 * self.routine.size, self.fished, self.routine)
        share_cost, biomass_cost = unit.left(unit.per_quota)
        spare = (self.escapement(size) - targets.share) * size / share_cost.astype(FAST)
        if targets.floor:
            spare = np.minimum(spare, (self.spawners(size) - targets.biomass) / biomass_cost)
        most, used = spare, self.catch.astype(FAST) @ self.season.per_catch[:, : self.fished].T.astype(FAST)
        for step in np.flatnonzero(unit.per_quota[0]):
            room = size * self.supply[:, step].astype(FAST) - used
            most = np.minimum(most, room * (1 / unit.per_quota[:, step]).astype(FAST))
        return np.where(spare < 0, 0, self.catch.sum(axis=-1, keepdims=True) + np.maximum(most, 0))


def _estimate(log_left: np.ndarray, gone: np.ndarray, variance: np.ndarray | np.float32) -> tracking.StateEstimate:
    """Only the part of the size that was left has the observation's error."""
    left = np.exp(np.clip(log_left, -30, 30))
    size = left + gone
    return np.log(size), np.minimum(size / left, 30) ** 2 / variance


class Chain:
    """One fleet's AR(1) residuals, with the model's heavy tails."""

    def __init__(self, evidence: Evidence, rates: Rates, size: np.ndarray) -> None:
        self.evidence, self.rates, self.residual = evidence, rates, np.zeros_like(size)
        self.gap = np.full((len(size), 1), np.inf, FAST)  # steps since the last one that was seen

    def next(self, step: int, log_left: np.ndarray) -> np.ndarray | float:
        """The log likelihood of a step, up to a constant, given the log of the size that is left at its start."""
        x, rates, is_seen = self.evidence, self.rates, self.rates.is_seen[:, [step]]
        gap, self.gap = self.gap, np.where(is_seen, 1, self.gap + 1)
        if not is_seen.any():
            return 0.0
        residual = rates.seen[step] @ rates.expected[step]
        residual -= x.beta * log_left
        residual *= 1 / rates.noise[:, [step]]
        is_alike = (gap == gap[0]).all()
        gaps, rows = (gap[0], 0) if is_alike else np.unique(gap[:, 0], return_inverse=True)
        memory = np.where(np.isinf(gaps[:, None]), 0, x.rho ** np.minimum(gaps[:, None], 1000))
        variance = x.sd**2 * (1 - memory * memory)
        error = residual - memory[rows] * self.residual
        # Student's t, with its scale brought inside the log.
        found = -2.5 * np.log((variance**0.2)[rows] + error * error * (0.25 * variance**-0.8)[rows])
        if is_seen.all():
            self.residual = stock.remembered(residual, x.sd)
            return found
        self.residual = np.where(is_seen, stock.remembered(residual, x.sd), self.residual)
        return found * is_seen
