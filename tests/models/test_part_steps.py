"""A week or month that is not over counts for the days that it has."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import illexbayes as ib
from illexbayes.modelling import Values
from illexbayes.modelling.problem import pose
from illexbayes.models.cohort.advice import effort_pattern
from illexbayes.results import fitting

# A simulated closed stock with no deaths and no error: each day takes 0.5% of what there was on Monday.
DAYS = pd.date_range("2024-02-05", periods=70)
LOGBOOK = pd.DataFrame({"date": DAYS, "effort": 10.0, "catch_t": 50 * 0.965 ** (np.arange(70) // 7)})
WEEKLY = {"step": "week", "season_end": "2024-05-26"}
WEEK = [f"2024-03-{day}" for day in range(17, 25)]  # from one Sunday to the next
TRUTH = {"M": 0, "obs_sd": 0.2, "rho": 0}


def until(day):
    return LOGBOOK[LOGBOOK.date <= day]


def opened(rows, options=WEEKLY, **advice):
    priors = TRUTH | {"arrival_share": 0, "fade": 0, "beta": 1}
    return ib.Assessment("open_depletion", {"season": rows}, options=options, priors=priors, advice=advice)


def closed(rows, options=WEEKLY, M=0, **advice):
    priors = TRUTH | {"N0": 1e4, "q": 5e-4, "M": M}
    assessment = ib.Assessment("depletion", {"season": rows}, options=options, priors=priors, advice=advice)
    return assessment.fit(chains=1, draws=4)


@pytest.mark.parametrize("days", range(1, 8))
def test_a_cut_table_and_as_of_both_give_the_days_and_the_catch_so_far(days):
    for assessment in (opened(until(WEEK[days])), opened(LOGBOOK, as_of=WEEK[days])):
        d = assessment._problem.data
        assert d.fished.sum() == pytest.approx(6 + days / 7)
        assert d.caught.sum() == pytest.approx(until(WEEK[days]).catch_t.sum())
        assert d.recent_effort == pytest.approx(70)
    assert f"with data to {WEEK[days]}" in " ".join(repr(closed(LOGBOOK, as_of=WEEK[days])).split())


def test_weekly_totals_can_say_which_day_their_last_row_runs_to():
    days = until(WEEK[2])
    weeks = days.groupby(np.arange(len(days)) // 7).agg(
        date=("date", "min"), last_day=("date", "max"), catch_t=("catch_t", "sum"), effort=("effort", "sum")
    )
    assert opened(weeks)._problem.data.fished.sum() == pytest.approx(6 + 2 / 7)
    assert closed(weeks, M=0.05).recommended_quota == pytest.approx(closed(days, M=0.05).recommended_quota)


def test_a_month_counts_for_its_own_number_of_days():
    d = opened(until("2024-03-10"), WEEKLY | {"step": "month"})._problem.data
    assert d.fished[0].tolist() == pytest.approx([1, 10 / 31, 0, 0])


@pytest.mark.parametrize(("end", "is_running"), [("2024-03-21", False), ("2024-03-22", True), (None, False)])
def test_a_season_is_over_on_its_last_day_though_the_week_is_not(end, is_running):
    d = opened(until("2024-03-21"), WEEKLY | {"season_end": end})._problem.data
    assert d.timeline.spans[0].is_running == is_running


def test_one_day_is_expected_to_catch_a_seventh_of_the_week_and_has_a_seventh_of_its_weight():
    def last_catch(day):
        problem = opened(until(day))._problem
        values = TRUTH | {"recruits": 1e4, "q": 5e-4, "beta": 1, "alpha": 0.5, "fade": 0, "onset": 0.5}
        family = problem.observe(Values(**{name: np.array([x], float) for name, x in values.items()}))[0].family
        return np.exp(family.log_median[-1]), family.scale[-1] ** 2

    assert np.divide(last_catch(WEEK[1]), last_catch(WEEK[7])) == pytest.approx([1 / 7, 7])


def test_the_rest_of_the_week_takes_its_share_of_the_quota():
    weeks = until(WEEK[2]).catch_t.groupby(np.arange(44) // 7).sum().tolist() + [0] * 9
    to_come = np.array([0] * 6 + [5 / 7] + [1] * 9)

    def escapement(more):
        catches = weeks + more * to_come / to_come.sum()
        return 1 - catches @ np.exp(0.05 * (np.arange(16) + 0.5)) / 1e4

    expected = sum(weeks) + optimize.brentq(lambda more: escapement(more) - 0.4, 0, 1e4)
    assert closed(until(WEEK[2]), M=0.05).recommended_quota == pytest.approx(expected)


def test_a_fit_that_was_stored_with_whole_steps_keeps_them():
    spec = opened(LOGBOOK, as_of=WEEK[3])._problem.spec
    table = spec.tables["season"]
    stored = replace(spec, tables={"season": replace(table, frame=table.frame[["date", "catch", "effort"]])})
    assert pose(stored).data.fished.sum() == 6


def test_the_cohort_model_leaves_the_rest_of_the_week_open():
    priors = {"M": 0.02, "L_inf": 300, "K": 0.05, "t0": 0, "H_max": 0.4}
    rows = pd.DataFrame({"date": pd.date_range("2024-06-03", "2024-07-23"), "catch_t": 20.0, "effort": 5.0})
    problem = ib.Assessment("cohort", {"season": rows}, priors=priors, advice={"as_of_week": 30})._problem
    pattern = dict(zip(problem.data.edges, effort_pattern(problem.data, problem.spec.advice)[0], strict=False))
    assert [pattern[week] for week in (29, 30, 31)] == pytest.approx([0, 5 / 7, 1])
    assert problem.data.catch_passed[-2:] == pytest.approx([1, 2 / 7])


@pytest.mark.sampling
def test_the_closing_table_starts_on_the_last_day_and_fishes_the_rest_of_its_week():
    fit = opened(until(WEEK[1])).fit(chains=2, draws=300)
    table = fit.tables["closing"]
    assert table.step[:3].tolist() == [WEEK[1], WEEK[7], "2024-03-31"]
    assert table.catch[0] == pytest.approx(until(WEEK[1]).catch_t.sum())
    assert table.catch[1] - table.catch[0] == pytest.approx(6 * until(WEEK[1]).catch_t.iloc[-1], rel=0.1)
    assert "with data to 18 March 2024" in fit._findings.advice.first.basis


@pytest.mark.sampling
def test_the_reasons_for_a_change_tell_more_effort_from_a_lower_catch_rate():
    def fitted(rows):
        return fitting.fit(opened(rows)._problem, most_attempts=1)[0]

    def changes(effort, rate):
        rows = until("2024-03-26")
        more = np.where(rows.date > WEEK[0], [[effort], [effort * rate]], 1)
        new = fitted(rows.assign(effort=rows.effort * more[0], catch_t=rows.catch_t * more[1]))
        text = " ".join(new.problem.model.advising.changes(old, new, old.settings, new.settings))
        found = re.findall(r"(?:was|is) (?:about the same|([\d.]+)% (higher|lower))", text)
        return [float(size or 0) * (-1 if side == "lower" else 1) for size, side in found]

    old = fitted(until(WEEK[0]))
    # The recent effort is that of 21 days, of which 9 are new.
    assert changes(effort=2, rate=1) == pytest.approx([0, 100 * 9 / 21], abs=5)
    assert changes(effort=1, rate=0.5) == pytest.approx([-50, 0], abs=5)
