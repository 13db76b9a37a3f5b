"""Checking the keys of ``[advice]`` against the data, before any sampling."""

import numpy as np

from illexbayes.errors import InputError, gathering, refuse
from illexbayes.modelling.amounts import YEAR, quota_in, read_level, stock_unit
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.settings import Settings


def years_fished(problem: Problem) -> np.ndarray | None:
    """The years that a level of the stock can name. None if the model gives no status."""
    advising = problem.model.advising
    return advising.years(problem.data) if advising else None


def vet(problem: Problem, settings: Settings) -> None:
    d, problems, years = problem.data, list[str](), years_fished(problem)
    quotas = [("quotas", x) for x in getattr(settings, "quotas", ())]
    for key, value in [*quotas, ("last_quota", getattr(settings, "last_quota", None) or 0)]:
        with gathering(problems):
            quota_in(value, d.units.get("catch", ""), f"advice.{key}", 0.0)
    for key, bare in (("limit", "refused"), ("min_escapement_biomass", "amount")):
        with gathering(problems):
            if (given := getattr(settings, key, None)) is not None:
                level = read_level(given, stock_unit(d), f"advice.{key}", years, bare)  # type: ignore[arg-type]
                if years is None and level.kind != "amount":
                    needed = "earlier years" if level.kind == YEAR else "an estimate of the unfished stock"
                    raise InputError(f"advice.{key} = {level.written} needs {needed}, and these data give none.")
    with gathering(problems):
        if (advising := problem.model.advising) and advising.vet:
            advising.vet(d, settings)
    refuse(dict.fromkeys(problems))
