"""Running declared dynamics: over all the years at once for the likelihood, or one year at a time."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import families
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import Parameter, State
from illexbayes.modelling.domains import REAL, Domain
from illexbayes.modelling.dynamics.state_space import Next, States, StateSpace
from illexbayes.modelling.dynamics.yearly import Yearly

END = "end_"  # a state of this prefix is the other one at the end of the last year
_TIGHT = 1e-3  # the sd, on its link, of a random state that is given a plain value
Moments = tuple[Array, Array]  # the mean and sd of a state, on its link


class BySeries(Values):
    """Parameters, of which those by series hold an element for each observation."""

    def __init__(self, p: Values, names: Sequence[str], series: np.ndarray) -> None:
        self._p, self._names, self._series = p, names, series

    def __getattr__(self, name: str) -> Array:
        value = getattr(self._p, name)
        return value[..., self._series] if name in self._names else value


@dataclass(frozen=True)
class Course:
    """The stock in every year."""

    x: States
    catch: Array
    moments: Mapping[str, Moments]  # of each random state, given the year before


class Engine:
    """A model's dynamics, with its data."""

    def __init__(self, dynamics: StateSpace, parameters: Sequence[Parameter], d: Yearly) -> None:
        self.dynamics, self.parameters, self.d = copy(dynamics), parameters, d
        self.dynamics.d = d
        self.declared = {x.name: x for x in parameters if isinstance(x, State) and not x.name.startswith(END)}
        self.random = {name: state for name, state in self.declared.items() if state.when(d)}
        self.ends = [x.name for x in parameters if isinstance(x, State) and x.name.startswith(END) and x.when(d)]
        self.by_series = [x.name for x in parameters if x.dims == ("series",)]
        self.years = len(d.coords["year"])
        self.length = self.years + bool(self.ends or d.sees_next)

    def domain(self, name: str) -> Domain:
        domain = self.declared[name].domain if name in self.declared else REAL
        return domain(self.d) if callable(domain) else domain

    def moments(self, name: str, given: Array) -> Moments:
        if isinstance(given, families.LogNormal):
            return given.log_median, given.sd
        if isinstance(given, families.Normal):
            return given.mean, given.sd
        return self.domain(name).link(given), _TIGHT

    def realised(self, following: Next, year: int, shocks: Mapping[str, Array]) -> States:
        """With these standardised shocks. A state that has none takes its median."""
        found = {}
        for name, given in following.items():
            if isinstance(given, families.Family):
                mean, sd = self.moments(name, given)
                given = self.domain(name).unlink(mean + sd * shocks[name] if name in shocks else mean)
            found[name] = given
        return States(**found, year=np.array([year]))

    def forwards(
        self, p: Values, choose: Callable[[int, Next], States], fish: Callable[[int, States], Array] | None = None
    ) -> Course:
        """Year by year. ``choose`` settles the random states, and ``fish`` may replace the known catches."""
        caught, following = self.dynamics.catches(p), self.dynamics.start(p)
        path, catches, moments = list[States](), list[Array](), {name: list[Moments]() for name in self.random}
        for year in range(self.length):
            for name, found in moments.items():
                found.append(self.moments(name, following[name]))
            path.append(x := choose(year, following))
            if year < xp.size(caught):
                catches.append(fish(year, x) if fish else caught[..., year : year + 1])
            elif known := xp.size(caught):
                catches.append(self._as_before(p, x, path[known - 1], catches[known - 1]))
            else:
                catches.append(np.zeros(1))
            if year + 1 < self.length:
                following = self.dynamics.step(p, x, catches[-1])
        states = {name: _joined([getattr(x, name) for x in path]) for name in following}
        paired = {name: (_joined([m for m, _ in x]), _joined([sd for _, sd in x])) for name, x in moments.items()}
        return Course(States(**states, year=np.arange(self.length)), _joined(catches), paired)

    def _as_before(self, p: Values, x: States, last: States, last_catch: Array) -> Array:
        """A year ahead is fished at the last known rate, which only hindcasts need."""
        return self.dynamics.available(p, x) * (last_catch / self.dynamics.available(p, last))

    def course(self, p: Values) -> Course:
        """Of the states that ``p`` holds. Several parts of the density ask, so it is kept with ``p``."""
        kept = vars(p).get("_course")
        if kept is None or kept[0] is not self.d:
            kept = vars(p)["_course"] = self.d, self.course_in(self.d.passes, p)
        return kept[1]

    def course_in(self, passes: int | None, p: Values) -> Course:
        paths = {
            name: xp.join([getattr(p, name), getattr(p, END + name)]) if END + name in self.ends else getattr(p, name)
            for name in self.random
        }
        if passes is None:

            def choose(year: int, following: Next) -> States:
                others = self.realised({name: x for name, x in following.items() if name not in paths}, year, {})
                return States(**vars(others), **{name: x[..., year : year + 1] for name, x in paths.items()})

            return self.forwards(p, choose)

        # Each pass settles the states that depend on those of the pass before. It is far less work than a loop.
        first, later = self.dynamics.start(p), np.zeros(self.length - 1)
        opening = self.realised({name: x for name, x in first.items() if name not in paths}, 0, {})
        others = {name: getattr(opening, name) + np.zeros(self.length) for name in first if name not in paths}
        for _ in range(passes + 1):
            x = States(**paths, **others, year=np.arange(self.length))
            catch = self._all_catches(p, x)
            following = self.dynamics.step(p, x.at(slice(-1)), catch[..., :-1])
            medians = self.realised({name: following[name] for name in others}, 0, {})
            others = {name: _joined([getattr(opening, name), getattr(medians, name) + later]) for name in others}
        moments = {}
        for name in paths:
            (mean, sd), (means, sds) = self.moments(name, first[name]), self.moments(name, following[name])
            moments[name] = _joined([mean, means + later]), _joined([sd, sds + later])
        return Course(x, catch, moments)

    def _all_catches(self, p: Values, x: States) -> Array:
        caught = self.dynamics.catches(p)
        if (known := xp.size(caught)) == self.length:
            return caught
        ahead = self._as_before(p, x.at(slice(known, None)), x.at(slice(known - 1, known)), caught[..., -1:])
        return xp.join([caught, ahead])

    def observed(
        self, p: Values, x: States, series: np.ndarray, variance: Array, limit: Array = None
    ) -> families.Family:
        """The distribution of index values, with their own errors added. ``x`` has their catch and timing."""
        family = self.dynamics.indices(BySeries(p, self.by_series, series), States(**vars(x), series=series))
        if isinstance(family, families.LogNormal):
            return replace(family, sd=xp.sqrt(family.sd * family.sd + variance), limit=limit)
        return family

    def at_observations(self, course: Course) -> States:
        d, x = self.d, course.x.at(self.d.at)
        following = {"next": course.x.at(d.at + 1)} if d.sees_next else {}
        return States(**vars(x), **following, catch=course.catch[..., d.at], timing=d.timing)

    def protected(self, p: Values, x: States, catch: Array, shocks: Mapping[str, Array]) -> Array:
        """The first spawners after a year's catch."""
        if not self.d.protects_next:
            return self.dynamics.spawners(p, x, catch)
        following = self.realised(self.dynamics.step(p, x, catch), int(x.year[0]) + 1, shocks)
        return self.dynamics.spawners(p, following, 0.0)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> dict[str, np.ndarray]:
        return {name: state.noise.draw(rng, shape) for name, state in self.random.items()}


def _joined(parts: Sequence[Array]) -> Array:
    return xp.join([part + np.zeros(1) for part in parts])
