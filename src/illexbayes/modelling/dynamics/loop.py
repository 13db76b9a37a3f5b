"""From declared dynamics: the closed loop's true stock, and the tables of a refit.

Simulated catches are set by a rule, so they are not used as an index of abundance.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from illexbayes.core.xp import Array
from illexbayes.errors import InputError
from illexbayes.modelling import families, tracking
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.data import Inputs, Values
from illexbayes.modelling.dynamics import forecast
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.state_space import States
from illexbayes.modelling.dynamics.yearly import Yearly, series_names
from illexbayes.modelling.jobs import Fitted
from illexbayes.modelling.looping import MOST_TAKEN, Assessed, Design, Extension, Outcome, Record
from illexbayes.modelling.settings import QuotaAdvice
from illexbayes.modelling.targets import SeasonAdvice, Targets


@dataclass(frozen=True)
class Survey:
    """An index that goes on being observed, as it recently was."""

    name: str
    place: int  # among the series
    timing: float
    variance: float
    is_early: bool  # it comes before its year's quota

    def distribution(self, engine: Engine, p: Values, x: States, catch: Array) -> families.Family:
        seen = States(**vars(x), catch=catch, timing=self.timing)
        return engine.observed(p, seen, np.array([self.place]), self.variance)


class Gathered(Values):
    """Some draws of the parameters, each taken when it is first read."""

    def __init__(self, draws: Mapping[str, np.ndarray], rows: np.ndarray) -> None:
        self._draws, self._rows = draws, rows

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._draws:
            return super().__getattr__(name)
        return vars(self).setdefault(name, self._draws[name].take(self._rows, axis=0))


def _catches(engine: Engine, settings: QuotaAdvice) -> np.ndarray:
    return np.append(engine.d.catch[: engine.d.known], engine.dynamics.assumed_catches(settings))


def surveys(engine: Engine, settings: QuotaAdvice) -> list[Survey]:
    """Unless it is known to be, an index is in time for its own year's quota only if the real one is."""
    d, found = engine.d, []
    for i in tracking.ongoing(d.at, d.series):
        own = d.series == i
        timing, variance = (tracking.recent(x[own], d.at[own]) for x in (d.timing, d.variance))
        is_early = i in d.early or (timing == 0 and d.at[own].max() == len(_catches(engine, settings)))
        found.append(Survey(series_names(d)[i], i, timing, variance, bool(is_early)))
    return sorted(found, key=lambda survey: not survey.is_early)


def design(engine: Engine, settings: QuotaAdvice) -> Design:
    d, catch, series = engine.d, _catches(engine, settings), {}
    if not d.known:
        raise InputError(
            "A harvest rule needs the stock's history. Give the catches, and an index over those years; or remove "
            "[evaluate] and advice.rule, and give the targets under [advice]."
        )
    for survey in surveys(engine, settings):
        own = d.series == survey.place
        series[survey.name] = tracking.yearly(d.index[own], d.at[own], len(catch), survey.is_early, d.units["index"])
    year = int(d.coords["year"][0]) + len(catch)
    return Design(
        year,
        year,
        catch,
        series,
        kinds=("escapement",) * isinstance(settings, SeasonAdvice) + ("ices", "mid_atlantic") * d.has_msy,
        stock=f"the {engine.dynamics.stock_name}",
        notes=tracking.given_up(series_names(d), series),
        cautions=(*filter(None, [d.scale]), *engine.dynamics.caveats(settings)),
    )


def assessed(engine: Engine, p: Values, x: States, targets: Targets | None, shocks: Mapping[str, Array]) -> Assessed:
    """From states whose last axis is one year."""
    found = {"biomass": engine.dynamics.biomass(p, x), "spawners": engine.protected(p, x, 0.0, shocks)}
    if targets:
        found["limit"] = np.maximum(forecast.largest_catch(engine, p, x, targets, shocks), 0)
    if points := engine.dynamics.reference_points(p):
        found["Bmsy"], found["Fmsy"] = points
    return Assessed(**{name: np.broadcast_to(value, found["biomass"].shape)[..., 0] for name, value in found.items()})


def assess(engine: Engine, post: Fitted[Yearly], settings: QuotaAdvice) -> Assessed:
    targets = engine.dynamics.targets(post, settings).within(forecast.history(engine, post))
    x, shocks = forecast.opening(engine, post, settings), forecast.forecast_shocks(engine, post)
    found = assessed(engine, post.p, x, targets if isinstance(settings, SeasonAdvice) else None, shocks)
    return Assessed(**{name: value[None] for name, value in found.draws.items()})


@dataclass(frozen=True)
class Origin:
    """What a closed loop needs of a posterior."""

    engine: Engine
    draws: Mapping[str, np.ndarray]  # of the parameters
    first: States  # which the fit has already forecast, with any pre-season survey
    history: StockHistory
    targets: Targets
    surveys: list[Survey]

    @classmethod
    def of(cls, engine: Engine, post: Fitted[Yearly]) -> "Origin":
        names = [x.name for x in engine.parameters if x.when(engine.d) and "year" not in x.dims]
        past, settings = forecast.history(engine, post), post.settings
        return cls(
            engine,
            {name: getattr(post.p, name) for name in names},
            forecast.opening(engine, post, settings),
            past,
            engine.dynamics.targets(post, settings).within(past),
            surveys(engine, settings),
        )

    def first_states(self, rows: np.ndarray) -> States:
        states = {name: x.take(rows, axis=0) for name, x in vars(self.first).items() if name != "year"}
        return States(**states, year=self.first.year)


class YearlyStock:
    """The true stocks of some replicates. Arrays are (replicate, 1)."""

    def __init__(self, origin: Origin, draws: np.ndarray, rng: np.random.Generator) -> None:
        self.origin, self.engine, self.draws, self.rng = origin, origin.engine, draws, rng
        self.p, self.next, self.shape = Gathered(origin.draws, draws), origin.first_states(draws), (len(draws), 1)

    def open(self, year: int) -> dict[str, np.ndarray]:
        self.x, self.catch = self.next, np.zeros(self.shape)
        return {x.name: self._observed(x)[:, 0] for x in self.origin.surveys if x.is_early and year > 0}

    def _observed(self, survey: Survey) -> np.ndarray:
        x = States(**vars(self.x), next=self.next)
        return survey.distribution(self.engine, self.p, x, self.catch).draw(self.rng, self.shape)

    def catch_above(self, share: np.ndarray) -> np.ndarray:
        floor = Targets(0.0, None, "", share * self.origin.history.unfished[self.draws])
        with np.errstate(all="ignore"):
            return np.maximum(forecast.largest_catch(self.engine, self.p, self.x, floor, {}), 0)[:, 0]

    def fish(self, wanted: np.ndarray, steps: range) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        engine, dynamics = self.engine, self.engine.dynamics
        self.catch = np.minimum(wanted[:, None], MOST_TAKEN * dynamics.available(self.p, self.x))
        with np.errstate(all="ignore"):
            following = dynamics.step(self.p, self.x, self.catch)
            self.next = engine.realised(following, int(self.x.year[0]) + 1, engine.shocks(self.rng, self.shape))
            is_positive = np.all(dynamics.biomass(self.p, self.next) > 0)
        if not is_positive:
            raise InputError(
                f"{type(dynamics).__name__}.step() made a simulated stock negative, zero or not a number. Keep it "
                "above zero with xp.maximum, or write available() to say what catch would take everything."
            )
        return self.catch, {x.name: self._observed(x) for x in self.origin.surveys if not x.is_early}

    def close(self) -> Outcome:
        dynamics, targets = self.engine.dynamics, self.origin.targets.at(self.draws)
        x, catch = (self.next, 0.0) if self.engine.d.protects_next else (self.x, self.catch)
        spawners, unfished = dynamics.spawners(self.p, x, catch)[:, 0], self.origin.history.unfished[self.draws]
        escapement = 1 - self.catch[:, 0] / dynamics.available(self.p, self.x)[:, 0]
        is_below_target = (escapement < targets.share) | (spawners < targets.biomass)
        return Outcome(dynamics.biomass(self.p, self.x)[:, 0], spawners / unfished, is_below_target, unfished)


def extend(engine: Engine, inputs: Inputs, record: Record, year: int, fished: int) -> Extension[Yearly]:
    """Each simulated row is a copy of a recent real one, with its own year and value."""
    d, past, years = engine.d, _catches(engine, inputs.advice), engine.d.coords["year"]
    catch, index = (inputs.tables[name].frame.loc[d.used_rows[name]] for name in ("catch", "index"))
    later = np.append(past, record.catch[0, :year, 0])[d.known :]
    more = catch.iloc[[-1] * len(later)].assign(year=years[0] + d.known + np.arange(len(later)), catch=later)
    rows = [index]
    for survey in surveys(engine, inputs.advice):
        own, values = d.series == survey.place, record.values[survey.name][0, :, 0]
        seen = np.flatnonzero(~np.isnan(values))
        # A row's year may be the one before that observed, or lie within it; and its unit may differ.
        offset = tracking.recent(index["year"].to_numpy()[own] - years[d.at[own]], d.at[own])
        factor = index["index"][own].sum() / d.index[own].sum()
        new = index[own].iloc[[-1] * len(seen)].assign(index=factor * values[seen])
        new["year"] = (years[0] + len(past) + seen + offset).astype(index["year"].dtype)
        if "cv" in index:
            new["cv"] = tracking.recent(index["cv"].fillna(0).to_numpy()[own], d.at[own])
        rows.append(new)
    order = [name for name in ("series", "year") if name in index]
    tables = {
        "catch": tracking.rewritten(inputs.tables["catch"], [catch, more.drop(columns="recruits", errors="ignore")]),
        "index": tracking.rewritten(inputs.tables["index"], [pd.concat(rows).sort_values(order, kind="stable")]),
    }
    options = (
        {"reference_years": tuple(years[np.flatnonzero(d.reference)[[0, -1]]].tolist())} if len(d.reference) else {}
    )
    advice = {"year": int(years[0]) + len(past) + year, "interim_catch": None}
    return Extension(
        tables | tracking.without_forecasts(inputs.tables, years[-1]),
        options,
        {key: value for key, value in advice.items() if hasattr(inputs.advice, key)},
        lambda longer: replace(longer, landed=d.landed, landed_at=d.landed_at),
    )
