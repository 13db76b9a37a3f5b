"""Which seasons there are, where each starts and ends, and which is advised on."""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from illexbayes.errors import InputError
from illexbayes.modelling import Check, Data
from illexbayes.modelling.calendar import DAYS, Calendar, covered_to, day_text, is_daily, own_step
from illexbayes.models.open_depletion.inputs import Advice, Options
from illexbayes.tables.table import Table
from illexbayes.wording import listing

MOST_SEASONS = 100


@dataclass(frozen=True)
class Span:
    """A season's first and last times, and the last that has been fished: before the first, if it is still to come."""

    year: int
    first: int
    reached: int
    last: int
    part_until: date | None = None  # the last day with data, if the step that has been reached is not over

    @property
    def is_finished(self) -> bool:
        return self.reached == self.last and self.part_until is None

    @property
    def is_running(self) -> bool:
        return self.first <= self.reached and not self.is_finished

    def share_passed(self, calendar: Calendar) -> float:
        """Of the step that has been reached."""
        return calendar.share_by(self.part_until) if self.part_until else 1.0

    def reached_text(self, calendar: Calendar) -> str:
        return day_text(self.part_until) if self.part_until else calendar.text(self.reached)


@dataclass(frozen=True)
class SeasonSpans:
    spans: tuple[Span, ...]
    advised: int  # its year
    known: int | None  # the time after which everything is left out
    is_known: np.ndarray  # by row of the table


def seasons_of(
    table: Table, times: np.ndarray, calendar: Calendar, options: Options, advice: Advice, labels: Data
) -> SeasonSpans:
    distinct = np.unique(times)
    years = np.array([calendar.season_of(time) for time in distinct.tolist()])
    if np.ptp(years) >= MOST_SEASONS:
        span = f"{years[0]} to {years[-1]}"
        raise InputError(f"{table.source}: {span} is past the limit of {MOST_SEASONS} seasons. Is a year mistyped?")
    by_season = {year: distinct[years == year].tolist() for year in np.unique(years).tolist()}
    spans = [Span(year, own[0], own[-1], own[-1]) for year, own in by_season.items()]
    spans = _without_partial(spans, calendar, labels)
    known, whole = _as_of(table, spans, calendar, advice), spans[-1]
    is_known, last_day = _known_rows(table, times, calendar, known, advice)
    if known is not None:
        whole = next(span for span in spans if span.last >= known)
        spans = [replace(span, reached=min(span.last, known)) for span in spans if span.first <= known]
        when = day_text(last_day) if last_day else calendar.text(known)
        labels.notes.append(f"As of {when}: {(~is_known).sum()} later rows are left out.")
    spans = _with_catch(spans, times[is_known & (table["catch"] > 0)], labels)
    if not spans:
        raise InputError(
            f"{table.source}: all catches{' by then' * (known is not None)} are zero, so there is nothing to fit."
        )

    # A season that another follows in the table has ended, and so has one whose later rows are only hidden.
    if spans[-1].year == whole.year:
        spans[-1] = _ended(spans[-1], spans[:-1], calendar, options, labels)
        is_cut = (~is_known & (times == spans[-1].reached)).any()
        if last_day and (is_cut or not _is_over(spans[-1], last_day, calendar, options)):
            spans[-1] = _in_part(spans[-1], last_day, calendar, labels)
    latest = spans[-1]
    following = whole.year if whole.year > latest.year else latest.year + 1
    advised = advice.year if advice.year is not None else latest.year if latest.is_running else following
    if advised == following or advised == latest.year + 1:
        spans.append(_future(advised, spans, calendar, options))
    if advised not in [span.year for span in spans]:
        raise InputError(
            f"advice.year = {advised} must be a season of the table ({listing(span.year for span in spans)}) or the "
            f"next, {following}. A season is named by the year in which it starts."
        )
    return SeasonSpans(tuple(spans), advised, known, is_known)


def _without_partial(spans: list[Span], calendar: Calendar, labels: Data) -> list[Span]:
    first, *others = spans
    if not others:
        return spans
    starts = [span.first - calendar.opening(span.year) for span in others]
    allowed = max(starts) + max(np.ptp(starts), 0.05 * max(span.last - span.first for span in others))
    if first.first - calendar.opening(first.year) <= allowed:
        return spans
    message = (
        f"The table begins in {calendar.text(first.first)}, partway through the season of {first.year}, so that season "
        "is left out: its earlier catch is unknown. If it opened that late, add a row of zeros at the usual start."
    )
    labels.cautions.append(Check("partial_season", "warn", first.year, message))
    return others


def _with_catch(spans: list[Span], caught: np.ndarray, labels: Data) -> list[Span]:
    kept = [span for span in spans if ((span.first <= caught) & (caught <= span.reached)).any()]
    if empty := [span.year for span in spans if span not in kept]:
        labels.notes.append(f"Nothing was caught in {listing(empty)}, so those rows are left out.")
    return kept


def _as_of(table: Table, spans: list[Span], calendar: Calendar, advice: Advice) -> int | None:
    if advice.as_of is None:
        return None
    time = calendar.absolute(advice.as_of)
    if time is None:
        time = calendar.within(spans[-1].year if advice.year is None else advice.year, advice.as_of, "advice.as_of")
    elif own_step(table) == "day" and calendar.is_dated and not is_daily(table) and len(str(advice.as_of)) == 10:
        time -= calendar.own(time) != advice.as_of  # Such a stored fit counted only the steps that had ended.
    elif is_daily(table) and time == spans[-1].last + 1 and calendar.own(time) != advice.as_of:
        time -= len(str(advice.as_of)) == 10  # The new step has no row yet, and the one before is whole.
    if time > spans[-1].last:
        raise InputError(
            f"advice.as_of = {advice.as_of} is past the last row of {table.source}, which is of "
            f"{calendar.text(spans[-1].last)}. Add the catches since then, or rows of zeros if there was no fishing."
        )
    if time < spans[0].first:
        raise InputError(f"advice.as_of = {advice.as_of} is before the first step, {calendar.text(spans[0].first)}.")
    return time


def _known_rows(
    table: Table, times: np.ndarray, calendar: Calendar, known: int | None, advice: Advice
) -> tuple[np.ndarray, date | None]:
    """Which rows count; and the last day that they cover, if the table tells that."""
    if not is_daily(table):
        is_known = times <= (np.inf if known is None else known)
        return is_known, covered_to(table) if is_known.all() and calendar.is_dated else None
    days = DAYS.times(table)
    last_day = date.fromordinal(days.max())
    if known is not None and advice.as_of is not None:
        last_day = min(last_day, calendar.day_named(known, advice.as_of))
    return days <= last_day.toordinal(), last_day


def _is_over(span: Span, last_day: date, calendar: Calendar, options: Options) -> bool:
    """Whether the step that has been reached is whole, or has all of the days that its season has."""
    if calendar.time_on(last_day) != span.reached or calendar.share_by(last_day) == 1:
        return True
    end = options.season_end
    return span.is_finished and (end is None or last_day >= calendar.day_named(span.last, end))


def _in_part(span: Span, last_day: date, calendar: Calendar, labels: Data) -> Span:
    labels.notes.append(
        f"The last {calendar.step} is not over. It counts for its days up to {day_text(last_day)}, and the rest of it "
        "is still to be fished. If there was no fishing on the later days, add a row of zeros for the last of them."
    )
    return replace(span, part_until=last_day)


def _usual(year: int, times: dict[int, int], calendar: Calendar) -> int:
    """The time in one season at which something usually happens in the others."""
    places = sorted(time - calendar.opening(other) for other, time in times.items())
    return min(calendar.opening(year) + places[(len(places) - 1) // 2], calendar.opening(year + 1) - 1)


def _ended(span: Span, others: list[Span], calendar: Calendar, options: Options, labels: Data) -> Span:
    if options.season_end is None:
        end = _usual(span.year, {other.year: other.last for other in others}, calendar) if others else span.last
        end = span.last if end <= span.reached else end
    else:
        end = calendar.within(span.year, options.season_end, "options.season_end")
        stated = calendar.absolute(options.season_end) or end  # It may be next season's end, with its year.
        if stated >= calendar.opening(span.year + 1) and (stated == end or end < span.reached):
            raise InputError(
                f"options.season_end = {options.season_end} makes the season of {span.year} overlap the next, which "
                f"starts with {calendar.text(calendar.opening(span.year + 1))}. Correct it, or options.season_start."
            )
        if end < span.first:
            raise InputError(
                f"options.season_end is {calendar.text(end)}, before the season's first row. Past New Year it would "
                "overlap the next season: set options.season_start too."
            )
    if end > span.reached:
        remedy = " Set options.season_end to say otherwise." * (options.season_end is None)
        labels.notes.append(f"The season of {span.year} is running, and ends with {calendar.text(end)}.{remedy}")
    return replace(span, last=max(end, span.reached))


def _future(year: int, spans: list[Span], calendar: Calendar, options: Options) -> Span:
    first = _usual(year, {span.year: span.first for span in spans}, calendar)
    last = _usual(year, {span.year: span.last for span in spans}, calendar)
    if options.season_end is not None:
        last = calendar.within(year, options.season_end, "options.season_end")
    return Span(year, first, first - 1, max(last, first))
