"""Distributions of observations. Each density serves both the PyMC model and the NumPy draws."""

from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.laws import normal_log_density, student_log_density

__all__ = ["BetaBinomial", "Binomial", "Family", "Gamma", "LogNormal", "NegativeBinomial", "Normal"]


@dataclass(frozen=True)
class Family:
    is_discrete: ClassVar[bool] = False

    def arguments(self) -> dict[str, Array]:
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in given.items() if value is not None}

    def log_density(self, y: Array) -> Array:
        raise NotImplementedError

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        raise NotImplementedError


@dataclass(frozen=True)
class Normal(Family):
    mean: Array
    sd: Array

    def log_density(self, y: Array) -> Array:
        return normal_log_density(y, self.mean, self.sd)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        return self.mean + self.sd * rng.standard_normal(shape)


@dataclass(frozen=True)
class LogNormal(Family):
    """With a ``limit``, a zero stands for some value below it."""

    log_median: Array
    sd: Array
    limit: Array = None

    def log_density(self, y: Array) -> Array:
        log_y = xp.log(y if self.limit is None else xp.where(y > 0, y, self.limit))
        seen = normal_log_density(log_y, self.log_median, self.sd) - log_y
        if self.limit is None:
            return seen
        return xp.where(y > 0, seen, _log_normal_cdf((log_y - self.log_median) / self.sd))

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        y = np.exp(self.log_median + self.sd * rng.standard_normal(shape))
        return y if self.limit is None else np.where(y < self.limit, 0.0, y)


@dataclass(frozen=True)
class LogStudent(Family):
    """Its log is Student's t with four degrees of freedom, so an outlier has little pull. Zeros are as in LogNormal."""

    log_median: Array
    scale: Array
    limit: Array = None

    def log_density(self, y: Array) -> Array:
        log_y = xp.log(y if self.limit is None else xp.where(y > 0, y, self.limit))
        z = (log_y - self.log_median) / self.scale
        seen = student_log_density(z) - (xp.log(self.scale) + log_y)
        if self.limit is None:
            return seen
        return xp.where(y > 0, seen, xp.log(_student_cdf(z)))

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        y = np.exp(self.log_median + self.scale * rng.standard_t(4, shape))
        return y if self.limit is None else np.where(y < self.limit, 0.0, y)


@dataclass(frozen=True)
class CappedLogStudent(Family):
    """``LogStudent``, given that it lies below a ``ceiling``."""

    log_median: Array
    scale: Array
    ceiling: Array

    @property
    def _mass(self) -> Array:
        return _student_cdf((xp.log(self.ceiling) - self.log_median) / self.scale)

    def log_density(self, y: Array) -> Array:
        return LogStudent(self.log_median, self.scale).log_density(y) - xp.log(self._mass)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        from scipy.special import stdtrit

        return np.exp(self.log_median + self.scale * stdtrit(4, self._mass * rng.uniform(size=shape)))


@dataclass(frozen=True)
class LogitStudent(Family):
    """A part of a ``whole``. The logit of its share is Student's t with four degrees of freedom."""

    logit_median: Array
    scale: Array
    whole: Array

    def log_density(self, y: Array) -> Array:
        log_y, log_rest = xp.log(y), xp.log(self.whole - y)
        z = (log_y - log_rest - self.logit_median) / self.scale
        return student_log_density(z) + xp.log(self.whole / self.scale) - (log_y + log_rest)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        return self.whole * xp.sigmoid(self.logit_median + self.scale * rng.standard_t(4, shape))


@dataclass(frozen=True)
class Gamma(Family):
    mean: Array
    shape: Array

    def log_density(self, y: Array) -> Array:
        scaled = y * self.shape / self.mean
        return self.shape * xp.log(scaled) - scaled - xp.log(y) - xp.gammaln(self.shape)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        return np.maximum(rng.gamma(self.shape, self.mean / self.shape, shape), np.finfo(float).tiny)


@dataclass(frozen=True)
class CompoundGamma(Family):
    """Gamma, whose own mean is inverse-gamma with shape ``mixing`` about e^log_mean."""

    log_mean: Array
    shape: Array
    mixing: Array

    def log_density(self, y: Array) -> Array:
        odds = xp.log(y) - self.log_mean + xp.log(self.shape / (self.mixing - 1))
        spread = self.shape * odds - (self.shape + self.mixing) * xp.softplus(odds)
        return spread - (_log_beta(self.shape, self.mixing) + xp.log(y))

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        return Gamma(np.exp(self.log_mean) * (self.mixing - 1) / rng.gamma(self.mixing, 1, shape), self.shape).draw(
            rng, shape
        )


@dataclass(frozen=True)
class Unevenness(Family):
    """The log of arithmetic over geometric mean in gamma samples of one ``size``, averaged over ``samples``.

    With the means it is sufficient for the shape. The density leaves out a factor that is free of the shape.
    """

    size: Array
    samples: Array
    shape: Array

    def log_density(self, y: Array) -> Array:
        n, k = self.size, self.shape
        return self.samples * (xp.gammaln(n * k) - n * xp.gammaln(k) - n * (k - 1) * (y + xp.log(n)))

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        found, k = np.empty(shape), np.reshape(self.shape, (-1, 1, 1))
        for i, (n, samples) in enumerate(zip(self.size.astype(int), self.samples.astype(int), strict=True)):
            y = np.maximum(rng.gamma(k, 1, (found[..., i].size, samples, n)), np.finfo(float).tiny)
            found[..., i] = (np.log(y.mean(axis=-1)) - np.log(y).mean(axis=-1)).mean(axis=-1).reshape(found.shape[:-1])
        return found


@dataclass(frozen=True)
class NegativeBinomial(Family):
    """Counts with variance mean + (cv × mean)²."""

    is_discrete = True
    log_mean: Array
    cv: Array

    def log_density(self, y: Array) -> Array:
        size = 1 / (self.cv * self.cv)
        odds = self.log_mean - xp.log(size)
        ways = xp.gammaln(y + size) - xp.gammaln(size) - xp.gammaln(y + 1)
        return ways - y * xp.softplus(-odds) - size * xp.softplus(odds)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        rate = rng.gamma(1 / self.cv**2, np.exp(self.log_mean) * self.cv**2, shape)
        return rng.poisson(np.minimum(rate, 1e18)).astype(float)


@dataclass(frozen=True)
class Binomial(Family):
    is_discrete = True
    trials: Array
    logit: Array

    def log_density(self, y: Array) -> Array:
        return _log_ways(self.trials, y) + y * self.logit - self.trials * xp.softplus(self.logit)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        return _binomial(rng, self.trials, xp.sigmoid(self.logit), shape)


@dataclass(frozen=True)
class BetaBinomial(Family):
    """Successes whose trials are correlated by ``dispersion``."""

    is_discrete = True
    trials: Array
    share: Array
    dispersion: Array

    def _shapes(self) -> tuple[Array, Array]:
        size = 1 / self.dispersion - 1
        return self.share * size, (1 - self.share) * size

    def log_density(self, y: Array) -> Array:
        a, b = self._shapes()
        return _log_ways(self.trials, y) + _log_beta(y + a, self.trials - y + b) - _log_beta(a, b)

    def draw(self, rng: np.random.Generator, shape: Any) -> Array:
        return _binomial(rng, self.trials, rng.beta(*self._shapes(), shape), shape)


def autocorrelated(mean: Array, sd: Array, log_y: Array, rho: Array, at: Array, previous: Array) -> tuple[Array, Array]:
    """The mean and sd of each AR(1) observation, given the ``previous`` one of its chain: itself, if none."""
    gap = at - at[previous]
    memory = (gap > 0) * rho ** np.maximum(gap, 1.0)
    return mean + memory * (log_y - mean)[..., previous], sd * xp.sqrt(1 - memory * memory)


def _binomial(rng: np.random.Generator, trials: Array, share: Array, shape: Any) -> Array:
    return rng.binomial(np.clip(np.rint(trials), 0, 1e18).astype(np.int64), share, shape).astype(float)


def _log_ways(n: Array, k: Array) -> Array:
    return xp.gammaln(n + 1) - xp.gammaln(k + 1) - xp.gammaln(n - k + 1)


def _log_beta(a: Array, b: Array) -> Array:
    return xp.gammaln(a) + xp.gammaln(b) - xp.gammaln(a + b)


def _student_cdf(z: Array) -> Array:
    sine = z / xp.sqrt(4 + z * z)
    return (1 + sine) * (1 + sine) * (2 - sine) / 4


def _log_normal_cdf(z: Array) -> Array:
    # erfc underflows past −37, so the far tail takes the asymptotic series.
    far = xp.minimum(z, -30.0)
    tail = normal_log_density(far, 0.0, 1.0) - xp.log(-far) - 1 / (far * far)
    return xp.where(z > -30.0, xp.log(xp.normal_cdf(xp.maximum(z, -30.0))), tail)
