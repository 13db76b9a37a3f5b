"""Tables are those of Miller and Carscadden (1979)."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from capelin import simulate
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from illexbayes.core import sequential as scam
from illexbayes.errors import InputError

RUNS = {0.213: np.array([0.05, 0.3, 0.97, 1]), 0.2: np.array([0.035, 0.185, 0.59, 1])}
LIFE = scam.Life(M=0.3, spawning_mortality=1.94, maturity=np.array([0, 0.6, 0.9, 1]))
BARANOV = replace(LIFE, baranov=True)
SELECTIVITY = np.array([0.1, 0.5, 1, 1])
CALENDARS = [
    scam.Calendar(),
    scam.Calendar(0.9, 0.1, 0.4),
    scam.Calendar(0.2, 0.5, 0.5),
    scam.Calendar(0, 0, 1),
]


@pytest.fixture(scope="module")
def capelin(bundled_data):
    return {path.stem: pd.read_csv(path, comment="#") for path in (bundled_data / "capelin").glob("*.csv")}


@pytest.fixture(scope="module")
def catch(capelin):
    return capelin["catch"].pivot(index="year", columns="age", values="count_thousands").to_numpy(float)


def rebuild(catch, terminal_F=0.213 * RUNS[0.213], life=LIFE):
    return scam.backward(scam.arrange(catch), terminal_F, life)


def with_1979(stock):
    recruits = np.exp(np.log(stock.numbers[:, 0]).mean())
    return np.vstack([stock.numbers, scam.next_numbers(stock.survivors[-1], recruits)])


@pytest.mark.parametrize("F", RUNS)
def test_numbers_and_F_match_tables_9_to_14(capelin, catch, F):
    table = capelin["published_numbers"].query("terminal_F == @F").pivot(index="year", columns="age")
    stock = rebuild(catch, F * RUNS[F])
    numbers, expected = with_1979(stock), table["numbers_thousands"].to_numpy()
    assert_allclose(numbers[:-1], expected[:-1], rtol=2e-4)
    assert_allclose(numbers[-1, 1:], expected[-1, 1:], rtol=2e-4)
    assert numbers[-1, 0] == pytest.approx(expected[-1, 0], abs=50_000)  # Printed to three figures.
    # Half the last printed digit, and the 0.0002 that 0.02% in the numbers is worth.
    assert_allclose(stock.F, table["F"][:-1], atol=5e-4 + 2e-4, rtol=0)


@pytest.mark.parametrize("F", RUNS)
def test_biomass_matches_tables_9_11_12_and_14(capelin, catch, F):
    table = capelin["published_biomass"].query("terminal_F == @F")
    numbers, weight = with_1979(rebuild(catch, F * RUNS[F])), capelin["ages"]["weight_g"].to_numpy() / 1e6
    # Half the last printed digit, on top of the tolerance of the numbers.
    assert_allclose(scam.biomass(numbers, weight)[:-1], table["biomass_kt"][:-1], rtol=2e-4, atol=0.5)
    assert_allclose(scam.biomass(numbers, weight, LIFE.maturity), table["mature_biomass_kt"], 2e-4, 0.5)


def test_lower_maturity_has_the_opposite_effect_to_that_stated_in_the_paper(catch):
    base, lower = rebuild(catch), rebuild(catch, life=replace(LIFE, maturity=np.array([0, 0.6, 0.891, 1])))
    assert (lower.numbers / base.numbers - 1).min() == pytest.approx(-0.040, abs=5e-4)
    assert (lower.F / base.F - 1)[:, -1].max() == pytest.approx(0.037, abs=5e-4)


@pytest.mark.parametrize("M", [0, 0.1, 1, 3])
def test_solution_for_F_is_accurate(M):
    F = np.geomspace(1e-9, 20, 400)
    assert_allclose(scam.solve_F(F / (F + M) * np.expm1(F + M), 1.0, M), F, atol=1e-6, rtol=0)


@pytest.mark.parametrize(("spawning", "at_fishery"), [(0.1, 1000 * 0.75), (0.9, 1000)])
def test_a_year_matches_a_calculation_by_hand(spawning, at_fishery):
    life = scam.Life(1.0, np.log(2), np.array([0.5]), scam.Calendar(spawning, 0.2, 0.6), baranov=True)
    year = scam.forward(np.array([1000.0]), 0.6, life)
    mean = at_fishery * np.exp(-0.2) * (1 - np.exp(-1))
    assert_allclose([year.mean_in_fishery, year.catch], [[mean], [0.6 * mean]])
    assert_allclose(year.survivors, 750 * np.exp(-1.6))


@given(
    seed=st.integers(0, 10_000),
    years=st.integers(1, 8),
    ages=st.integers(2, 6),
    calendar=st.sampled_from(CALENDARS),
    baranov=st.booleans(),
)
def test_the_backward_run_inverts_a_simulation(seed, years, ages, calendar, baranov):
    rng = np.random.default_rng(seed)
    life = scam.Life(rng.uniform(0.1, 1), rng.uniform(0, 3), np.linspace(0, 1, ages), calendar, baranov)
    F = rng.uniform(0.01, 3, (years, ages))
    F[:, -1] = F[:, :-1].max(axis=1)
    truth = simulate(rng.lognormal(9, 1, ages), rng.lognormal(9, 1, years - 1), F, life)
    assert_allclose(rebuild(truth.catch, F[-1], life), truth, rtol=1e-6)


ZEROS = {
    "within a cohort": np.s_[2, 1],
    "at the best-selected age": np.s_[3, 2],
    "at the oldest age": np.s_[4, 3],
    "at the oldest age ever after": np.s_[2:, 3],
    "in the last year": np.s_[6, 2],
    "for a whole year": np.s_[3],
    "for the last two years": np.s_[5:],
    "for the first year": np.s_[0],
    "for the only catch of a cohort": np.s_[6, 0],
}


@pytest.mark.parametrize("zeros", ZEROS.values(), ids=ZEROS)
def test_the_stock_is_recovered_where_a_zero_catch_means_no_fishing(zeros):
    F = np.array([0.2, 0.5, 0.3, 0.9, 0.4, 0.6, 0.7])[:, None] * SELECTIVITY
    terminal_F = F[4 if zeros == np.s_[5:] else 6].copy()
    F[zeros] = 0
    # Recruitment is steady, so that the mean is right for a cohort that is never caught.
    first = 1000 * np.cumprod([1, *(LIFE.to_fishery * np.exp(-0.1))[:-1]])
    truth = simulate(first, np.full(6, 1000.0), F, BARANOV)
    assert_allclose(rebuild(truth.catch, terminal_F, BARANOV), truth, rtol=1e-6)


def test_a_cohort_never_caught_has_geometric_mean_recruitment(catch):
    zeroed = catch.copy()
    zeroed[-1, 0] = 0
    recruits = rebuild(zeroed).numbers[:, 0]
    assert recruits[-1] == pytest.approx(recruits[:-1].prod() ** (1 / 6))


@given(seed=st.integers(0, 10_000), years=st.integers(1, 6), ages=st.integers(1, 5), baranov=st.booleans())
def test_any_pattern_of_zeros_gives_a_stock_that_yields_the_catch(seed, years, ages, baranov):
    rng = np.random.default_rng(seed)
    catch = rng.lognormal(5, 2, (years, ages)) * rng.integers(0, 2, (years, ages))
    catch[rng.integers(years), rng.integers(ages)] = 10
    life = scam.Life(0.3, 1.0, np.linspace(0, 1, ages), baranov=baranov)
    stock = rebuild(catch, rng.uniform(0.05, 1, ages), life)
    assert np.isfinite(stock).all()
    assert (stock.numbers > 0).all()
    assert_allclose(stock.catch, catch, rtol=1e-6)
    assert_allclose(stock.numbers[1:, 1:], stock.survivors[:-1, :-1], rtol=1e-9)


def test_an_age_that_is_never_selected_is_still_counted():
    F = np.full((6, 1), 0.5) * [0, 0.5, 1, 1]
    truth = simulate(np.full(4, 1000.0), np.full(5, 1000.0), F, BARANOV)
    assert_allclose(rebuild(truth.catch, F[-1], BARANOV), truth, rtol=1e-6)


def test_draws_give_the_same_as_one_run_each(catch):
    zeroed, F, M = catch * (catch > 300_000), np.array([[0.1], [0.5]]), np.array([[0.2], [0.6]])
    together = rebuild(zeroed, F * SELECTIVITY, replace(LIFE, M=M))
    for draw in range(2):
        alone = rebuild(zeroed, F[draw] * SELECTIVITY, replace(LIFE, M=M[draw, 0]))
        assert_allclose([field[draw] for field in together], alone)


def test_no_catch_at_all_is_refused():
    with pytest.raises(InputError, match="Every catch is zero"):
        scam.arrange(np.zeros((3, 3)))


@pytest.mark.parametrize("times", [(0.5, 0.4, 0.6), (0.1, 0.8, 0.7), (0.5, 0.6, 1.1)])
def test_an_impossible_calendar_is_refused(times):
    with pytest.raises(InputError):
        scam.Calendar(*times)


@pytest.mark.sampling
def test_symbolic_gradient_matches_finite_differences_despite_zeros(catch):
    import pytensor
    import pytensor.tensor as pt

    zeroed = catch[-5:].copy()
    zeroed[2], zeroed[-1, ::2], zeroed[1, -1] = 0, 0, 0
    catches = scam.arrange(zeroed)

    def score(catches, F, M, spawning, maturity):
        stock = scam.backward(catches, F * SELECTIVITY, scam.Life(M, spawning, maturity * LIFE.maturity))
        return scam.biomass(stock.mean_in_fishery, np.ones(4), SELECTIVITY).sum() / 1e8 + stock.F.sum()

    inputs = [pt.vector(shape=(1,)) for _ in range(4)]
    value = score(catches, *inputs)
    point, steps = np.array([[0.3], [0.3], [1.94], [0.9]]), 1e-6 * np.eye(4)[..., None]
    as_written = pytensor.compile.Mode("py", None)  # Rewriting this graph takes minutes, and the tape never does.
    found, *slopes = pytensor.function(inputs, [value, *pytensor.grad(value, inputs)], mode=as_written)(*point)
    assert found == pytest.approx(score(catches, *point))
    expected = [(score(catches, *(point + h)) - score(catches, *(point - h))) / 2e-6 for h in steps]
    assert_allclose(np.ravel(slopes), expected, rtol=1e-5)
