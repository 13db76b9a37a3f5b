"""How concentrated a fleet's effort is (Rago 2020, Figures 1–4 and Table 2). NumPy only.

``swept`` is a vector of the area swept in each cell, and ``area`` the cells' areas in the same unit.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from illexbayes.core.swept_area import left_in_closed_cell
from illexbayes.core.xp import Array

BUSIEST = 50  # cells, as in the paper's figures


def lorenz_curve(swept: Array) -> tuple[np.ndarray, np.ndarray]:
    """Share of the cells and their share of the effort, each from 0 to 1, busiest cell first. Figure 2.

    In that order, the curve lies above the diagonal. With no effort at all, the result is the diagonal.
    """
    effort = np.append(0.0, np.cumsum(np.sort(swept)[::-1]))
    cells = np.linspace(0.0, 1.0, effort.size)
    return cells, effort / effort[-1] if effort[-1] > 0 else cells


def gini(swept: Array) -> float:
    """Twice the area between that curve and the diagonal: 0 for even effort, 1 − 1/n for one cell of n.

    Cells with no effort count, so the index depends on which cells are passed.
    """
    cells, effort = lorenz_curve(swept)
    return float(2 * np.sum(effort - cells) / max(cells.size - 1, 1))


def concentration_profile(swept: Array, area: Array) -> np.ndarray:
    """How many times each of the `BUSIEST` cells was swept, TS/A, from the largest value down. Figure 3."""
    return np.sort(np.divide(swept, area))[::-1][:BUSIEST]


def implied_depletion(swept: Array, area: Array, q: Array = 1.0) -> np.ndarray:
    """Share that would be left in each cell of that profile if nothing entered it. Figure 4."""
    return left_in_closed_cell(concentration_profile(swept, area), 1.0, q)


@dataclass(frozen=True)
class Overlap:
    """How far the fleet returns to the same cells."""

    regions: dict[tuple[int, ...], int]
    """Cells fished in exactly these years: the regions of a Venn diagram, without the empty ones."""
    cells: int
    """Cells fished in any year."""
    cells_every_year: int
    effort_share_every_year: float
    """Share of all the swept area that lies in the cells fished every year."""


def overlap(year: Array, cell: Array, swept: Array) -> Overlap:
    """The overlap of fished cells between years, from a row for each year and cell. Figure 1."""
    fished = np.asarray(swept) > 0
    swept = np.asarray(swept)[fished]
    years, column = np.unique(np.asarray(year)[fished], return_inverse=True)
    cells, row = np.unique(np.asarray(cell)[fished], return_inverse=True)
    present = np.zeros((cells.size, years.size), dtype=bool)
    present[row, column] = True
    always = present.sum(axis=1) == years.size
    regions = Counter(tuple(years[pattern].tolist()) for pattern in present)
    share = swept[always[row]].sum() / swept.sum() if swept.size else 0.0
    return Overlap(dict(sorted(regions.items())), cells.size, int(always.sum()), float(share))


def vessels_per_cell(vessels: Array, swept: Array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each number of vessels that occurs, how many cells had that number, and the area swept in them. Table 2."""
    number, group, cells = np.unique(vessels, return_inverse=True, return_counts=True)
    return number, cells, np.bincount(group, weights=swept)
