"""Running tasks in this process, in several, or on a Dask cluster, with one interface.

A task travels with its data and its seed, so workers need no shared disk, and where it runs changes nothing.
"""

import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from time import sleep
from typing import Any

import cloudpickle
from threadpoolctl import threadpool_limits

from illexbayes.errors import InputError
from illexbayes.refitting.workers import UNFIT, check_workers, guarded, unfit
from illexbayes.sampler.compat import cores, import_quietly, quietly

Task = Callable[[], Any]
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_ROOMY = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}  # It would take a late import of PyMC for a leak, and say so.
_WATCH_EVERY = 0.5  # seconds
_LOCK = threading.Lock()
_limits: list[threadpool_limits] = []  # an entry for each task that is running


@dataclass(frozen=True)
class Failure:
    reason: str


@contextmanager
def _on_one_thread() -> Iterator[None]:
    """A matrix product rounds otherwise when threads share it. The limit is the process's, so tasks hold it jointly."""
    with _LOCK:
        _limits.append(_limits[0] if _limits else threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _LOCK:
            held = _limits.pop()
            if not _limits:
                held.restore_original_limits()


def _attempt(packed: bytes) -> Any:
    try:
        task = cloudpickle.loads(packed)
        with _on_one_thread():
            return task()
    except InputError as error:
        return Failure(str(error))
    except Exception as error:  # One fit must not end the study; it is listed with its reason.
        return Failure(f"{type(error).__name__}: {error}")


def execute(tasks: Iterable[tuple[str, Task]], jobs: int | None, scheduler: Any) -> Iterator[tuple[str, Any]]:
    """Each task's name and its result or ``Failure``, as they finish. Only a few are held at once."""
    packed = ((name, cloudpickle.dumps(task)) for name, task in tasks)
    if scheduler is not None:
        return _on_dask(packed, scheduler)
    jobs = jobs or cores()
    if jobs == 1:
        return ((name, _attempt(task)) for name, task in packed)
    return _in_processes(packed, jobs)


def check_executor(jobs: Any, scheduler: Any) -> None:
    if jobs is not None and scheduler is not None:
        raise InputError("Give either jobs or a scheduler, not both.")
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= 1024):
        raise InputError(f"jobs = {jobs!r}: it must be a whole number from 1 to 1024.")


def _in_processes(tasks: Iterator[tuple[str, bytes]], jobs: int) -> Iterator[tuple[str, Any]]:
    # Unlike the standard library's pool, loky does not import the user's script again in each worker.
    from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait

    import loky

    def start() -> Any:
        return loky.ProcessPoolExecutor(jobs, env=_ONE_THREAD | _ROOMY, initializer=_settle_in, initargs=(os.getpid(),))

    def submit(task: bytes) -> Any:
        try:
            return pool.submit(_attempt, task)
        except BrokenExecutor as error:  # A worker died while the caller was busy with a result.
            lost: Any = Future()
            lost.set_exception(error)
            return lost

    pool, running, again, crashed = start(), dict[Any, tuple[str, bytes]](), deque[tuple[str, bytes]](), set[str]()
    try:
        while True:
            # After a crash, the tasks that were running go one at a time, to find the one at fault.
            batch = (
                [again.popleft()] if again and not running else [] if again else islice(tasks, 2 * jobs - len(running))
            )
            running |= {submit(task): (name, task) for name, task in batch}
            if not running:
                return
            done = wait(running, return_when=FIRST_COMPLETED).done
            if any(future.exception() for future in done):
                done = wait(running).done
                pool.shutdown(kill_workers=True)
                pool = start()
            for future in done:
                name, task = running.pop(future)
                if future.exception() is None:
                    yield name, future.result()
                elif name in crashed:
                    yield name, Failure("Its worker died twice, perhaps for lack of memory.")
                else:
                    crashed.add(name)
                    again.append((name, task))
    finally:
        pool.shutdown(kill_workers=True)


def _settle_in(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Interrupts are the parent's to handle.
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    """A parent that is killed cannot stop its workers, so each worker watches it."""
    if sys.platform == "win32":  # where an orphan keeps its parent's id
        import _winapi

        _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            sleep(_WATCH_EVERY)
    os._exit(1)


def _on_dask(tasks: Iterator[tuple[str, bytes]], scheduler: Any) -> Iterator[tuple[str, Any]]:
    try:
        distributed = import_quietly("distributed")
    except ImportError:
        raise InputError("A scheduler needs Dask: pip install distributed") from None
    with ExitStack() as stack:
        # Workers in this process run libraries that swap the warning filters with no thought of threads.
        stack.enter_context(warnings.catch_warnings())
        client = scheduler
        if isinstance(scheduler, str):
            try:
                with quietly():
                    client = stack.enter_context(distributed.Client(scheduler, timeout=10, set_as_default=False))
            except (OSError, ValueError) as error:
                raise InputError(f"There is no Dask scheduler at {scheduler}: {error}") from None
        check_workers(client)
        names: dict[Any, str] = {}
        finished = distributed.as_completed(loop=client.loop)
        stack.callback(lambda: client.cancel(list(names)))

        def top_up() -> None:
            wanted = 2 * max(sum(client.nthreads().values()), 2) - len(names)
            for name, task in islice(tasks, max(wanted, 0)):
                future = client.submit(guarded(_attempt), task, pure=False)
                names[future] = name
                finished.add(future)

        top_up()
        for future in finished:
            try:
                result = future.result()
            except Exception as error:
                result = Failure(f"{type(error).__name__}: {error}")
            if isinstance(result, tuple) and result[:1] == (UNFIT,):
                raise InputError(unfit({"A worker that joined later": result[1]}))
            yield names.pop(future), result
            top_up()
