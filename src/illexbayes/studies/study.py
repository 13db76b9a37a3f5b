"""What the studies share: running many fits so that they can resume, and holding the results."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import partial
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes import progress
from illexbayes.atomic import replacing
from illexbayes.drawing import draw
from illexbayes.errors import InputError, suggest
from illexbayes.files import folder as folders
from illexbayes.modelling.problem import Problem
from illexbayes.refitting.executors import Failure, check_executor, execute
from illexbayes.report import content
from illexbayes.report.page import Section, save_figure, write_page
from illexbayes.sampler.cache import source_digest, structure
from illexbayes.sampler.graph import inputs_of
from illexbayes.tables.text import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from illexbayes.assessment import Assessment

Folder = str | PathLike[str] | None
Work = Callable[[Problem], dict[str, Any]]  # returns what JSON can hold
_FINISHED = ".illexbayes-fits"


@dataclass(frozen=True, repr=False)
class Study:
    """The result of ``sensitivity``, ``retro``, ``calibrate`` or ``compare``."""

    tables: dict[str, pd.DataFrame]
    """Each CSV file that the study writes, by name."""
    conclusions: list[str]
    converged: bool
    """Whether the fits behind the conclusions converged."""
    _charts: Mapping[str, tuple[str, Callable[[Any], object]]] = field(default_factory=dict)
    _printed: tuple[str, ...] = ()
    _is_simulated: bool = False

    @property
    def figures(self) -> tuple[str, ...]:
        return tuple(self._charts)

    def plot(self, name: str) -> "Figure":
        if name not in self._charts:
            raise InputError(f"This study has no figure '{name}'. {suggest(name, self._charts)}")
        return draw.drawn(self._charts[name][1], self._is_simulated)[0]

    def __repr__(self) -> str:
        tables = [
            self.tables[name].to_string(index=False, na_rep="", float_format="{:.4g}".format) for name in self._printed
        ]
        return "\n\n".join(
            [*([content.SIMULATED] if self._is_simulated else []), *tables, *map(content.paragraph, self.conclusions)]
        )


class Runner:
    """Runs one study's fits. With a folder, each result is kept there under a digest of all that made it."""

    def __init__(
        self, command: str, assessment: "Assessment", folder: Folder, jobs: int | None, scheduler: Any
    ) -> None:
        check_executor(jobs, scheduler)
        self.command, self.problem, self.inputs = command, assessment._problem, assessment._files
        self.folder, self.executor, self.used = None if folder is None else Path(folder), (jobs, scheduler), set[str]()
        if self.folder:
            folders.claim(self.folder, command, ("report.html",), self.inputs)

    def run(self, work: Work, problems: Iterable[tuple[str, Problem | Failure]], count: int) -> dict[str, Any]:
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
            for name, result in progress.counted(finished, f"Fitting up to {count}", count):
                results[name] = result
                if not isinstance(result, Failure):
                    text = json.dumps(result, default=lambda value: value.tolist())
                    results[name] = _parse(text)
                    if path := paths[name]:
                        path.parent.mkdir(parents=True, exist_ok=True)
                        with replacing(path) as scratch:
                            scratch.write_text(text, "utf-8")
        return results

    def _path(self, work: Work, problem: Problem) -> Path | None:
        if self.folder is None or not problem.model.is_built_in:
            return None
        spec = problem.spec
        labels = {dim: np.asarray(x).tolist() for dim, x in problem.data.coords.items()}, problem.data.units
        settings = (
            work.__name__,
            source_digest(whole=True),
            structure(problem),
            labels,
            spec.options,
            spec.advice,
            spec.sampler,
        )
        digest = hashlib.sha256(repr(settings).encode())
        for array in (*inputs_of(problem).values(), *(joint.draws for joint in problem.joints)):
            digest.update(np.ascontiguousarray(array).tobytes())
        self.used.add(name := f"{digest.hexdigest()[:32]}.json")
        return self.folder / _FINISHED / name

    def finish(self, heading: str, method: str, **parts: Any) -> Study:
        """Make the study, and write it if there is a folder."""
        study = Study(**parts, _is_simulated=self.problem.is_simulated)
        if self.folder is None:
            return study
        record = {"model": self.problem.model.name, "converged": study.converged, "conclusions": study.conclusions}
        with folders.writing(self.folder, self.command, record, inputs=self.inputs) as scratch:
            for name, table in study.tables.items():
                write_csv(table, scratch / f"{name}.csv")
            figures = [save_figure(study.plot(name), chart[0], scratch, name) for name, chart in study._charts.items()]
            sections = [
                Section(
                    "Conclusions",
                    study.conclusions[:1],
                    study.conclusions[1:],
                    tone="advice" if study.converged else "alarm",
                ),
                Section("Figures", figures=figures),
                Section(
                    "Tables", tables={f"{name}.csv": table for name, table in study.tables.items() if len(table) <= 120}
                ),
                Section("Method", [method]),
            ]
            write_page(
                scratch,
                f"{heading}: {content.title(self.problem)}",
                f"Model: {self.problem.model.name}.",
                sections,
                study._is_simulated,
            )
        for path in (self.folder / _FINISHED).glob("*.json"):
            if path.name not in self.used:
                path.unlink()
        return study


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
