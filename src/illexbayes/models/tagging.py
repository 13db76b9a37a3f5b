"""Mortality from tag recoveries, and abundance from the share of tags among the animals examined."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np

from illexbayes.core import tagging, xp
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
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.domains import UP_TO_ONE
from illexbayes.modelling.preparing import caution, fixed
from illexbayes.modelling.priors import LogNormal
from illexbayes.tables.schema import Wide
from illexbayes.tables.table import Table
from illexbayes.wording import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RELEASES = Schema(
    "releases",
    "Tags put out at the start of each year.",
    (
        Column("year", kind="year", synonyms=("release_year",)),
        Column("released", kind="integer", positive=True),
        Column("examined", "that year's catch in numbers, tagged or not; gives N", required=False, missing="keep"),
    ),
    key=("year",),
)
RECAPTURES = Schema(
    "recaptures",
    "Tags returned. A year with no row was not observed: write 0 for no returns.",
    (
        Column("release_year", kind="year"),
        Column("year", "of recapture", "year", synonyms=("recapture_year", "recovery_year")),
        Column("count", kind="integer", missing="leave_out", synonyms=("recaptures", "recaptured", "returns")),
    ),
    key=("release_year", "year"),
    wide=Wide(across="year", values="count"),
)


@dataclass(frozen=True)
class Options(Settings):
    fishery_type: Literal[1, 2] = setting(2, "1: a short season opens the year. 2: fishing all year.", structural=True)
    F_by_year: bool = setting(False, "Give each year its own F.")


@dataclass(frozen=True, kw_only=True)
class Tags(Data):
    type: Literal[1, 2]  # of fishery
    is_by_year: bool  # each year has its own F
    M: float | None  # if it is fixed
    reporting: float  # the reporting rate if it is fixed, and otherwise 1
    estimates_reporting: bool

    # By release.
    release_years: np.ndarray
    released: np.ndarray
    examined: np.ndarray  # NaN where it is not known
    counted: np.ndarray  # the releases that give an N

    # By row of recaptures.
    recaptures: np.ndarray
    release: np.ndarray
    first_row: np.ndarray  # the first row that belongs to the same release
    lag: np.ndarray  # years at liberty
    start: np.ndarray  # the position of the year of release among the years
    at: np.ndarray  # the position of the year of recapture


def prepare(inputs: Inputs[Options]) -> Tags:
    releases, returns, options = inputs.tables["releases"], inputs.tables["recaptures"], inputs.options
    release_years, release = releases["year"], _release_of(returns, releases)
    years = np.arange(returns["release_year"].min(), returns["year"].max() + 1)
    keep = returns["year"] >= returns["release_year"]
    release = release[keep]
    start, year, count = (returns[column][keep] for column in ("release_year", "year", "count"))
    labels = Data(axis="year", coords={"year": years, "release": release_years})
    rows, span = np.bincount(release, minlength=len(releases)), years[-1] + 1 - release_years
    if len(gaps := release_years[rows < span]):
        text = f"the releases of {listing(gaps)} lack rows for some years, which count as not observed, not as none."
        caution(returns, labels, "unobserved_years", "gaps", text)
    examined = _examined(releases, np.bincount(release, count * (year == start), len(releases)))
    counted = np.flatnonzero((examined > 0) & np.isin(release_years, years))
    if len(counted) > 1:
        labels.coords["release_year"] = release_years[counted]
    if "reporting" not in inputs.priors:
        message = "Every tag that is caught is assumed to be reported. If some are not, F is too low: give a prior."
        labels.cautions.append(Check("reporting", "warn", 1.0, message))
    return Tags(
        **vars(labels),
        type=options.fishery_type,
        is_by_year=options.F_by_year,
        M=fixed(inputs, "M"),
        reporting=fixed(inputs, "reporting") or 1.0,
        estimates_reporting="reporting" in inputs.priors and fixed(inputs, "reporting") is None,
        release_years=release_years,
        released=releases["released"],
        examined=examined,
        counted=counted,
        recaptures=count,
        release=release,
        first_row=np.searchsorted(release, release),
        lag=(year - start) * 1.0,
        start=start - years[0],
        at=year - years[0],
    )


def _release_of(returns: Table, releases: Table) -> np.ndarray:
    """Each row's position among the releases. Refuses recaptures that do not agree with the releases."""
    start, year, count = returns["release_year"], returns["year"], returns["count"]
    known = np.isin(start, releases["year"])
    problems = returns.faults(~known, "release_year", f"{releases.source} has no release in that year.")
    refuse(problems + returns.faults((year < start) & (count > 0), "year", "that is before the release."))
    release = np.searchsorted(releases["year"], start)
    over = returns.frame["count"].groupby(release).cumsum().to_numpy() > releases["released"][release]
    refuse(returns.faults(over, "count", "that makes more recaptures than releases. Correct one of them."))
    if not count.any():
        raise InputError(f"{returns.source}: no tag was returned, so there is nothing to fit.")
    return release


def _examined(releases: Table, first_returns: np.ndarray) -> np.ndarray:
    if "examined" not in releases:
        return np.full(len(releases), np.nan)
    too_few = releases["examined"] < first_returns
    refuse(releases.faults(too_few, "examined", "that is fewer than the tags found among them."))
    return releases["examined"]


Declared = TypeVar("Declared", bound=Quantity[Tags])


def _once_or_yearly(item: Declared) -> tuple[Declared, Declared]:
    return replace(item, when=lambda d: not d.is_by_year), replace(item, dims=("year",), when=lambda d: d.is_by_year)


# fmt: off
PARAMETERS: tuple[Parameter[Tags], ...] = (
    *_once_or_yearly(Parameter("F", "fishing mortality", "1/year", default=LogNormal(median=0.3, sigma=1.2))),
    Parameter("M", "natural mortality: with any loss of tags", "1/year", domain=NON_NEGATIVE,
              default=LogNormal(median=0.25, sigma=0.8)),
    Parameter("reporting", "share of caught tags that are reported", domain=UP_TO_ONE, default=1.0),
)
# fmt: on


def _chance(p: Values, d: Tags) -> Array:
    if not d.is_by_year:
        return tagging.recovery_chance(d.lag, p.F, p.M, p.reporting, d.type)
    lost = xp.before(p.F + p.M)
    alive = xp.exp(lost[..., d.start] - lost[..., d.at])
    return alive * p.reporting * tagging.exploitation_rate(p.F[..., d.at], p.M, d.type)


def _is_followed(d: Tags) -> bool:
    """Whether some release has returns from more than one year."""
    return len(set(d.release)) < len(d.release)


def observe(p: Values, d: Tags) -> list[Term]:
    """The multinomial likelihood, written as a binomial for each year's returns among the tags not yet returned."""
    chance = _chance(p, d)
    spent, returned = (xp.before(x) - xp.before(x)[..., d.first_row] for x in (chance, d.recaptures))
    family = families.Binomial(d.released[d.release] - returned, xp.log(chance) - xp.log1p(-spent - chance))
    series = d.release if _is_followed(d) else None
    return [Term("recaptures", family, "recaptures", at=d.at, series=series, series_dim="release")]


def coordinates(s: Coordinates, d: Tags) -> None:
    """Centre the parameters on what the returns determine.

    The returns of the first year determine reporting × U, and the decline of the later returns determines F + M.
    """
    U = (xp.total(d.recaptures * (d.lag < 1)) + 1) / xp.total(d.released) / s.reporting
    if not (_is_followed(d) and s.is_free("reporting", "M")):
        M = s.take("M", s.prior_centre("M"), 1.0, additive=True) if s.is_free("M") else s.M
        U = U / xp.exprel(-M) if d.type == 2 else U
        s.take("F", xp.log(U * (1 + U / 2)), 0.3)
        return
    later = np.flatnonzero(np.diff(d.release) == 0) + 1
    earlier, returns = (xp.total(d.recaptures[rows]) + 1 for rows in (later - 1, later))
    Z, error = xp.log(earlier / returns), 1 / xp.sqrt(returns)
    F = s.take("F", xp.log(U / xp.exprel(-Z) if d.type == 2 else U * (1 + U / 2)), 0.3)
    # M is centred on Z − F, which is smoothly kept above zero.
    left = Z - xp.mean(F)
    width = xp.sqrt(left * left + 4 * error * error)
    s.take("M", xp.log((left + width) / 2), error / (error + (left + width) / 2))


def derive(p: Values, d: Tags) -> dict[str, Array]:
    U = tagging.exploitation_rate(p.F, p.M, d.type)
    place = d.release_years[d.counted] - d.coords["year"][0] if d.is_by_year else 0 * d.counted
    return {"Z": p.F + p.M, "S": np.exp(-p.F - p.M), "U": U, "N": d.examined[d.counted] / U[:, place]}


def classical(d: Tags) -> list[Estimate]:
    from illexbayes.classical.tagging import releases

    start, examined = d.release_years[d.release], [x if x > 0 else None for x in d.examined]
    rows = releases(
        d.release_years, d.released, start, start + d.lag, d.recaptures, examined,
        M=d.M, reporting=d.reporting, fishery_type=d.type,
    )  # fmt: skip
    if not d.estimates_reporting:
        return rows
    # Only the method "regression", which uses the slope of the returns, does not depend on the reporting rate.
    note = "Assumes that every tag is reported; the Bayesian fit does not."
    return [row if row.method == "regression" else replace(row, note=f"{row.note} {note}".strip()) for row in rows]


def returns_chart(figure: "Figure", post: Fitted[Tags]) -> None:
    d, ax = post.d, draw.panel(figure, "Years at liberty", "Share of the tags returned")
    lags, chance = np.unique(d.lag), _chance(post.some(1000), d)
    draw.band(ax, lags, np.column_stack([chance[:, d.lag == lag].mean(axis=1) for lag in lags]))
    draw.points(ax, d.lag, d.recaptures / d.released[d.release])
    draw.from_zero(ax)


CAPTION = "Returns by years at liberty: the expected share, and each release's."
MODEL = Model(
    name="tagging",
    tables=(RELEASES, RECAPTURES),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    quantities=(
        *_once_or_yearly(Quantity("Z", "total mortality", "1/year")),
        *_once_or_yearly(Quantity("S", "annual survival")),
        *_once_or_yearly(Quantity("U", "share of the stock caught in a year")),
        Quantity(
            "N",
            "stock at release: examined / U",
            "individuals",
            ("release_year",),
            lambda d: len(d.counted),
            is_scale=True,
        ),
    ),
    derive=derive,
    headline=("F", "Z", "U", "N"),
    classical=classical,
    charts=(Chart("returns", CAPTION, returns_chart, _is_followed),),
    retrospective=Retrospective(("F", "Z")),
)
