"""Retrospective analysis: would the estimates have been the same without the latest data?"""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.drawing import draw
from illexbayes.drawing.saving import Format
from illexbayes.errors import InputError
from illexbayes.modelling.problem import Problem
from illexbayes.modelling.variables import label, parameter_of, plain_name
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import Refits, is_usable, status
from illexbayes.report.findings import FEW_ELEMENTS
from illexbayes.report.words import sentence_case, words
from illexbayes.results import fitting
from illexbayes.results.convergence import is_converged
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import quantiles
from illexbayes.sampler.attempts import reseeded
from illexbayes.studies import hindcast, past_advice
from illexbayes.studies.scores import ratio_of_means
from illexbayes.studies.study import Folder, Runner, Study, check_figures
from illexbayes.wording import listing

if TYPE_CHECKING:
    from illexbayes.assessment import Assessment

RHO_RANGE = (-0.22, 0.30)  # the rule of thumb for short-lived stocks (Hurtado-Ferro and others 2015)
METHOD = (
    "Each peel hides the observations after a time. It keeps the priors, even defaults that all the data scaled. "
    "Mohn's rho is the mean over peels of (peel − full) / full, for the posterior median at the peel's last time. "
    "MASE is the mean error of each peel's forecast of the next observation, over that of repeating the last one; "
    "it is on the log scale where the observations are positive. Below 1, the model beats that naive forecast. "
    "CRPS scores the whole forecast distribution, on that scale, and lower is better. crps_last is that of a random "
    "walk from the last value, and crps_mean that of the series' past mean and spread. A forecast is called better "
    "or worse only if the 95% interval of the ratio of the scores leaves out 1. "
)
STRICT = (
    "The CRPS and the past advice come from stricter peels, whose default priors are scaled by their own data. A "
    "forecast is told the catch that was taken in its year."
)


def retro(
    assessment: "Assessment",
    folder: Folder = None,
    *,
    peels: int | None = None,
    jobs: int | None = None,
    scheduler: Any = None,
    figures: Format = "png",
) -> Study:
    """Refit without the last one, two, ... times. ``peels`` is 5 by default, or as many as the data allow."""
    times = _times(assessment._problem)
    most = len(times) - 2
    if peels is not None and not (isinstance(peels, int) and 1 <= peels <= most):
        raise InputError(f"peels = {peels!r}: the data cover {len(times)} times, so it must be from 1 to {most}.")
    lasts = [int(time) for time in times[::-1][: (peels or min(5, max(most - 1, 1))) + 1]]
    check_figures(figures, folder)  # before the fit that tunes a rule
    runner = Runner("retro", assessment := assessment._tuned(), folder, jobs, scheduler, figures=figures)
    problem = assessment._problem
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
    scored, notes = _scored(problem, lasts, usable, runner.refits)
    tables = _with_scores(problem, tables, scored, usable)
    charts = {}
    if full and (past := past_advice.table(full["hindsight"], scored.advice)) is not None:
        tables["past_advice"] = past
        notes += past_advice.conclusions(past, problem)
        charts["past_advice"] = past_advice.CAPTION, partial(past_advice.chart, past, problem)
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
        METHOD + STRICT * hindcast.is_strict(problem),
        tables=tables,
        conclusions=[*_conclusions(problem, tables), *notes],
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
    found = {"converged": is_converged(post), "tracked": tracked, "forecasts": _forecasts(post)}
    if problem.last is None:
        return found | {"hindsight": past_advice.hindsight(post) if hindcast.is_strict(problem) else {}}
    upcoming = _times(problem)[_times(problem) > problem.last][0]
    return found | {"distributions": {} if hindcast.is_strict(problem) else hindcast.from_hidden(post, upcoming)}


def _scored(
    problem: Problem, lasts: list[int], peels: dict[int, Any], refits: Refits
) -> tuple[hindcast.Hindcasts, list[str]]:
    """From strict peels where the model has them, and sentences on those."""
    if not hindcast.is_strict(problem):
        upcoming = dict(zip(lasts[1:], lasts, strict=False))
        found = [
            x for last, peel in peels.items() for x in hindcast.hidden_forecasts(upcoming[last], peel["distributions"])
        ]
        return hindcast.Hindcasts(found, [], {}, {}), []
    scored = hindcast.hindcasts(problem, lasts[:-1], refits)
    lost = [
        f"The strict peel {name} is left out: {status(x)}." for name, x in scored.results.items() if not is_usable(x)
    ]
    return scored, [*hindcast.later_priors(problem, lasts[:-1]), *lost]


def _with_scores(
    problem: Problem, tables: dict[str, pd.DataFrame], scored: hindcast.Hindcasts, peels: dict[int, Any]
) -> dict[str, pd.DataFrame]:
    forecasts, scores = hindcast.as_table(problem, scored.forecasts), ["crps", "crps_last", "crps_mean"]
    if scored.with_early:
        later = hindcast.as_table(problem, scored.with_early)[["series", "time", "crps"]]
        forecasts = forecasts.merge(later.rename(columns={"crps": "crps_preseason"}), "left", on=["series", "time"])
        scores.append("crps_preseason")
    rows = [(name, "MASE", "the last value", len(x[0]), *ratio_of_means(*x)) for name, x in _errors(peels).items()]
    for name, own in forecasts.groupby("series"):
        for column, score in (("crps", "CRPS"), ("crps_preseason", "CRPS with the pre-season survey")):
            if column in own and len(known := own.dropna(subset=column)):
                for naive, against in (("crps_last", "the last value"), ("crps_mean", "the past mean")):
                    found = ratio_of_means(known[column].to_numpy(), known[naive].to_numpy())
                    rows.append((name, score, against, len(known), *found))
    return tables | {
        "hindcast": tables["hindcast"].join(forecasts.groupby("series")[scores].mean().astype(float), on="series"),
        "skill": pd.DataFrame(rows, columns=["series", "score", "against", "forecasts", "ratio", "low", "high"]),
        "forecasts": forecasts,
    }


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


def _errors(peels: dict[int, Any]) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By series: the absolute errors of the model's forecasts, and of repeating the last value."""
    found = {}
    for name, table in _by_series(peels).items():
        points = table[:, 1:4]
        observed, forecast, naive = (np.log(points) if (points > 0).all() else points).T
        found[name] = np.abs(observed - forecast), np.abs(observed - naive)
    return found


def _skill(peels: dict[int, Any]) -> list[tuple[str, float, int, float]]:
    rows = []
    for (name, table), (ours, naive) in zip(_by_series(peels).items(), _errors(peels).values(), strict=True):
        coverage = np.mean((table[:, 4] <= table[:, 1]) & (table[:, 1] <= table[:, 5]))
        rows.append((name, ours.mean() / naive.mean() if naive.any() else np.nan, len(table), float(coverage)))
    return rows


def _verdicts(problem: Problem, skill: pd.DataFrame) -> Iterator[str]:
    """A sentence for each series."""
    labels = {term.name: term.per[1] if term.per else term.label for term in problem.terms}
    for name, rows in skill.dropna().groupby("series", sort=False):
        term, _, series = str(name).partition(" ")
        parts = []
        for x in rows.itertuples():
            verdict = "better than" if x.high < 1 else "worse than" if x.low > 1 else "cannot be told from"
            interval = f"{x.low:.2f} to {x.high:.2f}" if np.isfinite(x.high) else "too few for an interval"
            parts.append(f"by {x.score}, {verdict} {x.against} (ratio {x.ratio:.2f}, {interval})")
        subject = f"the {labels[term]}" + f" '{series}'" * bool(series)
        count = int(rows.forecasts.max())
        yield f"The forecasts of {subject}, from {count} peel{'s' * (count > 1)}: {'; '.join(parts)}."


def _conclusions(problem: Problem, tables: dict[str, pd.DataFrame]) -> list[str]:
    rho, skill, fits = tables["retro"].dropna(), tables["hindcast"].dropna(subset="mase"), tables["fits"]
    declared = {plain_name(name): name for name in problem.tracks}
    limits = f"the usual range of {RHO_RANGE[0]} to {RHO_RANGE[1]}"
    biased = [
        f"{words(problem, declared.get(x.quantity, x.quantity))} ({x.mohns_rho:+.2f})"
        for x in rho[~rho.mohns_rho.between(*RHO_RANGE)].itertuples()
    ]
    lines = [
        f"Mohn's rho is outside {limits} for {listing(biased)}."
        if biased
        else f"Mohn's rho is within {limits} for every quantity."
    ]
    lines = lines if len(rho) else ["There is no Mohn's rho: it needs the full fit and a peel that both converged."]
    lines += _verdicts(problem, tables["skill"])
    if count := int(skill.forecasts.sum()):
        inside = round(skill.coverage_90 @ skill.forecasts)
        lines.append(f"{inside} of {count} next observations fell inside their 90% forecast intervals.")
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
