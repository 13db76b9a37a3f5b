"""What the closed loop's tests share. Every fishery here is simulated."""

import tomllib
from functools import cache

import numpy as np
import pandas as pd
from fitting import ROOT

import illexbayes as ib
from illexbayes.advice import rules
from illexbayes.advice.rule_keys import design_of, read_rules
from illexbayes.evaluation import loop
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.chains import Effort
from illexbayes.sampler.prior import draw_prior
from illexbayes.spec.evaluation import Loop

KINDS = {
    "annual": ("constant_catch", "harvest_rate", "one_over_two", "escapement"),
    "open_depletion": ("constant_catch", "harvest_rate", "one_over_two", "escapement", "in_season"),
    "production": ("constant_catch", "harvest_rate", "one_over_two", "ices", "mid_atlantic"),
}
NEEDED = {"harvest_rate": {"rate": 0.1}, "in_season": {"reviews": [18, 24]}}
SHORT = {"chains": 2, "draws": 300, "tune": 200, "target_accept": 0.9}


class Own:
    """A user's rule. Workers can import it from here."""

    def quota(self, observed):
        return 0.1 * np.median(observed.biomass, axis=-1) * np.minimum(1, observed.catch[:, -1] + 1)


def rule(kind, **keys):
    return {"kind": kind, **NEEDED.get(kind, {}), **keys}


@cache
def example(model):
    """A fit of the model's bundled example, with the default advice in place of its rule."""
    spec = tomllib.loads((ROOT / "models" / f"{model}.toml").read_text("utf-8"))
    data = {name: ROOT / "models" / path for name, path in spec["data"].items()}
    return ib.Assessment(model, data, options=spec.get("options"), priors=spec["priors"]).fit(**SHORT)


def known(assessment, count=4, **values):
    """A posterior that is one point, but for the values that are given for each draw."""
    draws = draw_prior(assessment._problem, 1, np.random.default_rng(1))
    draws = {name: np.broadcast_to(values.get(name, x), (count, x.shape[1])) * 1.0 for name, x in draws.items()}
    return Posterior(assessment._problem, draws, Effort(1, count, 0, 0.9))


def world_of(post, **settings):
    post = post._findings.post if isinstance(post, ib.Fit) else post
    source = loop.Simulated.of(post)
    return loop.World(source, source, design_of(post.problem), Loop(**settings), seed=1)


def planned(post, keys):
    problem = post.assessment._problem if isinstance(post, ib.Fit) else post.problem
    return rules.completed(read_rules(problem, [keys])[0], design_of(problem))


def paths(post, keys, **settings):
    return loop.run(world_of(post, **{"replicates": 2} | settings), planned(post, keys))


def yearly(years=8, surveyed=9):
    """Steady catches from 2001, and an index."""
    return {
        "catch": pd.DataFrame({"year": 2001 + np.arange(years), "catch": 100.0 + np.arange(years)}),
        "index": pd.DataFrame({"year": 2001 + np.arange(surveyed), "index": 10.0 + np.arange(surveyed) % 3}),
    }


def monthly(pattern=(10.0, 30, 40, 20), seasons=4):
    """Seasons from March 2001, each with the same catches."""
    rows = [(2001 + year, 3 + i, catch, 5.0 + i) for year in range(seasons) for i, catch in enumerate(pattern)]
    return pd.DataFrame(rows, columns=["year", "month", "catch", "effort"])
