"""The keys of ``[[evaluate.rule]]``, checked against a problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Literal

from illexbayes.advice.vetting import vet, years_fished
from illexbayes.errors import InputError, gathering, refuse, suggest
from illexbayes.modelling.amounts import GivenLevel, Level, quota_in, read_level, stock_unit
from illexbayes.modelling.looping import Design
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.settings import Amount, QuotaAdvice, Settings, parse_settings, setting
from illexbayes.wording import listing

NO_FISHING, PERFECT_KNOWLEDGE = "no_fishing", "perfect_knowledge"
MOST_RULES = 50
OWN = "own"  # the kind of a rule that a user wrote
_COMMON = ("name", "kind", "multiplier", "max_change", "max_catch", "tune")
TARGETS = ("min_escapement", "min_escapement_biomass", "max_F", "max_risk")
KINDS = {
    "constant_catch": ("catch",),
    "harvest_rate": ("rate", "lag", "refit"),
    "breakpoint": ("rate", "trigger", "cutoff", "lag", "refit"),
    "one_over_two": ("series", "safeguard", "lag"),
    "escapement": (*TARGETS, "lag", "refit"),
    "in_season": (*TARGETS, "reviews", "review_lag", "refit"),
    "ices": ("lag", "refit"),
    "mid_atlantic": ("lag", "refit"),
}
"""The keys that each kind of rule takes, beside the common ones."""
FOR_ANY_MODEL = ("constant_catch", "harvest_rate", "breakpoint", "one_over_two")
_OWN_KEYS = (*TARGETS[:3], "lag", "reviews", "review_lag", "refit")


@dataclass(frozen=True)
class RuleKeys(Settings):
    name: str = setting("", "What the tables call it. By default, its kind.", max_length=80)
    kind: str = setting("", "Required. One of the kinds above.")
    catch: Amount | None = setting(
        None, 'The constant catch, or "status_quo". By default, the mean of the last five years.'
    )
    rate: float | None = setting(None, "The share of the estimated biomass to catch.", gt=0, le=5)
    trigger: GivenLevel | None = setting(None, "Below this level of the spawners, the rate falls in a straight line.")
    cutoff: GivenLevel | None = setting(None, "The level at which the rate reaches zero. By default, no spawners.")
    safeguard: Literal["moving", "fixed"] = setting(
        "moving", "Whether the low end of the index is worked out again each year, or fixed on the real years."
    )
    series: str | None = setting(None, "The index to follow. By default, the first that comes before the season.")
    min_escapement: float | None = setting(None, "In place of that in [advice].", ge=0, lt=1)
    min_escapement_biomass: GivenLevel | None = setting(None, "In place of that in [advice].")
    max_F: float | None = setting(None, "In place of that in [advice].", gt=0)
    max_risk: float | None = setting(
        None, "The risk that each year's advice accepts, in place of that in [advice].", gt=0, lt=1
    )
    reviews: tuple[int | str, ...] = setting(
        (),
        'The steps after which the quota is revised: week or month numbers, or days such as "03-15". In a rule of kind '
        '"in_season" they are by default when a third and two thirds of the catch are usually in.',
        max_length=60,
    )
    review_lag: int = setting(0, "Steps by which catch rates and surveys reach a review late.", ge=0)
    lag: int = setting(0, "Years by which observations reach the rule late. Catches are known at once.", ge=0, le=10)
    multiplier: float = setting(1.0, "Multiplies the rule's quota.", gt=0, le=100)
    max_change: float | None = setting(
        None, "The most that a quota may differ from last year's, as a share of it, unless that was zero.", gt=0, le=10
    )
    max_catch: Amount | None = setting(None, "The largest quota that the rule can set.")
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
    levels: Mapping[str, Level] = field(default_factory=dict)  # a breakpoint rule's trigger and cutoff
    real_years: int = 0  # with a known catch

    @property
    def name(self) -> str:
        return self.keys.name


def design_of(problem: Problem) -> Design:
    if (looping := problem.model.looping) is None:
        raise InputError(
            f"'{problem.model.name}' cannot be the simulated fishery of a closed loop, as it does not carry a stock "
            "from year to year under a quota. open_depletion, annual, two_stage and production can."
        )
    design, given = looping.design(problem.data, problem.spec.advice), getattr(problem.spec.advice, "last_quota", None)
    if given is None:
        return design
    last_catch = float(design.whole_catch[-1:].sum())
    return replace(design, last_quota=quota_in(given, problem.data.units["catch"], "advice.last_quota", last_catch))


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
    if keys.kind in ("constant_catch", "one_over_two") and not len(design.whole_catch):
        raise InputError("this kind of rule needs at least one finished year of catch.")
    if not keys.name.strip():
        raise InputError("its name is blank.")
    for key in ("catch", "max_catch"):
        if (value := getattr(keys, key)) is not None:
            catch = quota_in(value, problem.data.units["catch"], key, float(design.whole_catch[-1:].sum()))
            keys = replace(keys, **{key: catch})  # type: ignore[arg-type]
    if "rate" in allowed and keys.rate is None and not keys.tune:
        raise InputError('it needs a rate, or tune = "max_risk".')
    if keys.series is not None and keys.series not in design.series:
        raise InputError(f"'{keys.series}' is no index that is still observed. {suggest(keys.series, design.series)}")
    if keys.kind == "in_season" and not keys.reviews:
        keys = replace(keys, reviews=design.reviews)
    return Planned(keys, _advice(problem, keys), _reviews(design, keys), own, _levels(problem, keys))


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
    own = {key: getattr(keys, key) for key in TARGETS if getattr(keys, key) is not None}
    known = [key.name for key in fields(problem.spec.advice)]
    refuse(f"'{problem.model.name}' has no target '{key}'." for key in own if key not in known)
    advice = replace(problem.spec.advice, **own)
    vet(problem, advice)
    return advice


def _reviews(design: Design, keys: RuleKeys) -> tuple[int, ...]:
    if not keys.reviews:
        if keys.kind == "in_season" or keys.review_lag:
            raise InputError("it needs the steps of its reviews, as in reviews = [18, 24].")
        return ()
    if design.steps_by is None:
        raise InputError("reviews need a model with steps within its season.")
    if keys.lag:
        raise InputError("with a lag of years, a review would see nothing of its season. Use review_lag.")
    steps = sorted({design.steps_by(when) for when in keys.reviews})
    if keys.review_lag >= steps[-1]:
        raise InputError(f"with review_lag = {keys.review_lag}, no review would see anything of its season.")
    return tuple(steps)


def _levels(problem: Problem, keys: RuleKeys) -> dict[str, Level]:
    if keys.kind != "breakpoint":
        return {}
    if keys.trigger is None:
        raise InputError("it needs a trigger, as in trigger = { share_of_unfished = 0.4 }.")
    unit, years = stock_unit(problem.data), years_fished(problem)
    trigger = read_level(keys.trigger, unit, "trigger", years)
    cutoff = read_level(keys.cutoff or "0", unit, "cutoff", years)
    # Levels of different kinds can be compared only after the fit.
    if trigger.kind == cutoff.kind != "year" and cutoff.value > trigger.value:
        raise InputError(cutoff_above(cutoff, trigger))
    return {"trigger": trigger, "cutoff": cutoff}


def cutoff_above(cutoff: Level, trigger: Level) -> str:
    return (
        f"its cutoff ({cutoff}) is above its trigger ({trigger}). The rate falls from the trigger down to zero at "
        "the cutoff, so the cutoff must be the lower one."
    )


def listed_rules(problem: Problem) -> dict[str, Planned]:
    """The spec's rules by name. The one that ``advice.rule`` names must be among them."""
    given, name = problem.spec.evaluate.get("rule", []), getattr(problem.spec.advice, "rule", None)
    found = {rule.name: rule for rule in read_rules(problem, given)} if given else {}
    if name is not None and name not in found:
        others = f"The spec has {listing(repr(x) for x in found)}." if found else "The spec has none."
        raise InputError(f"advice.rule = {name!r}, but no [[evaluate.rule]] has that name. {others}")
    return found
