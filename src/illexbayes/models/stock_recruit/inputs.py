"""The stock–recruit model's tables and options."""

from dataclasses import dataclass, replace
from typing import Literal

from illexbayes.errors import refuse
from illexbayes.modelling import (
    Column,
    Schema,
    Settings,
    setting,
)

YEARS = Schema(
    "years",
    "Each year's spawning stock and the recruits that came of it, with any covariates.",
    (
        Column("stock", positive=True, missing="leave_out"),
        Column("recruits", missing="leave_out"),
        Column("year", kind="year", required=False),
    ),
    key=("year",),
)
PER_RECRUIT = Schema(
    "per_recruit",
    "The posterior.nc of a per_recruit fit with maturity.",
    (Column("yield_per_recruit"), Column("spawning_per_recruit"), Column("recruit_age")),
    required=False,
    from_model="per_recruit",
)


@dataclass(frozen=True)
class Options(Settings):
    curve: Literal["beverton_holt", "ricker", "shepherd"] = setting("beverton_holt", "The curve.", structural=True)
    autocorrelation: bool = setting(False, "Residuals are AR(1).", structural=True)
    covariates: tuple[str, ...] = setting((), "Columns that log recruitment is linear in.", max_length=20)
    recruit_age: float | None = setting(None, "The recruits' age, in years. Needed with a per_recruit fit.", ge=0)
    lag: int | None = setting(
        None, "The years from a stock's row to that of its recruits: 0 if each row already pairs them.", ge=0, le=100
    )


def extend(schema: Schema, options: Options) -> Schema:
    names = [column.name for column in schema.columns] + list(options.covariates)
    refuse(f"options.covariates: '{name}' is named twice." for name in set(names) if names.count(name) > 1)
    columns = schema.columns + tuple(Column(name, minimum=None) for name in options.covariates)
    if options.lag:  # A row with only a stock, or only recruits, may still be paired with another row.
        columns = tuple(replace(x, required=True) if x.name == "year" else replace(x, missing="keep") for x in columns)
    return replace(schema, columns=columns)
