"""Applies the equations of ``core.sequential`` to the model's parameters."""

import numpy as np

from illexbayes.core import sequential
from illexbayes.core.xp import Array
from illexbayes.modelling import Values
from illexbayes.models.sequential.data import History


def life(p: Values, d: History) -> sequential.Life:
    return sequential.Life(p.M, p.spawning_mortality, p.maturity, d.calendar, d.is_baranov)


def rebuilt(p: Values, d: History) -> sequential.Stock:
    return sequential.backward(d.catches, p.terminal_F * p.selectivity, life(p, d))


def exploitable(p: Values, d: History) -> Array:
    return sequential.biomass(rebuilt(p, d).mean_in_fishery, d.weight, p.selectivity)


def recruits(history: np.ndarray, d: History, rng: np.random.Generator) -> np.ndarray:
    """Draw a new year class from the predictive distribution of a lognormal.

    For each posterior draw, the lognormal is fitted to that draw's own year classes that were caught.
    """
    is_caught = d.catches.source[::-1, 0] >= 0
    logs = np.log(history[:, is_caught] if is_caught.sum() > 1 else history)
    count = logs.shape[1]
    # Student's t is limited, because its exponential would otherwise have no finite mean.
    deviation = np.clip(rng.standard_t(count - 1, (len(logs), 1)), -6, 6)
    spread = logs.std(axis=1, ddof=1, keepdims=True) * np.sqrt(1 + 1 / count)
    return np.exp(logs.mean(axis=1, keepdims=True) + deviation * spread)


def with_uncaught_drawn(stock: sequential.Stock, d: History, rng: np.random.Generator) -> sequential.Stock:
    """Replace each year class that was never caught by a random draw.

    The core gives such a year class the mean recruitment, which would hide its uncertainty.
    """
    is_uncaught, factor = d.catches.source[::-1] < 0, np.ones_like(stock.numbers)
    hatched, history = np.subtract(*np.indices(is_uncaught.shape)), stock.numbers[..., 0]
    mean = np.exp(np.log(history).mean(axis=1, keepdims=True))
    for year in np.unique(hatched[is_uncaught]):
        factor[:, hatched == year] = recruits(history, d, rng) / mean
    return stock._replace(numbers=stock.numbers * factor, survivors=stock.survivors * factor)
