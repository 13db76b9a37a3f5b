"""One fit's posterior as another's prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from illexbayes.errors import InputError, suggest
from illexbayes.modelling.data import Data
from illexbayes.modelling.declarations import Parameter, Tied
from illexbayes.modelling.domains import Domain
from illexbayes.modelling.laws import Law
from illexbayes.tables import units


@dataclass(frozen=True, eq=False)
class Borrowed:
    """Draws of one quantity of an earlier fit, by element, and where they came from."""

    draws: Mapping[str, np.ndarray]
    unit: str
    kind: str
    description: str
    origin: str  # the file's name, and the model
    fingerprint: str  # the same for everything from one fit
    converged: bool
    simulated: bool

    @property
    def values(self) -> np.ndarray:
        return next(iter(self.draws.values()))

    def converted(self, parameter: Parameter, data: Data) -> "Borrowed":
        """As the parameter's own kind of quantity, if it knows how to make that of this one."""
        if not (isinstance(parameter, Tied) and self.kind in parameter.converts):
            return self
        draws = {f"{name}, converted": parameter.converts[self.kind](x, data) for name, x in self.draws.items()}
        return replace(self, draws=draws, kind=parameter.kind or parameter.name)

    def adapted(self, parameter: Parameter, element: str, unit: str) -> "Borrowed":
        """The draws for one element of a parameter, in its unit."""
        if self.kind != (parameter.kind or parameter.name):
            raise InputError(
                f"{self.origin} gives {self.description}, but here '{parameter.name}' is "
                f"{parameter.description}. They are different quantities."
            )
        place = element.partition("[")[2]
        matches = [name for name in self.draws if len(self.draws) == 1 or name.partition("[")[2] == place]
        if not matches:
            raise InputError(
                f"{self.origin} holds several values. Pick one with 'parameter'. {suggest('', self.draws)}"
            )
        if bool(self.unit) != bool(unit):
            raise InputError(
                f"the unit is '{self.unit or 'not given'}' in {self.origin}, and '{unit or 'not given'}' here. "
                "State it in both, so that it can be converted."
            )
        factor = units.factor(self.unit, unit)
        return replace(self, draws={matches[0]: self.draws[matches[0]] * factor}, unit=unit)

    def settle(self, domain: Domain) -> "tuple[Borrowed | float, Law | None]":
        """The prior and its marginal law, which is normal on the link. A fixed value stays fixed."""
        is_fixed = bool(np.ptp(self.values) == 0)
        inside = (domain.lower < self.values) & (self.values < domain.upper)
        if not (domain.holds(self.values[0]) if is_fixed else inside.all()):
            raise InputError(
                f"{1 - inside.mean():.1%} of the draws in {self.origin} are impossible here, where the value "
                f"must be {domain}. Give that fit a prior that excludes them."
            )
        if is_fixed:
            return float(self.values[0]), None
        linked = domain.link(self.values)
        return self, Law("normal", domain, linked.mean(), linked.std(), domain.lower, domain.upper)

    def __str__(self) -> str:
        return f"the posterior of {', '.join(self.draws)} in {self.origin}"


@dataclass(frozen=True, eq=False)
class Joint:
    """Elements borrowed from one fit. As a density they are multivariate normal on their links."""

    members: tuple[tuple[str, int], ...]
    draws: np.ndarray  # (draw, member)
    root: np.ndarray  # Cholesky factor of their correlation

    @property
    def whitener(self) -> np.ndarray:
        return np.linalg.inv(self.root)


def join_borrowed(group: Sequence[tuple[str, int, Borrowed, Law]]) -> Joint:
    scores = np.array([(law.scale.link(taken.values) - law.a) / law.b for _, _, taken, law in group])
    correlation = scores @ scores.T / scores.shape[1]
    # One source may serve two elements, which are then perfectly correlated; a density needs some width.
    root = np.linalg.cholesky((correlation + 1e-6 * np.eye(len(group))) / (1 + 1e-6))
    draws = np.column_stack([taken.values for _, _, taken, _ in group])
    return Joint(tuple((name, i) for name, i, _, _ in group), draws, root)
