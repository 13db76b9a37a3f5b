"""From declared dynamics: the terms of the likelihood, the derived quantities, and simulated stocks."""

from dataclasses import replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.dynamics.engine import END, Course, Engine, Moments
from illexbayes.modelling.dynamics.state_space import Next, States
from illexbayes.modelling.dynamics.yearly import Yearly

_INSTEAD = 0.7  # of what is available: taken in place of an impossible catch, so that the later years stay finite


def given(engine: Engine, p: Values, name: str) -> Moments:
    """Of a state in every year, each given the year before."""
    years = slice(engine.years, None) if name.startswith(END) else slice(engine.years)
    mean, sd = engine.course(p).moments[name.removeprefix(END)]
    return mean[..., years], sd[..., years]


def observe(engine: Engine, p: Values) -> list[Term]:
    d, course = engine.d, engine.course(p)
    index = engine.observed(p, engine.at_observations(course), d.series, d.variance, d.limit)
    along = ("time", "Year") if d.sees_next and hasattr(d, "time") else None
    terms = [Term("index", index, "index", "{index}", at=d.at, series=d.series, along=along)]
    if len(at := d.landed_at):
        before = np.maximum(np.arange(len(at)) - 1, 0)
        last = States(**vars(course.x.at(at[before])), catch=d.landed[before])
        if (family := engine.dynamics.fishery(p, course.x.at(at), last, at - at[before])) is not None:
            terms.append(Term("landed", family, "catch", "{catch}", along=("landed_year", "Year")))
    return terms


def margin(engine: Engine, p: Values) -> Array:
    course, known = engine.course(p), slice(engine.d.known)
    return engine.dynamics.margin(p, course.x.at(known), course.catch[..., known]) if engine.d.known else None


def mean_harvest_rate(engine: Engine, p: Values) -> Array:
    d = engine.d
    return xp.total(d.reference * d.catch / engine.dynamics.biomass(p, engine.course(p).x.at(slice(d.known))))


def mean_spawners(engine: Engine, p: Values) -> Array:
    d = engine.d
    return xp.total(d.reference * engine.dynamics.spawners(p, engine.course(p).x.at(slice(d.known)), d.catch))


def derive(engine: Engine, p: Values) -> dict[str, Array]:
    """Every state, and the usual quantities. What depends on a catch that is not yet known is NaN."""
    dynamics, d, years = engine.dynamics, engine.d, slice(engine.years)
    x, catch = engine.course(p).x.at(years), engine.course(p).catch[..., years]
    catch = np.where(np.arange(engine.years) < d.known, catch, np.nan)
    escapement = 1 - catch / dynamics.available(p, x)
    found = vars(x) | {
        "biomass": dynamics.biomass(p, x),
        "spawners": dynamics.spawners(p, x, np.nan_to_num(catch) if d.protects_next else catch),
        "escapement": escapement,
        "F": np.log(1 / escapement),
    }
    if len(d.reference):
        found |= {"harvest_rate": mean_harvest_rate(engine, p), "mean_spawners": mean_spawners(engine, p)}
    return found


def simulate_states(engine: Engine, p: Values, rng: np.random.Generator, count: int) -> dict[str, np.ndarray]:
    """From the priors, under the known catches."""
    caught = engine.dynamics.catches(p)

    def fish(year: int, x: States) -> Array:
        catch = caught[..., year : year + 1]
        spare = engine.dynamics.margin(p, x, catch)
        return catch if spare is None else np.where(spare > 0, catch, _INSTEAD * engine.dynamics.available(p, x))

    return _as_parameters(engine, _simulated(engine, p, rng, count, fish))


def simulate_fishery(engine: Engine, p: Values, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], Yearly]:
    """For one draw of the other parameters, a stock and its catches, each of which shapes the other."""
    d, fished, true_catch = engine.d, list[States](), engine.dynamics.catches(p)
    if len(observe(engine, p)) == 1:  # The catches are given.
        return {}, d
    catch = d.catch.copy()

    def fish(year: int, x: States) -> Array:
        if year in d.landed_at:
            last = fished[-1] if fished else States(**vars(x), catch=engine.dynamics.available(p, x) / 2)
            family = engine.dynamics.fishery(p, x, last, x.year - last.year)
            assert family is not None
            catch[year] = family.draw(rng, (1, 1)).item()
            fished.append(States(**vars(x), catch=catch[[year]]))
            return true_catch[..., year : year + 1] * (catch[year] / d.catch[year])
        return true_catch[..., year : year + 1]

    states = _as_parameters(engine, _simulated(engine, p, rng, 1, fish))
    return states, replace(d, catch=catch, landed=catch[d.landed_at])


def _simulated(engine: Engine, p: Values, rng: np.random.Generator, count: int, fish: Array) -> Course:
    shocks = engine.shocks(rng, (count, engine.length))

    def choose(year: int, following: Next) -> States:
        # A random state that is given a plain value still varies by a little, as its density has it.
        found = engine.realised({name: x for name, x in following.items() if name not in shocks}, year, {})
        for name, z in shocks.items():
            mean, sd = engine.moments(name, following[name])
            setattr(found, name, engine.domain(name).unlink(mean + sd * z[:, year : year + 1]))
        return found

    with np.errstate(all="ignore"):
        return engine.forwards(p, choose, fish)


def _as_parameters(engine: Engine, course: Course) -> dict[str, np.ndarray]:
    found = {name: getattr(course.x, name)[:, : engine.years] for name in engine.random}
    return found | {name: getattr(course.x, name.removeprefix(END))[:, -1:] for name in engine.ends}
