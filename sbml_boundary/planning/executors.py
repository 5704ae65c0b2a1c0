"""Where runs are performed: in local processes, or on a Dask cluster. Both yield the answers as they finish."""

from __future__ import annotations

import logging
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from sbml_boundary.common.parallel import WorkerLost, run_guarded, run_in_workers
from sbml_boundary.errors import InputError, import_extra
from sbml_boundary.planning.runs import Answer, Run, perform

Answers = Generator[tuple[Run, Answer], None, None]

_CPU_SECONDS = 6 * 3600.0  # for one run's inference; the solvers have limits of their own
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 60
_RESUME = "Finished runs are kept in the --out folder; run again to resume."


def on_this_machine(runs: Sequence[Run], jobs: int) -> Answers:
    try:
        for index, answer in run_in_workers(lambda index: perform(runs[index]), len(runs), jobs, _CPU_SECONDS):
            yield runs[index], answer
    except WorkerLost as error:
        raise InputError(f"A run {error}; it may have run out of memory. Try fewer --jobs. {_RESUME}") from error


def on_cluster(runs: Sequence[Run], scheduler: str) -> Answers:
    """Dask gives a lost worker's runs to the others. Each run carries its own inputs, so none die with a worker."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        distributed.comm.get_address_host_port(scheduler)  # a client that fails on a malformed address hangs at exit
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, NotImplementedError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{scheduler}' ({error}). Check the address, or leave out --scheduler."
        ) from error
    with _without_client_log(), client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError as error:
            raise InputError(
                f"The scheduler at '{scheduler}' has no workers. Start some: dask worker ADDRESS"
            ) from error
        pending = {client.submit(_perform_apart, run, pure=False): run for run in runs}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            yield pending.pop(future), _answer_of(future, scheduler)


@contextmanager
def _without_client_log() -> Iterator[None]:
    """The client logs a traceback for a lost connection, which we report in one message."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _perform_apart(run: Run) -> Answer:
    """A process of its own keeps a run's limit on threads, and any crash, away from the worker."""
    return run_guarded(partial(perform, run), _CPU_SECONDS)


def _answer_of(future: Any, scheduler: str) -> Answer:
    try:
        return future.result()
    except InputError:
        raise
    except Exception as error:  # the cluster reports lost workers, connections and imports each in its own way
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        raise InputError(
            f"The cluster at '{scheduler}' failed: {type(error).__name__}: {cause}. The scheduler and the "
            f"workers must stay up, and need this version of sbml-boundary. {_RESUME}"
        ) from error
