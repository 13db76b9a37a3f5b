"""The standardised deviations of a random effect or a state from its mean."""

from dataclasses import dataclass

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling.laws import normal_log_density


@dataclass(frozen=True)
class Noise:
    """Standard normal."""

    def log_density(self, z: Array) -> Array:
        return normal_log_density(z, 0.0, 1.0)

    def draw(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        return rng.standard_normal(shape)


NORMAL = Noise()
