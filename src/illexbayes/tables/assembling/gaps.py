"""Cells with no value: filled as the user says, or else their rows are left out by name or refused."""

from dataclasses import replace

import numpy as np

from illexbayes.errors import InputError
from illexbayes.tables import units
from illexbayes.tables.parsing.cells import CODED, PLAIN
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.headings import spoken
from illexbayes.tables.planning.layout import is_total_catch
from illexbayes.tables.planning.synonyms import LANDED
from illexbayes.tables.remedies import extended
from illexbayes.tables.scanning.columns import Settled
from illexbayes.tables.schema import ESTIMATES, TIMES, Source
from illexbayes.wording import listing

_ACCEPT = 'set accept = ["left_out"].'
_TALLIES = ("catch", "count", "with_squid")  # in which an office often leaves a zero unwritten


def fill(settled: list[Settled], data: np.ndarray, source: Source, findings: ReadingLog) -> None:
    """Give empty cells the value that ``empty`` states. A code in ``missing`` still means no value."""
    for one in settled:
        if one.name in source.empty and (where := data & _unexplained(one, settled)).any():
            one.scan.values[where], one.scan.shapes[where] = source.empty[one.name], PLAIN
            findings.notes.append(
                f"In '{one.title}', no value is read as {source.empty[one.name]:g}: {findings.rows(where)}."
            )


def _unexplained(one: Settled, settled: list[Settled]) -> np.ndarray:
    """Gaps that the user has not declared, and that are not the empty half of a triangle of years."""
    gaps = one.gaps & (one.scan.shapes != CODED)
    years = next((other for other in settled if other.wanted.column.kind == "year" and other.name != "year"), None)
    if one.wanted.label is not None and years is not None:
        gaps &= years.scan.values <= float(one.wanted.label.rstrip("+"))
    return gaps


def add_up(settled: list[Settled], source: Source, findings: ReadingLog) -> list[Settled]:
    """One column from the several headings that ``columns`` gives for it, in the unit of the first."""
    _check_parts([one for one in settled if one.name == "catch" and one.wanted.label is None], source, findings)
    kept: list[Settled] = []
    for one in settled:
        if kept and kept[-1].name == one.name and one.wanted.label is None:
            kept[-1] = _sum(kept[-1], one, findings)
        else:
            kept.append(one)
    return kept


def _check_parts(parts: list[Settled], source: Source, findings: ReadingLog) -> None:
    """Ask about a column of catches that already includes others to which it is added."""
    if len(parts) < 2 or len({units.dimension(one.wanted.unit) for one in parts}) > 1:
        return
    amounts = [np.nan_to_num(one.scan.values) * units.factor(one.wanted.unit, parts[0].wanted.unit) for one in parts]
    whole = max(range(len(parts)), key=lambda place: amounts[place].sum())
    title, total, rest = parts[whole].title, amounts[whole], sum(amounts) - amounts[whole]
    is_sum = np.count_nonzero(total) > 2 and np.allclose(rest, total, rtol=0.01)
    # Catch and discards may be apart, but landings are always a part of the catch.
    has_landings = any(LANDED.search(spoken(one.title)) for one in parts if one is not parts[whole])
    is_named = is_total_catch(title) and not LANDED.search(spoken(title)) and has_landings
    is_named |= spoken(title).split()[-1:] == ["total"]
    if is_sum or (is_named and (rest <= 1.01 * total).all()):
        findings.warn(
            "double_count",
            f"'{title}' seems to include the other columns that `columns` adds to it, so they would count twice. To "
            f"read it alone, set {extended(source, 'columns', {'catch': title})}. If the columns are separate catches, "
            'set accept = ["double_count"].',
            withholds=True,
        )


def _sum(first: Settled, second: Settled, findings: ReadingLog) -> Settled:
    try:
        factor = units.factor(second.wanted.unit, first.wanted.unit)
    except InputError as error:
        findings.refuse(f"'{second.title}' cannot be added to '{first.title}'. {error} Put a unit in each heading.")
        factor = 1.0
    np.add(first.scan.values, factor * second.scan.values, out=first.scan.values)
    np.minimum(first.scan.shapes, second.scan.shapes, out=first.scan.shapes)  # a gap in either is one in the sum
    return replace(first, heading=f"{first.title} + {second.title}", also=(*first.also, second.wanted.position))


def drop_empty_columns(settled: list[Settled], findings: ReadingLog) -> list[Settled]:
    """An optional column with no values at all is as good as absent."""
    kept = []
    for one in settled:
        if one.wanted.label is None and not one.wanted.column.required and one.gaps.all():
            findings.notes.append(f"'{one.title}' has no values, and is ignored.")
        else:
            kept.append(one)
    return kept


def usable_rows(settled: list[Settled], data: np.ndarray, source: Source, findings: ReadingLog) -> np.ndarray:
    """The rows with every value that they need. The others are left out by name, or refused."""
    keep = data.copy()
    for one in settled:
        if (
            one.wanted.column.missing == "leave_out"
            and not _is_kept_for_sum(one, source)
            and (gaps := keep & one.gaps).any()
        ):
            findings.leave_out(gaps, f"no value in '{one.title}'")
            if one.name != "index":  # An empty cell is how an index says that there was no survey.
                _warn([one], gaps & _unexplained(one, settled), findings)
            keep &= ~gaps
    keep &= ~_year_to_come(settled, keep, findings)
    needed = keep.copy()
    for one in settled:
        # A whole-number year has no way to hold a gap.
        if (one.wanted.column.missing == "keep" and one.wanted.column.kind != "year") or _is_kept_for_sum(one, source):
            keep &= one.valued | one.gaps | (one.wanted.label is not None)
        else:
            findings.refuse_cells(one.title, one.scan, needed & one.gaps, _remedy(one))
            keep &= one.valued
    # Under a heading for a net or a fleet, no value is no catch. Under one for an age or a year, it may be unknown.
    has_years_down = any(one.wanted.column.kind in ("year", "age") for one in settled)
    has_years_across = not any(one.name in TIMES for one in settled)
    tally = "count" if has_years_down else "catch" if has_years_across else ""
    matrix = [one for one in settled if one.wanted.label is not None and one.name == tally]
    if holed := [one for one in matrix if (keep & _unexplained(one, settled)).any()]:
        _warn(holed, keep & np.any([_unexplained(one, settled) for one in holed], axis=0), findings)
    if source.sum and (unknown := [one.title for one in matrix if (keep & (one.scan.shapes == CODED)).any()]):
        text = f"some cells of {listing(map(repr, unknown))} have a code for no value, so those sums may be too low."
        findings.warn("left_out", f"{text} If the missing amounts are small, {_ACCEPT}")
    return keep


def _year_to_come(settled: list[Settled], rows: np.ndarray, findings: ReadingLog) -> np.ndarray:
    """In a table of yearly catches, a last year with no catch yet. It is often there for its pre-season survey."""
    by_name = {one.name: one for one in settled if one.wanted.label is None}
    if len(settled) != 2 or set(by_name) != {"year", "catch"} or not (rows & by_name["catch"].valued).any():
        return np.zeros_like(rows)
    year, catch = by_name["year"].scan.values, by_name["catch"]
    found = rows & catch.gaps & by_name["year"].valued & (year == np.nanmax(year[rows & catch.valued], initial=0) + 1)
    findings.leave_out(found, "the last year has no catch yet")
    return found


def _is_kept_for_sum(one: Settled, source: Source) -> bool:
    """A part of an estimate that is missing must be seen when the parts are added up."""
    return source.sum and one.name in ESTIMATES


def _remedy(one: Settled) -> str:
    zero = f" If no value means none, set empty = {{ {one.name} = 0 }}." if one.name in _TALLIES else ""
    is_label = one.name in TIMES or one.wanted.column.kind == "text"
    merged = " If the cell above stands for it, as a merged cell does, copy that down." if is_label else ""
    return f"a value is needed. Fill it in, or remove the row.{zero}{merged}"


def _warn(columns: list[Settled], gaps: np.ndarray, findings: ReadingLog) -> None:
    name, count = columns[0].name, int(gaps.sum())
    if not count or "left_out" in findings.accepted:
        return
    titles = ", ".join(f"'{one.title}'" for one in columns[:8]) + ", ..." * (len(columns) > 8)
    what = "the empty cells of " * (columns[0].wanted.label is not None) + f"{count:,} row{'s' * (count > 1)}"
    verb = "is" if what == "1 row" else "are"
    found = f"{what} with no value in {titles} {verb} left out ({findings.rows(gaps)})."
    if name in _TALLIES:
        findings.warn(
            "empty", f"{found} If no value means none, set empty = {{ {name} = 0 }}; if it means unknown, {_ACCEPT}"
        )
    else:
        findings.warn("left_out", f"{found} If that is right, {_ACCEPT}")
