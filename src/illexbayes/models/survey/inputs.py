"""The survey model's tables and options."""

from dataclasses import dataclass

from illexbayes.modelling import (
    Column,
    Schema,
    Settings,
    setting,
)
from illexbayes.modelling.settings import Amount

YEAR, STRATUM = Column("year", kind="year"), Column("stratum", kind="text")
CATCH = Column("catch", dimensions=("mass", "count"), missing="leave_out")
TABLES = (
    Schema("tows", "One tow to a row, with those that caught nothing.", (YEAR, STRATUM, CATCH)),
    Schema("strata", "The strata.", (STRATUM, Column("area", dimensions=("area",), positive=True)), key=("stratum",)),
    Schema("landings", "The whole stock's catch in the season before each survey.", (YEAR, CATCH), False, ("year",)),
)


@dataclass(frozen=True)
class Options(Settings):
    tow_area: Amount | None = setting(None, 'The area that one tow sweeps, such as "0.0384 km2". Needed with landings.')
