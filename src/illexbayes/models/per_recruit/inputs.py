"""The per-recruit model's table and options."""

from dataclasses import dataclass
from typing import Literal

from illexbayes.modelling import (
    Column,
    Schema,
    Settings,
    setting,
)

AGES = Schema(
    "ages",
    "Life history at age, in place of growth and selection curves.",
    (
        Column("age", "in years; the oldest may be written 15+", "age"),
        Column("weight", dimensions=("mass",)),
        Column("selectivity", maximum=1),
        Column("maturity", "share mature", maximum=1),
    ),
    required=False,
    key=("age",),
)
MOST_STEPS = 2000


@dataclass(frozen=True)
class Options(Settings):
    method: Literal["discrete", "analytic"] | None = setting(
        None, "Steps by length, or Beverton and Holt's equation. By default, the latter if entry_age has a prior."
    )
    selection: Literal["logistic", "knife_edge", "dome"] = setting("logistic", "Selection in the discrete model.")
    recruit_age: float | None = setting(
        None, "The age at which recruits are counted, in years. By default 0, or the table's first.", ge=0, le=100
    )
    max_age: float | None = setting(
        None, "The age to which they are followed. By default, 10 / the median M years later.", gt=0, le=1000
    )
    steps: int | None = setting(
        None, "Steps in the discrete model. By default, each lasts 0.02 / the median M years.", ge=10, le=MOST_STEPS
    )
    length_unit: str | None = setting(None, "The unit of lengths. By default, that of the fits that priors come from.")
    weight_unit: str | None = setting(None, "The unit of weights, likewise.")
    max_F: float | None = setting(None, "The curves' greatest F. By default, 10 × the median M.", gt=0, le=100)
