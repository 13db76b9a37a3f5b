"""Writing a file so that it appears whole or not at all."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex


def flush(path: Path) -> None:
    with path.open("rb+") as file:
        try:
            os.fsync(file.fileno())
        except OSError as error:  # A network drive may report a full disk only now.
            error.filename = str(path)
            raise


def not_written(error: OSError, path: Path, what_is_safe: str) -> OSError:
    """The same error, in words for the user."""
    remedy = "Free some space" if error.errno in (errno.ENOSPC, errno.EDQUOT) else "Check that you can write there"
    message = f"{path} could not be written ({error.strerror or error}). {what_is_safe} {remedy}, and try again."
    plain = type(error)(message)
    plain.errno = error.errno
    return plain


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path beside ``path``, which takes its place if the block ends well."""
    scratch = path.with_name(f".{path.name}.{token_hex(4)}.part")
    try:
        yield scratch
        flush(scratch)
        scratch.replace(path)
    except OSError as error:
        error.filename, error.filename2 = str(path), None  # A full disk names no file, and the scratch one is gone.
        raise
    finally:
        scratch.unlink(missing_ok=True)
