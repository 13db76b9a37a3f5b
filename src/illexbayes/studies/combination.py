"""``combine``: one advice from fits of any models of one stock."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from illexbayes.advice.pooling import mismatches, pooled
from illexbayes.advice.risk import Advice, risk
from illexbayes.advice.status import Status, status_of
from illexbayes.drawing import draw
from illexbayes.drawing.saving import Format
from illexbayes.errors import InputError, refuse
from illexbayes.files import folder as folders
from illexbayes.refitting.refits import Refits
from illexbayes.report import content, sheet
from illexbayes.report.charts import risk_axes
from illexbayes.report.findings import Findings, advice_record
from illexbayes.report.page import Picture, Section, write_page
from illexbayes.results.statistics import quantiles
from illexbayes.studies import hindcast
from illexbayes.studies.comparison import Source, loaded
from illexbayes.studies.scores import stacking_weights
from illexbayes.studies.study import Charts, Folder, Study, check_figures, record_of, write_parts
from illexbayes.tables import units
from illexbayes.wording import listing, number, percent, quota_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PEELS = 10  # that weights from skill are worked out on, if the data are long enough
_FEWEST_YEARS = 5  # that a peel keeps
_UNLIKE_SCALES = 1.25  # the ratio of two members' stocks from which they are said to differ in size


@dataclass(frozen=True, repr=False)
class Combination(Study):
    """The result of ``combine``."""

    recommended_quota: float | None = None
    """In the first member's unit. None if no catch is safe, or if no member passed its checks."""
    weights: dict[str, float] = field(default_factory=dict)
    status: dict[str, float] | None = None


def combine(
    fits: Mapping[str, Source] | Iterable[Source],
    folder: Folder = None,
    *,
    weights: str | Sequence[float] | Mapping[str, float] = "equal",
    jobs: int | None = None,
    figures: Format = "png",
) -> Combination:
    """``fits`` are ``Fit``s or their folders, in a list or by name. ``weights`` are "equal", "skill", or numbers."""
    check_figures(figures, folder)
    named = loaded(fits)
    if len(named) < 2:
        raise InputError("A combination needs at least two fits.")
    members = {name: fit._findings for name, fit in named.items()}
    refuse(f"{name} gives no quota advice, so it cannot be combined." for name, x in members.items() if not x.advice)
    refuse(mismatches({name: x.advice for name, x in members.items() if x.advice}))
    inputs, path = [file for fit in named.values() for file in fit._inputs], None if folder is None else Path(folder)
    if path:
        folders.claim(path, "combine", ("report.html", sheet.SHEET), inputs)
    chosen, notes = _weights(weights, members, Refits(path, jobs, None))
    pool = Pool(members, chosen, notes)
    study = Combination(
        pool.tables(),
        pool.conclusions(),
        all(x.converged for x in members.values()),
        pool.charts(),
        ("members",),
        pool.is_simulated,
        pool.advice.solved if pool.advice else None,
        pool.weights,
        pool.status.record() if pool.status else None,
        _title=pool.title,
        _sheet=pool.sheet(),
    )
    if path:
        with folders.writing(path, "combine", pool.record() | record_of(study), inputs=inputs) as scratch:
            _write(study, pool, scratch, figures)
    return study


def _write(study: Study, pool: "Pool", scratch: Path, figures: Format) -> None:
    pictures = write_parts(study, scratch, figures)
    pool.write_sheet(scratch, pictures)
    lead, _, rest = study.conclusions[0].partition(". ")
    tables = (sheet.options(pool.status) if pool.status else {}) | pool.members_table()
    sections = [
        Section("Advice", [rest, *study.conclusions[1:]], tone="advice" if pool.advice else "alarm", lead=f"{lead}."),
        Section("Figures", figures=list(pictures.values())),
        Section("Tables", tables=tables),
        Section(
            "Each member's warnings", facts={name: x.cautions() for name, x in pool.members.items() if x.cautions()}
        ),
    ]
    write_page(scratch, pool.title, f"Combined from {listing(pool.members)}.", sections, pool.is_simulated)


def _weights(given: object, members: Mapping[str, Findings], refits: Refits) -> tuple[dict[str, float], list[str]]:
    """And sentences on where they came from."""
    if isinstance(given, str) and given in ("equal", "skill"):
        return _by_skill(members, refits) if given == "skill" else (dict.fromkeys(members, 1.0), [])
    try:
        listed = [given[name] for name in members] if isinstance(given, Mapping) else given
        values = [float(x) for x in (listed.split(",") if isinstance(listed, str) else listed)]  # type: ignore
    except (KeyError, TypeError, ValueError):
        values = []
    if len(values) != len(members) or not all(0 <= x < np.inf for x in values) or not any(values):
        raise InputError(
            f'weights = {given!r}: give "equal", "skill", or a number for each of the {len(members)} fits, as in '
            "2,1,1. None may be negative, and one must be above zero."
        )
    return dict(zip(members, values, strict=True)), []


def _by_skill(members: Mapping[str, Findings], refits: Refits) -> tuple[dict[str, float], list[str]]:
    """Errors of the log are free of the index's unit, so they can be compared between members."""
    problems = {name: x.post.problem for name, x in members.items() if not x.failures}
    refuse(
        f"{name} cannot be weighted by skill, as '{x.model.name}' has no strict peels. Give the weights yourself."
        for name, x in problems.items()
        if not hindcast.is_strict(x)
    )
    errors: dict[tuple[str, int], list[np.ndarray]] = {}
    for name, problem in problems.items():
        years, stock = problem.data.coords["year"], members[name].advice.first.stock  # type: ignore[union-attr]
        places = (
            list(range(len(stock.history.years) - stock.history.is_running))[_FEWEST_YEARS:][-PEELS:] if stock else []
        )
        for x in hindcast.hindcasts(problem, places, refits, advice=False).forecasts if places else ():
            errors.setdefault((x.series, int(years[x.place])), []).append(x.quantiles - x.observed)
    shared = {key: each for key, each in errors.items() if len(each) == len(problems)}
    if problems and not shared:
        raise InputError(
            "The fits forecast no observation in common, so their skill cannot be compared. They need the same index, "
            f"under the same name, and more than {_FEWEST_YEARS} years. Or give the weights yourself."
        )
    count = len({year for _, year in shared})
    found = dict(zip(problems, stacking_weights(list(shared.values()), count).tolist(), strict=True)) if shared else {}
    note = (
        f"The weights come from the skill of {len(shared)} forecasts over {count} years. With so few, they are drawn "
        "towards equal weights."
    )
    return dict.fromkeys(members, 1 / len(members)) | found, [note] * bool(shared)


class Pool:
    """Several fits' advice as one. A weighted sensitivity study uses it too."""

    def __init__(self, members: Mapping[str, Findings], given: Mapping[str, float], notes: Sequence[str] = ()) -> None:
        self.members, self.notes = members, notes
        self.failed = [name for name, x in members.items() if x.failures and given[name]]
        kept = {name: 0.0 if x.failures else given[name] for name, x in members.items()}
        self.weights = {name: weight / (sum(kept.values()) or 1) for name, weight in kept.items()}
        self.used = {name: x.advice for name, x in members.items() if x.advice and self.weights[name]}
        self.is_simulated = any(x.post.problem.is_simulated for x in members.values())
        self.title = f"Combined advice: {content.title(next(iter(members.values())).post.problem)}"

    @cached_property
    def advice(self) -> Advice | None:
        return pooled(self.used, self.weights) if self.used else None

    @cached_property
    def status(self) -> Status | None:
        return status_of(self.advice)

    @cached_property
    def quotas(self) -> dict[str, float]:
        """Each member's own, in the pool's unit. A closed fishery's is what it has caught."""
        found = dict.fromkeys(self.members, np.nan)
        for name, x in self.members.items():
            if self.advice and x.advice and not x.failures and x.advice.quota <= x.advice.first.reach:
                found[name] = max(x.advice.quota, x.advice.first.taken) * units.factor(x.advice.unit, self.advice.unit)
        return found

    def tables(self) -> dict[str, pd.DataFrame]:
        members = {"member": list(self.members), "weight": self.weights.values(), "quota": self.quotas.values()}
        found = {"members": pd.DataFrame(members)}
        if self.advice:
            found["advice"] = pd.DataFrame(self.advice.table())
        if self.status:
            history = self.status.history
            columns = {"year": history.years, "catch": history.catch}
            for name in ("recruits", "spawners", "F"):
                if (draws := getattr(history, name)) is not None:
                    low, median, high = quantiles(draws)
                    columns |= {name: median, f"{name}_q05": low, f"{name}_q95": high}
            found |= {"catch_options": pd.DataFrame(self.status.option_rows()), "by_year": pd.DataFrame(columns)}
        return found

    def members_table(self) -> dict[str, pd.DataFrame]:
        """For people, by its caption."""
        rows, advice = [], self.advice
        for name, member in self.members.items():
            row = {"Member": name, "Weight": percent(self.weights[name]), "Its own quota": "failed a check"}
            if advice and member.advice and not member.failures:
                quota = (advice.solved or advice.first.taken) * units.factor(advice.unit, member.advice.unit)
                row["Its own quota"] = quota_text(self.quotas[name], advice.unit)
                row["Its risk of the combined quota"] = percent(float(risk(member.advice.first, quota)))
            rows.append(row)
        return {"Each member's part (members.csv).": pd.DataFrame(rows)}

    def _left_out(self) -> list[str]:
        return [
            f"{name} failed a check, so it is left out, and the others share its weight. "
            f"{self.members[name].failures[0]}"
            for name in self.failed
        ]

    def _disagreement(self) -> list[str]:
        quotas = {name: self.quotas[name] for name in self.used if np.isfinite(self.quotas[name])}
        if not self.advice or len(quotas) < 2:
            return []
        least, most = (pick(quotas, key=lambda name: quotas[name]) for pick in (min, max))
        low, high = (quota_text(quotas[name], self.advice.unit) for name in (least, most))
        if low == high:
            return [f"The members agree: each gives {low}."]
        factor = f", a factor of {number(quotas[most] / quotas[least], 2)}" if quotas[least] else ""
        return [
            f"The members disagree: their own quotas run from {low} ({least}) to {high} ({most}){factor}.",
            *self._scale(),
        ]

    def _scale(self) -> list[str]:
        """Does the stock's size explain more of the disagreement than all else does?"""
        if not (self.status and self.advice):
            return []
        sizes, limits = [], []
        for advice in self.used.values():
            assert advice.first.stock
            history = advice.first.stock.history
            sizes.append(
                np.median(history.spawners.mean(axis=1)) * units.factor(history.unit, self.status.history.unit)
            )
            limits.append(np.median(advice.first.limit) * units.factor(advice.unit, self.advice.unit))
        if max(sizes) < _UNLIKE_SCALES * min(sizes):
            return []
        if min(limits) > 0 and np.log(sizes).std() < np.log(np.divide(limits, sizes)).std():
            return []
        return [
            f"They differ mainly in the stock's size, by a factor of {number(max(sizes) / min(sizes), 2)}. Catch rates "
            "and relative surveys hardly tell that scale, so forecast skill cannot choose between them."
        ]

    def _low_stock(self) -> list[str]:
        return [check.message for check in ([self.status.check()] if self.status else []) if check.status != "pass"]

    def conclusions(self) -> list[str]:
        if not self.advice:
            return ["No quota is recommended. Every member with a weight failed its checks.", *self._left_out()]
        status = [" ".join(self.status.sentences()), *self._low_stock(), *self.status.remarks()] if self.status else []
        parts = [self.advice.first.basis, *self.notes, *self._disagreement()]
        return [self.advice.sentence(), *status, *self._left_out(), " ".join(parts), *self.advice.remarks()]

    def record(self) -> dict[str, Any]:
        return {
            "recommended_quota": self.advice.solved if self.advice else None,
            **advice_record(self.advice, self.status),
            "quota_unit": self.advice.unit if self.advice else None,
            "weights": self.weights,
            "conclusions": self.conclusions(),
            "simulated": self.is_simulated,
        }

    def charts(self) -> Charts:
        found: dict[str, Any] = {}
        if status := self.status:
            found["status"] = sheet.CAPTION, partial(sheet.stock_chart, status=status)
        if self.advice:
            found["risk"] = "Each member's risk of each quota, and their weighted mean.", self._risks
        return found

    def _risks(self, figure: "Figure") -> None:
        assert self.advice
        advice, ax = self.advice, risk_axes(figure, self.advice.max_risk, self.advice.unit)
        top = max(*advice.quotas, 1.2 * np.nanmax([0, *self.quotas.values()]))
        quotas = np.linspace(0, min(top, advice.first.reach) or 1.0, 400)
        for i, (name, member) in enumerate(self.used.items()):
            own = quotas * units.factor(advice.unit, member.unit)
            ax.plot(quotas, risk(member.first, own), linewidth=1, label=name, **draw.style(i))
        ax.plot(quotas, risk(advice.first, quotas), color=draw.INK, linewidth=2.5, label="Combined")
        draw.legend(ax)

    def sheet(self) -> sheet.Sheet | None:
        if not self.status:
            return None
        firsts = {
            name: [x for x in self.members[name].doubts() if "below its limit" not in x][:1] for name in self.used
        }
        doubts = [*self._left_out(), *(f"{name}: {text}" for name, texts in firsts.items() for text in texts)]
        spread = [*self.notes, *self._disagreement()]
        return sheet.Sheet(self.title, self.status, self.is_simulated, [], doubts, spread, self.members_table())

    def write_sheet(self, folder: Path, figures: Mapping[str, Picture]) -> None:
        if found := self.sheet():
            found.write(folder, [figures["status"]])
