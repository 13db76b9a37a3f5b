"""How the advice moved as a season's data came in: a fresh fit for each of several earlier dates."""

from dataclasses import replace
from typing import Any

import numpy as np

from illexbayes import progress
from illexbayes.advice.risk import Advice, advise
from illexbayes.errors import InputError
from illexbayes.modelling.problem import pose
from illexbayes.modelling.settings import parse_settings
from illexbayes.results.convergence import is_converged
from illexbayes.results.fitting import fit
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.attempts import admit

MOST_DATES = 6


def spaced(dates: Any, most: int = MOST_DATES) -> list[Any]:
    """At most so many of them, evenly, ending with the last."""
    places = np.linspace(len(dates) - 1, 0, min(len(dates), most)).round().astype(int)
    return [dates[i] for i in sorted(places)]


def replay(post: Posterior, advice: Advice) -> Any:
    """A row for each date, the last being this fit. None unless the season is still running."""
    import pandas as pd

    spec, changes = post.problem.spec, post.problem.earlier_dates
    if not changes:
        return None
    rows = []
    for change in progress.counted(changes[:-1], "Refitting at earlier dates", len(changes) - 1):
        settings = parse_settings(type(spec.advice), vars(spec.advice) | dict(change), "advice")
        try:
            # Default priors follow the data, so they are worked out again from what was known by then.
            problem = pose(replace(spec, advice=settings, defaults={}), ignoring=frozenset(spec.priors))
            admit(problem)
            then = fit(problem, alone=False)[0]
            rows.append(_row(advise(then, settings) if is_converged(then) else None))
        except InputError:  # Too little had been caught by then.
            rows.append(_row(None))
    dates = [next(iter(change.values())) for change in changes]
    return pd.DataFrame([*rows, _row(advice)], index=pd.Index(dates, name="as_of"))


def _row(advice: Advice | None) -> dict[str, float]:
    keys = ("recommended_quota", "taken", "limit_q05", "limit_median", "limit_q95")
    if advice is None:
        return dict.fromkeys(keys, np.nan)
    limits = np.quantile(np.maximum(advice.first.limit, 0), [0.05, 0.5, 0.95])
    quota = np.nan if advice.solved is None else advice.solved
    return dict(zip(keys, (quota, advice.first.taken, *limits), strict=True))
