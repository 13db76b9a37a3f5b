"""The keys of ``[advice]`` that the stock models share, and the targets that they set for one year's escapement."""

from dataclasses import dataclass, replace
from math import exp

import numpy as np

from illexbayes.modelling.amounts import LEVEL_FORMS, GivenLevel, Level, StockHistory, read_level
from illexbayes.modelling.settings import Amount, EscapementAdvice, QuotaAdvice, setting
from illexbayes.wording import percent, year_span

RECENT_YEARS = 5
FLOOR = f"A floor under the spawners: {LEVEL_FORMS}. All the targets that are given must hold."


@dataclass(frozen=True)
class StatusAdvice(QuotaAdvice):
    limit: GivenLevel | None = setting(
        None,
        f"The stock that is too low: {LEVEL_FORMS}. By default, 20% of the unfished stock. It describes the stock, "
        "and changes no quota.",
    )
    last_quota: Amount | None = setting(None, "The quota that changes are measured from. By default, the last catch.")


@dataclass(frozen=True)
class RuleAdvice(StatusAdvice):
    rule: str | None = setting(None, "The name of the [[evaluate.rule]] that sets the quota.")


@dataclass(frozen=True)
class SeasonAdvice(RuleAdvice):
    min_escapement: float | None = setting(
        None, "The target: escapement relative to no fishing. 0.4 unless min_escapement_biomass is given.", ge=0, lt=1
    )
    min_escapement_biomass: GivenLevel | None = setting(None, FLOOR)
    max_F: float | None = setting(None, "A cap on the season's F, which is −log(escapement), at the same risk.", gt=0)


@dataclass(frozen=True)
class Targets:
    share: float  # of the escapement with no fishing, with the cap on F
    floor: Level | None
    event: str
    biomass: np.ndarray | float = 0.0  # the floor in each draw, once ``within`` has worked it out

    def within(self, history: StockHistory) -> "Targets":
        return replace(self, biomass=self.floor.of(history)) if self.floor else self

    def at(self, draws: np.ndarray) -> "Targets":
        """For these draws, in their shape."""
        return replace(self, biomass=np.take(self.biomass, draws)) if np.ndim(self.biomass) else self


def targets_of(settings: object, unit: str) -> Targets:
    share, given, max_F = (
        getattr(settings, key, None) for key in ("min_escapement", "min_escapement_biomass", "max_F")
    )
    if share is None:
        share = EscapementAdvice.min_escapement if given is None else 0.0
    floor = None if given is None else read_level(given, unit, "advice.min_escapement_biomass", bare="amount")
    floor = floor if floor and floor.value else None
    capped, events = exp(-max_F) if max_F else 0.0, []
    if capped > share:
        events.append(f"F exceeds {max_F:g}")
    elif share:
        events.append(falls_short(share))
    if floor:
        events.append(f"the spawners fall below {floor}")
    return Targets(max(share, capped), floor, " or ".join(events) or "the stock runs out")


def falls_short(share: float) -> str:
    """The event that a relative target for escapement guards against."""
    return f"escapement falls below {percent(share)} of what it would be with no catch"


def spread_of(name: str, x: np.ndarray) -> dict[str, float]:
    """The usual three columns of ``advice.csv`` for one outcome."""
    keys = (f"{name}_q05", f"{name}_median", f"{name}_q95")
    return dict(zip(keys, np.quantile(x, [0.05, 0.5, 0.95]).tolist(), strict=True))


def recent_catch(catch: np.ndarray, first_year: int) -> tuple[float, str]:
    """The mean of the last five years, and those years. After a moratorium, of the last five before it."""
    end = len(catch) if catch[-RECENT_YEARS:].any() else int(np.flatnonzero(catch)[-1]) + 1
    start = max(end - RECENT_YEARS, 0)
    return float(catch[start:end].mean()), year_span(first_year + start, first_year + end - 1)
