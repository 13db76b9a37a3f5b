"""The production model's tables and settings."""

from dataclasses import dataclass, replace
from typing import Literal

from illexbayes.errors import InputError
from illexbayes.modelling import (
    Column,
    Schema,
    Settings,
    setting,
)
from illexbayes.modelling.dynamics.yearly import CATCH, HARVEST_PROCESS, INDEX
from illexbayes.modelling.settings import Amount
from illexbayes.modelling.targets import RuleAdvice

MOST_CATCH_CV = 1
_YEAR, *_OTHERS = INDEX.columns
TABLES = (
    replace(CATCH, description="Total catch in every year, from the start of the fishery if possible."),
    replace(
        INDEX,
        description="Indices of abundance, in a long table or with a column for each. Gaps are allowed.",
        columns=(replace(_YEAR, within_year=True), *_OTHERS),
    ),
)


@dataclass(frozen=True)
class Options(Settings):
    curve: Literal["schaefer", "fox", "pella_tomlinson"] = setting("schaefer", "The production curve.", structural=True)
    min_obs_sd: float = setting(0.05, "Added in quadrature to every index's error.", ge=0, le=5)
    index_timing: bool = setting(False, "An index dated 2008.5 follows the biomass halfway through 2008.")
    harvest_process: bool = setting(False, HARVEST_PROCESS, structural=True)
    catch_cv: float | str = setting(
        0.0, "The CV of the catches, as a fraction; or the name of a column of the catch table with each year's."
    )


def extend(schema: Schema, options: Options) -> Schema:
    if schema.name == "index" and options.index_timing:
        year, *others = schema.columns
        return replace(schema, columns=(replace(year, keeps_time=True), *others))
    if schema.name == "catch" and isinstance(options.catch_cv, str):
        if options.catch_cv in ("", "year", "catch"):
            raise InputError(f"options.catch_cv = '{options.catch_cv}': give a number, or the name of a column of CVs.")
        return replace(schema, columns=(*schema.columns, Column(options.catch_cv, maximum=MOST_CATCH_CV)))
    return schema


@dataclass(frozen=True)
class Advice(RuleAdvice):
    horizon: int = setting(10, "Years of constant catch to project.", ge=1, le=100)
    min_B_Bmsy: float = setting(1.0, "The target: biomass over Bmsy after those years.", gt=0, le=5)
    ofl_cv: float | None = setting(
        None, "CV of the overfishing limit for P*. By default its own, or 0.6 if more.", gt=0, le=5
    )
    interim_catch: Amount | None = setting(
        None, 'The catch assumed for the year after the last, or "status_quo". Advice is then for the year after that.'
    )
