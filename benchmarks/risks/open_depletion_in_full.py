"""The histories of open_depletion.py, at default settings: do the fits converge, and pass their checks?"""

from open_seasons import table
from risks.open_depletion import CASES, PRIORS, SO_FAR, judged, simulate, taken_and_limit

import illexbayes as ib

__all__ = ["CASES", "HISTORIES", "history"]
HISTORIES = 10


def history(case: str, number: int) -> dict[str, float]:
    found = simulate(case, number)
    fit = ib.Assessment("open_depletion", {"season": table(found, weeks_so_far=SO_FAR)}, priors=PRIORS).fit(seed=number)
    checks, (taken, limit) = fit.checks().set_index("check"), taken_and_limit(found)
    result = {"converged": float(fit.converged), "retried": float("retries" in checks.index)}
    if fit.converged:
        result["refused"] = float((checks.status == "fail").any())
        result |= judged("quota", fit.recommended_quota or taken, limit)
    return result
