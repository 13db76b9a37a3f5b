"""Rago's bound on fishing mortality from the area swept, with q and gamma estimated where data allow."""

from illexbayes.models.swept_area.model import MODEL

__all__ = ["MODEL"]
