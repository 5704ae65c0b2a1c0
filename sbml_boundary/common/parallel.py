"""Runs native solvers in child processes, where they can hang or crash without taking the caller along.

The children are forked. That takes milliseconds, needs nothing pickled but the results, and never imports the user's
script again, so scripts and notebooks need no `if __name__ == "__main__"`.
"""

from __future__ import annotations

import gc
import math
import mmap
import os
import signal
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn, TypeVar

import numpy as np

from sbml_boundary.common.arrays import Floats
from sbml_boundary.errors import InputError

Outcome = TypeVar("Outcome")
_SOLO_SECONDS = 0.2  # work that ends sooner is not worth a second worker


class WorkerLost(Exception):
    """A worker hung or crashed. The message says which, as a verb phrase."""


def job_count(jobs: int | None) -> int:
    """`None` and -1 mean every core that this process may use."""
    if jobs is None or jobs == -1:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(jobs, bool) or not hasattr(jobs, "__index__") or jobs < 1:
        raise InputError(f"--jobs must be a whole number of at least 1, not {jobs!r}.")
    return jobs


def shared_array(shape: tuple[int, ...]) -> Floats:
    """An array that workers started afterwards can fill for the caller, which is faster than sending results back."""
    return np.frombuffer(mmap.mmap(-1, 8 * math.prod(shape))).reshape(shape)


def run_guarded(work: Callable[[], Outcome], cpu_seconds: float) -> Outcome:
    ((_, outcome),) = run_in_workers(lambda _: work(), 1, 1, cpu_seconds)
    return outcome


def run_in_workers(
    work: Callable[[int], Outcome], count: int, jobs: int, cpu_seconds: float
) -> Iterator[tuple[int, Outcome]]:
    """Yield `(k, work(k))` for each k below `count`, in the order of completion. Each call may take `cpu_seconds`."""
    if not hasattr(os, "fork"):
        yield from ((task, work(task)) for task in range(count))
        return
    jobs = min(jobs, job_count(None))
    workers: dict[Connection, int] = {}
    running: dict[Connection, int] = {}
    started, handed_out = time.monotonic(), 0
    try:
        while running or handed_out < count:
            allowed = jobs if time.monotonic() - started > _SOLO_SECONDS else 1
            while handed_out < count and len(running) < allowed:
                connection = next(iter(workers.keys() - running.keys()), None) or _start(work, cpu_seconds, workers)
                connection.send(handed_out)
                running[connection], handed_out = handed_out, handed_out + 1
            ready = wait(list(running), _SOLO_SECONDS)
            for connection in [each for each in running if each in ready]:
                yield running.pop(connection), _receive(connection, workers, cpu_seconds)
    finally:
        for connection, process in workers.items():
            os.kill(process, signal.SIGKILL)
            os.waitpid(process, 0)
            connection.close()


def _start(work: Callable[[int], Any], cpu_seconds: float, workers: dict[Connection, int]) -> Connection:
    ours, theirs = Pipe()
    process = os.fork()
    if process == 0:
        _serve(work, cpu_seconds, theirs, [ours, *workers])
    workers[ours] = process
    theirs.close()
    return ours


def _serve(
    work: Callable[[int], Any], cpu_seconds: float, connection: Connection, others: list[Connection]
) -> NoReturn:
    try:
        gc.freeze()  # the parent's garbage is not ours to finalise
        for other in others:
            other.close()  # so that the pipe ends, and we with it, if the parent is killed
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)  # the solvers print from C
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent takes Ctrl-C and ends us
        signal.signal(signal.SIGPROF, signal.SIG_DFL)  # the kernel ends us, even inside code that holds the GIL
        while True:
            task = connection.recv()
            signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
            try:
                connection.send((work(task), None))
            except Exception as error:
                connection.send((None, error))
    finally:
        os._exit(0)


def _receive(connection: Connection, workers: dict[Connection, int], cpu_seconds: float) -> Any:
    try:
        outcome, error = connection.recv()
    except (EOFError, OSError):
        connection.close()
        code = os.waitstatus_to_exitcode(os.waitpid(workers.pop(connection), 0)[1])
        if code == -signal.SIGPROF:
            raise WorkerLost(f"had not finished after {cpu_seconds:.0f} s of computing and was stopped") from None
        raise WorkerLost(f"crashed ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})") from None
    if error is not None:
        raise error
    return outcome
