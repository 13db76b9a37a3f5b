"""Writing a folder of results so that they appear whole or not at all.

Files are first written to a hidden folder. Renaming that folder is the moment of commitment: before it the
old results stand, and after it any command that opens the folder finishes moving the new ones in.
``result.json`` lists the files, so a later run knows which are its own to replace.
"""

import errno
import filecmp
import json
import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from typing import Any

from illexbayes.atomic import flush, not_written
from illexbayes.errors import InputError, refuse
from illexbayes.files.lock import SAFE, holding

RESULT = "result.json"
_WRITING, _COMMITTED = ".illexbayes-writing", ".illexbayes-committed"
_EARLIER = ".earlier"  # within the committed folder, the files that have been replaced


def record_of(folder: Path) -> dict[str, Any]:
    """The content of ``result.json``. It is empty if the folder holds no results."""
    with suppress(OSError, ValueError):
        record = json.loads((folder / RESULT).read_text("utf-8"))
        if isinstance(record, dict) and isinstance(record.get("files"), list) and "command" in record:
            return record
    return {}


def _listed(folder: Path) -> set[str]:
    """Only plain names, here or in ``figures``: the list must never reach outside the folder."""
    paths = [PurePosixPath(str(name)) for name in record_of(folder).get("files", [])]
    return {str(path) for path in paths if path.parent.parts in ((), ("figures",)) and "\\" not in str(path)}


def settle(folder: Path) -> None:
    """Finish a write that was committed but cut short."""
    if (folder / _COMMITTED).is_dir():
        with holding(folder):
            _move_in(folder, [])


def _move_in(folder: Path, changed: list[str]) -> None:
    """Put the committed files in place of the earlier ones. ``changed`` gains each name as it is done."""
    committed = folder / _COMMITTED
    names = _listed(committed)
    stale = sorted(_listed(folder) - names) if names else []
    # The list moves last, as it is what tells a later command what is left to do.
    for name in [*stale, *sorted(names, key=lambda name: (name == RESULT, name))]:
        target = folder / name
        if not (target if name in stale else committed / name).is_file():
            continue
        try:
            _keep_copy(target, committed / _EARLIER / name)
            if name in stale:
                target.unlink()
            else:
                target.parent.mkdir(exist_ok=True)
                (committed / name).replace(target)
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno not in (errno.EBUSY, errno.ETXTBSY):
                raise
            raise InputError(
                f"{target} cannot be replaced ({error.strerror or error}). If it is open in a spreadsheet or another "
                "program, close it, and try again."
            ) from error
        changed.append(name)
    shutil.rmtree(committed, ignore_errors=True)
    with suppress(OSError):
        (folder / "figures").rmdir()


def _keep_copy(path: Path, copy: Path) -> None:
    if path.is_file() and not copy.exists():
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(path, copy)
        except OSError:  # Not every drive has links.
            shutil.copyfile(path, copy)


def _commit(folder: Path) -> None:
    """If one file cannot be replaced, those that already were are put back."""
    committed, changed = folder / _COMMITTED, list[str]()
    (folder / _WRITING).rename(committed)
    try:
        _move_in(folder, changed)
    except (InputError, OSError):
        for name in reversed(changed):
            # The new file goes back first, so that the write can still be finished after a crash here.
            if (folder / name).is_file():
                (folder / name).replace(committed / name)
            if (committed / _EARLIER / name).is_file():
                (committed / _EARLIER / name).replace(folder / name)
        committed.rename(folder / _WRITING)
        raise


def claim(
    folder: Path, command: str, names: Iterable[str], inputs: Iterable[Path] = (), new: Path | None = None
) -> None:
    """Make sure that writing these files here would destroy nothing that is not ours, or the same in ``new``."""
    with holding(folder):
        settle(folder)
    earlier, own = record_of(folder).get("command", command), _listed(folder)
    if earlier != command:
        raise InputError(f"{folder} holds the results of '{earlier}', which would be lost. Choose another folder.")
    sources = {path.resolve() for path in inputs}
    problems = []
    for name in sorted({*names, RESULT} | own):
        path = folder / name
        if path.resolve() in sources:
            problems.append(f"{path} is an input, and the results would replace it. Choose another folder.")
        elif path.is_dir() or (path.exists() and name not in own and not _is_same(path, new, name)):
            problems.append(f"{path} was not written by illexbayes. Move it, or choose another folder.")
    refuse(problems)


def add(folder: Path, name: str, contents: bytes) -> None:
    """Write one more file among a folder's results, and keep the others."""
    with holding(folder):
        settle(folder)
        record = record_of(folder)
        with writing(folder, record["command"], record, keep=tuple(_listed(folder))) as scratch:
            (scratch / name).write_bytes(contents)


def _is_same(path: Path, new: Path | None, name: str) -> bool:
    return new is not None and (new / name).is_file() and filecmp.cmp(path, new / name, shallow=False)


@contextmanager
def writing(
    folder: Path,
    command: str,
    record: dict[str, Any],
    *,
    inputs: Iterable[Path] = (),
    keep: tuple[str, ...] = (),
) -> Iterator[Path]:
    """A folder to write into. If the block ends well, its files and ``record`` replace the earlier ones."""
    scratch = folder / _WRITING
    with holding(folder), _cleared(scratch), _naming_failures(folder):
        (scratch / "figures").mkdir(parents=True)
        yield scratch
        names = [path.relative_to(scratch).as_posix() for path in scratch.rglob("*") if path.is_file()]
        claim(folder, command, names, inputs, scratch)
        whole = {**record, "command": command, "files": sorted({*names, *keep, RESULT})}
        (scratch / RESULT).write_text(json.dumps(whole, indent=2, allow_nan=False) + "\n", "utf-8")
        for name in (*names, RESULT):
            flush(scratch / name)
        with _uninterrupted():
            _commit(folder)


@contextmanager
def _naming_failures(folder: Path) -> Iterator[None]:
    """Say which file could not be written, by the name that it would have had."""
    scratch = folder / _WRITING
    try:
        yield
    except OSError as error:
        # A full disk names no file. It was the one that was written last.
        written = sorted((path for path in scratch.rglob("*") if path.is_file()), key=lambda x: x.stat().st_mtime_ns)
        path = Path(os.fsdecode(error.filename)) if error.filename else written[-1] if written else scratch
        if not path.is_relative_to(folder):
            raise
        parts = [part for part in path.relative_to(folder).parts if part not in (_WRITING, _COMMITTED)]
        raise not_written(error, folder.joinpath(*parts), SAFE) from error


@contextmanager
def _cleared(scratch: Path) -> Iterator[None]:
    shutil.rmtree(scratch, ignore_errors=True)
    try:
        yield
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and a polite kill for the moment that the files take to move."""
    held: list[int] = []
    signals = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    before = {number: signal.signal(number, lambda number, frame: held.append(number)) for number in signals}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
        for caught in held:
            signal.raise_signal(caught)
