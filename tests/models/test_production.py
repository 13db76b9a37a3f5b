import re

import numpy as np
import pandas as pd
import pytest
from fitting import assert_covers, draws, simulated, warned
from scipy import optimize, stats

import illexbayes as ib
from illexbayes.models.production import residuals

JABBA = {"q": ib.Uniform(lower=0, upper=1000)}
KNOWN = {"r": 0.4, "K": 1000.0, "psi": 0.9, "q": 0.01, "obs_sd": 0.1, "process_sd": 0.0}
CATCH = pd.DataFrame({"year": range(2000, 2008), "catch": [50, 120, 150, 160, 0, 140, 130, 120]})
INDEX = pd.DataFrame({"year": range(2003, 2008), "index": [6.0, 5.5, 6.4, 6.0, 5.6]})


def known(catch=CATCH, index=INDEX, priors=None, **rest):
    data = {"catch": catch, "index": index}
    return ib.Assessment("production", data, priors=KNOWN | (priors or {}), **rest).fit(chains=1, draws=4)


def schaefer(catches):
    path = [900.0]
    for catch in catches:
        path.append(max(path[-1] + 0.4 * path[-1] * (1 - path[-1] / 1000) - catch, 0))
    return np.array(path)


def test_with_everything_fixed_all_catches_count_and_the_answer_is_the_recursion():
    fit, B = known(), schaefer(CATCH.catch)[:-1]
    np.testing.assert_allclose(fit.tree["posterior"]["biomass"][0, 0], B)
    expected = [100, 500, 0.2, B[-1] / 500, 120 / B[-1] / 0.2, 0]
    assert fit.summary()["median"][["MSY", "Bmsy", "Fmsy", "B_Bmsy", "F_Fmsy", "F[2004]"]].tolist() == pytest.approx(
        expected
    )


def test_the_quota_and_the_rules_follow_from_the_projection():
    fit, B = known(advice={"horizon": 5, "quotas": [80, 200]}), schaefer(CATCH.catch)[-1]
    quota = optimize.brentq(lambda x: schaefer([*CATCH.catch, *[x] * 5])[-1] - 500, 0, 500)
    assert fit.recommended_quota == pytest.approx(quota, rel=1e-6)
    rules = fit.tables["control_rules"].set_index("rule").catch
    council = 0.2 * B * np.exp(stats.norm.ppf(0.37 + 0.08 * B / 500) * np.sqrt(np.log(1.36)))
    assert rules.to_dict() == pytest.approx({"ices": 0.2 * B, "mid_atlantic": council})
    kobe = fit.tables["kobe"].set_index(["quota", "year"])
    assert kobe.p_green[80].tolist() == [1] * 5
    assert kobe.p_B_above[200].tolist() == (schaefer([*CATCH.catch, *[200] * 4])[8:] >= 500).tolist()


def test_a_zero_index_is_below_a_detection_limit():
    fit = known(index=INDEX.assign(index=[6, 0, 6.4, 6, 5.6]))
    expected = stats.norm.logcdf(np.log(5.6), np.log(0.01 * schaefer(CATCH.catch)[4]), np.hypot(0.1, 0.05))
    assert fit.tree["log_likelihood"]["index"][0, 0, 1] == pytest.approx(expected)


def test_an_index_timed_within_the_year_belongs_to_that_year():
    timed = known(index=INDEX.assign(year=INDEX.year + 0.8))
    assert timed.tree["log_likelihood"]["index"].equals(known().tree["log_likelihood"]["index"])


def test_with_index_timing_an_index_follows_the_biomass_at_its_own_time():
    index = pd.DataFrame({"year": [2003.25, 2003.75, 2006, 2007.5, 2008.5], "index": INDEX["index"]})
    fit, B = known(index=index, options={"index_timing": True}), schaefer([*CATCH.catch, 120])
    seen = np.exp(np.interp(index.year, range(2000, 2010), np.log(0.01 * B)))
    expected = stats.lognorm.logpdf(index["index"], np.hypot(0.1, 0.05), scale=seen)
    np.testing.assert_allclose(fit.tree["log_likelihood"]["index"][0, 0], expected)
    assert "catch of 2007" in warned(fit)["assumed_catch"]
    assert "whole year" in warned(known(options={"index_timing": True}))["index_timing"]


def test_an_index_in_the_year_after_the_last_catch_adds_a_biomass_and_no_catch():
    fit, B = known(index=INDEX.assign(year=INDEX.year + 1)), schaefer(CATCH.catch)
    found = fit.summary()["median"]
    assert found[["biomass[2008]", "B_Bmsy", "F_Fmsy"]].tolist() == pytest.approx([B[8], B[7] / 500, 600 / B[7]])
    assert "F[2008]" not in found
    expected = stats.lognorm.logpdf(5.6, np.hypot(0.1, 0.05), scale=0.01 * B[8])
    assert fit.tree["log_likelihood"]["index"][0, 0, -1] == pytest.approx(expected)
    assert fit.recommended_quota == pytest.approx(known().recommended_quota)


@pytest.mark.parametrize("shift", [0, 1])
@pytest.mark.parametrize(("given", "interim"), [(None, []), (200, [200]), (0, [0]), ("status_quo", [120])])
def test_catch_options_are_for_the_year_after_any_interim_year(given, interim, shift):
    fit = known(index=INDEX.assign(year=INDEX.year + shift), advice={"interim_catch": given, "horizon": 3})
    catches = [*CATCH.catch, *interim]
    B, options = schaefer(catches)[-1], fit.tables["catch_options"].set_index("option")
    assert options.index[:5].tolist() == ["zero", "status_quo", "Fmsy", "ices", "mid_atlantic"]
    assert options.catch[:4].tolist() == pytest.approx([0, 120, 0.2 * B, 0.2 * B])
    assert options.B_Bmsy.tolist() == pytest.approx([schaefer([*catches, x])[-1] / 500 for x in options.catch])
    assert options.F_Fmsy.tolist() == pytest.approx(list(options.catch / B / 0.2))
    assert set(fit.tables["control_rules"].year) == {fit.tables["kobe"].year.min()} == {2000 + len(catches)}
    quota = optimize.brentq(lambda x: schaefer([*catches, x, x, x])[-1] - 500, 0, 500)
    assert fit.recommended_quota == pytest.approx(quota, rel=1e-6)


def test_a_quota_above_the_overfishing_limit_is_called_so():
    over, within = known(advice={"horizon": 2, "min_B_Bmsy": 0.3}), known(advice={"min_B_Bmsy": 1.2})
    times = over.recommended_quota / (0.2 * schaefer(CATCH.catch)[-1])
    assert f"above the overfishing limit: it is {times:.3g} times the OFL for 2008" in " ".join(str(over).split())
    assert "overfishing" not in str(within)


def test_the_report_has_the_catch_options_and_the_checklist(tmp_path):
    known(priors={"K": 300}, advice={"interim_catch": 10}).write(tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(text in page for text in ("Catch options for 2009", "These are not advice", "Acceptance checklist"))
    assert re.search(r'could supply its catches</td><td class="fail">', page)


def test_wide_and_long_indices_agree_and_a_single_value_is_flagged():
    wide = INDEX.rename(columns={"index": "trawl"}).assign(acoustic=[np.nan, 3, np.nan, np.nan, np.nan])
    long = wide.melt("year", var_name="series", value_name="index").dropna()
    assert known(index=wide).tree["log_likelihood"]["index"].equals(known(index=long).tree["log_likelihood"]["index"])
    assert "uninformative" in warned(known(index=wide))["single_value[acoustic]"]


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"index": INDEX.assign(year=INDEX.year + 2)}, "value 2009.*from 2000 to 2007"),
        ({"index": INDEX.assign(year=INDEX.year - 4)}, "value 1999"),
        ({"options": {"catch_cv": 10}}, "Write 10% as 0.1"),
        ({"options": {"catch_cv": "error"}}, "error"),
        ({"advice": {"interim_catch": "as before"}}, "interim_catch.*status_quo"),
        ({"catch": CATCH.query("year != 2002")}, "no row for year 2002"),
        ({"catch": CATCH.assign(catch=0)}, "all zero"),
        ({"catch": CATCH.replace(2007, 20070)}, "20070"),
    ],
)
def test_bad_tables_are_refused_by_cause(tables, message):
    with pytest.raises(ib.InputError, match=message):
        known(**tables)


def test_catches_that_the_stock_cannot_supply_withhold_the_quota():
    fit = known(priors={"K": 300})
    assert "cannot explain" in warned(fit)["plausible_biomass"]
    assert fit.recommended_quota is None


@pytest.mark.sampling
def test_a_fast_stock_does_not_die_out_unfished_and_its_risk_is_that_of_a_direct_projection():
    priors = KNOWN | {"r": 1.2, "process_sd": 0.2}
    data = {"catch": CATCH, "index": INDEX.assign(index=9.0)}
    fit = ib.Assessment("production", data, priors=priors, advice={"quotas": [0, 150, 220, 280]}).fit()
    advice, rng = fit.advice(), np.random.default_rng(0)
    assert advice.p_unattainable[0] == 0
    for quota, stated in zip(advice.quota, advice.risk, strict=True):
        B = np.repeat(draws(fit, "biomass", year=2007), 20)
        for catch in [120, *[quota] * 10]:
            B = np.minimum(B, 1000 * 2.2 / 2.4)
            B = np.maximum(B + 1.2 * B * (1 - B / 1000) - catch, 0) * rng.lognormal(0, 0.2, len(B))
        direct = np.mean(B < 500)
        assert stated == pytest.approx(direct, abs=4 * np.sqrt(direct * (1 - direct) / 4000))


@pytest.mark.sampling
@pytest.mark.parametrize(("P", "status"), [(0.15, 0.32), (0.205, 0.44), (0.49, 1.0)])
def test_the_ices_catch_is_that_of_a_direct_calculation_from_the_draws(P, status):
    """The stock is near equilibrium. An index in the advice year puts that year's biomass among the draws."""
    catch = pd.DataFrame({"year": range(2000, 2003), "catch": 200 * P * (1 - P)})
    index = pd.DataFrame({"year": range(2000, 2004), "index": [5.1, 4.9, 4.9, 5.1]})
    priors = {"K": 1000.0, "psi": ib.LogNormal(median=P, sigma=0.3), "r": ib.LogNormal(median=0.2, sigma=0.2)}
    fit = ib.Assessment("production", {"catch": catch, "index": index}, priors=priors).fit()
    B, Fmsy = draws(fit, "biomass", year=2003), draws(fit, "r") / 2
    b = np.median(B / 500)
    assert b == pytest.approx(status, rel=0.05)
    direct = np.percentile(min(1, b / 0.5) * Fmsy * B, 35)
    assert fit.tables["catch_options"].set_index("option").catch["ices"] == pytest.approx(direct)
    assert fit.tables["control_rules"].set_index("rule").catch["ices"] == pytest.approx(direct)


@pytest.mark.sampling
def test_catch_error_gives_the_posterior_of_importance_sampling_and_spares_exact_years():
    cv = np.array([0.4, 0.4, 0.4, 0, 0.2, 0.2, 0.2, 0.2])
    data = {"catch": CATCH.assign(error=cv), "index": INDEX.assign(index=0.8 * INDEX["index"])}
    fit = ib.Assessment("production", data, priors=KNOWN, options={"catch_cv": "error"}).fit()
    catches = CATCH.catch.to_numpy() * np.random.default_rng(0).lognormal(0, np.sqrt(np.log(1 + cv**2)), (20000, 8))
    B = np.array([schaefer(row)[3:8] for row in catches]).clip(1)
    weights = stats.lognorm.pdf(data["index"]["index"], np.hypot(0.1, 0.05), scale=0.01 * B).prod(axis=1)
    found = fit.tree["posterior"]["true_catch"].mean(["chain", "draw"])
    np.testing.assert_allclose(found, np.average(catches, axis=0, weights=weights), rtol=0.025)
    assert set(draws(fit, "true_catch", year=2003)) == {160}


@pytest.mark.sampling
def test_one_step_ahead_residuals_are_those_of_importance_sampling():
    index = pd.DataFrame({"year": [2001.5, 2003.2, 2003.9, 2005, 2007.5], "index": [9.5, 5.5, 6.6, 8.0, 5.0]})
    options, priors = {"index_timing": True, "catch_cv": 0.3}, KNOWN | {"process_sd": 0.1}
    fit = ib.Assessment("production", {"catch": CATCH, "index": index}, priors=priors, options=options).fit()
    rng, count = np.random.default_rng(0), 400_000
    B = [900 * rng.lognormal(0, 0.1, count)]
    for catch in CATCH.catch:
        caught = catch * rng.lognormal(0, np.sqrt(np.log(1.09)), count)
        B.append(np.maximum(B[-1] * (1.4 - 0.4 * B[-1] / 1000) - caught, 1) * rng.lognormal(0, 0.1, count))
    weights, expected = np.ones(count), []
    for time, value in index.to_numpy():
        year, part = int(time - 2000), time % 1
        forecast = stats.norm(np.log(0.01 * B[year] ** (1 - part) * B[year + 1] ** part), np.hypot(0.1, 0.05))
        expected.append(stats.norm.ppf(np.average(forecast.cdf(np.log(value)), weights=weights)))
        weights *= forecast.pdf(np.log(value))
    np.testing.assert_allclose(fit.tables["osa_residuals"].residual, expected, atol=0.05)


@pytest.mark.parametrize(
    ("fault", "errors"),
    [
        ("osa_bias", lambda noise: noise + 1.5),
        ("osa_autocorrelation", lambda noise: np.sort(noise)),
        ("osa_normality", lambda noise: np.exp(noise) - np.exp(noise).mean()),
        ("index_swings", lambda noise: 6 * noise),
        (None, lambda noise: noise),
    ],
)
def test_each_fault_in_an_index_trips_its_own_check(fault, errors):
    noise = stats.norm.ppf((np.random.default_rng(0).permutation(40) + 0.5) / 40)
    catch = pd.DataFrame({"year": range(1980, 2020), "catch": 60})
    index = catch[["year"]].assign(index=0.01 * schaefer(catch.catch)[:-1] * np.exp(0.11 * errors(noise)))
    found = warned(known(catch, index))
    assert {name for name in found if name.startswith(("osa", "index_swings"))} == ({fault} if fault else set())


def test_a_curve_that_peaks_at_an_extreme_is_flagged():
    assert (
        "0.08 of K"
        in warned(known(priors={"m": 0.1, "r": 0.05}, options={"curve": "pella_tomlinson"}))["production_curve"]
    )


@pytest.mark.sampling
@pytest.mark.parametrize("as_spict", [False, True])
def test_the_blonde_ray_converges_and_lies_within_spicts_intervals(public_data, as_spict):
    catch = pd.read_csv(public_data / "blonde_ray_catch.csv")
    catch["cv"] = np.where(catch.year < 2008, 0.2, 0.1)
    data = {"catch": catch, "index": public_data / "blonde_ray_index.csv"}
    priors = {
        name: ib.LogNormal(median=median, sigma=sigma)
        for name, median, sigma in (("r", 0.22, 0.5), ("process_sd", 0.15, 0.5), ("psi", 0.5, 1))
    }
    settings = {"priors": priors, "options": {"index_timing": True, "catch_cv": "cv"}} if as_spict else {}
    fit = ib.Assessment("production", data, **settings).fit()
    assert fit.converged
    assert "index_swings" not in warned(fit)
    if as_spict:
        found = fit.summary()["median"]
        assert 107 < found["MSY"] < 968
        assert 0.40 < found["F_Fmsy"] < 2.97
        assert 0.14 < found["B_Bmsy"] < 6.1


@pytest.mark.sampling
@pytest.mark.parametrize(
    ("catch", "index", "K", "MSY", "status"),
    [("albacore", "albacore", 312.2, 18.47, 0.695), ("swordfish_catch", "swordfish_index", 141_200, 13_840, 0.874)],
)
def test_the_medians_match_jabba(public_data, catch, index, K, MSY, status):
    data = {"catch": public_data / f"{catch}.csv", "index": public_data / f"{index}.csv"}
    fit = ib.Assessment("production", data, priors=JABBA).fit()
    found = fit.summary()["median"]
    assert fit.converged
    assert found["K"] == pytest.approx(K, rel=0.1)
    assert found["MSY"] == pytest.approx(MSY, rel=0.03)
    assert found["B_Bmsy"] == pytest.approx(status, rel=0.05)


@pytest.mark.sampling
def test_rescaling_the_catch_or_the_index_leaves_the_status(public_data):
    table = pd.read_csv(public_data / "albacore.csv")

    def status(catch, index):
        data = table.assign(catch=table.catch * catch, index=table["index"] * index)
        return np.median(draws(ib.Assessment("production", {"catch": data, "index": data}).fit(), "B_Bmsy"))

    assert [status(1e6, 1e-6), status(1e-6, 1e6)] == pytest.approx([status(1, 1)] * 2, rel=0.03)


@pytest.mark.sampling
@pytest.mark.parametrize("curve", ["schaefer", "fox", "pella_tomlinson"])
def test_each_curve_recovers_the_trend_of_a_simulated_stock(curve):
    tables, biomass = simulated.production_stock(np.random.default_rng(1))
    fit = ib.Assessment("production", tables, options={"curve": curve}).fit()
    assert fit.converged
    found = fit.tree["posterior"]["biomass"].median(["chain", "draw"])
    assert np.corrcoef(np.log(found), np.log(biomass))[0, 1] > 0.9
    if curve == "schaefer":
        assert_covers(fit, r=0.35, K=1e5, MSY=8750, biomass=biomass)


@pytest.mark.sampling
def test_an_index_that_is_mostly_noise_gets_no_quota(public_data):
    data = dict.fromkeys(("catch", "index"), public_data / "illex_landings.csv")
    fit = ib.Assessment("production", data).fit()
    assert fit.recommended_quota is None
    assert "follows no index" in warned(fit)["index_signal"]
    assert "'annual'" in warned(fit)["index_swings"]


@pytest.mark.parametrize("count", [8, 11, 12, 60])
def test_the_tests_of_residuals_are_scipys(count):
    from scipy import stats

    x = np.random.default_rng(count).gamma(3, size=count) - 2.5
    bias, _, normality = residuals.ResidualSeries("", np.arange(count), x).p_values.values()
    assert (bias, normality) == pytest.approx((stats.ttest_1samp(x, 0).pvalue, stats.shapiro(x).pvalue), rel=1e-4)
