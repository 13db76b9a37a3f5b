"""From declared dynamics: the stock's history, and the quota for the year after the last catch."""

from collections.abc import Mapping, Sequence

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling.amounts import StockHistory, stock_unit
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import Parameter
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.state_space import States, StateSpace
from illexbayes.modelling.dynamics.yearly import Yearly, series_names
from illexbayes.modelling.jobs import Alternative, Doubt, Fitted, Outlook, StockOutlook
from illexbayes.modelling.looping import MOST_TAKEN
from illexbayes.modelling.settings import QuotaAdvice
from illexbayes.modelling.targets import Targets, recent_catch, spread_of
from illexbayes.modelling.variables import parameter_of
from illexbayes.wording import listing

_NEARLY_ALL = 0.999  # of what is available: the most at which the equations are evaluated
_SECANT_STEPS, _CLOSE = 12, 1e-5  # in finding the catch that leaves the floor; one step is exact for linear equations
_FEW_POSSIBLE = 0.05  # of the draws: with fewer, the catch was a surprise to the model, and all of them count
_SCALES = {"harvest_rate": "past harvest rates", "mean_spawners": "past spawners", "q": "catchability in the survey"}


def history(engine: Engine, post: Fitted[Yearly]) -> StockHistory:
    p, d, known, unit = post.p, engine.d, slice(engine.d.known), stock_unit(engine.d)
    course, dynamics = engine.course(p), engine.dynamics
    spawners, recruits = dynamics.spawners(p, course.x, course.catch), dynamics.recruits(p, course.x)
    return StockHistory(
        d.coords["year"][known],
        d.catch[known],
        spawners[:, known],
        p.F[:, known],
        np.broadcast_to(dynamics.unfished(p), (post.count, 1))[:, 0],
        unit,
        None if recruits is None else recruits[:, known],
        unit,
        dynamics.stock_name,
    )


def opening(engine: Engine, post: Fitted[Yearly], settings: QuotaAdvice) -> States:
    """The states at the start of the advised year, as (draw, 1)."""
    place = engine.d.known + len(engine.dynamics.assumed_catches(settings))
    found = engine.dynamics.opening(post, settings) or vars(engine.course(post.p).x.at(slice(place, place + 1)))
    states = {name: np.broadcast_to(x, (post.count, 1)) for name, x in found.items() if name != "year"}
    return States(**states, year=np.array([place]))


def largest_catch(engine: Engine, p: Values, x: States, targets: Targets, shocks: Mapping[str, Array]) -> np.ndarray:
    """That meets the targets, or −inf. The floor in ``targets`` has no last axis."""
    available = engine.dynamics.available(p, x)
    most = (1 - targets.share) * available
    if not np.any(targets.biomass):
        return most
    floor = np.asarray(targets.biomass, available.dtype)[..., None]

    def spare(catch: Array) -> np.ndarray:
        return engine.protected(p, x, catch, shocks) - floor

    unfished, catch = spare(0.0), _NEARLY_ALL * most
    ends, spares = [0.0, catch], [unfished, spare(catch)]
    for _ in range(_SECANT_STEPS):
        step = np.nan_to_num(spares[1] * (ends[1] - ends[0]) / (spares[0] - spares[1]), posinf=0, neginf=0)
        catch = np.clip(ends[1] + step, 0, most)
        if np.all(np.abs(catch - ends[1]) <= _CLOSE * most + (catch >= _NEARLY_ALL * most) * most):
            break
        inside = np.minimum(catch, _NEARLY_ALL * most)
        ends, spares = [ends[1], inside], [spares[1], spare(inside)]
    return np.where(unfished < 0, -np.inf, np.where(spares[1] >= unfished, np.where(catch > 0, most, 0), catch))


def advise(engine: Engine, post: Fitted[Yearly], settings: QuotaAdvice) -> list[Outlook]:
    p, d, past, x = post.p, engine.d, history(engine, post), opening(engine, post, settings)
    targets, shocks = engine.dynamics.targets(post, settings).within(past), forecast_shocks(engine, post)
    available, year = engine.dynamics.available(p, x), int(d.coords["year"][-1])

    def left(catch: float) -> tuple[np.ndarray, np.ndarray]:
        """The spawners and the escapement. A draw that cannot supply the catch is fished out."""
        spawners = engine.protected(p, x, np.minimum(catch, available * (1 - 1e-12)), shocks)
        spawners = np.where(d.protects_next | (catch < available), np.maximum(spawners, 0), 0)
        return spawners[:, 0], np.maximum(1 - catch / available, 0)[:, 0]

    def outcomes(quota: float) -> dict[str, float]:
        spawners, escapement = left(quota)
        spreads = spread_of("escapement", escapement) | spread_of("escapement_biomass", spawners)
        return spreads | {"p_unattainable": float(np.mean(quota > available))}

    def after(catch: float) -> tuple[np.ndarray, np.ndarray]:
        spawners, escapement = left(catch)
        return spawners, np.log(1 / escapement)

    def hindsight(place: int) -> np.ndarray:
        """With the shocks that the next year really had."""
        course, following = engine.course(p), slice(place + 1, place + 2)
        real = {
            name: ((engine.domain(name).link(getattr(course.x, name)) - mean) / sd)[:, following]
            for name, (mean, sd) in course.moments.items()
        }
        return largest_catch(engine, p, course.x.at(slice(place, place + 1)), targets, real)[:, 0]

    recent, span = recent_catch(d.catch, d.coords["year"][0]) if d.known else (0.0, "")
    return [
        Outlook(
            largest_catch(engine, p, x, targets, shocks)[:, 0],
            targets.event,
            _basis(engine),
            outcomes,
            recent,
            f"Mean catch, {span}" if span else "No catch",
            remarks=(d.scale,) if d.scale else (),
            record=float(d.catch.max(initial=0)),
            stock=StockOutlook(past, year, year + d.protects_next, after, bool(targets.floor), hindsight=hindsight)
            if d.known
            else None,
        )
    ]


def forecast_shocks(engine: Engine, post: Fitted[Yearly]) -> dict[str, np.ndarray]:
    """Those of the year after the advised one, which every catch meets alike."""
    return engine.shocks(post.rng("forecast"), (post.count, 1))


def predicted_index(
    engine: Engine,
    post: Fitted[Yearly],
    settings: QuotaAdvice,
    catch: float,
    series: int,
    timing: float,
    variance: float,
) -> np.ndarray:
    """Draws of an index value of the advised year, under a catch. Draws that could not supply it are left out."""
    p, x, rng, dynamics = post.p, opening(engine, post, settings), post.rng(f"index {series}"), engine.dynamics
    taken = np.minimum(catch, MOST_TAKEN * dynamics.available(p, x))
    following = engine.realised(dynamics.step(p, x, taken), int(x.year[0]) + 1, forecast_shocks(engine, post))
    seen = States(**vars(x), next=following, catch=taken, timing=timing)
    draws = engine.observed(p, seen, np.array([series]), variance).draw(rng, (post.count, 1))
    spare = dynamics.margin(p, x, catch) if timing else None
    return draws[spare > 0] if spare is not None and (spare > 0).mean() > _FEW_POSSIBLE else draws[:, 0]


def _basis(engine: Engine) -> str:
    d = engine.d
    year, surveyed = d.coords["year"][-1], d.series[d.at == engine.years - 1]
    names = f" ({listing(series_names(d)[i] for i in surveyed)})" * ("series" in d.coords)
    basis = f"This is pre-season advice for {year}. The stock is forecast from the earlier years"
    if not d.known:
        basis = f"This is advice for {year} from one survey{names}, projected to spawning, with no history"
    elif len(surveyed):
        basis += f", and updated with the pre-season survey{names}"
    if len(unknown := getattr(d, "unknown", [])) and unknown[-1].any():
        basis += f". Its {listing(d.coords['covariate'][unknown[-1] > 0])} is unknown, and taken to vary as it has"
    if d.protects_next:
        basis += f". The catch comes after this year's spawning, so the advice protects that of {year + 1}"
    return f"{basis}."


def assumptions(dynamics: StateSpace, parameters: Sequence[Parameter], d: Yearly) -> list[Alternative | Doubt]:
    scale = [Doubt(name, _SCALES[name]) for name in dict.fromkeys(map(parameter_of, d.scale_from))][-1:]
    if not scale:  # The model's own parameters give the stock's size.
        sizes = [x for x in parameters if x.unit == "{catch}" and not x.given and x.when(d)]
        scale = [Doubt(x.name, x.description.partition(":")[0]) for x in sizes]
    return [*scale, *dynamics.assumptions(d)]
