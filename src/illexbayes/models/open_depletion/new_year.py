"""Where one season gives way to the next, which need not be at New Year."""

from dataclasses import replace

import numpy as np

from illexbayes.errors import InputError, refuse
from illexbayes.modelling.calendar import Calendar, calendar_for, numbered_by
from illexbayes.models.open_depletion.inputs import Options
from illexbayes.tables.table import Table
from illexbayes.tables.timing.periods import IN_A_YEAR, start_after_pause


def calendar_of(table: Table, options: Options) -> Calendar:
    """With the time of year at which one season gives way to the next."""
    calendar = calendar_for(table, options.step)
    times = calendar.times(table)
    if options.season_start is not None:
        start = calendar.within(2001, options.season_start, "options.season_start")
        calendar = replace(calendar, start=calendar.numbered(start)[1])
    if _names_seasons(table):
        return _by_labels(calendar, table, times, options)
    if options.season_start is None:
        _refuse_crossing(calendar, table, times)
    return calendar


def _names_seasons(table: Table) -> bool:
    """Whether the year column is the season's, and not the calendar's."""
    if "year" not in table:
        return False
    if "date" not in table:
        column = numbered_by(table)
        return bool(table[column].max() > IN_A_YEAR[column] + (column != "month"))
    # A week's year may differ from that of its date, by a few days.
    days = table["date"].astype("datetime64[D]")
    near = [(days + np.timedelta64(shift, "D")).astype("datetime64[Y]").astype(int) + 1970 for shift in (-6, 6)]
    return bool(((table["year"] < near[0]) | (table["year"] > near[1])).any())


def _by_labels(calendar: Calendar, table: Table, times: np.ndarray, options: Options) -> Calendar:
    """The year column names the season, whose steps run on past New Year."""
    years = np.unique(table["year"]).tolist()
    spans = [(int(times[table["year"] == year].min()), int(times[table["year"] == year].max())) for year in years]
    if options.season_start is None:
        earliest = min(first - calendar.time_of(year, 1) for year, (first, _) in zip(years, spans, strict=True))
        leap_day = calendar.step == "day" and earliest != 0
        calendar = replace(calendar, start=(earliest - leap_day) % IN_A_YEAR[calendar.step] + 1)
    refuse(
        f"{table.source}: the seasons {year} and {following} overlap. The first runs to {calendar.text(last)}, and the "
        f"second starts with {calendar.text(first)}. A row can be of one season only: correct the years."
        for year, following, (_, last), (first, _) in zip(years, years[1:], spans, spans[1:], strict=False)
        if last >= first
    )
    refuse(
        f"{table.source}: the season {year} runs from {calendar.text(first)} to {calendar.text(last)}, and so overlaps "
        "the time of year at which the next one starts. Correct its rows, or options.season_start."
        for year, (first, last) in zip(years, spans, strict=True)
        if calendar.season_of(first) != calendar.season_of(last)
    )
    return calendar


def _refuse_crossing(calendar: Calendar, table: Table, times: np.ndarray) -> None:
    """Fishing that pauses in mid-year and not at New Year would be cut into halves of two seasons."""
    numbers = calendar.all_numbered(np.unique(times))[1]
    if after := start_after_pause(numbers, calendar.step):
        day = calendar.first_day(calendar.time_of(2001, after))
        example = f'"{day:%m-%d}"' if calendar.is_dated else after
        raise InputError(
            f"{table.source}: the seasons seem to cross New Year, as the longest pause in fishing is within the year. "
            f"Say where a season starts, as in options.season_start = {example}."
        )
