"""Recruits from spawners, and with a per-recruit fit, what fishing does to their balance."""

from illexbayes.models.stock_recruit.model import MODEL

__all__ = ["MODEL"]
