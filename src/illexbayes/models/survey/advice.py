"""The escapement that a quota would have left in past years."""

import numpy as np

from illexbayes.core import survey
from illexbayes.errors import InputError
from illexbayes.modelling import (
    Fitted,
    Outlook,
)
from illexbayes.modelling.settings import EscapementAdvice
from illexbayes.modelling.targets import falls_short, spread_of
from illexbayes.models.survey.data import Tows


def vet(d: Tows, settings: EscapementAdvice) -> None:
    if settings.quotas and not d.has_landings:
        raise InputError("advice.quotas needs the table data.landings.")


def advise(post: Fitted[Tows], settings: EscapementAdvice) -> list[Outlook]:
    if not post.d.has_landings:
        return []
    known, p = np.isfinite(post.d.landings), post.p
    years, start = post.d.coords["year"][known], p.start_biomass[:, known]
    return [
        Outlook(
            (1 - settings.min_escapement) * start * np.exp(-p.M / 2),
            falls_short(settings.min_escapement),
            f"This is hindsight: the risk is averaged over the {len(years)} years from {years[0]} to {years[-1]} that "
            "have both tows and landings, as if the quota had been caught in each.",
            lambda quota: spread_of("escapement", survey.escapement_under_quota(quota, start, p.M)),
            float(post.d.landings[known].mean()),
            "Mean landings",
            record=float(post.d.landings[known].max()),
        )
    ]
