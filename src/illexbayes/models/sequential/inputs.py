"""The sequential model's tables, options and advice settings."""

from dataclasses import dataclass
from typing import Literal

from illexbayes.modelling import Column, QuotaAdvice, Schema, Settings, setting
from illexbayes.modelling.settings import Amount
from illexbayes.tables.schema import Wide

YEAR, AGE = Column("year", kind="year"), Column("age", kind="age")
# fmt: off
TABLES = (
    Schema("catch", "Catch in numbers at every age in every year, in a long table or a matrix.", (
        YEAR, AGE, Column("count", dimensions=("count",), synonyms=("catch",)),
    ), key=("year", "age"), wide=Wide(across="age", values="count")),
    Schema("ages", "Life history at age.", (
        AGE,
        Column("weight", dimensions=("mass",), positive=True),
        Column("maturity", "share mature on 1 January", maximum=1),
        Column("selectivity", "in the last year; if absent, that of the early years", required=False, maximum=1),
    ), key=("age",)),
    Schema("index", "A catch rate, as an index of exploitable biomass.", (
        Column("year", kind="year", within_year=True), Column("index", missing="leave_out"),
    ), required=False, key=("year",)),
)
# fmt: on


@dataclass(frozen=True)
class Options(Settings):
    spawning: float = setting(0.5, "When spawning happens, as the share of the year's M that has acted.", ge=0, le=1)
    opens: float = setting(2 / 3, "When the fishery opens, likewise.", ge=0, le=1)
    closes: float = setting(1.0, "When it closes.", ge=0, le=1)
    oldest_age: Literal["printed", "baranov"] = setting(
        "printed", "The oldest age's exploitation: F/(F + M) as in the paper, or Baranov's.", structural=True
    )
    selectivity_sd: float = setting(0.0, "Uncertainty of the table's selectivity, on the logit scale.", ge=0, le=3)
    maturity_sd: float = setting(0.0, "Uncertainty of its maturity, likewise.", ge=0, le=3)


@dataclass(frozen=True)
class Advice(QuotaAdvice):
    max_risk: float = setting(0.05, "The accepted risk.", gt=0, lt=1)
    min_biomass: Amount | None = setting(None, "The least spawning biomass; a bare number is in t. Needed for advice.")
    timing: Literal["before_spawning", "calendar"] = setting(
        "before_spawning",
        "The quota is taken from next year's mature fish before they spawn, or in the calendar's own fishery.",
    )
