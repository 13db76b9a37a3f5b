"""What a fit found: the checks, the advice, and the sentences that say how far to trust it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from illexbayes.advice.history import replay
from illexbayes.advice.influence import check_influence
from illexbayes.advice.risk import Advice, advise, check_error, check_quota
from illexbayes.advice.status import Status, status_of
from illexbayes.modelling.data import Check
from illexbayes.modelling.variables import parameter_of
from illexbayes.refitting.alternatives import AlternativeQuota, alternatives
from illexbayes.report import content
from illexbayes.report.cautions import Caution, ranked
from illexbayes.report.cells import interval
from illexbayes.report.range import Range, as_table
from illexbayes.report.words import gloss, is_share, sentence_case, words
from illexbayes.results.checks import check_fit
from illexbayes.results.convergence import is_converged
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles, varies
from illexbayes.results.summary import by_year, summarise
from illexbayes.wording import amount, between, number, percent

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


def advice_record(advice: Advice | None, status: Status | None) -> dict[str, Any]:
    """The keys of ``result.json`` that go with the quota. Without advice they are null."""
    return {
        "quota_se": advice.error if advice and advice.solved is not None else None,
        "closed": bool(advice and advice.is_closed),
        "status": status.record() if advice and status else None,
    }


class Findings:
    def __init__(self, post: Posterior, settings: Any = None) -> None:
        self.post, self.settings = post, settings or post.problem.spec.advice
        self.replayed: pd.DataFrame | None = None  # the history takes refits, so a saved fit keeps it
        self.outcomes: list[AlternativeQuota] | None = None  # so do the alternatives, once they have been run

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
    def status(self) -> Status | None:
        return status_of(self.advice)

    @cached_property
    def checks(self) -> list[Check]:
        checks = [*check_fit(self.post), *check_quota(self.post, self.advice)]
        checks += check_influence(self.post, self.advice)
        if self.converged:  # Otherwise there is no advice for these to speak of.
            checks += [*check_error(self.advice), *([self.status.check()] if self.status else [])]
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

    def alternatives(self, folder: Path | None = None) -> list[AlternativeQuota]:
        """A fit that failed a check has none."""
        if self.outcomes is None and self.advice and not self.failures:
            self.outcomes = alternatives(self.post, self.advice, folder)
        return self.outcomes or []

    @property
    def range(self) -> Range | None:
        return Range(self.advice, self.outcomes) if self.advice and self.outcomes is not None else None

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        return self._tables | ({"alternatives": as_table(self.outcomes)} if self.outcomes else {})

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {"summary": self.summary, "checks": pd.DataFrame(self.checks)}
        tables["classical"] = content.classical(self.post.problem)
        for name, rows in self.post.problem.model.outputs(self.post).items():
            tables[name] = pd.DataFrame(rows).assign(**({"note": "the fit failed its checks"} if self.failures else {}))
        if self.advice:
            tables["advice"] = pd.DataFrame(self.advice.table())
            with np.errstate(all="ignore"):
                more = dict(self.advice.first.tables(self.advice.quotas))
            if self.status:
                more["catch_options"] = self.status.option_rows()
                tables["by_year"] = by_year(self.post, self.status.history)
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
            advising = self.post.problem.model.advising
            is_rejected = any(check.status == "fail" and check.check.startswith("misfit") for check in self.checks)
            instead = [advising.instead] if advising and advising.instead and is_rejected else []
            return [f"This fit failed a check. {ending} numbers should not be relied on.", *instead]
        if not self.advice:
            return []
        spread = self.range.sentences() if self.range else []
        status, floor = ([" ".join(self.status.sentences())], self.status.remarks()) if self.status else ([], [])
        return [self.advice.sentence(), *status, *spread, *self.advice.remarks(), *floor, self.advice.first.basis]

    def estimates(self) -> list[str]:
        return [self._estimate(element) for element in headline_elements(self.post)]

    def _estimate(self, element: str) -> str:
        problem, x = self.post.problem, self.post.column(element)
        subject, about = sentence_case(words(problem, element)), gloss(problem, element)
        subject += f" ({about})" * bool(about)
        low, median, high = interval(*quantiles(x))
        if np.isnan(median):
            return f"{subject} does not exist."
        written: Callable[[float], str] = percent if is_share(problem, element) and low >= 0 else number
        value = percent(median) if written is percent else amount(median, self.post.unit(element))
        if not varies(x):
            return f"{subject}: {value}."
        ends = between(low, high, self.post.unit(element))
        if written is percent:
            is_tight = percent(low) == percent(high)
            ends = f"{between(100 * low, 100 * high)}%" if is_tight else f"{percent(low)} to {percent(high)}"
        line = f"{subject}: {value}, with a 90% interval of {ends}."
        if (threshold := problem.model.thresholds.get(parameter_of(element))) is not None:
            side = "above" if median > threshold else "below"
            chance = np.mean((x > threshold) == (median > threshold))
            line += f" The chance that it is {side} {written(threshold)} is {percent(chance)}."
        return line

    @cached_property
    def _ranked(self) -> list[Caution]:
        return ranked(self.post, self.advice, self.checks)

    def cautions(self) -> list[str]:
        return [item.text for item in self._ranked]

    def doubts(self) -> list[str]:
        """The cautions that bear on the advice: those of a discarded attempt at sampling do not."""
        return [item.text for item in self._ranked if item.effect >= 0]

    def cautions_by_weight(self) -> tuple[list[str], list[str]]:
        """Those that no reader may miss, with the weightiest of the others; and the rest."""
        count = sum(item.is_urgent for item in self._ranked)
        count += not self.failures and any(item.effect >= 0 for item in self._ranked[count:])
        return self.cautions()[:count], self.cautions()[count:]

    def record(self) -> dict[str, Any]:
        """The content of ``result.json``."""
        facts = self.advice.first.facts if self.advice else {}
        return {
            **(dict.fromkeys(facts) if self.failures else facts),
            "model": self.post.problem.model.name,
            "converged": self.converged,
            "recommended_quota": self.recommended,
            **advice_record(None if self.failures else self.advice, self.status),
            "cautious_quota": self.range.cautious if self.range and not self.failures else None,
            "quota_unit": self.advice.unit if self.advice else None,
            "conclusion": " ".join(self.verdict() or self.estimates()),
            "simulated": self.post.problem.is_simulated,
            "warnings": [check.message for item in self._ranked for check in item.checks],
        }

    def as_text(self) -> str:
        problem = self.post.problem
        parts = [content.title(problem), *([content.SIMULATED] if problem.is_simulated else [])]
        parts += map(content.paragraph, self.verdict())
        parts += content.section("Estimates", self.estimates())
        parts += content.section("How far to trust this", self.cautions())
        return "\n\n".join(parts)
