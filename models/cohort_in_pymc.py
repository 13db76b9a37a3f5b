"""Mohn's squid cohort inside a hand-written PyMC model, fitted to a simulated season.

Run it with ``python models/cohort_in_pymc.py``. PyTensor compiles the model first, which takes a minute or so.
"""

import numpy as np
import pymc as pm

from illexbayes.core import cohort, growth, xp

WEEKS, EFFORT, BIOLOGY = cohort.MOHN_WEEKS, cohort.MOHN_EFFORT, cohort.Biology()
LENGTH = growth.von_bertalanffy(WEEKS[:, None], *cohort.mohn_growth(6.5)).mean(axis=-1)
FISHED = np.flatnonzero(EFFORT)
TRUTH = {"N0": 2e9, "q": 0.1, "feeding_rate": 2.0}


def season(N0: xp.Array, q: xp.Array, feeding_rate: xp.Array) -> cohort.Season:
    """The same lines simulate on numbers, and build the likelihood on PyMC's variables."""
    plan = cohort.schedule(LENGTH, WEEKS, M=0.03, H_max=0.4, biology=BIOLOGY)
    plan = cohort.with_cannibalism(plan, "feeding", feeding_rate, WEEKS, BIOLOGY)
    return cohort.Season(plan, F=q * EFFORT * plan.retention, N0=N0)


def build() -> pm.Model:
    errors = np.random.default_rng(1).lognormal(0, 0.15, len(FISHED))
    tonnes = season(**TRUTH).landed[FISHED] / 1e6 * errors
    with pm.Model() as model:
        fished = season(
            N0=pm.LogNormal("N0", np.log(1e9), 1.5),
            q=pm.LogNormal("q", np.log(0.15), 0.5),
            feeding_rate=pm.LogNormal("feeding_rate", np.log(2.4), 0.5),
        )
        pm.Deterministic("escapement", (fished.escapement / fished.unfished.escapement)[0])
        spread = pm.LogNormal("obs_sd", np.log(0.2), 0.5)
        pm.LogNormal("catch", xp.log(fished.landed[FISHED] / 1e6), spread, observed=tonnes)
    return model


if __name__ == "__main__":
    posterior = pm.sample(model=build(), chains=2, cores=1, target_accept=0.9, random_seed=1).posterior
    print("These data are simulated, with", ", ".join(f"{name} = {value:g}" for name, value in TRUTH.items()))
    for name in (*TRUTH, "escapement"):
        low, median, high = np.quantile(posterior[name], [0.05, 0.5, 0.95])
        print(f"{name}: {median:.3g} (90% interval {low:.3g} to {high:.3g})")
