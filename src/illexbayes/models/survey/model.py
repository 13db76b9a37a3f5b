"""An index from a stratified trawl survey, and with landings, biomass and escapement.

A tow has a catch with a chance that depends on year and stratum. A positive catch is gamma about the product
of a year effect, a stratum effect and a deviation for that year in that stratum. The deviations are
inverse-gamma, so they integrate out exactly, and the likelihood needs only each cell's sufficient statistics.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from illexbayes.advice.risk import falls_short, in_unit, spread_of
from illexbayes.classical import survey as design
from illexbayes.core import survey, xp
from illexbayes.drawing import draw
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    REAL,
    Chart,
    Check,
    Column,
    Data,
    Inputs,
    Model,
    Outlook,
    Parameter,
    Quantity,
    Scaled,
    Schema,
    Settings,
    Term,
    Values,
    families,
    setting,
)
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.domains import UP_TO_ONE
from illexbayes.modelling.priors import LogNormal, Normal
from illexbayes.modelling.settings import Amount, EscapementAdvice
from illexbayes.models.preparing import factor_to
from illexbayes.results.statistics import quantiles
from illexbayes.wording import listing, percent

YEAR, STRATUM = Column("year", kind="year"), Column("stratum", kind="text")
CATCH = Column("catch", dimensions=("mass", "count"), missing="leave_out")
TABLES = (
    Schema("tows", "One tow to a row, with those that caught nothing.", (YEAR, STRATUM, CATCH)),
    Schema("strata", "The strata.", (STRATUM, Column("area", dimensions=("area",), positive=True)), key=("stratum",)),
    Schema("landings", "The whole stock's catch in the season before each survey.", (YEAR, CATCH), False, ("year",)),
)
THIN = 0.8  # of the area


@dataclass(frozen=True)
class Options(Settings):
    tow_area: Amount | None = setting(None, 'The area that one tow sweeps, such as "0.0384 km2". Needed with landings.')


def prepare(inputs: Inputs) -> Data:
    tows, strata = inputs.tables["tows"], inputs.tables["strata"]
    stratum = tows.frame["stratum"].astype(str).map({name: i for i, name in enumerate(strata["stratum"])})
    refuse(
        tows.faults(
            stratum.isna().to_numpy(), "stratum", f"{strata.source} has no such stratum. Add it, or remove the tow."
        )
    )
    stratum, catch = stratum.to_numpy(int), tows["catch"]
    if not catch.any():
        raise InputError(f"{tows.source}: all catches are zero, so there is nothing to fit.")
    years, year = np.unique(tows["year"], return_inverse=True)
    d = Data(
        coords={"year": years, "stratum": strata["stratum"]},
        axis="year",
        area=strata["area"],
        units={"tow": tows.unit("catch")},
    )
    d.design = design.stratified_index(tows["year"], stratum, catch, d.area)
    cells, cell = np.unique(year * len(strata) + stratum, return_inverse=True)
    d.year, d.stratum = np.divmod(cells, len(strata))
    d.tows, counts = np.bincount(cell), np.bincount(cell, catch > 0).astype(int)
    d.positive_tows, d.found = counts * 1.0, np.flatnonzero(counts)
    d.size, d.mean_catch = counts[d.found], np.bincount(cell, catch)[d.found] / counts[d.found]
    unevenness = np.log(d.mean_catch) - np.bincount(cell, np.log(np.where(catch > 0, catch, 1)))[d.found] / d.size
    d.sizes, d.alike = np.unique(d.size[d.size > 1], return_counts=True)
    d.unevenness = np.bincount(d.size, unevenness)[d.sizes] / d.alike
    thin = [f"{y} ({x:.0%})" for y, x in zip(years, d.design.coverage, strict=True) if x < THIN]
    warning = f"The survey covered little of its area in {listing(thin, 20)}. The index there leans on the model."
    d.cautions.append(
        warn_if(thin, "coverage", d.design.coverage.min(), warning, "Every year covers most of the area.")
    )
    if (never := np.bincount(stratum, minlength=len(strata)) == 0).any():
        share = d.area[never].sum() / d.area.sum()
        message = (
            f"No tow in any year is in the strata {listing(strata['stratum'][never])}, which hold {percent(share)} of "
            "the area. They are given a typical stratum's density. Remove them if the survey does not cover them."
        )
        d.cautions.append(Check("unsurveyed", "warn", share, message))
    d.notes.append(
        "A stratum with no tow in a year is predicted from the year and stratum effects; the design-based index "
        "leaves it out. One with a single tow takes the pooled variance there, and needs no special treatment here."
    )
    if len(absent := np.setdiff1d(np.arange(years[0], years[-1]), years)):
        d.notes.append(f"There are no tows in {listing(absent)}.")
    d.has_landings = "landings" in inputs.tables
    if d.has_landings:
        _landings(inputs, d)
    return d


def _landings(inputs: Inputs, d: Data) -> None:
    table, area_unit = inputs.tables["landings"], inputs.tables["strata"].unit("area")
    if inputs.options.tow_area is None or not (
        tow_area := in_unit(inputs.options.tow_area, area_unit, "options.tow_area")
    ):
        raise InputError('With landings, options.tow_area is needed, above zero: for instance "0.0384 km2".')
    factor_to(table, "catch", table.unit("catch") or "t")
    d.units["catch"], d.to_catch = table.unit("catch"), factor_to(inputs.tables["tows"], "catch", table.unit("catch"))
    d.tow_area, d.landings = tow_area, table.frame.set_index("year")["catch"].reindex(d.coords["year"]).to_numpy()
    if np.isnan(d.landings).all():
        raise InputError(f"{table.source}: no year has both tows and landings.")
    if len(unseen := np.setdiff1d(table["year"], d.coords["year"])):
        d.notes.append(f"The landings of {listing(unseen)} are not used, as those years have no tows.")
    message = "Biomass and escapement rest on q, availability and M, which come wholly from your priors."
    d.cautions.append(Check("identification", "warn", None, message))
    message = (
        "The landings are taken to cover more water than the survey does: they are the whole stock's, and only "
        "availability, the stock's share within the strata, bridges the two."
    )
    if inputs.priors.get("availability") == 1.0:
        message = "With availability at 1, the landings must cover no more water than the survey does."
    d.cautions.append(Check("extent", "warn", None, message))


def _effects(part: str, scale: str, level: Parameter) -> tuple[Parameter, ...]:
    spread, shared = LogNormal(median=0.7, sigma=0.6), {"domain": REAL, "listed": False}
    return (
        level,
        Parameter(f"{part}_year_sd", f"spread of {scale} between years", default=spread),
        Parameter(f"{part}_stratum_sd", f"spread of {scale} between strata", default=spread),
        Parameter(f"{part}_year", f"{scale} by year", dims=("year",), **shared,  # type: ignore[arg-type]
                  given=lambda p, d: (level.domain.link(getattr(p, level.name)), getattr(p, f"{part}_year_sd"))),  # type: ignore[union-attr]
        Parameter(f"{part}_stratum", f"effect of the stratum on {scale}", dims=("stratum",), **shared,  # type: ignore[arg-type]
                  given=lambda p, d: (0.0, getattr(p, f"{part}_stratum_sd"))),
    )  # fmt: skip


def _density(d: Data) -> LogNormal:
    return LogNormal(median=np.average(d.mean_catch, weights=d.size), sigma=1.5)


def _fished(d: Data) -> bool:
    return d.has_landings


# fmt: off
PARAMETERS = (
    *_effects("presence", "the logit of a catch's chance",
              Parameter("presence", "logit of a typical tow's chance of a catch", domain=REAL,
                        default=Normal(mean=0, sd=2))),
    *_effects("density", "the log of positive catch",
              Parameter("density", "a typical positive catch", "{tow}",
                        default=Scaled("lognormal(median=the mean positive catch, sigma=1.5)",
                                       _density))),
    Parameter("cell_spread", "spread of the deviation of a year in a stratum",
              default=LogNormal(median=0.6, sigma=0.6)),
    Parameter("tow_cv", "CV of positive catches within a year and stratum", default=LogNormal(median=1.2, sigma=0.5)),
    Parameter("q", "gear efficiency: the share caught of what is in the net's path", when=_fished,
              kind="gear efficiency"),
    Parameter("availability", "the stock's share within the strata", when=_fished, domain=UP_TO_ONE),
    Parameter("M", "the season's natural mortality, net of growth", when=_fished, domain=REAL, kind="M net of growth"),
)
# fmt: on


def _shapes(p: Values) -> tuple[Any, Any]:
    return 1 / (p.tow_cv * p.tow_cv), 1 + 1 / (p.cell_spread * p.cell_spread)


def observe(p: Values, d: Data) -> list[Term]:
    (shape, prior_shape), year, stratum = _shapes(p), d.year[d.found], d.stratum[d.found]
    presence = families.Binomial(d.tows * 1.0, p.presence_year[..., d.year] + p.presence_stratum[..., d.stratum])
    mean = p.density_year[..., year] + p.density_stratum[..., stratum]
    return [
        Term("positive_tows", presence, "tows with a catch", at=d.year, per=("tows", "share of tows with a catch", "")),
        Term(
            "mean_catch",
            families.CompoundGamma(mean, shape * (d.size * 1.0), prior_shape),
            "mean positive catch",
            "{tow}",
            at=year,
        ),
        Term(
            "unevenness",
            families.Unevenness(d.sizes * 1.0, d.alike * 1.0, shape),
            "unevenness of catches",
            along=("sizes", "Positive tows in the cell"),
        ),
    ]


def coordinates(s: Any, d: Data) -> None:
    """Centred effects, with the strata's mean moved into the years, since only their sum is seen."""
    years = len(d.coords["year"])
    for part, level in (("presence", 0.0), ("density", xp.log(xp.mean(d.mean_catch)))):
        strata = s.take(f"{part}_stratum", 0.0, 0.3 * xp.sqrt(getattr(s, f"{part}_stratum_sd")))
        spread = getattr(s, f"{part}_year_sd")
        effects = s.take(f"{part}_year", level - xp.mean(strata), 0.3 * xp.sqrt(spread))
        s.take(part, xp.mean(effects), spread / np.sqrt(years))


def derive(p: Values, d: Data) -> dict[str, Any]:
    (shape, prior_shape), index = _shapes(p), np.empty(p.density_year.shape)
    for year in range(index.shape[1]):
        rows = np.flatnonzero((d.year[d.found] == year) & (not p.is_prior))
        size, total = (
            np.bincount(d.stratum[d.found][rows], x[rows], len(d.area)) for x in (d.size, d.size * d.mean_catch)
        )
        usual = np.exp(p.density_year[:, [year]] + p.density_stratum)
        mean = ((prior_shape - 1) * usual + shape * total) / p.rng.gamma(prior_shape + shape * size)
        index[:, year] = (xp.sigmoid(p.presence_year[:, [year]] + p.presence_stratum) * mean) @ d.area / d.area.sum()
    if not d.has_landings:
        return {"index": index}
    end = survey.biomass_end(index * d.to_catch, d.area.sum(), d.tow_area, p.q, p.availability)
    start = survey.biomass_start(end, d.landings, p.M)
    return {"index": index, "biomass": end, "start_biomass": start, "escapement": survey.escapement(end, start, p.M)}


def check(post: Any) -> Iterator[Check]:
    low, _, high = quantiles(post.p.index)
    share = np.mean((low <= post.d.design.index) & (post.d.design.index <= high))
    found = f"The design-based index lies in the model's 90% interval in {percent(share)} of years"
    yield warn_if(share < 0.7, "design_agreement", share, f"{found}, so the two disagree.", f"{found}.")


def vet(d: Data, settings: Any) -> None:
    if settings.quotas and not d.has_landings:
        raise InputError("advice.quotas needs the table data.landings.")


def advise(post: Any, settings: Any) -> list[Outlook]:
    if not post.d.has_landings:
        return []
    known, p = np.isfinite(post.d.landings), post.p
    years, start = post.d.coords["year"][known], p.start_biomass[:, known]
    return [
        Outlook(
            (1 - settings.min_escapement) * start * np.exp(-p.M / 2),
            falls_short(settings.min_escapement),
            f"This is hindsight: the risk is averaged over the {len(years)} years from {years[0]} to {years[-1]} that "
            "have both tows and landings, as if the quota had been caught in each.",
            lambda quota: spread_of("escapement", survey.escapement_under_quota(quota, start, p.M)),
            float(post.d.landings[known].mean()),
            "Mean landings",
        )
    ]


def index_chart(figure: Any, post: Any) -> None:
    ax, found = draw.panel(figure, "Year", draw.titled("Catch per tow", post.d.units["tow"])), post.d.design
    draw.whiskers(ax, found.year, post.p.index, "Model")
    for rows, name, marker in (
        (found.coverage >= THIN, "Design-based", "o"),
        (found.coverage < THIN, "With thin coverage", "X"),
    ):
        if rows.any():
            draw.points(
                ax, found.year[rows] + 0.2, found.index[rows], name, draw.INK if marker == "o" else draw.RED, marker
            )
    ax.set_yscale("log", nonpositive="mask")
    draw.legend(ax)


BY_YEAR = ("year",)
MODEL = Model(
    name="survey",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    coordinates=coordinates,
    quantities=(
        Quantity("index", "mean catch per tow over all strata", "{tow}", BY_YEAR),
        Quantity("biomass", "biomass at the survey, which ends the season", "{catch}", BY_YEAR, _fished),
        Quantity("start_biomass", "biomass at the season's start", "{catch}", BY_YEAR, _fished, listed=False),
        Quantity("escapement", "biomass left, as a share of that with no fishing", "", BY_YEAR, _fished),
    ),
    derive=derive,
    headline=("escapement", "biomass", "index"),
    classical=lambda d: design.index_estimates(d.design),
    check=check,
    charts=(Chart("index", "The model's index, with 50% and 90% intervals, and the design-based one.", index_chart),),
    advice=EscapementAdvice,
    vet=vet,
    advise=advise,
    tracks=("index", "biomass", "escapement"),
)
