"""Size selection by a codend or a gillnet. Each likelihood conditions on the total caught at a length."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from illexbayes.core import selectivity, xp
from illexbayes.core.xp import Array
from illexbayes.drawing import draw
from illexbayes.errors import InputError
from illexbayes.modelling import (
    FRACTION,
    Chart,
    Column,
    Data,
    Estimate,
    Fitted,
    Inputs,
    Model,
    Parameter,
    Scaled,
    Schema,
    Term,
    Values,
    families,
)
from illexbayes.modelling.priors import Beta, Interval, LogNormal
from illexbayes.modelling.variables import label
from illexbayes.tables.schema import Wide
from illexbayes.wording import listing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LENGTH = Column("length", dimensions=("length",), positive=True)


def _counts(name: str, description: str, *columns: str) -> Schema:
    counts = tuple(Column(column, "animals", "integer") for column in columns)
    return Schema(name, description, (LENGTH, *counts), required=False, key=("length",))


TABLES = (
    _counts("covered", "A codend inside a fine cover. Give one of the three tables.", "codend", "cover"),
    _counts("paired", "A test gear fished beside an unselective control.", "control", "test"),
    Schema(
        "gillnet",
        "Nets of several meshes, fished with equal effort.",
        (LENGTH, Column("mesh", dimensions=("length",), positive=True), Column("count", "animals", "integer")),
        required=False,
        key=("length", "mesh"),
        wide=Wide(across="mesh", values="count"),
    ),
)


@dataclass(frozen=True, kw_only=True)
class GearTrial(Data):
    gear: str  # the table's name
    lengths: np.ndarray  # the lengths at which any animal was caught
    meshes: np.ndarray  # empty unless the gear is a gillnet
    counts: np.ndarray  # by length and net

    # These have one value for each observation. Each net in turn is fitted as a share of the animals that the earlier
    # nets did not catch. The last net has the remainder, and so is not an observation.
    row: np.ndarray  # the position among the lengths
    net: np.ndarray
    length: np.ndarray
    retained: np.ndarray
    totals: np.ndarray  # the catch of all nets at that length


def prepare(inputs: Inputs) -> GearTrial:
    if len(inputs.tables) != 1:
        raise InputError("data: give exactly one of the tables 'covered', 'paired' and 'gillnet'.")
    ((gear, table),) = inputs.tables.items()
    labels = Data(units=dict(table.units))
    if gear == "gillnet":
        matrix = table.frame.pivot(index="length", columns="mesh", values="count")
        if gaps := int(matrix.isna().to_numpy().sum()):
            labels.notes.append(f"{gaps} pairs of length and mesh have no row, and count as no catch.")
        lengths, counts, meshes = matrix.index.to_numpy(), matrix.fillna(0).to_numpy(), matrix.columns.to_numpy()
        labels.coords["mesh"] = meshes[:-1]
    else:
        names = ("codend", "cover") if gear == "covered" else ("test", "control")
        lengths, counts, meshes = table["length"], np.column_stack([table[name] for name in names]), np.empty(0)
    caught = counts.sum(axis=1) > 0
    if caught.sum() < 3 or (counts.sum(axis=0) > 0).sum() < 2:
        raise InputError(f"{table.source}: selection needs animals at three lengths or more, and in two gears.")
    if not caught.all():
        labels.notes.append(f"Lengths with no animals are left out: {listing(map(label, lengths[~caught]))}.")
    lengths, counts = lengths[caught], counts[caught].astype(float)
    row, net = np.indices((len(lengths), counts.shape[1] - 1)).reshape(2, -1)
    return GearTrial(
        **vars(labels),
        gear=gear,
        lengths=lengths,
        meshes=meshes,
        counts=counts,
        row=row,
        net=net,
        length=lengths[row],
        retained=counts[row, net],
        totals=counts.sum(axis=1)[row],
    )


def _typical(d: GearTrial) -> float:
    return float(np.average(d.lengths, weights=d.counts.sum(axis=1)))


def _share_of_length(share: float, sigma: float) -> Scaled[GearTrial]:
    text = f"lognormal(median={share:g} × the mean length, sigma={sigma:g})"
    return Scaled(text, lambda d: LogNormal(median=share * _typical(d), sigma=sigma))


def _is_codend(d: GearTrial) -> bool:
    return d.gear != "gillnet"


# fmt: off
PARAMETERS: tuple[Parameter[GearTrial], ...] = (
    Parameter("L50", "length at which half are kept", "{length}", when=_is_codend, default=_share_of_length(1, 0.6)),
    Parameter("SR", "selection range: L75 − L25", "{length}", when=_is_codend, default=_share_of_length(0.2, 1)),
    Parameter("split", "share of the animals that enter the test gear", when=lambda d: d.gear == "paired",
              domain=FRACTION, default=Beta(mean=0.5, sd=0.15)),
    Parameter("k", "best-caught length over mesh size", "{length}/{mesh}", when=lambda d: d.gear == "gillnet",
              default=Scaled("lognormal(median=mean length / mean mesh, sigma=0.4)",
                             lambda d: LogNormal(median=_typical(d) / d.meshes.mean(), sigma=0.4))),
    Parameter("spread", "standard deviation of a net's selection", "{length}", when=lambda d: d.gear == "gillnet",
              default=_share_of_length(0.12, 0.8)),
    Parameter("dispersion", "correlation among the animals of a length class", domain=FRACTION,
              default=Interval(lower=0.0005, upper=0.1)),
)
# fmt: on


def _share(p: Values, d: GearTrial) -> Array:
    if d.gear == "covered":
        return selectivity.logistic(d.length, p.L50, p.SR)
    if d.gear == "paired":
        return selectivity.paired_share(d.length, p.L50, p.SR, p.split)
    nets = selectivity.log_dome(d.length[..., None], p.k[..., None] * d.meshes, p.spread[..., None])
    left = np.arange(xp.size(d.meshes)) >= d.net[:, None]
    own = nets[..., np.arange(len(d.net)), d.net, None]
    return 1 / (left * xp.exp(xp.minimum(nets - own, 60.0))).sum(axis=-1)


def observe(p: Values, d: GearTrial) -> list[Term]:
    earlier = xp.before(d.retained)
    trials = d.totals - (earlier - earlier[..., np.searchsorted(d.row, d.row)])
    family = families.BetaBinomial(trials, 1e-12 + (1 - 2e-12) * _share(p, d), p.dispersion)
    along, per = ("length", "Length ({length})"), ("totals", "share of the catch", "")
    return [Term("retained", family, "animals kept", series=d.net, series_dim="mesh", along=along, per=per)]


def classical(d: GearTrial) -> list[Estimate]:
    from illexbayes.classical import selectivity as estimators

    if d.gear == "gillnet":
        length, mesh = np.meshgrid(d.lengths, d.meshes, indexing="ij")
        return estimators.holt(length.ravel(), mesh.ravel(), d.counts.ravel())
    kept, other = d.counts.T
    return (
        estimators.covered(d.lengths, kept, other) if d.gear == "covered" else estimators.paired(d.lengths, other, kept)
    )


def curve_chart(figure: "Figure", post: Fitted[GearTrial]) -> None:
    d, p = post.d, post.some(1000)
    ax = draw.panel(figure, draw.titled("Length", d.units.get("length", "")), "Selection")
    lengths = np.linspace(d.lengths.min() * 0.9, d.lengths.max() * 1.05, 150)
    if d.gear == "gillnet":
        for i, mesh in enumerate(d.meshes):
            draw.band(ax, lengths, selectivity.gillnet(lengths, mesh, p.k, p.spread), f"Mesh {mesh:g}", **draw.style(i))
    else:
        draw.band(ax, lengths, selectivity.logistic(lengths, p.L50, p.SR))
    if d.gear == "covered":
        draw.points(ax, d.length, d.retained / d.totals, "Share kept in the codend")
    draw.legend(ax)


MODEL = Model(
    name="selectivity",
    tables=TABLES,
    parameters=PARAMETERS,
    prepare=prepare,
    observe=observe,
    headline=("L50", "SR", "split", "k", "spread"),
    classical=classical,
    charts=(Chart("selection", "The selection curve, with 50% and 90% intervals.", curve_chart),),
)
