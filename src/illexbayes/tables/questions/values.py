"""Values that no fishery gives."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from illexbayes.tables import units
from illexbayes.tables.limits import MOST_STUDIED
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.headings import spoken
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.questions.labels import is_species
from illexbayes.tables.remedies import extended
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import TIMES, Source
from illexbayes.tables.table import shown
from illexbayes.wording import number

# Codes for "no value": 99, 999.9, 9998, 88888 and the like, with either sign.
_CODES = [
    *(float("9" * digits + "." + "9" * decimals) for digits in range(2, 10) for decimals in range(4)),
    *(float(text) for digits in range(4, 8) for text in ("8" * digits, "9" * (digits - 1) + "8")),
]
_FAR = 5  # times the nearest other value
_FEWEST = 4  # values that show what is usual in a series
_FEWEST_TOWS, _PATCHY = 30, 0.75  # with so many tows, and catches of such a CV, some tow is nearly always empty
_ANIMALS = re.compile(
    r"((total|catch|exp|expanded|raised) ?)*(n|no|nb|num|numbers?|n[uú]mero|nombre|counts?|abundance|individuals|"
    r"ejemplares|totno|尾数|個体数)( (of|caught|fish|squid|animals|individuals|total|catch))*"
)


@dataclass(frozen=True)
class ValueRows:
    """The table so far. The frame's index holds positions among the rows that were read."""

    frame: pd.DataFrame
    fields: dict[str, Field]  # for each column, the first field that fills it
    spare: list[Spare]
    source: Source

    def series(self, name: str) -> Iterator[tuple[str, pd.Series]]:
        """A column's known values for each series or fleet, with the words by which a message names them."""
        wanted = self.fields[name]
        by = next((other for other in ("series", "fleet") if other in self.frame), None)
        title = f"'{name if wanted.label else wanted.heading}'"
        if by is None:
            yield title, self.frame[name].dropna()
            return
        for label, values in self.frame[name].groupby(self.frame[by], observed=True):
            yield f"{title} of '{label}'", values.dropna()


def check_codes(rows: ValueRows, findings: ReadingLog) -> None:
    """A value such as 9999, far outside the rest of its series."""
    for name, wanted in rows.fields.items():
        is_measured = wanted.column.kind in ("number", "integer", "age") and name not in (*TIMES, "tow")
        if not is_measured or not _may_hold_a_code(rows.frame[name]):
            continue
        for title, values in rows.series(name):
            is_code = values.abs().isin(_CODES)
            others = values[~is_code]
            for code in values[is_code].unique() if len(others) >= _FEWEST and others.any() else ():
                _ask_about_code(code, values, others, title, wanted, rows.source, findings)


def _may_hold_a_code(column: pd.Series) -> bool:
    """In a long table, only a value at one end of the column can stand out."""
    candidates = column if len(column) <= MOST_STUDIED else column.agg(["min", "max"])
    return bool(candidates.abs().isin(_CODES).any())


def _ask_about_code(
    code: float, values: pd.Series, others: pd.Series, title: str, wanted: Field, source: Source, findings: ReadingLog
) -> None:
    positions, size = values.index[values == code].to_numpy(), abs(code)
    is_long = size > 100  # 99 is too common a number to be a code unless it is far out
    above, below = size / others.abs().max(), others.abs().min() / size
    is_repeated = size > 1000 and len(positions) > 1 and others.is_unique
    if above <= (1 if is_long else _FAR) and below < _FAR and not is_repeated:
        return
    # A catch cannot be left out: the stock lost it all the same.
    column = wanted.column
    can_be_missing = column.missing == "leave_out" or (column.missing == "keep" and column.name != "catch")
    remedy = f"set {extended(source, 'missing', [float(code)])}" if can_be_missing else "enter the true value"
    findings.warn(
        "codes",
        f"{title} is {shown(float(code))} in {findings.rows(positions)}, while its other values lie between "
        f'{number(others.min())} and {number(others.max())}. If that is a code for "no value", {remedy}. If it is a '
        'true value, set accept = ["codes"].',
        withholds=is_long and above >= _FAR,
    )


def check_constant(rows: ValueRows, findings: ReadingLog) -> None:
    """An index that is really a fleet's number or a count of the rows, or that ends in copies of its last value."""
    if "index" not in rows.fields:
        return
    for title, values in rows.series("index"):
        if found := why_no_index(values.sort_index().to_numpy()):
            _ask_about_index(f"{title} {found}, so it does not look like an index of abundance.", rows, findings)
        elif (copies := _copies_at_the_end(values)) is not None:
            text = (
                f"{title} ends with the same value {len(copies)} times ({findings.rows(copies)}), as if it had been "
                "copied into years with no survey. If so, empty those cells. If the values were measured, set "
                'accept = ["constant"].'
            )
            findings.warn("constant", text)


def why_no_index(values: np.ndarray) -> str:
    """What values in the file's order do that no index does, or nothing."""
    if len(values) < _FEWEST:
        return ""
    steps = np.diff(values)
    if len(values) > _FEWEST and (steps == 1).all():
        return "counts the rows"
    # Fleet numbers stay the same down a block of rows.
    is_fleet = (values % 1 == 0).all() and np.abs(values).max() < 100 and np.mean(steps == 0) >= 0.8
    return f"is {shown(float(np.median(values)))} in row after row" if is_fleet or not steps.any() else ""


def _copies_at_the_end(values: pd.Series) -> np.ndarray | None:
    """Three equal values at the end, in a series that is too precise to repeat a value by chance."""
    if values.empty:
        return None
    is_copy = (values == values.iloc[-1])[::-1].cummin()[::-1]
    earlier = values[~is_copy]
    is_telling = is_copy.sum() >= 3 and values.iloc[-1] > 0 and len(earlier) >= 2 * _FEWEST and earlier.is_unique
    return values.index[is_copy].to_numpy() if is_telling else None


def _ask_about_index(found: str, rows: ValueRows, findings: ReadingLog) -> None:
    varying = [column for column in rows.spare if column.is_numeric and len(np.unique(column.numbers)) >= _FEWEST]
    named = [
        column for column in varying if re.search(r"\b(obs\w*|est\w*|value|[cl]pue|biomass)\b", spoken(column.heading))
    ]
    remedy = "Check the column."
    if varying:
        heading = (named or varying)[0].heading
        remedy = f"If '{heading}' holds the index, set {extended(rows.source, 'columns', {'index': heading})}."
    findings.warn("constant", f'{found} {remedy} If it is right, set accept = ["constant"].', withholds=bool(varying))


def check_empty_tows(rows: ValueRows, findings: ReadingLog) -> None:
    """Many databases list a species only in the tows that caught it."""
    if not {"stratum", "catch"} <= rows.fields.keys():
        return
    catch = rows.frame["catch"]
    is_patchy = len(catch) >= _FEWEST_TOWS and catch.std() > _PATCHY * catch.mean()
    is_one_species = any(column.is_chosen and is_species(column.heading) for column in rows.spare)
    if catch.min() > 0 and (is_patchy or is_one_species):
        findings.warn(
            "no_zeros",
            f"none of the {len(catch):,} tows is empty, and the catches vary from {number(catch.min())} to "
            f"{number(catch.max())}. If the tows that caught nothing were left out, the index is too high: add them, "
            'with a catch of 0. If every tow is listed, set accept = ["no_zeros"].',
        )


def check_unweighed(rows: ValueRows, findings: ReadingLog) -> None:
    """A weight of zero beside a count of animals means that they were not weighed."""
    catch = rows.fields.get("catch")
    if catch is None or catch.label is not None or units.dimension(catch.unit) == "count":
        return
    for column in rows.spare:
        if not column.is_numeric or not _ANIMALS.fullmatch(spoken(column.heading)):
            continue
        counts = column.all_numbers
        weights = rows.frame["catch"][rows.frame.index < len(counts)]
        counts = counts[weights.index]
        is_serial = np.mean(np.diff(counts) == 1) > 0.5 if len(counts) > 2 else False
        # Outside a survey, a count that is never zero is more likely one of boats.
        is_of_animals = "stratum" in rows.fields or ((counts == 0) & (weights == 0)).any()
        unweighed = weights.index[(weights == 0) & (counts > 0)].to_numpy()
        if len(unweighed) and is_of_animals and not is_serial:
            findings.warn(
                "unweighed",
                f"'{catch.heading}' is 0 where '{column.heading}' counts some animals ({findings.rows(unweighed)}; "
                f"{len(unweighed):,} in all). Those rows count as no catch. Enter their weights, for instance as the "
                "count times a mean weight. If the weights are too small to matter, set "
                f"{extended(rows.source, 'ignore', [column.heading])}.",
            )
