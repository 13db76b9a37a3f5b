"""A model that lives in your own script: the share of squid that are mature, by length. The data are simulated.

Run it with ``python models/own_model.py``. It writes to the folder ``maturity``.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import illexbayes as ib
from illexbayes.modelling import (
    Column,
    Data,
    Inputs,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Schema,
    Term,
    Values,
    families,
)

SAMPLES = Schema(
    "samples",
    "One length class to a row.",
    (
        Column("length", dimensions=("length",), positive=True),
        Column("examined", "animals examined", "integer", positive=True),
        Column("mature", "those that were mature", "integer"),
    ),
    key=("length",),
)


@dataclass(frozen=True, kw_only=True)
class Samples(Data):
    length: np.ndarray
    examined: np.ndarray
    mature: np.ndarray


def prepare(inputs: Inputs) -> Samples:
    table = inputs.tables["samples"]
    if faults := table.faults(table["mature"] > table["examined"], "mature", "that is more than were examined."):
        raise ib.InputError(faults)
    return Samples(length=table["length"], examined=table["examined"], mature=table["mature"], units=table.units)


def share_of_length(share: float) -> Scaled[Samples]:
    text = f"lognormal(median={share:g} × the mean length, sigma=0.7)"
    return Scaled(text, lambda d: ib.LogNormal(median=share * d.length.mean(), sigma=0.7))


def observe(p: Values, d: Samples) -> list[Term]:
    mature = families.Binomial(d.examined, np.log(9) * (d.length - p.L50) / p.SR)
    return [Term("mature", mature, "mature animals", along=("length", "Length ({length})"))]


MATURITY = Model(
    name="maturity",
    description="Maturity at length, by a logistic curve.",
    tables=(SAMPLES,),
    parameters=(
        Parameter("L50", "length at which half are mature", "{length}", default=share_of_length(1)),
        Parameter("SR", "L75 − L25", "{length}", default=share_of_length(0.2)),
    ),
    prepare=prepare,
    observe=observe,
    quantities=(Quantity("L95", "length at which 95% are mature", "{length}"),),
    derive=lambda p, d: {"L95": p.L50 + p.SR * np.log(19) / np.log(9)},
    headline=("L50", "L95"),
)


def simulate(path: Path) -> Path:
    """Forty squid in each length class, with L50 = 200 mm and SR = 30 mm."""
    lengths = np.arange(100, 301, 10)
    mature = np.random.default_rng(1).binomial(40, 1 / (1 + 9 ** ((200 - lengths) / 30)))
    rows = [f"{length},40,{count}" for length, count in zip(lengths, mature, strict=True)]
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(["# Simulated data.", "length_mm,examined,mature", *rows]))
    return path


if __name__ == "__main__":
    assessment = ib.Assessment(MATURITY, {"samples": simulate(Path("maturity/samples.csv"))})
    assessment.fit().write("maturity/results")
    print(ib.load("maturity/results", model=MATURITY))
    print(ib.sensitivity(assessment, "maturity/sensitivity", jobs=2))
