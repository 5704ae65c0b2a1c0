import multiprocessing
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from sbml_boundary.common import parallel
from sbml_boundary.common.parallel import WorkerLost, job_count, run_guarded, run_in_workers
from sbml_boundary.errors import InputError
from sbml_boundary.network.mathematics.expression import ZERO, symbol, total

SIMULATE = """
import sbml_boundary as sb
print("started")
print(len(sb.simulate("A -> B; A; A = 1; B = 1", "A", experiments=4, duration=1, step=0.5, jobs=2)))
"""


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return psutil.Process(process).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.skipif(job_count(None) < 2, reason="needs two cores")
def test_every_task_is_done_once_and_long_work_is_shared(tmp_path):
    def work(k):
        (tmp_path / str(os.getpid())).touch()
        while len(os.listdir(tmp_path)) < 2:
            time.sleep(0.02)
        return k * k, os.getpid()

    outcomes = list(run_in_workers(work, 8, jobs=2, cpu_seconds=10))
    assert sorted((k, square) for k, (square, _) in outcomes) == [(k, k * k) for k in range(8)]
    assert len({process for _, (_, process) in outcomes}) == 2


def test_workers_are_spawned_and_inherit_nothing(monkeypatch):
    monkeypatch.setattr(parallel, "_idle", [])
    assert run_guarded(lambda: "pytest" in sys.modules, 10) is False


def test_a_worker_is_used_again_and_follows_the_working_folder(tmp_path, monkeypatch):
    first = run_guarded(os.getpid, 10)
    monkeypatch.chdir(tmp_path)
    assert run_guarded(lambda: (os.getpid(), os.getcwd()), 10) == (first, str(tmp_path))


def test_a_worker_that_ended_while_idle_is_replaced():
    first = run_guarded(os.getpid, 10)
    os.kill(first, signal.SIGKILL)
    assert run_guarded(os.getpid, 10) != first


def test_a_hang_in_native_code_is_stopped():
    with pytest.raises(WorkerLost, match="had not finished"):
        run_guarded(lambda: sum(range(10**15)), cpu_seconds=0.2)


def test_a_hang_is_stopped_without_a_timer_of_cpu_time_as_on_windows(monkeypatch):
    monkeypatch.setattr(parallel, "_idle", [])
    run_guarded(lambda: delattr(signal, "setitimer"), 10)
    monkeypatch.delattr(signal, "setitimer")
    with pytest.raises(WorkerLost, match="had not finished"):
        run_guarded(lambda: sum(range(10**15)), cpu_seconds=0.1)


def test_a_crash_is_reported():
    with pytest.raises(WorkerLost, match="crashed .Killed"):
        run_guarded(lambda: os.kill(os.getpid(), signal.SIGKILL), cpu_seconds=10)


def test_errors_reach_the_caller():
    with pytest.raises(InputError, match="--jobs"):
        run_guarded(lambda: job_count(0), cpu_seconds=10)


def test_expressions_keep_their_identity_through_a_worker():
    deep = total(symbol(f"x{k}") for k in range(1500))
    assert run_guarded(lambda: (deep, deep - deep is ZERO), 10) == (deep, True)


def guarded_process(_):
    return run_guarded(os.getppid, 10) == os.getpid()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_users_own_pool_gets_workers_of_its_own():
    run_guarded(os.getpid, 10)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map(guarded_process, [0]) == [True]
    assert guarded_process(0)


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(SIMULATE)
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("started\n12\n", "")


def test_a_notebook_can_run_its_own_functions_in_workers():
    nbformat, nbclient = pytest.importorskip("nbformat"), pytest.importorskip("nbclient")
    cell = """
from sbml_boundary.common.parallel import run_in_workers
def square(k): return k * k
print(sorted(run_in_workers(square, 3, 2, 10)))
"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    nbclient.NotebookClient(notebook).execute()
    assert "".join(output.text for output in notebook.cells[0].outputs) == "[(0, 0), (1, 1), (2, 4)]\n"


@pytest.mark.parametrize(("ending", "work"), [(signal.SIGINT, "sum(range(10**15))"), (signal.SIGKILL, "pass")])
def test_no_worker_outlives_its_script(tmp_path, ending, work):
    marker, script = tmp_path / "worker", tmp_path / "script.py"
    script.write_text(f"""
import os, signal, time
from sbml_boundary.common.parallel import run_guarded
signal.signal(signal.SIGINT, signal.default_int_handler)
def work():
    os.symlink(str(os.getpid()), {str(marker)!r})
    {work}
run_guarded(work, 60)
time.sleep(60)
""")
    process = subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, text=True)
    wait_until(marker.is_symlink)
    process.send_signal(ending)
    assert ("KeyboardInterrupt" in process.communicate(timeout=20)[1]) == (ending == signal.SIGINT)
    wait_until(lambda: has_ended(int(os.readlink(marker))))
