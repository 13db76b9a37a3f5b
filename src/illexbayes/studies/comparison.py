"""Fits side by side, ranked by leave-one-out cross-validation where they share their data."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from illexbayes.assessment import load
from illexbayes.drawing.saving import Format
from illexbayes.errors import InputError
from illexbayes.files import folder as folders
from illexbayes.fit import Fit
from illexbayes.modelling.variables import parameter_of
from illexbayes.report.findings import FEW_ELEMENTS, headline_elements
from illexbayes.report.page import Section, write_page
from illexbayes.results.posterior import Posterior
from illexbayes.results.statistics import varies
from illexbayes.sampler.compat import import_quietly, quietly
from illexbayes.studies import explanation
from illexbayes.studies.overlays import overlays
from illexbayes.studies.study import Folder, Study, check_figures, record_of, write_parts
from illexbayes.studies.weeks import since_last_time
from illexbayes.wording import amount, between, listing, quota_text

Source = Fit | str | PathLike[str]
_CAPTIONS = {
    "change": "The quota after each step (change.csv).",
    "revision": "The old fit's last year, as each fit estimates it (revision.csv).",
    "update": "The advice at the two dates (update.csv).",
    "overview": "The fits side by side (overview.csv). All their estimates are in estimates.csv.",
    "loo": "Leave-one-out cross-validation: a higher score is better (loo.csv).",
}


def compare(
    fits: Mapping[str, Source] | Iterable[Source],
    folder: Folder = None,
    *,
    explain: bool = False,
    figures: Format = "png",
) -> Study:
    """``fits`` are ``Fit``s or their folders, in a list or by name. With a ``folder``, it writes a report there.

    With ``explain``, they are an old fit and a new one, and refits lead from the old advice to the new.
    """
    check_figures(figures, folder)
    named = loaded(fits, ("old", "new") if explain else ())
    if explain and len(named) != 2:
        raise InputError("Explaining a change needs two fits: the old one, and then the new one.")
    if len(named) < 2:
        raise InputError("A comparison needs at least two different fits.")
    tables, posts = _side_by_side(named), {name: fit._findings.post for name, fit in named.items()}
    unconverged = [name for name, fit in named.items() if not fit.converged]
    if reason := f"{listing(unconverged)} did not converge" if unconverged else _unlike(posts):
        conclusions = [f"The fits are not ranked: {reason}."]
    else:
        tables["loo"] = _loo(posts)
        conclusions = _conclusions(tables["loo"])
    charts = overlays({name: fit._findings for name, fit in named.items()})
    printed = tuple(name for name in tables if name != "estimates")
    update, reasons = since_last_time({name: fit._findings for name, fit in named.items()})
    if update:
        tables, conclusions, printed = update | tables, reasons, tuple(update)
    if explain:
        if folder is not None:
            folders.claim(Path(folder), "compare", ("report.html",))
        old, new = (fit._findings for fit in named.values())
        changes, conclusions, steps = explanation.explain(old, new, None if folder is None else Path(folder))
        tables, charts, printed = changes | tables, {**steps, **charts}, tuple(changes)
        conclusions += reasons[1:]
    is_simulated = any(post.problem.is_simulated for post in posts.values())
    study = Study(
        tables, conclusions, not unconverged, charts, printed, is_simulated, _title=f"Comparison of {listing(named)}"
    )
    if folder is not None:
        _write(study, named, Path(folder), figures)
    return study


def loaded(fits: Mapping[str, Source] | Iterable[Source], names: tuple[str, ...] = ()) -> dict[str, Fit]:
    """By name: their own, or else these ``names``, or else their folders or places in the list."""
    if not isinstance(fits, Mapping):
        listed = [fits] if isinstance(fits, str | PathLike | Fit) else list(fits)
        if len(listed) < 2:
            raise InputError("Give at least two fits.")
        if len(names) != len(listed):
            names = tuple(f"fit {i}" if isinstance(fit, Fit) else str(fit) for i, fit in enumerate(listed, start=1))
        names = tuple(f"{x} ({i + 1})" if x in names[:i] else x for i, x in enumerate(names))
        return loaded(dict(zip(names, listed, strict=True)))
    return {str(name): fit if isinstance(fit, Fit) else load(fit) for name, fit in fits.items()}


def _write(study: Study, fits: Mapping[str, Fit], folder: Path, figures: Format) -> None:
    inputs = [path for fit in fits.values() for path in fit._inputs]
    folders.claim(folder, "compare", ("report.html",), inputs)
    record = {"fits": list(fits), **record_of(study)}
    verdicts = {name: fit._findings.verdict()[:2] or fit._findings.estimates()[:2] for name, fit in fits.items()}
    with folders.writing(folder, "compare", record, inputs=inputs) as scratch:
        pictures = write_parts(study, scratch, figures)
        tables = {caption: study.tables[name] for name, caption in _CAPTIONS.items() if name in study.tables}
        sections = [
            Section("Conclusions", study.conclusions, facts=verdicts, tone="advice" if study.converged else "alarm"),
            Section("Figures", figures=list(pictures.values())),
            Section("Tables", tables=tables),
        ]
        models = listing(dict.fromkeys(fit._findings.post.problem.model.name for fit in fits.values()))
        write_page(scratch, study._title, f"Models: {models}.", sections, study._is_simulated)


def _side_by_side(fits: Mapping[str, Fit]) -> dict[str, pd.DataFrame]:
    estimates, overview = [], {}
    for name, fit in fits.items():
        post, summary = fit._findings.post, fit.summary()
        estimates.append(summary[["parameter", "q05", "median", "q95", "unit"]].assign(fit=name))
        short = [
            x
            for x in summary.index
            if parameter_of(x) in post.draws and len(post.problem.elements(parameter_of(x))) <= FEW_ELEMENTS
        ]
        column = {"model": post.problem.model.name, "converged": "yes" if fit.converged else "NO"}
        if advice := fit._findings.advice:
            column["recommended quota"] = (
                "none" if fit.recommended_quota is None else quota_text(fit.recommended_quota, advice.unit)
            )
        for row in summary.loc[list(dict.fromkeys(headline_elements(post) + short))].itertuples():
            column[row.parameter] = f"{amount(row.median, row.unit)} ({between(row.q05, row.q95, row.unit)})"
        overview[name] = column
    table = pd.concat(estimates, ignore_index=True)
    return {
        "overview": pd.DataFrame(overview).rename_axis("median (90% interval)").reset_index(),
        "estimates": table[["fit", *table.columns[:-1]]],
    }


def _unlike(posts: Mapping[str, Posterior]) -> str:
    """Why LOO cannot rank these fits, if it cannot."""
    if without := [name for name, post in posts.items() if not post.problem.terms]:
        return f"{listing(without)} has no likelihood"

    def seen(post: Posterior) -> list[Any]:
        kinds = [(term.name, term.family.is_discrete, post.problem.unit(term.unit)) for term in post.problem.terms]
        return [kinds, *(post.observed(term).tolist() for term in post.problem.terms)]

    (first, reference), *rest = posts.items()
    others = [name for name, post in rest if seen(post) != seen(reference)]
    return (
        f"{listing(others)} and {first} do not share the same data, and LOO compares predictions of the same data"
        if others
        else ""
    )


def _scores(post: Posterior) -> tuple[np.ndarray, float, int]:
    """Each observation's LOO score, the effective number of parameters, and the count of unreliable points."""
    values = np.hstack([item.log_likelihood for item in post.pointwise.values()]).astype(float)
    # An observation that no free parameter touches keeps its density: ArviZ cannot fit a tail to equal weights.
    scores, moves = values[0].copy(), varies(values)
    if not moves.any():
        return scores, 0.0, 0
    by_chain = values[:, moves].reshape(post.effort.chains, -1, moves.sum())
    tree = xr.DataTree.from_dict({"log_likelihood": xr.Dataset({"y": (("chain", "draw", "observation"), by_chain)})})
    efficiency = np.nanmean(np.concatenate([x[0] for x in post.diagnostics.values()])) / post.count
    with quietly():
        result = import_quietly("arviz_stats").loo(tree, pointwise=True, reff=min(np.nan_to_num(efficiency, nan=1), 1))
    scores[moves] = result.elpd_i
    return scores, result.p, int((result.pareto_k > result.good_k).sum())


def _loo(posts: Mapping[str, Posterior]) -> pd.DataFrame:
    found = {name: _scores(post) for name, post in posts.items()}
    best = max((scores for scores, _, _ in found.values()), key=np.sum)
    rows = [
        (name, scores.sum(), p, (scores - best).sum(), np.sqrt(len(best) * (scores - best).var()), unreliable)
        for name, (scores, p, unreliable) in found.items()
    ]
    table = pd.DataFrame(rows, columns=["fit", "elpd_loo", "p_loo", "difference", "se_difference", "unreliable_points"])
    return table.sort_values("elpd_loo", ascending=False, ignore_index=True)


def _conclusions(table: pd.DataFrame) -> list[str]:
    best, rest = table.fit[0], table[1:]
    is_clear = (rest.difference < -2 * rest.se_difference) & (rest.difference < -4)
    lines = [f"{best} has the highest LOO score."]
    if is_clear.any():
        lines.append(f"It predicts clearly better than {listing(rest.fit[is_clear])}.")
    if not is_clear.all():
        lines.append(
            f"Its lead over {listing(rest.fit[~is_clear])} is under 4, or within two standard errors: not decisive."
        )
    if len(shaky := table.fit[table.unreliable_points > 0]):
        lines.append(
            f"LOO is unreliable at some points (Pareto k) for {listing(shaky)}, so treat the ranking with care."
        )
    return [" ".join(lines)]
