"""The cohort model's tables, laid on a grid of seasons by steps.

Of a term's observations, ``_year`` is each one's place among the seasons, ``_cell`` its place on the flattened
grid, ``_at`` its place on the time axis, and ``_time`` where figures put it. An absent table leaves empty arrays.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Literal

import numpy as np

from illexbayes.core.cohort import Biology
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.calendar import DAYS_IN_A_WEEK
from illexbayes.modelling.preparing import caution, detection_limit, factor_to, note_blanks, repeated
from illexbayes.modelling.settings import Amount
from illexbayes.models.cohort.inputs import Advice, Options
from illexbayes.models.cohort.lengths import Lengths, lengths_of
from illexbayes.models.cohort.weeks import NO_PLACES, NO_VALUES, WeekGrid, WeeklyRows, days_to_come, on_grid, rows_of
from illexbayes.tables import units
from illexbayes.wording import listing


@dataclass(frozen=True, kw_only=True)
class CohortCatches:
    # By season and step.
    effort: np.ndarray
    paired_effort: np.ndarray  # the part of it whose catch is known
    caught: np.ndarray
    removed: np.ndarray | None  # catch without effort, if there is any

    # One observation for each step with paired effort.
    catch: np.ndarray
    catch_effort: np.ndarray
    catch_share: np.ndarray  # that effort over all of the step's
    catch_limit: np.ndarray | None  # of detection, if any catch is zero
    catch_year: np.ndarray
    catch_week: np.ndarray
    catch_cell: np.ndarray
    catch_at: np.ndarray
    catch_time: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Stomachs:
    stomachs: np.ndarray = field(default_factory=NO_VALUES)  # those with squid, by week
    examined: np.ndarray = field(default_factory=NO_VALUES)
    stomachs_cell: np.ndarray = field(default_factory=NO_PLACES)
    stomachs_at: np.ndarray = field(default_factory=NO_PLACES)
    stomachs_time: np.ndarray = field(default_factory=NO_VALUES)


@dataclass(frozen=True, kw_only=True)
class CohortSurveys:
    survey: np.ndarray = field(default_factory=NO_VALUES)  # biomass, in the catch's unit
    survey_sd: np.ndarray = field(default_factory=NO_VALUES)  # of its log
    survey_limit: np.ndarray | None = None  # of detection, if any is zero
    survey_lag: np.ndarray = field(default_factory=NO_VALUES)  # the share of its step that had passed
    survey_year: np.ndarray = field(default_factory=NO_PLACES)
    survey_week: np.ndarray = field(default_factory=NO_VALUES)
    survey_cell: np.ndarray = field(default_factory=NO_PLACES)
    survey_at: np.ndarray = field(default_factory=NO_PLACES)
    survey_time: np.ndarray = field(default_factory=NO_VALUES)


@dataclass(frozen=True, kw_only=True)
class Temperatures:
    warmth: np.ndarray | None = None  # each season's, less their mean; None if growth does not depend on it
    mean_temperature: np.ndarray = field(default_factory=NO_VALUES)  # one value
    forecast: np.ndarray = field(default_factory=NO_VALUES)  # the advised season's, if the table has it
    warm_recruits: bool = False  # whether recruitment depends on it too


@dataclass(frozen=True, kw_only=True)
class Cohorts(CohortCatches, Lengths, Stomachs, CohortSurveys, Temperatures, Data):
    years: np.ndarray  # 0 for a season whose year is not given
    edges: tuple[int, ...]  # the weeks between which the steps lie
    is_dated: bool  # whether the seasons go by their years
    advised_year: int
    as_of_week: int | None  # in a running season, the last week of the last whole step
    days_to_come: int  # of that step, if the logbook stops within it
    catch_passed: np.ndarray  # the share of its step that each catch covers
    per_gram: np.ndarray  # one value: a gram in the catch's unit
    to_mm: float  # from the lengths' unit
    biology: Biology
    cannibalism: Literal["feeding", "efficiency", "none"]
    is_protracted: bool  # whether recruits arrive over weeks
    is_shared: bool  # whether the seasons' recruits come from one distribution

    @property
    def has_lengths(self) -> bool:
        return len(self.length) > 0

    @property
    def has_stomachs(self) -> bool:
        return len(self.stomachs) > 0

    @property
    def has_survey(self) -> bool:
        return len(self.survey) > 0


def prepare(inputs: Inputs[Options, Advice]) -> Cohorts:
    tables, options, labels = inputs.tables, inputs.options, Data()
    rows, is_dated = rows_of(inputs, labels)
    labels.units.update(catch=tables["season"].unit("catch"), effort=tables["season"].unit("effort"))
    labels.units["length"] = tables["lengths"].unit("length") if "lengths" in tables else "mm"
    per_gram = np.array([1 / factor_to(tables["season"], "catch", "g")])
    to_mm = factor_to(tables["lengths"], "length", "mm") if "lengths" in tables else 1.0
    biology = _biology(options, labels.units["length"], to_mm)

    season = rows["season"]
    rows, grid, advised_year, as_of_week = on_grid(inputs, rows, is_dated, labels)
    is_shared = is_dated and "N0" not in inputs.priors

    catches = _catches(rows["season"], grid, advised_year, labels)
    days_left, length = days_to_come(season, advised_year, as_of_week, grid.edges), grid.edges[1] - grid.edges[0]
    is_latest = (grid.years[catches.catch_year] == advised_year) & (catches.catch_week + length - 1 == as_of_week)
    lengths = lengths_of(rows["lengths"], grid, labels) if "lengths" in rows else Lengths()
    stomachs = _stomachs(rows["stomachs"], grid, labels) if "stomachs" in rows else Stomachs()
    survey = _survey(rows["survey"], grid, labels) if "survey" in rows else CohortSurveys()
    temperatures = _temperatures(inputs, grid, advised_year, is_shared, labels)
    if "survey" not in rows and options.cannibalism != "none":
        message = (
            "With no survey, the stock's size comes from the fall in catch rate that cannibalism and other deaths do "
            "not explain. Another assumption about cannibalism can change the quota severalfold: run a sensitivity "
            "study, and compare with the 'depletion' model."
        )
        labels.cautions.append(Check("identification", "warn", None, message))
    return Cohorts(
        **vars(replace(labels, axis=grid.axis)),
        **vars(catches),
        **vars(lengths),
        **vars(stomachs),
        **vars(survey),
        **vars(temperatures),
        years=grid.years,
        edges=grid.edges,
        is_dated=is_dated,
        advised_year=advised_year,
        as_of_week=as_of_week,
        days_to_come=days_left,
        catch_passed=1 - is_latest * days_left / (DAYS_IN_A_WEEK * length),
        per_gram=per_gram,
        to_mm=to_mm,
        biology=biology,
        cannibalism=options.cannibalism,
        is_protracted=options.protracted_arrival,
        is_shared=is_shared,
    )


def _biology(options: Options, length_unit: str, to_mm: float) -> Biology:
    def mm(key: str, value: Amount) -> float:
        return in_unit(value, length_unit, f"options.{key}") * to_mm

    values = {item.name: getattr(options, item.name) for item in fields(Biology)}
    values |= {key: mm(key, values[key]) for key in ("L50", "SR")}
    values["cannibal_lengths"] = tuple(mm("cannibal_lengths", x) for x in values["cannibal_lengths"])
    pairs = ("cannibal_lengths", "feeding_weeks")
    problems = [
        f"options.{key}: the first must be below the second." for key in pairs if values[key][0] >= values[key][1]
    ]
    refuse(problems + (["options.SR must be above zero."] if values["SR"] <= 0 else []))
    return Biology(**values)


def _catches(rows: WeeklyRows, grid: WeekGrid, advised_year: int, labels: Data) -> CohortCatches:
    row_catch, row_effort = rows.table["catch"], np.nan_to_num(rows.table["effort"])
    row_cell = grid.place(rows.year, rows.week).cell
    shape = (len(grid.years), len(grid.edges) - 1)

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(row_cell, values, shape[0] * shape[1]).reshape(shape)

    unexplained, unknown = (row_effort == 0) & (row_catch > 0), (row_effort > 0) & np.isnan(row_catch)
    for where, text in (
        (unexplained, "Catch without effort counts as a removal, with no likelihood"),
        (unknown, "Effort without a catch counts as fishing, and the catch is predicted"),
    ):
        if where.any():
            labels.notes.append(f"{text}: {rows.table.rows(where)} of the season.")
    if unknown.any():
        text = f"with effort but no catch, {rows.table.rows(unknown)} will count as fishing whose catch is unknown."
        caution(rows.table, labels, "unknown_catches", "gaps", f"{text} Write 0 where there was none.")
    paired = (row_effort > 0) & ~unknown
    effort, paired_effort = summed(row_effort), summed(row_effort * paired)
    years, steps = np.nonzero(paired_effort)
    catch = summed(np.where(paired, row_catch, 0))[years, steps]
    if not catch.any():
        raise InputError(f"{rows.table.source}: all catches with effort are zero, so there is nothing to fit.")
    note_blanks(rows.table, labels)
    _note_absent_weeks(rows, grid, row_cell, labels)
    if len(unfished := np.setdiff1d(grid.years[grid.years != advised_year], rows.year)):
        message = f"The season's table has no rows for {listing(unfished)}, which count as having had no fishing."
        labels.cautions.append(Check("unfished_years", "warn", len(unfished), message))
    places = grid.place(grid.years[years], np.array(grid.edges)[steps])
    return CohortCatches(
        effort=effort,
        paired_effort=paired_effort,
        caught=summed(np.nan_to_num(row_catch)),
        removed=summed(np.where(unexplained, row_catch, 0)) if unexplained.any() else None,
        catch=catch,
        catch_effort=paired_effort[years, steps],
        catch_share=paired_effort[years, steps] / effort[years, steps],
        catch_limit=detection_limit(catch, "catch", labels, table=rows.table),
        catch_year=places.year,
        catch_week=places.week,
        catch_cell=places.cell,
        catch_at=places.at,
        catch_time=places.time,
    )


def _note_absent_weeks(rows: WeeklyRows, grid: WeekGrid, cell: np.ndarray, labels: Data) -> None:
    """A step with no row, between two that have one, may be a lost record."""
    steps, named = len(grid.edges) - 1, []
    for place, year in enumerate(grid.years):
        if len(own := cell[cell // steps == place] % steps):
            absent = np.setdiff1d(np.arange(own.min(), own.max()), own)
            named += [f"{grid.edges[step]}" + f" of {year}" * grid.is_dated for step in absent]
    if named:
        text = f"there is no row for week {listing(named)}, which will count as no fishing."
        caution(rows.table, labels, "absent_steps", "gaps", text)


def _stomachs(rows: WeeklyRows, grid: WeekGrid, labels: Data) -> Stomachs:
    if (none := rows.table["examined"] == 0).any():
        text = f"left out, as no stomach was examined: {rows.table.rows(none)}."
        caution(rows.table, labels, "empty_stomachs", "left_out", text)
    frame = rows.table.frame.assign(year=rows.year, week=rows.week)[~none]
    if rows.when == "week":
        keys = [rows.year, rows.week] if grid.is_dated else [rows.week]
        refuse(repeated(rows.table, keys, "week", "Add the rows up, or give dates, which are summed to weeks."))
    samples = frame.groupby(["year", "week"], as_index=False)[["examined", "with_squid"]].sum()
    places = grid.place(samples.year, samples.week)
    return Stomachs(
        stomachs=samples.with_squid.to_numpy(float),
        examined=samples.examined.to_numpy(float),
        stomachs_cell=places.cell,
        stomachs_at=places.at,
        stomachs_time=places.time,
    )


def _survey(rows: WeeklyRows, grid: WeekGrid, labels: Data) -> CohortSurveys:
    keys = [rows.year, rows.table[rows.when]] if grid.is_dated else [rows.table[rows.when]]
    refuse(repeated(rows.table, keys, rows.when, "Give one estimate for each."))
    order = np.lexsort([rows.table[rows.when], rows.year])
    places = grid.place(rows.year[order], rows.week[order])
    to_catch = factor_to(rows.table, "biomass", "g") * units.factor("g", labels.units["catch"])
    biomass = rows.table["biomass"][order] * to_catch
    edges = np.array(grid.edges, float)
    step_start = edges[places.cell % (len(edges) - 1)]
    return CohortSurveys(
        survey=biomass,
        survey_sd=np.sqrt(np.log1p(rows.table["cv"][order] ** 2)),
        survey_limit=detection_limit(biomass, "survey biomass", labels),
        survey_lag=(places.week - step_start) / (edges[1] - edges[0]),
        survey_year=places.year,
        survey_week=places.week,
        survey_cell=places.cell,
        survey_at=places.at,
        survey_time=places.time,
    )


def _temperatures(
    inputs: Inputs[Options, Advice], grid: WeekGrid, advised_year: int, is_shared: bool, labels: Data
) -> Temperatures:
    table = inputs.tables.get("temperature")
    if table is None:
        if inputs.options.temperature_recruitment:
            labels.notes.append("There is no temperature table, so options.temperature_recruitment has no effect.")
        return Temperatures()
    known = dict(zip(table["year"].tolist(), table["temperature"].tolist(), strict=True))
    if not grid.is_dated:
        raise InputError("A 'temperature' table needs a 'year' column in the season's table.")
    refuse(f"{table.source}: there is no temperature for {year}." for year in grid.years if year not in known)
    values = np.array([known[year] for year in grid.years])
    if np.ptp(values) == 0:
        labels.notes.append("Every season has the same temperature, so its effect is not estimated.")
        return Temperatures()
    labels.notes.append(f"L_inf, K and t0 are those at the seasons' mean temperature, {values.mean():.2f} °C.")
    return Temperatures(
        warmth=values - values.mean(),
        mean_temperature=values.mean(keepdims=True),
        forecast=np.array([known[advised_year]] if advised_year in known else []),
        warm_recruits=inputs.options.temperature_recruitment and is_shared,
    )
