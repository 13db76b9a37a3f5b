"""How often a clean, simulated table gets a warning or a refusal: ``python benchmarks/false_alarms.py [TABLES]``."""

import sys
from collections.abc import Callable

import numpy as np
import pandas as pd

from illexbayes.errors import InputError
from illexbayes.models import get_model
from illexbayes.tables.read import read_table
from illexbayes.tables.schema import Source

Clean = tuple[str, str, Source]  # the model, the name of its table, and the table


def rounded(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """On any scale, and to three or four digits, so that values such as 99 and 999 occur."""
    values = values / values.mean() * 10 ** rng.uniform(0.5, 5)
    return values.round(int(rng.integers(3, 5) - np.ceil(np.log10(values.mean()))))


def abundance(rng: np.random.Generator, years: int) -> np.ndarray:
    """From a steady stock to one that swings as a squid does, with a trend."""
    shocks, memory = rng.normal(0, rng.uniform(0.1, 0.8), years), rng.uniform(0.3, 0.9)
    deviations = [shocks[0]]
    for shock in shocks[1:]:
        deviations.append(memory * deviations[-1] + shock)
    return np.exp(np.array(deviations) + np.linspace(0, rng.normal(-0.3, 0.6), years))


def yearly_catch(rng: np.random.Generator) -> Clean:
    """The fishery may take up to 15 years to develop. The last catch is provisional in a third of the tables."""
    count = rng.integers(10, 60)
    catch = abundance(rng, count) * np.minimum(np.arange(1, count + 1) / rng.integers(1, 16), 1)
    frame = pd.DataFrame({"year": np.arange(2025 - count, 2025), "catch_t": rounded(catch, rng)})
    if rng.uniform() < 1 / 3:
        frame["status"] = ["final"] * (count - 1) + ["provisional"]
    return "production", "catch", Source(frame)


def catch_by_port(rng: np.random.Generator) -> Clean:
    years, ports, quarters = rng.integers(8, 30), rng.integers(2, 6), 4
    rows = pd.MultiIndex.from_product([range(2025 - years, 2025), [*"ABCDE"][:ports], range(1, quarters + 1)])
    catch = np.multiply.outer(abundance(rng, years), rng.lognormal(0, 0.7, (ports, quarters))).ravel()
    frame = rows.to_frame(index=False, name=["year", "port", "quarter"])
    frame["catch_t"] = rounded(catch * rng.lognormal(0, 0.4, len(catch)), rng)
    return "annual", "catch", Source(frame, sum=True)


def indices(rng: np.random.Generator) -> Clean:
    stock, parts = abundance(rng, rng.integers(6, 50)), []
    for name in ["spring", "autumn", "trawlers"][: rng.integers(1, 4)]:
        cv = rng.uniform(0.1, 0.5, len(stock)).round(2)
        index = rounded(stock * rng.lognormal(0, cv), rng)
        parts.append(
            pd.DataFrame({"year": np.arange(2025 - len(stock), 2025), "series": name, "index": index, "cv": cv})
        )
    return "annual", "index", Source(pd.concat(parts, ignore_index=True))


def season(rng: np.random.Generator) -> Clean:
    """The fleet builds up and leaves again. Half of the seasons are still running."""
    weeks = rng.integers(10, 35)
    effort = np.ceil(40 * np.sin(np.linspace(0.3, 2.8, weeks)) * rng.lognormal(0, 0.2, weeks))
    catch = (
        effort * np.exp(-rng.uniform(0, 2) * np.linspace(0, 1, weeks)) * rng.lognormal(0, rng.uniform(0.1, 0.4), weeks)
    )
    frame = pd.DataFrame({"week": np.arange(10, 10 + weeks), "catch_t": rounded(catch, rng), "effort": effort})
    return "depletion", "season", Source(frame.head(rng.integers(5, weeks) if rng.uniform() < 0.5 else weeks))


def tows(rng: np.random.Generator) -> Clean:
    count = rng.integers(60, 600)
    catch = rng.lognormal(1, rng.uniform(0.8, 2), count).round(2) * (rng.uniform(size=count) < rng.uniform(0.3, 0.9))
    frame = pd.DataFrame({"year": np.sort(rng.integers(2018, 2025, count)), "stratum": rng.choice([*"ABCD"], count)})
    return "survey", "tows", Source(frame.assign(catch_kg=catch, number=np.ceil(catch / 0.1), HaulVal="V"))


KINDS: tuple[Callable[[np.random.Generator], Clean], ...] = (yearly_catch, catch_by_port, indices, season, tows)


def false_alarms(count: int) -> list[str]:
    """One message for each table that gets any."""
    found = []
    for seed in range(count):
        model, name, source = KINDS[seed % len(KINDS)](np.random.default_rng(seed))
        try:
            table = read_table(next(schema for schema in get_model(model).tables if schema.name == name), source)
            messages = [text for kind, text in table.warnings.items() if kind != "zeros"]  # Rounding makes true zeros.
        except InputError as error:
            messages = error.problems
        found += [f"Table {seed}: {text}" for text in messages[:1]]
    return found


if __name__ == "__main__":
    tables = int(sys.argv[1]) if sys.argv[1:] else 200
    alarms = false_alarms(tables)
    print(*alarms, f"{len(alarms)} of {tables} clean tables got a warning or a refusal.", sep="\n")
