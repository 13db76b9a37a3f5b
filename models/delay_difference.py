"""A stock model of your own, from its equations to a tuned harvest rule. The data are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd

import illexbayes as ib
from illexbayes.core import xp
from illexbayes.core.xp import Array
from illexbayes.modelling import FRACTION, INDEX_PARAMETERS, Model, Parameter, State, States, StateSpace, Values
from illexbayes.modelling.families import LogNormal

RHO = 0.5  # Ford's growth coefficient


class DelayDifference(StateSpace):
    """Deriso's model, with the catch at the start of the year and recruits that do not depend on the stock."""

    def start(self, p: Values) -> dict[str, Array]:
        return {"biomass": LogNormal(xp.log(p.B0), p.process_sd), "survivors": p.survival * p.B0}

    def step(self, p: Values, x: States, catch: Array) -> dict[str, Array]:
        survival, recruits = p.survival * (1 - catch / x.biomass), p.B0 * (1 - p.survival) * (1 - RHO * p.survival)
        grown = xp.maximum(survival * ((1 + RHO) * x.biomass - RHO * x.survivors), 0)
        return {"biomass": LogNormal(xp.log(grown + recruits), p.process_sd), "survivors": survival * x.biomass}

    def unfished(self, p: Values) -> Array:
        return p.B0


PARAMETERS = (
    Parameter("B0", "unfished biomass", "{catch}", default=ib.LogNormal(median=10_000, sigma=0.5)),
    Parameter("survival", "yearly survival with no fishing", domain=FRACTION, default=ib.Beta(mean=0.6, sd=0.05)),
    Parameter("process_sd", "process error", default=ib.LogNormal(median=0.15, sigma=0.3)),
    *INDEX_PARAMETERS,
    State("biomass", "biomass at the start of the year", "{catch}"),
)
MODEL = Model(name="delay_difference", parameters=PARAMETERS, dynamics=DelayDifference())

if __name__ == "__main__":
    out, years, noise = Path("delay-difference"), np.arange(2010, 2025), np.random.default_rng(1).normal(0, 0.15, 15)
    catch, index = 1100 + 60 * (years - 2010), 4 + 6 * np.exp(-(years - 2010) / 8) * np.exp(noise)
    out.mkdir(exist_ok=True)
    for name, column in (("catch", {"catch_t": catch}), ("index", {"index": index})):
        (out / f"{name}.csv").write_text(
            "# Simulated data\n" + pd.DataFrame({"year": years, **column}).to_csv(index=False)
        )
    rule = {"name": "Breakpoint", "kind": "breakpoint", "trigger": {"share_of_unfished": 0.6}, "tune": "max_risk"}
    tables, loop = {name: out / f"{name}.csv" for name in ("catch", "index")}, {"rule": [rule], "replicates": 200}
    advice = {"rule": "Breakpoint", "limit": {"share_of_unfished": 0.4}}
    assessment = ib.Assessment(MODEL, tables, advice=advice, evaluate=loop)
    (fit := assessment.fit()).write(out / "results")  # with the advice sheet, advice.html
    print(fit, ib.evaluate(fit, out / "rules"), sep="\n\n")
    print(ib.retro(assessment, out / "retro", peels=2), ib.calibrate(assessment, out / "calibration", replicates=10))
