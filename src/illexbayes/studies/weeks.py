"""Two dates of one running season: what changed in the quota, the risk and the closing date."""

from collections.abc import Mapping

import pandas as pd

from illexbayes.advice.risk import Advice, risk
from illexbayes.report.findings import Findings
from illexbayes.wording import amount, percent


def since_last_time(fits: Mapping[str, Findings]) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """A table and conclusions, which are empty unless these are two usable fits of one running season."""
    if len(fits) != 2 or not all(fit.advice and fit.post.problem.earlier_dates for fit in fits.values()):
        return {}, []
    advice = {name: fit.advice for name, fit in fits.items() if fit.advice and not fit.failures}
    if len(advice) != 2 or not _are_alike(*fits.values()):
        return {}, []
    first, second = sorted(advice, key=lambda name: advice[name].first.taken)
    old, new = advice[first], advice[second]
    if old.first.taken == new.first.taken:
        return {}, []
    rows = {name: _row(advice[name], old.solved) for name in (first, second)}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("fit").reset_index()
    advising = fits[second].post.problem.model.advising
    explain = advising and advising.changes
    reasons = explain(fits[first].post, fits[second].post, old.settings, new.settings) if explain else []
    return {"update": table}, [_quota(old, new, first, second), *reasons]


def _are_alike(one: Findings, other: Findings) -> bool:
    def outline(fit: Findings) -> tuple[object, ...]:
        d = fit.post.d
        return fit.post.problem.model.name, d.pinned, d.units.get("catch"), d.units.get("step")

    return outline(one) == outline(other)


def _row(advice: Advice, old_quota: float | None) -> dict[str, object]:
    return {
        "catch_so_far": advice.first.taken,
        "quota": advice.solved,
        "risk_of_old_quota": None if old_quota is None else float(risk(advice.first, old_quota)),
        **advice.first.facts,
    }


def _quota(old: Advice, new: Advice, first: str, second: str) -> str:
    before, after = ("no more fishing" if x.is_closed else x.text(x.quota) for x in (old, new))
    caught = " to ".join(amount(x.first.taken, x.unit) for x in (old, new))
    text = (
        f"From {first} to {second}, the catch so far rose from {caught}, and the quota went from {before} to {after}."
    )
    if old.solved is None:
        return text
    if new.solved is not None and abs(new.solved - old.solved) < 2 * (old.error**2 + new.error**2) ** 0.5:
        text += " That change is within Monte Carlo error."
    then, now = (percent(float(risk(x.first, old.solved))) for x in (old, new))
    targets = "" if old.first.event == new.first.event else ", though the two fits have different targets"
    return f"{text} The risk of the old quota was {then}, and is now {now}{targets}."
