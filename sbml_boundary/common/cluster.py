"""Runs work on a Dask cluster. Dask gives a lost worker's items to the others, and each item carries its own inputs."""

import logging
import pickle
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from sbml_boundary.common.parallel import pickled, run_guarded
from sbml_boundary.errors import InputError, import_extra

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 5
_RETRIES = 2  # of an item whose process was killed while its Dask worker lived on


class ClusterFailed(InputError):
    """The cluster failed, and not the work."""


def check_cluster(scheduler: str) -> None:
    """Before any long work: the scheduler answers, and has a worker."""
    with _client_of(scheduler):
        pass


def run_on_cluster(
    function: Callable[[Any], Any], items: Sequence[Any], scheduler: str, cpu_seconds: float
) -> Generator[tuple[int, Any]]:
    """Yield `(k, function(items[k]))` in the order of completion. Closing the generator cancels the rest."""
    with _client_of(scheduler) as client:
        from distributed import as_completed

        work = pickled(function)
        pending = {
            client.submit(_run_apart, work, pickled(item), cpu_seconds, pure=False, retries=_RETRIES): index
            for index, item in enumerate(items)
        }
        try:
            for future in as_completed(list(pending), loop=client.loop):
                outcome, error = pickle.loads(_answer_of(future, scheduler))
                if error is not None:
                    raise error
                yield pending.pop(future), outcome
        except KeyboardInterrupt:
            client.cancel(list(pending))
            raise


@contextmanager
def _client_of(scheduler: str) -> Iterator[Any]:
    if not isinstance(scheduler, str):
        raise InputError(f"--scheduler takes an address, such as tcp://10.0.0.5:8786, not {scheduler!r}.")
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
        yield client


@contextmanager
def _without_client_log() -> Iterator[None]:
    """The client logs a traceback for a lost connection, which we report in one message."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _run_apart(function: bytes, item: bytes, cpu_seconds: float) -> bytes:
    """A process of its own keeps the work's limit on threads, and any crash, away from Dask's worker."""
    return run_guarded(partial(_outcome_or_error, function, item), cpu_seconds)


def _outcome_or_error(function: bytes, item: bytes) -> bytes:
    """The work's own errors travel as values, so that Dask neither retries them nor mixes them up with its own."""
    work = partial(pickle.loads(function), pickle.loads(item))
    try:
        return pickled((work(), None))
    except Exception as error:
        return pickled((None, error))


def _answer_of(future: Any, scheduler: str) -> bytes:
    try:
        return future.result()
    except Exception as error:  # the cluster reports lost workers, connections and imports each in its own way
        cause = str(error).partition("\n")[0][:200].rstrip(".")
        raise ClusterFailed(
            f"The cluster at '{scheduler}' failed: {type(error).__name__}: {cause}. The scheduler and the "
            "workers must stay up, and need this version of sbml-boundary."
        ) from error
