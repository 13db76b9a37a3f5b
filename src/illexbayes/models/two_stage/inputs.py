"""The two-stage model's tables and options."""

from dataclasses import dataclass, replace
from typing import Literal

from illexbayes.modelling import Column, YearlyOptions, setting
from illexbayes.modelling.dynamics.yearly import CATCH, HARVEST_PROCESS, INDEX
from illexbayes.modelling.recruitment import COVARIATES, Curve

Stage = Literal["recruits", "adults", "both"]
_RECRUITS = Column(
    "recruits", "the part of the catch that was recruits", required=False, dimensions=("mass", "count"), missing="keep"
)
TABLES = (
    replace(
        CATCH,
        description="The whole stock's catch in every year. Leave it out to project one survey, with no history.",
        columns=(*CATCH.columns, _RECRUITS),
        required=False,
    ),
    INDEX,
    COVARIATES,
)


@dataclass(frozen=True)
class Options(YearlyOptions):
    timing: float | dict[str, float] | None = setting(
        None, 'Required. When the index is taken, from 0, the year\'s start, to 1; or by series: { "spring" = 0.4 }.'
    )
    harvest_process: bool = setting(True, HARVEST_PROCESS, structural=True)
    stage: Stage | dict[str, Stage] | None = setting(None, "Required. What the index counts; or by series.")
    catch_time: float = setting(0.5, "When the catch is taken, from 0, the year's start, to 1.", ge=0, lt=1)
    spawning_time: float = setting(0.0, "When the stock spawns, from 0 to 1.", ge=0, lt=1)
    maturity: dict[str, float] | None = setting(
        None, "The share of each stage that spawns. By default, { recruits = 0, adults = 1 }."
    )
    spawning_death: float = setting(0.0, "The share of the spawners that die after spawning.", ge=0, le=1)
    lag: int = setting(1, "Years from a spawning to the year that starts with its recruits.", ge=1, le=5)
    curve: Curve = setting("beverton_holt", "Recruits from spawners.", structural=True)
    covariates: tuple[str, ...] = setting((), "Columns of that table that log recruitment is linear in.", max_length=20)
