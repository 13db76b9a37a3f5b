"""A model, its data and its priors: checked, and ready to fit."""

import json
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

import pandas as pd

from illexbayes.advice.rule_keys import listed_rules
from illexbayes.advice.vetting import vet
from illexbayes.errors import InputError, gathering, refuse
from illexbayes.evaluation.tuning import with_tuned_rule
from illexbayes.files.folder import settle
from illexbayes.fit import POSTERIOR, Fit
from illexbayes.modelling import Model
from illexbayes.modelling.problem import Problem, pose
from illexbayes.modelling.settings import Sampler, parse_settings
from illexbayes.models import stored_model
from illexbayes.report import content
from illexbayes.results import fitting
from illexbayes.results.prior_predictive import draw_joint_prior
from illexbayes.sampler import graph
from illexbayes.sampler.attempts import admit, attempts
from illexbayes.sampler.compat import quietly
from illexbayes.sampler.densities import swappable_target
from illexbayes.sampler.natural import natural_model
from illexbayes.sampler.prior import generator
from illexbayes.spec.evaluation import Plan, read_plan, storable
from illexbayes.spec.reader import Reader, read_toml
from illexbayes.spec.scenarios import Scenarios, read_scenarios

if TYPE_CHECKING:
    import xarray as xr


class Assessment:
    """The arguments are the sections of a spec. The model is a name or a ``Model``.

    A table is a path, a DataFrame, or a dict with ``file``. Everything is checked here,
    and an ``InputError`` lists all that is wrong.
    """

    def __init__(
        self,
        model: str | Model,
        data: Mapping[str, Any] | None = None,
        *,
        options: Mapping[str, Any] | None = None,
        priors: Mapping[str, Any] | None = None,
        advice: Mapping[str, Any] | None = None,
        sampler: Mapping[str, Any] | None = None,
        sensitivity: Mapping[str, Any] | None = None,
        evaluate: Mapping[str, Any] | None = None,
        title: str = "",
    ) -> None:
        given = {"model": model, "title": title, "data": data, "options": options, "priors": priors}
        given |= {"advice": advice, "sampler": sampler, "sensitivity": sensitivity, "evaluate": evaluate}
        self._read({key: value for key, value in given.items() if value is not None}, Reader(Path()))

    @classmethod
    def from_toml(cls, path: str | PathLike[str]) -> "Assessment":
        """Read a spec. Its paths are relative to it."""
        assessment, reader = cls.__new__(cls), Reader(Path(path).parent)
        reader.files.append(Path(path))
        assessment._read(read_toml(Path(path)), reader)
        return assessment

    @classmethod
    def _of(cls, problem: Problem) -> "Assessment":
        """Of a stored fit, which keeps its rules but not its scenarios."""
        assessment = cls.__new__(cls)
        assessment._problem, assessment._files, assessment._scenarios, assessment._seconds = (
            problem,
            [],
            Scenarios(),
            0.0,
        )
        assessment._plan = read_plan(problem, problem.spec.evaluate) if problem.spec.evaluate else Plan()
        return assessment

    def _with(self, problem: Problem) -> "Assessment":
        other = copy(self)
        other._problem, other._seconds = problem, 0.0
        return other

    def _tuned(self) -> "Assessment":
        """For a study's refits, which all advise by the setting that the base fit tunes its rule to."""
        name = getattr(self._problem.spec.advice, "rule", None)
        return self.fit().assessment if any(x.name == name and x.keys.tune for x in self._plan.rules) else self

    def _read(self, given: Mapping[str, Any], reader: Reader) -> None:
        started, problems = perf_counter(), list[str]()
        self._problem = problem = pose(reader.spec(given))
        with gathering(problems):
            admit(problem)
        with gathering(problems):
            vet(problem, problem.spec.advice)
        self._scenarios = Scenarios()
        with gathering(problems):
            self._scenarios = read_scenarios(problem, given.get("sensitivity", {}), reader)
        with gathering(problems):
            plan = read_plan(problem, given["evaluate"]) if "evaluate" in given else Plan()
            self._plan = replace(plan, truths=self._scenarios.listed)
            if any(rule.own and rule.name == getattr(problem.spec.advice, "rule", None) for rule in plan.rules):
                raise InputError(
                    "advice.rule cannot be an object, as a stored fit holds no code. evaluate gives its quota."
                )
            if "evaluate" in given:
                self._problem = replace(problem, spec=replace(problem.spec, evaluate=storable(given["evaluate"])))
            listed_rules(self._problem)
        refuse(problems)
        self._files = [path.absolute() for path in reader.files]
        self._seconds = perf_counter() - started

    def fit(
        self,
        *,
        seed: int | None = None,
        chains: int | None = None,
        draws: int | None = None,
        tune: int | None = None,
        target_accept: float | None = None,
    ) -> "Fit[Assessment]":
        """Sample the posterior. The arguments override the spec's ``[sampler]``."""
        started, spec = perf_counter(), self._problem.spec
        given = {"seed": seed, "chains": chains, "draws": draws, "tune": tune, "target_accept": target_accept}
        settings = vars(spec.sampler) | {key: value for key, value in given.items() if value is not None}
        spec = replace(spec, sampler=parse_settings(Sampler, settings, "sampler"))
        post, seconds = fitting.fit(replace(self._problem, spec=spec))
        post = with_tuned_rule(post, self._plan)
        return Fit(
            self._with(post.problem),
            post,
            seconds | {"total": self._seconds + perf_counter() - started},
            self._files,
        )

    def pymc_model(self, *, natural: bool = False) -> Any:
        """The ``pm.Model`` that ``fit`` samples, to extend or to sample another way.

        If ``natural``, its free variables are the parameters themselves, with their priors as distributions.
        """
        problem = self._problem
        with quietly():
            if natural:
                return natural_model(problem)
            is_literal = not problem.model.is_built_in and problem.size > 0 and swappable_target(problem) is None
            return graph.pymc_model(problem, literal=is_literal)

    def priors(self) -> pd.DataFrame:
        """Each parameter's prior, with the defaults worked out for these data."""
        return content.priors(self._problem)

    def prior_predictive(self, *, draws: int = 1000, seed: int | None = None) -> "xr.DataTree":
        """Draws from the priors as ``fit`` applies them, the prior on the scale included, and the data they predict.

        The groups are ``prior``, ``prior_predictive`` and ``observed_data``, as in ``Fit.tree``.
        """
        from illexbayes.files.tree import prior_tree

        spec = self._problem.spec
        given = {"chains": 1, "draws": draws, "seed": spec.sampler.seed if seed is None else seed}
        sampler = parse_settings(Sampler, given, "sampler")
        problem = replace(self._problem, spec=replace(spec, sampler=sampler))
        count = attempts(problem)[0].draws  # This refuses more values than a fit may hold.
        return prior_tree(problem, draw_joint_prior(problem, count, generator(sampler.seed, "joint prior")))

    def classical(self) -> pd.DataFrame:
        """The textbook estimates on the same data. They need no sampling."""
        return content.classical(self._problem)

    def describe(self) -> str:
        """Each table as it was understood, and the priors."""
        return content.describe(self._problem)

    def __repr__(self) -> str:
        return f"<Assessment: {self._problem.model.name}, with {', '.join(self._problem.spec.tables) or 'no table'}>"


def load(path: str | PathLike[str], *, model: Model | None = None) -> Fit[Assessment]:
    """Open a ``posterior.nc``, or the folder that holds one. A model of your own must be given again."""
    from illexbayes.files.storage import blaming, load_tree
    from illexbayes.files.tree import from_tree

    file = Path(path) / POSTERIOR if Path(path).is_dir() else Path(path)
    settle(file.parent)
    tree = load_tree(file)
    with blaming(file):
        post = from_tree(tree, stored_model(tree.attrs["model"], bool(tree.attrs.get("own_model")), model))
        fit = Fit(Assessment._of(post.problem), post, json.loads(tree.attrs["seconds"]))
        fit._read_from(file, tree)
    return fit
