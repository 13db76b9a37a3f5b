"""The tables, options and advice settings of the cohort model."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from illexbayes.core.cohort import Biology
from illexbayes.modelling import Column, Schema, Settings, setting
from illexbayes.modelling.amounts import GivenLevel
from illexbayes.modelling.settings import Amount, EscapementAdvice
from illexbayes.modelling.targets import FLOOR, StatusAdvice
from illexbayes.tables.table import Table


def _dated(
    name: str,
    description: str,
    *columns: Column,
    required: bool = False,
    rules: tuple[Callable[[Table], Iterator[str]], ...] = (),
) -> Schema:
    when = (
        Column("week", "week of the year", "integer", required=False, maximum=120, runs_on=True),
        Column("date", "in place of week; rows are then summed to ISO weeks", "date", required=False),
        Column("year", "the season, if there are several", "year", required=False, synonyms=("season",)),
    )
    return Schema(name, description, when + columns, required, one_of=("week", "date"), rules=rules)


def _no_more_than_examined(table: Table) -> Iterator[str]:
    over = table["with_squid"] > table["examined"]
    yield from table.faults(over, "with_squid", "that is more than the stomachs examined. Correct one of them.")


TABLES = (
    _dated(
        "season",
        "Catch and effort by week. A week that is absent had no fishing.",
        Column("catch", "in weight", dimensions=("mass",), missing="keep"),
        Column("effort", "in any unit", missing="keep"),
        required=True,
    ),
    _dated(
        "lengths",
        "Mantle lengths, one animal or one length class to a row.",
        Column("length", dimensions=("length",), positive=True, missing="leave_out"),
        Column("count", "animals of that length; 1 if absent", required=False, missing="leave_out"),
        Column("sex", "gives each sex its own curve", "text", required=False, missing="keep"),
    ),
    _dated(
        "stomachs",
        "Stomach samples.",
        Column("examined", "stomachs examined", "integer", missing="leave_out"),
        Column("with_squid", "those that held squid", "integer", missing="leave_out"),
        rules=(_no_more_than_examined,),
    ),
    _dated(
        "survey",
        "Estimates of biomass.",
        Column("biomass", dimensions=("mass",), missing="leave_out"),
        Column("cv", "coefficient of variation, as a fraction", positive=True, maximum=3),
    ),
    Schema(
        "temperature",
        "Bottom temperature by season. A year with no other data is a forecast.",
        (Column("year", kind="year"), Column("temperature", "in °C", minimum=-3, maximum=40, missing="leave_out")),
        required=False,
        key=("year",),
    ),
)


@dataclass(frozen=True)
class Options(Settings):
    cannibalism: Literal["feeding", "efficiency", "none"] = setting(
        "feeding", "Cannibalism by feeding frequency, by conversion efficiency, or none.", structural=True
    )
    protracted_arrival: bool = setting(False, "Recruits arrive over weeks, not all at start_week.", structural=True)
    temperature_recruitment: bool = setting(False, "Recruitment depends on temperature too, as growth does.")
    start_week: int = setting(14, "The week at which N0 is counted.", ge=-52, le=120)
    end_week: int = setting(54, "The week at which the survivors escape.", ge=1, le=122)
    step_weeks: Literal[1, 2] | None = setting(None, "Weeks in a step. By default, the spacing of the season's rows.")
    weight_a: float = setting(Biology.weight_a, "W = a L^b, with W in g and L in mm.", gt=1e-12, lt=1e3)
    weight_b: float = setting(Biology.weight_b, "The exponent b.", gt=0, lt=6)
    L50: Amount = setting("122 mm", "Length of 50% retention. A bare length is in the lengths' unit, or mm.")
    SR: Amount = setting("30 mm", "Selection range, L75 − L25.")
    cannibal_lengths: tuple[Amount, Amount] = setting(
        ("125 mm", "325 mm"), "Lengths at which squid in stomachs begin, and reach H_max."
    )
    H_min: float = setting(Biology.H_min, "Share of stomachs with squid among the smallest.", gt=0, lt=1)
    prey_ratio: float = setting(Biology.prey_ratio, "Weight of prey over predator.", gt=0, le=1)
    feeding_weeks: tuple[float, float] = setting(
        Biology.feeding_weeks, "The week of feeding_rate, and that by which it has fallen by feeding_decline."
    )
    feeding_decline: float = setting(Biology.feeding_decline, "That fall, as a share.", ge=0, le=1)
    emigration_rate: float = setting(Biology.emigration_rate, "Greatest rate of emigration, per week.", ge=0, le=5)
    emigration_week: float = setting(Biology.emigration_week, "The week of half that rate.")
    emigration_sd: float = setting(Biology.emigration_sd, "Spread of its onset, in weeks.", gt=0)


@dataclass(frozen=True)
class Advice(StatusAdvice, EscapementAdvice):
    min_escapement_biomass: GivenLevel | None = setting(None, FLOOR)
    openings: tuple[int, ...] = setting((), "Opening weeks. By default, the first with effort.", max_length=30)
    year: int | None = setting(None, "The season advised on. By default, the last with data.", refit=True)
    as_of_week: int | None = setting(None, "Advise within that season, and ignore later data.", refit=True)
    temperature: float | None = setting(None, "Forecast for a season with no data yet, in °C.", ge=-3, le=40)
    effort_pattern: dict[int, float] | None = setting(
        None, "Relative effort by week, as in { 30 = 1, 31 = 0.8 }, for the weeks that the quota is taken in."
    )
