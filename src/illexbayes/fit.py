"""The result of an assessment."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import fields
from functools import cached_property
from os import PathLike
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any, Generic

import pandas as pd
from typing_extensions import TypeVar

from illexbayes.advice.rule_keys import TARGETS
from illexbayes.atomic import not_written
from illexbayes.drawing.saving import Format, check_format
from illexbayes.errors import InputError, refuse, suggest
from illexbayes.files import folder as folders
from illexbayes.files.lock import holding
from illexbayes.modelling.settings import parse_settings
from illexbayes.models import description
from illexbayes.refitting.alternatives import AlternativeQuota
from illexbayes.report import content
from illexbayes.report.findings import Findings
from illexbayes.report.range import as_table
from illexbayes.results.posterior import Posterior
from illexbayes.sampler.compat import for_arviz
from illexbayes.tables.text import write_csv

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.figure import Figure


POSTERIOR = "posterior.nc"
OUTPUTS = (POSTERIOR, "summary.csv", "checks.csv", "classical.csv", "advice.csv", "alternatives.csv", "report.html")


Stamp = tuple[Path, int, int]  # a file, with the time and size that tell whether it has changed
Origin = TypeVar("Origin", default=Any)  # an Assessment, whose module imports this one


class Fit(Generic[Origin]):
    """Made by ``Assessment.fit`` or ``load``."""

    def __init__(
        self, origin: Origin, post: Posterior, seconds: Mapping[str, float], inputs: Iterable[Path] = ()
    ) -> None:
        self._origin = origin
        self._findings, self._seconds, self._inputs = Findings(post), dict(seconds), list(inputs)
        self._source: Stamp | None = None  # of the posterior that this was loaded from
        self._copy: Stamp | None = None  # and of the one that it last wrote
        self._writing = 0.0  # seconds

    @property
    def converged(self) -> bool:
        """R-hat at most 1.01, bulk and tail ESS at least 400, and no divergences."""
        return self._findings.converged

    @property
    def recommended_quota(self) -> float | None:
        """In the catch's unit. None if a check failed, or if the model gives none: ``print(fit)`` says why."""
        return self._findings.recommended

    @property
    def cautious_quota(self) -> float | None:
        """The least of the recommended quota and those of ``alternatives()``, which it runs when first asked."""
        self._findings.alternatives()
        found = self._findings.range
        return found.cautious if found else None

    @cached_property
    def tree(self) -> "xr.DataTree":
        """The draws, data and settings, ready for ArviZ."""
        from illexbayes.files.tree import to_tree

        tree = to_tree(self._findings.post)
        tree.attrs["seconds"] = json.dumps(self._seconds)
        return tree

    @cached_property
    def idata(self) -> Any:
        """``tree`` as the installed ArviZ takes it: an ``InferenceData`` before ArviZ 1, and then the tree itself."""
        return for_arviz(self.tree)

    @property
    def assessment(self) -> Origin:
        """What was fitted, with its tables, priors and seed: enough to fit it again or to study it."""
        return self._origin

    @property
    def figures(self) -> tuple[str, ...]:
        """The names that ``plot`` takes."""
        from illexbayes.report.charts import charts

        return tuple(charts(self._findings))

    @property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Every CSV file that ``write`` writes, by name."""
        return {name: table.copy() for name, table in self._findings.tables.items()}

    def summary(self) -> pd.DataFrame:
        """As ``summary.csv``, indexed by parameter."""
        return self._findings.summary.set_index("parameter", drop=False).rename_axis(None)

    def checks(self) -> pd.DataFrame:
        return pd.DataFrame(self._findings.checks)

    def classical(self) -> pd.DataFrame:
        return content.classical(self._findings.post.problem)

    def advice(self, quotas: Iterable[float | str] | None = None, **settings: Any) -> pd.DataFrame:
        """The risk of each quota. The arguments override the spec's ``[advice]``, and a new target replaces its rule.

        The largest quota within the risk under those settings is in ``attrs["recommended_quota"]``.
        """
        post = self._findings.post
        if quotas is not None:
            settings["quotas"] = [quotas] if isinstance(quotas, str | int | float) else list(quotas)
        findings, before = self._findings, post.problem.spec.advice
        if settings:
            if hasattr(before, "rule") and {*TARGETS} & {*settings}:
                settings.setdefault("rule", None)
            after = parse_settings(type(before), vars(before) | settings, "advice")
            refuse(
                f"advice.{key.name} decides which data are fitted. Set it in the Assessment, and fit again."
                for key in fields(before)
                if key.metadata.get("refit") and getattr(before, key.name) != getattr(after, key.name)
            )
            findings = Findings(post, after)
            ruling = findings.advice and findings.advice.ruling
            if ruling and ruling.planned.keys.tune and ruling.planned.name != before.rule:
                raise InputError(f"The rule '{after.rule}' must be tuned first. Set advice.rule to it, and fit again.")
        if findings.advice is None:
            raise InputError(f"With these tables and options, '{post.problem.model.name}' gives no quota advice.")
        table = findings.tables["advice"].copy()
        table.attrs["recommended_quota"] = findings.recommended
        return table

    def alternatives(self) -> pd.DataFrame:
        """The quota under each of the assumptions that most often decide it. Some take a refit, once."""
        return as_table(self._findings.alternatives())

    def export(self, path: str | PathLike[str]) -> None:
        """Write the advice sheet for Word, if the path ends in .docx, or every table for Excel, if in .xlsx."""
        from illexbayes.report import handover

        handover.format_of(Path(path))  # before any refit
        if Path(path).resolve() in {file.resolve() for file in self._inputs}:
            raise InputError(f"{path} is an input of this fit. Export under another name.")
        handover.of_fit(self._findings).export(Path(path))

    def plot(self, name: str) -> "Figure":
        from illexbayes.report.charts import charts, render

        known = charts(self._findings)
        if name not in known:
            raise InputError(f"This fit has no figure '{name}'. {suggest(name, known)}")
        return render(known[name], self._findings.post)[0]

    def save(self, path: str | PathLike[str]) -> None:
        """Write one netCDF file, from which ``load`` gives this fit back."""
        if Path(path).resolve() in {file.resolve() for file in self._inputs}:
            raise InputError(f"{path} is an input of this fit. Save under another name.")
        try:
            self._save(Path(path))
        except OSError as error:
            raise not_written(error, Path(path), "Any earlier file of that name is safe.") from error

    def _save(self, path: Path) -> None:
        from illexbayes.files.storage import save_tree

        if self._findings.replayed is not None:
            self.tree["history"] = self._findings.replayed.to_xarray()
        if self._findings.outcomes is not None:
            self.tree.attrs["alternatives"] = json.dumps([vars(item) for item in self._findings.outcomes])
        path.parent.mkdir(parents=True, exist_ok=True)
        save_tree(self.tree, path)

    def write(self, folder: str | PathLike[str], *, report: bool = True, figures: Format = "png") -> None:
        """Write all that ``illexbayes run`` writes. With ``figures="svg"`` or ``"pdf"``, each PNG gets such a twin.

        The advice is written first and the report after it, so that a write which is stopped can keep the advice.
        """
        check_figures(figures, report)
        folder = Path(folder)
        with holding(folder):
            if report and _stamp(folder / POSTERIOR) not in (self._source, self._copy):
                self._write(folder, report=False)
            self._write(folder, report=report, figures=figures)

    def _write(self, folder: Path, *, report: bool, figures: Format = "png") -> None:
        started, findings, on_disk = perf_counter(), self._findings, _stamp(folder / POSTERIOR)
        is_source = on_disk == self._source
        # The refits that advice brings are stored with the posterior, which is then written again.
        is_kept = is_source or (on_disk == self._copy and findings.advice is None)
        if not is_source:
            claim(folder, self._inputs)
        if report:  # The file that a fit was loaded from is never changed, so its refits are kept beside it.
            findings.alternatives(folder if is_source else None)
        record = findings.record()
        with folders.writing(folder, "run", record, inputs=self._inputs, keep=(POSTERIOR,) * is_kept) as scratch:
            for name, table in findings.tables.items():
                write_csv(table, scratch / f"{name}.csv")
            if report:
                from illexbayes.report.document import write_report

                write_report(findings, scratch, description(findings.post.problem.model), figures)
            if not is_kept:
                self._save(scratch / POSTERIOR)
            self._writing += 0.0 if self._source else perf_counter() - started
            seconds = self._seconds | {"total": self._seconds["total"] + self._writing}
            record["seconds"] = {key: round(value, 3) for key, value in seconds.items()}
        self._copy = _stamp(folder / POSTERIOR)

    def _read_from(self, file: Path, tree: "xr.DataTree") -> None:
        if "history" in tree:
            self._findings.replayed = tree["history"].to_dataset().to_dataframe()
        if "alternatives" in tree.attrs and not self._findings.failures:
            self._findings.outcomes = [AlternativeQuota(**row) for row in json.loads(tree.attrs["alternatives"])]
        self.tree, self._source = tree, _stamp(file)

    def __repr__(self) -> str:
        return self._findings.as_text()

    def _repr_html_(self) -> str:
        from illexbayes.report.document import notebook_view

        return notebook_view(self._findings)


def claim(folder: Path, inputs: Iterable[Path]) -> None:
    """Refuse a folder that a run cannot write to. It is best known before sampling."""
    folders.claim(folder, "run", OUTPUTS, inputs)


def check_figures(figures: str, report: bool) -> None:
    check_format(figures)
    if figures != "png" and not report:
        raise InputError(f"Figures are drawn with the report. Ask for the report to have them as {figures}.")


def _stamp(path: Path) -> Stamp:
    return (path.resolve(), path.stat().st_mtime_ns, path.stat().st_size) if path.is_file() else (path, 0, 0)
