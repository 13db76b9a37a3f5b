"""Coordinates that are close to independent, however many records each level has."""

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import Coordinates
from illexbayes.models.catch_rate.data import Logbook, PartName
from illexbayes.models.catch_rate.likelihood import STEP_SD

_USUAL_SD = 0.2  # of a factor's effects, below which its coordinate becomes logarithmic


def coordinates(s: Coordinates, d: Logbook) -> None:
    """The records fix each step's mean catch rate. So a step's effect is placed at that, less its conditions' mean."""
    for i, (name, part) in enumerate(d.parts.items()):
        precision = part.balance.counts * d.information[i]
        steps, levels = part.balance.step_count, len(d.factor_of_level)
        found = [np.zeros(steps)]
        if levels:
            found.append(_place_effects(s, d, name, precision[steps : steps + levels]))
        if "curve_term" in d.coords:
            found.append(s.take(f"{name}_slope", 0.0, 1 / xp.sqrt(1 + precision[steps + levels :])))
        conditions = part.balance.mean_conditions(xp.join(found)) if len(found) > 1 else 0.0
        s.take(f"{name}_step", d.usual[i] - conditions, 1 / xp.sqrt(precision[:steps] + STEP_SD**-2))


def _place_effects(s: Coordinates, d: Logbook, part: PartName, precision: Array) -> Array:
    """Each level at the scale that its records and its prior leave it.

    The steps can make up for any change in a factor's mean, so that one direction is widened to the prior's scale.
    """
    factor, count = d.factor_of_level, np.bincount(d.factor_of_level)
    # The spread adds to the records' own, so the data bound it from above but not its log from below.
    sd, z = s.take(f"{part}_sd", np.log(_USUAL_SD), 1.0, additive=True), s.raw(f"{part}_effect")
    root = xp.sqrt(precision + 1 / (sd * sd)[..., factor])
    norm = xp.sqrt(xp.mean_by(root * root, factor, len(count)) * count)
    along = xp.mean_by(root * z, factor, len(count)) * count / norm  # standard normal, if z is
    prior_width = sd / np.sqrt(count)
    # A level follows its factor's trend, as far as the records do not hold it.
    follows = 1 / (1 + (sd * sd * d.overlap)[..., factor] * precision)
    centre = s.take(f"{part}_trend")[..., factor] * d.era * follows
    s.add_log_jacobian(xp.log(prior_width * norm))
    s.add_log_jacobian(-xp.log(root))
    return s.put(f"{part}_effect", centre + z / root + ((prior_width - 1 / norm) * along)[..., factor])
