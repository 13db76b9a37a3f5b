"""The catch rate model's table and options."""

from dataclasses import dataclass, replace
from typing import Literal

from illexbayes.errors import refuse
from illexbayes.modelling import Column, Schema, Settings, setting

DeltaFamily = Literal["delta_lognormal", "delta_gamma"]
RECORDS = Schema(
    "records",
    "One row for each trip, haul or vessel-day, with those that caught nothing, and the columns that the options name.",
    (
        Column("date", kind="date", required=False),
        Column("year", "in place of date", "year", required=False),
        Column("month", kind="integer", required=False, minimum=1, maximum=24),
        Column("week", "of the year", "integer", required=False, minimum=1, maximum=106),
        Column("catch", "needed with effort", required=False, dimensions=("mass", "count"), missing="keep"),
        Column("effort", "in any unit", required=False, missing="keep"),
        Column("cpue", "catch per unit of effort", required=False, synonyms=("lpue", "density"), missing="keep"),
        Column(
            "mean_weight",
            "passed on to season.csv",
            required=False,
            dimensions=("mass",),
            positive=True,
            missing="keep",
        ),
    ),
    one_of=("effort", "cpue"),
)
_MAY_EXPLAIN = ("month", "week", "effort")  # of the table's own columns


@dataclass(frozen=True)
class Options(Settings):
    step: Literal["year", "month", "week"] = setting("year", "The index has one value for each of these.")
    factors: tuple[str, ...] = setting(
        (), 'Columns of names, such as ["vessel", "area"]. Each name gets an effect.', max_length=10
    )
    covariates: tuple[str, ...] = setting((), "Columns of numbers, such as depth. Each gets a curve.", max_length=10)
    family: DeltaFamily = setting("delta_lognormal", "The distribution of the catch rates above zero.")


def with_named_columns(schema: Schema, options: Options) -> Schema:
    names, own = (*options.factors, *options.covariates), [column.name for column in schema.columns]
    problems = [f"options: the column '{name}' is named twice." for name in sorted(set(names)) if names.count(name) > 1]
    problems += [
        f"options: '{name}' cannot be a factor or a covariate, as it is part of the index itself."
        for name in names
        if name == options.step or (name in own and name not in _MAY_EXPLAIN)
    ]
    refuse(problems)
    more = [Column(name, kind="text", missing="keep") for name in options.factors if name not in own]
    more += [Column(name, minimum=None, missing="keep") for name in options.covariates if name not in own]
    return replace(schema, columns=(*schema.columns, *more))
