"""The account of a problem's data and priors, for the terminal and for the report alike."""

import textwrap
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from illexbayes.classical.estimate import Estimate
from illexbayes.modelling.problem import Problem
from illexbayes.results.checks import before_fitting
from illexbayes.results.posterior import predict_from_prior
from illexbayes.tables.account import account

SIMULATED = "These data are simulated. They describe no real fishery."


def title(problem: Problem) -> str:
    return problem.spec.title or f"Assessment with the {problem.model.name.replace('_', ' ')} model"


def classical(problem: Problem) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        rows = list(problem.model.classical(problem.data))
    table = pd.DataFrame(rows, columns=[column.name for column in fields(Estimate)])
    return table.astype({"estimate": float, "se": float})


def priors(problem: Problem) -> pd.DataFrame:
    rows = []
    for variable, i, element, prior in problem.element_priors():
        law: Any = variable.laws[i]
        shares = [0.05, 0.5, 0.95]
        if hasattr(prior, "values"):
            spread = np.quantile(prior.values, shares)
        else:
            spread = law.quantile(shares) if law else np.full(3, prior)
        origin = "given" if problem.is_given(element) else "default"
        unit = problem.unit(variable.parameter.unit)
        rows.append((element, str(prior) if law else f"fixed at {prior:.6g}", origin, *spread, unit))
    return pd.DataFrame(rows, columns=["parameter", "prior", "origin", "q05", "median", "q95", "unit"])


def accounts(problem: Problem) -> dict[str, list[str]]:
    declared = {schema.name for schema in problem.model.tables}  # the others were worked out from these
    found = {f"Data: {name}": account(table) for name, table in problem.spec.tables.items() if name in declared}
    return found | ({"How the model is set up": problem.data.notes} if problem.data.notes else {})


def paragraph(text: str, bullet: str = "") -> str:
    indents = {"initial_indent": bullet, "subsequent_indent": " " * len(bullet)}
    return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False, **indents)  # type: ignore


def section(heading: str, lines: list[str]) -> list[str]:
    return ["\n".join([heading, *(paragraph(line, "  - ") for line in lines)])] if lines else []


def describe(problem: Problem) -> str:
    parts = [title(problem)]
    for heading, lines in accounts(problem).items():
        parts += section(heading, lines)
    rows = priors(problem).itertuples()
    parts += section("Priors", [f"{x.parameter}: {x.prior} {x.unit}".strip() + f" ({x.origin})" for x in rows])
    checks = before_fitting(problem, predict_from_prior(problem))
    parts += section("Warnings", [check.message for check in checks if check.status != "pass"])
    return "\n\n".join(parts)
