"""In-season depletion: the fall in catch rate as the catch mounts tells how many there were."""

from illexbayes.models.depletion.model import MODEL

__all__ = ["MODEL"]
