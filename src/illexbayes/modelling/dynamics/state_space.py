"""What a user writes to carry a stock from year to year."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Generic, Literal

import numpy as np
from typing_extensions import TypeVar

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.errors import InputError
from illexbayes.modelling.amounts import stock_unit
from illexbayes.modelling.data import Values
from illexbayes.modelling.dynamics import harvest
from illexbayes.modelling.dynamics.yearly import Yearly, series_names
from illexbayes.modelling.families import Family, LogNormal
from illexbayes.modelling.jobs import Alternative, Doubt, Fitted
from illexbayes.modelling.settings import QuotaAdvice
from illexbayes.modelling.targets import Targets, targets_of

Y = TypeVar("Y", bound=Yearly, default=Any)
Next = Mapping[str, Array]  # each state's value, or its distribution if it is random


class States(Values):
    """A year's states by attribute, and ``year``: its place among the data's years, from 0.

    The engine may pass many years at once, along the last axis. In ``indices`` there is also the year's ``catch``,
    each observation's ``series`` and ``timing``, and the ``next`` year's states.
    """

    def __getattr__(self, name: str) -> Array:
        raise AttributeError(f"There is no state '{name}'. There are: {', '.join(vars(self))}.")

    def at(self, places: np.ndarray | slice) -> "States":
        """Some of the years."""
        return States(**{name: x[..., places] for name, x in vars(self).items()})


class StateSpace(Generic[Y]):
    """A stock's dynamics. ``start``, ``step`` and ``unfished`` must be written; the rest have defaults.

    ``p`` holds the parameters, ``x`` the states, and ``self.d`` the data. Every method must work element by element,
    with the functions of ``illexbayes.core.xp``, since it is given many draws and years at once.
    """

    d: Y
    filter: ClassVar[Literal["particle", "kalman"]] = "particle"  # Kalman's suits a stock with a long memory.
    stock_name: ClassVar[str] = "spawning stock"
    reports: ClassVar[tuple[str, ...]] = ("biomass", "spawners", "escapement", "F")

    def start(self, p: Values) -> Next:
        """The states of the first year."""
        raise NotImplementedError("start")

    def step(self, p: Values, x: States, catch: Array) -> Next:
        """The states of the next year."""
        raise NotImplementedError("step")

    def unfished(self, p: Values) -> Array:
        """The spawners with no fishing, at median recruitment."""
        raise NotImplementedError("unfished")

    def indices(self, p: Values, x: States) -> Family:
        """The distribution of each index value. A parameter by series holds that value's own element."""
        return LogNormal(xp.log(p.q * self.biomass(p, x)), p.obs_sd)

    def is_series(self, x: States, name: str) -> np.ndarray:
        """For ``indices``: whether each value belongs to the series of this name."""
        if name not in (names := series_names(self.d)):
            raise InputError(f"The index has no series '{name}'. It has: {', '.join(names)}.")
        return x.series == names.index(name)

    def biomass(self, p: Values, x: States) -> Array:
        """At the start of the year."""
        return x.biomass

    def available(self, p: Values, x: States) -> Array:
        """The catch that would take everything."""
        return self.biomass(p, x)

    def spawners(self, p: Values, x: States, catch: Array) -> Array:
        """This year's. If they do not depend on the catch, the advice protects next year's."""
        return self.biomass(p, x)

    def recruits(self, p: Values, x: States) -> Array:
        """For the advice sheet, if there are any."""
        return vars(x).get("recruits")

    def reference_points(self, p: Values) -> tuple[Array, Array] | None:
        """Bmsy, and Fmsy as a harvest rate. With them, the rules ``ices`` and ``mid_atlantic`` can be tested."""
        return None

    def catches(self, p: Values) -> Array:
        """The true catch of each year of the data."""
        return self.d.catch

    def margin(self, p: Values, x: States, catch: Array) -> Array:
        """What must be positive in a year with a known catch. None if ``step`` copes with any catch."""
        return self.available(p, x) - catch

    def fishery(self, p: Values, x: States, last: States, gap: np.ndarray) -> Family | None:
        """The distribution of a year's catch, or None to take the catches as given.

        ``last`` is the year that was fished before, with its ``catch``. It was ``gap`` years ago, or 0 if none was.
        """
        if not self.d.harvest_process:
            return None
        return harvest.catch_distribution(p, self.available(p, x), last.catch / self.available(p, last), gap)

    def assumptions(self, d: Y) -> Sequence[Alternative | Doubt]:
        """Beside the scale, the few that most often decide the quota. The report gives the quota under each."""
        return ()

    def targets(self, post: Fitted[Y], settings: QuotaAdvice) -> Targets:
        """What a year's catch must leave."""
        return targets_of(settings, stock_unit(self.d))

    def assumed_catches(self, settings: QuotaAdvice) -> Sequence[float]:
        """Of the years between the last known catch and the advice."""
        return ()

    def opening(self, post: Fitted[Y], settings: QuotaAdvice) -> Mapping[str, np.ndarray] | None:
        """Draws of the states at the start of the advised year, if that is not the last of the data's years."""
        return None

    def caveats(self, settings: QuotaAdvice) -> Sequence[str]:
        """Sentences that belong beside the conclusions of a closed loop."""
        return ()
