"""Checks that every fit gets: does the model fit the data, and what did the data decide?"""

from collections.abc import Iterator, Mapping

import numpy as np

from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.data import Check, warn_if
from illexbayes.modelling.laws import Law
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import parameter_of
from illexbayes.results.convergence import convergence
from illexbayes.results.misfit import gross_misfit, predictive, runs
from illexbayes.results.mismatches import bare_amounts, unfinished_step
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import varies
from illexbayes.results.summary import contraction
from illexbayes.wording import amount, between, listing, number, percent

SET_BY_PRIOR = 0.2  # contraction
SCALE_PULL = 2.0  # standard deviations
UNINFORMED = "is set by its prior: the data say little or nothing about it."
TILT, MOVES = 0.25, 0.15  # a limit follows the prior if weights of x^±TILT move it by more than MOVES


def check_fit(post: Posterior) -> list[Check]:
    checks = [*convergence(post), *before_fitting(post.problem, post.prior_predicted)]
    for term in post.problem.terms:
        checks += [predictive(post, term), *runs(post, term)]
    with np.errstate(all="ignore"):
        checks += [
            *gross_misfit(post),
            *learning(post),
            *conflicts(post),
            *scale_conflicts(post),
            *limits(post),
            *borrowing(post),
        ]
        return [*checks, *post.problem.model.check(post)]


def before_fitting(problem: Problem, predicted: Mapping[str, np.ndarray]) -> Iterator[Check]:
    """What was assumed of the tables, the model's own cautions, and data far from all that the priors predict."""
    for name, table in problem.spec.tables.items():
        for kind, message in table.warnings.items():
            yield Check(f"{kind}[{name}]", "fail" if kind in table.withholding else "warn", None, message)
        if table.left_out:
            yield Check(
                f"rows[{name}]", "pass", len(table), f"Left out of {table.source}: {'; '.join(table.left_out)}."
            )
    yield from (*problem.data.cautions, *bare_amounts(problem), *unfinished_step(problem))
    for term in problem.terms:
        typical = np.median(getattr(problem.data, term.name))
        medians = np.median(predicted[term.name], axis=1)
        medians = medians[np.isfinite(medians)]
        if len(medians) < 20:
            continue
        margin = np.ptp(medians) * (len(medians) < 200)  # A large table has few draws, whose range is too narrow.
        if not medians.min() - margin <= typical <= medians.max() + margin:
            low, high = np.quantile(medians, [0.05, 0.95])
            message = (
                f"The observations of {term.label} (median {amount(typical, problem.unit(term.unit))}) do not fit "
                f"{term.rests_on}, which predict {between(low, high, problem.unit(term.unit))}. "
                "Check the unit, and the priors."
            )
            yield Check(f"prior_predictive[{term.name}]", "warn", typical, message)


def _free(post: Posterior, name: str) -> Iterator[tuple[str, np.ndarray, Law]]:
    variable = post.problem.variables[name]
    for i, law in enumerate(variable.laws):
        if law is not None:
            yield variable.elements[i], post.draws[name][:, i], law


def learning(post: Posterior) -> Iterator[Check]:
    for name, variable in post.problem.variables.items():
        if variable.is_latent or not variable.free:
            continue
        values = contraction(post, name)
        for i in variable.free:
            element = variable.elements[i]
            if isinstance(variable.priors[i], Borrowed) and values[i] < SET_BY_PRIOR:
                continue  # It rests on the other fit's data, and ``borrowing`` says so.
            law, median = variable.laws[i], np.median(post.draws[name][:, i])
            if values[i] >= SET_BY_PRIOR or law is None:
                message = f"The data narrow {element}: its variance is {percent(1 - values[i])} of the prior's."
                yield Check(f"contraction[{element}]", "pass", values[i], message)
            elif 0.16 <= law.cdf(median) <= 0.84:
                yield Check(f"contraction[{element}]", "warn", values[i], f"{element} {UNINFORMED}")
            elif 0.01 <= law.cdf(median) <= 0.99:  # Beyond that, ``conflicts`` speaks.
                message = (
                    f"The data pull {element} from {number(law.quantile(0.5))} to {number(median)} without narrowing "
                    "it, so its spread is set by its prior. Check that prior, and the model."
                )
                yield Check(f"contraction[{element}]", "warn", values[i], message)


def conflicts(post: Posterior) -> Iterator[Check]:
    """Do the data pull a parameter to the edge of its prior?"""
    edges, count = [], 0
    for name, variable in post.problem.variables.items():
        for element, x, law in _free(post, name) if post.problem.terms else ():
            count += 1
            if law.shape == "flat":
                y, bounds = law.scale.link(x), np.array([law.lower, law.upper])
                is_chosen = bounds != (variable.domain.lower, variable.domain.upper)
                sides = is_chosen & (np.abs(law.scale.link(bounds) - np.median(y)) < y.std())
            else:
                sides = law.cdf(np.median(x)) < 0.01, law.cdf(np.median(x)) > 0.99
            edges += [(element, side) for side, hit in zip(("bottom", "top"), sides, strict=True) if hit]
    for element, side in edges:
        message = f"The data pull {element} to the very {side} of its prior. Check the prior, and the model."
        yield Check(f"prior_conflict[{element}]", "warn", float(np.median(post.column(element))), message)
    if count and not edges:
        yield Check("prior_conflict", "pass", None, "No parameter lies at the edge of its prior.")


def scale_conflicts(post: Posterior) -> Iterator[Check]:
    """For the priors that give a stock's size. A pull on them is usually misfit, and usually to a larger stock."""
    from scipy.special import ndtri

    for key in getattr(post.d, "scale_from", ()):
        name = parameter_of(key)
        for element, x, law in _free(post, name) if name in post.draws else ():
            if key in (name, element) and law.shape != "flat":
                score, ratio = (
                    float(ndtri(np.clip(law.cdf(np.median(x)), 1e-9, 1 - 1e-9))),
                    np.median(x) / law.quantile(0.5),
                )
                larger = ratio if name == "mean_spawners" else 1 / ratio
                size = f"{number(max(larger, 1 / larger), 2)} times {'larger' if larger > 1 else 'smaller'}"
                found = f"The data move {element} by {abs(score):.1f} standard deviations of its prior"
                warning = (
                    f"{found}, so the stock is {size} than that prior says. Yearly data rarely know the stock's "
                    f"size so well, and this is usually a sign of misfit. The quota follows that size."
                )
                yield warn_if(abs(score) > SCALE_PULL, f"scale[{element}]", score, warning, f"{found}.")


def weighted_quantiles(x: np.ndarray, shares: list[float], log_weights: np.ndarray) -> np.ndarray:
    return np.quantile(x, shares, weights=np.exp(log_weights - log_weights.max()), method="inverted_cdf")


def scales(post: Posterior) -> Iterator[tuple[str, str, np.ndarray]]:
    """The name, element and draws of each abundance or other scale that is not fixed."""
    for name, quantity in post.problem.quantities.items():
        if quantity.is_scale:
            columns = post.values[name].reshape(post.count, -1).T
            for element, x in zip(post.problem.elements(name), columns, strict=True):
                if (x > 0).all() and varies(x):
                    yield name, element, x


def limits(post: Posterior) -> Iterator[Check]:
    """Contraction misses an answer that the data bound on one side only."""
    found: dict[str, list[tuple[float, str, list[str]]]] = {}
    for name, element, x in scales(post) if post.problem.terms else ():
        tilted = [weighted_quantiles(x, [0.05, 0.95], power * np.log(x)) for power in (-TILT, 0.0, TILT)]
        moves = np.abs(np.array(tilted) / tilted[1] - 1).max(axis=0)
        loose = (moves > MOVES) | _reaches_ends(post, name, element)
        sides = [side for side, is_loose in zip(("lower", "upper"), loose, strict=True) if is_loose]
        found.setdefault(name, []).append((moves.max(), element, sides))
    for name, elements in found.items():
        flagged = [(element, sides) for _, element, sides in elements if sides]
        sides = [side for side in ("lower", "upper") if any(side in each for _, each in flagged)]
        subject = f"{listing(sides)} limit{'s' * (len(sides) > 1)} of {listing((e for e, _ in flagged), 4)}"
        yield warn_if(
            flagged,
            f"limits[{name}]",
            max(elements)[0],
            f"The {subject} {'are' if len(sides) > 1 else 'is'} set by the prior, not by the data: "
            "another vague prior would give another answer.",
            f"The 5% and 95% limits of {name} hold when its prior is tilted.",
        )


def _reaches_ends(post: Posterior, name: str, element: str) -> np.ndarray:
    """Whether the posterior runs on to either end of the prior, which a tilt alone can miss."""
    for other, x, law in _free(post, name) if name in post.draws else ():
        if other == element and law.shape == "flat":
            y = np.log(x)
            return np.abs(np.log([law.lower, law.upper]) - np.quantile(y, [0.05, 0.95])) < 0.5 * y.std()
        if other == element:
            u = law.cdf(x)
            return np.array([np.mean(v < 0.05) > 0.04 and np.mean(v < 0.01) > 0.008 for v in (u, 1 - u)])
    return np.zeros(2, bool)


def borrowing(post: Posterior) -> Iterator[Check]:
    for variable, i, element, prior in post.problem.element_priors():
        if isinstance(prior, Borrowed) and (law := variable.laws[i]):
            shares = np.linspace(0.01, 0.99, 99)
            gap = np.abs(law.cdf(np.quantile(prior.values, shares)) - shares).max() * bool(post.problem.terms)
            origin = f"The prior of {element} is {prior}."
            poor = f"{origin} It is far from normal on its link, so the density that stands for it is rough."
            if not prior.converged:
                yield Check(f"borrowed[{element}]", "fail", gap, f"{origin} That fit did not converge.")
            else:
                yield warn_if(gap > 0.08, f"borrowed[{element}]", gap, poor, origin)
