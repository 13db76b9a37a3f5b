"""The choice among rules, in sentences for a manager."""

from dataclasses import replace

from illexbayes.advice.rule_keys import NO_FISHING, PERFECT_KNOWLEDGE, Planned
from illexbayes.evaluation.performance import COLLAPSED
from illexbayes.evaluation.results import Results
from illexbayes.evaluation.tuning import set_to
from illexbayes.modelling.amounts import SHARE
from illexbayes.modelling.targets import RECENT_YEARS, recent_catch
from illexbayes.spec.scenarios import BASE
from illexbayes.wording import listing, percent, quota_text

ERRORS = 2  # Monte Carlo standard errors, within which two figures are level
FEW_REPLICATES = 500
_SKEWED = 1.25  # a mean over its median


def quoted(names: list[str]) -> str:
    return listing((f"'{name}'" for name in names), 12)


def best_of(results: Results, names: list[str]) -> str | None:
    return max(names, key=results.catch, default=None)


def chosen(results: Results) -> str | None:
    return best_of(results, [name for name in results.candidates if results.is_safe(name)])


def conclusions(results: Results) -> list[str]:
    parts = (
        _choice,
        _level,
        _safety,
        _drawbacks,
        _real_advice,
        _reviews,
        _other_truths,
        _yardsticks,
        _mishaps,
        _moratorium,
    )
    return [sentence for part in parts for sentence in part(results)]


def _event(results: Results) -> str:
    limit = results.limit
    level = f"{percent(limit.value)} of its unfished size" if limit.kind == SHARE else limit
    return f"{results.design.stock} is below {level}"


def _choice(results: Results) -> list[str]:
    standard, accepted, best = results.standard(), percent(results.loop.max_risk), chosen(results)
    every = f"every year from {results.years[results.loop.recovery]} to {results.years[-1]}"
    most = best and f"'{best}' catches most: {results.weight(results.catch(best))} a year"
    if standard.is_attainable:
        meaning = f"Safe enough means that the chance that {_event(results)} is at most {accepted} in {every}."
        return [f"Of the rules that are safe enough, {most}." if best else "No rule is safe enough.", meaning]
    natural = standard.natural
    return [
        f"No rule is safe enough: even with no fishing, the chance that {_event(results)} is {percent(natural.max())} "
        f"in {results.years[results.loop.recovery + natural.argmax()]}, above the accepted {accepted}.",
        f"So rules are tuned and judged by the risk that they add, which is held to {accepted} in {every}. "
        + (f"Of those within that, {most}." if best else "None is within that."),
    ]


def _level(results: Results) -> list[str]:
    if (best := chosen(results)) is None:
        return []
    leads = {x: results.gain(best, x) for x in results.candidates if x != best and results.is_safe(x)}
    if level := [name for name, (lead, error) in leads.items() if lead <= ERRORS * error]:
        return [
            f"Monte Carlo error leaves '{best}' level with {quoted(level)}: this run cannot say which catches more."
        ]
    if (second := best_of(results, list(leads))) is None:
        return []
    return [f"'{best}' catches {_with_error(results, *leads[second])} a year more than the next, '{second}'."]


def _with_error(results: Results, value: float, error: float) -> str:
    return f"{results.weight(value)} (± {results.weight(float(f'{ERRORS * error:.2g}'))})"


def _safety(results: Results) -> list[str]:
    standard, found = results.standard(), []
    labels = ("Safe enough", "Too risky") if standard.is_attainable else ("Within the added risk", "Beyond it")
    for label, is_safe in zip(labels, (True, False), strict=True):
        names = [x for x in results.candidates if results.is_safe(x) == is_safe]
        if names:
            risks = [f"'{x}' ({percent(results.risk(x))})" for x in names]
            found.append(f"{label}: {listing(risks, len(risks))}.")
    tuned = [x for x in results.candidates if results.rules[x].keys.tune]
    close = [
        x
        for x in results.candidates
        if x not in tuned
        and abs(results.risk(x) - results.loop.max_risk) < ERRORS * results.rows[BASE, x][f"{standard.column}_se"]
    ]
    if close:
        found.append(f"The risk of {quoted(close)} is within Monte Carlo error of the accepted one, on either side.")
    if untunable := [x for x in tuned if not results.is_safe(x) and not results.rules[x].keys.refit]:
        found.append(f"Tuning found no setting of {quoted(untunable)} within the risk, so the least risky is shown.")
    return found


def _drawbacks(results: Results) -> list[str]:
    standard, paths, found = results.standard(), results.paths[BASE], []
    is_low_at_first = standard.natural.argmax() == 0 and standard.natural[0] > results.loop.max_risk / 2
    held_back = [
        x for x in results.candidates if results.rules[x].keys.tune and standard.worst_year(paths[x].is_low) == 0
    ]
    if is_low_at_first and held_back:
        found.append(
            f"The stock starts low, and the risk in {results.years[0]} alone holds back {quoted(held_back)} for all "
            "the years. To judge the rules once it has had time to recover, set evaluate.recovery."
        )
    if (best := chosen(results)) and (missed := results.rows[BASE, best]["p_below_target"]) > 0.25:
        found.append(
            f"'{best}' is held only to that limit: it misses the target of [advice] in {percent(missed)} of years."
        )
    if best and results.catch(best) > _SKEWED * (typical := results.rows[BASE, best]["median_catch"]):
        found.append(
            f"The mean catch of '{best}' owes much to the largest stocks: in half of the replicates it is "
            f"under {results.weight(typical)} a year."
        )
    return found


def _real_advice(results: Results) -> list[str]:
    if (best := chosen(results)) not in results.advice:
        return []
    design, (factor, unit) = results.design, results.spoken
    text = quota_text(results.advice[best] * factor, unit)
    running = f", including the {results.weight(design.taken)} caught so far" if design.taken else ""
    return [f"On the data in hand, '{best}' sets a quota of {text} for {design.advised}{running}."]


def without_reviews(planned: Planned) -> Planned:
    """The same rule, with its first quota standing all season."""
    keys = replace(planned.keys, name=f"{planned.name}, without reviews", kind="escapement", reviews=(), review_lag=0)
    return replace(planned, keys=keys, reviews=())


def twin_of(planned: Planned, rules: list[Planned]) -> Planned | None:
    def essence(rule: Planned) -> Planned:
        rule = set_to(rule, 1.0) if rule.keys.tune else rule
        return replace(rule, keys=replace(rule.keys, name=""))

    wanted = essence(without_reviews(planned))
    return next((rule for rule in rules if rule.keys.kind == "escapement" and essence(rule) == wanted), None)


def _reviews(results: Results) -> list[str]:
    found = []
    for name, planned in results.rules.items():
        if planned.keys.kind == "in_season" and (twin := twin_of(planned, list(results.rules.values()))):
            worth, error = results.gain(name, twin.name)
            risks = f"at a risk of {percent(results.risk(name))} against {percent(results.risk(twin.name))}"
            if abs(worth) <= ERRORS * error:
                value = f"change the catch by less than Monte Carlo error, {_with_error(results, worth, error)} a year"
            else:
                value = f"{'are worth' if worth > 0 else 'cost'} {_with_error(results, abs(worth), error)} a year"
            other = f"the {results.weight(results.catch(twin.name))} of '{twin.name}'"
            found.append(f"The reviews of '{name}' {value}, beside {other}, {risks}.")
    return found


def _other_truths(results: Results) -> list[str]:
    others, best = [scenario for scenario in results.paths if scenario != BASE], chosen(results)
    if not others:
        return ["Every simulated stock follows the fitted model. Add scenarios to test the rules where it is wrong."]
    found = []
    if best and (failing := [scenario for scenario in others if not results.is_safe(best, scenario)]):
        risks = listing(f"'{scenario}' ({percent(results.risk(best, scenario))})" for scenario in failing)
        found.append(f"'{best}' is beyond the accepted risk if the truth is {risks}.")
    robust = [x for x in results.candidates if all(results.is_safe(x, scenario) for scenario in results.paths)]
    if sturdiest := best_of(results, robust):
        found.append(f"Of the rules within the risk under every truth, '{sturdiest}' catches most under the base.")
    else:
        found.append("No rule is within the risk under every truth.")
    if frail := [scenario for scenario in others if not results.standard(scenario).is_attainable]:
        found.append(f"Under {quoted(frail)} even no fishing is too risky, so there the added risk is what counts.")
    return found


def _yardsticks(results: Results) -> list[str]:
    natural, loop = results.rows[BASE, NO_FISHING]["prob3"], results.loop
    found = [
        f"Knowing the stock exactly, a manager could catch {results.weight(results.catch(PERFECT_KNOWLEDGE))} a year "
        f"within the same risk. With no fishing, the risk in the worst year is {percent(natural)}."
    ]
    if loop.max_risk / 2 < natural <= loop.max_risk:
        found[0] += " That is most of what is accepted, so a small change in it would move the tuned rules a lot."
    if (best := chosen(results)) and results.catch(best) > results.catch(PERFECT_KNOWLEDGE):
        found.append(
            f"'{best}' catches more than that. A rule can, by running the stock down before the last year or by "
            "using all of the accepted risk. Try more years."
        )
    if loop.replicates < FEW_REPLICATES:
        found.append(f"With only {loop.replicates} replicates, the risk in the worst year is overstated on average.")
    return found


def _mishaps(results: Results) -> list[str]:
    events = {
        "p_collapsed": f"Replicates in which the stock collapsed, to under {percent(COLLAPSED)} of its unfished size",
        "p_closed": "Years with the fishery closed",
        "p_unattainable": "Years in which the quota could not be caught",
    }
    found = []
    for column, event in events.items():
        names = [NO_FISHING] * (column == "p_collapsed") + results.candidates
        shares = {name: results.rows[BASE, name][column] for name in names}
        if common := [f"{percent(share)} under '{name}'" for name, share in shares.items() if share >= 0.01]:
            found.append(f"{event}: {listing(common, 12)}.")
    return found


def _moratorium(results: Results) -> list[str]:
    design = results.design
    catch, span = recent_catch(design.whole_catch, design.year - len(design.catch))
    names = [name for name, rule in results.rules.items() if rule.keys.catch == catch]
    if design.whole_catch[-RECENT_YEARS:].any() or not names:
        return []
    return [f"Nothing was caught in the last {RECENT_YEARS} years, so {quoted(names)} takes the mean catch of {span}."]
