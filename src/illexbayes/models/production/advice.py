"""Risks of constant catches, the Kobe matrix, two control rules, and the table of catch options."""

from dataclasses import replace

import numpy as np

from illexbayes.advice.risk import largest_quota
from illexbayes.core import control_rules
from illexbayes.core.roots import bisect
from illexbayes.modelling import Fitted, Outlook
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.forecast import history
from illexbayes.modelling.jobs import Rows, StockOutlook
from illexbayes.modelling.targets import spread_of
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.dynamics import STATES, Production
from illexbayes.models.production.inputs import Advice
from illexbayes.models.production.projection import Projection, project, stepped
from illexbayes.models.production.residuals import residual_rows
from illexbayes.wording import amount, number, percent


def kobe_matrix(ahead: Projection, quotas: list[float]) -> list[dict[str, float]]:
    """The chances in each year that the catch is taken."""
    p, rows = ahead.p, []
    for quota in quotas:
        B = ahead.under(quota)[:, :-1]
        healthy, light = p.Bmsy <= B, quota <= p.Fmsy * B
        chances = np.mean([healthy, light, healthy & light], axis=1).T
        for year, (above, below, green) in enumerate(chances, start=ahead.year):
            rows.append({"quota": quota, "year": year, "p_B_above": above, "p_F_below": below, "p_green": green})
    return rows


def option_catches(ahead: Projection, d: Fishery, settings: Advice) -> dict[str, float]:
    B, Bmsy, Fmsy = ahead.start[:, 0], ahead.p.Bmsy[:, 0], ahead.p.Fmsy[:, 0]
    return {
        "zero": 0.0,
        "status_quo": float(d.catch[d.last_caught]),
        "Fmsy": float(np.median(Fmsy * B)),
        "ices": float(control_rules.ices_catch(B, Bmsy, Fmsy)),
        "mid_atlantic": float(control_rules.mid_atlantic_catch(B, Bmsy, Fmsy, settings.ofl_cv)),
    }


def outcome(ahead: Projection, catch: float) -> tuple[np.ndarray, np.ndarray]:
    """For each draw, B/Bmsy after the first year of a catch, and F/Fmsy in that year."""
    return ahead.under(catch)[:, 1:2] / ahead.p.Bmsy, catch / (ahead.p.Fmsy * ahead.start)


def _stock(post: Fitted[Fishery], settings: Advice, ahead: Projection, catches: dict[str, float]) -> StockOutlook:
    def after(catch: float) -> tuple[np.ndarray, np.ndarray]:
        return ahead.under(catch)[:, 1], catch / ahead.start[:, 0]

    def hindsight(place: int) -> np.ndarray:
        return _limit(replace(ahead, lead=post.p.biomass[:, [place]]), settings)

    def columns(catch: float) -> dict[str, float]:
        return dict(zip(("B_Bmsy", "F_Fmsy"), map(np.median, outcome(ahead, catch)), strict=True))

    return StockOutlook(
        history(Engine(Production(), STATES, post.d), post),
        ahead.year,
        ahead.year + 1,
        after,
        True,
        catches,
        columns,
        hindsight,
    )


def rules(ahead: Projection, catches: dict[str, float], unit: str, given_cv: float | None) -> Rows:
    b, cv = float(np.median(ahead.start / ahead.p.Bmsy)), control_rules.ofl_cv((ahead.p.Fmsy * ahead.start)[:, 0])
    limit, multiple = amount(catches["Fmsy"], unit), float(control_rules.ices_harvest_rate(b, 1.0))
    reasons = {
        "mid_atlantic": f"P* is {percent(control_rules.p_star(b))}; the OFL is {limit}, with CV {given_cv or cv:.2f}.",
        "ices": f"this is the 35th percentile of the catch at {multiple:.2f} × Fmsy.",
    }
    return [
        {"rule": rule, "year": ahead.year, "catch": catches[rule], "basis": f"B/Bmsy is {b:.2f}, so {reason}"}
        for rule, reason in reasons.items()
    ]


def p_overfishing(ahead: Projection, quota: float) -> float:
    """The chance that F exceeds Fmsy in the first year of the quota."""
    return float(np.mean(quota > ahead.p.Fmsy * ahead.start))


def _overfishing(ahead: Projection, quota: float, unit: str) -> tuple[str, ...]:
    """A remark, if the recommended quota is above the overfishing limit."""
    limit = float(np.median(ahead.p.Fmsy * ahead.start))
    if quota <= limit:
        return ()
    return (
        f"This quota is above the overfishing limit: it is {number(quota / limit)} times the OFL for {ahead.year}, "
        f"{amount(limit, unit)}, and the chance that F exceeds Fmsy in that year is "
        f"{percent(p_overfishing(ahead, quota))}. The target limits biomass only; see catch_options.csv.",
    )


def _basis(ahead: Projection, settings: Advice, unit: str) -> str:
    p, last = ahead.p, ahead.year + settings.horizon - 1
    years = f"every year from {ahead.year} to {last}" if last > ahead.year else f"in {last}"
    sentences = [f"This is a forecast with process error: the quota is caught {years}."]
    if ahead.interim is not None:
        sentences.append(f"The catch of {ahead.year - 1} is assumed to be {amount(ahead.interim, unit)}.")
        left = stepped(ahead.lead[:, :1], ahead.interim, p, ahead.d)
        if (share := np.mean(left == 0)) > 0.05:
            sentences.append(f"In {percent(share)} of draws that is more than the stock could supply.")
    return " ".join(sentences)


def _limit(ahead: Projection, settings: Advice) -> np.ndarray:
    """More catch never leaves more, so each draw has one."""
    p = ahead.p

    def falls_short(catch: np.ndarray | float) -> np.ndarray:
        return ahead.under(catch)[:, -1:] < settings.min_B_Bmsy * p.Bmsy

    return np.where(falls_short(0.0), -np.inf, bisect(falls_short, 0 * p.K, 2 * ahead.start + p.MSY, 28))[:, 0]


def advise(post: Fitted[Fishery], settings: Advice) -> list[Outlook]:
    p, d, ahead = post.p, post.d, project(post, settings)
    catches = option_catches(ahead, d, settings)

    def outcomes(quota: float) -> dict[str, float]:
        end = ahead.under(quota)[:, -1:]
        chances = {"p_overfishing": p_overfishing(ahead, quota), "p_unattainable": np.mean(end == 0)}
        return spread_of("B_Bmsy", end / p.Bmsy) | chances

    def tables(quotas: list[float]) -> dict[str, Rows]:
        return {
            "kobe": kobe_matrix(ahead, quotas),
            "control_rules": rules(ahead, catches, d.units["catch"], settings.ofl_cv),
            "osa_residuals": residual_rows(post),
        }

    limit = _limit(ahead, settings)
    times = "" if settings.min_B_Bmsy == 1 else f"{settings.min_B_Bmsy:g} × "
    return [
        Outlook(
            limit,
            f"biomass is below {times}Bmsy at the start of {ahead.year + settings.horizon}",
            _basis(ahead, settings, d.units["catch"]),
            outcomes,
            float(d.catch[d.last_caught]),
            f"Catch in {d.coords['year'][d.last_caught]}",
            tables=tables,
            record=float(d.catch[: d.last_caught + 1].max()),
            remarks=()
            if settings.rule
            else _overfishing(ahead, largest_quota(limit, settings.max_risk), d.units["catch"]),
            stock=_stock(post, settings, ahead, catches),
        )
    ]
