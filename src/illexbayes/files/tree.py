"""A posterior as ArviZ's DataTree, with all that is needed to redo it; and back again."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from illexbayes._version import __version__
from illexbayes.errors import InputError
from illexbayes.files.groups import LONG, REDUCED, as_stored, by_draw, is_whole, of_observations, of_prior_draws, single
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.density import hyperparameters, log_priors
from illexbayes.modelling.model import Model
from illexbayes.modelling.priors import as_spec, parse_prior
from illexbayes.modelling.problem import Problem, Spec, pose
from illexbayes.modelling.settings import Sampler, parse_settings, plain
from illexbayes.results.convergence import is_converged
from illexbayes.results.posterior import Pointwise, Posterior, with_derived
from illexbayes.sampler.chains import Effort
from illexbayes.sampler.prior import Draws
from illexbayes.tables.table import Table
from illexbayes.wording import listing

FORMAT = 1
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "numpy", "scipy", "pandas", "xarray", "arviz-stats")


def to_tree(post: Posterior) -> xr.DataTree:
    problem, chains = post.problem, post.effort.chains
    groups = {"posterior": _quantities(post, post.values, chains), "prior": _quantities(post, post.prior, 1)}
    statistics = post.statistics or {"diverging": np.zeros((chains, post.effort.draws), bool)}
    groups["sample_stats"] = by_draw({name: x.ravel() for name, x in statistics.items()}, chains)
    with np.errstate(all="ignore"):
        stated = {name: item for name, item in problem.variables.items() if not item.is_latent}
        densities = log_priors(replace(problem, variables=stated), post.p, post.d, hyperparameters(problem))
    if top := {name: x[:, 0] for name, x in densities.items()}:
        groups["log_prior"] = by_draw(top, chains)
    if problem.terms:
        groups |= of_observations(post)
    groups |= {f"table_{name}": _table(table) for name, table in problem.spec.tables.items()}
    borrowed: dict[str, Any] = {}
    spec = _spec(post, borrowed)
    if borrowed:
        groups["borrowed"] = xr.Dataset(borrowed)
    root = {
        "format": "illexbayes",
        "format_version": FORMAT,
        "model": problem.model.name,
        "seed": problem.spec.sampler.seed,
        "converged": int(is_converged(post)),
        "simulated": int(problem.is_simulated),
        "spec": json.dumps(spec),
        "sampling": json.dumps({**asdict(post.effort), "retries": post.retries}),
        "versions": json.dumps({"illexbayes": __version__, **{name: version(name) for name in _LIBRARIES}}),
    }
    if not is_whole(post):
        root["reduced"] = REDUCED
    if not problem.model.is_built_in:
        root["own_model"] = 1
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})


def prior_tree(problem: Problem, draws: Draws) -> xr.DataTree:
    """Draws from the priors and the data that they predict, laid out as in a fit's tree."""
    count = len(next(iter(draws.values())))
    prior = Posterior(problem, draws, Effort(chains=1, draws=count, tune=0, target_accept=0.0))
    values = with_derived(problem, draws, prior.rng("prior derived"), is_prior=bool(problem.terms))
    groups = {"prior": _quantities(prior, values, 1)} | (of_prior_draws(prior) if problem.terms else {})
    root = {"model": problem.model.name, "seed": problem.spec.sampler.seed, "simulated": int(problem.is_simulated)}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=root), **groups})


def _quantities(post: Posterior, values: Mapping[str, np.ndarray], chains: int) -> xr.Dataset:
    problem = post.problem
    if not is_whole(post):
        minor = [name for name, item in problem.quantities.items() if not item.listed and name not in post.draws]
        values = {name: single(x) if name in minor else x for name, x in values.items()}
    sizes = {name: [len(post.d.coords[dim]) for dim in problem.dims(name)] or [1] for name in values}
    group = by_draw({name: x.reshape(len(x), *sizes[name]) for name, x in values.items()}, chains, problem.dims)
    for name, quantity in problem.quantities.items():
        kind = quantity.kind or name
        group[name].attrs = {"long_name": quantity.description, "units": post.unit(name), "kind": kind}
    return group.assign_coords({dim: as_stored(x) for dim, x in post.d.coords.items() if dim in group.dims})


def _table(table: Table) -> xr.Dataset:
    account = {item.name: getattr(table, item.name) for item in fields(table) if item.name != "frame"}
    columns = {name: _column(as_stored(table[name])) for name in table.frame}
    coords = {"row": table.frame.index.to_numpy()}
    return xr.Dataset(columns, coords=coords, attrs={"account": json.dumps(account)})


def _column(values: np.ndarray) -> xr.Variable:
    if values.dtype != object or len(values) <= LONG:
        return xr.Variable("row", values)
    codes, words = pd.factorize(values, use_na_sentinel=False)
    return xr.Variable("row", codes.astype(np.int32), {"codes": json.dumps(words.tolist())})


def _values_of(column: xr.DataArray) -> np.ndarray:
    values = as_stored(column.to_numpy())
    return np.array(json.loads(column.attrs["codes"]), object)[values] if "codes" in column.attrs else values


def _spec(post: Posterior, borrowed: dict[str, Any]) -> dict[str, Any]:
    def written(prior: Any) -> Any:
        if not isinstance(prior, Borrowed):
            return as_spec(prior)
        name = f"draws_{len(borrowed)}"
        borrowed[name] = ((f"{name}_element", f"{name}_draw"), np.array(list(prior.draws.values())))
        return {"borrowed": name, **vars(prior), "draws": list(prior.draws)}

    problem, spec = post.problem, post.problem.spec
    defaults = {key: prior for _, _, key, prior in problem.element_priors() if not problem.is_given(key)}
    return {
        "title": spec.title,
        **{section: plain(vars(getattr(spec, section))) for section in ("options", "advice", "sampler")},
        "evaluate": spec.evaluate,
        "priors": {key: written(prior) for key, prior in spec.priors.items()},
        "default_priors": {key: written(prior) for key, prior in defaults.items()},
    }


def from_tree(tree: xr.DataTree, model: Model) -> Posterior:
    """The posterior as it was stored: nothing that the file holds is worked out again."""
    problem = pose(_read_spec(tree, model))
    sampling = json.loads(tree.attrs["sampling"])
    retries = tuple(sampling.pop("retries"))
    values = _flat(tree["posterior"])
    if absent := [name for name in problem.quantities if name not in values]:
        raise InputError(f"it holds no {listing(absent)}, so it was not fitted with this form of '{model.name}'.")
    statistics = {str(name): x.to_numpy() for name, x in tree["sample_stats"].data_vars.items()}
    # A parameter has one axis for all its elements, however many dimensions it has.
    draws = {name: values[name].reshape(len(values[name]), -1) for name in problem.variables}
    prior = _flat(tree["prior"])
    prior |= {name: prior[name].reshape(len(prior[name]), -1) for name in draws}
    post = Posterior(problem, draws, Effort(**sampling), statistics if len(statistics) > 1 else {}, retries)
    stored: dict[str, Any] = {"values": values | draws, "prior": prior}
    if problem.terms and "reduced" not in tree.attrs:  # Or else they are worked out again, from the same seed.
        fitted, predicted = _flat(tree["log_likelihood"]), _flat(tree["posterior_predictive"])
        stored["pointwise"] = {name: Pointwise(fitted[name], predicted[name]) for name in fitted}
        stored["prior_predicted"] = _flat(tree["prior_predictive"])
    vars(post).update(stored)
    return post


def _flat(group: Any) -> dict[str, np.ndarray]:
    count = group.sizes["chain"] * group.sizes["draw"]
    return {name: x.to_numpy().reshape(count, *(x.shape[2:] or (1,))) for name, x in group.data_vars.items()}


def _read_spec(tree: xr.DataTree, model: Model) -> Spec:
    def prior(written: Any) -> Any:
        if not (isinstance(written, dict) and "borrowed" in written):
            return parse_prior(written)
        draws = tree["borrowed"][written.pop("borrowed")].to_numpy()
        return Borrowed(dict(zip(written.pop("draws"), draws, strict=True)), **written)

    spec, tables = json.loads(tree.attrs["spec"]), {}
    for name, group in tree.children.items():
        if name.startswith("table_"):
            account = json.loads(group.attrs["account"])
            account = {key: tuple(x) if isinstance(x, list) else x for key, x in account.items()}
            columns = {column: _values_of(x) for column, x in group.data_vars.items()}
            frame = pd.DataFrame(columns, index=group["row"].to_numpy())
            tables[name.removeprefix("table_")] = Table(frame=frame, **account)
    return Spec(
        model,
        tables,
        parse_settings(model.options, spec["options"], "options"),
        parse_settings(model.advice, spec["advice"], "advice"),
        {key: prior(written) for key, written in spec["priors"].items()},
        parse_settings(Sampler, spec["sampler"], "sampler"),
        spec["title"],
        {key: prior(written) for key, written in spec["default_priors"].items()},
        spec.get("evaluate", {}),
    )


def fingerprint(tree: xr.DataTree) -> str:
    """Tells one fit's draws from another's, whatever the file is called."""
    digest = hashlib.sha256()
    for name in sorted(map(str, tree["posterior"].data_vars)):
        digest.update(np.ascontiguousarray(tree["posterior"][name].to_numpy()).tobytes())
    return digest.hexdigest()[:12]
