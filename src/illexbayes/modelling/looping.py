"""What a model offers the closed loop: a true stock to fish, and particles that follow it from observations alone.

The two sides meet only in a ``Record``. Years are counted from 0, the first that is simulated. A year is one step,
unless the model has steps within a season.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, Protocol

import numpy as np

from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.data import D, Inputs
from illexbayes.modelling.jobs import AdviceKeys, Fitted
from illexbayes.tables.table import Table

MOST_TAKEN = 0.95  # of what is there in a step: no fleet finds the last animals
LEAST_STOCK = 1e-9  # of the unfished one, which keeps the log of a collapsed stock defined


@dataclass(frozen=True)
class Series:
    """An index that goes on being observed."""

    past: np.ndarray  # by real year, and then in the first simulated one; NaN where there is none
    is_early: bool  # a year's value is known before its quota is set
    unit: str


@dataclass(frozen=True)
class Design:
    """The real history that a simulation continues, and what can be asked of it."""

    year: int  # the first that is simulated
    advised: int  # the year of the real advice: that one, or a running season before it
    catch: np.ndarray  # of every year before the first simulated one
    series: Mapping[str, Series]
    kinds: tuple[str, ...]  # the kinds of rule that suit this model, beside those that suit any
    stock: str  # what the limit is on, as in "the spawning stock"
    notes: tuple[str, ...] = ()  # what the simulation assumes
    cautions: tuple[str, ...] = ()  # and what belongs beside its conclusions
    taken: float = 0.0  # so far in the advised year
    last_quota: float | None = None  # of the last whole year, if it differed from the catch
    steps: int = 1
    step_name: str = "year"
    steps_by: Callable[[int | str], int] | None = None  # how many have been fished by the end of a named one
    reviews: tuple[int | str, ...] = ()  # for a rule that names none
    obstacles: tuple[str, ...] = ()  # why no loop can be run, though a rule can still give this year's advice

    @property
    def whole_catch(self) -> np.ndarray:
        """Without a running season, whose total is a guess."""
        return self.catch[: len(self.catch) - (self.year - self.advised)]


@dataclass(frozen=True)
class Record:
    """The observations of the simulated years, each as (replicate, year, step). What was not observed is NaN."""

    catch: np.ndarray
    values: Mapping[str, np.ndarray]  # by series


@dataclass(frozen=True)
class Assessed:
    """What an assessment says of the year to be advised on, as (replicate, draw) and in the catch's unit."""

    biomass: np.ndarray  # at the year's start
    limit: np.ndarray | None = None  # the largest total catch that meets the escapement target, or 0
    Bmsy: np.ndarray | None = None
    Fmsy: np.ndarray | None = None
    spawners: np.ndarray | None = None  # that the year would leave with no fishing
    trigger: np.ndarray | None = None  # a breakpoint rule's levels, which the engine fills in
    cutoff: np.ndarray | None = None

    @property
    def draws(self) -> dict[str, np.ndarray]:
        """Those that the model has, by name."""
        return {name: x for name, x in vars(self).items() if x is not None}


@dataclass(frozen=True)
class Outcome:
    """The truth about one year, by replicate."""

    biomass: np.ndarray  # as in Assessed
    stock: np.ndarray  # after the year's fishing, over the unfished stock
    is_below_target: np.ndarray
    unfished: np.ndarray  # what ``stock`` is a share of


class Stock(Protocol):
    """The true stocks of some replicates. The random numbers that it draws never depend on the catch."""

    def open(self, year: int) -> Mapping[str, np.ndarray]:
        """Begin a year, and give its early observations."""

    def catch_above(self, share: np.ndarray) -> np.ndarray:
        """The catch that would leave this share of the unfished stock."""

    def fish(self, wanted: np.ndarray, steps: range) -> tuple[np.ndarray, Mapping[str, np.ndarray]]:
        """Fish these steps, aiming to take ``wanted`` by the year's end. Give the catch and observations, by step."""

    def close(self) -> Outcome: ...


@dataclass(frozen=True)
class Update(Generic[AdviceKeys]):
    """Particles that have met a year's observations so far."""

    log_weight: np.ndarray  # (replicate, particle)
    draws: np.ndarray  # the posterior draw that each particle's parameters come from
    assess: Callable[[AdviceKeys], Assessed]
    # After a whole year: the next one's particles. It is given the function that resamples an array of these.
    carry: Callable[[Callable[[np.ndarray], np.ndarray]], "Particles"]


class Particles(Protocol):
    """What a manager believes before any of a year's observations."""

    def update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update:
        """With that year's early observations, and those of its first ``fished`` steps."""


class Simulator(Protocol):
    """A posterior, as a source of both."""

    history: StockHistory

    def stock(self, draws: np.ndarray, rng: np.random.Generator) -> Stock:
        """A true stock from each of these draws."""

    def particles(self, draws: np.ndarray, replicates: int) -> Particles:
        """Every replicate starts with the same particles, one from each of these draws."""


@dataclass(frozen=True)
class Extension(Generic[D]):
    """What to change in a spec, so that it fits the real data and one replicate's too."""

    tables: Mapping[str, Table]
    options: Mapping[str, object] = field(default_factory=dict)
    advice: Mapping[str, object] = field(default_factory=dict)
    amend: Callable[[D], D] = lambda d: d  # the data, once they are prepared


@dataclass(frozen=True)
class Looping(Generic[D, AdviceKeys]):
    """For a model that can be the simulated fishery of a closed loop."""

    design: Callable[[D, AdviceKeys], Design]
    simulator: Callable[[Fitted[D]], Simulator]
    assess: Callable[[Fitted[D], AdviceKeys], Assessed]  # from a fit, as one replicate
    # From the real data and their inputs; a record of one replicate; the year; and the steps fished in it.
    extend: Callable[[D, Inputs, Record, int, int], Extension[D]]
