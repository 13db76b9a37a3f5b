"""Next season's squid quota from six simulated seasons, and how it would move with the temperature."""

from pathlib import Path

import illexbayes as ib

DATA = Path(__file__).parents[1] / "data" / "simulated"
TABLES = ("season", "lengths", "stomachs", "survey", "temperature")

assessment = ib.Assessment(
    "cohort",
    data={name: DATA / f"demo_{name}.csv" for name in TABLES},
    options={"protracted_arrival": True},
    priors={"H_max": ib.Beta(mean=0.2, sd=0.1), "feeding_rate": ib.LogNormal(median=1.5, cv=0.7)},
    advice={"year": 2025, "min_escapement": 0.4, "max_risk": 0.1},
)
fit = assessment.fit()
print(fit)
for temperature in (5.8, 6.5):
    print(f"\nAt {temperature} °C:")
    print(fit.advice(quotas=["20000 t", "25000 t", "30000 t"], temperature=temperature).round(2))
