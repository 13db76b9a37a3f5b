"""One-step-ahead residuals, and their tests.

An ordinary residual compares an index with a state that has already been fitted to it. These compare it with a
forecast from the earlier indices alone, so under a true model they are independent and normal. The forecast is a
Kalman filter's, at each draw's parameters and expanded about its path.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from illexbayes.modelling import Fitted, Values
from illexbayes.modelling.jobs import Rows
from illexbayes.modelling.variables import label
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.stock import after, index_sd, path, removals

FEWEST, LAGS = 8, 4  # values that a series needs to be tested; lags of the test for autocorrelation, as in SPiCT
TESTS = ("bias", "autocorrelation", "normality")
_DRAWS, _NUDGE = 500, 1e-3


@dataclass(frozen=True)
class Series:
    name: str
    time: np.ndarray
    residuals: np.ndarray

    @property
    def p_values(self) -> dict[str, float]:
        """Of Student's, Ljung and Box's, and Shapiro and Wilk's tests. Empty if the series is too short."""
        from scipy import stats

        x, n = self.residuals, len(self.residuals)
        if n < FEWEST or not np.ptp(x):
            return {}
        centred, lags = x - x.mean(), np.arange(1, LAGS + 1)
        correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)
        ljung_box = n * (n + 2) * np.sum(correlations**2 / (n - lags))
        found = stats.ttest_1samp(x, 0).pvalue, stats.chi2.sf(ljung_box, LAGS), stats.shapiro(x).pvalue
        return dict(zip(TESTS, map(float, found), strict=True))


def one_step_ahead(post: Fitted[Fishery]) -> list[Series]:
    """As normal scores of the forecasts, pooled over draws. A zero index has none, and is not filtered on."""
    from scipy.special import log_ndtr, logsumexp, ndtri_exp

    d, scores = post.d, _innovations(post.some(_DRAWS), post.d)
    # Each tail is pooled on its own and in logs, so that an outlier keeps its size.
    below, above = (logsumexp(log_ndtr(side * scores), axis=0) - np.log(len(scores)) for side in (1, -1))
    residuals = np.where(below < above, ndtri_exp(below), -ndtri_exp(above))
    kept = ((label(name), (d.series == i) & (d.index > 0)) for i, name in enumerate(d.coords.get("series", ["index"])))
    return [Series(name, d.time[rows], residuals[rows]) for name, rows in kept]


def residual_rows(post: Fitted[Fishery]) -> Rows:
    return [
        {"series": series.name, "year": time if post.d.is_timed else int(time), "residual": residual}
        for series in one_step_ahead(post)
        for time, residual in zip(series.time, series.residuals, strict=True)
    ]


def _transitions(p: Values, d: Fishery) -> tuple[np.ndarray, ...]:
    """Next year's log biomass about the draw's own path, as (draw, year).

    That is the path's log, and the next year's mean, slope, bend and variance at it.
    """
    B, catch = path(p, d)[:, : len(d.catch)], removals(p, d)
    mean, slope, bend = _expansion(lambda factor: after(B * factor, catch, p, d))
    variance = p.process_sd**2 + np.zeros_like(B)
    if d.has_catch_error:
        # The draw's own errors of catch were fitted to later indices, so they go back into the noise.
        _, effect, curve = _expansion(lambda factor: after(B, catch * factor, p, d))
        own = d.catch_sd * p.catch_deviation
        mean = mean - effect * own + _bent(curve, own**2 + d.catch_sd**2)
        variance = variance + (effect * d.catch_sd) ** 2
    return np.log(B), mean, slope, bend, variance


def _expansion(stock: Callable[[float], np.ndarray]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The log of a stock, and its first two derivatives in the log of a factor."""
    less, here, more = (np.log(stock(np.exp(nudge))) for nudge in (-_NUDGE, 0.0, _NUDGE))
    return here, (more - less) / (2 * _NUDGE), (more - 2 * here + less) / _NUDGE**2


def _bent(bend: np.ndarray, mean_square: np.ndarray) -> np.ndarray:
    """What a tangent misses on average. The limit is for a stock near exhaustion, where the bend has none."""
    return np.clip(bend * mean_square / 2, -0.3, 0.3)


def _innovations(p: Values, d: Fishery) -> np.ndarray:
    """Each index value less its forecast, in standard deviations, as (draw, value)."""
    with np.errstate(divide="ignore"):
        seen = np.log(d.index) - np.log(p.q)[:, d.series]
    noise, scores = index_sd(p, d) ** 2, np.zeros(seen.shape)
    start, doubt = np.log(p.psi * p.K)[:, 0], p.process_sd[:, 0] ** 2
    for year, (own, onward, slope, bend, variance) in enumerate(np.transpose(_transitions(p, d), (2, 0, 1))):
        # Log biomass at the year's start and at its end, between which an index lies.
        gap = start - own
        mean = np.array([start, onward + slope * gap + _bent(bend, gap**2 + doubt)])
        covariance = np.array([[doubt, slope * doubt], [slope * doubt, slope**2 * doubt + variance]])
        rows = np.flatnonzero((d.at == year) & (d.index > 0))
        for row in rows[np.argsort(d.through[rows], kind="stable")]:
            weights = np.array([1 - d.through[row], d.through[row]])
            shared = np.tensordot(weights, covariance, 1)
            surprise, spread = seen[:, row] - weights @ mean, weights @ shared + noise[:, row]
            scores[:, row] = surprise / np.sqrt(spread)
            mean, covariance = mean + shared * surprise / spread, covariance - shared[:, None] * shared / spread
        start, doubt = mean[1], covariance[1, 1]
    return scores
