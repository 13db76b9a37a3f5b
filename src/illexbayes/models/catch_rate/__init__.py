"""Standardised catch rates: an index of abundance from a logbook, with the fleet's changes taken out."""

from illexbayes.models.catch_rate.model import MODEL

__all__ = ["MODEL"]
