"""Next season's quota. Spawners are linear in the catch, so each draw's limit is exact."""

import numpy as np

from illexbayes.core import annual
from illexbayes.modelling import Fitted, Outlook
from illexbayes.modelling.amounts import StockHistory
from illexbayes.modelling.jobs import Alternative, Doubt, StockOutlook
from illexbayes.modelling.targets import Targets, recent_catch, spread_of, targets_of
from illexbayes.models.annual.data import Years
from illexbayes.models.annual.inputs import Advice
from illexbayes.wording import listing


def vet(d: Years, settings: Advice) -> Targets:
    return targets_of(settings, d.units["catch"])


def assumptions(d: Years) -> list[Alternative | Doubt]:
    scale = Doubt("harvest_rate", "past harvest rates") if d.has_rate else Doubt("q", "catchability in the survey")
    catches = "catches that do not follow the stock" if d.responds else "catches that follow the stock"
    return [
        scale,
        Doubt("M", "natural mortality"),
        Alternative(catches, options={"catch_follows_stock": not d.responds}),
    ]


def history(post: Fitted[Years]) -> StockHistory:
    p, d, unit = post.p, post.d, post.d.units["catch"]
    unfished, known = annual.spawners(p.R0, 0.0, p.M)[:, 0], slice(d.known)
    return StockHistory(
        d.coords["year"][known], d.catch, p.spawners[:, known], p.F[:, known], unfished, unit, p.biomass[:, known], unit
    )


def limit(R: np.ndarray, M: np.ndarray, targets: Targets) -> np.ndarray:
    unfished = annual.spawners(R, 0.0, M)
    spare = unfished - np.maximum(targets.share * unfished, targets.biomass)
    return np.where(spare < 0, -np.inf, spare * np.exp(M / 2))


def advise(post: Fitted[Years], settings: Advice) -> list[Outlook]:
    d, past = post.d, history(post)
    R, M, targets = post.p.biomass[:, -1], post.p.M[:, 0], vet(d, settings).within(past)

    def outcomes(quota: float) -> dict[str, float]:
        left = annual.escapement(R, quota, M)
        spawners = np.maximum(annual.spawners(R, quota, M), 0)
        spreads = spread_of("escapement", np.maximum(left, 0)) | spread_of("escapement_biomass", spawners)
        return spreads | {"p_unattainable": float(np.mean(left < 0))}

    def after(catch: float) -> tuple[np.ndarray, np.ndarray]:
        return np.maximum(annual.spawners(R, catch, M), 0), np.log(1 / np.maximum(annual.escapement(R, catch, M), 0))

    year, (recent, span) = int(d.coords["year"][-1]), recent_catch(d.catch, d.coords["year"][0])
    return [
        Outlook(
            limit(R, M, targets),
            targets.event,
            _basis(d),
            outcomes,
            recent,
            f"Mean catch, {span}",
            remarks=(d.scale,),
            record=float(d.catch.max()),
            stock=StockOutlook(past, year, year, after, bool(targets.floor)),
        )
    ]


def _basis(d: Years) -> str:
    year, surveyed = d.coords["year"][-1], d.series[d.at == len(d.coords["year"]) - 1]
    source = "the run of past seasons" if d.curve == "none" else "last season's spawners and the run of past seasons"
    basis = f"This is pre-season advice for {year}. Its recruitment is forecast from {source}"
    if len(surveyed):
        names = f" ({listing(d.coords['series'][surveyed])})" if "series" in d.coords else ""
        basis += f", and sharpened by the pre-season survey{names}"
    if d.unknown[-1].any():
        basis += f". Its {listing(d.coords['covariate'][d.unknown[-1] > 0])} is unknown, and taken to vary as it has"
    return f"{basis}."
