"""One advice from several fits of one stock: their draws are mixed in proportion to their weights."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from illexbayes.advice.risk import Advice, risk
from illexbayes.advice.rules import Ruling
from illexbayes.errors import InputError, refuse
from illexbayes.modelling.amounts import Level, StockHistory, limit_of
from illexbayes.modelling.jobs import Outlook, StockOutlook
from illexbayes.modelling.looping import Assessed
from illexbayes.modelling.targets import targets_of
from illexbayes.tables import units
from illexbayes.wording import listing, percent

_MOST_REPEATS = 10  # of the heaviest member's draws, so that a light member's are all used


def _factor(old: str, new: str) -> float | None:
    try:
        return units.factor(old, new)
    except InputError:
        return None


def _level(level: Level | None, unit: str) -> str:
    factor = _factor(level.unit, unit) if level and level.kind == "amount" else None
    return str(Level("amount", level.value * factor, unit) if level and factor else level or "none")


def _terms(advice: Advice, unit: str, stock_unit: str) -> dict[str, str]:
    """What the members must agree in, as text in the first member's units."""
    settings, stock = advice.settings, advice.first.stock
    own_unit = stock.history.unit if stock else advice.unit
    target = advice.first.event
    if hasattr(settings, "min_escapement"):
        targets = targets_of(settings, own_unit)
        target = f"an escapement of {percent(targets.share)}, and a floor of {_level(targets.floor, stock_unit)}"
    found = {"target": target, "accepted risk": percent(advice.max_risk)}
    found["rule"] = advice.ruling.planned.name if advice.ruling else "none"
    if advice.ruling:
        keys = advice.ruling.planned.keys
        found["rule"] += f" ({keys.kind}, {(keys.rate and round(keys.rate, 9)) or keys.multiplier:g})"
    found["catch so far"] = f"{advice.first.taken * (_factor(advice.unit, unit) or 1):.4g} {unit}"
    if stock:
        found |= {"year": str(stock.year), "limit": _level(limit_of(settings, own_unit), stock_unit)}
    return found


def mismatches(members: Mapping[str, Advice]) -> Iterator[str]:
    (first, base), *others = members.items()
    stock_unit = base.first.stock.history.unit if base.first.stock else base.unit
    wanted = _terms(base, base.unit, stock_unit)
    for name, advice in others:
        if _factor(advice.unit, base.unit) is None:
            yield (
                f"The catch is in '{advice.unit or 'no unit'}' in {name}, and in '{base.unit or 'no unit'}' in "
                f"{first}. One cannot be converted to the other."
            )
            continue
        for term, found in _terms(advice, base.unit, stock_unit).items():
            if wanted.get(term, found) != found:
                yield f"{name} and {first} differ in the {term} of their advice: {found}, against {wanted[term]}."


@dataclass(frozen=True)
class _Mixer:
    rows: list[np.ndarray]  # of each member's draws, some repeated
    order: np.ndarray  # which interleaves the members, so that any run of draws is a fair sample

    @classmethod
    def of(cls, counts: np.ndarray, weights: np.ndarray) -> "_Mixer":
        total = min((counts / weights).max(), _MOST_REPEATS * counts.max() / weights.max())
        if not np.allclose(weights * total, np.rint(weights * total), rtol=0, atol=1e-6):
            total = 1000 * np.ceil(total / 1000)  # Weights of three decimals are then exact.
        places = [(np.arange(size) + 0.5) / size for size in np.maximum(np.rint(weights * total), 1)]
        rows = [(place * count).astype(int) for place, count in zip(places, counts, strict=True)]
        return cls(rows, np.argsort(np.concatenate(places), kind="stable"))

    def __call__(self, draws: Sequence[np.ndarray], factors: Sequence[float] | None = None) -> np.ndarray:
        parts = zip(draws, self.rows, factors or [1.0] * len(draws), strict=True)
        return np.concatenate([factor * x[rows] for x, rows, factor in parts])[self.order]


def pooled(members: Mapping[str, Advice], weights: Mapping[str, float]) -> Advice:
    """In the first member's units. A quota's pooled risk is the weighted mean of its risks."""
    refuse(mismatches(members))
    names = [name for name in members if weights[name] > 0]
    advices, base = [members[name] for name in names], members[names[0]]
    shares, counts = np.array([weights[name] for name in names]), np.array([x.shape[0] * x.shape[1] for x in advices])
    mix, factors = _Mixer.of(counts, shares / shares.sum()), [units.factor(x.unit, base.unit) for x in advices]
    firsts = [x.first for x in advices]
    # Some models have several limits for each draw.
    limit_mix = _Mixer.of(np.array([x.limit.size for x in firsts]), shares / shares.sum())

    def outcomes(quota: float) -> dict[str, float]:
        each = zip(names, firsts, factors, strict=True)
        return {f"risk in {name}": float(risk(first, quota / factor)) for name, first, factor in each}

    stock = _stock([x.stock for x in firsts if x.stock], factors, mix) if all(x.stock for x in firsts) else None
    parts = listing(f"{name} ({percent(share / shares.sum())})" for name, share in zip(names, shares, strict=True))
    first = Outlook(
        limit_mix([x.limit.ravel() for x in firsts], factors),
        base.first.event,
        f"This advice pools the risk over {parts}.",
        outcomes,
        base.first.reference,
        base.first.reference_label,
        base.first.taken,
        min(x.reach * factor for x, factor in zip(firsts, factors, strict=True)),
        record=base.first.record,
        stock=stock,
    )
    shared = [rule for rule in base.rulings if all(rule in x.rulings for x in advices)] if stock else []
    rulings = {rule: _ruling([x.rulings[rule] for x in advices], factors, mix, stock) for rule in shared}
    return Advice([first], base.settings, base.unit, (1, len(first.limit)), rulings)


def _stock(stocks: list[StockOutlook], factors: list[float], mix: _Mixer) -> StockOutlook | None:
    """Over the years that all the members have. None if their spawners are not of one kind."""
    histories, base = [x.history for x in stocks], stocks[0].history
    years = reduce(np.intersect1d, (x.years for x in histories))
    scales = [_factor(x.unit, base.unit) for x in histories]
    if not len(years) or None in scales:
        return None
    to_base = [scale or 1.0 for scale in scales]

    def by_year(name: str, scaled: list[float] | None = None) -> np.ndarray:
        return mix([getattr(x, name)[:, np.isin(x.years, years)] for x in histories], scaled)

    recruits = [_factor(x.recruits_unit, base.recruits_unit) if x.recruits is not None else None for x in histories]
    history = replace(
        base,
        years=years,
        catch=base.catch[np.isin(base.years, years)],
        spawners=by_year("spawners", to_base),
        F=by_year("F"),
        unfished=mix([x.unfished for x in histories], to_base),
        recruits=None if None in recruits else by_year("recruits", [x or 1.0 for x in recruits]),
    )

    def after(catch: float) -> tuple[np.ndarray, np.ndarray]:
        spawners, F = zip(*(x.after(catch / factor) for x, factor in zip(stocks, factors, strict=True)), strict=True)
        return mix(spawners, to_base), mix(F)

    return StockOutlook(history, stocks[0].year, min(x.spawning_year for x in stocks), after, stocks[0].has_floor)


def _ruling(rulings: list[Ruling], factors: list[float], mix: _Mixer, stock: StockOutlook | None) -> Ruling:
    assert stock
    history: StockHistory = stock.history

    def assess() -> Assessed:
        each = [ruling.assess().draws for ruling in rulings]
        scales = {"Fmsy": None, "spawners": [units.factor(x.history.unit, history.unit) for x in rulings]}
        shared = [name for name in each[0] if all(name in draws for draws in each)]
        return Assessed(**{x: mix([draws[x][0] for draws in each], scales.get(x, factors))[None] for x in shared})

    return replace(rulings[0], history=history, assess=assess)
