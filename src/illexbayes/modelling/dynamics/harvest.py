"""Harvest rates as a process: the logit of the share that is caught is AR(1), with heavy tails.

A fleet takes a like share from one year to the next, so its catches say something of the stock. SPiCT and SAM do
much the same with a random walk on log F.
"""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import Parameter
from illexbayes.modelling.domains import FRACTION
from illexbayes.modelling.dynamics.yearly import Yearly
from illexbayes.modelling.families import LogitStudent
from illexbayes.modelling.priors import Interval, LogNormal

_LEAST_SD = 0.05  # so that the catches never become an exact index of the stock


def _is_modelled(d: Yearly) -> bool:
    return d.harvest_process


# fmt: off
PARAMETERS: tuple[Parameter[Yearly], ...] = (
    Parameter("harvest_level", "usual harvest rate: the long-run median, in years that are fished", domain=FRACTION,
              when=_is_modelled, default=Interval(lower=0.005, upper=0.9)),
    Parameter("harvest_sd", "yearly change in the harvest rate: the scale of the shocks to its logit",
              when=_is_modelled, default=LogNormal(median=0.4, sigma=0.6)),
    Parameter("harvest_rho", "correlation of the harvest rate from year to year", domain=FRACTION,
              when=_is_modelled, default=Interval(lower=0.2, upper=0.95)),
)
# fmt: on


def _stationary_scale(p: Values) -> Array:
    return xp.sqrt((p.harvest_sd**2 + _LEAST_SD**2) / (1 - p.harvest_rho**2))


def catch_distribution(p: Values, available: Array, last_rate: Array, gap: np.ndarray) -> LogitStudent:
    memory, level = (gap > 0) * p.harvest_rho ** np.maximum(gap, 1.0), FRACTION.link(p.harvest_level)
    centre = level + memory * (FRACTION.link(last_rate) - level)
    return LogitStudent(centre, _stationary_scale(p) * xp.sqrt(1 - memory * memory), available)


def place(s: Coordinates, rates: Array) -> None:
    """The level, about the mean of these rates and within the error of that mean."""
    if s.is_free("harvest_level"):
        count, rho = xp.size(rates), s.harvest_rho
        variance = _stationary_scale(s) ** 2 * (1 + rho) / (count * (1 - rho) + 2 * rho)
        s.take_between("harvest_level", xp.mean(FRACTION.link(rates)), 1 / variance)
