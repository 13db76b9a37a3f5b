"""A parameter in use, and the names of its elements."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.data import Data
from illexbayes.modelling.declarations import Parameter, Quantity, State
from illexbayes.modelling.domains import Domain
from illexbayes.modelling.laws import Law
from illexbayes.modelling.noise import NORMAL, Noise
from illexbayes.modelling.priors import Prior

AnyPrior = Prior | Borrowed | float


@dataclass(frozen=True)
class Variable:
    """A parameter in use. A random effect has no priors."""

    parameter: Parameter
    domain: Domain
    elements: tuple[str, ...]
    priors: tuple[AnyPrior, ...]
    laws: tuple[Law | None, ...]

    @property
    def is_latent(self) -> bool:
        return not self.priors

    @property
    def noise(self) -> Noise:
        return self.parameter.noise if isinstance(self.parameter, State) else NORMAL

    @property
    def free(self) -> list[int]:
        return [i for i in range(len(self.elements)) if self.is_latent or self.laws[i] is not None]


def parameter_of(element: str) -> str:
    return element.partition("[")[0]


def plain_name(name: str) -> str:
    """Where a name holds only the last time's value, the whole course takes the suffix _path."""
    return name.removesuffix("_path")


def label(value: object) -> str:
    """A coordinate as text: 2015, 1990-03-12, 2.5."""
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    return f"{value:.10g}" if isinstance(value, float | np.floating) else str(value)


def element_names(quantity: Quantity, data: Data) -> tuple[str, ...]:
    axes = [data.coords[dim] for dim in quantity.dims if dim in data.coords]
    if not axes:
        return (quantity.name,)
    return tuple(f"{quantity.name}[{', '.join(map(label, place))}]" for place in product(*axes))
