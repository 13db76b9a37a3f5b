"""From vessel positions to the area swept in each cell and year (Rago 2020, Data and Methods). NumPy only.

A ping sweeps speed × interval × net width, all of it in the cell where the ping lies.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from illexbayes.core.xp import Array
from illexbayes.errors import refuse

KM_PER_NM = 1.852

NO_FIX = "time or position missing or impossible"
AT_ORIGIN = "at 0° 0°"
REPEATED = "same vessel and time as another"
ALONE = "the vessel's only position"
OUT_OF_SEASON = "outside the season"
NOT_TOWING = "outside the towing speeds"
REASONS = (NO_FIX, AT_ORIGIN, REPEATED, ALONE, OUT_OF_SEASON, NOT_TOWING)

_BLOCK = 250_000  # Pings worked on at once, which bounds the temporary arrays.
_SMALLEST_CELL = 0.01  # Minutes: about 20 m, less than a net's width.
_ROUNDING = 1e-6  # Keeps a value written on a limit, such as 39.05° or 2.6 knots, from falling short of it.


@dataclass(frozen=True)
class Cells:
    """A row for each year and cell fished, in order of year and then of ``cell``."""

    year: np.ndarray
    """The year in which the season starts."""
    cell: np.ndarray
    """A label from 1 up, the same in every year, and shuffled so that it says nothing of position."""
    lat: np.ndarray
    lon: np.ndarray
    """The cell's centre in degrees, with longitude from −180 to 180."""
    area: np.ndarray
    """km². The area depends on the latitude, so it reveals the latitude of a confidential cell."""
    swept_area: np.ndarray
    """km²."""
    vessels: np.ndarray
    """Distinct vessels that fished the cell that year."""
    cut_short: float
    """The share of all towing pings whose interval was longer than ``max_interval``."""


class _Pings(NamedTuple):
    vessel: np.ndarray
    second: np.ndarray
    lat: np.ndarray
    lon: np.ndarray
    speed: np.ndarray

    def take(self, rows: np.ndarray) -> "_Pings":
        vessel, second, lat, lon, speed = (column[rows] for column in self)
        return _Pings(vessel, second, lat, (lon + 180) % 360 - 180, speed)


class _Tows(NamedTuple):
    vessel: np.ndarray
    year: np.ndarray
    square: np.ndarray
    swept: np.ndarray


@dataclass(frozen=True)
class _Grid:
    """Squares numbered eastwards, row by row, from 90° S 180° W."""

    minutes: float

    def _count(self, degrees: float) -> int:
        return int(np.ceil(degrees * 60 / self.minutes - _ROUNDING))

    def square(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """A position on an edge belongs to the square north or east of it."""
        row, column = ((x * 60 / self.minutes + _ROUNDING).astype(np.int64) for x in (lat + 90, lon + 180))
        return np.minimum(row, self._count(180) - 1) * self._count(360) + column % self._count(360)

    def describe(self, square: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Centre and area (km²). A minute is a nautical mile, times cos(latitude) from east to west."""
        south, west = (index * self.minutes for index in np.divmod(square, self._count(360)))
        height, width = np.minimum(self.minutes, 180 * 60 - south), np.minimum(self.minutes, 360 * 60 - west)
        lat, lon = (south + height / 2) / 60 - 90, (west + width / 2) / 60 - 180
        return lat, lon, height * width * np.cos(np.radians(lat)) * KM_PER_NM**2


def swept_cells(
    vessel: Array,
    time: Array,
    lat: Array,
    lon: Array,
    speed: Array | None = None,
    *,
    net_width: Array,
    speed_range: tuple[float, float] = (2.6, 3.3),
    months: tuple[int, int] = (5, 10),
    cell_minutes: float = 3.0,
    max_interval: float = 2.0,
) -> tuple[Cells, dict[str, int]]:
    """The cell totals, and the number of pings left out for each of `REASONS` (the first that applies).

    Pings may come in any order. ``vessel`` holds integer codes that index ``net_width`` (metres; NaN takes
    the mean of the others). ``time`` is datetime64, and longitudes run from −180 or to 360. ``speed_range``
    (knots) and ``months`` include both ends; months such as (11, 3) span the new year.

    A ping's interval is the time to the vessel's next ping, whatever that one's speed or month, up to
    ``max_interval`` hours. A vessel's last ping repeats the interval before it, and a vessel's only ping is
    left out. Where ``speed`` is absent or NaN, it is the great-circle distance over that same leg divided by
    the leg's whole duration. Of several pings for one vessel and time, one with a speed is preferred, and
    then the southernmost, westernmost and slowest.
    """
    width = np.asarray(net_width, dtype=float)
    _check(width, speed_range, months, cell_minutes, max_interval)
    width_km = np.where(np.isnan(width), np.nanmean(width), width) / 1000
    pings = _Pings(
        np.asarray(vessel),
        np.asarray(time, dtype="datetime64[s]").view(np.int64),
        np.asarray(lat, dtype=float),
        np.asarray(lon, dtype=float),
        np.broadcast_to(np.asarray(np.nan if speed is None else speed, dtype=float), np.shape(vessel)),
    )
    grid, left_out = _Grid(cell_minutes), dict.fromkeys(REASONS, 0)
    order = _along_tracks(pings, left_out)
    tows = _Tows(*(np.empty(order.size, dtype) for dtype in (np.int32, np.int32, np.int64, float)))
    kept = cut = secret = 0
    for start in range(0, order.size, _BLOCK):
        block, hours, knots = _legs(pings, order, start)
        year, in_season = _season(block.second, months)
        towing = (knots >= speed_range[0] - _ROUNDING) & (knots <= speed_range[1] + _ROUNDING)
        keep = _sift({ALONE: np.isnan(hours), OUT_OF_SEASON: ~in_season, NOT_TOWING: ~towing}, left_out)
        swept = knots * KM_PER_NM * np.minimum(hours, max_interval) * width_km[block.vessel]
        found = _Tows(block.vessel, year, grid.square(block.lat, block.lon), swept)
        end = kept + int(keep.sum())
        for column, values in zip(tows, found, strict=True):
            column[kept:end] = values[keep]
        kept, cut = end, cut + int(np.count_nonzero(keep & (hours > max_interval)))
        # The seed that shuffles the cell labels is the same for the same pings, but cannot be recovered from the cell
        # totals.
        secret += int((block.lat.view(np.int64) * (2 * block.second + 1)).sum())
    del order
    return _totals(_Tows(*(column[:kept] for column in tows)), grid, secret % 2**64, cut / max(kept, 1)), left_out


def _check(
    width: np.ndarray, speeds: tuple[float, float], months: tuple[int, int], minutes: float, interval: float
) -> None:
    known = width[~np.isnan(width)]
    needs = {
        "No vessel has a net width; give at least one.": known.size > 0,
        "Net widths must be positive.": np.all(np.isfinite(known) & (known > 0)),
        f"The towing speeds {speeds} must not be negative, and the lower comes first.": (0 <= speeds[0] <= speeds[1]),
        f"The months {months} must each be from 1 to 12.": all(month in range(1, 13) for month in months),
        f"A cell must be from {_SMALLEST_CELL} to 600 minutes wide, not {minutes}.": (_SMALLEST_CELL <= minutes <= 600),
        f"max_interval must be positive, not {interval}.": interval > 0,
    }
    refuse(problem for problem, met in needs.items() if not met)


def _sift(faults: dict[str, np.ndarray], left_out: dict[str, int]) -> np.ndarray:
    """Which pings have none of the faults. Each other ping is counted in ``left_out`` under its first fault."""
    keep: Array = True
    for reason, fault in faults.items():
        left_out[reason] += int(np.count_nonzero(keep & fault))
        keep = keep & ~fault
    return keep


def _along_tracks(pings: _Pings, left_out: dict[str, int]) -> np.ndarray:
    """The rows of the usable pings in order of vessel and time, with one for each vessel and time."""
    lat, lon = pings.lat, pings.lon
    possible = (np.abs(lat) <= 90) & (lon >= -180) & (lon <= 360) & ~np.isnat(pings.second.view("M8[s]"))
    rows = np.flatnonzero(_sift({NO_FIX: ~possible, AT_ORIGIN: (lat == 0) & np.isin(lon, (0, 360))}, left_out))
    if not rows.size:
        return rows
    # One integer key sorts several times faster than two.
    key = pings.second[rows]
    key -= key.min()
    key += pings.vessel[rows] * np.int64(key.max() + 1)
    rows = rows[np.argsort(key)]
    key.sort()
    first = _starts(key)
    cuts = np.searchsorted(key, key[_BLOCK::_BLOCK])
    for part, keys, starts in zip(*(np.split(x, cuts) for x in (rows, key, first)), strict=True):
        tied = np.flatnonzero(~(starts & np.append(starts[1:], True)))
        twins = pings.take(part[tied])
        preference = np.lexsort((twins.speed, twins.lon, twins.lat, np.isnan(twins.speed), keys[tied]))
        part[tied] = part[tied[preference]]
    left_out[REPEATED] = int(np.count_nonzero(~first))
    return rows[first]


def _legs(pings: _Pings, order: np.ndarray, start: int) -> tuple[_Pings, np.ndarray, np.ndarray]:
    """A block of pings, with the duration in hours and the speed of each ping's leg.

    The duration is NaN if a vessel has only one ping.
    """
    margin = min(start, 1)  # The pings at each end need their neighbours in the blocks beside this one.
    track = pings.take(order[start - margin : start + _BLOCK + 1])
    inner = slice(margin, margin + _BLOCK)
    joined = track.vessel[1:] == track.vessel[:-1]

    def own(leg: np.ndarray) -> np.ndarray:
        padded = np.concatenate([[np.nan], np.where(joined, leg, np.nan), [np.nan]])
        return np.where(np.isnan(padded[1:]), padded[:-1], padded[1:])[inner]

    block = _Pings(*(column[inner] for column in track))
    hours, knots = own(np.diff(track.second) / 3600), block.speed
    if np.isnan(knots).any():
        knots = np.where(np.isnan(knots), own(_nautical_miles(track.lat, track.lon)) / hours, knots)
    return block, hours, knots


def _nautical_miles(lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
    """Great-circle distance between successive positions, by the haversine formula."""
    lat, lon = np.radians(lat), np.radians(lon)
    cosine = np.cos(lat)
    haversine = np.sin(np.diff(lat) / 2) ** 2 + cosine[1:] * cosine[:-1] * np.sin(np.diff(lon) / 2) ** 2
    return 60 * np.degrees(2 * np.arcsin(np.sqrt(np.minimum(haversine, 1))))


def _season(second: np.ndarray, months: tuple[int, int]) -> tuple[np.ndarray, np.ndarray]:
    """The year in which the latest season started, and whether it is still open."""
    first, last = months
    since_1970 = second.view("M8[s]").astype("M8[M]").view(np.int64)
    year, month = np.divmod(since_1970 - (first - 1), 12)
    return year + 1970, month <= (last - first) % 12


def _starts(ordered: np.ndarray) -> np.ndarray:
    """Where each run of equal values starts."""
    return np.append(True, ordered[1:] != ordered[:-1])[: ordered.size]


def _distinct(values: np.ndarray) -> np.ndarray:
    """As ``np.unique``, whose hash table is far slower and larger when millions of values differ."""
    ordered = np.sort(values)
    return ordered[_starts(ordered)]


def _rank(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct integers in order, and each value's position among them."""
    distinct = _distinct(values)
    if not distinct.size or distinct[-1] - distinct[0] > 2 * values.size:
        return distinct, np.searchsorted(distinct, values)
    # Where it takes little memory, a table is many times faster than a search.
    table = np.empty(distinct[-1] - distinct[0] + 1, dtype=np.int32)
    table[distinct - distinct[0]] = np.arange(distinct.size)
    return distinct, table[values - distinct[0]]


def _totals(tows: _Tows, grid: _Grid, seed: int, cut_short: float) -> Cells:
    squares, key = _rank(tows.square)
    label = np.random.default_rng(seed).permutation(squares.size)
    key = label[key]
    key += tows.year * np.int64(squares.size)
    keys, row = _rank(key)
    del key
    year, cell = np.divmod(keys, squares.size)
    fleet = np.int64(tows.vessel.max(initial=0) + 1)
    return Cells(
        year,
        cell + 1,
        *grid.describe(squares[np.argsort(label)][cell]),
        swept_area=np.bincount(row, weights=tows.swept),
        vessels=np.bincount(_distinct(row * fleet + tows.vessel) // fleet),
        cut_short=cut_short,
    )
