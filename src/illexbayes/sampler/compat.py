"""The seam between the two stacks: PyMC 5 with ArviZ 0.23, and PyMC 6 with ArviZ 1."""

import inspect
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any


@contextmanager
def quietly() -> Iterator[None]:
    """Silence dependencies for a while, and undo any filter that they install."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(before)


def import_quietly(name: str) -> Any:
    """ArviZ 0.23 announces its successor on import, and PyTensor remarks on compilers that we do not use."""
    if name in sys.modules:
        return import_module(name)
    with quietly():
        return import_module(name)


def low_rank() -> dict[str, Any]:
    """nutpie's arguments for a low-rank mass matrix."""
    if "adaptation" in inspect.signature(import_quietly("nutpie").sample).parameters:
        return {"adaptation": "low_rank"}
    return {"low_rank_modified_mass_matrix": True}
