"""The equations, for NumPy arrays and PyTensor variables alike. What a module's ``__all__`` lists is public."""

from illexbayes.core import cohort, depletion, growth, mortality, production, recruitment, swept_area, xp

__all__ = ["cohort", "depletion", "growth", "mortality", "production", "recruitment", "swept_area", "xp"]
