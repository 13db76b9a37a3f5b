"""The depletion model's table, options and advice settings."""

from dataclasses import dataclass
from datetime import date

from illexbayes.modelling import Column, QuotaAdvice, Schema, Settings, setting
from illexbayes.modelling.calendar import LAST_DAY, Step
from illexbayes.modelling.settings import Amount

TIMES = ("date", "day", "week", "time", "month")
SEASON = Schema(
    "season",
    "Catch and effort by step, or the rows of a logbook.",
    (
        Column("date", kind="date", required=False),
        Column("day", "a day's number or its date", "time", required=False, runs_on=True),
        Column("week", "a week's number or its first date", "time", required=False, runs_on=True),
        Column("time", "dates or step numbers", "time", required=False, synonyms=("step", "period", "pass")),
        Column("month", "a month's number or name", "time", required=False, runs_on=True),
        Column("catch", "in weight or numbers", dimensions=("mass", "count"), missing="keep"),
        Column("effort", "in any unit", missing="keep"),
        Column("mean_weight", "puts N in numbers", required=False, dimensions=("mass",), positive=True, missing="keep"),
        Column("fleet", "gives each fleet its own q", "text", required=False),
        Column("year", "of numbered days, weeks or months, which must be of one season", "year", required=False),
        LAST_DAY,
    ),
    one_of=TIMES,
)


@dataclass(frozen=True)
class Options(Settings):
    pulses: tuple[date | float, ...] = setting((), "When later recruits arrive.", max_length=30)
    step: Step | None = setting(None, "Sums rows into days, weeks from Monday, or months.")
    autocorrelation: bool = setting(True, "Residuals are AR(1).", structural=True)
    season_end: date | float | None = setting(None, "The last step of a season that is still running.")


@dataclass(frozen=True)
class Advice(QuotaAdvice):
    min_escapement: float | None = setting(
        None, "The target: escapement relative to no fishing. 0.4 unless min_escapement_biomass is given.", ge=0, lt=1
    )
    min_escapement_biomass: Amount | None = setting(None, "An absolute target. If both are given, both must hold.")
    as_of: date | float | None = setting(None, "Advise within the season, and ignore later rows.", refit=True)
