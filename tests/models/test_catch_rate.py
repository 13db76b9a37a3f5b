from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, assert_covers, script, warned
from scipy import stats

import illexbayes as ib
from illexbayes.modelling import Values
from illexbayes.models.catch_rate import index, likelihood
from illexbayes.sampler.condensing import condensed
from illexbayes.sampler.prior import draw_prior

simulator = script("data/simulated/logbooks.py")
RECORDS, TRUTH = simulator.records(np.random.default_rng(0), count=1000)
DAYS = simulator.season(np.random.default_rng(0), "2025-03-18")  # It ends on a Tuesday.
FULL = {"factors": ["vessel", "area"], "covariates": ["depth"]}
SHORT = {"chains": 2, "draws": 500, "tune": 200}
sampling = pytest.mark.sampling


def assess(rows=RECORDS, sampler=None, **options):
    return ib.Assessment("catch_rate", {"records": rows}, options=options, sampler=sampler)


def said(assessment):
    return " ".join(assessment.describe().split())


@cache
def fitted():
    return assess(**FULL).fit()


def relative(fit):
    found = fit.tree["posterior"]["index"].to_numpy().reshape(-1, fit.tables["index"].shape[0])
    return found / found[:, :1]


@pytest.mark.parametrize("family", ["delta_lognormal", "delta_gamma"])
def test_the_likelihood_is_that_of_the_two_regressions(family):
    problem = assess(factors=["area"], family=family)._problem
    p = {name: x[0] for name, x in draw_prior(problem, 1, np.random.default_rng(0)).items()}
    year, area = RECORDS.year - 2016, np.unique(RECORDS.area, return_inverse=True)[1]
    rate, eta = RECORDS.catch_kg / RECORDS.hours, p["rate_step"][year] + p["rate_effect"][area]
    chance = stats.logistic.cdf(p["presence_step"][year] + p["presence_effect"][area])
    if family == "delta_gamma":
        positive = stats.gamma(p["obs_cv"] ** -2, scale=np.exp(eta) * p["obs_cv"] ** 2)
    else:
        positive = stats.lognorm(p["obs_sd"], scale=np.exp(eta))
    expected = np.where(rate > 0, np.log(chance) + positive.logpdf(rate), np.log1p(-chance)).sum()
    terms = problem.observe(Values(**p))
    assert sum(x.family.log_density(getattr(problem.data, x.name)).sum() for x in terms) == pytest.approx(expected)


def test_the_index_is_the_mean_catch_rate_with_the_empty_records():
    d = assess()._problem.data
    p = Values(rate_step=np.full((1, 10), 2.0), presence_step=np.full((1, 10), np.log(3)), obs_sd=np.ones((1, 1)))
    assert index.standardised(p, d) == pytest.approx(0.75 * np.exp(2.5))


@sampling
def test_the_index_covers_a_fall_that_the_nominal_one_misses():
    fit, nominal = fitted(), fitted().tables["index"].nominal
    assert fit.converged
    low, high = np.quantile(relative(fit), [0.001, 0.999], axis=0)
    assert ((low <= TRUTH) & (high >= TRUTH)).all()
    # The fleet's power rises by about 0.5 on the log scale, and the nominal index takes that for stock.
    assert np.polyfit(np.linspace(0, 1, 10), np.log(nominal / TRUTH), 1)[0] > 0.2
    assert_covers(fit, obs_sd=0.6)
    assert "lognormal_mean" not in warned(fit)


@sampling
def test_the_factor_that_moved_the_index_is_named():
    (exhibit,) = index.exhibits(fitted()._findings.post, [])
    (table,) = exhibit.tables.values()
    assert "'vessel' moved the index most" in exhibit.text[0]
    assert table[0]["highest"] / table[0]["lowest"] > 1.4  # The simulated fleet's power nearly doubles.
    assert all(row["highest"] / row["lowest"] < 1.25 for row in table[1:])


@sampling
def test_pacific_cod_matches_sdmtmb(public_data):
    fit = assess(public_data / "pacific_cod_tows.csv", family="delta_gamma").fit()
    found = fit.tables["index"].set_index("year")["index"]
    assert fit.converged
    assert (found[[2013, 2015, 2017]] / found[2011]).tolist() == pytest.approx([0.911, 1.212, 0.572], rel=0.05)


@sampling
def test_skewed_logs_are_warned_of():
    rows = simulator.records(np.random.default_rng(0), count=600)[0]
    rows["catch_kg"] *= np.where(rows.index % 20, 1, 0.01)
    assert "delta_gamma" in warned(assess(rows, SHORT).fit())["lognormal_mean"]


@pytest.mark.parametrize(("family", "error"), [("delta_lognormal", 1e-6), ("delta_gamma", 0.5)])
def test_a_large_tables_expansion_gives_its_density_near_the_mode(family, error):
    rows = simulator.records(np.random.default_rng(0), count=8000)[0].query("catch_kg > 0")
    rows = rows[(rows.year > 2016) | (rows.index < 20)]
    problem = assess(rows, family=family, **FULL)._problem
    short = condensed(problem)
    assert len(short.data.rate) == (rows.year == 2016).sum()
    centre, rng = short.data.parts["rate"].expansion.centre, np.random.default_rng(0)
    steps, effects, slopes = np.split(centre + rng.normal(0, 0.01, (5, len(centre))), [10, len(centre) - 2], axis=1)
    spread = rng.uniform(0.5, 0.7, (5, 1))
    p = Values(rate_step=steps, rate_effect=effects, rate_slope=slopes, obs_sd=spread, obs_cv=spread)
    exact, near = (
        sum(term.family.log_density(getattr(x.data, term.name)).sum(axis=-1) for term in x.observe(p))
        for x in (problem, short)
    )
    assert np.ptp(exact - near) < error < np.ptp(exact) / 100


@sampling
def test_the_expansion_gives_the_exact_index(monkeypatch):
    monkeypatch.setattr(likelihood, "MOST_EXACT", 0)
    near, exact = (np.log(relative(fit)[:, 1:]) for fit in (assess(**FULL).fit(), fitted()))
    assert not np.array_equal(near, exact)
    assert (np.abs(near.mean(axis=0) - exact.mean(axis=0)) < 0.2 * exact.std(axis=0)).all()
    assert near.std(axis=0) == pytest.approx(exact.std(axis=0), rel=0.1)


@sampling
@pytest.mark.parametrize(
    ("model", "keys"),
    [("production", {}), ("annual", {"priors": {"M": 0.5, "harvest_rate": 0.2}, "options": {"timing": 0.5}})],
)
def test_its_posterior_is_an_index_for_the_yearly_models(model, keys):
    catch = RECORDS.groupby("year", as_index=False).catch_kg.sum()
    table = ib.Assessment(model, {"catch": catch, "index": fitted()}, **keys)._problem.spec.tables["index"]
    for column in ("year", "index", "cv"):
        np.testing.assert_allclose(table[column], fitted().tables["index"][column])


@sampling
def test_its_season_gives_open_depletion_the_whole_catch_the_index_and_the_part_week(tmp_path):
    rows = DAYS.assign(hours=DAYS.hours.mask(DAYS.index == 5, 0), mean_weight_g=50.0)
    fit = assess(rows, SHORT, step="week", factors=["vessel"]).fit()
    fit.write(tmp_path, report=False)
    assert list(pd.read_csv(tmp_path / "index.csv")) == ["year", "week", "index", "cv", "nominal"]
    season = {"season": tmp_path / "season.csv"}
    d = ib.Assessment("open_depletion", season, options={"season_end": "06-01"}, priors={"M": 0.05})._problem.data
    assert (d.units["catch"], d.units["step"]) == ("t", "week")
    assert d.caught.sum() == pytest.approx(DAYS.catch_t.sum())
    assert d.fished.sum() == pytest.approx(6 + 2 / 7)
    assert d.weight == pytest.approx(50e-6)
    np.testing.assert_allclose(d.catch / d.effort, fit.tables["index"]["index"])
    with pytest.raises(ib.InputError, match="no index by year"):
        ib.Assessment("production", {"catch": ROOT / "data/simulated/production_catch.csv", "index": tmp_path})


@sampling
def test_a_year_with_no_catch_has_an_index_of_zero_and_a_warning():
    fit = assess(RECORDS.assign(catch_kg=RECORDS.catch_kg * (RECORDS.year != 2020)), SHORT).fit()
    found = fit.tables["index"].set_index("year")
    assert found["index"][2020] == 0 < found["index"].drop(2020).min()
    assert "the year of 2020" in warned(fit)["no_catch"]


def test_records_with_no_effort_or_no_vessel_are_left_out_and_named():
    first, second = RECORDS.index[RECORDS.catch_kg > 0][:2]
    rows = RECORDS.assign(hours=RECORDS.hours.mask(RECORDS.index == first, 0))
    rows["vessel"] = rows.vessel.mask(rows.index == second)
    assessment = assess(rows, **FULL)
    assert len(assessment._problem.data.presence) == len(RECORDS) - 2
    assert f"effort is zero or blank: row {first + 2}" in said(assessment)
    assert f"have no vessel: row {second + 2}" in said(assessment)


def test_a_vessel_of_one_year_is_kept_and_a_fleet_that_is_replaced_at_once_is_warned_of():
    visitor = RECORDS.assign(vessel=np.where(RECORDS.index < 5, "visitor", np.where(RECORDS.index % 2, "A", "B")))
    assert "1 of the 3 levels of 'vessel' are seen in one year only" in said(assess(visitor, factors=["vessel"]))
    replaced = RECORDS.assign(vessel=RECORDS.vessel + np.where(RECORDS.year < 2021, "", " new"))
    assert "2 groups that share no vessel, and these begin at 2016 and 2021" in said(assess(replaced, **FULL))
    assert "confounded" not in said(assess(**FULL))


def test_a_month_may_be_a_factor_and_comes_from_the_date():
    rows = RECORDS.assign(
        date=pd.to_datetime(RECORDS.year.astype(str) + np.where(RECORDS.index % 2, "-03-01", "-11-30"))
    )
    d = assess(rows.drop(columns="year"), factors=["month"])._problem.data
    assert d.coords["level"].tolist() == ["month 3", "month 11"]
    assert d.coords["year"].tolist() == list(range(2016, 2026))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (
            RECORDS.assign(gear=np.where(RECORDS.year < 2020, "old", "new")),
            {"factors": ["gear"]},
            "'gear' is confounded",
        ),
        (RECORDS.assign(price=RECORDS.year * 0.1), {"covariates": ["price"]}, "'price' is confounded"),
        (RECORDS, {"factors": ["skipper"]}, "skipper"),
        (RECORDS, {"factors": ["year"]}, "part of the index itself"),
        (RECORDS, {"factors": ["area"], "covariates": ["area"]}, "named twice"),
        (RECORDS, {"step": "week"}, "needs a column 'date'"),
        (RECORDS.drop(columns="hours"), {}, "effort.*cpue"),
        (RECORDS.drop(columns="catch_kg"), {}, "needs a column 'catch'"),
        (RECORDS.assign(catch_kg=0), {}, "two years with a catch"),
        (DAYS, {}, 'options.step = "week"'),
    ],
)
def test_bad_input_is_refused_by_its_cause(rows, options, message):
    with pytest.raises(ib.InputError, match=message):
        assess(rows, **options)
