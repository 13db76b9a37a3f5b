"""ArviZ and PyTensor write under the home folder as they are imported, and fail if they cannot."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path


def _is_writable(folder: Path) -> bool:
    """The folder, or the nearest above it that exists. Only a trial is sure, on every kind of drive."""
    try:
        nearest = next(path for path in (folder, *folder.parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except (OSError, StopIteration):
        return False
    return True


@cache
def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix="illexbayes-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


@contextmanager
def writable_home() -> Iterator[None]:
    """Within the block, those libraries are pointed to a scratch folder if their own cannot be written."""
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - Path.home raises for a user who has none
    changes = {}
    if not _is_writable(Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache") / "arviz"):
        changes["XDG_CACHE_HOME"] = _scratch()
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" not in flags and not _is_writable(home / ".pytensor"):
        changes["PYTENSOR_FLAGS"] = ",".join(filter(None, [flags, f"base_compiledir={_scratch()}"]))
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
