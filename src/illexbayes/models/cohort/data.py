"""The cohort model's tables, laid on a grid of seasons by steps."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from illexbayes.advice.risk import in_unit
from illexbayes.core.cohort import Biology
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.models.preparing import detection_limit, factor_to, iso_weeks, note_blanks, repeated
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_SEASONS = 100
_UNSEXED = ("", "nan", "none", "<na>", "u", "i", "j", "unknown", "unsexed", "immature", "juvenile")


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


def prepare(inputs: Inputs) -> Data:
    options, d = inputs.options, Data()
    rows = _rows(inputs, d)
    d.units = {"catch": rows["season"].table.unit("catch"), "effort": rows["season"].table.unit("effort")}
    d.per_gram = np.array([1 / factor_to(rows["season"].table, "catch", "g")])
    d.units["length"] = inputs.tables["lengths"].unit("length") if "lengths" in rows else "mm"
    d.to_mm = factor_to(inputs.tables["lengths"], "length", "mm") if "lengths" in rows else 1.0
    d.biology, d.cannibalism = _biology(options, d), options.cannibalism
    d.is_protracted = options.protracted_arrival
    d.edges = _edges(rows["season"], options, d)
    rows = _known_by_then(rows, inputs.advice, d)
    rows = _within_season(rows, d)
    d.years = np.unique(np.concatenate([item.year for item in rows.values()]))
    if len(d.years) > MOST_SEASONS:
        raise InputError(f"There are {len(d.years)} seasons; the limit is {MOST_SEASONS}.")
    if d.is_dated:
        d.coords["year"] = d.years
    d.coords["week"], d.axis = np.array(d.edges[:-1]), "year" if len(d.years) > 1 else "week"
    d.is_shared = d.is_dated and "N0" not in inputs.priors
    for name, read in (("season", _season), ("lengths", _lengths), ("stomachs", _stomachs), ("survey", _survey)):
        read(rows.get(name), d)
    _temperature(inputs, d)
    if not len(d.survey) and d.cannibalism != "none":
        message = (
            "With no survey, the stock's size comes from the fall in catch rate that cannibalism and other deaths do "
            "not explain. Another assumption about cannibalism can change the quota severalfold: run a sensitivity "
            "study, and compare with the 'depletion' model."
        )
        d.cautions.append(Check("identification", "warn", None, message))
    return d


def _rows(inputs: Inputs, d: Data) -> dict[str, Rows]:
    """Seasons and weeks. A date early in January belongs to a season that runs past week 52."""
    options, rows = inputs.options, {}
    for name, table in inputs.tables.items():
        if name == "temperature":
            continue
        year = table["year"] if "year" in table else np.zeros(len(table), int)
        if "week" in table:
            week = table["week"].astype(int)
        else:
            if "year" not in table:
                year, week = iso_weeks(table["date"])
                year = year - ((week < options.start_week) & (week + 52 < options.end_week))
            fourth = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(int) + 3
            week = (table["date"].astype("datetime64[D]").astype(int) - fourth + (fourth + 3) % 7) // 7 + 1
            d.notes.append(f"The dates of '{name}' are put into ISO weeks.")
        rows[name] = Rows(table, year, week)
    years = np.unique(np.concatenate([item.year[item.year != 0] for item in rows.values()]))
    d.is_dated = len(years) > 1 or "year" in rows["season"].table
    refuse(
        f"{item.table.source} needs a 'year' column, as the data cover the seasons {listing(years)}."
        for item in rows.values()
        if len(years) > 1 and "year" not in item.table and "date" not in item.table
    )
    if len(years) == 1:
        rows = {name: replace(item, year=np.full(len(item.year), years[0])) for name, item in rows.items()}
    if (season := rows["season"]).when == "week":
        keys = [season.year, season.week] if d.is_dated else [season.week]
        refuse(repeated(season.table, keys, "week", "Add the rows up, or give dates, which are summed to weeks."))
    return rows


def _biology(options: Any, d: Data) -> Biology:
    def mm(key: str, value: Any) -> float:
        return in_unit(value, d.units["length"], f"options.{key}") * d.to_mm

    values = {item.name: getattr(options, item.name) for item in fields(Biology)}
    values |= {key: mm(key, values[key]) for key in ("L50", "SR")}
    values["cannibal_lengths"] = tuple(mm("cannibal_lengths", x) for x in values["cannibal_lengths"])
    pairs = ("cannibal_lengths", "feeding_weeks")
    problems = [
        f"options.{key}: the first must be below the second." for key in pairs if values[key][0] >= values[key][1]
    ]
    refuse(problems + (["options.SR must be above zero."] if values["SR"] <= 0 else []))
    return Biology(**values)


def _edges(season: Rows, options: Any, d: Data) -> tuple[int, ...]:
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
    d.notes.append(f"Steps of {step} week{'s' if step > 1 else ''}, from week {start} to week {edges[-1]}.")
    return edges


def _known_by_then(rows: dict[str, Rows], advice: Any, d: Data) -> dict[str, Rows]:
    if advice.year is not None and advice.year != rows["season"].year[0] and not d.is_dated:
        raise InputError("advice.year needs a 'year' column in the season's table.")
    d.advised_year = advice.year if advice.year is not None else max(x.year.max(initial=0) for x in rows.values())
    last = rows["season"].year.max()
    if d.advised_year < last and not any(d.advised_year in item.year for item in rows.values()):
        raise InputError(f"advice.year = {d.advised_year} has no data, and is before the last season, {last}.")
    d.as_of_week = week = advice.as_of_week
    d.pinned = {"year": int(d.advised_year)} if d.is_dated else {}
    if week is None:
        return rows
    # Only whole steps have ended, and a row of the season covers its whole step.
    d.as_of_week = week = week - (week + 1 - d.edges[0]) % (d.edges[1] - d.edges[0])
    if not week < d.edges[-2]:
        raise InputError(f"advice.as_of_week = {week} leaves none of the season, which ends at week {d.edges[-1]}.")
    known = {
        name: item.where((item.year < d.advised_year) | ((item.year == d.advised_year) & (item.week <= week)))
        for name, item in rows.items()
    }
    ignored = sum(len(rows[name].year) - len(known[name].year) for name in rows)
    d.notes.append(f"As of week {week}: {ignored} later rows are ignored.")
    return known


def _within_season(rows: dict[str, Rows], d: Data) -> dict[str, Rows]:
    remedy = f"that is outside weeks {d.edges[0]} to {d.edges[-1] - 1}. Set options.start_week and end_week."
    problems, inside = [], {}
    for name, item in rows.items():
        outside = (item.week < d.edges[0]) | (item.week >= d.edges[-1])
        matters = (item.table["catch"] > 0) | (item.table["effort"] > 0) if name == "season" else True
        problems += item.table.faults(outside & matters, item.when, remedy)
        if (~outside).any():
            inside[name] = item.where(~outside)
        if outside.any():
            d.notes.append(f"Outside the season, and unfished: {item.table.rows(outside)}.")
    refuse(
        problems
        or (["The season's table has no row by then, or none within the season."] if "season" not in inside else [])
    )
    return inside


def _place(name: str, year: Any, week: Any, d: Data) -> None:
    """Where a term's observations lie: on the grid, on the time axis, and for figures."""
    year, week = np.searchsorted(d.years, year), np.asarray(week, int)
    step = np.searchsorted(d.edges, week, side="right") - 1
    through = (week - d.edges[0]) / (d.edges[-1] - d.edges[0])
    vars(d).update({
        f"{name}_year": year,
        f"{name}_cell": year * (len(d.edges) - 1) + step,
        f"{name}_week": week.astype(float),
        f"{name}_at": year if d.axis == "year" else step,
        f"{name}_time": d.years[year] + 0.85 * through if d.axis == "year" else week.astype(float),
    })  # fmt: skip


def _season(rows: Any, d: Data) -> None:
    catch, effort = rows.table["catch"], np.nan_to_num(rows.table["effort"])
    _place("row", rows.year, rows.week, d)
    shape = (len(d.years), len(d.edges) - 1)

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(d.row_cell, values, np.prod(shape)).reshape(shape)

    d.effort, d.caught = summed(effort), summed(np.nan_to_num(catch))
    unexplained, unknown = (effort == 0) & (catch > 0), (effort > 0) & np.isnan(catch)
    d.removed = summed(np.where(unexplained, catch, 0)) if unexplained.any() else None
    for where, text in (
        (unexplained, "Catch without effort counts as a removal, with no likelihood"),
        (unknown, "Effort without a catch counts as fishing, and the catch is predicted"),
    ):
        if where.any():
            d.notes.append(f"{text}: {rows.table.rows(where)} of the season.")
    paired = (effort > 0) & ~unknown
    d.paired_effort = summed(effort * paired)
    years, steps = np.nonzero(d.paired_effort)
    _place("catch", d.years[years], np.array(d.edges)[steps], d)
    d.catch, d.catch_effort = summed(np.where(paired, catch, 0))[years, steps], d.paired_effort[years, steps]
    d.catch_share = d.catch_effort / d.effort[years, steps]
    if not d.catch.any():
        raise InputError(f"{rows.table.source}: all catches with effort are zero, so there is nothing to fit.")
    note_blanks(rows.table, d)
    if len(unfished := np.setdiff1d(d.years[d.years != d.advised_year], rows.year)):
        message = f"The season's table has no rows for {listing(unfished)}, which count as having had no fishing."
        d.cautions.append(Check("unfished_years", "warn", len(unfished), message))
    d.catch_limit = detection_limit(d.catch, "catch", d)


def _lengths(rows: Any, d: Data) -> None:
    """A sample is the animals of one sex from one week or date. Its mean and spread are sufficient."""
    d.length = d.length_spread = np.empty(0)
    if rows is None:
        return
    table = rows.table
    sex = np.array([str(x) for x in table["sex"]] if "sex" in table else [""] * len(table), dtype=object)
    if len(set(sex)) > len({x.upper() for x in sex}):
        sex = np.array([x.upper() for x in sex], dtype=object)
    unsexed = (*_UNSEXED, "0") if {"1", "2"} <= set(sex) else _UNSEXED
    if codes := sorted({x for x in sex if x and x.lower() in unsexed}):
        d.notes.append(f"Lengths whose sex is {listing(codes)} count as unsexed, and follow the mean of the curves.")
    sex[[x.lower() in unsexed for x in sex]] = ""
    if len(sexes := np.unique(sex[sex != ""])) > 2:
        raise InputError(f"{table.source}, column 'sex': {listing(sexes)} are more than two sexes. Mark the unsexed U.")
    frame = table.frame.assign(year=rows.year, week=rows.week, sex=sex, n=table["count"] if "count" in table else 1.0)
    frame = frame.assign(sample=frame[rows.when], total=frame.n * frame.length, squares=frame.n * frame.length**2)
    samples = frame.groupby(["year", "week", "sample", "sex"], as_index=False)[["n", "total", "squares"]].sum()
    if len(empty := samples[samples.n == 0]):
        named = (f"week {x.week}{(f' of {x.year}' if d.is_dated else '')} {x.sex}".strip() for x in empty.itertuples())
        d.notes.append(f"Length samples with no animals are left out: {listing(named, 50)}.")
    samples = samples[samples.n > 0]
    if not len(samples):
        return
    mix = np.ones((len(samples), 1))
    if len(sexes := np.unique(samples.sex[samples.sex != ""].to_numpy())) == 2:
        d.coords["sex"] = sexes
        mix = np.where(samples.sex.to_numpy()[:, None] == "", 0.5, samples.sex.to_numpy()[:, None] == sexes)
    _place("length", samples.year, samples.week, d)
    d.length, d.animals, d.sex_mix = (samples.total / samples.n).to_numpy(), samples.n.to_numpy(float), mix
    d.is_spread = bool(np.ptp(d.length_week))
    follows = samples.duplicated(["year", "sample"]).to_numpy()
    d.partner, d.has_partner = np.arange(len(samples)) - follows, follows.astype(float)
    variance = (samples.squares.to_numpy() / d.length**2 - d.animals) / np.maximum(d.animals - 1, 1)
    varied = (d.animals >= 2) & (variance > 1e-9)
    _place("length_spread", samples.year[varied], samples.week[varied], d)
    d.length_spread, d.spread_animals = variance[varied], d.animals[varied]


def _stomachs(rows: Any, d: Data) -> None:
    d.stomachs = np.empty(0)
    if rows is None:
        return
    if (none := rows.table["examined"] == 0).any():
        d.notes.append(f"Left out, as no stomach was examined: {rows.table.rows(none)}.")
    frame = rows.table.frame.assign(year=rows.year, week=rows.week)[~none]
    if rows.when == "week":
        keys = [rows.year, rows.week] if d.is_dated else [rows.week]
        refuse(repeated(rows.table, keys, "week", "Add the rows up, or give dates, which are summed to weeks."))
    samples = frame.groupby(["year", "week"], as_index=False)[["examined", "with_squid"]].sum()
    _place("stomachs", samples.year, samples.week, d)
    d.stomachs, d.examined = samples.with_squid.to_numpy(float), samples.examined.to_numpy(float)


def _survey(rows: Any, d: Data) -> None:
    d.survey = np.empty(0)
    if rows is None:
        return
    keys = [rows.year, rows.table[rows.when]] if d.is_dated else [rows.table[rows.when]]
    refuse(repeated(rows.table, keys, rows.when, "Give one estimate for each."))
    order = np.lexsort([rows.table[rows.when], rows.year])
    _place("survey", rows.year[order], rows.week[order], d)
    to_catch = factor_to(rows.table, "biomass", "g") * units.factor("g", d.units["catch"])
    d.survey, d.survey_sd = rows.table["biomass"][order] * to_catch, np.sqrt(np.log1p(rows.table["cv"][order] ** 2))
    d.survey_limit = detection_limit(d.survey, "survey biomass", d)
    edges = np.array(d.edges, float)
    d.survey_lag = (d.survey_week - edges[d.survey_cell % (len(edges) - 1)]) / (edges[1] - edges[0])


def _temperature(inputs: Inputs, d: Data) -> None:
    table, d.warmth, d.forecast = inputs.tables.get("temperature"), None, None
    d.warm_recruits = inputs.options.temperature_recruitment and table is not None and d.is_shared
    if table is None:
        if inputs.options.temperature_recruitment:
            d.notes.append("There is no temperature table, so options.temperature_recruitment has no effect.")
        return
    known = dict(zip(table["year"].tolist(), table["temperature"].tolist(), strict=True))
    if not d.is_dated:
        raise InputError("A 'temperature' table needs a 'year' column in the season's table.")
    refuse(f"{table.source}: there is no temperature for {year}." for year in d.years if year not in known)
    values = np.array([known[year] for year in d.years])
    if np.ptp(values) == 0:
        d.notes.append("Every season has the same temperature, so its effect is not estimated.")
        d.warm_recruits = False
        return
    d.mean_temperature, d.warmth = values.mean(keepdims=True), values - values.mean()
    d.forecast = np.array([known[d.advised_year]]) if d.advised_year in known else None
    d.notes.append(f"L_inf, K and t0 are those at the seasons' mean temperature, {values.mean():.2f} °C.")
