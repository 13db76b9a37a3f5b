"""The two-stage model's dynamics. Each year starts with its recruits and its adults."""

from collections.abc import Sequence

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Alternative, Doubt, QuotaAdvice, States, StateSpace, Values, families, recruitment
from illexbayes.models.two_stage.data import STAGES, TwoStageData

FIRST_ADULTS_SD = 1.0  # of their log about the unfished number: the first year's depletion is unknown
_LEAST_DEATHS = 0.05  # a year, among unfished adults. Where growth outruns death, they would otherwise have no limit
_SHARPNESS = 50  # with which that least sets in: it changes nothing above a share of 0.3
RECRUITS, ADULTS = 0, 1


class TwoStage(StateSpace[TwoStageData]):
    """Beside the two stages, the states are the log ``median`` that the curve gave the recruits, the spawners of the
    years whose offspring are still to recruit, and the scores of each stage's mortality if that varies.
    """

    def start(self, p: Values) -> dict[str, Array]:
        first = recruitment.forecast(p, self.d, recruitment.conditions(p, self.d, np.array([0])))
        adults = families.LogNormal(xp.log(p.R0 * self._adults_per_recruit(p)), FIRST_ADULTS_SD)
        parents = {f"parents_{age}": np.ones(1) for age in range(1, self.d.lag)}
        return {"recruits": first.distribution, "adults": adults, "median": first.median, **parents, **self._scores()}

    def step(self, p: Values, x: States, catch: Array) -> dict[str, Array]:
        d = self.d
        parents = [
            self.spawners(p, x, catch) / self.unfished(p),
            *(getattr(x, f"parents_{i}") for i in range(1, d.lag)),
        ]
        conditions, deviation = recruitment.conditions(p, d, x.year + 1), xp.log(x.recruits) - x.median
        coming = recruitment.forecast(p, d, conditions, parents.pop(), deviation)
        recruits, adults = self.stages(p, x, 1.0, catch)
        return {
            "recruits": coming.distribution,
            "adults": families.LogNormal(xp.log(recruits + adults), p.process_sd),
            "median": coming.median,
            **{f"parents_{age}": spawners for age, spawners in enumerate(parents, start=1)},
            **self._scores(),
        }

    def indices(self, p: Values, x: States) -> families.LogNormal:
        recruits, adults = self.stages(p, x, x.timing, x.catch)
        seen = self.d.sees[RECRUITS][x.series] * recruits + self.d.sees[ADULTS][x.series] * adults
        return families.LogNormal(xp.log(p.q * seen), p.obs_sd)

    def stages(self, p: Values, x: States, time: Array, catch: Array) -> tuple[Array, Array]:
        """Both stages at a time of the year, with the catch taken in one pulse."""
        rate = 1.0 * (time > self.d.catch_time) * catch / self.available(p, x)
        recruits, adults = (self._unfished_at(p, x, stage, time) for stage in (RECRUITS, ADULTS))
        return recruits * (1 - p.selectivity * rate), adults * (1 - rate)

    def _unfished_at(self, p: Values, x: States, stage: int, time: Array) -> Array:
        d, M = self.d, _of(p.M, stage)
        if d.varies[stage]:
            M = M + _of(p.M_sd, stage) * getattr(x, f"M_score_{STAGES[stage]}")
        found = getattr(x, STAGES[stage]) * xp.exp(-M * time)
        deaths = d.spawning_death * d.maturity[stage]
        return found * (1 - deaths * (time > d.spawning_time)) if deaths else found

    def exposed(self, p: Values, x: States) -> tuple[Array, Array]:
        """The part of each stage that is available to the catch."""
        recruits, adults = (self._unfished_at(p, x, stage, self.d.catch_time) for stage in (RECRUITS, ADULTS))
        return p.selectivity * recruits, adults

    def available(self, p: Values, x: States) -> Array:
        recruits, adults = self.exposed(p, x)
        return recruits + adults

    def biomass(self, p: Values, x: States) -> Array:
        return x.recruits + x.adults

    def spawners(self, p: Values, x: States, catch: Array) -> Array:
        d = self.d
        if d.spawning_time > d.catch_time:
            stages = self.stages(p, x, d.spawning_time, catch)
        else:
            stages = (
                self._unfished_at(p, x, RECRUITS, d.spawning_time),
                self._unfished_at(p, x, ADULTS, d.spawning_time),
            )
        return sum(share * stage for share, stage in zip(d.maturity, stages, strict=True) if share)

    def unfished(self, p: Values) -> Array:
        recruits, adults = (
            self.d.maturity[i] * xp.exp(-_of(p.M, i) * self.d.spawning_time) for i in (RECRUITS, ADULTS)
        )
        return p.R0 * (recruits + adults * self._adults_per_recruit(p))

    def _adults_per_recruit(self, p: Values) -> Array:
        """With no fishing."""
        d = self.d
        recruits, adults = (xp.exp(-_of(p.M, i)) * (1 - d.spawning_death * d.maturity[i]) for i in (RECRUITS, ADULTS))
        return recruits / (_LEAST_DEATHS + xp.softplus(_SHARPNESS * (1 - adults - _LEAST_DEATHS)) / _SHARPNESS)

    def _scores(self) -> dict[str, families.Normal]:
        varying = (stage for stage, varies in zip(STAGES, self.d.varies, strict=True) if varies)
        return {f"M_score_{stage}": families.Normal(0.0, 1.0) for stage in varying}

    def assumptions(self, d: TwoStageData) -> Sequence[Alternative | Doubt]:
        return [Doubt("M", "natural mortality"), Doubt("selectivity", "selectivity of the recruits")]

    def caveats(self, settings: QuotaAdvice) -> Sequence[str]:
        return recruitment.cautions(self.d)


def _of(x: Array, stage: int) -> Array:
    return x[..., stage : stage + 1]
