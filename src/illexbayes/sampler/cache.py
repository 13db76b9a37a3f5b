"""Tapes, kept in memory and between processes, by everything that shapes them."""

import hashlib
import os
from collections import OrderedDict
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from illexbayes.atomic import replacing
from illexbayes.modelling.coordinates import forms
from illexbayes.modelling.data import contents
from illexbayes.modelling.problem import Problem
from illexbayes.sampler.compat import quietly
from illexbayes.sampler.graph import is_swappable, pymc_model
from illexbayes.sampler.tape import Tape, record

_IN_MEMORY, _ON_DISK = 16, 200
_tapes: OrderedDict[Any, Tape] = OrderedDict()


def tape_for(problem: Problem, *, afresh: bool = False) -> Tape:
    """It may be stale, whatever the key holds: ``densities`` checks it before use."""
    key = structure(problem)
    # Only the package's own source is in the key, so another model's tape is not kept on disk.
    path = _path(key) if problem.model.is_built_in else None
    tape = None if afresh else _tapes.pop((problem.model, key), None) or (path and _read(path))
    if not tape:
        with quietly():
            tape = record(pymc_model(problem, pooled=True))
        if path:
            _write(path, tape)
    _tapes[problem.model, key] = tape
    if len(_tapes) > _IN_MEMORY:
        _tapes.popitem(last=False)
    return tape


def structure(problem: Problem) -> str:
    """A digest that two problems share only if one tape serves both."""
    d, is_ours = problem.data, problem.model.is_built_in
    labels = ("coords", "units", "notes", "cautions")
    data = [(name, _outline(value)) for name, value in contents(d).items() if name not in labels]
    # Our own likelihoods use only the sizes of dimensions. Another's may use their labels, and the units.
    coords = {dim: len(x) if is_ours else np.asarray(x).tolist() for dim, x in d.coords.items()}
    variables = [(name, item.domain, forms(item)) for name, item in problem.variables.items()]
    joints = [joint.members for joint in problem.joints]
    with np.printoptions(threshold=2**62, precision=17):
        text = repr((SOURCE, problem.model.name, data, coords, is_ours or d.units, variables, joints))
    return hashlib.sha256(text.encode()).hexdigest()[:40]


def _outline(value: Any) -> Any:
    if is_swappable(value):
        return value.shape
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    return value


def _source_digest(*folders: str) -> str:
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in folders:
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


# Of the code that shapes a tape, and of the whole package. Read on import, so that a later edit is not in them.
SOURCE, WHOLE_SOURCE = _source_digest("core", "modelling", "sampler", "models"), _source_digest("")


def _path(key: str) -> Path:
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "illexbayes"  # noqa: PTH111
    return Path(os.environ.get("ILLEXBAYES_CACHE") or usual) / f"{key}.tape.npz"


def _read(path: Path) -> Tape | None:
    # Any failure, the archive's checksums included, only means recording again.
    with suppress(Exception), path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        if stored["key"] == path.name:
            return Tape(**{name: stored[name] for name in stored if name != "key"})
    return None


def _write(path: Path, tape: Tape) -> None:
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as scratch, scratch.open("wb") as file:
            np.savez(file, key=path.name, **asdict(tape))
        for old in sorted(path.parent.glob("*.tape.npz"), key=lambda item: item.stat().st_mtime)[:-_ON_DISK]:
            old.unlink()
