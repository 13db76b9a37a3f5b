"""Three treatments of the catch in `annual`, each alone and combined with equal weights, with a pre-season survey.

In the first case the stocks take turns: the catch ignores the stock, goes as a power of it, or is a share of it. Each
of the three members is then right for a third of them. The second case has the stocks of annual.py's "guessed rate".
"""

import numpy as np
from risks.annual import SHORT, TIMING, drawn

import illexbayes as ib
from illexbayes.advice.pooling import pooled

CASES = {"one of three models": 5, "guessed rate": 1}  # seeds
HISTORIES = 102
MEMBERS = {"as given": {"catch_follows_stock": False}, "default": {}, "harvest process": {"harvest_process": True}}
RESPONSES = (0.0, 0.5, 1.0)  # the power of the stock that the true catch goes as


def history(case: str, number: int) -> dict[str, float]:
    is_guessed, advices = "guessed" in case, {}
    changes = {} if is_guessed else {"response": RESPONSES[number % 3]}
    tables, priors, limit = drawn(np.random.default_rng([number, CASES[case]]), is_guessed, **changes)
    for name, options in MEMBERS.items():
        assessment = ib.Assessment("annual", tables, options={"timing": TIMING} | options, priors=priors)
        advices[name] = assessment.fit(seed=number, **SHORT)._findings.advice
    advices["combined"] = pooled(advices, dict.fromkeys(MEMBERS, 1.0))
    return {f"{name}: too large": float(advice.solved > limit) for name, advice in advices.items()}
