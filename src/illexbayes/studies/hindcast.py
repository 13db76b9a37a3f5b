"""Strict peels: fits that know nothing of a year or any later one, with their forecasts of it and their advice.

Default priors are scaled by the peel's own data, and ``reference_years`` are cut at its end. A prior that the user
gave stands. A forecast is told the catch that was really taken in its year.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd

from illexbayes.errors import InputError
from illexbayes.modelling.amounts import STATUS_QUO, YEAR
from illexbayes.modelling.dynamics import loop
from illexbayes.modelling.dynamics.forecast import predicted_index
from illexbayes.modelling.dynamics.yearly import Yearly, for_series_of, series_names
from illexbayes.modelling.jobs import Fitted
from illexbayes.modelling.problem import Problem, Spec, pose
from illexbayes.modelling.settings import parse_settings
from illexbayes.modelling.variables import label
from illexbayes.refitting.executors import Failure
from illexbayes.refitting.refits import Refits, is_usable
from illexbayes.report.findings import Findings
from illexbayes.results import fitting
from illexbayes.results.convergence import is_converged
from illexbayes.results.misfit import series_of
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.attempts import admit, reseeded
from illexbayes.studies import scores

FEWEST_PAST = 3  # values of a series, from which the naive forecasts get a spread
SHARES = (np.arange(400) + 0.5) / 400  # the quantiles that stand for a forecast's draws
COLUMNS = ["series", "time", "observed", "q05", "median", "q95", "crps", "crps_last", "crps_mean"]


@dataclass(frozen=True)
class ScoredForecast:
    """Of one observation. Its values are logs, if the observations are positive."""

    series: str
    place: int  # on the time axis
    observed: float
    past: np.ndarray
    quantiles: np.ndarray
    is_log: bool = True

    def row(self, times: np.ndarray) -> list[Any]:
        values = np.array([self.observed, *np.quantile(self.quantiles, [0.05, 0.5, 0.95], method="hazen")])
        found = scores.crps(self.quantiles, self.observed), *scores.naive_crps(self.past, self.observed)
        return [self.series, label(times[self.place]), *(np.exp(values) if self.is_log else values), *found]


def as_table(problem: Problem, forecasts: Iterable[ScoredForecast]) -> pd.DataFrame:
    times = problem.data.coords[str(problem.data.axis)]
    ordered = sorted(forecasts, key=lambda x: (x.series, x.place))
    return pd.DataFrame([forecast.row(times) for forecast in ordered], columns=COLUMNS)


def is_strict(problem: Problem) -> bool:
    """Whether the model can be fitted as if the later data did not exist."""
    return bool(problem.model.dynamics or (problem.model.retrospective and problem.model.retrospective.before))


def early_series(problem: Problem) -> list[int]:
    """Those that come before the quota of their year."""
    if not problem.model.dynamics:
        return []
    engine = problem.model.engine(cast(Yearly, problem.data))
    return [x.place for x in loop.surveys(engine, _without_interim(problem.spec.advice)) if x.is_early]


def _without_interim(settings: Any) -> Any:
    return replace(settings, interim_catch=None) if hasattr(settings, "interim_catch") else settings


def before(problem: Problem, place: int, *, with_early: bool = False) -> Problem:
    """As it was known before a place on its axis; ``with_early``, with that year's pre-season surveys."""
    spec, year = problem.spec, int(problem.data.coords["year"][place])
    changes: dict[str, object] = {"year": None, "last_quota": None}
    if problem.model.dynamics:
        spec = _cut(problem, place, early_series(problem) if with_early else [])
    elif problem.model.retrospective and problem.model.retrospective.before:
        changes |= problem.model.retrospective.before(problem.data, place)
    if getattr(spec.advice, "interim_catch", None) is not None:
        changes["interim_catch"] = STATUS_QUO
    if isinstance(limit := getattr(spec.advice, "limit", None), dict) and limit.get(YEAR, 0) >= year:
        changes["limit"] = None  # It changes no quota.
    settings = vars(spec.advice) | {key: value for key, value in changes.items() if hasattr(spec.advice, key)}
    spec = replace(spec, advice=parse_settings(type(spec.advice), settings, "advice"), defaults={})
    admit(found := pose(spec, ignoring=frozenset(spec.priors)))
    return reseeded(found, f"before {year}{', with its early surveys' * with_early}")


def _cut(problem: Problem, place: int, early: list[int]) -> Spec:
    spec, d = problem.spec, cast(Yearly, problem.data)
    year, frames = int(d.coords["year"][place]), {name: table.frame for name, table in spec.tables.items()}
    is_known = (d.at < place) | ((d.at == place) & np.isin(d.series, early))
    frames["index"] = frames["index"].loc[np.array(d.used_rows["index"])[is_known]]
    frames["catch"] = frames["catch"][frames["catch"]["year"] < year]
    if "covariates" in frames:  # A year's own value counts only if the real advice has one too.
        is_forecast = (frames["covariates"]["year"] == d.coords["year"][-1]).any()
        frames["covariates"] = frames["covariates"][frames["covariates"]["year"] < year + is_forecast]
    tables, options = {name: replace(spec.tables[name], frame=frame) for name, frame in frames.items()}, spec.options
    if span := getattr(options, "reference_years", None):
        if span[0] >= year:
            raise InputError(f"options.reference_years begin after the data that were known before {year}.")
        options = replace(options, reference_years=(span[0], min(span[1], year - 1)))
    if getattr(options, "ahead", ()):
        options = for_series_of(tables["index"], options)
    return replace(spec, tables=tables, options=options)


def later_priors(problem: Problem, places: Iterable[int]) -> list[str]:
    """Sentences on the user's priors that refer to years which some peels should not know."""
    d, first = problem.data, min(places)
    names = [x for x in ("harvest_rate", "mean_spawners") if x in problem.spec.priors]
    if not (isinstance(d, Yearly) and d.reference[first:].any()):
        return []
    last = d.coords["year"][np.flatnonzero(d.reference)[-1]]
    return [
        f"Your prior on {name} refers to the years up to {last}, which are later than some of the peels. It stands "
        "in them, for the years that they have."
        for name in names
    ]


def _fit(problem: Problem) -> dict[str, Any]:
    return answers(fitting.fit(problem, alone=False)[0])


def answers(post: Posterior) -> dict[str, Any]:
    """A peel's advice, and its forecasts of what ``problem.request`` holds."""
    problem = post.problem
    found: dict[str, Any] = {"converged": is_converged(post), "advice": None, "forecasts": {}}
    if problem.last is not None:
        return found | {"forecasts": from_hidden(post, problem.request["place"])}
    if "rows" in problem.request:
        engine, names = problem.model.engine(cast(Yearly, post.d)), series_names(post.d)
        for row, (name, timing, variance) in problem.request["rows"].items():
            if name in names:
                with np.errstate(all="ignore"):
                    given = problem.request["catch"], names.index(name), timing, variance
                    fitted = cast(Fitted[Yearly], post)
                    draws = predicted_index(engine, fitted, _without_interim(post.settings), *given)
                found["forecasts"][row] = np.quantile(np.log(np.maximum(draws, 1e-300)), SHARES)
    if problem.request.get("advice"):
        try:
            findings = Findings(post)
            if (advice := findings.advice) and advice.first.stock and not findings.failures:
                found["advice"] = [advice.first.stock.year, float(np.clip(advice.quota, 0, advice.first.reach))]
        except InputError:  # A target names a later year.
            pass
    return found


def from_hidden(post: Posterior, upcoming: int) -> dict[str, Any]:
    """For a model without dynamics: each series' mean at the first hidden time, and at the earlier ones."""
    problem, found = post.problem, {}
    assert problem.last is not None
    for term in (term for term in problem.terms if term.at is not None and (term.at > problem.last).any()):
        per = getattr(post.d, term.per[0]) if term.per else 1.0
        observed, predicted = post.observed(term) / per, post.pointwise[term.name].predicted / per
        for name, rows in series_of(post, term):
            times = np.unique(term.at[rows][term.at[rows] <= problem.last])
            if len(now := rows[term.at[rows] == upcoming]) and len(times):
                means = [observed[rows[term.at[rows] == time]].mean() for time in (*times, upcoming)]
                found[f"{term.name} {name}".strip()] = means, np.quantile(predicted[:, now].mean(axis=1), SHARES)
    return found


def hidden_forecasts(place: int, found: dict[str, Any]) -> Iterator[ScoredForecast]:
    for name, (means, quantiles) in found.items():
        means, quantiles = np.array(means), np.array(quantiles)
        if is_log := bool((means > 0).all()):
            means, quantiles = np.log(means), np.log(np.maximum(quantiles, means.min() / 100))
        if len(means) > FEWEST_PAST:
            yield ScoredForecast(name, place, means[-1], means[:-1], quantiles, is_log)


def index_forecasts(problem: Problem, found: dict[str, Any]) -> Iterator[ScoredForecast]:
    d = cast(Yearly, problem.data)
    for row, quantiles in ((int(row), np.array(x)) for row, x in found.items()):
        past = d.index[(d.series == d.series[row]) & (d.at < d.at[row])]
        if len(past) >= FEWEST_PAST and past.any():
            least = past[past > 0].min()  # A zero, and any forecast below it, count as the detection limit.
            if not d.index[row]:
                quantiles = np.maximum(quantiles, np.log(least))
            name = f"index {series_names(d)[d.series[row]]}" if "series" in d.coords else "index"
            logs = np.log(np.where(past > 0, past, least))
            yield ScoredForecast(name, int(d.at[row]), float(np.log(d.index[row] or least)), logs, quantiles)


@dataclass(frozen=True)
class Hindcasts:
    forecasts: list[ScoredForecast]
    with_early: list[ScoredForecast]  # of the later surveys, given the year's pre-season ones
    advice: dict[int, float]  # by year
    results: dict[str, Any]  # of each fit, by name


def hindcasts(problem: Problem, places: list[int], refits: Refits, *, advice: bool = True) -> Hindcasts:
    """Forecasts of these places on the axis, each from the data before it; and the ``advice`` of the time."""
    early = early_series(problem) if advice else []
    # Each job is a place, and whether it is the fit that advises, where that differs from the one that forecasts.
    is_apart = bool(early) or (advice and not problem.model.dynamics)
    jobs = [(place, second) for place in places for second in (False, True)[: 1 + is_apart]]
    years = problem.data.coords["year"]
    names = [f"before {years[place]}{' (advice)' * second}" for place, second in jobs]
    problems = (peel_problem(problem, place, second, advice and second == is_apart) for place, second in jobs)
    results = refits.run(_fit, zip(names, problems, strict=True), len(jobs))
    found = Hindcasts([], [], {}, results)
    for (place, second), result in zip(jobs, results.values(), strict=True):
        if is_usable(result):
            each = result["forecasts"]
            forecasts = index_forecasts(problem, each) if problem.model.dynamics else hidden_forecasts(place, each)
            (found.with_early if second else found.forecasts).extend(forecasts)
            found.advice.update([result["advice"]] if result["advice"] else [])
    return found


def peel_problem(problem: Problem, place: int, second: bool, advises: bool) -> Problem | Failure:
    try:
        peel = before(problem, place, with_early=second)
        if problem.model.dynamics:
            d, skipped = cast(Yearly, problem.data), early_series(problem) if second else []
            rows = np.flatnonzero((d.at == place) & ~np.isin(d.series, skipped)).tolist()
            wanted = {str(i): (series_names(d)[d.series[i]], float(d.timing[i]), float(d.variance[i])) for i in rows}
            return replace(
                peel, request={"advice": advises, "rows": wanted, "catch": float(d.catch[min(place, d.known - 1)])}
            )
        if second:
            return replace(peel, request={"advice": True})
        # The hidden season's effort is needed to forecast its catch, so it stays, under the strict peel's priors.
        defaults = {element: prior for _, _, element, prior in peel.element_priors() if not peel.is_given(element)}
        whole = pose(replace(problem.spec, defaults=defaults)).peeled(place - 1)
        return replace(reseeded(whole, peel.task), request={"place": place})
    except InputError as error:
        return Failure(str(error))
