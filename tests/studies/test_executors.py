import os
import shutil
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import pandas as pd
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import illexbayes as ib
from illexbayes.refitting import workers
from illexbayes.refitting.executors import Failure, execute

SAMPLES = pd.DataFrame({"length": [10.0, 20, 30, 40], "weight": [11.0, 77, 280, 630]})


def estimates(**executor):
    grid = {"obs_sd": [0.02 * i for i in range(1, 13)]}
    assessment = ib.Assessment("length_weight", {"samples": SAMPLES}, sensitivity={"grid": grid})
    return ib.sensitivity(assessment, **executor).tables["sensitivity"]


@pytest.fixture(scope="module")
def expected():
    return estimates(jobs=1)


@pytest.mark.sampling
def test_local_processes_give_the_same_numbers(expected):
    pd.testing.assert_frame_equal(estimates(jobs=2), expected, check_exact=True)


@pytest.mark.sampling
def test_a_dask_cluster_gives_the_same_numbers_although_a_worker_is_killed(expected):
    import distributed

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        killed = []

        def kill_midway():
            deadline = time.monotonic() + 300
            while not killed and time.monotonic() < deadline:
                for worker in cluster.workers.values():
                    state = cluster.scheduler.workers.get(worker.worker_address)
                    if not killed and cluster.scheduler.n_tasks > 9 and state and state.processing:
                        killed.append(worker.pid)
                        os.kill(worker.pid, 9)
                time.sleep(0.05)

        threading.Thread(target=kill_midway, daemon=True).start()
        found = estimates(scheduler=cluster.scheduler_address)
        assert killed
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
        assert dict(execute([("power", partial(pow, 2, 5))], None, client)) == {"power": 32}


@pytest.mark.slow
def test_a_task_that_kills_its_process_fails_alone():
    tasks = [(str(i), partial(os._exit, 1) if i == 2 else partial(pow, i, 2)) for i in range(6)]
    results = dict(execute(tasks, 2, None))
    assert isinstance(results.pop("2"), Failure)
    assert results == {str(i): i * i for i in (0, 1, 3, 4, 5)}


@pytest.mark.slow
def test_a_worker_that_dies_between_results_loses_no_task():
    results = execute(((str(i), os.getpid) for i in range(10)), 2, None)
    name, worker = next(results)
    os.kill(worker, 9)
    time.sleep(1)
    found = {name: worker, **dict(results)}
    assert sorted(found) == list("0123456789")
    assert all(isinstance(pid, int) for pid in found.values())


@pytest.fixture
def scheduler():
    """The address of one with no workers."""
    import distributed

    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        yield cluster.scheduler_address


@pytest.mark.slow
def test_a_cluster_with_no_workers_is_named(scheduler, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE", 0.2)
    with pytest.raises(ib.InputError, match="has no workers"):
        estimates(scheduler=scheduler)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("edit", "message"), [("EDITED = True", "its source differs"), ("import illexbayes_is_absent", "cannot import")]
)
def test_a_worker_with_other_source_or_none_is_refused_and_nothing_is_kept(scheduler, tmp_path, edit, message):
    import distributed

    copy = shutil.copytree(Path(ib.__file__).parent, tmp_path / "other" / "illexbayes")
    (copy / "__init__.py").write_text(f"{(copy / '__init__.py').read_text()}\n{edit}\n")
    command = [sys.executable, "-m", "dask", "worker", scheduler, "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
    with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(copy.parent)}, cwd=tmp_path) as worker:
        try:
            with distributed.Client(scheduler) as client:
                client.wait_for_workers(1, timeout=120)
            with pytest.raises(ib.InputError, match=f"The worker at .*{message}"):
                estimates(scheduler=scheduler, folder=tmp_path / "study")
        finally:
            worker.kill()
    assert not list(tmp_path.glob("study/**/*.json"))


def test_a_task_has_one_thread_for_matrix_products_and_the_users_own_limit_comes_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        assert dict(execute([("task", threads)], 1, None)) == {"task": {1}}
        assert threads() == {2}


ORPHANS = """
import os, time
from illexbayes.refitting.executors import execute
def task():
    print(os.getpid(), flush=True)
    time.sleep(60)
list(execute([("a", task), ("b", task)], 2, None))
"""


@pytest.mark.slow
def test_workers_end_when_their_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", ORPHANS], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert len({int(parent.stdout.readline()) for _ in range(2)}) == 2
        parent.kill()
        parent.communicate(timeout=15)  # The output ends only when the workers, which share it, have gone.
