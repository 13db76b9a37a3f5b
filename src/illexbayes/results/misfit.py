"""Does the model describe the data? A fault warns, and a gross one withholds the quota."""

from collections.abc import Iterator
from math import comb

import numpy as np

from illexbayes.modelling.data import Check, warn_if
from illexbayes.modelling.declarations import Term
from illexbayes.modelling.variables import label
from illexbayes.results.posterior import Posterior
from illexbayes.wording import listing, percent

_FEWEST_FOR_RUNS = 8
_OUTLIER = 5  # predictive standard deviations
# Misfit is gross if it is both beyond chance and large. In a long series even a slight fault is beyond chance.
BEYOND_CHANCE, FEW_RUNS, FEW_INSIDE = 1e-6, 0.5, 0.6


def gross_misfit(post: Posterior) -> Iterator[Check]:
    """Of the terms that the quota rests on. With every parameter fixed nothing was fitted, and it only warns."""
    advising = post.problem.model.advising
    for term in post.problem.terms if advising else ():
        if advising and term.name in (advising.rests_on or (term.name,)):
            chance, fault = min(_faults(post, term), default=(1.0, ""))
            if chance < BEYOND_CHANCE:
                message = f"The data reject this model: {fault} (p = {chance:.1g}). {advising.instead}".strip()
                yield Check(f"misfit[{term.name}]", "fail" if post.problem.size else "warn", chance, message)
            else:
                yield Check(f"misfit[{term.name}]", "pass", None, f"There is no gross misfit to {term.label}.")


def _faults(post: Posterior, term: Term) -> Iterator[tuple[float, str]]:
    """Each large fault, with its chance under a right model."""
    from scipy.special import bdtr

    ranks = post.ranks(term)
    inside = (ranks > 0.05) & (ranks < 0.95)
    if inside.mean() < FEW_INSIDE:
        fault = f"only {percent(inside.mean())} of the observations of {term.label} lie in their 90% intervals"
        yield float(bdtr(inside.sum(), len(ranks), 0.9)), fault
    series = _signs(post, term)
    changes = sum(int((x[1:] != x[:-1]).sum()) for x in series.values())
    expected = sum(len(x) - 1 for x in series.values()) / 2
    if changes < FEW_RUNS * expected:
        fault = f"the residuals of {term.label} change sign {changes} times, where chance would give {expected:.0f}"
        yield float(bdtr(changes, round(2 * expected), 0.5)), fault


def predictive(post: Posterior, term: Term) -> Check:
    """Do the observations fall inside their predictive intervals as often as they should?"""
    from scipy.special import bdtr

    ranks = post.ranks(term)
    size, inside = len(ranks), int(((ranks > 0.05) & (ranks < 0.95)).sum())
    extreme = int((np.minimum(ranks, 1 - ranks) < 0.001).sum())
    found = f"{inside} of {size} observations of {term.label} lie in their 90% predictive intervals"
    faults = []
    if bdtr(inside, size, 0.9) < 0.01:
        faults.append("that is too few")
    if extreme and 1 - bdtr(extreme - 1, size, 0.002) < 0.01:
        faults.append(f"{extreme} lie far outside")
    if len(wild := _outliers(post, term, ranks)):
        places = (
            np.asarray(post.d.coords[post.d.axis])[term.at[wild]] if post.d.axis and term.at is not None else wild + 1
        )
        faults.append(f"some are outliers (at {listing(dict.fromkeys(map(label, places)), 5)})")
    warning = f"{found}, but {listing(faults)}: the model does not describe these data well."
    return warn_if(faults, f"predictive[{term.name}]", inside / size, warning, f"{found}.")


def _outliers(post: Posterior, term: Term, ranks: np.ndarray) -> np.ndarray:
    """Beyond every prediction, by a margin that ranks cannot show. One such can inflate the error of all."""
    from scipy.special import ndtr, stdtrit

    count = len(post.pointwise[term.name].predicted)
    # Few draws give an unsure sd, and among very many observations one is far out by chance.
    far = -stdtrit(max(count - 1, 1), min(ndtr(-_OUTLIER), 0.005 / len(ranks))) * np.sqrt(
        (count + 1) / max(count - 1, 1)
    )
    rows = np.flatnonzero((np.minimum(ranks, 1 - ranks) < 1 / count) & (not term.family.is_discrete))
    y, predicted = post.observed(term)[rows], post.pointwise[term.name].predicted[:, rows]
    if (y > 0).all() and (predicted > 0).all():
        y, predicted = np.log(y), np.log(predicted)
    return rows[np.abs(y - predicted.mean(axis=0)) > far * predicted.std(axis=0)]


def series_of(post: Posterior, term: Term) -> Iterator[tuple[str, np.ndarray]]:
    """Each series' label and rows. A term with one series has no label."""
    if term.series is None or term.series_dim not in post.d.coords:
        yield "", np.arange(len(post.observed(term)))
        return
    for i, name in enumerate(post.d.coords[term.series_dim]):
        if len(rows := np.flatnonzero(term.series == i)):
            yield label(name), rows


def _signs(post: Posterior, term: Term) -> dict[str, np.ndarray]:
    """Of the residuals, in order, for each series that is long enough to judge."""
    order = getattr(post.d, term.along[0]) if term.along else term.at
    if order is None or not term.has_runs:
        return {}
    ranks, found = post.ranks(term), {}
    for name, rows in series_of(post, term):
        # Observations at one place have no order among themselves, so they count as one.
        place = np.unique(order[rows], return_inverse=True)[1]
        if place.max() + 1 >= _FEWEST_FOR_RUNS:
            found[name] = np.bincount(place, ranks[rows] - 0.5) > 0
    return found


def runs(post: Posterior, term: Term) -> Iterator[Check]:
    """Wald and Wolfowitz's test, one-sided: do residuals keep their sign for too long?"""
    chances = {name: chance_of_few_runs(signs) for name, signs in _signs(post, term).items()}
    if chances:
        failing = [name for name, chance in chances.items() if chance < 0.05]
        which = f" in {listing(failing)} ({len(failing)} of {len(chances)} series)" if any(failing) else ""
        least = min(chances.values())
        yield warn_if(
            least < 0.05 / len(chances),
            f"runs[{term.name}]",
            least,
            f"The residuals of {term.label} stay on one side for too long{which} (runs test, p = {least:.2g}): "
            "the model misses a trend, and its intervals are probably too narrow.",
            f"The residuals of {term.label} run no longer than chance allows (p = {least:.2g}).",
        )


def chance_of_few_runs(signs: np.ndarray) -> float:
    """The exact chance of this few runs or fewer, in a random order."""
    up, down = int(signs.sum()), int((~signs).sum())
    if not up or not down:
        return 0.5 ** (len(signs) - 1)
    ways = sum(
        comb(up - 1, (count - 1) // 2) * comb(down - 1, (count - 2) // 2)
        + comb(up - 1, (count - 2) // 2) * comb(down - 1, (count - 1) // 2)
        for count in range(2, int((signs[1:] != signs[:-1]).sum()) + 2)
    )
    return ways / comb(up + down, up)
