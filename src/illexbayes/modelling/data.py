"""What a model's functions are given: ``d``, its data, and ``p``, its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, Literal

import numpy as np
from typing_extensions import TypeVar

from illexbayes.core.xp import Array
from illexbayes.modelling.settings import Settings
from illexbayes.tables.table import Table


@dataclass(frozen=True)
class Check:
    """A row of ``checks.csv``. No quota is recommended from a fit with a check that fails."""

    check: str
    status: Literal["pass", "warn", "fail"]
    value: float | None
    message: str


def warn_if(faulty: object, name: str, value: float, warning: str, otherwise: str) -> Check:
    return Check(name, "warn" if faulty else "pass", float(value), warning if faulty else otherwise)


@dataclass(frozen=True, kw_only=True, init=False, eq=False)
class Data:
    """A model's prepared data. Declare their fields in a frozen dataclass that extends this one.

    Arrays of floats enter the PyMC model as ``pm.Data``, so that new values reuse its tape. All else, indices
    included, is part of its structure. For a quick script, ``Data`` itself takes any fields, unchecked.
    """

    coords: dict[str, np.ndarray] = field(default_factory=dict)  # a declared dimension that is absent is dropped
    units: dict[str, str] = field(default_factory=dict)  # what fills the braces in declared units
    notes: list[str] = field(default_factory=list)  # how the data were understood
    cautions: list[Check] = field(default_factory=list)  # what is known before fitting
    pinned: dict[str, int] = field(default_factory=dict)  # advice settings that the data decided; scenarios keep them
    axis: str | None = None  # the dimension that is time, if any

    def __init__(self, **values: object) -> None:
        vars(self).update({"coords": {}, "units": {}, "notes": [], "cautions": [], "pinned": {}, "axis": None} | values)


def contents(data: Data) -> dict[str, Any]:
    """The fields by name, without what was only worked out from them."""
    kind = type(data)
    return {name: x for name, x in vars(data).items() if not isinstance(getattr(kind, name, None), cached_property)}


D = TypeVar("D", bound=Data, default=Any)
Options = TypeVar("Options", bound=Settings, default=Any, covariant=True)
Advice = TypeVar("Advice", bound=Settings, default=Any, covariant=True)


def changed(data: D, values: Mapping[str, object]) -> D:
    """As ``dataclasses.replace``, for fields that are named at run time or were never declared."""
    return type(data)(**(contents(data) | dict(values)))


class Values:
    """Parameters by attribute: ``p.M``, ``p.K``."""

    def __init__(self, **values: Array) -> None:
        vars(self).update(values)

    def __getattr__(self, name: str) -> Array:
        raise AttributeError(f"There is no parameter '{name}' with these options and tables.")


@dataclass(frozen=True)
class Inputs(Generic[Options, Advice]):
    """What ``prepare`` is given."""

    tables: Mapping[str, Table]
    options: Options
    advice: Advice
    priors: Mapping[str, object]  # the user's own, by parameter; a float is a fixed value
