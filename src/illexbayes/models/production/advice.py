"""Projections under constant catches, the Kobe matrix, and two control rules."""

from collections.abc import Callable

import numpy as np

from illexbayes.advice.risk import bisect, spread_of
from illexbayes.core import control_rules
from illexbayes.core.xp import Array
from illexbayes.modelling import Fitted, Outlook
from illexbayes.modelling.jobs import Rows
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.inputs import Advice
from illexbayes.models.production.stock import FLOOR, after
from illexbayes.wording import amount, percent

Projector = Callable[[Array], np.ndarray]


def projector(post: Fitted[Fishery], years: int) -> Projector:
    """A function from a constant catch to biomass, as (draw, year), from the year after the last catch.

    Every catch meets the same process errors. A stock that a catch exhausts stays at zero.
    """
    p, d = post.p, post.d
    luck = np.exp(p.process_sd * post.rng("projection").standard_normal((years + 1, post.count)).T)
    start = np.maximum(after(p.biomass[:, -1:], d.catch[-1], p, d), FLOOR * p.K) * luck[:, :1]

    def project(catch: Array) -> np.ndarray:
        path = [start]
        for year in range(1, years + 1):
            grown = after(np.maximum(path[-1], 1e-12 * p.K), catch, p, d) * luck[:, year, None]
            path.append(np.where(path[-1] > 0, np.maximum(grown, 0), 0))
        return np.hstack(path)

    return project


def kobe_matrix(post: Fitted[Fishery], project: Projector, quotas: list[float]) -> list[dict[str, float]]:
    """The chances in each year that the catch is taken."""
    p, rows = post.p, []
    for quota in quotas:
        B = project(quota)[:, :-1]
        healthy, light = p.Bmsy <= B, quota <= p.Fmsy * B
        chances = np.mean([healthy, light, healthy & light], axis=1).T
        for year, chance in enumerate(chances, start=post.d.coords["year"][-1] + 1):
            rows.append(
                {"quota": quota, "year": year, **dict(zip(("p_B_above", "p_F_below", "p_green"), chance, strict=True))}
            )
    return rows


def rules(post: Fitted[Fishery], B: np.ndarray, ofl_cv: float | None) -> Rows:
    p, year = post.p, post.d.coords["year"][-1] + 1
    OFL, status = p.Fmsy * B, B / p.Bmsy
    cv, b = ofl_cv or max(float(np.sqrt(np.expm1(np.log(OFL).var()))), 0.6), float(np.median(status))
    limit = amount(np.median(OFL), post.d.units["catch"])
    council = f"B/Bmsy is {b:.2f}, so P* is {percent(control_rules.p_star(b))}; the OFL is {limit}, with CV {cv:.2f}."
    ices = np.quantile(control_rules.ices_harvest_rate(status, p.Fmsy) * B, control_rules.ICES_QUANTILE)
    return [
        {
            "rule": "mid_atlantic",
            "year": year,
            "catch": float(control_rules.acceptable_catch(np.median(OFL), b, cv)),
            "basis": council,
        },
        {
            "rule": "ices",
            "year": year,
            "catch": ices,
            "basis": "The 35th percentile of the catch under the hockey stick.",
        },
    ]


def advise(post: Fitted[Fishery], settings: Advice) -> list[Outlook]:
    p, d, project = post.p, post.d, projector(post, settings.horizon)
    target, first = settings.min_B_Bmsy * p.Bmsy, d.coords["year"][-1] + 1
    largest = bisect(lambda catch: project(catch)[:, -1:] < target, 0 * p.K, 2 * project(0.0)[:, :1] + p.MSY, 28)

    def outcomes(quota: float) -> dict[str, float]:
        B = project(quota)
        chances = {"p_overfishing": np.mean(quota > p.Fmsy * B[:, :1]), "p_unattainable": np.mean(B[:, -1] == 0)}
        return spread_of("B_Bmsy", B[:, -1:] / p.Bmsy) | chances

    def tables(quotas: list[float]) -> dict[str, Rows]:
        return {
            "kobe": kobe_matrix(post, project, quotas),
            "control_rules": rules(post, project(0.0)[:, :1], settings.ofl_cv),
        }

    last = first + settings.horizon - 1
    times = "" if settings.min_B_Bmsy == 1 else f"{settings.min_B_Bmsy:g} × "
    return [
        Outlook(
            np.where(project(0.0)[:, -1:] < target, -np.inf, largest)[:, 0],
            f"biomass is below {times}Bmsy at the start of {first + settings.horizon}",
            f"This is a forecast with process error: the quota is caught every year from {first} to {last}.",
            outcomes,
            float(d.catch[-1]),
            "Last year's catch",
            tables=tables,
        )
    ]
