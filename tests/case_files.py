"""The specs under ``cases/inputs``, and what is read from them."""

from dataclasses import fields
from pathlib import Path

import numpy as np

import illexbayes as ib
from illexbayes.spec.reader import read_toml

INPUTS = Path(__file__).parent / "cases" / "inputs"


def assess(case, keys=None, **options):
    """The case's spec, with more source keys for some of its tables, or more options."""
    spec = read_toml(INPUTS / case / "spec.toml")
    for name, source in spec["data"].items():
        source = dict(source) if isinstance(source, dict) else {"file": source}
        spec["data"][name] = {**source, "file": INPUTS / case / source["file"], **(keys or {}).get(name, {})}
    spec["options"] = spec.get("options", {}) | options
    return ib.Assessment(**spec)


def data(assessment):
    return assessment._problem.data


def table(case, name):
    return assess(case)._problem.spec.tables[name]


def warnings(assessment):
    """What ``validate`` warns of, about the tables."""
    found = " ".join(assessment.describe().partition("\nWarnings\n")[2].split())
    return found if any(table.source in found for table in assessment._problem.spec.tables.values()) else ""


def assert_same_numbers(first, second):
    arrays = [item.name for item in fields(data(second)) if isinstance(getattr(data(second), item.name), np.ndarray)]
    assert arrays
    for name in arrays:
        np.testing.assert_allclose(getattr(data(first), name), getattr(data(second), name), rtol=1e-12, err_msg=name)
