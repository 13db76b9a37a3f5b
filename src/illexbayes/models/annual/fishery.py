"""How the catch follows the stock.

    log C[y] = log catch_level + catch_response · log(R[y] / R0) + e[y],    e is AR(1), with heavy tails

Fleets catch more in good years. A model that ignores that sees large catches go with high indices, takes it as proof
that fishing does little, and overstates the stock. With no response, the catches say nothing of the stock.
The law is cut at what the stock can supply, or a small stock would seem unlikely only for never being fished out.
"""

from dataclasses import replace

import numpy as np

from illexbayes.core import annual, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import CORRELATION, REAL, Coordinates, Parameter, Scaled, Term, Values, families, recruitment
from illexbayes.modelling.preparing import around
from illexbayes.modelling.priors import Interval, LogNormal, Normal
from illexbayes.models.annual.data import Years

_LEAST_SD = 0.1  # so that a catch never becomes an exact index, nor a constant one a spike in the posterior


def _responds(d: Years) -> bool:
    return d.responds


# fmt: off
PARAMETERS: tuple[Parameter[Years], ...] = (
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


def _follows(d: Years) -> np.ndarray:
    return np.append(0.0, np.diff(d.landed_at) == 1)


def term(p: Values, d: Years) -> Term:
    mean, follows = xp.log(p.catch_level) + _response(p, p.biomass[..., d.landed_at]), _follows(d)
    before = (xp.log(d.landed) - mean)[..., np.maximum(np.arange(len(follows)) - 1, 0)]
    ceiling = p.biomass[..., d.landed_at] * xp.exp(-p.M / 2)
    family = families.CappedLogStudent(mean + p.catch_rho * follows * before, _scale(p, follows), ceiling)
    return Term("landed", family, "catch", "{catch}", along=("landed_year", "Year"))


def place(s: Coordinates, d: Years, R: Array) -> None:
    count, rho = len(d.landed_at), s.catch_rho
    s.take("catch_response", 0.5, 0.2)
    s.take("catch_sd", np.log(0.3), 0.25)
    level = xp.mean(xp.log(d.landed) - _response(s, R[..., d.landed_at]))
    s.take("catch_level", level, _scale(s, 0.0) * xp.sqrt((1 + rho) / (count * (1 - rho) + 2 * rho)))


def imagine(p: Values, d: Years, rng: np.random.Generator) -> tuple[dict[str, np.ndarray], Years]:
    """For one draw of the other parameters, a stock and its catches, each of which shapes the other."""
    if not d.responds:
        return {}, d
    catch, follows, errors, left = np.zeros(d.known), dict(zip(d.landed_at, _follows(d), strict=True)), [0.0], []

    def escapement_of(season: int, R: np.ndarray) -> np.ndarray:
        if season in follows:
            mean = np.log(p.catch_level) + _response(p, R)
            memory, ceiling = p.catch_rho * follows[season] * errors[-1], R * np.exp(-p.M / 2)
            family = families.CappedLogStudent(mean + memory, _scale(p, follows[season]), ceiling)
            catch[season] = family.draw(rng, R.shape).item()
            errors.append(np.log(catch[season]) - mean)
        if season < d.known:
            left.append(annual.escapement(R, catch[season], p.M))
        return left[-1]

    biomass = recruitment.simulated(p, d, recruitment.NOISE.draw(rng, p.biomass.shape), escapement_of)
    return {"biomass": biomass}, replace(d, catch=catch, landed=catch[d.landed_at])
