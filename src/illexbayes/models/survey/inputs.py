"""The survey model's tables and options."""

from dataclasses import dataclass
from typing import Literal

from illexbayes.modelling import (
    Column,
    Schema,
    Settings,
    setting,
)
from illexbayes.modelling.settings import Amount

YEAR, STRATUM = Column("year", kind="year"), Column("stratum", kind="text")
CATCH = Column("catch", dimensions=("mass", "count"), missing="leave_out")
_NAMES = (
    *("tow_id", "tow_no", "tow_number", "haul", "haul_id", "haul_no", "haul_number", "set", "set_no", "set_id"),
    *("lance", "lanço", "trait", "hol", "cala", "event_id", "station", "station_id", "station_no"),
)
TOW = Column("tow", "its name, which shows a tow that is on several rows", "text", False, _NAMES, missing="keep")


def _size(name: str, description: str, dimension: str, synonyms: str) -> Column:
    names = tuple(synonyms.split())
    return Column(
        name, description, required=False, synonyms=names, dimensions=(dimension,), positive=True, missing="keep"
    )


SIZES = (
    _size("swept_area", "scales each catch to the standard tow", "area", "tow_area area_towed swept"),
    _size(
        "distance", "does so if there is no area", "length", "dist tow_distance distance_towed haul_distance tow_dist"
    ),
    _size("duration", "does so if there is neither", "time", "tow_duration haul_duration haul_dur"),
)
TABLES = (
    Schema("tows", "One tow to a row, with those that caught nothing.", (YEAR, STRATUM, CATCH, TOW, *SIZES)),
    Schema("strata", "The strata.", (STRATUM, Column("area", dimensions=("area",), positive=True)), key=("stratum",)),
    Schema("landings", "The whole stock's catch in the season before each survey.", (YEAR, CATCH), False, ("year",)),
)


@dataclass(frozen=True)
class Options(Settings):
    tow_area: Amount | None = setting(None, 'The area that one tow sweeps, such as "0.0384 km2". Needed with landings.')
    tow_distance: Amount | None = setting(None, 'The standard tow, such as "1.75 nm". By default, the median.')
    tow_duration: Amount | None = setting(None, 'The standard tow, such as "30 min". By default, the median.')
    repeated_tows: Literal["same", "sum", "separate"] | None = setting(
        None, "Whether the rows of one tow each repeat its catch, each hold a part of it, or are separate tows."
    )
