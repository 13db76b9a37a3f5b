"""The production model as a simulated fishery. It starts where the advice does, after any interim year."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from illexbayes.core import production
from illexbayes.modelling import Fitted, Inputs, Values, tracking
from illexbayes.modelling.looping import (
    LEAST_STOCK,
    MOST_TAKEN,
    Assessed,
    Design,
    Extension,
    Looping,
    Outcome,
    Record,
    Update,
)
from illexbayes.modelling.tracking import FAST
from illexbayes.models.production.advice import history
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.inputs import Advice, Options
from illexbayes.models.production.projection import interim_catch, project
from illexbayes.models.production.stock import FLOOR

_NUDGE = 0.05  # of log biomass, to find the slope of the yearly step
_STEEPEST = 3.0  # of that slope, which has no bound where a catch nearly exhausts the stock


@dataclass(frozen=True)
class Survey:
    name: str
    place: int  # among the series
    through: float  # the share of the year that has passed
    variance: float  # from its recent cv, and min_obs_sd
    is_early: bool


def _catches(d: Fishery, settings: Advice) -> np.ndarray:
    interim = interim_catch(d, settings)
    return np.append(d.catch[: d.last_caught + 1], [] if interim is None else [interim])


def surveys(d: Fishery, settings: Advice) -> list[Survey]:
    """An index is in time for its own year's quota only if the real one is."""
    names, found = tracking.series_names(d), []
    for i in tracking.ongoing(d.at, d.series):
        own = d.series == i
        through, variance = (tracking.recent(x[own], d.at[own]) for x in (d.through, d.known_variance))
        is_early = through == 0 and d.at[own].max() == len(_catches(d, settings))
        found.append(Survey(names[i], i, through, variance, bool(is_early)))
    return sorted(found, key=lambda survey: not survey.is_early)


def design(d: Fishery, settings: Advice) -> Design:
    catch, series = _catches(d, settings), {}
    for survey in surveys(d, settings):
        own = d.series == survey.place
        series[survey.name] = tracking.yearly(d.index[own], d.at[own], len(catch), survey.is_early, d.units["index"])
    year = int(d.coords["year"][0]) + len(catch)
    notes = tracking.given_up(tracking.series_names(d), series)
    if d.has_catch_error:
        notes += ("Simulated catches are reported without error.",)
    cautions: tuple[str, ...] = ()
    if settings.interim_catch is not None:
        cautions = (
            f"The catch of {year - 1} is assumed. If advice always comes a year after its data, give each rule "
            "lag = 1.",
        )
    return Design(year, year, catch, series, ("ices", "mid_atlantic"), "the biomass", notes, cautions)


def assess(post: Fitted[Fishery], settings: Advice) -> Assessed:
    ahead = project(post, settings)
    return Assessed(ahead.start.T, Bmsy=post.p.Bmsy.T, Fmsy=post.p.Fmsy.T, spawners=ahead.under(0.0)[:, 1:2].T)


class Simulator:
    def __init__(self, post: Fitted[Fishery]) -> None:
        p, ahead = post.p, project(post, post.settings)
        self.surveys, self.target = surveys(post.d, post.settings), post.settings.min_B_Bmsy
        shared = {"r": p.r, "K": p.K, "m": ahead.m + 0 * p.r, "process_sd": p.process_sd}
        self.draws = {name: x[:, 0] for name, x in shared.items()}
        self.Bmsy, self.Fmsy, self.first = p.Bmsy[:, 0], p.Fmsy[:, 0], ahead.start[:, 0]
        self.history = history(post)
        self.log_q = {x.name: np.log(p.q[:, x.place]) for x in self.surveys}
        self.obs_sd = {x.name: np.sqrt(p.obs_sd[:, x.place] ** 2 + x.variance) for x in self.surveys}
        self.fast, self.fast_errors = tracking.fast(self.draws), (tracking.fast(self.log_q), tracking.fast(self.obs_sd))

    def stock(self, draws: np.ndarray, rng: np.random.Generator) -> "Stock":
        return Stock(self, draws, rng)

    def particles(self, draws: np.ndarray, replicates: int) -> "Particles":
        draws = np.tile(draws, (replicates, 1))
        first = np.log(self.first[draws]).astype(FAST)  # The fit has already forecast it.
        return Particles(self, draws, Normals(first, first, *np.zeros((3, *draws.shape), FAST)))


def _after(B: np.ndarray, catch: np.ndarray | float, p: Values) -> np.ndarray:
    with np.errstate(divide="ignore"):  # In single precision, a curve with no peak has it at infinity.
        return production.step(B, catch, p.r, p.K, p.m)


class Stock:
    def __init__(self, source: Simulator, draws: np.ndarray, rng: np.random.Generator) -> None:
        self.source, self.draws, self.rng = source, draws, rng
        self.p, self.next = tracking.picked(source.draws, draws), source.first[draws]

    def open(self, year: int) -> dict[str, np.ndarray]:
        self.B = self.next
        return {x.name: self._observed(x) for x in self.source.surveys if x.is_early and year > 0}

    def _observed(self, survey: Survey) -> np.ndarray:
        log_q, sd = (x[survey.name][self.draws] for x in (self.source.log_q, self.source.obs_sd))
        biomass = self.B * (self.next / self.B) ** survey.through
        return biomass * np.exp(log_q + sd * self.rng.standard_normal(self.draws.shape))

    def surplus(self, share: np.ndarray | float) -> np.ndarray:
        return np.maximum(_after(self.B, 0.0, self.p) - share * self.p.K, 0)

    def fish(self, wanted: np.ndarray, steps: range) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        catch = np.minimum(wanted, MOST_TAKEN * self.surplus(0.0))
        luck = np.exp(self.p.process_sd * self.rng.standard_normal(self.draws.shape))
        self.next = np.maximum(_after(self.B, catch, self.p) * luck, LEAST_STOCK * self.p.K)
        return catch[:, None], {x.name: self._observed(x)[:, None] for x in self.source.surveys if not x.is_early}

    def close(self) -> Outcome:
        return Outcome(
            self.B, self.next / self.p.K, self.next < self.source.target * self.source.Bmsy[self.draws], self.p.K
        )


@dataclass(frozen=True)
class Normals:
    """Last year's log biomass and this year's, as a pair of normals for each replicate and particle."""

    last: np.ndarray
    this: np.ndarray
    last_variance: np.ndarray
    covariance: np.ndarray
    variance: np.ndarray

    def given(self, log_biomass: np.ndarray, sd: np.ndarray, share: float) -> tuple["Normals", np.ndarray]:
        """Kalman's update, and the log likelihood, for an index that lies this share of the way to this year."""
        expected = (1 - share) * self.last + share * self.this
        with_last = (1 - share) * self.last_variance + share * self.covariance
        with_this = (1 - share) * self.covariance + share * self.variance
        variance = (1 - share) * with_last + share * with_this + sd * sd
        is_seen = ~np.isnan(log_biomass)
        gap, precision = np.where(is_seen, log_biomass - expected, 0), is_seen / variance
        updated = Normals(
            self.last + with_last * precision * gap,
            self.this + with_this * precision * gap,
            self.last_variance - with_last * with_last * precision,
            self.covariance - with_last * with_this * precision,
            np.maximum(self.variance - with_this * with_this * precision, 0),
        )
        return updated, tracking.log_likelihood(log_biomass, expected, np.sqrt(variance))


@dataclass(frozen=True)
class Particles:
    """Each is a draw of the parameters, with a Kalman filter of its own.

    This stock remembers its past. Particles of the biomass itself would soon leave few draws of the parameters.
    """

    source: Simulator
    draws: np.ndarray
    state: Normals

    def update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update[Advice]:
        source, state, log_weight = self.source, self.state, np.zeros_like(self.state.this)
        for survey in source.surveys:
            # An index within a year tells of the next year's biomass, so it is taken up with that.
            is_in = year > 0 if survey.through else bool(fished or survey.is_early)
            log_index = np.log(record.values[survey.name][:, year - (survey.through > 0)]).astype(FAST)
            if is_in and not np.isnan(log_index).all():
                log_q, sd = (x[survey.name].take(self.draws) for x in source.fast_errors)
                state, log_likelihood = state.given(log_index - log_q, sd, survey.through or 1.0)
                log_weight += log_likelihood

        def carry(resampled: Callable[[np.ndarray], np.ndarray]) -> Particles:
            draws, last, variance = resampled(self.draws), resampled(state.this), resampled(state.variance)
            p, catch = tracking.picked(source.fast, draws), record.catch[:, year].astype(FAST)
            ends = np.exp(np.stack([last, last + _NUDGE]))
            this, nudged = np.log(np.maximum(_after(ends, catch, p), FLOOR * p.K))
            slope = np.minimum((nudged - this) / _NUDGE, _STEEPEST)
            ahead = Normals(last, this, variance, slope * variance, slope * slope * variance + p.process_sd**2)
            return Particles(source, draws, ahead)

        def assessed(settings: Advice) -> Assessed:
            log_B = state.this + np.sqrt(state.variance) * rng.standard_normal(self.draws.shape[-1], FAST)
            return Assessed(
                np.exp(log_B),
                Bmsy=source.Bmsy[self.draws],
                Fmsy=source.Fmsy[self.draws],
                spawners=_after(np.exp(log_B), 0.0, tracking.picked(source.fast, self.draws)),
            )

        return Update(log_weight, self.draws, assessed, carry)


def extend(d: Fishery, inputs: Inputs[Options, Advice], record: Record, year: int, fished: int) -> Extension[Fishery]:
    past, options, ongoing = _catches(d, inputs.advice), inputs.options, surveys(d, inputs.advice)
    amounts, first = np.append(past, record.catch[0, :year, 0]), int(d.coords["year"][0])
    catch = pd.DataFrame({"year": first + np.arange(len(amounts)), "catch": amounts})
    if isinstance(options.catch_cv, str):
        cvs = inputs.tables["catch"][options.catch_cv]
        catch[options.catch_cv] = cvs[np.minimum(catch.index, len(cvs) - 1)]

    def own_part(variance: np.ndarray | float) -> np.ndarray:
        return np.maximum(variance - options.min_obs_sd**2, 0)

    names, cv = np.array(tracking.series_names(d)), np.sqrt(own_part(d.known_variance))
    real = pd.DataFrame({"year": d.time, "series": names[d.series], "index": d.index, "cv": cv})
    simulated = tracking.simulated_rows(
        record, first + len(past), {x.name: float(own_part(x.variance)) for x in ongoing}
    )
    simulated["year"] += simulated["series"].map({x.name: x.through for x in ongoing})
    tables = {
        "catch": tracking.rewritten(inputs.tables["catch"], [catch]),
        "index": tracking.index_table(inputs.tables["index"], d, real, simulated),
    }
    return Extension(tables, advice={"interim_catch": None})


LOOPING = Looping(design, Simulator, assess, extend)
