"""One fit's posterior as the next one's prior."""

import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from fitting import draws, script, warned
from models.textbook import converged, manual
from numpy.testing import assert_allclose

import illexbayes as ib
from illexbayes.core import per_recruit, selectivity

pytestmark = pytest.mark.sampling
GROWTH = ("L_inf", "K", "t0")
FEW = {"draws": 250}


@pytest.fixture(scope="module")
def chain():
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        fit, sources = script("models/reference_points.py").main()
    return fit, sources, printed.getvalue()


@pytest.fixture(scope="module")
def growth(chain):
    return chain[1]["K"]


def life(source, **changes):
    return {"M": 0.2, "a": 1e-5, "L50": 40, "SR": 8} | dict.fromkeys(GROWTH, ib.FromFit(source)) | changes


def correlation(fit, x, y):
    return np.corrcoef(np.log(draws(fit, x)), np.log(draws(fit, y)))[0, 1]


def test_the_script_prints_F01_and_says_that_it_is_an_illustration(chain):
    fit, sources, printed = chain
    assert all(source.converged for source in sources.values())
    assert "unrelated examples" in printed
    assert f"F0.1 is {np.median(draws(fit, 'F_01')):.3f} per year (90% interval" in printed


def test_the_chained_F01_is_the_cores_on_the_joint_draws(chain):
    fit, sources, _ = chain
    order = {id(source): np.random.default_rng(i).permutation(4000) for i, source in enumerate(sources.values())}
    p = {name: draws(source, name)[order[id(source)], None] for name, source in sources.items()}
    L50, SR = p.pop("L50"), p.pop("SR")
    stock = per_recruit.by_length(**p, selection=lambda L: selectivity.logistic(L, L50, SR), maturity=lambda age: 1.0)
    shares = [0.05, 0.5, 0.95]
    assert_allclose(np.quantile(draws(fit, "F_01"), shares), np.quantile(per_recruit.F_01(stock), shares), rtol=0.02)


def test_correlation_is_kept_within_a_fit_and_absent_between_fits(chain):
    fit, sources, _ = chain
    for x, y in (("L_inf", "K"), ("a", "b")):
        assert correlation(fit, x, y) == pytest.approx(correlation(sources[x], x, y), abs=0.02)
        assert correlation(fit, x, y) < -0.8
    assert abs(correlation(fit, "K", "b")) < 0.06


def test_correlation_is_kept_in_a_prior_that_meets_new_data(growth):
    priors = dict.fromkeys(GROWTH, ib.FromFit(growth)) | {"obs_sd": 3}
    fit = converged("growth", {"samples": manual("growth")}, priors=priors)
    assert correlation(fit, "L_inf", "K") == pytest.approx(correlation(growth, "L_inf", "K"), abs=0.03)


def test_centimetres_become_millimetres(growth):
    cm = converged("per_recruit", priors=life(growth), sampler=FEW)
    mm = converged(
        "per_recruit", priors=life(growth, a=1e-8, L50=400, SR=80), options={"length_unit": "mm"}, sampler=FEW
    )
    assert (cm.summary().unit["L_inf"], mm.summary().unit["L_inf"]) == ("cm", "mm")
    assert_allclose(draws(mm, "L_inf"), 10 * draws(cm, "L_inf"))
    assert_allclose(draws(mm, "F_01"), draws(cm, "F_01"), rtol=1e-6)


def test_months_become_years():
    table, priors = manual("growth").rename(columns={"age": "age_months"}), {"L_inf": 60, "K": 0.02, "t0": -6}
    source = converged("growth", {"samples": table}, priors=priors | {"obs_sd": 0.1})
    fit = converged("per_recruit", priors=life(source), sampler=FEW)
    assert_allclose(fit.summary()["median"][["K", "t0"]], [0.24, -0.5])


def test_a_growth_coefficient_is_not_a_carrying_capacity(growth, bundled_data):
    data = {name: bundled_data / "simulated" / f"production_{name}.csv" for name in ("catch", "index")}
    with pytest.raises(ib.InputError, match=r"growth coefficient.*different quantities"):
        ib.Assessment("production", data, priors={"K": ib.FromFit(growth)})


def test_gompertzs_coefficient_is_not_von_bertalanffys():
    priors = {"L_inf": 56, "K": 0.5, "t0": 0.5, "obs_sd": 0.1}
    source = converged("growth", {"samples": manual("growth")}, options={"curve": "gompertz"}, priors=priors)
    with pytest.raises(ib.InputError, match=r"Gompertz.*different quantities"):
        ib.Assessment("per_recruit", priors=life(source))


def test_the_weight_at_unit_length_is_never_converted_without_its_exponent(chain, growth):
    priors = life(growth, a=ib.FromFit(chain[1]["a"]), b=ib.FromFit(chain[1]["b"]))
    with pytest.raises(ib.InputError, match=r"a's unit.*cm"):
        ib.Assessment("per_recruit", priors=priors, options={"length_unit": "mm"})


def test_a_length_with_no_unit_is_not_guessed(growth):
    with pytest.raises(ib.InputError, match="State it in both"):
        ib.Assessment("growth", {"samples": manual("growth_mackerel")}, priors={"L_inf": ib.FromFit(growth)})


def test_one_sex_must_be_chosen():
    table = pd.concat([manual("growth").assign(sex=sex) for sex in "FM"])
    priors = {"L_inf[F]": 60, "L_inf[M]": 50, "K": 0.4, "t0": -0.5, "obs_sd": 0.1}
    source = converged("growth", {"samples": table}, priors=priors)
    with pytest.raises(ib.InputError, match="Pick one"):
        ib.Assessment("per_recruit", priors=life(source))
    males = {name: ib.FromFit(source, f"{name}[M]") for name in GROWTH}
    assert (draws(converged("per_recruit", priors=life(source, **males), sampler=FEW), "L_inf") == 50).all()


def test_a_source_that_did_not_converge_fails_the_new_fit():
    source = ib.Assessment("growth", {"samples": manual("growth")}).fit(draws=20)
    fit = ib.Assessment("per_recruit", priors=life(source), sampler=FEW).fit()
    assert "did not converge" in warned(fit)["borrowed[K]"]


def test_the_origin_survives_saving_and_the_loss_of_the_source(growth, tmp_path):
    growth.save(source := tmp_path / "growth" / "posterior.nc")
    borrowed = "\n".join(f'{name} = {{ from = "growth/posterior.nc" }}' for name in GROWTH)
    spec = tmp_path / "spec.toml"
    spec.write_text(f'model = "per_recruit"\n[priors]\nM = 0.2\na = 1e-5\nL50 = 40\nSR = 8\n{borrowed}')
    fit = ib.Assessment.from_toml(spec).fit(**FEW)
    fit.save(tmp_path / "chained.nc")
    source.unlink()
    loaded = ib.load(tmp_path / "chained.nc")
    pd.testing.assert_frame_equal(loaded.summary(), fit.summary())
    assert "growth/posterior.nc (growth, " in loaded.checks().set_index("check").message["borrowed[K]"]


@pytest.mark.parametrize(("name", "partner"), [("a", "b"), ("K", "t0")])
def test_half_of_a_fitted_pair_does_not_meet_the_others_default(chain, name, partner):
    priors = {"M": 0.2, "L_inf": 60, "K": 0.3, "a": 1e-5, "L50": 40, "SR": 8, name: ib.FromFit(chain[1][name])}
    with pytest.raises(ib.InputError, match=f"Take {partner} from it too"):
        ib.Assessment("per_recruit", priors=priors)


def test_a_running_season_with_a_failed_check_has_no_history_of_quotas():
    source = ib.Assessment("mortality_effort", {"years": pd.DataFrame({"effort": [1, 2, 3], "Z": [2, 3.1, 3.9]})})
    season = pd.DataFrame({"week": range(1, 7), "catch": [30, 27, 25, 21, 20, 18], "effort": 5})
    priors = {"N0": 400, "M": ib.FromFit(source.fit(draws=20)), "q": 0.016, "obs_sd": 0.2, "rho": 0}
    fit = converged("depletion", {"season": season}, priors=priors, options={"season_end": 9})
    assert fit.recommended_quota is None
    assert "history" not in fit.figures


@pytest.mark.parametrize(("title", "simulated"), [("Area 4 (SIMULATED)", True), ("Real, not simulated", False)])
def test_a_fit_is_as_simulated_as_the_one_that_it_borrows_from(title, simulated, tmp_path):
    (tmp_path / "ages.csv").write_text(f"# {title}\n{manual('growth').to_csv(index=False)}")
    priors = {"L_inf": 60, "K": 0.3, "t0": -0.5, "obs_sd": 0.1}
    source = converged("growth", {"samples": tmp_path / "ages.csv"}, priors=priors)
    fit = converged("per_recruit", priors=life(source, M=0.2, K=ib.FromFit(source)), sampler={"draws": 10})
    assert ("simulated" in str(source), "simulated" in str(fit)) == (simulated, simulated)
