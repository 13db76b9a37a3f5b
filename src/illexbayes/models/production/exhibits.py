"""The parts of the report that a working group expects: catch options, and a checklist for accepting the fit."""

from collections.abc import Sequence

import numpy as np

from illexbayes.drawing.draw import titled
from illexbayes.modelling import Check, Fitted
from illexbayes.modelling.jobs import Exhibit, Rows
from illexbayes.models.production.advice import option_catches, outcome, p_overfishing
from illexbayes.models.production.data import Fishery
from illexbayes.models.production.projection import Projection, project
from illexbayes.models.production.residuals import FEWEST, one_step_ahead
from illexbayes.wording import amount, number

BASES = {
    "ices": "ICES rule",
    "mid_atlantic": "Mid-Atlantic P* rule",
    "Fmsy": "F = Fmsy",
    "status_quo": "Last reported catch",
    "zero": "No fishing",
}
# Each item, and the checks that decide it.
CHECKLIST = {
    "The sampler converged": ("divergences", "r_hat", "ess_bulk", "ess_tail", "sampling"),
    "One-step-ahead residuals have no bias": ("osa_bias",),
    "They have no autocorrelation": ("osa_autocorrelation",),
    "They are normal": ("osa_normality",),
    "The model follows an index": ("index_signal", "index_swings"),
    "The stock could supply its catches": ("plausible_biomass",),
    "The production curve is realistic": ("production_curve",),
    "The status is known within a factor of 10": ("plausible_status",),
    "The data do not contradict a prior": ("prior_conflict",),
}
_SEVERITY = ("pass", "warn", "fail")


def exhibits(post: Fitted[Fishery], checks: Sequence[Check]) -> list[Exhibit]:
    return [_catch_options(post, any(check.status == "fail" for check in checks)), _checklist(post, checks)]


def _catch_options(post: Fitted[Fishery], has_failed: bool) -> Exhibit:
    d, ahead = post.d, project(post, post.settings)
    catches, year, rows = option_catches(ahead, d, post.settings), ahead.year, []
    for option, basis in BASES.items():
        catch = catches[option]
        status, fishing = outcome(ahead, catch)
        rows.append(
            {
                "Basis": basis,
                titled(f"Catch in {year}", d.units["catch"]): catch,
                f"F/Fmsy in {year}": np.median(fishing),
                f"B/Bmsy in {year + 1}": np.median(status),
                "Change in biomass (%)": _change(np.median(status * ahead.p.Bmsy / ahead.start), 1.0),
                "Change in catch (%)": _change(catch, catches["status_quo"]),
                "Chance of F > Fmsy (%)": round(100 * p_overfishing(ahead, catch)),
            }
        )
    text = ["These are not advice: the fit failed its checks."] if has_failed else []
    text.append(
        f"Each option is a catch for {year} alone. Values are medians, and biomass is at the start of the year. "
        f"The change in biomass is over {year}, and that in catch is from {d.coords['year'][d.last_caught]}."
    )
    tables = {"The basis of the options": _assumptions(ahead, d), "catch_options.csv, with the changes": rows}
    return Exhibit(f"Catch options for {year}", text, tables, replaces=("catch_options", "kobe"))


def _change(new: float, old: float) -> float:
    return round(100 * (new / old - 1)) if old else np.nan


def _assumptions(ahead: Projection, d: Fishery) -> Rows:
    def estimate(name: str, x: np.ndarray) -> dict[str, str]:
        low, median, high = map(number, np.quantile(x, [0.05, 0.5, 0.95]))
        return {"Variable": name, "Value": median, "Notes": f"90% interval {low} to {high}"}

    p, year, catch = ahead.p, ahead.year - 1, ahead.interim
    is_assumed, fishing = catch is not None, p.F_Fmsy if catch is None else catch / (p.Fmsy * ahead.lead[:, :1])
    value = amount(d.catch[d.last_caught] if catch is None else catch, d.units["catch"])
    return [
        {"Variable": f"Catch in {year}", "Value": value, "Notes": "Assumed" if is_assumed else "Reported"},
        estimate(f"F/Fmsy in {year}", fishing),
        estimate(f"B/Bmsy in {ahead.year}", ahead.start / p.Bmsy),
    ]


def _checklist(post: Fitted[Fishery], checks: Sequence[Check]) -> Exhibit:
    rows = []
    for item, names in CHECKLIST.items():
        found = [check for check in checks if check.check.partition("[")[0] in names]
        status = max((check.status for check in found), key=_SEVERITY.index, default="not tested")
        untested = f"No index has {FEWEST} values." if names[0].startswith("osa") else "No parameter is free."
        message = " ".join(check.message for check in found if check.status == status) or untested
        rows.append({"item": item, "status": status, "message": message})
    retro = "That takes refits: run 'illexbayes retro' on this spec."
    rows.append({"item": "There is no retrospective pattern", "status": "not tested", "message": retro})
    tests = [
        {"Series": series.name, "Values": len(series.residuals)}
        | {f"{name.capitalize()} (p)": value for name, value in series.p_values.items()}
        for series in one_step_ahead(post)
    ]
    text = ["Modelled on the checklist for SPiCT. A failure withholds the quota; a warning is for the group to judge."]
    tables: dict[str, Rows] = {"": rows, "Tests of the one-step-ahead residuals in osa_residuals.csv": tests}
    return Exhibit("Acceptance checklist", text, tables, replaces=("osa_residuals",))
