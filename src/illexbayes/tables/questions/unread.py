"""Columns that were not read, but look as if they matter: time, counts, more removals, the size of a tow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from illexbayes.tables import units
from illexbayes.tables.assembling.summing import group_numbers
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.companions import is_error
from illexbayes.tables.planning.headings import spoken
from illexbayes.tables.planning.synonyms import LANDED
from illexbayes.tables.questions.values import why_no_index
from illexbayes.tables.remedies import extended, toml
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import TIMES, Schema, Source
from illexbayes.tables.timing.parts import part_names, period_of
from illexbayes.tables.timing.periods import read_periods


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_COARSE_TO_FINE = ("year", "season", "quarter", "month", "fortnight", "week", "day")
_MONTH_LENGTHS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_COUNT = _words(
    r"n|no|nos|nb|nr|num\w*|n[uú]mero|nombre|anzahl|count\w*|freq\w*|frec\w*|measured|raised|individuals|qty"
)
_NOT_A_COUNT = _words(
    r"id|weight|wt|mass|peso|age|matur\w*|stage|gonad|depth|lat\w*|lon\w*|temp\w*|sex|haul|tow|set|station|trip|"
    r"vessel|tag|specimen|serial|record|row|sample(?! size)|stratum|area|width|girth|length|code"
)
_UNLANDED = _words(
    r"discard\w*|descartes?|rejets?|by ?catch|unreported|unallocated|misreported|illegal|iuu|recreational|sport|"
    r"subsistence|bait|bms|dead|slipp\w+|dumped|angling|rejei\w+|r(?:ü|ue)ckw\w+|beifang|utkast|udsmid|scart[io]|teruggooi|"
    r"incidental|accessoires?|deportiva|recreativa|plaisance"
)
_CATCH = _words(
    r"catch\w*|land\w+|captur\w+|harvest|removals?|yield|foreign|art[ie]sanal\w*|industrial|others?|otr[ao]s|autres"
)
_NO_REMOVAL = _words(
    r"per|[cl]pue|rate|ratio|cum\w*|mean|average|avg|cv|se|sd|value|price|share|percent|pct|prop\w*|index|id|code|"
    r"port|site|date|year|tac|quota|limit|advice|advised|biomass|ssb|stock|survey|spawners|recruits|effort|weight"
)
_TOW_SIZE = _words(
    r"swept|dist\w*|dur\w*|minutes|mins|hours|effort|\w*spread|width|opening|(tow|haul|trawl)\w* (length|time)|"
    r"length of|towed|\w*dauer|\w*strecke|tiempo|barrid[ao]|varrida|balayée|recorrid[ao]|abertura|ouverture"
)
_NO_TOW_SIZE = _words("start|end|depth|shore|coast|of day|per")
_PART_OF_A_CATCH = _words(r"^(catch ?)?(sex[oe]?|length|size|talla|taille|age|edad|category)( class| group| [cm]m)?$")
_SERIES = _words(r"[cl]pue\d*|index\d*|indices|survey\d*")
_NO_SERIES = _words("cv|se|sd|var|variance|error|lower|upper|lo|hi|low|high|ci|[lu]c[li]|[lu]95|n|id|no|number|year")


@dataclass(frozen=True)
class _Context:
    """The first rows of data, in the columns that were read."""

    read: dict[str, Settled]
    rows: np.ndarray
    schema: Schema
    source: Source

    def values(self, name: str) -> np.ndarray:
        return self.read[name].scan.values[self.rows]

    def lacks(self, name: str) -> bool:
        return name not in self.read and any(column.name == name for column in self.schema.columns)

    def groups(self, names: list[str]) -> np.ndarray:
        """A number for each row, shared by the rows that agree in these columns."""
        if not names:
            return np.zeros(len(self.rows), int)
        frame = pd.DataFrame({name: self.values(name) for name in names})
        return group_numbers(frame, list(frame))


@dataclass(frozen=True)
class _Doubt:
    heading: str
    text: str
    would_mislead: bool = False


def check_spare(
    settled: list[Settled], spare: list[Spare], keep: np.ndarray, schema: Schema, source: Source, findings: ReadingLog
) -> None:
    """Ask about a column whose neglect would mislead, and warn of one whose neglect might."""
    rows = np.flatnonzero(keep[: len(spare[0].written)]) if spare else np.zeros(0, int)
    if not len(rows):
        return
    context = _Context({one.name: one for one in settled}, rows, schema, source)
    numeric = [column for column in spare if column.is_numeric and np.nansum(np.abs(column.numbers[rows])) > 0]
    doubts = [
        *_times(spare, context),
        *_counts(numeric, context),
        *_removals([] if "double_count" in findings.warnings else numeric, context),
        *_tow_sizes(numeric, context),
        *_parts_of_tows(spare, context),
        *_series(numeric, context),
        *_errors(numeric, context),
        *_efforts(numeric, context),
    ]
    for doubt in {doubt.heading: doubt for doubt in reversed(doubts)}.values():
        ignore = extended(source, "ignore", [doubt.heading])
        text = f"column '{doubt.heading}' {doubt.text} If it does not matter, set {ignore}."
        if doubt.would_mislead:
            findings.refuse(text)
        else:
            findings.warn("ignored", text)


def _period_held(column: Spare, context: _Context) -> str:
    """The year or the month, where the values show it under a heading that does not."""
    finer = [name for name in TIMES[1:] if name in context.read]
    if not finer:
        return ""
    if not column.is_numeric:
        names = sorted(set(column.texts[context.rows]) - {""})
        return "month" if 1 < len(names) <= 12 and read_periods(names, ("month",)).count == len(names) else ""
    numbers = column.numbers[context.rows]
    distinct = np.unique(numbers)
    if len(distinct) < 2 or (distinct % 1 != 0).any():
        return ""
    if distinct[0] >= 1900 and distinct[-1] <= 2100 and (np.diff(distinct) == 1).all():
        return "" if "year" in context.read else "year"
    if distinct[0] < 1 or distinct[-1] > 12 or "month" in context.read:
        return ""
    # Vessels numbered from 1 would have a 30 February.
    days = context.values(finer[-1])
    reaches_an_end = days.max() >= 30 or (distinct.tolist() == [2, 3] and days.max() >= 28)
    return "month" if reaches_an_end and (days <= _MONTH_LENGTHS[numbers.astype(int) - 1]).all() else ""


def _times(spare: list[Spare], context: _Context) -> Iterator[_Doubt]:
    """A time that differs among rows which the model would take for the same time."""
    used = [name for name in TIMES if name in context.read]
    is_exact = any(context.read[name].dated for name in used)
    if is_exact or context.schema.confidential:
        return
    groups = context.groups([*used, *(name for name in context.schema.key if name in context.read)])
    finest = max((_COARSE_TO_FINE.index(name) if name in _COARSE_TO_FINE else 7 for name in used), default=-1)
    for column in spare:
        if not (period := period_of(column.heading) or _period_held(column, context)):
            continue
        texts = pd.Series(column.texts[context.rows]).replace("", None)
        is_mixed = texts.groupby(groups).nunique() > 1
        is_coarser = _COARSE_TO_FINE.index(period) < finest
        repeats = is_mixed.mean() > 0.4 and is_mixed.sum() > 1  # A week may straddle two months, but most do not.
        if is_coarser and (repeats or _starts_again(context.values(used[-1]), texts.to_numpy())):
            within = context.read[used[-1]].title
            text = f"looks like time, and '{within}' starts again within it. Give dates, or go on counting '{within}'."
            if period in part_names(context.schema):
                text += f' If it is the {period}, set columns = {{ {period} = "{column.heading}" }}.'
            yield _Doubt(column.heading, text, would_mislead=True)
        elif not is_coarser and is_mixed.any() and finest <= 0 and not context.source.sum:
            yield _Doubt(column.heading, "looks like time, but is not read: rows are pooled whatever it says.")


def _starts_again(numbers: np.ndarray, periods: np.ndarray) -> bool:
    """As the weeks of a month do, or the days of a week: they fall just where the period changes."""
    falls, changes = np.diff(numbers) < 0, periods[1:] != periods[:-1]
    return bool(numbers.max() <= 7 and falls.any() and (falls == changes).all())


def _counts(numeric: list[Spare], context: _Context) -> Iterator[_Doubt]:
    """In a table with one animal to a row, a column that says how many animals the row stands for."""
    if "length" not in context.read or any(name in context.read for name in ("count", *context.schema.key)):
        return
    can_count = context.lacks("count")
    samples = [name for name in (*TIMES, "sex") if name in context.read]
    is_tally = can_count and len(np.unique(context.groups([*samples, "length"]))) == len(context.rows)
    for column in numeric:
        words, numbers = spoken(column.heading), column.numbers[context.rows]
        is_serial = np.mean(np.diff(numbers) == 1) > 0.7 if len(numbers) > 2 else False
        unit = headings.stated_unit(column.heading)
        is_other = _NOT_A_COUNT.search(words.replace("at length", "")) or units.dimension(unit) not in (None, "count")
        if is_serial or is_other or not column.heading or period_of(column.heading) or np.nanmax(numbers) == 1:
            continue
        varies = (pd.Series(numbers).groupby(context.groups(samples)).nunique() > 1).any()
        if can_count and (_COUNT.search(words) or (is_tally and varies)):
            text = (
                "may be the number of animals in each row, which would otherwise count as one. "
                f'If so, set columns = {{ count = "{column.heading}" }}.'
            )
            yield _Doubt(column.heading, text, would_mislead=bool(varies))
        elif _COUNT.search(words):
            yield _Doubt(column.heading, "looks like a count, but each row counts as one animal, or one mean.")


def _removals(numeric: list[Spare], context: _Context) -> Iterator[_Doubt]:
    """Catches beside the one that was read, unless they are its parts or the same catch over again."""
    catch = context.read.get("catch")
    if catch is None or catch.wanted.label is not None or "stratum" in context.read or context.schema.confidential:
        return
    measure = units.dimension(catch.wanted.unit)
    rivals = []
    for column in numeric:
        words, own = spoken(column.heading), units.dimension(headings.stated_unit(column.heading))
        is_named = _UNLANDED.search(words) or _CATCH.search(words) or own == "mass"
        if is_named and not _NO_REMOVAL.search(words) and (own is None or measure in (None, own)):
            rivals.append(column)
    total = np.nan_to_num(context.values("catch"))
    amounts = {column.heading: np.nan_to_num(column.numbers[context.rows]) for column in rivals[:10]}
    explained: set[str] = set()
    for size in range(1, len(amounts) + 1):
        for some in combinations(amounts, size):
            if _is_proportional(sum((amounts[name] for name in some), 0 * total), total, is_same=size > 1):
                explained.update(name for name in some if size > 1 or not _UNLANDED.search(spoken(name)))
    is_landed, is_chosen = LANDED.search(spoken(catch.title)), "catch" in context.source.columns
    landed = [name for name in amounts if LANDED.search(spoken(name)) and not is_landed]
    landed = [name for name in landed if (amounts[name] <= total).all()]
    for heading, amount in amounts.items():
        words = spoken(heading)
        # A catch that has room for both the landings and the discards includes them.
        is_part = heading in landed or any((amounts[name] + amount <= 1.01 * total).all() for name in landed)
        if heading not in explained and not is_part:
            both = toml([*catch.title.split(" + "), heading])
            text = (
                f"looks like more removals than '{catch.title}' holds. To add it, set columns = {{ catch = {both} }}."
            )
            yield _Doubt(heading, text, would_mislead=bool(is_landed and _UNLANDED.search(words) and not is_chosen))


def _is_proportional(values: np.ndarray, others: np.ndarray, is_same: bool = False) -> bool:
    if not values.any() or not others.any():
        return False
    ratio = 1.0 if is_same else others.sum() / values.sum()
    is_unit = is_same or not 0.01 < ratio < 100 or np.isclose(ratio, [1, 2.2046, 0.4536], rtol=0.01).any()
    return bool(is_unit and np.abs(ratio * values - others).max() <= 0.01 * others.max())


def _tow_sizes(numeric: list[Spare], context: _Context) -> Iterator[_Doubt]:
    if not context.lacks("swept_area") or "stratum" not in context.read:
        return
    for column in numeric:
        words, numbers = spoken(column.heading), column.numbers[context.rows]
        unit = headings.stated_unit(column.heading)
        is_area = units.dimension(unit) == "area" or "area" in words.split()
        is_extent = unit in ("min", "h", "nm", "km") and not _NO_TOW_SIZE.search(words)
        within_strata = pd.Series(numbers).groupby(context.groups(["stratum"])).nunique().max() > 1
        is_implied = "distance" in context.read and not re.search("spread|width|opening|swept|area", words)
        if (_TOW_SIZE.search(words) or is_area or is_extent) and within_strata and not is_implied:
            text = (
                "looks like the size of each tow, and it varies, but the catches are not scaled by it. Name it in "
                f'`columns` as swept_area, distance or duration, as in columns = {{ distance = "{column.heading}" }}.'
            )
            yield _Doubt(column.heading, text)


def _parts_of_tows(spare: list[Spare], context: _Context) -> Iterator[_Doubt]:
    """Where the tows have no names, only such a column can show that one is on several rows."""
    if not context.lacks("tow") or "stratum" not in context.read:
        return
    for column in spare:
        if _PART_OF_A_CATCH.search(spoken(column.heading)) and len(set(column.texts[context.rows]) - {""}) > 1:
            text = (
                "may part a tow's catch among several rows, but each row counts as a tow. If so, name the column "
                'that tells the tows apart, as in columns = { tow = "..." }.'
            )
            yield _Doubt(column.heading, text)


def _errors(numeric: list[Spare], context: _Context) -> Iterator[_Doubt]:
    if not context.lacks("cv") or context.source.errors is not None:
        return
    for column in numeric:
        if is_error(column.heading):
            text = (
                "looks like the error of each value, but is not read, so all weigh alike. If it is a CV, or a standard "
                f'error on the log scale, set columns = {{ cv = "{column.heading}" }}; else divide it by the value.'
            )
            yield _Doubt(column.heading, text)


def _efforts(numeric: list[Spare], context: _Context) -> Iterator[_Doubt]:
    """Another measure of effort, beside one that was read only because its heading is the more usual."""
    effort = context.read.get("effort")
    if effort is None or "effort" in context.source.columns or headings.split_suffix(effort.title)[0] == "effort":
        return
    for column in numeric:
        if headings.is_fallback(column.heading, "effort"):
            choices = (extended(context.source, "columns", {"effort": text}) for text in (column.heading, effort.title))
            text = (
                f"could be the effort, as could '{effort.title}', which is read. Say which: set {' or '.join(choices)}."
            )
            yield _Doubt(column.heading, text)


def _series(numeric: list[Spare], context: _Context) -> Iterator[_Doubt]:
    index = context.read.get("index")
    if index is None or index.wanted.label is not None or "index" in context.source.columns or not context.schema.wide:
        return
    for column in [] if why_no_index(context.values("index")) else numeric:
        words = spoken(column.heading)
        if _SERIES.search(words) and not _NO_SERIES.search(words) and "series" not in context.read:
            both = toml([index.title, column.heading])
            yield _Doubt(column.heading, f"looks like another index. To fit it, set columns = {{ index = {both} }}.")
