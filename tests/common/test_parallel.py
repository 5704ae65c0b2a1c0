import os
import signal
import subprocess
import sys
import time

import pytest

from sbml_boundary.common.parallel import WorkerLost, job_count, run_guarded, run_in_workers
from sbml_boundary.errors import InputError


def test_every_task_is_done_once_and_long_work_is_shared():
    def work(k):
        time.sleep(0.1)
        return k * k, os.getpid()

    outcomes = dict(run_in_workers(work, 8, jobs=2, cpu_seconds=10))
    assert {k: square for k, (square, _) in outcomes.items()} == {k: k * k for k in range(8)}
    assert len({process for _, process in outcomes.values()}) == min(2, job_count(None))


def test_a_hang_in_native_code_is_stopped():
    with pytest.raises(WorkerLost, match="had not finished"):
        run_guarded(lambda: sum(range(10**15)), cpu_seconds=0.2)


def test_a_crash_is_reported():
    with pytest.raises(WorkerLost, match="crashed .Killed"):
        run_guarded(lambda: os.kill(os.getpid(), signal.SIGKILL), cpu_seconds=10)


def test_errors_reach_the_caller():
    with pytest.raises(InputError, match="--jobs"):
        run_guarded(lambda: job_count(0), cpu_seconds=10)


def test_ctrl_c_ends_an_unguarded_script_and_its_hung_worker(tmp_path):
    marker, script = tmp_path / "worker", tmp_path / "script.py"
    script.write_text(f"""
import os, signal
from sbml_boundary.common.parallel import run_guarded
signal.signal(signal.SIGINT, signal.default_int_handler)
print("started", flush=True)
def hang():
    os.symlink(str(os.getpid()), {str(marker)!r})
    sum(range(10**15))
run_guarded(hang, 60)
""")
    process = subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    while not marker.is_symlink() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    out, err = process.communicate(timeout=20)
    assert out == "started\n" and "KeyboardInterrupt" in err
    with pytest.raises(ProcessLookupError):
        os.kill(int(os.readlink(marker)), 0)
