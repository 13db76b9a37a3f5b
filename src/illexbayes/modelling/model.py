"""What a model declares. The engine does the rest.

Its functions take ``p``, the parameters, and ``d``, the data. They run on PyTensor variables to build the
likelihood, and on NumPy arrays with a leading axis of draws for everything else. A parameter always has a
last axis: of length one, or as long as its dimension.
"""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, Literal

from illexbayes.classical.estimate import Estimate
from illexbayes.core.xp import Array
from illexbayes.modelling.domains import POSITIVE, Domain
from illexbayes.modelling.families import Family
from illexbayes.modelling.priors import Prior
from illexbayes.modelling.settings import QuotaAdvice, Settings
from illexbayes.tables.schema import Schema
from illexbayes.tables.table import Table

if TYPE_CHECKING:
    from illexbayes.modelling.coordinates import Coordinates
    from illexbayes.results.posterior import Posterior

Values = Any  # parameters by attribute: p.M, p.K


@dataclass(frozen=True)
class Check:
    """A row of ``checks.csv``. No quota is recommended from a fit with a check that fails."""

    check: str
    status: Literal["pass", "warn", "fail"]
    value: float | None
    message: str


def warn_if(faulty: Any, name: str, value: Any, warning: str, otherwise: str) -> Check:
    return Check(name, "warn" if faulty else "pass", float(value), warning if faulty else otherwise)


class Data(SimpleNamespace):
    """A model's prepared data, by attribute.

    Arrays of floats enter the PyMC model as ``pm.Data``, so that new values reuse the compiled model. All
    else, indices included, is part of its structure.
    """

    coords: dict[str, Any]  # labels along each dimension; a declared dimension that is absent is dropped
    units: dict[str, str]  # what fills the braces in declared units
    notes: list[str]  # how the data were understood
    cautions: list[Check]  # what is known before fitting
    pinned: dict[str, Any]  # advice settings that the data decided, and that a scenario must keep
    axis: str | None  # the dimension that is time, if any

    def __init__(self, **values: Any) -> None:
        usual: dict[str, Any] = {"coords": {}, "units": {}, "notes": [], "cautions": [], "pinned": {}, "axis": None}
        super().__init__(**(usual | values))

    def replace(self, **values: Any) -> "Data":
        return Data(**(vars(self) | values))

    def __reduce__(self) -> tuple[Any, ...]:
        return Data, (), vars(self)


@dataclass(frozen=True)
class Inputs:
    """What ``prepare`` is given."""

    tables: Mapping[str, Table]
    options: Any
    advice: Any
    priors: Mapping[str, Any]  # the user's own, by parameter; a float is a fixed value


@dataclass(frozen=True)
class Scaled:
    """A default prior that follows the data. ``build`` may return a list, with one for each element."""

    text: str
    build: Callable[[Data], Any]


@dataclass(frozen=True)
class Quantity:
    """Something that a fit reports."""

    name: str
    description: str
    unit: str = ""  # may name the data's units in braces: "{catch}", "1/{step}"
    dims: tuple[str, ...] = ()
    when: Callable[[Data], Any] = lambda d: True
    listed: bool = True  # in summary.csv; the posterior holds it either way
    is_scale: bool = False  # an abundance or the like, whose limits may follow the prior's
    kind: str = ""  # chained priors must agree in this; by default, the name


@dataclass(frozen=True)
class Parameter(Quantity):
    """Something that takes a prior.

    With ``given``, it is a random effect or a state instead: normal on its link, with the mean and sd that
    ``given(p, d)`` returns. An element may depend on earlier elements.
    """

    default: Prior | Scaled | float | None = None
    domain: Domain | Callable[[Data], Domain] = POSITIVE
    given: Callable[[Values, Data], tuple[Array, Array]] | None = None


@dataclass(frozen=True)
class Term:
    """One part of the likelihood: the observations ``d.<name>``, a vector, and their distribution."""

    name: str
    family: Family
    label: str
    unit: str = ""
    at: Array = None  # each observation's place along ``d.axis``, as an index
    series: Array = None  # and along ``series_dim``, if observations form several series
    series_dim: str = "series"
    along: tuple[str, str] | None = None  # the field of ``d`` to plot against, and its label; else time
    rests_on: str = "the priors"  # what to look at if the observations are far from all that they predict
    per: tuple[str, str, str] | None = None  # a field to divide by in figures, with the label and unit of that
    alike: Array = None  # numbers from 0, shared by lognormal observations whose distribution is the same


@dataclass(frozen=True)
class Chart:
    """A figure. ``draw`` gets a blank matplotlib Figure and the posterior, and may return more caption."""

    name: str
    caption: str
    draw: Callable[[Any, "Posterior"], str | None]
    when: Callable[[Data], Any] = lambda d: True


@dataclass(frozen=True)
class Outlook:
    """What each draw says about quotas. The engine turns it into risks and a recommendation."""

    limit: Array  # for each draw, the largest quota that meets the target: −inf if none does
    event: str  # what is risked: "escapement falls below 40%"
    basis: str  # sentences on which season this is, and what is assumed
    outcomes: Callable[[float], dict[str, float]]  # the model's own columns of advice.csv, at a quota
    reference: float  # a catch to compare quotas with
    reference_label: str
    taken: float = 0.0  # the part of any quota that is already caught
    reach: float = float("inf")  # the largest quota that the model can speak for
    case: Mapping[str, float] = field(default_factory=dict)  # such as {"opening": 28}
    label: str = ""  # that case in a figure's legend
    tables: Callable[[list[float]], Mapping[str, Any]] = lambda quotas: {}  # more tables: name -> columns


@dataclass(frozen=True, eq=False)
class Model:
    name: str
    tables: tuple[Schema, ...]
    parameters: tuple[Parameter, ...]
    prepare: Callable[[Inputs], Data]
    observe: Callable[[Values, Data], list[Term]] = lambda p, d: []
    options: type[Settings] = Settings
    quantities: tuple[Quantity, ...] = ()
    derive: Callable[[Values, Data], Mapping[str, Array]] = lambda p, d: {}  # NumPy only; p.rng and p.is_prior exist
    headline: tuple[str, ...] = ()  # the quantities that the report opens with
    extend: Callable[[Schema, Any], Schema] = lambda schema, options: schema  # columns that the options name
    condense: Callable[[Mapping[str, Table], Any], Mapping[str, Table]] = lambda tables, options: tables
    coordinates: Callable[["Coordinates", Data], None] = lambda s, d: None
    on_retry: Callable[[Data], Data] = lambda d: d  # sturdier coordinates, after many divergences
    # An array that must be positive throughout, and what to tell a user whose priors never make it so.
    margin: Callable[[Values, Data], Array] = lambda p, d: None
    ruled_out: Callable[[Data], str] = lambda d: "The data rule out these priors."
    plausible: Callable[[Values, Data], Any] = lambda p, d: True  # calibration draws again if not
    classical: Callable[[Data], Iterable[Estimate]] = lambda d: ()
    check: Callable[["Posterior"], Iterable[Check]] = lambda post: ()
    charts: tuple[Chart, ...] = ()
    advice: type[Settings] = Settings
    vet: Callable[[Data, Any], object] = lambda d, advice: None  # refuses bad advice settings before sampling
    advise: Callable[["Posterior", Any], list[Outlook]] = lambda post, advice: []
    replay: Callable[[Data], list[dict[str, Any]]] = lambda d: []  # advice settings of earlier dates
    thresholds: Mapping[str, float] = field(default_factory=dict)  # crossing one changes the conclusion
    tracks: tuple[str, ...] = ()  # the quantities that a retrospective follows
    peel: Callable[[Data, int], Data] = lambda d, last: d  # what else to hide, beside later observations
    target_accept: float = 0.9
    tune: int = 400

    @property
    def gives_quota(self) -> bool:
        return issubclass(self.advice, QuotaAdvice)

    @property
    def reads_by_options(self) -> bool:
        return self.extend is not Model.extend or self.condense is not Model.condense

    @property
    def is_built_in(self) -> bool:
        return getattr(sys.modules.get(f"illexbayes.models.{self.name}"), "MODEL", None) is self

    def __reduce_ex__(self, protocol: Any) -> Any:
        # By name, so that a worker finds its own copy and with it the compiled model.
        return (_built_in, (self.name,)) if self.is_built_in else super().__reduce_ex__(protocol)


def _built_in(name: str) -> Model:
    return import_module(f"illexbayes.models.{name}").MODEL
