"""The standardised deviations of a random effect or a state from its mean."""

from dataclasses import dataclass

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling.laws import normal_log_density, student_log_density


@dataclass(frozen=True)
class Noise:
    """Standard normal."""

    def log_density(self, z: Array) -> Array:
        return normal_log_density(z, 0.0, 1.0)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.standard_normal(shape)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        from scipy.special import ndtri

        return ndtri(share)


NORMAL = Noise()

_SCALE, _CUT = 0.7563, 6.0  # the scale gives a variance of one


@dataclass(frozen=True)
class HeavyTails(Noise):
    """Student's t with four degrees of freedom, cut smoothly at about six sd so that its exponential has a mean."""

    def log_density(self, z: Array) -> Array:
        far = z * z / _CUT**2
        return student_log_density(z / _SCALE) - far * far - _LOG_MASS

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return self.quantile(rng.uniform(size=shape))

    def quantile(self, share: np.ndarray) -> np.ndarray:
        return np.interp(share, _MASSES / _MASSES[-1], _GRID)


HEAVY_TAILS = HeavyTails()
_GRID = np.linspace(-2 * _CUT, 2 * _CUT, 4801)
_HEIGHTS = 0.375 * (1 + (_GRID / _SCALE) ** 2 / 4) ** -2.5 * np.exp(-((_GRID / _CUT) ** 4))
_MASSES = (np.cumsum(_HEIGHTS) - _HEIGHTS / 2) * (_GRID[1] - _GRID[0])
_LOG_MASS = np.log(_MASSES[-1])
