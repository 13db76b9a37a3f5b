"""The stock from the last data on, under an interim catch and then a constant one."""

from dataclasses import dataclass

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.modelling import Fitted, Values
from illexbayes.modelling.amounts import STATUS_QUO, in_catch_unit
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.inputs import Advice
from illexbayes.models.production.stock import FLOOR, after, grown, removals


@dataclass(frozen=True)
class Projection:
    """Biomass is as (draw, year), at the start of each year. Every catch meets the same process errors."""

    p: Values
    d: Fishery
    year: int  # the first that is advised on
    interim: float | None  # the catch assumed for the year before that, if any
    lead: np.ndarray  # from the year after the last catch to ``year``
    errors: np.ndarray  # the process error of each year from ``year`` on, as a factor

    @property
    def start(self) -> np.ndarray:
        return self.lead[:, -1:]

    def under(self, catch: Array) -> np.ndarray:
        """Biomass from ``year`` on. A stock that the catch exhausts stays at zero."""
        B = [self.start]
        for error in self.errors.T:
            B.append(stepped(B[-1], catch, self.p, self.d) * error[:, None])
        return np.hstack(B)


def stepped(B: np.ndarray, catch: Array, p: Values, d: Fishery) -> np.ndarray:
    """The fitted step, but more catch never leaves more, and an exhausted stock is zero. A quota needs both."""
    return np.where(B > 0, np.maximum(grown(np.maximum(B, 1e-12 * p.K), p, d, at_least=0.0) - catch, 0.0), 0.0)


def interim_catch(d: Fishery, settings: Advice) -> float | None:
    given = settings.interim_catch
    if given == STATUS_QUO:
        return float(d.catch[d.last_caught])
    return None if given is None else in_catch_unit(given, d, f'advice.interim_catch (an amount, or "{STATUS_QUO}")')


def project(post: Fitted[Fishery], settings: Advice) -> Projection:
    p, d, interim = post.p, post.d, interim_catch(post.d, settings)
    lead_years = 1 if interim is None else 2
    # One column for each year from that of the last catch on.
    errors = np.exp(
        p.process_sd * post.rng("projection").standard_normal((lead_years + settings.horizon, post.count)).T
    )
    has_added_year = len(d.catch) > d.last_caught + 1
    if d.is_timed and d.is_stochastic and has_added_year:
        # An index within the added year has seen some of that year's process error.
        errors[:, [1]] = p.end_biomass / after(p.biomass[:, -1:], removals(p, d)[..., -1:], p, d)

    def after_known_catch(B: np.ndarray, catch: Array, year: int) -> np.ndarray:
        return np.maximum(stepped(B, catch, p, d), FLOOR * p.K) * errors[:, [year]]

    if has_added_year:
        lead = [p.biomass[:, -1:]]
    elif d.is_timed and d.is_stochastic:
        lead = [p.end_biomass]
    else:
        lead = [after_known_catch(p.biomass[:, -1:], removals(p, d)[..., -1:], 0)]
    if interim is not None:
        lead.append(after_known_catch(lead[0], interim, 1))
    year = int(d.coords["year"][d.last_caught]) + lead_years
    return Projection(p, d, year, interim, np.hstack(lead), errors[:, lead_years:])
