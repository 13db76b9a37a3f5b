"""One file or folder for each model. Its ``MODEL`` declares it, and a line here lists it."""

from importlib import import_module
from typing import TYPE_CHECKING

from illexbayes.errors import InputError, suggest

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

    from illexbayes.modelling.model import Model

# The summaries stand here so that listing the models imports none of them.
MODELS = {
    "open_depletion": "Abundance from catch rates over one season or many, with arrivals at any time; a closing date.",
    "annual": "Next season's quota for an animal that lives a year, from yearly catches and indices.",
    "two_stage": "Recruits and adults, for stocks of two to four year classes such as capelin, anchovy and sandeel.",
    "cohort": "A squid cohort through its season, with growth, cannibalism and emigration (Mohn).",
    "depletion": "Abundance from the fall in catch rate through a season, with pulses of recruits.",
    "swept_area": "Fishing mortality and escapement from where a fleet tows (Rago).",
    "survey": "An index from a stratified trawl survey; with landings, biomass and escapement.",
    "catch_rate": "A standardised index from a logbook, with the effects of vessels, areas and covariates removed.",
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


def offered() -> dict[str, "EntryPoint"]:
    """The models that other installed packages offer. None can take a name of ours."""
    from importlib.metadata import entry_points

    return {entry.name: entry for entry in entry_points(group="illexbayes.models") if entry.name not in MODELS}


def get_model(name: object) -> "Model":
    """A model by its name, or a ``Model`` as it is."""
    from illexbayes.modelling import Model

    if isinstance(name, Model):
        return name
    if isinstance(name, str) and name in MODELS:
        return import_module(f"illexbayes.models.{name}").MODEL
    others = offered()
    if name is None:
        raise InputError(f"'model' is missing. Choose from: {', '.join([*MODELS, *others])}.")
    if not isinstance(name, str) or name not in others:
        raise InputError(f"model: there is no model {name!r}. {suggest(name, [*MODELS, *others])}")
    try:
        model = others[name].load()
    except Exception as error:
        raise InputError(f"model: '{name}' could not be loaded from {others[name].value}: {error}") from error
    if not (isinstance(model, Model) and model.name == name):
        raise InputError(f"model: {others[name].value} must be a Model whose name is '{name}'.")
    return model


def stored_model(name: str, is_own: bool, given: "Model | None") -> "Model":
    """The model of a stored fit. A user's own may share its name with one of ours."""
    if given is not None:
        if (model := get_model(given)).name != name:
            raise InputError(f"it is a fit of the model '{name}', and not of '{model.name}'.")
        return model
    if is_own and name not in offered():
        raise InputError(
            f"it is a fit of '{name}', a model that is not part of illexbayes. Open it in Python, with "
            "ib.load(path, model=MODEL), or install the package that offers that model."
        )
    return get_model(name)


def description(model: "Model") -> str:
    return MODELS[model.name] if model.is_built_in else model.description
