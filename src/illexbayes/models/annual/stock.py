"""The annual model's dynamics."""

from collections.abc import Sequence

import numpy as np

from illexbayes.core import annual, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Alternative, Doubt, QuotaAdvice, States, StateSpace, Values, families, recruitment
from illexbayes.models.annual import fishery
from illexbayes.models.annual.data import AnnualData


class Annual(StateSpace[AnnualData]):
    """The states are the season's ``biomass``, and the log ``median`` that the curve gave it."""

    def start(self, p: Values) -> dict[str, Array]:
        first = recruitment.forecast(p, self.d, recruitment.conditions(p, self.d, np.array([0])))
        return {"biomass": first.distribution, "median": first.median}

    def step(self, p: Values, x: States, catch: Array) -> dict[str, Array]:
        spawners, deviation = self.spawners(p, x, catch) / self.unfished(p), xp.log(x.biomass) - x.median
        coming = recruitment.forecast(p, self.d, recruitment.conditions(p, self.d, x.year + 1), spawners, deviation)
        return {"biomass": coming.distribution, "median": coming.median}

    def indices(self, p: Values, x: States) -> families.LogNormal:
        seen = annual.biomass_at(x.timing, x.biomass, x.catch, p.M, self.d.catch_time)
        return families.LogNormal(xp.log(p.q) + xp.log(seen), p.obs_sd)

    def available(self, p: Values, x: States) -> Array:
        return x.biomass / annual.needed(1.0, p.M, self.d.catch_time)

    def spawners(self, p: Values, x: States, catch: Array) -> Array:
        return annual.spawners(x.biomass, catch, p.M, self.d.catch_time)

    def unfished(self, p: Values) -> Array:
        return p.R0 * xp.exp(-p.M)

    def recruits(self, p: Values, x: States) -> Array:
        return x.biomass

    def fishery(self, p: Values, x: States, last: States, gap: np.ndarray) -> families.Family | None:
        if self.d.responds:
            return fishery.catch_distribution(p, x, last, gap, self.available(p, x))
        return super().fishery(p, x, last, gap)

    def assumptions(self, d: AnnualData) -> Sequence[Alternative | Doubt]:
        other = Alternative("catches that follow the stock", options={"catch_follows_stock": True})
        if d.responds or d.harvest_process:
            options = {"catch_follows_stock": False} | ({"harvest_process": False} if d.harvest_process else {})
            other = Alternative("catches that do not follow the stock", options=options)
        return Doubt("M", "natural mortality"), other

    def caveats(self, settings: QuotaAdvice) -> Sequence[str]:
        return recruitment.cautions(self.d)
