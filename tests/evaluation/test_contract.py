"""What holds for every rule."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from looping import KINDS, Own, example, planned, rule, world_of

import illexbayes as ib
from illexbayes.evaluation import loop

pytestmark = pytest.mark.sampling
YEARS = 6


each_rule = pytest.mark.parametrize(
    ("model", "kind"),
    [(model, kind) for model, kinds in KINDS.items() for kind in (*kinds, Own())],
    ids=lambda value: value if isinstance(value, str) else "own",
)


@dataclass
class Tampered:
    """A truth whose observations are multiplied from some year and step on, and which may lie about its stock."""

    real: object
    factor: float = 1.0
    since: tuple = (0, 0)
    lies: bool = False

    @property
    def history(self):
        return self.real.history

    def stock(self, draws, rng):
        return replace(self, real=self.real.stock(draws, rng))

    def open(self, year):
        self.year = year
        return {name: x * (self.factor if (year, -1) >= self.since else 1) for name, x in self.real.open(year).items()}

    def fish(self, wanted, steps):
        catch, seen = self.real.fish(wanted, steps)
        factors = [self.factor if (self.year, step) >= self.since else 1 for step in steps]
        return catch, {name: x * factors for name, x in seen.items()}

    def catch_above(self, share):
        return self.real.catch_above(share) * (3 if self.lies else 1)

    def close(self):
        outcome = self.real.close()
        return replace(outcome, biomass=3 * outcome.biomass, stock=outcome.stock / 3) if self.lies else outcome


def quotas(model, keys, **tampering):
    world = world_of(example(model), replicates=6, years=YEARS)
    truth = replace(world.truth, simulator=Tampered(world.truth.simulator, **tampering))
    return loop.run(replace(world, truth=truth), planned(example(model), keys)).quota


def first_moved(model, keys, **tampering):
    is_moved = (quotas(model, keys) != quotas(model, keys, **tampering)).any(axis=0)
    return int(is_moved.argmax()) if is_moved.any() else None


@each_rule
def test_a_rule_sees_neither_the_truth_nor_the_future(model, kind):
    assert first_moved(model, rule(kind), lies=True) is None
    # The first observations to be changed are those made during year 2, which only a review can use in that year.
    expected = {"constant_catch": None, "in_season": 2}.get(kind, 3)
    assert first_moved(model, rule(kind), factor=0.5, since=(2, 0)) == expected
    if kind not in ("constant_catch", "in_season"):
        assert first_moved(model, rule(kind, lag=2), factor=0.5, since=(2, 0)) == 5


def test_a_review_sees_its_own_week_but_not_the_next_nor_one_that_is_late():
    """The season opens in week 10, so week 24 is its step 14."""
    keys = rule("in_season", reviews=[24], max_risk=0.5)
    assert first_moved("open_depletion", keys, factor=0.5, since=(2, 14)) == 2
    assert first_moved("open_depletion", keys, factor=0.5, since=(2, 15)) == 3
    assert first_moved("open_depletion", keys | {"review_lag": 2}, factor=0.5, since=(2, 13)) == 3
    assert first_moved("open_depletion", keys | {"review_lag": 2}, factor=0.5, since=(2, 12)) == 2


@each_rule
def test_a_quota_is_never_negative_or_missing(model, kind):
    for keys, factor in (({}, 1e-8), ({}, 1e6), ({}, np.nan), ({"multiplier": 50}, 1)):
        found = quotas(model, rule(kind, **keys), factor=factor, since=(1, 0))
        assert np.all(np.isfinite(found) & (found >= 0))


def test_no_replicate_has_its_true_draw_among_its_particles():
    world = world_of(example("annual"), replicates=5000)
    assert not any(set(world.true_draws(block)) & set(world.particle_draws(block)) for block in world.blocks)
    assert len({draw for block in world.blocks for draw in world.true_draws(block)}) == min(world.truth.count, 5000)


@pytest.mark.parametrize("model", KINDS)
def test_every_rule_meets_the_same_random_numbers(model):
    world = world_of(example(model), replicates=60, years=4, catch_cv=0.2)
    light, lighter = (
        loop.run(world, planned(example(model), rule(kind, multiplier=1e-9)))
        for kind in (KINDS[model][0], KINDS[model][-1])
    )
    assert light.stock == pytest.approx(lighter.stock, rel=1e-5)
    assert len(np.unique(light.stock[:, -1])) == 60


def test_the_same_seed_gives_the_same_table_on_one_core_on_two_and_on_dask():
    import distributed

    def tables(**executor):
        found = []
        for model, kinds in KINDS.items():
            rules = [*map(rule, kinds), Own(), rule("harvest_rate", name="tuned", tune="max_risk")]
            found.append(ib.evaluate(example(model), rules=rules, replicates=60, years=2, catch_cv=0.1, **executor))
        return pd.concat(study.tables["performance"] for study in found)

    def refitted(**executor):
        rules = [rule("ices", refit=True)]
        return ib.evaluate(example("production"), rules=rules, replicates=2, years=2, **executor).tables["performance"]

    expected, by_refits = tables(jobs=1), refitted(jobs=1)
    assert by_refits.failed_refits.sum() == 0
    pd.testing.assert_frame_equal(tables(jobs=2), expected, check_exact=True)
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster:
        pd.testing.assert_frame_equal(tables(scheduler=cluster.scheduler_address), expected, check_exact=True)
        pd.testing.assert_frame_equal(refitted(scheduler=cluster.scheduler_address), by_refits, check_exact=True)
