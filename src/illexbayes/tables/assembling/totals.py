"""Rows that sum other rows, known by their sums whatever they are called."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from illexbayes.tables.assembling.summing import group_numbers
from illexbayes.tables.limits import MOST_STUDIED
from illexbayes.tables.parsing.cells import BAD
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import ADDITIVE, TIMES

LIKE_A_TOTAL = re.compile(
    r"^\W*(all|both|combined|overall|pooled|whole|entire|sum|tod[oa]s|ambos|tous|toutes|ensemble|alle)\b"
    r"|\b(combined|(sub)?totals?)\b|^(合計|総計|小計|計|全国)$",
    re.IGNORECASE,
)
_COINCIDENCE = 1e-3  # sums that are less likely than this to agree by chance are believed without a name
_MOSTLY = 0.8  # of a total's rows must be the sum; a few may be mistyped
_SAMPLE = 3000  # rows of a long table, which show whether it has totals; the user is then asked to name them


@dataclass(frozen=True)
class _Suspect:
    name: str
    where: np.ndarray
    is_sum: bool


@dataclass(frozen=True)
class _Amounts:
    """The column that a total would sum."""

    values: np.ndarray
    rounding: float  # the most by which a printed value can differ from the true one
    grain: float  # all values are multiples of this
    is_index: bool  # then a name such as "All areas" is no sign of a sum

    def agree(self, total: np.ndarray, summed: np.ndarray, terms: np.ndarray) -> np.ndarray:
        slack = np.minimum(self.rounding * (terms + 1), 0.02 * total)
        return np.abs(total - summed) <= slack + 1e-9 * total

    def log_chance(self, total: np.ndarray, summed: np.ndarray, terms: np.ndarray) -> np.ndarray:
        """Of so close an agreement between unrelated numbers. A sum of one term shows nothing."""
        window = self.grain + 2 * np.abs(total - summed)
        return np.where(terms > 1, np.log(window / np.maximum(total, window)), 0.0)


def _amounts(values: np.ndarray, name: str) -> _Amounts:
    values = np.nan_to_num(values)
    grains = 10.0 ** np.arange(6, -7, -1)
    fitting = (grain for grain in grains if np.allclose(values, np.round(values / grain) * grain, rtol=1e-12, atol=0))
    grain = next(fitting, grains[-1])
    is_exact = name in ("count", "examined", "released") and grain >= 1
    return _Amounts(values, 0.0 if is_exact else min(grain, 1.0) / 2, grain, is_index=name == "index")


def without_totals(
    settled: list[Settled], spare: list[Spare], data: np.ndarray, will_sum: bool, findings: ReadingLog
) -> np.ndarray:
    """The rows of data that are not the sum of others."""
    measure = next((name for name in ADDITIVE if any(one.name == name for one in settled)), None)
    if measure is None:
        return data
    studied = min([len(data), MOST_STUDIED, *(len(column.written) for column in spare)])
    if studied < len(data):
        studied = min(studied, _SAMPLE)
    amounts = _amounts(
        np.nansum([one.scan.values[:studied] for one in settled if one.name == measure], axis=0), measure
    )
    times = [one for one in settled if one.name in TIMES or one.wanted.column.kind in ("age", "year")]
    untimed = np.zeros(studied, bool)
    for one in times:
        if one.wanted.column.missing == "refuse":
            untimed |= data[:studied] & (one.scan.shapes[:studied] <= BAD)
    data = data.copy()
    if (found := _running_totals(amounts, data[:studied], untimed)).any():
        _leave_out(found, data, "", findings)
    sizes = [one for one in settled if one.name in ("length", "mesh")]
    places = [one.scan.values[:studied] for one in (*times, *sizes)]
    texts = [one for one in settled if one.wanted.column.kind == "text"]
    labels = {one.title: np.array([*one.scan.labels, ""], object)[one.scan.values[:studied]] for one in texts}
    unread = {column.heading: column.texts[:studied] for column in spare if column.is_text}
    for heading, names in (labels | unread).items():
        rows = np.flatnonzero(data[:studied] & ~untimed)
        others = [other for other in labels.values() if other is not names]
        suspects = _suspects(amounts, rows, names, places)
        if others and not any(suspect.is_sum for suspect in suspects):
            suspects = _suspects(amounts, rows, names, [*places, *others])
        for suspect in suspects:
            if suspect.is_sum and studied == len(data):
                _leave_out(suspect.where, data, suspect.name, findings)
            elif suspect.is_sum or will_sum or (heading in labels and measure in ("catch", "area")):
                findings.refuse(_doubt(suspect, heading, findings))
            elif measure == "catch":
                findings.warn("totals", _doubt(suspect, heading, findings))
    if studied == len(data) and not findings.problems and measure != "index":
        rows = np.flatnonzero(data & ~untimed)
        if (found := _unnamed_totals(amounts, rows, places)).any():
            _leave_out(found, data, "", findings)
    return data


def _running_totals(amounts: _Amounts, data: np.ndarray, untimed: np.ndarray) -> np.ndarray:
    """Rows with no readable time that sum the whole table, or the rows above or below them up to the next such."""
    found = np.zeros(len(data), bool)
    marks = np.flatnonzero(untimed)
    if not len(marks):
        return found
    values = np.where(data & ~untimed, amounts.values, 0)
    sums, terms = np.r_[0, values.cumsum()], np.r_[0, (values > 0).cumsum()]
    edges, ends = np.r_[0, marks, len(data)], np.full(len(marks), len(data))
    for start, end in ((edges[:-2], marks), (marks, edges[2:]), (0 * marks, ends)):
        count = terms[end] - terms[start]
        found[marks] |= amounts.agree(amounts.values[marks], sums[end] - sums[start], count) & (count > 1)
    return found


def _compared(amounts: _Amounts, rows: np.ndarray, places: list[np.ndarray]) -> pd.DataFrame:
    """Each row beside the sum of the others of its time."""
    keys = pd.DataFrame({number: values[rows] for number, values in enumerate(places)} or {0: np.zeros(len(rows))})
    group = group_numbers(keys, list(keys))
    value = amounts.values[rows]
    rest = np.bincount(group, value)[group] - value
    terms = np.bincount(group, value > 0)[group] - (value > 0)
    agrees = amounts.agree(value, rest, terms)
    log_chance = np.where(agrees, amounts.log_chance(value, rest, terms), 0)
    return pd.DataFrame({"group": group, "value": value, "agrees": agrees, "log_chance": log_chance}, index=rows)


def _suspects(amounts: _Amounts, rows: np.ndarray, names: np.ndarray, places: list[np.ndarray]) -> list[_Suspect]:
    """The names whose rows sum the others of their time, and those that only sound as if they did."""
    frame = _compared(amounts, rows, places).assign(name=names[rows])
    # A row that is alone at its time is the only record of that catch, whatever its name.
    frame = frame[frame.groupby("group")["name"].transform("nunique") > 1]
    by_name = frame[frame["value"] > 0].groupby("name")
    shares, log_chances = by_name["agrees"].mean(), by_name["log_chance"].sum()
    suspects = []
    for name, share, log_chance in zip(shares.index, shares, log_chances, strict=True):
        is_certain = share >= _MOSTLY and log_chance < np.log(_COINCIDENCE / len(shares))
        is_named = not amounts.is_index and LIKE_A_TOTAL.search(name)
        if is_certain or is_named:
            where = np.zeros(len(names), bool)
            where[frame.index[frame["name"] == name]] = True
            suspects.append(_Suspect(name, where, is_sum=bool(is_certain or share > 0.5)))
    return suspects


def _unnamed_totals(amounts: _Amounts, rows: np.ndarray, places: list[np.ndarray]) -> np.ndarray:
    """Totals with no name, or another each time, such as "Sum of week 3". Each is the largest row of its time."""
    found = np.zeros(len(amounts.values), bool)
    frame = _compared(amounts, rows, places)
    frame = frame[frame.duplicated("group", keep=False) & (frame["value"] > 0)]
    largest = frame.sort_values("value", kind="stable").drop_duplicates("group", keep="last")
    if len(largest) > 1 and largest["agrees"].mean() >= _MOSTLY and largest["log_chance"].sum() < np.log(_COINCIDENCE):
        found[largest.index[largest["agrees"]]] = True
    return found


def _leave_out(where: np.ndarray, data: np.ndarray, name: str, findings: ReadingLog) -> None:
    findings.leave_out(where, "the sum of other rows")
    data[: len(where)] &= ~where
    if name:
        findings.warn(
            "totals",
            f"'{name}' ({findings.rows(where)}) is the sum of other rows, and is left out. If that is right, set "
            f'totals = ["{name}"]; to keep it, set totals = [].',
        )
    else:
        text = (
            f'{findings.rows(where)}: left out, as the sum of other rows. If that is right, set accept = ["left_out"].'
        )
        findings.warn("left_out", text)


def _doubt(suspect: _Suspect, heading: str, findings: ReadingLog) -> str:
    found = "is the sum of other rows" if suspect.is_sum else "is named like a total, but is not the sum of the others"
    return (
        f"'{suspect.name}' in column '{heading}' ({findings.rows(suspect.where)}) {found}. To leave it out, set "
        f'totals = ["{suspect.name}"]; to count it, set totals = [].'
    )
