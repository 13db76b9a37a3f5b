"""Results for colleagues who work in Word and Excel."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from illexbayes.atomic import not_written, replacing
from illexbayes.errors import InputError
from illexbayes.files import folder as folders
from illexbayes.report import content
from illexbayes.report.document import sheet_of
from illexbayes.report.findings import Findings
from illexbayes.report.page import REPORT
from illexbayes.report.sheet import SHEET, Sheet
from illexbayes.tables.text import read_written_csv

NAMES = {"docx": "advice.docx", "xlsx": "results.xlsx"}  # in a folder of results, by format
_TABLES_INSTEAD = "The tables can still be written as xlsx."
NO_SHEET = (
    "This study has no advice sheet. Only combine, and sensitivity with weights, have one, and only if some of their "
    f"fits passed the checks. {_TABLES_INSTEAD}"
)


@dataclass(frozen=True)
class Handover:
    """What the two files hold."""

    title: str
    is_simulated: bool
    sentences: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    sheet: Sheet | str  # or the reason why there is none

    def _file(self, form: str) -> bytes:
        if form == "xlsx":
            from illexbayes.report.workbook import as_workbook

            return as_workbook(self.title, self.sentences, self.tables, self.is_simulated)
        if isinstance(self.sheet, str):
            raise InputError(self.sheet)
        from illexbayes.report.word import as_word

        return as_word(self.sheet.page([self.sheet.picture()]))

    def export(self, path: Path) -> None:
        form = format_of(path)
        contents = self._file(form)
        if path.name == NAMES[form] and folders.record_of(path.parent):
            # It is listed with the results, so that a later run does not leave old advice beside its own.
            folders.add(path.parent, path.name, contents)
            return
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as scratch:
                scratch.write_bytes(contents)
        except OSError as error:
            advice = "Any earlier file of that name is safe. Close it, if it is open in Word or Excel."
            raise not_written(error, path, advice) from error


def format_of(path: Path) -> str:
    if (form := path.suffix.lower().removeprefix(".")) not in NAMES:
        raise InputError(f"{path} must end in .docx, for the advice sheet, or in .xlsx, for the tables.")
    return form


def of_fit(findings: Findings, folder: Path | None = None) -> Handover:
    """The range of quotas is part of both files, so its refits are run, or are found in ``folder``."""
    findings.alternatives(folder)
    problem = findings.post.problem
    sentences = [*(findings.verdict() or findings.estimates()), *findings.cautions()]
    return Handover(content.title(problem), problem.is_simulated, sentences, findings.tables, _sheet(findings))


def _sheet(findings: Findings) -> Sheet | str:
    if findings.failures:
        return " ".join(["There is no advice sheet, because the fit failed a check.", *findings.failures])
    if findings.status is None:
        return (
            f"This fit of '{findings.post.problem.model.name}' has no advice sheet. A sheet needs a quota and the "
            f"stock's history by year. {_TABLES_INSTEAD}"
        )
    return sheet_of(findings)


def of_study(folder: Path) -> Handover:
    """From the files of a study, which keeps no draws."""
    record = folders.record_of(folder)
    names = [Path(name) for name in record["files"]]
    tables = {name.stem: read_written_csv(folder / name) for name in names if name.suffix == ".csv"}
    is_simulated = record.get("simulated", False)
    with suppress(OSError):  # An earlier version said so only in the report.
        is_simulated = is_simulated or content.SIMULATED in (folder / REPORT).read_text("utf-8")
    reason = NO_SHEET
    if SHEET in record["files"]:
        reason = (
            f"{folder} does not keep the draws that its advice sheet is made from. "
            f"Run '{record['command']}' again, with --format docx."
        )
    title = record.get("title", f"Results of {record['command']}")
    return Handover(title, is_simulated, record.get("conclusions", []), tables, reason)
