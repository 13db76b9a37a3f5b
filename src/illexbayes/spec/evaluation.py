"""The ``[evaluate]`` section of a spec: how to run the closed loop, and the rules to test in it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Literal

from illexbayes.advice.risk import in_catch_unit, vet
from illexbayes.errors import InputError, gathering, refuse, suggest
from illexbayes.modelling.looping import Design
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.settings import Amount, QuotaAdvice, Settings, parse_settings, setting
from illexbayes.models import MODELS, get_model
from illexbayes.spec.scenarios import Scenario
from illexbayes.wording import listing

NO_FISHING, PERFECT_KNOWLEDGE = "no_fishing", "perfect_knowledge"
MOST_RULES = 50
OWN = "own"  # the kind of a rule that a user wrote
_COMMON = ("name", "kind", "multiplier", "max_change", "tune")
_TARGETS = ("min_escapement", "min_escapement_biomass", "max_F", "max_risk")
KINDS = {
    "constant_catch": ("catch",),
    "harvest_rate": ("rate", "lag", "refit"),
    "one_over_two": ("series", "lag"),
    "escapement": (*_TARGETS, "lag", "refit"),
    "in_season": (*_TARGETS, "reviews", "review_lag", "refit"),
    "ices": ("lag", "refit"),
    "mid_atlantic": ("lag", "refit"),
}
"""The keys that each kind of rule takes, beside the common ones."""
FOR_ANY_MODEL = ("constant_catch", "harvest_rate", "one_over_two")
_OWN_KEYS = (*_TARGETS[:3], "lag", "reviews", "review_lag", "refit")


@dataclass(frozen=True)
class Loop(Settings):
    years: int = setting(20, "Years to simulate.", ge=1, le=200)
    replicates: int = setting(1000, "Simulated fisheries, each from one posterior draw.", ge=2, le=100_000)
    limit: float = setting(0.2, "The stock that is too low, as a share of the unfished one.", gt=0, lt=1)
    max_risk: float = setting(0.05, "The accepted chance of that in any one year: prob3.", gt=0, lt=1)
    recovery: int = setting(0, "First years that the risk leaves out, for a stock that starts low.", ge=0)
    catch_cv: float = setting(0.0, "The CV of the catch about its quota.", ge=0, le=1)


@dataclass(frozen=True)
class RuleKeys(Settings):
    name: str = setting("", "What the tables call it. By default, its kind.", max_length=80)
    kind: str = setting("", "Required. One of the kinds above.")
    catch: Amount | None = setting(None, "The constant catch. By default, the mean of the last five years.")
    rate: float | None = setting(None, "The share of the estimated biomass to catch.", gt=0, le=5)
    series: str | None = setting(None, "The index to follow. By default, the first that comes before the season.")
    min_escapement: float | None = setting(None, "In place of that in [advice].", ge=0, lt=1)
    min_escapement_biomass: Amount | None = setting(None, "Likewise.")
    max_F: float | None = setting(None, "Likewise.", gt=0)
    max_risk: float | None = setting(None, "Likewise: the risk that each year's advice accepts.", gt=0, lt=1)
    reviews: tuple[int | str, ...] = setting(
        (), 'The steps after which the quota is revised: week or month numbers, or days such as "03-15".', max_length=60
    )
    review_lag: int = setting(0, "Steps by which catch rates and surveys reach a review late.", ge=0)
    lag: int = setting(0, "Years by which observations reach the rule late. Catches are known at once.", ge=0, le=10)
    multiplier: float = setting(1.0, "Multiplies the rule's quota.", gt=0, le=100)
    max_change: float | None = setting(
        None, "The most that a quota may differ from last year's, as a share of it, unless that was zero.", gt=0, le=10
    )
    tune: Literal["max_risk"] | None = setting(
        None, "Solve for the catch, rate or multiplier that catches most within evaluate.max_risk."
    )
    refit: bool = setting(False, "Run the sampler for each decision, in place of the filter.")


@dataclass(frozen=True)
class Planned:
    """A checked rule."""

    keys: RuleKeys
    advice: QuotaAdvice  # the spec's, with the rule's own targets
    reviews: tuple[int, ...] = ()  # the steps that have been fished at each
    own: object = None  # a user's rule, which has the method ``quota``

    @property
    def name(self) -> str:
        return self.keys.name


@dataclass(frozen=True)
class Plan:
    loop: Loop = field(default_factory=Loop)
    rules: tuple[Planned, ...] = ()
    truths: tuple[Scenario, ...] = ()  # beside the base


def design_of(problem: Problem) -> Design:
    if (looping := problem.model.looping) is None:
        able = [name for name in MODELS if get_model(name).looping]
        raise InputError(
            f"'{problem.model.name}' cannot be the simulated fishery of a closed loop, as it does not carry a stock "
            f"from year to year under a quota. {listing(able)} can."
        )
    return looping.design(problem.data, problem.spec.advice)


def read_plan(problem: Problem, given: object) -> Plan:
    if not isinstance(given, Mapping):
        raise InputError("evaluate must be a table of keys and values.")
    design_of(problem)
    problems, loop, rules = list[str](), Loop(), tuple[Planned, ...]()
    with gathering(problems):
        if "rules" in given:
            raise InputError("evaluate.rules: unknown key. Write each rule under [[evaluate.rule]].")
        loop = read_loop({key: value for key, value in given.items() if key != "rule"})
    with gathering(problems):
        rules = read_rules(problem, given.get("rule", []))
    refuse(problems)
    return Plan(loop, rules)


def read_loop(given: Mapping[str, object]) -> Loop:
    loop = parse_settings(Loop, given, "evaluate")
    if loop.recovery >= loop.years:
        raise InputError(f"evaluate.recovery = {loop.recovery} leaves none of the {loop.years} years to judge.")
    return loop


def read_rules(problem: Problem, given: object) -> tuple[Planned, ...]:
    if not isinstance(given, list | tuple):
        raise InputError("The rules must be a list. In a spec, write each under [[evaluate.rule]], in double brackets.")
    if len(given) > MOST_RULES:
        raise InputError(f"{len(given)} rules are past the limit of {MOST_RULES}.")
    design, found, problems = design_of(problem), list[Planned](), list[str]()
    for number, item in enumerate(given, start=1):
        keys = dict(item) if isinstance(item, Mapping) else {"kind": item}
        with gathering(problems, f"evaluate.rule {keys.get('name') or number!r}: "):
            rule = _rule(problem, design, keys)
            if rule.name in (NO_FISHING, PERFECT_KNOWLEDGE):
                raise InputError(f"'{rule.name}' is always run. Give this rule another name.")
            if rule.name in (other.name for other in found):
                raise InputError(f"another rule is called '{rule.name}'. Give each a 'name' of its own.")
            found.append(rule)
    refuse(problems)
    return tuple(found)


def _rule(problem: Problem, design: Design, given: dict[str, object]) -> Planned:
    kind, own = given.get("kind"), None
    if isinstance(kind, str):
        _vet_kind(kind, problem, design)
        name, allowed = kind, KINDS[kind]
    elif callable(getattr(kind, "quota", None)) and not isinstance(kind, type):
        own, kind, allowed = kind, OWN, _OWN_KEYS
        name = str(getattr(own, "name", type(own).__name__))
    else:
        raise InputError(
            f"it needs a 'kind': one of {listing(KINDS)}; or, in Python, an object with a method quota(observed)."
        )
    keys = parse_settings(RuleKeys, {"name": name} | given | {"kind": kind}, "")
    refuse(
        f"'{key}' is not a key of this kind of rule, which takes {listing((*allowed, *_COMMON[2:]), 12)}."
        for key in given
        if key not in (*_COMMON, *allowed)
    )
    if not keys.name.strip():
        raise InputError("its name is blank.")
    if keys.catch is not None:
        keys = replace(keys, catch=in_catch_unit(keys.catch, problem.data, "catch"))
    if kind == "harvest_rate" and keys.rate is None and not keys.tune:
        raise InputError('it needs a rate, or tune = "max_risk".')
    if keys.series is not None and keys.series not in design.series:
        raise InputError(f"'{keys.series}' is no index that is still observed. {suggest(keys.series, design.series)}")
    return Planned(keys, _advice(problem, keys), _reviews(design, keys), own)


def _vet_kind(kind: str, problem: Problem, design: Design) -> None:
    if kind in (NO_FISHING, PERFECT_KNOWLEDGE):
        raise InputError(f"'{kind}' is always run, and need not be listed.")
    if kind not in KINDS:
        raise InputError(f"'{kind}' is no kind of rule. {suggest(kind, KINDS)}")
    if kind not in (suited := (*FOR_ANY_MODEL, *design.kinds)):
        needs = {"escapement": "a target for one season's escapement", "in_season": "catch rates within a season"}
        raise InputError(
            f"'{kind}' needs {needs.get(kind, 'Bmsy and Fmsy')}, which '{problem.model.name}' does not have. "
            f"The kinds that suit it are {listing(suited)}."
        )


def _advice(problem: Problem, keys: RuleKeys) -> QuotaAdvice:
    own = {key: getattr(keys, key) for key in _TARGETS if getattr(keys, key) is not None}
    known = [key.name for key in fields(problem.spec.advice)]
    refuse(f"'{problem.model.name}' has no target '{key}'." for key in own if key not in known)
    advice = replace(problem.spec.advice, **own)
    vet(problem, advice)
    return advice


def _reviews(design: Design, keys: RuleKeys) -> tuple[int, ...]:
    if not keys.reviews:
        if keys.kind == "in_season" or keys.review_lag:
            example = f", as in reviews = {list(design.reviews)}" if design.reviews else ""
            raise InputError(f"it needs the steps of its reviews{example}.")
        return ()
    if design.steps_by is None:
        raise InputError("reviews need a model with steps within its season.")
    if keys.lag:
        raise InputError("with a lag of years, a review would see nothing of its season. Use review_lag.")
    steps = sorted({design.steps_by(when) for when in keys.reviews})
    if keys.review_lag >= steps[-1]:
        raise InputError(f"with review_lag = {keys.review_lag}, no review would see anything of its season.")
    return tuple(steps)
