"""Time and peak memory of reading large tables, each in a process of its own.

python benchmarks/tables.py [--rows 1000000] [--positions 10000000]
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Column, Schema, Source

LOGBOOK = Schema("season", "", (Column("date", kind="date"), Column("catch"), Column("effort")), order=("date",))
POSITIONS = Schema(
    "pings",
    "",
    (
        Column("vessel", kind="text"),
        Column("time", kind="timestamp"),
        Column("lat", minimum=None),
        Column("lon", minimum=None),
        Column("speed"),
    ),
    confidential=True,
)
LANDINGS = Schema("catch", "", (Column("year", kind="year"), Column("catch", dimensions=("mass",))), key=("year",))
_BLOCK = 250_000
Maker = Callable[[np.random.Generator, int], dict]


def _choice(rng: np.random.Generator, names: list[str], rows: int) -> pa.Array:
    return pa.array(names).take(rng.integers(len(names), size=rows))


def logbook(rng: np.random.Generator, rows: int) -> dict:
    return {
        "date": np.datetime64("1990-02-01") + rng.integers(120, size=rows),
        "vessel": _choice(rng, [f"VV{number}" for number in range(200)], rows),
        "ground": _choice(rng, ["North", "South"], rows),
        "square": _choice(rng, ["XVAK", "XVAJ", "XUAL"], rows),
        "trawl_hours": rng.uniform(1, 20, rows).round(2),
        "catch_kg": rng.integers(60_000, size=rows),
    }


def download(rng: np.random.Generator, rows: int) -> dict:
    """An agency's landings, of which one species in 40 is chosen and added up by year."""
    tonnes = rng.lognormal(0, 2, rows).round(3)
    return {
        "Year": rng.integers(1975, 2025, size=rows),
        "Month": rng.integers(1, 13, size=rows),
        "State": _choice(rng, [f"STATE {number}" for number in range(25)], rows),
        "Port": _choice(rng, [f"PORT {number}" for number in range(300)], rows),
        "Gear": _choice(rng, ["OTTER TRAWL", "JIG", "TRAP", "SEINE"], rows),
        "Species": _choice(rng, ["SHORTFIN SQUID", *(f"SPECIES {number}" for number in range(39))], rows),
        "Pounds": (2204.62 * tonnes).round(),
        "Metric Tons": tonnes,
        "Dollars": (tonnes * rng.uniform(500, 3000, rows)).round(),
    }


def one_species(rng: np.random.Generator, rows: int) -> dict:
    """The same, with every row chosen."""
    return download(rng, rows) | {"Species": _choice(rng, ["SHORTFIN SQUID"], rows)}


def iso(rng: np.random.Generator, rows: int) -> dict:
    return {
        "vessel": _choice(rng, [f"VV{number}" for number in range(200)], rows),
        "time": np.datetime64("2019-01-01T00:00:00") + rng.integers(365 * 86_400, size=rows),
        "lat": rng.uniform(36, 41, rows).round(6),
        "lon": rng.uniform(-75, -68, rows).round(6),
        "speed": rng.uniform(0, 10, rows).round(1),
    }


def tacsat(rng: np.random.Generator, rows: int) -> dict:
    plain = iso(rng, rows)
    days = pc.strftime(pa.array(np.datetime64("1800-01-01") + np.arange(365)), "%d/%m/%Y").to_pylist()
    clocks = [f"{hour:02}:{minute:2}:00" for hour in range(24) for minute in range(60)]
    return {
        "VE_REF": plain["vessel"],
        "SI_LATI": plain["lat"],
        "SI_LONG": plain["lon"],
        "SI_DATE": _choice(rng, days, rows),
        "SI_TIME": _choice(rng, clocks, rows),
        "SI_SP": plain["speed"],
    }


def write(path: Path, make: Maker, rows: int) -> None:
    rng = np.random.default_rng(1)
    with path.open("wb") as stream:
        for start in range(0, rows, _BLOCK):
            options = pyarrow.csv.WriteOptions(include_header=start == 0, quoting_style="none")
            pyarrow.csv.write_csv(pa.table(make(rng, min(_BLOCK, rows - start))), stream, options)


def measure(path: Path) -> dict[str, float]:
    started, processor = time.perf_counter(), time.process_time()
    if path.stem == "logbook":
        read_table(LOGBOOK, Source(path)).frame.groupby("date").sum()
    elif path.stem in ("download", "one_species"):
        read_table(LANDINGS, Source(path, where={"Species": "Shortfin squid"}, sum=True))
    else:
        read_table(POSITIONS, Source(path))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return {"wall": time.perf_counter() - started, "cpu": time.process_time() - processor, "MB": peak / 1e6}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rows",
        type=int,
        default=1_000_000,
        help="of each download, and of the logbook, which is also run at ten times",
    )
    parser.add_argument("--positions", type=int, default=0, help="also read this many vessel positions")
    parser.add_argument("--measure", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        print(json.dumps(measure(arguments.measure)))
        return
    cases = [
        (logbook, arguments.rows),
        (logbook, 10 * arguments.rows),
        (download, arguments.rows),
        (one_species, arguments.rows),
    ]
    cases += [(tacsat, arguments.positions), (iso, arguments.positions)]
    print(f"{'table':12}{'rows':>12}{'wall s':>9}{'CPU s':>9}{'peak MB':>9}")
    for make, rows in cases:
        if rows:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / f"{make.__name__}.csv"
                write(path, make, rows)
                cost = json.loads(subprocess.check_output([sys.executable, __file__, "--measure", path]))
            print(f"{make.__name__:12}{rows:12,}{cost['wall']:9.2f}{cost['cpu']:9.2f}{cost['MB']:9.0f}")


if __name__ == "__main__":
    main()
