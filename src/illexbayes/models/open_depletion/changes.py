"""Why the advice on a running season changed between two dates. It needs no refit."""

from collections.abc import Iterator

import numpy as np

from illexbayes.modelling import Fitted
from illexbayes.models.open_depletion.advice import closures_of
from illexbayes.models.open_depletion.closing import Closure
from illexbayes.models.open_depletion.data import SeasonGrid, recent_effort
from illexbayes.models.open_depletion.inputs import Advice
from illexbayes.wording import amount, percent

_SLIGHT = 0.02  # a relative change that is not worth a direction


def changes(old: Fitted[SeasonGrid], new: Fitted[SeasonGrid], old_settings: Advice, settings: Advice) -> list[str]:
    """Efforts are all read from the new table, since each update rescales a standardised effort."""
    d, i = new.d, new.d.timeline.advised
    passed = _on_steps_of(d, old.d, old.d.fished[old.d.timeline.advised], earlier=1.0) * d.inside[i]
    if (passed > d.fished[i]).any() or (passed == d.fished[i]).all():
        return []
    is_new = 1 - passed / np.where(d.fished[i] > 0, d.fished[i], 1)  # the share of each step's records
    own = d.at == i
    efforts = np.zeros((len(d.effort_ref), len(passed)))
    efforts[d.fleet[own], d.step[own]] = d.effort[own]
    old_effort = recent_effort(efforts * (1 - is_new), passed, d.timeline.calendar)
    power = np.median(new.p.q, axis=0)  # which puts the fleets' efforts on one scale
    if not power @ old_effort > 0:
        return []
    then = closures_of(old, old.d.recent_effort, old_settings)
    at_old_effort, now = (closures_of(new, effort, settings) for effort in (old_effort, d.recent_effort))
    expected = _on_steps_of(d, old.d, _per_step(then, old.d)) @ (power @ efforts * is_new) / (power @ old_effort)
    caught = d.catch[own] @ is_new[d.step[own]]
    dates = _closing((then, at_old_effort, now), old_settings.max_risk, settings.max_risk)
    effort = f"The recent effort is {_compared(power @ d.recent_effort / (power @ old_effort))} it was."
    return [" ".join([*_surprise(caught, expected), _stock(old, new, settings.max_risk), effort]), " ".join(dates)]


def _per_step(closures: list[Closure], d: SeasonGrid) -> np.ndarray:
    """The catch that a whole step was expected to give, for each one that was still to be fished."""
    to_come = (d.inside - d.fished)[d.timeline.advised]
    found = np.zeros(len(to_come))
    found[to_come > 0] = np.diff([closure.catch for closure in closures]) / to_come[to_come > 0]
    return found


def _on_steps_of(d: SeasonGrid, other: SeasonGrid, values: np.ndarray, earlier: float = 0.0) -> np.ndarray:
    """Values by step of the other grid's advised season, on this one's steps."""
    ours, theirs = (x.timeline.origins[x.timeline.advised] + np.arange(x.slot.shape[1]) for x in (d, other))
    return np.interp(ours, theirs, values, left=earlier, right=0.0)


def _compared(ratio: float) -> str:
    if abs(ratio - 1) < _SLIGHT:
        return "about the same as"
    return f"{percent(abs(ratio - 1))} {'higher' if ratio > 1 else 'lower'} than"


def _surprise(caught: float, expected: float) -> Iterator[str]:
    if expected > 0:
        yield f"The catch rate since then was {_compared(caught / expected)} the old fit expected."


def _stock(old: Fitted[SeasonGrid], new: Fitted[SeasonGrid], max_risk: float) -> str:
    """The quota rests on the low end of the stock, which rises as a fit grows surer."""
    found = [np.quantile(fit.p.recruits[:, fit.d.timeline.advised], [0.5, max_risk]) for fit in (old, new)]
    median, low = (
        f"from {amount(found[0][k], old.d.units['N'])} to {amount(found[1][k], new.d.units['N'])}" for k in (0, 1)
    )
    return (
        f"The median estimate of the season's recruits went {median}. Their {percent(max_risk)} point, "
        f"which the quota follows more closely, went {low}."
    )


def _closing(tables: tuple[list[Closure], ...], old_risk: float, new_risk: float) -> Iterator[str]:
    """The tables are the old fit's, the new fit's at the old effort, and the new fit's."""
    before, between, after = (
        next((x for x in reversed(table) if x.risk <= max_risk), table[0])
        for table, max_risk in zip(tables, (old_risk, new_risk, new_risk), strict=True)
    )
    moved = "stays at" if before.step == after.step else f"moved from {before.text} to"
    yield f"The closing date {moved} {after.text}."
    if after is tables[2][0]:
        yield "That is the last day with data, so the fishery should close now."
    for same in (x for x in tables[2] if x.step == before.step):
        yield f"The risk of fishing to {before.text} was {percent(before.risk)}, and is now {percent(same.risk)}."
    if between.step != after.step:
        yield f"Without the change in effort, the date would be {between.text}."
    elif before.step != after.step:
        yield "The change in effort is not the cause: the date would be the same without it."
