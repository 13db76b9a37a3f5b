"""Store what a release gives, so that later ones can be held to it.

With that release on the path: ``python tests/release/store.py FOLDER [MODEL ...]``. For each model's example it
writes a small ``posterior.nc``, and adds the main quantiles of a full run, with their Monte Carlo errors, to
``quantiles.csv``. The real cases get quantiles only, since a posterior would hold their data.
"""

import os
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats

import illexbayes as ib

ROOT = Path(__file__).parents[2]
SHARES = (0.05, 0.5, 0.95)


def falklands(data):
    priors = {"M": ib.LogNormal(median=0.011, cv=0.3)}
    return ib.Assessment(
        "depletion", {"season": data / "gahi_1990_season.csv"}, options={"pulses": ["1990-03-12"]}, priors=priors
    )


def swordfish(data):
    tables = {name: data / f"swordfish_{name}.csv" for name in ("catch", "index")}
    return ib.Assessment("production", tables, priors={"q": ib.Uniform(lower=0, upper=1000)})


REAL = {"falklands": falklands, "swordfish": swordfish}


def quantile(x, share):
    """A quantile of (chain, draw, ...) and its Monte Carlo error, from how the draws below it mix."""
    value = np.quantile(x, share, method="inverted_cdf")
    below = (x <= value).reshape(*x.shape[:2], -1).mean(axis=-1)
    spread = np.sqrt(share * (1 - share) / array_stats.ess(below, method="mean"))
    low, high = np.quantile(x, np.clip([share - 2 * spread, share + 2 * spread], 0, 1), method="inverted_cdf")
    return value, (high - low) / 4


def main_quantiles(fit):
    """Of every listed quantity's last element, and the quota."""
    listed, rows = {name.partition("[")[0] for name in fit.summary().index}, []
    for name, variable in fit.tree["posterior"].data_vars.items():
        x = variable.to_numpy().reshape(*variable.shape[:2], -1)[..., -1]
        if name in listed and np.isfinite(x).all() and np.ptp(x) > 1e-9 * np.abs(x).max():
            rows += [(name, share, *quantile(x, share)) for share in SHARES]
    if fit.recommended_quota is not None:
        advice, shape = fit._findings.advice, fit.tree["sample_stats"]["diverging"].shape
        error = quantile(advice.first.limit.reshape(*shape, -1), advice.max_risk)[1]
        rows.append(("recommended_quota", advice.max_risk, fit.recommended_quota, error))
    return pd.DataFrame(rows, columns=["quantity", "share", "value", "error"])


def store(folder, name):
    if name in REAL:
        assessment = REAL[name](Path(os.environ.get("ILLEXBAYES_TEST_DATA", ROOT.parent / "shared" / "data")))
    else:
        assessment = ib.Assessment.from_toml(ROOT / "models" / f"{name}.toml")
        small = assessment.fit(chains=2, draws=10)
        # The prior's draws would otherwise be most of the file.
        with patch.multiple(type(small._findings.post).__module__, PRIOR_DRAWS=40, _PRIOR_PREDICTIVE_DRAWS=10):
            small.save(folder / f"{name}.nc")
    fit, path = assessment.fit(), folder / "quantiles.csv"
    assert fit.converged, name
    table = main_quantiles(fit).assign(case=name).set_index("case")
    table.to_csv(path, mode="a", header=not path.exists(), float_format="%.6g")


if __name__ == "__main__":
    for case in sys.argv[2:]:
        store(Path(sys.argv[1]), case)
