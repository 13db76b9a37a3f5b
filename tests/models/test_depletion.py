import tracemalloc
from datetime import date

import numpy as np
import pandas as pd
import pytest
from examples import many_fleets
from fitting import assert_covers, draws, simulated, warned
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import illexbayes as ib
from illexbayes.core import depletion
from illexbayes.sampler.chains import parameters_at

KNOWN = {"N0": 5000.0, "M": 0.05, "q": 1e-3, "obs_sd": 0.2, "rho": 0.5}
WEEKS = pd.DataFrame({"week": range(10, 16), "catch_t": [300.0, 280, 250, 230, 200, 180], "effort": 60})
GAHI = {"options": {"pulses": [date(1990, 3, 12)]}, "priors": {"M": ib.LogNormal(median=0.011, cv=0.3)}}


def known(season, priors=None, **rest):
    return ib.Assessment("depletion", {"season": season}, priors=KNOWN | (priors or {}), **rest).fit(chains=1, draws=4)


def stepped(N0, M, catches, pulses=None):
    """N at the start of each step, and after the last."""
    path = [N0]
    for step, catch in enumerate(catches, start=1):
        path.append(path[-1] * np.exp(-M) - catch * np.exp(-M / 2) + (pulses or {}).get(step, 0))
    return np.array(path)


@given(st.lists(st.floats(0, 100), min_size=3, max_size=30), st.floats(0, 0.3), st.floats(0, 1e4))
def test_the_running_totals_are_the_recursion(catches, M, pulse):
    steps = len(catches)
    supply = depletion.supplied(np.array([1e6]), np.array([pulse]), np.array([2]), M, steps)
    found = depletion.numbers(supply, depletion.required(np.array(catches), M, steps), M, steps)
    np.testing.assert_allclose(found, stepped(1e6, M, catches, {2: pulse})[:-1], atol=1e-6)


def test_leslie_and_delury_match_the_published_bass(public_data):
    found = ib.Assessment("depletion", {"season": public_data / "smallmouth_bass.csv"}, priors={"M": 0}).classical()
    found = found.set_index(["parameter", "method"]).estimate
    assert found["N0"].round().to_dict() == {
        "leslie": 1060,
        "leslie_ricker": 1078,
        "delury": 1099,
        "delury_ricker": 1150,
    }
    assert found["q"].round(5)[:3].tolist() == [0.01484, 0.01525, 0.01319]


def test_the_ar1_likelihood_is_multivariate_normal_across_a_gap_and_censors_a_zero():
    season = WEEKS.assign(catch_t=[300, 280, 0, 230, 0, 180], effort=[60, 60, 0, 60, 60, 60])
    mean = np.log(1e-3 * 60 * (stepped(5000, 0.05, season.catch_t)[:-1] * np.exp(-0.025)) ** 0.9)
    seen = np.array([0, 1, 3, 5])
    normal = stats.multivariate_normal(mean[seen], 0.04 * 0.5 ** np.abs(seen[:, None] - seen))
    logs = np.log(season.catch_t[seen])
    expected = normal.logpdf(logs) - logs.sum() + stats.norm.logcdf(np.log(180), mean[4], 0.2)
    assert known(season, {"beta": 0.9}).tree["log_likelihood"]["catch"][0, 0].sum() == pytest.approx(expected)


def test_catch_without_effort_is_a_removal_with_no_likelihood():
    fit = known(WEEKS.assign(effort=[60, 60, np.nan, 60, 0, 60]))
    assert fit.tree["observed_data"]["catch"].values.tolist() == [300, 280, 230, 180]
    assert draws(fit, "escapement")[0] == pytest.approx(stepped(5000, 0.05, WEEKS.catch_t)[-1] / 5000 / np.exp(-0.3))


def test_a_blank_row_is_warned_of():
    blank = WEEKS.astype(float).assign(
        catch_t=lambda x: x.catch_t.mask(x.week == 12), effort=lambda x: x.effort.mask(x.week == 12)
    )
    assert "row 4" in warned(known(blank))["blank_rows"]


def test_a_finished_season_is_scaled_to_the_quota():
    def left(quota):
        return stepped(5000, 0.05, WEEKS.catch_t * quota / WEEKS.catch_t.sum())[-1]

    assert known(WEEKS).recommended_quota == pytest.approx(optimize.brentq(lambda x: left(x) / left(0) - 0.4, 0, 1e4))
    absolute = known(WEEKS, advice={"min_escapement_biomass": "500000 kg"})
    assert left(absolute.recommended_quota) == pytest.approx(500)
    assert known(WEEKS).advice(min_escapement_biomass=500).attrs["recommended_quota"] == absolute.recommended_quota


def test_a_later_pulse_does_not_hide_running_out():
    fit = known(WEEKS, {"N0": 1000, "pulse": 1e5}, options={"pulses": [13]})
    first = WEEKS.catch_t[:3] / WEEKS.catch_t.sum()
    assert fit.recommended_quota == pytest.approx(optimize.brentq(lambda x: stepped(1000, 0.05, first * x)[-1], 0, 1e4))
    with pytest.raises(ib.InputError, match="rule out the prior on N0"):
        known(WEEKS, {"N0": 700, "pulse": 1e5}, options={"pulses": [13]})


@pytest.mark.parametrize(("as_of", "rows", "idle"), [(None, 6, 0), (13, 4, 0), (18, 6, 3)])
def test_the_rest_of_a_quota_is_spread_over_the_steps_after_the_advice(as_of, rows, idle):
    so_far = [*WEEKS.catch_t[:rows], *[0] * idle]
    left = 11 - len(so_far)
    rest = optimize.brentq(lambda x: stepped(5000, 0.05, so_far + [x / left] * left)[-1] - 2000 * np.exp(-0.55), 0, 1e4)
    zeros = pd.DataFrame({"week": range(16, 16 + idle), "catch_t": 0.0, "effort": 0})
    fit = known(pd.concat([WEEKS, zeros]), options={"season_end": 20}, advice={"as_of": as_of})
    assert fit.recommended_quota == pytest.approx(sum(so_far) + rest)


def test_a_week_counts_only_once_it_has_ended():
    dated = WEEKS.drop(columns="week").assign(date=pd.date_range("2024-03-04", periods=6, freq="7D"))
    fits = [known(dated, options={"season_end": "2024-06-01"}, advice={"as_of": f"2024-03-{day}"}) for day in (23, 24)]
    assert [fit.tree["observed_data"]["catch"].size for fit in fits] == [2, 3]


def test_a_logbook_is_summed_to_weeks_and_counted_in_animals():
    log = pd.DataFrame({"date": ["2024-03-04", "2024-03-10", "2024-03-10", "2024-03-11"], "effort": 10})
    log = log.assign(catch_t=[1, 2, 1, 3], mean_weight_g=[1000, 2000, 1000, 3000])
    fit = known(log, {"M": 0}, options={"step": "week"})
    assert fit.tree["observed_data"]["catch"].values.tolist() == [4, 3]
    assert fit.tree["posterior"]["numbers"][0, 0].values.tolist() == pytest.approx([5000, 2000])


@pytest.mark.parametrize(
    ("season", "message"),
    [
        (WEEKS.assign(catch_t=0), "all catches with effort are zero"),
        (pd.concat([WEEKS, WEEKS[2:3]]), "rows 4 and 8: the same week.*options.step"),
        (WEEKS.assign(week=[1, 2, 3, 50, 51, 52]), "both ends of the year"),
        (pd.concat([WEEKS.assign(year=2022), WEEKS.assign(year=2023)]), "start again in the years 2022 and 2023"),
        (WEEKS.drop(columns="week").assign(date=pd.date_range("2024-01-01", periods=6, freq="SMS")), "14 to 17 days"),
        (WEEKS.assign(catch_t=[300, np.nan, 250, 230, 200, 180]), "row 3.*no value: .*the catch is needed"),
        (WEEKS.assign(mean_weight=0.03), "'mean_weight': its unit is needed"),
    ],
)
def test_bad_tables_are_refused_by_cause(season, message):
    with pytest.raises(ib.InputError, match=message):
        known(season)


def test_an_upper_bound_below_the_catch_is_refused_before_sampling():
    with pytest.raises(ib.InputError, match=r"rule out the prior on N0: the catch is 1,440 t"):
        ib.Assessment("depletion", {"season": WEEKS}, priors={"M": 0, "N0": ib.Uniform(lower=10, upper=1400)})


@pytest.mark.sampling
def test_the_posterior_matches_an_exact_quadrature(public_data):
    bass = pd.read_csv(public_data / "smallmouth_bass.csv")
    # With log-uniform q and obs_sd integrated out, the likelihood is the residual sum of squares to a power.
    N0 = np.geomspace(bass.catch.sum(), 1e5, 200_001)[1:]
    residuals = np.log(bass.catch / bass.effort).to_numpy() - np.log(
        N0[:, None] - (bass.catch.cumsum() - bass.catch).to_numpy()
    )
    cdf = np.cumsum(residuals.var(axis=1) ** (-(len(bass) - 1) / 2))
    assert np.interp([0.05, 0.5], cdf / cdf[-1], N0) == pytest.approx([979, 1284], abs=1)
    wide = {"N0": (100, 1e5), "q": (1e-9, 1e3), "obs_sd": (1e-3, 100)}
    priors = {name: ib.LogUniform(lower=a, upper=b) for name, (a, b) in wide.items()} | {"M": 0}
    fit = ib.Assessment("depletion", {"season": bass}, priors=priors, options={"autocorrelation": False}).fit(
        draws=4000
    )
    shares = np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    found = np.interp(np.quantile(draws(fit, "N0"), shares), N0, cdf / cdf[-1])
    assert np.all(np.abs(found - shares) < 4 * np.sqrt(shares * (1 - shares) / fit.summary().loc["N0", "ess_tail"]))
    assert fit.summary().loc["N0", "contraction"] == pytest.approx(0.87, abs=0.03)
    assert "upper limit of N0 is set by the prior" in warned(fit)["limits[N0]"]


@pytest.mark.sampling
@pytest.mark.parametrize(("file", "step", "unit"), [("season", None, "individuals"), ("logbook", "day", "kg")])
def test_the_falklands_season_gives_advice_and_says_what_the_prior_sets(public_data, file, step, unit):
    settings = GAHI | {"options": GAHI["options"] | {"step": step}}
    fit = ib.Assessment("depletion", {"season": public_data / f"gahi_1990_{file}.csv"}, **settings).fit()
    summary = fit.summary()
    assert fit.converged
    assert summary.unit["N0"] == unit
    assert 0.43 < summary["median"]["escapement"] < 0.91  # the interval of the prototype in the methods
    assert "upper limit" in warned(fit)["limits[N0]"]
    assert fit.advice(quotas=[fit.recommended_quota]).risk[0] == pytest.approx(0.1, abs=1e-3)


@pytest.mark.sampling
def test_fleets_hyperstability_and_a_pulse_cover_the_truth():
    season = simulated.depletion_season(np.random.default_rng(1), q=(4e-4, 1.5e-4), beta=0.8)
    priors = {"M": ib.LogNormal(median=0.01, cv=0.3), "beta": ib.LogNormal(median=1, cv=0.2)}
    fit = ib.Assessment("depletion", {"season": season}, priors=priors, options={"pulses": ["2024-03-12"]}).fit()
    assert fit.converged
    assert_covers(fit, N0=2e9, pulse=8e8, beta=0.8, rho=0.4, obs_sd=0.15, q=np.array([4e-4, 1.5e-4]) * 1e9**0.2)


@pytest.mark.sampling
def test_the_unit_of_the_catch_changes_no_conclusion():
    def fitted(unit, factor):
        season = WEEKS.drop(columns="catch_t").assign(**{f"catch_{unit}": WEEKS.catch_t * factor})
        fit = ib.Assessment("depletion", {"season": season}, priors={"M": 0.05}).fit(draws=2000)
        return fit.recommended_quota / factor, np.median(draws(fit, "escapement")), fit.advice(["2000 t"]).risk[0]

    tonnes = fitted("t", 1)
    for other in (fitted("kg", 1e3), fitted("kt", 1e-3)):
        assert other[:2] == pytest.approx(tonnes[:2], rel=0.05)
        assert other[2] == pytest.approx(tonnes[2], abs=0.03)


@pytest.mark.sampling
def test_rising_catches_give_a_lower_bound_that_is_flagged():
    season = pd.DataFrame({"day": [1, 2, 3], "catch": [90, 70, 210], "effort": 1})
    fit = ib.Assessment("depletion", {"season": season}, priors={"M": 0}).fit()
    assert fit.classical().estimate.isna().all()
    assert fit.classical().note.str.startswith("No depletion").all()
    assert draws(fit, "N0").min() > 370
    assert "set by the prior" in warned(fit)["limits[N0]"]


@pytest.mark.sampling
def test_catches_that_fall_to_zero_give_a_finite_stock():
    season = pd.DataFrame({"day": [1, 2, 3], "catch": [5, 2, 0], "effort": 1})
    fit = ib.Assessment("depletion", {"season": season}, priors={"M": 0}).fit()
    assert fit.converged
    assert draws(fit, "N0").min() >= 7
    assert np.median(draws(fit, "N0")) < 15


@pytest.mark.sampling
def test_the_history_of_the_advice_is_stored_and_each_date_is_its_own_fit(tmp_path):
    def fitted(week):
        settings = {"priors": {"M": 0.05}, "options": {"season_end": 20}, "advice": {"as_of": week}}
        return ib.Assessment("depletion", {"season": WEEKS}, **settings).fit()

    fitted(14).write(tmp_path)
    history = ib.load(tmp_path).tree["history"]
    assert history["as_of"].values.tolist() == [12, 13, 14]
    assert history["recommended_quota"].sel(as_of=13) == fitted(13).recommended_quota
    assert (tmp_path / "figures" / "history.png").is_file()


@pytest.mark.sampling
def test_many_catch_rates_leave_no_ridge_between_the_stock_and_its_mortality():
    """1,200 of them fix the decline, which a small stock and a high M explain alike."""
    priors = {"M": ib.LogNormal(median=0.002, sigma=0.3)}
    fit = ib.Assessment("depletion", {"season": many_fleets(4, F=0.5)}, priors=priors).fit()
    assert np.corrcoef(1 / draws(fit, "N0"), draws(fit, "M"))[0, 1] < -0.9
    assert fit.summary().ess_bulk["N0"] > 2500
    assert_covers(fit, N0=1e5, M=0.002)


def test_placing_the_draws_takes_no_memory_in_step_with_rows_times_draws():
    problem = ib.Assessment("depletion", {"season": many_fleets(20, F=0.5)}, priors={"M": 0.002})._problem
    z = np.zeros((8000, problem.size))
    tracemalloc.start()
    try:
        assert parameters_at(problem, z)["q"].shape == (8000, 20)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * len(z) * problem.observations
