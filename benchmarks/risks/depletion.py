"""The cautious quota of depletion, at default settings, on the last season of open_depletion.py's histories."""

from open_seasons import table
from risks.open_depletion import SO_FAR, judged, simulate, taken_and_limit, textbook

CASES = ("closed", "hyperstable")
HISTORIES = 150


def history(case: str, number: int) -> dict[str, float]:
    found = simulate(case, number)
    fit, (taken, limit) = textbook(table(found, weeks_so_far=SO_FAR)).fit(seed=number), taken_and_limit(found)
    result = {"refused": float(fit.converged and (fit.checks().status == "fail").any())}
    if fit.cautious_quota is None:
        return result
    quota = fit.recommended_quota or taken
    result |= judged("quota", quota, limit) | judged("cautious", fit.cautious_quota, limit)
    return result | {"cautious over the base": fit.cautious_quota / quota}
