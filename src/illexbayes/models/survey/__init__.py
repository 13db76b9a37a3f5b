"""An index from a stratified trawl survey, and with landings, biomass and escapement."""

from illexbayes.models.survey.model import MODEL

__all__ = ["MODEL"]
