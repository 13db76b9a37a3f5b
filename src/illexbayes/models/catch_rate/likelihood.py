"""The two regressions: whether a record has a catch, and its catch rate if it has."""

from dataclasses import replace

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Term, Values, families
from illexbayes.models.catch_rate import expansion
from illexbayes.models.catch_rate.data import Logbook, Part, PartName

STEP_SD = 2.5  # of the steps' effects about the whole table's: so wide that they are not pooled
TREND_SD = 1.0  # which lets a fleet become several times as good over the span of the table
MOST_EXACT = 5000  # records, past which those of the well-sampled steps are expanded
_FEW_RECORDS = 50  # with a catch, in a step


def coefficients(p: Values, d: Logbook, part: PartName) -> Array:
    """In the order that ``Predictors`` takes them."""
    kinds = [
        kind for kind, dim in (("step", "fitted_step"), ("effect", "level"), ("slope", "curve_term")) if dim in d.coords
    ]
    return xp.join([getattr(p, f"{part}_{kind}") for kind in kinds])


def log_mean_rate(eta: Array, p: Values, d: Logbook) -> Array:
    """Of the records with a catch."""
    return eta if d.family == "delta_gamma" else eta + p.obs_sd * p.obs_sd / 2


def observe(p: Values, d: Logbook) -> list[Term]:
    records = d.parts["rate"].records
    eta = records.predictor(coefficients(p, d, "rate"))
    is_gamma = d.family == "delta_gamma"
    family = families.Gamma(xp.exp(eta), 1 / (p.obs_cv * p.obs_cv)) if is_gamma else families.LogNormal(eta, p.obs_sd)
    terms = [Term("rate", family, "catch rate above zero", "{rate}", d.fitted[records.step], has_runs=False)]
    if "presence" in d.parts:
        records = d.parts["presence"].records
        chance = families.Binomial(np.ones(1), records.predictor(coefficients(p, d, "presence")))
        terms.append(Term("presence", chance, "share with a catch", at=d.fitted[records.step], has_runs=False))
    if d.parts["rate"].expansion:
        terms.append(Term("expanded", expansion.Expanded(_of_expansions(p, d)), "the other records"))
    return terms


def _of_expansions(p: Values, d: Logbook) -> Array:
    """Their log likelihood, up to a constant."""
    found = {name: part.expansion for name, part in d.parts.items() if part.expansion}
    loss, count = found["rate"].loss(coefficients(p, d, "rate")), float(found["rate"].count)
    if d.family == "delta_gamma":
        shape = 1 / (p.obs_cv * p.obs_cv)
        total = count * (shape * xp.log(shape) - xp.gammaln(shape)) - shape * loss
    else:
        total = -count * xp.log(p.obs_sd) - loss / (p.obs_sd * p.obs_sd)
    return total - found["presence"].loss(coefficients(p, d, "presence")) if "presence" in found else total


def condense(d: Logbook) -> Logbook:
    """A large table as the sampler is given it. The steps with few records keep their exact likelihood."""
    if len(d.presence) <= MOST_EXACT:
        return d
    with_catch = np.bincount(d.parts["rate"].records.step)
    every = np.bincount(d.parts.get("presence", d.parts["rate"]).records.step)
    order = np.argsort(with_catch, kind="stable")
    exact_steps = order[(with_catch[order] < _FEW_RECORDS) & (np.cumsum(every[order]) <= MOST_EXACT)]
    of_rate = expansion.gamma_loss if d.family == "delta_gamma" else expansion.lognormal_loss
    parts, observed = dict(d.parts), {"rate": d.rate, "presence": d.presence}
    for (name, part), loss, usual in zip(d.parts.items(), (of_rate, expansion.presence_loss), d.usual, strict=False):
        records, y = part.records, observed[name]
        is_step = np.arange(len(part.balance.counts)) < records.step_count
        prior = np.where(is_step, usual, 0.0), np.where(is_step, STEP_SD, 1.0)
        centre, is_exact = (
            expansion.mode(loss, records, y, prior, d.factor_of_level),
            np.isin(records.step, exact_steps),
        )
        rest = expansion.expand(loss, records[~is_exact], y[~is_exact], centre)
        parts[name], observed[name] = Part(records[is_exact], part.balance, rest), y[is_exact]
    return replace(d, parts=parts, rate=observed["rate"], presence=observed["presence"], expanded=np.zeros(1))
