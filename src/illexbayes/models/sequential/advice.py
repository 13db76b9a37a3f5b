"""The largest quota that keeps spawning biomass above a limit."""

from dataclasses import replace

import numpy as np

from illexbayes.core import sequential, xp
from illexbayes.core.roots import bisect
from illexbayes.errors import InputError
from illexbayes.modelling import Fitted, Outlook
from illexbayes.modelling.amounts import in_catch_unit
from illexbayes.modelling.targets import spread_of
from illexbayes.models.sequential.data import History
from illexbayes.models.sequential.inputs import Advice
from illexbayes.models.sequential.stock import life, recruits
from illexbayes.wording import amount

_MOST_F = 20.0


def vet(d: History, settings: Advice) -> None:
    if settings.quotas and settings.min_biomass is None:
        raise InputError("advice.quotas needs advice.min_biomass.")
    in_catch_unit(settings.min_biomass or 0, d, "advice.min_biomass")


def advise(post: Fitted[History], settings: Advice) -> list[Outlook]:
    if settings.min_biomass is None:
        return []
    d, p, year = post.d, post.p, post.d.coords["year"][-1] + 1
    least, to_spawning = (
        in_catch_unit(settings.min_biomass, d, "advice.min_biomass"),
        np.exp(-p.M * d.calendar.spawning),
    )
    is_direct, spawns_first = settings.timing == "before_spawning", d.calendar.spawning <= d.calendar.opens
    # With the paper's exploitation rate, all of the oldest age dies in the fishery. If spawning comes after the
    # fishery, Baranov's rate is used, so that some of that age can spawn.
    ahead = replace(life(p, d), baranov=d.is_baranov or not spawns_first)

    def fished(effort: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For an effort from 0 to 1: the catch, and the spawning biomass at the first spawning after that catch."""
        if is_direct:
            return effort * p.next_mature_biomass, (1 - effort) * p.next_mature_biomass * to_spawning
        F = _MOST_F * effort * p.selectivity
        stock = sequential.forward(p.next_numbers, F, ahead)
        left = p.next_numbers * np.exp(-F)
        if spawns_first:
            left = sequential.next_numbers(stock.survivors, recruits(p.numbers[..., 0], d, post.rng("later recruits")))
        return xp.total(stock.catch * d.weight), xp.total(left * d.weight * p.maturity) * to_spawning

    def outcomes(quota: float) -> dict[str, float]:
        effort = bisect(lambda x: fished(x)[0] > quota, 0 * p.M, 1.0) * (quota > 0)
        return spread_of("spawning_biomass", fished(effort)[1]) | {
            "p_unattainable": float(np.mean(fished(1 + 0 * p.M)[0] < quota))
        }

    limit = fished(bisect(lambda x: fished(x)[1] < least, 0 * p.M, 1.0))[0]
    how = (
        "from the mature fish at the start of the year"
        if is_direct
        else "in the calendar's fishery, by its selectivity"
    )
    return [
        Outlook(
            np.where(fished(0 * p.M)[1] < least, -np.inf, limit)[:, 0],
            f"spawning biomass in {year + (spawns_first and not is_direct)} is below {amount(least, 't')}",
            f"This is a forecast for {year}, with recruits drawn from their history. The quota is taken {how}, and "
            "natural deaths go on until spawning.",
            outcomes,
            float(d.caught[-1] @ d.weight),
            "Last year's catch",
            record=float((d.caught @ d.weight).max()),
        )
    ]
