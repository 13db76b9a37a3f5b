"""The command line: argument parsing and printing, and nothing else."""

import codecs
import gc
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from illexbayes.cli.spelling import spelled
from illexbayes.errors import InputError

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130
OUT_OF_MEMORY = "There is not enough memory. Lower sampler.draws, sum the rows to longer steps, or use fewer --jobs."


def main() -> None:
    gc.set_threshold(100_000)  # Imports make many objects and no garbage.
    from illexbayes.cli.commands import app

    codecs.register_error("illexbayes.spelled", spelled)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="illexbayes.spelled")  # type: ignore[union-attr]
    warnings.formatwarning = lambda message, *details, **more: f"Warning: {message}\n"
    try:
        app(prog_name="illexbayes")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except MemoryError:
        print(f"Error: {OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()  # Python would spend a second at exit looking for garbage among the libraries' objects.


@contextmanager
def without_dask() -> Iterator[None]:
    """Up to 2026.9, xarray imports Dask wherever it is installed, which takes longer than writing the results.

    Later ones ask whether it has been imported, and would take the blocking entry for a yes.
    """
    from importlib.metadata import version

    year, month = map(int, version("xarray").split(".")[:2])
    if (year, month) > (2026, 9) or {"dask", "xarray"} & set(sys.modules):
        yield
        return
    sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules["dask"]
