"""Applies the equations of ``core.per_recruit`` to the model's parameters."""

from illexbayes.core import per_recruit, selectivity, xp
from illexbayes.modelling import (
    Values,
)
from illexbayes.models.per_recruit.data import PerRecruitData


def stock_of(p: Values, d: PerRecruitData) -> per_recruit.Stock:
    if d.method == "table":
        return per_recruit.at_age(M=p.M, plus_group=d.plus_group, **d.at_age)
    # The core counts recruits at age 0, so every age is passed to it as the time since recruitment.
    life = {"M": p.M, "K": p.K, "t0": p.t0 - d.recruit_age, "max_age": d.span}
    mature_age = getattr(p, "mature_age", 0) - d.recruit_age
    if d.method == "analytic":
        return per_recruit.analytic(W_inf=p.W_inf, entry_age=p.entry_age - d.recruit_age, mature_age=mature_age, **life)
    shape = {"logistic": ("L50", "SR"), "knife_edge": ("L50",), "dome": ("L_opt", "spread")}[d.selection]
    return per_recruit.by_length(
        selection=lambda length: getattr(selectivity, d.selection)(length, *(getattr(p, name) for name in shape)),
        maturity=lambda age: xp.sigmoid(p.maturity_slope * (age - mature_age)) if d.has_maturity else 1.0,
        **{"L_inf": p.L_inf, "a": p.a, "b": p.b, "step": d.step, **life},
    )
