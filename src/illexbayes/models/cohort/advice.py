"""Which season the cohort model advises on, and with what pattern of effort."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from illexbayes.advice.history import spaced
from illexbayes.core.cohort import Season
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Fitted, Outlook, Values
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.calendar import DAYS_IN_A_WEEK
from illexbayes.modelling.jobs import Alternative, Doubt, Rows, StockOutlook
from illexbayes.modelling.targets import targets_of
from illexbayes.models.cohort import stock
from illexbayes.models.cohort.data import Cohorts
from illexbayes.models.cohort.inputs import Advice
from illexbayes.models.cohort.prospect import Prospect
from illexbayes.wording import amount, listing, year_span


def _is_ahead(d: Cohorts) -> bool:
    return d.advised_year not in d.years


def _is_past(d: Cohorts) -> np.ndarray:
    """Which steps of the advised season have been fished, and stay as they were."""
    return np.array(d.edges[:-1]) <= (-np.inf if d.as_of_week is None else d.as_of_week)


def _to_come(d: Cohorts) -> np.ndarray:
    """The share of each step that is still to be fished."""
    ends = np.array(d.edges[1:]) - 1
    in_part = (ends == d.as_of_week) * d.days_to_come / (DAYS_IN_A_WEEK * np.diff(d.edges))
    return ~_is_past(d) + in_part


def effort_pattern(d: Cohorts, settings: Advice) -> tuple[np.ndarray, str]:
    """Relative effort in each step to come, and where it comes from."""
    to_come, others = _to_come(d), d.years != d.advised_year
    effort = d.effort
    if d.removed is not None:
        effort = effort + d.removed * d.catch_effort.sum() / d.catch.sum()
    if settings.effort_pattern:
        weeks, values = np.array(list(settings.effort_pattern.items())).T
        if not ((weeks >= d.edges[0]) & (weeks < d.edges[-1]) & (values >= 0)).all():
            raise InputError(
                f"advice.effort_pattern takes weeks {d.edges[0]} to {d.edges[-1] - 1}, and no negative effort."
            )
        pattern, origin = np.histogram(weeks, d.edges, weights=values)[0], "advice.effort_pattern"
    elif d.as_of_week is None and not _is_ahead(d) and effort[~others].any():
        pattern, origin = effort[~others][0], "the season's own pattern"
    elif (effort[others] * to_come).any():
        pattern, origin = effort[others].mean(axis=0), "the mean pattern of the other seasons"
    else:
        pattern, origin = np.ones(len(to_come)), "an even pattern, as no season shows one for those weeks"
    return pattern * to_come, origin


def openings(d: Cohorts, settings: Advice) -> list[int]:
    weeks = np.array(d.edges[:-1])[effort_pattern(d, settings)[0] > 0]
    if not len(weeks):
        raise InputError("advice.effort_pattern has no effort in the weeks to come.")
    late = [week for week in settings.openings if week > weeks[-1]]
    refuse(f"advice.openings: week {week} is after the last with effort, {weeks[-1]}." for week in late)
    return list(dict.fromkeys(settings.openings)) or [int(weeks[0])]


def vet(d: Cohorts, settings: Advice) -> None:
    openings(d, settings)
    if _is_ahead(d) and not d.is_shared:
        raise InputError(
            f"advice.year = {d.advised_year} has no data, so its recruitment must come from the distribution "
            "that the seasons share. Give the prior for N0_median, not for N0."
        )
    if settings.temperature is not None and d.warmth is None:
        raise InputError("advice.temperature needs a 'temperature' table in which the seasons differ.")
    if settings.temperature is not None and not _is_ahead(d):
        raise InputError("advice.temperature is for a season with no data yet. Name that season in advice.year.")


def assumptions(d: Cohorts) -> list[Alternative | Doubt]:
    kind, words = ("efficiency", "growth") if d.cannibalism == "feeding" else ("feeding", "meals")
    other = Alternative(f"cannibalism that follows {words}", options={"cannibalism": kind})
    return [other, Doubt("q", "catchability"), Doubt("M", "natural mortality")]


def _first_effort(d: Cohorts, prospect: Prospect) -> int:
    return int(d.edges[np.flatnonzero(prospect.pattern)[0]])


def _idle_openings(d: Cohorts, cases: dict[int, Prospect]) -> Iterator[str]:
    """An opening before the pattern's first effort adds no fishing."""
    for start in dict.fromkeys(_first_effort(d, prospect) for prospect in cases.values()):
        if idle := [week for week, prospect in cases.items() if week < start == _first_effort(d, prospect)]:
            yield (
                f"The pattern of effort has none from week {min(idle)} until week {start}, so the quota for opening "
                f"in week {listing(idle)} is that of week {start}. To fish sooner, give advice.effort_pattern."
            )


def _forecast(d: Cohorts, settings: Advice) -> float | None:
    if d.warmth is None:
        return None
    if settings.temperature is not None:
        return float(settings.temperature)
    return float(d.forecast[0]) if len(d.forecast) else None


def advised_season(p: Values, d: Cohorts, settings: Advice, rng: np.random.Generator) -> Season:
    """The season with only its past fishing, as (draw, 1, step)."""
    count = len(p.q)
    if _is_ahead(d):
        warmth = None
        if d.warmth is not None:
            forecast = _forecast(d, settings)
            warmth = rng.choice(d.warmth, (count, 1)) if forecast is None else forecast - d.mean_temperature
        level = np.log(p.N0_median) + (p.N0_slope * warmth if d.warm_recruits else 0.0)
        N0 = np.exp(level + p.N0_sd * rng.standard_normal((count, 1)))
        plan = stock.schedule(p, d, warmth)
        return Season(plan, 0 * plan.retention, N0[..., None], stock.arrivals(p, d))
    this, past = d.years == d.advised_year, _is_past(d)
    one = replace(
        d,
        effort=d.effort[this] * past,
        removed=None if d.removed is None else d.removed[this] * past,
        warmth=None if d.warmth is None else d.warmth[this],
    )
    return stock.seasons(p, one, p.N0[:, this, None])


def prospects(p: Values, d: Cohorts, settings: Advice, weeks: list[int], rng: np.random.Generator) -> list[Prospect]:
    pattern, this = effort_pattern(d, settings)[0], d.years == d.advised_year
    prospect = Prospect(advised_season(p, d, settings, rng), pattern, d.per_gram[0])
    taken = float((d.caught[this] * _is_past(d)).sum())
    if taken or (d.effort[this] * _is_past(d)).any():
        # Effort with no reported catch still caught something.
        unreported = 1 - np.divide(d.paired_effort, d.effort, out=np.ones_like(d.effort), where=d.effort > 0)
        taken += float(np.median((prospect.past.landed * unreported[this]).sum(axis=-1))) * d.per_gram[0]
    return [replace(prospect, pattern=pattern * (np.array(d.edges[:-1]) >= week), taken=float(taken)) for week in weeks]


def _basis(d: Cohorts, settings: Advice, opening: int, taken: float) -> str:
    season = f"the {d.advised_year} season" if d.is_dated else "this season"
    if d.as_of_week is not None and (taken or not _is_ahead(d)):
        kind = (
            f"This is in-season advice for {season}, as of week {d.as_of_week}. The quota is the season's total, "
            f"of which {amount(taken, d.units['catch'])} has been caught."
        )
        if d.days_to_come:
            kind += f" The logbook stops before the end of that week, and {d.days_to_come} of its days are still open."
    elif _is_ahead(d):
        kind = f"This is pre-season advice for {season}: its recruitment is a draw from that of the seasons given."
    elif not d.caught[d.years == d.advised_year].any():
        kind = f"This is pre-season advice for {season}, which has data but no catch yet."
    else:
        caught = amount(d.caught[d.years == d.advised_year].sum(), d.units["catch"])
        kind = f"This is hindsight on {season}, in which {caught} was caught, and no forecast of the next."
    if _is_ahead(d) and d.warmth is not None:
        forecast = _forecast(d, settings)
        kind += " Its temperature is " + ("drawn from theirs." if forecast is None else f"taken as {forecast:g} °C.")
        if (
            forecast is not None
            and not d.warmth.min() - 1e-9 <= forecast - d.mean_temperature[0] <= d.warmth.max() + 1e-9
        ):
            kind += " That is outside their range, so growth is extrapolated."
    return f"{kind} Fishing opens in week {opening}, and effort follows {effort_pattern(d, settings)[1]}."


def unfished_spawners(season: Season, d: Cohorts) -> np.ndarray:
    """By season: the weight of those that would emigrate or see out the last step, with no fishing."""
    unfished, plan = season.unfished, season.plan
    leaving = plan.emigration * unfished.mean_numbers
    staying = unfished.escapement[..., 0] - leaving.sum(axis=-1)
    grams = (leaving * plan.mean_weight).sum(axis=-1) + staying * (plan.start_weight + plan.gain)[..., -1]
    return grams * d.per_gram[0]


def years_fished(d: Cohorts) -> np.ndarray | None:
    """Only seasons that share one distribution of recruits have an unfished stock, and so a status."""
    return d.years[d.caught.any(axis=1)] if d.is_shared else None


def history(post: Fitted[Cohorts]) -> StockHistory:
    p, d, known = post.p, post.d, post.d.caught.any(axis=1)
    unfished, left, N0 = unfished_spawners(stock.seasons(p, d, p.N0[..., None]), d), p.escapement, p.N0
    return StockHistory(
        d.years[known],
        d.caught.sum(axis=1)[known],
        (unfished * left)[:, known],
        -np.log(left[:, known]),
        (unfished / N0).mean(axis=1) * (p.N0_median if d.is_shared else N0)[:, 0],
        d.units["catch"],
        N0[:, known],
        "individuals",
        is_running=d.as_of_week is not None and d.years[known][-1] == d.advised_year,
    )


def advise(post: Fitted[Cohorts], settings: Advice) -> list[Outlook]:
    d, weeks, past = post.d, openings(post.d, settings), history(post)
    totals, this, targets = (
        d.caught.sum(axis=1),
        d.years == d.advised_year,
        targets_of(settings, past.unit).within(past),
    )
    if totals[this].any():
        reference = totals[this][0], f"Catch in {d.advised_year}" if d.is_dated else "Catch taken"
    else:
        reference = past.catch.mean(), f"Mean catch, {year_span(*past.years[[0, -1]])}"
    cases = dict(zip(weeks, prospects(post.p, d, settings, weeks, post.rng("season")), strict=True))
    first = cases[weeks[0]]
    unfished = unfished_spawners(first.past, d)[:, 0]

    def after(quota: float) -> tuple[np.ndarray, np.ndarray]:
        left = first.escapement(quota)
        return left * unfished, np.log(1 / left)

    status = StockOutlook(past, d.advised_year, d.advised_year, after, bool(targets.floor)) if d.is_shared else None
    return [
        Outlook(
            prospect.limit(np.maximum(targets.share, targets.biomass / unfished)),
            f"{targets.event}, or that the quota cannot be caught,",
            _basis(d, settings, _first_effort(d, prospect), prospect.taken),
            prospect.outcomes,
            *reference,
            taken=prospect.taken,
            case={"opening": week},
            label=f"Opening week {week}",
            remarks=tuple(_idle_openings(d, cases)),
            record=float((totals * (~this | (d.as_of_week is None))).max()),
            stock=status if prospect is first else None,
        )
        for week, prospect in cases.items()
    ]


def replay(d: Cohorts) -> Rows:
    if d.as_of_week is None or _is_ahead(d):
        return []
    step = d.edges[1] - d.edges[0]
    fished = (d.catch_week[d.years[d.catch_year] == d.advised_year].astype(int) + step - 1).tolist()
    # With earlier seasons to go on, the story starts before this one does.
    weeks = [fished[0] - step, *fished] if fished and len(d.years) > 1 else fished[2:]
    return [{"as_of_week": week} | d.pinned for week in spaced(sorted({*weeks, d.as_of_week}))]
