"""The groups of a stored fit that hold a value for each observation, kept within a size however large the table."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from illexbayes.modelling.declarations import Term
from illexbayes.results.posterior import Posterior, spread_over

WHOLE = 1_000_000  # draws × observations, up to which all is kept
LONG = 50_000  # rows, past which they go without labels, and text is stored as codes
_MOST_LIKELIHOODS, _MOST_PREDICTIONS = 2_500_000, 400_000
REDUCED = (
    "The table is large, so the predictive groups keep only some draws, and they, log_likelihood and the derived "
    "quantities that summary.csv leaves out are in single precision. Where log_likelihood has a dimension "
    "<term>_block, it is summed over runs of observations."
)


def is_whole(post: Posterior) -> bool:
    return post.count * post.problem.observations <= WHOLE


def of_observations(post: Posterior) -> dict[str, xr.Dataset]:
    chains, size = post.effort.chains, post.problem.observations
    likelihood = {name: x.log_likelihood for name, x in post.pointwise.items()}
    predicted, prior = {name: x.predicted for name, x in post.pointwise.items()}, post.prior_predicted
    if not is_whole(post):
        run = -(-len(post.pointwise_rows) * size // _MOST_LIKELIHOODS)
        likelihood = {name: single(_pooled(x, run)) for name, x in likelihood.items()}
        each = max(_MOST_PREDICTIONS // (chains * size), 1)
        predicted = {name: single(x[spread_over(len(x), chains * each)]) for name, x in predicted.items()}
        prior = {name: single(x[:each]) for name, x in prior.items()}
    return {
        "observed_data": _terms(post, {term.name: post.observed(term) for term in post.problem.terms}, None),
        "posterior_predictive": _terms(post, predicted, chains),
        "log_likelihood": _terms(post, likelihood, chains, is_density=True),
        "prior_predictive": _terms(post, prior, 1),
    }


def of_prior_draws(prior: Posterior) -> dict[str, xr.Dataset]:
    """For one chain of draws from the priors."""
    observed = {term.name: prior.observed(term) for term in prior.problem.terms}
    predicted = {name: x.predicted for name, x in prior.pointwise.items()}
    return {"prior_predictive": _terms(prior, predicted, 1), "observed_data": _terms(prior, observed, None)}


def _pooled(x: np.ndarray, run: int) -> np.ndarray:
    return x if run == 1 else np.add.reduceat(x, np.arange(0, x.shape[1], run), axis=1)


def single(x: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        return x.astype(np.float32, copy=False)


def _terms(
    post: Posterior, values: Mapping[str, np.ndarray], chains: int | None, *, is_density: bool = False
) -> xr.Dataset:
    is_pooled = {term.name: values[term.name].shape[-1] < len(post.observed(term)) for term in post.problem.terms}
    dims = {name: f"{name}_{'block' if pooled else 'observation'}" for name, pooled in is_pooled.items()}
    if chains is None:
        group = xr.Dataset({name: (dims[name], x) for name, x in values.items()})
    else:
        group = by_draw(values, chains, lambda name: (dims[name],))
    for term in post.problem.terms:
        group[term.name].attrs = {"long_name": term.label, "units": "" if is_density else post.problem.unit(term.unit)}
        labels = {dims[term.name]: np.arange(values[term.name].shape[-1])}
        # ArviZ stacks the terms of a likelihood, and cannot if they have labels of their own.
        is_labelled = (
            not is_pooled[term.name] and len(post.observed(term)) <= LONG and not (is_density and len(dims) > 1)
        )
        group = group.assign_coords(labels | (_labels(post, term) if is_labelled else {}))
    return group


def _labels(post: Posterior, term: Term) -> dict[str, Any]:
    coords = post.d.coords
    return {
        f"{term.name}_{name}": (f"{term.name}_observation", as_stored(coords[name])[places])
        for name, places in ((post.d.axis, term.at), (term.series_dim, term.series))
        if places is not None and name in coords
    }


def by_draw(values: Mapping[str, np.ndarray], chains: int, dims: Callable[[str], Any] = lambda name: ()) -> Any:
    variables = {}
    for name, x in values.items():
        shape = (chains, len(x) // chains, *(x.shape[1:] if dims(name) else ()))
        variables[name] = (("chain", "draw", *dims(name)), x.reshape(shape))
    return xr.Dataset(variables, coords={"chain": np.arange(chains), "draw": np.arange(shape[1])})


def as_stored(values: Any) -> np.ndarray:
    """As netCDF holds it: text as objects, and times in the unit that xarray gives back."""
    array = np.asarray(values)
    return array.astype({"U": "O", "M": "datetime64[s]"}.get(array.dtype.kind, array.dtype.str))
