"""What a model may offer besides its likelihood, grouped by the job that it serves."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Generic, Protocol

import numpy as np
from typing_extensions import TypeVar

from illexbayes.core.xp import Array
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import D, Data, Values
from illexbayes.modelling.priors import Prior
from illexbayes.modelling.settings import QuotaAdvice, Settings
from illexbayes.tables.schema import Schema
from illexbayes.tables.table import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FittedData = TypeVar("FittedData", bound=Data, default=Any, covariant=True)
Keys = TypeVar("Keys", bound=Settings, default=Any)
AdviceKeys = TypeVar("AdviceKeys", bound=QuotaAdvice, default=Any)
Rows = Sequence[Mapping[str, object]]


class Fitted(Protocol[FittedData]):
    """A posterior, as a model's checks, figures and advice see it."""

    @property
    def d(self) -> FittedData: ...

    @property
    def p(self) -> Values:
        """Parameters and derived quantities, with a leading axis of draws."""

    @property
    def count(self) -> int:
        """The number of draws."""

    @property
    def settings(self) -> Any:
        """The spec's ``[advice]``, of the model's own class."""

    def some(self, count: int) -> Values:
        """Like ``p``, for evenly spaced draws: enough for a figure."""

    def rng(self, purpose: str) -> np.random.Generator:
        """A seeded generator, which is the same whenever it is asked for by the same name."""

    def column(self, element: str) -> np.ndarray:
        """The draws of one element, such as ``biomass[2015]``."""

    def elements(self, name: str) -> tuple[str, ...]: ...

    def unit(self, name: str) -> str: ...

    def __hash__(self) -> int:
        """By identity, so that a model can cache what it works out from one."""


@dataclass(frozen=True)
class Chart(Generic[D]):
    """A figure. ``draw`` gets a blank matplotlib Figure and the posterior, and may return more caption."""

    name: str
    caption: str
    draw: Callable[["Figure", Fitted[D]], str | None]
    when: Callable[[D], object] = lambda d: True


@dataclass(frozen=True)
class Exhibit:
    """A section of the report that a model lays out itself."""

    heading: str
    text: Sequence[str]
    tables: Mapping[str, Rows]  # by caption
    replaces: tuple[str, ...] = ()  # the advice's own tables that the report then need not show


@dataclass(frozen=True)
class StockOutlook:
    """A stock's past, and what a catch in the advised year would leave."""

    history: StockHistory
    year: int  # that is advised on
    spawning_year: int  # of the spawners that its catch affects first
    after: Callable[[float], tuple[np.ndarray, np.ndarray]]  # at a catch: those spawners and the year's F, by draw
    has_floor: bool  # whether the target protects a small stock
    options: Mapping[str, float] = field(default_factory=dict)  # the model's own catch options
    columns: Callable[[float], Mapping[str, float]] = lambda catch: {}  # and its own columns of catch_options.csv
    hindsight: Callable[[int], np.ndarray] | None = None  # as Outlook.limit, for a place among the history's years


@dataclass(frozen=True)
class Outlook:
    """What each draw says about quotas. The engine turns it into risks and a recommendation."""

    limit: np.ndarray  # for each draw, the largest quota that meets the target: −inf if none does
    event: str  # what is risked: "escapement falls below 40%"
    basis: str  # sentences on which season this is, and what is assumed
    outcomes: Callable[[float], Mapping[str, float]]  # the model's own columns of advice.csv, at a quota
    reference: float  # a catch to compare quotas with
    reference_label: str
    taken: float = 0.0  # the part of any quota that is already caught
    reach: float = float("inf")  # the largest quota that the model can speak for
    case: Mapping[str, float] = field(default_factory=dict)  # such as {"opening": 28}
    label: str = ""  # that case in a figure's legend
    tables: Callable[[list[float]], Mapping[str, Rows]] = lambda quotas: {}  # more tables, by name
    remarks: tuple[str, ...] = ()  # sentences that belong right after the quota
    facts: Mapping[str, object] = field(default_factory=dict)  # more keys of result.json
    record: float = 0.0  # the largest catch of a whole season in the data; 0 if there is none
    stock: StockOutlook | None = None  # for the status, the catch options and the advice sheet


@dataclass(frozen=True)
class Alternative:
    """Another reasonable model, which takes a refit. Its name follows "with", as in "with no cannibalism"."""

    name: str
    priors: Mapping[str, Prior | float] = field(default_factory=dict)
    options: Mapping[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Doubt:
    """A parameter that is assumed more than it is known, and so is tried lower and higher."""

    parameter: str
    about: str  # in plain words, as in "natural mortality"


INDEX_FITS = {"index": ("survey", "catch_rate")}  # for Reading.of_fits


@dataclass(frozen=True)
class Reading(Generic[Keys]):
    """For tables that depend on the options."""

    extend: Callable[[Schema, Keys], Schema] = lambda schema, options: schema  # columns that the options name
    # What is kept of the tables, and stored with the fit.
    condense: Callable[[Mapping[str, Table], Keys], Mapping[str, Table]] = lambda tables, options: tables
    # Tables for which a fit of another model may stand, with its yearly quantity of the same name.
    of_fits: Mapping[str, tuple[str, ...]] = field(default_factory=dict)


@dataclass(frozen=True)
class Sampling(Generic[D]):
    """How to sample well. None of it changes the posterior."""

    coordinates: Callable[[Coordinates, D], None] = lambda s, d: None
    on_retry: Callable[[D], D] | None = None  # data that choose sturdier coordinates, after many divergences
    target_accept: float | Callable[[D], float] = 0.9
    tune: int = 400
    length: int = 1  # times the usual number of draws, for a posterior that mixes slowly
    low_rank: bool = True  # Learning correlations costs more than it saves among hundreds of coordinates.
    condense: Callable[[D], D] | None = None  # data with fewer observations, and all but the same likelihood


@dataclass(frozen=True)
class Constraint(Generic[D]):
    """What the data make impossible, such as a stock too small for its catch."""

    margin: Callable[[Values, D], Array]  # must be positive throughout; None if these data set no limit
    # What to tell a user whose priors never make it so. None where states can always grow to meet it.
    ruled_out: Callable[[D], str] | None = None


@dataclass(frozen=True)
class Advising(Generic[D, AdviceKeys]):
    """For a model that gives a quota."""

    settings: type[AdviceKeys]  # the keys of [advice]
    advise: Callable[[Fitted[D], AdviceKeys], list[Outlook]]
    vet: Callable[[D, AdviceKeys], object] | None = None  # refuses bad settings before sampling
    replay: Callable[[D], Rows] | None = None  # in a running season, the settings of earlier dates
    assumptions: Callable[[D], Sequence[Alternative | Doubt]] = lambda d: ()  # the few that most often decide the quota
    rests_on: tuple[str, ...] = ()  # the terms whose gross misfit withholds the quota; by default, all
    instead: str = ""  # a sentence on what to try then
    years: Callable[[D], np.ndarray | None] = lambda d: None  # with a known catch, if the advice has a status
    # Sentences on why the advice changed between two dates of a running season, from the two fits and their settings.
    changes: Callable[[Fitted[D], Fitted[D], AdviceKeys, AdviceKeys], Sequence[str]] | None = None


@dataclass(frozen=True)
class Retrospective(Generic[D]):
    """For a model whose observations lie along ``d.axis``."""

    tracks: tuple[str, ...]  # the quantities to follow
    peel: Callable[[D, int], D] = lambda d, last: d  # what else to hide, beside later observations
    ahead: Callable[[D], int] = lambda d: 0  # how many of the last times are only forecasts
    # The advice settings that leave out all data from a place on the axis, and advise on it. Dynamics need none.
    before: Callable[[D, int], Mapping[str, object]] | None = None
