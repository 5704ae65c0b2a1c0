"""One worker process: the loop that it runs, and the caller's handle on it.

loky starts a fresh interpreter on every system, as the spawn method does, but does not import the user's script again.
So scripts and notebooks need no `if __name__ == "__main__"`. Its pool is not used: that cannot stop one hung worker.
"""

import faulthandler
import gc
import multiprocessing
import os
import pickle
import signal
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from sbml_boundary.errors import InputError

_IDLE_SECONDS = 300.0  # then an unused worker ends, and gives its memory back
_WALL_PER_CPU_SECOND = 4.0  # where there is no timer of CPU time, allow for a busy machine
_ONE_THREAD = dict.fromkeys(
    ["OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_LOAD, _RUN, _RELEASE = "load", "run", "release"
_STARTING = threading.Lock()


class WorkerLost(Exception):
    """A worker hung or crashed. The message says which, as a verb phrase."""


class Worker:
    """`load` and `run` return at once. Each is answered through `connection`, and `receive` takes the answer."""

    def __init__(self) -> None:
        from loky.backend import get_context

        context = get_context("loky")
        self.connection, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs,), daemon=True, env=_ONE_THREAD)
        # Dask's and multiprocessing's workers are daemons, which may have no children lest those be orphaned.
        # Ours end with their pipe.
        caller = multiprocessing.current_process()
        with _STARTING:
            was_daemon, caller.daemon = caller.daemon, False
            try:
                self._process.start()
            finally:
                caller.daemon = was_daemon
        theirs.close()
        self.was_released = False  # if so, it may have ended since
        self.unanswered = 0
        self._cpu_seconds, self._asked = 0.0, 0.0

    def load(self, pickled_work: bytes) -> None:
        self._ask(_LOAD, os.getcwd(), pickled_work)

    def run(self, task: int, cpu_seconds: float) -> None:
        self.was_released, self._cpu_seconds, self._asked = False, cpu_seconds, time.monotonic()
        self._ask(_RUN, task, cpu_seconds)

    def receive(self) -> tuple[Any, Exception | None]:
        """The outcome, and the error that was raised in its place."""
        try:
            answer = self.connection.recv()
        except EOFError, OSError:
            raise WorkerLost(self._cause_of_end()) from None
        self.unanswered -= 1
        return answer

    def release(self) -> None:
        self.was_released = True
        self._send(_RELEASE)

    def stop(self) -> None:
        self._process.terminate()
        self._process.join()
        self.connection.close()

    def _ask(self, *request: object) -> None:
        self.unanswered += 1
        self._send(*request)

    def _send(self, *request: object) -> None:
        with suppress(OSError):  # `receive` finds out why
            self.connection.send(request)

    def _cause_of_end(self) -> str:
        self._process.join()
        code = self._process.exitcode
        if hasattr(signal, "setitimer"):
            hung = code == -signal.SIGPROF
        else:
            hung = 0 < self._cpu_seconds * _WALL_PER_CPU_SECOND <= time.monotonic() - self._asked
        if hung:
            return f"had not finished after {self._cpu_seconds:.0f} s of computing and was stopped"
        return f"crashed ({signal.strsignal(-code) if code < 0 else f'exit code {code}'})"


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the caller takes Ctrl-C, and ends us
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)  # the solvers print from C
    gc.set_threshold(50_000)  # at the default, collecting takes a sixth of the time that the imports do
    work: Callable[[int], object] | None = None
    with suppress(EOFError, OSError):  # the caller has ended
        while work is not None or connection.poll(_IDLE_SECONDS):
            kind, *details = connection.recv()
            try:
                if kind == _RELEASE:
                    work = None
                elif kind == _LOAD:
                    os.chdir(details[0])
                    work = pickle.loads(details[1])
                    connection.send((None, None))
                elif work is not None:
                    connection.send((_within_limit(work, *details), None))
            except Exception as error:
                connection.send((None, _with_traceback(error)))


def _within_limit(work: Callable[[int], object], task: int, cpu_seconds: float) -> object:
    """Either timer ends the process, even inside native code that holds the GIL."""
    if hasattr(signal, "setitimer"):
        signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    else:
        faulthandler.dump_traceback_later(cpu_seconds * _WALL_PER_CPU_SECOND, exit=True)
    try:
        return work(task)
    finally:
        if hasattr(signal, "setitimer"):
            signal.setitimer(signal.ITIMER_PROF, 0)
        faulthandler.cancel_dump_traceback_later()


def _with_traceback(error: Exception) -> Exception:
    """Pickling drops the traceback, without which a fault of ours cannot be found."""
    if not isinstance(error, InputError):
        error.add_note("In the worker:\n" + "".join(traceback.format_tb(error.__traceback__)))
    return error
