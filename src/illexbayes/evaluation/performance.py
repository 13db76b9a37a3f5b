"""The statistics of a rule's paths, with their Monte Carlo errors; and the standard of risk that it is held to."""

from dataclasses import dataclass

import numpy as np

from illexbayes.evaluation.loop import Paths
from illexbayes.spec.evaluation import Loop

COLLAPSED = 0.01  # of the unfished stock
_SAMPLES = 400


@dataclass(frozen=True)
class Standard:
    """prob3 within ``max_risk``. Where even no fishing fails that, no more than ``max_risk`` added in any year."""

    loop: Loop
    unfished: np.ndarray  # by replicate and year: whether the stock is below the limit with no fishing
    is_attainable: bool

    @classmethod
    def of(cls, loop: Loop, unfished: np.ndarray) -> "Standard":
        plain = cls(loop, unfished, True)
        return cls(loop, unfished, plain.is_met(plain.risk(unfished)))

    @property
    def natural(self) -> np.ndarray:
        """By year, with no fishing."""
        return self.is_low(self.unfished).mean(axis=0)

    @property
    def column(self) -> str:
        """The statistic that is held within ``max_risk``."""
        return "prob3" if self.is_attainable else "added_risk"

    def is_low(self, below: np.ndarray) -> np.ndarray:
        """By replicate, in the years that are judged."""
        return below[:, self.loop.recovery :]

    def added(self, below: np.ndarray) -> np.ndarray:
        return 1.0 * self.is_low(below) - self.is_low(self.unfished)

    def judged(self, below: np.ndarray) -> np.ndarray:
        return 1.0 * self.is_low(below) if self.is_attainable else self.added(below)

    def worst_year(self, below: np.ndarray) -> int:
        """Counted from the first simulated one."""
        return self.loop.recovery + int(self.judged(below).mean(axis=0).argmax())

    def risk(self, below: np.ndarray) -> float:
        return float(self.judged(below).mean(axis=0).max())

    def is_met(self, risk: float) -> bool:
        return risk <= self.loop.max_risk + 1e-12


def mean_and_error(by_replicate: np.ndarray) -> tuple[float, float]:
    return float(by_replicate.mean()), float(by_replicate.std(ddof=1) / np.sqrt(len(by_replicate)))


def statistics(paths: Paths, standard: Standard) -> dict[str, float]:
    """A row of ``performance.csv``. Years within a replicate are alike, so errors come from the replicates' means."""
    is_low, added = standard.is_low(paths.is_low), standard.added(paths.is_low)
    total, changes = paths.catch.sum(axis=1), np.abs(np.diff(paths.catch, axis=1)).sum(axis=1)
    by_replicate = {
        "mean_catch": paths.catch.mean(axis=1),
        "catch_variation": changes / np.where(total > 0, total, 1),
        "prob1": is_low.mean(axis=1),
        "prob2": is_low.any(axis=1),
        "prob3": is_low[:, is_low.mean(axis=0).argmax()],
        "p_below_target": paths.is_below_target.mean(axis=1),
        "p_closed": (paths.quota <= 0).mean(axis=1),
        "p_unattainable": paths.is_unattainable.mean(axis=1),
        "p_collapsed": (paths.stock < COLLAPSED).any(axis=1),
        "added_risk": added[:, added.mean(axis=0).argmax()],
    }
    found = {name: mean_and_error(x) for name, x in by_replicate.items()}
    counts = {name: int(getattr(paths, name).sum()) for name in ("failed_refits", "unconverged_refits")}
    typical = {"median_catch": float(np.median(by_replicate["mean_catch"]))}
    return (
        {name: x[0] for name, x in found.items()} | typical | counts | {f"{name}_se": x[1] for name, x in found.items()}
    )


def resampled_catch(paths: Paths, standard: Standard, price: float) -> np.ndarray:
    """The mean catch in bootstrap samples of the replicates, which are the same for every rule.

    A tuned rule would have been tuned otherwise on each, and that is often most of the error in its catch.
    """
    rng, count = np.random.default_rng(0), len(paths.catch)
    catch, judged, risk = paths.catch.mean(axis=1), standard.judged(paths.is_low), standard.risk(paths.is_low)
    weights = (np.bincount(rng.integers(count, size=count), minlength=count) / count for _ in range(_SAMPLES))
    return np.array([each @ catch - price * ((each @ judged).max() - risk) for each in weights])
