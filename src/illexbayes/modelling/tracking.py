"""What the models' closed loops share: placing particles near the data, recruitment, and indices that carry on."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from illexbayes.core.xp import Array
from illexbayes.modelling import recruitment
from illexbayes.modelling.data import Values
from illexbayes.modelling.looping import Series
from illexbayes.modelling.recruitment import Forecast
from illexbayes.tables.table import Table
from illexbayes.wording import listing

RECENT = 3  # years: an index with no value in them has been given up
IMPOSSIBLE = -1e3  # the log weight of a particle that could not have supplied the catch
FAST = np.float32  # for arrays of replicates by particles, where most of a closed loop's time goes
_WIDER = 1.15  # a proposal must cover the posterior that it stands for

Draws = Mapping[str, np.ndarray]  # each with draws along its first axis
StateEstimate = tuple[np.ndarray, np.ndarray]  # what an observation says that a state is, and the precision of that


def picked(draws: Draws, rows: np.ndarray) -> Values:
    return Values(**{name: x.take(rows, axis=0) for name, x in draws.items()})


def fast(draws: Draws) -> dict[str, np.ndarray]:
    return {name: x.astype(FAST) for name, x in draws.items()}


def guided(
    mean: Array, sd: Array, estimates: Iterable[StateEstimate], rng: np.random.Generator
) -> tuple[np.ndarray, Array]:
    """Particles of log recruitment, placed between its forecast and the estimates, with its log weight.

    The last axis is the particles. An estimate of NaN is ignored. An sd of zero gives the mean.
    """
    noise = recruitment.NOISE
    z, precision, pull = noise.draw(rng, np.shape(mean)[-1:]).astype(np.result_type(mean)), None, 0.0
    for value, weight in estimates:
        gap = value - mean
        is_missing = np.isnan(gap)
        if is_missing.any():
            gap, weight = np.where(is_missing, 0, gap), np.where(is_missing, 0, weight)
        precision, pull = weight if precision is None else precision + weight, pull + weight * gap
    if precision is None:
        return mean + sd * z, 0.0
    information = precision * sd * sd
    # A forecast with heavy tails gives way to an estimate that lies far from it.
    surprise = pull * sd / (1 + information)
    slack = 1 + surprise * surprise / 4
    share = slack / (1 + information * slack)
    width = np.sqrt(share) * (1 + (_WIDER - 1) * information * share)
    placed = pull * sd * share + width * z
    correction = (noise.log_density(placed) - noise.log_density(z)).astype(z.dtype)
    return mean + sd * placed, correction + np.log(width)


def log_likelihood(log_seen: np.ndarray, log_expected: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Of a lognormal observation, up to a constant; zero where it is NaN."""
    z = (log_seen - log_expected) / sd
    return np.where(np.isnan(z), 0.0, -0.5 * z * z - np.log(sd))


def recruitment_draws(p: Values, d: recruitment.Recruiting) -> dict[str, np.ndarray]:
    """The parameters of the recruitment of seasons after the last."""
    later = recruitment.conditions(p, d, np.array([len(d.coords["year"])]))
    found = {"R0": p.R0, "recruitment_rho": p.recruitment_rho, "new_sd": later.sd}
    if d.curve != "none":
        found["steepness"] = p.steepness
    return {name: x[:, 0] for name, x in found.items()}


def next_recruits(spawners: np.ndarray, deviation: np.ndarray, p: Values, d: recruitment.Recruiting) -> Forecast:
    """Over R0, from ``recruitment_draws``."""
    return recruitment.forecast(p, d, recruitment.Conditions(np.zeros_like(spawners), p.new_sd, 1), spawners, deviation)


def ongoing(at: np.ndarray, series: np.ndarray) -> list[int]:
    """The series that have a value in the last years with any."""
    return np.unique(series[at > at.max() - RECENT]).tolist()


def given_up(names: list[str], kept: Iterable[str]) -> tuple[str, ...]:
    gone = [name for name in names if name not in kept]
    return (f"Not observed again, having no recent value: {listing(gone)}.",) if gone else ()


def yearly(values: np.ndarray, at: np.ndarray, years: int, is_early: bool, unit: str) -> Series:
    """The mean of each real year's values, and of those of the first simulated year that are already in."""
    with np.errstate(invalid="ignore"):
        means = np.bincount(at, values, years + 1) / np.bincount(at, minlength=years + 1)
    return Series(means, is_early, unit)


def recent(values: np.ndarray, at: np.ndarray) -> float:
    """The typical one of a series' latest values."""
    return float(np.median(values[np.argsort(at, kind="stable")][-RECENT:]))


def rewritten(table: Table, parts: Iterable[pd.DataFrame], **units: str) -> Table:
    """A table with other rows."""
    frame = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return replace(table, frame=frame.set_axis(frame.index + 2), units=table.units | units)


def without_forecasts(tables: Mapping[str, Table], year: int) -> dict[str, Table]:
    """The simulated stock follows no covariate after its first year, so a refit must not either."""
    if (table := tables.get("covariates")) is None:
        return {}
    return {"covariates": replace(table, frame=table.frame[table["year"] <= year])}
