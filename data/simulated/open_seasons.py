"""Simulated weekly seasons of a stock that animals join and leave. It shares no code with the package."""

from dataclasses import dataclass
from math import exp, pi, sin, sqrt

import numpy as np
import pandas as pd

WEEKS, FIRST_WEEK, RECRUITS = 24, 10, 2e9
USUAL_EFFORT = [100 * (0.6 + 0.6 * sin(pi * (week + 0.5) / WEEKS)) for week in range(WEEKS)]
WEIGHT = [0.03 * exp(0.02 * week) for week in range(WEEKS)]  # kg


@dataclass(frozen=True)
class World:
    F: float = 0.6  # what the usual effort would exert on a stock of the usual size
    M: float = 0.05  # per week
    beta: float = 1.0
    has_waves: bool = False
    leaving: float = 0.0  # the share that leaves in each of the last eight weeks
    drift: float = 0.0  # the sd of log q's change from season to season; a fifth of that from week to week
    error: float = 0.2


@dataclass(frozen=True)
class Season:
    world: World
    arrivals: list[float]  # the first stock, then each week's newcomers
    catch: list[float]  # in animals
    effort: list[float]

    def spawners(self, catch: list[float]) -> float:
        """Under any catches. It is −inf if they cannot be taken."""
        stock, gone = 0.0, 0.0
        for week in range(WEEKS):
            stock = (stock + self.arrivals[week]) * exp(-self.world.M / 2) - catch[week]
            if stock < 0:
                return -np.inf
            stock *= exp(-self.world.M / 2)
            leavers = stock * self.world.leaving * (week >= WEEKS - 8)
            stock, gone = stock - leavers, gone + leavers
        return stock + gone

    @property
    def escapement(self) -> float:
        return self.spawners(self.catch) / self.spawners([0.0] * WEEKS)


def seasons(rng: np.random.Generator, world: World, count: int) -> list[Season]:
    found, log_q = [], 0.0
    for _ in range(count):
        arrivals = [RECRUITS * rng.lognormal(0, 0.5)] + [0.0] * (WEEKS - 1)
        for week in rng.integers(2, 20, rng.integers(1, 4) * world.has_waves):
            arrivals[week] += arrivals[0] * rng.lognormal(np.log(0.35), 0.5)
        keenness, log_q = rng.lognormal(0, 0.2), log_q + rng.normal(0, world.drift)
        effort = [round(usual * keenness * rng.lognormal(0, 0.25)) for usual in USUAL_EFFORT]
        catch, stock, deviation, within = [], 0.0, rng.normal(0, world.error), 0.0
        for week in range(WEEKS):
            stock = (stock + arrivals[week]) * exp(-world.M / 2)
            seen = RECRUITS / 2 * (stock / (RECRUITS / 2)) ** world.beta
            catch.append(
                min(world.F * effort[week] / sum(USUAL_EFFORT) * seen * exp(log_q + within + deviation), 0.7 * stock)
            )
            stock = (stock - catch[-1]) * exp(-world.M / 2) * (1 - world.leaving * (week >= WEEKS - 8))
            deviation, within = (
                0.3 * deviation + rng.normal(0, world.error * sqrt(0.91)),
                within + rng.normal(0, world.drift / 5),
            )
        found.append(Season(world, arrivals, catch, effort))
    return found


def table(found: list[Season], last_year: int = 2025, weeks_so_far: int = WEEKS) -> pd.DataFrame:
    rows = [
        (year, FIRST_WEEK + week, season.catch[week] * WEIGHT[week] / 1000, season.effort[week], WEIGHT[week])
        for year, season in enumerate(found, start=last_year + 1 - len(found))
        for week in range(weeks_so_far if year == last_year else WEEKS)
    ]
    return pd.DataFrame(rows, columns=["year", "week", "catch_t", "effort", "mean_weight_kg"])
