"""What a fit found: the checks, the advice, and the sentences that say how far to trust it."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from illexbayes.advice.history import replay
from illexbayes.advice.risk import Advice, advise, check_quota
from illexbayes.modelling.data import Check
from illexbayes.modelling.variables import parameter_of
from illexbayes.report import content
from illexbayes.results.checks import UNINFORMED, check_fit
from illexbayes.results.convergence import is_converged
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles, varies
from illexbayes.results.summary import summarise
from illexbayes.wording import amount, listing, number

FEW_ELEMENTS = 4  # of one quantity, that can each be named; of more, only the last is a headline


def headline_elements(post: Posterior) -> list[str]:
    problem, found = post.problem, list[str]()
    for name in problem.model.headline:
        if name in problem.quantities:
            elements = problem.elements(name)
            elements = tuple(x for x in elements if not np.isnan(post.column(x)).all()) or elements
            is_long = len(elements) > FEW_ELEMENTS or "year" in problem.dims(name)
            found += elements[-1:] if is_long else elements
    return found


class Findings:
    def __init__(self, post: Posterior, settings: Any = None) -> None:
        self.post, self.settings = post, settings or post.problem.spec.advice
        self.replayed: pd.DataFrame | None = None  # the history takes refits, so a saved fit keeps it

    @cached_property
    def converged(self) -> bool:
        return is_converged(self.post)

    @cached_property
    def summary(self) -> pd.DataFrame:
        return summarise(self.post)

    @cached_property
    def advice(self) -> Advice | None:
        return advise(self.post, self.settings)

    @cached_property
    def checks(self) -> list[Check]:
        checks = [*check_fit(self.post), *check_quota(self.post, self.advice)]
        return [replace(item, value=np.nan if item.value is None else float(item.value)) for item in checks]

    @property
    def failures(self) -> list[str]:
        return [check.message for check in self.checks if check.status == "fail"]

    @property
    def recommended(self) -> float | None:
        return self.advice.solved if self.advice and not self.failures else None

    @property
    def history(self) -> pd.DataFrame | None:
        if self.replayed is None and self.advice and not self.failures:
            self.replayed = replay(self.post, self.advice)
        return self.replayed

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {"summary": self.summary, "checks": pd.DataFrame(self.checks)}
        tables["classical"] = content.classical(self.post.problem)
        if self.advice:
            tables["advice"] = pd.DataFrame(self.advice.table())
            with np.errstate(all="ignore"):
                more = self.advice.first.tables(self.advice.quotas)
            tables |= {name: pd.DataFrame(columns) for name, columns in more.items()}
            if self.failures:
                # These files travel without the report, so each says for itself that it is not advice.
                for name in ("advice", *more):
                    tables[name]["note"] = "not advice: the fit failed its checks"
        return tables

    def verdict(self) -> list[str]:
        """The conclusion, in a sentence or two."""
        ending = "No quota is recommended, and its" if self.advice else "Its"
        if not self.converged:
            return [f"This fit has not converged. {ending} numbers must not be used."]
        if self.failures:
            return [f"This fit failed a check. {ending} numbers should not be relied on."]
        return [self.advice.sentence(), *self.advice.first.remarks, self.advice.first.basis] if self.advice else []

    def estimates(self) -> list[str]:
        lines = []
        for element in headline_elements(self.post):
            x, unit = self.post.column(element), self.post.unit(element)
            low, median, high = quantiles(x)
            about = self.post.problem.quantities[parameter_of(element)].description
            interval = f" (90% interval {number(low)} to {number(high)})" if varies(x) else ""
            value = "does not exist" if np.isnan(median) else f"{amount(median, unit)}{interval}"
            lines.append(f"{element}, {about}: {value}.")
        return lines

    def cautions(self) -> list[str]:
        """Every failure and warning. Parameters that are set by their priors share one sentence."""
        warnings = [check for check in self.checks if check.status == "warn"]
        alike = [check for check in warnings if check.message.endswith(UNINFORMED)]
        if len(alike) < 2:
            return [*self.failures, *(check.message for check in warnings)]
        names = listing((check.check.removeprefix("contraction[")[:-1] for check in alike), 20)
        shared = f"Each of {names} is set by its prior: the data say little or nothing about them."
        return [*self.failures, *(check.message for check in warnings if check not in alike), shared]

    def record(self) -> dict[str, Any]:
        """The content of ``result.json``."""
        facts = self.advice.first.facts if self.advice else {}
        return {
            **(dict.fromkeys(facts) if self.failures else facts),
            "model": self.post.problem.model.name,
            "converged": self.converged,
            "recommended_quota": self.recommended,
            "quota_unit": self.advice.unit if self.advice else None,
            "conclusion": " ".join(self.verdict() or self.estimates()),
            "simulated": self.post.problem.is_simulated,
            "warnings": [check.message for check in self.checks if check.status != "pass"],
        }

    def as_text(self) -> str:
        problem = self.post.problem
        parts = [content.title(problem), *([content.SIMULATED] if problem.is_simulated else [])]
        parts += map(content.paragraph, self.verdict())
        parts += content.section("Estimates", self.estimates())
        parts += content.section("How far to trust this", self.cautions())
        return "\n\n".join(parts)
