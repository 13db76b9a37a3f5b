"""The cohort model's lengths, checked and summed to samples."""

from dataclasses import dataclass, field

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling import Data
from illexbayes.modelling.preparing import caution
from illexbayes.models.cohort.weeks import NO_PLACES, NO_VALUES, WeekGrid, WeeklyRows
from illexbayes.tables.table import Table
from illexbayes.wording import listing

_UNSEXED = ("", "nan", "none", "<na>", "u", "i", "j", "unknown", "unsexed", "immature", "juvenile")
_FASTEST_GROWTH = 0.03  # of mean length in a day: twice what squid of fished sizes reach


@dataclass(frozen=True, kw_only=True)
class Lengths:
    """A sample is the animals of one sex from one week or date. Its mean and spread are sufficient."""

    length: np.ndarray = field(default_factory=NO_VALUES)  # the mean
    animals: np.ndarray = field(default_factory=NO_VALUES)
    sex_mix: np.ndarray = field(default_factory=NO_VALUES)  # the weight of each sex's curve, as (sample, sex)
    partner: np.ndarray = field(default_factory=NO_PLACES)  # the sample before, if taken with it; else itself
    has_partner: np.ndarray = field(default_factory=NO_VALUES)  # 1 or 0
    is_spread: bool = False  # over more than one week
    length_year: np.ndarray = field(default_factory=NO_PLACES)
    length_week: np.ndarray = field(default_factory=NO_VALUES)
    length_at: np.ndarray = field(default_factory=NO_PLACES)
    length_time: np.ndarray = field(default_factory=NO_VALUES)

    # The samples whose lengths vary.
    length_spread: np.ndarray = field(default_factory=NO_VALUES)  # the squared CV
    spread_animals: np.ndarray = field(default_factory=NO_VALUES)
    length_spread_at: np.ndarray = field(default_factory=NO_PLACES)
    length_spread_time: np.ndarray = field(default_factory=NO_VALUES)


def _check_growth(rows: WeeklyRows, labels: Data) -> None:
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


def lengths_of(rows: WeeklyRows, grid: WeekGrid, labels: Data) -> Lengths:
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
