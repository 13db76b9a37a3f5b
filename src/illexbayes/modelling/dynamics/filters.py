"""From declared dynamics: how a manager follows the stock in a closed loop, from its observations alone.

Each particle keeps its own draw of the parameters. Arrays are (replicate, particle, 1), and any further axis is first.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling import families, tracking
from illexbayes.modelling.data import Values, changed, contents
from illexbayes.modelling.domains import POSITIVE
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.loop import Gathered, Origin, Survey, YearlyStock, assessed
from illexbayes.modelling.dynamics.state_space import Next, States
from illexbayes.modelling.dynamics.yearly import Yearly
from illexbayes.modelling.jobs import Fitted
from illexbayes.modelling.looping import MOST_TAKEN, Assessed, Particles, Record, Update
from illexbayes.modelling.settings import QuotaAdvice
from illexbayes.modelling.targets import SeasonAdvice, targets_of
from illexbayes.modelling.tracking import FAST

_CANDIDATES = 4  # states tried for each particle, of which the year's observations choose one
_WIDER = 1.6  # times their distribution where that has heavy tails, so that some lie near a surprising observation
_NUDGE = 0.5  # standard deviations, over which Kalman's filter takes the equations to be linear
_WIDEST = 1.5  # the most sd that one direction of a log state may gain in a step: it has no bound near a collapse
Resampler = Callable[[np.ndarray], np.ndarray]


class YearlySimulator:
    def __init__(self, engine: Engine, post: Fitted[Yearly]) -> None:
        self.origin = origin = Origin.of(engine, post)
        self.history = origin.history
        floats = {name: x for name, x in contents(engine.d).items() if getattr(x, "dtype", None) == np.float64}
        d = changed(engine.d, tracking.fast(floats))
        first = States(**tracking.fast(vars(origin.first)) | {"year": origin.first.year})
        self.fast = replace(
            origin, engine=Engine(engine.dynamics, engine.parameters, d), draws=tracking.fast(origin.draws), first=first
        )

    def stock(self, draws: np.ndarray, rng: np.random.Generator) -> YearlyStock:
        return YearlyStock(self.origin, draws, rng)

    def particles(self, draws: np.ndarray, replicates: int) -> Particles:
        engine, draws = self.fast.engine, np.tile(draws, (replicates, 1))
        first = {name: x for name, x in vars(self.fast.first_states(draws)).items() if name != "year"}
        if engine.dynamics.filter == "particle":
            return ParticleFilter(self.fast, draws, first)
        none = np.zeros((0, *draws.shape, 1), FAST)
        return KalmanFilter(self.fast, draws, {name: (engine.domain(name).link(x), none) for name, x in first.items()})


def _observations(origin: Origin, record: Record, year: int, fished: int) -> Iterator[tuple[Survey, np.ndarray]]:
    for survey in origin.surveys:
        values = record.values[survey.name][:, year, :, None].astype(FAST)
        if (fished or survey.is_early) and not np.isnan(values).all():
            yield survey, values


def _assessor(
    origin: Origin, draws: np.ndarray, p: Values, states: Callable[[], States], rng: np.random.Generator
) -> Callable[[QuotaAdvice], Assessed]:
    def assess(settings: QuotaAdvice) -> Assessed:
        engine, targets = origin.engine, None
        if isinstance(settings, SeasonAdvice):
            targets = targets_of(settings, origin.history.unit).within(origin.history).at(draws)
        shocks = tracking.fast(engine.shocks(rng, (draws.shape[-1], 1))) if engine.d.protects_next else {}
        with np.errstate(all="ignore"):
            return assessed(engine, p, states(), targets, shocks)

    return assess


def _log_density(family: families.Family, values: np.ndarray) -> np.ndarray:
    """Up to a constant. A missing value says nothing, and one that a particle cannot explain rules it out."""
    if isinstance(family, families.LogNormal):
        z = (np.log(values) - family.log_median) / family.sd
        density = -0.5 * z * z - np.log(family.sd)
    else:
        density = family.log_density(values)
    return np.where(np.isnan(values), FAST(0), np.fmax(density, FAST(-1e30)))


@dataclass(frozen=True)
class ParticleFilter:
    origin: Origin
    draws: np.ndarray
    forecast: Next  # of this year's states

    def update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update:
        origin, engine, p = self.origin, self.origin.engine, Gathered(self.origin.draws, self.draws)
        seen, catch = list(_observations(origin, record, year, fished)), record.catch[:, year, :, None].astype(FAST)
        count = _CANDIDATES if seen and year else 1
        with np.errstate(all="ignore"):
            shocks, correction = self._shocks(count, rng)
            x = engine.realised(self.forecast, int(origin.first.year[0]) + year, shocks)
            log_weights = np.zeros((count, *self.draws.shape, 1), FAST) + correction
            if fished:
                available = engine.dynamics.available(p, x)
                log_weights += FAST(tracking.IMPOSSIBLE) * (catch > available)
            for survey, values in seen:
                taken = np.minimum(catch, MOST_TAKEN * available) if fished else FAST(0)
                log_weights += _log_density(survey.distribution(engine, p, x, taken), values)
        x, log_weight = _chosen(x, log_weights, rng)

        def carry(resampled: Resampler) -> ParticleFilter:
            draws = resampled(self.draws)
            states = {name: resampled(value[..., 0])[..., None] for name, value in vars(x).items() if name != "year"}
            kept, p = States(**states, year=x.year), Gathered(origin.draws, draws)
            with np.errstate(all="ignore"):
                taken = np.minimum(catch, MOST_TAKEN * engine.dynamics.available(p, kept))
                return ParticleFilter(origin, draws, engine.dynamics.step(p, kept, taken))

        return Update(log_weight, self.draws, _assessor(origin, self.draws, p, lambda: x, rng), carry)

    def _shocks(self, count: int, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], np.ndarray]:
        """One from each equal slice of a state's distribution, and the log weight that corrects their widening."""
        found, size, states = {}, self.draws.shape[-1], self.origin.engine.random
        correction = np.zeros((count, 1, size, 1))
        for name, state in states.items():
            slices = rng.permuted(np.tile(np.arange(count)[:, None], size), axis=0)
            within = (rng.permutation(size) + rng.uniform(size=(count, size))) / size
            z = state.noise.quantile((slices + within) / count)[:, None, :, None]
            widened = z * _WIDER if count > 1 and state.heavy_tails else z
            correction += state.noise.log_density(widened) - state.noise.log_density(z)
            found[name] = widened.astype(FAST)
        return found, correction.astype(FAST)


def _chosen(x: States, log_weights: np.ndarray, rng: np.random.Generator) -> tuple[States, np.ndarray]:
    """One candidate for each particle, by their weights; and the log of their total, which is the particle's."""
    top = log_weights.max(axis=0)
    running = np.exp(log_weights - top)
    for i in range(1, len(running)):
        running[i] += running[i - 1]
    drawn = running[-1] * rng.random(top.shape, FAST)
    places = (running[:-1] < drawn).sum(axis=0) * top.size + np.arange(top.size).reshape(top.shape)
    states = {name: np.broadcast_to(vars(x)[name], running.shape).take(places) for name in vars(x) if name != "year"}
    return States(**states, year=x.year), (top + np.log(running[-1]))[..., 0]


# Each state's mean on its link, and its deviations in several independent directions: a square root of the covariance.
Normals = Mapping[str, tuple[np.ndarray, np.ndarray]]
_NEXT = "next "


@dataclass(frozen=True)
class KalmanFilter:
    """Each particle has an extended Kalman filter of its own.

    Where a stock remembers its past, particles of the states themselves would soon leave few draws of the parameters.
    """

    origin: Origin
    draws: np.ndarray
    normals: Normals

    def update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update:
        origin, p, normals = self.origin, Gathered(self.origin.draws, self.draws), self.normals
        place, catch = int(origin.first.year[0]) + year, record.catch[:, year, :, None].astype(FAST)
        log_weight, seen = np.zeros(self.draws.shape, FAST), list(_observations(origin, record, year, fished))
        with np.errstate(all="ignore"):
            # An index within the year may depend on the next year too, so it waits until that has been forecast.
            for is_within in (False, True):
                normals = self._stepped(normals, p, place, catch) if is_within and fished else normals
                for survey, values in seen:
                    if (survey.timing > 0) == is_within:
                        normals, log_density = self._given(normals, p, place, catch, survey, values)
                        log_weight += log_density[..., 0]

        def states() -> States:
            z = rng.standard_normal((len(next(iter(normals.values()))[1]), 1, self.draws.shape[-1], 1), FAST)
            return self._states({name: mean + (root * z).sum(axis=0) for name, (mean, root) in normals.items()}, place)

        def carry(resampled: Resampler) -> KalmanFilter:
            later = _triangular({name.removeprefix(_NEXT): x for name, x in normals.items() if name.startswith(_NEXT)})
            kept = {
                name: (resampled(mean[..., 0])[..., None], np.stack([resampled(x[..., 0]) for x in root])[..., None])
                for name, (mean, root) in later.items()
            }
            return KalmanFilter(origin, resampled(self.draws), kept)

        return Update(log_weight, self.draws, _assessor(origin, self.draws, p, states, rng), carry)

    def _states(self, linked: Mapping[str, np.ndarray], place: int) -> States:
        engine = self.origin.engine
        values = {name: engine.domain(name.removeprefix(_NEXT)).unlink(x) for name, x in linked.items()}
        this = {name: x for name, x in values.items() if not name.startswith(_NEXT)}
        later = {name.removeprefix(_NEXT): x for name, x in values.items() if name not in this}
        return States(**this, year=np.array([place]), next=States(**later or this))

    def _points(self, normals: Normals, place: int) -> States:
        """At the mean, and a little way along each direction."""
        return self._states(
            {name: np.concatenate([mean[None], mean + _NUDGE * root]) for name, (mean, root) in normals.items()}, place
        )

    def _stepped(self, normals: Normals, p: Values, place: int, catch: np.ndarray) -> Normals:
        """With next year's states too. Each random one brings a direction of its own."""
        engine, x = self.origin.engine, self._points(normals, place)
        following = engine.dynamics.step(p, x, np.minimum(catch, MOST_TAKEN * engine.dynamics.available(p, x)))
        shape = (1 + len(next(iter(normals.values()))[1]), *self.draws.shape, 1)
        new = np.zeros((len(engine.random), *shape[1:]), FAST)
        found = {name: (mean, np.concatenate([root, new])) for name, (mean, root) in normals.items()}
        for name, given in following.items():
            mean, sd = (np.broadcast_to(value, shape) for value in engine.moments(name, given))
            root, own = (mean[1:] - mean[0]) / _NUDGE, new.copy()
            if name in engine.random:
                own[list(engine.random).index(name)] = sd[0]
            root = root.clip(-_WIDEST, _WIDEST) if engine.domain(name) == POSITIVE else root
            found[_NEXT + name] = mean[0], np.concatenate([root, own])
        return found

    def _given(
        self, normals: Normals, p: Values, place: int, catch: Array, survey: Survey, values: np.ndarray
    ) -> tuple[Normals, np.ndarray]:
        """Potter's form of the update, and the log likelihood."""
        engine, x = self.origin.engine, self._points(normals, place)
        taken = np.minimum(catch, MOST_TAKEN * engine.dynamics.available(p, x)) if survey.timing else FAST(0)
        family = survey.distribution(engine, p, x, taken)
        assert isinstance(family, families.LogNormal)
        expected, is_seen = family.log_median, ~np.isnan(values)
        slopes, sd = is_seen * (expected[1:] - expected[0]) / _NUDGE, np.broadcast_to(family.sd, expected.shape)[0]
        total = np.sqrt(sd * sd + (slopes * slopes).sum(axis=0))
        gap, found = np.where(is_seen, np.log(values) - expected[0], 0), {}
        for name, (mean, root) in normals.items():
            gain = (root * slopes).sum(axis=0) / total
            found[name] = mean + gain * gap / total, root - gain * slopes / (total + sd)
        return found, _log_density(families.LogNormal(expected[0], total), values)


def _triangular(normals: Normals) -> Normals:
    """The same covariance in one direction for each state, by Gram and Schmidt's method."""
    found, basis = {}, list[np.ndarray]()
    for name, (mean, root) in normals.items():
        parts = [(root * unit).sum(axis=0) for unit in basis]
        rest = root - sum(part * unit for part, unit in zip(parts, basis, strict=True))
        size = np.sqrt((rest * rest).sum(axis=0))
        basis.append(rest / np.maximum(size, FAST(1e-30)))
        found[name] = mean, np.stack([*parts, size, *[0 * size] * (len(normals) - len(basis))])
    return found
