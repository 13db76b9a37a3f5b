"""The survey model's parameters and likelihood.

A tow has a catch with a chance that depends on year and stratum. A positive catch is gamma about the product
of a year effect, a stratum effect and a deviation for that year in that stratum. The deviations are
inverse-gamma, so they integrate out exactly, and the likelihood needs only each cell's sufficient statistics.
"""

from collections.abc import Iterator

import numpy as np

from illexbayes.classical.survey import index_estimates
from illexbayes.core import survey, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    REAL,
    Advising,
    Check,
    Domain,
    Fitted,
    Model,
    Parameter,
    Quantity,
    Retrospective,
    Sampling,
    Scaled,
    Term,
    Values,
    families,
)
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.domains import UP_TO_ONE
from illexbayes.modelling.jobs import Doubt, Reading
from illexbayes.modelling.priors import LogNormal, Normal
from illexbayes.modelling.settings import EscapementAdvice
from illexbayes.models.survey.advice import advise, vet
from illexbayes.models.survey.charts import CHARTS
from illexbayes.models.survey.coordinates import coordinates
from illexbayes.models.survey.data import Tows, prepare
from illexbayes.models.survey.inputs import TABLES, Options
from illexbayes.models.survey.tows import question
from illexbayes.results.statistics import quantiles
from illexbayes.wording import percent


def _effects(part: str, scale: str, level: Parameter[Tows]) -> tuple[Parameter[Tows], ...]:
    spread, domain = LogNormal(median=0.7, sigma=0.6), level.domain
    assert isinstance(domain, Domain)
    return (
        level,
        Parameter(f"{part}_year_sd", f"spread of {scale} between years", default=spread),
        Parameter(f"{part}_stratum_sd", f"spread of {scale} between strata", default=spread),
        Parameter(f"{part}_year", f"{scale} by year", dims=("year",), domain=REAL, listed=False,
                  given=lambda p, d: (domain.link(getattr(p, part)), getattr(p, f"{part}_year_sd"))),
        Parameter(f"{part}_stratum", f"effect of the stratum on {scale}", dims=("stratum",), domain=REAL, listed=False,
                  given=lambda p, d: (0.0, getattr(p, f"{part}_stratum_sd"))),
    )  # fmt: skip


def _density(d: Tows) -> LogNormal:
    return LogNormal(median=np.average(d.mean_catch, weights=d.size), sigma=1.5)


def _fished(d: Tows) -> bool:
    return d.has_landings


# fmt: off
PARAMETERS: tuple[Parameter[Tows], ...] = (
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
    Parameter("availability", "availability: share of the stock within the strata", when=_fished, domain=UP_TO_ONE),
    Parameter("M", "natural mortality: the season's, net of growth", when=_fished, domain=REAL, kind="M net of growth"),
)
# fmt: on


def _shapes(p: Values) -> tuple[Array, Array]:
    return 1 / (p.tow_cv * p.tow_cv), 1 + 1 / (p.cell_spread * p.cell_spread)


def observe(p: Values, d: Tows) -> list[Term]:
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


def derive(p: Values, d: Tows) -> dict[str, Array]:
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


def check(post: Fitted[Tows]) -> Iterator[Check]:
    low, _, high = quantiles(post.p.index)
    share = np.mean((low <= post.d.design.index) & (post.d.design.index <= high))
    found = f"The design-based index lies in the model's 90% interval in {percent(share)} of years"
    yield warn_if(share < 0.7, "design_agreement", share, f"{found}, so the two disagree.", f"{found}.")


BY_YEAR = ("year",)
MODEL = Model(
    name="survey",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    reading=Reading(condense=question),
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    quantities=(
        Quantity("index", "mean catch per tow over all strata", "{tow}", BY_YEAR),
        Quantity("biomass", "biomass at the survey; it ends the season", "{catch}", BY_YEAR, _fished),
        Quantity("start_biomass", "biomass at the season's start", "{catch}", BY_YEAR, _fished, listed=False),
        Quantity("escapement", "escapement: biomass left, as a share of that with no fishing", "", BY_YEAR, _fished),
    ),
    derive=derive,
    headline=("escapement", "biomass", "index"),
    classical=lambda d: index_estimates(d.design),
    check=check,
    charts=CHARTS,
    advising=Advising(
        EscapementAdvice,
        advise,
        vet,
        assumptions=lambda d: (
            Doubt("q", "gear efficiency"),
            Doubt("availability", "share of the stock within the survey"),
            Doubt("M", "natural mortality"),
        ),
        instead="Try annual, with a design-based index of these tows.",
    ),
    retrospective=Retrospective(("index", "biomass", "escapement")),
)
