"""What the studies share: holding their results, and writing them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from illexbayes.drawing import draw
from illexbayes.errors import InputError, suggest
from illexbayes.files import folder as folders
from illexbayes.refitting.refits import Refits
from illexbayes.report import cells, content
from illexbayes.report.page import Picture, Section, save_figure, write_page
from illexbayes.tables.text import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from illexbayes.assessment import Assessment

Folder = str | PathLike[str] | None
Charts = Mapping[str, tuple[str, Callable[[Any], object]]]  # each figure's caption, and what draws it


@dataclass(frozen=True, repr=False)
class Study:
    """The result of ``sensitivity``, ``retro``, ``calibrate``, ``compare`` or ``evaluate``."""

    tables: dict[str, pd.DataFrame]
    """Each CSV file that the study writes, by name."""
    conclusions: list[str]
    converged: bool
    """Whether the fits behind the conclusions converged."""
    _charts: Charts = field(default_factory=dict)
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
        tables = [cells.as_text(self.tables[name]) for name in self._printed]
        return "\n\n".join(
            [*([content.SIMULATED] if self._is_simulated else []), *tables, *map(content.paragraph, self.conclusions)]
        )


class Runner:
    """One study's fits, and its folder."""

    def __init__(
        self,
        command: str,
        assessment: "Assessment",
        folder: Folder,
        jobs: int | None,
        scheduler: Any,
        files: tuple[str, ...] = (),
    ) -> None:
        self.command, self.problem, self.inputs = command, assessment._problem, assessment._files
        self.folder = None if folder is None else Path(folder)
        self.refits = Refits(self.folder, jobs, scheduler)
        if self.folder:
            folders.claim(self.folder, command, ("report.html", *files), self.inputs)

    def finish(
        self,
        heading: str,
        method: str,
        shown: Mapping[str, pd.DataFrame] | None = None,
        also: Callable[[Path, Mapping[str, Picture]], object] | None = None,
        record: Mapping[str, object] | None = None,
        **parts: Any,
    ) -> Study:
        """Make the study, and write it if there is a folder.

        ``shown`` has the page's tables by caption, if they are not just the short ones. ``also`` writes more files,
        and ``record`` has more keys for ``result.json``.
        """
        study = Study(**parts, _is_simulated=self.problem.is_simulated)
        if self.folder is None:
            return study
        keys = {
            **(record or {}),
            "model": self.problem.model.name,
            "converged": study.converged,
            "conclusions": study.conclusions,
        }
        with folders.writing(self.folder, self.command, keys, inputs=self.inputs) as scratch:
            for name, table in study.tables.items():
                write_csv(table, scratch / f"{name}.csv")
            short = {f"{name}.csv": table for name, table in study.tables.items() if len(table) <= 120}
            figures = {name: save_figure(study.plot(name), x[0], scratch, name) for name, x in study._charts.items()}
            if also:
                also(scratch, figures)
            sections = [
                Section(
                    "Conclusions",
                    study.conclusions[:1],
                    study.conclusions[1:],
                    tone="advice" if study.converged else "alarm",
                ),
                Section("Figures", figures=list(figures.values())),
                Section("Tables", tables=shown or short),
                Section("Method", [method]),
            ]
            write_page(
                scratch,
                f"{heading}: {content.title(self.problem)}",
                f"Model: {self.problem.model.name}.",
                sections,
                study._is_simulated,
            )
        self.refits.forget_the_rest()
        return study
