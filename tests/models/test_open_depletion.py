import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, script, warned
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import illexbayes as ib
from illexbayes.core import depletion
from illexbayes.modelling import Values, families
from illexbayes.results import fitting

simulator = script("data/simulated/open_seasons.py")
SEASONS = simulator.seasons(np.random.default_rng(0), simulator.World(F=1.0, has_waves=True, error=0.1), 3)
ROWS = simulator.table(SEASONS)
M = {"M": ib.LogNormal(median=0.05, sigma=0.2)}
SHORT = {"chains": 2, "draws": 300, "tune": 200}
sampling = pytest.mark.sampling


def assess(rows=ROWS, priors=None, survey=None, **rest):
    data = {"season": rows} | ({} if survey is None else {"survey": survey})
    return ib.Assessment("open_depletion", data, priors=M | (priors or {}), **rest)


def grid(*arguments, **rest):
    return assess(*arguments, **rest)._problem.data


def spans(d):
    """Each season's name, its steps, and those that have been fished."""
    return list(zip(d.coords["year"].tolist(), d.inside.sum(axis=1), d.fished.sum(axis=1), strict=True))


def dated(start="2021-11-01", days=120, years=3):
    dates = [pd.date_range(pd.Timestamp(start) + pd.DateOffset(years=i), periods=days) for i in range(years)]
    return pd.DataFrame({"date": np.concatenate(dates), "catch_t": 10.0, "effort": 2.0})


@cache
def running():
    return assess(advice={"as_of": "2025-W23"}).fit()


@given(st.lists(st.floats(0, 50), min_size=3, max_size=12), st.floats(0, 0.3), st.floats(0, 0.5), st.floats(0, 2))
def test_the_core_is_the_recursion(catch, M, leaving, wave):
    catch, steps = np.array(catch), len(catch)
    shares, rates = np.eye(steps)[0] + wave * np.eye(steps)[2], leaving * (np.arange(steps) > 0)
    season, N, path, gone = depletion.OpenSeason(1e6, shares, catch, M, rates), 0.0, [], 0.0
    for step in range(steps):
        path.append(N := N + 1e6 * shares[step])
        N = (N * np.exp(-M / 2) - catch[step]) * np.exp(-M / 2)
        N, gone = N * np.exp(-rates[step]), gone + N * (1 - np.exp(-rates[step]))
    assert season.numbers == pytest.approx(path)
    assert season.spawning(np.ones(steps), np.eye(steps)[-1]) @ season.room == pytest.approx(N + gone)


def test_with_no_arrivals_and_no_emigration_it_gives_depletions_stock_and_expected_catches():
    rows, shared = ROWS[ROWS.year == 2025], {"M": np.array([0.05]), "beta": np.array([0.7]), "obs_sd": np.ones(1)}
    closed = ib.Assessment("depletion", {"season": rows}, priors=M, options={"autocorrelation": False})._problem
    ours = assess(rows, {"arrival_share": 0}, advice={"year": 2025})._problem
    N0, q = np.array([9e9]), np.array([0.3])
    theirs = Values(**shared, N0=N0, q=q)
    plain = {"alpha": np.ones(1), "fade": np.zeros(1), "onset": np.array([0.5]), "rho": np.zeros(1)}
    p = Values(**shared, **plain, recruits=N0, q=q * ours.data.N_ref**-0.3)
    assert ours.observe(p)[0].family.log_median == pytest.approx(closed.observe(theirs)[0].family.log_median, rel=1e-12)
    found, expected = (
        problem.model.derive(Values(**{name: x[None] for name, x in vars(values).items()}), problem.data)
        for problem, values in ((ours, p), (closed, theirs))
    )
    for name in ("biomass", "escapement", "escapement_biomass"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-12)


def test_the_errors_are_students_and_a_zero_is_the_mass_below_the_limit():
    family = families.LogStudent(np.array([1.0]), np.array([0.3]), np.array([2.0]))
    assert family.log_density(np.array([5.0])) == pytest.approx(stats.t.logpdf(np.log(5), 4, 1, 0.3) - np.log(5))
    above = integrate.quad(lambda x: np.exp(family.log_density(np.exp([x]))[0] + x), np.log(2), 200, points=[1, 3])[0]
    assert np.exp(family.log_density(np.zeros(1))) == pytest.approx(1 - above, rel=1e-5)


def test_finished_seasons_get_advice_on_the_next_and_a_short_last_one_is_running():
    assert spans(grid()) == [(2023, 24, 24), (2024, 24, 24), (2025, 24, 24), (2026, 24, 0)]
    assert spans(grid(ROWS[:-10]))[-1] == (2025, 24, 14)
    assert spans(grid(ROWS[:-10], advice={"year": 2026}))[-2:] == [(2025, 24, 14), (2026, 24, 0)]
    assert spans(grid(ROWS[:-10], options={"season_end": 30}))[-1] == (2025, 21, 14)


@pytest.mark.parametrize("advice", [{"as_of": 23}, {"as_of": "2025-W23"}, {"as_of": "2025-06-08"}])
def test_as_of_hides_what_was_not_yet_known(advice):
    hidden, cut = grid(advice=advice), grid(ROWS[:-10])
    for name in ("catch", "caught", "size", "N_ref", "usual", "fished"):
        np.testing.assert_allclose(getattr(hidden, name), getattr(cut, name))


def test_a_season_that_crosses_new_year_is_the_same_however_it_is_written():
    weeks = ROWS.assign(week=ROWS.week + 30)
    calendar = weeks.assign(year=weeks.year + (weeks.week > 52), week=(weeks.week - 1) % 52 + 1)
    for d in (
        grid(weeks),
        grid(calendar, options={"season_start": 36}),
        grid(calendar, options={"season_start": "09-01"}),
    ):
        assert spans(d) == spans(grid())
        np.testing.assert_allclose(d.caught, grid().caught)
    with pytest.raises(ib.InputError, match=r"cross New Year.*season_start = 40"):
        assess(calendar)


@pytest.mark.parametrize(("step", "steps"), [("day", 120), ("week", 18), ("month", 4)])
def test_a_logbook_is_summed_to_its_step_and_its_fleets_share_the_stock(step, steps):
    days = dated()
    logbook = pd.concat([days.assign(fleet=name) for name in ("trawl", "trawl", "jig")])
    d = grid(logbook, options={"season_start": "09-01", "step": step})
    assert spans(d)[0] == (2021, steps, steps)
    assert d.caught.sum(axis=1)[:3] == pytest.approx(3600)
    assert list(d.coords["fleet"]) == ["jig", "trawl"]


def test_a_logbook_is_summed_unasked_but_a_table_pasted_again_is_not():
    logbook = pd.concat([dated().assign(catch_t=catch) for catch in (1.0, 2.0, 4.0)])
    assert grid(logbook, options={"season_start": "09-01"}).caught.max() == 7
    with pytest.raises(ib.InputError, match="the same day"):
        assess(pd.concat([dated()] * 3), options={"season_start": "09-01"})


def test_cpue_serves_in_place_of_effort_and_is_not_read_beside_it():
    rates = ROWS.assign(cpue=ROWS.catch_t / ROWS.effort).drop(columns="effort")
    np.testing.assert_allclose(grid(rates).effort, grid().effort)
    np.testing.assert_array_equal(grid(ROWS.assign(cpue="#DIV/0!")).effort, grid().effort)
    assert grid(rates.assign(cpue=rates.cpue.mask(rates.index == 3))).unexplained.sum() == ROWS.catch_t[3]
    with pytest.raises(ib.InputError, match=r"row 5.*there was a catch"):
        assess(rates.assign(cpue=rates.cpue.mask(rates.index == 3, 0)))


def test_dates_may_come_in_three_columns():
    days, options = dated(), {"season_start": "09-01"}
    parts = days.assign(year=days.date.dt.year, month=days.date.dt.month, day=days.date.dt.day).drop(columns="date")
    assert spans(grid(parts, options=options)) == spans(grid(days, options=options))


def test_a_partial_first_season_and_missing_steps_are_named():
    text = " ".join(assess(ROWS[10:].drop([30, 31])).describe().split())
    assert "partway through the season of 2023" in text
    assert "week 16 of 2024 and week 17 of 2024" in text


def test_later_mean_weights_come_from_the_other_seasons():
    d = grid(ROWS[:-10])
    np.testing.assert_allclose(d.weight[-1] * 1000, simulator.WEIGHT)


def survey(year, week, biomass=1e4):
    return pd.DataFrame({"year": [year], "week": week, "biomass_t": biomass, "cv": 0.1})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rows": ROWS.assign(week=ROWS.week.mask(ROWS.index == 23, 64))}, "2023 and 2024 overlap"),
        ({"rows": ROWS[:-10], "options": {"season_end": "2026-02-01"}}, "overlap the next"),
        ({"survey": survey(2019, 8)}, "row 2.*neither within a season"),
        ({"survey": survey(2024, 40)}, "neither within a season"),
        ({"advice": {"as_of": 40}}, "past the last row.*week 33 of 2025"),
        ({"rows": ROWS[:-10], "advice": {"as_of": 25}}, "past the last row.*week 23 of 2025"),
        ({"advice": {"year": 2030}}, "or the next, 2026"),
        ({"rows": pd.concat([ROWS, ROWS[:1]])}, "the same week"),
        ({"rows": ROWS.drop(columns="year")}, "needs a column 'date'"),
        ({"rows": ROWS.assign(catch_t=0)}, "all catches are zero"),
        ({"options": {"season_start": "autumn"}}, "a week's number"),
    ],
)
def test_bad_input_is_refused_by_its_cause(changes, message):
    with pytest.raises(ib.InputError, match=message):
        assess(**changes)


@sampling
def test_simulated_seasons_are_recovered_with_their_waves():
    fit = running()
    assert fit.converged
    assert_covers(fit, recruits=[sum(season.arrivals) for season in SEASONS], beta=1.0)
    found = fit.tree["posterior"]["arrivals"].mean(("chain", "draw")).to_numpy().reshape(3, 24)
    for season, arrivals in zip(SEASONS[:2], found, strict=False):
        assert abs(arrivals.argmax() - (1 + np.argmax(season.arrivals[1:]))) <= 1


@sampling
def test_the_quotas_risk_is_that_of_fishing_each_draw_step_by_step():
    fit, rows = running(), ROWS.set_index(["year", "week"]).catch_t.unstack().to_numpy()
    pattern = (rows[:2] / rows[:2].sum(axis=1, keepdims=True)).mean(axis=0)[14:]
    tonnes = np.append(rows[2, :14], (fit.recommended_quota - rows[2, :14].sum()) * pattern / pattern.sum())
    arrivals = fit.tree["posterior"]["arrivals"].to_numpy().reshape(-1, 72)[:, 48:].copy()
    arrivals[:, 0] = draws(fit, "recruits", year=2025) - arrivals.sum(axis=1)
    half, fished, unfished, is_empty = np.exp(-draws(fit, "M") / 2), 0.0, 0.0, False
    for week, animals in enumerate(tonnes * 1000 / simulator.WEIGHT):
        fished, unfished = (
            ((fished + arrivals[:, week]) * half - animals) * half,
            (unfished + arrivals[:, week]) * half**2,
        )
        is_empty |= fished < 0
    assert np.mean(is_empty | (fished < 0.4 * unfished)) == pytest.approx(0.1, abs=0.002)


@sampling
def test_the_closing_date_is_the_last_step_within_the_risk(tmp_path):
    running().write(tmp_path, report=False)
    table, result = pd.read_csv(tmp_path / "closing.csv"), json.loads((tmp_path / "result.json").read_text())
    assert list(table.columns) == ["step", "catch", "risk"]
    assert list(table.step) == list(range(23, 34))
    assert table.catch[0] == pytest.approx(ROWS.catch_t[48:62].sum())
    assert table.risk.is_monotonic_increasing
    assert result["closing"] == table.step[table.risk <= 0.1].max()
    assert f"week {result['closing']} of 2025" in result["conclusion"]
    # A week more at the recent effort catches about what the last weeks did.
    assert table.catch[1] - table.catch[0] == pytest.approx(ROWS.catch_t[59:62].mean(), rel=0.35)


@sampling
def test_a_survey_before_the_next_season_sharpens_its_forecast():
    fit = assess(survey=survey(2026, 6, 3e5), sampler=SHORT).fit()
    opening = draws(fit, "biomass", time="2026-03-05")
    assert np.median(opening) == pytest.approx(3e5 * np.exp(-4 * 0.05), rel=0.15)
    assert np.log(opening).std() < 0.15


@sampling
def test_an_outlier_a_near_empty_step_and_a_change_of_unit_do_not_move_the_stock():
    rows = ROWS[:-10].astype({"effort": float})
    rows.loc[5, ["catch_t", "effort"]] = 0.0, 0.1
    rows.loc[30, "effort"] *= 30
    rows = rows.assign(catch_kg=rows.pop("catch_t") * 1000, effort=rows.effort * 24)
    found = assess(rows, sampler=SHORT).fit().summary()["median"]
    assert found["escapement[2024]"] == pytest.approx(running().summary()["median"]["escapement[2024]"], abs=0.07)


@sampling
def test_a_peels_forecast_sees_nothing_of_the_hidden_season():
    def forecast(factor):
        rows = ROWS.assign(catch_t=ROWS.catch_t * np.where(ROWS.index == 60, factor, 1))
        post = fitting.fit(assess(rows, advice={"year": 2025}, sampler=SHORT)._problem.peeled(1), alone=False)[0]
        return np.median(post.pointwise["catch"].predicted[:, 61])

    assert forecast(8) == pytest.approx(forecast(1), rel=0.2)


@sampling
def test_a_retrospective_forecasts_the_next_seasons_catch_rate():
    rows = simulator.table(simulator.seasons(np.random.default_rng(0), simulator.World(F=1.0), 3))
    study = ib.retro(assess(rows, {"arrival_share": 0, "fade": 0}), peels=1, jobs=1)
    assert study.tables["fits"].status.tolist() == ["converged"] * 2
    assert study.tables["hindcast"].forecasts.tolist() == [1]


@sampling
def test_the_real_falklands_season_converges_and_finds_the_arrivals_of_march(public_data):
    priors = {"M": ib.LogNormal(median=0.011, cv=0.3)}
    fit = assess(public_data / "gahi_1990_season.csv", priors, advice={"year": 1990}).fit()
    assert fit.converged
    assert 40e6 < fit.recommended_quota < 100e6  # an independent prototype gave 60,000 t
    # As shares, since the mean of the numbers follows the few draws with a vast stock.
    shares = fit.tree["posterior"]["arrivals"] / fit.tree["posterior"]["recruits"].sel(year=1990)
    weekly = shares.mean(("chain", "draw")).rolling(time=7, center=True).sum()
    assert np.datetime64("1990-03-05") <= weekly.idxmax() <= np.datetime64("1990-03-20")


@sampling
def test_the_real_monthly_octopus_converges_and_gives_a_quota_near_its_catches(public_data):
    priors = {"M": ib.LogNormal(median=0.08, sigma=0.3)}
    fit = assess(public_data / "octopus_months.csv", priors, options={"season_start": 9}).fit()
    assert fit.converged
    assert 1.2e6 < fit.recommended_quota < 4e6  # the mean catch is 2,260 t, and the record 4,085 t
    assert "2005" in warned(fit)["partial_season"]
