"""Depletion of a stock that animals keep joining, over one season or many."""

from illexbayes.models.open_depletion.model import MODEL

__all__ = ["MODEL"]
