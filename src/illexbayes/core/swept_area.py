"""Fishing mortality from the area that a fleet sweeps (Rago 2020).

``swept`` is the area swept in a cell (Rago's TS) and ``area`` the cell's own (A), in any one unit, with cells
along the last axis. ``q`` is the share of the animals in the net's path that it catches. ``gamma``, between 0
and 1, is the ratio of last to first catch rate at which a vessel moves on. F is for the whole season.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array

__all__ = ["F_effective", "F_fished", "escapement", "left_in_closed_cell", "virtual_area"]


def left_in_closed_cell(swept: Array, area: Array, q: Array) -> Array:
    """Share left in a cell that nothing enters: e^(−q·TS/A). Equation 5."""
    return xp.exp(-q * swept / area)


def virtual_area(swept: Array, q: Array, gamma: Array) -> Array:
    """The area in which this sweeping would reduce density to the share gamma: A_v = −q·TS / ln(gamma). Equation 7."""
    return -q * swept / xp.log(gamma)


def F_fished(swept: Array, area: Array, q: Array, gamma: Array) -> Array:
    """Σ F·A_v / Σ A_v over the cells, where a cell's F is min(−ln(gamma), q·TS/A). Equations 8 and 9."""
    return xp.total(xp.minimum(-xp.log(gamma), q * swept / area) * swept) / xp.total(swept)


def F_effective(F_fished: Array, theta: Array, phi: Array) -> Array:
    """F on the whole stock: F_fished·theta / (theta + (1 − theta)·phi). Equation 12.

    ``theta`` is the fished share of the habitat, and ``phi`` the density outside it over the density inside.
    """
    return F_fished * theta / (theta + (1 - theta) * phi)


def escapement(F_effective: Array) -> Array:
    """Survivors as a share of those with no fishing: e^(−F_effective)."""
    return xp.exp(-F_effective)


@dataclass(frozen=True)
class SortedCells:
    """One season's cells in order of TS/A, so `F_fished` needs one binary search per draw. NumPy only."""

    coverage: np.ndarray
    """TS/A, rising."""
    coverage_below: np.ndarray
    """Element i is the weighted sum of TS/A over the first i cells."""
    weight_above: np.ndarray
    """Element i is the weight of all but the first i cells."""

    @classmethod
    def of(cls, swept: Array, area: Array) -> Self:
        """From a vector of swept areas, and the cells' areas or one area for all."""
        swept = np.asarray(swept, dtype=float)
        coverage = swept / area
        order = np.argsort(coverage)
        # A cell's weight is its share of the virtual area, from which q and gamma cancel.
        coverage, weight = coverage[order], swept[order] / (swept.sum() or 1.0)
        return cls(
            coverage,
            coverage_below=np.append(0.0, np.cumsum(weight * coverage)),
            weight_above=np.append(np.cumsum(weight[::-1])[::-1], 0.0),
        )

    def F_fished(self, q: Array, gamma: Array, effort: Array = 1.0) -> np.ndarray:
        """With every swept area multiplied by ``effort``. The arguments broadcast to any shape."""
        cap, slope = -np.log(gamma), np.multiply(q, effort)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):  # No effort: no cell is capped.
            uncapped = np.searchsorted(self.coverage, cap / slope)
        return slope * self.coverage_below[uncapped] + cap * self.weight_above[uncapped]
