"""The swept-area model's parameters, likelihood and derived quantities."""

import numpy as np

from illexbayes.core import concentration, swept_area, xp
from illexbayes.modelling import (
    FRACTION,
    NON_NEGATIVE,
    Advising,
    Domain,
    Estimate,
    Model,
    Parameter,
    Quantity,
    Sampling,
    Term,
    Values,
    families,
)
from illexbayes.modelling.jobs import Doubt, Reading
from illexbayes.modelling.preparing import floored, size_of
from illexbayes.modelling.priors import LogNormal, Uniform
from illexbayes.models.swept_area import advice, charts
from illexbayes.models.swept_area.cells import condense
from illexbayes.models.swept_area.coordinates import coordinates
from illexbayes.models.swept_area.data import SweptAreaData, prepare
from illexbayes.models.swept_area.inputs import TABLES, Advice, Options
from illexbayes.models.swept_area.stock import by_year


def _has_cells(d: SweptAreaData) -> bool:
    return d.has_cells


# fmt: off
PARAMETERS: tuple[Parameter[SweptAreaData], ...] = (
    Parameter("q", "gear efficiency: the share caught of what is in the net's path", kind="gear efficiency",
              when=lambda d: d.has_cells or d.has_tows, default=Uniform(lower=0.1, upper=1)),
    Parameter("gamma", "giving-up ratio: last over first catch rate at which a vessel moves on", domain=FRACTION,
              when=lambda d: d.has_cells or d.has_departures, default=Uniform(lower=0.1, upper=0.95)),
    Parameter("theta", "fished share of the habitat", when=_has_cells, domain=Domain(0, 1, closed=(1.0,)),
              default=Uniform(lower=0.01, upper=0.2)),
    Parameter("phi", "density outside the fished area over that inside", when=_has_cells, domain=NON_NEGATIVE,
              default=Uniform(lower=0.1, upper=0.95)),
    Parameter("M", "natural mortality; the season's, for F_over_M only", "1/season", when=_has_cells,
              default=Uniform(lower=2.6, upper=7.9)),
    Parameter("tow_sd", "spread of a tow's log catch", when=lambda d: d.has_tows,
              default=LogNormal(median=0.4, sigma=0.8)),
    Parameter("departure_sd", "spread of log ratios", when=lambda d: d.has_departures,
              default=LogNormal(median=0.4, sigma=0.8)),
)
# fmt: on


def observe(p: Values, d: SweptAreaData) -> list[Term]:
    terms = []
    if d.has_tows:
        # The log density of each run has a flat prior, and is integrated out. Each tow is then predicted from the
        # mean of the earlier tows of its run.
        expected = xp.log(d.coverage * xp.exprel(-p.q * d.coverage)) - p.q * d.covered
        gaps = (
            xp.log(xp.join([d.anchors, floored(d.tows, d.tow_limit)])[d.tow_order][d.positive])
            - expected[..., d.positive]
        )
        sums, count = xp.join([0 * gaps[..., :1], xp.cumsum(gaps)]), (d.end - d.first) * 1.0
        mean = expected[..., d.later] + (sums[..., d.end] - sums[..., d.first]) / count
        tows = families.LogNormal(mean, p.tow_sd * np.sqrt(1 + 1 / count), d.tow_limit)
        terms.append(
            Term("tows", tows, "catch per tow", "{tows}", along=("tow_coverage", "Times the cell had been swept"))
        )
    if d.has_departures:
        ratios = families.LogNormal(xp.log(p.gamma), p.departure_sd, d.departure_limit)
        terms.append(Term("departures", ratios, "ratio at departure"))
    if d.has_footprint:
        area = xp.log(swept_area.virtual_area(xp.mean(d.total), p.q, p.gamma))
        terms.append(Term("footprint", families.LogNormal(area, d.footprint_sd), "fished area", "{area}"))
    return terms


def derive(p: Values, d: SweptAreaData) -> dict[str, np.ndarray]:
    if not d.has_cells:
        return {}
    F = np.hstack([cells.F_fished(p.q, p.gamma) for cells in by_year(d)])
    effective, fished = swept_area.F_effective(F, p.theta, p.phi), d.swept > 0
    return {
        "total_swept_area": d.total,
        "cells_fished": np.bincount(d.year, fished),
        "gini": np.array([concentration.gini(d.swept[fished & (d.year == i)]) for i in range(size_of(d, "year"))]),
        "virtual_area": swept_area.virtual_area(d.total, p.q, p.gamma),
        "F_fished": F,
        "F_effective": effective,
        "F_over_M": effective / p.M,
        "escapement": swept_area.escapement(effective),
    }


def classical(d: SweptAreaData) -> list[Estimate]:
    rows = []
    if d.has_departures and (d.departures > 0).all():
        logs = np.log(d.departures)
        error = np.exp(logs.mean()) * logs.std(ddof=1) / np.sqrt(len(logs)) if len(logs) > 1 else None
        rows.append(Estimate("geometric_mean", "gamma", np.exp(logs.mean()), error))
    if d.has_cells:
        left = concentration.implied_depletion(d.swept, d.area).mean()
        note = f"Share left in the {concentration.BUSIEST} busiest cells, if q = 1."
        rows.append(Estimate("concentration", "implied_depletion", left, note=note))
        rows += [Estimate("overlap", name, value) for name, value in d.overlap]
    if len(d.vessels):
        counts = zip(*concentration.vessels_per_cell(d.vessels, d.swept)[:2], strict=True)
        rows += [
            Estimate("vessels_per_cell", f"cells[{n:g}]", x, note="Cell-years with that many vessels.")
            for n, x in counts
        ]
    return rows


def _yearly(name: str, description: str, unit: str = "") -> Quantity[SweptAreaData]:
    return Quantity(name, description, unit, ("year",), _has_cells)


MODEL = Model(
    name="swept_area",
    tables=TABLES,
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    quantities=(
        _yearly("total_swept_area", "area swept", "{area}"),
        _yearly("cells_fished", "cells with effort"),
        _yearly("gini", "concentration of effort: among the cells fished"),
        _yearly("virtual_area", "virtual area: what this effort would deplete to the giving-up ratio", "{area}"),
        _yearly("F_fished", "fishing mortality where the fleet fishes"),
        _yearly("F_effective", "fishing mortality on the whole stock"),
        _yearly("F_over_M", "fishing over natural mortality"),
        _yearly("escapement", "escapement: survivors, as a share of those with no fishing"),
    ),
    derive=derive,
    headline=("escapement", "F_effective", "q", "gamma"),
    classical=classical,
    charts=charts.CHARTS,
    sampling=Sampling(coordinates),
    reading=Reading(condense=condense),
    advising=Advising(
        Advice,
        advice.advise,
        vet=advice.advised_year,
        assumptions=lambda d: (
            Doubt("q", "gear efficiency"),
            Doubt("theta", "share of the habitat that is fished"),
            Doubt("phi", "density outside the fished area"),
        ),
        instead="Try open_depletion, on the same fleet's catch and effort.",
    ),
)
