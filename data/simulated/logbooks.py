"""Simulated logbooks, in which better vessels join as the stock falls. It shares no code with the package."""

import numpy as np
import pandas as pd

AREAS = {"north": 0.3, "middle": 0.0, "south": -0.3}  # effects on the log of the catch rate


def records(
    rng: np.random.Generator, years: int = 10, vessels: int = 30, count: int = 1500, gamma: bool = False
) -> tuple[pd.DataFrame, np.ndarray]:
    """The trips, and the true index over that of the first year. The stock halves, and the fleet's power doubles."""
    stock = np.linspace(0, np.log(0.5), years) + np.append(0, rng.normal(0, 0.1, years - 1))
    middle = np.linspace(-1, years, vessels)  # of each vessel's time in the fishery, which lasts half of the years
    power = np.log(2) * middle / years + rng.normal(0, 0.2, vessels)
    year = rng.integers(years, size=count)
    is_active = np.abs(middle - np.arange(years)[:, None]) <= years / 4
    vessel = (rng.uniform(size=(count, vessels)) * is_active[year]).argmax(axis=1)
    area, depth = rng.integers(len(AREAS), size=count), rng.uniform(50, 250, count)
    log_rate = (
        np.log(400) + stock[year] + power[vessel] + np.array([*AREAS.values()])[area] - ((depth - 150) / 150) ** 2
    )
    chance = 1 / (1 + np.exp(-2 - stock))  # of a catch
    rate = np.exp(log_rate) * (rng.gamma(3, 1 / 3, count) if gamma else rng.lognormal(0, 0.6, count))
    hours = rng.integers(4, 15, count)
    table = pd.DataFrame(
        {
            "year": 2026 - years + year,
            "vessel": [f"V{number + 1:03}" for number in vessel],
            "area": np.array([*AREAS])[area],
            "depth": depth.round(),
            "hours": hours,
            "catch_kg": (rate * hours * (rng.uniform(size=count) < chance[year])).round(),
        }
    )
    return table.sort_values(["year", "vessel"], ignore_index=True), np.exp(stock) * chance / chance[0]


def season(rng: np.random.Generator, last_day: str = "2025-05-11") -> pd.DataFrame:
    """Vessel-days on a stock of 20,000 t, which 5,000 t join in mid-March. M is 0.05 a week, net of growth."""
    days, stock, rows = pd.date_range("2025-02-03", last_day), 20_000.0, []
    power = np.sort(rng.lognormal(0, 0.4, 16))
    joins = np.maximum(np.arange(16) - 7, 0) * 6  # The better half of the fleet comes later, one vessel at a time.
    weather = rng.lognormal(0, 0.1, len(days) // 7 + 1)
    for number, day in enumerate(days):
        stock += 5000 * (day == pd.Timestamp("2025-03-17"))
        for vessel in np.flatnonzero((joins <= number) & (rng.uniform(size=16) < 0.75)):
            hours, has_catch = rng.integers(5, 13), rng.uniform() > 0.05
            catch = 9e-5 * hours * stock * power[vessel] * weather[number // 7] * rng.lognormal(0, 0.4) * has_catch
            rows.append((day.date(), f"V{vessel + 1:02}", hours, round(catch, 2)))
            stock -= catch
        stock *= np.exp(-0.05 / 7)
    return pd.DataFrame(rows, columns=["date", "vessel", "hours", "catch_t"])
