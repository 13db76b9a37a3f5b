"""The annual model's tables and options."""

from dataclasses import dataclass

from illexbayes.modelling import YearlyOptions, setting
from illexbayes.modelling.dynamics.yearly import CATCH, INDEX
from illexbayes.modelling.recruitment import COVARIATES, Curve

TABLES = (CATCH, INDEX, COVARIATES)


@dataclass(frozen=True)
class Options(YearlyOptions):
    timing: float | dict[str, float] | None = setting(
        None, 'Required. When the index is taken, from 0, the season\'s start, to 1; or by series: { "autumn" = 1 }.'
    )
    catch_time: float | None = setting(
        None, "When the catch is taken, if in one pulse. By default it is spread evenly over the season.", ge=0, lt=1
    )
    curve: Curve = setting("beverton_holt", "Recruits from spawners.", structural=True)
    catch_follows_stock: bool = setting(
        True, "Allow for catches that rise and fall with the stock. harvest_process takes its place.", structural=True
    )
    covariates: tuple[str, ...] = setting((), "Columns of that table that log recruitment is linear in.", max_length=20)
