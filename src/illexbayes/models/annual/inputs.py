"""The annual model's tables, options and advice settings."""

from dataclasses import dataclass

from illexbayes.modelling import Column, Schema, Settings, setting
from illexbayes.modelling.recruitment import COVARIATES, Curve
from illexbayes.modelling.targets import SeasonAdvice
from illexbayes.tables.schema import Wide

TABLES = (
    Schema(
        "catch",
        "The whole stock's catch in every season.",
        (Column("year", kind="year"), Column("catch", dimensions=("mass", "count"))),
        key=("year",),
    ),
    Schema(
        "index",
        "Indices of abundance, in a long table or with a column for each; or the posterior.nc of a survey fit.",
        (
            Column("year", kind="year"),
            Column("index", missing="leave_out"),
            Column("series", "the index's name", "text", required=False),
            Column("cv", "its own coefficient of variation, as a fraction", required=False, maximum=5, missing="keep"),
        ),
        key=("series", "year"),
        wide=Wide(across="series", values="index", errors="cv"),
    ),
    COVARIATES,
)


@dataclass(frozen=True)
class Options(Settings):
    timing: float | dict[str, float] | None = setting(
        None, 'Required. When the index is taken, from 0, the season\'s start, to 1; or by series: { "autumn" = 1 }.'
    )
    reference_years: tuple[int, int] | None = setting(
        None, "The first and last year that harvest_rate is the mean over. By default, all."
    )
    curve: Curve = setting("beverton_holt", "Recruits from spawners.", structural=True)
    catch_follows_stock: bool = setting(True, "Allow for catches that rise and fall with the stock.", structural=True)
    covariates: tuple[str, ...] = setting((), "Columns of that table that log recruitment is linear in.", max_length=20)


@dataclass(frozen=True)
class Advice(SeasonAdvice):
    year: int | None = setting(
        None, "The season advised on: by default the one after the last catch. Later data are left out.", refit=True
    )
