"""A future season as the closed loop runs it: its steps, fleets and surveys, and its rows in a refit's tables."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from illexbayes.errors import InputError
from illexbayes.modelling import Inputs, recruitment, tracking
from illexbayes.modelling.calendar import Calendar
from illexbayes.modelling.looping import Design, Extension, Record, Series
from illexbayes.modelling.variables import label
from illexbayes.models.open_depletion.data import SeasonGrid
from illexbayes.models.open_depletion.inputs import Advice, Options
from illexbayes.tables import units
from illexbayes.tables.table import Table

FEWEST_SEASONS = 3
MOST_FLEETS = 4  # whose catch rates are followed
EARLY, WITHIN = "pre-season survey", "survey"


@dataclass(frozen=True)
class Fleet:
    name: str  # of its series
    place: int
    share: np.ndarray  # of each step's catch


@dataclass(frozen=True)
class RoutineSurvey:
    name: str
    step: int
    lead: float
    sd: float


@dataclass(frozen=True)
class Routine:
    """Every future season is like the grid's last. Arrays are by its steps."""

    year: int  # the first that is simulated
    inside: np.ndarray  # the places of those steps in the grid
    usual: np.ndarray
    size: np.ndarray
    weight: np.ndarray
    fleets: list[Fleet]
    surveys: list[RoutineSurvey]

    def rest(self, fished: int) -> np.ndarray:
        """Each step's share of what is caught after so many."""
        to_come = np.arange(len(self.usual)) >= fished
        spread = self.usual * to_come if self.usual @ to_come else 1.0 * to_come
        return spread / spread.sum()


def routine_of(d: SeasonGrid) -> Routine:
    line = d.timeline
    if line.spans[line.advised].is_finished:
        raise InputError(
            f"The advice is hindsight on the season of {line.spans[line.advised].year}, and a closed loop starts from "
            "the next. Remove advice.year, or go back in time with advice.as_of."
        )
    inside, last = np.flatnonzero(d.inside[-1]), line.spans[-1]
    size, weight = d.size[-1, inside], d.weight[-1, inside]
    year = last.year + last.is_running
    return Routine(year, inside, d.usual[inside], size, weight, _fleets(d, inside), _surveys(d, inside))


def _fleet_names(d: SeasonGrid) -> list[str]:
    return [f"catch rate of {label(name)}" for name in d.coords["fleet"]] if "fleet" in d.coords else ["catch rate"]


def _fleets(d: SeasonGrid, inside: np.ndarray) -> list[Fleet]:
    names, since = _fleet_names(d), d.at.max() - tracking.RECENT + 1
    caught = np.zeros((len(names), d.slot.shape[1]))
    np.add.at(caught, (d.fleet, d.step), d.catch * (d.at >= since))
    shares, totals = caught / np.maximum(d.caught[max(since, 0) :].sum(axis=0), 1e-300), caught.sum(axis=1)
    largest = np.argsort(-totals, kind="stable")[:MOST_FLEETS].tolist()
    return [Fleet(names[i], i, shares[i, inside]) for i in largest if totals[i]]


def _is_early(d: SeasonGrid) -> np.ndarray:
    return d.first[d.survey_at, d.survey_step] > 0


def _surveys(d: SeasonGrid, inside: np.ndarray) -> list[RoutineSurvey]:
    """As they last were, if that was lately: one before the season, and those within a whole one."""
    is_recent, found = d.survey_at >= d.informed - tracking.RECENT, {}
    is_whole = np.array([span.is_finished for span in d.timeline.spans])[d.survey_at]
    for row in np.flatnonzero(is_recent & _is_early(d))[-1:]:
        found[0] = RoutineSurvey(EARLY, 0, float(d.survey_lead[row]), float(d.survey_sd[row]))
    within = is_recent & is_whole & ~_is_early(d)
    for row in np.flatnonzero(within & (d.survey_at == d.survey_at[within].max(initial=0))):
        step = int(np.clip(d.survey_step[row] - inside[0], 1, len(inside) - 1))
        found[step] = RoutineSurvey(WITHIN, step, 0.0, float(d.survey_sd[row]))
    return list(found.values())


def design(d: SeasonGrid, settings: Advice) -> Design:
    routine, line, years = routine_of(d), d.timeline, d.coords["year"]
    place, count = years - years[0], routine.year - years[0]
    is_whole = np.array([span.is_finished for span in line.spans])
    series: dict[str, Series] = {}
    for name in dict.fromkeys(survey.name for survey in routine.surveys):
        own = _is_early(d) == (name == EARLY)
        series[name] = tracking.yearly(d.survey[own], place[d.survey_at[own]], count, name == EARLY, d.units["biomass"])
    for fleet in routine.fleets:
        own, unit = (d.fleet == fleet.place) & is_whole[d.at], f"{d.units['catch']} per unit of effort".strip()
        series[fleet.name] = tracking.yearly((d.catch / d.effort)[own], place[d.at[own]], count, False, unit)
    notes = [
        f"Each season has {len(routine.inside)} {line.calendar.step}s, and its quota is caught in the past seasons' "
        "pattern. The fleet puts in the effort that this takes, and its catch rates have the fitted errors."
    ]
    if len(routine.fleets) < len(_fleet_names(d)):
        notes.append(f"Only the {len(routine.fleets)} fleets with the largest recent catches report their effort.")
    if line.spans[-1].is_running:
        notes.append(f"The running season of {years[-1]} is fished on as it has been, and the rules begin after it.")
    thirds = np.searchsorted(np.cumsum(routine.rest(0)), [1 / 3, 2 / 3]).clip(0, len(routine.inside) - 2)
    too_few = (
        f"A closed loop needs at least {FEWEST_SEASONS} seasons with catches, to know how they vary, and the table has "
        f"{d.informed}."
    )
    return Design(
        routine.year,
        int(years[line.advised]),
        np.bincount(place, d.caught.sum(axis=1) / np.where(is_whole, 1, d.progress))[:count],
        series,
        kinds=("escapement", "in_season"),
        stock="the spawning stock",
        notes=tuple(notes),
        cautions=recruitment.cautions(d),
        taken=float(d.caught[line.advised].sum()),
        steps=len(routine.inside),
        step_name=line.calendar.step,
        steps_by=partial(_steps_by, d),
        reviews=tuple(_named(line.calendar, line.spans[-1].first + step) for step in np.unique(thirds).tolist()),
        obstacles=(too_few,) * (d.informed < FEWEST_SEASONS),
    )


def _named(calendar: Calendar, time: int) -> int | str:
    """A step as a setting names it."""
    is_date = calendar.is_dated and calendar.step == "day"
    return f"{calendar.first_day(time):%m-%d}" if is_date else calendar.numbered(time)[1]


def _steps_by(d: SeasonGrid, when: int | str) -> int:
    calendar, span = d.timeline.calendar, d.timeline.spans[-1]
    time = calendar.within(span.year, when, "reviews")
    if not span.first <= time < span.last:
        raise InputError(
            f"reviews: {when!r} leaves no fishing before it, or none after. The season runs from {calendar.step} "
            f"{_named(calendar, span.first)} to {_named(calendar, span.last)}, and a review comes at a step's end."
        )
    return time - span.first + 1


def extend(
    d: SeasonGrid, inputs: Inputs[Options, Advice], record: Record, year: int, fished: int
) -> Extension[SeasonGrid]:
    routine, calendar, span = routine_of(d), d.timeline.calendar, d.timeline.spans[-1]
    starts = [calendar.opening(routine.year + i) + span.first - calendar.opening(span.year) for i in range(year + 1)]
    times = np.add.outer(starts, np.arange(len(routine.inside)))
    tables = {"season": _season_table(d, inputs.tables["season"], routine, record, times, fished)}
    if "survey" in inputs.tables:
        tables["survey"] = _survey_table(d, inputs.tables["survey"], routine, record, times)
    options = {
        "step": calendar.step,
        "season_start": _named(calendar, calendar.opening(2001)),
        "season_end": _named(calendar, int(times[-1, -1])),
    }
    advice = {"year": routine.year + year, "as_of": None}
    return Extension(tables | tracking.without_forecasts(inputs.tables, routine.year), options, advice)


def _dated(rows: pd.DataFrame, calendar: Calendar) -> pd.DataFrame:
    """With a table's own columns of time, in place of ``time``."""
    rows = rows.sort_values("time", kind="stable")
    times = rows.pop("time").astype(int).tolist()
    if calendar.is_dated:
        return rows.assign(date=np.array([calendar.first_day(time) for time in times], "datetime64[s]"))
    years, numbers = calendar.all_numbered(np.array(times, int))
    return rows.assign(**{"year": years, calendar.step: numbers})


def _season_table(
    d: SeasonGrid, table: Table, routine: Routine, record: Record, times: np.ndarray, fished: int
) -> Table:
    """Every step has a row without effort, for the catch that has none. One such row opens the advised season."""
    origins, names = np.array(d.timeline.origins), d.coords.get("fleet", np.array([""]))

    def rows(
        time: np.ndarray, catch: np.ndarray, effort: np.ndarray, weight: np.ndarray, fleet: object
    ) -> pd.DataFrame:
        return pd.DataFrame({"time": time, "catch": catch, "effort": effort, "mean_weight": weight, "fleet": fleet})

    at, step = np.nonzero(d.inside[: d.informed])
    unexplained = d.unexplained
    if d.curve != "none":  # The rest of a running season is fished too, as it decides the next one's parents.
        to_come = (d.inside - d.fished) * d.usual / np.maximum(d.fished @ d.usual, 0.05)[:, None]
        unexplained = unexplained + to_come * d.caught.sum(axis=1, keepdims=True)
    parts = [
        rows(origins[d.at] + d.step, d.catch, d.effort, d.weight[d.at, d.step], names[d.fleet]),
        rows(origins[at] + step, unexplained[at, step], np.zeros(len(at)), d.weight[at, step], names[0]),
    ]
    has_passed = times < times[-1, 0] + max(fished, 1)
    rest, weight = record.catch[0, : len(times)].copy(), np.broadcast_to(routine.weight, times.shape)
    for fleet in routine.fleets:
        rate, catch = record.values[fleet.name][0, : len(times)], record.catch[0, : len(times)] * fleet.share
        seen = has_passed & ~np.isnan(rate)
        parts.append(rows(times[seen], catch[seen], catch[seen] / rate[seen], weight[seen], names[fleet.place]))
        rest[seen] -= catch[seen]
    left = np.maximum(rest[has_passed], 0)
    parts.append(rows(times[has_passed], left, 0 * left, weight[has_passed], names[0]))
    frame = _dated(pd.concat(parts), d.timeline.calendar)
    frame = frame.drop(columns=[name for name in ("mean_weight", "fleet") if name not in table])
    if "mean_weight" not in table:
        return tracking.rewritten(table, [frame])
    if d.units["N"] == d.units["catch"]:  # A catch in numbers has the weight of each unit of it.
        frame["mean_weight"] /= units.factor(d.units["catch"], "individuals")
    return tracking.rewritten(table, [frame], mean_weight=d.units["biomass"])


def _survey_table(d: SeasonGrid, table: Table, routine: Routine, record: Record, times: np.ndarray) -> Table:
    real = np.array(d.timeline.origins)[d.survey_at] + d.survey_step - d.survey_lead
    parts = [pd.DataFrame({"time": real, "biomass": d.survey, "sd": d.survey_sd})]
    is_kept = record.catch[0, : len(times)].sum(axis=-1) > 0  # The model leaves out a season that was closed.
    is_kept[-1] = True
    for survey in routine.surveys:
        biomass = np.where(is_kept, record.values[survey.name][0, : len(times), survey.step], np.nan)
        parts.append(pd.DataFrame({"time": times[:, survey.step] - survey.lead, "biomass": biomass, "sd": survey.sd}))
    frame = _dated(pd.concat(parts).dropna(), d.timeline.calendar)
    frame["cv"] = np.sqrt(np.expm1(frame.pop("sd") ** 2))
    return tracking.rewritten(table, [frame], biomass=d.units["biomass"]) if len(frame) else table
