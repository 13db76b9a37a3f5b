"""What the studies share: holding their results, and writing them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from illexbayes.drawing import draw
from illexbayes.drawing.saving import Format, check_format
from illexbayes.errors import InputError, suggest
from illexbayes.files import folder as folders
from illexbayes.refitting.refits import Refits
from illexbayes.report import cells, content, handover
from illexbayes.report.page import Picture, Section, save_figure, write_page
from illexbayes.report.sheet import Sheet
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
    _title: str = field(default="", kw_only=True)
    _sheet: Sheet | None = field(default=None, kw_only=True)

    @property
    def figures(self) -> tuple[str, ...]:
        return tuple(self._charts)

    def plot(self, name: str) -> "Figure":
        if name not in self._charts:
            raise InputError(f"This study has no figure '{name}'. {suggest(name, self._charts)}")
        return draw.drawn(self._charts[name][1], self._is_simulated)[0]

    def export(self, path: str | PathLike[str]) -> None:
        """Write every table for Excel, if the path ends in .xlsx, or a pooled advice sheet for Word, if in .docx."""
        sheet = self._sheet or handover.NO_SHEET
        handover.Handover(self._title, self._is_simulated, self.conclusions, self.tables, sheet).export(Path(path))

    def __repr__(self) -> str:
        tables = [cells.as_text(self.tables[name]) for name in self._printed]
        return "\n\n".join(
            [*([content.SIMULATED] if self._is_simulated else []), *tables, *map(content.paragraph, self.conclusions)]
        )


def check_figures(figures: str, folder: Folder) -> None:
    check_format(figures)
    if figures != "png" and folder is None:
        raise InputError(f"Figures are written into the study's folder. Give a folder to have them as {figures}.")


def write_parts(study: Study, scratch: Path, figures: Format) -> dict[str, Picture]:
    """Write the study's tables and figures, and return the figures for its page."""
    for name, table in study.tables.items():
        write_csv(table, scratch / f"{name}.csv")
    return {name: save_figure(study.plot(name), x[0], scratch, name, figures) for name, x in study._charts.items()}


def record_of(study: Study) -> dict[str, Any]:
    """The keys of ``result.json`` that every study has."""
    return {
        "title": study._title,
        "converged": study.converged,
        "conclusions": study.conclusions,
        "simulated": study._is_simulated,
    }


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
        figures: Format = "png",
    ) -> None:
        check_figures(figures, folder)
        self.figures = figures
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
        title = f"{heading}: {content.title(self.problem)}"
        study = Study(**parts, _is_simulated=self.problem.is_simulated, _title=title)
        if self.folder is None:
            return study
        keys = {**(record or {}), "model": self.problem.model.name, **record_of(study)}
        with folders.writing(self.folder, self.command, keys, inputs=self.inputs) as scratch:
            short = {f"{name}.csv": table for name, table in study.tables.items() if len(table) <= 120}
            figures = write_parts(study, scratch, self.figures)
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
            write_page(scratch, title, f"Model: {self.problem.model.name}.", sections, study._is_simulated)
        self.refits.forget_the_rest()
        return study
