"""Mohn's yield-per-recruit simulation, with his constants."""

import warnings
from collections.abc import Iterable
from math import isfinite

import pandas as pd

from illexbayes.core import cohort
from illexbayes.core.growth import von_bertalanffy
from illexbayes.errors import refuse, suggest

RECRUITS = 1_000_000
_RATES = {"efficiency": cohort.MOHN_EFFICIENCY, "feeding": cohort.MOHN_FEEDING_RATE, "none": 0.0}
_POSSIBLE, _OBSERVED = (5.37, 6.77), (5.8, 6.5)


def mohn_season(temperature: float, cannibalism: str, onset: float, intensity: float) -> cohort.Season:
    weeks, biology = cohort.MOHN_WEEKS, cohort.Biology()
    length = von_bertalanffy(weeks[:, None], *cohort.mohn_growth(temperature)).mean(axis=-1)
    plan = cohort.schedule(length, weeks, cohort.MOHN_M, cohort.MOHN_H_MAX, biology)
    plan = cohort.with_cannibalism(plan, cannibalism, _RATES[cannibalism], weeks, biology)
    return cohort.Season(plan, intensity * cohort.MOHN_EFFORT * (weeks[:-1] >= onset) * plan.retention, RECRUITS)


def simulate(
    *,
    temperature: float = 6.5,
    cannibalism: str = "efficiency",
    onset: float | Iterable[float] = 28,
    intensity: float | Iterable[float] = 0.1,
) -> pd.DataFrame:
    """Catch, yield and escapement of a million recruits, for each onset week and fishing intensity.

    ``intensity`` is the fishing mortality in the two-week period of greatest effort.
    """
    onsets, intensities = (list(x) if isinstance(x, Iterable) else [x] for x in (onset, intensity))
    problems = [f"onset {x} is not a week from 0 to 54." for x in onsets if not 0 <= x <= 54]
    problems += [f"intensity {x} must be zero or more." for x in intensities if not (isfinite(x) and x >= 0)]
    if cannibalism not in _RATES:
        problems.append(f"There is no cannibalism '{cannibalism}'. {suggest(cannibalism, _RATES)}")
    if not _POSSIBLE[0] <= temperature <= _POSSIBLE[1]:
        problems.append(
            f"temperature {temperature} °C is outside {_POSSIBLE[0]} to {_POSSIBLE[1]} °C. In Mohn's growth "
            "equations, males stop growing below that range, and start at a negative length above it."
        )
    refuse(problems)
    if not _OBSERVED[0] <= temperature <= _OBSERVED[1]:
        message = f"Growth was observed from {_OBSERVED[0]} to {_OBSERVED[1]} °C; {temperature} °C extrapolates."
        warnings.warn(message, stacklevel=2)
    rows = []
    for week in onsets:
        for level in intensities:
            season = mohn_season(temperature, cannibalism, week, level)
            rows.append((week, level, season.catch.sum(), season.landed.sum() / 1000, season.escapement.item()))
    return pd.DataFrame(rows, columns=["onset", "intensity", "catch", "yield_kg", "escapement"])
