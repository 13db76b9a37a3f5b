"""The open depletion model's tables, options and advice settings."""

from dataclasses import dataclass

from illexbayes.modelling import Column, Schema, Settings, setting
from illexbayes.modelling.calendar import LAST_DAY, Step
from illexbayes.modelling.recruitment import COVARIATES, Curve
from illexbayes.modelling.targets import SeasonAdvice

TIMES = (
    Column("date", kind="date", required=False),
    Column("year", "the calendar year, with month, week or day", "year", required=False),
    Column("month", kind="integer", required=False, minimum=1, maximum=24),
    Column("week", "of the year", "integer", required=False, minimum=1, maximum=106),
    Column("day", "of the year", "integer", required=False, minimum=1, maximum=732),
)
TABLES = (
    Schema(
        "season",
        "Catch and effort by step, or the rows of a logbook. Give date, or year with month, week or day.",
        (
            *TIMES,
            Column("catch", "in weight or numbers", dimensions=("mass", "count"), missing="keep"),
            Column("effort", "in any unit", required=False, missing="keep"),
            Column("cpue", "catch per unit of effort", required=False, synonyms=("lpue",), missing="keep"),
            Column(
                "mean_weight", "puts N in numbers", required=False, dimensions=("mass",), positive=True, missing="keep"
            ),
            Column("fleet", "gives each fleet its own q", "text", required=False),
            LAST_DAY,
        ),
        one_of=("effort", "cpue"),
    ),
    Schema(
        "survey",
        "Estimates of biomass, before a season or within it.",
        (
            *TIMES,
            Column("biomass", dimensions=("mass", "count"), missing="leave_out"),
            Column("cv", "coefficient of variation, as a fraction", positive=True, maximum=3),
        ),
        required=False,
    ),
    COVARIATES,
)


@dataclass(frozen=True)
class Options(Settings):
    step: Step | None = setting(None, "The step that rows are summed to, and that M is per. By default, the table's.")
    season_start: int | str | None = setting(
        None, 'Where one season gives way to the next: a week or month number, or "09-01". By default, New Year.'
    )
    season_end: int | str | None = setting(
        None, "The last step of a running or future season, written likewise. By default, where the others end."
    )
    emigration: bool = setting(False, "Animals leave late in the season, and count as spawners.", structural=True)
    curve: Curve = setting("none", "Recruits from spawners.", structural=True)
    covariates: tuple[str, ...] = setting((), "Columns of that table that log recruitment is linear in.", max_length=20)


@dataclass(frozen=True)
class Advice(SeasonAdvice):
    year: int | None = setting(None, "The season advised on. By default the running one, or else the next.", refit=True)
    as_of: int | str | None = setting(
        None, 'Leave out later rows: a date, a week or month number in that season, or "2023-W48".', refit=True
    )
