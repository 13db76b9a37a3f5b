"""The production model's tables and settings."""

from dataclasses import dataclass
from typing import Literal

from illexbayes.modelling import (
    Column,
    QuotaAdvice,
    Schema,
    Settings,
    setting,
)
from illexbayes.tables.schema import Wide

TABLES = (
    Schema(
        "catch",
        "Total catch in every year, from the start of the fishery if possible.",
        (Column("year", kind="year"), Column("catch", dimensions=("mass", "count"))),
        key=("year",),
    ),
    Schema(
        "index",
        "Indices of abundance, in a long table or with a column for each. Gaps are allowed.",
        (
            Column("year", kind="year", within_year=True),
            Column("index", missing="leave_out"),
            Column("series", "the index's name", "text", required=False),
            Column("cv", "its own coefficient of variation, as a fraction", required=False, maximum=5, missing="keep"),
        ),
        key=("series", "year"),
        wide=Wide(across="series", values="index", errors="cv"),
    ),
)


@dataclass(frozen=True)
class Options(Settings):
    curve: Literal["schaefer", "fox", "pella_tomlinson"] = setting("schaefer", "The production curve.", structural=True)
    min_obs_sd: float = setting(0.05, "Added in quadrature to every index's error.", ge=0, le=5)


@dataclass(frozen=True)
class Advice(QuotaAdvice):
    horizon: int = setting(10, "Years of constant catch to project.", ge=1, le=100)
    min_B_Bmsy: float = setting(1.0, "The target: biomass over Bmsy after those years.", gt=0, le=5)
    ofl_cv: float | None = setting(
        None, "CV of the overfishing limit for P*. By default its own, or 0.6 if more.", gt=0, le=5
    )
