import math
import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import psutil
import pytest

from sbml_boundary.common import cluster, parallel, spreading
from sbml_boundary.errors import InputError


def work():
    """Closures, since a worker cannot import this file."""

    def square(item):
        import numpy  # noqa: F401
        from threadpoolctl import threadpool_info

        return item * item, os.getpid(), {pool["num_threads"] for pool in threadpool_info()}

    def die_once(marker, victim, item):
        if item == 3 and not os.path.exists(marker):
            Path(marker).touch()
            os.kill(victim(), signal.SIGKILL)
            time.sleep(1)
        return item * item

    def refuse(item):
        raise InputError(f"not {item}")

    return square, die_once, refuse


square, die_once, refuse = work()
SQUARES = [item * item for item in range(8)]


@pytest.fixture
def in_workers():
    return spreading.OnThisMachine(2, workers_started=-math.inf)


@pytest.fixture(scope="module")
def on_cluster():
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, silence_logs=50) as local:
        yield spreading.spread_over(None, local.scheduler_address)


def test_small_work_starts_no_worker(monkeypatch):
    monkeypatch.setattr(parallel, "Worker", pytest.fail)
    monkeypatch.setattr(spreading, "_SOLO_SECONDS", 3600.0)
    assert [each[:2] for each in spreading.spread_over(2)(square, range(8))] == [(k, os.getpid()) for k in SQUARES]


@pytest.mark.parametrize("where", ["in_workers", "on_cluster"])
def test_outcomes_come_in_order_from_other_processes_with_one_thread(where, request):
    spread = request.getfixturevalue(where)
    squares, processes, threads = zip(*spread(square, range(8)), strict=True)
    assert list(squares) == SQUARES and os.getpid() not in processes and set().union(*threads) == {1}
    assert list(spread(square, [])) == []
    with pytest.raises(InputError, match="^not [01]$"):
        list(spread(refuse, range(2)))


def test_workers_are_kept_between_calls(in_workers):
    list(in_workers(square, range(8)))
    before = {child.pid for child in psutil.Process().children()}
    assert {process for _, process, _ in in_workers(square, range(8))} <= before


@pytest.mark.parametrize(
    ("where", "victim"), [("in_workers", os.getpid), ("on_cluster", os.getpid), ("on_cluster", os.getppid)]
)
def test_a_killed_worker_loses_nothing(where, victim, request, tmp_path):
    """On a cluster, the parent of the process that does the work is Dask's worker."""
    assert list(request.getfixturevalue(where)(partial(die_once, tmp_path / "died", victim), range(8))) == SQUARES
    assert (tmp_path / "died").exists()


def test_work_that_always_kills_its_worker_is_a_message(in_workers):
    with pytest.raises(InputError, match="3 times in a row"):
        list(in_workers(lambda _: os.kill(os.getpid(), signal.SIGKILL), range(2)))


def test_a_cluster_with_no_worker_is_a_message(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_WORKER_SECONDS", 0.2)
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50
        ) as empty,
        pytest.raises(InputError, match="has no workers"),
    ):
        spreading.spread_over(None, empty.scheduler_address)


def test_ctrl_c_cancels_the_tasks_on_a_cluster(on_cluster, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(cluster, "_answer_of", interrupt)
    with pytest.raises(KeyboardInterrupt):
        on_cluster(lambda item: (time.sleep(0.1), (tmp_path / str(item)).touch()), range(40))
    monkeypatch.undo()
    assert [each[0] for each in on_cluster(square, range(8))] == SQUARES  # these would queue behind what was left
    assert len(list(tmp_path.iterdir())) < 20


def test_ctrl_c_ends_the_call_and_its_workers():
    script = """if True:
        import os, signal, time
        from sbml_boundary.common.spreading import OnThisMachine

        signal.signal(signal.SIGINT, signal.default_int_handler)
        caller = os.getpid()
        try:
            spread = OnThisMachine(2, workers_started=-1e9)
            list(spread(lambda k: (k or os.kill(caller, signal.SIGINT), time.sleep(600)), range(2)))
        except KeyboardInterrupt:
            print("interrupted")
    """
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.returncode) == ("interrupted\n", 0)
