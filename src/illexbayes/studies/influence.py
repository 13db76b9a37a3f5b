"""What one fit can say of its own sensitivity, with no refit."""

from typing import Any

import numpy as np
import xarray as xr

from illexbayes.modelling.density import hyperparameters, log_priors
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import varies
from illexbayes.sampler.compat import import_quietly, quietly

SENSITIVE = 0.05  # ArviZ's threshold
_BINS = 20
_FEWEST_DRAWS = 400  # for power-scaling; a very large table's likelihood is worked out for fewer


def _ranks(x: np.ndarray) -> np.ndarray:
    from scipy.stats import rankdata

    return rankdata(x) / len(x)


def power_scaling(post: Posterior, elements: list[str]) -> list[dict[str, Any]]:
    """How far each posterior moves when the priors, or the likelihood, are raised to a power near one."""
    problem = post.problem
    columns = {name: x for name in elements if np.isfinite(x := post.column(name)).all() and varies(x)}
    rows = post.pointwise_rows
    if not (problem.terms and problem.size and columns) or len(rows) < min(post.count, _FEWEST_DRAWS):
        return []
    with np.errstate(all="ignore"):
        densities = log_priors(problem, post.p, post.d, hyperparameters(problem))
    # On the link, where a vague prior is flat; in the parameter's own unit, scaling it would tilt it.
    prior = np.zeros(post.count)
    for name, variable in problem.variables.items():
        if variable.free and not variable.is_latent:
            prior += densities[name][:, 0] - variable.domain.log_slope(post.draws[name][:, variable.free]).sum(axis=1)
    prior, columns = prior[rows], {name: x[rows] for name, x in columns.items()}
    likelihood = sum(item.log_likelihood.sum(axis=1, dtype=float) for item in post.pointwise.values())

    def group(values: dict[str, Any]) -> xr.Dataset:
        return xr.Dataset({name: (("chain", "draw"), x.reshape(post.effort.chains, -1)) for name, x in values.items()})

    def sensitivity(name: str, density: np.ndarray) -> Any:
        if np.ptp(density) < 1e-6:  # ArviZ cannot fit a tail to equal weights.
            return dict.fromkeys(columns, 0)
        tree = xr.DataTree.from_dict({"posterior": group(columns), f"log_{name}": group({"all": density})})
        with quietly():
            return import_quietly("arviz_stats").psense(tree, group=name)

    by_prior, by_data = sensitivity("prior", prior), sensitivity("likelihood", np.asarray(likelihood))
    found = []
    for name in columns:
        a, b = float(by_prior[name]), float(by_data[name])
        reading = "" if a < SENSITIVE else "prior and data both pull" if b >= SENSITIVE else "strong prior, weak data"
        found.append({"parameter": name, "prior": a, "likelihood": b, "reading": reading})
    return found


def drivers(post: Posterior, outcome: np.ndarray) -> list[dict[str, Any]]:
    """The share of an outcome's variance, in ranks, that knowing each parameter would remove."""
    known = ~np.isnan(outcome)
    if known.sum() < 10 * _BINS or np.ptp(y := _ranks(outcome[known])) == 0:
        return []
    rows = []
    for name, variable in post.problem.variables.items():
        for i in variable.free[-1:] if variable.is_latent and post.d.axis in variable.parameter.dims else variable.free:
            if variable.is_latent and not variable.parameter.listed:
                continue
            bins = np.minimum((_ranks(post.draws[name][known, i]) * _BINS).astype(int), _BINS - 1)
            means = np.bincount(bins, y) / np.maximum(np.bincount(bins), 1)
            share = means[bins].var() / y.var() - (_BINS - 1) / len(y)  # less what noise alone would give
            rows.append({"parameter": variable.elements[i], "share": max(share, 0.0)})
    return sorted(rows, key=lambda row: -row["share"])
