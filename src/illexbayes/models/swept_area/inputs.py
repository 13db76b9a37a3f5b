"""The swept-area model's tables, options and advice settings."""

from dataclasses import dataclass

from illexbayes.modelling import Column, Schema, Settings, setting
from illexbayes.modelling.settings import Amount, EscapementAdvice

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


@dataclass(frozen=True)
class Advice(EscapementAdvice):
    year: int | None = setting(None, "The year whose effort took the reference catch. By default, the last.")
