"""The scenarios of a sensitivity study whose spec names none."""

from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any, get_args

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.domains import Domain
from illexbayes.modelling.laws import Z95, Law
from illexbayes.modelling.priors import Interval, LogUniform, Prior, Uniform
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import Variable
from illexbayes.refitting import alternatives
from illexbayes.spec.scenarios import Scenario

_VAGUE = 25  # a flat prior whose bounds differ by more than this factor says only "some scale"


def automatic(problem: Problem) -> list[Scenario]:
    scenarios = [x for variable in problem.variables.values() for x in _priors(variable)]
    scenarios += [replace(x, cause="that assumption") for x in alternatives.scenarios(problem) if x.priors]
    return scenarios + [x for x in (*_data(problem), *_structure(problem)) if _is_possible(x, problem)]


def _is_possible(scenario: Scenario, problem: Problem) -> bool:
    """A table that the model cannot do without makes no scenario."""
    try:
        scenario.applied_to(problem)
    except InputError:
        return not any(table is None for table in scenario.tables.values())
    return True


def _priors(variable: Variable) -> Iterator[Scenario]:
    changes: dict[str, dict[str, Prior]] = {}
    for element, law in zip(variable.elements, variable.laws, strict=False):
        for change, prior in _variations(law, variable.domain).items() if law else ():
            changes.setdefault(change, {})[element] = prior
    name = variable.parameter.name
    for change, priors in changes.items():
        yield Scenario(f"{name} prior {change}", priors, {}, {}, cause=f"the prior on {name}")


def _variations(law: Law, domain: Domain) -> dict[str, Prior]:
    """Shifts of one standard deviation and twice the width, on the parameter's link."""
    if law.shape == "flat" and law.lower >= 0 and law.upper > _VAGUE * law.lower and domain.upper > 1:
        lower = law.lower or law.upper * 1e-12
        wider = LogUniform(lower=lower / 3, upper=law.upper * 3)
        if law.scale.is_linear:
            return {
                "log-uniform": LogUniform(lower=lower, upper=law.upper),
                "wider": Uniform(lower=law.lower / 3, upper=law.upper * 3),
            }
        return {"uniform": Uniform(lower=lower, upper=law.upper), "wider": wider}
    scale = Domain(domain.lower, domain.upper)
    low, high = scale.link(law.quantile([0.05, 0.95]))
    sd, half = (high - low) / (2 * Z95), (high - low) / 2
    moves = {"lower": (-sd, -sd), "higher": (sd, sd), "wider": (-half, half)}
    ends = {name: scale.unlink(np.add((low, high), move)) for name, move in moves.items()}
    return {name: Interval(lower=a, upper=b) for name, (a, b) in ends.items() if scale.lower < a < b < scale.upper}


def _data(problem: Problem) -> Iterator[Scenario]:
    tables = problem.spec.tables
    for schema in problem.model.tables:
        if (table := tables.get(schema.name)) is None:
            continue
        if not schema.required:
            yield Scenario(f"without {schema.name}", {}, {}, {schema.name: None}, cause=f"the table '{schema.name}'")
        names: Any = np.unique(table["series"]) if "series" in table else []
        for name in names if len(names) > 1 else ():
            rest = replace(table, frame=table.frame[table["series"] != name])
            yield Scenario(f"without {name}", {}, {}, {schema.name: rest}, cause=f"the index '{name}'")


def _structure(problem: Problem) -> Iterator[Scenario]:
    options: Any = problem.spec.options
    for key in fields(options):
        for value in (get_args(key.type) or (False, True)) if key.metadata.get("structural") else ():
            if value != getattr(options, key.name):
                name = f"{key.name} = {str(value).lower()}"
                yield Scenario(name, {}, {key.name: value}, {}, cause=f"the option '{key.name}'")
