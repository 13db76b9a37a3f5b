"""Weight at length: W = a L^b, with lognormal scatter."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core import xp
from illexbayes.core.growth import weight_at_length
from illexbayes.drawing import draw
from illexbayes.errors import InputError
from illexbayes.modelling import (
    Chart,
    Column,
    Coordinates,
    Data,
    Estimate,
    Fitted,
    Inputs,
    Model,
    Parameter,
    Sampling,
    Scaled,
    Schema,
    Term,
    Values,
    families,
)
from illexbayes.modelling.preparing import around
from illexbayes.modelling.priors import LogNormal, LogUniform, Normal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SAMPLES = Schema(
    "samples",
    "One animal to a row.",
    (
        Column("length", dimensions=("length",), positive=True, missing="leave_out"),
        Column("weight", dimensions=("mass",), positive=True, missing="leave_out"),
    ),
    order=("length", "weight"),
)


@dataclass(frozen=True, kw_only=True)
class WeightsAtLength(Data):
    length: np.ndarray
    weight: np.ndarray
    alike: np.ndarray  # rows of one length share a number


def prepare(inputs: Inputs) -> WeightsAtLength:
    table = inputs.tables["samples"]
    lengths, alike = np.unique(table["length"], return_inverse=True)
    if len(lengths) < 2:
        raise InputError(f"{table.source}: the relation needs animals of at least two lengths.")
    return WeightsAtLength(length=table["length"], weight=table["weight"], alike=alike, units=dict(table.units))


def _scale(d: WeightsAtLength) -> LogUniform:
    """The default prior on a. It is flat over all the values that any b from 1 to 5 would imply.

    The result then does not depend on the unit of length.
    """
    log_length = np.log(d.length).mean()
    reach = 100 * np.exp(2 * abs(log_length))
    return around(np.exp(np.log(d.weight).mean() - 3 * log_length), reach, reach)


PARAMETERS: tuple[Parameter[WeightsAtLength], ...] = (
    Parameter("a", "weight at unit length", "{weight}/{length}^b", kind="weight at unit length",
              default=Scaled("log-uniform and wide", _scale)),
    Parameter("b", "exponent of length", kind="exponent of length", default=Normal(mean=3, sd=0.5)),
    Parameter("obs_sd", "spread of log weight", default=LogNormal(median=0.1, sigma=1.0)),
)  # fmt: skip


def observe(p: Values, d: WeightsAtLength) -> list[Term]:
    weight = families.LogNormal(xp.log(p.a) + p.b * xp.log(d.length), p.obs_sd)
    return [Term("weight", weight, "weight", "{weight}", along=("length", "Length ({length})"), alike=d.alike)]


def coordinates(s: Coordinates, d: WeightsAtLength) -> None:
    """Centre b and a on the slope and level of the regression, and scale each by its standard error."""
    x, y = xp.log(d.length), xp.log(d.weight)
    spread = x - xp.mean(x)
    squares = xp.total(spread * spread)
    precision = 4 + squares / (s.obs_sd * s.obs_sd)
    slope = (12 + xp.total(spread * y) / (s.obs_sd * s.obs_sd)) / precision  # includes the default prior on b
    b = s.take("b", xp.log(xp.maximum(slope, 0.1)), 1 / (3 * xp.sqrt(precision)))
    s.take("a", xp.mean(y) - b * xp.mean(x), s.obs_sd / np.sqrt(xp.size(x)))


def classical(d: WeightsAtLength) -> list[Estimate]:
    from illexbayes.classical.growth import length_weight

    return length_weight(d.length, d.weight)


def curve_chart(figure: "Figure", post: Fitted[WeightsAtLength]) -> None:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, *(draw.titled(name.capitalize(), d.units.get(name, "")) for name in ("length", "weight")))
    lengths = np.linspace(d.length.min() * 0.8, d.length.max() * 1.05, 100)
    draw.band(ax, lengths, weight_at_length(lengths, p.a, p.b))
    draw.points(ax, d.length, d.weight)


MODEL = Model(
    name="length_weight",
    tables=(SAMPLES,),
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    sampling=Sampling(coordinates),
    headline=("a", "b"),
    classical=classical,
    charts=(Chart("length_weight", "Median weight at length, with 50% and 90% intervals.", curve_chart),),
)
