"""Dates, clock times and timestamps."""

import datetime
import math
import re
import unicodedata
from functools import lru_cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from illexbayes.tables.parsing import cells
from illexbayes.tables.parsing.cells import BAD, CLOCK, DATE, DAY_FIRST, EITHER_ORDER, EMPTY, MONTH_FIRST, Scan
from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.parsing.numerals import parse_number, scan_numbers

DAY = 86_400
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_SERIAL_EPOCH = 25_569  # 1970-01-01 as a spreadsheet counts days
_SERIALS = (10_000, 80_000)  # 1927 to 2119; smaller numbers are more likely years or day numbers
FIRST_SHORT_YEAR = 1950
_MONTHS = (
    "january enero janvier janeiro januar janner",
    "february febrero fevrier fevereiro februar",
    "march marzo mars marco marz mrz",
    "april abril avril",
    "may mayo mai maio",
    "june junio juin junho juni",
    "july julio juillet julho juli",
    "august agosto aout",
    "september septiembre setiembre septembre setembro",
    "october octubre octobre outubro oktober",
    "november noviembre novembre novembro",
    "december diciembre decembre dezembro dezember",
)
_ERAS = {"昭和": 1926, "平成": 1989, "令和": 2019}  # the first year of each Japanese era
_CLOCK = re.compile(
    r"(\d{1,2}): ?(\d{1,2})(?:: ?(\d{1,2})(?:[.,]\d+)?)? ?([ap]m)? ?(?:z|utc|gmt|([+-])(\d\d):?(\d\d)?)?"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}[.,]* ")
_STAMP = r"^(?P<day>[^:]*?)(?:(?:^|T|,?[ \x{a0}\x{202f}]+)(?P<clock>\d{1,2}:.*))?$"


def _seconds(year: int, month: int, day: int) -> float:
    try:
        return float((datetime.date(year, month, day).toordinal() - _EPOCH) * DAY)
    except ValueError:
        return math.nan


def unaccented(text: str) -> str:
    """Février as Fevrier, and with a hyphen for a dash."""
    letters = unicodedata.normalize("NFKD", text.replace("–", "-"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def month_number(word: str) -> int:
    """The one month whose name begins so, or 0."""
    found = [number + 1 for number, names in enumerate(_MONTHS) if f" {word}" in f" {names}"]
    return found[0] if len(found) == 1 else 0


def full_year(text: str) -> int:
    return int(text) if len(text) == 4 else FIRST_SHORT_YEAR + (int(text) - FIRST_SHORT_YEAR) % 100


def fishing_year(text: str) -> float:
    """The year in which 2019/20 starts, or NaN for any other text."""
    found = re.fullmatch(r"(\d{4}|\d\d) ?[-–/_] ?(\d{4}|\d{1,2})", text)
    if not found:
        return math.nan
    start = full_year(found[1])
    return start if str(start + 1).endswith(found[2]) else math.nan


def written_year(text: str) -> float:
    """A fishing year, or a year as Japanese tables write it: 2019年 or 令和元年. NaN for any other text."""
    text = unicodedata.normalize("NFKC", text)
    if found := re.fullmatch(r"(\d{4})年度?", text):
        return int(found[1])
    if found := re.fullmatch(rf"({'|'.join(_ERAS)}) ?(\d\d?|元)(?:年度?)?", text):
        return _ERAS[found[1]] + (0 if found[2] == "元" else int(found[2]) - 1)
    return fishing_year(text)


def _year(text: str) -> tuple[int, int]:
    return full_year(text), 0 if len(text) == 4 else cells.SHORT_YEAR


def parse_day(text: str) -> cells.Cell:
    """A date without a clock time, or else a number."""
    text = cells.clean(text).lower()
    written = _WEEKDAY.sub("", text if text.isascii() else unaccented(text)).replace(" de ", " ")
    written = re.sub(r"^(\d{4})年(\d\d?)月(\d\d?)日$", r"\1-\2-\3", written)
    value, shape = math.nan, DATE
    if found := re.fullmatch(r"(\d{4})[-/.] ?(\d{1,2}|[a-z]{3,9})[-/.] ?(\d{1,2})", written):
        value = _seconds(int(found[1]), int(found[2]) if found[2].isdigit() else month_number(found[2]), int(found[3]))
    elif found := re.fullmatch(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d\d)", written):
        (year, short), first, second = _year(found[3]), int(found[1]), int(found[2])
        order = DATE if first == second else DAY_FIRST if first > 12 else MONTH_FIRST if second > 12 else EITHER_ORDER
        value = _seconds(year, first, second) if order == MONTH_FIRST else _seconds(year, second, first)
        shape = order + short
    elif found := re.fullmatch(
        r"(?P<day>\d{1,2})(?:st|nd|rd|th)?[-/. ]*(?P<month>[a-z]{3,10})[-/., ]*(?P<year>\d{4}|\d\d)", written
    ) or re.fullmatch(r"(?P<month>[a-z]{3,9})[-/. ]+(?P<day>\d{1,2})[a-z]{0,2}[-/, ]+(?P<year>\d{4}|\d\d)", written):
        year, short = _year(found["year"])
        value, shape = _seconds(year, month_number(found["month"]), int(found["day"])), DATE + short
    else:
        return parse_number(text)
    return value, BAD if math.isnan(value) else shape


@lru_cache(maxsize=100_000)  # every batch of positions repeats the seconds of the day
def _clock(text: str) -> tuple[float, float]:
    """Seconds since midnight, and the zone's offset."""
    found = _CLOCK.fullmatch(cells.clean(text).lower())
    if not found:
        return math.nan, 0
    hour, minute, second = (int(part or 0) for part in found.group(1, 2, 3))
    if minute > 59 or second > 60 or hour > (12 if found[4] else 23 if minute or second else 24):
        return math.nan, 0
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "pm")
    offset = int(found[6] or 0) * 3600 + int(found[7] or 0) * 60
    return hour * 3600 + minute * 60 + second, -offset if found[5] == "-" else offset


def _parse_clock(text: str, utc: bool) -> cells.Cell:
    if not text:
        return 0, EMPTY
    seconds, offset = _clock(text)
    return seconds - offset * utc, BAD if math.isnan(seconds) else CLOCK


def _from_timestamps(array: pa.Array, utc: bool) -> cells.Cells:
    if array.type.tz and not utc:
        array = pc.local_timestamp(array)
    seconds = array.to_numpy(zero_copy_only=False).astype("datetime64[s]")
    empty = np.isnat(seconds)
    return np.where(empty, np.nan, seconds.view(np.int64)), np.where(empty, np.uint8(EMPTY), np.uint8(DATE))


def scan_dates(array: pa.Array, utc: bool) -> cells.Cells:
    """With ``utc``, a time that states its zone is moved to UTC; without, it keeps its local date."""
    if pa.types.is_timestamp(array.type):
        return _from_timestamps(array, utc)
    if not pa.types.is_string(array.type):
        return scan_numbers(array)
    for zone in (None, "UTC") if utc else (None,):
        if (stamps := cells.attempt_cast(array, pa.timestamp("s", zone))) is not None:
            return _from_timestamps(stamps, utc)
    encoded = array.fill_null("").dictionary_encode()
    texts = pc.utf8_trim_whitespace(encoded.dictionary)
    parts = pc.extract_regex(texts, _STAMP)
    split = parts.is_valid()
    values, shapes = cells.scan_distinct(pc.if_else(split, parts.field("day"), texts), parse_day)
    clocks = pc.if_else(split, parts.field("clock"), "")
    seconds, clock_shapes = cells.scan_distinct(clocks, partial(_parse_clock, utc=utc))
    alone = (shapes == EMPTY) & (clock_shapes == CLOCK)
    values[alone], shapes[alone] = 0, CLOCK
    shapes[(clock_shapes == BAD) | ((clock_shapes == CLOCK) & (shapes < DATE))] = BAD
    codes = encoded.indices.to_numpy()
    return (values + seconds)[codes], shapes[codes]


def swap_day_and_month(seconds: np.ndarray) -> np.ndarray:
    days = (seconds // DAY).astype(np.int64).astype("datetime64[D]")
    years, months = days.astype("datetime64[Y]"), days.astype("datetime64[M]")
    month, day = (months - years).astype(int), (days - months).astype(int)
    swapped = (years.astype("datetime64[M]") + day).astype("datetime64[D]") + month
    return swapped.astype(np.int64) * DAY + seconds % DAY


def is_day_number(values: np.ndarray) -> np.ndarray:
    """Numbers that can stand for a date: a spreadsheet's count of days, or 19900131."""
    return ((values >= _SERIALS[0]) & (values <= _SERIALS[1])) | ((values >= 1e7) & (values < 3e7))


def settle_dates(scan: Scan, heading: str, day_first: bool | None, findings: ReadingLog) -> None:
    """Fix the order of day and month, in place. Cells that are not dates under it lose their value."""
    values, shapes = scan.values, scan.shapes
    if (shapes >= cells.SHORT_YEAR).any():
        findings.notes.append(f"In '{heading}', two-digit years are read as the century from {FIRST_SHORT_YEAR}.")
    order = shapes % cells.SHORT_YEAR
    _settle_day_numbers(scan, heading, findings)
    findings.refuse_cells(heading, scan, order == CLOCK, "a time of day without a date. Add the date.")
    values[order == CLOCK] = np.nan
    days, months, either = order == DAY_FIRST, order == MONTH_FIRST, order == EITHER_ORDER
    why = "`day_first` or the layout says"
    if day_first is None and (days.any() or months.any()):
        day_first, why = bool(days.sum() >= months.sum()), "other dates in the column show"
        if either.any():
            findings.notes.append(f"In '{heading}', the {'day' if day_first else 'month'} comes first.")
    if day_first is None:
        if either.any():
            remedy = "the day or the month may come first. Set day_first = true or day_first = false."
            findings.refuse_first(heading, scan, either, remedy)
            values[either] = np.nan
        return
    contrary = months if day_first else days
    remedy = f"{why} that the {'day' if day_first else 'month'} comes first. Write this date in the same order."
    findings.refuse_cells(heading, scan, contrary, remedy)
    values[contrary] = np.nan
    if not day_first:
        values[either] = swap_day_and_month(values[either])


def _settle_day_numbers(scan: Scan, heading: str, findings: ReadingLog) -> None:
    numeric = (scan.shapes > BAD) & (scan.shapes < DATE)
    if not numeric.any():
        return
    numbers, codes = np.unique(scan.values[numeric], return_inverse=True)
    usable = is_day_number(numbers)
    serial, packed = usable & (numbers < 1e7), usable & (numbers >= 1e7) & (np.floor(numbers) == numbers)
    seconds = np.full(len(numbers), np.nan)
    seconds[serial] = np.round((numbers[serial] - _SERIAL_EPOCH) * DAY)
    seconds[packed] = [_seconds(n // 10_000, n // 100 % 100, n % 100) for n in map(int, numbers[packed])]
    if serial.any():
        findings.notes.append(f"In '{heading}', numbers are read as spreadsheet dates (the 1900 date system).")
    unread = numeric.copy()
    unread[numeric] = np.isnan(seconds[codes])
    findings.refuse_cells(heading, scan, unread, "not a date. Write it like 1990-01-31.")
    scan.values[numeric] = seconds[codes]
