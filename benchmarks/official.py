"""`two_stage` beside the official assessments and advice, `production` beside SPiCT, and three models of Illex.

python benchmarks/official.py [stocks | capelin | ray | illex]

The data are as in real.py. Seconds are the wall clock's and the processor's, with the model's tape already cached.
"""

import sys
from time import perf_counter, process_time

import numpy as np
import pandas as pd
import real

import illexbayes as ib
from illexbayes.sampler.densities import target_of

CAPELIN = {"min_escapement_biomass": "200000 t", "max_risk": 0.05}
SANDEEL_4 = {"min_escapement_biomass": "88995 t", "max_risk": 0.5, "max_F": 0.15}


def stocks() -> None:
    print("| Stock | Ours over official | Correlation of logs | Converged | Attempts | Seconds | CPU seconds |")
    for stock in real.TWO_STAGE:
        assessment = real.two_stage(stock, **(SANDEEL_4 if stock == "sandeel_4" else {}))
        target_of(assessment._problem)
        started = perf_counter(), process_time()
        fit = assessment.fit()
        times = f"{perf_counter() - started[0]:.0f} | {process_time() - started[1]:.0f}"
        fit.save(real.HERE / ".results" / "real" / f"{stock}.nc")
        official = pd.read_csv(real.DATA / f"{stock}_official.csv", index_col="year").spawners_t
        logs = np.log(pd.concat([fit.tables["by_year"].set_index("year").spawners, official], axis=1).dropna())
        match = f"{np.exp((logs.spawners - logs.spawners_t).mean()):.2f} | {logs.corr().iloc[0, 1]:.2f}"
        print(f"| {stock} | {match} | {fit.converged} | {1 + len(fit._findings.post.retries)} | {times} |", flush=True)
        if stock == "sandeel_4":
            print(fit.tables["catch_options"][:3].to_string(), fit._findings.advice.sentence(), sep="\n")


def one_survey() -> ib.Assessment:
    """The adults of October 2023."""
    spec = real.two_stage_spec("capelin_barents")
    index = pd.DataFrame({"year": [2023], "series": ["acoustic_adults"], "index_t": [1_285_890]})
    spec["options"]["ahead"] = ["acoustic_adults"]
    return ib.Assessment(**spec | {"data": {"index": index}}, advice=CAPELIN)


def capelin() -> None:
    cases = {year: real.two_stage("capelin_barents", year=year, **CAPELIN) for year in (2016, 2017, 2018, 2020)}
    spec = real.two_stage_spec("capelin_barents")
    del spec["priors"]["obs_sd"]
    cases["2018, with obs_sd estimated"] = ib.Assessment(**spec, advice=CAPELIN | {"year": 2018})
    for name, assessment in (cases | {2024: one_survey()}).items():
        fit = assessment.fit()
        print(name, fit.converged, fit.recommended_quota, fit.summary()["median"].filter(like="obs_sd").tolist())


def ray() -> None:
    for harvest_process in (False, True):
        fit = real.blonde_ray(harvest_process=harvest_process).fit()
        print(harvest_process, fit.converged, fit.tables["catch_options"].set_index("option").catch["ices"])
        print(fit.summary().loc[["r", "K", "MSY", "F_Fmsy", "B_Bmsy"], ["q05", "median", "q95"]])


def illex() -> None:
    """One quota from the three treatments of the catch."""
    members = {"default": {}, "harvest process": {"harvest_process": True}, "as given": {"catch_follows_stock": False}}
    fits = {name: real.illex(options).fit() for name, options in members.items()}
    print(ib.combine(fits, real.HERE / ".results" / "real" / "illex_combined"))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("stocks", "capelin", "ray", "illex"):
        globals()[part]()
