"""The table of estimates, with the diagnostics of each."""

import numpy as np
import pandas as pd

from illexbayes.modelling.amounts import StockHistory
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles, varies
from illexbayes.sampler.compat import quietly

COLUMNS = ["mean", "sd", "q05", "median", "q95", "ess_bulk", "ess_tail", "r_hat", "contraction", "unit"]


def contraction(post: Posterior, name: str) -> np.ndarray:
    """1 − posterior variance / prior variance, on the log scale for what is positive."""
    # Laid out as a stored fit's are, so that the sums round alike.
    after, before = (np.ascontiguousarray(x[name]).reshape(len(x[name]), -1) for x in (post.values, post.stated_prior))
    variable = post.problem.variables.get(name)
    is_positive = (after > 0).all(axis=0) & (variable is None or variable.domain.lower >= 0)
    with quietly():
        scaled = [np.where(is_positive, np.log(x), x) for x in (after, before)]
        now, then = (np.nanvar(np.where(np.isfinite(x), x, np.nan), axis=0) for x in scaled)
        return np.where(varies(after) & (then > 0), 1 - now / then, np.nan)


def summarise(post: Posterior) -> pd.DataFrame:
    parts = []
    for name, quantity in post.problem.quantities.items():
        if quantity.listed:
            x = post.values[name].reshape(post.count, -1)
            with quietly():
                mean, sd = np.where(varies(x), [np.nanmean(x, 0), np.nanstd(x, 0, ddof=1)], [x[0], 0 * x[0]])
            columns = [mean, sd, *quantiles(x), *post.diagnostics[name], contraction(post, name)]
            table = dict(zip(COLUMNS, [*columns, post.unit(name)], strict=True))
            exists = ~np.isnan(x).all(axis=0) | (x.shape[1] == 1)
            parts.append(pd.DataFrame({"parameter": post.problem.elements(name), **table})[exists])
    return pd.concat(parts, ignore_index=True)


def by_year(post: Posterior, history: StockHistory) -> pd.DataFrame:
    """The catch, and the median and 90% interval of each quantity that has a value for every year."""
    years = post.d.coords["year"]
    columns = {"year": years, "catch": pd.Series(history.catch, history.years).reindex(years).to_numpy()}
    for name, quantity in post.problem.quantities.items():
        if post.problem.dims(name) == ("year",):
            # A large fit stores what is not listed in single precision, and its table must not change on loading.
            draws = post.values[name].astype(float if quantity.listed else np.float32).astype(float)
            low, median, high = quantiles(draws.reshape(post.count, -1))
            columns |= {name: median, f"{name}_q05": low, f"{name}_q95": high}
    return pd.DataFrame(columns)
