"""Sums confidential positions to cell totals. No vessel's name or position is kept."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from illexbayes.core import concentration, tracks
from illexbayes.errors import InputError
from illexbayes.modelling.amounts import in_unit
from illexbayes.modelling.preparing import factor_to
from illexbayes.models.swept_area.inputs import Options
from illexbayes.tables.account import account
from illexbayes.tables.parsing.names import name_key
from illexbayes.tables.table import Table, says_simulated

# A cell's exact area would reveal its latitude. A hidden cell gets the area at the nearest multiple of this latitude.
_BAND = 0.25  # degrees


def condense(tables: Mapping[str, Table], options: Options) -> dict[str, Table]:
    tables = {name: table if name == "cells" else _untitled(table) for name, table in tables.items()}
    kept = {name: table for name, table in tables.items() if name not in ("pings", "vessels")}
    if "pings" in tables and "cells" in tables:
        raise InputError("data: give 'pings' or 'cells', not both.")
    if "vessels" in tables and "pings" not in tables:
        raise InputError("data.vessels is of use only with data.pings.")
    if "pings" in tables:
        kept["cells"], kept["intervals"] = _from_pings(tables["pings"], tables.get("vessels"), options)
    if "cells" in kept:
        cells = kept["cells"]
        if "year" in cells and len(np.unique(cells["year"])) > 1:
            kept["overlap"] = _overlap(cells)
        if "pings" in tables:
            kept["cells"] = _hide(cells, options.min_vessels)
    if tows := kept.get("tows"):
        # Runs are renumbered, because a run is often named after its vessel.
        kept["tows"] = replace(tows, frame=tows.frame.assign(run=tows.frame["run"].factorize()[0] + 1))
    return kept


def _untitled(table: Table) -> Table:
    """Remove the title rows, which often name a vessel. Only a mark that the data are simulated is kept."""
    if not table.preamble:
        return table
    mark = ("Simulated data.",) if says_simulated(table.preamble) else ()
    return replace(table, preamble=mark, notes=(*table.notes, "Title rows are not kept, as they may name a vessel."))


def _widths(names: Iterable[str], vessels: Table | None, options: Options, notes: list[str]) -> np.ndarray:
    usual = np.nan if options.net_width is None else in_unit(options.net_width, "m", "options.net_width")
    known = {}
    if vessels:
        metres = vessels["net_width"] * factor_to(vessels, "net_width", "m")
        known = dict(zip(map(name_key, vessels["vessel"]), metres, strict=True))
    widths = np.array([known.get(name_key(name), np.nan) for name in names])
    if np.isnan(widths).all() and options.net_width is None:
        raise InputError('No vessel in the pings has a net width. Give data.vessels, or options.net_width = "60 m".')
    if absent := int(np.isnan(widths).sum()):
        given = "the mean of the others" if options.net_width is None else "options.net_width"
        notes.append(f"{absent} of {len(widths)} vessels have no net width, and get {given}.")
    return np.where(np.isnan(widths), usual, widths)


def _from_pings(pings: Table, vessels: Table | None, options: Options) -> tuple[Table, Table]:
    import pandas as pd

    notes, vessel = account(pings), pings.frame["vessel"].astype("category").cat.remove_unused_categories().cat
    speed = pings["speed"] if "speed" in pings else None
    if speed is None or not pings.unit("speed"):
        notes.append("Speed is derived from the positions." if speed is None else "Speed is taken to be in knots.")
    elif (factor := factor_to(pings, "speed", "kn")) != 1:
        speed = speed * factor
    cells, left_out = tracks.swept_cells(
        vessel.codes.to_numpy(), pings["time"], pings["lat"], pings["lon"], speed,
        net_width=_widths(vessel.categories, vessels, options, notes),
        speed_range=options.speed_range,
        months=options.months,
        cell_minutes=options.cell_minutes,
        max_interval=in_unit(options.max_interval, "h", "options.max_interval"),
    )  # fmt: skip
    reasons = [
        f"{count:,} position{'s' * (count > 1)} left out: {reason}." for reason, count in left_out.items() if count
    ]
    if not len(cells.cell):
        raise InputError(
            f"{pings.source}: no position is left. {' '.join(reasons)} See options.speed_range and months."
        )
    notes += [*reasons, f"{len(pings) - sum(left_out.values()):,} positions count as towing."]
    names = ("year", "cell", "swept_area", "area", "lat", "lon", "vessels")
    frame, units = pd.DataFrame({name: getattr(cells, name) for name in names}), {"swept_area": "km2", "area": "km2"}
    source = f"the positions in {pings.source}"
    intervals = Table("intervals", pd.DataFrame({"cut_short": [cells.cut_short]}), source)
    table = Table("cells", frame, source, units, notes=tuple(notes), preamble=pings.preamble)
    return replace(table, warnings=_warnings(pings, vessels, left_out)), intervals


def _warnings(pings: Table, vessels: Table | None, left_out: Mapping[str, int]) -> dict[str, str]:
    """Warnings from the tables that are not stored, and a warning about faulty positions.

    A position that is merely outside the fishery is not faulty.
    """
    found = {f"vessels_{kind}": text for kind, text in vessels.warnings.items()} if vessels else {}
    faults = [
        f"{left_out[why]:,} ({why})" for why in (tracks.NO_FIX, tracks.AT_ORIGIN, tracks.REPEATED) if left_out[why]
    ]
    if faults and "left_out" not in pings.accepted:
        found["faulty_positions"] = (
            f'{pings.source}: positions left out: {"; ".join(faults)}. If that is right, set accept = ["left_out"].'
        )
    return pings.warnings | found


def _hide(cells: Table, fewest: int) -> Table:
    """Remove the position of each cell that fewer than ``fewest`` vessels fished in a year.

    All cells also lose their labels. A label would link a cell that is hidden in one year to its position in
    another year.
    """
    frame, hidden = cells.frame.drop(columns="cell"), cells["vessels"] < fewest
    coarse = np.clip(np.round(cells["lat"] / _BAND) * _BAND, -90 + _BAND, 90 - _BAND)
    area = cells["area"] * np.cos(np.radians(coarse)) / np.cos(np.radians(cells["lat"]))
    frame.loc[hidden, "area"] = area[hidden].round(9)
    frame.loc[hidden, ["lat", "lon"]] = np.nan
    frame = frame.sort_values(["year", "swept_area", "vessels", "lat", "lon", "area"], ignore_index=True)
    note = f"{hidden.sum():,} of {len(frame):,} cell-years had under {fewest} vessels: they count, with no position."
    return replace(cells, frame=frame, notes=(*cells.notes, note))


def _overlap(cells: Table) -> Table:
    import pandas as pd

    found = concentration.overlap(cells["year"], cells["cell"], cells["swept_area"])
    rows: list[tuple[str, float]] = [("cells_any_year", found.cells), ("cells_every_year", found.cells_every_year)]
    rows.append(("effort_share_every_year", found.effort_share_every_year))
    regions = sorted(found.regions.items(), key=lambda item: -item[1])[:31]
    rows += [(f"cells_only[{'+'.join(map(str, years))}]", count) for years, count in regions]
    return Table("overlap", pd.DataFrame(rows, columns=["measure", "value"]), "the cells")
