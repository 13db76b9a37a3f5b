"""One writer to a folder at a time. The system lets go of the lock if the writer dies."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from illexbayes.atomic import not_written
from illexbayes.errors import InputError

SAFE = "Any earlier results in that folder are safe."
_LOCK = ".illexbayes-lock"
_held: set[tuple[int, int, Path]] = set()  # by process and thread, which may take their own lock again


@contextmanager
def holding(folder: Path) -> Iterator[None]:
    """Keep other writers out of the folder. If it is made here and stays empty, it is removed again."""
    holder = os.getpid(), threading.get_ident(), folder.resolve()
    if holder in _held:
        yield
        return
    if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents, folder / "figures")):
        raise InputError(f"{folder} cannot hold results, because a file is in the way. Choose another folder.")
    is_new = not folder.exists()
    try:
        descriptor = _acquire(folder)
    except OSError as error:
        raise not_written(error, folder, SAFE) from error
    _held.add(holder)
    try:
        yield
    finally:
        _held.discard(holder)
        _release(descriptor, folder / _LOCK)
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _acquire(folder: Path) -> int:
    path = folder / _LOCK
    while True:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        if _is_taken(descriptor):
            os.close(descriptor)
            raise InputError(f"Another run is still writing to {folder}. Wait for it, or choose another folder.")
        # The last holder may have removed the file between our opening it and locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)


def _is_taken(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some network drives have no locks, and that must not stop every run.
        return error.errno in (errno.EAGAIN, errno.EACCES)
    return False


def _release(descriptor: int, path: Path) -> None:
    """The file goes while it is still locked, except on Windows, which removes no open file."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        path.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
