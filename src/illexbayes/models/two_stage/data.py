"""The two-stage model's data."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from illexbayes.errors import InputError, refuse, suggest
from illexbayes.modelling import FRACTION, Check, Inputs, Yearly, prepare_yearly, recruitment
from illexbayes.modelling.dynamics import yearly
from illexbayes.modelling.dynamics.yearly import YearlyAdvice, by_series, with_default_scale, years_seen
from illexbayes.models.two_stage.inputs import Options
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import listing

STAGES = ("recruits", "adults")
_SAME = 0.02  # the relative difference within which a total is the sum of its parts
_LEAST_SHARE = 0.01  # of a stage in the catch: a smaller one is taken as this, since a share of zero has no logit


@dataclass(frozen=True, kw_only=True)
class TwoStageData(Yearly, recruitment.Recruiting):
    catch_time: float
    spawning_time: float
    maturity: tuple[float, float]
    spawning_death: float
    lag: int
    varies: tuple[bool, bool]  # whether each stage's mortality does, from year to year
    sees: np.ndarray  # (stage, series): 1 where the series counts the stage
    split: np.ndarray  # the logit of the recruits' share of the catch, where that is known
    split_at: np.ndarray


def prepare(inputs: Inputs[Options, YearlyAdvice]) -> TwoStageData:
    options, has_history = inputs.options, "catch" in inputs.tables
    if not has_history and "q" not in inputs.priors:
        raise InputError(
            "With no catch table, the advice projects one survey, which must be in absolute units. Give priors.q, "
            "the share of the stock that it sees; or give data.catch."
        )
    index, stages, cautions = _without_totals(inputs.tables["index"], options)
    inputs = replace(inputs, tables={**inputs.tables, "index": index}, options=yearly.for_series_of(index, options))
    d = with_default_scale(prepare_yearly(inputs, known_until=0.0 if has_history else options.catch_time))
    d.coords["stage"], stages = np.array(STAGES), stages[index.frame.index.isin(d.used_rows["index"])]
    sees = np.array([np.bincount(d.series, np.isin(stages, (stage, "both"))) > 0 for stage in STAGES], float)
    maturity = _maturity(options)
    d.cautions.extend([*cautions, *_unseen_spawners(sees, maturity)])
    if options.spawning_time <= options.catch_time:
        d.notes.append("The catch comes after the year's spawning, so the advice protects the next year's spawners.")
    fields = recruitment.prepare(
        options.curve, options.covariates, inputs.tables.get("covariates"), d.coords["year"][-1], d
    )
    fields["follows"][: options.lag] = 0  # Their parents came before the data.
    return TwoStageData(
        **vars(d),
        **fields,
        catch_time=options.catch_time,
        spawning_time=options.spawning_time,
        maturity=maturity,
        spawning_death=options.spawning_death,
        lag=options.lag,
        varies=(_varies(inputs, "recruits"), _varies(inputs, "adults")),
        sees=sees,
        **_split(inputs.tables.get("catch"), d),
    )


def _varies(inputs: Inputs, stage: str) -> bool:
    return inputs.priors.get(f"M_sd[{stage}]", inputs.priors.get("M_sd")) not in (None, 0.0)


def _maturity(options: Options) -> tuple[float, float]:
    given = {"recruits": 0.0, "adults": 1.0} | (options.maturity or {})
    refuse(f"options.maturity: '{key}' is not a stage. {suggest(key, STAGES)}" for key in given if key not in STAGES)
    refuse(f"options.maturity: {x:g} for {key} must be from 0 to 1." for key, x in given.items() if not 0 <= x <= 1)
    if not any(given.values()):
        raise InputError("options.maturity: one of the stages must spawn.")
    if options.spawning_death * given["recruits"] == 1:
        raise InputError("All the recruits spawn and then die, so there are no adults. Use the model 'annual'.")
    return given["recruits"], given["adults"]


def _without_totals(index: Table, options: Options) -> tuple[Table, np.ndarray, list[Check]]:
    """The table and each row's stage. A total beside both of its parts would count the same fish twice."""
    meaning = '"recruits", "adults" or "both"'
    if options.stage is None:
        raise InputError(
            f"options.stage is required: what the index counts, which is {meaning}; or one for each series."
        )
    stages = np.array(by_series(index, options.stage, "stage", "stage", meaning))
    year, values, is_total = years_seen(index, options.ahead), index["index"], np.zeros(len(index), bool)
    for row in np.flatnonzero(stages == "both"):
        recruits, adults = (values[(year == year[row]) & (stages == stage)] for stage in STAGES)
        is_total[row] = (np.abs(recruits[:, None] + adults - values[row]) <= _SAME * values[row]).any()
    if is_total.any():
        # A series of its own matches a sum by chance now and then; a total does so whenever its parts are there.
        has_parts = np.all([np.isin(year, year[stages == stage]) for stage in STAGES], axis=0)
        for name in np.unique(index["series"][is_total]):
            own = index["series"] == name
            is_total[own] &= is_total[own & has_parts].mean() > 0.5 and is_total[own].sum() >= min(2, own.sum())
    if not is_total.any():
        return index, stages, []
    names, years = (np.unique(index[column][is_total]).tolist() for column in ("series", "year"))
    message = (
        f"{index.source}: {listing(map(repr, names))} is the sum of a series of recruits and one of adults in "
        f"{listing(years)}. Those totals are left out, so that the same fish do not count twice."
    )
    return (
        replace(index, frame=index.frame[~is_total]),
        stages[~is_total],
        [Check("totals[index]", "warn", None, message)],
    )


def _unseen_spawners(sees: np.ndarray, maturity: tuple[float, float]) -> list[Check]:
    if any(share and counts.any() for share, counts in zip(maturity, sees, strict=True)):
        return []
    message = "No index counts a stage that spawns, so the spawners follow only from the priors on M and process_sd."
    return [Check("unseen_spawners", "warn", None, message)]


def _split(catch: Table | None, d: Yearly) -> dict[str, Any]:
    at, shares = np.zeros(0, int), np.zeros(0)
    if catch is not None and "recruits" in catch:
        own = catch.unit("recruits")
        part = catch["recruits"] * (units.factor(own, catch.unit("catch")) if own and catch.unit("catch") else 1.0)
        refuse(catch.faults(part > 1.001 * catch["catch"], "recruits", "that is more than the catch. Correct one."))
        at = d.landed_at[~np.isnan(part[d.landed_at])]
        shares = np.clip(part[at] / d.catch[at], _LEAST_SHARE, 1 - _LEAST_SHARE)
    return {"split": FRACTION.link(shares), "split_at": at}


def peel(d: TwoStageData, last: int) -> TwoStageData:
    kept = d.split_at <= last
    return replace(yearly.peel(d, last), split=d.split[kept], split_at=d.split_at[kept])
