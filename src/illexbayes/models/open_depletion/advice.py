"""A season's total quota, and the date on which to close. N is linear in the catch, so each limit is exact."""

from dataclasses import dataclass, replace

import numpy as np

from illexbayes.advice.history import spaced
from illexbayes.core.depletion import OpenSeason
from illexbayes.modelling import Fitted, Outlook, Values
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.jobs import Doubt, Rows, StockOutlook
from illexbayes.modelling.targets import Targets, spread_of, targets_of
from illexbayes.models.open_depletion import stock
from illexbayes.models.open_depletion.closing import Closure, closures, with_closing
from illexbayes.models.open_depletion.data import SeasonGrid
from illexbayes.models.open_depletion.inputs import Advice
from illexbayes.wording import amount, year_span

_MANY_CELLS = 400  # past which a refit is slow, and the history has fewer dates
ASSUMPTIONS = (
    Doubt("beta", "response of catch rates to the stock"),
    Doubt("R0", "expectation of the stock's size"),
    Doubt("arrival_share", "arrivals within the season"),
    Doubt("M", "natural mortality"),
)


def vet(d: SeasonGrid, settings: Advice) -> Targets:
    return targets_of(settings, d.units["biomass"])


@dataclass(frozen=True)
class OpenProspect:
    """One season in each draw, as (draw, step), with the catch that is already ``season``'s."""

    season: OpenSeason
    spawning: np.ndarray  # from room to spawners
    weight: np.ndarray
    per_quota: np.ndarray  # what one more unit of catch uses, by each step

    @property
    def until_empty(self) -> np.ndarray:
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.min(np.where(self.per_quota > 0, self.season.room / self.per_quota, np.inf), axis=-1)

    def left(self, room: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Relative escapement, in numbers, and its biomass."""
        spawners = self.spawning * room
        unfished = (self.spawning * self.season.N0 * self.season.supply_each).sum(axis=-1)
        return spawners.sum(axis=-1) / unfished, (spawners * self.weight).sum(axis=-1)

    def limit(self, targets: Targets) -> np.ndarray:
        """The most that can still be caught: −inf where the target is already missed."""
        now, cost = self.left(self.season.room), self.left(self.per_quota)
        spare = np.minimum((now[0] - targets.share) / cost[0], (now[1] - targets.biomass) / cost[1])
        return np.where(spare < 0, -np.inf, np.minimum(spare, self.until_empty))

    def after(self, more: float) -> tuple[np.ndarray, np.ndarray]:
        """As ``left``, after so much more catch."""
        return self.left(np.maximum(self.season.room - more * self.per_quota, 0))

    def outcomes(self, more: float) -> dict[str, float]:
        """A draw that cannot supply the catch is fished out."""
        possible = more <= self.until_empty
        share, biomass = self.after(more)
        spreads = spread_of("escapement", share) | spread_of("escapement_biomass", biomass)
        return spreads | {"p_unattainable": float(np.mean(~possible))}


def prospect_of(p: Values, d: SeasonGrid, i: int, spread: np.ndarray, *, afresh: bool) -> OpenProspect:
    """A season, with more catch to be taken in the proportions of ``spread``."""
    season = stock.one_season(p, d, i)
    if afresh:
        season = replace(season, catch=0 * season.catch)
    per_quota = replace(season, catch=spread / spread.sum() / d.size[i]).used
    return OpenProspect(season, season.spawning(d.inside[i], d.last[i]), d.weight[i], per_quota)


def history(post: Fitted[SeasonGrid]) -> StockHistory:
    p, d, known = post.p, post.d, slice(post.d.informed)
    per_recruit = (p.escapement_biomass / p.escapement / p.recruits)[:, known].mean(axis=1)
    return StockHistory(
        d.coords["year"][known],
        d.caught.sum(axis=1)[known],
        p.escapement_biomass[:, known],
        p.F[:, known],
        p.R0[:, 0] * per_recruit,
        d.units["biomass"],
        p.recruits[:, known],
        d.units["N"],
        is_running=d.timeline.spans[d.informed - 1].is_running,
    )


def advise(post: Fitted[SeasonGrid], settings: Advice) -> list[Outlook]:
    d, i, past = post.d, post.d.timeline.advised, history(post)
    targets = vet(d, settings).within(past)
    span, to_come = d.timeline.spans[i], d.inside[i] - d.fished[i]
    spread = d.caught[i] if span.is_finished else d.usual * to_come if d.usual @ to_come else to_come
    prospect = prospect_of(post.p, d, i, spread, afresh=span.is_finished)
    taken = float(d.caught[i].sum()) * span.is_running
    finished = d.caught.sum(axis=1)[[other.is_finished for other in d.timeline.spans]]
    is_own = span.is_finished or not len(finished)

    def after(quota: float) -> tuple[np.ndarray, np.ndarray]:
        share, biomass = prospect.after(max(quota - taken, 0.0))
        return biomass, np.log(1 / share)

    def hindsight(place: int) -> np.ndarray:
        pattern = d.caught[place] if d.caught[place].any() else d.inside[place]
        return prospect_of(post.p, d, place, pattern, afresh=True).limit(targets)

    outlook = Outlook(
        taken + prospect.limit(targets),
        targets.event,
        _basis(d, len(finished)),
        lambda quota: prospect.outcomes(max(quota - taken, 0.0)),
        float(d.caught.sum(axis=1)[min(i, d.informed - 1)] if is_own else finished.mean()),
        f"Catch in {past.years[min(i, d.informed - 1)]}"
        if is_own
        else f"Mean catch, {year_span(*past.years[[0, len(finished) - 1]])}",
        taken=taken,
        record=float(finished.max(initial=0.0)),
        stock=StockOutlook(past, span.year, span.year, after, bool(targets.floor), hindsight=hindsight),
    )
    if not span.is_running:
        return [outlook]
    return [with_closing(outlook, closures_of(post, d.recent_effort, settings), d.units["catch"], settings)]


def closures_of(post: Fitted[SeasonGrid], effort: np.ndarray, settings: Advice) -> list[Closure]:
    """For a running season, at each fleet's ``effort`` in a step."""
    d, i = post.d, post.d.timeline.advised
    targets = vet(d, settings).within(history(post))
    prospect = prospect_of(post.p, d, i, d.inside[i], afresh=False)

    def misses(room: np.ndarray) -> np.ndarray:
        share, biomass = prospect.left(room)
        return (share < max(targets.share, 1e-9)) | (biomass < targets.biomass)

    return list(closures(post, prospect.season, misses, effort))


def _basis(d: SeasonGrid, finished: int) -> str:
    line = d.timeline
    span, caught = line.spans[line.advised], amount(d.caught[line.advised].sum(), d.units["catch"])
    if span.is_finished:
        return (
            f"This is hindsight on the season of {span.year}, and no forecast: its catches, {caught} in all, "
            "are scaled to each quota."
        )
    pattern = "as in the other seasons" if finished else "evenly"
    if span.is_running:
        frozen = not finished and d.units["N"] != d.units["biomass"]
        return (
            f"This is in-season advice for the season of {span.year}, with data to {span.reached_text(line.calendar)}. "
            f"The quota is the season's total: {caught} has been caught, and the rest is spread {pattern} until "
            f"{line.calendar.text(span.last)}. Animals still to arrive are counted on as far as the data and priors "
            f"allow.{' Mean weight is taken to stay as it last was.' * frozen}"
        )
    updated = ", and updated with its survey" * bool((d.survey_at == line.advised).any())
    return (
        f"This is pre-season advice for the season of {span.year}, from {line.calendar.text(span.first)} to "
        f"{line.calendar.text(span.last)}. Its recruitment is forecast from {d.informed} earlier "
        f"season{'s' * (d.informed > 1)}{updated}, and the catch is spread {pattern}."
    )


def replay(d: SeasonGrid) -> Rows:
    line = d.timeline
    span = line.spans[line.advised]
    if not span.is_running:
        return []
    # With earlier seasons to go on, the story starts as this one does.
    start = span.first if line.advised else min(span.first + max((span.reached - span.first) // 6, 2), span.reached)
    times = spaced(range(start, span.reached + 1), 3 if d.slot.size > _MANY_CELLS else 6)
    return [{"as_of": _written(d, line.advised, time), "year": span.year} for time in times]


def before(d: SeasonGrid, place: int) -> dict[str, object]:
    """The settings that advise on a season from the end of the one before it."""
    spans = d.timeline.spans
    return {"as_of": _written(d, place - 1, spans[place - 1].last), "year": spans[place].year}


def _written(d: SeasonGrid, place: int, time: int) -> str | int:
    """A step of a season, as ``advice.as_of`` takes it."""
    span, calendar = d.timeline.spans[place], d.timeline.calendar
    if time == span.reached and span.part_until:
        return str(span.part_until)
    year, number = calendar.numbered(time)
    by_step: dict[str, str | int] = {"week": f"{year}-W{number:02}", "month": f"{year}-{number:02}", "day": number}
    return calendar.own(time) if calendar.is_dated else by_step[calendar.step]
