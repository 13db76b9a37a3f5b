"""The range of quotas over a model's alternatives, in words."""

from dataclasses import astuple, dataclass, fields

import pandas as pd

from illexbayes.advice.risk import Advice
from illexbayes.refitting.alternatives import AlternativeQuota
from illexbayes.wording import listing, quota_text


@dataclass(frozen=True)
class Range:
    advice: Advice
    outcomes: list[AlternativeQuota]

    @property
    def _quotas(self) -> dict[str, float]:
        """By assumption. The base's has a blank name."""
        first, base = self.advice.first, self.advice.solved
        if self.advice.is_closed:
            base = first.taken
        quotas = {"": base} | {item.alternative: item.quota for item in self.outcomes}
        return {name: quota for name, quota in quotas.items() if quota is not None}

    @property
    def cautious(self) -> float | None:
        return min(self._quotas.values(), default=None)

    @property
    def ends(self) -> tuple[float, float]:
        return self.cautious or 0.0, max(self._quotas.values(), default=0.0)

    def sentences(self, *, names_cautious: bool = True) -> list[str]:
        quotas, unit, found = self._quotas, self.advice.unit, []
        if set(quotas) - {""}:
            lowest = min(quotas, key=lambda name: quotas[name])
            scale, unit = (1000, "t") if unit == "kg" and max(quotas.values()) > 1e4 else (1, unit)
            low, high = (
                quota_text(quota / scale, unit, self.advice.error / scale)
                for quota in (quotas[lowest], max(quotas.values()))
            )
            span = f"runs from {low} to {high}" if low != high else f"is {low}"
            cause = f"comes with {lowest}" if lowest else "is that of the assumptions as given"
            closes = f", which means no {'more ' * bool(quotas[lowest])}fishing" * (
                quotas[lowest] <= self.advice.first.taken
            )
            cautious = f", so the cautious quota is {low}{closes}" * names_cautious
            is_same = (
                "" in quotas and not closes and low == quota_text(quotas[""] / scale, unit, self.advice.error / scale)
            )
            ending = "None gives less than the advice" if is_same and low != high else f"The low end {cause}{cautious}"
            found.append(
                f"Under other reasonable assumptions the quota {span}." + f" {ending}." * bool(low != high or closes)
            )
        if unknown := [item.alternative for item in self.outcomes if not item.converged]:
            found.append(f"There is no usable fit with {listing(unknown)}, so the range may be wider.")
        return [" ".join(found)] if found else []


def as_table(outcomes: list[AlternativeQuota]) -> pd.DataFrame:
    columns = [item.name for item in fields(AlternativeQuota)]
    return pd.DataFrame(map(astuple, outcomes), columns=columns).astype({"quota": float})
