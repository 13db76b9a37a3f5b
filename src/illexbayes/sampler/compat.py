"""The seam between the two stacks: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from illexbayes.sampler.home import writable_home


class _Hush(threading.local):
    """Stands in a warning filter for the message's pattern, and matches only in a thread that is being quiet.

    The list of filters is shared, so saving and restoring it from several threads would leave it wrong for good.
    """

    depth = 0

    def match(self, message: str) -> bool:
        return self.depth > 0


_HUSH = _Hush()
_FILTER: Any = ("ignore", _HUSH, Warning, None, 0)
_LOCK, _IMPORTING = threading.Lock(), threading.RLock()
_levels: list[int] = []  # an entry for each open block; the first is the user's own level of logging


@contextmanager
def quietly() -> Iterator[None]:
    """Silence dependencies for a while."""
    filters: Any = warnings.filters
    with _LOCK:
        _levels.append(logging.root.manager.disable)
        logging.disable(max(logging.WARNING, _levels[0]))
        filters.insert(0, _FILTER)
    _HUSH.depth += 1
    try:
        yield
    finally:
        _HUSH.depth -= 1
        with _LOCK:
            with suppress(ValueError):
                filters.remove(_FILTER)
            level = _levels.pop()
            if not _levels:
                logging.disable(level)


def import_quietly(name: str) -> Any:
    """ArviZ 0.23 announces its successor on import, and PyTensor remarks on compilers that we do not use."""
    if name in sys.modules:
        return import_module(name)
    with _IMPORTING, warnings.catch_warnings(), quietly(), writable_home():  # They install filters of their own, too.
        return import_module(name)


def for_arviz(tree: Any) -> Any:
    """ArviZ 1 takes a ``DataTree``. Earlier versions take only their own ``InferenceData``."""
    az = import_quietly("arviz")
    with quietly():  # It warns of each group that it does not know, such as our tables.
        return az.from_datatree(tree) if az.__version__.startswith("0.") else tree


def low_rank() -> dict[str, Any]:
    """nutpie's arguments for a low-rank mass matrix."""
    if "adaptation" in inspect.signature(import_nutpie().sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}


def cores() -> int:
    """Those that this process may use, within its affinity and its container's limit."""
    return int(import_quietly("loky").cpu_count())


class _Deferred(ModuleType):
    """Stands for ArviZ inside nutpie, and imports it if it is ever used."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:  # Only annotations are read during the import.
            if name == "InferenceData":
                return object
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def import_nutpie() -> Any:
    """Without ArviZ, which a fit never uses, and whose import would take half of a small run."""
    with _IMPORTING:
        if "nutpie" in sys.modules or "arviz" in sys.modules:
            return import_quietly("nutpie")
        sys.modules["arviz"] = stand_in = _Deferred("arviz")
        stand_in.__spec__ = ModuleSpec("arviz", None)
        try:
            return import_quietly("nutpie")
        finally:
            if sys.modules.get("arviz") is stand_in:
                del sys.modules["arviz"]
