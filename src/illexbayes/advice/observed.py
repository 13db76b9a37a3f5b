"""All that a rule is given."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling.looping import Assessed, Design, Record


@dataclass(frozen=True, repr=False)
class Observed:
    """What is known when a quota is set. Every array has replicates along its first axis."""

    year: int
    """The year, or season, that the quota is for."""
    catch: np.ndarray
    """By year, from the first real one to last year."""
    quotas: np.ndarray
    """Likewise. For a real year it is the catch, or ``advice.last_quota``."""
    index: Mapping[str, np.ndarray]
    """Each series by year, from that same first one to the latest that can be known. NaN where there is none."""
    taken: np.ndarray
    """This year's catch so far, which is zero but at a review."""
    _assess: Callable[[], Assessed]

    @property
    def biomass(self) -> np.ndarray:
        """Draws of the assessment's biomass at the year's start."""
        return self._draws("biomass")

    @property
    def limit(self) -> np.ndarray:
        """Draws of the largest catch that meets the escapement target."""
        return self._draws("limit")

    @property
    def spawners(self) -> np.ndarray:
        """Draws of the spawners that the year would leave with no fishing."""
        return self._draws("spawners")

    @property
    def Bmsy(self) -> np.ndarray:
        return self._draws("Bmsy")

    @property
    def Fmsy(self) -> np.ndarray:
        return self._draws("Fmsy")

    @cached_property
    def _assessed(self) -> Assessed:
        return self._assess()

    def _draws(self, name: str) -> np.ndarray:
        if (draws := getattr(self._assessed, name)) is None:
            raise InputError(f"this model's assessment has no {name}.")
        return draws


def visible(record: Record, design: Design, year: int, fished: int, lag: int, review_lag: int) -> Record:
    """A copy of the record, without what has not yet reached the rule."""
    catch, values = record.catch[:, : year + 1].copy(), {}
    catch[:, year, fished:] = 0
    for name, series in design.series.items():
        values[name] = seen = record.values[name][:, : year + 1].copy()
        seen[:, max(year - lag + 1, 0) :] = np.nan
        if lag <= year and not series.is_early:
            seen[:, year - lag, max(fished - review_lag, 0) :] = np.nan
    return Record(catch, values)


def indices(record: Record, design: Design) -> dict[str, np.ndarray]:
    """Each series by year, real and then simulated. A season's value is the mean of its steps'."""
    found = {}
    for name, series in design.series.items():
        values = record.values[name]
        with np.errstate(invalid="ignore"):
            means = np.nansum(values, axis=-1) / (~np.isnan(values)).sum(axis=-1)
        if not np.isnan(series.past[-1]):
            means[:, 0] = series.past[-1]
        found[name] = _after(series.past[:-1], means)
    return found


def observed(
    record: Record, quotas: np.ndarray, design: Design, year: int, lag: int, assess: Callable[[], Assessed]
) -> Observed:
    """At a year counted from the first simulated one. A running season before that is year −1."""
    past, catch = len(design.catch) + year, record.catch.sum(axis=-1)
    index = {
        name: values[:, : max(past + design.series[name].is_early - lag, 0)]
        for name, values in indices(record, design).items()
    }
    taken = catch[:, year] if year >= 0 else np.full(len(catch), design.taken)
    real_quotas = design.catch.astype(float)
    if design.last_quota is not None:
        real_quotas[len(design.whole_catch) - 1] = design.last_quota
    catch, quotas = _after(design.catch, catch)[:, :past], _after(real_quotas, quotas)[:, :past]
    return Observed(design.year + year, catch, quotas, index, taken, assess)


def _after(real: np.ndarray, simulated: np.ndarray) -> np.ndarray:
    return np.hstack([np.tile(real, (len(simulated), 1)), simulated])


def blank(design: Design, replicates: int, years: int) -> Record:
    shape = (replicates, years, design.steps)
    return Record(np.zeros(shape), {name: np.full(shape, np.nan) for name in design.series})
