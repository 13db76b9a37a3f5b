"""What an evaluation found, as tables and as ``evaluation.nc``."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from illexbayes._version import __version__
from illexbayes.advice.rule_keys import NO_FISHING, PERFECT_KNOWLEDGE, Planned
from illexbayes.advice.rules import described
from illexbayes.evaluation.loop import Paths
from illexbayes.evaluation.performance import Standard, resampled_catch, statistics
from illexbayes.modelling.amounts import SHARE, YEAR, Level
from illexbayes.modelling.looping import Design
from illexbayes.spec.evaluation import Loop
from illexbayes.spec.scenarios import BASE
from illexbayes.tables import units
from illexbayes.wording import amount, number

YARDSTICKS = (NO_FISHING, PERFECT_KNOWLEDGE)


@dataclass(frozen=True)
class Results:
    design: Design
    loop: Loop
    limit: Level
    unit: str  # of the catch
    biomass_unit: str
    rules: dict[str, Planned]  # as tuned under the base
    paths: dict[str, dict[str, Paths]]  # by scenario, and then by rule
    prices: dict[str, float]  # of each rule that was tuned: see Tested
    advice: dict[str, float]  # each rule's real quota; empty if the fit failed its checks

    @property
    def candidates(self) -> list[str]:
        return [name for name in self.rules if name not in YARDSTICKS]

    @property
    def years(self) -> np.ndarray:
        return self.design.year + np.arange(self.loop.years)

    def standard(self, scenario: str = BASE) -> Standard:
        return Standard.of(self.loop, self.paths[scenario][NO_FISHING].is_low)

    @cached_property
    def rows(self) -> dict[tuple[str, str], dict[str, float]]:
        return {
            (scenario, name): statistics(by_rule[name], self.standard(scenario))
            for scenario, by_rule in self.paths.items()
            for name in self.rules
        }

    @cached_property
    def resampled(self) -> dict[str, np.ndarray]:
        return {
            name: resampled_catch(self.paths[BASE][name], self.standard(), self.prices.get(name, 0.0))
            for name in self.rules
        }

    def gain(self, name: str, other: str) -> tuple[float, float]:
        """In mean catch under the base, with its Monte Carlo error, that of tuning included."""
        return self.catch(name) - self.catch(other), float((self.resampled[name] - self.resampled[other]).std())

    def risk(self, name: str, scenario: str = BASE) -> float:
        """The statistic that a rule is judged by."""
        return self.rows[scenario, name][self.standard(scenario).column]

    def is_safe(self, name: str, scenario: str = BASE) -> bool:
        return self.standard(scenario).is_met(self.risk(name, scenario))

    def catch(self, name: str, scenario: str = BASE) -> float:
        return self.rows[scenario, name]["mean_catch"]

    @property
    def spoken(self) -> tuple[float, str]:
        """The unit of catches in sentences and figures, and the factor to it: tonnes, for a fishery of that size."""
        if self.unit and units.dimension(self.unit) == "mass":
            factor = units.factor(self.unit, "t")
            if factor * self.design.catch.mean() >= 10:
                return factor, "t"
        return 1.0, self.unit

    def weight(self, value: float) -> str:
        factor, unit = self.spoken
        return amount(value * factor, unit)

    def performance(self) -> pd.DataFrame:
        return pd.DataFrame([{"scenario": key[0], "rule": key[1], **row} for key, row in self.rows.items()])

    def summary(self) -> pd.DataFrame:
        """``rules.csv``: each rule as it was run, its results under the base, and its real advice."""
        columns = dict.fromkeys(("mean_catch", "prob3", self.standard().column))
        rows = [
            {
                "rule": name,
                "setting": self.setting(planned),
                **{column: self.rows[BASE, name][column] for column in columns},
                "within_risk": self.is_safe(name),
                "year": self.design.advised,
                "quota": self.advice.get(name, np.nan),
            }
            for name, planned in self.rules.items()
        ]
        return pd.DataFrame(rows)

    def setting(self, planned: Planned) -> str:
        """In the data's own units, like the other columns."""
        if planned.keys.kind != PERFECT_KNOWLEDGE:
            return described(planned, self.design.step_name, self.unit, self.biomass_unit)
        if self.limit.kind == YEAR:
            return f"leaves {number(1 / planned.keys.multiplier)} × {self.limit}"
        return f"leaves {replace(self.limit, value=self.limit.value / planned.keys.multiplier)}"

    def save(self, path: Path, is_simulated: bool) -> None:
        import xarray as xr

        from illexbayes.files.storage import save_tree

        about = {
            "stock": (f"{self.design.stock} after the year's fishing, over the unfished one", ""),
            "biomass": ("true biomass at the year's start", self.unit),
            "estimate": ("the assessment's median of that, at the year's last decision, if it made one", self.unit),
            "quota": ("the year's last quota", self.unit),
            "catch": ("the catch", self.unit),
        }
        coords = {"scenario": list(self.paths), "rule": list(self.rules)}
        coords |= {"replicate": list(range(self.loop.replicates)), "year": self.years.tolist()}
        variables = {
            key: (
                tuple(coords),
                np.array([[getattr(each[name], key) for name in self.rules] for each in self.paths.values()]),
                {"long_name": text, "units": unit},
            )
            for key, (text, unit) in about.items()
        }
        attrs = {"title": "Simulated fisheries, from a closed loop", "illexbayes": __version__, **vars(self.loop)}
        attrs["limit"] = self.limit.value if self.limit.kind == SHARE else self.limit.written
        save_tree(xr.DataTree(xr.Dataset(variables, coords, attrs | {"fitted_to_simulated": int(is_simulated)})), path)
