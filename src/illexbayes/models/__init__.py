"""One file for each model. A file's ``MODEL`` declares it, and a line here lists it."""

from importlib import import_module
from typing import TYPE_CHECKING

from illexbayes.errors import InputError, suggest

if TYPE_CHECKING:
    from illexbayes.modelling.model import Model

# The summaries stand here so that listing the models imports none of them.
MODELS = {
    "cohort": "A squid cohort through its season, with growth, cannibalism and emigration (Mohn).",
    "depletion": "Abundance from the fall in catch rate through a season, with pulses of recruits.",
    "swept_area": "Fishing mortality and escapement from where a fleet tows (Rago).",
    "survey": "An index from a stratified trawl survey; with landings, biomass and escapement.",
    "growth": "Length at age, by von Bertalanffy's or Gompertz's curve.",
    "length_weight": "Weight at length, W = a L^b.",
    "catch_curve": "Total mortality from the decline in numbers with age.",
    "tagging": "Mortality, exploitation and abundance from tag recoveries.",
    "mortality_effort": "Natural mortality from Z on effort, and from life history.",
    "selectivity": "Size selection, from a covered codend, paired gear or gillnets.",
    "per_recruit": "Yield and spawning biomass per recruit, and their reference points.",
    "production": "State-space surplus production, from catches and indices of abundance.",
    "equilibrium_production": "Schaefer's or Fox's curve of yield on effort, assuming equilibrium.",
    "stock_recruit": "Recruits from spawners: Beverton–Holt, Ricker or Shepherd.",
    "sequential": "Cohort analysis for a stock that mostly dies after spawning (Miller and Carscadden).",
}


def get_model(name: object) -> "Model":
    if name is None:
        raise InputError(f"'model' is missing. Choose from: {', '.join(MODELS)}.")
    if not isinstance(name, str) or name not in MODELS:
        raise InputError(f"model: there is no model {name!r}. {suggest(name, MODELS)}")
    return import_module(f"illexbayes.models.{name}").MODEL
