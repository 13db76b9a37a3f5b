"""Would a working group accept this fit?"""

from collections.abc import Iterator

import numpy as np

from illexbayes.core import xp
from illexbayes.modelling import Check, Fitted, Values
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.preparing import size_of
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.dynamics import course, expected_biomass, when_seen
from illexbayes.models.production.residuals import FEWEST, TESTS, one_step_ahead
from illexbayes.models.production.stock import FLOOR, index_sd
from illexbayes.results.statistics import quantiles
from illexbayes.wording import listing, number, percent

# An index swings too far if its yearly change in the log is above the first, and that many times the biomass's.
_WILD, _FAR_MORE = 0.35, 3


def is_exhausted(p: Values, d: Fishery) -> np.ndarray:
    return (expected_biomass(p, d) <= 1.001 * FLOOR * p.K).any(axis=1)


def check(post: Fitted[Fishery]) -> list[Check]:
    return [*_plausibility(post), *_swings(post), _curve(post), *_residuals(post)]


def _plausibility(post: Fitted[Fishery]) -> Iterator[Check]:
    """One of these that fails withholds the quota."""
    p, d = post.p, post.d

    def verdict(name: str, value: float, holds: bool, found: str, fault: str) -> Check:
        return Check(name, "pass" if holds else "fail", value, f"{found}." if holds else f"{found}: {fault}.")

    share = np.mean(is_exhausted(p, d))
    found = f"In {percent(share)} of draws a year's catch is more than the stock could supply"
    yield verdict("plausible_biomass", share, share <= 0.05, found, "the model cannot explain these catches")
    for name in ("B_Bmsy", "F_Fmsy"):
        low, _, high = quantiles(post.column(name))
        span = high / low if low > 0 else 1.0
        found = f"The 90% interval of {name} spans a factor of {number(span, 2)}"
        yield verdict(f"plausible_status[{name}]", span, span <= 10, found, "the stock's status is unknown")
    # A yearly error above 0.6 is a factor of seven between the 5% and 95% points.
    errors = xp.mean_by(np.median(index_sd(p, d), axis=0), d.series, size_of(d, "series"))
    best = errors[np.bincount(d.series) > 1].min(initial=np.inf)
    found = (
        f"The best-fitting index scatters about the biomass with an sd of {best:.2f}"
        if best < np.inf
        else "No index has two values"
    )
    yield verdict(
        "index_signal", min(best, 99), best <= 0.6, found, "the model follows no index, so its result is the priors'"
    )


def _swings(post: Fitted[Fishery]) -> Iterator[Check]:
    """Does even the steadiest index change from year to year far more than the fitted stock can?"""
    d, log_B = post.d, when_seen(course(post.some(500), post.d).x.biomass, post.d)
    # Pairs of values a year apart in one series.
    is_pair = (np.diff(d.series) == 0) & (np.diff(d.at) == 1) & (d.index[1:] > 0) & (d.index[:-1] > 0)
    swings = []
    for i in np.flatnonzero(np.bincount(d.series[1:][is_pair]) >= FEWEST - 1):
        later = np.flatnonzero(is_pair & (d.series[1:] == i)) + 1
        squares = np.log(d.index[later] / d.index[later - 1]) ** 2
        explained = d.variance[later] + d.variance[later - 1]
        allowed = np.mean((log_B[:, later] - log_B[:, later - 1]) ** 2)
        swings.append(np.sqrt([max(np.mean(squares - explained), 0.0), allowed]))
    if swings:
        swing, allowed = min(swings, key=lambda pair: pair[0])
        found = (
            f"From year to year the log of the steadiest index changes by {swing:.2f} beyond its stated error, "
            f"and log biomass by {allowed:.2f}"
        )
        warning = (
            f"{found}. So the indices swing far more than the process error allows, and the model takes that for "
            "noise. If the stock is renewed each year, as a squid's is, the swings are real: use the model 'annual'."
        )
        yield warn_if(swing > max(_WILD, _FAR_MORE * allowed), "index_swings", swing, warning, f"{found}.")


def _curve(post: Fitted[Fishery]) -> Check:
    peak = float(np.median(post.p.Bmsy / post.p.K))
    found = f"Production peaks at {peak:.2f} of K"
    warning = f"{found}, outside the usual 0.1 to 0.9. Fix m, or narrow its prior."
    return warn_if(not 0.1 <= peak <= 0.9, "production_curve", peak, warning, f"{found}.")


def _residuals(post: Fitted[Fishery]) -> Iterator[Check]:
    """With several series, each test has a 5% chance of a false alarm among them all."""
    tested = {series.name: found for series in one_step_ahead(post) if (found := series.p_values)}
    faults = dict(zip(TESTS, ("are biased", "are autocorrelated", "are not normal"), strict=True))
    for test, fault in faults.items() if tested else ():
        chances = {name: found[test] for name, found in tested.items()}
        failing, least = [name for name, p in chances.items() if p < 0.05 / len(chances)], min(chances.values())
        which = f" of {listing(failing)}" if "series" in post.d.coords else ""
        warning = f"The one-step-ahead residuals{which} {fault} (p = {least:.2g}), so the intervals may mislead."
        passed = f"The one-step-ahead residuals pass the test of {test} (p = {least:.2g})."
        yield warn_if(failing, f"osa_{test}", least, warning, passed)
