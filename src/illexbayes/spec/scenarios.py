"""The ``[sensitivity]`` section of a spec: scenarios, each a change to the base problem."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from math import isfinite, prod
from typing import Any

from illexbayes.advice.vetting import vet
from illexbayes.errors import InputError, gathering, refuse, suggest
from illexbayes.modelling.problem import Problem, pose
from illexbayes.modelling.settings import parse_settings
from illexbayes.modelling.variables import parameter_of
from illexbayes.sampler.attempts import admit
from illexbayes.spec.reader import Reader

BASE = "base"
MOST_SCENARIOS = 2000
SECTION_KEYS = ("scenario", "grid", "base_weight")
SCENARIO_KEYS = ("name", "priors", "options", "data", "weight")


@dataclass(frozen=True)
class Scenario:
    name: str
    priors: Mapping[str, Any]
    options: Mapping[str, Any]
    tables: Mapping[str, Any]  # None leaves a table out
    cause: str = ""  # what it varies, as in "the prior on q"
    weight: float = 0.0

    def applied_to(self, base: Problem) -> Problem:
        spec = base.spec
        # A prior on a whole parameter replaces those on its elements.
        kept = {key: prior for key, prior in spec.priors.items() if parameter_of(key) not in self.priors}
        spec = replace(
            spec,
            priors=kept | dict(self.priors),
            defaults={},  # Those that a stored fit kept were scaled to its own data and priors.
            options=parse_settings(spec.model.options, vars(spec.options) | dict(self.options), "options"),
            tables={name: table for name, table in {**spec.tables, **self.tables}.items() if table is not None},
        )
        spec, inherited = (
            replace(spec, advice=replace(spec.advice, **base.data.pinned)),
            frozenset(kept) - set(self.priors),
        )
        problem = pose(spec, ignoring=inherited)
        if _other_units(base, problem):
            # A table that sets a unit of the priors stays, without its rows.
            gone = {name: table for name, table in base.spec.tables.items() if name not in spec.tables}
            empty = {name: replace(table, frame=table.frame[:0]) for name, table in gone.items()}
            problem = pose(replace(spec, tables={**spec.tables, **empty}), ignoring=inherited)
        refuse(_other_units(base, problem))
        admit(problem)
        vet(problem, spec.advice)
        return problem


def _other_units(base: Problem, other: Problem) -> list[str]:
    """Priors and quotas are bare numbers in the data's units, so a scenario must keep those."""
    old, new = base.data.units, other.data.units
    return [
        f"its {name} is in '{new[name]}', and the base's in '{old[name]}'. Give both in one unit."
        for name in ("catch", "length", "step", "N", "stock", "recruits", "age", "weight", "effort", "area")
        if name in old and name in new and old[name] != new[name]
    ]


@dataclass(frozen=True)
class Scenarios:
    listed: tuple[Scenario, ...] = ()
    base_weight: float = 0.0


def read_scenarios(base: Problem, given: Any, reader: Reader) -> Scenarios:
    _check_keys(given, SECTION_KEYS, "sensitivity")
    named, problems = given.get("scenario", []), list[str]()
    if not isinstance(named, list | tuple):
        raise InputError("Write each scenario under [[sensitivity.scenario]], with double brackets.")
    found: list[Scenario] = []
    for number, item in enumerate([*named, *_grid(given.get("grid", {}))], start=1):
        name = item.get("name") if isinstance(item, Mapping) else None
        with gathering(problems, f"sensitivity.scenario {name or number!r}: "):
            if not isinstance(name, str) or not name.strip() or name in (BASE, *(x.name for x in found)):
                raise InputError(f"it needs a 'name' of its own, other than '{BASE}'.")
            found.append(_scenario(base, item, reader))
            found[-1].applied_to(base)
    refuse(problems)
    is_pooled = any(scenario.weight for scenario in found)
    return Scenarios(tuple(found), _weight(given.get("base_weight", float(is_pooled)), "sensitivity.base_weight"))


def _check_keys(given: Any, known: tuple[str, ...], section: str) -> None:
    if not isinstance(given, Mapping):
        raise InputError(f"{section} must be a table of keys and values.")
    refuse(f"{section}.{key}: unknown key. {suggest(key, known)}".lstrip(".") for key in given if key not in known)


def _weight(value: Any, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not (isfinite(value) and value >= 0):
        raise InputError(f"{key} = {value!r}: it must be a number, zero or more.")
    return float(value)


def _grid(given: Any) -> list[dict[str, Any]]:
    is_lists = isinstance(given, Mapping) and all(
        isinstance(values, list | tuple) and values and all(isinstance(x, int | float) for x in values)
        for values in given.values()
    )
    if not is_lists:
        raise InputError("sensitivity.grid takes a list of numbers for each parameter, as in q = [0.2, 0.5].")
    if prod(map(len, given.values())) > MOST_SCENARIOS:
        raise InputError(f"sensitivity.grid has more than the limit of {MOST_SCENARIOS:,} points.")
    points = [dict(zip(given, values, strict=True)) for values in product(*given.values())] if given else []
    return [{"name": ", ".join(f"{key} = {x:g}" for key, x in at.items()), "priors": at} for at in points]


def _scenario(base: Problem, given: Mapping[str, Any], reader: Reader) -> Scenario:
    _check_keys(given, SCENARIO_KEYS, "")
    model, data, options = base.model, given.get("data", {}), given.get("options", {})
    _check_keys(data, tuple(schema.name for schema in model.tables), "data")
    _check_keys(options, tuple(vars(base.spec.options)), "options")
    refuse(f"data.{x.name} cannot be left out." for x in model.tables if x.required and data.get(x.name) is False)
    settings = parse_settings(model.options, vars(base.spec.options) | dict(options), "options")
    tables: dict[str, Any] = {}
    if data or (options and model.reading):
        # Some tables depend on the options, so they are read afresh.
        sources = {name: source for name, source in {**reader.sources, **data}.items() if source is not False}
        read = reader.tables(model, sources, settings)
        tables = dict.fromkeys(base.spec.tables) | dict(
            model.reading.condense(read, settings) if model.reading else read
        )
    priors = reader.priors(model, given.get("priors", {}))
    return Scenario(given["name"], priors, options, tables, weight=_weight(given.get("weight", 0), "weight"))
