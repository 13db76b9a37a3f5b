"""Values that were read, but may not mean what the model will take them for."""

from itertools import combinations, permutations, product

import numpy as np
import pandas as pd

from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.headings import key
from illexbayes.tables.remedies import toml
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.schema import Source
from illexbayes.tables.table import name_rows, shown

_ABUNDANCES = ("index", "biomass", "recruits")  # fitted on a log scale, where a zero can only be censored
_MOST_SERIES = 15  # whose triples are compared
_FEWEST_ROWS = 4
_TELLING_ROWS = 10  # in fewer, true indices can move together by chance
_SHORT_ERRORS = ("de", "dt", "ee", "et")  # in Spanish and French; but some are countries too


def check_zeros(settled: list[Settled], keep: np.ndarray, findings: ReadingLog) -> None:
    years = next((one.scan.values for one in settled if one.name == "year"), None)
    found = []
    for one in settled:
        is_abundance = one.name in _ABUNDANCES and one.wanted.column.minimum == 0
        if is_abundance and (zeros := keep & (one.scan.values == 0)).any():
            when = ""
            if years is not None:
                when = name_rows(np.unique(years[zeros]).astype(int), most=8).split(" ", 1)[1]
            found.append(
                f"'{one.title}' is zero in {f'{when} ({findings.rows(zeros)})' if when else findings.rows(zeros)}"
            )
    if found:
        findings.warn(
            "zeros",
            f"{'; '.join(found)}. A zero counts as a stock too small to detect, which can move the result far. If "
            "there was no survey, leave the cell empty or set missing = [0]. If it is a true zero, set "
            'accept = ["zeros"].',
        )


def check_series(settled: list[Settled], keep: np.ndarray, source: Source, findings: ReadingLog) -> None:
    """Columns of a wide table whose values show them to be limits or sample sizes, whatever their headings."""
    series = {one.title: one.scan.values[keep] for one in settled if one.name == "index" and one.wanted.label}
    has_years_down = any(one.name == "year" for one in settled)
    if "index" in source.columns or not has_years_down or not 1 < len(series) <= _MOST_SERIES:
        return
    choose = f"If every column is an index, set columns = {{ index = {toml(list(series))} }}."
    for low, middle, high in permutations(series, 3):
        if _are_limits(series[low], series[middle], series[high]):
            findings.refuse(
                f"columns '{low}' and '{high}' lie about '{middle}', as its limits would, and limits must not "
                f"be fitted as more indices. Set ignore = {toml([low, high])}. {choose}"
            )
            return
    for name, doubt in (_sample_sizes(series) | _dependants(series)).items():
        text = f"column '{name}' is fitted as an index, but {doubt}. If it is one, set ignore = {toml([name])}."
        findings.warn("series", f"{text} {choose}")


def _sample_sizes(series: dict[str, np.ndarray]) -> dict[str, str]:
    known = {name: values[np.isfinite(values)] for name, values in series.items()}
    whole = {name: values for name, values in known.items() if (values % 1 == 0).all()}
    if len(whole) == len(series):
        return {}
    return {
        name: f"holds whole numbers ({shown(values.min())} to {shown(values.max())}), as a sample size would"
        for name, values in whole.items()
        if name != next(iter(series)) and len(values) >= _FEWEST_ROWS and values.max() < 1000
    }


def _dependants(series: dict[str, np.ndarray]) -> dict[str, str]:
    """Columns that seem to be worked out from an earlier one."""
    doubts = {}
    for first, second in combinations(series, 2):
        rows = np.isfinite(series[first] + series[second])
        original, other = series[first][rows], series[second][rows]
        if key(second) in _SHORT_ERRORS and rows.any() and (other < original).all():
            doubts[second] = f"may be the standard error of '{first}'"
        elif _is_in_step(original, other):
            doubts[second] = f"rises and falls exactly with '{first}', as a copy on another scale would"
        elif _is_running_mean(series[second], series[first]):
            doubts[second] = f"is the same as a running mean of '{first}'"
    return doubts


def _is_running_mean(smooth: np.ndarray, values: np.ndarray) -> bool:
    for width, is_centred in product(range(2, 6), (False, True)):
        mean = pd.Series(values).rolling(width, center=is_centred).mean().to_numpy()
        rows = np.isfinite(mean + smooth)
        if rows.sum() >= _TELLING_ROWS and np.allclose(smooth[rows], mean[rows], rtol=0.01, atol=0):
            return True
    return False


def _is_in_step(first: np.ndarray, second: np.ndarray) -> bool:
    """Any two series that only ever fall are in step, so that shows nothing."""
    if min(len(np.unique(first)), len(np.unique(second))) < _TELLING_ROWS:
        return False
    has_turns = np.diff(first).min() < 0 < np.diff(first).max()
    return bool(has_turns and (np.diff(second[np.lexsort([second, first])]) >= 0).all())


def _are_limits(low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> bool:
    rows = np.isfinite(low + middle + high) & (middle > 0)
    low, middle, high = low[rows], middle[rows], high[rows]
    if len(middle) < _FEWEST_ROWS or not ((low < middle) & (middle < high)).all():
        return False
    centres = ((low + high) / 2, np.sqrt(low * high))
    is_even = any((np.abs(centre - middle) <= 0.05 * (middle - low)).all() for centre in centres)
    return is_even or _widen_together(1 - low / middle, high / middle - 1)


def _widen_together(below: np.ndarray, above: np.ndarray) -> bool:
    """Skewed limits do. Among three true indices, noise in the middle one narrows one side as it widens the other."""
    if len(below) < _TELLING_ROWS or not below.std() or not above.std():
        return False
    skew = above / below
    return bool(skew.min() > 0.8 and skew.max() < 4 and np.corrcoef(below, above)[0, 1] > 0.9)
