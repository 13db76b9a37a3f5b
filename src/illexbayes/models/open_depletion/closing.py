"""When to close a running season, if the fleet goes on fishing as it lately has."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from illexbayes.advice.risk import largest_quota
from illexbayes.core.depletion import OpenSeason
from illexbayes.modelling import Fitted, Outlook, Values
from illexbayes.models.open_depletion import stock
from illexbayes.models.open_depletion.data import SeasonGrid
from illexbayes.models.open_depletion.inputs import Advice
from illexbayes.wording import amount, percent

Misses = Callable[[np.ndarray], np.ndarray]  # from a season's room, whether each draw misses the target
_MOST_ERROR = 4  # scales, which keeps the exponential of Student's t finite


@dataclass(frozen=True)
class Closure:
    """What follows from closing at one time."""

    step: int | str  # as the table would write it
    text: str
    catch: float  # the median of the season's total
    risk: float


def with_closing(outlook: Outlook, found: list[Closure], unit: str, settings: Advice) -> Outlook:
    max_risk = settings.max_risk
    safe = [closure for closure in found if closure.risk <= max_risk]
    if not safe:
        remarks = ["Close the fishery now: the risk is already above the accepted one."]
    elif safe[-1] is found[0]:
        remarks = [f"Close the fishery now: fishing to {found[1].text} at the recent effort would be too risky."]
    else:
        last = safe[-1]
        when = "need not close before its end, after" if last is found[-1] else "should close after"
        remarks = [
            f"At its recent effort the fishery {when} {last.text}, with a total catch of about "
            f"{amount(last.catch, unit)} and a risk of {percent(last.risk)}."
        ]
        if last.catch > largest_quota(outlook.limit, max_risk):
            remarks.append(
                "That catch is above the largest quota with this risk, because the same effort catches less if the "
                "stock is small, and a fixed quota does not. If a quota is in force, close when it is reached, even "
                "if that is before this date."
            )
    table = [{"step": closure.step, "catch": closure.catch, "risk": closure.risk} for closure in found]
    facts = {**outlook.facts, "closing": safe[-1].step if safe else None}
    return replace(
        outlook,
        remarks=(*remarks, *outlook.remarks),
        facts=facts,
        tables=lambda quotas: {**outlook.tables(quotas), "closing": table},
    )


def closures(post: Fitted[SeasonGrid], season: OpenSeason, misses: Misses, effort: np.ndarray) -> Iterator[Closure]:
    """Closing now, and at the end of each step that is still to be fished."""
    d, p, line = post.d, post.p, post.d.timeline
    i, calendar, rng, fleets = line.advised, line.calendar, post.rng("closing"), np.flatnonzero(effort)
    span, log_q = line.spans[i], np.log(p.q[:, fleets]) + (p.q_deviation[:, [i]] if len(d.slot) > 1 else 0.0)
    room, total, residual = (
        season.room,
        np.full(post.count, d.caught[i].sum()),
        _last_residuals(p, d, season)[:, fleets],
    )

    def closure(step: int | str, text: str) -> Closure:
        return Closure(step, text, float(np.median(total)), float(misses(room).mean()))

    yield closure(str(span.part_until) if span.part_until else calendar.own(span.reached), span.reached_text(calendar))
    for step in np.flatnonzero(d.inside[i] > d.fished[i]).tolist():
        shock = np.clip(rng.standard_t(4, residual.shape), -_MOST_ERROR, _MOST_ERROR)
        residual = p.rho * residual + p.obs_sd * np.sqrt(1 - p.rho**2) * shock
        N = np.maximum(room[:, [step]], 1e-300) / season.carry[:, [step]]
        log_catch = stock.log_catch(N, effort[fleets], d.effort_ref[fleets], p, d)
        whole_step = np.exp(log_catch + log_q + residual - stock.faded(p, d)[..., [step]]).sum(axis=1, keepdims=True)
        catch = np.minimum(whole_step * (1 - d.fished[i, step]), N * np.exp(-p.M / 2))
        room = room - catch * season.carry[:, [step]] * np.exp(p.M / 2) * (np.arange(room.shape[1]) >= step)
        total = total + catch[:, 0] * d.size[i, step]
        time = line.origins[i] + step
        yield closure(calendar.own(time), calendar.text(time))


def _last_residuals(p: Values, d: SeasonGrid, season: OpenSeason) -> np.ndarray:
    """By fleet, at the advised season's latest step; 0 for one that caught nothing then.

    A part step's residual is mixed with that of the step before, by the share that has passed.
    """
    i, found = d.timeline.advised, np.zeros(p.q.shape)
    latest = d.timeline.spans[i].reached - d.timeline.origins[i]
    passed, numbers = d.fished[i, latest], season.numbers
    for step, share in ((latest, passed), (latest - 1, 1 - passed)):
        rows = np.flatnonzero((d.at == i) & (d.step == step) & (d.catch > 0))
        expected = stock.expected_log_catch(numbers[:, [step]], p, d, rows) + stock.log_q(p, d, rows)
        found[:, d.fleet[rows]] += share * stock.remembered(
            (np.log(d.catch[rows]) - expected) / d.noise[rows], p.obs_sd
        )
    return found
