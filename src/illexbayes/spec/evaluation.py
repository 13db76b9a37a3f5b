"""The ``[evaluate]`` section of a spec: how to run the closed loop, and the rules to test in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from illexbayes.advice.rule_keys import Planned, design_of, read_rules
from illexbayes.advice.vetting import years_fished
from illexbayes.errors import InputError, gathering, refuse
from illexbayes.modelling.amounts import GivenLevel, Level, limit_of, read_level, stock_unit
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.settings import Settings, parse_settings, plain, setting
from illexbayes.spec.scenarios import Scenario


@dataclass(frozen=True)
class Loop(Settings):
    years: int = setting(20, "Years to simulate.", ge=1, le=200)
    replicates: int = setting(1000, "Simulated fisheries, each from one posterior draw.", ge=2, le=100_000)
    limit: GivenLevel | None = setting(
        None, "The stock that is too low, as in [advice], whose limit is the default. A bare number is a share."
    )
    max_risk: float = setting(0.05, "The accepted chance of that in any one year: prob3.", gt=0, lt=1)
    recovery: int = setting(0, "First years that the risk leaves out, for a stock that starts low.", ge=0)
    catch_cv: float = setting(0.0, "The CV of the catch about its quota.", ge=0, le=1)


@dataclass(frozen=True)
class Plan:
    loop: Loop = field(default_factory=Loop)
    rules: tuple[Planned, ...] = ()
    truths: tuple[Scenario, ...] = ()  # beside the base


def read_plan(problem: Problem, given: object) -> Plan:
    if not isinstance(given, Mapping):
        raise InputError("evaluate must be a table of keys and values.")
    design_of(problem)
    problems, loop, rules = list[str](), Loop(), tuple[Planned, ...]()
    with gathering(problems):
        if "rules" in given:
            raise InputError("evaluate.rules: unknown key. Write each rule under [[evaluate.rule]].")
        loop = read_loop({key: value for key, value in given.items() if key != "rule"})
        limit_in(loop, problem)
    with gathering(problems):
        rules = read_rules(problem, given.get("rule", []))
    refuse(problems)
    return Plan(loop, rules)


def limit_in(loop: Loop, problem: Problem) -> Level:
    unit = stock_unit(problem.data)
    if loop.limit is None:
        return limit_of(problem.spec.advice, unit)
    level = read_level(loop.limit, unit, "evaluate.limit", years_fished(problem), bare="share")
    if not level.value:
        raise InputError("evaluate.limit must be above zero.")
    return level


def storable(given: Mapping[str, object]) -> dict[str, object]:
    """A checked section, without the rules that are objects: a stored fit holds no code."""
    rules = [dict(x) if isinstance(x, Mapping) else {"kind": x} for x in given.get("rule", [])]  # type: ignore
    return plain({**given, "rule": [rule for rule in rules if isinstance(rule["kind"], str)]})


def read_loop(given: Mapping[str, object]) -> Loop:
    loop = parse_settings(Loop, given, "evaluate")
    if loop.recovery >= loop.years:
        raise InputError(f"evaluate.recovery = {loop.recovery} leaves none of the {loop.years} years to judge.")
    return loop
