import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, simulated, warned
from scipy import optimize, stats

import illexbayes as ib
from illexbayes.core.cohort import MOHN_EFFORT, MOHN_WEEKS, mohn_growth

TRUTH = {name: value for name, value in simulated.SQUID.items() if name != "efficiency"} | {"N0": 3e9}
NUISANCE = {"length_cv": 0.09, "sample_cv": 0.02, "stomach_dispersion": 0.02}
FEW = {"chains": 1, "draws": 4}


@pytest.fixture(scope="module")
def tables():
    return simulated.squid_season(np.random.default_rng(0))


def effort_of(season):
    return dict(zip(season.week, season.effort, strict=True))


def known(season, priors=None, **rest):
    """With every parameter fixed, a fit is the deterministic answer."""
    data = {"season": season} | rest.pop("data", {})
    return ib.Assessment("cohort", data, priors=TRUTH | (priors or {}), sampler=FEW, **rest).fit()


def relative_escapement(effort, **truth):
    fished, unfished = (simulated.squid_course(3e9, x, **truth).attrs["escapement"] for x in (effort, {}))
    return fished / unfished


def test_the_likelihood_runs_on_the_core_of_table_4():
    priors = {"N0": 1e6, "q": 0.1, "efficiency": 0.25, "M": 0.03, "H_max": 0.4, "obs_sd": 1e-9, "length_cv": 0.1}
    for name, values in zip(("L_inf", "K", "t0"), mohn_growth(6.5), strict=True):
        priors |= {f"{name}[M]": values[0], f"{name}[F]": values[1]}
    data = {
        "season": pd.DataFrame({"week": MOHN_WEEKS[:-1], "catch_kg": 100, "effort": MOHN_EFFORT})[7:19],
        "lengths": pd.DataFrame({"week": 30, "length_mm": [200, 210], "sex": ["M", "F"]}),
    }
    options = {"cannibalism": "efficiency"}
    fit = ib.Assessment("cohort", data, priors=priors | {"sample_cv": 0.1}, options=options, sampler=FEW).fit()
    assert fit.tree["posterior_predictive"]["catch"][0, 0].sum() == pytest.approx(3038, rel=0.004)
    assert fit.summary().loc["escapement", "median"] == pytest.approx(0.519, abs=5e-4)


@pytest.mark.parametrize("arrival", [{}, {"arrival_week": 21.0, "arrival_spread": 3.0}])
def test_the_catch_likelihood_matches_a_plain_loop(tables, arrival):
    season = tables["season"]
    fit = known(season, arrival, options={"protracted_arrival": bool(arrival)})
    expected = simulated.squid_course(3e9, effort_of(season), **arrival).catch[season.week]
    found = fit.tree["log_likelihood"]["catch"][0, 0]
    np.testing.assert_allclose(found, stats.lognorm.logpdf(season.catch_t, 0.2, scale=expected), atol=1e-4)


def test_the_two_sexes_of_a_sample_share_its_deviation(tables):
    lengths = pd.DataFrame({"week": 30, "length_mm": [200, 220, 190, 205, 214], "sex": list("FFMMM")})
    fit = known(tables["season"], {"length_cv": 0.09, "sample_cv": 0.05}, data={"lengths": lengths})
    mean = 285 * (1 - np.exp(-0.05 * 26))
    covariance = mean**2 * (0.05**2 + np.diag([0.09**2 / 2, 0.09**2 / 3]))
    expected = stats.multivariate_normal([mean, mean], covariance).logpdf([210, 203])
    assert fit.tree["log_likelihood"]["length"][0, 0].sum() == pytest.approx(expected)


@pytest.mark.parametrize("opening", [22, 32])
def test_the_recommended_quota_leaves_exactly_the_target(tables, opening):
    pattern = {week: x for week, x in effort_of(tables["season"]).items() if week >= opening}

    def scaled(intensity):
        return {week: intensity * x for week, x in pattern.items()}

    intensity = optimize.brentq(lambda x: relative_escapement(scaled(x)) - 0.4, 0, 50)
    quota = simulated.squid_course(3e9, scaled(intensity)).catch.sum()
    fit = known(tables["season"], advice={"openings": [opening, 26]})
    assert fit.recommended_quota == pytest.approx(quota, rel=1e-5)
    advice = fit.advice(quotas=[0, quota * 0.999, quota * 1.001, 1e7]).query("opening == @opening")
    assert advice.risk.tolist() == [0, 0, 1, 1]
    assert advice.p_unattainable.tolist() == [0, 0, 0, 1]
    assert advice.escapement_median[:3].tolist() == pytest.approx([1, 0.4, 0.4], abs=1e-3)


def test_without_cannibalism_the_limit_is_the_greatest_yield_if_that_comes_first(tables):
    pattern = effort_of(tables["season"])

    def catch(intensity):
        return simulated.squid_course(3e9, {week: intensity * x for week, x in pattern.items()}, "none").catch.sum()

    greatest = -optimize.minimize_scalar(lambda x: -catch(x), bounds=(0.1, 30)).fun
    priors = {name: value for name, value in TRUTH.items() if name != "feeding_rate"}
    settings = {"options": {"cannibalism": "none"}, "advice": {"min_escapement": 1e-9}, "sampler": FEW}
    fit = ib.Assessment("cohort", {"season": tables["season"]}, priors=priors, **settings).fit()
    assert fit.recommended_quota == pytest.approx(greatest, rel=1e-4)
    assert "how much there is to catch" in " ".join(repr(fit).split())


@pytest.mark.parametrize(("unit", "factor"), [("kg", 1000), ("kt", 0.001)])
def test_the_unit_of_the_catch_only_scales_the_quota(tables, unit, factor):
    season = tables["season"]
    other = season.drop(columns="catch_t").assign(**{f"catch_{unit}": season.catch_t * factor})
    assert known(other).recommended_quota == pytest.approx(known(season).recommended_quota * factor)
    ours, theirs = (ib.Assessment("cohort", {"season": x}).priors()["median"] for x in (season, other))
    np.testing.assert_allclose(ours, theirs)


def test_weeks_of_no_catch_and_no_effort_are_like_absent_weeks(tables):
    season = tables["season"]
    idle = season.week.between(30, 33)
    zeroed = known(season.assign(catch_t=season.catch_t * ~idle, effort=season.effort * ~idle))
    assert draws(zeroed, "escapement")[0] == pytest.approx(relative_escapement(effort_of(season[~idle])))
    assert zeroed.recommended_quota == pytest.approx(known(season[~idle]).recommended_quota)


def test_catch_without_effort_is_a_removal_with_no_likelihood(tables):
    season = tables["season"]
    blank = season.assign(effort=season.effort.where(season.week != 30))
    course = simulated.squid_course(3e9, effort_of(season))
    fit = known(blank.assign(catch_t=course.catch[season.week].to_numpy()))
    assert fit.tree["observed_data"]["catch"].size == len(season) - 1
    assert draws(fit, "escapement")[0] == pytest.approx(relative_escapement(effort_of(season)), rel=1e-3)


def test_dated_rows_are_summed_to_weeks(tables):
    season = tables["season"]
    days = [
        (pd.Timestamp.fromisocalendar(2024, row.week, day), row.catch_t / 2, row.effort / 2)
        for row in season.itertuples()
        for day in (1, 7)
    ]
    dated = known(pd.DataFrame(days, columns=["date", "catch_t", "effort"]))
    np.testing.assert_allclose(dated.tree["observed_data"]["catch"], season.catch_t)
    assert dated.recommended_quota == pytest.approx(known(season).recommended_quota)


def test_a_length_sample_with_no_animals_is_named(tables):
    lengths = tables["lengths"].assign(count=lambda x: x["count"] * (x.week != 28))
    assessment = ib.Assessment("cohort", tables | {"lengths": lengths})
    assert "no animals are left out: week 28" in assessment.describe()


def test_centimetres_under_a_heading_in_millimetres_are_warned_of(tables):
    lengths = tables["lengths"].assign(length_mm=lambda x: x.length_mm / 10)
    warning = "do not fit the growth priors"
    assert warning in " ".join(ib.Assessment("cohort", tables | {"lengths": lengths}).describe().split())
    assert warning not in " ".join(ib.Assessment("cohort", tables).describe().split())


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("season", lambda x: x.assign(catch_t=0), "all catches with effort are zero"),
        ("season", lambda x: x[:0], "no rows"),
        ("season", lambda x: pd.concat([x, x[:1]]), "rows 2 and 32: the same week"),
        ("season", lambda x: x.assign(catch_t=x.catch_t * np.where(x.week == 23, -1, 1)), "row 3, column 'catch_t'"),
        ("season", lambda x: x.rename(columns={"catch_t": "catch"}), "its unit is needed"),
        ("season", lambda x: x.assign(week=x.week - 10), "row 2, column 'week', value 12.*start_week"),
        ("stomachs", lambda x: x.assign(with_squid=121), "row 2.*more than the stomachs examined"),
    ],
)
def test_bad_tables_are_refused_by_cause(tables, name, damage, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment("cohort", tables | {name: damage(tables[name])})


def test_in_season_advice_keeps_the_past_and_ignores_the_future(tables):
    season = tables["season"]
    past, advice = season[season.week <= 30], {"as_of_week": 30, "effort_pattern": {34: 1, 35: 1}}

    def effort(x):
        return effort_of(past) | {34: x, 35: x}

    more = simulated.squid_course(3e9, effort(optimize.brentq(lambda x: relative_escapement(effort(x)) - 0.4, 0, 1e5)))
    tampered = season.assign(
        catch_t=season.catch_t.where(season.week <= 30, 1e6), effort=season.effort + 9 * (season.week > 30)
    )
    for table in (season, past, tampered):
        fit = known(table, advice=advice)
        assert fit.recommended_quota == pytest.approx(past.catch_t.sum() + more.catch[[34, 35]].sum(), rel=1e-5)
    assert "in-season advice" in " ".join(repr(fit).split())


def test_a_fortnight_counts_only_once_it_has_ended():
    season = pd.DataFrame({"week": [24, 26, 28, 30], "catch_t": 500, "effort": 100})
    assert [known(season, advice={"as_of_week": week}).tree["observed_data"]["catch"].size for week in (30, 31)] == [
        3,
        4,
    ]


def test_leaving_out_lengths_keeps_their_unit(tables):
    lengths = tables["lengths"].assign(length_cm=lambda x: x.length_mm / 10).drop(columns="length_mm")
    assessment = ib.Assessment(
        "cohort",
        {"season": tables["season"], "lengths": lengths},
        priors=TRUTH | {"L_inf": 28.5, "length_cv": 0.1, "sample_cv": 0.1},
        sampler=FEW,
        sensitivity={"scenario": [{"name": "no lengths", "data": {"lengths": False}}]},
    )
    quotas = ib.sensitivity(assessment, jobs=1).tables["scenarios"].recommended_quota
    assert quotas.tolist() == pytest.approx([known(tables["season"]).recommended_quota] * 2)


@pytest.mark.sampling
@pytest.mark.parametrize(("kind", "rate"), [("feeding", "feeding_rate"), ("efficiency", "efficiency")])
def test_one_season_covers_the_truth(kind, rate):
    data = simulated.squid_season(np.random.default_rng(1), cannibalism=kind)
    fit = ib.Assessment("cohort", data, options={"cannibalism": kind}).fit()
    assert fit.converged
    truth = {name: value for name, value in TRUTH.items() if name != "feeding_rate"} | {rate: simulated.SQUID[rate]}
    assert_covers(fit, **truth, escapement=relative_escapement(effort_of(data["season"]), cannibalism=kind))
    # Under efficiency, cannibalism fades late in the season and leaves M partly in view.
    is_prior = fit.summary().contraction["M"] < 0.2
    assert is_prior or kind == "efficiency"
    assert ("set by its prior" in warned(fit).get("contraction[M]", "")) == is_prior


@pytest.mark.sampling
def test_catch_alone_fits_and_says_that_abundance_follows_the_prior(tables):
    fit = ib.Assessment("cohort", {"season": tables["season"]}).fit()
    assert fit.converged
    assert "set by the prior" in warned(fit)["limits[N0]"]


@pytest.mark.sampling
def test_lengths_by_sex_give_two_curves(tables):
    males = tables["lengths"].assign(sex="M", length_mm=lambda x: x.length_mm * 0.92)
    females = tables["lengths"].assign(sex="F", length_mm=lambda x: x.length_mm * 1.08)
    fit = ib.Assessment("cohort", tables | {"lengths": pd.concat([males, females])}).fit()
    assert fit.converged
    assert_covers(fit, L_inf=np.array([1.08, 0.92]) * 285, N0=3e9)
