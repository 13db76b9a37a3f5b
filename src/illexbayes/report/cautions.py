"""A fit's failures and warnings as a reader should meet them: one for each cause, the weightiest first."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from illexbayes.advice.risk import Advice
from illexbayes.advice.shifting import leverage
from illexbayes.modelling.data import Check
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import parameter_of
from illexbayes.report.words import diagnosed, readable, translated, words
from illexbayes.results.checks import UNINFORMED, before_fitting, scales
from illexbayes.results.posterior import Posterior
from illexbayes.wording import percent

# The kinds of check that share a cause if they share a subject. The earliest speaks for the rest.
_OF_PARAMETERS, _OF_TERMS = ("scale", "prior_conflict", "limits", "contraction"), ("misfit", "runs", "predictive")
SLIGHT = 0.05  # of the quota
# Where an effect on the quota cannot be measured, a warning ranks as if it were this.
_LOW_STOCK, _TABLE, _MISFIT, _OTHER, _RETRIES = 2e3, 1e3, 0.25, 0.1, -1.0


@dataclass(frozen=True)
class Caution:
    text: str
    effect: float
    checks: tuple[Check, ...]

    @property
    def is_urgent(self) -> bool:
        """A failure, a low stock, or a doubt about the tables."""
        return self.effect in (_LOW_STOCK, _TABLE) or any(check.status == "fail" for check in self.checks)


def ranked(post: Posterior, advice: Advice | None, checks: list[Check]) -> list[Caution]:
    groups: dict[tuple[str, str], list[Check]] = {}
    for check in checks:
        if check.status != "pass":
            groups.setdefault(_cause(post, check), []).append(check)
    found = [replace(item, text=readable(item.text)) for item in _cautions(post, advice, groups)]
    return sorted(found, key=lambda item: (all(check.status != "fail" for check in item.checks), -item.effect))


def _cause(post: Posterior, check: Check) -> tuple[str, str]:
    kind, _, subject = check.check.removesuffix("]").partition("[")
    if kind == "limits" and subject not in post.draws:  # The quota, or another quantity that follows the scale.
        subject = next((name for name, _, _ in scales(post) if name in post.draws), subject)
    if kind in _OF_PARAMETERS:
        return "parameter", parameter_of(subject)
    return ("term", subject) if kind in _OF_TERMS else (check.check, check.message)


def _cautions(post: Posterior, advice: Advice | None, groups: dict[tuple[str, str], list[Check]]) -> Iterator[Caution]:
    early = {check.check for check in before_fitting(post.problem, post.prior_predicted)}
    advising, slight = post.problem.model.advising, list[Check]()
    for (kind, subject), checks in groups.items():
        if kind == "parameter":
            effect = leverage(post, advice, subject)
            if (effect or 0) < SLIGHT and all(check.message.endswith(UNINFORMED) for check in checks):
                slight += checks
                continue
            text = _merged(post.problem, checks)
            if effect is not None:
                name = words(post.problem, subject)
                prior = "that prior" if name in text else f"the prior for {name}"
                text += f" Shifting {prior} by one standard deviation moves the quota by up to {percent(effect)}."
            yield Caution(text, effect or SLIGHT, tuple(checks))
        elif kind == "term":
            is_decisive = not advising or subject in (advising.rests_on or (subject,))
            yield Caution(_merged(post.problem, checks), _MISFIT if is_decisive else SLIGHT, tuple(checks))
        else:
            is_about_data = kind in early or kind.startswith("influence")
            effect = _TABLE if is_about_data else {"retries": _RETRIES, "low_stock": _LOW_STOCK}.get(kind, _OTHER)
            yield Caution(diagnosed(post.problem, checks[0].message), effect, tuple(checks))
    if slight:
        little = f" That moves the quota by under {percent(SLIGHT)}." if advice and advice.solved else ""
        yield Caution(_merged(post.problem, slight) + little, 0.0, tuple(slight))


def _merged(problem: Problem, checks: list[Check]) -> str:
    if all(check.message.endswith(UNINFORMED) for check in checks):
        elements = [check.check.removeprefix("contraction[")[:-1] for check in checks]
        names = [words(problem, element) for element in elements]
        if len(names) == 1:
            return f"The estimate of {names[0]} {UNINFORMED}"
        return f"The data say little or nothing about these, so each is set by its prior: {'; '.join(names)}."
    order = (*_OF_PARAMETERS, *_OF_TERMS)
    lead, *rest = sorted(checks, key=lambda x: (order.index(parameter_of(x.check)), x.check == "limits[quota]"))
    # Outliers are news beside a trend. The other checks of one cause say the same thing again.
    return " ".join(x.message for x in (lead, *rest)) if lead.check.startswith("runs") else _in_words(problem, lead)


def _in_words(problem: Problem, check: Check) -> str:
    kind, _, subject = check.check.removesuffix("]").partition("[")
    if kind not in _OF_PARAMETERS:
        return check.message
    if subject == "quota":
        subject = check.message.partition("the prior of ")[2].split()[0]
    return translated(
        problem, check.message, parameter_of(subject), "{}" if kind in ("limits", "scale") else "the estimate of {}"
    )
