"""Declared dynamics: what holds for every model, and what a user is told of a mistake. All stocks are simulated."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from fitting import script
from looping import paths, world_of, yearly
from scipy import stats

import illexbayes as ib
from illexbayes.core import xp
from illexbayes.modelling import (
    INDEX_PARAMETERS,
    REAL,
    Column,
    Data,
    Model,
    Parameter,
    Schema,
    State,
    States,
    StateSpace,
    Term,
    Values,
)
from illexbayes.modelling.dynamics import harvest, likelihood
from illexbayes.modelling.dynamics.engine import END
from illexbayes.modelling.dynamics.loop import YearlyStock
from illexbayes.modelling.families import LogNormal, Normal
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.chains import Effort
from illexbayes.sampler.prior import draw_untied

OWN = script("models/delay_difference.py").MODEL
TABLES = yearly(surveyed=8)
RECRUITING = {"R0": 1e4, "steepness": 0.7, "recruitment_sd": 0.5, "recruitment_rho": 0.4}
SEEN = {"q": 1e-3, "obs_sd": 0.25}
CASES = {
    "annual": ("annual", {"timing": 1}, RECRUITING | {"M": 0.6}),
    "production": ("production", {}, {"r": 0.4, "K": 1e4, "psi": 0.7, "process_sd": 0.15}),
    "two_stage": (
        "two_stage",
        {"timing": 0.7, "stage": "both", "lag": 2, "spawning_time": 0.6, "spawning_death": 0.5},
        RECRUITING | {"M": 0.6, "M_sd": 0.2, "process_sd": 0.2, "selectivity": 0.5},
    ),
    "a user's": (OWN, {}, {"B0": 1e4, "survival": 0.6, "process_sd": 0.15}),
}
each_model = pytest.mark.parametrize("case", CASES)
COUNT = 2000


def before_any_index(case):
    """Draws of the states from their priors, with the other parameters known."""
    model, options, priors = CASES[case]
    problem = ib.Assessment(model, TABLES, options=options, priors=SEEN | priors)._problem
    return Posterior(
        problem, draw_untied(problem, COUNT, np.random.default_rng(0), as_density=False), Effort(1, COUNT, 0, 0.9)
    )


def assert_uniform(shares):
    assert stats.kstest(np.ravel(shares), "uniform").pvalue > 1e-4


@each_model
def test_the_likelihood_is_the_density_of_what_the_closed_loop_simulates(case):
    post, rng = before_any_index(case), np.random.default_rng(1)
    origin = world_of(post).truth.simulator.origin
    engine, d = origin.engine, post.d
    first = engine.realised(engine.dynamics.start(post.p), 0, engine.shocks(rng, (COUNT, 1)))
    first = States(**{name: x + np.zeros((COUNT, 1)) for name, x in vars(first).items()} | {"year": first.year})
    stock, states, catches, indices = YearlyStock(replace(origin, first=first), np.arange(COUNT), rng), [], [], []
    for year in range(engine.length):
        stock.open(year)
        catch, seen = stock.fish(0.3 * engine.dynamics.available(stock.p, stock.x)[:, 0], range(1))
        states.append(stock.x), catches.append(catch), indices.append(seen["index"])

    course = {name: np.hstack([getattr(x, name) for x in states]) for name in engine.random}
    p = Values(**origin.draws, **course, **{name: course[name.removeprefix(END)][:, -1:] for name in engine.ends})
    engine.dynamics.catches = lambda p: np.hstack(catches[: d.known])
    for name, state in engine.random.items():
        mean, sd = likelihood.given(engine, p, name)
        scores = (engine.domain(name).link(course[name]) - mean) / sd
        assert_uniform(np.interp(scores, state.noise.quantile(shares := np.linspace(1e-6, 1 - 1e-6, 9999)), shares))
    index = engine.observed(p, engine.at_observations(engine.course(p)), d.series, d.variance)
    assert_uniform(stats.norm.cdf((np.log(np.hstack(indices)[:, d.at]) - index.log_median) / index.sd))


@each_model
def test_the_filter_knows_the_simulated_stock_as_well_as_it_says(case):
    seen = []

    class Watching:
        def quota(self, observed):
            seen.append(observed.biomass)
            return 0.1 * np.median(observed.biomass, axis=-1)

    truth = paths(before_any_index(case), {"kind": Watching()}, replicates=600, years=4).biomass[:, -1]
    draws = np.vstack(seen[3::4])
    assert_uniform((draws < truth[:, None]).mean(axis=1))
    # It has learnt from the index: the errors are smaller than the truth's own spread.
    assert np.log(np.median(draws, axis=1) / truth).std() < 0.98 * np.log(truth).std()


class Logistic(StateSpace):
    def start(self, p):
        return {"biomass": LogNormal(xp.log(p.K), 0.1)}

    def step(self, p, x, catch):
        return {"biomass": LogNormal(xp.log(xp.maximum(x.biomass * (1.3 - 0.3 * x.biomass / p.K) - catch, 1)), 0.1)}

    def unfished(self, p):
        return p.K


def declared(**methods):
    parameters = (Parameter("K", "capacity", default=2000.0), *INDEX_PARAMETERS, State("biomass", "biomass"))
    dynamics = type("Mine", (Logistic,), methods)()
    return ib.Assessment(Model(name="mine", parameters=parameters, dynamics=dynamics), TABLES)


def stepping(mean):
    return {"step": lambda self, p, x, catch: {"biomass": LogNormal(xp.log(mean(x, catch)), 0.1)}}


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"unfished": StateSpace.unfished}, r"Mine.unfished\(\) is missing"),
        ({"step": lambda self, p, x, catch: {}}, r"step\(\) gives no state 'biomass'"),
        ({"step": lambda self, p, x, catch: x.biomass}, "must give a dict"),
        (stepping(lambda x, catch: x.adults), "There is no state 'adults'. There are: biomass"),
        (stepping(lambda x, catch: x.biomass[0, :2]), r"the shape \(2,\) for the state 'biomass'"),
        (stepping(lambda x, catch: x.biomass / 2 - catch), "'biomass' negative.*95% of the available"),
        ({"start": lambda self, p: {"biomass": Normal(p.K, 1.0)}}, "positive state takes families.LogNormal"),
        ({"start": lambda self, p: Logistic.start(self, p) | {"eggs": p.K}}, r"step\(\) gives no state 'eggs'"),
        ({"indices": lambda self, p, x: p.q * x.biomass}, "must give a distribution"),
        (stepping(lambda x, catch: x.biomass), "does not use the catch"),
        (stepping(lambda x, catch: x.biomass if catch > 0 else 1), "xp.where"),
        ({"start": lambda self, p: {"biomass": LogNormal(p.K, 0.1)}}, "takes the log of the median"),
        ({"start": lambda self, p: {"biomass": ib.LogNormal(median=p.K, sigma=0.1)}}, "ib.LogNormal is a prior"),
        ({"indices": lambda self, p, x: LogNormal(x.series == "spring", 0.1)}, r'self.is_series\(x, "spring"\)'),
        ({"indices": lambda self, p, x: LogNormal(self.is_series(x, "spring"), 0.1)}, "no series 'spring'"),
        ({"spawners": lambda self, p, x, catch: -x.biomass}, r"spawners\(\) gives a stock that is not above zero"),
    ],
)
def test_a_mistake_in_a_users_dynamics_is_named(methods, message):
    assert "mine" in declared().describe()
    with pytest.raises(ib.InputError, match=message):
        declared(**methods)


def test_a_users_own_size_of_the_stock_is_among_the_assumptions_of_the_range():
    problem = ib.Assessment(OWN, TABLES)._problem
    assert [x.parameter for x in OWN.advising.assumptions(problem.data)] == ["B0"]


def test_the_harvest_process_draws_from_its_density_and_forgets_over_a_gap():
    p = Values(harvest_level=np.array([0.2]), harvest_sd=np.array([0.3]), harvest_rho=np.array([0.8]))
    family, catch = harvest.catch_distribution(p, 100.0, 0.5, np.array([1])), np.linspace(0.005, 99.995, 10_000)
    mass, drawn = np.exp(family.log_density(catch)) * 0.01, family.draw(np.random.default_rng(0), (40_000,))
    assert mass.sum() == pytest.approx(1, abs=0.002)
    assert np.mean(drawn < 35) == pytest.approx(mass[catch < 35].sum(), abs=0.01)
    later = harvest.catch_distribution(p, 100.0, 0.5, np.array([60])).draw(np.random.default_rng(0), (40_000,))
    assert (np.median(drawn), np.median(later)) == pytest.approx((100 / (1 + 4**0.2), 20), rel=0.02)


@pytest.mark.sampling
def test_a_parameter_may_depend_on_its_own_past():
    """A random walk that is seen with normal errors has a normal posterior."""
    seen, walk = np.array([0.5, 1.5, 1.0, 2.5]), np.tril(np.ones((4, 4)))
    model = Model(
        name="walk",
        tables=(Schema("seen", "Values in order.", (Column("value"),)),),
        prepare=lambda inputs: Walk(coords={"time": np.arange(4)}, value=inputs.tables["seen"]["value"]),
        parameters=(
            Parameter("start", "start", domain=REAL, default=ib.Normal(mean=0, sd=1e-3)),
            Parameter("x", "x", dims=("time",), domain=REAL, given=lambda p, d: (xp.join([p.start, p.x[..., :-1]]), 1)),
        ),
        observe=lambda p, d: [Term("value", Normal(p.x, 1.0), "value")],
    )
    x = ib.Assessment(model, {"seen": pd.DataFrame({"value": seen})}).fit().tree["posterior"]["x"]
    covariance = np.linalg.inv(np.linalg.inv(walk @ walk.T) + np.eye(4))
    assert x.mean(("chain", "draw")).to_numpy() == pytest.approx(covariance @ seen, abs=0.08)
    assert x.var(("chain", "draw")).to_numpy() == pytest.approx(np.diag(covariance), rel=0.15)


@dataclass(frozen=True, kw_only=True)
class Walk(Data):
    value: np.ndarray
