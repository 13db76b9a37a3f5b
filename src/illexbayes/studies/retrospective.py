"""Retrospective analysis: would the estimates have been the same without the latest data?"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.drawing import draw
from illexbayes.errors import InputError
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import label, parameter_of, plain_name
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import is_usable, status
from illexbayes.report.findings import FEW_ELEMENTS
from illexbayes.report.words import sentence_case, words
from illexbayes.results import fitting
from illexbayes.results.convergence import is_converged
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles
from illexbayes.sampler.attempts import reseeded
from illexbayes.studies.study import Folder, Runner, Study
from illexbayes.wording import listing

if TYPE_CHECKING:
    from illexbayes.assessment import Assessment

RHO_RANGE = (-0.22, 0.30)  # the rule of thumb for short-lived stocks (Hurtado-Ferro and others 2015)
METHOD = (
    "Each peel hides the observations after a time. It keeps the priors, even defaults that all the data scaled. "
    "Mohn's rho is the mean over peels of (peel − full) / full, for the posterior median at the peel's last time. "
    "MASE is the mean error of each peel's forecast of the next observation, over that of repeating the last one; "
    "it is on the log scale where the observations are positive. Below 1, the model beats that naive forecast."
)


def retro(
    assessment: "Assessment",
    folder: Folder = None,
    *,
    peels: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
) -> Study:
    """Refit without the last one, two, ... times. ``peels`` is 5 by default, or as many as the data allow."""
    problem = assessment._problem
    times = _times(problem)
    most = len(times) - 2
    if peels is not None and not (isinstance(peels, int) and 1 <= peels <= most):
        raise InputError(f"peels = {peels!r}: the data cover {len(times)} times, so it must be from 1 to {most}.")
    lasts = [int(time) for time in times[::-1][: (peels or min(5, max(most - 1, 1))) + 1]]
    runner = Runner("retro", assessment, folder, jobs, scheduler)
    problems = ((str(last), problem if last == lasts[0] else _peeled(problem, last)) for last in lasts)
    results = dict(zip(lasts, runner.refits.run(_peel, problems, len(lasts)).values(), strict=True))
    axis, usable = problem.data.coords[str(problem.data.axis)], {k: x for k, x in results.items() if is_usable(x)}
    full = usable.pop(lasts[0], None)
    tables = {
        "retro": pd.DataFrame(_rhos(problem, full, usable), columns=["quantity", "mohns_rho", "peels"]),
        "hindcast": pd.DataFrame(_skill(usable), columns=["series", "mase", "forecasts", "coverage_90"]),
        "fits": pd.DataFrame(
            {
                "peel": range(len(lasts)),
                "last": [label(axis[k]) for k in lasts],
                "status": map(status, results.values()),
            }
        ),
    }
    charts = {}
    if full and usable:
        caption = "The full fit with its 90% interval, and each peel's median up to its last time."
        charts["retro"] = (caption, partial(_paths_chart, problem, full, usable))
        if len(tables["hindcast"]):
            charts["hindcast"] = (
                "Each peel's forecast of the next observation, with its 90% interval.",
                partial(_hindcast_chart, problem, usable),
            )
    return runner.finish(
        "Retrospective",
        METHOD,
        tables=tables,
        conclusions=_conclusions(tables),
        converged=all(map(is_usable, results.values())),
        _charts=charts,
        _printed=("retro",),
    )


def _times(problem: Problem) -> np.ndarray:
    """The places on the time axis that can be a fit's last."""
    seen = [term.at for term in problem.terms if term.at is not None]
    if not (seen and problem.data.axis and problem.model.retrospective):
        raise InputError(
            f"A retrospective needs observations through time, and these '{problem.model.name}' data have none."
        )
    times = np.unique(np.concatenate(seen))
    if problem.data.axis == "year":  # A year without an index is still a year to peel.
        times = np.arange(times[0], len(problem.data.coords["year"]) - problem.model.retrospective.ahead(problem.data))
    if len(times) < 3:
        raise InputError(f"A retrospective needs at least three times, and the data cover {len(times)}.")
    return times


def _peeled(problem: Problem, last: int) -> Problem | Failure:
    try:
        return reseeded(problem.peeled(last), f"peel {last}")
    except InputError as error:
        return Failure(str(error))


def _peel(problem: Problem) -> dict[str, Any]:
    post, tracked = fitting.fit(problem, alone=False)[0], {}
    for name in problem.tracks:
        spread = quantiles(post.values[name].reshape(post.count, -1))
        if problem.is_path(name):
            tracked[name] = spread
        elif len(problem.elements(name)) <= FEW_ELEMENTS:
            tracked |= {element: spread[:, [i]] for i, element in enumerate(problem.elements(name))}
    return {"converged": is_converged(post), "tracked": tracked, "forecasts": _forecasts(post)}


def _forecasts(post: Posterior) -> dict[str, list[float]]:
    """By series, at the first hidden time: that time, the observation, the forecast, the naive one, the interval."""
    problem, found = post.problem, {}
    for term in problem.terms if problem.last is not None else ():
        if term.at is None:
            continue
        per = getattr(post.d, term.per[0]) if term.per else 1.0
        observed, predicted = post.observed(term) / per, post.pointwise[term.name].predicted / per
        upcoming = _times(problem)[_times(problem) > problem.last][0]
        for name, rows in series_of(post, term):
            earlier, now = rows[term.at[rows] <= problem.last], rows[term.at[rows] == upcoming]
            if len(earlier) and len(now):
                latest = earlier[term.at[earlier] == term.at[earlier].max()]
                low, median, high = quantiles(predicted[:, now].mean(axis=1, dtype=float))
                values = observed[now].mean(), median, observed[latest].mean(), low, high
                found[f"{term.name} {name}".strip()] = [upcoming, *values]
    return found


def _rhos(problem: Problem, full: Any, peels: dict[int, Any]) -> list[tuple[str, float, int]]:
    rows = []
    for name, (_, whole, _) in full["tracked"].items() if full else ():
        pairs = [(x["tracked"][name][1], last if len(whole) > 1 else 0) for last, x in peels.items()]
        changes = [median[i] / whole[i] - 1 for median, i in pairs if whole[i] and np.isfinite(whole[i])]
        rows.append((plain_name(name), np.mean(changes) if changes else np.nan, len(changes)))
    return rows


def _by_series(peels: dict[int, Any]) -> dict[str, np.ndarray]:
    names = dict.fromkeys(name for result in peels.values() for name in result["forecasts"])
    return {name: np.array([x["forecasts"][name] for x in peels.values() if name in x["forecasts"]]) for name in names}


def _skill(peels: dict[int, Any]) -> list[tuple[str, float, int, float]]:
    rows = []
    for name, table in _by_series(peels).items():
        points, (low, high) = table[:, 1:4], table[:, 4:].T
        coverage = np.mean((low <= points[:, 0]) & (points[:, 0] <= high))
        observed, forecast, naive = (np.log(points) if (points > 0).all() else points).T
        scale = np.abs(observed - naive).mean()
        rows.append((name, np.abs(observed - forecast).mean() / scale if scale else np.nan, len(table), coverage))
    return rows


def _conclusions(tables: dict[str, pd.DataFrame]) -> list[str]:
    rho, skill, fits = tables["retro"].dropna(), tables["hindcast"].dropna(), tables["fits"]
    limits = f"the usual range of {RHO_RANGE[0]} to {RHO_RANGE[1]}"
    biased = [f"{x.quantity} ({x.mohns_rho:+.2f})" for x in rho[~rho.mohns_rho.between(*RHO_RANGE)].itertuples()]
    lines = [
        f"Mohn's rho is outside {limits} for {listing(biased)}."
        if biased
        else f"Mohn's rho is within {limits} for every quantity."
    ]
    lines = lines if len(rho) else ["There is no Mohn's rho: it needs the full fit and a peel that both converged."]
    for rows, verb in ((skill[skill.mase < 1], "beats"), (skill[skill.mase >= 1], "does not beat")):
        if len(rows):
            named = (f"{x.series} (MASE {x.mase:.2f}, from {x.forecasts})" for x in rows.itertuples())
            lines.append(f"The model {verb} the naive forecast for {listing(named)}.")
    if count := int(skill.forecasts.sum()):
        held = round(skill.coverage_90 @ skill.forecasts)
        lines.append(f"{held} of {count} next observations fell inside their 90% forecast intervals.")
    return lines + [f"Peel {x.peel} is left out: {x.status}." for x in fits[fits.status != "converged"].itertuples()]


def _paths_chart(problem: Problem, full: Any, peels: dict[int, Any], figure: Any) -> None:
    axis = str(problem.data.axis)
    times = np.asarray(problem.data.coords[axis])
    for ax, (name, (low, median, high)) in zip(
        draw.panels(figure, len(full["tracked"])), full["tracked"].items(), strict=True
    ):
        x, is_path = times if len(median) > 1 else times[[min(peels), -1]], len(median) > 1
        start = max(min(peels) - 4 * (len(times) - min(peels)), 0) * is_path
        low, median, high = (np.broadcast_to(y, x.shape)[start:] for y in (low, median, high))
        ax.fill_between(x[start:], low, high, color=draw.GREY, alpha=0.2, linewidth=0)
        ax.plot(x[start:], median, color=draw.INK)
        for i, (last, result) in enumerate(peels.items()):
            y = result["tracked"][name][1][start : last + 1]
            ax.plot(
                times[last + 1 - len(y) : last + 1],
                y,
                marker="o",
                markevery=[-1],
                markersize=4,
                linewidth=1,
                **draw.style(i),
            )
        unit = problem.unit(problem.quantities[parameter_of(name)].unit)
        ax.set(xlabel=axis.capitalize(), ylabel=draw.titled(sentence_case(words(problem, name)), unit))


def _hindcast_chart(problem: Problem, peels: dict[int, Any], figure: Any) -> None:
    axis, series = str(problem.data.axis), list(_by_series(peels).items())[:12]
    for ax, (name, table) in zip(draw.panels(figure, len(series)), series, strict=True):
        x = np.asarray(problem.data.coords[axis])[table[:, 0].astype(int)]
        ax.vlines(x, table[:, 4], table[:, 5], color=draw.BLUE, alpha=0.3, linewidth=4)
        if table[:, 1:].max() > 30 * table[:, 1:].min() > 0:
            ax.set_yscale("log")
        ax.plot(x, table[:, 1], "o-", color=draw.INK, label="Observed")
        ax.plot(x, table[:, 2], "s--", color=draw.BLUE, label="Forecast")
        ax.plot(x, table[:, 3], "x:", color=draw.GREY, label="Naive")
        ax.set(xlabel=axis.capitalize(), ylabel=name)
    draw.legend(figure.axes[0])
