"""The parts of a ``Model`` that follow from its dynamics."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial

import numpy as np

from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling.coordinates import Coordinates
from illexbayes.modelling.data import Values
from illexbayes.modelling.declarations import Parameter, Quantity, Scaled, State, Term, Tied
from illexbayes.modelling.dynamics import forecast, harvest, likelihood, loop, placing, yearly
from illexbayes.modelling.dynamics.engine import Engine
from illexbayes.modelling.dynamics.filters import YearlySimulator
from illexbayes.modelling.dynamics.state_space import StateSpace
from illexbayes.modelling.dynamics.yearly import Yearly, YearlyAdvice
from illexbayes.modelling.jobs import Advising, Constraint, Retrospective
from illexbayes.modelling.looping import Looping
from illexbayes.modelling.preparing import around, floored, size_of
from illexbayes.modelling.priors import LogNormal, LogUniform
from illexbayes.modelling.settings import Settings

YEAR, SERIES = ("year",), ("series",)
RATE = "past harvest rate: catch over biomass, averaged over the reference years"
MEAN_SPAWNERS = "mean spawners: over the reference years"


def _catchability(d: Yearly) -> list[LogUniform]:
    levels = np.exp(xp.mean_by(np.log(floored(d.index, d.limit)), d.series, size_of(d, "series")))
    return [around(level / (5 * d.typical_catch), 1e6, 1e4) for level in levels]


VAGUE_R0: Scaled = Scaled(
    "lognormal(median=10 × the mean catch, sigma=3), which leaves the scale to the priors that give it",
    lambda d: LogNormal(median=10 * d.typical_catch, sigma=3),
)
# fmt: off
INDEX_PARAMETERS: tuple[Parameter, ...] = (
    Parameter("q", "catchability: index over biomass", dims=SERIES, kind="index over biomass",
              default=Scaled("log-uniform and wide", _catchability)),
    Parameter("obs_sd", "error of the index: spread of its log, beyond its cv", dims=SERIES,
              default=LogNormal(median=0.3, sigma=0.6)),
)
_QUANTITIES: tuple[Quantity, ...] = (
    Quantity("biomass", "biomass at the start of the year", "{catch}", YEAR),
    Quantity("spawners", "spawners", "{catch}", YEAR),
    Quantity("escapement", "escapement: what the catch leaves, as a share of what was available to it", dims=YEAR),
    Quantity("F", "fishing mortality: the year's, −log(escapement)", dims=YEAR),
)
# fmt: on


class Assembly:
    """Turns each job that needs an ``Engine`` into a function of the data, as a ``Model`` takes it."""

    def __init__(self, dynamics: StateSpace, own: Sequence[Parameter], options: type[Settings]) -> None:
        self.dynamics = dynamics
        added: list[Parameter] = [*harvest.PARAMETERS]
        if "reference_years" in [key.name for key in fields(options)]:
            added += self._scales()
        names = {item.name for item in own}
        self.parameters = (*map(self._completed, own), *(item for item in added if item.name not in names))

    def engine(self, d: Yearly) -> Engine:
        return Engine(self.dynamics, self.parameters, d)

    def of_values(self, job: Callable[..., Array], *more: object) -> Callable[[Values, Yearly], Array]:
        return lambda p, d: job(self.engine(d), p, *more)

    def _scales(self) -> list[Parameter]:
        # fmt: off
        return [
            Tied("harvest_rate", RATE, when=lambda d: "harvest_rate" in d.scale_from,
                 default=LogNormal(median=0.2, sigma=1), to=self.of_values(likelihood.mean_harvest_rate)),
            Tied("mean_spawners", MEAN_SPAWNERS, "{catch}", when=lambda d: "mean_spawners" in d.scale_from,
                 to=self.of_values(likelihood.mean_spawners)),
        ]
        # fmt: on

    def _completed(self, item: Parameter) -> Parameter:
        return replace(item, given=self.of_values(likelihood.given, item.name)) if isinstance(item, State) else item

    def quantities(self, own: Sequence[Quantity]) -> tuple[Quantity, ...]:
        names = {item.name for item in own}
        return (*own, *(item for item in _QUANTITIES if item.name in self.dynamics.reports and item.name not in names))

    def derive(self, own: Callable[..., Mapping[str, Array]]) -> Callable[..., Mapping[str, Array]]:
        """The model's own function sees the usual quantities too, and may replace them."""

        def both(p: Values, d: Yearly) -> Mapping[str, Array]:
            usual = likelihood.derive(self.engine(d), p)
            return {**usual, **own(Values(**usual | vars(p)), d)}

        return both

    def observe(self, own: Callable[..., list[Term]]) -> Callable[..., list[Term]]:
        """The model's own terms come after those of the indices and the catches."""
        return lambda p, d: [*likelihood.observe(self.engine(d), p), *own(p, d)]

    def coordinates(self, own: Callable[..., None]) -> Callable[..., None]:
        def both(s: Coordinates, d: Yearly) -> None:
            own(s, d)
            placing.place(self.engine(d), s)

        return both

    def jobs(self) -> dict[str, object]:
        """What a model gets unless it has its own."""
        engine = self.engine
        return {
            "simulate": lambda p, d, rng: likelihood.simulate_fishery(engine(d), p, rng),
            "constraint": Constraint(self.of_values(likelihood.margin)),
            "retrospective": Retrospective(("biomass", "spawners", "escapement"), yearly.peel, ahead=lambda d: 1),
            "headline": ("biomass", "spawners", "F"),
            "advising": self.advising(),
            "looping": Looping(
                lambda d, settings: loop.design(engine(d), settings),
                lambda post: YearlySimulator(engine(post.d), post),
                lambda post, settings: loop.assess(engine(post.d), post, settings),
                lambda d, *rest: loop.extend(engine(d), *rest),
            ),
        }

    def advising(self) -> Advising:
        return Advising(
            YearlyAdvice,
            lambda post, settings: forecast.advise(self.engine(post.d), post, settings),
            assumptions=partial(forecast.assumptions, self.dynamics, self.parameters),
            rests_on=("index",),
            instead="The indices may conflict, or one may have changed its gear: split it in two, or leave it out.",
            years=lambda d: d.coords["year"][: d.known] if d.known else None,
        )
