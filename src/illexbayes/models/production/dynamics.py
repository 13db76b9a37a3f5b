"""The production model's dynamics."""

from collections.abc import Sequence

import numpy as np

from illexbayes.core import production, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Fitted, QuotaAdvice, State, States, StateSpace, Values, families
from illexbayes.modelling.dynamics.engine import Course, Engine
from illexbayes.modelling.targets import Targets
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.inputs import Advice
from illexbayes.models.production.projection import interim_catch, project
from illexbayes.models.production.stock import FLOOR, after, grown, removals, shape

BIOMASS = "biomass at the start of the year"
STATES: tuple[State[Fishery], ...] = (
    State("biomass", BIOMASS, "{catch}", when=lambda d: d.is_stochastic),
    State(
        "end_biomass",
        "biomass at the end of the last year; with index_timing",
        "{catch}",
        dims=(),
        when=lambda d: d.is_stochastic and d.is_timed,
    ),
)


class Production(StateSpace[Fishery]):
    filter, stock_name, reports = "kalman", "biomass", ()

    def start(self, p: Values) -> dict[str, Array]:
        return {"biomass": families.LogNormal(xp.log(p.psi * p.K), p.process_sd)}

    def step(self, p: Values, x: States, catch: Array) -> dict[str, Array]:
        return {"biomass": families.LogNormal(xp.log(after(x.biomass, catch, p, self.d)), p.process_sd)}

    def indices(self, p: Values, x: States) -> families.LogNormal:
        return families.LogNormal(xp.log(p.q) + log_biomass_seen(x, self.d), p.obs_sd)

    def available(self, p: Values, x: States) -> Array:
        return xp.maximum(grown(x.biomass, p, self.d), FLOOR * p.K)

    def unfished(self, p: Values) -> Array:
        return p.K

    def reference_points(self, p: Values) -> tuple[Array, Array]:
        return production.reference_points(p.r, p.K, shape(p, self.d))[:2]

    def catches(self, p: Values) -> Array:
        return removals(p, self.d)

    def margin(self, p: Values, x: States, catch: Array) -> None:
        """A reported catch was taken, so the step has a floor; a check fails if the fit leans on it."""

    def targets(self, post: Fitted[Fishery], settings: QuotaAdvice) -> Targets:
        assert isinstance(settings, Advice)
        return Targets(0.0, None, "", settings.min_B_Bmsy * post.p.Bmsy[:, 0])

    def assumed_catches(self, settings: QuotaAdvice) -> Sequence[float]:
        assert isinstance(settings, Advice)
        return [] if (interim := interim_catch(self.d, settings)) is None else [interim]

    def opening(self, post: Fitted[Fishery], settings: QuotaAdvice) -> dict[str, np.ndarray]:
        assert isinstance(settings, Advice)
        return {"biomass": project(post, settings).start}

    def caveats(self, settings: QuotaAdvice) -> Sequence[str]:
        found = ["Simulated catches are reported without error."] * self.d.has_catch_error
        if self.assumed_catches(settings):
            year = self.d.coords["year"][self.d.last_caught] + 1
            found.append(
                f"The catch of {year} is assumed. If advice always comes a year after its data, give each rule lag = 1."
            )
        return found


def log_biomass_seen(x: States, d: Fishery) -> Array:
    """Within a year, biomass changes at a constant rate."""
    start = xp.log(x.biomass)
    return start + x.timing * (xp.log(x.next.biomass) - start) if d.is_timed else start


def course(p: Values, d: Fishery) -> Course:
    return Engine(Production(), STATES, d).course(p)


def when_seen(B: Array, d: Fishery) -> Array:
    """The log of a path at the time of each index value."""
    following = States(biomass=B[..., d.at + 1]) if d.is_timed else None
    return log_biomass_seen(States(biomass=B[..., d.at], next=following, timing=d.timing), d)


def expected_biomass(p: Values, d: Fishery) -> np.ndarray:
    """In each year of the path, given the year before."""
    found = course(p, d)
    return np.exp(found.moments["biomass"][0]) if d.is_stochastic else found.x.biomass
