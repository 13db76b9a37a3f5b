"""What a model declares. The engine does the rest.

Its functions take ``p``, the parameters, and ``d``, the data. They run on PyTensor variables to build the
likelihood, and on NumPy arrays with a leading axis of draws for everything else. A parameter always has a
last axis: of length one, or as long as its dimension.
"""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Any, Generic, SupportsIndex

import numpy as np

from illexbayes.classical.estimate import Estimate
from illexbayes.core.xp import Array
from illexbayes.errors import InputError
from illexbayes.modelling.data import Check, D, Inputs, Values
from illexbayes.modelling.declarations import Parameter, Quantity, Term
from illexbayes.modelling.dynamics import yearly
from illexbayes.modelling.dynamics.assembly import Assembly
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.state_space import StateSpace
from illexbayes.modelling.dynamics.yearly import Yearly
from illexbayes.modelling.jobs import (
    Advising,
    Chart,
    Constraint,
    Exhibit,
    Fitted,
    Reading,
    Retrospective,
    Rows,
    Sampling,
)
from illexbayes.modelling.looping import Looping
from illexbayes.modelling.settings import Settings
from illexbayes.tables.schema import Schema


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(Generic[D]):
    """Tables, parameters and a likelihood, and whichever further jobs the model can do."""

    name: str
    tables: tuple[Schema, ...] = ()
    parameters: tuple[Parameter[D], ...]
    prepare: Callable[[Inputs], D] = None  # type: ignore[assignment]
    dynamics: StateSpace | None = None  # gives the likelihood and every further job that the model leaves out
    observe: Callable[[Values, D], list[Term]] = lambda p, d: []
    options: type[Settings] = Settings
    description: str = ""  # a sentence for the report

    # What a fit reports.
    quantities: tuple[Quantity[D], ...] = ()
    derive: Callable[[Values, D], Mapping[str, Array]] = lambda p, d: {}  # NumPy only; p.rng and p.is_prior exist
    headline: tuple[str, ...] = ()  # the quantities that the report opens with
    thresholds: Mapping[str, float] = field(default_factory=dict)  # crossing one changes the conclusion
    classical: Callable[[D], Iterable[Estimate]] = lambda d: ()
    check: Callable[[Fitted[D]], Iterable[Check]] = lambda post: ()
    charts: tuple[Chart[D], ...] = ()
    exhibits: Callable[[Fitted[D], Sequence[Check]], Iterable[Exhibit]] = lambda post, checks: ()
    outputs: Callable[[Fitted[D]], Mapping[str, Rows]] = lambda post: {}  # more CSV files, by name

    # Further jobs.
    sampling: Sampling[D] = field(default_factory=Sampling)
    reading: Reading | None = None
    constraint: Constraint[D] | None = None
    advising: Advising[D] | None = None
    retrospective: Retrospective[D] | None = None
    looping: Looping[D] | None = None
    plausible: Callable[[Values, D], object] | None = None  # calibration draws the truth again if it is not
    # For calibration, where states and observations shape each other: new states, and data with those observations.
    simulate: Callable[[Values, D, np.random.Generator], tuple[Mapping[str, Array], D]] | None = None
    # The released name of ``simulate``.
    imagine: Callable[[Values, D, np.random.Generator], tuple[Mapping[str, Array], D]] | None = None

    def __post_init__(self) -> None:
        vars(self)["simulate"] = self.imagine or self.simulate
        if self.dynamics is None:
            if self.prepare is None:
                raise InputError(f"The model '{self.name}' needs prepare, or dynamics.")
            return
        if not isinstance(self.dynamics, StateSpace):
            raise InputError("dynamics must be an instance of a subclass of StateSpace, as in dynamics=Herring().")
        options = yearly.YearlyOptions if self.options is Settings else self.options
        assembly = Assembly(self.dynamics, self.parameters, options)
        usual = {"tables": (yearly.CATCH, yearly.INDEX), "prepare": yearly.prepare, **assembly.jobs()}
        found = {name: part for name, part in usual.items() if getattr(self, name) is getattr(Model, name)} | {
            "options": options,
            "parameters": assembly.parameters,
            "quantities": assembly.quantities(self.quantities),
            "observe": assembly.observe(self.observe),
            "derive": assembly.derive(self.derive),
            "sampling": replace(self.sampling, coordinates=assembly.coordinates(self.sampling.coordinates)),
        }
        vars(self).update(found)

    def engine(self, d: Yearly) -> Engine:
        assert self.dynamics
        return Engine(self.dynamics, self.parameters, d)

    @property
    def advice(self) -> type[Settings]:
        """The keys of ``[advice]``."""
        return self.advising.settings if self.advising else Settings

    @property
    def is_built_in(self) -> bool:
        return getattr(sys.modules.get(f"illexbayes.models.{self.name}"), "MODEL", None) is self

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # By name, so that a worker finds its own copy and with it the compiled model.
        return (_built_in, (self.name,)) if self.is_built_in else super().__reduce_ex__(protocol)


def _built_in(name: str) -> Model:
    return import_module(f"illexbayes.models.{name}").MODEL
