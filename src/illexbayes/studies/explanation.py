"""Why the advice changed: from an old fit to a new one in steps, with a refit after each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.drawing import draw
from illexbayes.errors import InputError, refuse
from illexbayes.modelling.problem import Problem, Spec, pose
from illexbayes.modelling.settings import plain
from illexbayes.refitting.refits import Refits, is_usable, status
from illexbayes.report.findings import Findings
from illexbayes.report.words import sentence_case
from illexbayes.results import fitting
from illexbayes.sampler.attempts import admit
from illexbayes.studies.study import Charts
from illexbayes.tables import units
from illexbayes.tables.table import Table
from illexbayes.wording import amount, listing, number, quota_text, spoken

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OLD, NEW = "old advice", "new advice"
ERRORS = 2  # Monte Carlo errors, within which a step is not called a change
_KEYS = ("series", "fleet", "date", "year", "month", "week", "day")  # the columns that say which row is which


@dataclass(frozen=True)
class Step:
    name: str
    quota: float
    error: float


def explain(old: Findings, new: Findings, folder: Path | None) -> tuple[dict[str, pd.DataFrame], list[str], Charts]:
    """Its tables, conclusions and figures. Quotas are in the new fit's unit, and a closed fishery's is its catch."""
    refuse(
        f"The {age} fit gives no advice{', as it failed a check' * bool(fit.failures)}, so no change can be explained."
        for age, fit in (("old", old), ("new", new))
        if fit.advice is None or fit.failures
    )
    assert old.advice and new.advice
    unit, notes = new.advice.unit, []
    factor, planned = units.factor(old.advice.unit, unit), list(_steps(old.post.problem, new.post.problem))
    steps, (quota, error) = [], _quota(old)
    steps.append(Step(OLD, factor * quota, factor * error))
    # The last step leads to the new fit itself.
    results = Refits(folder, None, None).run(_refit, planned[:-1], len(planned) - 1) if len(planned) > 1 else {}
    for name, result in results.items():
        if is_usable(result):
            steps.append(Step(name, factor * result["quota"], factor * result["error"]))
        else:
            notes.append(f"The step '{name}' could not be refitted ({status(result)}), so the next one includes it.")
    if planned or not np.isclose(_quota(new)[0], steps[0].quota, rtol=1e-9):
        steps.append(Step(planned[-1][0] if planned else "Monte Carlo error", *_quota(new)))
    steps.append(Step(NEW, *_quota(new)))
    tables = {"change": pd.DataFrame({"step": [x.name for x in steps], "quota": [x.quota for x in steps]})}
    if len(revision := _revision(old, new)):
        tables["revision"] = revision
    chart = "From the old advice to the new, one step at a time.", partial(_waterfall, steps, unit)
    return tables, [*_conclusions(steps, unit), *_revised(revision), *notes], {"change": chart}


def _quota(findings: Findings) -> tuple[float, float]:
    assert findings.advice
    advice = findings.advice
    return float(np.clip(advice.quota, advice.first.taken, advice.first.reach)), advice.error


def _refit(problem: Problem) -> dict[str, Any]:
    findings = Findings(fitting.fit(problem, alone=False)[0])
    quota, error = _quota(findings)
    return {"converged": findings.converged, "quota": quota, "error": error}


def _steps(old: Problem, new: Problem) -> Iterator[tuple[str, Problem]]:
    """A step that the old settings cannot take is joined to the next."""
    if old.model.name != new.model.name:
        yield "another model", new
        return
    waiting = []
    for name, spec in _changes(old, new):
        waiting.append(name)
        try:
            admit(problem := pose(replace(spec, defaults={}), ignoring=frozenset(spec.priors)))
        except InputError:
            continue
        yield listing(waiting), problem
        waiting = []
    if changed := _changed_settings(old.spec, new.spec):
        waiting.append(f"changed settings ({listing(changed, 4)})")
    if waiting:
        yield listing(waiting), new


def _changes(old: Problem, new: Problem) -> Iterator[tuple[str, Spec]]:
    """The old spec, as the revised data and then each lot of new data are added to it."""
    spec, used = old.spec, getattr(old.data, "used_rows", {})
    before = {name: _rows(x, x.frame.index.isin(used.get(name, x.frame.index))) for name, x in spec.tables.items()}
    after = {name: _in_units_of(table, before.get(name, table)) for name, table in new.spec.tables.items()}
    is_in = {name: _is_among(table, before.get(name)) for name, table in after.items()}

    def tables() -> dict[str, Table]:
        return {name: _rows(after[name], rows) for name, rows in is_in.items() if rows.any()}

    if not _are_equal(before, tables()):
        yield "revised data", replace(spec, tables=tables(), advice=replace(spec.advice, **old.data.pinned))
    dates = {key: getattr(new.spec.advice, key) for key in _dates(spec)}
    # A new series needs its own entry in options such as timing.
    by_series = {
        key: getattr(new.spec.options, key) | x
        for key, x in vars(spec.options).items()
        if isinstance(x, dict) and isinstance(getattr(new.spec.options, key), dict)
    }
    later = replace(spec, advice=replace(spec.advice, **dates), options=replace(spec.options, **by_series))
    lots = list(_new_lots(new, after, is_in))
    for label, name, rows in lots:
        is_in[name] = is_in[name] | rows
        yield label, replace(later, tables=tables())
    if not lots and later.advice != spec.advice:
        yield "the later date", replace(later, tables=tables())


def _new_lots(
    new: Problem, tables: Mapping[str, Table], is_in: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, str, np.ndarray]]:
    used = getattr(new.data, "used_rows", {})
    for name in (schema.name for schema in new.model.tables if schema.name in tables):
        table = tables[name]
        is_new = ~is_in[name] & table.frame.index.isin(used.get(name, table.frame.index))
        if "series" in table:
            for series in dict.fromkeys(table["series"][is_new]):
                yield f"new {name}: {series}", name, is_new & (table["series"] == series)
        elif is_new.any():
            yield f"new {'catch and effort' if name == 'season' else name}", name, is_new


def _dates(spec: Spec) -> list[str]:
    """The keys of [advice] that say up to when the data count."""
    return [key.name for key in fields(spec.advice) if key.metadata.get("refit")]


def _changed_settings(old: Spec, new: Spec) -> list[str]:
    def written(spec: Spec) -> dict[str, object]:
        keys = {f"options.{key}": x for key, x in vars(spec.options).items()}
        keys |= {f"advice.{key}": x for key, x in vars(spec.advice).items() if key not in (*_dates(spec), "quotas")}
        keys |= {f"priors.{key}": repr(x) if isinstance(x, float) else str(x) for key, x in spec.priors.items()}
        return plain(keys | {"the rules": spec.evaluate if getattr(spec.advice, "rule", None) else None})

    before, after = written(old), written(new)
    return [key for key in before | after if before.get(key) != after.get(key)]


def _rows(table: Table, kept: np.ndarray) -> Table:
    return replace(table, frame=table.frame[kept])


def _in_units_of(table: Table, other: Table) -> Table:
    shared = {name: unit for name, unit in other.units.items() if table.units.get(name, unit) != unit}
    scaled = {name: table[name] * units.factor(table.unit(name), unit) for name, unit in shared.items()}
    return replace(table, frame=table.frame.assign(**scaled), units=table.units | shared)


def _is_among(table: Table, earlier: Table | None) -> np.ndarray:
    if earlier is None:
        return np.zeros(len(table), bool)
    if not (keys := [key for key in _KEYS if key in table and key in earlier]):
        return np.ones(len(table), bool)
    return pd.MultiIndex.from_frame(table.frame[keys]).isin(pd.MultiIndex.from_frame(earlier.frame[keys]))


def _are_equal(first: Mapping[str, Table], second: Mapping[str, Table]) -> bool:
    def is_same(a: np.ndarray, b: np.ndarray) -> bool:
        if len(a) == len(b) and a.dtype.kind == "f":
            return np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True)
        return a.tolist() == b.tolist()

    return first.keys() == second.keys() and all(
        set(table.frame) == set(second[name].frame) and all(is_same(table[x], second[name][x]) for x in table.frame)
        for name, table in first.items()
    )


def _revision(old: Findings, new: Findings) -> pd.DataFrame:
    """The old fit's last year, as each fit estimates it."""
    rows = []
    if old.status and new.status and old.status.year in new.status.history.years:
        before, after = old.status.history, new.status.history
        place = after.years.tolist().index(old.status.year)
        quantities = {after.name: ("spawners", "unit"), "recruits": ("recruits", "recruits_unit"), "F": ("F", "")}
        for label, (name, unit_name) in quantities.items():
            unit, other = getattr(after, unit_name, ""), getattr(before, unit_name, "")
            then, now = getattr(before, name), getattr(after, name)
            if then is not None and now is not None and units.dimension(unit) == units.dimension(other):
                then, now = np.median(then[:, -1]) * units.factor(other, unit), np.median(now[:, place])
                rows.append((label, old.status.year, then, now, now / then - 1 if then else 0.0, unit))
    return pd.DataFrame(rows, columns=["quantity", "year", "old", "new", "change", "unit"])


def _revised(revision: pd.DataFrame) -> list[str]:
    changes = [
        f"{x.quantity} from {amount(x.old, x.unit)} to {amount(x.new, x.unit)} ({x.change:+z.0%})"
        for x in revision.itertuples()
        if abs(x.change) >= 0.01
    ]
    found = f"are revised: {listing(changes)}" if changes else "change by less than 1%"
    return [f"The estimates for {revision.year[0]} {found}."] if len(revision) else []


def _conclusions(steps: list[Step], unit: str) -> list[str]:
    first, last = (quota_text(x.quota, unit, x.error) for x in (steps[0], steps[-1]))
    if len(steps) == 2:
        return [f"The data and settings are the same, and there is no change in the quota: {last}."]
    moves = {b.name: (b.quota - a.quota, np.hypot(a.error, b.error)) for a, b in pairwise(steps[:-1])}
    real = {name: move for name, (move, error) in moves.items() if abs(move) > ERRORS * error}
    found = [f"The quota went from {first} to {last}."]
    for i, name in enumerate(sorted(real, key=lambda name: -abs(real[name]))):
        moved = f"{'raised' if real[name] > 0 else 'lowered'} it by {amount(abs(real[name]), unit)}"
        found.append(f"The step '{name}' {moved}." if i else f"The step that did most is '{name}', which {moved}.")
    if slight := [f"'{name}'" for name in moves if name not in real]:
        found.append(f"The change from {listing(slight)} is within Monte Carlo error.")
    return [" ".join(found), "Each step's effect is measured after those before it, and could differ in another order."]


def _waterfall(steps: list[Step], unit: str, figure: "Figure") -> None:
    factor, unit = spoken(unit, steps[0].quota)
    ax, quotas = draw.panel(figure, draw.titled("Quota", unit), ""), [factor * step.quota for step in steps]
    figure.set_size_inches(draw.WIDTH, 1.2 + 0.45 * len(steps))
    for row, step in enumerate(steps):
        start = 0.0 if step.name in (OLD, NEW) else quotas[row - 1]
        move = quotas[row] - start
        colour = draw.GREY if step.name in (OLD, NEW) else draw.BLUE if move > 0 else draw.RED
        ax.barh(row, move, 0.6, start, color=colour)
        text = number(move) if colour == draw.GREY else f"{'+' if move > 0 else '−'}{number(abs(move))}"
        ax.annotate(text, (max(start, quotas[row]), row), (4, 0), textcoords="offset points", va="center", size="small")
    ax.set_yticks(range(len(steps)), [sentence_case(step.name) for step in steps])
    ax.set(xlim=(0, 1.15 * max(quotas) or 1.0), ylim=(len(steps) - 0.4, -0.6))
