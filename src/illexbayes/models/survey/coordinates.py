"""The coordinates in which the survey model is sampled."""

import numpy as np

from illexbayes.core import xp
from illexbayes.modelling import Coordinates
from illexbayes.models.survey.data import Tows


def coordinates(s: Coordinates, d: Tows) -> None:
    """Sample the effects in centred form.

    The data show only the sum of a year effect and a stratum effect. The year effects are therefore shifted by the
    mean of the stratum effects, which removes their correlation.
    """
    years = len(d.coords["year"])
    for part, level in (("presence", 0.0), ("density", xp.log(xp.mean(d.mean_catch)))):
        strata = s.take(f"{part}_stratum", 0.0, 0.3 * xp.sqrt(getattr(s, f"{part}_stratum_sd")))
        spread = getattr(s, f"{part}_year_sd")
        effects = s.take(f"{part}_year", level - xp.mean(strata), 0.3 * xp.sqrt(spread))
        s.take(part, xp.mean(effects), spread / np.sqrt(years))
