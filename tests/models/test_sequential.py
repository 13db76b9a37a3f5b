"""Tables are those of Miller and Carscadden (1979)."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from fitting import ROOT, assert_covers, draws, script, warned
from models.textbook import converged, example, said
from numpy.testing import assert_allclose
from scipy import stats
from scipy.optimize import brentq

import illexbayes as ib

MODEL, FEW = "sequential", {"chains": 1, "draws": 10}
PAPER = {path.stem: pd.read_csv(path, comment="#") for path in (ROOT / "data" / "capelin").glob("*.csv")}
CATCH, AGES, INDEX = (PAPER[name] for name in ("catch", "ages", "index"))
RUNS = {0.213: [0.05, 0.3, 0.97, 1], 0.2: [0.035, 0.185, 0.59, 1]}


def exact(catch=CATCH, ages=AGES, F=0.213, **sections):
    priors = {"terminal_F": F, "M": 0.3, "spawning_mortality": 1.94}
    return converged(MODEL, {"catch": catch, "ages": ages}, priors=priors, sampler=FEW, **sections)


def first(fit, name):
    return fit.tree["posterior"][name].to_numpy()[0, 0]


def stock(years=20, ages=5):
    """Tables from a stock followed forwards on the paper's calendar, its mature biomass and its terminal F."""
    rng = np.random.default_rng(0)
    selectivity, maturity = np.minimum(0.1 + 0.45 * np.arange(ages), 1), np.linspace(0, 1, ages)
    weight, N = 10 + 7.0 * np.arange(ages), 1e9 * 0.4 ** np.arange(ages)
    catches, index, mature = [], [], []
    for effort in (efforts := rng.lognormal(np.log(0.4), 0.4, years)):
        mature.append(N @ (weight * maturity) / 1e6)
        Z = 0.1 + effort * selectivity
        N = N * np.exp(-0.2) * (1 - maturity + maturity * np.exp(-1.94))
        mean = N * (1 - np.exp(-Z)) / Z
        catches.append(effort * selectivity * mean)
        index.append(1e-9 * mean @ (weight * selectivity) * rng.lognormal(0, 0.15))
        N = np.append(rng.lognormal(np.log(1e9), 0.6), (N * np.exp(-Z))[:-1])
    year, age = 1980 + np.arange(years), 1 + np.arange(ages)
    tables = {
        "catch": pd.DataFrame({"year": year.repeat(ages), "age": np.tile(age, years), "count": np.ravel(catches)}),
        "ages": pd.DataFrame({"age": age, "weight_g": weight, "maturity": maturity, "selectivity": selectivity}),
        "index": pd.DataFrame({"year": year, "index": index}),
    }
    return tables, np.array(mature), efforts[-1]


@pytest.mark.parametrize(("F", "tonnes"), [(0.213, 533_000), (0.2, 884_000)])
def test_fixed_parameters_give_tables_9_to_14(F, tonnes):
    fit = exact(ages=AGES.assign(selectivity=RUNS[F]), F=F)
    table = PAPER["published_numbers"].query("terminal_F == @F and year < 1979").pivot(index="year", columns="age")
    assert_allclose(first(fit, "numbers"), table["numbers_thousands"], rtol=2e-4)
    assert_allclose(first(fit, "F"), table["F"], atol=7e-4)
    table = PAPER["published_biomass"].query("terminal_F == @F and year < 1979")
    for name in ("biomass", "mature_biomass"):
        assert_allclose(first(fit, name) / 1000, table[f"{name}_kt"], rtol=2e-4, atol=0.5)
    assert_allclose(draws(fit, "next_mature_biomass"), tonnes, rtol=2e-4, atol=500)
    assert "terminal F is assumed" in warned(fit)["identification"]


def test_a_matrix_gives_the_same_as_a_long_table(tmp_path):
    expected = exact().summary()
    for rows, columns in (("year", "age"), ("age", "year")):
        CATCH.pivot(index=rows, columns=columns, values="count_thousands").to_csv(tmp_path / "wide.csv")
        found = exact({"file": tmp_path / "wide.csv", "units": {"count": "thousands"}})
        pd.testing.assert_frame_equal(found.summary(), expected)


def test_other_units_give_the_same_biomass():
    catch = CATCH[["year", "age"]].assign(count_millions=CATCH.count_thousands / 1000)
    ages = AGES.drop(columns="weight_g").assign(weight_kg=AGES.weight_g / 1000)
    assert_allclose(first(exact(catch, ages), "biomass"), first(exact(), "biomass"))


def test_a_zero_catch_means_no_fishing_there():
    fit = exact(CATCH.replace(2838028, 0))
    assert draws(fit, "F", year=1975, age=3)[0] == 0
    survival = np.exp(-0.3) * (0.4 + 0.6 * np.exp(-1.94))
    assert_allclose(draws(fit, "numbers", year=1976, age=4), survival * draws(fit, "numbers", year=1975, age=3))


def test_selectivity_comes_from_the_early_years_if_not_given():
    fit = exact(ages=AGES.drop(columns="selectivity"))
    assert_allclose(first(fit, "selectivity"), RUNS[0.213], atol=0.02)


def test_a_quota_before_spawning_leaves_the_limit():
    fit = exact(advice={"min_biomass": "200 kt"})
    assert fit.recommended_quota == pytest.approx(first(fit, "next_mature_biomass") - 2e5 * np.exp(0.15))
    assert exact(advice={"min_biomass": "600 kt"}).recommended_quota is None


def test_a_quota_in_a_fishery_before_spawning_follows_baranov():
    options = {"spawning": 0.5, "opens": 0.0, "closes": 0.5}
    fit = exact(options=options, advice={"min_biomass": 1e5, "timing": "calendar"})
    biomass = fit.tree["posterior"]["next_numbers"].to_numpy()[0] * AGES.weight_g.to_numpy() / 1000
    selectivity, mature = AGES.selectivity.to_numpy(), biomass[0] * AGES.maturity.to_numpy()
    Z = 0.15 + selectivity * brentq(lambda F: mature @ np.exp(-0.15 - F * selectivity) - 1e5, 0, 20)
    # Of ten draws of recruitment, a risk of 5% allows none to fall short.
    assert fit.recommended_quota == pytest.approx((biomass @ ((1 - 0.15 / Z) * (1 - np.exp(-Z)))).min())


def test_a_quota_in_the_autumn_fishery_protects_the_following_years_spawners():
    fit = exact(ages=AGES.assign(maturity=[0, 0, 0, 1]), advice={"min_biomass": 1e4, "timing": "calendar"})
    assert "spawning biomass in 1980" in " ".join(str(fit).split())
    left = fit.advice([0, fit.recommended_quota])
    assert left.spawning_biomass_median[0] == pytest.approx(first(fit, "next_numbers")[2] * np.exp(-0.45) * 0.0304)
    assert left.risk.tolist() == [0, 0]
    assert fit.advice([1.001 * fit.recommended_quota]).risk[0] > 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"catch": CATCH.query("year != 1975")}, "no row for year 1975"),
        ({"catch": CATCH.query("age != 3")}, "no row for age 3"),
        ({"catch": CATCH.drop(5)}, "age 3 in 1973"),
        ({"catch": pd.concat([CATCH, CATCH[:1]])}, "row 2 and row 30"),
        ({"catch": CATCH.assign(count_thousands=0)}, "Every catch is zero"),
        ({"catch": CATCH.replace(440865, -1)}, "row 4"),
        ({"catch": CATCH.replace(1978, 19780)}, "19780"),
        ({"catch": CATCH.assign(age=CATCH.age.astype(str).replace("5", "5+"))}, "no plus group"),
        ({"catch": CATCH.rename(columns={"age": "age_months"})}, "in months"),
        ({"ages": AGES[:3]}, "no row for age 5"),
        ({"ages": AGES.assign(selectivity=[0, 1, 1, 1])}, "row 2.*above zero"),
        ({"index": INDEX.replace(1978, 1979)}, "1979"),
    ],
)
def test_a_broken_table_is_refused_by_name(changes, message):
    with pytest.raises(ib.InputError, match=message):
        ib.Assessment(MODEL, {"catch": CATCH, "ages": AGES} | changes)


def test_an_index_timed_within_the_year_belongs_to_that_year():
    timed = ib.Assessment(MODEL, {"catch": CATCH, "ages": AGES, "index": INDEX.assign(year=INDEX.year + 0.8)})
    pd.testing.assert_frame_equal(timed.classical(), example(MODEL).classical())
    assert "calendar year" in said(timed)


@pytest.mark.sampling
def test_the_papers_estimates_lie_within_the_posterior():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        fit = script("models/sequential.py").main()
    for tonnes in (533_000, 750_000, 884_000):
        share = np.mean(draws(fit, "next_mature_biomass") < tonnes)
        assert 0.05 < share < 0.95
        assert f"{tonnes:,} t, is above {share:.0%}" in printed.getvalue()


@pytest.mark.sampling
def test_the_capelin_index_leaves_both_mortalities_to_their_priors():
    # Spawning mortality contracts by 0.18. The usual 1,000 draws cannot tell that from the limit of 0.2.
    fit = example(MODEL).fit(draws=15_000)
    assert {"contraction[M]", "contraction[spawning_mortality]"} <= set(warned(fit))


@pytest.mark.sampling
def test_the_truth_is_covered_with_uncertain_selectivity_and_maturity():
    tables, mature, F = stock(12)
    fit = converged(MODEL, tables, options={"oldest_age": "baranov", "selectivity_sd": 0.3, "maturity_sd": 0.3})
    assert_covers(fit, terminal_F=F, mature_biomass=mature, M=0.3, q=1e-3, obs_sd=0.15)
    assert (fit.summary().sd[["selectivity[2]", "maturity[3]"]] > 0.02).all()


@pytest.mark.sampling
def test_zeros_in_the_catch_and_the_index_fit():
    catch = CATCH.assign(count_thousands=CATCH.count_thousands.mask(CATCH.index.isin([0, 13, 24]), 0))
    fit = converged(MODEL, {"catch": catch, "ages": AGES, "index": INDEX.replace(22.2, 0)})
    assert (draws(fit, "F", year=1975, age=3) == 0).all()
    assert "never caught" in warned(fit)["uncaught"]


@pytest.mark.sampling
def test_a_single_index_value_leaves_terminal_F_to_its_prior():
    fit = converged(MODEL, {"catch": CATCH, "ages": AGES, "index": INDEX[-1:]})
    assert {"single_value[index]", "contraction[terminal_F]"} <= set(warned(fit))


@pytest.mark.sampling
def test_a_peel_is_a_fit_to_the_earlier_years():
    study = ib.retro(example(MODEL), peels=1, jobs=1)
    assert study.converged
    data = {"catch": CATCH.query("year < 1978"), "ages": AGES, "index": INDEX.query("year < 1978")}
    peel, full = (np.median(draws(fit, "biomass", year=1977)) for fit in (converged(MODEL, data), example(MODEL).fit()))
    assert study.tables["retro"].set_index("quantity").mohns_rho["biomass"] == pytest.approx(peel / full - 1, abs=0.06)


def test_an_oldest_age_with_no_catch_changes_nothing():
    catch = pd.concat([CATCH, CATCH.query("age == 5").assign(age=6, count_thousands=0)])
    fit = exact(catch, pd.concat([AGES, AGES[-1:].assign(age=6)]))
    pd.testing.assert_frame_equal(fit.summary(), exact().summary())


def test_a_year_class_that_was_never_caught_is_as_uncertain_as_the_next():
    catch = CATCH.assign(count_thousands=CATCH.count_thousands.mask((CATCH.year == 1978) & (CATCH.age == 2), 0))
    fit = exact(catch).assessment.fit(draws=20_000)
    caught = np.log(first(fit, "numbers")[:-1, 0])
    expected = stats.t.ppf([0.05, 0.5, 0.95], 5, caught.mean(), caught.std(ddof=1) * np.sqrt(7 / 6))
    for x in (draws(fit, "numbers", year=1978, age=2), draws(fit, "next_numbers", age=2)):
        assert_allclose(np.quantile(np.log(x), [0.05, 0.5, 0.95]), expected, atol=0.1 * caught.std())


def test_derived_selectivity_follows_the_priors_on_mortality():
    def selectivity(prior):
        data = {"catch": CATCH, "ages": AGES.drop(columns="selectivity")}
        return first(converged(MODEL, data, priors={"spawning_mortality": prior}, sampler=FEW), "selectivity")

    assert_allclose(selectivity(ib.LogNormal(median=0.5, cv=0.2)), selectivity(0.5))
    assert selectivity(0.5)[1] > 1.3 * selectivity(1.94)[1]
