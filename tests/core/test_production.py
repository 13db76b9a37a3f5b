import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from illexbayes.core import production
from illexbayes.modelling import Data, Values
from illexbayes.models.production.projection import stepped

P = np.linspace(1e-4, 1.2, 12000)


@pytest.mark.parametrize("name", production.SHAPES)
def test_pella_tomlinson_contains_the_other_curves(name):
    general = production.pella_tomlinson(P, 0.4, production.SHAPES[name])
    np.testing.assert_allclose(general, getattr(production, name)(P, 0.4), atol=1e-14)


def test_pella_tomlinson_is_scaled_by_r_over_m_minus_1():
    assert production.pella_tomlinson(0.5, 0.4, 3) == pytest.approx(0.4 / 2 * 0.5 * (1 - 0.5**2))


@given(st.floats(0.05, 2), st.one_of(st.just(1.0), st.floats(0.3, 6)))
def test_reference_points_lie_at_the_peak_of_production(r, m):
    surplus = 500 * production.pella_tomlinson(P, r, m)
    Bmsy, _, MSY = production.reference_points(r, 500, m)
    assert (Bmsy, MSY) == pytest.approx((500 * P[surplus.argmax()], surplus.max()), rel=1e-3)


@pytest.mark.parametrize("name", production.SHAPES)
def test_the_optimum_lies_at_the_peak_of_equilibrium_yield(name):
    catch = getattr(production, f"{name}_yield")(P, 3, 2)
    optimum = getattr(production, f"{name}_optimum")(3, 2)
    assert optimum == pytest.approx((catch.max(), P[catch.argmax()]), rel=1e-3)


def step(B, catch, r, K, m):
    return stepped(B, catch, Values(r=r, K=K, m=m), Data(curve="pella_tomlinson"))


def test_a_step_is_the_textbook_one_below_the_peak_and_never_overshoots():
    B = np.array([0, 20, 500, 900, 1000 * 2.2 / 2.4, 1500, 5000])
    peak = 1000 * 2.2**2 / (4 * 1.2) - 100
    assert step(B, 100, 1.2, 1000, 2) == pytest.approx([0, 0, 700, 908, peak, peak, peak])


@given(st.floats(0.05, 2), st.one_of(st.just(1.0), st.floats(0.3, 6)))
def test_a_step_is_the_most_that_the_equation_leaves_of_any_smaller_stock(r, m):
    P = np.linspace(1e-4, 6, 30000)
    most = np.maximum.accumulate(P + production.pella_tomlinson(P, r, m))
    np.testing.assert_allclose(step(P, 0.0, r, 1.0, m), most, rtol=1e-5)
