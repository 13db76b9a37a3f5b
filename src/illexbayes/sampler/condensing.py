"""Many like observations as two weighted ones, which have the same likelihood."""

from dataclasses import replace

import numpy as np

from illexbayes.modelling.data import Values, changed, contents
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.densities import same_density
from illexbayes.sampler.graph import can_pool
from illexbayes.sampler.prior import draw_prior, generator

_WORTH_IT = 5000  # observations


def condensed(problem: Problem) -> Problem:
    """The problem to sample in place of this one. A model may condense its own data; or one large term is pooled."""
    if (condense := problem.model.sampling.condense) and problem.last is None:
        return replace(problem, data=condense(problem.data))
    if problem.observations < _WORTH_IT or problem.last is not None or len(problem.terms) > 1:
        return problem
    if not can_pool(term := problem.terms[0]) or term.alike is None:
        return problem
    _, first, alike, count = np.unique(term.alike, return_index=True, return_inverse=True, return_counts=True)
    if 4 * len(first) > len(alike):
        return problem
    log_y = np.log(getattr(problem.data, term.name))
    mean = np.bincount(alike, log_y) / count
    sd = np.sqrt(np.bincount(alike, (log_y - mean[alike]) ** 2) / count)
    by_row = {
        name: x for name, x in contents(problem.data).items() if isinstance(x, np.ndarray) and x.shape == alike.shape
    }
    fields = {name: x[np.tile(first, 2)] for name, x in by_row.items()}
    fields[term.name] = np.exp(np.append(mean - sd, mean + sd))
    short = replace(problem, data=changed(problem.data, fields), weights=np.tile(count / 2, 2))
    p = Values(**draw_prior(problem, 3, generator(0, "condensing")))
    return short if same_density(_log_likelihood(short, p), _log_likelihood(problem, p)) else problem


def _log_likelihood(problem: Problem, p: Values) -> np.ndarray:
    with np.errstate(all="ignore"):
        (term,) = problem.observe(p)
        return term.family.log_density(getattr(problem.data, term.name)) @ problem.weight(term)
