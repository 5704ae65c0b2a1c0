"""Maps a function over independent items, in order, on this machine's cores or on a Dask cluster.

The function and the items must be picklable. The outcomes do not depend on where they were computed,
if the caller keeps to one thread as the workers do. They may be worked out only as they are asked for, or all ahead.
"""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from sbml_boundary.common.cluster import check_cluster, run_on_cluster
from sbml_boundary.common.parallel import WorkerLost, job_count, run_in_workers, warm_up
from sbml_boundary.errors import InputError

Spread = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]

_SOLO_SECONDS = 1.0  # work that ends sooner starts no workers
_START_SECONDS = 1.0  # what workers need for their imports; the caller works on meanwhile
_FIRST_WORKERS = 8  # more are started when there are more items
_CPU_SECONDS = 6 * 3600.0  # for one item
_MOST_LOSSES = 3  # of a worker, with no item finished in between


def spread_over(jobs: int | None, scheduler: str | None = None) -> Spread:
    """Checks its arguments at once. Make one for each run, since it minds how long the run has taken."""
    count = min(job_count(jobs), job_count(None))
    if scheduler is None:
        return OnThisMachine(count)
    check_cluster(scheduler)
    return OnCluster(scheduler)


@dataclass
class OnThisMachine:
    jobs: int
    began: float = field(default_factory=time.monotonic)
    workers_started: float = math.inf

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        for done, item in enumerate(items):
            now = time.monotonic()
            if now > self.workers_started + _START_SECONDS and len(items) - done > 1:
                yield from self._in_workers(function, items[done:])
                return
            if self.jobs > 1 and self.began + _SOLO_SECONDS < now < self.workers_started:
                warm_up(_module_of(function), min(self.jobs, _FIRST_WORKERS))
                self.workers_started = now
            yield function(item)

    def _in_workers(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """When a worker is lost, what was finished is kept and the rest is handed out again."""
        outcomes: dict[int, Any] = {}
        losses = 0
        while due := [index for index in range(len(items)) if index not in outcomes]:
            warm_up(_module_of(function), min(self.jobs, len(due)))
            work = partial(_apply, function, [items[index] for index in due])
            try:
                with closing(run_in_workers(work, len(due), self.jobs, _CPU_SECONDS)) as finished:
                    for position, outcome in finished:
                        outcomes[due[position]], losses = outcome, 0
            except WorkerLost as error:
                if (losses := losses + 1) == _MOST_LOSSES:
                    raise InputError(
                        f"A worker process {error}, {losses} times in a row. It may have run out of memory. "
                        "Try fewer --jobs."
                    ) from error
        return [outcomes[index] for index in range(len(items))]


@dataclass(frozen=True)
class OnCluster:
    scheduler: str

    def __call__(self, function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        if len(items) < 2:
            return map(function, items)
        with closing(run_on_cluster(function, items, self.scheduler, _CPU_SECONDS)) as finished:
            outcomes = dict(finished)
        return (outcomes[index] for index in range(len(items)))


def _apply(function: Callable[[Any], Any], items: Sequence[Any], index: int) -> Any:
    return function(items[index])


def _module_of(function: Callable[[Any], Any]) -> str:
    return getattr(function.func if isinstance(function, partial) else function, "__module__", None) or __name__
