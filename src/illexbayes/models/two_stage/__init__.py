"""Recruits and adults, for a stock with two to four year classes."""

from illexbayes.models.two_stage.model import MODEL

__all__ = ["MODEL"]
