"""From the sampler's coordinates to the biologist's parameters, with the Jacobian.

A model places its parameters one by one, each relative to those before it. The map is then triangular, so
its Jacobian is a product, and any prior or fixed value holds exactly whatever the model chooses.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.data import Data, Values
from illexbayes.modelling.laws import Law
from illexbayes.modelling.variables import Variable

# The rows of a variable's hyperparameters. LOW and HIGH are its bounds on the link.
A, B, LOWER, UPPER, LOW, HIGH, CENTRE, SPREAD = range(8)


def forms(variable: Variable) -> list[Any]:
    """For each element, all that the graph must know of its prior. A fixed value has None."""
    domain = variable.domain

    def form(law: Law) -> tuple[Any, ...]:
        has_upper = law.upper < domain.upper or domain.logarithmic
        return law.shape, law.scale, law.lower > domain.lower, has_upper

    return [law and form(law) for law in variable.laws]


def groups_of(variable: Variable, elements: list[int]) -> Iterator[tuple[Any, np.ndarray]]:
    groups, shapes = defaultdict(list), forms(variable)
    for i in elements:
        groups[shapes[i] if shapes else ("normal", variable.domain, False, False)].append(i)
    return ((form, np.array(members)) for form, members in groups.items())


class _ReadsItself(Exception):
    def __init__(self, name: str) -> None:
        self.name = name


class Coordinates(Values):
    """Parameters under construction. Reading one as an attribute places it by its prior, if need be."""

    def __init__(
        self, variables: Mapping[str, Variable], data: Data, hyper: Mapping[str, Array], raw: Mapping[str, Array]
    ) -> None:
        self._variables, self._data, self._hyper, self._raw = variables, data, hyper, raw
        self._values: dict[str, Array] = {}
        self._parts: dict[str, dict[int, Array]] = defaultdict(dict)
        self._jacobian: list[Array] = []
        self._asking: set[str] = set()  # the random effects whose distribution is being worked out

    def __getattr__(self, name: str) -> Array:
        if name.startswith("_") or name not in self._variables:
            return super().__getattr__(name)
        return self._values[name] if name in self._values else self.take(name)

    def is_free(self, *names: str) -> bool:
        """Whether these parameters are all in use, with no element fixed."""
        found = [self._variables.get(name) for name in names]
        return all(item and len(item.free) == len(item.elements) for item in found)

    def is_bounded(self, *names: str) -> bool:
        """Whether the prior of any of these parameters stops short of the parameter's own limits."""
        return any(form and any(form[2:]) for name in names for form in forms(self._variables[name]))

    def raw(self, name: str) -> Array:
        """A free parameter's own coordinates, for ``put``."""
        return self._raw[name]

    def prior_centre(self, name: str) -> Array:
        """The prior median of a free parameter, on its link."""
        return self._hyper[f"{name}_prior"][CENTRE]

    def prior_spread(self, name: str) -> Array:
        """Half the width of the middle 68% of a free parameter's prior, on its link."""
        return self._hyper[f"{name}_prior"][SPREAD]

    def take(
        self,
        name: str,
        centre: Array = None,
        scale: Array = None,
        *,
        above: Array = None,
        element: int | None = None,
        additive: bool = False,
    ) -> Array:
        """Place a parameter at ``centre + scale × coordinate`` on its link (the log, if it is positive).

        Both default to the prior's, so a random effect is non-centred. With ``above``, that is the log of
        the surplus over a floor. ``element`` places one element alone.
        ``additive`` is for what adds to something larger, so that the data bound it from above but not its log
        from below: the coordinate is then logarithmic below the centre only.
        """
        variable = self._variables[name]
        if name in self._asking:
            raise _ReadsItself(name)
        if centre is None or scale is None:
            try:
                usual = self._usual(variable)
            except _ReadsItself as found:
                if found.name != name:
                    raise
                return self._take_in_turn(variable)
            centre, scale = usual[0] if centre is None else centre, usual[1] if scale is None else scale
        wanted = list(range(len(variable.elements))) if element is None else [element]
        parts, order = [], []
        for form, members in groups_of(variable, wanted):
            order += list(members)
            if form is None:
                parts.append(self._hyper[f"{name}_prior"][A][members])
                continue
            at, width, floor = (_pick(value, members, variable) for value in (centre, scale, above))
            z = select(self._raw[name], np.searchsorted(variable.free, members), len(variable.free))
            self.add_log_jacobian(xp.log(xp.absolute(width)) + xp.zeros_like(z))
            if additive:
                z, slope = xp.log(xp.softplus(z)), -xp.softplus(-z)
                self.add_log_jacobian(slope - z)
            parts.append(self._bound(variable, form, members, at + width * z, floor))
        value = parts[0] if len(parts) == 1 else xp.join(parts)[..., np.argsort(order)]
        return self._keep(name, value, element)

    def take_between(self, name: str, estimate: Array, precision: Array) -> Array:
        """Place a parameter between its prior and an estimate on its link, each weighted by its precision."""
        variable = self._variables[name]
        if not variable.free:
            return self.take(name)
        # A fixed element's row holds its value, which may be zero.
        prior = 1 / xp.maximum(self.prior_spread(name) ** 2, 1e-30)
        total = precision + prior
        return self.take(name, (precision * estimate + prior * self.prior_centre(name)) / total, 1 / xp.sqrt(total))

    def is_placed(self, name: str) -> bool:
        return name in self._values

    def take_spread(self, name: str, variance: Array, freedom: int) -> Array:
        """Place a scalar sd about what the residuals say of it, which undoes its funnel with their mean."""
        if not self.is_free(name):
            return self.take(name)
        rows = self._hyper[f"{name}_prior"]
        precision = 2 * freedom + 1 / rows[SPREAD] ** 2
        shift = freedom * xp.log(variance * xp.exp(-2 * rows[CENTRE]) + 1e-3) / precision
        return self.take(name, rows[CENTRE] + shift, 1 / xp.sqrt(precision))

    def put(self, name: str, linked: Array) -> Array:
        """Place a free parameter at any function of the coordinates. Report its Jacobian with ``add_log_jacobian``.

        A prior's bounds then bend the value. So the function must reach every value, or else see ``is_bounded``.
        """
        variable = self._variables[name]
        ((form, members),) = groups_of(variable, variable.free)
        return self._keep(name, self._bound(variable, form, members, linked, None), None)

    def add_log_jacobian(self, log_determinant: Array) -> None:
        self._jacobian.append(xp.total(log_determinant))

    stretch = add_log_jacobian  # its released name

    def _usual(self, variable: Variable) -> tuple[Array, Array]:
        if variable.parameter.given:
            self._asking.add(name := variable.parameter.name)
            try:
                return variable.parameter.given(self, self._data)
            finally:
                self._asking.remove(name)
        hyper = self._hyper[f"{variable.parameter.name}_prior"]
        if not variable.free:
            return 0.0, 1.0
        return hyper[CENTRE], hyper[SPREAD] if variable.domain.is_linear else xp.minimum(hyper[SPREAD], 1.0)

    def _take_in_turn(self, variable: Variable) -> Array:
        """For a state that depends on its own past: each element by its mean and sd, given those before it."""
        name, size, placed = variable.parameter.name, len(variable.elements), list[Array]()
        assert variable.parameter.given
        for i in range(size):
            later = variable.domain.unlink(np.zeros(size - i))  # Stand-ins, which element i must not depend on.
            self._values[name] = xp.join([*placed, later])
            mean, sd = (x + np.zeros(size) for x in variable.parameter.given(self, self._data))
            del self._values[name]
            placed.append(self.take(name, mean, sd, element=i) if size > 1 else self.take(name, mean, sd))
        return self._values[name]

    def _keep(self, name: str, value: Array, element: int | None) -> Array:
        if name in self._values:
            raise RuntimeError(f"'{name}' was read before it was placed.")
        parts, size = self._parts[name], len(self._variables[name].elements)
        if element is None:
            self._values[name] = value
        elif parts.setdefault(element, value) is value and len(parts) == size:
            self._values[name] = xp.join([parts[i] for i in range(size)])
        return value

    def _bound(self, variable: Variable, form: Any, members: np.ndarray, linked: Array, floor: Array) -> Array:
        """Keep a value within its prior's bounds, and above a floor."""
        has_lower, has_upper = form[2:]
        size = len(variable.elements)

        def row(k: int) -> Array:
            return select(self._hyper[f"{variable.parameter.name}_prior"][k], members, size)

        if floor is not None:
            floor = xp.maximum(floor, row(LOWER) if has_lower else 0.0)
            high = xp.log(xp.maximum(row(UPPER) - floor, 1e-12 * row(UPPER))) if has_upper else None
            linked = self._clip(linked, None, high, 1.0)
            self.add_log_jacobian(linked)
            return floor + xp.exp(linked)
        if has_lower or has_upper:
            unit = row(SPREAD) if variable.domain.is_linear else 1.0
            linked = self._clip(linked, row(LOW) if has_lower else None, row(HIGH) if has_upper else None, unit)
        value = variable.domain.unlink(linked)
        self.add_log_jacobian(-variable.domain.log_slope(value))
        return value

    def _clip(self, w: Array, low: Array, high: Array, unit: Array) -> Array:
        """A smooth map onto (low, high) that is the identity well inside, so a model's shifts survive it."""
        sharpness, clipped = 3 / unit, w
        if low is not None and high is not None:
            sharpness = sharpness + 4 / (high - low)
            self.add_log_jacobian(xp.log1p(-xp.exp(-sharpness * (high - low))))
        for edge, side in ((low, 1.0), (high, -1.0)):
            if edge is not None:
                overshoot = xp.softplus(side * sharpness * (edge - w))
                self.add_log_jacobian(-overshoot)
                clipped = clipped + side * overshoot / sharpness
        return clipped


def select(values: Array, members: np.ndarray, size: int) -> Array:
    is_all = len(members) == size and all(a < b for a, b in pairwise(members))
    return values if is_all else values[..., members]


def _pick(value: Array, members: np.ndarray, variable: Variable) -> Array:
    """Some elements of what may be one value for all."""
    size = len(variable.elements)
    if value is None or isinstance(value, float | int) or len(members) == size:
        return value
    return (value + np.zeros(size))[..., members]
