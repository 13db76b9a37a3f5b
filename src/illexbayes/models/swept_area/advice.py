"""The quota that leaves the target escapement, if a past year's effort is scaled to take it."""

import numpy as np

from illexbayes.core import swept_area
from illexbayes.core.roots import bisect
from illexbayes.errors import InputError, suggest
from illexbayes.modelling import Fitted, Outlook
from illexbayes.modelling.targets import falls_short, spread_of
from illexbayes.models.swept_area.data import SweptAreaData
from illexbayes.models.swept_area.inputs import Advice
from illexbayes.models.swept_area.stock import by_year
from illexbayes.wording import amount

REACH = 3.0  # times the reference catch. Beyond this, the cap on F makes the risks falsely low.


def advised_year(d: SweptAreaData, settings: Advice) -> int:
    years = list(d.coords.get("year", []))
    if settings.quotas and not len(d.reference):
        raise InputError("advice.quotas needs options.reference_catch: the catch that this effort took.")
    if settings.year is not None and settings.year not in years:
        raise InputError(f"advice.year: there is no effort in {settings.year}. {suggest('', map(str, years))}")
    return -1 if settings.year is None else years.index(settings.year)


def advise(post: Fitted[SweptAreaData], settings: Advice) -> list[Outlook]:
    d, p = post.d, post.p
    if not len(d.reference):
        return []
    cells, reference = by_year(d)[advised_year(d, settings)], float(d.reference[0])

    def left(quota: float | np.ndarray) -> np.ndarray:
        F = cells.F_fished(p.q, p.gamma, quota / reference)
        return swept_area.escapement(swept_area.F_effective(F, p.theta, p.phi))

    def is_short(quota: float | np.ndarray) -> np.ndarray:
        return left(quota) < settings.min_escapement

    reach = REACH * reference
    return [
        Outlook(
            np.where(is_short(reach), bisect(is_short, 0 * p.q, reach), np.inf)[:, 0],
            falls_short(settings.min_escapement),
            f"The area swept is scaled by the quota over {amount(reference, d.units['catch'])}, at unchanged catch "
            "rates. The method caps F in each cell and holds the fished share of the habitat fixed, so it "
            "understates the risk of a large quota.",
            lambda quota: spread_of("escapement", left(quota)),
            reference,
            "Reference catch",
            reach=reach,
        )
    ]
