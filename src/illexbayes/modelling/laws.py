"""A prior as the engine sees it: one of three shapes on some scale, cut to the parameter's domain."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.domains import Domain

Z95 = 1.6448536269514722


@dataclass(frozen=True)
class Law:
    """On the link of ``scale``: normal (mean a, sd b), flat (from a to b) or beta (shapes a, b)."""

    shape: Literal["normal", "flat", "beta"]
    scale: Domain
    a: float
    b: float
    lower: float
    upper: float

    def log_density(self, x: Array, a: Array, b: Array) -> Array:
        """The density inside the bounds, less the constant that cutting adds. a and b may be symbolic."""
        if self.shape == "beta":
            norm = xp.gammaln(a + b) - xp.gammaln(a) - xp.gammaln(b)
            return norm + (a - 1) * xp.log(x) + (b - 1) * xp.log1p(-x)
        if self.shape == "flat":
            return self.scale.log_slope(x) - xp.log(b - a)
        return normal_log_density(self.scale.link(x), a, b) + self.scale.log_slope(x)

    def _uncut_cdf(self, x: Array) -> Array:
        from scipy.special import betainc

        if self.shape == "beta":
            return betainc(self.a, self.b, np.clip(x, 0, 1))
        with np.errstate(divide="ignore"):
            y = self.scale.link(np.clip(x, self.scale.lower, self.scale.upper))
        if self.shape == "flat":
            return np.clip((y - self.a) / (self.b - self.a), 0, 1)
        return xp.normal_cdf((y - self.a) / self.b)

    @property
    def mass(self) -> float:
        """The share of the uncut prior that lies within the bounds."""
        return float(self._uncut_cdf(self.upper) - self._uncut_cdf(self.lower))

    def cdf(self, x: Array) -> Array:
        return np.clip((self._uncut_cdf(x) - self._uncut_cdf(self.lower)) / self.mass, 0, 1)

    def quantile(self, share: Array) -> Array:
        from scipy.special import betaincinv, ndtri

        u = self._uncut_cdf(self.lower) + np.asarray(share) * self.mass
        if self.shape == "beta":
            x = betaincinv(self.a, self.b, u)
        elif self.shape == "flat":
            x = self.scale.unlink(self.a + u * (self.b - self.a))
        else:
            x = self.scale.unlink(self.a + self.b * ndtri(u))
        return np.clip(x, np.nextafter(self.lower, np.inf), np.nextafter(self.upper, -np.inf))


def normal_log_density(x: Array, mean: Array, sd: Array) -> Array:
    z = (x - mean) / sd
    return -0.5 * z * z - (xp.log(sd) + 0.5 * np.log(2 * np.pi))


def student_log_density(z: Array) -> Array:
    """Of Student's t with four degrees of freedom."""
    return np.log(0.375) - 2.5 * xp.log1p(z * z / 4)
