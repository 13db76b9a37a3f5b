"""Targets for the escapement of one season: relative, absolute, and a cap on F."""

from dataclasses import dataclass
from math import exp

import numpy as np

from illexbayes.advice.risk import falls_short, in_unit
from illexbayes.modelling.settings import Amount, EscapementAdvice, QuotaAdvice, setting
from illexbayes.wording import amount


@dataclass(frozen=True)
class SeasonAdvice(QuotaAdvice):
    min_escapement: float | None = setting(
        None, "The target: escapement relative to no fishing. 0.4 unless min_escapement_biomass is given.", ge=0, lt=1
    )
    min_escapement_biomass: Amount | None = setting(None, "An absolute target. All that are given must hold.")
    max_F: float | None = setting(None, "A cap on the season's F, which is −log(escapement), at the same risk.", gt=0)


@dataclass(frozen=True)
class Targets:
    share: float  # of the unfished escapement, with the cap on F
    biomass: float
    event: str

    def spare(self, left: np.ndarray, unfished: np.ndarray) -> np.ndarray:
        """By how much an escapement exceeds the stricter target, when both are weights."""
        return left - np.maximum(self.share * unfished, self.biomass)


def targets_of(settings: SeasonAdvice, unit: str) -> Targets:
    share, biomass, events = settings.min_escapement, 0.0, []
    if settings.min_escapement_biomass is not None:
        biomass = in_unit(settings.min_escapement_biomass, unit, "advice.min_escapement_biomass")
    elif share is None:
        share = EscapementAdvice.min_escapement
    share, capped = share or 0.0, exp(-settings.max_F) if settings.max_F else 0.0
    if capped > share:
        events.append(f"F exceeds {settings.max_F:g}")
    elif share:
        events.append(falls_short(share))
    if biomass:
        events.append(f"{'' if share > capped else 'escapement falls '}below {amount(biomass, unit)}")
    return Targets(max(share, capped), biomass, " or ".join(events) or "the stock runs out")
