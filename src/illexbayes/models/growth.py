"""Length at age, by von Bertalanffy's or Gompertz's curve."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np

from illexbayes.core import growth, xp
from illexbayes.core.xp import Array
from illexbayes.drawing import draw
from illexbayes.errors import InputError
from illexbayes.modelling import (
    REAL,
    Chart,
    Column,
    Coordinates,
    Data,
    Domain,
    Estimate,
    Fitted,
    Inputs,
    Model,
    Parameter,
    Sampling,
    Scaled,
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.jobs import Reading
from illexbayes.modelling.preparing import by_group, caution, grouped, mark_unsexed, size_of
from illexbayes.modelling.priors import LogNormal, Normal
from illexbayes.tables.table import Table
from illexbayes.wording import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLES = Schema(
    "samples",
    "One animal, or one mean, to a row.",
    (
        Column("age", "in years, unless the heading says otherwise", dimensions=("time",), missing="leave_out"),
        Column("length", dimensions=("length",), positive=True, missing="leave_out"),
        Column("sex", "gives each sex its own curve", "text", required=False, missing="leave_out"),
    ),
    order=("sex", "age", "length"),
)


@dataclass(frozen=True)
class Options(Settings):
    curve: Literal["von_bertalanffy", "gompertz"] = setting("von_bertalanffy", "The growth curve.", structural=True)


@dataclass(frozen=True, kw_only=True)
class LengthsAtAge(Data):
    curve: str
    age: np.ndarray
    length: np.ndarray
    sex: np.ndarray  # each row's position among the sexes
    unsexed: np.ndarray | None  # 1 for an unsexed row, which ignores ``sex`` and follows the mean of the curves
    alike: np.ndarray  # rows of one sex and age share a number
    youngest: np.ndarray  # the youngest age of each sex


def _sexes(table: Table, labels: Data) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's position among the sexes, and which rows are unsexed."""
    if "unsexed" not in table:
        return grouped(table, "sex", labels), None
    unsexed, sex = table["unsexed"].astype(bool), np.zeros(len(table), int)
    sexed = replace(table, frame=table.frame[~unsexed])
    has_sexes = len(set(sexed["sex"])) > 1
    if len(sexed):
        treatment = "follow the mean of the sexes' curves" if has_sexes else "share one curve with the rest"
        text = (
            f"the {unsexed.sum():,} animals whose sex is {listing(sorted(set(table['sex'][unsexed])))} count as unsexed"
        )
        caution(table, labels, "unsexed", "unsexed", f"{text}, and {treatment}.")
    if not has_sexes:
        return sex, None
    sex[~unsexed] = grouped(sexed, "sex", labels)
    # The sampler's coordinates need a sex for every row. Which sex an unsexed row gets does not affect the posterior.
    sex[unsexed] = np.arange(unsexed.sum()) % size_of(labels, "sex")
    return sex, 1.0 * unsexed


def prepare(inputs: Inputs[Options]) -> LengthsAtAge:
    table = inputs.tables["samples"]
    labels = Data(units={"length": table.unit("length"), "age": table.unit("age") or "year"})
    age, (sex, unsexed) = table["age"], _sexes(table, labels)
    if size_of(labels, "sex") > 2:
        text = f"{listing(labels.coords['sex'])} each get a curve, as if they were sexes. Write U for the unsexed."
        caution(table, labels, "sexes", "unsexed", text)
    kinds = [sex, age] if unsexed is None else [sex, age, unsexed]
    if len(np.unique(age)) < 3:
        raise InputError(f"{table.source}: a growth curve has three parameters, so it needs at least three ages.")
    return LengthsAtAge(
        **vars(labels),
        curve=inputs.options.curve,
        age=age,
        length=table["length"],
        sex=sex,
        unsexed=unsexed,
        alike=np.unique(np.column_stack(kinds), axis=0, return_inverse=True)[1].ravel(),
        youngest=np.array([age[sex == i].min() for i in range(size_of(labels, "sex"))]),
    )


def _t0(d: LengthsAtAge) -> Normal:
    is_inflection = d.curve == "gompertz"
    return Normal(mean=d.age.max() / 4 if is_inflection else 0.0, sd=d.age.max() / (2 if is_inflection else 4))


SEX = ("sex",)
# fmt: off
PARAMETERS: tuple[Parameter[LengthsAtAge], ...] = (
    Parameter("L_inf", "asymptotic length", "{length}", SEX, is_scale=True,
              default=Scaled("lognormal(median=the greatest length, sigma=0.7)",
                             lambda d: LogNormal(median=d.length.max(), sigma=0.7))),
    Parameter("K", "growth coefficient", "1/{age}", SEX, kind="growth coefficient",
              when=lambda d: d.curve == "von_bertalanffy",
              default=Scaled("lognormal(median=2 / the greatest age, sigma=1.2)",
                             lambda d: LogNormal(median=2 / d.age.max(), sigma=1.2))),
    Parameter("t0", "age at zero length", "{age}", SEX, when=lambda d: d.curve == "von_bertalanffy",
              domain=lambda d: Domain(upper=float(d.age.min())),
              default=Scaled("normal about 0, with sd a quarter of the greatest age; below the youngest age", _t0)),
    Parameter("K", "Gompertz's growth coefficient", "1/{age}", SEX, kind="Gompertz coefficient",
              when=lambda d: d.curve == "gompertz",
              default=Scaled("lognormal(median=3 / the greatest age, sigma=1.2)",
                             lambda d: LogNormal(median=3 / d.age.max(), sigma=1.2))),
    Parameter("t0", "age of fastest growth", "{age}", SEX, kind="Gompertz age", when=lambda d: d.curve == "gompertz",
              domain=REAL, default=Scaled("normal about a quarter of the greatest age, with twice that sd", _t0)),
    Parameter("obs_sd", "spread of log length", default=LogNormal(median=0.06, sigma=1.0)),
)
# fmt: on


def _log_length(p: Values, d: LengthsAtAge, L_inf: Array) -> Array:
    return xp.log(getattr(growth, d.curve)(d.age, L_inf, p.K[..., d.sex], p.t0[..., d.sex]))


def _of_either_sex(p: Values, d: LengthsAtAge) -> Array:
    """The mean over the sexes of log length at each row's age."""
    sexes = [replace(d, sex=np.full(len(d.sex), i)) for i in range(size_of(d, "sex"))]
    return sum(_log_length(p, one, p.L_inf[..., one.sex]) for one in sexes) / len(sexes)


def _is_sexed(d: LengthsAtAge) -> np.ndarray:
    return np.ones(len(d.sex), bool) if d.unsexed is None else d.unsexed == 0


def observe(p: Values, d: LengthsAtAge) -> list[Term]:
    mean = _log_length(p, d, p.L_inf[..., d.sex])
    if d.unsexed is not None:
        mean = mean + d.unsexed * (_of_either_sex(p, d) - mean)
    length = families.LogNormal(mean, p.obs_sd)
    along = ("age", "Age ({age})")
    return [Term("length", length, "length", "{length}", series=d.sex, series_dim="sex", along=along, alike=d.alike)]


def coordinates(s: Coordinates, d: LengthsAtAge) -> None:
    """Centre t0 and L_inf on the values that the data suggest for the current K.

    t0 follows from the length of the youngest animals relative to the others, and L_inf from the mean log length.
    """
    sexes, log_length = size_of(d, "sex"), xp.log(d.length)
    error = s.obs_sd / np.sqrt(np.bincount(d.sex))
    age, level = xp.mean_by(d.age, d.sex, sexes), xp.mean_by(log_length, d.sex, sexes)
    first, gap = d.age <= d.youngest[..., d.sex], age - d.youngest + 1e-3 * xp.largest(d.age)
    early = xp.mean_by(first * log_length, d.sex, sexes) / xp.mean_by(1.0 * first, d.sex, sexes)
    rise, decay = 0.02 + xp.absolute(level - early), xp.exp(-s.K * gap)
    if d.curve == "gompertz":
        s.take("t0", d.youngest + xp.log(rise / (1 - decay)) / s.K, 0.2 / s.K)
    else:
        s.take("t0", -xp.log(xp.log1p((1 - decay) / xp.expm1(rise)) / s.K), 0.2)
    _, rows, count = np.unique(d.alike, return_index=True, return_counts=True)
    weight = count / xp.mean_by(count, d.sex[rows], sexes)[d.sex[rows]]
    s.take("L_inf", level - xp.mean_by(weight * _log_length(s, d, 1.0)[..., rows], d.sex[rows], sexes), error)


def classical(d: LengthsAtAge) -> list[Estimate]:
    from illexbayes.classical import growth as estimators

    sex = np.where(_is_sexed(d), d.sex, -1)
    return by_group(d, "sex", sex, lambda rows: getattr(estimators, d.curve)(d.age[rows], d.length[rows]))


def curve_chart(figure: "Figure", post: Fitted[LengthsAtAge]) -> None:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, draw.titled("Age", d.units["age"]), draw.titled("Length", d.units["length"]))
    sexed = _is_sexed(d)
    ages = np.linspace(d.age.min() * 0.7, d.age.max() * 1.15, 100)
    draw.curves(
        ax,
        ages,
        d.coords.get("sex", [""]),
        lambda i: getattr(growth, d.curve)(ages, p.L_inf[:, [i]], p.K[:, [i]], p.t0[:, [i]]),
        lambda i: (d.age[sexed & (d.sex == i)], d.length[sexed & (d.sex == i)]),
    )
    if not sexed.all():
        draw.points(ax, d.age[~sexed], d.length[~sexed], "Unsexed", draw.INK, "x")
        draw.legend(ax)
    draw.from_zero(ax)


MODEL = Model(
    name="growth",
    tables=(SAMPLES,),
    options=Options,
    parameters=PARAMETERS,
    reading=Reading(condense=mark_unsexed),
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    headline=("L_inf", "K", "t0"),
    classical=classical,
    charts=(
        Chart("growth", "Median length at age, with 50% and 90% intervals.", curve_chart),
        draw.joint_chart("L_inf", "K", "asymptotic length and the growth coefficient"),
    ),
)
