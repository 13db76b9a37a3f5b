"""The annual model's data."""

from dataclasses import dataclass, replace

import numpy as np

from illexbayes.modelling import REAL, Inputs, Yearly, prepare_yearly, recruitment
from illexbayes.modelling.chaining import Borrowed
from illexbayes.modelling.dynamics.yearly import YearlyAdvice, with_default_scale
from illexbayes.modelling.priors import Prior, law_of
from illexbayes.models.annual.inputs import Options


@dataclass(frozen=True, kw_only=True)
class AnnualData(Yearly, recruitment.Recruiting):
    responds: bool  # whether the catches follow the stock by a power law
    catch_time: float | None
    usual_M: np.ndarray  # its prior's median

    @property
    def has_rate(self) -> bool:
        return "harvest_rate" in self.scale_from


def prepare(inputs: Inputs[Options, YearlyAdvice]) -> AnnualData:
    options, d = inputs.options, with_default_scale(prepare_yearly(inputs))
    table, advised = inputs.tables.get("covariates"), d.coords["year"][-1]
    d = replace(d, early=tuple(np.unique(d.series[d.timing == 0]).tolist()))
    return AnnualData(
        **recruitment.prepare(options.curve, options.covariates, table, advised, d),
        **vars(d),
        responds=options.catch_follows_stock and not options.harvest_process,
        catch_time=options.catch_time,
        usual_M=np.array([_median(inputs.priors.get("M"))]),
    )


def _median(prior: object) -> float:
    if isinstance(prior, Borrowed):
        return float(np.median(prior.values))
    if isinstance(prior, Prior):
        return float(law_of(prior, REAL).quantile(0.5))
    return prior if isinstance(prior, float) else 0.0
