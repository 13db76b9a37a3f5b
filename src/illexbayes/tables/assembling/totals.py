"""Rows that sum other rows, known by their sums whatever they are called."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from illexbayes.tables.limits import MOST_STUDIED
from illexbayes.tables.parsing.cells import BAD
from illexbayes.tables.parsing.findings import Findings
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import ADDITIVE, TIMES

_LIKE_A_TOTAL = re.compile(
    r"^\W*(all|both|combined|overall|pooled|whole|entire|sum|tod[oa]s|ambos|tous|toutes|ensemble|alle)\b"
    r"|\b(combined|(sub)?totals?)\b",
    re.IGNORECASE,
)
_COINCIDENCE = 1e-3  # sums that are less likely than this to agree by chance are believed without a name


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


def without_totals(settled: list[Settled], spare: list[Spare], data: np.ndarray, findings: Findings) -> np.ndarray:
    """The rows of data that are not the sum of others."""
    measures = [one for name in ADDITIVE for one in settled if one.name == name]
    if not measures:
        return data
    alike = [one for one in measures if one.name == measures[0].name]
    studied = min([len(data), MOST_STUDIED, *(len(column.texts) for column in spare)])
    summed = np.nansum([one.scan.values[:studied] for one in alike], axis=0)
    amounts = _amounts(summed, measures[0].name)
    times = [one for one in settled if one.name in TIMES or one.wanted.column.kind in ("age", "year")]
    untimed = np.zeros(studied, bool)
    for one in times:
        if one.wanted.column.missing == "refuse":
            untimed |= data[:studied] & (one.scan.shapes[:studied] <= BAD)
    data = data.copy()
    if (found := _running_totals(amounts, data[:studied], untimed)).any():
        _leave_out(found, data, "", findings)
    places = [one.scan.values[:studied] for one in (*times, *(x for x in settled if x.name in ("length", "mesh")))]
    texts = [one for one in settled if one.wanted.column.kind == "text"]
    labels = {one.title: np.array([*one.scan.labels, ""], object)[one.scan.values[:studied]] for one in texts}
    spoken = {column.heading: column.texts[:studied] for column in spare if column.is_text}
    for heading, names in (labels | spoken).items():
        others = [other for other in labels.values() if other is not names]
        rows = np.flatnonzero(data[:studied] & ~untimed)
        verdicts = _verdicts(amounts, rows, names, places)
        if others and not any(verdicts.values()):
            verdicts = _verdicts(amounts, rows, names, [*places, *others])
        for name, is_sum in verdicts.items():
            where = data[:studied] & (names == name)
            if is_sum and studied == len(data):
                _leave_out(where, data, name, findings)
            elif is_sum or (heading in labels and measures[0].name in ("catch", "area")):
                _ask(where, heading, name, is_sum, findings)
            elif measures[0].name == "catch":
                findings.warn("totals", _doubt(where, heading, name, findings))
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


def _verdicts(amounts: _Amounts, rows: np.ndarray, names: np.ndarray, places: list[np.ndarray]) -> dict[str, bool]:
    """The names whose rows sum the others of their time, and as False, those that only sound as if they did."""
    frame = pd.DataFrame({"name": names[rows], "value": amounts.values[rows]})
    frame["term"] = frame["value"] > 0
    keys = [values[rows] for values in places] or [np.zeros(len(rows))]
    groups = frame.groupby(keys, dropna=False, sort=False)
    value = frame["value"].to_numpy()
    rest = groups["value"].transform("sum").to_numpy() - value
    terms = groups["term"].transform("sum").to_numpy() - (value > 0)
    frame["agrees"] = amounts.agree(value, rest, terms)
    frame["log_chance"] = np.where(frame["agrees"], amounts.log_chance(value, rest, terms), 0)
    frame["has_others"] = groups["name"].transform("nunique") > 1
    by_name = frame[frame["has_others"] & frame["term"]].groupby("name")
    share, log_chance = by_name["agrees"].mean(), by_name["log_chance"].sum()
    is_certain = (share >= 0.8) & (log_chance < np.log(_COINCIDENCE / max(len(share), 1)))
    verdicts = {str(name): True for name in share.index[is_certain]}
    named = {str(name): bool(share[name] >= 0.8) for name in share.index if _LIKE_A_TOTAL.search(str(name))}
    return verdicts if amounts.is_index else named | verdicts


def _leave_out(where: np.ndarray, data: np.ndarray, name: str, findings: Findings) -> None:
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


def _doubt(where: np.ndarray, heading: str, name: str, findings: Findings, is_sum: bool = False) -> str:
    found = "is the sum of other rows" if is_sum else "is named like a total, but is not the sum of the other rows"
    return (
        f"'{name}' in column '{heading}' ({findings.rows(where)}) {found}. To leave it out, set "
        f'totals = ["{name}"]; to count it, set totals = [].'
    )


def _ask(where: np.ndarray, heading: str, name: str, is_sum: bool, findings: Findings) -> None:
    findings.refuse(_doubt(where, heading, name, findings, is_sum))
