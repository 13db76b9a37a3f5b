"""The sampler's coordinates for terminal F and q, in a fit with an index."""

import numpy as np

from illexbayes.core import xp
from illexbayes.modelling import Coordinates
from illexbayes.modelling.preparing import floored
from illexbayes.models.sequential.data import History
from illexbayes.models.sequential.stock import exploitable


def coordinates(s: Coordinates, d: History) -> None:
    if d.has_index:
        if s.is_free("terminal_F"):
            # Terminal F is added to the other mortalities, and so is correlated with them. That correlation is closer
            # to linear in a root of F than in log F.
            s.take("terminal_F", s.prior_centre("terminal_F") - 1, 1.6, additive=True)
        level = xp.mean(xp.log(floored(d.index, d.limit) / exploitable(s, d)[..., d.at]))
        s.take("q", level, s.obs_sd / np.sqrt(len(d.at)))
