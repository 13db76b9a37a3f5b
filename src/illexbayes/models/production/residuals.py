"""One-step-ahead residuals, and their tests.

An ordinary residual compares an index with a state that has already been fitted to it. These compare it with a
forecast from the earlier indices alone, so under a true model they are independent and normal. The forecast is a
particle filter's: the stock's equation bends too much under heavy fishing for a Kalman filter.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from illexbayes.modelling import Fitted, Values
from illexbayes.modelling.jobs import Rows
from illexbayes.modelling.variables import label
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.stock import after, index_sd

FEWEST, LAGS = 8, 4  # values that a series needs to be tested; lags of the test for autocorrelation, as in SPiCT
TESTS = ("bias", "autocorrelation", "normality")
_DRAWS, _PARTICLES = 100, 250  # each draw of the parameters has a filter of its own
_LEAST_CHANCE = 1e-15  # it keeps the score of a wild outlier finite, at about 8
_END_WEIGHTS = (
    (-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0),
    (-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0),
)
_FEW_VALUES = (-0.0006714, 0.025054, -0.39978, 0.5440), (-0.0020322, 0.062767, -0.77857, 1.3822)
_MANY_VALUES = (0.0038915, -0.083751, -0.31082, -1.5861), (0.0030302, -0.082676, -0.4803)


@dataclass(frozen=True)
class ResidualSeries:
    name: str
    time: np.ndarray
    residuals: np.ndarray

    @property
    def p_values(self) -> dict[str, float]:
        """Of Student's, Ljung and Box's, and Shapiro and Wilk's tests. Empty if the series is too short."""
        from scipy.special import chdtrc, stdtr  # scipy.stats would add a tenth to a small run.

        x, n = self.residuals, len(self.residuals)
        if n < FEWEST or not np.ptp(x):
            return {}
        centred, lags = x - x.mean(), np.arange(1, LAGS + 1)
        correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
        ljung_box = n * (n + 2) * np.sum(correlations**2 / (n - lags))
        bias = 2 * stdtr(n - 1, -abs(x.mean()) * np.sqrt(n) / x.std(ddof=1))
        found = bias, chdtrc(LAGS, ljung_box), shapiro_wilk(x)
        return dict(zip(TESTS, map(float, found), strict=True))


def shapiro_wilk(x: np.ndarray) -> float:
    """The test's p for six values or more, by Royston's approximations. A test holds it to SciPy's."""
    from scipy.special import ndtr, ndtri

    n = len(x)
    scores = ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    shifts = [np.polyval(terms, n**-0.5) for terms in _END_WEIGHTS]
    ends = scores[-2:] / np.linalg.norm(scores) + shifts
    inner = scores[2:-2] * np.sqrt(1 - 2 * ends @ ends) / np.linalg.norm(scores[2:-2])
    W = (np.concatenate([-ends[::-1], inner, ends]) @ np.sort(x)) ** 2 / (n * x.var())
    if n < 12:
        y = -np.log(0.459 * n - 2.273 - np.log1p(-W))
        mean, log_sd = (np.polyval(terms, n) for terms in _FEW_VALUES)
    else:
        y = np.log1p(-W)
        mean, log_sd = (np.polyval(terms, np.log(n)) for terms in _MANY_VALUES)
    return float(ndtr((mean - y) / np.exp(log_sd)))


@lru_cache(maxsize=1)  # The checks, a table and a figure all ask.
def one_step_ahead(post: Fitted[Fishery]) -> list[ResidualSeries]:
    """As normal scores of the forecasts, pooled over draws. A zero index has none, and is not filtered on."""
    from scipy.special import ndtri

    d, chances = post.d, _chances(post.some(_DRAWS), post.d, post.rng("residuals"))
    residuals = ndtri(np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE))
    kept = ((label(name), (d.series == i) & (d.index > 0)) for i, name in enumerate(d.coords.get("series", ["index"])))
    return [ResidualSeries(name, d.time[rows], residuals[rows]) for name, rows in kept]


def residual_rows(post: Fitted[Fishery]) -> Rows:
    return [
        {"series": series.name, "year": time if post.d.is_timed else int(time), "residual": residual}
        for series in one_step_ahead(post)
        for time, residual in zip(series.time, series.residuals, strict=True)
    ]


def _chances(p: Values, d: Fishery, rng: np.random.Generator) -> np.ndarray:
    """For each index value, the chance that its forecast gave to a lower one. Particles are as (draw, particle)."""
    from scipy.special import ndtr

    sd, chances = index_sd(p, d), np.full(len(d.index), np.nan)

    def scattered(median: np.ndarray | float, spread: np.ndarray | float) -> np.ndarray:
        return median * np.exp(spread * rng.standard_normal((len(p.K), _PARTICLES)))

    end = scattered(p.psi * p.K, p.process_sd)
    for year in range(d.at.max() + 1):
        # A draw's own path and errors of catch were fitted to later indices, so neither is used.
        start, catch = end, scattered(d.catch[year], d.catch_sd[year]) if d.has_catch_error else d.catch[year]
        end = scattered(after(start, catch, p, d), p.process_sd)
        rows = np.flatnonzero((d.at == year) & (d.index > 0))
        for row in rows[np.argsort(d.timing[rows], kind="stable")]:
            expected = np.log(p.q[:, [d.series[row]]] * start) + d.timing[row] * np.log(end / start)
            error = (np.log(d.index[row]) - expected) / sd[:, [row]]
            chances[row] = ndtr(error).mean()
            kept = _resampled(-(error**2) / 2, rng)
            start, end = start.take(kept), end.take(kept)
    return chances


def _resampled(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling within each row, as places in the flattened array."""
    totals = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    reached = np.floor(totals / totals[:, -1:] * _PARTICLES + rng.uniform(0, 1 - 1e-9, (len(totals), 1)))
    copies = np.diff(reached.astype(int), axis=1, prepend=0)
    return np.repeat(np.arange(copies.size), copies.ravel()).reshape(copies.shape)
