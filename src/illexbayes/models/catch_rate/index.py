"""The standardised index, what moved it, and the tables that other models read."""

from collections.abc import Iterator, Sequence

import numpy as np

from illexbayes.core import xp
from illexbayes.modelling import Check, Fitted, Values
from illexbayes.modelling.data import warn_if
from illexbayes.modelling.jobs import Exhibit, Rows
from illexbayes.modelling.variables import label
from illexbayes.models.catch_rate.data import Logbook, PartName
from illexbayes.models.catch_rate.likelihood import coefficients, log_mean_rate
from illexbayes.wording import percent

_SLIGHT = 0.05  # of the mean catch rate
INFLUENCE_DRAWS = 200  # enough for its medians and bands


def standardised(p: Values, d: Logbook) -> np.ndarray:
    """By time: the mean catch rate of the standard records, had they all been fished then. 0 if nothing was caught."""
    rate = coefficients(p, d, "rate")
    relative = np.exp(log_mean_rate(d.standard.of_conditions(rate), p, d))
    found = np.zeros((len(rate), len(d.listed)))
    found[:, d.fitted] = np.exp(p.rate_step) * relative.mean(axis=-1, keepdims=True)
    if "presence" in d.parts:
        odds_against = np.exp(-d.standard.of_conditions(coefficients(p, d, "presence")))
        weight = relative / relative.sum(axis=-1, keepdims=True)
        for place, logit in zip(d.fitted, p.presence_step.T, strict=True):
            found[:, place] *= (weight / (1 + odds_against * np.exp(-logit)[:, None])).sum(axis=-1)
    return found


def influence(p: Values, d: Logbook) -> np.ndarray:
    """As (draw, condition, fitted step): by what factor a step's mix of one condition raised its nominal catch rate.

    It is Bentley and others' (2012) measure: the step's mean effect, against the mean of the steps.
    """

    def shift(part: PartName, condition: int) -> np.ndarray:
        balance = d.parts[part].balance
        is_own = np.append(np.zeros(balance.step_count, bool), d.explains == condition)
        mean = balance.mean_conditions(coefficients(p, d, part) * is_own)
        return mean - mean.mean(axis=-1, keepdims=True)

    def of_one(condition: int) -> np.ndarray:
        if "presence" not in d.parts:
            return np.exp(shift("rate", condition))
        logit = p.presence_step + d.parts["presence"].balance.mean_conditions(coefficients(p, d, "presence"))
        return np.exp(shift("rate", condition)) * xp.sigmoid(logit) / xp.sigmoid(logit - shift("presence", condition))

    return np.stack([of_one(condition) for condition in range(len(d.coords["condition"]))], axis=1)


def check(post: Fitted[Logbook]) -> Iterator[Check]:
    """A lognormal gives the wrong mean if the logs are skewed, as they are where some trips all but fail."""
    d, p = post.d, post.some(INFLUENCE_DRAWS)
    if d.family != "delta_lognormal":
        return
    eta = d.parts["rate"].records.predictor(coefficients(p, d, "rate").mean(axis=0))
    ratio = float(np.exp(np.mean(p.obs_sd**2) / 2) / np.mean(d.rate / np.exp(eta)))
    found = f"The lognormal's mean catch rate is {ratio:.2f} times that of the records."
    warning = f'{found} Their logs are skewed, which can distort the index. Try options.family = "delta_gamma".'
    # The second term is about three standard errors of the ratio, under a right model.
    allowed = _SLIGHT + 3 * np.sqrt((np.expm1(np.mean(p.obs_sd**2)) - np.mean(p.obs_sd**2)) / len(eta))
    yield warn_if(abs(np.log(ratio)) > allowed, "lognormal_mean", ratio, warning, found)


def exhibits(post: Fitted[Logbook], checks: Sequence[Check]) -> Iterator[Exhibit]:
    d = post.d
    if "condition" not in d.coords:
        return
    times, found = d.coords["fitted_step"], np.median(influence(post.some(INFLUENCE_DRAWS), d), axis=0)
    rows = [
        {
            "column": str(name),
            "lowest": x.min(),
            "lowest_in": label(times[x.argmin()]),
            "highest": x.max(),
            "highest_in": label(times[x.argmax()]),
        }
        for name, x in sorted(zip(d.coords["condition"], found, strict=True), key=lambda pair: -np.log(pair[1]).std())
    ]
    most = rows[0]
    text = (
        f"The column '{most['column']}' moved the index most. Its changes alone made the nominal catch rate "
        f"{percent(most['highest'] / most['lowest'] - 1)} higher in {most['highest_in']} than in "
        f"{most['lowest_in']}, and the standardised index takes that out."
    )
    caption = "Each column's influence on the nominal catch rate, as a multiple, with the largest first."
    yield Exhibit("What moved the index", [text], {caption: rows})


def outputs(post: Fitted[Logbook]) -> dict[str, Rows]:
    d, totals = post.d, post.d.totals
    index, cv = np.full((2, len(totals.nominal)), np.nan)
    index[d.listed] = np.median(post.p.index, axis=0)
    cv[d.listed[d.fitted]] = np.log(post.p.index[:, d.fitted]).std(axis=0)
    columns = {**totals.labels, "index": index, "cv": cv, "nominal": totals.nominal}
    found = {"index": _rows({name: x[d.listed] for name, x in columns.items()})}
    if totals.first_day is None or totals.catch is None:
        return found
    season = dict(totals.labels)
    if totals.last_day is not None:
        season |= {
            "date": totals.first_day.astype("datetime64[D]"),
            "last_day": totals.last_day.astype("datetime64[D]"),
        }
    season[_heading("catch", d.units["catch"])] = totals.catch
    with np.errstate(invalid="ignore", divide="ignore"):  # Catch over this effort is then the index.
        season["effort"] = np.where(index > 0, totals.catch / index, totals.effort)
    if totals.mean_weight is not None:
        season["mean_weight_kg"] = totals.mean_weight
    return found | {"season": _rows(season)}


def _heading(name: str, unit: str) -> str:
    if not unit:
        return name
    return f"{name}_{unit}" if unit.isalpha() else f"{name} ({unit})"


def _rows(columns: dict[str, np.ndarray]) -> Rows:
    return [dict(zip(columns, row, strict=True)) for row in zip(*(x.tolist() for x in columns.values()), strict=True)]
