"""Tows, reduced to the sufficient statistics of each year in each stratum."""

from dataclasses import dataclass

import numpy as np

from illexbayes.classical.survey import StratifiedIndex, stratified_index
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import (
    Check,
    Data,
    Inputs,
)
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.preparing import factor_to
from illexbayes.models.survey.inputs import Options
from illexbayes.models.survey.tows import one_row_each, per_standard_tow
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.table import Table
from illexbayes.wording import listing, percent

THIN = 0.8  # a year that sampled less than this share of the area gets a warning


@dataclass(frozen=True, kw_only=True)
class Tows(Data):
    area: np.ndarray  # by stratum
    design: StratifiedIndex

    # By cell: a year in a stratum, with at least one tow.
    year: np.ndarray
    stratum: np.ndarray
    tows: np.ndarray
    positive_tows: np.ndarray

    # By cell with a catch.
    found: np.ndarray  # its position among all cells
    size: np.ndarray  # the number of its tows with a catch
    mean_catch: np.ndarray  # the mean catch of those tows

    # Cells are grouped by their number of tows with a catch, for two or more such tows.
    sizes: np.ndarray
    alike: np.ndarray  # the number of such cells
    unevenness: np.ndarray  # the mean over those cells of log(mean catch) − mean(log catch)

    landings: np.ndarray  # by year: NaN where there are none
    has_landings: bool
    tow_area: float  # in the strata's unit
    to_catch: float  # the factor from the unit of the tows' catch to that of the landings


def prepare(inputs: Inputs[Options]) -> Tows:
    strata, labels = inputs.tables["strata"], Data(axis="year")
    tows = one_row_each(inputs.tables["tows"], inputs.options, labels)
    stratum, catch = _stratum_of(tows, strata), per_standard_tow(tows, strata, inputs.options, labels)
    if not catch.any():
        raise InputError(f"{tows.source}: all catches are zero, so there is nothing to fit.")
    years, year = np.unique(tows["year"], return_inverse=True)
    labels.coords.update(year=years, stratum=strata["stratum"])
    labels.units["tow"] = tows.unit("catch")
    index = stratified_index(tows["year"], stratum, catch, strata["area"])
    _note_coverage(index, strata, stratum, labels)

    cells, cell = np.unique(year * len(strata) + stratum, return_inverse=True)
    counts = np.bincount(cell, catch > 0).astype(int)
    found = np.flatnonzero(counts)
    size = counts[found]
    mean_catch = np.bincount(cell, catch)[found] / size
    unevenness = np.log(mean_catch) - np.bincount(cell, np.log(np.where(catch > 0, catch, 1)))[found] / size
    sizes, alike = np.unique(size[size > 1], return_counts=True)

    has_landings = "landings" in inputs.tables
    landings, tow_area, to_catch = np.full(len(years), np.nan), np.nan, np.nan
    if has_landings:
        landings, tow_area, to_catch = _landings(inputs, labels)
    return Tows(
        **vars(labels),
        area=strata["area"],
        design=index,
        year=cells // len(strata),
        stratum=cells % len(strata),
        tows=np.bincount(cell),
        positive_tows=counts * 1.0,
        found=found,
        size=size,
        mean_catch=mean_catch,
        sizes=sizes,
        alike=alike,
        unevenness=np.bincount(size, unevenness)[sizes] / alike,
        landings=landings,
        has_landings=has_landings,
        tow_area=tow_area,
        to_catch=to_catch,
    )


def _stratum_of(tows: Table, strata: Table) -> np.ndarray:
    exact = {name: i for i, name in enumerate(strata["stratum"])}
    alike = {name_key(name): i for name, i in exact.items()}
    place = tows.frame["stratum"].astype(str).map(lambda name: exact.get(name, alike.get(name_key(name))))
    remedy = f"{strata.source} has no such stratum. Add it, or remove the tow."
    refuse(tows.faults(place.isna().to_numpy(), "stratum", remedy))
    return place.to_numpy(int)


def _note_coverage(index: StratifiedIndex, strata: Table, stratum: np.ndarray, labels: Data) -> None:
    years, area = labels.coords["year"], strata["area"]
    thin = [f"{y} ({x:.0%})" for y, x in zip(years, index.coverage, strict=True) if x < THIN]
    warning = f"The survey covered little of its area in {listing(thin, 20)}. The index there leans on the model."
    covered = "Every year covers most of the area."
    labels.cautions.append(warn_if(thin, "coverage", index.coverage.min(), warning, covered))
    if (never := np.bincount(stratum, minlength=len(strata)) == 0).any():
        share = area[never].sum() / area.sum()
        message = (
            f"No tow in any year is in the strata {listing(strata['stratum'][never])}, which hold {percent(share)} of "
            "the area. They are given a typical stratum's density. Remove them if the survey does not cover them."
        )
        labels.cautions.append(Check("unsurveyed", "warn", share, message))
    labels.notes.append(
        "A stratum with no tow in a year is predicted from the year and stratum effects; the design-based index "
        "leaves it out. One with a single tow takes the pooled variance there, and needs no special treatment here."
    )
    if len(absent := np.setdiff1d(np.arange(years[0], years[-1]), years)):
        labels.notes.append(f"There are no tows in {listing(absent)}.")


def _landings(inputs: Inputs[Options], labels: Data) -> tuple[np.ndarray, float, float]:
    """The landings by year, the area of one tow, and the factor from the tows' unit of catch to the landings' unit."""
    table, area_unit = inputs.tables["landings"], inputs.tables["strata"].unit("area")
    given, years = inputs.options.tow_area, labels.coords["year"]
    tow_area = 0.0 if given is None else in_unit(given, area_unit, "options.tow_area")
    if not tow_area:
        raise InputError('With landings, options.tow_area is needed, above zero: for instance "0.0384 km2".')
    factor_to(table, "catch", table.unit("catch") or "t")
    labels.units["catch"] = table.unit("catch")
    to_catch = factor_to(inputs.tables["tows"], "catch", table.unit("catch"))
    landings = table.frame.set_index("year")["catch"].reindex(years).to_numpy()
    if np.isnan(landings).all():
        raise InputError(f"{table.source}: no year has both tows and landings.")
    if len(unseen := np.setdiff1d(table["year"], years)):
        labels.notes.append(f"The landings of {listing(unseen)} are not used, as those years have no tows.")
    message = "Biomass and escapement rest on q, availability and M, which come wholly from your priors."
    labels.cautions.append(Check("identification", "warn", None, message))
    message = (
        "The landings are taken to cover more water than the survey does: they are the whole stock's, and only "
        "availability, the stock's share within the strata, bridges the two."
    )
    if inputs.priors.get("availability") == 1.0:
        message = "With availability at 1, the landings must cover no more water than the survey does."
    labels.cautions.append(Check("extent", "warn", None, message))
    return landings, tow_area, to_catch
