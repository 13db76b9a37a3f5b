"""The specs and tables of ``speed.py runs``: ``python benchmarks/cases.py NAME FOLDER REAL_DATA``."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

Case = tuple[str, dict[str, "DataFrame | Path"], str]  # the model, its tables, and the rest of its spec


def lognormal(name: str, median: float) -> str:
    return f"{name} = {{ dist = 'lognormal', median = {median}, sigma = 0.3 }}\n"


def fifty_years(data: Path) -> Case:
    from annual_stock import SURVEYS, history
    from numpy.random import default_rng

    tables = history(default_rng(1), 50, SURVEYS | {"summer": (0.5, 3e-5, 0.4)})[0]
    timing = "[options]\ntiming = { spring = 0, summer = 0.5, autumn = 1 }\n"
    return "annual", tables, f"{timing}[priors]\n{lognormal('M', 0.6)}{lognormal('harvest_rate', 0.25)}"


def seven_seasons(data: Path) -> Case:
    from numpy.random import default_rng
    from open_seasons import World, seasons, table

    rows = table(seasons(default_rng(1), World(F=1.0, has_waves=True, beta=0.7), 7), weeks_so_far=14)
    return "open_depletion", {"season": rows}, f"[priors]\n{lognormal('M', 0.05)}"


def weekly_octopus(data: Path) -> Case:
    rest = f"[options]\nseason_start = 36\n[priors]\n{lognormal('M', 0.0185)}"
    return "open_depletion", {"season": data / "octopus_weeks.csv"}, rest


def twenty_fleets(data: Path) -> Case:
    import numpy as np
    import pandas as pd

    rng, N, days = np.random.default_rng(1), 1e5, []
    q = rng.lognormal(np.log(1.5e-5), 0.3, 20)
    for day in range(1, 301):
        effort = rng.integers(5, 16, 20)
        catch = q * effort * N * rng.lognormal(0, 0.25, 20)
        days.append(
            pd.DataFrame({"day": day, "fleet": [f"F{i}" for i in range(20)], "catch_t": catch, "effort": effort})
        )
        N = (N * np.exp(-0.001) - catch.sum()) * np.exp(-0.001)
    return "depletion", {"season": pd.concat(days)}, f"[priors]\n{lognormal('M', 0.002)}"


def _million_fish() -> dict[str, "DataFrame | Path"]:
    """Whole years, millimetres and grams."""
    import numpy as np
    import pandas as pd

    rng, count = np.random.default_rng(1), 1_000_000
    age = rng.integers(1, 16, count)
    length = (60 * (1 - np.exp(-0.3 * (age + 0.5))) * rng.lognormal(0, 0.08, count)).round(1)
    weight = (0.01 * length**3 * rng.lognormal(0, 0.1, count)).round()
    sex = rng.choice(["F", "M"], count)
    return {"samples": pd.DataFrame({"age": age, "length_cm": length, "weight_g": weight, "sex": sex})}


def illex_survey(data: Path) -> Case:
    return "survey", {name: data / f"illex_survey_{name}.csv" for name in ("tows", "strata")}, ""


CASES: dict[str, Callable[[Path], Case]] = {
    **{case.__name__: case for case in (fifty_years, seven_seasons, weekly_octopus, twenty_fleets, illex_survey)},
    "million_ages": lambda data: ("growth", _million_fish(), ""),
    "million_weights": lambda data: ("length_weight", _million_fish(), ""),
}

if __name__ == "__main__":
    sys.path.append(str(Path(__file__).resolve().parents[1] / "data" / "simulated"))
    name, folder = sys.argv[1], Path(sys.argv[2])
    model, tables, rest = CASES[name](Path(sys.argv[3]))
    lines = [f"model = '{model}'", "[data]"]
    for key, table in tables.items():
        path = table if isinstance(table, Path) else folder / f"{name}_{key}.csv"
        if not isinstance(table, Path):
            table.to_csv(path, index=False)
        lines.append(f"{key} = '{path}'")
    (folder / f"{name}.toml").write_text("\n".join([*lines, rest]))
