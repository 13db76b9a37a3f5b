"""How the catch follows the stock.

    log C[y] = log catch_level + catch_response · log(R[y] / R0) + e[y],    e is AR(1), with heavy tails

Fleets catch more in good years. A model that ignores that sees large catches go with high indices, takes it as proof
that fishing does little, and overstates the stock.

The distribution is truncated at the available biomass. Otherwise a small stock would seem unlikely, only because it
was never fished out. The truncation favours a small stock even where the response is zero.
"""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    CORRELATION,
    REAL,
    Coordinates,
    Parameter,
    Scaled,
    States,
    Values,
    families,
)
from illexbayes.modelling.preparing import around
from illexbayes.modelling.priors import Interval, LogNormal, Normal
from illexbayes.models.annual.data import AnnualData

_LEAST_SD = 0.1  # so that a catch never becomes an exact index, nor a constant one a spike in the posterior


def _responds(d: AnnualData) -> bool:
    return d.responds


# fmt: off
PARAMETERS: tuple[Parameter[AnnualData], ...] = (
    Parameter("catch_response", "response of catch to the stock: the power that it goes as", domain=REAL,
              when=_responds, default=Normal(mean=0.5, sd=0.5)),
    Parameter("catch_level", "level of catch: its median, from a stock of R0", "{catch}", when=_responds,
              default=Scaled("log-uniform and wide", lambda d: around(np.median(d.landed), 1e4, 1e4))),
    Parameter("catch_sd", "spread of log catch: the new part of each year's deviation", when=_responds,
              default=LogNormal(median=0.3, sigma=0.6)),
    Parameter("catch_rho", "correlation of catch from year to year", domain=CORRELATION, when=_responds,
              default=Interval(lower=-0.2, upper=0.9)),
)
# fmt: on


def _response(p: Values, R: Array) -> Array:
    return p.catch_response * xp.log(R / p.R0)


def _scale(p: Values, follows: Array) -> Array:
    """Of a year's error. One that follows no catch has the whole spread of the AR(1)."""
    return xp.sqrt((p.catch_sd**2 + _LEAST_SD**2) / (1 - p.catch_rho**2 * (1 - follows)))


def catch_distribution(p: Values, x: States, last: States, gap: np.ndarray, available: Array) -> families.Family:
    level, follows = xp.log(p.catch_level), 1.0 * (gap == 1)
    before = xp.log(last.catch) - (level + _response(p, last.biomass))
    median = level + _response(p, x.biomass) + p.catch_rho * follows * before
    return families.CappedLogStudent(median, _scale(p, follows), available)


def place(s: Coordinates, d: AnnualData, R: Array) -> None:
    count, rho = len(d.landed_at), s.catch_rho
    s.take("catch_response", 0.5, 0.2)
    s.take("catch_sd", np.log(0.3), 0.25)
    level = xp.mean(xp.log(d.landed) - _response(s, R[..., d.landed_at]))
    s.take("catch_level", level, _scale(s, 0.0) * xp.sqrt((1 + rho) / (count * (1 - rho) + 2 * rho)))
