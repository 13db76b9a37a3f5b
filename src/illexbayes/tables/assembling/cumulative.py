"""Running totals: noticing them, and turning them back into the amount of each step."""

import numpy as np
import pandas as pd

from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.forms import forms_named
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.remedies import extended
from illexbayes.tables.scanning.converting import stated_form
from illexbayes.tables.schema import TIMES, Source

_NAMES = ("catch", "effort")
_NEW_START = 0.5  # A running total that falls below this share of the last one has started again.
_CORRECTION = 0.98  # One that stays above this share was only corrected.
# Rises in a row that raise the question. Catches often rise for years as a fishery develops, and effort for weeks.
_TELLING, _CERTAIN, _TELLING_IN_A_TREND = 6, 9, 12


def is_running_total(values: np.ndarray, rises_needed: int = _TELLING) -> bool:
    """Whether values rise so many times from each new start, and hardly ever fall."""
    before, after = values[:-1], values[1:]
    rises, starts = (after > before).sum(), (after < _NEW_START * before).sum()
    falls = (after < before).sum() - starts
    are_corrections = ((after >= _CORRECTION * before) | (after < _NEW_START * before)).all() and falls <= 0.1 * rises
    ends_with_a_fall = len(values) > 1 and starts == 1 and after[-1] < before[-1]  # as a season does when it closes
    is_mostly_rising = rises >= max(rises_needed * (starts + 1), 0.6 * len(before))
    return bool(are_corrections and is_mostly_rising and not ends_with_a_fall)


def without_running_totals(
    frame: pd.DataFrame, fields: dict[str, Field], source: Source, findings: ReadingLog
) -> pd.DataFrame:
    """The frame with the amount of each step in the columns that are said to be cumulative."""
    forms = {name: stated_form(wanted, source) for name, wanted in fields.items()}
    stated = [name for name, form in forms.items() if form == "cumulative"]
    unsettled = [name for name in _NAMES if name in fields and forms[name] is None]
    if not stated and not unsettled:
        return frame
    headed = [name for name in unsettled if "cumulative" in forms_named(fields[name].heading)]
    series = _series_in_order(frame)
    if series is None:
        for name in stated:
            findings.refuse(
                f"'{fields[name].heading}' is cumulative, which needs one row for each time, or each time and fleet. "
                "Choose the rows of one running total with `where`, or give the amount of each row."
            )
        _ask_about_headings(headed, fields, source, findings)
        return frame
    for name in headed:
        if all(is_running_total(frame[name].iloc[rows].dropna().to_numpy(), 2) for rows in series):
            stated.append(name)
            findings.warn(
                "cumulative",
                f"'{fields[name].heading}' is a running total by its heading and its values, so each row's {name} is "
                f"taken as the rise since the row before. If that is right, set {_answer([name], source)}.",
            )
    _ask_about_headings([name for name in headed if name not in stated], fields, source, findings)
    _ask_about_values([name for name in unsettled if name not in headed], frame, series, fields, source, findings)
    return frame.assign(**{name: _differences(frame[name], series, fields[name].heading, findings) for name in stated})


def _series_in_order(frame: pd.DataFrame) -> list[np.ndarray] | None:
    """Each fleet's rows in order of time, or None if the table has no time or repeats one."""
    times = [name for name in TIMES if name in frame]
    labels = [name for name in frame if isinstance(frame[name].dtype, pd.CategoricalDtype)]
    if not times or "stratum" in labels or frame[[*labels, *times]].head(1000).duplicated().any():
        return None
    ordered = frame[[*labels, *times]].reset_index(drop=True).sort_values(times)
    if ordered.duplicated().any():
        return None
    groups = [rows for _, rows in ordered.groupby(labels, observed=True, dropna=False)] if labels else [ordered]
    return [rows.index.to_numpy() for rows in groups]


def _answer(names: list[str], source: Source, form: str = "cumulative") -> str:
    return extended(source, "written_as", dict.fromkeys(names, form))


def _ask_about_headings(names: list[str], fields: dict[str, Field], source: Source, findings: ReadingLog) -> None:
    for name in names:
        findings.warn(
            "cumulative",
            f"the heading '{fields[name].heading}' suggests a running total, but each value is read as the {name} of "
            f"its own row. Give each row's own {name}. If the column already holds that, set "
            f"{_answer([name], source, 'plain')}.",
        )


def _ask_about_values(
    names: list[str],
    frame: pd.DataFrame,
    series: list[np.ndarray],
    fields: dict[str, Field],
    source: Source,
    findings: ReadingLog,
) -> None:
    def never_falls(name: str, rises: int) -> bool:
        return any(is_running_total(frame[name].iloc[rows].dropna().to_numpy(), rises) for rows in series)

    is_yearly = not any(name in frame for name in TIMES[1:])
    needed = {"catch": _TELLING_IN_A_TREND if is_yearly else _TELLING, "effort": _TELLING_IN_A_TREND}
    if not any(never_falls(name, needed[name]) for name in names):
        return
    rising = [name for name in names if never_falls(name, _TELLING)]
    if is_yearly and rising == ["effort"]:
        return
    titles = " and ".join(f"'{name if fields[name].label else fields[name].heading}'" for name in rising)
    findings.warn(
        "cumulative",
        f"{titles} {'rise' if len(rising) > 1 else 'rises'} from each row to the next, as a running total does, but "
        f"each value is read as that of its own row. For a running total, set {_answer(rising, source)}. Otherwise set "
        f"{_answer(rising, source, 'plain')}.",
        withholds=not is_yearly and "catch" in rising and never_falls("catch", _CERTAIN),
    )


def _differences(column: pd.Series, series: list[np.ndarray], heading: str, findings: ReadingLog) -> np.ndarray:
    amounts, positions = column.to_numpy(copy=True), column.index.to_numpy()
    restarts, falls = [], []
    for rows in series:
        known = rows[~np.isnan(amounts[rows])]
        totals = amounts[known]
        before, following = np.r_[0, totals][:-1], np.r_[totals, 0][1:]
        # A total that is back at its old level in the next row has not started again: one cell is wrong.
        starts = (totals < _NEW_START * before) & (following < before)
        amounts[known] = np.where(starts, totals, totals - before)
        restarts += positions[known[starts]].tolist()
        falls += positions[known[amounts[known] < 0]].tolist()
    if falls:
        findings.refuse(
            f"'{heading}' is read as a running total, but it falls in {findings.rows(np.array(falls))}. Correct the "
            "totals, so that none is below the one before."
        )
    again = f" The total starts again in {findings.rows(np.array(restarts))}." if restarts else ""
    findings.notes.append(f"'{heading}' is a running total, and is converted to the amount of each row.{again}")
    return amounts
