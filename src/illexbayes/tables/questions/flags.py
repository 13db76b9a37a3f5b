"""Columns that switch rows off, or that mark the last catch as unfinished."""

import re

import numpy as np
import pandas as pd

from illexbayes.tables.parsing.dates import unaccented
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.companions import flag_role
from illexbayes.tables.planning.headings import spoken
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.questions.labels import Labels, labels_of
from illexbayes.tables.remedies import extended, toml
from illexbayes.tables.scanning.spare import Spare
from illexbayes.tables.schema import Source
from illexbayes.tables.table import shown
from illexbayes.wording import listing, percent


def _any_of(words: str) -> re.Pattern[str]:
    return re.compile(unaccented(words), re.IGNORECASE)


_FLEET = _any_of(r"(fleet|flt|survey|series|index)( (id|no|number))?")

_YES = _any_of(r"1(\.0)?|y|yes|t|true|x|s|si|sim|o|oui|○")
_NO = _any_of(r"0(\.0)?|n|no|f|false|nao|non|×")
_GOOD = _any_of(r"v|valid[eoa]?|satisfactory|good( performance)?|ok|pass(ed)?|success(ful)?|normal|accepted|有効")
# These switch a row off under any heading.
_BAD = _any_of(
    r"(invalid[eoa]?|not valid|no valid[oa]|non valide|unsatisfactory|unsuccessful|abort(ed)?|foul(ed)?|void|"
    r"excluded?|rejected|do not use|not used|placeholder|dummy|nul[oa]|anulad[oa]|無効)( ?(haul|tow|set)| ?[-:(,].*)?"
)
_POOR = _any_of(r"i|u|bad|poor|fail(ed)?|damaged|-\d+(\.\d+)?")  # and these, under the heading of a flag
_PARTIAL = _any_of(
    r"\b(par[tc]ial|partiel(le)?|incomplet[eoa]?|to date|ytd|so far|in progress|ongoing|part year|first half|"
    r"(up to|to|through|until|hasta|ate|jan\w* ?[-–]) ?"
    r"(jan|ene|fe[bv]|mar|a[pbv]r|ma[yi]|ju[nil]|a[ugo]|se[pt]|o[cu]t|nov)\w*)"
    r"\b|途中"
)
_PROVISIONAL = _any_of(r"\b(prov(\b|is)|prelim)|^[p*]$|暫定|速報|概数")
_MOST_TEXTS = 2000  # in a column whose texts are searched for those words
_FAR_BELOW = 0.6  # of the catches just before, for a provisional catch to look unfinished


def check_flags(spare: list[Spare], positions: np.ndarray, source: Source, findings: ReadingLog) -> None:
    for column in spare:
        if not column.is_chosen and len(column.distinct) <= _MOST_TEXTS and _off(column.heading, column.distinct)[0]:
            _ask(labels_of(column, positions), positions, source, findings)


def check_fleets(frame: pd.DataFrame, fields: dict[str, Field], source: Source, findings: ReadingLog) -> None:
    """A fleet or series that is read may be switched off by its sign too."""
    for name in {"fleet", "series"} & fields.keys():
        if {name, fields[name].heading}.isdisjoint(source.where) and isinstance(frame[name].dtype, pd.CategoricalDtype):
            labels = Labels(fields[name].heading, frame[name].reset_index(drop=True))
            _ask(labels, frame.index.to_numpy(), source, findings, meaning="fleet")


def _off(heading: str, texts: list[str]) -> tuple[list[str], bool]:
    """The texts of a column that seem to switch their rows off, and whether that is almost certain."""
    words, role = spoken(heading), flag_role(heading)

    def among(*patterns: re.Pattern[str]) -> list[str]:
        return [text for text in texts if any(pattern.fullmatch(unaccented(text)) for pattern in patterns)]

    if _FLEET.fullmatch(words):
        are_numbers = all(re.fullmatch(r"-?\d\d?(\.0)?", text) for text in texts if text)
        return [text for text in texts if are_numbers and text.startswith("-")], True
    if role == "drops":
        known, good = among(_YES, _BAD), among(_NO)
    elif role == "keeps":
        known, good = among(_NO, _BAD, _POOR), among(_YES, _GOOD)
    elif role == "judges":
        known, good = among(_BAD, _POOR), among(_GOOD, _PROVISIONAL, _PARTIAL)
        if "status" in words or "statut" in words:  # Final, official and revised rows all count.
            return among(_BAD) or known, bool(among(_BAD))
        if known and not among(_BAD) and "performance" not in words:
            return known, False
        if not known and words == "flag" and all(text.isalpha() and len(text) > 1 for text in texts):
            return [], False  # the states whose flags the vessels fly
    else:
        return among(_BAD), False
    if known:
        return known, True
    # With codes that are not known, the commonest is taken for the usual one.
    is_blank_usual = "" in texts and (not good or role != "keeps")
    usual = good or ([] if is_blank_usual else texts[:1])
    return [text for text in texts if text not in usual and (text or not is_blank_usual)], False


def _ask(labels: Labels, positions: np.ndarray, source: Source, findings: ReadingLog, meaning: str = "") -> None:
    texts = labels.values.value_counts().loc[lambda counts: counts > 0].index.tolist()
    off, is_certain = _off(meaning or labels.heading, texts)
    kept = [text for text in texts if text not in off]
    if not off or (not kept and not is_certain):
        return
    rows = positions[labels.values.isin(off).to_numpy()]
    leave_out = "Remove those rows."
    if 0 < len(kept) <= 30:
        choice = {labels.heading: kept[0] if len(kept) == 1 else sorted(kept)}
        leave_out = f"To leave them out, set {extended(source, 'where', choice)}."
    keep = (
        extended(source, "where", {labels.heading: texts}) if meaning else extended(source, "ignore", [labels.heading])
    )
    findings.warn(
        "flags",
        f"column '{labels.heading}' holds {listing(map(toml, off))} in {len(rows):,} of {len(positions):,} rows "
        f"({findings.rows(rows)}). That may mean that those rows should not be used, but they are read like the "
        f"others. {leave_out} To use them, set {keep}.",
        withholds=is_certain and bool(kept),
    )


def check_last_catch(spare: list[Spare], frame: pd.DataFrame, source: Source, findings: ReadingLog) -> None:
    """In a table of yearly catches, a last year that is marked as partial, or as provisional and far below the rest."""
    totals = frame["catch"].groupby(np.floor(frame["year"])).sum()
    if len(totals) < 2:
        return
    year, last, usual = totals.index[-1], totals.iloc[-1], totals.iloc[-4:-1].mean()
    is_last, is_low = (np.floor(frame["year"]) == year).to_numpy(), last < _FAR_BELOW * usual
    for column in spare:
        if column.is_chosen or column.is_numeric or not 0 < len(column.distinct) <= _MOST_TEXTS:
            continue
        values = labels_of(column, frame.index.to_numpy()).values
        marks = [
            text
            for text in values[is_last].unique()
            if _PARTIAL.search(unaccented(text)) or (is_low and _PROVISIONAL.search(unaccented(text)))
        ]
        earlier = sorted(values[~is_last].unique())
        if marks and values[~is_last].isin(marks).mean() < 0.5:
            leave_out = "remove the year"
            if len(earlier) <= 8 and not values[is_last].isin(earlier).any():
                leave_out = f"leave the year out with {extended(source, 'where', {column.heading: earlier})}"
            size = f" Its catch is {percent(last / usual)} of the mean of the years just before." if is_low else ""
            findings.warn(
                "partial",
                f"column '{column.heading}' marks {shown(float(year))} as '{marks[0]}', but its catch is taken as that "
                f"of a whole year.{size} Enter the catch expected for the whole year, or {leave_out}. If the year is "
                'complete, set accept = ["partial"].',
            )
            return
