"""Total mortality from the decline in numbers with age."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from illexbayes.core import mortality, xp
from illexbayes.core.xp import Array
from illexbayes.drawing import draw
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    NON_NEGATIVE,
    Chart,
    Check,
    Column,
    Coordinates,
    Data,
    Estimate,
    Fitted,
    Inputs,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.preparing import (
    age_unit,
    around,
    by_group,
    caution,
    detection_limit,
    fixed,
    floored,
    grouped,
    size_of,
    year_axis,
)
from illexbayes.modelling.priors import LogNormal
from illexbayes.modelling.variables import label
from illexbayes.tables import units
from illexbayes.tables.schema import Wide
from illexbayes.tables.table import Table
from illexbayes.wording import listing, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

AGES = Schema(
    "ages",
    "Numbers or catch rates at age, in a long table or an age-by-year matrix.",
    (
        Column("age", "in years, unless the heading says otherwise; the oldest may be written 15+", "age"),
        Column("count", "animals, or a catch rate", missing="leave_out", synonyms=("catch", "index", "cpue")),
        Column("year", "the sample's year, or its year class", "year", required=False, synonyms=("year_class",)),
    ),
    key=("year", "age"),
    wide=Wide(across="age", values="count"),
)


@dataclass(frozen=True)
class Options(Settings):
    first_age: float | None = setting(None, "The first fully recruited age. By default, that after the peak.", ge=0)
    likelihood: Literal["counts", "rates"] | None = setting(
        None, "Negative binomial or lognormal. By default, counts if all are whole numbers."
    )
    cohorts: bool = setting(False, "Follow each year class through the years of a survey; Z[year] is then its own.")
    shared_Z: bool = setting(False, "One Z for all years.")


@dataclass(frozen=True, kw_only=True)
class Ages(Data):
    """The rows from the first fully recruited age on."""

    age: np.ndarray
    count: np.ndarray
    plus: np.ndarray  # 1 for a plus group
    first_age: np.ndarray  # the first age of the sample that each row belongs to
    sample: np.ndarray  # each row's position among the samples
    at: np.ndarray | None  # each row's position among the years; None if the table has no years
    Z_of: np.ndarray  # each row's element of Z
    limit: np.ndarray | None  # the detection limit, if any catch rate is zero
    is_counted: bool
    follows_cohorts: bool
    has_M: bool
    M: float | None  # the value of M, if it is fixed


def prepare(inputs: Inputs[Options]) -> Ages:
    table, options = inputs.tables["ages"], inputs.options
    labels = Data(axis=year_axis(table), units={"age": age_unit(table)})
    if options.cohorts:
        table = _by_year_class(table, labels)
    year = table["year"] if "year" in table else np.zeros(len(table), int)
    oldest = table.frame.age.groupby(year).transform("max").to_numpy()
    refuse(table.faults(_is_plus(table) & (table["age"] < oldest), "age", "only the oldest age can be a plus group."))
    table = replace(table, frame=table.frame[_usable(table, year, options, labels)])
    sample, count = grouped(table, "year", labels), table["count"]
    is_whole = count % 1 == 0
    is_counted = bool(is_whole.all()) if options.likelihood is None else options.likelihood == "counts"
    refuse(table.faults(~is_whole & is_counted, "count", 'counts must be whole. Set options.likelihood = "rates".'))
    labels.notes.append("The data are " + ("counts: negative binomial." if is_counted else "continuous: lognormal."))
    if is_counted and not options.cohorts:
        _note_gaps(table, sample, labels)
    limit = None if is_counted else detection_limit(count, "catch rate", labels, sample, table)
    if not options.cohorts:
        _note_plus_groups(table, sample, is_counted, labels)
    if "year" in table:
        labels.coords["sample"] = labels.coords["year"]
        if options.shared_Z:
            labels = replace(labels, axis="sample", coords={"sample": labels.coords["year"]})
    return Ages(
        **vars(labels),
        age=table["age"],
        count=count,
        plus=_is_plus(table) * 1.0,
        first_age=table.frame.age.groupby(sample).transform("min").to_numpy(),
        sample=sample,
        at=sample if "year" in table else None,
        Z_of=0 * sample if options.shared_Z else sample,
        limit=limit,
        is_counted=is_counted,
        follows_cohorts=options.cohorts,
        has_M="M" in inputs.priors,
        M=fixed(inputs, "M"),
    )


def _is_plus(table: Table) -> np.ndarray:
    return table["plus"] if "plus" in table else np.zeros(len(table), bool)


def _by_year_class(table: Table, labels: Data) -> Table:
    """The table with each row's year class as its year."""
    if "year" not in table:
        raise InputError("options.cohorts needs a 'year' column.")
    if age_unit(table) != "year":
        raise InputError(f"options.cohorts needs ages in years, and {table.source} has {age_unit(table)}s.")
    if _is_plus(table).any():
        labels.notes.append("Plus groups mix year classes, and are left out.")
    is_hatching = "class" in table.headings["year"].casefold()
    year_class = table["year"] - (not is_hatching) * np.floor(table["age"]).astype(int)
    return replace(table, frame=table.frame.assign(year=year_class)[~_is_plus(table)])


def _note_gaps(table: Table, sample: np.ndarray, labels: Data) -> None:
    """Warn of a missing age. It may mean that no animal was found, or that the age was not looked for."""
    steps = np.diff(table["age"])[np.diff(sample) == 0]
    if gaps := int((steps > 1.5 * steps.min()).sum()):
        text = (
            f"the ages have {gaps} gap{'s' * (gaps > 1)}. If no animal of a missing age was found, give it a count of "
            "0: leaving it out makes Z too low. As it is, such an age counts as not looked for."
        )
        caution(table, labels, "missing_ages", "gaps", text)


def _note_plus_groups(table: Table, sample: np.ndarray, is_counted: bool, labels: Data) -> None:
    """Warn if the last age has more animals than the age before it, since it may be an unmarked plus group."""
    age, count, plus = table["age"], table["count"], _is_plus(table)
    last = np.flatnonzero(np.diff(sample, append=-1))
    rise, both = count[last] - count[last - 1], count[last] + count[last - 1]
    is_clear = rise > (2 * np.sqrt(both) if is_counted else 0.1 * both)
    ends_early = (age[last] < age.max()) & (plus.any() | is_clear)
    # If all samples end at the same age, a rise in only a few of them is more likely a strong year class.
    is_usual = is_clear & (np.mean(is_clear) > 0.5)
    rows = last[(rise > 0) & ~plus[last] & (ends_early | is_usual)]
    if len(rows):
        named = [f"age {age[row]:g}" + (f" in {table['year'][row]}" if "year" in table else "") for row in rows]
        text = (
            f"the count rises at the last age ({listing(named)}), which may be a plus group. If so, write it with a "
            f"plus, as in {age[rows[0]]:g}+, in a table with a row for each year and age. As it is, it counts as one "
            "age, which lowers Z."
        )
        caution(table, labels, "plus_group", "plus_group", text)


def _usable(table: Table, year: np.ndarray, options: Options, labels: Data) -> np.ndarray:
    age, count, first = table["age"], table["count"], options.first_age
    if not count.any():
        raise InputError(f"{table.source}: every count is zero, so there is nothing to fit.")
    if first is None:
        # All years get the same first age, because the peak of a single year would depend on its sampling noise.
        single = ~table["plus"] if "plus" in table and not table["plus"].all() else np.ones(len(age), bool)
        peak = table.frame["count"][single].groupby(age[single]).mean().idxmax()  # a plus group is not a peak
        if peak == age.max():
            raise InputError(
                f"{table.source}: too few ages. The oldest ({peak:g}) is the most abundant, so none follows the peak. "
                f"If it is a plus group, write it {peak:g}+; or set options.first_age."
            )
        first = age[age > peak].min()
        labels.notes.append(
            f"The curve starts at age {first:g}, the first after the peak. Set options.first_age to choose."
        )
    used = age >= first
    short = [y for y in np.unique(year) if (used & (year == y)).sum() < 3 or not count[used & (year == y)].any()]
    if len(short) == len(np.unique(year)):
        raise InputError(
            f"{table.source}: too few ages. A catch curve needs at least three from its first age ({first:g}) on, "
            "with some animals. Lower options.first_age if younger ages are fully recruited."
        )
    if short:
        text = f"left out, with no animals or fewer than three ages: {listing(short, 40)}."
        caution(table, labels, "short_samples", "left_out", text)
    if young := int((~used).sum()):
        labels.notes.append(f"{young} {'row' if young == 1 else 'rows'} below age {first:g} left out.")
    return used & ~np.isin(year, short)


def _mortality(d: Ages) -> LogNormal:
    """The default prior on Z.

    Ages in a unit shorter than a year suggest a short-lived animal. The median is then at least 3 / the oldest age,
    which is the Z that leaves 5% alive at that age.
    """
    usual = 0.7 * units.factor(d.units["age"], "year")
    return LogNormal(median=usual if d.units["age"] == "year" else max(usual, 3 / d.age.max()), sigma=1.0)


YEAR = ("year",)
# fmt: off
PARAMETERS: tuple[Parameter[Ages], ...] = (
    Parameter("Z", "total mortality", "1/{age}", YEAR,
              default=Scaled("lognormal(median=0.7 a year, sigma=1); for ages in a shorter unit, the median is at "
                             "least 3 / the oldest age", _mortality)),
    Parameter("M", "natural mortality; give a prior to get F", "1/{age}", when=lambda d: d.has_M, domain=NON_NEGATIVE),
    Parameter("level", "expected count at the first age", dims=("sample",),
              default=Scaled("log-uniform, 100 times either side of the sample's largest count",
                             lambda d: [around(d.count[d.sample == i].max(), 100, 100) for i in np.unique(d.sample)])),
    Parameter("obs_sd", "spread about the curve, on the log scale and beyond that of counting",
              default=LogNormal(median=0.3, sigma=0.8)),
)
# fmt: on


def _log_decline(Z: Array, d: Ages) -> Array:
    return xp.log(mortality.catch_curve(d.age, Z[..., d.Z_of], d.first_age, d.plus))


def observe(p: Values, d: Ages) -> list[Term]:
    mean = xp.log(p.level)[..., d.sample] + _log_decline(p.Z, d)
    family = families.NegativeBinomial(mean, p.obs_sd) if d.is_counted else families.LogNormal(mean, p.obs_sd, d.limit)
    return [Term("count", family, "count", at=d.at, series=d.sample, series_dim="sample", along=("age", "Age ({age})"))]


def coordinates(s: Coordinates, d: Ages) -> None:
    """Centre each sample's level on the precision-weighted mean of its data, which removes its correlation with Z."""
    count, samples = d.count + 0.5 if d.is_counted else floored(d.count, d.limit), size_of(d, "sample")
    weight = 1 / (s.obs_sd * s.obs_sd + float(d.is_counted) / count)
    total = xp.mean_by(weight, d.sample, samples)
    centre = xp.mean_by(weight * (xp.log(count) - _log_decline(s.Z, d)), d.sample, samples) / total
    s.take("level", centre, 1 / xp.sqrt(total * np.bincount(d.sample)))


def classical(d: Ages) -> list[Estimate]:
    from illexbayes.classical.mortality import catch_curve, cohort_index

    def estimates(rows: np.ndarray) -> list[Estimate]:
        age, count = d.age[rows], d.count[rows]
        found = catch_curve(age, count, 0, bool(d.plus[rows].any()), d.M, counted=d.is_counted)
        steps = cohort_index(age, count) if d.follows_cohorts else []
        return found + [replace(x, method=f"cohort_index_from_age_{x.parameter[2:-1]}", parameter="Z") for x in steps]

    return by_group(d, "sample", d.sample, estimates)


def check(post: Fitted[Ages]) -> list[Check]:
    if not post.d.has_M:
        return []
    share = (post.p.F < 0).mean(axis=0).max()
    warning = f"M exceeds Z in {percent(share)} of draws, which makes F negative there: M's prior may be too high."
    return [warn_if(share > 0.05, "F_positive", share, warning, "Z exceeds M in nearly every draw.")]


def curve_chart(figure: "Figure", post: Fitted[Ages]) -> str:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, draw.titled("Age", d.units["age"]), "Count" if d.is_counted else "Count or catch rate")
    names, expected = d.coords.get("sample", [""]), p.level[:, d.sample] * np.exp(_log_decline(p.Z, d))
    for k, i in enumerate(range(len(names))[-5:]):
        rows = d.sample == i
        single, plus = rows & (d.plus == 0), rows & (d.plus > 0)
        draw.band(ax, d.age[single], expected[:, single], label(names[i]), **draw.style(k))
        if plus.any():
            draw.whiskers(ax, d.age[plus], expected[:, plus], color=draw.style(k)["color"])
        draw.points(ax, d.age[rows], d.count[rows], color=draw.style(k)["color"], marker="os^Dv"[k])
    ax.set_yscale("log", nonpositive="mask")
    draw.legend(ax)
    years = "The last five years are shown. " if len(names) > 5 else ""
    years += "The plus group holds all older ages, so it stands above the line. " if d.plus.any() else ""
    return years + ("" if d.count.all() else "Zeros are fitted but not drawn.")


MODEL = Model(
    name="catch_curve",
    tables=(AGES,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    quantities=(
        Quantity("S", "survival: over a year, or over the ages' own unit", dims=YEAR),
        Quantity("F", "fishing mortality: Z − M", "1/{age}", YEAR, when=lambda d: d.has_M),
    ),
    derive=lambda p, d: {"S": np.exp(-p.Z), "F": p.Z - p.M if d.has_M else None},
    headline=("Z", "S", "F"),
    classical=classical,
    check=check,
    charts=(Chart("catch_curve", "The catch curve on a log scale, with 50% and 90% intervals.", curve_chart),),
    retrospective=Retrospective(("Z",)),
)
