from functools import cache

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, assert_covers, draws, script, warned
from hypothesis import given
from hypothesis import strategies as st

import illexbayes as ib
from illexbayes.core import annual
from illexbayes.core.recruitment import best_escapement, relative_recruits
from illexbayes.modelling.noise import HeavyTails

simulator = script("data/simulated/annual_stock.py")
TABLES, COURSE = simulator.history(np.random.default_rng(0), 25)
RATE = (COURSE.catch / COURSE.biomass)[:-1].mean()
OPTIONS = {"timing": {"spring": 0, "autumn": 1}}
PRIORS = {"M": 0.6, "harvest_rate": ib.LogNormal(median=RATE, sigma=0.2)}
CURVES = ("beverton_holt", "ricker", "hockey_stick")
sampling = pytest.mark.sampling


def assess(data=None, options=None, priors=None, **rest):
    priors = {name: prior for name, prior in (PRIORS | (priors or {})).items() if prior is not None}
    return ib.Assessment("annual", TABLES | (data or {}), options=OPTIONS | (options or {}), priors=priors, **rest)


@cache
def base():
    return assess().fit()


@given(st.floats(100, 1e6), st.floats(0, 0.5), st.floats(-0.5, 1.3))
def test_a_season_starts_with_its_recruits_and_ends_with_popes_survivors(R, rate, M):
    assert annual.biomass_at(0, R, rate * R, M) == pytest.approx(R)
    survivors = (R * np.exp(-M / 2) - rate * R) * np.exp(-M / 2)
    assert annual.spawners(R, rate * R, M) == pytest.approx(survivors)
    assert annual.escapement(R, rate * R, M) == pytest.approx(survivors / (R * np.exp(-M)))


@pytest.mark.parametrize("curve", CURVES)
@given(st.floats(0.25, 0.95))
def test_each_curve_has_its_steepness_and_its_best_escapement(curve, h):
    assert relative_recruits(curve, np.array([0.2, 1.0]), h) == pytest.approx([h, 1])
    escapement, R = np.linspace(0.02, 1, 981), np.ones(981)
    for _ in range(1500):
        R = (R + relative_recruits(curve, R * escapement, h)) / 2
    best, recruits = best_escapement(curve, np.array(h))
    assert best == pytest.approx(escapement[np.argmax((1 - escapement) * R)], abs=0.005)
    assert (1 - best) * recruits == pytest.approx(np.max((1 - escapement) * R), rel=0.01)


def test_the_shocks_to_recruitment_are_drawn_from_their_density_and_have_a_variance_of_one():
    noise, z = HeavyTails(), np.linspace(-15, 15, 30001)
    mass, drawn = np.exp(noise.log_density(z)) * 0.001, noise.draw(np.random.default_rng(0), (400_000,))
    assert (mass.sum(), mass @ z**2) == pytest.approx((1, 1), abs=0.01)
    assert np.mean(drawn < -3) == pytest.approx(mass[z < -3].sum(), rel=0.08)
    assert mass[z < -3].sum() > 4 * 0.00135  # the normal's


@sampling
def test_a_simulated_stock_is_recovered():
    assert base().converged
    assert_covers(base(), biomass=COURSE.biomass.to_numpy(), q=[5e-5, 2e-5], obs_sd=0.3, recruitment_sd=0.6, R0=3e5)


@sampling
def test_the_harvest_rate_is_the_mean_over_the_reference_years_even_when_fixed():
    fit = assess(options={"reference_years": [2005, 2009]}, priors={"harvest_rate": 0.1}).fit()
    biomass = fit.tree["posterior"]["biomass"].sel(year=range(2005, 2010)).to_numpy()
    rates = (COURSE.set_index("year").catch.loc[2005:2009].to_numpy() / biomass).mean(axis=-1)
    assert fit.converged
    assert np.quantile(rates, [0.01, 0.99]) == pytest.approx(0.1, rel=0.03)


@sampling
def test_each_target_gives_the_quota_of_a_direct_calculation():
    R = draws(base(), "biomass", year=2025)

    def quota(**targets):
        return base().advice(**targets).attrs["recommended_quota"]

    low = np.quantile(R, 0.1) * np.exp(-0.3)
    assert base().recommended_quota == pytest.approx(0.6 * low, rel=0.002)
    assert quota(max_F=0.3) == pytest.approx((1 - np.exp(-0.3)) * low, rel=0.002)
    assert quota(min_escapement_biomass="10 kt") == pytest.approx(low - 1e4 * np.exp(0.3), rel=0.002)
    assert quota(min_escapement_biomass="5000 kt") is None


@sampling
def test_a_pre_season_survey_sharpens_the_advice_and_a_later_one_is_left_out():
    index = TABLES["index"].query("year < 2025")
    late = pd.DataFrame({"year": [2025, 2026], "series": ["autumn", "spring"], "index": 1e4, "cv": 0.1})
    assessment = assess({"index": pd.concat([index, late])})
    assert "are left out: 2, of 2025 to 2026" in " ".join(assessment.describe().split())
    spreads = [np.log(draws(fit, "biomass", year=2025)).std() for fit in (base(), assessment.fit())]
    assert spreads[0] < 0.8 * spreads[1]
    assert "pre-season survey" in " ".join(repr(base()).split())


@sampling
def test_a_survey_in_absolute_units_sets_the_scale_whatever_the_units():
    index = TABLES["index"].assign(index=lambda x: x["index"] / 2e-5 / 1000).rename(columns={"index": "index_kt"})
    catch = TABLES["catch"].assign(catch_t=lambda x: x.catch_t * 1000).rename(columns={"catch_t": "catch_kg"})
    fit = assess({"index": index, "catch": catch}, priors={"harvest_rate": None, "q[spring]": 1.0}).fit()
    assert fit.converged
    assert_covers(fit, biomass=1000 * COURSE.biomass.to_numpy(), harvest_rate=RATE)
    assert "catchability" in repr(fit)


@sampling
def test_a_change_of_unit_changes_no_conclusion():
    catch = TABLES["catch"].assign(catch_t=lambda x: x.catch_t / 1000).rename(columns={"catch_t": "catch_kt"})
    fit = assess({"catch": catch, "index": TABLES["index"].assign(index=lambda x: x["index"] * 1e6)}).fit()
    assert 1000 * fit.recommended_quota == pytest.approx(base().recommended_quota, rel=0.05)


@sampling
def test_a_covariates_effect_is_found_and_an_unknown_one_is_said_and_widens_the_forecast():
    rng, years = np.random.default_rng(0), np.arange(1995, 2026)
    warmth = rng.standard_normal(31)
    biomass = 1e5 * np.exp(0.8 * warmth + 0.15 * rng.standard_normal(31))
    data = {
        "catch": pd.DataFrame({"year": years, "catch": 0.2 * biomass * (years != 2000)})[:-1],
        "index": pd.DataFrame({"year": years, "index": biomass * rng.lognormal(0, 0.1, 31)})[:-1],
    }
    table, options = (
        pd.DataFrame({"year": years, "sst": 12 + warmth}),
        {"timing": 0, "curve": "none", "covariates": ["sst"]},
    )
    known, unknown = (assess(data | {"covariates": x}, options).fit() for x in (table, table[:-1]))
    assert_covers(known, effect=0.8)
    assert draws(known, "F", year=2000).max() == 0
    assert "no sst for 2025" in warned(unknown)["covariates[sst]"]
    # Over R0, which takes out the doubt about the scale; by quantiles, since the sd of heavy tails is unsteady.
    logs = [np.log(draws(fit, "biomass", year=2025) / draws(fit, "R0")) for fit in (known, unknown)]
    narrow, wide = (np.ptp(np.quantile(x, [0.16, 0.84])) / 2 for x in logs)
    assert wide > 2 * narrow
    assert wide == pytest.approx(0.8 * warmth[:-1].std(), rel=0.3)


@sampling
def test_a_survey_fit_serves_as_the_index_and_a_swept_area_fit_as_the_scale(tmp_path):
    survey, swept = (
        ib.Assessment.from_toml(ROOT / "models" / f"{name}.toml").fit() for name in ("survey", "swept_area")
    )
    survey.save(tmp_path / "survey.nc")
    F = swept.tree["posterior"]["F_effective"].isel(year=-1)
    fit = ib.Assessment(
        "annual",
        {"catch": ROOT / "data/simulated/survey_landings.csv", "index": tmp_path / "survey.nc"},
        options={"timing": 1},
        priors={"M": 0.6, "harvest_rate": ib.FromFit(swept, f"F_effective[{int(F.year)}]")},
    ).fit(draws=200)
    stated, index = fit.assessment.priors().set_index("parameter"), np.log(survey.tree["posterior"]["index"])
    assert stated["median"]["harvest_rate"] == pytest.approx((1 - np.exp(-float(F.median()))) * np.exp(-0.3), rel=1e-3)
    np.testing.assert_allclose(fit.tree["table_index"]["cv"], index.std(("chain", "draw")))
    fit.save(tmp_path / "annual.nc")
    assert ib.load(tmp_path / "annual.nc").assessment.priors().equals(fit.assessment.priors())


@sampling
def test_a_peel_sees_no_later_catch_or_index():
    def hindcast(factor):
        catch = TABLES["catch"].assign(catch_t=lambda x: x.catch_t * np.where(x.year == 2024, factor, 1))
        fixed = {"R0": ib.LogNormal(median=3e5, sigma=2), "q": ib.LogUniform(lower=1e-9, upper=1)}
        fixed["catch_level"] = ib.LogUniform(lower=1, upper=1e9)
        options = {"reference_years": [2000, 2020]}
        assessment = assess({"catch": catch}, options, fixed)
        return ib.retro(assessment, peels=1, jobs=1).tables["hindcast"][["series", "mase", "forecasts", "coverage_90"]]

    pd.testing.assert_frame_equal(found := hindcast(1), hindcast(0.1))
    assert list(found.forecasts) == [1, 1]


def test_one_table_may_end_with_a_year_that_has_its_survey_and_no_catch_yet():
    both = TABLES["catch"].merge(TABLES["index"].query("series == 'spring'")[["year", "index"]], "outer")
    d = assess({"catch": both, "index": both}, {"timing": 0})._problem.data
    assert (d.coords["year"][-1], d.known, d.at.max()) == (2025, 25, 25)
    with pytest.raises(ib.InputError, match="a value is needed"):
        assess({"catch": both.assign(catch_t=both.catch_t.mask(both.year == 2010))})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"data": {"catch": TABLES["catch"].query("year != 2010")}}, "no row for year 2010"),
        ({"options": {"timing": None}}, 'timing is required.*"autumn" = '),
        ({"options": {"timing": {"spring": 0}}}, "no time for the series 'autumn'"),
        ({"options": {"timing": 7}}, "7 is outside the season"),
        ({"options": {"reference_years": [1990, 2010]}}, "within 2000 to 2024"),
        ({"advice": {"year": 2027}}, "catches end in 2024"),
        ({"priors": {"M": None}}, "priors.M is required"),
        ({"data": {"catch": TABLES["catch"].assign(catch_t=0)}}, "all zero"),
        ({"data": {"index": TABLES["index"].assign(year=lambda x: x.year - 100)}}, "no index value lies"),
    ],
)
def test_bad_input_is_refused_by_its_cause(changes, message):
    with pytest.raises(ib.InputError, match=message):
        assess(**changes)


@sampling
def test_real_illex_gives_a_quota_and_says_first_that_its_scale_is_assumed(public_data):
    fit = ib.Assessment(
        "annual",
        {"catch": public_data / "illex_landings.csv", "index": public_data / "illex_indices.csv"},
        options={"timing": {"US autumn": 1, "Canada summer": 0.3}},
        priors={"M": ib.Normal(mean=0.6, sd=0.25)},
    ).fit()
    assert fit.converged
    # An independent prototype took the catches as given, and gave 47,000 t.
    assert 20_000 < fit.alternatives().quota[0] < 100_000
    assert fit.recommended_quota < fit.alternatives().quota[0]
    assert "assumed" in repr(fit).partition("Estimates")[0]


@sampling
def test_the_flying_squids_official_biomass_and_its_collapse_are_found(public_data):
    fit = ib.Assessment(
        "annual",
        {name: public_data / f"flying_squid_{name}.csv" for name in ("catch", "index")},
        options={"timing": 0, "reference_years": [1979, 2001]},
        priors={"M": 0.6, "harvest_rate": ib.LogNormal(median=0.3, sigma=0.2)},
        advice={"year": 2019},
    ).fit()
    official = pd.read_csv(public_data / "flying_squid_official.csv")
    found = fit.summary().loc[[f"biomass[{year}]" for year in official.year]].set_index(official.index)
    assert fit.converged
    assert official.biomass_kt.between(found.q05, found.q95).mean() >= 0.8
    assert np.mean(draws(fit, "biomass", year=2018) < 0.5 * draws(fit, "biomass", year=2014)) > 0.95
