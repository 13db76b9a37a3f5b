"""The annual core, driven by the model's parameters."""

import numpy as np

from illexbayes.core import annual, xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Values, recruitment
from illexbayes.models.annual.data import Years


def catches(R: Array, d: Years) -> Array:
    """In every season. Those ahead are fished at the last known harvest rate, which only hindcasts need."""
    return xp.join([d.catch, R[..., d.known :] * (d.catch[-1:] / R[..., d.known - 1 : d.known])])


def escapement(p: Values, d: Years) -> Array:
    return annual.escapement(p.biomass, catches(p.biomass, d), p.M)


def mean_rate(R: Array, d: Years) -> Array:
    return xp.total(d.reference * d.catch / R[..., : d.known])


def seen(R: Array, M: Array, d: Years) -> Array:
    """The biomass at the time of each index value."""
    return annual.biomass_at(d.timing[d.series], R[..., d.at], catches(R, d)[..., d.at], M)


def index_sd(p: Values, d: Years) -> Array:
    return xp.sqrt((p.obs_sd * p.obs_sd)[..., d.series] + d.variance)


def simulated(p: Values, d: Years, noise: np.ndarray) -> np.ndarray:
    left = []

    def escapement_of(season: int, R: np.ndarray) -> np.ndarray:
        if season < d.known:
            left.append(annual.escapement(R, d.catch[season], p.M))
        return left[-1]

    return recruitment.simulated(p, d, noise, escapement_of)
