"""A trial run of declared dynamics, which names the usual mistakes and finds how the states depend on each other."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.errors import InputError
from illexbayes.modelling import families
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import State
from illexbayes.modelling.domains import POSITIVE, REAL
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.state_space import Next, States
from illexbayes.modelling.dynamics.yearly import Yearly
from illexbayes.modelling.looping import MOST_TAKEN
from illexbayes.modelling.variables import Variable
from illexbayes.wording import listing

_DRAWS, _YEARS = 3, 5  # of the trial arrays: sizes that differ, so that a wrong axis shows
_RESERVED = ("year", "catch", "timing", "series", "next")
_LARGEST_LOG = 60  # No stock or index is as large as e^60, so a larger log median is a value that lacks its log.
_SHAPES = "Do the shapes fit? Every array has draws on its first axis and years on its last."
_REMEDIES = {  # by the words of an error
    "truth value of an array": "Use xp.where(condition, a, b) in place of `if`.",
    "'median' must be": "ib.LogNormal is a prior. Use families.LogNormal(log_median, sd).",
    "no state 'biomass'": "Write the method biomass(p, x), which gives the whole stock from your states.",
}


class _SeriesPlaces(np.ndarray):
    """The trial's ``x.series``. NumPy would call it unequal to any name, and say nothing."""

    def __eq__(self, other: object) -> Array:
        if isinstance(other, str):
            raise TypeError(f'x.series holds numbers, not names. Write self.is_series(x, "{other}")')
        return np.asarray(self) == other

    def __ne__(self, other: object) -> Array:
        return ~self.__eq__(other)


def examined(engine: Engine, variables: Mapping[str, Variable]) -> Yearly:
    """The data, with what the engine needs to know of the dynamics."""
    p, d = _medians(engine, variables), engine.d
    with np.errstate(all="ignore"):
        first = _states_from(engine, "start", lambda: engine.dynamics.start(p), 1)
        opening, noise = engine.realised(first, 0, {}), np.random.default_rng(0).uniform(0.9, 1, (_DRAWS, _YEARS))
        x = States(**{name: getattr(opening, name) * noise for name in first}, year=np.zeros(_YEARS, int))
        dynamics = engine.dynamics
        _positive(engine, "biomass", partial(dynamics.biomass, p, x), _YEARS)
        _positive(engine, "unfished", partial(dynamics.unfished, p), 1)
        most = _positive(engine, "available", partial(dynamics.available, p, x), _YEARS)
        spawners = [_positive(engine, "spawners", partial(dynamics.spawners, p, x, u * most), _YEARS) for u in (0, 0.1)]
        for share in (0.0, MOST_TAKEN):
            _check_step(engine, p, x, first, share * most)
        if np.array_equal(*spawners) and _ignores_catch(engine, p, x, most):
            raise _fault(engine, "step", "does not use the catch, and neither does spawners(). Take it from the stock.")
        d = replace(
            d,
            protects_next=np.array_equal(*spawners),
            has_msy=_called(engine, "reference_points", lambda: engine.dynamics.reference_points(p)) is not None,
            suppliers=(suppliers := _suppliers(engine, p, x)),
            has_other_supply=bool(
                np.any(dynamics.available(p, States(**vars(x) | dict.fromkeys(suppliers, 0 * noise))))
            ),
            sees_next=_check_indices(engine, p, x),
        )
        return replace(d, passes=_passes(Engine(engine.dynamics, engine.parameters, d), p))


def _fault(engine: Engine, method: str, text: str) -> InputError:
    return InputError(f"{type(engine.dynamics).__name__}.{method}() {text}")


def _medians(engine: Engine, variables: Mapping[str, Variable]) -> Values:
    found = {}
    for name, item in variables.items():
        if item.is_latent:
            middle = item.domain.unlink(np.zeros(len(item.elements)))
        else:
            middle = [law.quantile(0.5) if law else prior for law, prior in zip(item.laws, item.priors, strict=True)]
        if not isinstance(item.parameter, State):
            found[name] = np.tile(np.array(middle, float), (_DRAWS, 1))
    return Values(**found)


def _called(engine: Engine, method: str, call: Callable[[], Array]) -> Array:
    try:
        return call()
    except NotImplementedError as error:
        raise _fault(engine, str(error), "is missing. A model's dynamics need start, step and unfished.") from None
    except (AttributeError, IndexError, TypeError, ValueError) as error:
        said = str(error).strip().rstrip(".")
        usual = _SHAPES * isinstance(error, IndexError | ValueError)
        remedy = next((text for sign, text in _REMEDIES.items() if sign in said), usual)
        raise _fault(engine, method, f"failed: {said.partition(', not array')[0]}. {remedy}".strip()) from error


def _check_shape(engine: Engine, method: str, what: str, value: Array, years: int) -> None:
    arrays = value.arguments().values() if isinstance(value, families.Family) else [value]
    for array in arrays:
        if array is None or np.shape(array) not in {(), (1,), (years,), (_DRAWS, 1), (_DRAWS, years)}:
            found = "nothing" if array is None else f"the shape {np.shape(array)}"
            raise _fault(
                engine,
                method,
                f"gives {found} for {what}, where {_DRAWS} draws of {years} year(s) need ({_DRAWS}, {years}). Work "
                "element by element, and take one element of a parameter as p.M[..., :1].",
            )


def _positive(engine: Engine, method: str, call: Callable[[], Array], years: int) -> Array:
    value = _called(engine, method, call)
    _check_shape(engine, method, "its result", value, years)
    if not np.all(np.isfinite(value) & (value > 0)):
        raise _fault(engine, method, "gives a stock that is not above zero, at the medians of the priors.")
    return value


def _states_from(engine: Engine, method: str, call: Callable[[], Next], years: int, when: str = "") -> Next:
    found = _called(engine, method, call)
    if not isinstance(found, Mapping):
        raise _fault(engine, method, 'must give a dict of the states by name, as in {"biomass": ...}.')
    if absent := [name for name in engine.random if name not in found]:
        raise _fault(engine, method, f"gives no state '{absent[0]}', which the model's parameters declare.")
    for name, value in found.items():
        if name in _RESERVED:
            raise _fault(engine, method, f"names a state '{name}', but the engine needs {listing(_RESERVED)}.")
        _check_shape(engine, method, f"the state '{name}'", value, years)
        if isinstance(value, families.Family):
            _check_family(engine, method, name, value)
            _check_log(engine, method, f"the state '{name}'", value)
        mean = engine.moments(name, value)[0]
        if not np.isfinite(mean).all():
            where = when or "at the medians of the priors"
            raise _fault(engine, method, f"makes the state '{name}' negative, zero or not a number, {where}.")
    return found


def _check_family(engine: Engine, method: str, name: str, family: families.Family) -> None:
    if name not in engine.declared:
        raise _fault(engine, method, f"makes '{name}' random. Add State(\"{name}\", ...) to the model's parameters.")
    needed = {families.LogNormal: POSITIVE, families.Normal: REAL}.get(type(family))
    if needed != engine.domain(name):
        raise _fault(
            engine,
            method,
            f"gives the state '{name}' a {type(family).__name__}. A positive state takes families.LogNormal, and one "
            "that is declared with domain=REAL takes families.Normal.",
        )


def _check_step(engine: Engine, p: Values, x: States, first: Next, catch: np.ndarray) -> None:
    when = (
        f"when {MOST_TAKEN:.0%} of the available biomass is caught. Write available(), to say what catch would take "
        "everything"
    )
    found = _states_from(engine, "step", lambda: engine.dynamics.step(p, x, catch), _YEARS, when * bool(catch.any()))
    if odd := sorted(set(found) ^ set(first)):
        lacking = "step" if odd[0] in first else "start"
        raise _fault(engine, lacking, f"gives no state '{odd[0]}'. start() and step() must give the same states.")
    if plain := [name for name in engine.random if not isinstance(found[name], families.Family)]:
        raise _fault(engine, "step", f"gives a plain value for '{plain[0]}'. Only a random state is declared a State.")
    following = engine.realised(found, 1, {})
    if not np.all(engine.dynamics.biomass(p, following) > 0):
        raise _fault(engine, "step", f"makes the biomass negative or zero, {when if catch.any() else 'with no catch'}.")


def _ignores_catch(engine: Engine, p: Values, x: States, most: np.ndarray) -> bool:
    unfished, fished = (vars(engine.realised(engine.dynamics.step(p, x, u * most), 1, {})) for u in (0, 0.5))
    return all(np.array_equal(value, fished[name]) for name, value in unfished.items())


def _check_log(engine: Engine, method: str, what: str, family: families.Family) -> None:
    if isinstance(family, families.LogNormal) and np.min(family.log_median) > _LARGEST_LOG:
        raise _fault(engine, method, f"makes {what} vast. LogNormal takes the log of the median: use xp.log.")


def _check_indices(engine: Engine, p: Values, x: States) -> bool:
    """Whether they depend on the next year."""
    seen = States(**vars(x), catch=np.zeros(_YEARS), timing=np.zeros(_YEARS))
    series, sees_next = np.zeros(_YEARS, int).view(_SeriesPlaces), True
    with suppress(Exception):  # Any other fault comes up again below.
        engine.observed(p, seen, series, 0.0)
        sees_next = False
    family = _called(engine, "indices", lambda: engine.observed(p, States(**vars(seen), next=x), series, 0.0))
    if not isinstance(family, families.Family):
        raise _fault(engine, "indices", "must give a distribution, such as families.LogNormal(log_median, sd).")
    _check_shape(engine, "indices", "the index", family, _YEARS)
    _check_log(engine, "indices", "the index", family)
    if engine.dynamics.filter == "kalman" and not isinstance(family, families.LogNormal):
        raise _fault(engine, "indices", 'must give families.LogNormal, for filter = "kalman".')
    if sees_next and engine.dynamics.filter != "kalman":
        raise _fault(engine, "indices", 'uses x.next, which needs filter = "kalman".')
    return sees_next


def _suppliers(engine: Engine, p: Values, x: States) -> tuple[str, ...]:
    positive = [name for name in engine.random if engine.domain(name) == POSITIVE]

    def available(**factors: float) -> np.ndarray:
        scaled = {name: factors.get(name, 0.0) * getattr(x, name) for name in positive}
        return engine.dynamics.available(p, States(**vars(x) | scaled))

    parts = {name: available(**{name: 1.0}) - available() for name in positive}
    is_linear = np.allclose(available(**dict.fromkeys(positive, 3.0)), available() + 3 * sum(parts.values()), 1e-9, 0)
    return tuple(name for name, part in parts.items() if is_linear and np.all(part > 0))


def _passes(engine: Engine, p: Values) -> int | None:
    """The fewest that give what a loop over the years gives, on a lightly fished stock."""
    if not engine.random or engine.length < 2:
        return None
    rng = np.random.default_rng(0)

    def choose(year: int, following: Next) -> States:
        return engine.realised(
            following, year, {name: 0.3 * rng.standard_normal((_DRAWS, 1)) for name in engine.random}
        )

    course = engine.forwards(p, choose, lambda year, x: 0.05 * engine.dynamics.available(p, x))
    if _reads_a_plain_state(engine, p, course.x):
        return None
    engine.dynamics.catches = lambda p: course.catch[..., :-1]  # type: ignore[method-assign]
    engine.ends, paths = [], {name: getattr(course.x, name) for name in engine.random}
    for passes in range(len(vars(course.x)) - len(paths)):
        found = engine.course_in(passes, Values(**vars(p), **paths)).x
        if all(np.allclose(getattr(found, name), x, rtol=1e-12, atol=1e-300) for name, x in vars(course.x).items()):
            return passes
    return None


def _reads_a_plain_state(engine: Engine, p: Values, x: States) -> bool:
    """If the available biomass does, so does the catch of each year ahead, and no fixed number of passes serves."""
    random = States(**{name: getattr(x, name) for name in engine.random}, year=x.year)
    try:
        engine.dynamics.available(p, random)
    except AttributeError:
        return True
    return False
