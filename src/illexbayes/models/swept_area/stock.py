"""Applies the equations of ``core.swept_area`` to the model's cells."""

from illexbayes.core.swept_area import SortedCells
from illexbayes.modelling.preparing import size_of
from illexbayes.models.swept_area.data import SweptAreaData


def by_year(d: SweptAreaData) -> list[SortedCells]:
    return [SortedCells.of(d.swept[d.year == i], d.area[d.year == i]) for i in range(size_of(d, "year"))]
