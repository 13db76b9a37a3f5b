"""A model with its data and with a prior for every element of every parameter."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.errors import InputError, gathering, refuse, suggest
from illexbayes.modelling.chaining import Borrowed, Joint, join_borrowed
from illexbayes.modelling.data import Data, Inputs, Values
from illexbayes.modelling.declarations import Parameter, Quantity, Scaled, Term, Tied
from illexbayes.modelling.domains import Domain
from illexbayes.modelling.dynamics.examining import examined
from illexbayes.modelling.jobs import Rows
from illexbayes.modelling.laws import Law
from illexbayes.modelling.model import Model
from illexbayes.modelling.priors import Prior, law_of
from illexbayes.modelling.settings import Sampler
from illexbayes.modelling.variables import AnyPrior, Variable, element_names, parameter_of
from illexbayes.tables.table import Table, says_simulated


@dataclass(frozen=True)
class Spec:
    """Everything that a user gave, checked. It is enough to redo a fit."""

    model: Model
    tables: Mapping[str, Table]
    options: Any
    advice: Any
    priors: Mapping[str, AnyPrior]  # by parameter, or by element as in "q[trawl]"
    sampler: Sampler = field(default_factory=Sampler)
    title: str = ""
    defaults: Mapping[str, AnyPrior] = field(default_factory=dict)  # as resolved earlier, to be kept
    evaluate: Mapping[str, Any] = field(default_factory=dict)  # that section, whose rules may set the quota


@dataclass(frozen=True)
class Problem:
    spec: Spec
    data: Data
    variables: Mapping[str, Variable]
    joints: tuple[Joint, ...]
    last: int | None = None  # observations after this place on the time axis are hidden
    task: str = ""  # its part in a study; blank for the spec as given
    request: Mapping[str, Any] = field(default_factory=dict)  # what that study wants of the fit
    weights: np.ndarray | None = None  # the observations that each of its one term stands for, if it is condensed

    @property
    def model(self) -> Model:
        return self.spec.model

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        """The parameters in use, then the derived quantities."""
        derived = {item.name: item for item in self.model.quantities if item.when(self.data)}
        parameters = {name: variable.parameter for name, variable in self.variables.items()}
        return parameters | {name: item for name, item in derived.items() if name not in parameters}

    @property
    def is_simulated(self) -> bool:
        """Whether any of its data, or of those behind a borrowed prior, say that they are simulated."""
        inherited = any(isinstance(prior, Borrowed) and prior.simulated for prior in self.spec.priors.values())
        return inherited or any(says_simulated(table.preamble) for table in self.spec.tables.values())

    @property
    def size(self) -> int:
        return sum(len(variable.free) for variable in self.variables.values())

    @cached_property
    def terms(self) -> list[Term]:
        """The likelihood's terms, for their labels: their families hold no real values."""
        blank = {name: np.full(len(item.elements), np.nan) for name, item in self.variables.items()}
        with np.errstate(all="ignore"):
            return self.observe(Values(**blank))

    @property
    def observations(self) -> int:
        return sum(len(getattr(self.data, term.name)) for term in self.terms)

    def observe(self, p: Values, data: Data | None = None) -> list[Term]:
        terms = self.model.observe(p, data or self.data)
        return [term for term in terms if len(getattr(self.data, term.name))]

    def shown(self, term: Term) -> np.ndarray:
        """Which of a term's observations count."""
        if self.last is None or term.at is None:
            return np.ones(len(getattr(self.data, term.name)), dtype=bool)
        return term.at <= self.last

    def weight(self, term: Term) -> np.ndarray:
        return self.shown(term).astype(float) if self.weights is None else self.weights

    def peeled(self, last: int) -> "Problem":
        looking_back = self.model.retrospective
        return replace(self, data=looking_back.peel(self.data, last) if looking_back else self.data, last=last)

    def margin(self, p: Values, data: Data | None = None) -> Array:
        """What must be positive throughout, or None."""
        constraint = self.model.constraint
        return constraint.margin(p, data or self.data) if constraint else None

    @property
    def tied(self) -> list[Tied]:
        return [item.parameter for item in self.variables.values() if isinstance(item.parameter, Tied)]

    @property
    def tracks(self) -> list[str]:
        """The quantities in use that are followed through time."""
        declared = self.model.retrospective.tracks if self.model.retrospective else ()
        return [name for name in declared if name in self.quantities]

    @property
    def earlier_dates(self) -> Rows:
        """In a running season, the advice settings of each date at which to replay it."""
        advising = self.model.advising
        return advising.replay(self.data) if advising and advising.replay else []

    def unit(self, template: str) -> str:
        """A declared unit in the data's units: blank where the data do not give all of them."""
        units = {name: unit for name, unit in self.data.units.items() if unit}
        try:
            return template.format_map(units)
        except KeyError:
            return ""

    def dims(self, name: str) -> tuple[str, ...]:
        return tuple(dim for dim in self.quantities[name].dims if dim in self.data.coords)

    def elements(self, name: str) -> tuple[str, ...]:
        return element_names(self.quantities[name], self.data)

    def is_path(self, name: str) -> bool:
        """Whether a quantity has one value for each time."""
        axis = self.data.axis
        return axis in self.dims(name) and len(self.elements(name)) == len(self.data.coords[axis])

    def element_priors(self) -> Iterator[tuple[Variable, int, str, AnyPrior]]:
        for variable in self.variables.values():
            for i, prior in enumerate(variable.priors):
                yield variable, i, variable.elements[i], prior

    def is_given(self, element: str) -> bool:
        return element in self.spec.priors or parameter_of(element) in self.spec.priors


def pose(spec: Spec, *, ignoring: frozenset[str] = frozenset()) -> Problem:
    """Prepare the data and settle the priors. Priors in ``ignoring`` may be for unused parameters."""
    by_parameter = {parameter_of(key): None for key in spec.priors} | dict(spec.priors)
    data = spec.model.prepare(Inputs(spec.tables, spec.options, spec.advice, by_parameter))
    variables, problems = {}, list[str]()
    for parameter in spec.model.parameters:
        if parameter.when(data):
            with gathering(problems):
                variables[parameter.name] = _settle(parameter, data, spec)
    in_use = [parameter for parameter in spec.model.parameters if parameter.when(data)]
    known = [name for item in in_use for name in dict.fromkeys((item.name, *element_names(item, data)))]
    for key in spec.priors:
        if key not in known and key not in ignoring:
            reason = "is not a parameter with these options and tables"
            problems.append(f"priors.{key}: '{key}' {reason}. {suggest(key, known)}")
    refuse(dict.fromkeys(problems))
    spec = replace(spec, priors={key: prior for key, prior in spec.priors.items() if key in known})
    problem = _borrow(Problem(spec, data, variables, ()))
    if spec.model.dynamics:
        return replace(problem, data=examined(spec.model.engine(data), problem.variables))
    return problem


def _settle(parameter: Parameter, data: Data, spec: Spec) -> Variable:
    name = parameter.name
    domain = parameter.domain(data) if callable(parameter.domain) else parameter.domain
    elements = element_names(parameter, data)
    if parameter.given:
        given = [f"priors.{key}" for key in spec.priors if parameter_of(key) == name]
        refuse(f"{key}: '{name}' follows from the other parameters, and takes no prior." for key in given)
        return Variable(parameter, domain, elements, (), ())
    priors, laws = [], []
    for i, element in enumerate(elements):
        key = element if element in spec.priors else name
        prior = spec.priors.get(key, spec.defaults.get(element))
        if prior is None:
            has_others = any(parameter_of(other) == name for other in spec.priors)
            prior = _default(parameter, data, i, f'"{element}"' if has_others else name)
        try:
            laws.append(_law(prior, domain))
        except InputError as error:
            origin = "" if key in spec.priors else " That is the default, so give a prior of your own."
            raise InputError(f"priors.{key}: {error}{origin}") from None
        priors.append(prior)
    return Variable(parameter, domain, elements, tuple(priors), tuple(laws))


def _default(parameter: Parameter, data: Data, element: int, key: str) -> AnyPrior:
    default = parameter.default.build(data) if isinstance(parameter.default, Scaled) else parameter.default
    if default is None:
        raise InputError(
            f"priors.{key} is required, as no default would be honest: {parameter.description}. "
            f'Give a number, or a prior such as {{ dist = "interval", lower = ..., upper = ... }}.'
        )
    chosen = default[element] if isinstance(default, Sequence) else default
    return chosen if isinstance(chosen, Prior) else float(chosen)


def _law(prior: AnyPrior, domain: Domain) -> Law | None:
    if isinstance(prior, Prior):
        return law_of(prior, domain)
    if isinstance(prior, float) and not domain.holds(prior):
        raise InputError(f"{prior:g} is impossible: it must be {domain}.")
    return None


def _borrow(problem: Problem) -> Problem:
    """Put borrowed draws into this fit's units, and give those from one fit a joint density."""
    variables, groups, problems = dict(problem.variables), defaultdict(list), []
    for variable, i, element, prior in problem.element_priors():
        if not isinstance(prior, Borrowed):
            continue
        name = variable.parameter.name
        try:
            taken = prior.converted(variable.parameter, problem.data).adapted(
                variable.parameter, element, problem.unit(variable.parameter.unit)
            )
            settled, law = taken.settle(variable.domain)
        except InputError as error:
            problems.append(f"priors.{name}: {error}")
            continue
        priors, laws = list(variables[name].priors), list(variables[name].laws)
        priors[i], laws[i] = settled, law
        variables[name] = replace(variable, priors=tuple(priors), laws=tuple(laws))
        if law is not None:
            groups[taken.fingerprint].append((name, i, taken, law))
    refuse(dict.fromkeys(problems))
    return replace(problem, variables=variables, joints=tuple(map(join_borrowed, groups.values())))
