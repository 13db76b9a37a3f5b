"""A model's parameters, the quantities that it reports, and the terms of its likelihood."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Generic

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling.data import D, Values
from illexbayes.modelling.domains import POSITIVE, Domain
from illexbayes.modelling.families import Family
from illexbayes.modelling.noise import HEAVY_TAILS, NORMAL, Noise
from illexbayes.modelling.priors import Prior


@dataclass(frozen=True)
class Scaled(Generic[D]):
    """A default prior that follows the data. ``build`` may return a list, with one for each element."""

    text: str
    build: Callable[[D], Prior | float | Sequence[Prior | float]]


@dataclass(frozen=True)
class Quantity(Generic[D]):
    """Something that a fit reports."""

    name: str
    description: str
    unit: str = ""  # may name the data's units in braces: "{catch}", "1/{step}"
    dims: tuple[str, ...] = ()
    when: Callable[[D], object] = lambda d: True
    listed: bool = True  # in summary.csv; the posterior holds it either way
    is_scale: bool = False  # an abundance or the like, whose limits may follow the prior's
    kind: str = ""  # chained priors must agree in this; by default, the name


@dataclass(frozen=True)
class Parameter(Quantity[D]):
    """Something that takes a prior.

    With ``given``, it is a random effect or a state instead: normal on its link, with the mean and sd that
    ``given(p, d)`` returns. An element may depend on earlier elements.
    """

    default: Prior | Scaled[D] | float | None = None
    domain: Domain | Callable[[D], Domain] = POSITIVE
    given: Callable[[Values, D], tuple[Array, Array]] | None = None


@dataclass(frozen=True)
class State(Parameter[D]):
    """A random state with a value for each year. A model's dynamics give its distribution."""

    dims: tuple[str, ...] = ("year",)
    heavy_tails: bool = False  # its shocks are Student's t, scaled to the stated sd
    # Without dynamics: runs it forwards in one pass, on NumPy, from its standardised shocks.
    simulate: Callable[[Values, D, np.ndarray], np.ndarray] | None = None

    @property
    def noise(self) -> Noise:
        return HEAVY_TAILS if self.heavy_tails else NORMAL


@dataclass(frozen=True, kw_only=True)
class Tied(Parameter[D]):
    """A positive function of the other parameters that takes a prior of its own, which multiplies theirs.

    It is sampled within ``SLACK`` of that function on the log scale, so that any prior or fixed value can serve.
    """

    SLACK: ClassVar[float] = 0.01

    to: Callable[[Values, D], Array]
    # Other kinds of quantity that an earlier fit may give for it, and how their draws are converted.
    converts: Mapping[str, Callable[[np.ndarray, D], np.ndarray]] = field(default_factory=dict)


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
    within: tuple[Array, str] | None = None  # each one's place in its season, and a label: seasons then get panels
    has_runs: bool = True  # False if each time has its own parameter, so that residuals can show no trend
