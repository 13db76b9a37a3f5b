"""The command line: argument parsing and printing, and nothing else."""

import gc
import sys
import warnings

from illexbayes.errors import InputError

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130


def main() -> None:
    from illexbayes.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    warnings.formatwarning = lambda message, *details, **more: f"Warning: {message}\n"
    try:
        app(prog_name="illexbayes")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    finally:
        gc.freeze()  # Python would spend a second at exit looking for garbage among the libraries' objects.
