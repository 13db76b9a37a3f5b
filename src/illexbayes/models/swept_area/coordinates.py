"""Coordinates for gamma, from whichever data inform it."""

from illexbayes.core import xp
from illexbayes.modelling import FRACTION, Coordinates
from illexbayes.modelling.preparing import floored
from illexbayes.models.swept_area.data import SweptAreaData


def coordinates(s: Coordinates, d: SweptAreaData) -> None:
    """Centre gamma on its data. A footprint determines only q / −ln(gamma), so with it gamma is centred given q."""
    if d.has_footprint and not d.has_departures and s.is_free("q"):
        fall = s.q * xp.mean(d.total) / d.footprint
        s.take("gamma", -xp.log(xp.expm1(fall)), d.footprint_sd * (1 + fall))
    elif d.has_departures:
        typical = xp.clip(xp.exp(xp.mean(xp.log(floored(d.departures, d.departure_limit)))), 0.1, 0.9)
        s.take("gamma", FRACTION.link(typical), 0.5)
