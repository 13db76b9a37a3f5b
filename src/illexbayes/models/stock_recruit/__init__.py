"""The stock–recruit relation, and with a per-recruit fit, its reference points."""

from illexbayes.models.stock_recruit.model import MODEL

__all__ = ["MODEL"]
