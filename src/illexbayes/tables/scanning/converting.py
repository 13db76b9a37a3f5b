"""Logarithms and percentages: converted where that is certain, and otherwise asked about."""

from collections.abc import Callable

import numpy as np

from illexbayes.tables.parsing.findings import ReadingLog
from illexbayes.tables.planning import headings
from illexbayes.tables.planning.forms import forms_named
from illexbayes.tables.planning.layout import Field
from illexbayes.tables.remedies import extended
from illexbayes.tables.schema import Form, Source

_CONVERSIONS: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "log": ("natural logarithms", np.exp),
    "log10": ("logarithms to base 10", lambda values: 10.0**values),
    "percent": ("percentages", lambda values: values / 100),
}
_AMOUNTS = ("catch", "effort", "index", "biomass", "stock", "recruits", "count", "length", "weight", "mean_weight")
# The form that a heading names, the columns in which it misleads, what it suggests, and whether it is almost certain.
_MISLEADING = (
    ("percent", ("catch", "effort", "biomass"), "percentages", True),
    ("money", ("catch",), "the value of the catch in money", True),
    ("transformed", _AMOUNTS, "transformed values", False),
    ("scaled", ("catch", "biomass"), "scaled values", False),
    ("rate", ("catch",), "a catch rate", False),
    ("variance", ("cv",), "a variance, or an error in the unit of the value", False),
)


def stated_form(wanted: Field, source: Source) -> Form | None:
    """What ``written_as`` says of a column, under its heading or its name."""
    by_heading = (form for name, form in source.written_as.items() if headings.find([wanted.heading], name))
    return next(by_heading, source.written_as.get(wanted.column.name))


def answer(wanted: Field, source: Source, form: Form) -> str:
    """The key that states a column's form. Where several headings fill one column, it names only this heading."""
    is_shared = wanted.label is not None or len(headings.declared(source, wanted.column.name)) > 1
    return extended(source, "written_as", {wanted.heading if is_shared else wanted.column.name: form})


def convert(wanted: Field, values: np.ndarray, source: Source, is_sample: bool, findings: ReadingLog) -> None:
    """Make a column's values plain, in place. In a table of samples, such as tows, a catch may well be a rate."""
    form, named = stated_form(wanted, source), forms_named(wanted.heading)
    if form is None and "percent" in named and headings.is_fraction(wanted.column):
        form = _percent_if_certain(wanted, values, source, findings)
    elif form is None:
        ordinary = ("scaled", "rate") if is_sample else ()
        _ask(wanted, [name for name in named if name not in ordinary], source, findings)
    if form in _CONVERSIONS:
        described, conversion = _CONVERSIONS[form]
        with np.errstate(over="ignore"):  # What overflows is then refused as too large.
            values[:] = conversion(values)
        findings.notes.append(f"'{wanted.heading}' holds {described}, which are converted to plain values.")


def _percent_if_certain(wanted: Field, values: np.ndarray, source: Source, findings: ReadingLog) -> Form:
    if (values > 1).any():
        return "percent"
    findings.warn(
        "heading",
        f"the heading '{wanted.heading}' says per cent, but no value is above 1, so the values are read as fractions. "
        f"If they are percentages, set {answer(wanted, source, 'percent')}. If they are fractions, set "
        f"{answer(wanted, source, 'plain')}.",
    )
    return "plain"


def _ask(wanted: Field, named: list[str], source: Source, findings: ReadingLog) -> None:
    name, heading = wanted.column.name, wanted.heading
    otherwise = f"If the values are plain, set {answer(wanted, source, 'plain')}."
    if name in _AMOUNTS and {"log", "log10"} & set(named):
        bases: tuple[Form, ...] = ("log10",) if "log10" in named else ("log", "log10")
        choices = " ".join(f"For {_CONVERSIONS[base][0]}, set {answer(wanted, source, base)}." for base in bases)
        text = f"the heading '{heading}' suggests logarithms, but the model needs plain values of {name}."
        repeat = " If the column repeats another series, list it in `ignore`." * (wanted.label is not None)
        findings.warn("heading", f"{text} {choices} {otherwise}{repeat}", withholds=True)
        return
    for form, columns, meaning, is_certain in _MISLEADING:
        if form in named and name in columns:
            text = f"the heading '{heading}' suggests {meaning}, but the column is read as plain values of {name}."
            findings.warn("heading", f"{text} Give a column of plain values. {otherwise}", withholds=is_certain)
            return
