"""Miller and Carscadden's cohort analysis for a stock that dies after spawning, tuned by a catch rate."""

from illexbayes.models.sequential.model import MODEL

__all__ = ["MODEL"]
