"""Mohn's squid cohort as a likelihood for catch, lengths, stomachs and a survey, over one season or many."""

from illexbayes.models.cohort.model import MODEL

__all__ = ["MODEL"]
