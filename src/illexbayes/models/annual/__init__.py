"""A stock that lives one year, from yearly catches and indices."""

from illexbayes.models.annual.model import MODEL

__all__ = ["MODEL"]
