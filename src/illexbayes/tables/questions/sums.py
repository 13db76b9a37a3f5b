"""Rows that share their year, or another key: whether they may be added up, and what to do if not."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from illexbayes.tables.assembling.cumulative import is_running_total
from illexbayes.tables.assembling.summing import group_numbers, identity_of, summed_columns, why_not_summable
from illexbayes.tables.assembling.totals import LIKE_A_TOTAL
from illexbayes.tables.limits import MOST_APART
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning.forms import forms_named
from illexbayes.tables.planning.headings import is_fallback, spoken
from illexbayes.tables.questions.labels import CONVERT, Labels, describe, label_columns, mixtures
from illexbayes.tables.questions.values import ValueRows
from illexbayes.tables.remedies import extended
from illexbayes.tables.schema import ESTIMATES, Schema
from illexbayes.tables.table import at_most_a_few, shown
from illexbayes.tables.timing.parts import period_of
from illexbayes.tables.timing.within_year import decimal_years
from illexbayes.wording import listing

WITHIN_YEAR = "the time within the year"  # stands for a heading, where the year's own column holds that time
_VERSION = re.compile(r"status|version|revision|release|vintage|edition|scenario|run|assessment( year)?")
_ROUNDING = 0.005  # of a total, by which the sum of its printed parts may differ from it
_ACCEPT = 'If every row should count, set accept = ["double_count"].'


def _is_time(labels: Labels) -> bool:
    is_foreign = any(is_fallback(labels.heading, part) for part in ("month", "week", "date"))
    return labels.heading in (WITHIN_YEAR, "seas", "四半期") or is_foreign or bool(period_of(labels.heading))


def _parting(rows: ValueRows, groups: np.ndarray) -> list[Labels]:
    """The columns that tell the rows of a group apart."""
    return [labels for labels in label_columns(rows.spare, rows.frame.index.to_numpy()) if labels.varies_within(groups)]


def repeated_keys(rows: ValueRows, schema: Schema, findings: ReadingLog) -> list[str]:
    """A problem for each row whose key an earlier row has. The rows are sorted, so the two are neighbours."""
    frame = rows.frame
    names = [name for name in schema.key if name in frame]
    repeats = np.flatnonzero(frame.duplicated(names)) if names else np.zeros(0, int)
    numbers = findings.numbers(frame.index.to_numpy()[np.c_[repeats - 1, repeats]])
    # In a wide table, one pair of rows repeats under every heading.
    pairs = pd.DataFrame(numbers, index=repeats).drop_duplicates()
    pairs = pairs[pairs[0] != pairs[1]] if (pairs[0] != pairs[1]).any() or not rows.spare else pairs
    if pairs.empty:
        return []
    numbered = next((name for name in names if frame[name].dtype.kind != "O"), names[0])
    heading = rows.fields[numbered].heading if numbered in rows.fields else numbered
    remedy = _remedy_for_repeats(rows, schema, group_numbers(frame, names), findings)
    problems = []
    for place, first, second in pairs.head(MOST_APART).itertuples():
        described = ", ".join(f"{name} {shown(frame[name].iloc[place])}" for name in names)
        where = f"row {first} and row {second}" if first != second else f"row {first}"
        problems.append(f"{findings.source}, {where}, column '{heading}': {described} appears twice.")
    if remedy:
        return [f"{problems[0]} {remedy}"]
    return at_most_a_few([f"{problem} Correct one row, or combine the two." for problem in problems], len(pairs))


def _remedy_for_repeats(rows: ValueRows, schema: Schema, groups: np.ndarray, findings: ReadingLog) -> str:
    """The line to paste, where the repeats belong to the layout. Nothing where they look like a slip."""
    frame, source, parting = rows.frame, rows.source, _parting(rows, groups)
    can_add = not why_not_summable(frame, schema) and "index" not in frame
    mixed = [*mixtures(rows.spare, frame), *((x, "versions") for x in parting if _holds_versions(x, parting, groups))]
    if mixed:
        chosen, where = np.ones(len(frame), bool), dict(source.where)
        for labels, _ in mixed:
            left = Labels(labels.heading, labels.values[chosen]).distinct
            if len(left) > 1:
                where[labels.heading] = left[0]
                chosen &= (labels.values == left[0]).to_numpy()
        line = findings.line(where=where, sum=can_add and not pd.Index(groups[chosen]).is_unique)
        if mixed[0][1] == "units":
            return f"The {describe(*mixed[0])}. {CONVERT}: {line}"
        return f"The {describe(*mixed[0])}. Put the one that you want into this line: {line}"
    is_usual = np.mean(np.bincount(groups) > 1) > 0.5 and groups.max() > 1
    if not parting and not (is_usual and can_add):
        return ""
    found = f"The rows differ in {listing(repr(labels.heading) for labels in parting)}." if parting else ""
    if can_add:
        choose = " To use only some of them, add `where`." * bool(parting)
        return f"{found}{choose} If they are parts of one amount, add them up with: {findings.line(sum=True)}".strip()
    labels = parting[0]
    choice = findings.line(where={**source.where, labels.heading: labels.distinct[0]})
    takes_series = "series" in schema.key and "series" not in frame and spoken(labels.heading) != "age"
    if takes_series and len(parting) == 1:
        as_series = findings.line(columns={**source.columns, "series": labels.heading})
        return f"{found} To choose one, use `where`. To fit each as an index of its own, write: {as_series}"
    return f"{found} Put the one that you want, of {listing(map(repr, labels.distinct))}, into this line: {choice}"


def check_sum(rows: ValueRows, within_year: np.ndarray | None, schema: Schema, findings: ReadingLog) -> None:
    """Refuse a sum that would be wrong, and warn of one that may be. ``within_year`` is each row's part of its year."""
    frame = rows.frame
    groups = group_numbers(frame, identity_of(frame, schema))
    parting = _parting(rows, groups)
    if within_year is not None and within_year.any():
        months = pd.Series(np.floor(12 * within_year + 0.05).astype(int) + 1).astype("category")
        parting.append(Labels(WITHIN_YEAR, months.cat.rename_categories(lambda month: f"month {month}")))
    if parting:
        findings.notes.append(f"The rows that are added up differ in {listing(repr(x.heading) for x in parting)}.")
    summed = summed_columns(frame, schema)
    amounts = frame[summed[0]].fillna(0).to_numpy()
    for labels in parting:
        if "double_count" not in findings.accepted:
            for text in _double_counts(labels, parting, amounts, groups, rows):
                findings.refuse(f"{text} {_ACCEPT}")
        if "year" in frame and schema.key:
            _check_coverage(labels, frame["year"].to_numpy(), "index" in frame, findings)
    if set(ESTIMATES) & set(summed):
        _check_estimates(rows, parting, summed[0], groups, findings)
    _check_copies(rows, summed, groups, parting, findings)


def _double_counts(
    labels: Labels, parting: list[Labels], amounts: np.ndarray, groups: np.ndarray, rows: ValueRows
) -> Iterator[str]:
    heading, names = labels.heading, labels.distinct
    if _holds_versions(labels, parting, groups):
        yield (
            f"{describe(labels, 'versions')} of one amount, which `sum` would add up. Choose one, as in "
            f"{extended(rows.source, 'where', {heading: names[0]})}."
        )
    elif _is_time(labels) and "catch" in rows.fields and _is_running(labels, amounts, groups):
        last = {heading: labels.values[groups == 0].iloc[-1]}
        how = "" if heading == WITHIN_YEAR else f", with {extended(rows.source, 'where', last)}"
        yield (
            "the catch never falls within a year, so it may be a running total, which must not be added up. If so, "
            f"keep only the last row of each year{how}."
        )
    elif rows.source.totals is None and heading != WITHIN_YEAR and (totals := _totals(labels, amounts, groups)):
        parts = sorted(name for name in labels.values.unique() if name not in totals)
        remedy = "Choose the parts with `where`."
        if len(parts) <= 60:
            remedy = f"To add up only the parts, set {extended(rows.source, 'where', {heading: parts})}."
        yield (
            f"in column '{heading}', {listing(map(repr, totals))} looks like a total of other rows, so `sum` would "
            f"count their amounts twice. {remedy}"
        )


def _holds_versions(labels: Labels, parting: list[Labels], groups: np.ndarray) -> bool:
    """One port's catch may be provisional and another's final. Only two versions of the same part are counted twice."""
    if not _VERSION.fullmatch(spoken(labels.heading)):
        return False
    others = {other.heading: other.values for other in parting if other is not labels}
    parts = pd.DataFrame({**others, labels.heading: groups})
    return labels.varies_within(group_numbers(parts, list(parts)))


def _is_running(labels: Labels, amounts: np.ndarray, groups: np.ndarray) -> bool:
    has_one_row_each = not pd.DataFrame({"group": groups, "time": labels.values}).duplicated().any()
    return has_one_row_each and is_running_total(amounts)


def _totals(labels: Labels, amounts: np.ndarray, groups: np.ndarray) -> list[str]:
    """Labels that sum the others, or are named so, or whose code begins another's, as area 27 does 27.4."""
    names = set(labels.distinct)
    parents = {code[1] for name in names if (code := re.fullmatch(r"(\d.*)\.\w+", name))}
    found = {name for name in names if LIKE_A_TOTAL.search(name) or name in parents}
    cells = pd.DataFrame({"group": groups, "name": labels.values, "amount": amounts})
    cells = cells.groupby(["group", "name"], observed=True, as_index=False)["amount"].sum().query("amount > 0")
    by_group = cells.groupby("group")["amount"]
    cells["is_sum"] = np.isclose(by_group.transform("sum") - cells["amount"], cells["amount"], rtol=_ROUNDING)
    agreement = cells[by_group.transform("size") > 2].groupby("name", observed=True)["is_sum"].agg(["mean", "sum"])
    return sorted(found | set(agreement.index[(agreement["mean"] >= 0.8) & (agreement["sum"] >= 2)]))


def _check_coverage(labels: Labels, years: np.ndarray, is_index: bool, findings: ReadingLog) -> None:
    """A month or a port that has rows in every year but one. For a port, only the last year's gap is suspect."""
    is_time, parts = _is_time(labels), labels.values
    if is_time and np.isfinite(times := decimal_years(list(parts.cat.categories))).all():
        parts = pd.Series((times * 12).round().astype(int) % 12 + 1)[parts.cat.codes].map("month {}".format)
    present = pd.DataFrame({"year": years, "part": parts.to_numpy()}).drop_duplicates()
    present = pd.crosstab(present["year"], present["part"]) > 0
    if len(present) < 3:
        return
    lacking = ~present.loc[:, (~present).sum().between(1, len(present) if is_index else 1)]
    suspect = lacking if is_index or (is_time and len(present) > 5) else lacking.tail(1)
    for year, absent in suspect[suspect.any(axis=1)].tail(MOST_APART).iterrows():
        column = "" if labels.heading == WITHIN_YEAR else f" in column '{labels.heading}'"
        names = sorted(absent.index[absent], key=lambda name: (len(name), name))  # 9 before 10
        findings.warn(
            "partial",
            f"{year} has no row for {listing(map(repr, names))}{column}, although other years have. "
            "Its sum may be incomplete. Add the missing rows, or remove that year. If the sum is complete, set "
            'accept = ["partial"].',
            withholds=is_time and year == present.index[-1] and len(present) > 5,
        )


def _check_estimates(
    rows: ValueRows, parting: list[Labels], name: str, groups: np.ndarray, findings: ReadingLog
) -> None:
    """Estimates for the parts of an area add up. Those of two times, or catch rates, do not."""
    heading = rows.fields[name].heading
    if timed := next(filter(_is_time, parting), None):
        reason = f"the rows differ in {timed.heading!r}, and estimates of one stock at different times do not add up"
    elif "rate" in forms_named(heading) or "/" in heading:
        reason = "it is a catch rate, and rates do not add up"
    else:
        return
    if groups.max() + 1 < len(groups):
        findings.refuse(f"`sum` cannot add up '{heading}': {reason}. Remove `sum`, and choose rows with `where`.")


def _check_copies(
    rows: ValueRows, summed: list[str], groups: np.ndarray, parting: list[Labels], findings: ReadingLog
) -> None:
    """Rows that were downloaded twice, and the effort of a trip repeated on the row of each size or product."""
    frame = rows.frame.reset_index(drop=True)
    columns = pd.concat([frame[summed].assign(group=groups), *(labels.values for labels in parting)], axis=1)
    is_copy = columns.duplicated(keep=False) & (frame[summed[0]] > 0)
    copied = is_copy.groupby(groups).transform("all").to_numpy()
    if copied.any():
        text = f"{findings.rows(rows.frame.index.to_numpy()[copied])} come in identical pairs, and `sum` adds up both."
        findings.warn("double_count", f"{text} Remove the copies. {_ACCEPT}")
    if "effort" in summed and frame["effort"].nunique() > 3:
        efforts = frame["effort"].groupby(groups).agg(["size", "nunique"]).query("size > 1")
        if len(efforts) > 3 and (efforts["nunique"] == 1).mean() > 0.9:
            findings.warn(
                "double_count",
                f"'{rows.fields['effort'].heading}' is the same in the rows that `sum` adds up, so each row may repeat "
                f"the effort of them all. If so, keep it in one of those rows, and write 0 in the others. {_ACCEPT}",
            )
