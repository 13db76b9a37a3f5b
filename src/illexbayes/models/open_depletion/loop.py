"""The open depletion model as a simulated fishery. The quota sets each step's catch, and the effort follows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from illexbayes.core.depletion import OpenSeason
from illexbayes.modelling import Domain, Fitted, Parameter, Values, recruitment, tracking
from illexbayes.modelling.declarations import State
from illexbayes.modelling.looping import LEAST_STOCK, MOST_TAKEN, Assessed, Looping, Outcome, Record, Update
from illexbayes.modelling.recruitment import Forecast
from illexbayes.models.open_depletion import advice, stock
from illexbayes.models.open_depletion.data import SeasonGrid, noise_at
from illexbayes.models.open_depletion.evidence import DrawnSeason, Evidence
from illexbayes.models.open_depletion.inputs import Advice
from illexbayes.models.open_depletion.routine import EARLY, Fleet, RoutineSurvey, design, extend, routine_of

LEAST_EFFORT = 0.03  # of a fleet's median: a step with less gives no catch rate
_THINNING = 4  # which divides the number of particles
_MOST_ERROR = 20  # scales, which keeps the exponential of Student's t finite


def looping(parameters: Sequence[Parameter[SeasonGrid]]) -> Looping[SeasonGrid, Advice]:
    return Looping(design, partial(SeasonSimulator, parameters), assess, extend)


def assess(post: Fitted[SeasonGrid], settings: Advice) -> Assessed:
    routine, (outlook,) = routine_of(post.d), advice.advise(post, settings)
    biomass = post.p.recruits[:, post.d.timeline.advised] * (routine.rest(0) @ routine.size)
    assert outlook.stock
    return Assessed(biomass[None], np.maximum(outlook.limit, 0)[None], spawners=outlook.stock.after(0.0)[0][None])


class SeasonSimulator:
    def __init__(self, parameters: Sequence[Parameter[SeasonGrid]], post: Fitted[SeasonGrid]) -> None:
        p, d = post.p, post.d
        self.d, self.routine, self.history = d, routine_of(d), advice.history(post)
        self.targets = advice.vet(d, post.settings).within(self.history)
        self.alone = replace(d, slot=d.slot[-1:], inside=d.inside[-1:], first=d.first[-1:], last=d.last[-1:])
        in_use = [item for item in parameters if item.when(d) and not isinstance(item, State)]
        self.shared = {item.name: getattr(p, item.name) for item in in_use if "year" not in item.dims}
        self.seasonal = [(x, getattr(p, x.name).shape[1] // len(d.slot)) for x in in_use if "year" in x.dims]
        self.recruiting = tracking.recruitment_draws(p, d)
        self.fast_recruiting = tracking.fast(self.recruiting)
        self.first = self._first_forecast(p, d)

    def _first_forecast(self, p: Values, d: SeasonGrid) -> Forecast:
        left, log_R0 = stock.parents(p, d, p.recruits), np.log(p.R0[:, 0])
        log_R = np.log(p.recruits[:, -1]) - log_R0
        deviation = log_R + log_R0 - recruitment.of_annual_stock(p, d, p.recruits, left).median[:, -1]
        if d.timeline.spans[-1].is_running:
            return tracking.next_recruits(np.exp(log_R) * left[:, -1], deviation, Values(**self.recruiting), d)
        if (d.survey_at == len(d.slot) - 1).any():  # The fit's own draws have seen that survey.
            return Forecast(log_R - deviation, log_R, 0 * log_R)
        mean, sd = stock.recruitment_of(p, d)
        return Forecast(log_R - deviation, mean[:, -1] - log_R0, sd[:, -1])

    def first_forecast(self, draws: np.ndarray) -> Forecast:
        return Forecast(self.first.median[draws], self.first.mean[draws], self.first.sd[draws])

    def season(self, draws: np.ndarray, rng: np.random.Generator) -> DrawnSeason:
        d, routine, p = self.d, self.routine, tracking.picked(self.shared, draws)
        for item, count in self.seasonal:
            assert item.given and isinstance(item.domain, Domain)
            mean, sd = item.given(p, self.alone)
            setattr(p, item.name, item.domain.unlink(mean + sd * rng.standard_normal((len(draws), count))))
        shares, leaving = (x[..., 0, routine.inside] for x in (stock.shares(p, self.alone), stock.leaving(p, d)))
        steps = np.arange(len(routine.inside))
        unit = OpenSeason(p.R0 * stock.per_recruit(p, self.alone), shares, 0.0 * steps, p.M, leaving)
        log_rate = {}
        for fleet in routine.fleets:
            effort, log_q = d.effort_ref[fleet.place], np.log(p.q[:, [fleet.place]]) + p.q_deviation
            fixed = stock.log_catch(1.0, effort, effort, p, d) + np.log(routine.size)
            log_rate[fleet.name] = fixed + log_q - stock.faded(p, d)[..., routine.inside]
        per_catch = unit.carry * np.exp(p.M / 2) / routine.size
        return DrawnSeason(p, unit, per_catch, unit.spawning(1.0, steps == steps[-1]), log_rate)

    def stock(self, draws: np.ndarray, rng: np.random.Generator) -> "SeasonStock":
        return SeasonStock(self, draws, rng)

    def particles(self, draws: np.ndarray, replicates: int) -> "SeasonParticles":
        return SeasonParticles(self, draws, None)


class SeasonStock:
    def __init__(self, source: SeasonSimulator, draws: np.ndarray, rng: np.random.Generator) -> None:
        self.source, self.routine, self.draws, self.rng = source, source.routine, draws, rng
        self.recruiting, self.forecast = tracking.picked(source.recruiting, draws), source.first_forecast(draws)

    def open(self, year: int) -> dict[str, np.ndarray]:
        self.log_R = self.forecast.mean + self.forecast.sd * recruitment.NOISE.draw(self.rng, self.draws.shape)
        self.season, self.size = self.source.season(self.draws, self.rng), np.exp(self.log_R)
        self.catch = np.zeros((len(self.draws), len(self.routine.inside)))
        self.residuals = {fleet.name: self._residuals() for fleet in self.routine.fleets}
        self.survey_errors = self.rng.standard_normal(self.catch.shape)
        early = [x for x in self.routine.surveys if x.name == EARLY and year > 0]
        return {x.name: self._surveyed(x, self._prospect().season.numbers) for x in early}

    def _residuals(self) -> np.ndarray:
        rho, sd = self.season.p.rho[:, 0], self.season.p.obs_sd[:, 0]
        found = sd * np.clip(self.rng.standard_t(4, self.catch.T.shape), -_MOST_ERROR, _MOST_ERROR)
        for step in range(1, len(found)):
            found[step] = rho * stock.remembered(found[step - 1], sd) + np.sqrt(1 - rho * rho) * found[step]
        return found.T

    def _prospect(self) -> advice.OpenProspect:
        return self.season.prospect(self.size, self.catch, 0, self.routine)

    def _surveyed(self, survey: RoutineSurvey, N: np.ndarray) -> np.ndarray:
        error = survey.sd * self.survey_errors[:, survey.step]
        return N[:, survey.step] * np.exp(self.season.log_seen(survey, self.routine) + error)

    def _catch_rates(self, fleet: Fleet, N: np.ndarray) -> np.ndarray:
        p, catch = self.season.p, self.catch * fleet.share
        expected = (catch / np.exp(self.season.log_rate[fleet.name] + p.beta * np.log(N))) ** (1 / p.alpha)
        expected = np.where(expected >= LEAST_EFFORT, expected, np.nan)
        effort = expected * np.exp(-noise_at(expected) * self.residuals[fleet.name] / p.alpha)
        return catch / (effort * self.source.d.effort_ref[fleet.place])

    def catch_above(self, share: np.ndarray) -> np.ndarray:
        prospect = self._prospect()
        spare = (1 - share / self.size) / prospect.left(prospect.per_quota)[0]
        return np.maximum(spare, 0)

    def fish(self, wanted: np.ndarray, steps: range) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """What one step cannot supply is sought in the later ones."""
        supply, per_catch = self.size[:, None] * self.season.supply, self.season.per_catch
        used, plan = (self.catch * per_catch).sum(axis=-1), self.routine.rest(steps.start)
        share_of_rest = plan / np.maximum(np.cumsum(plan[::-1])[::-1], 1e-300)
        for step in steps:
            # The last animals are spared, so that a stock's size is never lost to rounding.
            there = np.maximum(supply[:, step] * (1 - LEAST_STOCK) - used, 0) / per_catch[:, step]
            self.catch[:, step] = np.minimum(wanted * share_of_rest[step], MOST_TAKEN * there)
            wanted, used = wanted - self.catch[:, step], used + self.catch[:, step] * per_catch[:, step]
        N = self._prospect().season.numbers
        seen = {fleet.name: self._catch_rates(fleet, N) for fleet in self.routine.fleets}
        for survey in self.routine.surveys:
            if survey.name != EARLY:
                seen.setdefault(survey.name, np.full(N.shape, np.nan))[:, survey.step] = self._surveyed(survey, N)
        return self.catch[:, steps], {name: values[:, steps] for name, values in seen.items()}

    def close(self) -> Outcome:
        prospect, targets = self._prospect(), self.source.targets.at(self.draws)
        share, biomass = prospect.left(prospect.season.room)
        self.forecast = tracking.next_recruits(
            self.size * share, self.log_R - self.forecast.median, self.recruiting, self.source.d
        )
        recruits = self.size * self.recruiting.R0 * (self.routine.rest(0) @ self.routine.size)
        is_below_target = (share < targets.share) | (biomass < targets.biomass)
        unfished = (self.season.spawning * self.season.supply) @ self.routine.weight
        return Outcome(recruits, self.size * share, is_below_target, unfished)


@dataclass
class SeasonParticles:
    """A season's data single out so few particles that their parameters would soon be one draw. So each place keeps
    its own draw, and only the spawners and the deviation of recruitment, both relative, pass from one to another.
    """

    source: SeasonSimulator
    draws: np.ndarray
    parents: tuple[np.ndarray, np.ndarray] | None  # as (replicate, particle); None in the first year
    season: DrawnSeason | None = None  # drawn once, for all of the year's decisions

    def update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update[Advice]:
        if fished < len(self.source.routine.inside):
            return self._update(record, year, fished, rng)
        # A whole season is the most work, and matters only through its offspring, so fewer particles serve.
        parents = self.parents and (self.parents[0][:, ::_THINNING], self.parents[1][:, ::_THINNING])
        few = SeasonParticles(self.source, self.draws[::_THINNING], parents)._update(record, year, fished, rng)

        def carry(resampled: Callable[[np.ndarray], np.ndarray]) -> SeasonParticles:
            found = few.carry(lambda x: resampled(np.repeat(x, _THINNING, axis=-1)))
            assert isinstance(found, SeasonParticles)
            return replace(found, draws=self.draws)

        return Update(np.repeat(few.log_weight, _THINNING, axis=-1), self.draws, few.assess, carry)

    def _update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update[Advice]:
        source = self.source
        if self.parents is None:
            forecast = Forecast(**tracking.fast(vars(source.first_forecast(self.draws))))
        else:
            forecast = tracking.next_recruits(
                *self.parents, tracking.picked(source.fast_recruiting, self.draws), source.d
            )
        self.season = self.season or source.season(self.draws, rng.spawn(1)[0])
        seen = Evidence(self.season, source.routine, source.d, record, year, fished)
        mean = np.broadcast_to(forecast.mean, (len(record.catch), len(self.draws)))
        log_R, log_weight = tracking.guided(mean, forecast.sd, seen.estimates(), rng)
        size = np.exp(log_R)

        def carry(resampled: Callable[[np.ndarray], np.ndarray]) -> SeasonParticles:
            spawners = size * np.maximum(seen.escapement(size), 1 - MOST_TAKEN)
            return SeasonParticles(source, self.draws, (resampled(spawners), resampled(log_R - forecast.median)))

        def assessed(settings: Advice) -> Assessed:
            per_size = source.recruiting["R0"][self.draws] * (source.routine.rest(0) @ source.routine.size)
            targets = advice.vet(source.d, settings).within(source.history).at(self.draws)
            return Assessed(size * per_size, seen.limit(size, targets), spawners=seen.spawners(size))

        return Update(log_weight + seen.log_likelihood(size), self.draws, assessed, carry)
