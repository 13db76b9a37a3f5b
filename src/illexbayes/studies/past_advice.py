"""What each past year would have been told, beside what was caught, with its risk as it is now known."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.advice.risk import advise
from illexbayes.drawing import draw
from illexbayes.modelling.problem import Problem
from illexbayes.results.posterior import Posterior
from illexbayes.studies.hindcast import SHARES
from illexbayes.wording import amount, listing, percent, spoken, year_span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CAPTION = "The advice that each year would have had, from the data known by then, and its risk by today's fit."


def hindsight(post: Posterior) -> dict[str, Any]:
    """By year: the catch, and quantiles of the largest one that would have met the target."""
    advice = advise(post, post.settings)
    if not (advice and (stock := advice.first.stock) and stock.hindsight):
        return {}
    with np.errstate(all="ignore"):
        return {
            str(year): [catch, np.quantile(stock.hindsight(i), SHARES, method="inverted_cdf")]
            for i, (year, catch) in enumerate(zip(stock.history.years, stock.history.catch, strict=True))
        }


def table(known: Mapping[str, Any], quotas: Mapping[int, float]) -> pd.DataFrame | None:
    """A closed fishery has a quota of 0."""
    rows = [
        (year, quota, known[str(year)][0], np.mean(np.array(known[str(year)][1]) < quota))
        for year, quota in sorted(quotas.items())
        if str(year) in known
    ]
    return pd.DataFrame(rows, columns=["year", "quota", "catch", "risk_now"]) if rows else None


def conclusions(past: pd.DataFrame, problem: Problem) -> list[str]:
    unit, fished = problem.data.units["catch"], past[past.quota > 0]
    found = (
        f"Over {year_span(*past.year.iloc[[0, -1]])}, the advice would have been {amount(past.quota.mean(), unit)} "
        f"a year, where {amount(past.catch.mean(), unit)} was caught."
    )
    if len(closed := past.year[past.quota == 0]):
        found += f" It would have closed the fishery in {listing(closed)}."
    if len(fished):
        found += f" By today's fit, its quotas had a mean risk of {percent(fished.risk_now.mean())}."
    rules = problem.spec.evaluate.get("rule", [])
    if any(x.get("tune") and x.get("name", x["kind"]) == getattr(problem.spec.advice, "rule", None) for x in rules):
        found += " The rule's setting was tuned on all the data."
    return [found]


def chart(past: pd.DataFrame, problem: Problem, figure: "Figure") -> None:
    factor, unit = spoken(problem.data.units["catch"], past.catch.mean())
    top, bottom = draw.panels(figure, 2, columns=1, height=2.4, sharex=True)
    top.bar(past.year, factor * past.catch, color=draw.GREY, alpha=0.5, label="Caught")
    top.plot(past.year, factor * past.quota, "o-", color=draw.BLUE, clip_on=False, label="Would have been advised")
    top.set_ylabel(draw.titled("Catch", unit))
    bottom.plot(past.year, past.risk_now, "o-", color=draw.BLUE, clip_on=False, label="That advice, by today's fit")
    bottom.set(xlabel="Year", ylabel="Risk", ylim=(0, max(0.25, 1.3 * past.risk_now.max())))
    draw.as_percent(bottom)
    for ax in (top, bottom):
        draw.from_zero(ax)
        draw.legend(ax)
