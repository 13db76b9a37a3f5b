"""State-space surplus production: Schaefer, Fox and Pella–Tomlinson."""

from illexbayes.models.production.model import MODEL

__all__ = ["MODEL"]
