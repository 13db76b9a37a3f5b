"""The annual model as a simulated fishery. Under a rule the catch is set, so it says nothing more of the stock."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from illexbayes.core import annual
from illexbayes.modelling import Fitted, Inputs, Values, recruitment, tracking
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
from illexbayes.modelling.targets import Targets
from illexbayes.modelling.tracking import FAST, Brood
from illexbayes.models.annual import advice
from illexbayes.models.annual.data import Years
from illexbayes.models.annual.inputs import Advice, Options
from illexbayes.models.annual.stock import escapement


@dataclass(frozen=True)
class Survey:
    name: str
    place: int  # among the series
    timing: float
    variance: float  # from its recent cv


def surveys(d: Years) -> list[Survey]:
    names = tracking.series_names(d)
    return [
        Survey(names[i], i, float(d.timing[i]), tracking.recent(d.variance[d.series == i], d.at[d.series == i]))
        for i in tracking.ongoing(d.at, d.series)
    ]


def design(d: Years, settings: Advice) -> Design:
    series = {}
    for survey in sorted(surveys(d), key=lambda survey: survey.timing > 0):
        own = d.series == survey.place
        series[survey.name] = tracking.yearly(d.index[own], d.at[own], d.known, survey.timing == 0, d.units["index"])
    year = int(d.coords["year"][-1])
    return Design(
        year,
        year,
        d.catch,
        series,
        kinds=("escapement",),
        stock="the spawning stock",
        notes=tracking.given_up(tracking.series_names(d), series),
        cautions=(d.scale, *tracking.recruitment_cautions(d)),
    )


def _assessed(R: np.ndarray, M: np.ndarray, targets: Targets) -> Assessed:
    return Assessed(R, np.maximum(advice.limit(R, M, targets), 0), spawners=annual.spawners(R, 0.0, M))


def assess(post: Fitted[Years], settings: Advice) -> Assessed:
    return _assessed(post.p.biomass[:, -1:].T, post.p.M.T, advice.vet(post.d, settings).within(advice.history(post)))


class Simulator:
    def __init__(self, post: Fitted[Years]) -> None:
        p, d = post.p, post.d
        self.d, self.surveys, self.history = d, surveys(d), advice.history(post)
        self.targets = advice.vet(d, post.settings).within(self.history)
        self.draws = tracking.breeding_draws(p, d) | {"M": p.M[:, 0]}
        # The fit has already forecast the first season, with its pre-season survey if there was one.
        self.first = np.log(p.biomass[:, -1] / p.R0[:, 0])
        self.first_median = self.first - recruitment.deviations(p, d, p.biomass, escapement(p, d))[:, -1]
        self.log_q = {x.name: np.log(p.q[:, x.place]) for x in self.surveys}
        self.obs_sd = {x.name: np.sqrt(p.obs_sd[:, x.place] ** 2 + x.variance) for x in self.surveys}
        self.fast, self.fast_errors = tracking.fast(self.draws), (tracking.fast(self.log_q), tracking.fast(self.obs_sd))

    def first_brood(self, draws: np.ndarray) -> Brood:
        return Brood(self.first_median[draws], self.first[draws], np.zeros(draws.shape))

    def stock(self, draws: np.ndarray, rng: np.random.Generator) -> "Stock":
        return Stock(self, draws, rng)

    def particles(self, draws: np.ndarray, replicates: int) -> "Particles":
        draws = np.tile(draws, (replicates, 1))
        return Particles(self, draws, self.first_brood(draws).fast())


class Stock:
    def __init__(self, source: Simulator, draws: np.ndarray, rng: np.random.Generator) -> None:
        self.source, self.draws, self.rng = source, draws, rng
        self.p, self.brood = tracking.picked(source.draws, draws), source.first_brood(draws)

    def open(self, year: int) -> dict[str, np.ndarray]:
        self.log_R = self.brood.mean + self.brood.sd * recruitment.NOISE.draw(self.rng, self.draws.shape)
        self.R, self.catch = self.p.R0 * np.exp(self.log_R), np.zeros(self.draws.shape)
        return {x.name: self._observed(x) for x in self.source.surveys if x.timing == 0 and year > 0}

    def _observed(self, survey: Survey) -> np.ndarray:
        log_q, sd = (x[survey.name][self.draws] for x in (self.source.log_q, self.source.obs_sd))
        biomass = annual.biomass_at(survey.timing, self.R, self.catch, self.p.M)
        return biomass * np.exp(log_q + sd * self.rng.standard_normal(self.draws.shape))

    def surplus(self, share: np.ndarray | float) -> np.ndarray:
        return np.maximum(self.R - share * self.p.R0, 0) / annual.needed(1.0, self.p.M)

    def fish(self, wanted: np.ndarray, steps: range) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        self.catch = np.minimum(wanted, MOST_TAKEN * self.surplus(0.0))
        return self.catch[:, None], {x.name: self._observed(x)[:, None] for x in self.source.surveys if x.timing > 0}

    def close(self) -> Outcome:
        left, unfished = annual.escapement(self.R, self.catch, self.p.M), annual.spawners(self.R, 0.0, self.p.M)
        self.brood = self.brood.next(self.log_R, left, self.p, self.source.d)
        targets = self.source.targets.at(self.draws)
        missed = (left < targets.share) | (left * unfished < targets.biomass)
        return Outcome(self.R, left * self.R / self.p.R0, missed, self.source.history.unfished[self.draws])


@dataclass(frozen=True)
class Particles:
    """Each keeps its own draw of the parameters. Arrays are (replicate, particle)."""

    source: Simulator
    draws: np.ndarray
    brood: Brood

    def update(self, record: Record, year: int, fished: int, rng: np.random.Generator) -> Update[Advice]:
        source, p = self.source, Values(R0=self.source.fast["R0"][self.draws], M=self.source.fast["M"][self.draws])
        catch = record.catch[:, year].astype(FAST) * fished
        seen = []
        for survey in source.surveys:
            log_index = np.log(record.values[survey.name][:, year]).astype(FAST)
            if (fished or survey.timing == 0) and not np.isnan(log_index).all():
                log_q, sd = (x[survey.name][self.draws] for x in source.fast_errors)
                seen.append((survey.timing, log_index - log_q, sd))

        hints = [_hint(*each, catch, p) for each in seen]
        log_R, log_weight = tracking.guided(self.brood.mean, self.brood.sd, hints, rng)
        R = p.R0 * np.exp(log_R)
        left = annual.escapement(R, catch, p.M) if fished else np.ones_like(R)
        log_weight = log_weight + FAST(tracking.IMPOSSIBLE) * (left <= 0)
        for timing, log_biomass, sd in seen:
            biomass = np.maximum(annual.biomass_at(timing, R, catch, p.M), LEAST_STOCK * R) if timing else R
            log_weight += tracking.log_likelihood(log_biomass, np.log(biomass), sd)

        def carry(resampled: Callable[[np.ndarray], np.ndarray]) -> Particles:
            draws, spawners = resampled(self.draws), np.exp(log_R) * np.maximum(left, 1 - MOST_TAKEN)
            parents = resampled(spawners), resampled(log_R - self.brood.median)
            return Particles(source, draws, tracking.brood_of(*parents, tracking.picked(source.fast, draws), source.d))

        return Update(
            log_weight,
            self.draws,
            lambda x: _assessed(R, p.M, advice.vet(source.d, x).within(source.history).at(self.draws)),
            carry,
        )


def _hint(timing: float, log_biomass: np.ndarray, sd: np.ndarray, catch: np.ndarray, p: Values) -> tracking.Hint:
    """The log of R / R0 that an index implies. Only the part of R that was not caught by then has its error."""
    if not timing:
        return log_biomass - np.log(p.R0), 1 / (sd * sd)
    uncaught = np.exp(log_biomass + p.M * timing)
    R = uncaught + annual.needed(timing * catch, timing * p.M)
    return np.log(R / p.R0), (R / (uncaught * sd)) ** 2


def extend(d: Years, inputs: Inputs[Options, Advice], record: Record, year: int, fished: int) -> Extension[Years]:
    years, names = d.coords["year"], np.array(tracking.series_names(d))
    catch = np.append(d.catch, record.catch[0, :year, 0])
    real = pd.DataFrame({"year": years[d.at], "series": names[d.series], "index": d.index, "cv": np.sqrt(d.variance)})
    simulated = tracking.simulated_rows(record, years[-1], {x.name: x.variance for x in surveys(d)})
    tables = {
        "catch": tracking.rewritten(
            inputs.tables["catch"], [pd.DataFrame({"year": years[0] + np.arange(len(catch)), "catch": catch})]
        ),
        "index": tracking.index_table(inputs.tables["index"], d, real, simulated),
    }
    return Extension(
        tables | tracking.without_forecasts(inputs.tables, years[-1]),
        {"reference_years": tuple(years[np.flatnonzero(d.reference)[[0, -1]]].tolist())},
        {"year": int(years[-1]) + year},
        lambda longer: replace(longer, landed=d.landed, landed_at=d.landed_at, landed_year=d.landed_year),
    )


LOOPING = Looping(design, Simulator, assess, extend)
