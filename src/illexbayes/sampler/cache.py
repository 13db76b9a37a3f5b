"""Tapes, kept in memory and between processes, by everything that shapes them."""

import hashlib
import os
from collections import OrderedDict
from contextlib import suppress
from dataclasses import asdict
from functools import cache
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


def tape_for(problem: Problem) -> Tape:
    key = structure(problem)
    if (problem.model, key) not in _tapes:
        # Only the package's own source is in the key, so another model's tape might go stale on disk.
        path = _path(key) if problem.model.is_built_in else None
        tape = _read(path) if path else None
        if tape is None:
            with quietly():
                tape = record(pymc_model(problem, pooled=True))
            if path:
                _write(path, tape)
        _tapes[problem.model, key] = tape
        if len(_tapes) > _IN_MEMORY:
            _tapes.popitem(last=False)
    _tapes.move_to_end((problem.model, key))
    return _tapes[problem.model, key]


def structure(problem: Problem) -> str:
    """A digest that two problems share only if one tape serves both."""
    labels = ("coords", "units", "notes", "cautions")
    data = [(name, _outline(value)) for name, value in contents(problem.data).items() if name not in labels]
    sizes = {dim: len(values) for dim, values in problem.data.coords.items()}
    variables = [(name, item.domain, forms(item)) for name, item in problem.variables.items()]
    joints = [joint.members for joint in problem.joints]
    with np.printoptions(threshold=2**62, precision=17):
        text = repr((source_digest(), problem.model.name, data, sizes, variables, joints))
    return hashlib.sha256(text.encode()).hexdigest()[:40]


def _outline(value: Any) -> Any:
    if is_swappable(value):
        return value.shape
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    return value


@cache
def source_digest(*, whole: bool = False) -> str:
    """Of the code that shapes a tape, or of the whole package."""
    package, digest = Path(__file__).parents[1], hashlib.sha256()
    for folder in ("",) if whole else ("core", "modelling", "sampler", "models"):
        for path in sorted((package / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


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
