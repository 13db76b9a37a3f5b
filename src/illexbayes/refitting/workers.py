"""Holding a Dask cluster's workers to this very source: another version could return other numbers in silence."""

import pickle
import sys
from collections.abc import Callable, Mapping
from time import monotonic, sleep
from typing import Any

from illexbayes._version import __version__
from illexbayes.errors import InputError
from illexbayes.sampler.cache import WHOLE_SOURCE
from illexbayes.wording import listing

UNFIT = "unfit worker"
PATIENCE = 10.0  # seconds for a first worker to join, unless the cluster is known to be starting some


def guarded(work: Callable[[bytes], Any]) -> Callable[[bytes | None], Any]:
    """What a worker runs: the work on its task, or else (UNFIT, why not).

    It is nested so that it travels whole, and can speak from a worker that lacks the package.
    """
    source, version, packed = WHOLE_SOURCE, __version__, pickle.dumps(work)

    def run(task: bytes | None) -> Any:
        try:
            from illexbayes._version import __version__ as theirs
        except ImportError as error:
            return UNFIT, f"cannot import illexbayes ({error})"
        try:
            from illexbayes.sampler import cache
        except ImportError as error:
            return UNFIT, f"has another illexbayes, or a broken one (version {theirs}: {error})"
        if source != cache.WHOLE_SOURCE:
            return UNFIT, f"has another illexbayes: its source differs (version {theirs}; here {version})"
        return pickle.loads(packed)(task) if task else None

    return run


def check_workers(client: Any) -> None:
    cluster, started = getattr(client, "cluster", None), monotonic()
    is_growing = bool(getattr(cluster, "worker_spec", None) or getattr(cluster, "_adaptive", None))
    if is_growing and not client.nthreads():
        print("The Dask cluster has no workers yet. Waiting for them.", file=sys.stderr)
        return  # Each task checks its worker too.
    while not client.nthreads():
        if monotonic() - started > PATIENCE:
            address = client.scheduler.address
            raise InputError(f"The Dask scheduler at {address} has no workers. Start one: dask worker {address}")
        sleep(0.1)
    answers = client.run(guarded(len), None)
    if faults := {f"The worker at {address}": answer[1] for address, answer in answers.items() if answer}:
        raise InputError(unfit(faults))


def unfit(faults: Mapping[str, str]) -> str:
    found = listing((f"{who} {fault}" for who, fault in faults.items()), 3).replace(" The worker", " the worker")
    return f"{found}. Install the same illexbayes on every worker, and restart them."
