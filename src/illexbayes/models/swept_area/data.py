"""The swept-area model's tables as arrays, which are empty where a table is absent."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Data, Inputs
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.laws import Z95
from illexbayes.modelling.preparing import caution, detection_limit, factor_to, fixed, grouped
from illexbayes.modelling.settings import Amount
from illexbayes.models.swept_area.inputs import Options
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import amount, percent

_NO_VALUES, _NO_PLACES = partial(np.empty, 0), partial(np.empty, 0, int)


@dataclass(frozen=True, kw_only=True)
class SweptCells:
    """One value for each cell and year."""

    swept: np.ndarray = field(default_factory=_NO_VALUES)
    area: np.ndarray = field(default_factory=_NO_VALUES)  # the area of the cell
    year: np.ndarray = field(default_factory=_NO_PLACES)  # the position among the years
    lat: np.ndarray = field(default_factory=_NO_VALUES)  # only from pings; NaN where too few vessels fished
    lon: np.ndarray = field(default_factory=_NO_VALUES)
    vessels: np.ndarray = field(default_factory=_NO_VALUES)  # how many fished it; only from pings
    total: np.ndarray = field(default_factory=_NO_VALUES)  # the area swept, by year
    min_vessels: int = 0
    overlap: tuple[tuple[str, float], ...] = ()  # measures of how far the years share their cells


@dataclass(frozen=True, kw_only=True)
class TowTotals:
    """Runs of tows in one cell.

    The first catch of a run, called its anchor, sets the density of that run. Each later tow is an observation,
    which is predicted from the earlier positive catches of its run.
    """

    # Of all the tows, run by run.
    coverage: np.ndarray = field(default_factory=_NO_VALUES)  # area swept / area of the cell
    covered: np.ndarray = field(default_factory=_NO_VALUES)  # the total coverage of the run's earlier tows
    tow_order: np.ndarray = field(
        default_factory=_NO_PLACES
    )  # puts the anchors, followed by the observations, back in this order
    positive: np.ndarray = field(default_factory=_NO_PLACES)  # the tows with a catch
    later: np.ndarray = field(default_factory=_NO_PLACES)  # the tows that are observations
    anchors: np.ndarray = field(default_factory=_NO_VALUES)  # the catches of the other tows

    # Of the observations.
    tows: np.ndarray = field(default_factory=_NO_VALUES)  # the catch
    tow_coverage: np.ndarray = field(default_factory=_NO_VALUES)  # ``covered``, to plot against
    tow_limit: np.ndarray | None = None  # the detection limit, if any catch is zero
    first: np.ndarray = field(default_factory=_NO_PLACES)  # the slice of ``positive`` that came before each in its run
    end: np.ndarray = field(default_factory=_NO_PLACES)


@dataclass(frozen=True, kw_only=True)
class SweptAreaData(SweptCells, TowTotals, Data):
    departures: np.ndarray  # last over first catch rate
    departure_limit: np.ndarray | None  # the detection limit, if any ratio is zero
    footprint: np.ndarray  # one value, or none
    footprint_sd: np.ndarray  # the sd of the log of the footprint
    reference: np.ndarray  # the reference catch: one value, or none

    @property
    def has_cells(self) -> bool:
        return len(self.swept) > 0

    @property
    def has_tows(self) -> bool:
        return len(self.coverage) > 0

    @property
    def has_departures(self) -> bool:
        return len(self.departures) > 0

    @property
    def has_footprint(self) -> bool:
        return len(self.footprint) > 0


def prepare(inputs: Inputs[Options]) -> SweptAreaData:
    tables, options, labels = inputs.tables, inputs.options, Data()
    if not tables:
        raise InputError("data: give 'pings' or 'cells', or at least 'tows' or 'departures'.")
    cells = _cells(tables["cells"], tables.get("overlap"), options, labels) if "cells" in tables else SweptCells()
    if "intervals" in tables and (share := tables["intervals"]["cut_short"][0]) > 0.1:
        message = (
            f"{percent(share)} of towing positions are followed by a gap longer than options.max_interval, and count "
            "for that long only. If the vessels towed on, raise it: the area swept and F are too low."
        )
        labels.cautions.append(Check("intervals", "warn", share, message))
    tows = _tows(tables["tows"], options, labels) if "tows" in tables else TowTotals()
    if "tows" in tables and "cells" in tables:
        _compare_cells(tables["cells"], tables["tows"], cells.area, options, labels)
    departures = tables["departures"]["ratio"] if "departures" in tables else np.empty(0)
    departure_limit = detection_limit(departures, "ratio", labels)
    footprint, footprint_sd = _footprint(options, tables.get("cells"))
    reference = _reference(options.reference_catch, "cells" in tables, labels)
    _note_identification(inputs, labels)
    return SweptAreaData(
        **vars(labels),
        **vars(cells),
        **vars(tows),
        departures=departures,
        departure_limit=departure_limit,
        footprint=footprint,
        footprint_sd=footprint_sd,
        reference=reference,
    )


def _note_identification(inputs: Inputs[Options], labels: Data) -> None:
    for name, table in (("q", "tows"), ("gamma", "departures")):
        if table in inputs.tables or fixed(inputs, name) is not None:
            return
    message = "Effort alone says nothing of gear efficiency or of when vessels move on. "
    message += "With neither tows nor departures, both are priors"
    has_footprint = inputs.options.footprint is not None
    ending = "; the footprint informs only q / −ln(gamma)." if has_footprint else ", and so are F and escapement."
    labels.cautions.append(Check("identification", "warn", None, message + ending))


def _cell_area(table: Table, options: Options) -> float:
    if isinstance(options.cell_area, str):
        factor_to(table, "swept_area", "km2")
    if not (area := in_unit(options.cell_area, table.unit("swept_area"), "options.cell_area")):
        raise InputError("options.cell_area must be above zero.")
    return area


def _compare_cells(cells: Table, tows: Table, area: np.ndarray, options: Options, labels: Data) -> None:
    """Warn if the tows and the positions have cells of different areas, since q is proportional to that area."""
    unit, other = cells.unit("swept_area"), tows.unit("swept_area")
    if unit != other and not isinstance(options.cell_area, str):
        raise InputError("options.cell_area needs its unit, since the cells and the tows have different ones.")
    ratio = _cell_area(cells, options) / np.median(area)
    if not 0.85 < ratio < 1.15:
        message = (
            f"The tows are taken to deplete cells of {amount(_cell_area(cells, options), unit)}, but the positions' "
            f"cells are about {amount(np.median(area), unit)}. If the runs were on those, set options.cell_area: "
            "q is in proportion to it."
        )
        labels.cautions.append(Check("cell_area", "warn", ratio, message))


def _cells(table: Table, overlap: Table | None, options: Options, labels: Data) -> SweptCells:
    swept, year = table["swept_area"], grouped(table, "year", labels)
    labels.units["area"] = table.unit("swept_area")
    if not swept.any():
        raise InputError(f"{table.source}: no area was swept, so there is nothing to assess.")
    lat, lon, vessels = (table[name] * 1.0 if name in table else np.empty(0) for name in ("lat", "lon", "vessels"))
    return SweptCells(
        swept=swept,
        area=table["area"] if "area" in table else np.full(len(table), _cell_area(table, options)),
        year=year,
        lat=lat,
        lon=lon,
        vessels=vessels,
        total=np.bincount(year, swept),
        min_vessels=options.min_vessels,
        overlap=() if overlap is None else tuple(overlap.frame.itertuples(index=False, name=None)),
    )


def _tows(table: Table, options: Options, labels: Data) -> TowTotals:
    frame = table.frame
    if "tow" in table:
        twice = frame.duplicated(["run", "tow"], keep=False).to_numpy()
        refuse(table.faults(twice, "tow", "that run has this tow twice. Number its tows in the order fished."))
        frame = frame.sort_values("tow", kind="stable")
    frame = frame.sort_values("run", kind="stable")
    by_run = frame.groupby("run")["catch"]
    usable = (by_run.transform("size") > 1) & (by_run.transform("max") > 0)
    if not usable.any():
        raise InputError(f"{table.source}: no run has two tows and some catch, so the tows say nothing of q.")
    if not usable.all():
        text = f"{(~usable).sum()} tows are left out: their runs have one tow, or no catch."
        caution(table, labels, "short_runs", "left_out", text)
    frame = frame[usable]
    run, catch = frame["run"].to_numpy(), frame["catch"].to_numpy()
    cell_area = _cell_area(table, options)
    coverage = frame["swept_area"].to_numpy() / cell_area
    covered = frame["swept_area"].groupby(run).cumsum().to_numpy() / cell_area - coverage
    positive = np.flatnonzero(catch > 0)
    first, end = np.searchsorted(run[positive], run, "left"), np.searchsorted(run[positive], run, "right")
    end = np.where(catch > 0, np.cumsum(catch > 0) - 1, end)
    later, anchors = np.flatnonzero(end > first), np.flatnonzero(end == first)
    labels.units["tows"] = table.unit("catch")
    limit = detection_limit(catch, "tow's catch", labels)
    return TowTotals(
        coverage=coverage,
        covered=covered,
        tow_order=np.argsort([*anchors, *later]),
        positive=positive,
        later=later,
        anchors=catch[anchors],
        tows=catch[later],
        tow_coverage=covered[later],
        tow_limit=None if limit is None else limit[later],
        first=first[later],
        end=end[later],
    )


def _footprint(options: Options, cells: Table | None) -> tuple[np.ndarray, np.ndarray]:
    """The area fished, and the sd of its log."""
    if options.footprint is None:
        return np.empty(0), np.empty(0)
    if cells is None:
        raise InputError("options.footprint needs the table 'pings' or 'cells'.")
    given = options.footprint if isinstance(options.footprint, tuple) else (options.footprint,)
    ends = np.array([in_unit(value, cells.unit("swept_area"), "options.footprint") for value in given])
    if ends[0] <= 0 or (np.diff(ends) <= 0).any():
        raise InputError("options.footprint must be above zero, and an interval must rise.")
    sd = np.diff(np.log(ends)) / (2 * Z95) if len(ends) > 1 else np.sqrt(np.log1p([options.footprint_cv**2]))
    return np.exp(np.log(ends).mean(keepdims=True)), sd


def _reference(catch: Amount | None, has_cells: bool, labels: Data) -> np.ndarray:
    if catch is None:
        return np.empty(0)
    # Quotas get the unit of the reference catch, which is the text after its number.
    unit = str(catch).lstrip("0123456789.,+ ") if isinstance(catch, str) else ""
    labels.units["catch"] = units.canonical(unit) or units.canonical(str(catch).split()[-1] if unit else "") or ""
    reference = in_unit(catch, labels.units["catch"], "options.reference_catch")
    if not (reference and has_cells):
        raise InputError("options.reference_catch must be above zero, and needs 'pings' or 'cells'.")
    return np.array([reference])
