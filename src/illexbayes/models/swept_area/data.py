"""The swept-area model's tables and options, and their preparation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from illexbayes.advice.risk import in_unit
from illexbayes.core.swept_area import SortedCells
from illexbayes.errors import InputError, refuse
from illexbayes.modelling import Check, Column, Data, Inputs, Schema, Settings, setting
from illexbayes.modelling.laws import Z95
from illexbayes.modelling.settings import Amount
from illexbayes.models.preparing import detection_limit, factor_to, grouped, size_of
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import amount, percent

VESSEL, AREA = Column("vessel", kind="text"), ("area",)
# fmt: off
TABLES = (
    Schema("pings", "Vessel positions, in this layout or TACSAT's. Give these or cells.", (
        VESSEL,
        Column("time", kind="timestamp", missing="leave_out"),
        Column("lat", "degrees north", minimum=-90, maximum=90, missing="leave_out"),
        Column("lon", "degrees east", minimum=-180, maximum=360, missing="leave_out"),
        Column("speed", "if absent, from the positions", required=False, dimensions=("speed",), missing="keep"),
    ), required=False, confidential=True),
    Schema("vessels", "Net widths.", (
        VESSEL,
        Column("net_width", dimensions=("length",), positive=True, missing="keep"),
    ), required=False, key=("vessel",), confidential=True),
    Schema("cells", "Area swept by cell.", (
        Column("cell", kind="text"),
        Column("swept_area", dimensions=AREA),
        Column("year", kind="year", required=False),
    ), required=False, key=("year", "cell")),
    Schema("tows", "Runs of tows on one cell, which inform q.", (
        Column("run", kind="text"),
        Column("swept_area", dimensions=AREA, positive=True),
        Column("catch", dimensions=("mass", "count")),
        Column("tow", "its order in the run; if absent, that of the rows", required=False),
    ), required=False, confidential=True),
    Schema("departures", "Last over first catch rate before a vessel moved on, which informs gamma.", (
        Column("ratio", missing="leave_out"),
    ), required=False),
)
# fmt: on


@dataclass(frozen=True)
class Options(Settings):
    speed_range: tuple[float, float] = setting((2.6, 3.3), "Towing speeds, in knots.")
    months: tuple[int, int] = setting((5, 10), "The season's first and last month.")
    cell_minutes: float = setting(3.0, "A cell's side, in minutes of arc.", gt=0)
    max_interval: Amount = setting("2 h", "The longest time that one position stands for.")
    net_width: Amount | None = setting(None, "For vessels that have none; in m. By default, the mean of the others.")
    min_vessels: int = setting(3, "A cell fished by fewer in a year is stored and mapped without its position.", ge=1)
    cell_area: Amount = setting("6.994 nm2", "A cell's area, for the tables cells and tows.")
    footprint: Amount | tuple[Amount, Amount] | None = setting(
        None, "An independent estimate of the area fished in a year, or its 90% interval."
    )
    footprint_cv: float = setting(0.1, "The error of a footprint given as one value.", gt=0, le=3)
    reference_catch: Amount | None = setting(None, "The catch that the advised year's effort took. Needed for advice.")


def prepare(inputs: Inputs) -> Data:
    tables, options = inputs.tables, inputs.options
    if not tables:
        raise InputError("data: give 'pings' or 'cells', or at least 'tows' or 'departures'.")
    d = Data(has_cells="cells" in tables, has_tows="tows" in tables, has_departures="departures" in tables)
    if d.has_cells:
        _cells(tables["cells"], options, d)
        d.overlap = tuple(tables["overlap"].frame.itertuples(index=False, name=None)) if "overlap" in tables else ()
    if "intervals" in tables and (share := tables["intervals"]["cut_short"][0]) > 0.1:
        message = (
            f"{percent(share)} of towing positions are followed by a gap longer than options.max_interval, and count "
            "for that long only. If the vessels towed on, raise it: the area swept and F are too low."
        )
        d.cautions.append(Check("intervals", "warn", share, message))
    if d.has_tows:
        _tows(tables["tows"], options, d)
    if d.has_tows and d.has_cells:
        _compare_cells(tables["cells"], tables["tows"], options, d)
    if d.has_departures:
        d.departures = tables["departures"]["ratio"]
        d.departure_limit = detection_limit(d.departures, "ratio", d)
    _footprint(options, d)
    _reference(options.reference_catch, d)
    unknown = [
        name
        for name, is_informed in (("q", d.has_tows), ("gamma", d.has_departures))
        if not is_informed and not isinstance(inputs.priors.get(name), float)
    ]
    if len(unknown) == 2:
        message = "Effort alone says nothing of q or gamma. With neither tows nor departures, both are priors"
        ending = "; the footprint informs only q / −ln(gamma)." if d.has_footprint else ", and so are F and escapement."
        d.cautions.append(Check("identification", "warn", None, message + ending))
    return d


def _cell_area(table: Table, options: Any) -> float:
    if isinstance(options.cell_area, str):
        factor_to(table, "swept_area", "km2")
    if not (area := in_unit(options.cell_area, table.unit("swept_area"), "options.cell_area")):
        raise InputError("options.cell_area must be above zero.")
    return area


def _compare_cells(cells: Table, tows: Table, options: Any, d: Data) -> None:
    """q is in proportion to the area of the cell that a run of tows depletes."""
    unit, other = cells.unit("swept_area"), tows.unit("swept_area")
    if unit != other and not isinstance(options.cell_area, str):
        raise InputError("options.cell_area needs its unit, since the cells and the tows have different ones.")
    ratio = _cell_area(cells, options) / np.median(d.area)
    if not 0.85 < ratio < 1.15:
        message = (
            f"The tows are taken to deplete cells of {amount(_cell_area(cells, options), unit)}, but the positions' "
            f"cells are about {amount(np.median(d.area), unit)}. If the runs were on those, set options.cell_area: "
            "q is in proportion to it."
        )
        d.cautions.append(Check("cell_area", "warn", ratio, message))


def _cells(table: Table, options: Any, d: Data) -> None:
    d.swept, d.year, d.units["area"] = table["swept_area"], grouped(table, "year", d), table.unit("swept_area")
    if not d.swept.any():
        raise InputError(f"{table.source}: no area was swept, so there is nothing to assess.")
    d.area = table["area"] if "area" in table else np.full(len(table), _cell_area(table, options))
    d.total = np.bincount(d.year, d.swept)
    d.lat, d.lon, d.vessels = (table[name] * 1.0 if name in table else None for name in ("lat", "lon", "vessels"))
    d.min_vessels = options.min_vessels


def by_year(d: Data) -> list[SortedCells]:
    return [SortedCells.of(d.swept[d.year == i], d.area[d.year == i]) for i in range(size_of(d, "year"))]


def _tows(table: Table, options: Any, d: Data) -> None:
    """A run's first catch anchors its density. The others are observations, given the positive ones before."""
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
        d.notes.append(f"{(~usable).sum()} tows are left out: their runs have one tow, or no catch.")
    frame = frame[usable]
    run, catch = frame["run"].to_numpy(), frame["catch"].to_numpy()
    d.coverage = frame["swept_area"].to_numpy() / _cell_area(table, options)
    d.covered = frame["swept_area"].groupby(run).cumsum().to_numpy() / _cell_area(table, options) - d.coverage
    d.positive = np.flatnonzero(catch > 0)
    first, end = (np.searchsorted(run[d.positive], run, side) for side in ("left", "right"))
    end = np.where(catch > 0, np.cumsum(catch > 0) - 1, end)
    d.later, anchors = np.flatnonzero(end > first), np.flatnonzero(end == first)
    d.first, d.end, d.tow_order = first[d.later], end[d.later], np.argsort([*anchors, *d.later])
    d.tows, d.anchors, d.tow_coverage, d.units["tows"] = (
        catch[d.later],
        catch[anchors],
        d.covered[d.later],
        table.unit("catch"),
    )
    d.tow_limit = None if (limit := detection_limit(catch, "tow's catch", d)) is None else limit[d.later]


def _footprint(options: Any, d: Data) -> None:
    d.has_footprint = options.footprint is not None
    if not d.has_footprint:
        return
    if not d.has_cells:
        raise InputError("options.footprint needs the table 'pings' or 'cells'.")
    given = options.footprint if isinstance(options.footprint, tuple) else (options.footprint,)
    ends = np.array([in_unit(value, d.units["area"], "options.footprint") for value in given])
    if ends[0] <= 0 or (np.diff(ends) <= 0).any():
        raise InputError("options.footprint must be above zero, and an interval must rise.")
    d.footprint = np.exp(np.log(ends).mean(keepdims=True))
    d.footprint_sd = (
        np.diff(np.log(ends)) / (2 * Z95) if len(ends) > 1 else np.sqrt(np.log1p([options.footprint_cv**2]))
    )


def _reference(catch: Any, d: Data) -> None:
    d.reference = None
    if catch is None:
        return
    # The reference catch sets the unit of quotas: whatever follows its number.
    unit = str(catch).lstrip("0123456789.,+ ") if isinstance(catch, str) else ""
    d.units["catch"] = units.canonical(unit) or units.canonical(str(catch).split()[-1] if unit else "") or ""
    d.reference = np.array([in_unit(catch, d.units["catch"], "options.reference_catch")])
    if not (d.reference[0] and d.has_cells):
        raise InputError("options.reference_catch must be above zero, and needs 'pings' or 'cells'.")
