"""Many fits, each kept as it finishes so that a later run can resume."""

import hashlib
import json
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from illexbayes import progress
from illexbayes.atomic import not_written, replacing
from illexbayes.modelling.problem import Problem
from illexbayes.refitting.executors import Failure, check_executor, execute
from illexbayes.sampler.cache import WHOLE_SOURCE, structure
from illexbayes.sampler.graph import inputs_of

Work = Callable[[Problem], dict[str, Any]]  # returns what JSON can hold
_FINISHED = ".illexbayes-fits"


class Refits:
    """With a folder, each result is kept there under a digest of all that made it."""

    def __init__(self, folder: Path | None, jobs: int | None, scheduler: Any) -> None:
        check_executor(jobs, scheduler)
        self.folder, self.executor, self.used = folder, (jobs, scheduler), set[str]()

    def run(
        self, work: Work, problems: Iterable[tuple[str, Problem | Failure]], count: int, *, counted: bool = True
    ) -> dict[str, Any]:
        """Each problem's result or ``Failure``, in the order given."""
        results: dict[str, Any] = {}
        paths: dict[str, Path | None] = {}

        def pending() -> Iterable[tuple[str, Any]]:
            for name, problem in problems:
                paths[name] = None if isinstance(problem, Failure) else self._path(work, problem)
                results[name] = problem if isinstance(problem, Failure) else _recall(paths[name])
                if results[name] is None:
                    yield name, partial(work, problem)  # type: ignore[arg-type]

        with closing(execute(pending(), *self.executor)) as finished:  # type: ignore[type-var]
            for name, result in progress.counted(finished, f"Fitting up to {count}", count) if counted else finished:
                results[name] = result
                if not isinstance(result, Failure):
                    text = json.dumps(result, default=lambda value: value.tolist())
                    results[name] = _parse(text)
                    if path := paths[name]:
                        _keep(path, text)
        return results

    def _path(self, work: Work, problem: Problem) -> Path | None:
        if self.folder is None or not problem.model.is_built_in:
            return None
        spec = problem.spec
        labels = {dim: np.asarray(x).tolist() for dim, x in problem.data.coords.items()}, problem.data.units
        settings = (
            work.__name__,
            WHOLE_SOURCE,
            structure(problem),
            labels,
            spec.options,
            spec.advice,
            spec.evaluate,
            problem.request,
            spec.sampler,
        )
        digest = hashlib.sha256(repr(settings).encode())
        for array in (*inputs_of(problem).values(), *(joint.draws for joint in problem.joints)):
            digest.update(np.ascontiguousarray(array).tobytes())
        self.used.add(name := f"{digest.hexdigest()[:32]}.json")
        return self.folder / _FINISHED / name

    def forget_the_rest(self) -> None:
        """Remove the kept results that this run did not ask for."""
        for path in (self.folder / _FINISHED).glob("*.json") if self.folder else ():
            if path.name not in self.used:
                path.unlink()


def _keep(path: Path, text: str) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch:
            scratch.write_text(text, "utf-8")
    except OSError as error:
        raise not_written(error, path, "Any earlier results, and the fits that have finished, are safe.") from error


def _parse(text: str) -> dict[str, Any]:
    """Long lists become arrays, which take a quarter of the memory."""
    return json.loads(text, object_hook=lambda x: {k: np.array(v) if k == "limits" and v else v for k, v in x.items()})


def _recall(path: Path | None) -> dict[str, Any] | None:
    with suppress(OSError, ValueError):
        return _parse(path.read_text("utf-8")) if path else None
    return None


def status(result: Any) -> str:
    if isinstance(result, Failure):
        return f"failed: {result.reason}"
    return "converged" if result["converged"] else "not converged"


def is_usable(result: Any) -> bool:
    return status(result) == "converged"
