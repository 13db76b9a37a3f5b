"""A squid cohort under a quota: the intensity of fishing that takes it, and the escapement that is left."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from illexbayes.core.cohort import Season
from illexbayes.core.roots import bisect, solve
from illexbayes.modelling.targets import spread_of

_LEAST, _MOST = np.log(1e-7), np.log(200.0)  # total F of the weeks to come


@dataclass(frozen=True)
class Prospect:
    """One season for each draw, as (draw, 1, step). ``past`` holds the fishing that has already happened."""

    past: Season
    pattern: np.ndarray  # relative effort of the steps to come
    per_gram: float
    taken: float = 0.0

    @cached_property
    def _F(self) -> np.ndarray:
        F = self.pattern * self.past.plan.retention
        return F / F.sum(axis=-1, keepdims=True)

    @cached_property
    def _unfished(self) -> np.ndarray:
        return self.past.unfished.escapement

    def at(self, log_intensity: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The season's total catch, and its relative escapement."""
        F = np.exp(log_intensity)[:, None, None] * self._F
        season = replace(self.past, F=self.past.F + F)
        catch = (F * season.mean_numbers * season.plan.mean_weight).sum(axis=-1)[:, 0] * self.per_gram
        return self.taken + catch, (season.escapement / self._unfished)[:, 0, 0]

    def _ends(self) -> tuple[np.ndarray, np.ndarray]:
        return np.full(len(self._F), _LEAST), np.full(len(self._F), _MOST)

    @cached_property
    def peak(self) -> np.ndarray:
        """The intensity of greatest yield. Where animals gain weight faster than they die, more takes less."""
        low, high = self._ends()
        if (self.at(high)[0] >= self.at(high - 0.01)[0]).all():
            return high
        return bisect(lambda x: self.at(x + 0.005)[0] < self.at(x - 0.005)[0], low, high, 12)

    def limit(self, target: np.ndarray | float) -> np.ndarray:
        """The largest total catch that can be taken and still leaves the target."""
        low = self._ends()[0]
        intensity = solve(lambda x: target - self.at(x)[1], low, self.peak)
        return np.where(self.at(low)[1] < target, -np.inf, self.at(intensity)[0])

    def escapement(self, quota: float) -> np.ndarray:
        """A draw that cannot supply the quota is fished to its greatest yield."""
        wanted = max(quota - self.taken, 1e-300)
        intensity = solve(lambda x: np.log((self.at(x)[0] - self.taken) / wanted), self._ends()[0], self.peak)
        return self.at(np.where(quota > self.taken, intensity, -np.inf))[1]

    def outcomes(self, quota: float) -> dict[str, float]:
        return spread_of("escapement", self.escapement(quota)) | {
            "p_unattainable": float(np.mean(self._greatest < quota))
        }

    @cached_property
    def _greatest(self) -> np.ndarray:
        return self.at(self.peak)[0]
