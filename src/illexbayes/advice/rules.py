"""Harvest rules. Each is an object with one method, from what has been observed to a quota for every replicate."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol, cast

import numpy as np

from illexbayes.advice.observed import Observed, blank, observed
from illexbayes.advice.rule_keys import FOR_ANY_MODEL, NO_FISHING, Planned, cutoff_above
from illexbayes.core import control_rules
from illexbayes.errors import InputError
from illexbayes.modelling.amounts import StockHistory, read_level
from illexbayes.modelling.looping import Assessed, Design
from illexbayes.modelling.targets import recent_catch
from illexbayes.wording import amount, listing, number, percent

USUAL_RATE = 0.2  # where tuning starts


class Rule(Protocol):
    def quota(self, observed: Observed) -> np.ndarray | float: ...


def median(draws: np.ndarray) -> np.ndarray:
    """Of each row. Sorting is several times faster than NumPy's own."""
    ordered, count = np.sort(draws, axis=-1), draws.shape[-1]
    return (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2


@dataclass(frozen=True)
class ConstantCatch:
    catch: float

    def quota(self, observed: Observed) -> float:
        return self.catch


@dataclass(frozen=True)
class HarvestRate:
    rate: float

    def quota(self, observed: Observed) -> np.ndarray:
        return self.rate * median(observed.biomass)


@dataclass(frozen=True)
class Breakpoint:
    """A harvest rate that falls in a straight line, from the trigger to zero at the cutoff."""

    rate: float

    def quota(self, observed: Observed) -> np.ndarray:
        spawners, trigger, cutoff = map(observed._draws, ("spawners", "trigger", "cutoff"))
        with np.errstate(divide="ignore", invalid="ignore"):
            share = np.where(trigger > cutoff, (spawners - cutoff) / (trigger - cutoff), spawners > cutoff)
        return self.rate * median(observed.biomass) * np.clip(median(share), 0, 1)


@dataclass(frozen=True)
class OneOverTwo:
    """ICES's rule for short-lived stocks: the last advice, times the latest index over the mean of the two before.

    That ratio is held within 0.2 to 1.8, and cut further where the index is below the low end of its history.
    """

    series: str
    fixed_on: int | None = None  # the number of years that give the low end; by default, all so far

    def quota(self, observed: Observed) -> np.ndarray:
        last, index = _latest(observed.quotas, observed.quotas > 0, 1)[:, 0], observed.index[self.series]
        if index.shape[1] < 3:
            return last
        recent = _latest(index, ~np.isnan(index), 3)
        logs = np.ma.log(index[:, :-1][:, : self.fixed_on])
        low = np.exp(logs.mean(axis=1) - 1.645 * logs.std(axis=1, ddof=1)).filled(np.nan)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio = np.clip(recent[:, -1] / recent[:, :-1].mean(axis=1), 0.2, 1.8)
            factor = np.where(recent[:, -1] == 0, 0, ratio * np.fmin(1, recent[:, -1] / low))
        # With no new index, or too few, the advice stands.
        return last * np.where(np.isnan(factor) | np.isnan(index[:, -1]), 1, factor)


def _latest(values: np.ndarray, counts: np.ndarray, count: int) -> np.ndarray:
    """The last so many in each row of those that count."""
    return np.take_along_axis(values, np.argsort(counts, axis=1, kind="stable")[:, -count:], axis=1)


@dataclass(frozen=True)
class Escapement:
    """The model's own advice: the largest quota that misses its target in no more than ``max_risk`` of the draws."""

    max_risk: float

    def quota(self, observed: Observed) -> np.ndarray:
        place = min(int(self.max_risk * observed.limit.shape[-1] + 1e-9), observed.limit.shape[-1] - 1)
        return np.partition(observed.limit, place, axis=-1)[:, place]


class Ices:
    def quota(self, observed: Observed) -> np.ndarray:
        return control_rules.ices_catch(observed.biomass, observed.Bmsy, observed.Fmsy)


@dataclass(frozen=True)
class MidAtlantic:
    ofl_cv: float | None

    def quota(self, observed: Observed) -> np.ndarray:
        return control_rules.mid_atlantic_catch(observed.biomass, observed.Bmsy, observed.Fmsy, self.ofl_cv)


def completed(planned: Planned, design: Design) -> Planned:
    """With the defaults that depend on the data."""
    keys = planned.keys
    if keys.kind == "constant_catch" and keys.catch is None:
        keys = replace(keys, catch=recent_catch(design.whole_catch, design.year - len(design.catch))[0])
    if keys.kind in ("harvest_rate", "breakpoint") and keys.rate is None:
        keys = replace(keys, rate=USUAL_RATE)
    if keys.kind == "one_over_two" and keys.series is None:
        keys = replace(keys, series=next(iter(design.series)))
    return replace(planned, keys=keys, real_years=len(design.whole_catch))


def rule_of(planned: Planned) -> Rule:
    keys = planned.keys
    match keys.kind:
        case "constant_catch":
            return ConstantCatch(cast(float, keys.catch))
        case "harvest_rate":
            return HarvestRate(cast(float, keys.rate))
        case "breakpoint":
            return Breakpoint(cast(float, keys.rate))
        case "one_over_two":
            return OneOverTwo(cast(str, keys.series), planned.real_years if keys.safeguard == "fixed" else None)
        case "escapement" | "in_season":
            return Escapement(planned.advice.max_risk)
        case "ices":
            return Ices()
        case "mid_atlantic":
            return MidAtlantic(getattr(planned.advice, "ofl_cv", None))
    return ConstantCatch(0.0) if keys.kind == NO_FISHING else cast(Rule, planned.own)


def decide(planned: Planned, observed: Observed) -> np.ndarray:
    """A rule's quota, with its multiplier and its caps. What is already caught cannot be put back."""
    keys, taken = planned.keys, observed.taken.copy()
    last = observed.quotas[:, -1:].sum(axis=1)  # zero in a first season
    quota = keys.multiplier * _checked(rule_of(planned).quota(observed), len(last), observed.year)
    if keys.max_change is not None:
        capped = np.clip(quota, last * (1 - keys.max_change), last * (1 + keys.max_change))
        quota = np.where(last > 0, capped, quota)
    if keys.max_catch is not None:
        quota = np.minimum(quota, cast(float, keys.max_catch))
    return np.maximum(quota, taken)


def _checked(given: object, replicates: int, year: int) -> np.ndarray:
    try:
        quota = np.broadcast_to(np.asarray(given, dtype=float), replicates)
    except (TypeError, ValueError):
        found = f"an array of shape {given.shape}" if isinstance(given, np.ndarray) else f"a {type(given).__name__}"
        raise InputError(
            f"quota() must give a number, or one for each of {replicates} replicates, not {found}."
        ) from None
    if (is_wrong := ~((quota >= 0) & np.isfinite(quota))).any():
        raise InputError(f"it gave a quota of {quota[is_wrong][0]:g} for {year}. A quota is zero or more, and finite.")
    return quota


def standard(design: Design, least: float) -> list[dict[str, object]]:
    """The rules to compare where a spec names none. ``least`` is the biomass at the limit."""
    tuned = {"tune": "max_risk"}
    fixed = {"min_escapement": 0, "min_escapement_biomass": float(f"{least:.2g}"), **tuned}
    rules: list[dict[str, object]] = [
        {"name": "Recent catch", "kind": "constant_catch"},
        {"name": "Constant catch, tuned", "kind": "constant_catch", **tuned},
        {"name": "Harvest rate, tuned", "kind": "harvest_rate", **tuned},
        {"name": "One over two", "kind": "one_over_two"},
        {"name": "One over two, fixed safeguard", "kind": "one_over_two", "safeguard": "fixed"},
        {"name": "Escapement, as advised", "kind": "escapement"},
        {"name": "Fixed escapement, tuned", "kind": "escapement", **fixed},
        {"name": "ICES", "kind": "ices"},
        {"name": "Mid-Atlantic", "kind": "mid_atlantic"},
    ]
    if design.steps > 1:
        rules.append({"name": "In season, tuned", "kind": "in_season", "reviews": design.reviews, **fixed})
    return [rule for rule in rules if rule["kind"] in (*FOR_ANY_MODEL, *design.kinds)]


def lever(planned: Planned) -> str:
    """The key that tuning solves for."""
    return {"constant_catch": "catch", "harvest_rate": "rate", "breakpoint": "rate"}.get(
        planned.keys.kind, "multiplier"
    )


def levels_of(planned: Planned, history: StockHistory) -> dict[str, np.ndarray]:
    """A breakpoint rule's trigger and cutoff, in each draw."""
    found = {name: level.of(history) for name, level in planned.levels.items()}
    if found and np.median(found["cutoff"] - found["trigger"]) > 0:
        raise InputError(cutoff_above(planned.levels["cutoff"], planned.levels["trigger"]))
    return found


def described(planned: Planned, step_name: str, catch_unit: str, stock_unit: str) -> str:
    """A rule's settings, in a few words."""
    keys, floor = planned.keys, planned.keys.min_escapement_biomass
    parts = [
        isinstance(keys.catch, float) and f"catch {amount(keys.catch, catch_unit)}",
        keys.rate and f"rate {number(keys.rate)}",
        *(f"{name} at {level}" for name, level in planned.levels.items()),
        keys.series and f"follows {keys.series}",
        keys.safeguard == "fixed" and "fixed safeguard",
        keys.min_escapement and f"leaves {percent(keys.min_escapement)}",
        floor and f"leaves {read_level(floor, stock_unit, '', bare='amount')}",
        keys.max_F and f"F within {keys.max_F:g}",
        keys.max_risk and f"at a risk of {percent(keys.max_risk)}",
        keys.reviews and f"reviews after {step_name} {listing(keys.reviews)}",
        keys.multiplier != 1 and f"multiplier {number(keys.multiplier)}",
        keys.max_change and f"change within {percent(keys.max_change)}",
        isinstance(keys.max_catch, float) and f"at most {amount(keys.max_catch, catch_unit)}",
        keys.lag and f"lag {keys.lag}",
        keys.review_lag and f"review lag {keys.review_lag}",
        keys.refit and "refitted",
    ]
    return ", ".join(part for part in parts if isinstance(part, str) and part)


@dataclass(frozen=True)
class Ruling:
    """A rule on the real data, with the whole posterior as its one replicate."""

    planned: Planned
    design: Design
    history: StockHistory
    assess: Callable[[], Assessed]

    @cached_property
    def assessed(self) -> Assessed:
        with np.errstate(all="ignore"):
            levels = {name: x[None] for name, x in levels_of(self.planned, self.history).items()}
            return replace(self.assess(), **levels)

    def quota(self, rows: np.ndarray | slice = slice(None)) -> float:
        """From these draws."""

        def some() -> Assessed:
            return Assessed(**{name: x[:, rows] for name, x in self.assessed.draws.items()})

        design, year = self.design, self.design.advised - self.design.year
        known = observed(blank(design, 1, 1), np.zeros((1, 0)), design, year, self.planned.keys.lag, some)
        try:
            with np.errstate(all="ignore"):
                return float(decide(self.planned, known)[0])
        except InputError as error:
            raise InputError(f"evaluate.rule '{self.planned.name}', on the real data: {error}") from None

    @property
    def has_floor(self) -> bool:
        """Whether the rule takes a smaller share of a small stock."""
        if self.planned.keys.kind in ("escapement", "in_season"):
            given = getattr(self.planned.advice, "min_escapement_biomass", None)
            return given is not None and read_level(given, self.history.unit, "", bare="amount").value > 0
        return self.planned.keys.kind not in ("constant_catch", "harvest_rate")
