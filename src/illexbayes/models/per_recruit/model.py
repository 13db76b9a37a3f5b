"""The per-recruit model's parameters. There is no likelihood: the results are calculated from draws of the priors."""

from collections.abc import Callable, Iterator

import numpy as np

from illexbayes.core import per_recruit
from illexbayes.core.xp import Array
from illexbayes.modelling import (
    NON_NEGATIVE,
    REAL,
    Check,
    Fitted,
    Model,
    Parameter,
    Quantity,
    Scaled,
    Values,
)
from illexbayes.modelling.data import warn_if
from illexbayes.models.per_recruit.charts import CHARTS
from illexbayes.models.per_recruit.data import PerRecruitData, prepare
from illexbayes.models.per_recruit.inputs import AGES, Options
from illexbayes.models.per_recruit.stock import stock_of
from illexbayes.wording import percent

SPR = {"F_spr20": 0.2, "F_spr30": 0.3, "F_spr40": 0.4}


def _uses(
    *methods: str, selection: tuple[str, ...] = ("logistic", "knife_edge", "dome")
) -> Callable[[PerRecruitData], bool]:
    return lambda d: d.method in methods and d.selection in selection


BY_LENGTH, GROWS = _uses("discrete"), _uses("discrete", "analytic")
# fmt: off
PARAMETERS: tuple[Parameter[PerRecruitData], ...] = (
    Parameter("M", "natural mortality", "1/year"),
    Parameter("L_inf", "asymptotic length", "{length}", when=BY_LENGTH),
    Parameter("W_inf", "asymptotic weight, in the analytic model", "{weight}", when=_uses("analytic")),
    Parameter("K", "growth coefficient", "1/year", when=GROWS, kind="growth coefficient"),
    Parameter("t0", "age at zero length", "year", when=GROWS, domain=REAL, default=0.0),
    Parameter("a", "weight at unit length", "{weight}/{length}^b", when=BY_LENGTH, kind="weight at unit length"),
    Parameter("b", "exponent of length", when=BY_LENGTH, kind="exponent of length", default=3.0),
    Parameter("entry_age", "age at entry, in the analytic model", "year", when=_uses("analytic"), domain=NON_NEGATIVE),
    Parameter("L50", "length at which half are kept", "{length}",
              when=_uses("discrete", selection=("logistic", "knife_edge"))),
    Parameter("SR", "selection range: L75 − L25", "{length}", when=_uses("discrete", selection=("logistic",))),
    Parameter("L_opt", "best-caught length", "{length}", when=_uses("discrete", selection=("dome",))),
    Parameter("spread", "standard deviation of the dome", "{length}", when=_uses("discrete", selection=("dome",))),
    Parameter("mature_age", "age at which half are mature; give a prior to get SPR", "year", domain=NON_NEGATIVE,
              when=lambda d: GROWS(d) and d.has_maturity),
    Parameter("maturity_slope", "slope of the logit of maturity", "1/year",
              when=lambda d: BY_LENGTH(d) and d.has_maturity,
              default=Scaled("fixed at 1, or at 3 / the median mature_age if more", lambda d: d.maturity_slope)),
)
# fmt: on


def derive(p: Values, d: PerRecruitData) -> dict[str, Array]:
    stock, F = stock_of(p, d), d.coords["F"]
    found = {"F_max": per_recruit.F_max(stock), "F_01": per_recruit.F_01(stock)}
    found |= {
        "recruit_age": np.full(1, d.recruit_age),
        "p_no_F_max": np.full(1, np.isnan(found["F_max"]).mean()),
        "yield_per_recruit": per_recruit.yield_per_recruit(stock, F),
    }
    if d.method == "analytic":
        entered = -np.expm1(-p.K * np.maximum(p.entry_age - p.t0, 0))
        found["relative_yield"] = per_recruit.relative_yield(F / (F + p.M), entered, p.M / p.K)
    if d.has_maturity:
        found |= {name: per_recruit.F_spr(stock, ratio) for name, ratio in SPR.items()}
        found["spawning_per_recruit"] = per_recruit.spawning_per_recruit(stock, F)
    return found


def check(post: Fitted[PerRecruitData]) -> Iterator[Check]:
    for name in ("F_max", "F_01", *(SPR if post.d.has_maturity else ())):
        share = np.isnan(getattr(post.p, name)).mean()
        warning = f"{percent(share)} of draws have no {name}{'; its summary is of the others' if share < 1 else ''}."
        yield warn_if(share, f"exists[{name}]", share, warning, f"Every draw has an {name}.")


def _matures(d: PerRecruitData) -> bool:
    return d.has_maturity


BY_F = ("F",)
MODEL = Model(
    name="per_recruit",
    tables=(AGES,),
    options=Options,
    parameters=PARAMETERS,
    prepare=prepare,
    quantities=(
        Quantity("F_01", "F0.1: the F at which the slope of yield is a tenth of that at the origin", "1/year"),
        Quantity("F_max", "Fmax: the F of greatest yield per recruit, among the draws that have one", "1/year"),
        Quantity("p_no_F_max", "share of draws in which yield is still rising at F = 10 × max(M, 1)"),
        *(
            Quantity(name, f"F that leaves {x:.0%} of spawning biomass per recruit", "1/year", when=_matures)
            for name, x in SPR.items()
        ),
        Quantity("recruit_age", "age at which recruits are counted", "year", listed=False),
        Quantity("yield_per_recruit", "yield per recruit", "{weight}", dims=BY_F, listed=False),
        Quantity(
            "spawning_per_recruit", "spawning biomass per recruit", "{weight}", when=_matures, dims=BY_F, listed=False
        ),
        Quantity("relative_yield", "Beverton and Holt's Y′", when=_uses("analytic"), dims=BY_F, listed=False),
    ),
    derive=derive,
    headline=("F_01", "F_max", "F_spr40"),
    check=check,
    charts=CHARTS,
)
