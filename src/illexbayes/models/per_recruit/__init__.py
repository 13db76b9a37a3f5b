"""Yield and spawning biomass per recruit, and their reference points."""

from illexbayes.models.per_recruit.model import MODEL

__all__ = ["MODEL"]
