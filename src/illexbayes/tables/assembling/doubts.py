"""Values that were read, but may not mean what the model will take them for."""

from itertools import permutations

import numpy as np

from illexbayes.tables.parsing.findings import Findings
from illexbayes.tables.planning.synonyms import toml_list
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.schema import Source
from illexbayes.tables.table import name_rows, shown

_ABUNDANCES = ("index", "biomass", "recruits")  # fitted on a log scale, where a zero can only be censored
_MOST_SERIES = 15  # whose triples are compared
_FEWEST_ROWS = 4


def check_zeros(settled: list[Settled], keep: np.ndarray, findings: Findings) -> None:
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


def check_series(settled: list[Settled], keep: np.ndarray, source: Source, findings: Findings) -> None:
    """Columns of a wide table whose values show them to be limits or sample sizes, whatever their headings."""
    series = {one.title: one.scan.values[keep] for one in settled if one.name == "index" and one.wanted.label}
    if "index" in source.columns or not 1 < len(series) <= _MOST_SERIES:
        return
    choose = f"If every column is an index, set columns = {{ index = {toml_list(series)} }}."
    for low, middle, high in permutations(series, 3):
        if _are_limits(series[low], series[middle], series[high]):
            findings.refuse(
                f"columns '{low}' and '{high}' lie evenly about '{middle}', as its limits would, and limits must not "
                f"be fitted as more indices. Set ignore = {toml_list([low, high])}. {choose}"
            )
            return
    known = {name: values[np.isfinite(values)] for name, values in series.items()}
    whole = [name for name, values in known.items() if (values % 1 == 0).all()]
    for name in whole[:] if len(whole) < len(series) else ():
        if name != next(iter(series)) and len(known[name]) >= _FEWEST_ROWS and known[name].max() < 1000:
            findings.warn(
                "series",
                f"column '{name}' is fitted as an index, but holds whole numbers ({shown(known[name].min())} to "
                f"{shown(known[name].max())}), as a sample size would. If it is one, set ignore = {toml_list([name])}. "
                f"{choose}",
            )


def _are_limits(low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> bool:
    rows = np.isfinite(low + middle + high) & (middle > 0)
    low, middle, high = low[rows], middle[rows], high[rows]
    if len(middle) < _FEWEST_ROWS or not ((low < middle) & (middle < high)).all():
        return False
    centres = ((low + high) / 2, np.sqrt(low * high))
    return any((np.abs(centre - middle) <= 0.05 * (middle - low)).all() for centre in centres)
