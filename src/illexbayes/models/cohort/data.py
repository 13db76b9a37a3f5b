"""The cohort model's tables, laid on a grid of seasons by steps.

Of a term's observations, ``_year`` is each one's place among the seasons, ``_cell`` its place on the flattened
grid, ``_at`` its place on the time axis, and ``_time`` where figures put it. An absent table leaves empty arrays.
"""

from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from illexbayes.advice.risk import in_unit
from illexbayes.core.cohort import Biology
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.settings import Amount
from illexbayes.models.cohort.inputs import Advice, Options
from illexbayes.models.preparing import (
    caution,
    detection_limit,
    factor_to,
    iso_weeks,
    note_blanks,
    past_the_table,
    repeated,
)
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_SEASONS = 100
_NO_VALUES, _NO_PLACES = partial(np.empty, 0), partial(np.empty, 0, int)
_UNSEXED = ("", "nan", "none", "<na>", "u", "i", "j", "unknown", "unsexed", "immature", "juvenile")
_FASTEST_GROWTH = 0.03  # of mean length in a day: twice what squid of fished sizes reach


@dataclass(frozen=True, kw_only=True)
class Catches:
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
class Lengths:
    """A sample is the animals of one sex from one week or date. Its mean and spread are sufficient."""

    length: np.ndarray = field(default_factory=_NO_VALUES)  # the mean
    animals: np.ndarray = field(default_factory=_NO_VALUES)
    sex_mix: np.ndarray = field(default_factory=_NO_VALUES)  # the weight of each sex's curve, as (sample, sex)
    partner: np.ndarray = field(default_factory=_NO_PLACES)  # the sample before, if taken with it; else itself
    has_partner: np.ndarray = field(default_factory=_NO_VALUES)  # 1 or 0
    is_spread: bool = False  # over more than one week
    length_year: np.ndarray = field(default_factory=_NO_PLACES)
    length_week: np.ndarray = field(default_factory=_NO_VALUES)
    length_at: np.ndarray = field(default_factory=_NO_PLACES)
    length_time: np.ndarray = field(default_factory=_NO_VALUES)

    # The samples whose lengths vary.
    length_spread: np.ndarray = field(default_factory=_NO_VALUES)  # the squared CV
    spread_animals: np.ndarray = field(default_factory=_NO_VALUES)
    length_spread_at: np.ndarray = field(default_factory=_NO_PLACES)
    length_spread_time: np.ndarray = field(default_factory=_NO_VALUES)


@dataclass(frozen=True, kw_only=True)
class Stomachs:
    stomachs: np.ndarray = field(default_factory=_NO_VALUES)  # those with squid, by week
    examined: np.ndarray = field(default_factory=_NO_VALUES)
    stomachs_cell: np.ndarray = field(default_factory=_NO_PLACES)
    stomachs_at: np.ndarray = field(default_factory=_NO_PLACES)
    stomachs_time: np.ndarray = field(default_factory=_NO_VALUES)


@dataclass(frozen=True, kw_only=True)
class Survey:
    survey: np.ndarray = field(default_factory=_NO_VALUES)  # biomass, in the catch's unit
    survey_sd: np.ndarray = field(default_factory=_NO_VALUES)  # of its log
    survey_limit: np.ndarray | None = None  # of detection, if any is zero
    survey_lag: np.ndarray = field(default_factory=_NO_VALUES)  # the share of its step that had passed
    survey_year: np.ndarray = field(default_factory=_NO_PLACES)
    survey_week: np.ndarray = field(default_factory=_NO_VALUES)
    survey_cell: np.ndarray = field(default_factory=_NO_PLACES)
    survey_at: np.ndarray = field(default_factory=_NO_PLACES)
    survey_time: np.ndarray = field(default_factory=_NO_VALUES)


@dataclass(frozen=True, kw_only=True)
class Temperatures:
    warmth: np.ndarray | None = None  # each season's, less their mean; None if growth does not depend on it
    mean_temperature: np.ndarray = field(default_factory=_NO_VALUES)  # one value
    forecast: np.ndarray = field(default_factory=_NO_VALUES)  # the advised season's, if the table has it
    warm_recruits: bool = False  # whether recruitment depends on it too


@dataclass(frozen=True, kw_only=True)
class Seasons(Catches, Lengths, Stomachs, Survey, Temperatures, Data):
    years: np.ndarray  # 0 for a season whose year is not given
    edges: tuple[int, ...]  # the weeks between which the steps lie
    is_dated: bool  # whether the seasons go by their years
    advised_year: int
    as_of_week: int | None  # in a running season, the last week of the last whole step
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


@dataclass(frozen=True)
class Rows:
    """A table whose rows each have a season and a week."""

    table: Table
    year: np.ndarray
    week: np.ndarray

    def where(self, keep: np.ndarray) -> "Rows":
        return Rows(replace(self.table, frame=self.table.frame[keep]), self.year[keep], self.week[keep])

    @property
    def when(self) -> str:
        return "week" if "week" in self.table else "date"


@dataclass(frozen=True)
class Places:
    """Where some observations lie."""

    year: np.ndarray
    week: np.ndarray
    cell: np.ndarray
    at: np.ndarray
    time: np.ndarray


@dataclass(frozen=True)
class Grid:
    years: np.ndarray
    edges: tuple[int, ...]
    is_dated: bool

    @property
    def axis(self) -> str:
        return "year" if len(self.years) > 1 else "week"

    def place(self, years: ArrayLike, weeks: ArrayLike) -> Places:
        year, week = np.searchsorted(self.years, np.asarray(years)), np.asarray(weeks, int)
        step = np.searchsorted(self.edges, week, side="right") - 1
        through = (week - self.edges[0]) / (self.edges[-1] - self.edges[0])
        return Places(
            year=year,
            week=week.astype(float),
            cell=year * (len(self.edges) - 1) + step,
            at=year if self.axis == "year" else step,
            time=self.years[year] + 0.85 * through if self.axis == "year" else week.astype(float),
        )


def prepare(inputs: Inputs[Options, Advice]) -> Seasons:
    tables, options, labels = inputs.tables, inputs.options, Data()
    rows, is_dated = _rows(inputs, labels)
    labels.units.update(catch=tables["season"].unit("catch"), effort=tables["season"].unit("effort"))
    labels.units["length"] = tables["lengths"].unit("length") if "lengths" in tables else "mm"
    per_gram = np.array([1 / factor_to(tables["season"], "catch", "g")])
    to_mm = factor_to(tables["lengths"], "length", "mm") if "lengths" in tables else 1.0
    biology = _biology(options, labels.units["length"], to_mm)

    edges = _edges(rows["season"], options, labels)
    advised_year = _advised_year(rows, inputs.advice.year, is_dated)
    as_of_week = _last_whole_week(inputs.advice.as_of_week, edges)
    if as_of_week is not None:
        _check_as_of(rows["season"], advised_year, as_of_week, edges, labels)
        rows = _known_by_then(rows, advised_year, as_of_week, labels)
    rows = _within_season(rows, edges, labels)
    years = np.unique(np.concatenate([item.year for item in rows.values()]))
    if len(years) > MOST_SEASONS:
        raise InputError(f"There are {len(years)} seasons; the limit is {MOST_SEASONS}.")
    if is_dated:
        labels.coords["year"], labels.pinned["year"] = years, int(advised_year)
    labels.coords["week"] = np.array(edges[:-1])
    grid, is_shared = Grid(years, edges, is_dated), is_dated and "N0" not in inputs.priors

    catches = _catches(rows["season"], grid, advised_year, labels)
    lengths = _lengths(rows["lengths"], grid, labels) if "lengths" in rows else Lengths()
    stomachs = _stomachs(rows["stomachs"], grid, labels) if "stomachs" in rows else Stomachs()
    survey = _survey(rows["survey"], grid, labels) if "survey" in rows else Survey()
    temperatures = _temperatures(inputs, grid, advised_year, is_shared, labels)
    if "survey" not in rows and options.cannibalism != "none":
        message = (
            "With no survey, the stock's size comes from the fall in catch rate that cannibalism and other deaths do "
            "not explain. Another assumption about cannibalism can change the quota severalfold: run a sensitivity "
            "study, and compare with the 'depletion' model."
        )
        labels.cautions.append(Check("identification", "warn", None, message))
    return Seasons(
        **vars(replace(labels, axis=grid.axis)),
        **vars(catches),
        **vars(lengths),
        **vars(stomachs),
        **vars(survey),
        **vars(temperatures),
        years=years,
        edges=edges,
        is_dated=is_dated,
        advised_year=advised_year,
        as_of_week=as_of_week,
        per_gram=per_gram,
        to_mm=to_mm,
        biology=biology,
        cannibalism=options.cannibalism,
        is_protracted=options.protracted_arrival,
        is_shared=is_shared,
    )


def _rows(inputs: Inputs[Options, Advice], labels: Data) -> tuple[dict[str, Rows], bool]:
    """Seasons and weeks, and whether the seasons go by their years.

    A date early in January belongs to a season that runs past week 52.
    """
    options, rows = inputs.options, {}
    for name, table in inputs.tables.items():
        if name == "temperature":
            continue
        year = table["year"] if "year" in table else np.zeros(len(table), int)
        if "week" in table:
            year, week = _past_new_year(inputs, table, year)
        else:
            if "year" not in table:
                year, week = iso_weeks(table["date"])
                year = year - ((week < options.start_week) & (week + 52 < options.end_week))
            fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
            week = (table["date"].astype("datetime64[D]").astype(int) - fourth + (fourth + 3) % 7) // 7 + 1
            labels.notes.append(f"The dates of '{name}' are put into ISO weeks.")
        rows[name] = Rows(table, year, week)
    years = np.unique(np.concatenate([item.year[item.year != 0] for item in rows.values()]))
    is_dated = len(years) > 1 or "year" in rows["season"].table
    refuse(
        f"{item.table.source} needs a 'year' column, as the data cover the seasons {listing(years)}."
        for item in rows.values()
        if len(years) > 1 and "year" not in item.table and "date" not in item.table
    )
    if len(years) == 1:
        rows = {name: replace(item, year=np.full(len(item.year), years[0])) for name, item in rows.items()}
    if (season := rows["season"]).when == "week":
        keys = [season.year, season.week] if is_dated else [season.week]
        refuse(repeated(season.table, keys, "week", "Add the rows up, or give dates, which are summed to weeks."))
    return rows, is_dated


def _past_new_year(inputs: Inputs[Options, Advice], table: Table, year: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Seasons and weeks, where the first weeks of a calendar year end the season of the year before."""
    week, options, season = table["week"].astype(int), inputs.options, inputs.tables["season"]
    if "year" not in table:
        return year, week
    seasons = season["year"] if "year" in season else year
    is_late = (week >= 1) & (week < options.start_week) & (week + 52 < options.end_week) & np.isin(year - 1, seasons)
    if table is season:  # Empty weeks before a season opens are no part of the last one.
        is_late &= (table["catch"] > 0) | (table["effort"] > 0)
    long_years = season["year"][season["week"] == 53] if "year" in season and "week" in season else []
    return year - is_late, week + is_late * (52 + np.isin(year - 1, long_years))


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


def _edges(season: Rows, options: Options, labels: Data) -> tuple[int, ...]:
    weeks = np.unique(season.week)
    is_fortnightly = len(weeks) > 1 and np.gcd.reduce(np.diff(weeks)) % 2 == 0
    step, start = options.step_weeks or 1 + int(is_fortnightly), options.start_week
    if options.end_week < start + 4:
        raise InputError("options.end_week must be at least four weeks after start_week.")
    if season.when == "week" or not options.step_weeks:
        remedy = (
            f"steps of two weeks from week {start} do not start here. Move options.start_week by one, or set "
            "options.step_weeks = 1 if each row is one week."
        )
        refuse(season.table.faults((season.week - start) % step != 0, season.when, remedy))
    edges = tuple(range(start, options.end_week + step, step))
    labels.notes.append(f"Steps of {step} week{'s' if step > 1 else ''}, from week {start} to week {edges[-1]}.")
    return edges


def _advised_year(rows: dict[str, Rows], asked: int | None, is_dated: bool) -> int:
    if asked is None:
        return max(item.year.max(initial=0) for item in rows.values())
    if asked != rows["season"].year[0] and not is_dated:
        raise InputError("advice.year needs a 'year' column in the season's table.")
    last = rows["season"].year.max()
    if asked < last and not any(asked in item.year for item in rows.values()):
        raise InputError(f"advice.year = {asked} has no data, and is before the last season, {last}.")
    return asked


def _last_whole_week(asked: int | None, edges: tuple[int, ...]) -> int | None:
    """Only whole steps have ended, and a row of the season covers its whole step."""
    if asked is None:
        return None
    week = asked - (asked + 1 - edges[0]) % (edges[1] - edges[0])
    if not week < edges[-2]:
        raise InputError(f"advice.as_of_week = {week} leaves none of the season, which ends at week {edges[-1]}.")
    return week


def _check_as_of(season: Rows, year: int, week: int, edges: tuple[int, ...], labels: Data) -> None:
    """A season with no rows is taken as not yet open, until the week in which the others had opened."""
    own, step = season.week[season.year == year], edges[1] - edges[0]
    if week >= (own.max() + step if len(own) else season.week.min() + step - 1):
        latest = np.lexsort((season.week, season.year))[-1]
        last = f"week {season.week[latest]}" + (f" of {season.year[latest]}" if season.year[latest] else "")
        if len(own):
            last = f"week {own.max()}"
        labels.cautions.append(past_the_table(season.table, last, f"advice.as_of_week = {week}"))


def _known_by_then(rows: dict[str, Rows], year: int, week: int, labels: Data) -> dict[str, Rows]:
    known = {
        name: item.where((item.year < year) | ((item.year == year) & (item.week <= week)))
        for name, item in rows.items()
    }
    ignored = sum(len(rows[name].year) - len(known[name].year) for name in rows)
    labels.notes.append(f"As of week {week}: {ignored} later rows are ignored.")
    return known


def _within_season(rows: dict[str, Rows], edges: tuple[int, ...], labels: Data) -> dict[str, Rows]:
    remedy = f"that is outside weeks {edges[0]} to {edges[-1] - 1}. Set options.start_week and end_week."
    problems, inside = [], {}
    for name, item in rows.items():
        outside = (item.week < edges[0]) | (item.week >= edges[-1])
        matters = (item.table["catch"] > 0) | (item.table["effort"] > 0) if name == "season" else True
        problems += item.table.faults(outside & matters, item.when, remedy)
        if (~outside).any():
            inside[name] = item.where(~outside)
        if outside.any():
            labels.notes.append(f"Outside the season, and unfished: {item.table.rows(outside)}.")
    refuse(
        problems
        or (["The season's table has no row by then, or none within the season."] if "season" not in inside else [])
    )
    return inside


def _catches(rows: Rows, grid: Grid, advised_year: int, labels: Data) -> Catches:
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
    return Catches(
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


def _note_absent_weeks(rows: Rows, grid: Grid, cell: np.ndarray, labels: Data) -> None:
    """A step with no row, between two that have one, may be a lost record."""
    steps, named = len(grid.edges) - 1, []
    for place, year in enumerate(grid.years):
        if len(own := cell[cell // steps == place] % steps):
            absent = np.setdiff1d(np.arange(own.min(), own.max()), own)
            named += [f"{grid.edges[step]}" + f" of {year}" * grid.is_dated for step in absent]
    if named:
        text = f"there is no row for week {listing(named)}, which will count as no fishing."
        caution(rows.table, labels, "absent_steps", "gaps", text)


def _check_growth(rows: Rows, labels: Data) -> None:
    """Mean length that changes faster than any animal grows shows samples with the wrong dates."""
    table = rows.table
    day = table["date"].astype("datetime64[D]").astype(float) if rows.when == "date" else 7.0 * rows.week
    count = table["count"] if "count" in table else np.ones(len(table))
    for year in np.unique(rows.year):
        own = (rows.year == year) & (count > 0)
        days, sample = np.unique(day[own], return_inverse=True)
        if len(days) < 3:
            continue
        means = np.bincount(sample, (count * table["length"])[own]) / np.bincount(sample, count[own])
        rate = abs(np.polyfit(days - days[0], np.log(means), 1)[0])
        if rate > _FASTEST_GROWTH and rate * np.ptp(days) > 0.25:
            text = (
                f"mean length goes from {means[0]:.3g} to {means[-1]:.3g} {table.unit('length')} in {np.ptp(days):g} "
                "days, which follows no growth curve. Check the dates: day and month may be exchanged. They are used "
                "as they stand."
            )
            caution(table, labels, "length_growth", "order", text)
            return


def _sexes(table: Table, labels: Data) -> np.ndarray:
    """Each row's sex, which is blank for the unsexed."""
    sex = np.array([str(x) for x in table["sex"]] if "sex" in table else [""] * len(table), dtype=object)
    if len(set(sex)) > len({x.upper() for x in sex}):
        sex = np.array([x.upper() for x in sex], dtype=object)
    plain = (*_UNSEXED, "0") if {"1", "2"} <= set(sex) else _UNSEXED
    unsexed = np.array([x.lower() in plain for x in sex], bool)
    if "unsexed" in table and (guessed := table["unsexed"].astype(bool) & ~unsexed).any():
        text = f"{listing(sorted(set(sex[guessed])))} in '{table.headings['sex']}' will count as unsexed."
        caution(table, labels, "unsexed", "unsexed", text)
        unsexed |= guessed
    if codes := sorted(set(sex[unsexed]) - {""}):
        note = f"Lengths whose sex is {listing(codes)} count as unsexed, and follow the mean of the curves."
        labels.notes.append(note)
    sex[unsexed] = ""
    if len(sexes := np.unique(sex[sex != ""])) > 2:
        raise InputError(f"{table.source}, column 'sex': {listing(sexes)} are more than two sexes. Mark the unsexed U.")
    return sex


def _lengths(rows: Rows, grid: Grid, labels: Data) -> Lengths:
    table, sex = rows.table, _sexes(rows.table, labels)
    _check_growth(rows, labels)
    frame = table.frame.assign(year=rows.year, week=rows.week, sex=sex, n=table["count"] if "count" in table else 1.0)
    frame = frame.assign(sample=frame[rows.when], total=frame.n * frame.length, squares=frame.n * frame.length**2)
    samples = frame.groupby(["year", "week", "sample", "sex"], as_index=False)[["n", "total", "squares"]].sum()
    if len(empty := samples[samples.n == 0]):
        template = "week {0.week} of {0.year} {0.sex}" if grid.is_dated else "week {0.week} {0.sex}"
        named = (template.format(sample).strip() for sample in empty.itertuples())
        text = f"length samples with no animals are left out: {listing(named, 50)}."
        caution(table, labels, "empty_samples", "left_out", text)
    samples = samples[samples.n > 0]
    if not len(samples):
        return Lengths()
    mix = np.ones((len(samples), 1))
    if len(sexes := np.unique(samples.sex[samples.sex != ""].to_numpy())) == 2:
        labels.coords["sex"] = sexes
        mix = np.where(samples.sex.to_numpy()[:, None] == "", 0.5, samples.sex.to_numpy()[:, None] == sexes)
    places = grid.place(samples.year, samples.week)
    length, animals = (samples.total / samples.n).to_numpy(), samples.n.to_numpy(float)
    follows = samples.duplicated(["year", "sample"]).to_numpy()
    variance = (samples.squares.to_numpy() / length**2 - animals) / np.maximum(animals - 1, 1)
    varied = (animals >= 2) & (variance > 1e-9)
    return Lengths(
        length=length,
        animals=animals,
        sex_mix=mix,
        partner=np.arange(len(samples)) - follows,
        has_partner=follows.astype(float),
        is_spread=bool(np.ptp(places.week)),
        length_year=places.year,
        length_week=places.week,
        length_at=places.at,
        length_time=places.time,
        length_spread=variance[varied],
        spread_animals=animals[varied],
        length_spread_at=places.at[varied],
        length_spread_time=places.time[varied],
    )


def _stomachs(rows: Rows, grid: Grid, labels: Data) -> Stomachs:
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


def _survey(rows: Rows, grid: Grid, labels: Data) -> Survey:
    keys = [rows.year, rows.table[rows.when]] if grid.is_dated else [rows.table[rows.when]]
    refuse(repeated(rows.table, keys, rows.when, "Give one estimate for each."))
    order = np.lexsort([rows.table[rows.when], rows.year])
    places = grid.place(rows.year[order], rows.week[order])
    to_catch = factor_to(rows.table, "biomass", "g") * units.factor("g", labels.units["catch"])
    biomass = rows.table["biomass"][order] * to_catch
    edges = np.array(grid.edges, float)
    step_start = edges[places.cell % (len(edges) - 1)]
    return Survey(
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
    inputs: Inputs[Options, Advice], grid: Grid, advised_year: int, is_shared: bool, labels: Data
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
