"""Textbook estimates from tag returns (ASMFC Special Report 69, chapter IV).

``reporting`` is the share of recaptured tags that are handed in. It and M are assumed to have no error.
"""

import numpy as np
from scipy.optimize import brentq

from illexbayes.classical.estimate import Estimate
from illexbayes.classical.fitting import CurveFit, labelled, require, rows, totals
from illexbayes.classical.mortality import decline, with_F
from illexbayes.core.tagging import exploitation_rate
from illexbayes.core.xp import Array

_ALL_CAUGHT = "The returns imply that every tagged animal was caught, or more than that."


def petersen(
    released: float,
    recaptured: float,
    examined: float | None = None,
    *,
    M: float | None = None,
    reporting: float = 1.0,
    fishery_type: int = 2,
) -> list[Estimate]:
    """Petersen's estimates from one season's returns: U = recaptured / released, then F, Z and N where possible.

    Z needs M, and so does F in a Type 2 fishery. N = examined / U needs the number ``examined`` for tags. If that
    number is known, the variance is that of the ASMFC manual. Otherwise the returns are binomial among the tags
    released.
    """
    sample = examined if examined is not None and examined > 0 else None

    def exploitation() -> CurveFit:
        require(released > 0 and reporting > 0, "No tags were released, or none could be reported.")
        require(recaptured > 0, "No tags came back in the year of release.")
        tags, trials = released * reporting, sample or released
        require(recaptured <= tags, _ALL_CAUGHT)
        require(recaptured <= trials, "More tags came back than animals were examined.")
        variance = recaptured * (1 - recaptured / trials) / tags**2
        return CurveFit(np.array([recaptured / tags]), np.array([[variance]]))

    def rates() -> CurveFit:
        return exploitation().derive(lambda U: [_solve_F(U, M or 0.0, fishery_type)])

    estimates = rows("petersen", ("U",), exploitation)
    if M is not None:
        estimates += rows("petersen", ("F", "Z"), lambda: rates().derive(lambda F: (F, F + M)))
    elif fishery_type == 1:
        estimates += rows("petersen", ("F",), rates)
    if sample:
        estimates += rows("petersen", ("N",), lambda: exploitation().derive(lambda U: (sample / U,)))
    return estimates


def _solve_F(U: float, M: float, fishery_type: int) -> float:
    require(U < 1, _ALL_CAUGHT)
    # An upper bound for the root: at this F, the share caught exceeds U in either type of fishery.
    upper = 2 * (M + 1) / (1 - U)
    return brentq(lambda F: exploitation_rate(F, M, fishery_type) - U, 0, upper, xtol=1e-300)


def one_release(
    lag: Array,
    count: Array,
    released: Array,
    *,
    M: float | None = None,
    reporting: float = 1.0,
    fishery_type: int = 2,
) -> list[Estimate]:
    """Regress log returns on the years since release, which are 0 in the year of release.

    ``regression`` is the manual's: Z and S from the slope, and F = Z − M where M is given.
    ``regression_intercept`` needs no M, but depends on the reporting rate. The intercept gives U, which divides
    Z into F and M.
    """

    def line() -> CurveFit:
        fitted = decline(lag, np.divide(count, released))
        return fitted.derive(lambda intercept, slope: (-slope, np.exp(intercept) / reporting))

    def split(Z: float, U: float) -> tuple[float, float, float]:
        F = -np.log1p(-U) if fishery_type == 1 else U / exploitation_rate(Z, 0.0) * Z
        return U, F, Z - F

    def parts() -> CurveFit:
        fitted = line().derive(split)
        require(fitted.values[2] >= 0, "The returns imply more catches than deaths.")
        return fitted

    total = rows("regression", ("Z", "S"), lambda: line().derive(lambda Z, _: (Z, np.exp(-Z))))
    return with_F(total, M) + rows("regression_intercept", ("U", "F", "M"), parts)


def releases(
    year: Array,
    released: Array,
    release_year: Array,
    recapture_year: Array,
    count: Array,
    examined: Array | None = None,
    *,
    M: float | None = None,
    reporting: float = 1.0,
    fishery_type: int = 2,
) -> list[Estimate]:
    """Every estimate that a table of releases and a table of recaptures allow.

    ``year``, ``released`` and ``examined`` have a value for each release; the other three have one for each
    count of recaptures. As in the manual, each release gets Petersen's estimates from its first year and,
    if it was followed for longer, a regression. Among several releases these are labelled, as ``Z[1990]``,
    and the unlabelled regression pools the returns per tag at each lag.
    """
    release_year, count = np.asarray(release_year), np.asarray(count, dtype=float)
    lag = np.asarray(recapture_year) - release_year
    tags_out = np.zeros(count.size)

    def regress(which: np.ndarray) -> list[Estimate]:
        lags, returns, tags = totals(lag[which], count[which], tags_out[which])
        if lags.size < 2:
            return []
        return one_release(lags, returns, tags, M=M, reporting=reporting, fishery_type=fishery_type)

    estimates = []
    samples = [None] * len(year) if examined is None else examined
    for start, tags, sample in zip(year, released, samples, strict=True):
        own = release_year == start
        tags_out[own] = tags
        first = count[own & (lag == 0)].sum()
        found = petersen(tags, first, sample, M=M, reporting=reporting, fishery_type=fishery_type)
        if not (own & (lag == 0)).any():
            found = [Estimate(row.method, row.parameter, note="The year of release was not observed.") for row in found]
        found += regress(own)
        estimates += labelled(found, start) if len(year) > 1 else found
    return regress(tags_out > 0) + estimates if len(year) > 1 else estimates
