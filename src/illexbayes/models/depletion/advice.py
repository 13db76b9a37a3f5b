"""A season's total quota under the depletion model. N is linear in the catch, so each limit is exact."""

import numpy as np

from illexbayes.advice.history import spaced
from illexbayes.core import depletion
from illexbayes.modelling import Fitted, Outlook
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.jobs import Alternative, Doubt, Rows
from illexbayes.modelling.priors import LogNormal
from illexbayes.modelling.settings import EscapementAdvice
from illexbayes.modelling.targets import falls_short, spread_of
from illexbayes.modelling.variables import label
from illexbayes.models.depletion.data import ClosedSeason
from illexbayes.models.depletion.inputs import Advice
from illexbayes.models.depletion.stock import accounts, removals
from illexbayes.wording import amount


def targets(d: ClosedSeason, settings: Advice) -> tuple[float, float]:
    if (biomass := settings.min_escapement_biomass) is None:
        return EscapementAdvice.min_escapement if settings.min_escapement is None else settings.min_escapement, 0.0
    return settings.min_escapement or 0.0, in_unit(biomass, d.units["biomass"], "advice.min_escapement_biomass")


def assumptions(d: ClosedSeason) -> list[Alternative | Doubt]:
    hyperstable = Alternative("hyperstable catch rates", {"beta": LogNormal(median=0.7, sigma=0.3)})
    beta = Doubt("beta", "response of catch rates to the stock") if d.has_beta else hyperstable
    return [beta, Doubt("N0", "expectation of the stock's size"), Doubt("M", "natural mortality")]


def advise(post: Fitted[ClosedSeason], settings: Advice) -> list[Outlook]:
    d, p = post.d, post.p
    share, biomass = targets(d, settings)
    supply, used = accounts(p, d)
    caught, unit = float((removals(d) * d.size).sum()), d.units["catch"]
    to_come = 1 - d.passed
    if to_come.any():
        taken, per_quota = caught, depletion.required(to_come / to_come.sum() / d.size, p.M, d.steps)
        basis = (
            f"This is in-season advice, with data to {label(_reached(d)[()])}. The quota is "
            f"the season's total: {amount(caught, unit)} has been caught, and the rest is spread evenly over the "
            f"{round(to_come.sum(), 1):g} steps left."
        )
        if d.units["N"] != d.units["biomass"]:
            basis += " Mean weight is taken to stay as it last was: if the animals grow, this quota is on the low side."
    else:
        taken, per_quota, used = 0.0, used / caught, 0 * used
        basis = (
            f"This is hindsight on a finished season, and no forecast of the next: its catches, "
            f"{amount(caught, unit)} in all, are scaled to each quota."
        )
    room, to_biomass = supply - used, np.exp(-p.M[:, 0] * d.steps) * d.weight[-1]
    until_empty = np.min(np.where(per_quota > 0, room / per_quota, np.inf), axis=1)
    spare = room[:, -1] - np.maximum(share * supply[:, -1], biomass / to_biomass)
    limit = np.where(spare < 0, -np.inf, taken + np.minimum(spare / per_quota[:, -1], until_empty))

    def outcomes(quota: float) -> dict[str, float]:
        more = max(quota - taken, 0.0)
        left = np.where(more > until_empty, 0.0, room[:, -1] - more * per_quota[:, -1])
        spreads = spread_of("escapement", left / supply[:, -1]) | spread_of("escapement_biomass", left * to_biomass)
        return spreads | {"p_unattainable": float(np.mean(more > until_empty))}

    event = falls_short(share) if share > 0 else "the stock runs out"
    if biomass > 0:
        event = f"{f'{event} or' if share > 0 else 'escapement falls'} below {amount(biomass, d.units['biomass'])}"
    return [Outlook(limit, event, basis, outcomes, caught, "Catch taken", taken=taken, record=caught - taken)]


def replay(d: ClosedSeason) -> Rows:
    if d.passed[-1] == 1:
        return []
    steps = np.unique([*d.at, d.observed_steps - 1])
    ends = d.clock.end_of(spaced(steps[min(max(len(steps) // 6, 2), len(steps) - 1) :]))
    ends[-1] = _reached(d)
    return [{"as_of": end.astype("datetime64[D]").item() if d.clock.calendar else end.item()} for end in ends]


def _reached(d: ClosedSeason) -> np.ndarray:
    """The last day, or other unit, with data."""
    step = d.observed_steps - 1
    start, end = d.clock.start_of(step), d.clock.end_of(step)
    if d.passed[step] == 1:
        return end
    day = np.timedelta64(1, "D") if d.clock.calendar else 1
    return np.asarray(start + (round(d.passed[step] * ((end - start) / day + 1)) - 1) * day)
