"""Runs native solvers in worker processes, where they can hang or crash without taking the caller along.

Work is pickled, closures included, and sees nothing else of the caller. Each worker unpickles it once, so it may keep
what it builds from one task to the next. Workers take some tenths of a second to start, and so are kept for later work.
"""

import os
import time
from collections.abc import Callable, Generator
from importlib import import_module
from multiprocessing.connection import wait

from sbml_boundary.common.worker import Worker, WorkerLost
from sbml_boundary.errors import InputError

__all__ = ["WorkerLost", "job_count", "pickled", "run_guarded", "run_in_workers", "warm_up"]

_SOLO_SECONDS = 0.5  # work that ends sooner is over before a second worker has started
_idle: list[Worker] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.clear)  # a user's forked process must not talk to its parent's workers


def job_count(jobs: int | None) -> int:
    """`None` and -1 mean every core that this process may use."""
    if jobs is None or jobs == -1:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(jobs, bool) or not hasattr(jobs, "__index__") or jobs < 1:
        raise InputError(f"--jobs must be a whole number of at least 1, not {jobs!r}.")
    return jobs


def warm_up(module: str, count: int = 1) -> None:
    """Start workers until `count` are idle. They import a module that later work needs, while the caller goes on."""
    while len(_idle) < count:
        worker = Worker()
        worker.load(pickled(_Import(module)))
        _keep(worker)


def run_guarded[Outcome](work: Callable[[], Outcome], cpu_seconds: float) -> Outcome:
    ((_, outcome),) = run_in_workers(lambda _: work(), 1, 1, cpu_seconds)
    return outcome


def run_in_workers[Outcome](
    work: Callable[[int], Outcome], count: int, jobs: int, cpu_seconds: float
) -> Generator[tuple[int, Outcome]]:
    """Yield `(k, work(k))` for each k below `count`, in the order of completion. Each call may take `cpu_seconds`."""
    loaded, jobs = pickled(work), min(jobs, job_count(None))
    loading: list[Worker] = []
    running: dict[Worker, int] = {}
    handed_out, began = 0, None
    try:
        while running or handed_out < count:
            is_long = began is not None and time.monotonic() - began > _SOLO_SECONDS
            while len(loading) < count - handed_out and len(loading) + len(running) < jobs:
                if (loading or running) and not _idle and not is_long:
                    break
                loading.append(_idle_or_new())
                loading[-1].load(loaded)
            answered = wait([worker.connection for worker in (*loading, *running)], _SOLO_SECONDS)
            for worker in [each for each in (*loading, *running) if each.connection in answered]:
                try:
                    outcome, error = worker.receive()
                except WorkerLost:
                    if not worker.was_released:
                        raise
                    loading.remove(worker)  # it ended while it was idle
                    worker.stop()
                    continue
                if worker.unanswered:  # that answer was owed to an earlier caller
                    continue
                task = running.pop(worker, None)
                if task is None:
                    loading.remove(worker)
                if handed_out < count and error is None:
                    running[worker], handed_out, began = handed_out, handed_out + 1, began or time.monotonic()
                    worker.run(running[worker], cpu_seconds)
                else:
                    _keep(worker)
                if error is not None:
                    raise error
                if task is not None:
                    yield task, outcome
        while loading:
            _keep(loading.pop())
    finally:
        for worker in (*loading, *running):
            worker.stop()


def _idle_or_new() -> Worker:
    try:
        return _idle.pop()
    except IndexError:
        return Worker()


def _keep(worker: Worker) -> None:
    worker.release()
    _idle.append(worker)


def pickled(work: object) -> bytes:
    import cloudpickle

    return cloudpickle.dumps(work)


class _Import:
    """Unpickling it imports the module."""

    def __init__(self, module: str) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Callable[[str], object], tuple[str]]:
        return import_module, (self._module,)
